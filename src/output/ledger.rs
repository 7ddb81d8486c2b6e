//! The list of what was generated in an output folder. docs/outputs.md describes its format.

use super::Mode;
use crate::data::toml;
use crate::diagnostic::{Diagnostic, DiagnosticKind, Limits, Problem, Result, Span};
use crate::evaluate::name;
use crate::language::filter::quote::json;
use crate::source::Sources;
use crate::value::{Table, Value};
use std::fmt::Write;
use std::path::Path;

pub(crate) const FILE: &str = ".mist-generated";
const VERSION: &str = "1";

/// Several manifests may share a folder, so each file has a manifest as well as a group.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub manifest: String,
    pub group: String,
    pub name: String,
}

/// Sorted, without repeats.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Ledger(Vec<Entry>);

impl Ledger {
    pub(crate) fn new(mut entries: Vec<Entry>) -> Ledger {
        entries.sort();
        entries.dedup();
        Ledger(entries)
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.0
    }

    /// With [`Mode::Force`], a damaged list counts as empty. One from a later release never does.
    pub(crate) fn read(folder: &Path, mode: Mode) -> std::result::Result<Ledger, Diagnostic> {
        let path = folder.join(FILE);
        let mut sources = Sources::new(Some(folder.to_owned()), Vec::new());
        let table = Limits::default().with_stack(|| {
            sources.exists(&path).then(|| toml::read(&path, &mut sources)).transpose()
        });
        let version = table.as_ref().ok().and_then(|table| table.as_ref()?.get("version"));
        if let Some(version) = version.filter(|version| version.scalar() != Some(VERSION)) {
            let message = format!("`{}` is from a later release of mist", path.display());
            return Err(Problem::new(message, version.span)
                .help("update mist")
                .or_kind(DiagnosticKind::Output)
                .resolve(&sources.files));
        }
        match table.and_then(|table| table.as_ref().map_or(Ok(Vec::new()), entries)) {
            Ok(entries) => Ok(Ledger::new(entries)),
            Err(_) if mode == Mode::Force => Ok(Ledger::default()),
            Err(problem) => Err(problem
                .help(format!(
                    "`{}` lists the generated files. After a merge, keep the names of both sides; \
                     or start it afresh with --force",
                    path.display()
                ))
                .or_kind(DiagnosticKind::Output)
                .resolve(&sources.files)),
        }
    }

    pub(crate) fn to_text(&self) -> String {
        let quoted = |text: &str| json(text).replace('\x7f', "\\u007f");
        let mut text = format!(
            "# The files that mist generated here. It removes no others.\nversion = {VERSION}\n"
        );
        for manifest in self.0.chunk_by(|a, b| a.manifest == b.manifest) {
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

fn entries(table: &Value) -> Result<Vec<Entry>> {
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
                let name = file.as_text().and_then(|path| name::clean(path).ok());
                let name = name.ok_or_else(|| damaged(file.span))?;
                entries.push(Entry {
                    manifest: manifest.key.to_string(),
                    group: group.key.to_string(),
                    name,
                });
            }
        }
    }
    Ok(entries)
}
