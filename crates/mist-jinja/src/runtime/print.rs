//! Converts values to strings, for output, for HTML and for error messages.

use super::state::{Runtime, ValueRules};
use super::string_builder::StringBuilder;
use crate::value::{
    JinjaKind, JinjaList, JinjaString, JinjaTable, JinjaValue, ListShape, StringBuffer, StringForm,
    TableKind,
};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::filter::quote::is_invisible;
use mist_base::language::TraceMark;
use mist_base::limits::Limit;
use mist_base::span::Span;
use std::borrow::Cow;
use std::fmt::Write;

impl StringBuilder<'_> {
    /// Appends a value as `{{ }}` prints it.
    pub(crate) fn push_value(&mut self, value: &JinjaValue) -> Result<()> {
        match &value.kind {
            JinjaKind::String(text) => self.push_string(text, value.span),
            JinjaKind::Undefined(_) => self.runtime.check_defined(value),
            _ => match self.runtime.scalar_to_string(value) {
                Some(text) => self.push_with_span(&text, value.span),
                None => match value.module_text() {
                    Some(text) => self.push_value(text),
                    None => self.push_repr(value, None, 0),
                },
            },
        }
    }

    /// Appends a value as `~` prints it, which writes `True`, `False` and `None` in both dialects.
    pub(crate) fn push_concatenated(&mut self, value: &JinjaValue) -> Result<()> {
        match value.kind {
            JinjaKind::Bool(_) | JinjaKind::Null => {
                self.push_with_span(python_constant(value), value.span)
            }
            _ => self.push_value(value),
        }
    }

    /// Appends a value as it prints inside a list, with strings in quotes. With `indent`, each item
    /// gets its own line, indented by that many spaces a level.
    pub(crate) fn push_repr(
        &mut self,
        value: &JinjaValue,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        let is_jinja2 = self.runtime.rules.is_jinja2;
        match &value.kind {
            JinjaKind::String(text) => {
                self.runtime.spend_on_bytes(text.len())?;
                let code = python_string_repr(text.as_str(), self.runtime.rules);
                let is_markup = is_jinja2 && value.is_safe();
                self.push_with_span(
                    &if is_markup { format!("Markup({code})") } else { code },
                    value.span,
                )
            }
            JinjaKind::Float(number, _) if !is_jinja2 => {
                self.push_with_span(&format!("{number:?}"), value.span)
            }
            JinjaKind::Undefined(_) => self.push(if is_jinja2 { "Undefined" } else { "undefined" }),
            JinjaKind::List(list) => self.push_list(list, indent, depth),
            JinjaKind::Table(table) if is_jinja2 && table.kind() == TableKind::Namespace => {
                self.push("<Namespace ")?;
                self.push_table(table, indent, depth)?;
                self.push(">")
            }
            JinjaKind::Table(table) => self.push_table(table, indent, depth),
            JinjaKind::Object(object) => self.push(&object.label()),
            _ => self.push_concatenated(value),
        }
    }

    fn push_list(&mut self, list: &JinjaList, indent: Option<usize>, depth: usize) -> Result<()> {
        self.runtime.descend(depth)?;
        let is_parenthesized = matches!(list.shape(), ListShape::Tuple | ListShape::TupleGroup);
        let indent = indent.filter(|_| !list.is_tuple());
        self.push(if is_parenthesized { "(" } else { "[" })?;
        let mut count = 0;
        while let Some(item) = list.get(count) {
            self.push_item_separator(count, indent, depth + 1)?;
            self.push_repr(&item, indent, depth + 1)?;
            count += 1;
        }
        if is_parenthesized && count == 1 && indent.is_none() {
            self.push(",")?;
        }
        self.push_closing_bracket(if is_parenthesized { ")" } else { "]" }, count, indent, depth)
    }

    fn push_table(
        &mut self,
        table: &JinjaTable,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        self.runtime.descend(depth)?;
        self.push("{")?;
        let mut count = 0;
        while let Some((key, value)) = table.entry(count) {
            self.push_item_separator(count, indent, depth + 1)?;
            self.push_repr(&key, indent, depth + 1)?;
            self.push(": ")?;
            self.push_repr(&value, indent, depth + 1)?;
            count += 1;
        }
        self.push_closing_bracket("}", count, indent, depth)
    }

    /// Appends the comma and the whitespace that precede the item at `index`.
    pub(crate) fn push_item_separator(
        &mut self,
        index: usize,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        self.runtime.spend(1)?;
        let Some(width) = indent else { return self.push(if index > 0 { ", " } else { "" }) };
        self.push(if index > 0 { ",\n" } else { "\n" })?;
        self.push_repeated(" ", width.saturating_mul(depth), Span::NONE)
    }

    fn push_closing_bracket(
        &mut self,
        closer: &str,
        count: usize,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        if count > 0 && indent.is_some() {
            self.push_item_separator(count, indent, depth)?;
        }
        self.push(closer)
    }
}

