//! A group's templates and settings, as the manifest gives them to a language.

use super::context::Context;
use crate::diagnostic::{DiagnosticKind, Problem, Result, list, nearest};
use crate::input::{Encoding, FileType, Search, SearchDepth, stem};
use crate::span::{Located, Source};
use crate::value::{Map, Setting, Table};
use std::path::{Path, PathBuf};

pub struct Templates {
    pub group: Located<String>,
    /// Files and folders; the first to define a template wins.
    pub paths: Vec<Located<String>>,
    pub inline: Map<Source>,
    pub main: Option<Located<String>>,
    /// The group's own, or else the manifest's.
    pub prelude: Option<Located<String>>,
    pub encoding: Encoding,
    /// The keys that only some languages have, which each reads for itself.
    pub keys: Table,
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
            keys: Table::default(),
        }
    }

    pub fn key(&self, key: &'static str) -> Option<Setting<'_>> {
        self.keys.get(key).map(|value| Setting { key, value })
    }

    pub fn flag(&self, key: &'static str) -> Result<Option<bool>> {
        self.key(key).map(Setting::flag).transpose()
    }

    /// The texts of a key that is a list of them.
    pub fn names(&self, key: &'static str) -> Result<Vec<Located<String>>> {
        self.key(key).map_or(Ok(Vec::new()), Setting::names)
    }

    /// The `markers`, of which the language has as many as `example`.
    pub fn markers<const N: usize>(
        &self,
        example: [&str; N],
    ) -> Result<Option<Located<[String; N]>>> {
        let Some(field) = self.key("markers") else { return Ok(None) };
        let markers: Vec<String> = field.names()?.into_iter().map(|name| name.value).collect();
        let message =
            format!("`markers` must be a list of {N} in this language, such as {example:?}");
        let span = field.value.span;
        let wrong = |_| Problem::new(message, span).or_kind(DiagnosticKind::Manifest);
        Ok(Some(Located { value: markers.try_into().map_err(wrong)?, span }))
    }

    /// The `main` key, else the name of the first file or folder, else the group's.
    pub fn main_name(&self, context: &mut Context) -> Result<Located<String>> {
        let first = match (&self.main, self.paths.first()) {
            (Some(main), _) => return Ok(main.clone()),
            (None, None) => return Ok(self.group.clone()),
            (None, Some(first)) => first,
        };
        let path = Path::new(&first.value);
        let value = match entry(first, context)? {
            FileType::File => stem(path),
            FileType::Directory => context.vfs().directory_name(path),
        };
        Ok(Located { value, span: first.span })
    }

    /// The main template of a language in which a template is one file.
    pub fn read_main_file(
        &self,
        extension: &'static str,
        context: &mut Context,
    ) -> Result<(PathBuf, Source)> {
        let main = self.main_name(context)?;
        let mut files = Vec::new();
        for path in &self.paths {
            files.extend(files_at(path, None, extension, context)?);
        }
        let names: Vec<String> = files.iter().map(|file| stem(file)).collect();
        let Some(position) = names.iter().position(|name| *name == main.value) else {
            return Err(no_main(&main, &names.iter().map(String::as_str).collect::<Vec<_>>()));
        };
        let source = context.session.read(&files[position], self.encoding, main.span)?;
        Ok((files.swap_remove(position), source))
    }
}

/// What one of the `templates` paths is.
pub fn entry(path: &Located<String>, context: &mut Context) -> Result<FileType> {
    context.vfs().probe(Path::new(&path.value)).ok_or_else(|| {
        Problem::new(format!("there is no template file or folder `{}`", path.value), path.span)
            .help("paths are relative to the manifest")
    })
}

/// The file that `path` is, or those with `extension` in that folder or in its `subfolder`.
pub fn files_at(
    path: &Located<String>,
    subfolder: Option<&str>,
    extension: &'static str,
    context: &mut Context,
) -> Result<Vec<PathBuf>> {
    let mut written = PathBuf::from(&path.value);
    if entry(path, context)? == FileType::File {
        return Ok(vec![written]);
    }
    if let Some(subfolder) = subfolder {
        written.push(subfolder);
    }
    context.vfs().find(Search::directory(&written, SearchDepth::TopLevel, &[extension]), path.span)
}

pub fn no_main(main: &Located<String>, known: &[&str]) -> Problem {
    let problem = Problem::new(format!("there is no main template `{}`", main.value), main.span);
    match nearest(&main.value, known) {
        Some(near) => {
            problem.did_you_mean(&main.value, near).more_help("Name it with the `main` key")
        }
        None if known.is_empty() => problem.help("no file there has this language's extension"),
        None => problem.help(format!("set `main` to one of {}", list(known))),
    }
}

/// Whether the last part of `name` is that of `file`, with or without some of its extensions.
pub fn fits(file: &Path, name: &str) -> bool {
    let wanted = name.rsplit('/').next().unwrap_or(name);
    let found = file.file_name().unwrap_or_default().to_string_lossy();
    found.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
