//! Finds, reads and parses templates: the main one of a group, and those that templates name.

use super::syntax::{self, SyntaxOptions, Template};
use mist_base::diagnostic::{Problem, Result, closest_match, quoted_list};
use mist_base::input::{
    Encoding, FileSearch, FileType, SearchDepth, Session, display_path, file_stem, has_extension,
    normalise_lexically,
};
use mist_base::language::{
    JINJA_EXTENSIONS, RenderContext, Templates, file_name_matches, missing_main_error,
    template_path_type,
};
use mist_base::span::{Located, Source, Span};
use mist_base::value::Map;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

/// The name of the template that computes output paths. No `include` can name it, because template
/// names are relative.
pub(super) const OUTPUT_PATH_TEMPLATE: &str = "/output";

/// Loads the templates that `include`, `import` and `extends` name. Each is read and parsed once,
/// on first use.
#[derive(Clone)]
pub(super) struct Loader {
    /// The directories to search, in order: one for each path in `templates`, those of
    /// `search-path`, and that of the prelude.
    directories: Vec<PathBuf>,
    encoding: Encoding,
    syntax: SyntaxOptions,
    /// The sources that need no file: the inline templates, and the template to start with.
    in_memory: Map<Source>,
    parsed: Map<Rc<Template>>,
}

impl Loader {
    /// Creates a loader that searches only the prelude's directory. `let` uses it, since the
    /// group's own templates are not available there.
    pub(super) fn for_prelude(templates: &Templates) -> Loader {
        let prelude = templates.prelude.as_ref();
        let directory = prelude.and_then(|path| Path::new(&path.value).parent());
        Loader {
            directories: directory.map_or(Vec::new(), |directory| vec![directory.to_owned()]),
            encoding: templates.encoding,
            syntax: SyntaxOptions::default(),
            in_memory: Map::default(),
            parsed: Map::default(),
        }
    }

    pub(super) fn new(templates: &Templates, context: &mut RenderContext) -> Result<Loader> {
        let mut directories = Vec::new();
        for path in &templates.paths {
            let mut directory = PathBuf::from(&path.value);
            if template_path_type(path, context)? == FileType::File {
                directory.pop();
            }
            directories.push(directory);
        }
        for path in templates.non_empty_strings("search-path")? {
            directories.push(PathBuf::from(path.value));
        }
        let mut loader = Loader::for_prelude(templates);
        directories.append(&mut loader.directories);
        Ok(Loader { directories, in_memory: templates.inline.clone(), ..loader })
    }

    pub(super) fn directories(&self) -> &[PathBuf] {
        &self.directories
    }

    /// Returns a copy of the loader that parses with `syntax` and knows `source` as the template
    /// `name`.
    pub(super) fn with_entry_template(
        &self,
        name: &str,
        source: &Source,
        syntax: &SyntaxOptions,
    ) -> Loader {
        let mut loader = Loader { syntax: syntax.clone(), ..self.clone() };
        loader.in_memory.set(name, Span::NONE, source.clone());
        loader
    }

    /// Makes the loader read each template again on its next use.
    pub(super) fn forget_parsed(&mut self) {
        self.parsed = Map::default();
    }

    /// Returns the parsed template `name`, or `None` if there is no such template.
    pub(super) fn load(
        &mut self,
        name: &str,
        session: &mut Session,
    ) -> Result<Option<Rc<Template>>> {
        if let Some(known) = self.parsed.get(name) {
            return Ok(Some(known.clone()));
        }
        let Some(source) = self.read_source(name, session)? else { return Ok(None) };
        let template = parse_or_report(name, &source, &self.syntax, session)?;
        self.parsed.set(name, Span::NONE, template.clone());
        Ok(Some(template))
    }

