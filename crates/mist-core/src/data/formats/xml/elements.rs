//! Every element as a table, which its parent holds in two lists.

use super::doctype::Defaults;
use crate::data::input::FormatOptions;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Source, Span};
use mist_base::value::{Map, Table, Value, ValueKind};
use roxmltree::{Document, Node};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// The last is only there with `mixed`.
const OWN_KEYS: [&str; 5] = ["tag", "attr", "text", "children", "parts"];
/// What an attribute takes that the file does not spell out, and so is not weighed.
const DEFAULT_BYTES: usize = 96;
/// What `parts` take for an element, and for each node in it.
const PART_BYTES: usize = 96;

pub(super) fn read<'a>(
    document: &Document,
    source: &'a Source,
    defaults: Defaults<'a>,
    options: &'a FormatOptions,
    session: &'a mut Session,
) -> Result<Value> {
    let mut reader = Reader {
        source,
        options,
        defaults,
        own_keys: OWN_KEYS[..4 + usize::from(options.mixed)]
            .iter()
            .map(|&key| key.into())
            .collect(),
        names: HashSet::new(),
        no_attributes: Arc::default(),
        no_children: Arc::default(),
        tags: HashMap::new(),
        has_warned_of_prefixes: false,
        has_warned_of_includes: false,
        session,
    };
    reader.element(document.root_element(), 1, Blanks::Trimmed)
}

/// Those around an element's text, as `xml:space` has it.
#[derive(Clone, Copy, PartialEq)]
enum Blanks {
    Trimmed,
    Kept,
}

/// What most elements have in common is stored once.
struct Reader<'a> {
    source: &'a Source,
    options: &'a FormatOptions,
    defaults: Defaults<'a>,
    own_keys: Vec<Arc<str>>,
    names: HashSet<Arc<str>>,
    no_attributes: Arc<Table>,
    no_children: Arc<Vec<Value>>,
    tags: HashMap<Arc<str>, Value>,
    has_warned_of_prefixes: bool,
    has_warned_of_includes: bool,
    session: &'a mut Session,
}

impl<'a> Reader<'a> {
    fn name(&mut self, name: &str) -> Arc<str> {
        if let Some(known) = self.names.get(name) {
            return known.clone();
        }
        let name: Arc<str> = name.into();
        self.names.insert(name.clone());
        name
    }

    fn tag_text(&mut self, tag: Arc<str>) -> ValueKind {
        let text =
            self.tags.entry(tag.clone()).or_insert_with(|| Value::shared_string(tag, Span::NONE));
        text.kind.clone()
    }

