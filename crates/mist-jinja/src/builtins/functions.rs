//! The global functions, such as `range` and `fail`.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, function};
use crate::runtime::{StringBuilder, runtime_error};
use crate::value::{Integer, JinjaKind, JinjaList, JinjaObject, JinjaValue, Number};
use mist_base::diagnostic::{Problem, Result};
use std::any::Any;
use std::cell::Cell;
use std::rc::Rc;

pub(super) const BUILTINS: &[Builtin] = &[
    function(
        "range",
        &["start", "stop?", "step?"],
        "Returns the integers from `start` up to but not including `stop`, in steps of `step`. \
         With one argument, it counts from 0 up to that. More than 2,000,000 integers are an \
         error.",
        &[("range(3)", "[0, 1, 2]"), ("range(7, 1, -2)", "[7, 5, 3]")],
        range,
    ),
    function(
        "fail",
        &["message", "at?"],
        "Stops rendering with the error `message`, located at the call. If `at` is a value from \
         the data, the error also shows where that came from.",
        &[(r#"fail("too wide")"#, "error: too wide")],
        |call| Err(user_problem(call)?),
    ),
    function(
        "error",
        &["message", "at?"],
        "Reports the error `message`, located at the call, and returns an empty string. Rendering \
         goes on, so that one run finds every mistake, and fails at the end. If `at` is a value \
         from the data, the error also shows where that came from. An output shows at most 100 \
         such errors.",
        &[(r#"error("too wide")"#, "error: too wide")],
        error,
    ),
    function(
        "warn",
        &["message", "at?"],
        "Reports the warning `message`, located at the call, and returns an empty string. If `at` \
         is a value from the data, the warning also shows where that came from. An output shows \
         at most 100 warnings.",
        &[(r#"warn("too wide")"#, "warning: too wide")],
        warn,
    ),
    function(
        "cycler",
        &["item…"],
        "Makes an object whose method `next()` returns the arguments one after another, and \
         starts again after the last. Its attribute `current` is the item that comes next, and \
         `reset()` goes back to the first.",
        &[(
            r#"{% set c = cycler("a", "b") %}{{ [c.next(), c.current, c.next(), c.next()] }}"#,
            r#"["a", "b", "b", "a"]"#,
        )],
        cycler,
    ),
    function(
        "joiner",
        &["sep?"],
        "Makes a function that returns an empty string on its first call, and `sep` on every \
         later call. `sep` is a comma and a space by default.",
        &[(r#"{% set plus = joiner("+") %}{{ [plus(), plus(), plus()] }}"#, r#"["", "+", "+"]"#)],
        joiner,
    ),
    function(
        "debug",
        &["value…"],
        "Formats its arguments for debugging, with a line for each item of a list or a table. \
         Without arguments, it shows every variable in scope.",
        &[(r#"debug([1, "a"])"#, r#""[\n    1,\n    'a',\n]""#)],
        debug,
    ),
];

/// The maximum length of a `range`. It is large enough for all Unicode code points.
const MAX_RANGE_LENGTH: u128 = 2_000_000;

fn range(call: &mut BuiltinCall) -> BuiltinResult {
    let mut numbers = Vec::new();
    for value in &call.arguments {
        call.runtime.check_defined(value)?;
        if !value.is_undefined() {
            let number = value.as_number().filter(|_| value.is_number() || call.is_jinja2());
            let integer = number.and_then(Number::to_exact_integer);
            numbers.push(integer.ok_or_else(|| call.type_error("integers", value))?);
        }
    }
    let (start, stop, step) = match numbers[..] {
        [stop] => (Integer::from(0), stop, Integer::from(1)),
        [start, stop] => (start, stop, Integer::from(1)),
        [_, _, step] if step.magnitude == 0 => return Err(call.error("cannot have a step of 0")),
        [start, stop, step] => (start, stop, step),
        _ => return Err(call.error("needs a number")),
    };
    let length = range_length(start, stop, step);
    if length > MAX_RANGE_LENGTH {
        let least = if length == u128::MAX { "at least " } else { "" };
        let what = format!("would have {least}{length} numbers: the limit is {MAX_RANGE_LENGTH}");
        return Err(call.error(&what));
    }
    let length = length as usize;
    let span = call.runtime.span_of_range(&call.arguments);
    if let (Some(start), Some(_), Some(step)) = (start.to_i64(), stop.to_i64(), step.to_i64()) {
        return Ok(JinjaValue::new(JinjaKind::List(JinjaList::Range {
            start,
            step,
            length,
            span,
        })));
    }
    // Integers beyond 64 bits are rare, so they are listed rather than computed on demand.
    call.runtime.spend_on_items(length)?;
    let integers = std::iter::successors(Some(start), |integer| integer.checked_add(step));
    let values = integers.map(|integer| JinjaValue::integer(integer).with_span(span));
    Ok(JinjaValue::list(values.take(length).collect()))
}

/// Returns the number of integers in a range, or `u128::MAX` if it has more.
fn range_length(start: Integer, stop: Integer, step: Integer) -> u128 {
    let (low, high) = if step.is_negative { (stop, start) } else { (start, stop) };
    if low.compare(high).is_ge() {
        return 0;
    }
    if low.is_negative == high.is_negative {
        return high.magnitude.abs_diff(low.magnitude).div_ceil(step.magnitude);
    }
    // The distance across zero may not fit 128 bits, so each side is divided on its own.
    let step = step.magnitude;
    let (below, above) = (low.magnitude % step, high.magnitude % step);
    let partial_steps = if below > step - above { 2 } else { u128::from(below > 0 || above > 0) };
    (low.magnitude / step).saturating_add(high.magnitude / step).saturating_add(partial_steps)
}

/// Builds the problem that a template reports with `fail`, `error` or `warn`.
fn user_problem(call: &BuiltinCall) -> Result<Problem> {
    Ok(runtime_error(call.string(0)?.str_or_empty())
        .note("it is about this data", call.arguments[1].span))
}

fn error(call: &mut BuiltinCall) -> BuiltinResult {
    call.runtime.report_error(user_problem(call)?.or_span(call.at), call.arguments[1].span);
    Ok(JinjaValue::from_str(""))
}

fn warn(call: &mut BuiltinCall) -> BuiltinResult {
    call.warn(user_problem(call)?, call.arguments[1].span);
    Ok(JinjaValue::from_str(""))
}

fn debug(call: &mut BuiltinCall) -> BuiltinResult {
    let shown = match &call.arguments[..] {
        [] => call.host.visible_variables(),
        [one] => one.clone(),
        several => JinjaValue::list(several.to_vec()),
    };
    let mut code = StringBuilder::new(call.runtime);
    code.push_repr(&shown, Some(4), 0)?;
    Ok(code.finish())
}

/// The object that `cycler()` returns.
struct Cycler {
    items: JinjaList,
    index: Cell<usize>,
}

fn cycler(call: &mut BuiltinCall) -> BuiltinResult {
    if call.arguments.is_empty() {
        return Err(call.error("needs at least one item"));
    }
    let items = call.runtime.iterate(&JinjaValue::tuple(call.arguments.clone()))?;
    Ok(JinjaValue::object(Rc::new(Cycler { items, index: Cell::new(0) })))
}

impl JinjaObject for Cycler {
    fn label(&self) -> String {
        "<cycler>".to_owned()
    }

    fn attribute(&self, name: &str) -> Option<JinjaValue> {
        match name {
            "current" => self.items.get(self.index.get()),
            "items" => Some(JinjaValue::new(JinjaKind::List(self.items.clone()))),
            "pos" => Some(JinjaValue::from_usize(self.index.get())),
            _ => None,
        }
    }

    fn is_callable(&self) -> bool {
        false
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn call_without_arguments(&self, method: Option<&str>) -> Option<JinjaValue> {
        match method? {
            "next" => self.items.get(self.index.replace((self.index.get() + 1) % self.items.len())),
            "reset" => {
                self.index.set(0);
                Some(JinjaValue::NULL)
            }
            _ => None,
        }
    }
}

/// The object that `joiner()` returns.
struct Joiner {
    separator: JinjaValue,
    has_been_called: Cell<bool>,
}

fn joiner(call: &mut BuiltinCall) -> BuiltinResult {
    let separator =
        if call.optional(0).is_some() { call.string(0)? } else { JinjaValue::from_str(", ") };
    Ok(JinjaValue::object(Rc::new(Joiner { separator, has_been_called: Cell::new(false) })))
}

impl JinjaObject for Joiner {
    fn label(&self) -> String {
        "<joiner>".to_owned()
    }

    fn attribute(&self, _: &str) -> Option<JinjaValue> {
        None
    }

    fn is_callable(&self) -> bool {
        true
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn call_without_arguments(&self, method: Option<&str>) -> Option<JinjaValue> {
        method.is_none().then(|| {
            if self.has_been_called.replace(true) {
                self.separator.clone()
            } else {
                JinjaValue::from_str("")
            }
        })
    }
}
