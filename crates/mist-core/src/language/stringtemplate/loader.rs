//! Loads the inheritance chain of StringTemplate groups from group files, directories of `.st`
//! files and the manifest's `inline` templates.

use super::groups::{GroupChain, TemplateGroup};
use super::parser::{
    ANGLE_DELIMITERS, DOLLAR_DELIMITERS, GroupParser, is_group_file, parse_group, parse_interface,
};
use super::syntax::{GroupHeader, GroupItem};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileSearch, FileType, SearchDepth, display_path, file_stem, has_extension};
use mist_base::language::{RenderContext, Templates, template_files_at, template_path_type};
use mist_base::span::{Located, Source, Span};
use std::path::{Path, PathBuf};

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<GroupChain> {
    let mut loader =
        GroupLoader { templates, context, chain: GroupChain::default(), parsed: Vec::new() };
    if !templates.inline.is_empty() {
        loader.chain.has_inline = true;
        let overrides_group_file = templates
            .paths
            .first()
            .is_some_and(|path| has_extension(Path::new(&path.value), &["stg"]));
        let inline = templates
            .inline
            .entries()
            .iter()
            .map(|entry| (entry.key.to_string(), Ok(entry.value.clone())));
        loader.add_standalone_templates(
            &templates.group.value,
            inline.collect(),
            if overrides_group_file { ANGLE_DELIMITERS } else { DOLLAR_DELIMITERS },
        )?;
        // Unlike an error in a `.st` file, one in an inline template is reported even if unused.
        let unparsed = loader.chain.groups[0].templates.entries().iter();
        loader
            .context
            .session
            .problems
            .extend(unparsed.filter_map(|entry| entry.value.clone().err()));
    }
    for (index, path) in templates.paths.iter().enumerate() {
        loader.add_path(path, &templates.paths[index + 1..])?;
    }
    loader.finish()
}

/// A group whose items are parsed, but cannot be resolved until its supergroups are loaded.
struct ParsedGroup {
    header: GroupHeader,
    items: Vec<GroupItem>,
    file: PathBuf,
}

struct GroupLoader<'a, 'c> {
    templates: &'a Templates,
    context: &'a mut RenderContext<'c>,
    chain: GroupChain,
    parsed: Vec<ParsedGroup>,
}

