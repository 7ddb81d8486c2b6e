//! A template's blocks, for the outline and for folding.

use super::tags_of;
use crate::lsp::names::Template;
use mist_jinja::editor::Tag;
use serde_json::{Value, json};

const OPENERS: [&str; 10] =
    ["macro", "block", "for", "if", "with", "call", "filter", "set", "autoescape", "raw"];
const FUNCTION: u8 = 12;
const NAMESPACE: u8 = 3;

/// Each opening tag with the start and the end of its closing one, in the order of their starts.
fn blocks<'a, 't>(tags: &'a [Tag<'t>]) -> Vec<(&'a Tag<'t>, std::ops::Range<usize>)> {
    let mut open: Vec<(&str, &Tag)> = Vec::new();
    let mut blocks = Vec::new();
    for tag in tags {
        let Some((word, rest)) = tag.statement() else { continue };
        let is_assignment = word == "set"
            && rest.iter().take_while(|token| token.text != "|").any(|token| token.text == "=");
        if OPENERS.contains(&word) && !is_assignment {
            open.push((word, tag));
        } else if let Some(position) =
            open.iter().rposition(|(opener, _)| word.strip_prefix("end") == Some(opener))
        {
            blocks.push((open[position].1, tag.whole.clone()));
            open.truncate(position);
        }
    }
    blocks.sort_by_key(|(opening, _)| opening.whole.start);
    blocks
}

/// The closing tag stays in sight.
pub(in crate::lsp::names) fn folds(template: &Template) -> Vec<Value> {
    let line = |offset| template.cursor.file.text.position(offset).line;
    let tags = tags_of(template);
    let lines = blocks(&tags)
        .into_iter()
        .map(|(opening, closing)| (line(opening.whole.start), line(closing.start)));
    lines
        .filter(|(first, last)| first + 1 < *last)
        .map(|(first, last)| json!({"startLine": first, "endLine": last - 1}))
        .collect()
}

pub(in crate::lsp::names) fn symbols(template: &Template) -> Vec<Value> {
    let file = &template.cursor.file;
    let tags = tags_of(template);
    let mut symbols = Vec::new();
    for (opening, closing) in blocks(&tags) {
        let Some((word @ ("macro" | "block"), [name, rest @ ..])) = opening.statement() else {
            continue;
        };
        let kind = if word == "macro" { FUNCTION } else { NAMESPACE };
        let whole = file.location(opening.whole.start..closing.end);
        symbols.push(if template.snapshot.client.has_symbol_trees {
            let detail = &file.text.all[name.end()..rest.last().unwrap_or(name).end()];
            json!({"name": name.text, "detail": detail, "kind": kind, "range": whole.range, "selectionRange": file.text.range(name.start..name.end())})
        } else {
            json!({"name": name.text, "kind": kind, "location": whole})
        });
    }
    symbols
}
