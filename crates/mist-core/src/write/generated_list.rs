//! Reads and writes `.mist-generated`, the list of the files that mist generated in an output
//! directory. docs/outputs.md describes its format.

use super::request::WriteMode;
use crate::data::formats::toml;
use crate::postprocess::name;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem, Result};
use mist_base::filter::quote::json;
use mist_base::input::{Encoding, Session};
use mist_base::limits::Limits;
use mist_base::span::Span;
use mist_base::value::{Table, Value};
use std::fmt::Write;
use std::path::Path;

pub(crate) const FILE_NAME: &str = ".mist-generated";
/// The version of the list's format that this release reads and writes.
const VERSION: &str = "1";

/// One entry of the generated list. It names the manifest as well as the group, because several
/// manifests may share an output directory.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ListedFile {
    pub manifest: String,
    pub group: String,
    pub name: String,
}

/// The files that mist generated in one output directory, sorted and without duplicates.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct GeneratedList {
    entries: Vec<ListedFile>,
    /// Whether the list's file has merge conflict markers, and so must be written again.
    is_conflicted: bool,
}

impl GeneratedList {
    pub(crate) fn new(mut entries: Vec<ListedFile>) -> GeneratedList {
        entries.sort();
        entries.dedup();
        GeneratedList { entries, is_conflicted: false }
    }

    pub(crate) fn entries(&self) -> &[ListedFile] {
        &self.entries
    }

    /// Reads the generated list of `directory`. After a merge conflict, it has the entries of both
    /// sides.
    ///
    /// A damaged list counts as empty if `mode` may overwrite any file. A list from a later release
    /// of mist is always an error.
    pub(crate) fn read(
        directory: &Path,
        mode: WriteMode,
    ) -> std::result::Result<GeneratedList, Diagnostic> {
        let path = directory.join(FILE_NAME);
        let mut session = Session::in_directory(directory);
        if !session.vfs.exists(&path) {
            return Ok(GeneratedList::default());
        }
        let tables = Limits::default().with_large_stack(|| read_tables(&path, &mut session));
        let diagnostic = |problem: Problem| {
            problem.or_kind(DiagnosticKind::Output).resolve(&session.vfs.source_map)
        };
        let mut versions = tables.iter().flatten().filter_map(|table| table.get("version"));
        if let Some(version) = versions.find(|version| version.scalar_text() != Some(VERSION)) {
            let message = format!("`{}` is from a later release of mist", path.display());
            return Err(diagnostic(Problem::new(message, version.span).help("update mist")));
        }
        let list = tables.and_then(|tables| {
            let mut all = Vec::new();
            for table in &tables {
                all.append(&mut parse_entries(table)?);
            }
            Ok(GeneratedList { is_conflicted: tables.len() > 1, ..GeneratedList::new(all) })
        });
        match list {
            Err(_) if matches!(mode, WriteMode::Force | WriteMode::CargoOutDir) => {
                Ok(GeneratedList::default())
            }
            result => result.map_err(|problem| {
                let help = format!(
                    "`{}` lists the generated files. Repair it, or rebuild it with --force",
                    path.display()
                );
                diagnostic(problem.help(help))
            }),
        }
    }

    /// Serializes the list as TOML with one name on each line, so that it merges well.
    pub(crate) fn to_text(&self) -> String {
        let quoted = |text: &str| json(text).replace('\x7f', "\\u007f");
        let mut text = format!(
            "# The files that mist generated here. It removes no others.\nversion = {VERSION}\n"
        );
        for manifest in self.entries.chunk_by(|a, b| a.manifest == b.manifest) {
            let _ = writeln!(text, "\n[manifests.{}]", quoted(&manifest[0].manifest));
            for group in manifest.chunk_by(|a, b| a.group == b.group) {
                let _ = writeln!(text, "{} = [", quoted(&group[0].group));
                for entry in group {
                    let _ = writeln!(text, "    {},", quoted(&entry.name));
                }
                text.push_str("]\n");
            }
        }
        text
    }
}

/// Parses the list at `path` into one table, or into one for each side of a merge conflict.
fn read_tables(path: &Path, session: &mut Session) -> Result<Vec<Value>> {
    let source = session.read(path, Encoding::Detect, Span::NONE)?;
    let Some(sides) = merge_conflict_sides(source.text()) else {
        return Ok(vec![toml::parse_config(&source, &session.limits)?]);
    };
    let mut tables = Vec::new();
    for side in sides {
        tables.push(toml::parse_config(
            &session.vfs.source_map.add(FILE_NAME.to_owned(), side),
            &session.limits,
        )?);
    }
    Ok(tables)
}

/// Splits a text with merge conflicts into "ours" and "theirs". The other side's lines become
/// empty, so that line numbers stay right. Returns `None` if there is no conflict, or one is not
/// closed.
pub(crate) fn merge_conflict_sides(text: &str) -> Option<[String; 2]> {
    if !text.contains("<<<<<<<") {
        return None;
    }
    let mut sides = [String::new(), String::new()];
    let mut in_side = [true, true];
    for line in text.lines() {
        let is_in_conflict = in_side != [true, true];
        let next = match line.get(..7) {
            Some("<<<<<<<") => Some([true, false]),
            Some("|||||||") if is_in_conflict => Some([false, false]),
            Some("=======") if is_in_conflict => Some([false, true]),
            Some(">>>>>>>") if is_in_conflict => Some([true, true]),
            _ => None,
        };
        for (index, side) in sides.iter_mut().enumerate() {
            if in_side[index] && next.is_none() {
                side.push_str(line);
            }
            side.push('\n');
        }
        in_side = next.unwrap_or(in_side);
    }
    (in_side == [true, true]).then_some(sides)
}

fn parse_entries(table: &Value) -> Result<Vec<ListedFile>> {
    let damaged = |span: Span| Problem::new("the list of generated files is damaged here", span);
    table.get("version").ok_or_else(|| damaged(table.span))?;
    let empty = Value::table(Table::default(), Span::NONE);
    let manifests = table.get("manifests").unwrap_or(&empty);
    let mut entries = Vec::new();
    for manifest in manifests.as_table().ok_or_else(|| damaged(manifests.span))?.entries() {
        for group in manifest.value.as_table().ok_or_else(|| damaged(manifest.key_span))?.entries()
        {
            for file in group.value.as_list().ok_or_else(|| damaged(group.key_span))? {
                // Listed files can be deleted, so a name must not lead out of the output directory.
                let name = file.as_str().and_then(|path| name::validate(path).ok());
                let name = name.ok_or_else(|| damaged(file.span))?;
                entries.push(ListedFile {
                    manifest: manifest.key.to_string(),
                    group: group.key.to_string(),
                    name,
                });
            }
        }
    }
    Ok(entries)
}
