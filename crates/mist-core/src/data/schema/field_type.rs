//! The types that a field can have, and how the manifest spells them.

use super::number::Integer;
use mist_base::diagnostic::{Problem, Result, closest_match, truncate_for_message};
use mist_base::span::Located;
use mist_base::value::Value;
use std::fmt;

/// The names of the types, without those of lists and optional fields.
pub const TYPE_NAMES: [&str; 17] = [
    "string", "char", "bool", "u8", "u16", "u32", "u64", "u128", "i8", "i16", "i32", "i64", "i128",
    "f32", "f64", "table", "any",
];
/// The most lists that one type may nest.
pub(super) const MAX_LIST_DEPTH: usize = 32;

/// The type of a field or of a list's items, such as `[u8]?`.
pub(super) struct FieldType {
    pub value: ValueType,
    pub is_optional: bool,
}

pub(super) enum ValueType {
    Any,
    String,
    Char,
    Bool,
    Integer(IntegerType),
    F32,
    F64,
    Table,
    List(Box<FieldType>),
}

pub(super) struct IntegerType {
    name: &'static str,
    pub min: Integer,
    pub max: Integer,
}

impl FieldType {
    pub(super) const ANY: FieldType = FieldType { value: ValueType::Any, is_optional: false };

    pub(super) fn parse(text: &Located<String>) -> Result<FieldType> {
        FieldType::parse_nested(&text.value, 0).map_err(|name| unknown_type(name, text))
    }

    /// Fails with the part of `text` that is not a type.
    fn parse_nested(text: &str, depth: usize) -> std::result::Result<FieldType, &str> {
        let text = text.trim();
        let name = text.strip_suffix('?').unwrap_or(text).trim_end();
        let value = match name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(item) if depth < MAX_LIST_DEPTH => {
                ValueType::List(Box::new(FieldType::parse_nested(item, depth + 1)?))
            }
            _ => ValueType::from_name(name).ok_or(name)?,
        };
        Ok(FieldType { value, is_optional: text.ends_with('?') })
    }
}

impl ValueType {
    fn from_name(name: &str) -> Option<ValueType> {
        let name = *TYPE_NAMES.iter().find(|known| **known == name)?;
        Some(match name {
            "any" => ValueType::Any,
            "string" => ValueType::String,
            "char" => ValueType::Char,
            "bool" => ValueType::Bool,
            "f32" => ValueType::F32,
            "f64" => ValueType::F64,
            "table" => ValueType::Table,
            _ => {
                let unused_bits = 128 - name[1..].parse::<u32>().ok()?;
                let (min, max) = if name.starts_with('u') {
                    (Integer::NonNegative(0), u128::MAX >> unused_bits)
                } else {
                    (Integer::Negative(i128::MIN >> unused_bits), u128::MAX >> (unused_bits + 1))
                };
                ValueType::Integer(IntegerType { name, min, max: Integer::NonNegative(max) })
            }
        })
    }

    /// Returns the type inside all lists, to which a field's constraints apply.
    pub(super) fn innermost(&self) -> &ValueType {
        match self {
            ValueType::List(item) => item.value.innermost(),
            other => other,
        }
    }

    /// Whether `value` is null or the empty string. Whitespace alone counts as empty too, unless
    /// this type can hold it.
    pub(super) fn is_absent(&self, value: &Value) -> bool {
        match (value.as_str(), self) {
            (None, _) => value.is_null(),
            (Some(text), ValueType::Any | ValueType::String | ValueType::Char) => text.is_empty(),
            (Some(text), _) => text.chars().all(char::is_whitespace),
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            ValueType::Any => "any",
            ValueType::String => "string",
            ValueType::Char => "char",
            ValueType::Bool => "bool",
            ValueType::Integer(integer) => integer.name,
            ValueType::F32 => "f32",
            ValueType::F64 => "f64",
            ValueType::Table => "table",
            ValueType::List(item) => {
                return write!(f, "[{}{}]", item.value, if item.is_optional { "?" } else { "" });
            }
        })
    }
}

/// Builds the error for `name`, which is the part of the type `text` that is unknown.
fn unknown_type(name: &str, text: &Located<String>) -> Problem {
    let message = format!("there is no type `{}`", truncate_for_message(name));
    let problem = Problem::new(message, text.span);
    let intended = match name.to_lowercase().as_str() {
        "int" | "integer" | "isize" => Some("i64"),
        "uint" | "unsigned" | "usize" => Some("u64"),
        "float" | "double" | "number" | "decimal" => Some("f64"),
        "str" | "&str" | "text" => Some("string"),
        "boolean" => Some("bool"),
        "list" | "array" => Some("[any]"),
        "object" | "map" => Some("table"),
        _ => closest_match(name, &TYPE_NAMES),
    };
    match intended {
        Some(intended) => problem.did_you_mean(name, intended),
        None => problem.help(
            "the types are `string`, `char`, `bool`, `u8` to `u128`, `i8` to `i128`, `f32`, `f64`, \
             `table` and `any`; `[u8]` is a list, and `u8?` is optional",
        ),
    }
}
