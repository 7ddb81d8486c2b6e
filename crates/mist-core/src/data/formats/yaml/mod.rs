//! The formats `yaml` and `yaml-stream`, parsed with `saphyr-parser`. They follow the core schema
//! of YAML 1.2, so `NO` and `on` are strings. Anchors and `<<` merge keys are supported.

mod indent;
mod memory;

use super::unusual_spaces;
use crate::data::input::{DataFile, DuplicateKeys};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::limits::{Limit, Limits};
use mist_base::span::{Source, Span, floor_char_boundary};
use mist_base::value::{Table, Value};
use saphyr_parser::{Event, Marker, Parser, ScalarStyle, StrInput, Tag};
use std::collections::HashMap;

/// How many bytes each value counts against the input size limit once aliases are expanded.
const NODE_BYTES: usize = 16;

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = memory::read_source(input, session)?;
    match &documents(&source, input.options.duplicate_keys, session)?[..] {
        [] => Ok(Value::table(Table::default(), source.span_at(0))),
        [only] => Ok(only.clone()),
        [_, second, ..] => Err(Problem::new("a data file holds one YAML document", second.span)
            .help(
                r#"for a list of them, set `format = "yaml-stream"` in the file's entry of `data`"#,
            )),
    }
}

pub(crate) fn read_stream(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = memory::read_source(input, session)?;
    Ok(Value::list(documents(&source, input.options.duplicate_keys, session)?, source.span_at(0)))
}

/// Parses the documents of a YAML stream, leaving out empty ones. After an error it tries again
/// with the indentation fixed up, to accept what libyaml accepts.
fn documents(
    source: &Source,
    duplicate_keys: DuplicateKeys,
    session: &mut Session,
) -> Result<Vec<Value>> {
    let limits = session.limits;
    let mut result = parse(source, duplicate_keys, limits);
    if result.is_err()
        && let Some(reindented) = indent::fix(source, limits.get(Limit::InputBytes))
    {
        result = parse(&reindented, duplicate_keys, limits);
    }
    let stream = result.map_err(|problem| unusual_spaces::explain(problem, source))?;
    if let Some(warning) = stream.warning {
        session.warn(warning);
    }
    Ok(stream.documents)
}

/// The documents of a YAML file, and the first warning about them.
struct YamlStream {
    documents: Vec<Value>,
    warning: Option<Problem>,
}

fn parse(source: &Source, duplicate_keys: DuplicateKeys, limits: Limits) -> Result<YamlStream> {
    let mut builder = YamlBuilder {
        events: Parser::new_from_str(source.text()),
        source,
        duplicate_keys,
        limits,
        cursor: (0, 0),
        anchors: HashMap::new(),
        node_count: 0,
        max_depth: 0,
        warning: None,
    };
    let mut documents = Vec::new();
    loop {
        match builder.next()? {
            (Event::StreamEnd, _) => return Ok(YamlStream { documents, warning: builder.warning }),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, span) => {
                let document = builder.node(event, span, 0)?;
                if !document.is_null() {
                    documents.push(document);
                }
            }
        }
    }
}

/// Returns a warning if the unquoted scalar `text` has an unusual Unicode space at its start or
/// after `-` or `:`, where an ASCII space would have been YAML syntax.
fn check_unusual_spaces(text: &str, span: Span) -> Option<Problem> {
    let is_syntax =
        |offset: usize| matches!(&text[..offset], "" | "-") || text[..offset].ends_with(':');
    let (_, space) = text
        .char_indices()
        .find(|&(offset, c)| unusual_spaces::name(c).is_some() && is_syntax(offset))?;
    let name = unusual_spaces::name(space)?;
    let problem = Problem::new(format!("a {name} here is read as part of the string"), span);
    Some(problem.help("replace it with an ordinary space, or put the string in quotes"))
}

/// The value that an anchor names, with the size that each alias to it adds to the data.
#[derive(Clone)]
struct AnchoredValue {
    value: Value,
    /// How many values it contains, itself included.
    node_count: usize,
    /// How many levels of nesting it contains.
    height: usize,
}

/// Builds values from the events of the YAML parser.
struct YamlBuilder<'a> {
    events: Parser<'a, StrInput<'a>>,
    source: &'a Source,
    duplicate_keys: DuplicateKeys,
    limits: Limits,
    /// The character index and byte offset of the last marker converted. The parser counts
    /// characters but spans count bytes, and this avoids rescanning the file for each marker.
    cursor: (usize, usize),
    anchors: HashMap<usize, AnchoredValue>,
    /// How many values the data has so far, with aliases expanded.
    node_count: usize,
    /// The greatest nesting depth reached within the current value, with aliases expanded.
    max_depth: usize,
    warning: Option<Problem>,
}

impl<'a> YamlBuilder<'a> {
    /// Converts a parser marker, which counts characters, to a byte offset.
    fn offset(&mut self, marker: &Marker) -> usize {
        let text = self.source.text();
        let (char_index, offset) = &mut self.cursor;
        while *char_index < marker.index() && *offset < text.len() {
            *char_index += 1;
            *offset += text[*offset..].chars().next().map_or(1, char::len_utf8);
        }
        while *char_index > marker.index() {
            *char_index -= 1;
            *offset = floor_char_boundary(text, *offset - 1);
        }
        *offset
    }

