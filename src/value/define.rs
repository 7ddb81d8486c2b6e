//! Definitions from a command line: `a.b[0]=text`.

use super::Value;
use super::serialize::MAX_DEPTH;
use crate::diagnostic::Span;

/// A list is padded with nulls up to the index, so a mistyped one must not fill the memory.
const LARGEST_INDEX: usize = 1_000_000;

/// Sets the text that `definition` gives at its place in `data`. The error says what is wrong.
pub(crate) fn define(data: &mut Value, definition: &str) -> Result<(), String> {
    let (name, text) = definition.split_once('=').ok_or("it has no `=`")?;
    if name.matches(['.', '[']).count() >= MAX_DEPTH {
        return Err(format!("its name is nested past the limit of {MAX_DEPTH}"));
    }
    let mut place = data;
    for part in name.split('.') {
        let (key, mut indexes) = part.split_at(part.find('[').unwrap_or(part.len()));
        if key.is_empty() {
            return Err("a name is empty".to_owned());
        }
        let table = place.make_table();
        let position = table.position(key);
        let position = position.unwrap_or_else(|| table.push(key.into(), Span::NONE, null()));
        place = table.value_at(position);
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
    }
    *place = Value::text(text, Span::NONE);
    Ok(())
}

fn null() -> Value {
    Value::null(Span::NONE)
}
