//! Converts one value to the type of its field.

use super::definition::Field;
use super::field_type::{FieldType, IntegerType, ValueType};
use super::number::{Integer, NotAnInteger, decimal_text, exact_integer, is_plain_decimal};
use mist_base::span::{Source, SourceMap, Span};
use mist_base::value::{Value, ValueKind, canonical_number};
use std::borrow::Cow;

/// The spellings of a `bool`, which may be in any letter case.
pub(super) const BOOLEAN_WORDS: [(&str, bool); 8] = [
    ("true", true),
    ("false", false),
    ("yes", true),
    ("no", false),
    ("on", true),
    ("off", false),
    ("1", true),
    ("0", false),
];
/// The memory of one item that is split from a string, if it needs a buffer of its own.
const SPLIT_ITEM_BYTES: usize = 96;

/// A value that cannot be converted.
pub(super) struct Mismatch<'a> {
    pub value: &'a Value,
    pub expected: &'a ValueType,
    pub reason: MismatchReason,
    /// Whether the value is an item of the field's list, and not the field's whole value.
    pub is_item: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum MismatchReason {
    Empty,
    WrongType,
    OutOfRange,
}

/// The converted value, or `None` if the value is already as it should be.
type Converted = Result<Option<Value>, MismatchReason>;

/// Converts values, and counts the memory that the results take.
pub(super) struct Converter<'a> {
    /// The files of the data, which have the original spelling of each number and boolean.
    source_map: &'a SourceMap,
    free_bytes: usize,
    pub used_bytes: usize,
}

impl<'a> Converter<'a> {
    pub(super) fn new(source_map: &'a SourceMap, free_bytes: usize) -> Self {
        Converter { source_map, free_bytes, used_bytes: 0 }
    }

    /// Counts `bytes` as used, and returns whether there is room for them. The caller of the whole
    /// conversion reports it if `used_bytes` ends up too high.
    pub(super) fn reserve(&mut self, bytes: usize) -> bool {
        self.used_bytes = self.used_bytes.saturating_add(bytes);
        self.used_bytes <= self.free_bytes
    }

    /// Returns what a record's `value` for `field` becomes, or `None` if it stays. Whatever cannot
    /// be converted stays too, and is passed to `report`.
    pub(super) fn field(
        &mut self,
        field: &Field,
        value: &Value,
        report: &mut dyn FnMut(Mismatch),
    ) -> Option<Value> {
        let expected = field.value_type();
        if !expected.is_absent(value) {
            return self.present_value(field, value, report);
        }
        if field.default.is_some() {
            field.default.clone()
        } else if field.separator.is_some() {
            Some(Value::list(Vec::new(), value.span))
        } else if field.field_type.is_optional {
            (!value.is_null()).then(|| Value::null(value.span))
        } else {
            report(Mismatch { value, expected, reason: MismatchReason::Empty, is_item: false });
            None
        }
    }

    /// Like [`Converter::field`], but gives an empty value no special meaning.
    pub(super) fn present_value(
        &mut self,
        field: &Field,
        value: &Value,
        report: &mut dyn FnMut(Mismatch),
    ) -> Option<Value> {
        match &field.separator {
            Some(separator) if value.scalar_text().is_some() => {
                let list = self.split(value, separator)?;
                self.value(field.value_type(), &list, report).or(Some(list))
            }
            _ => self.value(field.value_type(), value, report),
        }
    }

    /// Converts `value` to `expected`, and returns `None` if it stays as it is.
    pub(super) fn value(
        &self,
        expected: &ValueType,
        value: &Value,
        report: &mut dyn FnMut(Mismatch),
    ) -> Option<Value> {
        let converted = match (expected, &value.kind) {
            (ValueType::Any, _) | (ValueType::Table, ValueKind::Table(_)) => Ok(None),
            (_, ValueKind::Null) => Err(MismatchReason::Empty),
            (ValueType::List(item_type), ValueKind::List(items)) => {
                let mut changed: Option<Vec<Value>> = None;
                for (index, item) in items.iter().enumerate() {
                    if let Some(converted) = self.item(item_type, item, report) {
                        changed.get_or_insert_with(|| items.to_vec())[index] = converted;
                    }
                }
                Ok(changed.map(|items| Value::list(items, value.span)))
            }
            (ValueType::List(_) | ValueType::Table, _)
            | (_, ValueKind::List(_) | ValueKind::Table(_)) => Err(MismatchReason::WrongType),
            (ValueType::String, _) => Ok(self.to_string(value)),
            (ValueType::Char, _) => self.to_char(value),
            (ValueType::Bool, _) => to_bool(value),
            (ValueType::Integer(range), _) => to_integer(value, range),
            (ValueType::F32, _) => to_float(value, |text| text.parse().is_ok_and(f32::is_finite)),
            (ValueType::F64, _) => to_float(value, |text| text.parse().is_ok_and(f64::is_finite)),
        };
        converted.unwrap_or_else(|reason| {
            report(Mismatch { value, expected, reason, is_item: false });
            None
        })
    }

