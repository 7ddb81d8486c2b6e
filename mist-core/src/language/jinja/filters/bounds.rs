//! The `nesting` limit on what a template keeps in a namespace.

use super::call::{Call, Outcome, is_list};
use crate::diagnostic::Span;
use crate::language::jinja::data::original;
use minijinja::Value;
use minijinja::value::ValueKind;

/// The filter that [`guards`](crate::language::jinja::guards) call, with a number for their place.
pub(crate) const BOUNDED: &str = "_mist_bounded";

/// A list that grows in a loop would cost its whole length at every turn. So once a run has
/// looked at this many values, a place skips checks in proportion to the size of its last one.
const VALUES_IN_FULL: u64 = 100_000;
const VALUES_A_SKIP: u64 = 4;
/// The stack holds what so many turns can add.
const MOST_SKIPS: u64 = 250;

pub(crate) fn bounded(call: &mut Call) -> Outcome {
    let mut value = call.arguments.first().cloned().unwrap_or_default();
    if !is_made_here(&value) {
        return Ok(value);
    }
    let place = call.arguments.get(1).and_then(Value::as_usize).unwrap_or(0);
    if let Some(skips @ 1..) = call.session.state().run.skips.get_mut(&place) {
        *skips -= 1;
        return Ok(value);
    }
    // A slice of a slice is a chain that has no depth to see, and gets slower with each link.
    if value.kind() == ValueKind::Iterable {
        value = Value::from(call.items_of(&value)?);
    }
    let count = count_within(&value, 0, call)?;
    let run = &mut call.session.state().run;
    run.checked += count;
    if run.checked > VALUES_IN_FULL {
        run.skips.insert(place, MOST_SKIPS.min(count / VALUES_A_SKIP));
    }
    Ok(value)
}

/// A list or a table, but not one of the data, which is within the limit already.
fn is_made_here(value: &Value) -> bool {
    (is_list(value) || value.kind() == ValueKind::Map) && original(value).is_none()
}

fn count_within(value: &Value, depth: usize, call: &Call) -> Outcome<u64> {
    call.state.consume_fuel(1)?;
    if !is_made_here(value) {
        return Ok(1);
    }
    call.session.limits.nest(depth, Span::NONE)?;
    let Ok(items) = value.try_iter() else { return Ok(1) };
    let is_table = !is_list(value);
    let mut count = 1;
    for item in items {
        count += count_within(&item, depth + 1, call)?;
        if is_table {
            count += count_within(&value.get_item(&item)?, depth + 1, call)?;
        }
    }
    Ok(count)
}
