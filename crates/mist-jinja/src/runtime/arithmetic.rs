//! The operators that compute.

use super::builder::Builder;
use super::show::{Escape, describe};
use super::{Run, refusal, refusal_of};
use crate::syntax::Operator;
use crate::value::{Form, Kind, List, Number, Shape, Text, Value, Whole};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::rc::Rc;

impl Run {
    /// It takes `a`, so that it can add to what nothing else holds.
    pub(crate) fn operate(
        &self,
        operator: Operator,
        a: Value,
        b: &Value,
        at: Span,
    ) -> Result<Value> {
        let place = if a.place.is_none() { b.place } else { a.place };
        if let (Kind::Int(a), Kind::Int(b)) = (&a.kind, &b.kind) {
            let quick = match operator {
                Operator::Add => a.checked_add(*b),
                Operator::Subtract => a.checked_sub(*b),
                Operator::Multiply => a.checked_mul(*b),
                Operator::FloorDivide if *a >= 0 && *b > 0 => Some(*a / *b),
                Operator::Remainder if *a >= 0 && *b > 0 => Some(*a % *b),
                _ => None,
            };
            if let Some(number) = quick {
                return Ok(Value { kind: Kind::Int(number), place });
            }
        }
        let is_too_long = |value: &Value| {
            self.rules.is_jinja2
                && matches!(value.kind, Kind::Text(Text { form: Form::Digits, .. }))
        };
        let result = match (operator, &a.kind, &b.kind) {
            (Operator::Join, ..) if self.escape.get() == Escape::Html => self.joined_safely(a, b),
            (Operator::Join, ..) => self.joined(a, b),
            _ if is_too_long(&a) || is_too_long(b) => Err(too_large(operator)),
            (Operator::Add, Kind::Text(_), Kind::Text(_)) => {
                if self.rules.is_jinja2 || self.escape.get() == Escape::Html {
                    self.joined_safely(a, b)
                } else {
                    self.joined(a, b)
                }
            }
            (Operator::Add, Kind::List(_), Kind::List(_)) => self.added_lists(a, b),
            (Operator::Multiply, Kind::Text(_) | Kind::List(_), _) => self.repeated(&a, b),
            (Operator::Multiply, _, Kind::Text(_) | Kind::List(_)) => self.repeated(b, &a),
            (Operator::Remainder, Kind::Text(_), _) => self.percent_operator(&a, b, at),
            _ => match (a.as_number(), b.as_number()) {
                (Some(x), Some(y)) => compute(operator, x, y)
                    .map_err(|problem| problem.note("the value is here", place)),
                _ => Err(self.mismatch(operator, &a, b)),
            },
        };
        Ok(result?.or_at(place))
    }

    pub(crate) fn signed(&self, sign: Operator, value: &Value) -> Result<Value> {
        let result = match value.as_number() {
            Some(Number::Fraction(number)) if sign == Operator::Add => Value::float(number),
            Some(Number::Fraction(number)) => Value::float(-number),
            Some(number) => compute(sign, Number::Whole(Whole::from(0)), number)?,
            None if value.is_undefined() => return Err(self.undefined(value)),
            None => {
                let message = format!("`{}` needs a number, not {}", sign.sign(), describe(value));
                return Err(refusal_of(message, value));
            }
        };
        Ok(result.at(value.place))
    }

    fn mismatch(&self, operator: Operator, a: &Value, b: &Value) -> Problem {
        if let Some(missing) = [a, b].into_iter().find(|value| value.is_undefined()) {
            return self.undefined(missing);
        }
        let sign = operator.sign();
        let message = format!("`{sign}` cannot take {} and {}", describe(a), describe(b));
        let is_b_at_fault = a.place.is_none() || a.is_number() && !b.place.is_none();
        let problem = refusal_of(message, if is_b_at_fault { b } else { a });
        if a.as_str().or(b.as_str()).is_none() {
            return problem;
        }
        problem.help("join text with `~`, or make it a number with `| number`")
    }

    /// Safe text makes what is added to it safe too.
    fn joined_safely(&self, a: Value, b: &Value) -> Result<Value> {
        if !a.is_safe() && !b.is_safe() {
            return self.joined(a, b);
        }
        Ok(self.joined(self.escaped(&a)?, &self.escaped(b)?)?.in_form(Form::Safe))
    }

