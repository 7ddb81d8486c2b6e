//! The quick fix for a diagnostic that names the nearest name.

use super::documents::Cursor;
use super::names;
use super::offers::is_identifier;
use super::projects::Snapshot;
use gen_lsp_types::{CodeAction, CodeActionKind, Diagnostic, Message, TextEdit, WorkspaceEdit};
use mist_base::diagnostic::edit_distance;
use std::ops::Range;

/// A diagnostic may cover a whole file.
const LONGEST_SEARCH: usize = 2000;

pub(super) fn for_diagnostic(
    diagnostic: &Diagnostic,
    cursor: &Cursor,
    snapshot: &Snapshot,
) -> Option<CodeAction> {
    let file = &cursor.file;
    let Message::String(message) = &diagnostic.message else { return None };
    let (complaint, help) = message.rsplit_once("\nhelp: ")?;
    let (name, _) = help.split_once("did you mean `")?.1.split_once("`?")?;
    let quoted: Vec<&str> = complaint.split('`').skip(1).step_by(2).collect();
    let marked = file.text.bytes(diagnostic.range);
    let line = file.text.line(diagnostic.range.start.line as usize);
    let typo = [marked, line]
        .into_iter()
        .find_map(|within| find_typo(&file.text.all, within, name, &quoted))?;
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

/// Of what the message quotes, and of the parts of that, the one nearest to `name`.
fn find_typo(
    text: &str,
    within: Range<usize>,
    name: &str,
    quoted: &[&str],
) -> Option<Range<usize>> {
    let part = &text
        [within.start..text.floor_char_boundary(within.end.min(within.start + LONGEST_SEARCH))];
    let mut candidates = quoted.to_vec();
    candidates.extend(quoted.iter().flat_map(|whole| whole.split('.')));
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
