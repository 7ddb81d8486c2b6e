//! The public declarations of a source file, as data. This is the model that both readers fill.

#[cfg(feature = "cpp-source")]
pub(crate) mod cpp;
#[cfg(feature = "rust-source")]
pub(crate) mod rust;

use mist_base::diagnostic::Problem;
use mist_base::input::{Session, stem};
use mist_base::span::{Located, Source, Span};
use mist_base::value::{Table, Value};
use std::path::Path;

type Text = Located<String>;

/// What a file or a class declares, in source order.
#[derive(Default)]
struct Members {
    enums: Vec<Enum>,
    classes: Vec<Class>,
    fields: Vec<Field>,
    functions: Vec<Function>,
    constructors: Vec<Function>,
}

struct Enum {
    name: Text,
    help: String,
    entries: Vec<Entry>,
}

struct Entry {
    name: Text,
    help: String,
    value: String,
    fields: Vec<Field>,
}

struct Class {
    name: Text,
    help: String,
    bases: Vec<String>,
    members: Members,
}

struct Field {
    name: Text,
    help: String,
    kind: Text,
}

struct Function {
    name: Text,
    help: String,
    result: Text,
    is_void: bool,
    parameters: Vec<Parameter>,
}

struct Parameter {
    name: Text,
    kind: Text,
    is_mutable: bool,
}

/// Builds a table whose values, unless they have a place of their own, stand at its name.
struct Record(Table, Span);

impl Record {
    fn named(name: &Text) -> Record {
        Record(Table::default(), name.span).located("name", name)
    }

    fn with(mut self, key: &str, value: Value) -> Record {
        self.0.set(key, self.1, value);
        self
    }

    fn located(self, key: &str, text: &Text) -> Record {
        self.with(key, Value::string(&text.value, text.span))
    }

    fn text(self, key: &str, text: &str) -> Record {
        let value = Value::string(text, self.1);
        self.with(key, value)
    }

    fn list<T>(self, key: &str, items: &[T], convert: impl Fn(&T) -> Value) -> Record {
        let value = Value::list(items.iter().map(convert).collect(), self.1);
        self.with(key, value)
    }

    /// For the keys that only some declarations have.
    fn list_if_any<T>(self, key: &str, items: &[T], convert: impl Fn(&T) -> Value) -> Record {
        if items.is_empty() { self } else { self.list(key, items, convert) }
    }

    fn finish(self) -> Value {
        Value::table(self.0, self.1)
    }
}

impl Members {
    fn to_file(&self, source: &Source, session: &Session) -> Value {
        let name = stem(Path::new(session.vfs.source_map.name(source.file())));
        let record = self.types(Record::named(&Located { value: name, span: source.at(0) }));
        record.list("function", &self.functions, Function::to_value).finish()
    }

    fn types(&self, record: Record) -> Record {
        record.list("enum", &self.enums, Enum::to_value).list(
            "class",
            &self.classes,
            Class::to_value,
        )
    }
}

impl Enum {
    fn to_value(&self) -> Value {
        let entry = |entry: &Entry| {
            let record =
                Record::named(&entry.name).text("help", &entry.help).text("value", &entry.value);
            record.list_if_any("field", &entry.fields, Field::to_value).finish()
        };
        Record::named(&self.name)
            .text("help", &self.help)
            .list("entry", &self.entries, entry)
            .finish()
    }
}

impl Class {
    fn to_value(&self) -> Value {
        let (base, more) =
            self.bases.split_first().map_or(("", &[][..]), |(first, more)| (first, more));
        self.members
            .types(Record::named(&self.name).text("help", &self.help).text("base", base))
            .list("field", &self.members.fields, Field::to_value)
            .list("method", &self.members.functions, Function::to_value)
            .list_if_any("constructor", &self.members.constructors, Function::to_value)
            .list_if_any("other_base", more, |base| Value::string(base, self.name.span))
            .finish()
    }
}

impl Field {
    fn to_value(&self) -> Value {
        Record::named(&self.name).text("help", &self.help).located("type", &self.kind).finish()
    }
}

impl Function {
    fn to_value(&self) -> Value {
        let parameter = |name, kind, inout| {
            Record::named(name).located("type", kind).text("inout", inout).finish()
        };
        let declared = self
            .parameters
            .iter()
            .map(|p| parameter(&p.name, &p.kind, if p.is_mutable { "in, out" } else { "in" }));
        let declared: Vec<Value> = declared.collect();
        let retval = Located { value: "retval".to_owned(), span: self.result.span };
        let mut all = declared.clone();
        all.extend((!self.is_void).then(|| parameter(&retval, &self.result, "out, retval")));
        Record::named(&self.name)
            .text("help", &self.help)
            .located("rettype", &self.result)
            .with("isvoid", Value::bool(self.is_void, self.result.span))
            .list("param", &declared, Value::clone)
            .list("params_impl", &declared, Value::clone)
            .list("params", &all, Value::clone)
            .finish()
    }
}

/// The text of doc comments, each given without its markers.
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

/// `text` with each run of white space as one space.
fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn not_understood(why: &str, at: Span, session: &mut Session) {
    session.warn(Problem::new(format!("this is left out of the data: {why}"), at));
}
