//! Completion, hover and definition, for the names in templates and in the manifest.

mod jinja;
mod mist;
mod sample;

use super::documents::{Cursor, Locator};
use super::manifest::{
    self,
    place::{Place, Slot},
};
use super::offers::{Kind, Offer, Offers};
use super::projects::Snapshot;
use gen_lsp_types::{
    CompletionItem, CompletionItemKind, CompletionItemTextEdit, Contents, Hover, Location,
    MarkupContent, MarkupKind, TextEdit,
};
use mist_build::tool::Outline;
use sample::{Sample, Samples};
use std::collections::HashSet;
use std::path::PathBuf;

const VALUES_SHOWN: usize = 5;

/// What the name at the cursor stands for.
enum Meaning {
    Values(Samples),
    /// A template or a macro, with words that describe it.
    Code(Location, String),
}

#[derive(Clone, Copy, PartialEq)]
enum Syntax {
    Mist,
    Jinja,
    /// The value of a `let`.
    JinjaExpression,
}

/// A template as one group sees it.
struct Template<'a> {
    cursor: &'a Cursor,
    snapshot: &'a Snapshot,
    manifest: PathBuf,
    outline: Outline,
    syntax: Syntax,
    /// Its first byte in the document, which may be the manifest.
    start: usize,
}

impl Template<'_> {
    fn text(&self) -> &str {
        &self.cursor.file.text.all
    }

    fn roots(&self) -> Samples {
        self.outline.data().iter().cloned().map(Sample::Data).collect()
    }

    fn named(&self, name: &str) -> Option<Meaning> {
        let (_, start) = self.outline.templates().find(|(known, _)| *known == name)?;
        let location = Locator::new(&self.snapshot.documents).locate(&self.manifest, start)?;
        Some(Meaning::Code(location, format!("The template in `{}`", start.path())))
    }

    fn offers(&self) -> Option<Offers> {
        if self.syntax == Syntax::Mist { mist::complete(self) } else { jinja::complete(self) }
    }

    fn meaning(&self) -> Option<Meaning> {
        let meaning =
            if self.syntax == Syntax::Mist { mist::meaning(self) } else { jinja::meaning(self) };
        meaning.filter(|meaning| !matches!(meaning, Meaning::Values(samples) if samples.is_empty()))
    }
}

fn manifest_place(cursor: &Cursor, snapshot: &Snapshot) -> Option<Place> {
    snapshot.manifest_at(&cursor.path)?;
    Some(manifest::place::at_end_of(&cursor.file.text.all[..cursor.offset]))
}

/// One for each group that evaluates the text at the cursor.
fn templates<'a>(cursor: &'a Cursor, snapshot: &'a Snapshot) -> Vec<Template<'a>> {
    let place = manifest_place(cursor, snapshot);
    let (group, key, start) = match &place {
        None => (None, "templates", 0),
        Some(Place { keys, slot: Slot::Text(start) }) if keys.len() > 2 && keys[0] == "groups" => {
            (Some(&keys[1]), keys[2].as_str(), *start)
        }
        Some(_) => return Vec::new(),
    };
    let mut templates = Vec::new();
    for manifest in &snapshot.manifests {
        let project = group
            .into_iter()
            .fold(snapshot.project(manifest), |project, group| project.group(group));
        for outline in project.outlines(&cursor.path) {
            let syntax = match (key, outline.language()) {
                ("let", _) => Syntax::JinjaExpression,
                ("templates", _) if group.is_some() => continue,
                ("templates" | "inline" | "output", "mist") => Syntax::Mist,
                ("templates" | "inline" | "output", "jinja") => Syntax::Jinja,
                _ => continue,
            };
            templates.push(Template {
                cursor,
                snapshot,
                manifest: manifest.path.clone(),
                outline,
                syntax,
                start,
            });
        }
    }
    templates
}

