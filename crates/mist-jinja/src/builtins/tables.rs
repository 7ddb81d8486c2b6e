//! Filters, methods and functions that read and create tables.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter, function, method};
use crate::value::{
    FailedLookup, JinjaKind, JinjaList, JinjaValue, OwnedTable, TableKind, ViewKind,
};
use mist_base::diagnostic::Result;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "items",
        &["table"],
        "Returns the `(key, value)` pairs of a table, in the table's order.",
        &[(r#"{"b": 1, "a": 2} | items"#, r#"[("b", 1), ("a", 2)]"#)],
        |call| table_view(call, ViewKind::Pairs),
    ),
    method(
        "items",
        &["table"],
        "Returns the `(key, value)` pairs of the table, in the table's order.",
        &[(r#"{"b": 1, "a": 2}.items()"#, r#"[("b", 1), ("a", 2)]"#)],
        |call| table_view(call, ViewKind::Pairs),
    ),
    method(
        "keys",
        &["table"],
        "Returns the keys of the table, in the table's order.",
        &[(r#"{"b": 1, "a": 2}.keys()"#, r#"["b", "a"]"#)],
        |call| table_view(call, ViewKind::Keys),
    ),
    method(
        "values",
        &["table"],
        "Returns the values of the table, in the table's order.",
        &[(r#"{"b": 1, "a": 2}.values()"#, "[1, 2]")],
        |call| table_view(call, ViewKind::Values),
    ),
    filter(
        "entries",
        &["table"],
        "Returns the entries of a table as a list of tables, each with the keys `key` and \
         `value`.",
        &[(r#"{"a": 1} | entries"#, r#"[{"key": "a", "value": 1}]"#)],
        entries,
    ),
    method(
        "get",
        &["table", "key?", "default?"],
        "Returns the table's value for `key`. If there is none, it returns `default`, or null \
         without one.",
        &[
            (r#"{"a": 1}.get("a", 0)"#, "1"),
            (r#"{"a": 1}.get("b", 0)"#, "0"),
            (r#"{"a": 1}.get("b")"#, "none"),
        ],
        get,
    ),
    filter(
        "attr",
        &["value", "name"],
        "Looks up `name` in a value, as `value[name]` does. The result is undefined if there is \
         no such key.",
        &[(r#"{"a": 1, "b": 2} | attr("b")"#, "2")],
        attribute,
    ),
    filter(
        "to_table",
        &["pairs"],
        "Makes a table from a list of `[key, value]` pairs. If a key is repeated, its last value \
         wins.",
        &[(r#"[["a", 1], ["b", 2], ["a", 3]] | to_table"#, r#"{"a": 3, "b": 2}"#)],
        to_table,
    ),
    method(
        "copy",
        &["table"],
        "Returns a shallow copy of the table, which can be changed without changing the original.",
        &[(
            r#"{% set a = {"x": 1} %}{% set b = a.copy() %}{% do a.clear() %}{{ [a, b] }}"#,
            r#"[{}, {"x": 1}]"#,
        )],
        |call| table_from_arguments(call, call.table(0)?.kind()),
    ),
    function(
        "dict",
        &["table…", "name="],
        "Makes a new table from another table or a list of pairs, if one is given, and from the \
         named arguments.",
        &[(r#"dict({"a": 1, "b": 2}, b=3)"#, r#"{"a": 1, "b": 3}"#)],
        |call| table_from_arguments(call, TableKind::Plain),
    ),
    function(
        "namespace",
        &["table…", "name="],
        "Makes an object whose attributes `set` can assign, so that a value outlives an iteration \
         of a loop. The attributes start as the entries of a table, if one is given, and the \
         named arguments.",
        &[(
            "{% set ns = namespace(n=1) %}{% for x in [2, 3] %}{% set ns.n = ns.n + x %}{% \
                 endfor %}{{ ns.n }}",
            "6",
        )],
        |call| table_from_arguments(call, TableKind::Namespace),
    ),
];

fn table_view(call: &BuiltinCall, part: ViewKind) -> BuiltinResult {
    if call.arguments[0].is_undefined() {
        return Ok(JinjaValue::list(Vec::new()));
    }
    Ok(JinjaValue::new(JinjaKind::List(JinjaList::view_of_table(call.table(0)?, part))))
}

fn entries(call: &mut BuiltinCall) -> BuiltinResult {
    let mut records = Vec::new();
    if call.arguments[0].is_undefined() {
        return Ok(JinjaValue::list(records));
    }
    let names = [JinjaValue::from_str("key"), JinjaValue::from_str("value")];
    call.reserve_items(4 * call.table(0)?.len())?;
    for (key, value) in call.table(0)?.to_vec() {
        call.runtime.spend(2)?;
        let span = key.span;
        let record = OwnedTable::new(TableKind::Plain);
        record.set_field(&names[0], key);
        record.set_field(&names[1], value);
        records.push(JinjaValue::table(record).with_span(span));
    }
    Ok(JinjaValue::list(records))
}

/// Returns the argument at `index`, or null if it was omitted.
pub(super) fn argument_or_null(call: &BuiltinCall, index: usize) -> JinjaValue {
    Some(&call.arguments[index])
        .filter(|value| !value.is_omitted())
        .cloned()
        .unwrap_or(JinjaValue::NULL)
}

fn get(call: &mut BuiltinCall) -> BuiltinResult {
    let found = call.runtime.item(&call.arguments[0], &call.arguments[1])?;
    Ok(found.unwrap_or_else(|| argument_or_null(call, 2)).or_span(call.arguments[1].span))
}

fn attribute(call: &mut BuiltinCall) -> BuiltinResult {
    // In Python, the keys of a dict are not attributes, so Jinja2's `attr` does not find them.
    let is_dict =
        call.table(0).is_ok_and(|table| matches!(table.kind(), TableKind::Plain | TableKind::Data));
    let found = call.runtime.item(&call.arguments[0], &call.arguments[1])?;
    if is_dict && call.is_jinja2() {
        return Ok(JinjaValue::not_found());
    }
    let [container, key] = [0, 1].map(|index| Some(call.arguments[index].clone()));
    let missing = || JinjaValue::undefined(FailedLookup::new(None, key, container));
    Ok(found.map_or_else(missing, |found| found.or_span(call.arguments[1].span)))
}

fn to_pairs(call: &BuiltinCall, items: Vec<JinjaValue>) -> Result<Vec<(JinjaValue, JinjaValue)>> {
    call.reserve_items(items.len())?;
    let mut pairs = Vec::with_capacity(items.len());
    for item in items {
        let pair = item.as_list().filter(|pair| pair.len() == 2);
        let pair = pair.and_then(|pair| pair.get(0).zip(pair.get(1)));
        pairs.push(pair.ok_or_else(|| call.type_error("pairs of a key and a value", &item))?);
    }
    Ok(pairs)
}

/// Collects the entries of the table or the list of pairs at argument `index`, if there is one,
/// followed by the named arguments.
pub(super) fn entries_from_arguments(
    call: &BuiltinCall,
    index: usize,
) -> Result<Vec<(JinjaValue, JinjaValue)>> {
    let mut entries = match &call.arguments[index..] {
        [] => Vec::new(),
        [JinjaValue { kind: JinjaKind::Table(table), .. }] => {
            call.reserve_items(2 * table.len())?;
            table.to_vec()
        }
        [_] => to_pairs(call, call.list(index)?)?,
        _ => return Err(call.error("takes at most one table")),
    };
    entries.append(&mut call.named.clone());
    Ok(entries)
}

fn table_from_entries(
    call: &BuiltinCall,
    entries: Vec<(JinjaValue, JinjaValue)>,
    kind: TableKind,
) -> BuiltinResult {
    let table = OwnedTable::new(kind);
    for (key, value) in entries {
        call.runtime.spend(1)?;
        table.set(call.runtime.table_key(&key, kind)?, &key, value);
    }
    Ok(JinjaValue::table(table))
}

fn to_table(call: &mut BuiltinCall) -> BuiltinResult {
    table_from_entries(call, to_pairs(call, call.list(0)?)?, TableKind::Plain)
}

fn table_from_arguments(call: &BuiltinCall, kind: TableKind) -> BuiltinResult {
    table_from_entries(call, entries_from_arguments(call, 0)?, kind)
}
