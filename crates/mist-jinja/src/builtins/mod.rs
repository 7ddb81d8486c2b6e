//! Jinja's built-in filters, tests, functions and methods. Each is declared as one [`Builtin`],
//! with the description and the examples that the manual and the language server show.

mod call;
mod definition;
mod functions;
mod grouping;
mod json;
#[cfg(feature = "tool")]
mod key_arguments;
mod layout;
mod lists;
mod mutation;
mod numbers;
mod per_item;
mod phf;
mod predicates;
mod regex;
mod rust;
mod searching;
mod sorting;
mod splitting;
mod strings;
mod tables;

pub(super) use call::{BuiltinCall, CallArguments, CallHost, CallRole};
pub(super) use definition::Builtin;
#[cfg(feature = "tool")]
pub(super) use key_arguments::{KeyArgumentKind, key_argument};
pub(super) use strings::call_shared_filter;

/// All built-ins, under the headings of the manual.
pub(super) static TOPICS: [(&str, &[&[Builtin]]); 10] = [
    ("Rust and JSON", &[rust::BUILTINS, phf::BUILTINS, json::BUILTINS]),
    ("Numbers", &[numbers::BUILTINS]),
    ("Strings", &[strings::BUILTINS, layout::BUILTINS]),
    ("Searching and splitting strings", &[searching::BUILTINS, splitting::BUILTINS]),
    ("Regular expressions", &[regex::BUILTINS]),
    ("Lists", &[lists::BUILTINS, per_item::BUILTINS]),
    ("Sorting and grouping", &[sorting::BUILTINS, grouping::BUILTINS]),
    ("Tables, and changing them and lists", &[tables::BUILTINS, mutation::BUILTINS]),
    ("Tests", &[predicates::BUILTINS]),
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
