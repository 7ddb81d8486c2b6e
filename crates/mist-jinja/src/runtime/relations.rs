//! `==`, `<` and `in`, with the warnings for text that is taken for a number.

use super::builder::StringBuilder;
use super::show::describe;
use super::{Runtime, value_error};
use crate::syntax::ComparisonOperator;
use crate::value::{JinjaKind, JinjaList, JinjaValue, TableKind, ViewKind};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::read_number;
use std::cmp::Ordering;

const NUMERIC_STRING_HELP: &str =
    "read it with `| number`, or list its column in the table's `numbers`";
/// A string longer than this is not tried as a number.
const MAX_NUMBER_BYTES: usize = 400;

impl Runtime {
    /// If `value` is a string that holds a number, such as `"42"`, returns that number.
    pub(crate) fn parse_numeric_string(&self, value: &JinjaValue) -> Option<JinjaValue> {
        let text = value.as_str().filter(|text| text.len() <= MAX_NUMBER_BYTES)?;
        if let Ok(small) = text.parse() {
            return Some(JinjaValue::int(small));
        }
        Some(JinjaValue::from_digits(&read_number(text)?)).filter(JinjaValue::is_number)
    }

    /// Warns that `text` is a string although it looks like a number, with help on converting it.
    pub(crate) fn warn_of_numeric_string(&self, message: &str, text: &JinjaValue, at: Span) {
        let problem = Problem::new(message, at).help(NUMERIC_STRING_HELP);
        self.warn_once(problem.note(format!("this is {}", describe(text)), text.span));
    }

    /// Evaluates a comparison operator, or `in` or `not in`. `at` is the span for a warning.
    pub(crate) fn apply_comparison(
        &self,
        operator: ComparisonOperator,
        a: &JinjaValue,
        b: &JinjaValue,
        at: Span,
    ) -> Result<bool> {
        let order = match (operator, &a.kind, &b.kind) {
            (ComparisonOperator::In, ..) => return self.contains(b, a, at),
            (ComparisonOperator::NotIn, ..) => return Ok(!self.contains(b, a, at)?),
            (_, JinjaKind::Int(a), JinjaKind::Int(b)) => a.cmp(b),
            (ComparisonOperator::Equal, ..) => return self.equal_or_warn(a, b, at),
            (ComparisonOperator::NotEqual, ..) => return Ok(!self.equal_or_warn(a, b, at)?),
            _ if self.rules.is_jinja2 && [a, b].iter().any(|value| is_nan(value)) => {
                return self.compare(a, b, 0).map(|_| false);
            }
            _ => self.compare_or_warn(a, b, at)?,
        };
        Ok(match operator {
            ComparisonOperator::Less => matches!(order, Ordering::Less),
            ComparisonOperator::LessOrEqual => !matches!(order, Ordering::Greater),
            ComparisonOperator::Greater => matches!(order, Ordering::Greater),
            ComparisonOperator::GreaterOrEqual => !matches!(order, Ordering::Less),
            ComparisonOperator::NotEqual => !matches!(order, Ordering::Equal),
            _ => matches!(order, Ordering::Equal),
        })
    }

    fn equal_or_warn(&self, a: &JinjaValue, b: &JinjaValue, at: Span) -> Result<bool> {
        let Some((text, number)) = string_and_number(a, b) else { return self.equal(a, b, 0) };
        if self.should_warn_of_equal_number(text, number, at)? {
            self.warn_of_numeric_string("a string is never equal to a number", text, at);
        }
        Ok(false)
    }

    /// Whether the string `text` would equal `number` if it were parsed, and no warning has been
    /// reported at `at` yet.
    fn should_warn_of_equal_number(
        &self,
        text: &JinjaValue,
        number: &JinjaValue,
        at: Span,
    ) -> Result<bool> {
        match self.parse_numeric_string(text) {
            Some(parsed) => Ok(self.equal(&parsed, number, 0)? && !self.has_warned(at)),
            None => Ok(false),
        }
    }

