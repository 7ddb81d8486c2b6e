//! Gathering the chain of groups from files, folders and the manifest.

use super::groups::{Library, TemplateGroup};
use super::parser::{ANGLES, DOLLARS, Parser, is_group_file, parse_group, parse_interface};
use super::syntax::{Definition, Header};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileSearch, FileType, SearchDepth, display_path, file_stem, has_extension};
use mist_base::language::{RenderContext, Templates, template_files_at, template_path_type};
use mist_base::span::{Located, Source, Span};
use std::path::{Path, PathBuf};

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Library> {
    let mut loader =
        Loader { templates, context, library: Library::default(), pending: Vec::new() };
    if !templates.inline.is_empty() {
        loader.library.has_inline = true;
        let is_stg = templates
            .paths
            .first()
            .is_some_and(|path| has_extension(Path::new(&path.value), &["stg"]));
        let inline = templates
            .inline
            .entries()
            .iter()
            .map(|entry| (entry.key.to_string(), Ok(entry.value.clone())));
        loader.add_loose(
            &templates.group.value,
            inline.collect(),
            if is_stg { ANGLES } else { DOLLARS },
        )?;
        let broken = loader.library.groups[0].templates.entries().iter();
        loader
            .context
            .session
            .problems
            .extend(broken.filter_map(|entry| entry.value.clone().err()));
    }
    for (position, path) in templates.paths.iter().enumerate() {
        loader.add_path(path, &templates.paths[position + 1..])?;
    }
    loader.link()
}

/// A group that is parsed, and waits for its supergroups.
struct Pending {
    header: Header,
    definitions: Vec<Definition>,
    file: PathBuf,
}

struct Loader<'a, 'c> {
    templates: &'a Templates,
    context: &'a mut RenderContext<'c>,
    library: Library,
    pending: Vec<Pending>,
}

