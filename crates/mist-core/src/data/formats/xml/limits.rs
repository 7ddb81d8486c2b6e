//! Checks an XML file against the limits on nesting depth and entity expansion.
//!
//! This runs before roxmltree, which recurses for each element and could overflow the stack.
//! Malformed XML is left for roxmltree to report.

use mist_base::diagnostic::Result;
use mist_base::limits::{Limit, Limits};
use mist_base::span::Source;
use std::collections::HashMap;

/// How many extra bytes an element inside an entity counts for. An element takes far more memory
/// than its text, which matters when an entity is repeated.
const ELEMENT_BYTES: usize = 64;
/// How deeply entity references are followed. roxmltree rejects entities that nest deeper, which
/// includes recursive ones.
const MAX_ENTITY_DEPTH: usize = 12;

/// The size and the element depth of some XML once its entities are expanded.
#[derive(Clone, Copy, Default)]
struct ExpandedSize {
    bytes: usize,
    depth: usize,
}

/// Measures a document, and remembers the entities that it declares.
struct LimitChecker<'a> {
    source: &'a Source,
    limits: &'a Limits,
    /// Maps an entity's name to its replacement text, and to its size once that is measured.
    entities: HashMap<&'a str, (&'a str, Option<ExpandedSize>)>,
}

/// Returns an error if `source` nests too deeply, or if its entities expand to too many bytes.
pub(crate) fn check(source: &Source, limits: &Limits) -> Result<()> {
    LimitChecker { source, limits, entities: HashMap::new() }.measure(source.text(), 0).map(drop)
}

impl<'a> LimitChecker<'a> {
    /// Measures `text` with its entities expanded. `level` is the number of entities being expanded
    /// around it.
    fn measure(&mut self, text: &'a str, level: usize) -> Result<ExpandedSize> {
        let mut size = ExpandedSize { bytes: text.len(), depth: 0 };
        let mut depth: usize = 0;
        let mut rest = text;
        while let Some(opening) = rest.find('<') {
            self.add_references(&rest[..opening], depth, level, &mut size)?;
            rest = &rest[opening..];
            let after = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
            let length = match rest.as_bytes() {
                [_, b'!', b'-', b'-', ..] => 4 + rest[4..].find("-->").unwrap_or(rest.len() - 4),
                [_, b'!', b'[', ..] => after("]]>"),
                [_, b'?', ..] => after("?>"),
                _ if rest.starts_with("<!ENTITY") || rest.starts_with("<!DOCTYPE") => {
                    self.read_declaration(rest)
                }
                _ if rest.starts_with("<!ATTLIST") => {
                    let list = &rest[..markup_length(rest)];
                    self.add_references(list, depth, level, &mut size)?;
                    list.len()
                }
                [_, b'!', ..] => after(">"),
                [_, b'/', ..] => {
                    depth = depth.saturating_sub(1);
                    after(">")
                }
                _ => {
                    let tag = &rest[..markup_length(rest)];
                    self.limits.check_nesting(depth + 1, self.source.span_of(&tag[..1]))?;
                    size.depth = size.depth.max(depth + 1);
                    size.bytes += if level > 0 { ELEMENT_BYTES } else { 0 };
                    self.add_references(tag, depth, level, &mut size)?;
                    depth += usize::from(!tag.ends_with("/>"));
                    tag.len()
                }
            };
            rest = &rest[length..];
        }
        self.add_references(rest, depth, level, &mut size)?;
        Ok(size)
    }

    /// Records the entity that `text` starts by declaring, if any. Returns the declaration's
    /// length.
    fn read_declaration(&mut self, text: &'a str) -> usize {
        let length = markup_length(text);
        if let Some(inside) = text[..length].strip_prefix("<!ENTITY")
            && let Some(quote) = inside.find(['"', '\''])
            && let ["%", name] | [name] = inside[..quote].split_whitespace().collect::<Vec<_>>()[..]
        {
            let value =
                inside[quote + 1..].split(&inside[quote..=quote]).next().unwrap_or_default();
            self.entities.entry(name).or_insert((value, None));
        }
        length
    }

    /// Adds the size of each entity that `text` refers to, and checks the limits. `depth` is the
    /// number of elements open around `text`.
    fn add_references(
        &mut self,
        text: &'a str,
        depth: usize,
        level: usize,
        size: &mut ExpandedSize,
    ) -> Result<()> {
        if self.entities.is_empty() || level > MAX_ENTITY_DEPTH {
            return Ok(());
        }
        for reference in text.split('&').skip(1) {
            let Some((name, _)) = reference.split_once(';') else { continue };
            let Some(&(value, known)) = self.entities.get(name) else { continue };
            let inner = match known {
                Some(inner) => inner,
                None => {
                    self.entities.insert(name, (value, Some(ExpandedSize::default())));
                    let inner = self.measure(value, level + 1)?;
                    self.entities.insert(name, (value, Some(inner)));
                    inner
                }
            };
            let span = self.source.span_of(name);
            size.bytes += inner.bytes;
            size.depth = size.depth.max(depth + inner.depth);
            self.limits.check_nesting(size.depth, span)?;
            if size.bytes > self.limits.get(Limit::InputBytes) {
                return Err(self.limits.exceeded(
                    Limit::InputBytes,
                    "the entities expand too far",
                    span,
                ));
            }
        }
        Ok(())
    }
}

/// Returns the length of the tag or declaration at the start of `text`. It ends after the first `>`
/// outside quotes, or after the `[` that opens a DOCTYPE's internal subset.
pub(super) fn markup_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut offset = 1;
    while offset < bytes.len() {
        match bytes[offset] {
            b'>' | b'[' => return offset + 1,
            quote @ (b'"' | b'\'') => match text[offset + 1..].find(char::from(quote)) {
                Some(length) => offset += length + 2,
                None => break,
            },
            _ => offset += 1,
        }
    }
    text.len()
}
