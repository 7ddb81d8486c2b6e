//! `Deserialize` types from values, for the arguments of a builder's function.

use crate::serialize::to_value;
use mist_base::filter::Function;
use mist_base::span::Span;
use mist_base::value::{Contents, Value};
use serde_core::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde_core::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};
use serde_core::{Serialize, forward_to_deserialize_any};
use std::fmt::{self, Display};
use std::sync::Arc;

pub(crate) fn on_values<A: DeserializeOwned, T: Serialize, E: Display>(
    function: impl Fn(A) -> Result<T, E> + Send + Sync + 'static,
) -> Function {
    Arc::new(move |values| {
        let arguments = A::deserialize(Arguments(values))
            .map_err(|misfit| (format!("cannot take these arguments: {misfit}"), misfit.at))?;
        let result =
            function(arguments).map_err(|error| (format!("failed: {error}"), Span::NONE))?;
        to_value(&result).map_err(|why| (format!("gives what is no value: {why}"), Span::NONE))
    })
}

/// Why a value does not fit, and the innermost value that is at fault.
#[derive(Debug)]
struct Misfit {
    message: String,
    at: Span,
}

impl Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Misfit {}

impl de::Error for Misfit {
    fn custom<T: Display>(message: T) -> Misfit {
        Misfit { message: message.to_string(), at: Span::NONE }
    }
}

/// All the arguments of a call. Those left out at the end are null, which suits an `Option`.
struct Arguments(Vec<Value>);

impl<'de> Deserializer<'de> for Arguments {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        Reader(Value::list(self.0, Span::NONE)).deserialize_any(visitor)
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        if self.0.is_empty() { visitor.visit_unit() } else { Err(miscount(0, self.0.len())) }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        mut self,
        wanted: usize,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        let given = self.0.len();
        if given > wanted {
            return Err(miscount(wanted, given));
        }
        self.0.resize(wanted, Value::null(Span::NONE));
        let outcome = self.deserialize_any(visitor);
        outcome.map_err(|misfit| {
            if given < wanted && misfit.at.is_none() { miscount(wanted, given) } else { misfit }
        })
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit_struct newtype_struct seq tuple_struct map struct enum identifier ignored_any
    }
}

fn miscount(wanted: usize, given: usize) -> Misfit {
    de::Error::custom(format_args!("it takes {wanted}, and gets {given}"))
}

struct Reader(Value);

impl IntoDeserializer<'_, Misfit> for Reader {
    type Deserializer = Reader;

    fn into_deserializer(self) -> Reader {
        self
    }
}

impl Reader {
    fn placed<T>(&self, outcome: Result<T, Misfit>) -> Result<T, Misfit> {
        outcome.map_err(|misfit| {
            if misfit.at.is_none() { Misfit { at: self.0.span, ..misfit } } else { misfit }
        })
    }

    fn entries<'de>(
        entries: Vec<(Value, Value)>,
    ) -> MapDeserializer<'de, impl Iterator<Item = (Reader, Reader)>, Misfit> {
        MapDeserializer::new(entries.into_iter().map(|(key, value)| (Reader(key), Reader(value))))
    }
}

fn visit_number<'de, V: Visitor<'de>>(digits: &str, visitor: V) -> Result<V::Value, Misfit> {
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

impl<'de> Deserializer<'de> for Reader {
    type Error = Misfit;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        self.placed(match self.0.contents() {
            Contents::Null => visitor.visit_unit(),
            Contents::Bool(flag) => visitor.visit_bool(flag),
            Contents::Number(digits) => visit_number(digits, visitor),
            Contents::String(text) => visitor.visit_str(text),
            Contents::List(items) => {
                SeqDeserializer::new(items.iter().cloned().map(Reader)).deserialize_any(visitor)
            }
            Contents::Table(entries) => Reader::entries(entries).deserialize_any(visitor),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Misfit> {
        match self.0.contents() {
            Contents::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        visitor.visit_newtype_struct(self)
    }

    /// A variant is its name, or a table with that one key, as in JSON.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Misfit> {
        match self.0.contents() {
            Contents::String(name) => self.placed(visitor.visit_enum(name.into_deserializer())),
            Contents::Table(entries) if entries.len() == 1 => self
                .placed(visitor.visit_enum(MapAccessDeserializer::new(Reader::entries(entries)))),
            _ => self.deserialize_any(visitor),
        }
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}
