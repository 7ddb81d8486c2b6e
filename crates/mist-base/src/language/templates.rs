//! A group's templates and settings as the manifest gives them, and the search for their files.

use super::context::RenderContext;
use crate::diagnostic::{DiagnosticKind, Problem, Result, closest_match, quoted_list};
use crate::input::{Encoding, FileSearch, FileType, SearchDepth, file_stem};
use crate::span::{Located, Source};
use crate::value::{Map, Setting, Table};
use std::path::{Path, PathBuf};

/// The part of a group's manifest entry that a language needs to load the group's templates.
pub struct Templates {
    /// The group's name.
    pub group: Located<String>,
    /// The template files and directories. If several define the same template, the first wins.
    pub paths: Vec<Located<String>>,
    /// The templates that are written in the manifest itself, by name.
    pub inline: Map<Source>,
    /// The name of the main template, if the manifest gives one.
    pub main: Option<Located<String>>,
    /// The group's `prelude` key, or else the manifest's top-level one.
    pub prelude: Option<Located<String>>,
    pub encoding: Encoding,
    /// Whether the group sets `language`, so that its language is not a guess.
    pub has_language_key: bool,
    /// The group's language-specific keys. Each language reads its own.
    pub language_keys: Table,
}

impl Templates {
    pub fn new(group: Located<String>) -> Templates {
        Templates {
            group,
            paths: Vec::new(),
            inline: Map::default(),
            main: None,
            prelude: None,
            encoding: Encoding::Detect,
            has_language_key: false,
            language_keys: Table::default(),
        }
    }

    /// Names the main template for `--timings`, by the group and its first path.
    pub fn label(&self) -> String {
        let group = &self.group.value;
        match self.paths.first() {
            Some(path) => format!("{} of the group `{group}`", path.value),
            None => format!("`inline` of the group `{group}`"),
        }
    }

    /// Returns a language-specific key of the group, if it is set.
    pub fn setting(&self, key: &'static str) -> Option<Setting<'_>> {
        self.language_keys.get(key).map(|value| Setting { key, value })
    }

    /// Reads a language-specific key as a boolean, if it is set.
    pub fn boolean(&self, key: &'static str) -> Result<Option<bool>> {
        self.setting(key).map(Setting::boolean).transpose()
    }

    /// Reads a language-specific key as a list of non-empty strings. A missing key is an empty
    /// list.
    pub fn non_empty_strings(&self, key: &'static str) -> Result<Vec<Located<String>>> {
        self.setting(key).map_or(Ok(Vec::new()), Setting::non_empty_strings)
    }

    /// Reads the `markers` key, which must have as many strings as `example`. The error for a wrong
    /// count shows `example`.
    pub fn markers<const N: usize>(
        &self,
        example: [&str; N],
    ) -> Result<Option<Located<[String; N]>>> {
        let Some(setting) = self.setting("markers") else { return Ok(None) };
        let markers: Vec<String> =
            setting.non_empty_strings()?.into_iter().map(|name| name.value).collect();
        let message = format!(
            "`markers` must be a list of {N} strings in this language, such as {example:?}"
        );
        let span = setting.value.span;
        let wrong_count = |_| Problem::new(message, span).or_kind(DiagnosticKind::Manifest);
        Ok(Some(Located { value: markers.try_into().map_err(wrong_count)?, span }))
    }

    /// Returns the main template's name: the `main` key, or else the name of the first template
    /// file or directory, or else the group's name.
    pub fn main_name(&self, context: &mut RenderContext) -> Result<Located<String>> {
        let first = match (&self.main, self.paths.first()) {
            (Some(main), _) => return Ok(main.clone()),
            (None, None) => return Ok(self.group.clone()),
            (None, Some(first)) => first,
        };
        let path = Path::new(&first.value);
        let value = match template_path_type(first, context)? {
            FileType::File => file_stem(path),
            FileType::Directory => context.vfs().directory_name(path),
        };
        Ok(Located { value, span: first.span })
    }

    /// Finds and reads the main template, for a language in which each template is one file.
    pub fn read_main_file(
        &self,
        extension: &'static str,
        context: &mut RenderContext,
    ) -> Result<(PathBuf, Source)> {
        let main = self.main_name(context)?;
        let mut files = Vec::new();
        for path in &self.paths {
            files.extend(template_files_at(path, None, extension, context)?);
        }
        let names: Vec<String> = files.iter().map(|file| file_stem(file)).collect();
        let Some(index) = names.iter().position(|name| *name == main.value) else {
            return Err(missing_main_error(
                &main,
                &names.iter().map(String::as_str).collect::<Vec<_>>(),
            ));
        };
        let source = context.session.read(&files[index], self.encoding, main.span)?;
        Ok((files.swap_remove(index), source))
    }
}

/// Returns whether a path in `templates` is a file or a directory, or an error if it is missing.
pub fn template_path_type(path: &Located<String>, context: &mut RenderContext) -> Result<FileType> {
    context.vfs().file_type(Path::new(&path.value)).ok_or_else(|| {
        Problem::new(format!("there is no template file or directory `{}`", path.value), path.span)
            .help("paths are relative to the manifest")
    })
}

/// Returns the template files for a path in `templates`. For a file, that is the file itself. For a
/// directory, it is the files with `extension` directly in it, or in its `subdirectory` if given.
pub fn template_files_at(
    path: &Located<String>,
    subdirectory: Option<&str>,
    extension: &'static str,
    context: &mut RenderContext,
) -> Result<Vec<PathBuf>> {
    let mut full_path = PathBuf::from(&path.value);
    if template_path_type(path, context)? == FileType::File {
        return Ok(vec![full_path]);
    }
    if let Some(subdirectory) = subdirectory {
        full_path.push(subdirectory);
    }
    context
        .vfs()
        .find(FileSearch::in_directory(&full_path, SearchDepth::TopLevel, &[extension]), path.span)
}

/// Builds the error for a main template that does not exist. `known` lists those that do.
pub fn missing_main_error(main: &Located<String>, known: &[&str]) -> Problem {
    let problem = Problem::new(format!("there is no main template `{}`", main.value), main.span);
    match closest_match(&main.value, known) {
        Some(similar) => {
            problem.did_you_mean(&main.value, similar).append_help("Name it with the `main` key")
        }
        None if known.is_empty() => {
            problem.help("no file in `templates` has this language's extension")
        }
        None => problem.help(format!("set `main` to one of {}", quoted_list(known))),
    }
}

/// Whether the template `name` could refer to `file`: its last component must be the file's name,
/// with any number of extensions left off.
pub fn file_name_matches(file: &Path, name: &str) -> bool {
    let wanted = name.rsplit('/').next().unwrap_or(name);
    let found = file.file_name().unwrap_or_default().to_string_lossy();
    found.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
