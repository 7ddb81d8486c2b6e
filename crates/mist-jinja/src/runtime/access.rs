//! Reads the parts of a value: attributes, items, slices, substrings, and the items that a loop
//! iterates over. Indexes into strings count characters, and a substring gets its own span in the
//! data.

use super::errors::{runtime_error, value_error};
use super::print::describe;
use super::state::{CharIndex, Runtime};
use super::string_builder::StringBuilder;
use crate::value::{JinjaKind, JinjaList, JinjaString, JinjaValue, ListShape, SpanFit, ViewKind};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use std::ops::Range;
use std::rc::Rc;

/// The character index of a string stores the byte offset of one in this many characters. A shorter
/// string needs no index.
const CHAR_INDEX_STRIDE: usize = 128;
const MAX_CHAR_INDEXES: usize = 16;
/// A pair in a list takes the memory of this many values: itself, its two items, and its header.
const VALUES_PER_PAIR: usize = 5;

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

impl Runtime {
    pub(crate) fn attribute(&self, value: &JinjaValue, name: &str) -> Option<JinjaValue> {
        let found = match &value.kind {
            JinjaKind::Table(table) => table.field(name),
            JinjaKind::Object(object) => object.attribute(name),
            JinjaKind::List(
                pair @ JinjaList::Owned(_, ListShape::Group | ListShape::TupleGroup),
            ) => pair.get(["grouper", "list"].iter().position(|known| *known == name)?),
            _ => None,
        };
        if self.is_traced { Some(self.part_of(found?, value.span)) } else { found }
    }

    pub(crate) fn item(&self, value: &JinjaValue, key: &JinjaValue) -> Result<Option<JinjaValue>> {
        let found = match (&value.kind, &key.kind) {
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
        };
        Ok(if self.is_traced {
            found.map(|found| self.found_by_key(found, value.span, key))
        } else {
            found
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
        let nothing = JinjaList::Range { start: 0, step: 1, length: 0, span: Span::NONE };
        match &value.kind {
            JinjaKind::List(list) => Ok(list.clone()),
            JinjaKind::Table(table) => Ok(JinjaList::view_of_table(table, ViewKind::Keys)),
            JinjaKind::String(text) => {
                let count = self.char_count(text)?;
                self.spend_on_items(count)?;
                let mut characters = Vec::with_capacity(count);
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
        if let Some((_, ViewKind::Pairs)) = list.viewed_table() {
            self.check_memory(list.len() * VALUES_PER_PAIR * size_of::<JinjaValue>())?;
        }
        let items = list.to_vec();
        if !value.span.is_linked() {
            return Ok(items);
        }
        Ok(items.into_iter().map(|item| self.part_of(item, value.span)).collect())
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

    /// Returns the bytes `range` of a string value, with a span that is narrowed to them where
    /// possible.
    pub(crate) fn substring(&self, value: &JinjaValue, range: Range<usize>) -> JinjaValue {
        let JinjaKind::String(text) = &value.kind else { return value.clone() };
        let mut part = text.slice(&range);
        let mut span = value.span;
        let range_in_backing = part.byte_range();
        match text.fit {
            _ if span.is_none() => {}
            SpanFit::Exact => {
                span.end = span.start + range.end as u32;
                span.start += range.start as u32;
            }
            SpanFit::FileSlice
                if (span.start..=span.end).contains(&(text.byte_range().start as u32)) =>
            {
                span = Span {
                    start: range_in_backing.start as u32,
                    end: range_in_backing.end as u32,
                    ..span
                };
                part.fit = SpanFit::Exact;
            }
            SpanFit::Decoded => (span, part.fit) = self.aligned_span(text, span, &range_in_backing),
            SpanFit::FileSlice | SpanFit::Computed if self.is_traced => {
                let mut pieces = part.marks().iter();
                if let Some(mark) = pieces.find(|mark| !mark.own_data().is_none()) {
                    span = self.span_within_piece(&part, mark);
                }
            }
            SpanFit::FileSlice | SpanFit::Computed => {}
        }
        JinjaValue { kind: JinjaKind::String(part), span }
    }

    /// Returns the substring `part`, which must be a slice of the string in `value`, with its own
    /// span.
    pub(crate) fn substring_of_slice(&self, value: &JinjaValue, part: &str) -> JinjaValue {
        let start = part.as_ptr() as usize - value.as_str().unwrap_or(part).as_ptr() as usize;
        self.substring(value, start..start + part.len())
    }

    pub(crate) fn char_count(&self, text: &JinjaString) -> Result<usize> {
        if text.len() <= CHAR_INDEX_STRIDE {
            let text = text.as_str();
            return Ok(if text.is_ascii() { text.len() } else { text.chars().count() });
        }
        match text.cached_char_count() {
            Some(count) => Ok(count),
            None => Ok(self.char_index(text)?.char_count),
        }
    }

    /// Returns the byte offset of the character at `char_index`, in a string of `count` characters.
    pub(crate) fn char_offset(
        &self,
        text: &JinjaString,
        count: usize,
        char_index: usize,
    ) -> Result<usize> {
        if count == text.len() || char_index == 0 {
            return Ok(char_index.min(text.len()));
        }
        if char_index >= count {
            return Ok(text.len());
        }
        let start = if char_index < CHAR_INDEX_STRIDE {
            0
        } else {
            self.char_index(text)?.offsets[char_index / CHAR_INDEX_STRIDE]
        };
        let mut characters = text.as_str()[start..].char_indices();
        Ok(characters
            .nth(char_index % CHAR_INDEX_STRIDE)
            .map_or(text.len(), |(offset, _)| start + offset))
    }

    fn char_index(&self, text: &JinjaString) -> Result<Rc<CharIndex>> {
        let mut indexes = self.char_indexes.0.borrow_mut();
        let whole = text.as_str();
        let known = indexes.iter().rposition(|index| std::ptr::eq(index.string.as_str(), whole));
        let index = match known {
            Some(char_index) => indexes.remove(char_index),
            None => {
                let mut offsets = Vec::new();
                let characters = whole.chars().count();
                self.spend(whole.len() / 512)?;
                if characters < whole.len() {
                    self.spend_on_search(whole.len())?;
                    offsets.extend(
                        whole.char_indices().step_by(CHAR_INDEX_STRIDE).map(|found| found.0),
                    );
                }
                Rc::new(CharIndex { string: text.clone(), char_count: characters, offsets })
            }
        };
        if indexes.len() == MAX_CHAR_INDEXES {
            indexes.remove(0);
        }
        indexes.push(index.clone());
        Ok(index)
    }
}

/// Converts an index, which counts from the end if it is negative, to one from the start. Returns
/// `None` if it is out of bounds.
pub(super) fn resolve_index(index: i64, length: usize) -> Option<usize> {
    let resolved = if index < 0 { index.checked_add(length as i64)? } else { index };
    usize::try_from(resolved).ok().filter(|resolved| *resolved < length)
}
