//! The table `let`.

use crate::data::formats::toml;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::normalise;
use mist_base::language::LetEntry;
use mist_base::span::{Located, Source, SourceMap};
use mist_base::value::{Setting, Table};

/// A template written as a string, so that its errors point into the manifest.
pub(crate) fn template(field: Setting, files: &mut SourceMap) -> Result<Source> {
    let Located { value: text, span } = field.string()?;
    Ok(match files.source(span.file) {
        Some(manifest) => toml::string_source(&manifest, span, &text),
        None => files.add(field.key.to_owned(), normalise(text)),
    })
}

/// The entries of a `let` table, in the order written.
pub(crate) fn read_lets(field: Setting, files: &mut SourceMap) -> Result<Vec<LetEntry>> {
    let mut entries = Vec::new();
    add_lets(field.table()?, "", files, &mut entries)?;
    // `let.a.x`, `let.b` and `let.a.y` make two tables, which hide that order.
    entries.sort_by_key(|entry| entry.name.span.start);
    Ok(entries)
}

fn add_lets(
    table: &Table,
    prefix: &str,
    files: &mut SourceMap,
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
            add_lets(inner, &format!("{name}."), files, entries)?;
            continue;
        }
        let field = Setting { key: &name, value: entry.value };
        field.string().map_err(|_| field.expected("an expression in quotes"))?;
        let expression = template(field, files)?;
        entries.push(LetEntry { name: Located { value: name, span: entry.key_span }, expression });
    }
    Ok(())
}
