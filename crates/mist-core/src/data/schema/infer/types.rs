//! Chooses the type of a field from the values that it has.

use crate::data::schema::convert_value::BOOLEAN_WORDS;
use crate::data::schema::field_type::MAX_LIST_DEPTH;
use mist_base::value::{Value, canonical_number};
use std::fmt;

/// The integer types that are inferred, in order of preference, each with the magnitudes of its
/// least and greatest values. Narrower types are left out: that today's values fit in a byte says
/// little about tomorrow's.
const INTEGER_TYPES: [(&str, u128, u128); 6] = [
    ("u32", 0, u32::MAX as u128),
    ("i32", 1 << 31, i32::MAX as u128),
    ("u64", 0, u64::MAX as u128),
    ("i64", 1 << 63, i64::MAX as u128),
    ("u128", 0, u128::MAX),
    ("i128", 1 << 127, i128::MAX as u128),
];

/// An `f64` holds every integer up to this one exactly.
const MAX_EXACT_INTEGER: u128 = 1 << f64::MANTISSA_DIGITS;

/// A type that can be inferred. It prints as a schema spells it.
#[derive(PartialEq)]
pub(super) enum InferredType {
    Any,
    String,
    Bool,
    Number(&'static str),
    Table,
    List { item: Box<InferredType>, has_optional_items: bool },
}

/// Whether a type may change how a value prints, as an integer type turns `0x10` into `16`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Spelling {
    MayChange,
    /// Other fields refer to the values, and references compare them as they print.
    Kept,
}

impl InferredType {
    /// Returns the most specific type that accepts all of `values`, apart from the absent ones.
    pub(super) fn of(values: &[&Value], spelling: Spelling) -> InferredType {
        InferredType::inside_lists(0, values, spelling)
    }

    /// Does the work of [`InferredType::of`] for values that are `depth` lists deep.
    fn inside_lists(depth: usize, values: &[&Value], spelling: Spelling) -> InferredType {
        let present: Vec<&Value> =
            values.iter().copied().filter(|value| !is_absent(value)).collect();
        let all = |test: fn(&Value) -> bool| present.iter().all(|value| test(value));
        if present.is_empty() {
            let has_string = values.iter().any(|value| value.as_str().is_some());
            if has_string { InferredType::String } else { InferredType::Any }
        } else if all(Value::is_table) {
            InferredType::Table
        } else if depth < MAX_LIST_DEPTH && all(|value| value.as_list().is_some()) {
            let items: Vec<&Value> =
                present.iter().filter_map(|list| list.as_list()).flatten().collect();
            let item = InferredType::inside_lists(depth + 1, &items, spelling);
            // An empty item stays a string in `[string]`, and would become null in `[string?]`.
            let keeps_empty = item == InferredType::String;
            let has_optional_items =
                items.iter().any(|value| value.is_null() || !keeps_empty && is_absent(value));
            InferredType::List { item: Box::new(item), has_optional_items }
        } else if !all(|value| value.scalar_text().is_some()) {
            InferredType::Any
        } else if present.iter().any(|value| has_leading_zero(value)) {
            InferredType::String
        } else if let Some(converted) = number_or_bool(&present, spelling) {
            converted
        } else if present.iter().any(|value| value.as_str().is_some()) {
            InferredType::String
        } else {
            InferredType::Any
        }
    }
}

impl fmt::Display for InferredType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            InferredType::Any => f.write_str("any"),
            InferredType::String => f.write_str("string"),
            InferredType::Bool => f.write_str("bool"),
            InferredType::Number(name) => f.write_str(name),
            InferredType::Table => f.write_str("table"),
            InferredType::List { item, has_optional_items } => {
                write!(f, "[{item}{}]", if *has_optional_items { "?" } else { "" })
            }
        }
    }
}

/// Whether `value` is null or the empty string, which a schema treats like a missing field.
pub(super) fn is_absent(value: &Value) -> bool {
    value.scalar_text() == Some("")
}

/// Returns the boolean that `value` converts to, if there is one.
pub(super) fn spelled_bool(value: &Value) -> Option<bool> {
    let text = value.scalar_text()?.trim();
    BOOLEAN_WORDS.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|(_, flag)| *flag)
}

/// Whether `value` starts like `007`, as postal codes and serial numbers do. Converting such a
/// value to a number would lose its zeros.
fn has_leading_zero(value: &Value) -> bool {
    let text = value.scalar_text().unwrap_or_default();
    let unsigned = text.trim().trim_start_matches(['+', '-', '\u{2212}']);
    matches!(unsigned.as_bytes(), [b'0', b'0'..=b'9' | b'_', ..])
}

/// Returns the type to which all of `values` convert, if it is a number type or `bool`.
fn number_or_bool(values: &[&Value], spelling: Spelling) -> Option<InferredType> {
    let are_bools = || values.iter().all(|value| spelled_bool(value).is_some());
    let converted = number_type(values)
        .map(InferredType::Number)
        .or_else(|| are_bools().then_some(InferredType::Bool))?;
    let prints_the_same = |text: &str| match converted {
        InferredType::Bool => matches!(text, "true" | "false"),
        InferredType::Number("f64") if !text.contains('.') || text.ends_with('.') => false,
        _ => canonical_number(text).as_deref() == Some(text),
    };
    let mut texts = values.iter().filter_map(|value| value.scalar_text());
    (spelling == Spelling::MayChange || texts.all(prints_the_same)).then_some(converted)
}

/// Returns the name of a number type that holds all of `values`, if they are all numbers.
fn number_type(values: &[&Value]) -> Option<&'static str> {
    let (mut most_negative, mut most_positive) = (0, 0);
    let mut has_float = false;
    for value in values {
        let number = canonical_number(value.scalar_text()?)?;
        match number.strip_prefix('-') {
            _ if number.contains(['.', 'e', 'E']) => has_float = true,
            Some(magnitude) => most_negative = magnitude.parse::<u128>().ok()?.max(most_negative),
            None => most_positive = number.parse::<u128>().ok()?.max(most_positive),
        }
    }
    if has_float {
        return (most_negative.max(most_positive) <= MAX_EXACT_INTEGER).then_some("f64");
    }
    let fits = |&(_, min, max): &(&str, u128, u128)| most_negative <= min && most_positive <= max;
    INTEGER_TYPES.into_iter().find(fits).map(|(name, ..)| name)
}
