//! Values as text.

use super::Run;
use super::builder::Builder;
use crate::value::{Flavour, Form, Kind, List, Shape, Table, Value};
use mist_base::diagnostic::{Problem, Result, shortened};
use mist_base::filter::quote::is_invisible;
use mist_base::span::Span;
use std::borrow::Cow;
use std::fmt::Write;

/// What `autoescape` does to printed text.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Escape {
    Off,
    Html,
    Json,
}

/// A scalar as mist's own dialect prints it.
pub(super) fn scalar_text(value: &Value) -> Option<Cow<'_, str>> {
    Some(match &value.kind {
        Kind::Text(text) => text.as_str().into(),
        Kind::Int(number) => number.to_string().into(),
        Kind::Wide(number) => number.to_string().into(),
        Kind::Float(number, _) if number.fract() == 0.0 => format!("{number}.0").into(),
        Kind::Float(number, _) => number.to_string().into(),
        Kind::Bool(flag) => if *flag { "true" } else { "false" }.into(),
        Kind::Null | Kind::Undefined(_) => "".into(),
        Kind::List(_) | Kind::Table(_) | Kind::Object(_) => return None,
    })
}

pub(crate) fn python_fraction(number: f64) -> String {
    let shortest = format!("{number:?}").to_lowercase();
    let Some((digits, exponent)) = shortest.split_once('e') else { return shortest };
    let exponent: i32 = exponent.parse().unwrap_or(0);
    format!("{digits}e{exponent:+03}")
}

/// For a message: a scalar itself, and only the kind of anything larger.
pub(crate) fn describe(value: &Value) -> String {
    match &value.kind {
        Kind::Text(text) => format!("the text {:?}", shortened(text.as_str())),
        Kind::Float(number, _) => format!("the number {number:?}"),
        Kind::Int(number) => format!("the number {number}"),
        Kind::Wide(number) => format!("the number {number}"),
        Kind::Bool(_) => "a boolean".to_owned(),
        Kind::Null => "null".to_owned(),
        Kind::Undefined(_) => "an undefined value".to_owned(),
        Kind::List(list) if list.is_tuple() => "a tuple".to_owned(),
        Kind::List(_) => "a list".to_owned(),
        Kind::Table(table) if table.flavour() == Flavour::Namespace => "a namespace".to_owned(),
        Kind::Table(_) => "a table".to_owned(),
        Kind::Object(object) => format!("`{}`", object.label()),
    }
}

impl Run {
    /// A scalar as it prints.
    pub(crate) fn scalar_text<'v>(&self, value: &'v Value) -> Option<Cow<'v, str>> {
        match value.kind {
            Kind::Bool(_) | Kind::Null if self.rules.is_jinja2 => Some(python_word(value).into()),
            Kind::Float(number, _) if self.rules.is_jinja2 => Some(python_fraction(number).into()),
            _ => scalar_text(value),
        }
    }

    /// Any value as the text that it prints as.
    pub(crate) fn printed(&self, value: &Value) -> Result<Value> {
        if let Kind::Text(_) = value.kind {
            return Ok(value.clone());
        }
        let mut builder = Builder::new(self);
        builder.push_value(value)?;
        Ok(builder.finish())
    }

    /// For what wants text, where the data's `2.10` is more likely a version than a number.
    pub(crate) fn check_digits(&self, value: &Value, at: Span) {
        let Kind::Float(number, decimals @ 2..) = value.kind else { return };
        let printed = scalar_text(value).unwrap_or_default();
        let kept = printed.split_once('.').map_or(0, |(_, kept)| kept.len());
        if kept < usize::from(decimals) && number.is_finite() && !self.has_warned(at) {
            let problem = Problem::new("a fraction of the data loses a digit here", at)
                .note(format!("this becomes the text \"{printed}\""), value.place)
                .help("if it is text, such as a version, quote it in the data");
            self.warn_once(problem);
        }
    }

    /// Text that is safe in HTML.
    pub(crate) fn escaped(&self, value: &Value) -> Result<Value> {
        let value = self.printed(value)?;
        if value.is_safe() {
            return Ok(value);
        }
        let text = value.str();
        self.spend_on_text(text.len())?;
        let mut builder = Builder::new(self);
        let mut copied = 0;
        for (position, byte) in text.bytes().enumerate() {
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
            builder.push_part(&value, copied..position)?;
            builder.push_at(entity, value.place)?;
            copied = position + 1;
        }
        builder.push_part(&value, copied..text.len())?;
        Ok(builder.finish().in_form(Form::Safe))
    }
}

