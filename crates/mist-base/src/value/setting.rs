//! Typed access to the values in a manifest, with errors that point at the offending value.

use super::{Table, Value, ValueKind};
use crate::diagnostic::{Problem, Problems, Result};
use crate::span::{Located, Span};

/// A key of the manifest and its value. Its methods check the value's type, and name the key in
/// their errors.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub key: &'a str,
    pub value: &'a Value,
}

impl<'a> Setting<'a> {
    /// Builds the error that this setting must be `what`, such as "a table", and is something else.
    pub fn expected(self, what: &str) -> Problem {
        let message = format!("`{}` must be {what}, not {}", self.key, self.describe_value());
        Problem::new(message, self.value.span)
    }

    /// Builds the error for a key that is listed as known but has no code to read it, which is a
    /// bug in mist.
    pub fn unhandled(self) -> Problem {
        Problem::new(format!("mist does not handle the key `{}`", self.key), self.value.span)
    }

    /// Describes the value for an error message, quoting it if it is a string or a number.
    fn describe_value(self) -> String {
        match &self.value.kind {
            ValueKind::String(buffer, range) => format!("the string {:?}", range.slice(buffer)),
            ValueKind::Number(buffer, range) => format!("the number {}", range.slice(buffer)),
            _ => self.value.describe_type().to_owned(),
        }
    }

    pub fn string(self) -> Result<Located<String>> {
        let text = self.value.as_str().ok_or_else(|| self.expected("a string"))?;
        Ok(Located { value: text.to_owned(), span: self.value.span })
    }

    /// Returns the value as a string that must not be empty, such as a name or a path.
    pub fn non_empty_string(self) -> Result<Located<String>> {
        let name = self.string()?;
        if name.value.is_empty() {
            return Err(Problem::new(format!("`{}` must not be empty", self.key), name.span));
        }
        Ok(name)
    }

    pub fn boolean(self) -> Result<bool> {
        match self.value.kind {
            ValueKind::Bool(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    /// Returns the value as an integer from 1 to `max`.
    pub fn positive_integer(self, max: usize) -> Result<usize> {
        let count = self.value.as_digits().and_then(|digits| digits.parse().ok());
        match count {
            Some(count @ 1..) if count <= max => Ok(count),
            Some(1..) => Err(self.expected(&format!("at most {max}"))),
            _ => Err(self.expected("a positive integer")),
        }
    }

    /// Returns the index in `choices` of the value, which must be one of those strings.
    pub fn choice_index(self, choices: &[&str]) -> Result<usize> {
        let text = self.string()?;
        choices.iter().position(|choice| *choice == text.value).ok_or_else(|| {
            Problem::new(format!("`{}` cannot be `{}`", self.key, text.value), text.span)
                .suggest(&text.value, choices)
        })
    }

    pub fn table(self) -> Result<&'a Table> {
        self.value.as_table().ok_or_else(|| self.expected("a table"))
    }

    /// Returns a list's items as settings with the same key. Any other value counts as a list of
    /// one item.
    pub fn items(self) -> Vec<Setting<'a>> {
        let items = self.value.as_list().unwrap_or(std::slice::from_ref(self.value));
        items.iter().map(|value| Setting { key: self.key, value }).collect()
    }

    /// Returns the value as a list of a program and its arguments. Arguments may be empty strings,
    /// but the program may not.
    pub fn command_line(self) -> Result<Vec<String>> {
        let items = self.items();
        let Some(program) = items.first().filter(|_| self.value.as_list().is_some()) else {
            return Err(self.expected("a list of a program and its arguments"));
        };
        let mut command_line = vec![program.non_empty_string()?.value];
        for argument in &items[1..] {
            command_line.push(argument.string()?.value);
        }
        Ok(command_line)
    }

    /// Returns the value as a list of non-empty strings. A single string counts as a list of one.
    pub fn non_empty_strings(self) -> Result<Vec<Located<String>>> {
        self.items().into_iter().map(|item| item.non_empty_string()).collect()
    }
}

/// Calls `read` for each key of `table` that is in `known`, and reports any other key as unknown.
/// Errors go to `problems`, so that one bad key does not hide the others.
pub fn read_keys(
    table: &Table,
    known: &[&str],
    problems: &mut Problems,
    read: &mut dyn FnMut(Setting, &mut Problems) -> Result<()>,
) {
    for entry in table.entries() {
        let key = &**entry.key;
        let result = if known.contains(&key) {
            read(Setting { key, value: entry.value }, problems)
        } else {
            Err(unknown_key(key, entry.key_span).suggest(key, known))
        };
        if let Err(problem) = result {
            problems.push(problem);
        }
    }
}

/// Returns `table` without the keys for which `help` knows where they belong. Each of those is
/// reported as an unknown key, with that help.
pub fn without_misplaced_keys(
    table: &Table,
    problems: &mut Problems,
    help: impl Fn(&str, &Value) -> Option<String>,
) -> Table {
    let mut kept = Table::default();
    for entry in table.entries() {
        match help(entry.key, entry.value) {
            Some(help) => problems.push(unknown_key(entry.key, entry.key_span).help(help)),
            None => _ = kept.push(entry.key.clone(), entry.key_span, entry.value.clone()),
        }
    }
    kept
}

fn unknown_key(key: &str, span: Span) -> Problem {
    Problem::new(format!("unknown key `{key}`"), span)
}
