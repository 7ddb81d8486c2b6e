//! The manifest's keys.

#[path = "../handlers/completion/manifest.rs"]
pub(super) mod paths;
#[path = "context.rs"]
pub(super) mod place;

use super::offers::{Kind, Offer, Offers};
use place::{Place, Slot, is_bare};

struct Key {
    name: &'static str,
    meaning: &'static str,
    choices: &'static [&'static str],
    /// Empty if it is for all.
    languages: &'static [&'static str],
}

include!("../generated/keys.rs");

fn keys_of(table: &[String]) -> &'static [Key] {
    match table.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => TOP,
        ["limits"] => LIMITS,
        ["groups", _] => GROUP,
        ["data"] | ["groups", _, "data"] => DATA_ENTRY,
        ["fetch", _] => FETCH,
        _ => &[],
    }
}

fn key(table: &[String], name: &str) -> Option<&'static Key> {
    keys_of(table).iter().find(|key| key.name == name)
}

/// `language` is the group's, if that is known.
pub(super) fn complete(before: &str, place: &Place, language: Option<&str>) -> Offers {
    let start = before.trim_end_matches(is_bare).len();
    let choices = place
        .keys
        .split_last()
        .and_then(|(name, table)| key(table, name))
        .map_or(&[][..], |key| key.choices);
    let choice = |label: String| Offer::new(label, Kind::Keyword, String::new());
    let suits = |key: &&Key| {
        key.languages.is_empty()
            || language.is_none_or(|language| key.languages.contains(&language))
    };
    let offer = |key: &Key| Offer::new(key.name.to_owned(), Kind::Key, key.meaning.to_owned());
    let items = match place.slot {
        Slot::Key => keys_of(&place.keys).iter().filter(suits).map(offer).collect(),
        Slot::Text(_) => choices.iter().map(|name| choice((*name).to_owned())).collect(),
        Slot::Value => choices.iter().map(|name| choice(format!("\"{name}\""))).collect(),
        Slot::Comment => Vec::new(),
    };
    Offers { start, items }
}

/// Of the key that the byte at `offset` is part of.
pub(super) fn meaning(text: &str, offset: usize) -> Option<&'static str> {
    let start = text[..offset].trim_end_matches(is_bare).len();
    let end = text.len() - text[offset..].trim_start_matches(is_bare).len();
    let place = place::at_end_of(&text[..start]);
    key(&place.keys, &text[start..end]).filter(|_| place.slot == Slot::Key).map(|key| key.meaning)
}
