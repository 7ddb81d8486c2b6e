//! The methods that change a list or a table, for all that hold it.

use super::call::Call;
use super::lists::position;
use super::ordering::{arranged, direction};
use super::tables::{given_entries, or_null};
use super::{Outcome, Row, method};
use crate::diagnostic::Result;
use crate::language::jinja::value::{List, Value};
use std::ops::Range;

pub(super) const ROWS: &[Row] = &[
    method("append", &["list", "item"], "Adds the item at the end", |call| {
        add(call, vec![call.arguments[1].clone()])
    }),
    method("extend", &["list", "items"], "Adds those items at the end", |call| {
        add(call, call.items(1)?)
    }),
    method("insert", &["list", "index", "item"], "Adds the item before that position", insert),
    method(
        "pop",
        &["list", "index?"],
        "Takes out the last item, or the one at that position, and gives it",
        pop_item,
    ),
    method("remove", &["list", "item"], "Takes out the first item that is equal to that", remove),
    method("sort", &["list", "reverse?"], "Puts it in order, letter case counting", sort),
    method("reverse", &["list"], "Turns it round", reverse),
    method("clear", &["list"], "Empties it", |call| splice(call, 0..length(call), Vec::new())),
    method(
        "update",
        &["table", "other…", "name="],
        "Sets the entries of another table or of pairs, and the named arguments",
        update,
    ),
    method(
        "setdefault",
        &["table", "key", "default?"],
        "The value of that key, which gets the default if it is missing",
        set_default,
    ),
    method(
        "pop",
        &["table", "key", "default?"],
        "Takes out that key and gives its value, or else the default",
        pop_entry,
    ),
    method("clear", &["table"], "Empties it", clear_table),
];

fn length(call: &Call) -> usize {
    call.arguments[0].as_list().map_or(0, List::len)
}

fn splice(call: &Call, range: Range<usize>, added: Vec<Value>) -> Outcome {
    call.run.items_to_change(&call.arguments[0], &added)?.splice(range.start, range.end, added);
    Ok(Value::NULL)
}

fn add(call: &Call, added: Vec<Value>) -> Outcome {
    let end = length(call);
    splice(call, end..end, added)
}

/// The index that is the second argument, counted from the start.
fn from_start(call: &Call) -> Result<i64> {
    let index = call.index_or(1, -1)?;
    Ok(if index < 0 { index + length(call) as i64 } else { index })
}

fn insert(call: &mut Call) -> Outcome {
    let position = from_start(call)?.clamp(0, length(call) as i64) as usize;
    splice(call, position..position, vec![call.arguments[2].clone()])
}

fn pop_item(call: &mut Call) -> Outcome {
    let position = usize::try_from(from_start(call)?).unwrap_or(usize::MAX);
    let Some(item) = call.arguments[0].as_list().and_then(|list| list.get(position)) else {
        return Err(call.problem(&format!("finds no such item in a list of {}", length(call))));
    };
    splice(call, position..position + 1, Vec::new())?;
    Ok(item)
}

fn remove(call: &mut Call) -> Outcome {
    let position = position(call)?;
    splice(call, position..position + 1, Vec::new())
}

fn sort(call: &mut Call) -> Outcome {
    let items = call.items(0)?;
    let positions = call.run.sorted_positions(&items, direction(&call.arguments[1]))?;
    splice(call, 0..items.len(), arranged(&items, &positions))
}

fn reverse(call: &mut Call) -> Outcome {
    let mut items = call.items(0)?;
    items.reverse();
    splice(call, 0..items.len(), items)
}

fn update(call: &mut Call) -> Outcome {
    for (key, value) in given_entries(call, 1)? {
        call.run.spend(1)?;
        call.run.check_defined(&key)?;
        call.run.insert(&call.arguments[0], call.table(0)?, &key, value)?;
    }
    Ok(Value::NULL)
}

fn set_default(call: &mut Call) -> Outcome {
    if let Some(known) = call.run.item(&call.arguments[0], &call.arguments[1])? {
        return Ok(known);
    }
    let default = or_null(call, 2);
    call.run.insert(&call.arguments[0], call.table(0)?, &call.arguments[1], default.clone())?;
    Ok(default)
}

fn pop_entry(call: &mut Call) -> Outcome {
    match call.run.remove(&call.arguments[0], call.table(0)?, &call.arguments[1])? {
        Some(value) => Ok(value),
        None if call.arguments[2].is_absent() => {
            Err(call.expected("a key of the table", &call.arguments[1]))
        }
        None => Ok(call.arguments[2].clone()),
    }
}

fn clear_table(call: &mut Call) -> Outcome {
    for key in call.items(0)? {
        call.run.remove(&call.arguments[0], call.table(0)?, &key)?;
    }
    Ok(Value::NULL)
}
