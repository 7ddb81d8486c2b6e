//! The templates that `include`, `import` and `extends` can name, read when first asked for.

use super::syntax::{self, Layout, Template};
use mist_base::diagnostic::{Problem, Result, list, nearest};
use mist_base::input::{Encoding, FileType, Search, SearchDepth, Session, display_name, simplify};
use mist_base::language::{Context, Templates, entry, fits};
use mist_base::span::{Source, Span};
use mist_base::value::Map;
use std::path::{Component, Path, PathBuf};
use std::rc::Rc;

/// The name of the template of the outputs' paths, which no include can spell.
pub(super) const OUTPUT_PATH: &str = "/output";

#[derive(Clone)]
pub(super) struct Library {
    /// One for each of `templates`, then those of `search-path`, then that of the prelude.
    folders: Vec<PathBuf>,
    encoding: Encoding,
    layout: Layout,
    /// What needs no file: the inline templates, and the one to start with.
    given: Map<Source>,
    parsed: Map<Rc<Template>>,
}

impl Library {
    /// What a prelude can bring in where the group's own templates are not at hand.
    pub(super) fn of_prelude(templates: &Templates) -> Library {
        let prelude = templates.prelude.as_ref();
        let folder = prelude.and_then(|path| Path::new(&path.value).parent());
        Library {
            folders: folder.map_or(Vec::new(), |folder| vec![folder.to_owned()]),
            encoding: templates.encoding,
            layout: Layout::default(),
            given: Map::default(),
            parsed: Map::default(),
        }
    }

    pub(super) fn new(templates: &Templates, context: &mut Context) -> Result<Library> {
        let mut folders = Vec::new();
        for path in &templates.paths {
            let mut folder = PathBuf::from(&path.value);
            if entry(path, context)? == FileType::File {
                folder.pop();
            }
            folders.push(folder);
        }
        for path in templates.names("search-path")? {
            folders.push(PathBuf::from(path.value));
        }
        let mut library = Library::of_prelude(templates);
        folders.append(&mut library.folders);
        Ok(Library { folders, given: templates.inline.clone(), ..library })
    }

    pub(super) fn folders(&self) -> &[PathBuf] {
        &self.folders
    }

    pub(super) fn starting_at(&self, name: &str, source: &Source, layout: &Layout) -> Library {
        let mut library = Library { layout: layout.clone(), ..self.clone() };
        library.given.set(name, Span::NONE, source.clone());
        library
    }

    pub(super) fn get(
        &mut self,
        name: &str,
        session: &mut Session,
    ) -> Result<Option<Rc<Template>>> {
        if let Some(known) = self.parsed.get(name) {
            return Ok(Some(known.clone()));
        }
        let Some(source) = self.read(name, session)? else { return Ok(None) };
        let template = parse(name, &source, &self.layout, session)?;
        self.parsed.set(name, Span::NONE, template.clone());
        Ok(Some(template))
    }

    fn read(&self, name: &str, session: &mut Session) -> Result<Option<Source>> {
        if let Some(source) = self.given.get(name) {
            return Ok(Some(source.clone()));
        }
        let relative = checked_path(name)?;
        for folder in &self.folders {
            if let Some(source) = session.read_optional(&folder.join(&relative), self.encoding)? {
                return Ok(Some(source));
            }
        }
        Ok(None)
    }

    /// The error for a template that [`get`](Self::get) has not found.
    pub(super) fn missing(&self, name: &str, session: &mut Session) -> Problem {
        let mut known = self.given.owned_keys();
        let subfolder = Path::new(name).parent().unwrap_or(Path::new(""));
        for folder in &self.folders {
            let search = Search::directory(&folder.join(subfolder), SearchDepth::TopLevel, &[]);
            for file in session.vfs.find(search, Span::NONE).unwrap_or_default() {
                known.push(display_name(file.strip_prefix(folder).unwrap_or(&file)));
            }
        }
        let known: Vec<&str> =
            known.iter().map(String::as_str).filter(|&known| known != OUTPUT_PATH).collect();
        let problem = Problem::new(format!("there is no template `{name}`"), Span::NONE);
        let with_extension = known.iter().find(|known| fits(Path::new(known), name)).copied();
        if let Some(near) = with_extension.or_else(|| nearest(name, &known)) {
            return problem.did_you_mean(name, near);
        }
        let folders: Vec<String> =
            self.folders.iter().map(|folder| display_name(&folder.join("."))).collect();
        match folders.as_slice() {
            [] => problem.help("add it to `inline`, or a folder to `search-path`"),
            folders => problem.help(format!("a name is a path in {}", list(folders))),
        }
    }
}

/// The first mistake is the error, as later ones may follow from it.
pub(super) fn parse(
    name: &str,
    source: &Source,
    layout: &Layout,
    session: &mut Session,
) -> Result<Rc<Template>> {
    let parsed = syntax::template(name, source, layout, session.limits);
    for problem in parsed.problems {
        if problem.is_error() && !session.is_lenient {
            return Err(problem);
        }
        session.report(problem);
    }
    Ok(Rc::new(parsed.template))
}

pub(super) fn prelude(templates: &Templates, session: &mut Session) -> Result<Option<Source>> {
    let Some(path) = &templates.prelude else { return Ok(None) };
    session.read(Path::new(&path.value), templates.encoding, path.span).map(Some)
}

/// `name` as a path that stays within the folder that it starts at, on every system.
pub(super) fn checked_path(name: &str) -> Result<PathBuf> {
    if name.contains('\\') {
        let problem =
            Problem::new(format!("the template name `{name}` has a backslash"), Span::NONE);
        return Err(problem.help("write `/` on every system"));
    }
    let path = simplify(Path::new(name));
    let has_drive = matches!(name.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    if has_drive || !path.components().all(|part| matches!(part, Component::Normal(_))) {
        let message = format!("the template name `{name}` leaves the group's folders");
        return Err(Problem::new(message, Span::NONE)
            .help("add its folder to `search-path`, and name it from there"));
    }
    Ok(path)
}
