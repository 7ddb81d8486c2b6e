//! The filters, tests, functions and methods. Each is one [`Row`], which also gives its line in
//! the manual.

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
#[cfg(test)]
mod reference;
mod rust;
mod searching;
mod splitting;
mod tables;
mod text;
mod wrapping;

pub(super) use call::{Call, Given, Host};
pub(super) use text::shared_filter;

use super::value::Value;
use crate::diagnostic::Result;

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

pub(super) struct Row {
    pub role: Role,
    /// The name, and any others for it, with blanks between them.
    names: &'static str,
    /// One that ends in `?` may be left out or undefined, one that ends in `…` takes the rest,
    /// and one that ends in `=` takes the rest of those with names.
    parameters: &'static [&'static str],
    pub meaning: &'static str,
    function: fn(&mut Call) -> Outcome,
}

macro_rules! row_makers {
    ($($maker:ident: $role:ident),*) => {$(
        const fn $maker(
            names: &'static str,
            parameters: &'static [&'static str],
            meaning: &'static str,
            function: fn(&mut Call) -> Outcome,
        ) -> Row {
            Row { role: Role::$role, names, parameters, meaning, function }
        }
    )*};
}
row_makers!(filter: Filter, test: Test, function: Function, method: Method);

/// By the headings of the manual.
static TOPICS: [(&str, &[&[Row]]); 10] = [
    ("Rust and JSON", &[rust::ROWS, phf::ROWS, json::ROWS]),
    ("Numbers", &[numbers::ROWS]),
    ("Text", &[text::ROWS, layout::ROWS, wrapping::ROWS]),
    ("Searching and splitting text", &[searching::ROWS, splitting::ROWS]),
    ("Patterns", &[patterns::ROWS]),
    ("Lists", &[lists::ROWS, picking::ROWS]),
    ("Sorting and grouping", &[ordering::ROWS, grouping::ROWS]),
    ("Tables, and changing them and lists", &[tables::ROWS, changing::ROWS]),
    ("Tests", &[checks::ROWS]),
    ("Functions", &[functions::ROWS]),
];

/// The rows that have `role`.
pub(super) fn rows(role: Role) -> Vec<&'static Row> {
    let mut found = Vec::new();
    for (_, files) in &TOPICS {
        for rows in *files {
            for row in *rows {
                if row.role == role {
                    found.push(row);
                }
            }
        }
    }
    found
}

impl Row {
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
