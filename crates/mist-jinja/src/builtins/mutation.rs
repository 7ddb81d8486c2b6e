//! The methods that change a list or a table in place. Every reference to it sees the change.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, method};
use super::lists::index_of_item;
use super::sorting::{in_index_order, sort_order};
use super::tables::{argument_or_null, entries_from_arguments};
use crate::runtime::sorted_indexes;
use crate::value::{JinjaList, JinjaValue};
use mist_base::diagnostic::Result;
use std::ops::Range;

pub(super) const BUILTINS: &[Builtin] = &[
    method(
        "append",
        &["list", "item"],
        "Adds `item` to the end of the list, in place.",
        &[("{% set xs = [1] %}{% do xs.append([2]) %}{{ xs }}", "[1, [2]]")],
        |call| append_all(call, vec![call.arguments[1].clone()]),
    ),
    method(
        "extend",
        &["list", "items"],
        "Adds each of `items` to the end of the list, in place.",
        &[("{% set xs = [1] %}{% do xs.extend([2, 3]) %}{{ xs }}", "[1, 2, 3]")],
        |call| append_all(call, call.items(1)?),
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
        |call| splice(call, 0..list_length(call), Vec::new()),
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

fn list_length(call: &BuiltinCall) -> usize {
    call.arguments[0].as_list().map_or(0, JinjaList::len)
}

fn splice(call: &BuiltinCall, range: Range<usize>, added: Vec<JinjaValue>) -> BuiltinResult {
    call.runtime.mutable_list(&call.arguments[0], &added)?.splice(range.start, range.end, added);
    Ok(JinjaValue::NULL)
}

fn append_all(call: &BuiltinCall, added: Vec<JinjaValue>) -> BuiltinResult {
    let end = list_length(call);
    splice(call, end..end, added)
}

/// Returns the method's `index` argument counted from the start of the list. Without one, returns
/// the last index.
fn index_from_start(call: &BuiltinCall) -> Result<i64> {
    let index = call.index_or(1, -1)?;
    Ok(if index < 0 { index + list_length(call) as i64 } else { index })
}

fn insert(call: &mut BuiltinCall) -> BuiltinResult {
    let index = index_from_start(call)?.clamp(0, list_length(call) as i64) as usize;
    splice(call, index..index, vec![call.arguments[2].clone()])
}

fn pop_item(call: &mut BuiltinCall) -> BuiltinResult {
    let index = usize::try_from(index_from_start(call)?).unwrap_or(usize::MAX);
    let Some(item) = call.arguments[0].as_list().and_then(|list| list.get(index)) else {
        return Err(call.error(&format!("finds no such item in a list of {}", list_length(call))));
    };
    splice(call, index..index + 1, Vec::new())?;
    Ok(item)
}

fn remove(call: &mut BuiltinCall) -> BuiltinResult {
    let index = index_of_item(call)?;
    splice(call, index..index + 1, Vec::new())
}

fn sort(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.items(0)?;
    let indexes = sorted_indexes(call.runtime, &items, sort_order(&call.arguments[1]))?;
    splice(call, 0..items.len(), in_index_order(&items, &indexes))
}

fn reverse(call: &mut BuiltinCall) -> BuiltinResult {
    let mut items = call.items(0)?;
    items.reverse();
    splice(call, 0..items.len(), items)
}

fn update(call: &mut BuiltinCall) -> BuiltinResult {
    for (key, value) in entries_from_arguments(call, 1)? {
        call.runtime.spend(1)?;
        call.runtime.check_defined(&key)?;
        call.runtime.insert_entry(&call.arguments[0], call.table(0)?, &key, value)?;
    }
    Ok(JinjaValue::NULL)
}

fn set_default(call: &mut BuiltinCall) -> BuiltinResult {
    if let Some(known) = call.runtime.item(&call.arguments[0], &call.arguments[1])? {
        return Ok(known);
    }
    let default = argument_or_null(call, 2);
    call.runtime.insert_entry(
        &call.arguments[0],
        call.table(0)?,
        &call.arguments[1],
        default.clone(),
    )?;
    Ok(default)
}

fn pop_entry(call: &mut BuiltinCall) -> BuiltinResult {
    match call.runtime.remove_entry(&call.arguments[0], call.table(0)?, &call.arguments[1])? {
        Some(value) => Ok(value),
        None if call.arguments[2].is_omitted() => {
            Err(call.type_error("a key of the table", &call.arguments[1]))
        }
        None => Ok(call.arguments[2].clone()),
    }
}

fn clear_table(call: &mut BuiltinCall) -> BuiltinResult {
    for key in call.items(0)? {
        call.runtime.remove_entry(&call.arguments[0], call.table(0)?, &key)?;
    }
    Ok(JinjaValue::NULL)
}
