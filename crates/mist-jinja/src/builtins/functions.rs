//! What is called by its name alone.

use super::call::Call;
use super::{Builtin, Outcome, function};
use crate::runtime::{Builder, refusal};
use crate::value::{Kind, List, Object, Value};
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
        |call| Err(report(call)?),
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

/// More than there are code points.
const LONGEST_RANGE: i128 = 2_000_000;

fn range(call: &mut Call) -> Outcome {
    let mut numbers = Vec::new();
    for value in &call.arguments {
        call.run.check_defined(value)?;
        if !value.is_undefined() {
            let number = value.as_index().filter(|_| value.is_number() || call.is_jinja2());
            numbers.push(i128::from(number.ok_or_else(|| call.expected("whole numbers", value))?));
        }
    }
    let (start, stop, step) = match numbers[..] {
        [stop] => (0, stop, 1),
        [start, stop] => (start, stop, 1),
        [_, _, 0] => return Err(call.problem("cannot have a step of 0")),
        [start, stop, step] => (start, stop, step),
        _ => return Err(call.problem("needs a number")),
    };
    let length = ((stop - start + step - step.signum()) / step).max(0);
    if length > LONGEST_RANGE {
        return Err(
            call.problem(&format!("would have {length} numbers: the limit is {LONGEST_RANGE}"))
        );
    }
    let range = List::Range { start: start as i64, step: step as i64, length: length as usize };
    Ok(Value::new(Kind::List(range)))
}

fn report(call: &Call) -> Result<Problem> {
    Ok(refusal(call.text(0)?.str()).note("it is about this data", call.arguments[1].place))
}

fn warn(call: &mut Call) -> Outcome {
    call.warn(report(call)?, call.arguments[1].place);
    Ok(Value::text(""))
}

fn debug(call: &mut Call) -> Outcome {
    let shown = match &call.arguments[..] {
        [] => call.host.visible(),
        [one] => one.clone(),
        several => Value::list(several.to_vec()),
    };
    let mut code = Builder::new(call.run);
    code.push_code(&shown, Some(4), 0)?;
    Ok(code.finish())
}

struct Cycler {
    items: List,
    position: Cell<usize>,
}

fn cycler(call: &mut Call) -> Outcome {
    if call.arguments.is_empty() {
        return Err(call.problem("needs at least one item"));
    }
    let items = call.run.iterate(&Value::tuple(call.arguments.clone()))?;
    Ok(Value::object(Rc::new(Cycler { items, position: Cell::new(0) })))
}

impl Object for Cycler {
    fn label(&self) -> String {
        "<cycler>".to_owned()
    }

    fn attribute(&self, name: &str) -> Option<Value> {
        match name {
            "current" => self.items.get(self.position.get()),
            "items" => Some(Value::new(Kind::List(self.items.clone()))),
            "pos" => Some(Value::count(self.position.get())),
            _ => None,
        }
    }

    fn is_callable(&self) -> bool {
        false
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn advance(&self, method: Option<&str>) -> Option<Value> {
        match method? {
            "next" => {
                self.items.get(self.position.replace((self.position.get() + 1) % self.items.len()))
            }
            "reset" => {
                self.position.set(0);
                Some(Value::NULL)
            }
            _ => None,
        }
    }
}

struct Joiner {
    separator: Value,
    has_been_called: Cell<bool>,
}

fn joiner(call: &mut Call) -> Outcome {
    let separator = if call.optional(0).is_some() { call.text(0)? } else { Value::text(", ") };
    Ok(Value::object(Rc::new(Joiner { separator, has_been_called: Cell::new(false) })))
}

impl Object for Joiner {
    fn label(&self) -> String {
        "<joiner>".to_owned()
    }

    fn attribute(&self, _: &str) -> Option<Value> {
        None
    }

    fn is_callable(&self) -> bool {
        true
    }

    fn as_any(&self) -> &dyn Any {
        self
    }

    fn advance(&self, method: Option<&str>) -> Option<Value> {
        method.is_none().then(|| {
            if self.has_been_called.replace(true) {
                self.separator.clone()
            } else {
                Value::text("")
            }
        })
    }
}
