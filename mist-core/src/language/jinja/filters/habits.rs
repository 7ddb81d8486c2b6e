//! Warnings for the built-in filters that would lose data without a word.

use super::call::{Call, Outcome, attribute, is_list, part_of};
use crate::diagnostic::{Problem, Span, nearest};
use crate::language::jinja::explain::shortened;
use minijinja::Value;
use minijinja::value::ValueKind;
use std::collections::HashMap;

/// So many records are searched for a near name.
const SAMPLE: usize = 200;

pub(crate) fn map(call: &mut Call) -> Outcome {
    if let Some(name) = positional(call).as_str() {
        check_filter(call, name)?;
    }
    checked(call, &named(call, "attribute"))?;
    call.built_in()
}

pub(crate) fn sort(call: &mut Call) -> Outcome {
    for path in named(call, "attribute").as_str().unwrap_or_default().split(',') {
        checked(call, &Value::from(path.trim()))?;
    }
    call.built_in()
}

pub(crate) fn select(call: &mut Call) -> Outcome {
    checked(call, &positional(call))?;
    call.built_in()
}

pub(crate) fn unique(call: &mut Call) -> Outcome {
    merging(call, &named(call, "attribute"))
}

pub(crate) fn groupby(call: &mut Call) -> Outcome {
    let first = positional(call);
    merging(call, &if first.is_undefined() { named(call, "attribute") } else { first })
}

/// The first argument in brackets, unless it has a name.
fn positional(call: &Call) -> Value {
    call.arguments.get(1).filter(|value| !value.is_kwargs()).cloned().unwrap_or_default()
}

fn named(call: &Call, name: &str) -> Value {
    let named = call.arguments.last().filter(|last| last.is_kwargs());
    named.and_then(|named| named.get_attr(name).ok()).unwrap_or_default()
}

pub(crate) fn check_filter(call: &Call, name: &str) -> Outcome<()> {
    if minijinja::tests::is_filter(call.state, name) {
        return Ok(());
    }
    let problem = Problem::new(format!("unknown filter `{}`", shortened(name)), Span::NONE);
    Err(match nearest(name, &super::names(&call.session.filters)) {
        Some(near) => problem.help(format!("did you mean `{near}`?")).into(),
        None => problem.into(),
    })
}

fn checked(call: &Call, path: &Value) -> Outcome<()> {
    let Some(list) = call.arguments.first() else { return Ok(()) };
    call.check_defined(list)?;
    if !is_list(list) || path.as_str().is_none_or(str::is_empty) {
        return Ok(());
    }
    // As a rule the first record has it, and the list need not be gone through twice.
    if list.try_iter()?.next().is_none_or(|first| !attribute(&first, path).is_undefined()) {
        return Ok(());
    }
    check_attribute(call, &call.items_of(list)?, path)
}

/// Warns of an attribute that no record has, where one has a near name.
pub(crate) fn check_attribute(call: &Call, records: &[Value], path: &Value) -> Outcome<()> {
    let Some(spelled) = path.as_str() else { return Ok(()) };
    if records.iter().any(|record| !attribute(record, path).is_undefined()) {
        return Ok(());
    }
    let mut reached = records.to_vec();
    for part in spelled.split('.') {
        let mut next: Vec<Value> = reached.iter().map(|value| part_of(value, part)).collect();
        next.retain(|value| !value.is_undefined());
        if next.is_empty() {
            let Some(near) = near_key(part, &reached)? else { break };
            let problem = call.problem(&format!("finds `{}` in no record", shortened(spelled)));
            return call.warn(problem.help(format!("did you mean `{near}`?")), Span::NONE);
        }
        reached = next;
    }
    Ok(())
}

fn near_key(wanted: &str, records: &[Value]) -> Outcome<Option<String>> {
    let mut keys = Vec::new();
    for record in records.iter().take(SAMPLE).filter(|record| record.kind() == ValueKind::Map) {
        for key in record.try_iter()?.take(SAMPLE) {
            if !keys.contains(&key) && keys.len() < SAMPLE {
                keys.push(key);
            }
        }
    }
    let keys: Vec<&str> = keys.iter().filter_map(Value::as_str).collect();
    Ok(nearest(wanted, &keys).map(str::to_owned))
}

fn merging(call: &mut Call, path: &Value) -> Outcome {
    let Some(list) = call.arguments.first() else { return call.built_in() };
    call.check_defined(list)?;
    let records = if is_list(list) { call.items_of(list)? } else { Vec::new() };
    call.state.consume_fuel(records.len() as u64 * u64::from(records.len().max(1).ilog2()))?;
    check_attribute(call, &records, path)?;
    if named(call, "case_sensitive").is_undefined() {
        check_letter_case(call, &records, path)?;
    }
    call.built_in()
}

fn check_letter_case(call: &Call, records: &[Value], path: &Value) -> Outcome<()> {
    let mut seen: HashMap<String, Value> = HashMap::new();
    for record in records {
        let key = if path.is_undefined() { record.clone() } else { attribute(record, path) };
        let Some(text) = key.as_str() else { continue };
        let first = seen.entry(text.to_lowercase()).or_insert_with(|| key.clone());
        if let Some(other) = first.as_str().filter(|other| *other != text) {
            let what =
                format!("takes {:?} and {:?} for the same", shortened(other), shortened(text));
            let at = call.session.span(&key);
            let problem = call.problem(&what).note("one is here", call.session.span(first));
            let help = "say `case_sensitive=true` to keep them apart, or `false` to merge them";
            return call.warn(problem.note("and the other here", at).help(help), at);
        }
    }
    Ok(())
}
