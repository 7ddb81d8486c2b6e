//! Handles `textDocument/completion`, in MiST templates, Jinja templates and the manifest.

mod item;
mod jinja;
mod manifest;
mod mist;
mod schema;

use super::markup::markup_content;
use crate::lsp::documents::Cursor;
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::{TemplateSyntax, TemplateView};
use gen_lsp_types::{CompletionItemKind, CompletionItemTextEdit, Documentation, TextEdit};
use item::{CompletionEdit, CompletionItem, CompletionKind, Completions};
use std::collections::HashSet;

/// The completion items from every group that evaluates the text at the cursor, followed by those
/// for the manifest's own syntax. If several items have the same label, the first one is kept.
pub(super) fn complete(cursor: &Cursor, snapshot: &Snapshot) -> Vec<gen_lsp_types::CompletionItem> {
    let templates = TemplateView::all_at(cursor, snapshot);
    let in_templates = templates.iter().filter_map(|template| match template.syntax {
        TemplateSyntax::Mist => mist::complete(template),
        _ => jinja::complete(template),
    });
    let mut seen_labels = HashSet::new();
    let mut lsp_items = Vec::new();
    for Completions { start, items } in in_templates.chain(manifest::complete(cursor, snapshot)) {
        for item in items.into_iter().filter(|item| seen_labels.insert(item.label.clone())) {
            lsp_items.push(to_lsp_item(item, start, cursor, snapshot));
        }
    }
    lsp_items
}

/// Converts a completion item for the word that starts at byte `word_start` to the protocol's form.
fn to_lsp_item(
    item: CompletionItem,
    word_start: usize,
    cursor: &Cursor,
    snapshot: &Snapshot,
) -> gen_lsp_types::CompletionItem {
    let CompletionItem { label, kind, detail, documentation, custom_edit, is_preferred } = item;
    let CompletionEdit { start, new_text } = custom_edit
        .unwrap_or_else(|| CompletionEdit { start: word_start, new_text: label.clone() });
    let supports_markdown = snapshot.client.supports_markdown_in_completion;
    gen_lsp_types::CompletionItem {
        kind: Some(match kind {
            CompletionKind::Field => CompletionItemKind::Field,
            CompletionKind::Template => CompletionItemKind::Module,
            CompletionKind::Function => CompletionItemKind::Function,
            CompletionKind::Keyword => CompletionItemKind::Keyword,
            CompletionKind::ManifestKey => CompletionItemKind::Property,
            CompletionKind::Path => CompletionItemKind::File,
        }),
        detail: (!detail.is_empty()).then_some(detail),
        documentation: documentation
            .map(|text| Documentation::MarkupContent(markup_content(text, supports_markdown))),
        // An editor filters items by all the text that their edit replaces. So if an edit starts
        // before the word, as at a dot, the filter text must include that prefix.
        filter_text: (start < word_start)
            .then(|| format!("{}{label}", &cursor.text()[start..word_start])),
        text_edit: Some(CompletionItemTextEdit::TextEdit(TextEdit {
            range: cursor.file.text.range(start..cursor.offset),
            new_text,
        })),
        preselect: is_preferred.then_some(true),
        // Editors sort the other items by their labels, all of which come after a space.
        sort_text: is_preferred.then(|| format!(" {label}")),
        label,
        ..gen_lsp_types::CompletionItem::default()
    }
}
