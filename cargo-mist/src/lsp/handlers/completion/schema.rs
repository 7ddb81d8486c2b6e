//! Completion within a `schema` table of the manifest: the paths of records, their fields, and types.

use super::item::{CompletionItem, CompletionKind, Completions};
use crate::lsp::documents::Cursor;
use crate::lsp::manifest::context::{ManifestContext, TomlElement, is_bare_key_character};
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::{DataSample, Samples};
use mist_base::language::join_data_path;
use mist_core::data::TYPE_NAMES;
use mist_core::ide::untyped_data;

/// How many levels of the data are searched for records.
const MAX_PATH_DEPTH: usize = 4;
/// How many paths are offered.
const MAX_PATHS: usize = 500;

/// What is being written in a schema.
enum Wanted<'a> {
    RecordPath,
    /// The path of a field, as `references` takes it.
    FieldPath,
    /// A field of the records at this path.
    FieldOf(&'a str),
    Type,
}

/// Returns `None` unless the cursor is at a path, a field or a type of a schema.
pub(super) fn complete(
    cursor: &Cursor,
    context: &ManifestContext,
    snapshot: &Snapshot,
) -> Option<Completions> {
    let keys: Vec<&str> = context.key_path.iter().map(String::as_str).collect();
    let (group, within) = match &keys[..] {
        ["schema", within @ ..] => (None, within),
        ["groups", group, "schema", within @ ..] => (Some(*group), within),
        _ => return None,
    };
    let is_key = matches!(context.element, TomlElement::Key | TomlElement::QuotedKey { .. });
    let wanted = match (within, is_key) {
        ([], true) | ([_, "also"], false) => Wanted::RecordPath,
        ([path, "fields"], true) | ([path, "key"], false) => Wanted::FieldOf(path),
        ([_, "fields", _] | [_, "fields", _, "type"], false) => Wanted::Type,
        ([_, "fields", _, "references"], false) => Wanted::FieldPath,
        _ => return None,
    };
    let data = || {
        let project = snapshot.project_without_cursor_line(cursor)?;
        Some(Samples::from(DataSample::Data(untyped_data(&project, group)?)))
    };
    let mut items = match wanted {
        Wanted::Type => CompletionItem::for_labels(TYPE_NAMES, CompletionKind::Keyword),
        Wanted::FieldOf(path) => CompletionItem::for_fields(&records_at(data()?, path)),
        Wanted::RecordPath | Wanted::FieldPath => {
            let mut paths = Vec::new();
            add_paths(&data()?, "", matches!(wanted, Wanted::FieldPath), &mut paths);
            CompletionItem::for_labels(paths, CompletionKind::Field)
        }
    };
    let start = match context.element {
        TomlElement::Comment => return None,
        // A type can be that of a list's items, as in `"[u8]"`.
        TomlElement::String { .. } if matches!(wanted, Wanted::Type) => {
            cursor.word_span(char::is_alphanumeric).start
        }
        TomlElement::String { start } | TomlElement::QuotedKey { start } => start,
        TomlElement::Key | TomlElement::Value => {
            let is_bare = |label: &str| is_key && label.chars().all(is_bare_key_character);
            for item in items.iter_mut().filter(|item| !is_bare(&item.label)) {
                item.label = toml_edit::Value::from(&item.label).to_string();
            }
            cursor.word_span(is_bare_key_character).start
        }
    };
    Some(Completions { start, items })
}

/// Returns the records that a schema's `path` leads to from `top`.
fn records_at(top: Samples, path: &str) -> Samples {
    path.split('.').fold(top, |records, step| match step {
        "*" => records.entries().field("value").flattened(),
        _ => records.field(step).flattened(),
    })
}

/// Adds the path of each table or list of records within `records`, which are at `path`. If
/// `with_scalars`, it adds the paths of all other fields too.
fn add_paths(records: &Samples, path: &str, with_scalars: bool, paths: &mut Vec<String>) {
    for (name, _) in records.field_summaries() {
        if paths.len() >= MAX_PATHS || path.split('.').count() > MAX_PATH_DEPTH {
            return;
        }
        let (values, path) = (records.field(&name).flattened(), join_data_path(path, &name));
        let has_records = values.data().any(|value| value.text().is_none());
        if has_records || with_scalars {
            paths.push(path.clone());
        }
        if has_records {
            add_paths(&values, &path, with_scalars, paths);
        }
    }
}
