//! Filters that apply a filter, test or expression to each item of a list, and `default` and
//! `bool`.

use super::call::{BuiltinCall, BuiltinResult, CallArguments, CallRole};
use super::definition::{Builtin, filter};
use crate::value::JinjaValue;
use mist_base::diagnostic::Result;
use mist_base::span::Span;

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
        |call| {
            call.host.mistakes().check_condition(&call.arguments[0], call.at);
            Ok(JinjaValue::bool(call.flag(0)))
        },
    ),
];

fn default(call: &mut BuiltinCall) -> BuiltinResult {
    let [value, other, ..] = &call.arguments[..] else { return Ok(JinjaValue::OMITTED) };
    if !value.is_undefined() && (value.is_truthy() || !call.flag(2)) {
        return Ok(value.clone());
    }
    Ok(if other.is_omitted() { JinjaValue::from_str("") } else { other.clone() })
}

/// Returns the items of the filter's input. As in Jinja2, the dialect `jinja2` treats any false
/// value as an empty list.
fn input_items(call: &BuiltinCall) -> Result<Vec<JinjaValue>> {
    if call.is_jinja2() && !call.flag(0) { Ok(Vec::new()) } else { call.items(0) }
}

/// Calls the filter or test `callable_id` with `item`, followed by this call's own arguments from
/// index `rest` on.
fn invoke_on_item(
    call: &mut BuiltinCall,
    callable_id: usize,
    item: JinjaValue,
    rest: usize,
) -> BuiltinResult {
    let mut positional = call.host.empty_arguments();
    positional.push(item);
    positional.extend_from_slice(&call.arguments[rest..]);
    call.host.invoke(callable_id, CallArguments { positional, named: call.named.clone() }, call.at)
}

fn resolve_named_callable(call: &mut BuiltinCall, role: CallRole, index: usize) -> Result<usize> {
    let name = call.str(index)?.to_owned();
    call.host.resolve(role, &name)
}

fn map(call: &mut BuiltinCall) -> BuiltinResult {
    let mut items = input_items(call)?;
    if call.arguments.len() > 1 {
        let filter = resolve_named_callable(call, CallRole::Filter, 1)?;
        for item in &mut items {
            *item = invoke_on_item(call, filter, std::mem::replace(item, JinjaValue::NULL), 2)?;
        }
        return Ok(JinjaValue::list(items));
    }
    call.bind_parameters(&["list", "attribute", "default?"])?;
    let [_, path, default] = &call.arguments[..] else { return Ok(JinjaValue::OMITTED) };
    call.warn_of_misspelled_attribute(&items, path)?;
    let has_default =
        if call.is_jinja2() { !default.is_null_or_undefined() } else { !default.is_undefined() };
    for item in &mut items {
        *item = call.attribute(item, path)?;
        if has_default && item.is_undefined() {
            *item = default.clone();
        }
    }
    Ok(JinjaValue::list(items))
}

fn apply(call: &mut BuiltinCall) -> BuiltinResult {
    evaluate_for_each_item(call, &call.list(0)?).map(JinjaValue::list)
}

/// Evaluates the expression in the filter's argument for each of `items`.
pub(super) fn evaluate_for_each_item(
    call: &mut BuiltinCall,
    items: &[JinjaValue],
) -> Result<Vec<JinjaValue>> {
    let expression = call.string(1)?;
    call.host.evaluate_each(expression.str_or_empty(), items, call.at)
}

fn select_by_attribute(call: &mut BuiltinCall) -> BuiltinResult {
    select(call, Some(call.arguments[1].clone()))
}

fn select(call: &mut BuiltinCall, path: Option<JinjaValue>) -> BuiltinResult {
    let items = input_items(call)?;
    let index = 1 + usize::from(path.is_some());
    let has_test = call.arguments.get(index).is_some_and(|name| !name.is_null_or_undefined());
    let test =
        if has_test { Some(resolve_named_callable(call, CallRole::Test, index)?) } else { None };
    let is_wanted = call.name.starts_with("select");
    if let Some(path) = &path {
        call.warn_of_misspelled_attribute(&items, path)?;
    }
    let mut kept = Vec::new();
    for item in items {
        let mut result = match &path {
            Some(path) => call.attribute(&item, path)?,
            None => item.clone(),
        };
        if let Some(test) = test {
            result = invoke_on_item(call, test, result, index + 1)?;
        } else {
            call.host.mistakes().check_condition(&result, call.at);
        }
        if call.runtime.is_truthy(&result)? == is_wanted {
            // A test against a value, as in `selectattr("id", "eq", row.kind)`, is a lookup.
            kept.push(match call.arguments.get(index + 1) {
                Some(key) => call.runtime.found_by_key(item, Span::NONE, key),
                None => item,
            });
        }
    }
    Ok(JinjaValue::list(kept))
}
