//! A filter, a test or an expression for each item of a list.

use super::call::{Call, Given};
use super::{Outcome, Role, Row, filter};
use crate::diagnostic::Result;
use crate::language::jinja::value::Value;

pub(super) const ROWS: &[Row] = &[
    filter(
        "map",
        &["list", "argument…", "name="],
        "Each item through the filter that the first argument names, with the other arguments. Or that `attribute=` of each, with an optional `default=`.",
        map,
    ),
    filter(
        "apply",
        &["list", "expression"],
        "The expression's value for each item, which it calls `it`. The expression is text, and sees the caller's names.",
        apply,
    ),
    filter(
        "select",
        &["list", "argument…", "name="],
        "The items that are true, or that pass the test that the first argument names",
        |call| select(call, None),
    ),
    filter("reject", &["list", "argument…", "name="], "The others", |call| select(call, None)),
    filter(
        "selectattr",
        &["list", "attribute", "argument…", "name="],
        "As `select`, by that attribute of each",
        select_by_attribute,
    ),
    filter(
        "rejectattr",
        &["list", "attribute", "argument…", "name="],
        "The others",
        select_by_attribute,
    ),
    filter(
        "default d",
        &["value?", "default_value?", "boolean?"],
        "The default for an undefined value, or with `boolean` for any false one",
        default,
    ),
    filter("bool", &["value?"], "Whether `if` takes it as true", |call| {
        Ok(Value::bool(call.flag(0)))
    }),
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