/// The language of the group whose keys the cursor is among. Its own line may be unfinished.
fn language_at(cursor: &Cursor, snapshot: &Snapshot, place: &Place) -> Option<String> {
    let [_, group] = &place.keys[..] else { return None };
    let text = &cursor.file.text;
    let line = text.line(text.position(cursor.offset).line as usize);
    let rest = [&text.all[..line.start], &text.all[line.end..]].concat();
    let manifest = snapshot.manifest_at(&cursor.path)?;
    let project = snapshot.project(manifest).with_text(&cursor.path, rest.into()).group(group);
    Some(project.outlines(&cursor.path).first()?.language().to_owned())
}

pub(super) fn complete(cursor: &Cursor, snapshot: &Snapshot) -> Vec<CompletionItem> {
    let mut all: Vec<Offers> =
        templates(cursor, snapshot).iter().filter_map(Template::offers).collect();
    if let Some(place) = manifest_place(cursor, snapshot) {
        let language = language_at(cursor, snapshot, &place);
        all.push(manifest::complete(
            &cursor.file.text.all[..cursor.offset],
            &place,
            language.as_deref(),
        ));
    }
    let mut seen = HashSet::new();
    let mut items = Vec::new();
    for offers in all {
        let range = cursor.file.text.range(offers.start..cursor.offset);
        for Offer { label, kind, detail } in
            offers.items.into_iter().filter(|offer| seen.insert(offer.label.clone()))
        {
            items.push(CompletionItem {
                kind: Some(match kind {
                    Kind::Field => CompletionItemKind::Field,
                    Kind::Template => CompletionItemKind::Module,
                    Kind::Filter => CompletionItemKind::Function,
                    Kind::Keyword => CompletionItemKind::Keyword,
                    Kind::Key => CompletionItemKind::Property,
                }),
                detail: (!detail.is_empty()).then_some(detail),
                text_edit: Some(CompletionItemTextEdit::TextEdit(TextEdit {
                    range,
                    new_text: label.clone(),
                })),
                label,
                ..CompletionItem::default()
            });
        }
    }
    items
}

pub(super) fn hover(cursor: &Cursor, snapshot: &Snapshot) -> Option<Hover> {
    let key = manifest_place(cursor, snapshot)
        .and_then(|_| manifest::meaning(&cursor.file.text.all, cursor.offset));
    let value = match key {
        Some(meaning) => meaning.to_owned(),
        None => match templates(cursor, snapshot).iter().find_map(Template::meaning)? {
            Meaning::Code(_, description) => description,
            Meaning::Values(samples) => describe(&samples),
        },
    };
    Some(Hover {
        contents: Contents::MarkupContent(MarkupContent { kind: MarkupKind::Markdown, value }),
        range: None,
    })
}

/// The values are an indented block, in which no text of the data's can be markup.
fn describe(samples: &Samples) -> String {
    let items = samples.items();
    let shown = if items.is_empty() { samples } else { &items };
    let mut text = String::from(if items.is_empty() { "" } else { "A list of:\n\n" });
    for sample in shown.0.iter().take(VALUES_SHOWN) {
        text += &format!("    {}\n", sample.summary());
    }
    if shown.0.len() > VALUES_SHOWN {
        text += "    …\n";
    }
    if let Some(place) = shown.data().find_map(|data| data.location()) {
        text += &format!("\nFrom `{}`, line {}", place.path(), place.line());
    }
    text
}

pub(super) fn definitions(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    let mut locator = Locator::new(&snapshot.documents);
    let mut found = Vec::new();
    for template in templates(cursor, snapshot) {
        let location = match template.meaning() {
            Some(Meaning::Code(location, _)) => Some(location),
            Some(Meaning::Values(samples)) => {
                let items = samples.items();
                let place = samples.data().chain(items.data()).find_map(|data| data.location());
                place.and_then(|place| locator.locate(&template.manifest, &place))
            }
            None => None,
        };
        found.extend(location.filter(|location| !found.contains(location)));
    }
    found
}
