//! Reads the parts of a value: attributes, items, slices, substrings, and the items that a loop
//! iterates over. Indexes into strings count characters, and a substring gets its own span in the
//! data.

use super::builder::StringBuilder;
use super::show::describe;
use super::{Runtime, runtime_error, value_error};
use crate::value::{JinjaKind, JinjaList, JinjaString, JinjaValue, ListShape, ViewKind};
use mist_base::diagnostic::Result;

/// The indexes that a slice selects, by Python's rules.
struct SliceIndexes {
    first: usize,
    count: usize,
    step: i64,
}

impl SliceIndexes {
    fn new(length: usize, [start, stop, step]: [Option<i64>; 3]) -> SliceIndexes {
        let length = length as i128;
        let step = i128::from(step.unwrap_or(1));
        let (min, max) = if step > 0 { (0, length) } else { (-1, length - 1) };
        let bound = |given: i64| {
            let given = i128::from(given);
            (if given < 0 { given + length } else { given }).clamp(min, max)
        };
        let start = start.map_or(if step > 0 { min } else { max }, bound);
        let stop = stop.map_or(if step > 0 { max } else { min }, bound);
        let count = ((stop - start + step - step.signum()) / step).max(0);
        SliceIndexes { first: start.max(0) as usize, count: count as usize, step: step as i64 }
    }

    fn index_at(&self, number: usize) -> usize {
        (self.first as i64 + number as i64 * self.step) as usize
    }
}

/// Converts an index, which counts from the end if it is negative, to one from the start. Returns
/// `None` if it is out of bounds.
fn resolve_index(index: i64, length: usize) -> Option<usize> {
    let resolved = if index < 0 { index.checked_add(length as i64)? } else { index };
    usize::try_from(resolved).ok().filter(|resolved| *resolved < length)
}

impl Runtime {
    pub(crate) fn attribute(&self, value: &JinjaValue, name: &str) -> Option<JinjaValue> {
        match &value.kind {
            JinjaKind::Table(table) => table.field(name),
            JinjaKind::Object(object) => object.attribute(name),
            JinjaKind::List(
                pair @ JinjaList::Owned(_, ListShape::Group | ListShape::TupleGroup),
            ) => pair.get(["grouper", "list"].iter().position(|known| *known == name)?),
            _ => None,
        }
    }

    pub(crate) fn item(&self, value: &JinjaValue, key: &JinjaValue) -> Result<Option<JinjaValue>> {
        Ok(match (&value.kind, &key.kind) {
            (JinjaKind::Table(table), _) => table.get(&self.table_key(key, table.kind())?),
            (_, JinjaKind::String(name)) => self.attribute(value, name.as_str()),
            (_, JinjaKind::Float(..)) if self.rules.is_jinja2 => None,
            (JinjaKind::List(list), JinjaKind::Int(index @ 0..)) => list.get(*index as usize),
            (JinjaKind::List(list), _) => {
                key.as_index().and_then(|index| list.get(resolve_index(index, list.len())?))
            }
            (JinjaKind::String(text), _) => {
                let count = self.char_count(text)?;
                match key.as_index().and_then(|index| resolve_index(index, count)) {
                    Some(at) => Some(self.char_substring(value, text, count, at, at + 1)?),
                    None => None,
                }
            }
            _ => None,
        })
    }

    /// Returns the characters from `start` up to `end` of a string that has `count` characters.
    fn char_substring(
        &self,
        value: &JinjaValue,
        text: &JinjaString,
        count: usize,
        start: usize,
        end: usize,
    ) -> Result<JinjaValue> {
        Ok(self.substring(
            value,
            self.char_offset(text, count, start)?..self.char_offset(text, count, end)?,
        ))
    }