    fn read_source(&self, name: &str, session: &mut Session) -> Result<Option<Source>> {
        if let Some(source) = self.in_memory.get(name) {
            return Ok(Some(source.clone()));
        }
        let relative = template_name_to_path(name)?;
        for directory in &self.directories {
            if let Some(source) =
                session.read_optional(&directory.join(&relative), self.encoding)?
            {
                return Ok(Some(source));
            }
        }
        Ok(None)
    }

    /// Returns the names of the inline templates, and of all Jinja files in the directories.
    #[cfg(feature = "tool")]
    pub(super) fn all_names(&self, session: &mut Session) -> Vec<String> {
        let mut names = self.in_memory.owned_keys();
        for directory in &self.directories {
            let search =
                FileSearch::in_directory(directory, SearchDepth::Recursive, JINJA_EXTENSIONS);
            for file in session.vfs.find(search, Span::NONE).unwrap_or_default() {
                names.push(display_path(file.strip_prefix(directory).unwrap_or(&file)));
            }
        }
        names
    }

    /// Builds the error for a template that [`load`](Self::load) did not find, with a similar name
    /// as a suggestion.
    pub(super) fn not_found_error(&self, name: &str, session: &mut Session) -> Problem {
        let mut known = self.in_memory.owned_keys();
        let subdirectory = Path::new(name).parent().unwrap_or(Path::new(""));
        for directory in &self.directories {
            let search =
                FileSearch::in_directory(&directory.join(subdirectory), SearchDepth::TopLevel, &[]);
            for file in session.vfs.find(search, Span::NONE).unwrap_or_default() {
                known.push(display_path(file.strip_prefix(directory).unwrap_or(&file)));
            }
        }
        let known: Vec<&str> = known
            .iter()
            .map(String::as_str)
            .filter(|&known| known != OUTPUT_PATH_TEMPLATE)
            .collect();
        let problem = Problem::new(format!("there is no template `{name}`"), Span::NONE);
        let with_extension =
            known.iter().find(|known| file_name_matches(Path::new(known), name)).copied();
        if let Some(near) = with_extension.or_else(|| closest_match(name, &known)) {
            return problem.did_you_mean(name, near);
        }
        let directories: Vec<String> =
            self.directories.iter().map(|directory| display_path(&directory.join("."))).collect();
        match directories.as_slice() {
            [] => problem.help("add it to `inline`, or a directory to `search-path`"),
            directories => problem
                .help(format!("template names are paths relative to {}", quoted_list(directories))),
        }
    }
}

/// Parses a template and reports its warnings. Only the first syntax error is returned, because
/// later ones may follow from it. A lenient session gets all errors, and a partial template.
pub(super) fn parse_or_report(
    name: &str,
    source: &Source,
    syntax: &SyntaxOptions,
    session: &mut Session,
) -> Result<Rc<Template>> {
    let parsed = syntax::parse_template(name, source, syntax, session.limits);
    for problem in parsed.problems {
        if problem.is_error() && !session.is_lenient {
            return Err(problem);
        }
        session.report(problem);
    }
    Ok(Rc::new(parsed.template))
}

pub(super) fn read_prelude(templates: &Templates, session: &mut Session) -> Result<Option<Source>> {
    let Some(path) = &templates.prelude else { return Ok(None) };
    session.read(Path::new(&path.value), templates.encoding, path.span).map(Some)
}

