//! Jinja's built-in filters, tests, functions and methods. Each is declared as one [`Builtin`],
//! with the description and the examples that the manual and the language server show.

mod call;
mod changing;
mod checks;
mod functions;
mod grouping;
mod json;
mod layout;
mod lists;
mod numbers;
mod ordering;
mod patterns;
mod phf;
mod picking;
mod rust;
mod searching;
mod splitting;
mod tables;
mod text;
mod wrapping;

pub(super) use call::{Call, Given, Host};
pub(super) use text::shared_filter;

use super::value::Value;
use mist_base::diagnostic::Result;

type Outcome = Result<Value>;

/// How a name is used.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Filter,
    Test,
    Function,
    /// Its first parameter is named for the kind of value that has it.
    Method,
}

/// A built-in filter, test, function or method.
pub(super) struct Builtin {
    pub role: Role,
    /// The name and its aliases, separated by spaces.
    names: &'static str,
    /// One that ends in `?` may be left out or undefined, one that ends in `…` takes the rest,
    /// and one that ends in `=` takes the rest of those with names.
    parameters: &'static [&'static str],
    /// Markdown that makes sense without any other built-in's description.
    pub description: &'static str,
    /// Pairs of code and its result, in the form that `glossary::Example` describes.
    /// `tests/builtins.rs` runs them all.
    pub examples: &'static [(&'static str, &'static str)],
    function: fn(&mut Call) -> Outcome,
}

macro_rules! constructors {
    ($($constructor:ident: $role:ident),*) => {$(
        const fn $constructor(
            names: &'static str,
            parameters: &'static [&'static str],
            description: &'static str,
            examples: &'static [(&'static str, &'static str)],
            function: fn(&mut Call) -> Outcome,
        ) -> Builtin {
            Builtin { role: Role::$role, names, parameters, description, examples, function }
        }
    )*};
}
constructors!(filter: Filter, test: Test, function: Function, method: Method);

/// All built-ins, under the headings of the manual.
pub(super) static TOPICS: [(&str, &[&[Builtin]]); 10] = [
    ("Rust and JSON", &[rust::BUILTINS, phf::BUILTINS, json::BUILTINS]),
    ("Numbers", &[numbers::BUILTINS]),
    ("Strings", &[text::BUILTINS, layout::BUILTINS, wrapping::BUILTINS]),
    ("Searching and splitting strings", &[searching::BUILTINS, splitting::BUILTINS]),
    ("Regular expressions", &[patterns::BUILTINS]),
    ("Lists", &[lists::BUILTINS, picking::BUILTINS]),
    ("Sorting and grouping", &[ordering::BUILTINS, grouping::BUILTINS]),
    ("Tables, and changing them and lists", &[tables::BUILTINS, changing::BUILTINS]),
    ("Tests", &[checks::BUILTINS]),
    ("Functions", &[functions::BUILTINS]),
];

/// The built-ins that are used as `role`.
pub(super) fn with_role(role: Role) -> Vec<&'static Builtin> {
    let mut found = Vec::new();
    for (_, modules) in &TOPICS {
        for builtins in *modules {
            for builtin in *builtins {
                if builtin.role == role {
                    found.push(builtin);
                }
            }
        }
    }
    found
}

impl Builtin {
    pub(super) fn names(&self) -> std::str::Split<'static, char> {
        self.names.split(' ')
    }

    pub(super) fn has_name(&self, name: &str) -> bool {
        self.names.len() >= name.len() && self.names().any(|own| own == name)
    }

    /// How it is written when it is called by `name`.
    pub(super) fn signature(&self, name: &str) -> String {
        let subject = self.parameters[0].trim_end_matches('?');
        let rest = self.parameters[1..].join(", ");
        let arguments = if rest.is_empty() { String::new() } else { format!("({rest})") };
        match self.role {
            Role::Filter => format!("{subject} | {name}{arguments}"),
            Role::Test => format!("{subject} is {name}{arguments}"),
            Role::Method => format!("{subject}.{name}({rest})"),
            Role::Function => format!("{name}({})", self.parameters.join(", ")),
        }
    }

    /// Whether `value` has this method.
    pub(super) fn is_for(&self, value: &Value) -> bool {
        match self.parameters[0].as_bytes() {
            b"text" => value.as_str().is_some(),
            b"list" => value.as_list().is_some(),
            _ => value.as_table().is_some(),
        }
    }
}