    fn joined(&self, a: Value, b: &Value) -> Result<Value> {
        let mut builder = match a.kind {
            Kind::Text(text) => Builder::continuing(self, text, a.place)?,
            _ => {
                let mut builder = Builder::new(self);
                builder.push_spelled(&a)?;
                builder
            }
        };
        builder.push_spelled(b)?;
        Ok(builder.finish())
    }

    fn added_lists(&self, a: Value, b: &Value) -> Result<Value> {
        let is_tuple = |value: &Value| value.as_list().is_some_and(List::is_tuple);
        if is_tuple(&a) != is_tuple(b) {
            return Err(self.mismatch(Operator::Add, &a, b).help("`| list` makes a tuple a list"));
        }
        let mut added = self.items(b)?;
        if let Kind::List(list @ List::Made(items, Shape::List)) = &a.kind {
            if Rc::strong_count(items) == 1 {
                self.reserve_for(list.len(), added.len())?;
                items.splice(list.len(), list.len(), added);
                return Ok(a);
            }
        }
        let mut items = self.items(&a)?;
        self.reserve((items.len() + 2 * added.len()) * size_of::<Value>())?;
        items.reserve_exact(added.len());
        items.append(&mut added);
        Ok(Value::shaped(items, if is_tuple(b) { Shape::Tuple } else { Shape::List }))
    }

    fn repeated(&self, value: &Value, times: &Value) -> Result<Value> {
        let Some(count) = times.as_index() else {
            return Err(self.mismatch(Operator::Multiply, value, times));
        };
        let count = usize::try_from(count).unwrap_or(0);
        if let Kind::Text(text) = &value.kind {
            let mut builder = Builder::new(self);
            builder.push_repeated(text.as_str(), count, value.clone().or_at(times.place).place)?;
            return Ok(builder.finish().in_form(if value.is_safe() {
                Form::Safe
            } else {
                Form::Plain
            }));
        }
        let once = self.items(value)?;
        let length = once.len().saturating_mul(count);
        self.spend_on_items(length)?;
        let mut items = Vec::with_capacity(length);
        while items.len() < length {
            items.extend_from_slice(&once);
        }
        let is_tuple = value.as_list().is_some_and(List::is_tuple);
        Ok(Value::shaped(items, if is_tuple { Shape::Tuple } else { Shape::List }))
    }
}

fn too_large(operator: Operator) -> Problem {
    refusal(format!("the result of `{}` does not fit 128 bits", operator.sign()))
}

fn compute(operator: Operator, a: Number, b: Number) -> Result<Value> {
    let is_division =
        matches!(operator, Operator::Divide | Operator::FloorDivide | Operator::Remainder);
    let is_inverse = operator == Operator::Power && a.fraction() == 0.0 && b.fraction() < 0.0;
    if is_division && b.fraction() == 0.0 || is_inverse {
        return Err(refusal("this divides by zero"));
    }
    let (Number::Whole(x), Number::Whole(y)) = (a, b) else {
        return Ok(Value::float(compute_fractions(operator, a.fraction(), b.fraction())));
    };
    let whole = match operator {
        Operator::Add => x.plus(y),
        Operator::Subtract => x.minus(y),
        Operator::Multiply => x.times(y),
        Operator::FloorDivide => x.quotient(y),
        Operator::Remainder => x.remainder(y),
        Operator::Power if !y.is_negative => x.power(y.size),
        _ => return Ok(Value::float(compute_fractions(operator, a.fraction(), b.fraction()))),
    };
    whole.map(Value::whole).ok_or_else(|| too_large(operator))
}

fn compute_fractions(operator: Operator, a: f64, b: f64) -> f64 {
    match operator {
        Operator::Add | Operator::Join => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power => a.powf(b),
        Operator::Remainder => floored(a, b).1,
        Operator::FloorDivide => floored(a, b).0,
    }
}

/// The quotient, rounded down, and a remainder that has the sign of `b`.
fn floored(a: f64, b: f64) -> (f64, f64) {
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
