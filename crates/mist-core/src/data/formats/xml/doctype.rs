//! Handles the parts of an XML file's DOCTYPE that roxmltree does not: default attribute values,
//! and references to parameter entities.

use super::limits::markup_length;
use super::parser;
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Source;
use mist_base::value::Value;
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

/// Maps an element's name, with its prefix, to the names and default values of its attributes.
pub(super) type DefaultAttributes<'a> = HashMap<&'a str, Vec<(&'a str, Value)>>;

/// The attribute declarations of a file's DOCTYPE, and the text to give to roxmltree.
pub(super) struct Doctype<'a> {
    source: &'a Source,
    /// The file's text, with `ATTLIST` declarations and parameter entity references replaced by
    /// spaces.
    pub text: Cow<'a, str>,
    declared: Vec<AttributeDeclaration<'a>>,
    /// The offset of the `]` that ends the DOCTYPE's declarations.
    end: usize,
}

/// One attribute of an `<!ATTLIST …>` declaration.
struct AttributeDeclaration<'a> {
    element: &'a str,
    attribute: &'a str,
    /// Whether the attribute's type is `CDATA`. Values of any other type are trimmed.
    is_cdata: bool,
    /// The default value, including its quotes.
    default: Option<&'a str>,
}

impl<'a> Doctype<'a> {
    /// Scans the DOCTYPE of `source`, if it has one. A malformed `ATTLIST` is an error here, and
    /// any other malformed markup is left for roxmltree to report.
    pub(super) fn read(source: &'a Source) -> Result<Doctype<'a>> {
        let mut doctype =
            Doctype { source, text: source.text().into(), declared: Vec::new(), end: 0 };
        let mut handled = Vec::new();
        let mut rest = source.text().trim_ascii_start();
        while let Some(length) = declaration_length(rest) {
            let (declaration, after) = rest.split_at(length);
            if let Some(list) = declaration.strip_prefix("<!ATTLIST") {
                doctype.read_attlist(list).ok_or_else(|| {
                    Problem::new("this ATTLIST is malformed", source.span_of(declaration))
                })?;
                handled.push(declaration);
            } else if declaration.starts_with('%') {
                handled.push(declaration);
            }
            rest = after.trim_ascii_start();
        }
        if rest.starts_with(']') {
            doctype.end = source.offset_of(rest);
            for declaration in handled {
                let start = source.offset_of(declaration);
                let range = start..start + declaration.len();
                doctype.text.to_mut().replace_range(range, &" ".repeat(declaration.len()));
            }
        }
        Ok(doctype)
    }

    /// Records the attributes of one `ATTLIST`, given the text after that keyword. Returns `None`
    /// if it is malformed.
    fn read_attlist(&mut self, list: &'a str) -> Option<()> {
        let words = split_words(list.strip_suffix('>')?)?;
        // A parameter entity may expand to any number of words, so stop reading at the first one.
        let known = words.iter().position(|word| word.starts_with('%')).unwrap_or(words.len());
        let is_fully_known = known == words.len();
        let Some((&element, mut rest)) = words[..known].split_first() else {
            return (!is_fully_known).then_some(());
        };
        while let [attribute, "NOTATION", attribute_type, after @ ..]
        | [attribute, attribute_type, after @ ..] = rest
        {
            let (["#FIXED", default, after @ ..] | [default, after @ ..]) = after else { break };
            let default = match *default {
                "#REQUIRED" | "#IMPLIED" => None,
                quoted if quoted.starts_with(['"', '\'']) => Some(quoted),
                _ => return None,
            };
            self.declared.push(AttributeDeclaration {
                element,
                attribute,
                is_cdata: *attribute_type == "CDATA",
                default,
            });
            rest = after;
        }
        (rest.is_empty() || !is_fully_known).then_some(())
    }

    /// Returns the default attribute values, with their entities expanded.
    pub(super) fn defaults(&self) -> Result<DefaultAttributes<'a>> {
        let mut seen = HashSet::new();
        let mut wanted = Vec::new();
        // To have roxmltree expand the entities, build a document with an element for each value.
        let mut sample = format!("{}]><defaults>", &self.text[..self.end]);
        for declared in &self.declared {
            let is_first = seen.insert((declared.element, declared.attribute));
            let is_namespace = declared.attribute.split(':').next() == Some("xmlns");
            if let Some(quoted) = declared.default.filter(|_| is_first && !is_namespace) {
                sample.extend(["<default value=", quoted, "/>"]);
                wanted.push((declared, self.source.span_of(quoted)));
            }
        }
        let mut defaults = DefaultAttributes::new();
        let Some(&(_, first)) = wanted.first() else { return Ok(defaults) };
        sample.push_str("</defaults>");
        let document = parser::parse(&sample).map_err(|error| {
            let reason = parser::message_without_location(&error);
            Problem::new(format!("a default of this DOCTYPE cannot be read: {reason}"), first)
        })?;
        for ((declared, span), node) in wanted.into_iter().zip(document.root_element().children()) {
            let text = node.attribute("value").unwrap_or_default();
            let value =
                Value::string(if declared.is_cdata { text } else { text.trim_ascii() }, span);
            defaults.entry(declared.element).or_default().push((declared.attribute, value));
        }
        Ok(defaults)
    }
}

/// Returns the length of the comment, processing instruction, declaration or parameter entity
/// reference at the start of `text`, or `None` if it starts with anything else.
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

/// Splits an `ATTLIST` into words. A quoted string or a parenthesised list is one word. Returns
/// `None` if one of those is not closed.
fn split_words(text: &str) -> Option<Vec<&str>> {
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
