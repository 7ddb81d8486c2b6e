//! Handles `textDocument/documentSymbol` and `textDocument/foldingRange` for Jinja templates.

use crate::lsp::documents::Cursor;
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::blocks::{TagPair, match_tags};
use crate::lsp::template::{TemplateSyntax, TemplateView, jinja};
use gen_lsp_types::SymbolKind;
use mist_jinja::editor::Tag;
use serde_json::{Value, json};

/// The cursor's document as the first group that uses it as a Jinja template sees it.
fn jinja_template<'a>(cursor: &'a Cursor, snapshot: &'a Snapshot) -> Option<TemplateView<'a>> {
    TemplateView::all_at(cursor, snapshot).into_iter().find(|template| {
        matches!(template.syntax, TemplateSyntax::Jinja | TemplateSyntax::JinjaPrelude)
    })
}

/// One folding range for each Jinja block that has lines between its tags. The range ends before
/// the line of the closing tag, so that this tag stays visible.
pub(super) fn folding_ranges(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<Value>> {
    let template = jinja_template(cursor, snapshot)?;
    let line_of = |tag: &Tag| cursor.file.text.position(tag.whole.start).line;
    let ranges = match_tags(&jinja::tags(&template))
        .closed
        .into_iter()
        .map(|pair| (line_of(pair.opening), line_of(pair.closing)))
        .filter(|(first, last)| first + 1 < *last)
        .map(|(first, last)| json!({"startLine": first, "endLine": last - 1}))
        .collect();
    Some(ranges)
}

/// The macros and named blocks of a Jinja template, for the editor's outline. They are sent as
/// `DocumentSymbol` if the client supports that, and otherwise as `SymbolInformation`.
pub(super) fn document_symbols(cursor: &Cursor, snapshot: &Snapshot) -> Option<Vec<Value>> {
    let template = jinja_template(cursor, snapshot)?;
    let file = &cursor.file;
    let mut symbols = Vec::new();
    for TagPair { opening, closing } in match_tags(&jinja::tags(&template)).closed {
        let Some((keyword @ ("macro" | "block"), [name, rest @ ..])) = opening.statement() else {
            continue;
        };
        let kind = if keyword == "macro" { SymbolKind::Function } else { SymbolKind::Namespace };
        let location = file.location(opening.whole.start..closing.whole.end);
        symbols.push(if snapshot.client.supports_hierarchical_symbols {
            json!({
                "name": name.text,
                "detail": &cursor.text()[name.end()..rest.last().unwrap_or(name).end()],
                "kind": kind,
                "range": location.range,
                "selectionRange": file.text.range(name.start..name.end()),
            })
        } else {
            json!({"name": name.text, "kind": kind, "location": location})
        });
    }
    Some(symbols)
}
