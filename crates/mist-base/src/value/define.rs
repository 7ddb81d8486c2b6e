//! Definitions from a command line: `a.b[0]=text`.

use super::Value;
use crate::span::Span;

/// Values from code are converted before a manifest could raise the `nesting` limit.
pub const MAX_DEPTH: usize = 200;

/// A list is padded with nulls up to the index, so a mistyped one must not fill the memory.
const LARGEST_INDEX: usize = 1_000_000;

/// Sets the text that `definition` gives at its place in `data`. The error says what is wrong.
pub fn define(data: &mut Value, definition: &str) -> Result<(), String> {
    let (name, text) = definition.split_once('=').ok_or("it has no `=`")?;
    if name.matches(['.', '[']).count() >= MAX_DEPTH {
        return Err(format!("its name is nested past the limit of {MAX_DEPTH}"));
    }
    // A key with dots, `a.b`, is tried before the table `a`, so it must change too.
    let plain = &name[..name.find('[').unwrap_or(name.len())];
    for (end, _) in format!("{plain}.").match_indices('.') {
        if plain[..end].contains('.') && data.get(&plain[..end]).is_some() {
            set(data, &plain[..end], &name[end..], text)?;
        }
    }
    let end = plain.find('.').unwrap_or(plain.len());
    set(data, &name[..end], &name[end..], text)
}

/// `rest` is what follows `key` in the name: indexes, and further keys after dots.
fn set(place: &mut Value, key: &str, rest: &str, text: &str) -> Result<(), String> {
    if key.is_empty() {
        return Err("a name is empty".to_owned());
    }
    let table = place.make_table();
    let position =
        table.position(key).unwrap_or_else(|| table.push(key.into(), Span::NONE, null()));
    let mut place = table.value_at(position);
    let (mut indexes, further) =
        rest.split_once('.').map_or((rest, None), |(indexes, more)| (indexes, Some(more)));
    while !indexes.is_empty() {
        let inside = indexes.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let index = inside.and_then(|(digits, _)| digits.parse().ok());
        let (Some(index @ 0..=LARGEST_INDEX), Some((_, rest))) = (index, inside) else {
            return Err(format!("`{indexes}` is not an index from [0] to [{LARGEST_INDEX}]"));
        };
        let items = place.make_list();
        items.resize(items.len().max(index + 1), null());
        place = &mut items[index];
        indexes = rest;
    }
    if let Some(further) = further {
        let (key, rest) = further.split_at(further.find(['.', '[']).unwrap_or(further.len()));
        return set(place, key, rest, text);
    }
    *place = Value::string(text, Span::NONE);
    Ok(())
}

fn null() -> Value {
    Value::null(Span::NONE)
}
