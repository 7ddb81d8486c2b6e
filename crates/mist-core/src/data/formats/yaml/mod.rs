//! YAML 1.2 with its core schema, so `NO` and `on` are text. Anchors and `<<` merges work.

mod indent;

use super::unusual_spaces;
use crate::data::input::{DataFile, DuplicateKeys};
use crate::data::memory_estimate::{self, Weight};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::limits::{Limit, Limits};
use mist_base::span::{Source, Span, boundary};
use mist_base::value::{Table, Value};
use saphyr_parser::{Event, Marker, Parser, ScalarStyle, StrInput, Tag};
use std::collections::HashMap;

const WEIGHT: Weight = Weight {
    densest: 256,
    a_byte: 2,
    signs: &[(b',', 384), (b':', 256), (b'-', 128), (b'[', 448), (b'{', 448), (b'?', 256)],
    skeleton: memory_estimate::yaml,
};

/// What a value takes in memory, for weighing aliases against the limit on a file's size.
const NODE_BYTES: usize = 16;

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    match &documents(&source, input.options.duplicate_keys, session)?[..] {
        [] => Ok(Value::table(Table::default(), source.at(0))),
        [only] => Ok(only.clone()),
        [_, second, ..] => Err(Problem::new("a data file holds one YAML document", second.span)
            .help(
                r#"for a list of them, set `format = "yaml-stream"` in the file's entry of `data`"#,
            )),
    }
}

pub(crate) fn read_stream(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    Ok(Value::list(documents(&source, input.options.duplicate_keys, session)?, source.at(0)))
}

/// Those that are not empty.
fn documents(source: &Source, repeats: DuplicateKeys, session: &mut Session) -> Result<Vec<Value>> {
    let limits = session.limits;
    let mut outcome = parse(source, repeats, limits);
    if outcome.is_err()
        && let Some(mended) = indent::mend(source, limits.get(Limit::InputBytes))
    {
        outcome = parse(&mended, repeats, limits);
    }
    let stream = outcome.map_err(|problem| unusual_spaces::explain(problem, source))?;
    if let Some(warning) = stream.warning {
        session.warn(warning);
    }
    Ok(stream.documents)
}

struct Stream {
    documents: Vec<Value>,
    warning: Option<Problem>,
}

fn parse(source: &Source, repeats: DuplicateKeys, limits: Limits) -> Result<Stream> {
    let mut reader = Reader {
        events: Parser::new_from_str(source.text()),
        source,
        repeats,
        limits,
        cursor: (0, 0),
        anchors: HashMap::new(),
        nodes: 0,
        deepest: 0,
        warning: None,
    };
    let mut documents = Vec::new();
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => return Ok(Stream { documents, warning: reader.warning }),
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, span) => {
                let document = reader.node(event, span, 0)?;
                if !document.is_null() {
                    documents.push(document);
                }
            }
        }
    }
}

/// A warning, if unquoted `text` is only text because a blank of its syntax is not a space.
fn check_blanks(text: &str, span: Span) -> Option<Problem> {
    let is_syntax =
        |offset: usize| matches!(&text[..offset], "" | "-") || text[..offset].ends_with(':');
    let (_, blank) =
        text.char_indices().find(|&(at, c)| unusual_spaces::name(c).is_some() && is_syntax(at))?;
    let name = unusual_spaces::name(blank)?;
    let problem = Problem::new(format!("a {name} here is read as a part of the text"), span);
    Some(problem.help("replace it with an ordinary space, or put the text in quotes"))
}

#[derive(Clone)]
struct Anchored {
    value: Value,
    nodes: usize,
    height: usize,
}

struct Reader<'a> {
    events: Parser<'a, StrInput<'a>>,
    source: &'a Source,
    repeats: DuplicateKeys,
    limits: Limits,
    /// A character's number and its offset: the parser counts characters, and spans count bytes.
    cursor: (usize, usize),
    anchors: HashMap<usize, Anchored>,
    /// The size and the depth of the data so far, with aliases written out.
    nodes: usize,
    deepest: usize,
    warning: Option<Problem>,
}

