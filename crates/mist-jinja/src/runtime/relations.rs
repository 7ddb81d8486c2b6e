//! `==`, `<` and `in`, with the warnings for text that is taken for a number.

use super::builder::Builder;
use super::show::describe;
use super::{Run, refusal_of};
use crate::syntax::Relation;
use crate::value::{Flavour, Kind, List, Part, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::read_number;
use std::cmp::Ordering;

const CURES: &str = "read it with `| number`, or list its column in the table's `numbers`";
/// No number has a longer spelling.
const LONGEST_NUMBER: usize = 400;

impl Run {
    /// The number that a value spells, if it is text.
    pub(crate) fn spelled_number(&self, value: &Value) -> Option<Value> {
        let text = value.as_str().filter(|text| text.len() <= LONGEST_NUMBER)?;
        if let Ok(small) = text.parse() {
            return Some(Value::int(small));
        }
        Some(Value::from_digits(&read_number(text)?)).filter(Value::is_number)
    }

    /// Warns that `text` is not treated as the number that it spells.
    pub(crate) fn warn_of_text(&self, message: &str, text: &Value, at: Span) {
        let problem = Problem::new(message, at).help(CURES);
        self.warn_once(problem.note(format!("this is {}", describe(text)), text.place));
    }

    pub(crate) fn relate(
        &self,
        relation: Relation,
        a: &Value,
        b: &Value,
        at: Span,
    ) -> Result<bool> {
        let order = match (relation, &a.kind, &b.kind) {
            (Relation::In, ..) => return self.contains(b, a, at),
            (Relation::NotIn, ..) => return Ok(!self.contains(b, a, at)?),
            (_, Kind::Int(a), Kind::Int(b)) => a.cmp(b),
            (Relation::Equal, ..) => return self.equal_or_warn(a, b, at),
            (Relation::Unequal, ..) => return Ok(!self.equal_or_warn(a, b, at)?),
            _ if self.rules.is_jinja2 && [a, b].iter().any(|value| is_nan(value)) => {
                return self.order(a, b, 0).map(|_| false);
            }
            _ => self.order_or_warn(a, b, at)?,
        };
        Ok(match relation {
            Relation::Less => matches!(order, Ordering::Less),
            Relation::AtMost => !matches!(order, Ordering::Greater),
            Relation::Greater => matches!(order, Ordering::Greater),
            Relation::AtLeast => !matches!(order, Ordering::Less),
            Relation::Unequal => !matches!(order, Ordering::Equal),
            _ => matches!(order, Ordering::Equal),
        })
    }

    fn equal_or_warn(&self, a: &Value, b: &Value, at: Span) -> Result<bool> {
        let Some((text, number)) = text_and_number(a, b) else { return self.equal(a, b, 0) };
        if self.spells(text, number, at)? {
            self.warn_of_text("text is never equal to a number", text, at);
        }
        Ok(false)
    }

    /// Whether a warning at `at` would be new, and `text` would be equal to `number` as one.
    fn spells(&self, text: &Value, number: &Value, at: Span) -> Result<bool> {
        match self.spelled_number(text) {
            Some(spelled) => Ok(self.equal(&spelled, number, 0)? && !self.has_warned(at)),
            None => Ok(false),
        }
    }

    fn order_or_warn(&self, a: &Value, b: &Value, at: Span) -> Result<Ordering> {
        let Some((text, number)) = text_and_number(a, b) else { return self.order(a, b, 0) };
        let Some(spelled) = self.spelled_number(text).filter(|_| !self.rules.is_jinja2) else {
            return Err(self.unordered(a, b).help(CURES));
        };
        if !self.has_warned(at) {
            self.warn_of_text(
                "text is compared with a number, as the one that it spells",
                text,
                at,
            );
        }
        let order = self.order(&spelled, number, 0)?;
        Ok(if a.is_number() { order.reverse() } else { order })
    }

    fn contains(&self, whole: &Value, part: &Value, at: Span) -> Result<bool> {
        match &whole.kind {
            Kind::List(list) => self.has_item(list, part, at),
            Kind::Table(table) => Ok(table.get(&self.key(part, table.flavour())?).is_some()),
            Kind::Text(text) if part.as_str().is_some() || !self.rules.is_jinja2 => {
                self.spend_on_search(text.len())?;
                if let Some(part) = part.as_str() {
                    return Ok(text.as_str().contains(part));
                }
                let mut spelled = Builder::new(self);
                spelled.push_spelled(part)?;
                Ok(text.as_str().contains(&spelled.into_parts().0))
            }
            Kind::Text(_) => {
                Err(refusal_of(format!("only text can be in text, not {}", describe(part)), part))
            }
            Kind::Undefined(_) => self.check_defined(whole).map(|()| false),
            _ => Err(refusal_of(format!("nothing can be in {}", describe(whole)), whole)),
        }
    }

    fn has_item(&self, list: &List, wanted: &Value, at: Span) -> Result<bool> {
        if let Some((table, Part::Keys)) = list.table() {
            // A number finds the text of a key in the table, but is not equal to it.
            return Ok(table.get(&self.key(wanted, Flavour::Plain)?).is_some());
        }
        if let (List::Range { start, step, length }, Kind::Int(number)) = (list, &wanted.kind) {
            let distance = i128::from(*number) - i128::from(*start);
            let step = i128::from(*step);
            return Ok(distance % step == 0 && (0..*length as i128).contains(&(distance / step)));
        }
        let mut spelling = None;
        let mut position =
            if let Kind::Text(text) = &wanted.kind { list.texts_before(text) } else { 0 };
        while let Some(item) = list.get(position) {
            if let Some((text, number)) = text_and_number(wanted, &item) {
                if spelling.is_none() && self.spells(text, number, at)? {
                    spelling = Some(text.clone());
                }
            } else if self.equal(wanted, &item, 0)? {
                return self.spend(position / 8).map(|()| true);
            }
            position += 1;
        }
        if let Some(text) = spelling {
            self.warn_of_text("text is never equal to a number", &text, at);
        }
        self.spend(position / 8).map(|()| false)
    }
}

fn is_nan(value: &Value) -> bool {
    matches!(value.kind, Kind::Float(number, _) if number.is_nan())
}

fn text_and_number<'v>(a: &'v Value, b: &'v Value) -> Option<(&'v Value, &'v Value)> {
    match (&a.kind, &b.kind) {
        (Kind::Text(_), Kind::Int(_) | Kind::Wide(_) | Kind::Float(..)) => Some((a, b)),
        (Kind::Int(_) | Kind::Wide(_) | Kind::Float(..), Kind::Text(_)) => Some((b, a)),
        _ => None,
    }
}
