//! The filters that all languages share.

use crate::diagnostic::{Problem, Result};
use crate::sink::Sink;
use crate::source::Span;
use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use std::borrow::Cow;
use std::fmt::Write;
use std::sync::Arc;

pub type Custom = Arc<dyn Fn(&str) -> String + Send + Sync>;
type BuiltIn = fn(&str) -> String;

const BUILT_IN: [(&str, BuiltIn); 15] = [
    ("snake", str::to_snake_case),
    ("shouty", str::to_shouty_snake_case),
    ("pascal", str::to_upper_camel_case),
    ("camel", str::to_lower_camel_case),
    ("kebab", str::to_kebab_case),
    ("upper", str::to_uppercase),
    ("lower", str::to_lowercase),
    ("trim", |text| text.trim().to_owned()),
    ("oneline", oneline),
    ("rust_ident", rust_ident),
    ("rust_str", rust_str),
    ("c_str", c_str),
    ("json", json),
    ("shell", |text| format!("'{}'", text.replace('\'', r"'\''"))),
    ("html", html),
];

/// The strict and reserved keywords of every edition that can be raw identifiers.
const RUST_KEYWORDS: &str = "abstract as async await become box break const continue do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return static struct trait true try type typeof unsafe unsized use virtual where while \
    yield";

#[derive(Clone)]
pub struct Filter {
    function: Custom,
    refuses_nul: bool,
}

impl Filter {
    pub fn apply(&self, text: &str, at: Span) -> Result<String> {
        if self.refuses_nul && text.contains('\0') {
            return Err(Problem::new("a shell word cannot hold a NUL character", at));
        }
        Ok((self.function)(text))
    }
}

/// Applies `filters` in turn, within the size that `sink` allows.
pub fn apply_all<'t>(
    filters: &[Filter],
    text: &'t str,
    sink: &Sink,
    at: Span,
) -> Result<Cow<'t, str>> {
    let mut text = Cow::Borrowed(text);
    for filter in filters {
        text = filter.apply(&text, at)?.into();
        sink.check_room(text.len(), at)?;
    }
    Ok(text)
}

/// The built-in filters and the caller's, which win.
#[derive(Clone, Default)]
pub struct Filters(Vec<(String, Custom)>);

impl Filters {
    pub fn add(&mut self, name: &str, function: Custom) {
        self.0.insert(0, (name.to_owned(), function));
    }

    pub fn get(&self, name: &str, at: Span) -> Result<Filter> {
        if let Some((_, function)) = self.0.iter().find(|(known, _)| known == name) {
            return Ok(Filter { function: function.clone(), refuses_nul: false });
        }
        if let Some(&(_, function)) = BUILT_IN.iter().find(|(known, _)| *known == name) {
            return Ok(Filter { function: Arc::new(function), refuses_nul: name == "shell" });
        }
        Err(Problem::new(format!("unknown filter `{name}`"), at).suggest(name, &self.names()))
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.0.iter().map(|(name, _)| name.as_str()).collect();
        names.extend(BUILT_IN.map(|(name, _)| name));
        names
    }
}

fn oneline(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if !character.is_whitespace() {
            line.push(character);
        } else if !line.ends_with(' ') {
            line.push(' ');
        }
    }
    line
}

fn rust_ident(text: &str) -> String {
    let legal = |character| if unicode_ident::is_xid_continue(character) { character } else { '_' };
    let name: String = text.chars().map(legal).collect();
    match name.as_str() {
        "" | "_" => "__".to_owned(),
        "self" | "Self" | "super" | "crate" => name + "_",
        _ if RUST_KEYWORDS.split(' ').any(|keyword| keyword == name) => format!("r#{name}"),
        _ if name.starts_with(|c| c == '_' || unicode_ident::is_xid_start(c)) => name,
        _ => format!("_{name}"),
    }
}

/// A double-quoted literal. `escape` writes the characters that have no short escape.
fn quoted(text: &str, needs_escape: fn(char) -> bool, escape: fn(char, &mut String)) -> String {
    let mut literal = String::with_capacity(text.len() + 2);
    literal.push('"');
    for character in text.chars() {
        match character {
            '"' => literal.push_str("\\\""),
            '\\' => literal.push_str("\\\\"),
            '\n' => literal.push_str("\\n"),
            '\r' => literal.push_str("\\r"),
            '\t' => literal.push_str("\\t"),
            _ if needs_escape(character) => escape(character, &mut literal),
            _ => literal.push(character),
        }
    }
    literal.push('"');
    literal
}

/// Compilers refuse or warn of text-direction controls in a literal.
fn is_invisible(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn rust_str(text: &str) -> String {
    quoted(text, is_invisible, |character, literal| literal.extend(character.escape_unicode()))
}

fn c_str(text: &str) -> String {
    // Octal escapes end after three digits, whereas `\x` would swallow the text that follows.
    let literal = quoted(text, is_invisible, |character, literal| {
        for byte in character.encode_utf8(&mut [0; 4]).bytes() {
            let _ = write!(literal, "\\{byte:03o}");
        }
    });
    // Two question marks could start a trigraph. The second pass splits runs of three or more.
    literal.replace("??", "?\\?").replace("??", "?\\?")
}

pub fn json(text: &str) -> String {
    let escape = |character, literal: &mut String| {
        let _ = write!(literal, "\\u{:04x}", character as u32);
    };
    quoted(text, |character| character < ' ', escape)
}

fn html(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            _ => escaped.push(character),
        }
    }
    escaped
}
