//! The quick fix for a diagnostic that names the nearest name.

use super::documents::Cursor;
use super::names;
use super::offers::is_identifier;
use super::projects::Snapshot;
use gen_lsp_types::{CodeAction, CodeActionKind, Diagnostic, TextEdit, WorkspaceEdit};
use mist_base::diagnostic::{Suggestion, edit_distance};
use serde_json::json;
use std::ops::Range;

/// A diagnostic may cover a whole file.
const LONGEST_SEARCH: usize = 2000;

/// Puts a suggestion into the `data` of a published diagnostic, where [`for_diagnostic`] finds it.
pub(super) fn diagnostic_data(suggestion: &Suggestion) -> serde_json::Value {
    json!({"written": suggestion.written, "replacement": suggestion.replacement})
}

pub(super) fn for_diagnostic(
    diagnostic: &Diagnostic,
    cursor: &Cursor,
    snapshot: &Snapshot,
) -> Option<CodeAction> {
    let file = &cursor.file;
    let data = diagnostic.data.as_ref()?;
    let written = data["written"].as_str()?;
    let name = data["replacement"].as_str()?;
    let marked = file.text.bytes(diagnostic.range);
    let line = file.text.line(diagnostic.range.start.line as usize);
    let typo = [marked, line]
        .into_iter()
        .find_map(|within| find_typo(&file.text.all, within, name, written))?;
    let mut edit = TextEdit { range: file.text.range(typo.clone()), new_text: name.to_owned() };
    let before = &file.text.all[..typo.start];
    if !is_identifier(name) && !before.ends_with(['"', '\'']) {
        let at_typo = Cursor { path: cursor.path.clone(), file: file.clone(), offset: typo.start };
        // In Jinja, such a name can only stand in brackets.
        if let Some(new_text) = names::jinja_subscript(name, &at_typo, snapshot) {
            edit = TextEdit {
                range: file.text.range(before.strip_suffix('.')?.len()..typo.end),
                new_text,
            };
        }
    }
    Some(CodeAction {
        title: format!("Change to `{name}`"),
        kind: Some(CodeActionKind::QuickFix),
        diagnostics: Some(vec![diagnostic.clone()]),
        is_preferred: Some(true),
        edit: Some(WorkspaceEdit {
            changes: Some([(file.uri.clone(), vec![edit])].into()),
            ..WorkspaceEdit::default()
        }),
        ..CodeAction::default()
    })
}

/// Finds the typo in a range of `text`: `written` itself, or the part of that dotted path which is
/// nearest to the suggested `name`.
fn find_typo(text: &str, within: Range<usize>, name: &str, written: &str) -> Option<Range<usize>> {
    let part = &text
        [within.start..text.floor_char_boundary(within.end.min(within.start + LONGEST_SEARCH))];
    let mut candidates = vec![written];
    candidates.extend(written.split('.'));
    candidates.retain(|word| !word.is_empty() && *word != name && word.len() < LONGEST_SEARCH);
    let distance = |word: &str| edit_distance(word, name);
    let typo = candidates.into_iter().min_by_key(|word| distance(word))?;
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let stands_alone = |&(at, _): &(usize, &str)| {
        !part[..at].ends_with(is_word) && !part[at + typo.len()..].starts_with(is_word)
    };
    let (at, _) = part.match_indices(typo).find(stands_alone)?;
    Some(within.start + at..within.start + at + typo.len())
}