    /// Orders two values for `<` and the like. In mist's dialect, a numeric string is compared with
    /// a number as a number, with a warning.
    fn compare_or_warn(&self, a: &JinjaValue, b: &JinjaValue, at: Span) -> Result<Ordering> {
        let Some((text, number)) = string_and_number(a, b) else { return self.compare(a, b, 0) };
        let Some(parsed) = self.parse_numeric_string(text).filter(|_| !self.rules.is_jinja2) else {
            return Err(self.incomparable_error(a, b).help(NUMERIC_STRING_HELP));
        };
        if !self.has_warned(at) {
            self.warn_of_numeric_string(
                "a string is compared with a number, so it is read as a number",
                text,
                at,
            );
        }
        let order = self.compare(&parsed, number, 0)?;
        Ok(if a.is_number() { order.reverse() } else { order })
    }

    fn contains(&self, haystack: &JinjaValue, part: &JinjaValue, at: Span) -> Result<bool> {
        match &haystack.kind {
            JinjaKind::List(list) => self.list_contains(list, part, at),
            JinjaKind::Table(table) => {
                Ok(table.get(&self.table_key(part, table.kind())?).is_some())
            }
            JinjaKind::String(text) if part.as_str().is_some() || !self.rules.is_jinja2 => {
                self.spend_on_search(text.len())?;
                if let Some(part) = part.as_str() {
                    return Ok(text.as_str().contains(part));
                }
                let mut printed = StringBuilder::new(self);
                printed.push_concatenated(part)?;
                Ok(text.as_str().contains(&printed.into_parts().0))
            }
            JinjaKind::String(_) => Err(value_error(
                format!("`in` can search a string only for a string, not for {}", describe(part)),
                part,
            )),
            JinjaKind::Undefined(_) => self.check_defined(haystack).map(|()| false),
            _ => Err(value_error(format!("`in` cannot search {}", describe(haystack)), haystack)),
        }
    }

    fn list_contains(&self, list: &JinjaList, wanted: &JinjaValue, at: Span) -> Result<bool> {
        if let Some((table, ViewKind::Keys)) = list.viewed_table() {
            // The lookup is exact, because a number finds a string key of the data but is not equal
            // to it.
            return Ok(table.get(&self.table_key(wanted, TableKind::Plain)?).is_some());
        }
        if let (JinjaList::Range { start, step, length }, JinjaKind::Int(number)) =
            (list, &wanted.kind)
        {
            let distance = i128::from(*number) - i128::from(*start);
            let step = i128::from(*step);
            return Ok(distance % step == 0 && (0..*length as i128).contains(&(distance / step)));
        }
        let mut numeric_string = None;
        let mut index = if let JinjaKind::String(text) = &wanted.kind {
            list.count_leading_other_strings(text)
        } else {
            0
        };
        while let Some(item) = list.get(index) {
            if let Some((text, number)) = string_and_number(wanted, &item) {
                if numeric_string.is_none() && self.should_warn_of_equal_number(text, number, at)? {
                    numeric_string = Some(text.clone());
                }
            } else if self.equal(wanted, &item, 0)? {
                return self.spend(index / 8).map(|()| true);
            }
            index += 1;
        }
        if let Some(text) = numeric_string {
            self.warn_of_numeric_string("a string is never equal to a number", &text, at);
        }
        self.spend(index / 8).map(|()| false)
    }
}

fn is_nan(value: &JinjaValue) -> bool {
    matches!(value.kind, JinjaKind::Float(number, _) if number.is_nan())
}

/// If one value is a string and the other a number, returns them in that order.
fn string_and_number<'v>(
    a: &'v JinjaValue,
    b: &'v JinjaValue,
) -> Option<(&'v JinjaValue, &'v JinjaValue)> {
    match (&a.kind, &b.kind) {
        (JinjaKind::String(_), JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..)) => {
            Some((a, b))
        }
        (JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..), JinjaKind::String(_)) => {
            Some((b, a))
        }
        _ => None,
    }
}