impl Runtime {
    /// Prints a scalar in the group's dialect. Returns `None` for a list, table or object.
    pub(crate) fn scalar_to_string<'v>(&self, value: &'v JinjaValue) -> Option<Cow<'v, str>> {
        match value.kind {
            JinjaKind::Bool(_) | JinjaKind::Null if self.rules.is_jinja2 => {
                Some(python_constant(value).into())
            }
            JinjaKind::Float(number, _) if self.rules.is_jinja2 => {
                Some(python_float_repr(number).into())
            }
            _ => scalar_to_string(value),
        }
    }

    /// Converts any value to the string that `{{ }}` would print.
    pub(crate) fn to_printed(&self, value: &JinjaValue) -> Result<JinjaValue> {
        if let JinjaKind::String(_) = value.kind {
            return Ok(value.clone());
        }
        let mut builder = StringBuilder::new(self);
        builder.push_value(value)?;
        Ok(builder.finish())
    }

    /// Warns if a float of the data loses trailing zeros where it is used as a string. There,
    /// `2.10` is more likely a version than a number.
    pub(crate) fn warn_of_lost_digits(&self, value: &JinjaValue, at: Span) {
        let JinjaKind::Float(number, decimals @ 2..) = value.kind else { return };
        let printed = scalar_to_string(value).unwrap_or_default();
        let kept = printed.split_once('.').map_or(0, |(_, kept)| kept.len());
        if kept < usize::from(decimals) && number.is_finite() && !self.has_warned(at) {
            let problem = Problem::new("a float of the data loses a digit here", at)
                .note(format!("this becomes the string \"{printed}\""), value.span)
                .help("if it is a string, such as a version, quote it in the data");
            self.warn_once(problem);
        }
    }

    /// Prints `value` with HTML's special characters escaped, unless it is marked as safe, and
    /// marks the result as safe.
    pub(crate) fn escape_html(&self, value: &JinjaValue) -> Result<JinjaValue> {
        let value = self.to_printed(value)?;
        if value.is_safe() {
            return Ok(value);
        }
        let text = value.str_or_empty();
        self.spend_on_bytes(text.len())?;
        let mut builder = StringBuilder::new(self);
        let mut copied = 0;
        for (offset, byte) in text.bytes().enumerate() {
            let entity = match (byte, self.rules.is_jinja2) {
                (b'<', _) => "&lt;",
                (b'>', _) => "&gt;",
                (b'&', _) => "&amp;",
                (b'"', true) => "&#34;",
                (b'\'', true) => "&#39;",
                (b'"', false) => "&quot;",
                (b'\'', false) => "&#x27;",
                (b'/', false) => "&#x2f;",
                _ => continue,
            };
            builder.push_substring(&value, copied..offset)?;
            builder.push_with_span(entity, value.span)?;
            copied = offset + 1;
        }
        builder.push_substring(&value, copied..text.len())?;
        Ok(builder.finish().with_form(StringForm::Safe))
    }

    /// Turns the result of a filter into a value, after checking the limits.
    pub(crate) fn new_string(&self, text: String) -> Result<JinjaValue> {
        if text.len() > self.limits.get(Limit::OutputBytes).min(JinjaString::MAX_BYTES) {
            StringBuilder::new(self).grow(text.len())?;
        }
        self.spend_on_bytes(text.len())?;
        Ok(JinjaValue::string(text))
    }

    /// Turns `changed`, such as an uppercased `original`, into a value. It keeps the marks of
    /// `original` if the two have the same length.
    pub(crate) fn new_string_with_marks_of(
        &self,
        original: &JinjaValue,
        changed: String,
    ) -> Result<JinjaValue> {
        let JinjaKind::String(text) = &original.kind else { return self.new_string(changed) };
        let start = text.byte_range().start;
        let fits = |mark: &TraceMark| changed.is_char_boundary(mark.start.saturating_sub(start));
        if !self.is_traced || text.len() != changed.len() || !text.marks().iter().all(fits) {
            return self.new_string(changed);
        }
        self.spend_on_bytes(changed.len())?;
        let mut buffer = StringBuffer::new(changed);
        for mark in text.marks() {
            buffer.marks.push(mark.shifted(start, 0));
        }
        buffer.update_charge();
        Ok(JinjaValue::new(JinjaKind::String(JinjaString::owned(buffer))))
    }
}