    fn next(&mut self) -> Result<(Event<'a>, Span)> {
        match self.events.next_event() {
            Some(Ok((event, markers))) => {
                let start = self.offset(&markers.start);
                Ok((event, self.source.span(start, self.offset(&markers.end).max(start))))
            }
            Some(Err(error)) => {
                let span = self.source.span_at(self.offset(error.marker()));
                if error.info().contains("recursion limit") {
                    self.limits.check_nesting(usize::from(u8::MAX), span)?;
                }
                Err(Problem::new(error.info(), span))
            }
            None => Ok((Event::StreamEnd, self.source.span_at(self.source.text().len()))),
        }
    }

    /// Builds the value that starts with `event`, and records it if it has an anchor.
    fn node(&mut self, event: Event, span: Span, depth: usize) -> Result<Value> {
        let count_before = self.node_count;
        let max_depth_before = std::mem::replace(&mut self.max_depth, depth);
        self.node_count += 1;
        let (value, anchor) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                if style == ScalarStyle::Plain && self.warning.is_none() && !text.is_ascii() {
                    self.warning = check_unusual_spaces(&text, span);
                }
                (scalar(&text, style, tag.as_deref(), span), anchor)
            }
            Event::SequenceStart(anchor, _) => (self.sequence(span, depth + 1)?, anchor),
            Event::MappingStart(anchor, _) => (self.mapping(span, depth + 1)?, anchor),
            Event::Alias(anchor) => (self.alias(anchor, span, depth)?, 0),
            _ => return Err(Problem::new("expected a value", span)),
        };
        if anchor != 0 {
            let node_count = self.node_count - count_before;
            let height = self.max_depth - depth;
            self.anchors.insert(anchor, AnchoredValue { value: value.clone(), node_count, height });
        }
        self.max_depth = self.max_depth.max(max_depth_before);
        Ok(value)
    }

    /// Returns the value of `anchor`, after checking that expanding it stays within the limits.
    fn alias(&mut self, anchor: usize, span: Span, depth: usize) -> Result<Value> {
        let found = self.anchors.get(&anchor).cloned();
        let found = found
            .ok_or_else(|| Problem::new("an alias cannot be used inside its own anchor", span))?;
        self.node_count += found.node_count;
        self.max_depth = depth + found.height;
        self.limits.check_nesting(self.max_depth, span)?;
        if self.node_count > self.limits.get(Limit::InputBytes) / NODE_BYTES {
            return Err(self.limits.exceeded(
                Limit::InputBytes,
                "the aliases expand too far",
                span,
            ));
        }
        Ok(found.value)
    }

    fn sequence(&mut self, span: Span, depth: usize) -> Result<Value> {
        self.limits.check_nesting(depth, span)?;
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Value::list(items, span)),
                (event, span) => items.push(self.node(event, span, depth)?),
            }
        }
    }

    fn mapping(&mut self, span: Span, depth: usize) -> Result<Value> {
        self.limits.check_nesting(depth, span)?;
        let mut table = Table::default();
        let mut merged = Vec::new();
        loop {
            let (event, key_span) = self.next()?;
            let (written, is_merge) = match &event {
                Event::MappingEnd => break,
                Event::Scalar(text, style, ..) => {
                    (Some(text.to_string()), text == "<<" && *style == ScalarStyle::Plain)
                }
                _ => (None, false),
            };
            let key = self.node(event, key_span, depth)?;
            let key = written.as_deref().or(key.scalar_text());
            let key =
                key.ok_or_else(|| Problem::new("a key must be a string or a number", key_span))?;
            let (event, value_span) = self.next()?;
            let value = self.node(event, value_span, depth)?;
            if is_merge {
                merged.extend_from_slice(value.as_list().unwrap_or(std::slice::from_ref(&value)));
            } else if let Some(index) = table.index_of(key) {
                self.duplicate_keys.check(key, key_span)?;
                *table.value_mut(index) = value;
            } else {
                table.push(key.into(), key_span, value);
            }
        }
        for other in &merged {
            let other = other
                .as_table()
                .ok_or_else(|| Problem::new("`<<` merges only tables", other.span))?;
            for entry in other.entries() {
                if table.index_of(entry.key).is_none() {
                    table.push(entry.key.clone(), entry.key_span, entry.value.clone());
                }
            }
        }
        Ok(Value::table(table, span))
    }
}

/// Resolves a scalar to null, a boolean, a number or a string, by YAML's core schema.
fn scalar(text: &str, style: ScalarStyle, tag: Option<&Tag>, span: Span) -> Value {
    let is_string = match tag {
        Some(tag) if tag.handle.is_empty() && tag.suffix == "!" => true,
        Some(tag) if tag.is_yaml_core_schema() => {
            !["int", "float", "bool", "null"].contains(&&*tag.suffix)
        }
        _ => style != ScalarStyle::Plain,
    };
    let radix = |prefix, radix| {
        let digits = text.strip_prefix(prefix).filter(|digits: &&str| !digits.starts_with('+'))?;
        u128::from_str_radix(digits, radix).ok()
    };
    let is_decimal = text.bytes().all(|byte| b"0123456789+-.eE".contains(&byte));
    match text {
        _ if is_string => Value::string(text, span),
        "" | "~" | "null" | "Null" | "NULL" => Value::null(span),
        "true" | "True" | "TRUE" => Value::bool(true, span),
        "false" | "False" | "FALSE" => Value::bool(false, span),
        _ if is_decimal && text.parse::<f64>().is_ok() => Value::number(text, span),
        _ => match radix("0x", 16).or_else(|| radix("0o", 8)) {
            Some(number) => Value::number(&number.to_string(), span),
            None => Value::string(text, span),
        },
    }
}
