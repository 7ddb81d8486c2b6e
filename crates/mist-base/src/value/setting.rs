//! Typed access to a manifest's values, with errors at their place.

use super::{Table, Value, ValueKind};
use crate::diagnostic::{Problem, Problems, Result};
use crate::span::Located;

/// A key and its value.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub key: &'a str,
    pub value: &'a Value,
}

impl<'a> Setting<'a> {
    pub fn expected(self, what: &str) -> Problem {
        let message = format!("`{}` must be {what}, not {}", self.key, self.shown());
        Problem::new(message, self.value.span)
    }

    /// For a key that is listed as known, but that its reader has forgotten.
    pub fn unhandled(self) -> Problem {
        Problem::new(format!("mist does not handle the key `{}`", self.key), self.value.span)
    }

    fn shown(self) -> String {
        match &self.value.kind {
            ValueKind::String(buffer, window) => format!("the text {:?}", window.of(buffer)),
            ValueKind::Number(buffer, window) => format!("the number {}", window.of(buffer)),
            _ => self.value.describe().to_owned(),
        }
    }

    pub fn string(self) -> Result<Located<String>> {
        let text = self.value.as_str().ok_or_else(|| self.expected("text"))?;
        Ok(Located { value: text.to_owned(), span: self.value.span })
    }

    /// Text that names something, and so is not empty.
    pub fn name(self) -> Result<Located<String>> {
        let name = self.string()?;
        if name.value.is_empty() {
            return Err(Problem::new(format!("`{}` must not be empty", self.key), name.span));
        }
        Ok(name)
    }

    pub fn flag(self) -> Result<bool> {
        match self.value.kind {
            ValueKind::Bool(flag) => Ok(flag),
            _ => Err(self.expected("true or false")),
        }
    }

    pub fn count(self, most: usize) -> Result<usize> {
        let count = self.value.as_digits().and_then(|digits| digits.parse().ok());
        match count {
            Some(count @ 1..) if count <= most => Ok(count),
            Some(1..) => Err(self.expected(&format!("at most {most}"))),
            _ => Err(self.expected("a whole number above 0")),
        }
    }

    /// The position of the text among `choices`.
    pub fn choice(self, choices: &[&str]) -> Result<usize> {
        let text = self.string()?;
        choices.iter().position(|choice| *choice == text.value).ok_or_else(|| {
            Problem::new(format!("`{}` cannot be `{}`", self.key, text.value), text.span)
                .suggest(&text.value, choices)
        })
    }

    pub fn table(self) -> Result<&'a Table> {
        self.value.as_table().ok_or_else(|| self.expected("a table"))
    }

    /// A list's items. A lone value stands for a list of one.
    pub fn items(self) -> Vec<Setting<'a>> {
        let items = self.value.as_list().unwrap_or(std::slice::from_ref(self.value));
        items.iter().map(|value| Setting { key: self.key, value }).collect()
    }

    /// A program and its arguments, of which only the program cannot be empty.
    pub fn program(self) -> Result<Vec<String>> {
        let items = self.items();
        let Some(program) = items.first().filter(|_| self.value.as_list().is_some()) else {
            return Err(self.expected("a list of a program and its arguments"));
        };
        let mut words = vec![program.name()?.value];
        for argument in &items[1..] {
            words.push(argument.string()?.value);
        }
        Ok(words)
    }

    pub fn names(self) -> Result<Vec<Located<String>>> {
        self.items().into_iter().map(|item| item.name()).collect()
    }
}

/// Reads each key of `table`, which must be among `known`. Every key's error is kept.
pub fn read_keys(
    table: &Table,
    known: &[&str],
    problems: &mut Problems,
    read: &mut dyn FnMut(Setting, &mut Problems) -> Result<()>,
) {
    for entry in table.entries() {
        let key = &**entry.key;
        let outcome = if known.contains(&key) {
            read(Setting { key, value: entry.value }, problems)
        } else {
            Err(Problem::new(format!("unknown key `{key}`"), entry.key_span).suggest(key, known))
        };
        if let Err(problem) = outcome {
            problems.push(problem);
        }
    }
}