/// Prints a scalar in mist's own dialect. Returns `None` for a list, table or object.
pub(super) fn scalar_to_string(value: &JinjaValue) -> Option<Cow<'_, str>> {
    Some(match &value.kind {
        JinjaKind::String(text) => text.as_str().into(),
        JinjaKind::Int(number) => number.to_string().into(),
        JinjaKind::BigInt(number) => number.to_string().into(),
        JinjaKind::Float(number, _) if number.fract() == 0.0 => format!("{number}.0").into(),
        JinjaKind::Float(number, _) => number.to_string().into(),
        JinjaKind::Bool(flag) => if *flag { "true" } else { "false" }.into(),
        JinjaKind::Null | JinjaKind::Undefined(_) => "".into(),
        JinjaKind::List(_) | JinjaKind::Table(_) | JinjaKind::Object(_) => return None,
    })
}

/// Prints a float as Python's `repr` does.
pub(crate) fn python_float_repr(number: f64) -> String {
    let shortest = format!("{number:?}").to_lowercase();
    let Some((digits, exponent)) = shortest.split_once('e') else { return shortest };
    let exponent: i32 = exponent.parse().unwrap_or(0);
    format!("{digits}e{exponent:+03}")
}

/// Describes a value for an error message: a string or number by its content, and other values by
/// their type.
pub(crate) fn describe(value: &JinjaValue) -> String {
    match &value.kind {
        JinjaKind::String(text) => format!("the string {:?}", truncate_for_message(text.as_str())),
        JinjaKind::Float(number, _) => format!("the number {number:?}"),
        JinjaKind::Int(number) => format!("the number {number}"),
        JinjaKind::BigInt(number) => format!("the number {number}"),
        JinjaKind::Bool(_) => "a boolean".to_owned(),
        JinjaKind::Null => "null".to_owned(),
        JinjaKind::Undefined(_) => "an undefined value".to_owned(),
        JinjaKind::List(list) if list.is_tuple() => "a tuple".to_owned(),
        JinjaKind::List(_) => "a list".to_owned(),
        JinjaKind::Table(table) if table.kind() == TableKind::Namespace => "a namespace".to_owned(),
        JinjaKind::Table(_) => "a table".to_owned(),
        JinjaKind::Object(object) => format!("`{}`", object.label()),
    }
}

fn python_constant(value: &JinjaValue) -> &'static str {
    match value.kind {
        JinjaKind::Bool(true) => "True",
        JinjaKind::Bool(false) => "False",
        _ => "None",
    }
}

/// Quotes and escapes a string as Python's `repr` does.
pub(super) fn python_string_repr(text: &str, rules: ValueRules) -> String {
    let quote = if text.contains('\'') && !text.contains('"') { '"' } else { '\'' };
    let mut code = String::from(quote);
    for character in text.chars() {
        let is_unusual_whitespace = character.is_whitespace() && character != ' ';
        let is_hidden = character.is_control()
            || rules.is_jinja2 && (is_unusual_whitespace || is_invisible(character));
        let _ = match u32::from(character) {
            _ if matches!(character, '\\' | '\n' | '\r' | '\t') || character == quote => {
                write!(code, "{}", character.escape_default())
            }
            _ if !is_hidden => code.write_char(character),
            number @ ..0x100 => write!(code, "\\x{number:02x}"),
            number @ ..0x1_0000 => write!(code, "\\u{number:04x}"),
            number => write!(code, "\\U{number:08x}"),
        };
    }
    code.push(quote);
    code
}
