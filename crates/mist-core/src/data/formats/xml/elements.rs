//! Converts XML elements to tables. A parent holds each child twice: in its list `children`, and in
//! a list named after the child's tag.

use super::doctype::DefaultAttributes;
use crate::data::input::FormatOptions;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Source, Span};
use mist_base::value::{Map, Table, Value, ValueKind};
use roxmltree::{Document, Node};
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

/// The keys that every element's table has. `parts` is only present with `mixed = true`.
const FIXED_KEYS: [&str; 5] = ["tag", "attr", "text", "children", "parts"];
/// The memory of an attribute that comes from a DOCTYPE default. The estimate made from the file's
/// text misses it, because it is not written on the element.
const DEFAULT_ATTRIBUTE_BYTES: usize = 96;
/// The memory of an element's `parts` list, and also of each item in that list.
const PART_BYTES: usize = 96;

/// Converts the root element of `document`, and everything in it, to a table.
pub(super) fn read<'a>(
    document: &Document,
    source: &'a Source,
    defaults: DefaultAttributes<'a>,
    options: &'a FormatOptions,
    session: &'a mut Session,
) -> Result<Value> {
    let mut converter = ElementConverter {
        source,
        options,
        defaults,
        fixed_keys: FIXED_KEYS[..4 + usize::from(options.mixed)]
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
    converter.element(document.root_element(), 1, Whitespace::Trimmed)
}

/// Whether the whitespace around an element's text is kept, as `xml:space` decides.
#[derive(Clone, Copy, PartialEq)]
enum Whitespace {
    Trimmed,
    Kept,
}

/// Converts the elements of one document. Keys, tags and empty collections are allocated once and
/// shared, because most elements repeat them.
struct ElementConverter<'a> {
    source: &'a Source,
    options: &'a FormatOptions,
    defaults: DefaultAttributes<'a>,
    fixed_keys: Vec<Arc<str>>,
    /// The interned names of elements and attributes.
    names: HashSet<Arc<str>>,
    no_attributes: Arc<Table>,
    no_children: Arc<Vec<Value>>,
    /// The shared string value of each tag.
    tags: HashMap<Arc<str>, Value>,
    has_warned_of_prefixes: bool,
    has_warned_of_includes: bool,
    session: &'a mut Session,
}

impl<'a> ElementConverter<'a> {
    /// Returns the shared copy of an element's or attribute's name.
    fn intern(&mut self, name: &str) -> Arc<str> {
        if let Some(known) = self.names.get(name) {
            return known.clone();
        }
        let name: Arc<str> = name.into();
        self.names.insert(name.clone());
        name
    }

    /// Returns the shared string value for an element's key `tag`.
    fn tag_value(&mut self, tag: Arc<str>) -> ValueKind {
        let text =
            self.tags.entry(tag.clone()).or_insert_with(|| Value::shared_string(tag, Span::NONE));
        text.kind.clone()
    }

