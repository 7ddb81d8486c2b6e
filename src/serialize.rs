//! Converts `Serialize` types to mist's values, in the shape that they would have as JSON.

use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem};
use mist_base::span::Span;
use mist_base::value::{MAX_VALUE_DEPTH, Value};
use serde_core::ser::{self, Serialize};
use std::fmt;

/// The values that a `Builder` or `Renderer` has been given so far. The methods that add them
/// cannot fail, so the first error is kept until [`finish`](Self::finish).
#[derive(Clone, Default)]
pub(crate) struct SuppliedValues {
    data: Option<Value>,
    error: Option<String>,
}

impl SuppliedValues {
    /// Serializes `value`, and merges it under `name`, or at the top level if there is no name.
    pub(crate) fn add<T: Serialize + ?Sized>(&mut self, name: Option<&str>, value: &T) {
        self.merge(name, to_value(value));
    }

    /// Like [`add`](Self::add), for the result of a conversion that is already done.
    pub(crate) fn merge(&mut self, name: Option<&str>, value: Result<Value, String>) {
        let error = match (name, value) {
            (Some(name), Ok(value)) => return self.merge(None, Ok(value.nested_under(name))),
            (None, Ok(table)) if table.is_table() => {
                return self.data.get_or_insert(Value::null(table.span)).merge(&table);
            }
            (None, Ok(other)) => {
                format!("`values` takes a struct or a map, not {}", other.describe_type())
            }
            (Some(name), Err(reason)) => format!("cannot use the value `{name}`: {reason}"),
            (None, Err(reason)) => format!("cannot use the values: {reason}"),
        };
        self.error.get_or_insert(error);
    }

