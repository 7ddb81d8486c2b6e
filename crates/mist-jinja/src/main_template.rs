//! Which template a group starts with.

use super::library::{Library, checked_path};
use mist_base::diagnostic::{Problem, Result, list};
use mist_base::input::{FileType, Search, SearchDepth, display_name, has_extension, stem};
use mist_base::language::{Context, JINJA_EXTENSIONS, Templates, entry, fits, no_main};
use mist_base::span::{Located, Source};
use std::path::{Path, PathBuf};

pub(super) struct Main {
    /// As an `include` would spell it.
    pub name: String,
    pub source: Source,
    /// The file's name without its Jinja extension.
    pub output: Option<Located<String>>,
}

pub(super) fn find(
    templates: &Templates,
    library: &Library,
    context: &mut Context,
) -> Result<Main> {
    let wanted = templates.main_name(context)?;
    let is_first_file = match templates.paths.first() {
        Some(first) => templates.main.is_none() && entry(first, context)? == FileType::File,
        None => false,
    };
    if let Some(source) = templates.inline.get(&wanted.value).filter(|_| !is_first_file) {
        let output = output_name(Path::new(&wanted.value));
        let output = output.map(|value| Located { value, span: wanted.span });
        return Ok(Main { name: wanted.value, source: source.clone(), output });
    }
    let (name, file) = if is_first_file {
        named_file(Path::new(&templates.paths[0].value))
    } else {
        find_file(&wanted, templates, library, context)?
    };
    let source = match templates.inline.get(&name) {
        Some(inline) => inline.clone(),
        None => context.session.read(&file, templates.encoding, wanted.span)?,
    };
    let output = output_name(&file).map(|value| Located { value, span: wanted.span });
    Ok(Main { name, source, output })
}

fn is_jinja(file: &Path) -> bool {
    has_extension(file, JINJA_EXTENSIONS)
}

fn output_name(file: &Path) -> Option<String> {
    is_jinja(file).then(|| stem(file))
}

fn named_file(file: &Path) -> (String, PathBuf) {
    (file.file_name().unwrap_or_default().to_string_lossy().into_owned(), file.to_owned())
}

/// The template's name, and its path.
fn find_file(
    wanted: &Located<String>,
    templates: &Templates,
    library: &Library,
    context: &mut Context,
) -> Result<(String, PathBuf)> {
    let relative = checked_path(&wanted.value).map_err(|problem| problem.or_at(wanted.span))?;
    let mut known = templates.inline.owned_keys();
    for (path, folder) in templates.paths.iter().zip(library.folders()) {
        let path = Path::new(&path.value);
        if path != folder && !wanted.value.contains('/') && fits(path, &wanted.value) {
            return Ok(named_file(path));
        }
        let exact = folder.join(&relative);
        if context.vfs().probe(&exact) == Some(FileType::File) {
            return Ok((display_name(&relative), exact));
        }
        let search =
            Search::directory(exact.parent().unwrap_or(folder), SearchDepth::TopLevel, &[]);
        let files = context.vfs().find(search, wanted.span)?;
        let has_jinja = files.iter().any(|file| fits(file, &wanted.value) && is_jinja(file));
        let mut fitting = Vec::new();
        let mut names = Vec::new();
        for file in &files {
            let name = display_name(file.strip_prefix(folder).unwrap_or(file));
            if fits(file, &wanted.value) && (is_jinja(file) || !has_jinja) {
                fitting.push(file);
                names.push(name);
            } else {
                known.push(name);
            }
        }
        match fitting[..] {
            [] => {}
            [file] => return Ok((names.remove(0), file.clone())),
            _ => {
                let message = format!("several files fit the main template `{}`", wanted.value);
                let help = format!("set `main` to one of {}", list(&names));
                return Err(Problem::new(message, wanted.span).help(help));
            }
        }
    }
    Err(no_main(wanted, &known.iter().map(String::as_str).collect::<Vec<_>>()))
}
