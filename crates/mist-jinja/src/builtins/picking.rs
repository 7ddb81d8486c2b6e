//! A filter, a test or an expression for each item of a list.

use super::call::{Call, Given};
use super::{Builtin, Outcome, Role, filter};
use crate::value::Value;
use mist_base::diagnostic::Result;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "map",
        &["list", "argument…", "name="],
        "Applies a filter to each item of a list. The first argument is the filter's name, and \
         the others are passed to it. With `attribute=` instead, it returns that attribute of \
         each item, or `default=` where that is missing.",
        &[
            (r#"["a-b", "c-d"] | map("replace", "-", "_")"#, r#"["a_b", "c_d"]"#),
            (r#"[{"n": 1}, {}] | map(attribute="n", default=0)"#, "[1, 0]"),
        ],
        map,
    ),
    filter(
        "apply",
        &["list", "expression"],
        "Evaluates an expression for each item of a list, and returns the results. The expression \
         is a string, in which `it` is the item and the caller's variables are in scope.",
        &[(r#"[1, 2] | apply("it * 10")"#, "[10, 20]")],
        apply,
    ),
    filter(
        "select",
        &["list", "argument…", "name="],
        "Keeps the items of a list that pass a test. The first argument is the test's name, and \
         the others are passed to it. Without a test, it keeps the items that `if` treats as \
         true.",
        &[
            (r#"[1, 5, 9] | select("gt", 4)"#, "[5, 9]"),
            (r#"[0, 1, "", "a"] | select"#, r#"[1, "a"]"#),
        ],
        |call| select(call, None),
    ),
    filter(
        "reject",
        &["list", "argument…", "name="],
        "Drops the items of a list that pass a test. The first argument is the test's name, and \
         the others are passed to it. Without a test, it drops the items that `if` treats as \
         true.",
        &[(r#"[1, 5, 9] | reject("gt", 4)"#, "[1]")],
        |call| select(call, None),
    ),
    filter(
        "selectattr",
        &["list", "attribute", "argument…", "name="],
        "Keeps the items of a list whose `attribute` passes a test. The next argument is the \
         test's name, and the others are passed to it. Without a test, it keeps those whose \
         attribute `if` treats as true.",
        &[(r#"[{"n": 1}, {"n": 5}] | selectattr("n", "gt", 4)"#, r#"[{"n": 5}]"#)],
        select_by_attribute,
    ),
    filter(
        "rejectattr",
        &["list", "attribute", "argument…", "name="],
        "Drops the items of a list whose `attribute` passes a test. The next argument is the \
         test's name, and the others are passed to it. Without a test, it drops those whose \
         attribute `if` treats as true.",
        &[(r#"[{"n": 1}, {"n": 5}] | rejectattr("n", "gt", 4)"#, r#"[{"n": 1}]"#)],
        select_by_attribute,
    ),
    filter(
        "default d",
        &["value?", "default_value?", "boolean?"],
        "Replaces an undefined value with `default_value`, which is an empty string if left out. \
         If `boolean` is true, it also replaces any value that `if` treats as false.",
        &[("missing | default(8)", "8"), ("0 | default(8)", "0"), ("0 | default(8, true)", "8")],
        default,
    ),
    filter(
        "bool",
        &["value?"],
        "Converts a value to a boolean, as `if` does: `false`, null, zero, an undefined value and \
         an empty string, list or table are false, and all else is true.",
        &[(r#""false" | bool"#, "true"), ("[] | bool", "false")],
        |call| Ok(Value::bool(call.flag(0))),
    ),
];

fn default(call: &mut Call) -> Outcome {
    let [value, other, ..] = &call.arguments[..] else { return Ok(Value::ABSENT) };
    if !value.is_undefined() && (value.is_true() || !call.flag(2)) {
        return Ok(value.clone());
    }
    Ok(if other.is_absent() { Value::text("") } else { other.clone() })
}

/// The items, where Jinja2 takes any false value for none.
fn items(call: &Call) -> Result<Vec<Value>> {
    if call.is_jinja2() && !call.flag(0) { Ok(Vec::new()) } else { call.items(0) }
}

/// Calls the filter or test `meaning` with `item`, and the call's own arguments from `rest` on.
fn invoke(call: &mut Call, meaning: usize, item: Value, rest: usize) -> Outcome {
    let mut plain = Vec::with_capacity(4);
    plain.push(item);
    plain.extend_from_slice(&call.arguments[rest..]);
    call.host.invoke(meaning, Given { plain, named: call.named.clone() }, call.at)
}

fn find(call: &mut Call, role: Role, position: usize) -> Result<usize> {
    let name = call.str(position)?.to_owned();
    call.host.find(role, &name)
}

fn map(call: &mut Call) -> Outcome {
    let mut items = items(call)?;
    if call.arguments.len() > 1 {
        let filter = find(call, Role::Filter, 1)?;
        for item in &mut items {
            *item = invoke(call, filter, std::mem::replace(item, Value::NULL), 2)?;
        }
        return Ok(Value::list(items));
    }
    call.bind(&["list", "attribute", "default?"])?;
    let [_, path, default] = &call.arguments[..] else { return Ok(Value::ABSENT) };
    call.check_attribute(&items, path)?;
    let has_default =
        if call.is_jinja2() { !default.is_nothing() } else { !default.is_undefined() };
    for item in &mut items {
        *item = call.attribute(item, path)?;
        if has_default && item.is_undefined() {
            *item = default.clone();
        }
    }
    Ok(Value::list(items))
}

fn apply(call: &mut Call) -> Outcome {
    applied(call, &call.list(0)?).map(Value::list)
}

/// The values of the expression that is the second argument.
pub(super) fn applied(call: &mut Call, items: &[Value]) -> Result<Vec<Value>> {
    let expression = call.text(1)?;
    call.host.evaluate_each(expression.str(), items, call.at)
}

fn select_by_attribute(call: &mut Call) -> Outcome {
    select(call, Some(call.arguments[1].clone()))
}

fn select(call: &mut Call, path: Option<Value>) -> Outcome {
    let items = items(call)?;
    let position = 1 + usize::from(path.is_some());
    let has_test = call.arguments.get(position).is_some_and(|name| !name.is_nothing());
    let test = if has_test { Some(find(call, Role::Test, position)?) } else { None };
    let is_wanted = call.name.starts_with("select");
    if let Some(path) = &path {
        call.check_attribute(&items, path)?;
    }
    let mut kept = Vec::new();
    for item in items {
        let mut verdict = match &path {
            Some(path) => call.attribute(&item, path)?,
            None => item.clone(),
        };
        if let Some(test) = test {
            verdict = invoke(call, test, verdict, position + 1)?;
        }
        if call.run.is_true(&verdict)? == is_wanted {
            kept.push(item);
        }
    }
    Ok(Value::list(kept))
}
