//! The names in a MiST placeholder.

use super::sample::Samples;
use super::{Kind, Meaning, Offer, Offers, Template, builtin_offer};
use mist_jinja::glossary::{Notation, shared_filters};

const TAKE_NAMES: [&str; 3] = ["each", "entries", "concat"];
/// No name in any data has more.
const MOST_PARTS: usize = 50;

enum Spot {
    /// The offset at which a name starts.
    Name {
        start: usize,
        is_first: bool,
    },
    Step,
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '-')
}

fn spot(template: &Template) -> Option<Spot> {
    let [opening, closing] = template.outline.markers() else { return None };
    let end = template.cursor.offset;
    let before = &template.text()[template.start..end];
    let (_, inside) = before.rsplit_once(opening.as_str())?;
    // Where both markers are the same, every second one closes.
    let is_closed = if opening == closing {
        before.matches(opening.as_str()).count() % 2 == 0
    } else {
        inside.contains(closing.as_str())
    };
    if is_closed {
        return None;
    }
    let name_at =
        |name: &str, is_first| Spot::Name { start: end - name.trim_start().len(), is_first };
    if let Some((call, argument)) =
        inside.rsplit_once('(').filter(|(_, argument)| !argument.contains(')'))
    {
        return TAKE_NAMES
            .iter()
            .any(|step| call.trim_end().ends_with(step))
            .then(|| name_at(argument, false));
    }
    if inside.contains(':') {
        return Some(Spot::Step);
    }
    let Some(tested) = inside.trim_start().strip_prefix("if ").map(str::trim_start) else {
        return Some(name_at(inside, true));
    };
    Some(name_at(tested.strip_prefix("not ").unwrap_or(tested), false))
}

/// A name walks across lists, and a key may hold dots of its own.
fn values(roots: Samples, name: &str) -> Samples {
    let parts: Vec<&str> = name.split('.').take(MOST_PARTS).collect();
    let mut found = roots;
    let mut from = 0;
    while from < parts.len() {
        let records = found.flattened();
        let mut fields = (from + 1..=parts.len())
            .rev()
            .map(|to| (records.field(&parts[from..to].join(".")), to));
        // Within `entries`, a table's name leads to these two.
        let entry = || (records.entries().field(parts[from]), from + 1);
        (found, from) = fields.find(|(field, _)| !field.is_empty()).unwrap_or_else(entry);
    }
    found
}

pub(super) fn complete(template: &Template) -> Option<Offers> {
    let before = &template.text()[..template.cursor.offset];
    let Spot::Name { start, is_first } = spot(template)? else {
        let docs = shared_filters(Notation::Mist);
        let mut items = Offer::all(template.outline.filters(), Kind::Filter);
        for item in &mut items {
            if let Some(doc) = docs.iter().find(|doc| doc.name == item.label) {
                *item = builtin_offer(doc);
            }
        }
        return Some(Offers { start: before.trim_end_matches(is_word).len(), items });
    };
    let roots = template.roots();
    let mut items = roots.offers();
    if let Some((parent, partial)) = before[start..].rsplit_once('.') {
        let prefix = format!("{parent}.");
        items.retain(|offer| offer.label.starts_with(&prefix));
        for offer in &mut items {
            offer.label.drain(..prefix.len());
        }
        items.extend(values(roots, parent).flattened().offers());
        return Some(Offers { start: before.len() - partial.len(), items });
    }
    items.extend(Offer::all(template.outline.templates().map(|(name, _)| name), Kind::Template));
    if is_first {
        items.extend(Offer::all(["if", "else", "endif"], Kind::Keyword));
    }
    Some(Offers { start, items })
}

/// The shared filter that the step at the cursor names.
fn filter_meaning(template: &Template) -> Option<Meaning> {
    let (before, after) = template.text().split_at(template.cursor.offset);
    let start = before.trim_end_matches(is_word).len();
    let end = template.text().len() - after.trim_start_matches(is_word).len();
    let mut built_in = shared_filters(Notation::Mist);
    built_in.retain(|doc| doc.name == &template.text()[start..end]);
    (!built_in.is_empty()).then_some(Meaning::Run { built_in, values: Vec::new() })
}

pub(super) fn meaning(template: &Template) -> Option<Meaning> {
    let Spot::Name { start, .. } = spot(template)? else { return filter_meaning(template) };
    let text = template.text();
    let after = &text[template.cursor.offset..];
    let closing = template.outline.markers().get(1)?;
    let mut length = after.find([':', ')', '\n', '"']).unwrap_or(after.len());
    length = after[..length].find(closing.as_str()).unwrap_or(length);
    let whole = text[start..template.cursor.offset + length].trim();
    // The part under the cursor, and those that lead to it.
    let end = template.cursor.offset + after[..length].find('.').unwrap_or(length);
    let partial = values(template.roots(), text[start..end].trim());
    let found = if partial.is_empty() { values(template.roots(), whole) } else { partial };
    template.named(whole).or(Some(Meaning::Values(found)))
}
