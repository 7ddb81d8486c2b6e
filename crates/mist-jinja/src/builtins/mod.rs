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

pub(super) use call::{BuiltinCall, CallArguments, CallHost};
pub(super) use text::call_shared_filter;

use super::value::JinjaValue;
use mist_base::diagnostic::Result;

type BuiltinResult = Result<JinjaValue>;

/// Whether a name is used as a filter, test, function or method.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CallRole {
    Filter,
    Test,
    Function,
    /// A method. The name of its first parameter says which type has it: `text`, `list` or `table`.
    Method,
}

/// A built-in filter, test, function or method.
pub(super) struct Builtin {
    pub role: CallRole,
    /// The built-in's name and its aliases, separated by spaces.
    names: &'static str,
    /// The names of the parameters. The suffix `?` marks one that may be omitted or undefined, `…`
    /// one that takes the remaining positional arguments, and `=` one that takes the remaining
    /// named arguments.
    parameters: &'static [&'static str],
    /// The description in Markdown. It must make sense without that of any other built-in.
    pub description: &'static str,
    /// Pairs of code and its result, in the form that `glossary::Example` describes.
    /// `tests/builtins.rs` runs them all.
    pub examples: &'static [(&'static str, &'static str)],
    function: fn(&mut BuiltinCall) -> BuiltinResult,
}

macro_rules! constructors {
    ($($constructor:ident: $role:ident),*) => {$(
        const fn $constructor(
            names: &'static str,
            parameters: &'static [&'static str],
            description: &'static str,
            examples: &'static [(&'static str, &'static str)],
            function: fn(&mut BuiltinCall) -> BuiltinResult,
        ) -> Builtin {
            Builtin { role: CallRole::$role, names, parameters, description, examples, function }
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

/// Returns all built-ins that are used in this `role`.
pub(super) fn builtins_with_role(role: CallRole) -> Vec<&'static Builtin> {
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

    /// Returns the built-in's signature for the manual, under the name or alias `name`.
    pub(super) fn signature(&self, name: &str) -> String {
        let subject = self.parameters[0].trim_end_matches('?');
        let rest = self.parameters[1..].join(", ");
        let arguments = if rest.is_empty() { String::new() } else { format!("({rest})") };
        match self.role {
            CallRole::Filter => format!("{subject} | {name}{arguments}"),
            CallRole::Test => format!("{subject} is {name}{arguments}"),
            CallRole::Method => format!("{subject}.{name}({rest})"),
            CallRole::Function => format!("{name}({})", self.parameters.join(", ")),
        }
    }

    /// Whether this method belongs to the type of `value`.
    pub(super) fn is_method_of(&self, value: &JinjaValue) -> bool {
        match self.parameters[0].as_bytes() {
            b"text" => value.as_str().is_some(),
            b"list" => value.as_list().is_some(),
            _ => value.as_table().is_some(),
        }
    }
}