    /// The name that starts at `offset`, with its prefix.
    fn written_name(&self, offset: usize) -> &'a str {
        let rest = self.source.text().get(offset..).unwrap_or_default();
        let ends = |byte: u8| matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'/' | b'>' | b'=');
        &rest[..rest.bytes().position(ends).unwrap_or(rest.len())]
    }

    /// The name as the data has it.
    fn key(&self, written: &'a str) -> &'a str {
        if self.options.prefixes {
            written
        } else {
            written.split_once(':').map_or(written, |(_, local)| local)
        }
    }

    fn element(&mut self, node: Node, depth: usize, of_parent: Blanks) -> Result<Value> {
        let start = node.range().start;
        let written = self.written_name(start + 1);
        let tag = self.name(self.key(written));
        let span = self.source.span(start, start + 1 + written.len());
        self.session.limits.nest(depth, span)?;
        self.check_include(node, span);
        let attributes = self.attributes(node, written, span)?;
        let blanks = match self.space(node, written) {
            Some("preserve") => Blanks::Kept,
            Some(_) => Blanks::Trimmed,
            None => of_parent,
        };
        let mut children = Vec::new();
        let mut by_tag: Map<Vec<Value>> = Map::default();
        for child in node.children().filter(Node::is_element) {
            let value = self.element(child, depth + 1, blanks)?;
            let name = if self.options.prefixes {
                self.written_name(child.range().start + 1)
            } else {
                child.tag_name().name()
            };
            if !OWN_KEYS[..self.own_keys.len()].contains(&name) {
                let position = by_tag.position(name);
                let position = position
                    .unwrap_or_else(|| by_tag.push(self.name(name), value.span, Vec::new()));
                by_tag.value_at(position).push(value.clone());
            }
            children.push(value);
        }
        let parts =
            if self.options.mixed { Some(self.parts(node, &children, span)?) } else { None };
        let own = [
            Value { kind: self.tag_text(tag), span },
            Value { kind: ValueKind::Table(attributes), span },
            self.text(node, span, blanks),
            self.list(children, span),
        ];
        let mut table = Table::with_capacity(self.own_keys.len() + by_tag.len());
        for (key, value) in self.own_keys.iter().zip(own.into_iter().chain(parts)) {
            table.push(key.clone(), span, value);
        }
        for entry in by_tag.into_entries() {
            table.push(entry.key, entry.key_span, self.list(entry.value, entry.key_span));
        }
        Ok(Value::table(table, span))
    }

    fn list(&self, items: Vec<Value>, span: Span) -> Value {
        let items = if items.is_empty() { self.no_children.clone() } else { compact(items) };
        Value { kind: ValueKind::List(items), span }
    }

    fn check_include(&mut self, node: Node, span: Span) {
        let name = node.tag_name();
        let is_include = name.name() == "include"
            && name.namespace().is_some_and(|space| space.ends_with("/XInclude"));
        if is_include && !std::mem::replace(&mut self.has_warned_of_includes, true) {
            let problem = Problem::new(
                "an XInclude is not followed, so this stays an element `include`",
                span,
            );
            self.session.warn(problem.help(
                "add its file to `data`, or read the output of `xmllint --xinclude` as a `command`",
            ));
        }
    }

    /// The element's own `xml:space`.
    fn space<'n>(&'n self, node: Node<'n, '_>, written: &str) -> Option<&'n str> {
        node.attribute((roxmltree::NS_XML_URI, "space")).or_else(|| {
            let mut defaults = self.defaults.get(written)?.iter();
            defaults.find(|(name, _)| *name == "xml:space")?.1.as_str()
        })
    }

    fn attributes(&mut self, node: Node, written: &str, element: Span) -> Result<Arc<Table>> {
        let defaults = self.defaults.get(written).cloned().unwrap_or_default();
        let count = node.attributes().len() + defaults.len();
        if count == 0 {
            return Ok(self.no_attributes.clone());
        }
        self.session.take_memory(defaults.len() * DEFAULT_BYTES, element)?;
        let mut table = Table::with_capacity(count);
        for attribute in node.attributes() {
            let range = attribute.range();
            let span = self.source.span(range.start, range.end);
            let value = Value::string_in(self.source, attribute.value(), span);
            let name = if self.options.prefixes {
                self.written_name(range.start)
            } else {
                attribute.name()
            };
            let Some(position) = table.position(name) else {
                table.push(self.name(name), span, value);
                continue;
            };
            if attribute.namespace().is_none() {
                *table.value_at(position) = value;
            }
            if !std::mem::replace(&mut self.has_warned_of_prefixes, true) {
                let message = format!("without their prefixes, two attributes are `{name}`");
                let help = "the one without a prefix is kept, or else the first; \
                            `prefixes = true` in the file's entry of `data` keeps both";
                self.session.warn(Problem::new(message, span).help(help));
            }
        }
        for (name, value) in defaults {
            let name = self.key(name);
            if table.position(name).is_none() {
                table.push(self.name(name), value.span, value);
            }
        }
        Ok(Arc::new(table))
    }

    fn text(&self, node: Node, element: Span, blanks: Blanks) -> Value {
        let trim = |text| if blanks == Blanks::Kept { text } else { str::trim_ascii(text) };
        let mut text = String::new();
        let mut span = None;
        for part in node.children().filter(Node::is_text) {
            let piece = part.text().unwrap_or_default();
            if span.is_none() && !trim(piece).is_empty() {
                let written =
                    self.source.text().get(part.range()).unwrap_or(&self.source.text()[..0]);
                span = Some(self.source.span_of(trim(written)));
            }
            if span.is_some() {
                text.push_str(piece);
            }
        }
        match span {
            Some(span) => Value::string(trim(&text), span),
            None => Value::string_in(self.source, "", element),
        }
    }

    /// The texts and the `children`, in their order. Texts that only a comment parts are one.
    fn parts(&mut self, node: Node, children: &[Value], element: Span) -> Result<Value> {
        let mut children = children.iter();
        let mut parts = Vec::new();
        let mut nodes =
            node.children().filter(|node| node.is_element() || node.is_text()).peekable();
        while let Some(part) = nodes.next() {
            if part.is_element() {
                parts.extend(children.next().cloned());
                continue;
            }
            let mut text = Cow::Borrowed(part.text().unwrap_or_default());
            while let Some(more) = nodes.next_if(Node::is_text) {
                text.to_mut().push_str(more.text().unwrap_or_default());
            }
            let span = self.source.span(part.range().start, part.range().end);
            parts.push(Value::string_in(self.source, &text, span));
        }
        self.session.take_memory((1 + parts.len()) * PART_BYTES, element)?;
        Ok(self.list(parts, element))
    }
}

fn compact(mut items: Vec<Value>) -> Arc<Vec<Value>> {
    items.shrink_to_fit();
    Arc::new(items)
}
