//! Reads the templates and `let` expressions that are written as strings in the manifest itself.

use crate::data::formats::toml;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::normalise_text;
use mist_base::language::LetEntry;
use mist_base::span::{Located, Source, SourceMap};
use mist_base::value::{Setting, Table};

/// Returns a string of the manifest as a template source whose errors point into the manifest.
pub(crate) fn template(setting: Setting, source_map: &mut SourceMap) -> Result<Source> {
    let Located { value: text, span } = setting.string()?;
    Ok(match source_map.source(span.file) {
        Some(manifest) => toml::string_source(&manifest, span, &text),
        None => source_map.add(setting.key.to_owned(), normalise_text(text)),
    })
}

/// Returns the entries of a `let` table in the order written, with nested keys joined by dots.
pub(crate) fn read_lets(setting: Setting, source_map: &mut SourceMap) -> Result<Vec<LetEntry>> {
    let mut entries = Vec::new();
    add_lets(setting.table()?, "", source_map, &mut entries)?;
    // TOML groups `let.a.x`, `let.b` and `let.a.y` by table, so restore the order of the file.
    entries.sort_by_key(|entry| entry.name.span.start);
    Ok(entries)
}

/// Adds the entries of `table` and of the tables nested in it, with `prefix` before each name.
fn add_lets(
    table: &Table,
    prefix: &str,
    source_map: &mut SourceMap,
    entries: &mut Vec<LetEntry>,
) -> Result<()> {
    for entry in table.entries() {
        let name = format!("{prefix}{}", entry.key);
        if name.split('.').any(str::is_empty) {
            return Err(Problem::new(
                format!("the name `{name}` has an empty part"),
                entry.key_span,
            ));
        }
        if let Some(inner) = entry.value.as_table() {
            add_lets(inner, &format!("{name}."), source_map, entries)?;
            continue;
        }
        let setting = Setting { key: &name, value: entry.value };
        setting.string().map_err(|_| setting.expected("an expression in quotes"))?;
        let expression = template(setting, source_map)?;
        entries.push(LetEntry { name: Located { value: name, span: entry.key_span }, expression });
    }
    Ok(())
}
