//! What roxmltree does not take from a file's own DOCTYPE: default attributes, and references to
//! parameter entities.

use super::limits::markup_length;
use super::parser;
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Source;
use mist_base::value::Value;
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// By an element's name as it is written, the names of its attributes and their values.
pub(super) type Defaults<'a> = HashMap<&'a str, Vec<(&'a str, Value)>>;

pub(super) struct Doctype<'a> {
    source: &'a Source,
    /// The file, with blanks in place of what this module has taken over.
    pub text: Cow<'a, str>,
    declared: Vec<Declared<'a>>,
    /// The offset of the `]` that ends the declarations.
    end: usize,
}

struct Declared<'a> {
    element: &'a str,
    attribute: &'a str,
    /// Whether the type is `CDATA`, as any other has no blanks at its edges.
    is_text: bool,
    /// With its quotes.
    default: Option<&'a str>,
}

impl<'a> Doctype<'a> {
    /// What is malformed is left for roxmltree to report, as far as it looks.
    pub(super) fn read(source: &'a Source) -> Result<Doctype<'a>> {
        let mut doctype =
            Doctype { source, text: source.text().into(), declared: Vec::new(), end: 0 };
        let mut taken = Vec::new();
        let mut rest = source.text().trim_ascii_start();
        while let Some(length) = declaration_length(rest) {
            let (declaration, after) = rest.split_at(length);
            if let Some(list) = declaration.strip_prefix("<!ATTLIST") {
                doctype.declare(list).ok_or_else(|| {
                    Problem::new("this ATTLIST is malformed", source.span_of(declaration))
                })?;
                taken.push(declaration);
            } else if declaration.starts_with('%') {
                taken.push(declaration);
            }
            rest = after.trim_ascii_start();
        }
        if rest.starts_with(']') {
            doctype.end = source.offset_of(rest);
            for declaration in taken {
                let start = source.offset_of(declaration);
                let range = start..start + declaration.len();
                doctype.text.to_mut().replace_range(range, &" ".repeat(declaration.len()));
            }
        }
        Ok(doctype)
    }

    fn declare(&mut self, list: &'a str) -> Option<()> {
        let words = words(list.strip_suffix('>')?)?;
        // What a parameter entity stands for is not known, and may be any number of words.
        let known = words.iter().position(|word| word.starts_with('%')).unwrap_or(words.len());
        let is_whole = known == words.len();
        let Some((&element, mut rest)) = words[..known].split_first() else {
            return (!is_whole).then_some(());
        };
        while let [attribute, "NOTATION", kind, after @ ..] | [attribute, kind, after @ ..] = rest {
            let (["#FIXED", default, after @ ..] | [default, after @ ..]) = after else { break };
            let default = match *default {
                "#REQUIRED" | "#IMPLIED" => None,
                quoted if quoted.starts_with(['"', '\'']) => Some(quoted),
                _ => return None,
            };
            self.declared.push(Declared { element, attribute, is_text: *kind == "CDATA", default });
            rest = after;
        }
        (rest.is_empty() || !is_whole).then_some(())
    }

    pub(super) fn defaults(&self) -> Result<Defaults<'a>> {
        let mut seen = HashSet::new();
        let mut wanted = Vec::new();
        // roxmltree expands the entities, in a document that has an element for each value.
        let mut sample = format!("{}]><defaults>", &self.text[..self.end]);
        for declared in &self.declared {
            let is_first = seen.insert((declared.element, declared.attribute));
            let is_namespace = declared.attribute.split(':').next() == Some("xmlns");
            if let Some(quoted) = declared.default.filter(|_| is_first && !is_namespace) {
                sample.extend(["<default value=", quoted, "/>"]);
                wanted.push((declared, self.source.span_of(quoted)));
            }
        }
        let mut defaults = Defaults::new();
        let Some(&(_, first)) = wanted.first() else { return Ok(defaults) };
        sample.push_str("</defaults>");
        let document = parser::parse(&sample).map_err(|error| {
            let why = parser::without_place(&error);
            Problem::new(format!("a default of this DOCTYPE cannot be read: {why}"), first)
        })?;
        for ((declared, span), node) in wanted.into_iter().zip(document.root_element().children()) {
            let text = node.attribute("value").unwrap_or_default();
            let value =
                Value::string(if declared.is_text { text } else { text.trim_ascii() }, span);
            defaults.entry(declared.element).or_default().push((declared.attribute, value));
        }
        Ok(defaults)
    }
}

/// The length of what `text` starts with, if that may stand before the end of a DOCTYPE.
fn declaration_length(text: &str) -> Option<usize> {
    let through = |end: &str| text.find(end).map(|found| found + end.len());
    match text.as_bytes() {
        [b'<', b'!', b'-', b'-', ..] => text[4..].find("-->").map(|found| found + 7),
        [b'<', b'?', ..] => through("?>"),
        [b'<', b'!', ..] => Some(markup_length(text)),
        [b'%', ..] => through(";").filter(|&end| !text[..end].contains(['<', ' ', '\n'])),
        _ => None,
    }
}

/// What stands in quotes or in parentheses is one word.
fn words(text: &str) -> Option<Vec<&str>> {
    let mut words = Vec::new();
    let mut rest = text.trim_ascii_start();
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '"' | '\'' => rest[1..].find(first)? + 2,
            '(' => rest.find(')')? + 1,
            _ => rest.find([' ', '\t', '\n', '\r', '(', '"', '\'']).unwrap_or(rest.len()),
        };
        words.push(&rest[..length]);
        rest = rest[length..].trim_ascii_start();
    }
    Some(words)
}
