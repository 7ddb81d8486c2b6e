//! The arithmetic operators, and the concatenation and repetition of strings and lists.

use super::errors::{runtime_error, value_error};
use super::print::describe;
use super::state::{AutoEscape, Runtime};
use super::string_builder::StringBuilder;
use crate::syntax::Operator;
use crate::value::memory::MemoryCharge;
use crate::value::{
    Integer, JinjaKind, JinjaList, JinjaString, JinjaValue, ListShape, Number, StringForm,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::rc::Rc;

impl Runtime {
    /// Evaluates a binary operator. It takes `a` by value so that it can append in place to a
    /// string or list that has no other owner.
    pub(crate) fn apply_operator(
        &self,
        operator: Operator,
        a: JinjaValue,
        b: &JinjaValue,
        at: Span,
    ) -> Result<JinjaValue> {
        let span = if a.span.is_none() { b.span } else { a.span };
        if let (JinjaKind::Int(a), JinjaKind::Int(b)) = (&a.kind, &b.kind) {
            let fast_result = match operator {
                Operator::Add => a.checked_add(*b),
                Operator::Subtract => a.checked_sub(*b),
                Operator::Multiply => a.checked_mul(*b),
                Operator::FloorDivide if *a >= 0 && *b > 0 => Some(*a / *b),
                Operator::Remainder if *a >= 0 && *b > 0 => Some(*a % *b),
                _ => None,
            };
            if let Some(number) = fast_result {
                return Ok(JinjaValue { kind: JinjaKind::Int(number), span });
            }
        }
        let is_too_long = |value: &JinjaValue| {
            self.rules.is_jinja2
                && matches!(
                    value.kind,
                    JinjaKind::String(JinjaString { form: StringForm::OversizedNumber, .. })
                )
        };
        let result = match (operator, &a.kind, &b.kind) {
            (Operator::Concat, ..) if self.auto_escape.get() == AutoEscape::Html => {
                self.concat_html(a, b)
            }
            (Operator::Concat, ..) => self.concat(a, b),
            _ if is_too_long(&a) || is_too_long(b) => Err(overflow_error(operator)),
            (Operator::Add, JinjaKind::String(_), JinjaKind::String(_)) => {
                if self.rules.is_jinja2 || self.auto_escape.get() == AutoEscape::Html {
                    self.concat_html(a, b)
                } else {
                    self.concat(a, b)
                }
            }
            (Operator::Add, JinjaKind::List(_), JinjaKind::List(_)) => self.concat_lists(a, b),
            (Operator::Multiply, JinjaKind::String(_) | JinjaKind::List(_), _) => {
                self.repeat(&a, b)
            }
            (Operator::Multiply, _, JinjaKind::String(_) | JinjaKind::List(_)) => {
                self.repeat(b, &a)
            }
            (Operator::Remainder, JinjaKind::String(_), _) => self.percent_operator(&a, b, at),
            _ => match (a.as_number(), b.as_number()) {
                (Some(x), Some(y)) => compute_numbers(operator, x, y)
                    .map_err(|problem| problem.note("the value is here", span)),
                _ => Err(self.operand_error(operator, &a, b)),
            },
        };
        Ok(result?.or_span(span))
    }

    pub(crate) fn apply_unary(&self, symbol: Operator, value: &JinjaValue) -> Result<JinjaValue> {
        let result = match value.as_number() {
            Some(Number::Float(number)) if symbol == Operator::Add => JinjaValue::float(number),
            Some(Number::Float(number)) => JinjaValue::float(-number),
            Some(number) => compute_numbers(symbol, Number::Integer(Integer::from(0)), number)?,
            None if value.is_undefined() => return Err(self.undefined_error(value)),
            None => {
                let message =
                    format!("`{}` needs a number, not {}", symbol.symbol(), describe(value));
                return Err(value_error(message, value));
            }
        };
        Ok(result.with_span(value.span))
    }

    /// Builds the error for operands whose types `operator` does not accept.
    fn operand_error(&self, operator: Operator, a: &JinjaValue, b: &JinjaValue) -> Problem {
        if let Some(missing) = [a, b].into_iter().find(|value| value.is_undefined()) {
            return self.undefined_error(missing);
        }
        let symbol = operator.symbol();
        let message = format!("`{symbol}` cannot take {} and {}", describe(a), describe(b));
        let is_b_to_blame = a.span.is_none() || a.is_number() && !b.span.is_none();
        let problem = value_error(message, if is_b_to_blame { b } else { a });
        if a.as_str().or(b.as_str()).is_none() {
            return problem;
        }
        problem.help("join strings with `~`, or convert a string with `| number`")
    }

    /// Concatenates two values. If either is marked as safe HTML, the other is escaped and the
    /// result is safe too.
    fn concat_html(&self, a: JinjaValue, b: &JinjaValue) -> Result<JinjaValue> {
        if !a.is_safe() && !b.is_safe() {
            return self.concat(a, b);
        }
        Ok(self.concat(self.escape_html(&a)?, &self.escape_html(b)?)?.with_form(StringForm::Safe))
    }

    fn concat(&self, a: JinjaValue, b: &JinjaValue) -> Result<JinjaValue> {
        let mut builder = match a.kind {
            JinjaKind::String(text) => StringBuilder::starting_with(self, text, a.span)?,
            _ => {
                let mut builder = StringBuilder::new(self);
                builder.push_concatenated(&a)?;
                builder
            }
        };
        builder.push_concatenated(b)?;
        Ok(builder.finish())
    }

    fn concat_lists(&self, a: JinjaValue, b: &JinjaValue) -> Result<JinjaValue> {
        let is_tuple = |value: &JinjaValue| value.as_list().is_some_and(JinjaList::is_tuple);
        if is_tuple(&a) != is_tuple(b) {
            return Err(self
                .operand_error(Operator::Add, &a, b)
                .help("`| list` makes a tuple a list"));
        }
        let mut added = self.items(b)?;
        if let JinjaKind::List(list @ JinjaList::Owned(items, ListShape::List)) = &a.kind {
            if Rc::strong_count(items) == 1 {
                self.check_list_growth(items, added.len())?;
                // Nothing contains the list, so its height can be dropped rather than updated.
                items.height.set(None);
                items.splice(list.len(), list.len(), added);
                return Ok(a);
            }
        }
        let length = a.as_list().map_or(0, JinjaList::len);
        self.check_memory((length + 2 * added.len()) * size_of::<JinjaValue>())?;
        let mut items = self.items(&a)?;
        items.reserve_exact(added.len());
        items.append(&mut added);
        Ok(JinjaValue::list_with_shape(
            items,
            if is_tuple(b) { ListShape::Tuple } else { ListShape::List },
        ))
    }

    fn repeat(&self, value: &JinjaValue, times: &JinjaValue) -> Result<JinjaValue> {
        let Some(count) = times.as_index() else {
            return Err(self.operand_error(Operator::Multiply, value, times));
        };
        let count = usize::try_from(count).unwrap_or(0);
        if let JinjaKind::String(text) = &value.kind {
            let mut builder = StringBuilder::new(self);
            builder.push_repeated(text.as_str(), count, value.clone().or_span(times.span).span)?;
            return Ok(builder.finish().with_form(if value.is_safe() {
                StringForm::Safe
            } else {
                StringForm::Plain
            }));
        }
        let once = self.items(value)?;
        let length = once.len().saturating_mul(count);
        let charge = MemoryCharge::default();
        self.reserve_items(&charge, once.len())?;
        self.spend_on_items(length)?;
        let mut items = Vec::with_capacity(length);
        while items.len() < length {
            items.extend_from_slice(&once);
        }
        let is_tuple = value.as_list().is_some_and(JinjaList::is_tuple);
        Ok(JinjaValue::list_with_shape(
            items,
            if is_tuple { ListShape::Tuple } else { ListShape::List },
        ))
    }
}

fn overflow_error(operator: Operator) -> Problem {
    runtime_error(format!("the result of `{}` does not fit 128 bits", operator.symbol()))
}

fn compute_numbers(operator: Operator, a: Number, b: Number) -> Result<JinjaValue> {
    let is_division =
        matches!(operator, Operator::Divide | Operator::FloorDivide | Operator::Remainder);
    let is_inverse = operator == Operator::Power && a.to_f64() == 0.0 && b.to_f64() < 0.0;
    if is_division && b.to_f64() == 0.0 || is_inverse {
        return Err(runtime_error("this divides by zero"));
    }
    let (Number::Integer(x), Number::Integer(y)) = (a, b) else {
        return Ok(JinjaValue::float(compute_floats(operator, a.to_f64(), b.to_f64())));
    };
    let integer = match operator {
        Operator::Add => x.checked_add(y),
        Operator::Subtract => x.checked_sub(y),
        Operator::Multiply => x.checked_mul(y),
        Operator::FloorDivide => x.checked_div_floor(y),
        Operator::Remainder => x.checked_rem_floor(y),
        Operator::Power if !y.is_negative => x.checked_pow(y.magnitude),
        _ => return Ok(JinjaValue::float(compute_floats(operator, a.to_f64(), b.to_f64()))),
    };
    integer.map(JinjaValue::integer).ok_or_else(|| overflow_error(operator))
}

fn compute_floats(operator: Operator, a: f64, b: f64) -> f64 {
    match operator {
        Operator::Add | Operator::Concat => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power => a.powf(b),
        Operator::Remainder => div_rem_floor(a, b).1,
        Operator::FloorDivide => div_rem_floor(a, b).0,
    }
}

/// Returns the quotient rounded down, and the remainder with the sign of `b`, as Python's `divmod`
/// does.
fn div_rem_floor(a: f64, b: f64) -> (f64, f64) {
    let mut rest = a % b;
    let mut quotient = ((a - rest) / b).round();
    if rest == 0.0 {
        rest = 0f64.copysign(b);
    } else if (rest < 0.0) != (b < 0.0) {
        rest += b;
        quotient -= 1.0;
    }
    (if quotient == 0.0 { 0f64.copysign(a / b) } else { quotient }, rest)
}
