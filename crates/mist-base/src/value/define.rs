//! Applies definitions from the command line, such as `-D a.b[0]=text`, to the data.

use super::Value;
use crate::span::Span;

/// The deepest nesting of a value that comes from a definition or from Rust code. It is fixed,
/// because those values are converted before a manifest could raise the `nesting` limit.
pub const MAX_VALUE_DEPTH: usize = 200;

/// The largest list index in a definition. A list is padded with nulls up to the index, so a
/// mistyped one could otherwise exhaust memory.
const MAX_LIST_INDEX: usize = 1_000_000;

/// Parses `definition` as `NAME=VALUE`, and stores the value as a string at that path in `data`,
/// creating tables and lists as needed. The error explains why the definition is invalid.
pub fn apply_definition(data: &mut Value, definition: &str) -> Result<(), String> {
    let (name, text) = definition.split_once('=').ok_or("it has no `=`")?;
    if name.matches(['.', '[']).count() >= MAX_VALUE_DEPTH {
        return Err(format!("its name is nested past the limit of {MAX_VALUE_DEPTH}"));
    }
    // Lookups prefer a key that contains dots, `a.b`, to the key `b` of the table `a`. So if such a
    // key exists, it must be overwritten too.
    let dotted = &name[..name.find('[').unwrap_or(name.len())];
    for (end, _) in format!("{dotted}.").match_indices('.') {
        if dotted[..end].contains('.') && data.get(&dotted[..end]).is_some() {
            set(data, &dotted[..end], &name[end..], text)?;
        }
    }
    let end = dotted.find('.').unwrap_or(dotted.len());
    set(data, &name[..end], &name[end..], text)
}

/// Stores `text` at `key` in the table `target`, or deeper if `rest` is not empty. `rest` is the
/// part of the name after `key`: indexes in brackets, and further keys after dots.
fn set(target: &mut Value, key: &str, rest: &str, text: &str) -> Result<(), String> {
    if key.is_empty() {
        return Err("its name has an empty part".to_owned());
    }
    let table = target.make_table();
    let key_index =
        table.index_of(key).unwrap_or_else(|| table.push(key.into(), Span::NONE, null()));
    let mut target = table.value_mut(key_index);
    let (mut indexes, next_keys) =
        rest.split_once('.').map_or((rest, None), |(indexes, more)| (indexes, Some(more)));
    while !indexes.is_empty() {
        let bracketed = indexes.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        let index = bracketed.and_then(|(digits, _)| digits.parse().ok());
        let (Some(index @ 0..=MAX_LIST_INDEX), Some((_, rest))) = (index, bracketed) else {
            return Err(format!("`{indexes}` is not an index from [0] to [{MAX_LIST_INDEX}]"));
        };
        let items = target.make_list();
        items.resize(items.len().max(index + 1), null());
        target = &mut items[index];
        indexes = rest;
    }
    if let Some(next_keys) = next_keys {
        let (key, rest) = next_keys.split_at(next_keys.find(['.', '[']).unwrap_or(next_keys.len()));
        return set(target, key, rest, text);
    }
    *target = Value::string(text, Span::NONE);
    Ok(())
}

fn null() -> Value {
    Value::null(Span::NONE)
}