fn python_word(value: &Value) -> &'static str {
    match value.kind {
        Kind::Bool(true) => "True",
        Kind::Bool(false) => "False",
        _ => "None",
    }
}

impl Builder<'_> {
    /// Adds a value as `{{ }}` prints it.
    pub(crate) fn push_value(&mut self, value: &Value) -> Result<()> {
        match &value.kind {
            Kind::Text(text) => self.push_text(text, value.place),
            Kind::Undefined(_) => self.run.check_defined(value),
            _ => match self.run.scalar_text(value) {
                Some(text) => self.push_at(&text, value.place),
                None => self.push_code(value, None, 0),
            },
        }
    }

    /// Adds a value as `~` does, which has Python's words for booleans and null.
    pub(crate) fn push_spelled(&mut self, value: &Value) -> Result<()> {
        match value.kind {
            Kind::Bool(_) | Kind::Null => self.push_at(python_word(value), value.place),
            _ => self.push_value(value),
        }
    }

    /// Adds a value as it stands within a list: on one line, or with so many blanks a level.
    pub(crate) fn push_code(
        &mut self,
        value: &Value,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        let is_jinja2 = self.run.rules.is_jinja2;
        match &value.kind {
            Kind::Text(text) => {
                self.run.spend_on_text(text.len())?;
                let code = quoted(text.as_str(), self.run.rules);
                let is_markup = is_jinja2 && value.is_safe();
                self.push_at(&if is_markup { format!("Markup({code})") } else { code }, value.place)
            }
            Kind::Float(number, _) if !is_jinja2 => {
                self.push_at(&format!("{number:?}"), value.place)
            }
            Kind::Undefined(_) => self.push(if is_jinja2 { "Undefined" } else { "undefined" }),
            Kind::List(list) => self.push_list(list, indent, depth),
            Kind::Table(table) if is_jinja2 && table.flavour() == Flavour::Namespace => {
                self.push("<Namespace ")?;
                self.push_table(table, indent, depth)?;
                self.push(">")
            }
            Kind::Table(table) => self.push_table(table, indent, depth),
            Kind::Object(object) => self.push(&object.label()),
            _ => self.push_spelled(value),
        }
    }

    fn push_list(&mut self, list: &List, indent: Option<usize>, depth: usize) -> Result<()> {
        self.run.descend(depth)?;
        let is_round = matches!(list.shape(), Shape::Tuple | Shape::RoundGroup);
        let indent = indent.filter(|_| !list.is_tuple());
        self.push(if is_round { "(" } else { "[" })?;
        let mut count = 0;
        while let Some(item) = list.get(count) {
            self.push_gap(count, indent, depth + 1)?;
            self.push_code(&item, indent, depth + 1)?;
            count += 1;
        }
        if is_round && count == 1 && indent.is_none() {
            self.push(",")?;
        }
        self.push_closer(if is_round { ")" } else { "]" }, count, indent, depth)
    }

    fn push_table(&mut self, table: &Table, indent: Option<usize>, depth: usize) -> Result<()> {
        self.run.descend(depth)?;
        self.push("{")?;
        let mut count = 0;
        while let Some((key, value)) = table.entry(count) {
            self.push_gap(count, indent, depth + 1)?;
            self.push_code(&key, indent, depth + 1)?;
            self.push(": ")?;
            self.push_code(&value, indent, depth + 1)?;
            count += 1;
        }
        self.push_closer("}", count, indent, depth)
    }

    /// What stands before the item at `position`.
    pub(crate) fn push_gap(
        &mut self,
        position: usize,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        self.run.spend(1)?;
        let Some(width) = indent else { return self.push(if position > 0 { ", " } else { "" }) };
        self.push(if position > 0 { ",\n" } else { "\n" })?;
        self.push_repeated(" ", width.saturating_mul(depth), Span::NONE)
    }

    fn push_closer(
        &mut self,
        closer: &str,
        count: usize,
        indent: Option<usize>,
        depth: usize,
    ) -> Result<()> {
        if count > 0 && indent.is_some() {
            self.push_gap(count, indent, depth)?;
        }
        self.push(closer)
    }
}

/// As Python writes text in code.
pub(super) fn quoted(text: &str, rules: super::Rules) -> String {
    let quote = if text.contains('\'') && !text.contains('"') { '"' } else { '\'' };
    let mut code = String::from(quote);
    for character in text.chars() {
        let is_odd_blank = character.is_whitespace() && character != ' ';
        let is_hidden =
            character.is_control() || rules.is_jinja2 && (is_odd_blank || is_invisible(character));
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
