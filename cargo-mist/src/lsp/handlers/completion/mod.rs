//! The offers of a template and of the manifest, in the protocol's form.

use super::markup::for_client;
use super::{Template, manifest_place, templates};
use crate::lsp::documents::Cursor;
use crate::lsp::manifest::place::{Place, Slot};
use crate::lsp::manifest::{self, paths};
use crate::lsp::offers::{Kind, Offer, Offers};
use crate::lsp::projects::Snapshot;
use gen_lsp_types::{
    CompletionItem, CompletionItemKind, CompletionItemTextEdit, Documentation, TextEdit,
};
use mist_core::ide::{Data, Outline, outlines};
use std::collections::HashSet;

const DEEPEST_LIST: usize = 3;
const MOST_KEYS: usize = 50;

pub(in crate::lsp) fn complete(cursor: &Cursor, snapshot: &Snapshot) -> Vec<CompletionItem> {
    let mut all: Vec<Offers> =
        templates(cursor, snapshot).iter().filter_map(Template::offers).collect();
    if let Some(place) = manifest_place(cursor, snapshot) {
        all.extend(in_manifest(cursor, snapshot, &place));
    }
    let text = &cursor.file.text;
    let mut seen = HashSet::new();
    let mut items = Vec::new();
    for offers in all {
        for Offer { label, kind, detail, documentation, rewrite } in
            offers.items.into_iter().filter(|offer| seen.insert(offer.label.clone()))
        {
            let (start, new_text) = rewrite.unwrap_or_else(|| (offers.start, label.clone()));
            items.push(CompletionItem {
                kind: Some(match kind {
                    Kind::Field => CompletionItemKind::Field,
                    Kind::Template => CompletionItemKind::Module,
                    Kind::Filter => CompletionItemKind::Function,
                    Kind::Keyword => CompletionItemKind::Keyword,
                    Kind::Key => CompletionItemKind::Property,
                    Kind::File => CompletionItemKind::File,
                }),
                detail: (!detail.is_empty()).then_some(detail),
                documentation: documentation.map(|markdown| {
                    Documentation::MarkupContent(for_client(
                        markdown,
                        snapshot.client.reads_markdown_in_completion,
                    ))
                }),
                // An editor matches this with all the text that is replaced.
                filter_text: (start < offers.start)
                    .then(|| format!("{}{label}", &text.all[start..offers.start])),
                text_edit: Some(CompletionItemTextEdit::TextEdit(TextEdit {
                    range: text.range(start..cursor.offset),
                    new_text,
                })),
                label,
                ..CompletionItem::default()
            });
        }
    }
    items
}

fn in_manifest(cursor: &Cursor, snapshot: &Snapshot, place: &Place) -> Option<Offers> {
    let before = &cursor.file.text.all[..cursor.offset];
    match (&place.keys[..], &place.slot) {
        ([top, group, key], Slot::Text(start)) if top == "groups" && key == "each" => {
            let mut names = Vec::new();
            add_lists(
                outline_of(group, cursor, snapshot)?.data().first()?,
                "",
                DEEPEST_LIST,
                &mut names,
            );
            Some(Offers { start: *start, items: Offer::all(names, Kind::Field) })
        }
        ([top, group], _) if top == "groups" => {
            let outline = outline_of(group, cursor, snapshot);
            Some(manifest::complete(before, place, outline.as_ref().map(Outline::language)))
        }
        _ => paths::complete(&cursor.path, before, place)
            .or_else(|| Some(manifest::complete(before, place, None))),
    }
}

/// The cursor's own line is left out, as it may be unfinished.
fn outline_of(group: &str, cursor: &Cursor, snapshot: &Snapshot) -> Option<Outline> {
    let text = &cursor.file.text;
    let line = text.line(text.position(cursor.offset).line as usize);
    let rest = [&text.all[..line.start], &text.all[line.end..]].concat();
    let manifest = snapshot.manifest_at(&cursor.path)?;
    let project = snapshot.project_with_text(manifest, Some((&cursor.path, rest.into())));
    outlines(&project.only_group(group), &cursor.path).pop()
}

/// The dotted names of the lists in `data`, also within the records of a list.
fn add_lists(data: &Data, prefix: &str, depth: usize, names: &mut Vec<String>) {
    for (key, value) in data.entries().take(MOST_KEYS).filter(|_| depth > 0) {
        let name = format!("{prefix}{}", key.text().unwrap_or_default());
        let first = value.items().map(|mut items| items.next());
        if first.is_some() {
            names.push(name.clone());
        }
        add_lists(first.flatten().as_ref().unwrap_or(&value), &(name + "."), depth - 1, names);
    }
}
