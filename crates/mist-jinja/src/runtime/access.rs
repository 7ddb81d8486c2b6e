//! The parts of a value: attributes, items, slices, and all its items in turn.

use super::builder::Builder;
use super::show::describe;
use super::{Run, refusal, refusal_of};
use crate::value::{Kind, List, Part, Shape, Text, Value};
use mist_base::diagnostic::Result;

/// The positions that a slice takes.
struct Stride {
    first: usize,
    count: usize,
    step: i64,
}

impl Stride {
    fn new(length: usize, [start, stop, step]: [Option<i64>; 3]) -> Stride {
        let length = length as i128;
        let step = i128::from(step.unwrap_or(1));
        let (least, most) = if step > 0 { (0, length) } else { (-1, length - 1) };
        let bound = |given: i64| {
            let given = i128::from(given);
            (if given < 0 { given + length } else { given }).clamp(least, most)
        };
        let start = start.map_or(if step > 0 { least } else { most }, bound);
        let stop = stop.map_or(if step > 0 { most } else { least }, bound);
        let count = ((stop - start + step - step.signum()) / step).max(0);
        Stride { first: start.max(0) as usize, count: count as usize, step: step as i64 }
    }

    fn position(&self, number: usize) -> usize {
        (self.first as i64 + number as i64 * self.step) as usize
    }
}

/// A negative index counts from the end.
fn position(index: i64, length: usize) -> Option<usize> {
    let position = if index < 0 { index.checked_add(length as i64)? } else { index };
    usize::try_from(position).ok().filter(|position| *position < length)
}

impl Run {
    pub(crate) fn attribute(&self, value: &Value, name: &str) -> Option<Value> {
        match &value.kind {
            Kind::Table(table) => table.field(name),
            Kind::Object(object) => object.attribute(name),
            Kind::List(pair @ List::Made(_, Shape::Group | Shape::RoundGroup)) => {
                pair.get(["grouper", "list"].iter().position(|known| *known == name)?)
            }
            _ => None,
        }
    }

    pub(crate) fn item(&self, value: &Value, key: &Value) -> Result<Option<Value>> {
        Ok(match (&value.kind, &key.kind) {
            (Kind::Table(table), _) => table.get(&self.key(key, table.flavour())?),
            (_, Kind::Text(name)) => self.attribute(value, name.as_str()),
            (_, Kind::Float(..)) if self.rules.is_jinja2 => None,
            (Kind::List(list), Kind::Int(index @ 0..)) => list.get(*index as usize),
            (Kind::List(list), _) => {
                key.as_index().and_then(|index| list.get(position(index, list.len())?))
            }
            (Kind::Text(text), _) => {
                let count = self.characters(text)?;
                match key.as_index().and_then(|index| position(index, count)) {
                    Some(at) => Some(self.characters_of(value, text, count, at, at + 1)?),
                    None => None,
                }
            }
            _ => None,
        })
    }

    fn characters_of(
        &self,
        value: &Value,
        text: &Text,
        count: usize,
        start: usize,
        end: usize,
    ) -> Result<Value> {
        Ok(self.part(value, self.offset(text, count, start)?..self.offset(text, count, end)?))
    }

    /// `bounds` are the start, the stop and the step.
    pub(crate) fn slice(&self, value: &Value, bounds: &[Value; 3]) -> Result<Value> {
        let mut numbers = [None; 3];
        for (number, bound) in numbers.iter_mut().zip(bounds) {
            self.check_defined(bound)?;
            *number = bound.as_index();
            if number.is_none() && !bound.is_null() {
                let message = format!("a slice needs whole numbers, not {}", describe(bound));
                return Err(refusal_of(message, bound));
            }
        }
        if numbers[2] == Some(0) {
            return Err(refusal("a slice cannot have a step of 0"));
        }
        match &value.kind {
            Kind::Text(text) => self.slice_text(value, text, numbers),
            Kind::List(list) => {
                let stride = Stride::new(list.len(), numbers);
                self.spend_on_items(stride.count)?;
                let mut items = Vec::with_capacity(stride.count);
                for number in 0..stride.count {
                    items.extend(list.get(stride.position(number)));
                }
                let shape = if list.is_tuple() { Shape::Tuple } else { Shape::List };
                Ok(Value::shaped(items, shape).at(value.place))
            }
            Kind::Undefined(_) if self.rules.is_jinja2 => Err(self.undefined(value)),
            Kind::Undefined(_) | Kind::Null if !self.rules.is_jinja2 => Ok(Value::list(Vec::new())),
            _ => Err(refusal_of(format!("{} cannot be sliced", describe(value)), value)),
        }
    }

    fn slice_text(&self, value: &Value, text: &Text, bounds: [Option<i64>; 3]) -> Result<Value> {
        let count = self.characters(text)?;
        let stride = Stride::new(count, bounds);
        if stride.step == 1 {
            return self.characters_of(
                value,
                text,
                count,
                stride.first,
                stride.first + stride.count,
            );
        }
        self.spend(stride.count / 2)?;
        let mut builder = Builder::new(self);
        for number in 0..stride.count {
            let start = self.offset(text, count, stride.position(number))?;
            let width = text.as_str()[start..].chars().next().map_or(0, char::len_utf8);
            builder.push_part(value, start..start + width)?;
        }
        Ok(builder.finish())
    }

    /// What a loop over a value goes through.
    pub(crate) fn iterate(&self, value: &Value) -> Result<List> {
        let nothing = List::Range { start: 0, step: 1, length: 0 };
        match &value.kind {
            Kind::List(list) => Ok(list.clone()),
            Kind::Table(table) => Ok(List::of_table(table, Part::Keys)),
            Kind::Text(text) => {
                self.spend_on_items(self.characters(text)?)?;
                let mut characters = Vec::new();
                for (start, character) in text.as_str().char_indices() {
                    characters.push(self.part(value, start..start + character.len_utf8()));
                }
                self.iterate(&Value::list(characters))
            }
            Kind::Undefined(_) => self.check_defined(value).map(|()| nothing),
            Kind::Null if !self.rules.is_jinja2 => Ok(nothing),
            _ => Err(refusal_of(format!("{} has no items to go through", describe(value)), value)),
        }
    }

    pub(crate) fn items(&self, value: &Value) -> Result<Vec<Value>> {
        let list = self.iterate(value)?;
        self.spend_on_items(list.len())?;
        Ok(list.to_vec())
    }

    /// What `path` leads to: names and indexes between dots, or a lone index, or none.
    pub(crate) fn follow(&self, item: &Value, path: &Value) -> Result<Option<Value>> {
        let Some(dotted) = path.as_str() else {
            return if path.is_nothing() { Ok(Some(item.clone())) } else { self.item(item, path) };
        };
        if let Some(found) = self.attribute(item, dotted) {
            return Ok(Some(found));
        }
        let mut reached = item.clone();
        for part in dotted.split('.') {
            let Some(next) = self.step(&reached, part)? else { return Ok(None) };
            reached = next;
        }
        Ok(Some(reached))
    }

    /// One part of a path.
    pub(crate) fn step(&self, value: &Value, part: &str) -> Result<Option<Value>> {
        match part.parse::<u32>() {
            Ok(index) => self.item(value, &Value::int(index.into())),
            Err(_) => Ok(self.attribute(value, part)),
        }
    }
}