impl<'c> Loader<'_, 'c> {
    fn parser(&mut self, default: [u8; 2]) -> Result<Parser<'_, 'c>> {
        let delimiters = match self.templates.markers(["<", ">"])? {
            None => default,
            Some(markers) if markers.value == ["<", ">"] => ANGLES,
            Some(markers) if markers.value == ["$", "$"] => DOLLARS,
            Some(markers) => {
                return Err(Problem::new(
                    r#"StringTemplate's markers are ["<", ">"] or ["$", "$"]"#,
                    markers.span,
                ));
            }
        };
        Ok(Parser::new(delimiters, self.pending.len(), &mut self.library.options, self.context))
    }

    fn read(&mut self, path: &Path, at: Span) -> Result<Source> {
        self.context.session.read(path, self.templates.encoding, at)
    }

    /// `later` are the paths after this one, which are its supergroups.
    fn add_path(&mut self, path: &Located<String>, later: &[Located<String>]) -> Result<()> {
        let written = Path::new(&path.value);
        if template_path_type(path, self.context)? == FileType::Directory {
            let mut files = Vec::new();
            for file in self.context.vfs().find(
                FileSearch::in_directory(written, SearchDepth::Recursive, &["st"]),
                path.span,
            )? {
                let name =
                    display_path(&file.strip_prefix(written).unwrap_or(&file).with_extension(""));
                files.push((name, self.read(&file, path.span).and_then(trimmed)));
            }
            let groups = if files.is_empty() {
                template_files_at(path, None, "stg", self.context)?
            } else {
                Vec::new()
            };
            if let Some(file) = groups.first() {
                let problem = Problem::new(
                    format!("the folder `{}` has no `.st` files", path.value),
                    path.span,
                );
                return Err(problem
                    .help(format!("name a group file itself, such as `{}`", display_path(file))));
            }
            let name = self.context.vfs().directory_name(written);
            return self.add_loose(&name, files, DOLLARS);
        }
        let source = self.read(written, path.span)?;
        if has_extension(written, &["st"])
            || !has_extension(written, &["stg"]) && !is_group_file(&source)
        {
            return self.add_loose(
                &file_stem(written),
                vec![(file_stem(written), trimmed(source))],
                DOLLARS,
            );
        }
        let mut file = written.to_owned();
        let mut source = source;
        let first = self.pending.len();
        while let Some(supergroup) = self.add_group_file(&file, &source)? {
            if later.iter().any(|path| file_stem(Path::new(&path.value)) == supergroup.value) {
                break;
            }
            // A file in the list stands for the supergroup, whatever its name, if none has that name.
            (file, source) = match self.find(&supergroup, "stg", &file) {
                Err(_) if !later.is_empty() => break,
                found => found?,
            };
            if self.pending[first..].iter().any(|known| known.file == file) {
                return Err(Problem::new(
                    format!("the group `{}` inherits from itself", supergroup.value),
                    supergroup.span,
                ));
            }
        }
        Ok(())
    }

    /// Adds a group of templates that are each a text of their own.
    fn add_loose(
        &mut self,
        name: &str,
        texts: Vec<(String, Result<Source>)>,
        delimiters: [u8; 2],
    ) -> Result<()> {
        let mut group = TemplateGroup::new(name, self.pending.len());
        let mut definitions = Vec::new();
        for (name, text) in texts {
            let mut parser = self.parser(delimiters)?;
            match text.and_then(|text| parser.define(&name, &text)) {
                Ok(()) => definitions.append(&mut parser.definitions),
                Err(problem) => group.templates.set(&name, Span::NONE, Err(problem)),
            }
        }
        self.library.groups.push(group);
        self.pending.push(Pending { header: Header::default(), definitions, file: PathBuf::new() });
        Ok(())
    }

    /// Returns the supergroup that the file names.
    fn add_group_file(&mut self, file: &Path, source: &Source) -> Result<Option<Located<String>>> {
        let mut parser = self.parser(ANGLES)?;
        let header = parse_group(&mut parser, source)?;
        let supergroup = header.supergroup.clone();
        let definitions = parser.definitions;
        self.library.groups.push(TemplateGroup::new(&header.name, self.pending.len()));
        self.pending.push(Pending { header, definitions, file: file.to_owned() });
        Ok(supergroup)
    }

    /// Looks for a supergroup or an interface beside `user`, then in the search path.
    fn find(
        &mut self,
        name: &Located<String>,
        extension: &str,
        user: &Path,
    ) -> Result<(PathBuf, Source)> {
        let file_name = format!("{}.{extension}", name.value);
        let folders = self.templates.non_empty_strings("search-path")?;
        let more = folders.iter().map(|folder| Path::new(&folder.value).join(&file_name));
        for path in [user.with_file_name(&file_name)].into_iter().chain(more) {
            if let Some(source) =
                self.context.session.read_optional(&path, self.templates.encoding)?
            {
                return Ok((path, source));
            }
        }
        Err(Problem::new(format!("cannot find `{file_name}`"), name.span)
            .help("put it beside this file, or add its folder to the group's `search-path`"))
    }

    fn link(mut self) -> Result<Library> {
        while let Some(Pending { header, definitions, file }) = self.pending.pop() {
            let layer = self.pending.len();
            self.library.define(layer, definitions, &mut self.context.session.problems);
            for interface in &header.interfaces {
                for signature in parse_interface(&self.find(interface, "sti", &file)?.1)? {
                    self.context
                        .session
                        .problems
                        .extend(self.library.check_signature(&signature, interface, layer).err());
                }
            }
        }
        self.context.stop_on_error().map(|()| self.library)
    }
}

fn trimmed(source: Source) -> Result<Source> {
    let text = source.text().trim_matches(|character| character <= ' ');
    if text.is_empty() {
        return Err(Problem::new("this template file is empty", source.span_at(0)));
    }
    let start = source.offset_of(text);
    Ok(source.slice(start..start + text.len()))
}
