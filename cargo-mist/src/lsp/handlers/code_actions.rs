//! Handles `textDocument/codeAction`: quick fixes that apply a diagnostic's "did you mean", and that
//! generate stale committed code.

use crate::lsp::client::GENERATE_COMMAND;
use crate::lsp::documents::Cursor;
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::jinja::is_identifier;
use crate::lsp::template::{TemplateSyntax, TemplateView};
use gen_lsp_types::{
    CodeAction, CodeActionKind, Command, Diagnostic, Range, TextEdit, WorkspaceEdit,
};
use mist_base::diagnostic::edit_distance;

/// How many bytes of a diagnostic's range are searched for the typo, since that range can cover a
/// whole file.
const MAX_SEARCHED_BYTES: usize = 2000;

/// The quick fixes for those of the document's `diagnostics` that share a line with `range`. There
/// are none if the editor asks only for other `kinds` of action.
pub(super) fn quick_fixes(
    diagnostics: &[Diagnostic],
    range: Range,
    kinds: Option<Vec<String>>,
    cursor: &Cursor,
    snapshot: &Snapshot,
) -> Vec<CodeAction> {
    // The empty kind is the root of all kinds.
    if kinds.is_some_and(|kinds| !kinds.iter().any(|kind| matches!(kind.as_str(), "quickfix" | "")))
    {
        return Vec::new();
    }
    let shares_a_line = |diagnostic: &&Diagnostic| {
        diagnostic.range.start.line <= range.end.line
            && range.start.line <= diagnostic.range.end.line
    };
    let nearby = diagnostics.iter().filter(shares_a_line);
    let action = |found| generate_action(found).or_else(|| quick_fix(found, cursor, snapshot));
    nearby.filter_map(action).collect()
}

/// The action that generates the committed code of the manifest in the diagnostic's `data`.
fn generate_action(diagnostic: &Diagnostic) -> Option<CodeAction> {
    let manifest = diagnostic.data.as_ref()?.get("generate")?;
    let title = "Generate the committed code".to_owned();
    Some(CodeAction {
        title: title.clone(),
        kind: Some(CodeActionKind::QuickFix),
        diagnostics: Some(vec![diagnostic.clone()]),
        command: Some(Command {
            title,
            command: GENERATE_COMMAND.to_owned(),
            arguments: Some(vec![manifest.clone()]),
            ..Command::default()
        }),
        ..CodeAction::default()
    })
}

/// The action that replaces a misspelled name with the suggestion in the diagnostic's `data`.
/// Returns `None` if the diagnostic has no suggestion, or if the misspelled name is not found.
fn quick_fix(diagnostic: &Diagnostic, cursor: &Cursor, snapshot: &Snapshot) -> Option<CodeAction> {
    let file = &cursor.file;
    let suggestion = diagnostic.data.as_ref()?;
    let written = suggestion["written"].as_str()?;
    let replacement = suggestion["replacement"].as_str()?;
    let underlined = file.text.span(diagnostic.range);
    let first_line = file.text.line_span(diagnostic.range.start.line as usize);
    let typo = [underlined, first_line]
        .into_iter()
        .find_map(|span| find_typo(cursor.text(), span, written, replacement))?;
    let mut edit =
        TextEdit { range: file.text.range(typo.clone()), new_text: replacement.to_owned() };
    let before = &cursor.text()[..typo.start];
    if !is_identifier(replacement) && !before.ends_with(['"', '\'']) {
        // Jinja cannot write such a name after a dot, so `row.typo` becomes `row["unit price"]`.
        let at_typo = Cursor { path: cursor.path.clone(), file: file.clone(), offset: typo.start };
        let templates = TemplateView::all_at(&at_typo, snapshot);
        if let Some(jinja) = templates.iter().find(|view| view.syntax != TemplateSyntax::Mist) {
            edit = TextEdit {
                range: file.text.range(before.strip_suffix('.')?.len()..typo.end),
                new_text: format!("[{}]", jinja.string_literal(replacement)),
            };
        }
    }
    Some(CodeAction {
        title: format!("Change to `{replacement}`"),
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

/// Finds the misspelled name as a whole word within the bytes `span` of `text`. The name is either
/// `written` itself or one of its dotted parts, whichever is closest to `replacement`.
fn find_typo(
    text: &str,
    span: std::ops::Range<usize>,
    written: &str,
    replacement: &str,
) -> Option<std::ops::Range<usize>> {
    let end = text.floor_char_boundary(span.end.min(span.start + MAX_SEARCHED_BYTES));
    let searched = &text[span.start..end];
    let typo = std::iter::once(written)
        .chain(written.split('.'))
        .filter(|name| !name.is_empty() && *name != replacement && name.len() < MAX_SEARCHED_BYTES)
        .min_by_key(|name| edit_distance(name, replacement))?;
    let is_word_character = |character: char| character.is_alphanumeric() || character == '_';
    let (offset, _) = searched.match_indices(typo).find(|&(offset, _)| {
        !searched[..offset].ends_with(is_word_character)
            && !searched[offset + typo.len()..].starts_with(is_word_character)
    })?;
    let start = span.start + offset;
    Some(start..start + typo.len())
}
