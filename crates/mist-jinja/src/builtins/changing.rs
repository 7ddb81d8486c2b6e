//! The methods that change a list or a table, for all that hold it.

use super::call::Call;
use super::lists::position;
use super::ordering::{arranged, direction};
use super::tables::{given_entries, or_null};
use super::{Builtin, Outcome, method};
use crate::value::{List, Value};
use mist_base::diagnostic::Result;
use std::ops::Range;

pub(super) const BUILTINS: &[Builtin] = &[
    method(
        "append",
        &["list", "item"],
        "Adds `item` to the end of the list, in place.",
        &[("{% set xs = [1] %}{% do xs.append([2]) %}{{ xs }}", "[1, [2]]")],
        |call| add(call, vec![call.arguments[1].clone()]),
    ),
    method(
        "extend",
        &["list", "items"],
        "Adds each of `items` to the end of the list, in place.",
        &[("{% set xs = [1] %}{% do xs.extend([2, 3]) %}{{ xs }}", "[1, 2, 3]")],
        |call| add(call, call.items(1)?),
    ),
    method(
        "insert",
        &["list", "index", "item"],
        "Inserts `item` into the list before `index`, in place. A negative index counts from the \
         end.",
        &[("{% set xs = [7, 8] %}{% do xs.insert(1, 0) %}{{ xs }}", "[7, 0, 8]")],
        insert,
    ),
    method(
        "pop",
        &["list", "index?"],
        "Removes the last item of the list, or the one at `index`, and returns it. It is an error \
         if there is no such item.",
        &[("{% set xs = [7, 8, 9] %}{{ [xs.pop(), xs.pop(0), xs] }}", "[9, 7, [8]]")],
        pop_item,
    ),
    method(
        "remove",
        &["list", "item"],
        "Removes the first item that is equal to `item` from the list, in place. It is an error \
         if there is none.",
        &[("{% set xs = [7, 8, 7] %}{% do xs.remove(7) %}{{ xs }}", "[8, 7]")],
        remove,
    ),
    method(
        "sort",
        &["list", "reverse?"],
        "Sorts the list in place, in ascending order, or descending if `reverse` is true. Strings \
         are compared case-sensitively.",
        &[(r#"{% set xs = ["a", "c", "B"] %}{% do xs.sort() %}{{ xs }}"#, r#"["B", "a", "c"]"#)],
        sort,
    ),
    method(
        "reverse",
        &["list"],
        "Reverses the order of the list's items, in place.",
        &[("{% set xs = [1, 3, 2] %}{% do xs.reverse() %}{{ xs }}", "[2, 3, 1]")],
        reverse,
    ),
    method(
        "clear",
        &["list"],
        "Removes all items from the list, in place.",
        &[("{% set xs = [1, 2] %}{% do xs.clear() %}{{ xs }}", "[]")],
        |call| splice(call, 0..length(call), Vec::new()),
    ),
    method(
        "update",
        &["table", "other…", "name="],
        "Inserts into the table, in place, the entries of another table or a list of pairs, and \
         the named arguments. They replace the values of existing keys.",
        &[(
            r#"{% set t = {"a": 1} %}{% do t.update({"a": 2}, b=3) %}{{ t }}"#,
            r#"{"a": 2, "b": 3}"#,
        )],
        update,
    ),
    method(
        "setdefault",
        &["table", "key", "default?"],
        "Returns the table's value for `key`, after inserting `default` (null if left out) if the \
         key is missing.",
        &[(
            r#"{% set t = {"a": 1} %}{{ [t.setdefault("a", 0), t.setdefault("b", 2), t] }}"#,
            r#"[1, 2, {"a": 1, "b": 2}]"#,
        )],
        set_default,
    ),
    method(
        "pop",
        &["table", "key", "default?"],
        "Removes `key` from the table and returns its value. If the key is missing, the result is \
         `default`, or an error without one.",
        &[(
            r#"{% set t = {"a": 1, "b": 2} %}{{ [t.pop("a"), t.pop("c", 0), t] }}"#,
            r#"[1, 0, {"b": 2}]"#,
        )],
        pop_entry,
    ),
    method(
        "clear",
        &["table"],
        "Removes all entries from the table, in place.",
        &[(r#"{% set t = {"a": 1} %}{% do t.clear() %}{{ t }}"#, "{}")],
        clear_table,
    ),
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
