//! Completion in a MiST placeholder: names from the data, templates, keywords and filters.

use super::item::{CompletionItem, CompletionKind, Completions};
use crate::lsp::template::TemplateView;
use crate::lsp::template::mist::{PlaceholderPart, is_step_character, look_up, placeholder_part};
use mist_jinja::glossary::{ExampleLanguage, shared_filters};

pub(super) fn complete(template: &TemplateView) -> Option<Completions> {
    let PlaceholderPart::Name { start, is_first } = placeholder_part(template)? else {
        return Some(complete_filter(template));
    };
    let before = template.cursor.text_before();
    let root = template.root_data();
    let mut items = CompletionItem::for_fields(&root);
    if let Some((parent, partial)) = before[start..].rsplit_once('.') {
        // A top-level key can contain dots, so offer the rest of each key that starts with the
        // typed name, as well as the fields of the value that this name refers to.
        let prefix = format!("{parent}.");
        items.retain(|item| item.label.starts_with(&prefix));
        for item in &mut items {
            item.label.drain(..prefix.len());
        }
        items.extend(CompletionItem::for_fields(&look_up(root, parent).flattened()));
        return Some(Completions { start: before.len() - partial.len(), items });
    }
    let template_names = template.outline.templates().map(|(name, _)| name);
    items.extend(CompletionItem::for_labels(template_names, CompletionKind::Template));
    if is_first {
        items.extend(CompletionItem::for_labels(["if", "else", "endif"], CompletionKind::Keyword));
    }
    Some(Completions { start, items })
}

/// Offers the steps that can follow a colon, with documentation for the built-in filters.
fn complete_filter(template: &TemplateView) -> Completions {
    let docs = shared_filters(ExampleLanguage::Mist);
    let item = |name: &String| match docs.iter().find(|doc| doc.name == name) {
        Some(doc) => CompletionItem::for_builtin(doc),
        None => CompletionItem::new(name.clone(), CompletionKind::Function, String::new()),
    };
    Completions {
        start: template.cursor.word_span(is_step_character).start,
        items: template.outline.filters().iter().map(item).collect(),
    }
}