/// Converts a template name to a relative path. Rejects a name that could leave the search
/// directory on any operating system.
pub(super) fn template_name_to_path(name: &str) -> Result<PathBuf> {
    if name.contains('\\') {
        let problem =
            Problem::new(format!("the template name `{name}` has a backslash"), Span::NONE);
        return Err(problem.help("write `/` on every system"));
    }
    let path = normalise_lexically(Path::new(name));
    let has_drive = matches!(name.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    if has_drive || !path.components().all(|part| matches!(part, Component::Normal(_))) {
        let message = format!("the template name `{name}` leaves the group's directories");
        return Err(Problem::new(message, Span::NONE)
            .help("add its directory to `search-path`, and name it from there"));
    }
    Ok(path)
}

/// The template at which the rendering of a group starts.
pub(super) struct MainTemplate {
    /// The template's name, as an `include` would write it.
    pub name: String,
    pub source: Source,
    /// The default name of the output: the file's name without its Jinja extension.
    pub output: Option<Located<String>>,
}

/// Finds and reads a group's main template, which may be inline or a file.
pub(super) fn find_main_template(
    templates: &Templates,
    loader: &Loader,
    context: &mut RenderContext,
) -> Result<MainTemplate> {
    let wanted = templates.main_name(context)?;
    let is_first_file = match templates.paths.first() {
        Some(first) => {
            templates.main.is_none() && template_path_type(first, context)? == FileType::File
        }
        None => false,
    };
    if let Some(source) = templates.inline.get(&wanted.value).filter(|_| !is_first_file) {
        let output = output_name(Path::new(&wanted.value));
        let output = output.map(|value| Located { value, span: wanted.span });
        return Ok(MainTemplate { name: wanted.value, source: source.clone(), output });
    }
    let (name, file) = if is_first_file {
        name_and_path(Path::new(&templates.paths[0].value))
    } else {
        find_main_file(&wanted, templates, loader, context)?
    };
    let source = match templates.inline.get(&name) {
        Some(inline) => inline.clone(),
        None => context.session.read(&file, templates.encoding, wanted.span)?,
    };
    let output = output_name(&file).map(|value| Located { value, span: wanted.span });
    Ok(MainTemplate { name, source, output })
}

fn has_jinja_extension(file: &Path) -> bool {
    has_extension(file, JINJA_EXTENSIONS)
}

fn output_name(file: &Path) -> Option<String> {
    has_jinja_extension(file).then(|| file_stem(file))
}

fn name_and_path(file: &Path) -> (String, PathBuf) {
    (file.file_name().unwrap_or_default().to_string_lossy().into_owned(), file.to_owned())
}

/// Searches the group's `templates` paths for the main template, and returns its name and its path.
fn find_main_file(
    wanted: &Located<String>,
    templates: &Templates,
    loader: &Loader,
    context: &mut RenderContext,
) -> Result<(String, PathBuf)> {
    let relative =
        template_name_to_path(&wanted.value).map_err(|problem| problem.or_span(wanted.span))?;
    let mut known = templates.inline.owned_keys();
    for (path, directory) in templates.paths.iter().zip(loader.directories()) {
        let path = Path::new(&path.value);
        if path != directory
            && !wanted.value.contains('/')
            && file_name_matches(path, &wanted.value)
        {
            return Ok(name_and_path(path));
        }
        let exact = directory.join(&relative);
        if context.vfs().file_type(&exact) == Some(FileType::File) {
            return Ok((display_path(&relative), exact));
        }
        let search = FileSearch::in_directory(
            exact.parent().unwrap_or(directory),
            SearchDepth::TopLevel,
            &[],
        );
        let files = context.vfs().find(search, wanted.span)?;
        let has_jinja = files
            .iter()
            .any(|file| file_name_matches(file, &wanted.value) && has_jinja_extension(file));
        let mut matching = Vec::new();
        let mut names = Vec::new();
        for file in &files {
            let name = display_path(file.strip_prefix(directory).unwrap_or(file));
            if file_name_matches(file, &wanted.value) && (has_jinja_extension(file) || !has_jinja) {
                matching.push(file);
                names.push(name);
            } else {
                known.push(name);
            }
        }
        match matching[..] {
            [] => {}
            [file] => return Ok((names.remove(0), file.clone())),
            _ => {
                let message = format!("several files match the main template `{}`", wanted.value);
                let help = format!("set `main` to one of {}", quoted_list(&names));
                return Err(Problem::new(message, wanted.span).help(help));
            }
        }
    }
    Err(missing_main_error(wanted, &known.iter().map(String::as_str).collect::<Vec<_>>()))
}
