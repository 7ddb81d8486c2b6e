//! Completion in `mist.toml`: keys, the choices for a value, paths, and the lists for `each`.

use super::item::{CompletionItem, CompletionKind, Completions};
use super::schema;
use crate::lsp::documents::Cursor;
use crate::lsp::manifest::context::{ManifestContext, TomlElement, is_bare_key_character};
use crate::lsp::manifest::keys::{find_key, keys_in_table};
use crate::lsp::manifest::paths::{PathString, path_string};
use crate::lsp::snapshot::Snapshot;
use mist_core::ide::{Data, Outline, outlines};

/// How many levels of a group's data are searched for lists to offer as the value of `each`.
const MAX_LIST_SEARCH_DEPTH: usize = 3;
/// How many keys of each table are searched for lists to offer as the value of `each`.
const MAX_LIST_SEARCH_KEYS: usize = 50;

/// The completions for the manifest's own syntax, or `None` if the cursor is not in a manifest.
pub(super) fn complete(cursor: &Cursor, snapshot: &Snapshot) -> Option<Completions> {
    let context = ManifestContext::at(cursor, snapshot)?;
    match (&context.key_path[..], &context.element) {
        ([table, group, key], TomlElement::String { start })
            if table == "groups" && key == "each" =>
        {
            let outline = group_outline(group, cursor, snapshot)?;
            let mut names = Vec::new();
            collect_list_names(outline.data().first()?, "", MAX_LIST_SEARCH_DEPTH, &mut names);
            let items = CompletionItem::for_labels(names, CompletionKind::Field);
            Some(Completions { start: *start, items })
        }
        ([table, group], _) if table == "groups" => {
            let outline = group_outline(group, cursor, snapshot);
            Some(complete_key_or_choice(cursor, &context, outline.as_ref().map(Outline::language)))
        }
        _ => complete_path(cursor, &context)
            .or_else(|| schema::complete(cursor, &context, snapshot))
            .or_else(|| Some(complete_key_or_choice(cursor, &context, None))),
    }
}

/// Offers the keys of the cursor's table, or the choices for the value of the cursor's key. If the
/// group's template `language` is known, keys that belong to other languages are left out.
fn complete_key_or_choice(
    cursor: &Cursor,
    context: &ManifestContext,
    language: Option<&str>,
) -> Completions {
    let key = context.key_path.split_last().and_then(|(name, table)| find_key(table, name));
    let choices = key.map_or(&[][..], |key| key.choices);
    let items = match context.element {
        TomlElement::Key | TomlElement::QuotedKey { .. } => keys_in_table(&context.key_path)
            .iter()
            .filter(|key| {
                key.languages.is_empty()
                    || language.is_none_or(|language| key.languages.contains(&language))
            })
            .map(|key| {
                let name = key.name.to_owned();
                CompletionItem::new(name, CompletionKind::ManifestKey, key.meaning.to_owned())
            })
            .collect(),
        TomlElement::String { .. } => CompletionItem::for_labels(choices, CompletionKind::Keyword),
        TomlElement::Value => {
            let quoted = choices.iter().map(|choice| format!("\"{choice}\""));
            CompletionItem::for_labels(quoted, CompletionKind::Keyword)
        }
        TomlElement::Comment => Vec::new(),
    };
    Completions { start: cursor.word_span(is_bare_key_character).start, items }
}

/// Offers the entries of the directory that has been typed so far. Returns `None` unless the
/// cursor is in the string value of a key that takes a path.
fn complete_path(cursor: &Cursor, context: &ManifestContext) -> Option<Completions> {
    let PathString { start, can_be_file } = path_string(context)?;
    let typed = &cursor.text_before()[start..];
    let (dir, partial) = typed.split_at(typed.rfind('/').map_or(0, |slash| slash + 1));
    let mut names = Vec::new();
    for entry in cursor.path.with_file_name("").join(dir).read_dir().ok()?.flatten() {
        let Ok(name) = entry.file_name().into_string() else { continue };
        // Skip hidden files, and names that would have to be escaped in a TOML string.
        if name.starts_with('.') || name.contains(['"', '\'', '\\']) {
            continue;
        }
        if entry.path().is_dir() {
            names.push(name + "/");
        } else if can_be_file {
            names.push(name);
        }
    }
    names.sort();
    let items = CompletionItem::for_labels(names, CompletionKind::Path);
    Some(Completions { start: cursor.offset - partial.len(), items })
}

/// Loads the outline of `group` from the manifest that is being edited.
fn group_outline(group: &str, cursor: &Cursor, snapshot: &Snapshot) -> Option<Outline> {
    outlines(&snapshot.project_without_cursor_line(cursor)?.only_group(group), &cursor.path).pop()
}

/// Adds the dotted name of each list in `data` to `names`, down to `depth` levels. The search also
/// enters the first record of each list, to find nested lists.
fn collect_list_names(data: &Data, prefix: &str, depth: usize, names: &mut Vec<String>) {
    if depth == 0 {
        return;
    }
    for (key, value) in data.entries().take(MAX_LIST_SEARCH_KEYS) {
        let name = format!("{prefix}{}", key.text().unwrap_or_default());
        if value.items().is_some() {
            names.push(name.clone());
        }
        let first_item = value.items().and_then(|mut items| items.next());
        collect_list_names(first_item.as_ref().unwrap_or(&value), &(name + "."), depth - 1, names);
    }
}
