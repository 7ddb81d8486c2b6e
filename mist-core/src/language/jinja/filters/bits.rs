//! Bit operations on whole numbers of up to 128 bits.

use super::call::{Call, Outcome};
use minijinja::Value;

pub(crate) fn combine(call: &mut Call, operation: fn(u128, u128) -> Option<u128>) -> Outcome {
    let left = operand(call, 0)?;
    let right = operand(call, 1)?;
    let Some(result) = operation(left, right) else {
        return Err(call.problem(&format!("of {left} by {right} does not fit 128 bits")).into());
    };
    Ok(i64::try_from(result).map_or(Value::from(result), Value::from))
}

fn operand(call: &Call, position: usize) -> Outcome<u128> {
    let value = &call.arguments[position];
    let whole = u128::try_from(value.clone()).ok().filter(|_| value.is_integer());
    whole.ok_or_else(|| call.expected("whole numbers from 0", value))
}

pub(crate) fn shift_left(bits: u128, places: u128) -> Option<u128> {
    let shifted = bits.checked_shl(places.try_into().ok()?)?;
    (shifted >> places == bits).then_some(shifted)
}

pub(crate) fn shift_right(bits: u128, places: u128) -> Option<u128> {
    bits.checked_shr(places.try_into().ok()?)
}