impl<'c> GroupLoader<'_, 'c> {
    /// Creates a parser for the next group. The manifest's `markers` override `default_delimiters`.
    fn new_parser(&mut self, default_delimiters: [u8; 2]) -> Result<GroupParser<'_, 'c>> {
        let delimiters = match self.templates.markers(["<", ">"])? {
            None => default_delimiters,
            Some(markers) if markers.value == ["<", ">"] => ANGLE_DELIMITERS,
            Some(markers) if markers.value == ["$", "$"] => DOLLAR_DELIMITERS,
            Some(markers) => {
                return Err(Problem::new(
                    r#"StringTemplate's markers are ["<", ">"] or ["$", "$"]"#,
                    markers.span,
                ));
            }
        };
        Ok(GroupParser::new(
            delimiters,
            self.parsed.len(),
            &mut self.chain.options_count,
            self.context,
        ))
    }

    fn read(&mut self, path: &Path, span: Span) -> Result<Source> {
        self.context.session.read(path, self.templates.encoding, span)
    }

    /// Adds the group at one of the manifest's `templates` paths, and any supergroups that its
    /// header names. `later_paths` follow it in the manifest, and become supergroups too.
    fn add_path(&mut self, path: &Located<String>, later_paths: &[Located<String>]) -> Result<()> {
        let given = Path::new(&path.value);
        if template_path_type(path, self.context)? == FileType::Directory {
            let mut files = Vec::new();
            for file in self
                .context
                .vfs()
                .find(FileSearch::in_directory(given, SearchDepth::Recursive, &["st"]), path.span)?
            {
                let name =
                    display_path(&file.strip_prefix(given).unwrap_or(&file).with_extension(""));
                files.push((name, self.read(&file, path.span).and_then(trim_template_file)));
            }
            let group_files = if files.is_empty() {
                template_files_at(path, None, "stg", self.context)?
            } else {
                Vec::new()
            };
            if let Some(file) = group_files.first() {
                let problem = Problem::new(
                    format!("the directory `{}` has no `.st` files", path.value),
                    path.span,
                );
                return Err(problem
                    .help(format!("name a group file itself, such as `{}`", display_path(file))));
            }
            let name = self.context.vfs().directory_name(given);
            return self.add_standalone_templates(&name, files, DOLLAR_DELIMITERS);
        }
        let source = self.read(given, path.span)?;
        if has_extension(given, &["st"])
            || !has_extension(given, &["stg"]) && !is_group_file(&source)
        {
            let template = (file_stem(given), trim_template_file(source));
            return self.add_standalone_templates(
                &file_stem(given),
                vec![template],
                DOLLAR_DELIMITERS,
            );
        }
        let mut file = given.to_owned();
        let mut source = source;
        let first_group = self.parsed.len();
        while let Some(supergroup) = self.add_group_file(&file, &source)? {
            if later_paths.iter().any(|path| file_stem(Path::new(&path.value)) == supergroup.value)
            {
                break;
            }
            // If no file has the supergroup's name, the manifest's next path is the supergroup.
            (file, source) = match self.find_file(&supergroup, "stg", &file) {
                Err(_) if !later_paths.is_empty() => break,
                found => found?,
            };
            if self.parsed[first_group..].iter().any(|known| known.file == file) {
                return Err(Problem::new(
                    format!("the group `{}` inherits from itself", supergroup.value),
                    supergroup.span,
                ));
            }
        }
        Ok(())
    }

    /// Adds a group whose templates each have a source of their own, such as a `.st` file.
    fn add_standalone_templates(
        &mut self,
        group_name: &str,
        sources: Vec<(String, Result<Source>)>,
        delimiters: [u8; 2],
    ) -> Result<()> {
        let mut group = TemplateGroup::new(group_name, self.parsed.len());
        let mut items = Vec::new();
        for (name, source) in sources {
            let mut parser = self.new_parser(delimiters)?;
            match source.and_then(|source| parser.parse_standalone(&name, &source)) {
                Ok(()) => items.append(&mut parser.items),
                Err(problem) => group.templates.set(&name, Span::NONE, Err(problem)),
            }
        }
        self.chain.groups.push(group);
        self.parsed.push(ParsedGroup {
            header: GroupHeader::default(),
            items,
            file: PathBuf::new(),
        });
        Ok(())
    }

    /// Adds the group in a `.stg` file, and returns the name of its supergroup if it has one.
    fn add_group_file(&mut self, file: &Path, source: &Source) -> Result<Option<Located<String>>> {
        let mut parser = self.new_parser(ANGLE_DELIMITERS)?;
        let header = parse_group(&mut parser, source)?;
        let supergroup = header.supergroup.clone();
        let items = parser.items;
        self.chain.groups.push(TemplateGroup::new(&header.name, self.parsed.len()));
        self.parsed.push(ParsedGroup { header, items, file: file.to_owned() });
        Ok(supergroup)
    }

    /// Reads the file of a supergroup or an interface. It is looked for beside `referrer`, the
    /// group file that names it, and then in the directories of `search-path`.
    fn find_file(
        &mut self,
        name: &Located<String>,
        extension: &str,
        referrer: &Path,
    ) -> Result<(PathBuf, Source)> {
        let file_name = format!("{}.{extension}", name.value);
        let directories = self.templates.non_empty_strings("search-path")?;
        let in_search_path =
            directories.iter().map(|directory| Path::new(&directory.value).join(&file_name));
        for path in [referrer.with_file_name(&file_name)].into_iter().chain(in_search_path) {
            if let Some(source) =
                self.context.session.read_optional(&path, self.templates.encoding)?
            {
                return Ok((path, source));
            }
        }
        Err(Problem::new(format!("cannot find `{file_name}`"), name.span)
            .help("put it beside this file, or add its directory to the group's `search-path`"))
    }

    /// Resolves the items of all groups, starting with the base group, and checks each group
    /// against its interfaces.
    fn finish(mut self) -> Result<GroupChain> {
        while let Some(ParsedGroup { header, items, file }) = self.parsed.pop() {
            let index = self.parsed.len();
            self.chain.add_items(index, items, &mut self.context.session.problems);
            for interface in &header.interfaces {
                for signature in parse_interface(&self.find_file(interface, "sti", &file)?.1)? {
                    self.context
                        .session
                        .problems
                        .extend(self.chain.check_signature(&signature, interface, index).err());
                }
            }
        }
        self.context.stop_on_error().map(|()| self.chain)
    }
}

/// Trims a `.st` file as Java's `String::trim` does, and fails if nothing is left.
fn trim_template_file(source: Source) -> Result<Source> {
    let text = source.text().trim_matches(|character| character <= ' ');
    if text.is_empty() {
        return Err(Problem::new("this template file is empty", source.span_at(0)));
    }
    let start = source.offset_of(text);
    Ok(source.slice(start..start + text.len()))
}
