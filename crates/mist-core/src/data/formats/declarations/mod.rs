//! The formats `rust` and `cpp`, which read the public declarations of a source file as data. This
//! file defines the model that both fill, and converts it to the value that templates see.

#[cfg(feature = "cpp-source")]
pub(crate) mod cpp;
#[cfg(feature = "rust-source")]
pub(crate) mod rust;

use mist_base::diagnostic::Problem;
use mist_base::input::{Session, file_stem};
use mist_base::span::{Located, Source, Span};
use mist_base::value::{Table, Value};
use std::path::Path;

/// A name or a type as it is written, with its span in the source file.
type SourceText = Located<String>;

/// The declarations directly inside a file or a class, in source order.
#[derive(Default)]
struct Members {
    enums: Vec<Enum>,
    classes: Vec<Class>,
    fields: Vec<Field>,
    functions: Vec<Function>,
    constructors: Vec<Function>,
}

/// A Rust or C++ enum. As in every declaration, `help` is the text of its doc comment.
struct Enum {
    name: SourceText,
    help: String,
    variants: Vec<Variant>,
}

/// A variant of an enum, which templates see as an `entry`.
struct Variant {
    name: SourceText,
    help: String,
    /// The discriminant as it is written, or an empty string if there is none.
    value: String,
    fields: Vec<Field>,
}

/// A Rust struct, or a C++ class, struct or union.
struct Class {
    name: SourceText,
    help: String,
    bases: Vec<String>,
    members: Members,
}

struct Field {
    name: SourceText,
    help: String,
    ty: SourceText,
}

struct Function {
    name: SourceText,
    help: String,
    result: SourceText,
    is_void: bool,
    parameters: Vec<Parameter>,
}

struct Parameter {
    name: SourceText,
    ty: SourceText,
    /// Whether the function can write through the parameter, which templates see as `in, out`.
    is_mutable: bool,
}

/// Builds the table for one declaration. Values with no span of their own get that of its name.
struct RecordBuilder {
    table: Table,
    span: Span,
}

impl RecordBuilder {
    fn named(name: &SourceText) -> RecordBuilder {
        RecordBuilder { table: Table::default(), span: name.span }.located("name", name)
    }

    fn with(mut self, key: &str, value: Value) -> RecordBuilder {
        self.table.set(key, self.span, value);
        self
    }

    fn located(self, key: &str, text: &SourceText) -> RecordBuilder {
        self.with(key, Value::string(&text.value, text.span))
    }

    fn string(self, key: &str, text: &str) -> RecordBuilder {
        let value = Value::string(text, self.span);
        self.with(key, value)
    }

    fn list<T>(self, key: &str, items: &[T], convert: impl Fn(&T) -> Value) -> RecordBuilder {
        let value = Value::list(items.iter().map(convert).collect(), self.span);
        self.with(key, value)
    }

    /// Adds a list only if it has items, for the keys that most declarations do not have.
    fn list_if_any<T>(
        self,
        key: &str,
        items: &[T],
        convert: impl Fn(&T) -> Value,
    ) -> RecordBuilder {
        if items.is_empty() { self } else { self.list(key, items, convert) }
    }

    fn finish(self) -> Value {
        Value::table(self.table, self.span)
    }
}

impl Members {
    /// Converts the top-level declarations to the file's value, which is named after the file's
    /// stem.
    fn to_file_value(&self, source: &Source, session: &Session) -> Value {
        let name = file_stem(Path::new(session.vfs.source_map.name(source.file())));
        let record =
            self.add_types(RecordBuilder::named(&Located { value: name, span: source.span_at(0) }));
        record.list("function", &self.functions, Function::to_value).finish()
    }

    /// Adds the lists `enum` and `class` to `record`.
    fn add_types(&self, record: RecordBuilder) -> RecordBuilder {
        record.list("enum", &self.enums, Enum::to_value).list(
            "class",
            &self.classes,
            Class::to_value,
        )
    }
}

impl Enum {
    fn to_value(&self) -> Value {
        let to_value = |variant: &Variant| {
            let record = RecordBuilder::named(&variant.name)
                .string("help", &variant.help)
                .string("value", &variant.value);
            record.list_if_any("field", &variant.fields, Field::to_value).finish()
        };
        RecordBuilder::named(&self.name)
            .string("help", &self.help)
            .list("entry", &self.variants, to_value)
            .finish()
    }
}

impl Class {
    fn to_value(&self) -> Value {
        let (base, more) =
            self.bases.split_first().map_or(("", &[][..]), |(first, more)| (first, more));
        self.members
            .add_types(
                RecordBuilder::named(&self.name).string("help", &self.help).string("base", base),
            )
            .list("field", &self.members.fields, Field::to_value)
            .list("method", &self.members.functions, Function::to_value)
            .list_if_any("constructor", &self.members.constructors, Function::to_value)
            .list_if_any("other_base", more, |base| Value::string(base, self.name.span))
            .finish()
    }
}

impl Field {
    fn to_value(&self) -> Value {
        RecordBuilder::named(&self.name)
            .string("help", &self.help)
            .located("type", &self.ty)
            .finish()
    }
}

impl Function {
    fn to_value(&self) -> Value {
        let parameter = |name, ty, inout| {
            RecordBuilder::named(name).located("type", ty).string("inout", inout).finish()
        };
        let declared = self
            .parameters
            .iter()
            .map(|p| parameter(&p.name, &p.ty, if p.is_mutable { "in, out" } else { "in" }));
        let declared: Vec<Value> = declared.collect();
        let retval = Located { value: "retval".to_owned(), span: self.result.span };
        let mut all = declared.clone();
        all.extend((!self.is_void).then(|| parameter(&retval, &self.result, "out, retval")));
        RecordBuilder::named(&self.name)
            .string("help", &self.help)
            .located("rettype", &self.result)
            .with("isvoid", Value::bool(self.is_void, self.result.span))
            .list("param", &declared, Value::clone)
            .list("params_impl", &declared, Value::clone)
            .list("params", &all, Value::clone)
            .finish()
    }
}

/// Joins doc comments into one text, without the leading `*` of block comment lines. Each comment
/// is given without its delimiters.
fn help_text(comments: &[&str]) -> String {
    let mut lines = Vec::new();
    for comment in comments {
        let is_decorated =
            |line: &str| line.trim().is_empty() || line.trim_start().starts_with('*');
        let has_stars = comment.split('\n').skip(1).all(is_decorated);
        for (number, line) in comment.split('\n').enumerate() {
            let line = match number {
                0 => line,
                _ if has_stars => line.trim_start().trim_start_matches('*'),
                _ => line.trim_start(),
            };
            lines.push(line.strip_prefix(' ').unwrap_or(line).trim_end());
        }
    }
    lines.join("\n").trim().to_owned()
}

/// Replaces each run of whitespace in `text` with one space.
fn collapse_whitespace(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Warns that the code at `span` is missing from the data, and gives the `reason`.
fn warn_left_out(reason: &str, span: Span, session: &mut Session) {
    session.warn(Problem::new(format!("this is left out of the data: {reason}"), span));
}
