//! A template's own errors and warnings.

use super::call::{Call, Outcome};
use crate::diagnostic::{Problem, Span};
use minijinja::Value;

pub(crate) fn fail(call: &mut Call) -> Outcome {
    Err(problem(call)?.into())
}

pub(crate) fn warn(call: &mut Call) -> Outcome {
    call.warn(problem(call)?, call.session.span(&call.arguments[1]))?;
    Ok(Value::from(""))
}

fn problem(call: &Call) -> Outcome<Problem> {
    let problem = Problem::new(call.text(0)?, Span::NONE);
    Ok(match call.session.place(&call.arguments[1]) {
        Some(place) if place.is_guess => problem.note("it is probably about this data", place.span),
        Some(place) => problem.note("it is about this data", place.span),
        None => problem,
    })
}
