//! Adapts a Rust closure to a function that templates can call: deserializes its arguments from
//! mist's values, and serializes its result.

use crate::serialize::to_value;
use mist_base::filter::CustomFunction;
use mist_base::span::Span;
use mist_base::value::{Value, ValueContents};
use serde_core::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde_core::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde_core::{Serialize, forward_to_deserialize_any};
use std::fmt::{self, Display};
use std::sync::Arc;

/// Wraps a closure that takes a tuple of `Deserialize` arguments as a function on mist's values.
pub(crate) fn wrap_closure<A: DeserializeOwned, T: Serialize, E: Display>(
    function: impl Fn(A) -> Result<T, E> + Send + Sync + 'static,
) -> CustomFunction {
    Arc::new(move |values| {
        let arguments = A::deserialize(ArgumentsDeserializer(values))
            .map_err(|error| (format!("cannot take these arguments: {error}"), error.span))?;
        let result =
            function(arguments).map_err(|error| (format!("failed: {error}"), Span::NONE))?;
        to_value(&result).map_err(|reason| {
            (format!("returned a value that mist cannot use: {reason}"), Span::NONE)
        })
    })
}

/// Why an argument cannot be deserialized, with the span of the innermost value that is wrong.
#[derive(Debug)]
struct ArgumentError {
    message: String,
    span: Span,
}

impl Display for ArgumentError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ArgumentError {}

impl de::Error for ArgumentError {
    fn custom<T: Display>(message: T) -> ArgumentError {
        ArgumentError { message: message.to_string(), span: Span::NONE }
    }
}

/// Deserializes all the arguments of a call as a tuple. Arguments that are left out at the end are
/// null, so that they can be `Option`s.
struct ArgumentsDeserializer(Vec<Value>);

impl<'de> Deserializer<'de> for ArgumentsDeserializer {
    type Error = ArgumentError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ArgumentError> {
        ValueDeserializer(Value::list(self.0, Span::NONE)).deserialize_any(visitor)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ArgumentError> {
        if self.0.is_empty() { visitor.visit_unit() } else { Err(count_error(0, self.0.len())) }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        mut self,
        expected: usize,
        visitor: V,
    ) -> Result<V::Value, ArgumentError> {
        let given = self.0.len();
        if given > expected {
            return Err(count_error(expected, given));
        }
        self.0.resize(expected, Value::null(Span::NONE));
        let result = self.deserialize_any(visitor);
        result.map_err(|error| {
            if given < expected && error.span.is_none() {
                count_error(expected, given)
            } else {
                error
            }
        })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit_struct newtype_struct seq tuple_struct map struct enum identifier ignored_any
    }
}

/// Makes the error for a call with the wrong number of arguments.
fn count_error(expected: usize, given: usize) -> ArgumentError {
    de::Error::custom(format_args!("expected {expected}, but got {given}"))
}

/// Deserializes a Rust type from one of mist's values.
struct ValueDeserializer(Value);

impl IntoDeserializer<'_, ArgumentError> for ValueDeserializer {
    type Deserializer = ValueDeserializer;

    fn into_deserializer(self) -> ValueDeserializer {
        self
    }
}

impl ValueDeserializer {
    /// Gives an error the span of this value, unless it already has that of a nested value.
    fn with_span<T>(&self, result: Result<T, ArgumentError>) -> Result<T, ArgumentError> {
        result.map_err(|error| {
            if error.span.is_none() { ArgumentError { span: self.0.span, ..error } } else { error }
        })
    }

    fn entries<'de>(
        entries: Vec<(Value, Value)>,
    ) -> MapDeserializer<
        'de,
        impl Iterator<Item = (ValueDeserializer, ValueDeserializer)>,
        ArgumentError,
    > {
        MapDeserializer::new(
            entries
                .into_iter()
                .map(|(key, value)| (ValueDeserializer(key), ValueDeserializer(value))),
        )
    }
}

/// Visits a number as the first integer type that can hold it, or else as a float.
fn visit_number<'de, V: Visitor<'de>>(digits: &str, visitor: V) -> Result<V::Value, ArgumentError> {
    if let Ok(number) = digits.parse() {
        visitor.visit_u64(number)
    } else if let Ok(number) = digits.parse() {
        visitor.visit_i64(number)
    } else if let Ok(number) = digits.parse() {
        visitor.visit_u128(number)
    } else if let Ok(number) = digits.parse() {
        visitor.visit_i128(number)
    } else {
        visitor.visit_f64(digits.parse().map_err(de::Error::custom)?)
    }
}

impl<'de> Deserializer<'de> for ValueDeserializer {
    type Error = ArgumentError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ArgumentError> {
        self.with_span(match self.0.contents() {
            ValueContents::Null => visitor.visit_unit(),
            ValueContents::Bool(flag) => visitor.visit_bool(flag),
            ValueContents::Number(digits) => visit_number(digits, visitor),
            ValueContents::String(text) => visitor.visit_str(text),
            ValueContents::List(items) => {
                SeqDeserializer::new(items.iter().cloned().map(ValueDeserializer))
                    .deserialize_any(visitor)
            }
            ValueContents::Table(entries) => {
                ValueDeserializer::entries(entries).deserialize_any(visitor)
            }
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, ArgumentError> {
        match self.0.contents() {
            ValueContents::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, ArgumentError> {
        visitor.visit_newtype_struct(self)
    }

    /// Reads an enum variant from its name, or from a table with the name as its only key, as in
    /// JSON.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, ArgumentError> {
        match self.0.contents() {
            ValueContents::String(name) => {
                self.with_span(visitor.visit_enum(name.into_deserializer()))
            }
            ValueContents::Table(entries) if entries.len() == 1 => self.with_span(
                visitor.visit_enum(MapAccessDeserializer::new(ValueDeserializer::entries(entries))),
            ),
            _ => self.deserialize_any(visitor),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