    /// Returns the element or attribute name that starts at `offset`, with its namespace prefix.
    fn written_name(&self, offset: usize) -> &'a str {
        let rest = self.source.text().get(offset..).unwrap_or_default();
        let ends = |byte: u8| matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'/' | b'>' | b'=');
        &rest[..rest.bytes().position(ends).unwrap_or(rest.len())]
    }

    /// Returns a name as templates see it: without its namespace prefix, unless `prefixes` is set.
    fn key(&self, written: &'a str) -> &'a str {
        if self.options.prefixes {
            written
        } else {
            written.split_once(':').map_or(written, |(_, local)| local)
        }
    }

    fn element(&mut self, node: Node, depth: usize, inherited: Whitespace) -> Result<Value> {
        let start = node.range().start;
        let written = self.written_name(start + 1);
        let tag = self.intern(self.key(written));
        let span = self.source.span(start, start + 1 + written.len());
        self.session.limits.check_nesting(depth, span)?;
        self.check_include(node, span);
        let attributes = self.attributes(node, written, span)?;
        let whitespace = match self.xml_space(node, written) {
            Some("preserve") => Whitespace::Kept,
            Some(_) => Whitespace::Trimmed,
            None => inherited,
        };
        let mut children = Vec::new();
        let mut by_tag: Map<Vec<Value>> = Map::default();
        for child in node.children().filter(Node::is_element) {
            let value = self.element(child, depth + 1, whitespace)?;
            let name = if self.options.prefixes {
                self.written_name(child.range().start + 1)
            } else {
                child.tag_name().name()
            };
            if !FIXED_KEYS[..self.fixed_keys.len()].contains(&name) {
                let index = by_tag.index_of(name);
                let index =
                    index.unwrap_or_else(|| by_tag.push(self.intern(name), value.span, Vec::new()));
                by_tag.value_mut(index).push(value.clone());
            }
            children.push(value);
        }
        let parts =
            if self.options.mixed { Some(self.parts(node, &children, span)?) } else { None };
        let fixed_values = [
            Value { kind: self.tag_value(tag), span },
            Value { kind: ValueKind::Table(attributes), span },
            self.text(node, span, whitespace),
            self.list(children, span),
        ];
        let mut table = Table::with_capacity(self.fixed_keys.len() + by_tag.len());
        for (key, value) in self.fixed_keys.iter().zip(fixed_values.into_iter().chain(parts)) {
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

    /// Warns about the first XInclude element, because mist does not follow it.
    fn check_include(&mut self, node: Node, span: Span) {
        let name = node.tag_name();
        let is_include = name.name() == "include"
            && name.namespace().is_some_and(|space| space.ends_with("/XInclude"));
        if is_include && !std::mem::replace(&mut self.has_warned_of_includes, true) {
            let problem = Problem::new(
                "an XInclude is not followed, so this is read as an element named `include`",
                span,
            );
            self.session.warn(problem.help(
                "add its file to `data`, or read the output of `xmllint --xinclude` as a `command`",
            ));
        }
    }

    /// Returns the element's `xml:space` attribute, or the DOCTYPE's default for it.
    fn xml_space<'n>(&'n self, node: Node<'n, '_>, written: &str) -> Option<&'n str> {
        node.attribute((roxmltree::NS_XML_URI, "space")).or_else(|| {
            let mut defaults = self.defaults.get(written)?.iter();
            defaults.find(|(name, _)| *name == "xml:space")?.1.as_str()
        })
    }

    /// Builds the element's table `attr`, including the DOCTYPE's default attributes.
    fn attributes(&mut self, node: Node, written: &str, element: Span) -> Result<Arc<Table>> {
        let defaults = self.defaults.get(written).cloned().unwrap_or_default();
        let count = node.attributes().len() + defaults.len();
        if count == 0 {
            return Ok(self.no_attributes.clone());
        }
        self.session.reserve_memory(defaults.len() * DEFAULT_ATTRIBUTE_BYTES, element)?;
        let mut table = Table::with_capacity(count);
        for attribute in node.attributes() {
            let range = attribute.range();
            let span = self.source.span(range.start, range.end);
            let value = Value::string_from_source(self.source, attribute.value(), span);
            let name = if self.options.prefixes {
                self.written_name(range.start)
            } else {
                attribute.name()
            };
            let Some(index) = table.index_of(name) else {
                table.push(self.intern(name), span, value);
                continue;
            };
            if attribute.namespace().is_none() {
                *table.value_mut(index) = value;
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
            if table.index_of(name).is_none() {
                table.push(self.intern(name), value.span, value);
            }
        }
        Ok(Arc::new(table))
    }

    /// Joins the text nodes directly inside the element into one string.
    fn text(&self, node: Node, element: Span, whitespace: Whitespace) -> Value {
        let trim = |text| if whitespace == Whitespace::Kept { text } else { str::trim_ascii(text) };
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
            None => Value::string_from_source(self.source, "", element),
        }
    }

    /// Builds the list `parts`: the element's text nodes and `children` in document order. Text
    /// nodes that only a comment separates are joined.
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
            parts.push(Value::string_from_source(self.source, &text, span));
        }
        self.session.reserve_memory((1 + parts.len()) * PART_BYTES, element)?;
        Ok(self.list(parts, element))
    }
}

fn compact(mut items: Vec<Value>) -> Arc<Vec<Value>> {
    items.shrink_to_fit();
    Arc::new(items)
}