    /// Returns the table of all values, `None` if none was added, or the first error.
    pub(crate) fn finish(&self) -> Result<Option<Value>, Diagnostic> {
        match &self.error {
            Some(message) => Err(Problem::new(message, Span::NONE)
                .or_kind(DiagnosticKind::Data)
                .without_location()),
            None => Ok(self.data.clone()),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum CollectionKind {
    Table,
    List,
}

pub(crate) fn to_value<T: Serialize + ?Sized>(value: &T) -> Result<Value, String> {
    value.serialize(ValueSerializer { depth: 0 }).map_err(|SerializeError(message)| message)
}

#[derive(Debug)]
struct SerializeError(String);

impl fmt::Display for SerializeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for SerializeError {}

impl ser::Error for SerializeError {
    fn custom<T: fmt::Display>(message: T) -> Self {
        SerializeError(message.to_string())
    }
}

type SerializeResult<T = Value> = Result<T, SerializeError>;
type Name = &'static str;

/// Serializes a Rust value that is nested `depth` levels deep.
#[derive(Clone, Copy)]
struct ValueSerializer {
    depth: usize,
}

impl ValueSerializer {
    /// Starts a list or a table one level deeper. `variant` names the enum variant that contains
    /// it.
    fn open(self, variant: Option<Name>) -> SerializeResult<Collection> {
        if self.depth >= MAX_VALUE_DEPTH {
            return Err(SerializeError(format!(
                "it is nested past the limit of {MAX_VALUE_DEPTH}"
            )));
        }
        let inner = ValueSerializer { depth: self.depth + 1 };
        Ok(Collection { inner, variant, items: Vec::new(), table: Value::empty_table(Span::NONE) })
    }
}

/// Defines serializer methods from one line each, in which `|this|` binds `self`.
macro_rules! methods {
    ($($name:ident($($parameter:tt: $type:ty),*) -> $result:ty = |$this:tt| $body:expr;)*) => {$(
        fn $name(self, $($parameter: $type),*) -> SerializeResult<$result> {
            let $this = self;
            $body
        }
    )*};
}

/// Defines the serializer methods for number types, whose values keep their exact digits.
macro_rules! numbers {
    ($($name:ident: $type:ty),*) => {
        methods! {$(
            $name(number: $type) -> Value = |_| Ok(Value::number(&format!("{number:?}"), Span::NONE));
        )*}
    };
}

impl ser::Serializer for ValueSerializer {
    type Ok = Value;
    type Error = SerializeError;
    type SerializeSeq = Collection;
    type SerializeTuple = Collection;
    type SerializeTupleStruct = Collection;
    type SerializeTupleVariant = Collection;
    type SerializeMap = Collection;
    type SerializeStruct = Collection;
    type SerializeStructVariant = Collection;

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
        serialize_seq(_: Option<usize>) -> Collection = |this| this.open(None);
        serialize_tuple(_: usize) -> Collection = |this| this.open(None);
        serialize_tuple_struct(_: Name, _: usize) -> Collection = |this| this.open(None);
        serialize_tuple_variant(_: Name, _: u32, name: Name, _: usize) -> Collection = |this| this.open(Some(name));
        serialize_map(_: Option<usize>) -> Collection = |this| this.open(None);
        serialize_struct(_: Name, _: usize) -> Collection = |this| this.open(None);
        serialize_struct_variant(_: Name, _: u32, name: Name, _: usize) -> Collection = |this| this.open(Some(name));
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> SerializeResult {
        value.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        value: &T,
    ) -> SerializeResult {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> SerializeResult
    where
        T: Serialize + ?Sized,
    {
        Ok(value.serialize(self.open(None)?.inner)?.nested_under(variant))
    }
}

/// A list or a table that is being serialized.
struct Collection {
    inner: ValueSerializer,
    /// The enum variant that contains the collection. Its name becomes the key of an enclosing
    /// table.
    variant: Option<Name>,
    /// The items of a list, or the key of a map entry whose value has not been serialized yet.
    items: Vec<Value>,
    table: Value,
}

impl Collection {
    fn item<T: Serialize + ?Sized>(&mut self, value: &T) -> SerializeResult<()> {
        self.items.push(value.serialize(self.inner)?);
        Ok(())
    }

    fn field<T: Serialize + ?Sized>(&mut self, key: &str, value: &T) -> SerializeResult<()> {
        if self.table.get(key).is_some() {
            return Err(SerializeError(format!("the key `{key}` is given twice")));
        }
        self.table.set(key, value.serialize(self.inner)?);
        Ok(())
    }

    fn close(self, kind: CollectionKind) -> SerializeResult {
        let value = match kind {
            CollectionKind::Table => self.table,
            CollectionKind::List => Value::list(self.items, Span::NONE),
        };
        Ok(self.variant.into_iter().fold(value, Value::nested_under))
    }
}

/// Implements serde's traits for sequences, tuples and structs on [`Collection`].
macro_rules! compounds {
    ($($trait:ident::$method:ident($($key:ident)?) = $add:ident, $kind:expr;)*) => {$(
        impl ser::$trait for Collection {
            type Ok = Value;
            type Error = SerializeError;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: Name,)? value: &T) -> SerializeResult<()> {
                self.$add($($key,)? value)
            }

            methods! { end() -> Value = |this| this.close($kind); }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element() = item, CollectionKind::List;
    SerializeTuple::serialize_element() = item, CollectionKind::List;
    SerializeTupleStruct::serialize_field() = item, CollectionKind::List;
    SerializeTupleVariant::serialize_field() = item, CollectionKind::List;
    SerializeStruct::serialize_field(key) = field, CollectionKind::Table;
    SerializeStructVariant::serialize_field(key) = field, CollectionKind::Table;
}

impl ser::SerializeMap for Collection {
    type Ok = Value;
    type Error = SerializeError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> SerializeResult<()> {
        self.item(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> SerializeResult<()> {
        match self.items.pop().as_ref().and_then(Value::scalar_text) {
            Some(key) => self.field(key, value),
            None => Err(SerializeError(
                "a map's key must be a string, a number or a boolean".to_owned(),
            )),
        }
    }

    methods! { end() -> Value = |this| this.close(CollectionKind::Table); }
}
