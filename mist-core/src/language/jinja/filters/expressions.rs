//! Expressions that are given as text. MiniJinja runs each with a full tank of its own, so its
//! use of fuel is measured, and then charged to the caller.

use super::call::{Call, Outcome};
use crate::diagnostic::{Files, Limit, Span};
use crate::language::jinja::explain::{describe, shortened};
use crate::language::jinja::library::Library;
use crate::language::jinja::scan;
use crate::language::jinja::scan::TokenKind;
use crate::language::jinja::session::Session;
use crate::source::sorted_positions;
use minijinja::{Error, ErrorKind, Expression, Value};

pub(crate) const MEASURE: &str = "_mist_measure";
/// What goes before and after an expression that [`evaluate`] is to run.
pub(crate) const MEASURED: (&str, &str) = ("(", ")|_mist_measure");

const MOST_NESTED: usize = 8;

pub(crate) fn measure(call: &mut Call) -> Outcome {
    let value = call.arguments.first().cloned().unwrap_or_default();
    call.check_defined(&value)?;
    call.session.state().run.spent = call.state.fuel_levels().map_or(0, |(spent, _)| spent);
    Ok(value)
}

/// The value, and the fuel that it took.
pub(crate) fn evaluate(
    expression: &Expression,
    scope: Value,
    session: &Session,
) -> Outcome<(Value, u64)> {
    let value = expression.eval(scope)?;
    Ok((value, session.state().run.spent))
}

pub(crate) fn apply(call: &mut Call) -> Outcome {
    Ok(Value::from(values(call, &call.list(0)?)?))
}

pub(crate) fn sort_by(call: &mut Call) -> Outcome {
    let items = call.list(0)?;
    let keys = values(call, &items)?;
    call.state.consume_fuel(items.len() as u64 * u64::from(items.len().max(1).ilog2()))?;
    let mut sorted = Vec::new();
    for position in sorted_positions(items.len(), &|a, b| keys[a].cmp(&keys[b])) {
        sorted.push(items[position].clone());
    }
    Ok(Value::from(sorted))
}

fn values(call: &Call, items: &[Value]) -> Outcome<Vec<Value>> {
    if call.session.state().run.expressions == MOST_NESTED {
        let problem =
            call.session.limits.exceeded(Limit::CallDepth, "expressions go too deep", Span::NONE);
        return Err(problem
            .help(format!("whatever the limit, only {MOST_NESTED} can nest"))
            .into());
    }
    call.session.state().run.expressions += 1;
    let values = evaluate_each(call, items);
    call.session.state().run.expressions -= 1;
    values
}

fn evaluate_each(call: &Call, items: &[Value]) -> Outcome<Vec<Value>> {
    let text = call.text(1)?;
    call.state.consume_fuel(text.len() as u64)?;
    let source = Files::default().add(String::new(), text.to_string());
    let nesting = Library::empty().set_expression(&source, &call.session.limits);
    nesting.map_err(|problem| problem.moved_to(Span::NONE))?;
    let environment = call.state.env();
    let compile = |text: String| environment.compile_expression_owned(text);
    let expression = compile(text.to_string())
        .and_then(|_| compile([MEASURED.0, &text, MEASURED.1].concat()))
        .map_err(|error| outward(call, &error, &text, Span::NONE))?;
    let mut names = vec![("it", Value::UNDEFINED)];
    for token in &scan::expression(&text)[0].tokens {
        let word = token.of(&text);
        if token.kind == TokenKind::Word && word != "it" {
            names.extend(call.state.lookup(word).map(|value| (word, value)));
        }
    }
    let mut values = Vec::with_capacity(items.len());
    for item in items {
        names[0].1 = item.clone();
        let (value, spent) = evaluate(&expression, Value::from_pairs(names.clone()), call.session)
            .map_err(|error| outward(call, &error, &text, call.session.span(item)))?;
        call.state.consume_fuel(spent)?;
        values.push(value);
    }
    Ok(values)
}

/// An error without the place in the expression, so that it gets that of the call.
fn outward(call: &Call, error: &Error, expression: &str, item: Span) -> Error {
    if error.kind() == ErrorKind::OutOfFuel {
        return ErrorKind::OutOfFuel.into();
    }
    let mut problem = describe(error, None, call.session);
    if error.kind() == ErrorKind::SyntaxError {
        problem = call.problem(&format!(
            "cannot read `{}`: {}",
            shortened(expression),
            problem.message()
        ));
    }
    if problem.has_notes() { problem } else { problem.note("`it` is this", item) }.into()
}
