//! XML, on roxmltree. Every element is a table, which its parent holds in two lists.

mod bounds;
mod encoding;

use super::input::Input;
use crate::diagnostic::{Problem, Result, Source, Span};
use crate::source::Session;
use crate::value::{Kind, Map, Table, Value};
use roxmltree::{Document, Error, Node, ParsingOptions};
use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

const OWN_KEYS: [&str; 4] = ["tag", "attr", "text", "children"];

pub(crate) fn read(input: &Input, session: &mut Session) -> Result<Value> {
    let source = encoding::read(input, session)?;
    bounds::check(&source, &session.limits)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    let document = Document::parse_with_options(source.text(), options)
        .map_err(|error| describe(&error, &source))?;
    let mut reader = Reader {
        source: &source,
        own_keys: OWN_KEYS.map(Arc::from),
        names: HashSet::new(),
        no_attributes: Arc::default(),
        no_children: Arc::default(),
        tags: HashMap::new(),
        has_warned: false,
        session,
    };
    reader.element(document.root_element(), 1)
}

pub(crate) fn root_tag(root: &Value, _: &Path) -> String {
    root.get("tag").and_then(Value::as_text).unwrap_or_default().to_owned()
}

fn describe(error: &Error, source: &Source) -> Problem {
    let text = source.text();
    let place = error.pos();
    let offset = match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => text.trim_end().len(),
        _ => {
            let line: usize =
                text.split_inclusive('\n').take(place.row as usize - 1).map(str::len).sum();
            line + text[line..]
                .chars()
                .take(place.col as usize - 1)
                .map(char::len_utf8)
                .sum::<usize>()
        }
    };
    let problem =
        Problem::new(error.to_string().replace(&format!(" at {place}"), ""), source.at(offset));
    match error {
        Error::UnknownEntityReference(..) => {
            problem.help("only entities that this file defines can be used; no other file is read")
        }
        Error::MalformedEntityReference(_) => problem.help("write `&amp;` for an ampersand"),
        _ => problem,
    }
}

/// What most elements have in common is stored once.
struct Reader<'a> {
    source: &'a Source,
    own_keys: [Arc<str>; 4],
    names: HashSet<Arc<str>>,
    no_attributes: Arc<Table>,
    no_children: Arc<Vec<Value>>,
    tags: HashMap<Arc<str>, Value>,
    has_warned: bool,
    session: &'a mut Session,
}

impl Reader<'_> {
    fn name(&mut self, name: &str) -> Arc<str> {
        if let Some(known) = self.names.get(name) {
            return known.clone();
        }
        let name: Arc<str> = name.into();
        self.names.insert(name.clone());
        name
    }

    fn tag_text(&mut self, tag: Arc<str>) -> Kind {
        let text =
            self.tags.entry(tag.clone()).or_insert_with(|| Value::shared_text(tag, Span::NONE));
        text.kind.clone()
    }

    fn element(&mut self, node: Node, depth: usize) -> Result<Value> {
        let tag = self.name(node.tag_name().name());
        let start = node.range().start;
        let span = self.source.span(start, start + 1 + tag.len());
        self.session.limits.nest(depth, span)?;
        let mut children = Vec::new();
        let mut by_tag: Map<Vec<Value>> = Map::default();
        for child in node.children().filter(Node::is_element) {
            let value = self.element(child, depth + 1)?;
            let name = child.tag_name().name();
            if !OWN_KEYS.contains(&name) {
                let position = by_tag.position(name);
                let position = position
                    .unwrap_or_else(|| by_tag.push(self.name(name), value.span, Vec::new()));
                by_tag.value_at(position).push(value.clone());
            }
            children.push(value);
        }
        let children =
            if children.is_empty() { self.no_children.clone() } else { compact(children) };
        let own = [
            Value { kind: self.tag_text(tag), span },
            Value { kind: Kind::Table(self.attributes(node)), span },
            self.text(node, span),
            Value { kind: Kind::List(children), span },
        ];
        let mut table = Table::with_capacity(own.len() + by_tag.len());
        for (key, value) in self.own_keys.iter().zip(own) {
            table.push(key.clone(), span, value);
        }
        for entry in by_tag.into_entries() {
            let list = Value { kind: Kind::List(compact(entry.value)), span: entry.key_span };
            table.push(entry.key, entry.key_span, list);
        }
        Ok(Value::table(table, span))
    }

    fn attributes(&mut self, node: Node) -> Arc<Table> {
        if node.attributes().len() == 0 {
            return self.no_attributes.clone();
        }
        let mut table = Table::with_capacity(node.attributes().len());
        for attribute in node.attributes() {
            let range = attribute.range();
            let span = self.source.span(range.start, range.end);
            let value = Value::text_in(self.source, attribute.value(), span);
            let Some(position) = table.position(attribute.name()) else {
                table.push(self.name(attribute.name()), span, value);
                continue;
            };
            if attribute.namespace().is_none() {
                *table.value_at(position) = value;
            }
            if !std::mem::replace(&mut self.has_warned, true) {
                let message =
                    format!("without their prefixes, two attributes are `{}`", attribute.name());
                let help = "the one without a prefix is kept, or else the first";
                self.session.warn(Problem::new(message, span).help(help));
            }
        }
        Arc::new(table)
    }

    fn text(&self, node: Node, element: Span) -> Value {
        let mut text = String::new();
        let mut span = None;
        for part in node.children().filter(Node::is_text) {
            let piece = part.text().unwrap_or_default();
            if span.is_none() && !piece.trim_ascii().is_empty() {
                let written =
                    self.source.text().get(part.range()).unwrap_or(&self.source.text()[..0]);
                span = Some(self.source.span_of(written.trim_ascii()));
            }
            if span.is_some() {
                text.push_str(piece);
            }
        }
        match span {
            Some(span) => Value::text(text.trim_ascii(), span),
            None => Value::text_in(self.source, "", element),
        }
    }
}

fn compact(mut items: Vec<Value>) -> Arc<Vec<Value>> {
    items.shrink_to_fit();
    Arc::new(items)
}
