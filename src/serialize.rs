//! Values from `Serialize` types, in the shape that they would have as JSON.

use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem};
use mist_base::span::Span;
use mist_base::value::{MAX_DEPTH, Value};
use serde_core::ser::{self, Serialize};
use std::fmt;

#[derive(Clone, Default)]
pub(crate) struct Supplied {
    data: Option<Value>,
    failure: Option<String>,
}

impl Supplied {
    /// Merges `value` under `name`, or without a name at the top.
    pub(crate) fn add<T: Serialize + ?Sized>(&mut self, name: Option<&str>, value: &T) {
        self.merge(name, to_value(value));
    }

    pub(crate) fn merge(&mut self, name: Option<&str>, value: Result<Value, String>) {
        let failure = match (name, value) {
            (Some(name), Ok(value)) => return self.merge(None, Ok(value.under(name))),
            (None, Ok(table)) if table.is_table() => {
                return self.data.get_or_insert(Value::null(table.span)).merge(&table);
            }
            (None, Ok(other)) => {
                format!("`values` takes a struct or a map, not {}", other.describe())
            }
            (Some(name), Err(why)) => format!("cannot use the value `{name}`: {why}"),
            (None, Err(why)) => format!("cannot use the values: {why}"),
        };
        self.failure.get_or_insert(failure);
    }

    /// A table, if anything was added.
    pub(crate) fn finish(&self) -> Result<Option<Value>, Diagnostic> {
        match &self.failure {
            Some(message) => Err(Problem::new(message, Span::NONE)
                .or_kind(DiagnosticKind::Data)
                .without_location()),
            None => Ok(self.data.clone()),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Table,
    List,
}

pub(crate) fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value, String> {
    value.serialize(Serializer { depth: 0 }).map_err(|Failure(message)| message)
}

#[derive(Debug)]
struct Failure(String);

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Failure {}

impl ser::Error for Failure {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Failure(message.to_string())
    }
}

type Outcome<T = Value> = Result<T, Failure>;
type Name = &'static str;

#[derive(Clone, Copy)]
struct Serializer {
    depth: usize,
}

impl Serializer {
    fn open(self, variant: Option<Name>) -> Outcome<Compound> {
        if self.depth >= MAX_DEPTH {
            return Err(Failure(format!("it is nested past the limit of {MAX_DEPTH}")));
        }
        let inner = Serializer { depth: self.depth + 1 };
        Ok(Compound { inner, variant, items: Vec::new(), table: Value::empty_table(Span::NONE) })
    }
}

macro_rules! methods {
    ($($name:ident($($parameter:tt: $type:ty),*) -> $result:ty = |$this:tt| $body:expr;)*) => {$(
        fn $name(self, $($parameter: $type),*) -> Outcome<$result> {
            let $this = self;
            $body
        }
    )*};
}

macro_rules! numbers {
    ($($name:ident: $type:ty),*) => {
        methods! {$(
            $name(number: $type) -> Value = |_| Ok(Value::number(&format!("{number:?}"), Span::NONE));
        )*}
    };
}

impl ser::Serializer for Serializer {
    type Ok = Value;
    type Error = Failure;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    numbers!(serialize_i8: i8, serialize_i16: i16, serialize_i32: i32, serialize_i64: i64);
    numbers!(serialize_u8: u8, serialize_u16: u16, serialize_u32: u32, serialize_u64: u64);
    numbers!(serialize_i128: i128, serialize_u128: u128, serialize_f32: f32, serialize_f64: f64);

    methods! {
        serialize_bool(value: bool) -> Value = |_| Ok(Value::bool(value, Span::NONE));
        serialize_char(value: char) -> Value = |this| this.serialize_str(&value.to_string());
        serialize_str(text: &str) -> Value = |_| Ok(Value::string(text, Span::NONE));
        serialize_bytes(bytes: &[u8]) -> Value = |this| this.collect_seq(bytes);
        serialize_none() -> Value = |this| this.serialize_unit();
        serialize_unit() -> Value = |_| Ok(Value::null(Span::NONE));
        serialize_unit_struct(_: Name) -> Value = |this| this.serialize_unit();
        serialize_unit_variant(_: Name, _: u32, name: Name) -> Value = |this| this.serialize_str(name);
        serialize_seq(_: Option<usize>) -> Compound = |this| this.open(None);
        serialize_tuple(_: usize) -> Compound = |this| this.open(None);
        serialize_tuple_struct(_: Name, _: usize) -> Compound = |this| this.open(None);
        serialize_tuple_variant(_: Name, _: u32, name: Name, _: usize) -> Compound = |this| this.open(Some(name));
        serialize_map(_: Option<usize>) -> Compound = |this| this.open(None);
        serialize_struct(_: Name, _: usize) -> Compound = |this| this.open(None);
        serialize_struct_variant(_: Name, _: u32, name: Name, _: usize) -> Compound = |this| this.open(Some(name));
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Outcome {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T>(self, _: Name, _: u32, variant: Name, value: &T) -> Outcome
    where
        T: Serialize + ?Sized,
    {
        Ok(value.serialize(self.open(None)?.inner)?.under(variant))
    }
}

struct Compound {
    inner: Serializer,
    variant: Option<Name>,
    /// A list's items, or a map's key that waits for its value.
    items: Vec<Value>,
    table: Value,
}

impl Compound {
    fn item<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
        self.items.push(value.serialize(self.inner)?);
        Ok(())
    }

    fn field<T: Serialize + ?Sized>(&mut self, key: &str, value: &T) -> Outcome<()> {
        if self.table.get(key).is_some() {
            return Err(Failure(format!("the key `{key}` is given twice")));
        }
        self.table.set(key, value.serialize(self.inner)?);
        Ok(())
    }

    fn close(self, shape: Shape) -> Outcome {
        let value = match shape {
            Shape::Table => self.table,
            Shape::List => Value::list(self.items, Span::NONE),
        };
        Ok(self.variant.into_iter().fold(value, Value::under))
    }
}

macro_rules! compounds {
    ($($trait:ident::$method:ident($($key:ident)?) = $add:ident, table: $shape:expr;)*) => {$(
        impl ser::$trait for Compound {
            type Ok = Value;
            type Error = Failure;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: Name,)? value: &T) -> Outcome<()> {
                self.$add($($key,)? value)
            }

            methods! { end() -> Value = |this| this.close($shape); }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element() = item, table: Shape::List;
    SerializeTuple::serialize_element() = item, table: Shape::List;
    SerializeTupleStruct::serialize_field() = item, table: Shape::List;
    SerializeTupleVariant::serialize_field() = item, table: Shape::List;
    SerializeStruct::serialize_field(key) = field, table: Shape::Table;
    SerializeStructVariant::serialize_field(key) = field, table: Shape::Table;
}

impl ser::SerializeMap for Compound {
    type Ok = Value;
    type Error = Failure;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Outcome<()> {
        self.item(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
        match self.items.pop().as_ref().and_then(Value::scalar) {
            Some(key) => self.field(key, value),
            None => Err(Failure("a map's key must be text, a number or a boolean".to_owned())),
        }
    }

    methods! { end() -> Value = |this| this.close(Shape::Table); }
}