    /// Evaluates `value[start:stop:step]`, with those three as `bounds`.
    pub(crate) fn slice(&self, value: &JinjaValue, bounds: &[JinjaValue; 3]) -> Result<JinjaValue> {
        let mut numbers = [None; 3];
        for (number, bound) in numbers.iter_mut().zip(bounds) {
            self.check_defined(bound)?;
            *number = bound.as_index();
            if number.is_none() && !bound.is_null() {
                let message = format!("a slice needs integers, not {}", describe(bound));
                return Err(value_error(message, bound));
            }
        }
        if numbers[2] == Some(0) {
            return Err(runtime_error("a slice cannot have a step of 0"));
        }
        match &value.kind {
            JinjaKind::String(text) => self.slice_string(value, text, numbers),
            JinjaKind::List(list) => {
                let indexes = SliceIndexes::new(list.len(), numbers);
                self.spend_on_items(indexes.count)?;
                let mut items = Vec::with_capacity(indexes.count);
                for number in 0..indexes.count {
                    items.extend(list.get(indexes.index_at(number)));
                }
                let shape = if list.is_tuple() { ListShape::Tuple } else { ListShape::List };
                Ok(JinjaValue::list_with_shape(items, shape).with_span(value.span))
            }
            JinjaKind::Undefined(_) if self.rules.is_jinja2 => Err(self.undefined_error(value)),
            JinjaKind::Undefined(_) | JinjaKind::Null if !self.rules.is_jinja2 => {
                Ok(JinjaValue::list(Vec::new()))
            }
            _ => Err(value_error(format!("{} cannot be sliced", describe(value)), value)),
        }
    }

    fn slice_string(
        &self,
        value: &JinjaValue,
        text: &JinjaString,
        bounds: [Option<i64>; 3],
    ) -> Result<JinjaValue> {
        let count = self.char_count(text)?;
        let indexes = SliceIndexes::new(count, bounds);
        if indexes.step == 1 {
            return self.char_substring(
                value,
                text,
                count,
                indexes.first,
                indexes.first + indexes.count,
            );
        }
        self.spend(indexes.count / 2)?;
        let mut builder = StringBuilder::new(self);
        for number in 0..indexes.count {
            let start = self.char_offset(text, count, indexes.index_at(number))?;
            let width = text.as_str()[start..].chars().next().map_or(0, char::len_utf8);
            builder.push_substring(value, start..start + width)?;
        }
        Ok(builder.finish())
    }

    /// Returns what a loop over `value` iterates: a list's items, a table's keys or a string's
    /// characters.
    pub(crate) fn iterate(&self, value: &JinjaValue) -> Result<JinjaList> {
        let nothing = JinjaList::Range { start: 0, step: 1, length: 0 };
        match &value.kind {
            JinjaKind::List(list) => Ok(list.clone()),
            JinjaKind::Table(table) => Ok(JinjaList::view_of_table(table, ViewKind::Keys)),
            JinjaKind::String(text) => {
                self.spend_on_items(self.char_count(text)?)?;
                let mut characters = Vec::new();
                for (start, character) in text.as_str().char_indices() {
                    characters.push(self.substring(value, start..start + character.len_utf8()));
                }
                self.iterate(&JinjaValue::list(characters))
            }
            JinjaKind::Undefined(_) => self.check_defined(value).map(|()| nothing),
            JinjaKind::Null if !self.rules.is_jinja2 => Ok(nothing),
            _ => Err(value_error(format!("{} is not iterable", describe(value)), value)),
        }
    }

    /// Collects the items that a loop over `value` would iterate, and spends the fuel for that.
    pub(crate) fn items(&self, value: &JinjaValue) -> Result<Vec<JinjaValue>> {
        let list = self.iterate(value)?;
        self.spend_on_items(list.len())?;
        Ok(list.to_vec())
    }

    /// Looks up an attribute path such as `"name.0.text"` in `item`. The path may also be a single
    /// index, or null or undefined for the item itself.
    pub(crate) fn follow_path(
        &self,
        item: &JinjaValue,
        path: &JinjaValue,
    ) -> Result<Option<JinjaValue>> {
        let Some(dotted) = path.as_str() else {
            return if path.is_null_or_undefined() {
                Ok(Some(item.clone()))
            } else {
                self.item(item, path)
            };
        };
        if let Some(found) = self.attribute(item, dotted) {
            return Ok(Some(found));
        }
        let mut reached = item.clone();
        for part in dotted.split('.') {
            let Some(next) = self.follow_path_segment(&reached, part)? else { return Ok(None) };
            reached = next;
        }
        Ok(Some(reached))
    }

    /// Looks up one segment of an attribute path, which is an index if it is a number.
    pub(crate) fn follow_path_segment(
        &self,
        value: &JinjaValue,
        part: &str,
    ) -> Result<Option<JinjaValue>> {
        match part.parse::<u32>() {
            Ok(index) => self.item(value, &JinjaValue::int(index.into())),
            Err(_) => Ok(self.attribute(value, part)),
        }
    }
}
