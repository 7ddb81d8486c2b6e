//! Finds the template that a group starts with.

use super::library::{Loader, template_name_to_path};
use mist_base::diagnostic::{Problem, Result, list};
use mist_base::input::{FileType, Search, SearchDepth, display_name, has_extension, stem};
use mist_base::language::{Context, JINJA_EXTENSIONS, Templates, entry, fits, no_main};
use mist_base::span::{Located, Source};
use std::path::{Path, PathBuf};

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
    context: &mut Context,
) -> Result<MainTemplate> {
    let wanted = templates.main_name(context)?;
    let is_first_file = match templates.paths.first() {
        Some(first) => templates.main.is_none() && entry(first, context)? == FileType::File,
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
    has_jinja_extension(file).then(|| stem(file))
}

fn name_and_path(file: &Path) -> (String, PathBuf) {
    (file.file_name().unwrap_or_default().to_string_lossy().into_owned(), file.to_owned())
}

/// Searches the group's `templates` paths for the main template, and returns its name and its path.
fn find_main_file(
    wanted: &Located<String>,
    templates: &Templates,
    loader: &Loader,
    context: &mut Context,
) -> Result<(String, PathBuf)> {
    let relative =
        template_name_to_path(&wanted.value).map_err(|problem| problem.or_at(wanted.span))?;
    let mut known = templates.inline.owned_keys();
    for (path, directory) in templates.paths.iter().zip(loader.directories()) {
        let path = Path::new(&path.value);
        if path != directory && !wanted.value.contains('/') && fits(path, &wanted.value) {
            return Ok(name_and_path(path));
        }
        let exact = directory.join(&relative);
        if context.vfs().probe(&exact) == Some(FileType::File) {
            return Ok((display_name(&relative), exact));
        }
        let search =
            Search::directory(exact.parent().unwrap_or(directory), SearchDepth::TopLevel, &[]);
        let files = context.vfs().find(search, wanted.span)?;
        let has_jinja =
            files.iter().any(|file| fits(file, &wanted.value) && has_jinja_extension(file));
        let mut matching = Vec::new();
        let mut names = Vec::new();
        for file in &files {
            let name = display_name(file.strip_prefix(directory).unwrap_or(file));
            if fits(file, &wanted.value) && (has_jinja_extension(file) || !has_jinja) {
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
                let help = format!("set `main` to one of {}", list(&names));
                return Err(Problem::new(message, wanted.span).help(help));
            }
        }
    }
    Err(no_main(wanted, &known.iter().map(String::as_str).collect::<Vec<_>>()))
}
