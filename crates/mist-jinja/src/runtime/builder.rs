//! Text that is being put together: an output, the text of a macro, or a filter's result.

use super::Run;
use crate::value::{Kind, Made, Text, Value};
use mist_base::diagnostic::Result;
use mist_base::language::{CallChain, Mark};
use mist_base::limits::Limit;
use mist_base::span::{Source, Span};
use std::ops::Range;

/// Copying so many bytes takes one fuel.
const BYTES_A_FUEL: usize = 512;

pub(crate) struct Builder<'r> {
    pub run: &'r Run,
    /// Where a template has said `extends`, after which what it prints is dropped.
    pub end: Option<usize>,
    made: Made,
    /// So many bytes can be added with no look at the limits.
    room: usize,
    /// That of the first piece that has one.
    place: Span,
    what: &'static str,
}

impl<'r> Builder<'r> {
    pub(crate) fn new(run: &'r Run) -> Builder<'r> {
        let made = Made::new(String::new());
        Builder { run, end: None, made, room: 0, place: Span::NONE, what: "this text is too large" }
    }

    pub(crate) fn for_output(run: &'r Run) -> Builder<'r> {
        Builder { what: "the output is too large", ..Builder::new(run) }
    }

    /// Starts with `text`, in its own memory if nothing else holds it.
    pub(crate) fn continuing(run: &'r Run, text: Text, place: Span) -> Result<Builder<'r>> {
        let mut builder = Builder::new(run);
        match text.into_made() {
            Ok(made) => {
                builder.room =
                    made.text.capacity().min(builder.most()).saturating_sub(made.text.len());
                builder.made = made;
                builder.place = place;
                if run.is_traced && builder.made.marks.is_empty() && builder.len() > 0 {
                    builder.made.marks.push(Mark::of_data(0, place));
                }
            }
            Err(text) => builder.push_text(&text, place)?,
        }
        Ok(builder)
    }

    pub(crate) fn len(&self) -> usize {
        self.made.text.len()
    }

    fn most(&self) -> usize {
        self.run.limits.get(Limit::OutputBytes).min(Text::MOST_BYTES)
    }

    /// Makes room for so many more bytes, or fails.
    #[cold]
    pub(crate) fn grow(&mut self, more: usize) -> Result<()> {
        let length = self.len();
        let most = self.most();
        if more > most.saturating_sub(length) {
            return Err(self.run.limits.exceeded(Limit::OutputBytes, self.what, Span::NONE));
        }
        let capacity = (length + more).max(length * 2).max(32).min(most);
        if capacity > BYTES_A_FUEL {
            self.run.spend(capacity / BYTES_A_FUEL)?;
            self.run.reserve(capacity - length)?;
        }
        self.made.text.reserve_exact(capacity - length);
        self.made.settle();
        self.room = capacity - length;
        Ok(())
    }

    /// Adds to the latest piece.
    #[inline]
    pub(crate) fn extend(&mut self, text: &str) -> Result<()> {
        if text.len() > self.room {
            self.grow(text.len())?;
        }
        self.room -= text.len();
        self.made.text.push_str(text);
        Ok(())
    }

    /// Adds text that no data has made.
    pub(crate) fn push(&mut self, text: &str) -> Result<()> {
        self.push_at(text, Span::NONE)
    }

    pub(crate) fn push_at(&mut self, text: &str, data: Span) -> Result<()> {
        if self.place.is_none() {
            self.place = data;
        }
        if self.run.is_traced && !text.is_empty() {
            self.made.marks.push(Mark::of_data(self.made.text.len(), data));
        }
        self.extend(text)
    }

    pub(crate) fn push_repeated(&mut self, text: &str, count: usize, data: Span) -> Result<()> {
        let bytes = text.len().saturating_mul(count);
        if bytes > self.room {
            self.grow(bytes)?;
        }
        self.push_at(&text.repeat(count), data)
    }

    /// Adds a text with its pieces.
    pub(crate) fn push_text(&mut self, text: &Text, place: Span) -> Result<()> {
        if !self.run.is_traced || text.marks().is_empty() {
            return self.push_at(text.as_str(), place);
        }
        if self.place.is_none() {
            self.place = place;
        }
        for mark in text.marks() {
            self.made.marks.push(mark.moved(text.window().start, self.made.text.len()));
        }
        self.made.settle();
        self.extend(text.as_str())
    }

    /// Adds a value that is text, as made from `data` if it has no place of its own.
    pub(crate) fn push_or_at(&mut self, value: &Value, data: Span) -> Result<()> {
        let Kind::Text(text) = &value.kind else { return Ok(()) };
        self.push_text(text, if value.place.is_none() { data } else { value.place })
    }

    /// Adds `margin`, as written by the tag that wrote the byte at `offset` of `text`.
    pub(crate) fn push_before(&mut self, margin: &str, text: &Value, offset: usize) -> Result<()> {
        let first = self.pieces();
        self.push(margin)?;
        if let (Kind::Text(text), true) = (&text.kind, self.pieces() > first) {
            let line = text.part(&(offset..text.len()));
            if let Some(next) = line.marks().first().map(|mark| mark.moved(line.window().start, 0))
            {
                self.claim(first, next.template, &next.chain);
            }
        }
        Ok(())
    }

    /// Adds the bytes `range` of a value that is text.
    pub(crate) fn push_part(&mut self, value: &Value, range: Range<usize>) -> Result<()> {
        if !self.run.is_traced && (!self.place.is_none() || value.place.is_none()) {
            return self.extend(&value.str()[range]);
        }
        let part = self.run.part(value, range);
        match &part.kind {
            Kind::Text(text) => self.push_text(text, part.place),
            _ => Ok(()),
        }
    }

    /// Adds a template's own text.
    pub(crate) fn push_literal(
        &mut self,
        source: &Source,
        range: &Range<usize>,
        chain: &CallChain,
    ) -> Result<()> {
        if self.run.is_traced {
            let base = self.len();
            source.runs(range.clone(), &mut |run, template| {
                let start = base + run.start - range.start;
                let mark = Mark::of_data(start, Span::NONE);
                self.made.marks.push(Mark {
                    template,
                    literal: true,
                    chain: chain.clone(),
                    ..mark
                });
            });
        }
        self.extend(&source.text()[range.start..range.end])
    }

    pub(crate) fn truncate(&mut self, end: usize) {
        self.made.text.truncate(end);
        self.made.marks.truncate(self.made.marks.partition_point(|mark| mark.start < end));
    }

    pub(crate) fn pieces(&self) -> usize {
        self.made.marks.len()
    }

    /// Puts the pieces from `first` on down to `tag`, unless a tag has printed them before.
    pub(crate) fn claim(&mut self, first: usize, tag: Span, chain: &CallChain) {
        for mark in &mut self.made.marks[first..] {
            if mark.template.is_none() {
                mark.template = tag;
                mark.chain = chain.clone();
            }
        }
    }

    pub(crate) fn finish(self) -> Value {
        if self.run.is_traced {
            self.made.settle();
        }
        Value { kind: Kind::Text(Text::made(self.made)), place: self.place }
    }

    pub(crate) fn into_parts(self) -> (String, Vec<Mark>) {
        (self.made.text, self.made.marks)
    }
}

impl Run {
    /// A filter's result, within the limits.
    pub(crate) fn made_text(&self, text: String) -> Result<Value> {
        if text.len() > self.limits.get(Limit::OutputBytes).min(Text::MOST_BYTES) {
            Builder::new(self).grow(text.len())?;
        }
        self.spend_on_text(text.len())?;
        Ok(Value::string(text))
    }

    /// `changed` is `original` with other letters, and keeps its pieces if it has its length.
    pub(crate) fn respelled(&self, original: &Value, changed: String) -> Result<Value> {
        let Kind::Text(text) = &original.kind else { return self.made_text(changed) };
        let start = text.window().start;
        let fits = |mark: &Mark| changed.is_char_boundary(mark.start.saturating_sub(start));
        if !self.is_traced || text.len() != changed.len() || !text.marks().iter().all(fits) {
            return self.made_text(changed);
        }
        self.spend_on_text(changed.len())?;
        let mut made = Made::new(changed);
        for mark in text.marks() {
            made.marks.push(mark.moved(start, 0));
        }
        made.settle();
        Ok(Value::new(Kind::Text(Text::made(made))))
    }
}