    fn item(
        &self,
        item_type: &FieldType,
        item: &Value,
        report: &mut dyn FnMut(Mismatch),
    ) -> Option<Value> {
        if item_type.is_optional && item_type.value.is_absent(item) {
            return Some(Value::null(item.span));
        }
        self.value(&item_type.value, item, &mut |mismatch| {
            report(Mismatch { is_item: true, ..mismatch });
        })
    }

    /// Spells a number or a boolean as its file does. Returns `None` for a string.
    fn to_string(&self, value: &Value) -> Option<Value> {
        let printed = value.scalar_text().filter(|_| value.as_str().is_none())?;
        if let Some(source) = self.source_map.source(value.span.file) {
            let written = text_at(&source, value.span).trim_matches('"').trim();
            // A span can cover more than the value, such as a YAML tag or a whole declaration.
            let is_same = written.eq_ignore_ascii_case(printed)
                || canonical_number(written).is_some_and(|a| Some(a) == canonical_number(printed));
            if is_same {
                return Some(Value::string_from_source(&source, written, value.span));
            }
        }
        Some(Value::string(printed, value.span))
    }

    fn to_char(&self, value: &Value) -> Converted {
        let string = self.to_string(value);
        let text = string.as_ref().unwrap_or(value).as_str().unwrap_or_default();
        if text.chars().count() == 1 { Ok(string) } else { Err(MismatchReason::WrongType) }
    }

    /// Splits a value into a list of trimmed strings, with null for an empty item. Each item gets
    /// its own span if the string appears unescaped in its file.
    fn split(&mut self, value: &Value, separator: &str) -> Option<Value> {
        let string = self.to_string(value);
        let text = string.as_ref().unwrap_or(value).as_str().unwrap_or_default();
        if text.trim().is_empty() {
            return Some(Value::list(Vec::new(), value.span));
        }
        let count = text.matches(separator).count() + 1;
        if !self.reserve(count.saturating_mul(SPLIT_ITEM_BYTES)) {
            return None;
        }
        let source = self.source_map.source(value.span.file);
        let in_file = source.as_ref().and_then(|source| {
            let written = text_at(source, value.span);
            Some((source, &written[written.rfind(text)?..][..text.len()]))
        });
        let mut items = Vec::with_capacity(count);
        for item in in_file.map_or(text, |(_, written)| written).split(separator).map(str::trim) {
            items.push(match in_file {
                // Several spaces in a row separate only two items.
                _ if item.is_empty() && separator.trim().is_empty() => continue,
                _ if item.is_empty() => Value::null(value.span),
                Some((source, _)) => Value::string_from_source(source, item, source.span_of(item)),
                None => Value::string(item, value.span),
            });
        }
        Some(Value::list(items, value.span))
    }
}

fn text_at(source: &Source, span: Span) -> &str {
    source.text_at(span).unwrap_or_default()
}

fn to_bool(value: &Value) -> Converted {
    if let ValueKind::Bool(_) = value.kind {
        return Ok(None);
    }
    let text = value.scalar_text().unwrap_or_default().trim();
    let word = BOOLEAN_WORDS.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
    word.map(|(_, flag)| Some(Value::bool(*flag, value.span))).ok_or(MismatchReason::WrongType)
}

fn to_integer(value: &Value, range: &IntegerType) -> Converted {
    let text = decimal_text(value).ok_or(MismatchReason::WrongType)?;
    let plain = Integer::parse(&text);
    let integer = plain.map_or_else(|| exact_integer(&text), Ok).map_err(|error| match error {
        NotAnInteger::HasFraction => MismatchReason::WrongType,
        NotAnInteger::TooLarge => MismatchReason::OutOfRange,
    })?;
    if integer < range.min || integer > range.max {
        return Err(MismatchReason::OutOfRange);
    }
    Ok(number_with_text(value, if plain.is_some() { text } else { integer.to_string().into() }))
}

/// Converts `value` to a number that prints as a float. `is_in_range` tests its decimal text.
fn to_float(value: &Value, is_in_range: fn(&str) -> bool) -> Converted {
    let mut text = decimal_text(value).ok_or(MismatchReason::WrongType)?;
    // `inf` and `nan` are values of both float types.
    if !text.bytes().any(|byte| byte.is_ascii_digit()) {
        return Ok(None);
    }
    if !is_plain_decimal(&text) && !is_in_range(&text) {
        return Err(MismatchReason::OutOfRange);
    }
    if !text.bytes().any(|byte| matches!(byte, b'.' | b'e' | b'E')) {
        text += ".0";
    } else if text.ends_with('.') {
        text += "0";
    }
    Ok(number_with_text(value, text))
}

/// Turns `value` into the number `text`. A borrowed `text` is the value's own, so the number can
/// share its buffer.
fn number_with_text(value: &Value, text: Cow<str>) -> Option<Value> {
    match (text, &value.kind) {
        (Cow::Owned(text), _) => Some(Value::number(&text, value.span)),
        (Cow::Borrowed(_), ValueKind::String(buffer, range)) => {
            Some(Value { kind: ValueKind::Number(buffer.clone(), *range), span: value.span })
        }
        (Cow::Borrowed(_), _) => None,
    }
}