impl<'a> Reader<'a> {
    fn offset(&mut self, marker: &Marker) -> usize {
        let text = self.source.text();
        let (number, offset) = &mut self.cursor;
        while *number < marker.index() && *offset < text.len() {
            *number += 1;
            *offset += text[*offset..].chars().next().map_or(1, char::len_utf8);
        }
        while *number > marker.index() {
            *number -= 1;
            *offset = boundary(text, *offset - 1);
        }
        *offset
    }

    fn next(&mut self) -> Result<(Event<'a>, Span)> {
        match self.events.next_event() {
            Some(Ok((event, place))) => {
                let start = self.offset(&place.start);
                Ok((event, self.source.span(start, self.offset(&place.end).max(start))))
            }
            Some(Err(error)) => {
                let span = self.source.at(self.offset(error.marker()));
                if error.info().contains("recursion limit") {
                    self.limits.nest(usize::from(u8::MAX), span)?;
                }
                Err(Problem::new(error.info(), span))
            }
            None => Ok((Event::StreamEnd, self.source.at(self.source.text().len()))),
        }
    }

    fn node(&mut self, event: Event, span: Span, depth: usize) -> Result<Value> {
        let nodes_before = self.nodes;
        let deepest_before = std::mem::replace(&mut self.deepest, depth);
        self.nodes += 1;
        let (value, anchor) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                if style == ScalarStyle::Plain && self.warning.is_none() && !text.is_ascii() {
                    self.warning = check_blanks(&text, span);
                }
                (scalar(&text, style, tag.as_deref(), span), anchor)
            }
            Event::SequenceStart(anchor, _) => (self.sequence(span, depth + 1)?, anchor),
            Event::MappingStart(anchor, _) => (self.mapping(span, depth + 1)?, anchor),
            Event::Alias(anchor) => (self.alias(anchor, span, depth)?, 0),
            _ => return Err(Problem::new("expected a value", span)),
        };
        if anchor != 0 {
            let nodes = self.nodes - nodes_before;
            let height = self.deepest - depth;
            self.anchors.insert(anchor, Anchored { value: value.clone(), nodes, height });
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(value)
    }

    fn alias(&mut self, anchor: usize, span: Span, depth: usize) -> Result<Value> {
        let found = self.anchors.get(&anchor).cloned();
        let found = found
            .ok_or_else(|| Problem::new("an alias cannot stand within its own anchor", span))?;
        self.nodes += found.nodes;
        self.deepest = depth + found.height;
        self.limits.nest(self.deepest, span)?;
        if self.nodes > self.limits.get(Limit::InputBytes) / NODE_BYTES {
            return Err(self.limits.exceeded(
                Limit::InputBytes,
                "the aliases expand too far",
                span,
            ));
        }
        Ok(found.value)
    }

    fn sequence(&mut self, span: Span, depth: usize) -> Result<Value> {
        self.limits.nest(depth, span)?;
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Value::list(items, span)),
                (event, span) => items.push(self.node(event, span, depth)?),
            }
        }
    }

    fn mapping(&mut self, span: Span, depth: usize) -> Result<Value> {
        self.limits.nest(depth, span)?;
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
            let key = written.as_deref().or(key.scalar());
            let key =
                key.ok_or_else(|| Problem::new("a key must be text or a number", key_span))?;
            let (event, value_span) = self.next()?;
            let value = self.node(event, value_span, depth)?;
            if is_merge {
                merged.extend_from_slice(value.as_list().unwrap_or(std::slice::from_ref(&value)));
            } else if let Some(position) = table.position(key) {
                self.repeats.allow(key, key_span)?;
                *table.value_at(position) = value;
            } else {
                table.push(key.into(), key_span, value);
            }
        }
        for other in &merged {
            let other = other
                .as_table()
                .ok_or_else(|| Problem::new("`<<` merges only tables", other.span))?;
            for entry in other.entries() {
                if table.position(entry.key).is_none() {
                    table.push(entry.key.clone(), entry.key_span, entry.value.clone());
                }
            }
        }
        Ok(Value::table(table, span))
    }
}

fn scalar(text: &str, style: ScalarStyle, tag: Option<&Tag>, span: Span) -> Value {
    let is_text = match tag {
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
        _ if is_text => Value::string(text, span),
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
