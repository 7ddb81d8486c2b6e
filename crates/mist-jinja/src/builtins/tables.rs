//! Reading and making tables.

use super::call::Call;
use super::{Builtin, Outcome, filter, function, method};
use crate::value::{Entries, Flavour, Kind, List, Part, Value};
use mist_base::diagnostic::Result;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "items",
        &["table"],
        "Returns the `(key, value)` pairs of a table, in the table's order.",
        &[(r#"{"b": 1, "a": 2} | items"#, r#"[("b", 1), ("a", 2)]"#)],
        |call| view(call, Part::Pairs),
    ),
    method(
        "items",
        &["table"],
        "Returns the `(key, value)` pairs of the table, in the table's order.",
        &[(r#"{"b": 1, "a": 2}.items()"#, r#"[("b", 1), ("a", 2)]"#)],
        |call| view(call, Part::Pairs),
    ),
    method(
        "keys",
        &["table"],
        "Returns the keys of the table, in the table's order.",
        &[(r#"{"b": 1, "a": 2}.keys()"#, r#"["b", "a"]"#)],
        |call| view(call, Part::Keys),
    ),
    method(
        "values",
        &["table"],
        "Returns the values of the table, in the table's order.",
        &[(r#"{"b": 1, "a": 2}.values()"#, "[1, 2]")],
        |call| view(call, Part::Values),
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
        |call| make(call, call.table(0)?.flavour()),
    ),
    function(
        "dict",
        &["table…", "name="],
        "Makes a new table from another table or a list of pairs, if one is given, and from the \
         named arguments.",
        &[(r#"dict({"a": 1, "b": 2}, b=3)"#, r#"{"a": 1, "b": 3}"#)],
        |call| make(call, Flavour::Plain),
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
        |call| make(call, Flavour::Namespace),
    ),
];

fn view(call: &Call, part: Part) -> Outcome {
    if call.arguments[0].is_undefined() {
        return Ok(Value::list(Vec::new()));
    }
    Ok(Value::new(Kind::List(List::of_table(call.table(0)?, part))))
}

fn entries(call: &mut Call) -> Outcome {
    let mut records = Vec::new();
    if call.arguments[0].is_undefined() {
        return Ok(Value::list(records));
    }
    let names = [Value::text("key"), Value::text("value")];
    for (key, value) in call.table(0)?.to_vec() {
        call.run.spend(2)?;
        let place = key.place;
        let record = Entries::new(Flavour::Plain);
        record.set_field(&names[0], key);
        record.set_field(&names[1], value);
        records.push(Value::table(record).at(place));
    }
    Ok(Value::list(records))
}

/// The argument at `position`, or null where it was left out.
pub(super) fn or_null(call: &Call, position: usize) -> Value {
    Some(&call.arguments[position])
        .filter(|value| !value.is_absent())
        .cloned()
        .unwrap_or(Value::NULL)
}

fn get(call: &mut Call) -> Outcome {
    let found = call.run.item(&call.arguments[0], &call.arguments[1])?;
    Ok(found.unwrap_or_else(|| or_null(call, 2)))
}

fn attribute(call: &mut Call) -> Outcome {
    // In Python a key is no attribute.
    let is_dict =
        call.table(0).is_ok_and(|table| matches!(table.flavour(), Flavour::Plain | Flavour::Data));
    let found = call.run.item(&call.arguments[0], &call.arguments[1])?;
    Ok(found.filter(|_| !(is_dict && call.is_jinja2())).unwrap_or_else(Value::missing))
}

fn pairs(call: &Call, items: Vec<Value>) -> Result<Vec<(Value, Value)>> {
    let mut pairs = Vec::new();
    for item in items {
        let pair = item.as_list().filter(|pair| pair.len() == 2);
        let pair = pair.and_then(|pair| pair.get(0).zip(pair.get(1)));
        pairs.push(pair.ok_or_else(|| call.expected("pairs of a key and a value", &item))?);
    }
    Ok(pairs)
}

/// The entries of the table or the pairs at `position`, if any, and then the named arguments.
pub(super) fn given_entries(call: &Call, position: usize) -> Result<Vec<(Value, Value)>> {
    let mut entries = match &call.arguments[position..] {
        [] => Vec::new(),
        [Value { kind: Kind::Table(table), .. }] => table.to_vec(),
        [_] => pairs(call, call.list(position)?)?,
        _ => return Err(call.problem("takes at most one table")),
    };
    entries.append(&mut call.named.clone());
    Ok(entries)
}

fn table_of(call: &Call, entries: Vec<(Value, Value)>, flavour: Flavour) -> Outcome {
    let table = Entries::new(flavour);
    for (key, value) in entries {
        call.run.spend(1)?;
        table.set(call.run.key(&key, flavour)?, &key, value);
    }
    Ok(Value::table(table))
}

fn to_table(call: &mut Call) -> Outcome {
    table_of(call, pairs(call, call.list(0)?)?, Flavour::Plain)
}

fn make(call: &Call, flavour: Flavour) -> Outcome {
    table_of(call, given_entries(call, 0)?, flavour)
}
