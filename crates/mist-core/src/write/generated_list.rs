//! The list of what was generated in an output folder. docs/outputs.md describes its format.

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

pub(crate) const FILE: &str = ".mist-generated";
const VERSION: &str = "1";

/// Several manifests may share a folder, so each file has a manifest as well as a group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ListedFile {
    pub manifest: String,
    pub group: String,
    pub name: String,
}

/// Sorted, without repeats.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct GeneratedList {
    entries: Vec<ListedFile>,
    /// The file has the markers of a merge conflict, and so must be written again.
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

    /// Where files may be overwritten, a damaged list counts as empty. One from a later release
    /// never does. After a merge conflict, the names of both sides count.
    pub(crate) fn read(
        folder: &Path,
        mode: WriteMode,
    ) -> std::result::Result<GeneratedList, Diagnostic> {
        let path = folder.join(FILE);
        let mut session = Session::at(folder);
        if !session.vfs.exists(&path) {
            return Ok(GeneratedList::default());
        }
        let tables = Limits::default().with_stack(|| read_sides(&path, &mut session));
        let diagnostic = |problem: Problem| {
            problem.or_kind(DiagnosticKind::Output).resolve(&session.vfs.source_map)
        };
        let mut versions = tables.iter().flatten().filter_map(|table| table.get("version"));
        if let Some(version) = versions.find(|version| version.scalar() != Some(VERSION)) {
            let message = format!("`{}` is from a later release of mist", path.display());
            return Err(diagnostic(Problem::new(message, version.span).help("update mist")));
        }
        let ledger = tables.and_then(|tables| {
            let mut all = Vec::new();
            for table in &tables {
                all.append(&mut entries(table)?);
            }
            Ok(GeneratedList { is_conflicted: tables.len() > 1, ..GeneratedList::new(all) })
        });
        match ledger {
            Err(_) if matches!(mode, WriteMode::Force | WriteMode::Scratch) => {
                Ok(GeneratedList::default())
            }
            outcome => outcome.map_err(|problem| {
                let help = format!(
                    "`{}` lists the generated files. Mend it, or start it afresh with --force",
                    path.display()
                );
                diagnostic(problem.help(help))
            }),
        }
    }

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

fn read_sides(path: &Path, session: &mut Session) -> Result<Vec<Value>> {
    let source = session.read(path, Encoding::Detect, Span::NONE)?;
    let Some(sides) = sides(source.text()) else {
        return Ok(vec![toml::parse(&source, &session.limits)?]);
    };
    let mut tables = Vec::new();
    for side in sides {
        tables.push(toml::parse(
            &session.vfs.source_map.add(FILE.to_owned(), side),
            &session.limits,
        )?);
    }
    Ok(tables)
}

/// Our text and theirs, if `text` has whole merge conflicts. The lines keep their numbers.
pub(crate) fn sides(text: &str) -> Option<[String; 2]> {
    if !text.contains("<<<<<<<") {
        return None;
    }
    let mut sides = [String::new(), String::new()];
    let mut wanted = [true, true];
    for line in text.lines() {
        let is_within = wanted != [true, true];
        let next = match line.get(..7) {
            Some("<<<<<<<") => Some([true, false]),
            Some("|||||||") if is_within => Some([false, false]),
            Some("=======") if is_within => Some([false, true]),
            Some(">>>>>>>") if is_within => Some([true, true]),
            _ => None,
        };
        for (position, side) in sides.iter_mut().enumerate() {
            if wanted[position] && next.is_none() {
                side.push_str(line);
            }
            side.push('\n');
        }
        wanted = next.unwrap_or(wanted);
    }
    (wanted == [true, true]).then_some(sides)
}

fn entries(table: &Value) -> Result<Vec<ListedFile>> {
    let damaged = |span: Span| Problem::new("the list of generated files is damaged here", span);
    table.get("version").ok_or_else(|| damaged(table.span))?;
    let empty = Value::table(Table::default(), Span::NONE);
    let manifests = table.get("manifests").unwrap_or(&empty);
    let mut entries = Vec::new();
    for manifest in manifests.as_table().ok_or_else(|| damaged(manifests.span))?.entries() {
        for group in manifest.value.as_table().ok_or_else(|| damaged(manifest.key_span))?.entries()
        {
            for file in group.value.as_list().ok_or_else(|| damaged(group.key_span))? {
                // These names get deleted, so none may lead out of the folder.
                let name = file.as_str().and_then(|path| name::clean(path).ok());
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
