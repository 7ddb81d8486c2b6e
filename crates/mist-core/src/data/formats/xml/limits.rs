//! The limits on depth and on what entities expand to. They are checked before roxmltree runs,
//! as it recurses for each element. What is malformed is left for it to report.

use mist_base::diagnostic::Result;
use mist_base::limits::{Limit, Limits};
use mist_base::span::Source;
use std::collections::HashMap;

/// An element takes far more memory than its bytes, which matters where an entity repeats it.
const ELEMENT_BYTES: usize = 64;
/// roxmltree refuses entities that nest deeper, and so those that hold themselves.
const MOST_NESTED_ENTITIES: usize = 12;

#[derive(Clone, Copy, Default)]
struct Extent {
    bytes: usize,
    depth: usize,
}

struct Check<'a> {
    source: &'a Source,
    limits: &'a Limits,
    /// By name: the text, and its extent once that is known.
    entities: HashMap<&'a str, (&'a str, Option<Extent>)>,
}

pub(crate) fn check(source: &Source, limits: &Limits) -> Result<()> {
    Check { source, limits, entities: HashMap::new() }.measure(source.text(), 0).map(drop)
}

impl<'a> Check<'a> {
    /// `level` counts the entities that `text` lies within.
    fn measure(&mut self, text: &'a str, level: usize) -> Result<Extent> {
        let mut extent = Extent { bytes: text.len(), depth: 0 };
        let mut depth: usize = 0;
        let mut rest = text;
        while let Some(opening) = rest.find('<') {
            self.add_references(&rest[..opening], depth, level, &mut extent)?;
            rest = &rest[opening..];
            let after = |end: &str| rest.find(end).map_or(rest.len(), |found| found + end.len());
            let length = match rest.as_bytes() {
                [_, b'!', b'-', b'-', ..] => 4 + rest[4..].find("-->").unwrap_or(rest.len() - 4),
                [_, b'!', b'[', ..] => after("]]>"),
                [_, b'?', ..] => after("?>"),
                _ if rest.starts_with("<!ENTITY") || rest.starts_with("<!DOCTYPE") => {
                    self.declaration(rest)
                }
                _ if rest.starts_with("<!ATTLIST") => {
                    let list = &rest[..markup_length(rest)];
                    self.add_references(list, depth, level, &mut extent)?;
                    list.len()
                }
                [_, b'!', ..] => after(">"),
                [_, b'/', ..] => {
                    depth = depth.saturating_sub(1);
                    after(">")
                }
                _ => {
                    let tag = &rest[..markup_length(rest)];
                    self.limits.nest(depth + 1, self.source.span_of(&tag[..1]))?;
                    extent.depth = extent.depth.max(depth + 1);
                    extent.bytes += if level > 0 { ELEMENT_BYTES } else { 0 };
                    self.add_references(tag, depth, level, &mut extent)?;
                    depth += usize::from(!tag.ends_with("/>"));
                    tag.len()
                }
            };
            rest = &rest[length..];
        }
        self.add_references(rest, depth, level, &mut extent)?;
        Ok(extent)
    }

    /// Notes an entity, and returns the declaration's length.
    fn declaration(&mut self, text: &'a str) -> usize {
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

    fn add_references(
        &mut self,
        text: &'a str,
        depth: usize,
        level: usize,
        extent: &mut Extent,
    ) -> Result<()> {
        if self.entities.is_empty() || level > MOST_NESTED_ENTITIES {
            return Ok(());
        }
        for reference in text.split('&').skip(1) {
            let Some((name, _)) = reference.split_once(';') else { continue };
            let Some(&(value, known)) = self.entities.get(name) else { continue };
            let inner = match known {
                Some(inner) => inner,
                None => {
                    self.entities.insert(name, (value, Some(Extent::default())));
                    let inner = self.measure(value, level + 1)?;
                    self.entities.insert(name, (value, Some(inner)));
                    inner
                }
            };
            let at = self.source.span_of(name);
            extent.bytes += inner.bytes;
            extent.depth = extent.depth.max(depth + inner.depth);
            self.limits.nest(extent.depth, at)?;
            if extent.bytes > self.limits.get(Limit::InputBytes) {
                return Err(self.limits.exceeded(
                    Limit::InputBytes,
                    "the entities expand too far",
                    at,
                ));
            }
        }
        Ok(())
    }
}

/// Up to the first `>` outside quotes, or the `[` that opens a DOCTYPE's declarations.
pub(super) fn markup_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let mut at = 1;
    while at < bytes.len() {
        match bytes[at] {
            b'>' | b'[' => return at + 1,
            quote @ (b'"' | b'\'') => match text[at + 1..].find(char::from(quote)) {
                Some(length) => at += length + 2,
                None => break,
            },
            _ => at += 1,
        }
    }
    text.len()
}
