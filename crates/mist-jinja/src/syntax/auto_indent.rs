//! Finds the tags to which `auto-indent` applies, and moves the whitespace around each from the
//! literal text into the tag's statement.

use super::lexer::Segment;
use super::parser::Parser;
use super::tree::{Expression, Include, IndentedContent, IndentedTag, Statement, StatementKind};
use std::ops::Range;

fn is_inline_whitespace(character: char) -> bool {
    character.is_whitespace() && !matches!(character, '\n' | '\r')
}

impl Parser<'_> {
    /// Builds the statement for the current tag, a `{{ … }}` that follows the statements `earlier`.
    pub(super) fn print_tag(
        &mut self,
        expression: Expression,
        earlier: &mut Vec<Statement>,
    ) -> StatementKind {
        let Some([_, _, opening, closing, ..]) = self.auto_indent_markers else {
            return StatementKind::Print(expression);
        };
        let Some(whitespace) = self.whitespace_before_tag(opening) else {
            return StatementKind::Print(expression);
        };
        let indentation = self.take_indentation(whitespace, earlier);
        let line_end = self.take_line_end(closing);
        StatementKind::Indented(Box::new(IndentedTag {
            content: IndentedContent::Print(expression),
            unit: self.unit.clone(),
            indentation,
            keeps_indentation: line_end.is_none(),
            line_end: line_end.unwrap_or_default(),
        }))
    }

    /// Builds the statement for the current tag, an `include` that follows the statements
    /// `earlier`.
    pub(super) fn include_tag(
        &mut self,
        include: Box<Include>,
        earlier: &mut Vec<Statement>,
    ) -> StatementKind {
        let whitespace =
            self.auto_indent_markers.and_then(|[opening, ..]| self.whitespace_before_tag(opening));
        let Some(indentation) = whitespace.filter(|whitespace| !whitespace.is_empty()) else {
            return StatementKind::Include(include);
        };
        // `lstrip-blocks` may have removed the whitespace from the literal text already.
        let was_literal = !self.take_indentation(indentation.clone(), earlier).is_empty();
        StatementKind::Indented(Box::new(IndentedTag {
            content: IndentedContent::Include(include),
            unit: self.unit.clone(),
            indentation,
            keeps_indentation: was_literal,
            line_end: 0..0,
        }))
    }

    /// Returns the range from the start of the line to the current tag if it holds only whitespace,
    /// and no `-` after the `opening` marker removes that.
    fn whitespace_before_tag(&self, opening: &str) -> Option<Range<usize>> {
        let (before, tag) = self.source.text().split_at(self.tag.start);
        let before = before.trim_end_matches(is_inline_whitespace);
        let starts_line = before.is_empty() || before.ends_with(['\n', '\r']);
        let is_removed = tag.strip_prefix(opening).is_some_and(|inside| inside.starts_with('-'));
        (starts_line && !is_removed).then_some(before.len()..self.tag.start)
    }

    /// Removes `whitespace` from the literal text that ends `earlier`, and returns it. The result
    /// is empty if whitespace control has removed it already.
    fn take_indentation(
        &self,
        whitespace: Range<usize>,
        earlier: &mut Vec<Statement>,
    ) -> Range<usize> {
        let Some(Statement { kind: StatementKind::Text(_, text), span, .. }) = earlier.last_mut()
        else {
            return 0..0;
        };
        if text.end != whitespace.end {
            return 0..0;
        }
        if text.start < whitespace.start {
            text.end = whitespace.start;
            *span = self.source.span(text.start, text.end);
        } else {
            earlier.pop();
        }
        whitespace
    }

    /// If the current tag ends its line, removes the rest of that line from the literal text that
    /// follows, and returns it. A `-` before the `closing` marker makes the next line continue it.
    fn take_line_end(&mut self, closing: &str) -> Option<Range<usize>> {
        let source = self.source.text();
        let (before, after) = source.split_at(self.tag.end);
        let rest = after.trim_start_matches(is_inline_whitespace);
        let next_line = match ["\r\n", "\n"].into_iter().find_map(|end| rest.strip_prefix(end)) {
            Some(next_line) => next_line,
            None if rest.is_empty() => rest,
            None => return None,
        };
        if before.strip_suffix(closing).is_some_and(|inside| inside.ends_with('-')) {
            return None;
        }
        let Some(Segment::Text(text)) = self.segments.as_mut_slice().first_mut() else {
            return Some(0..0);
        };
        let line_end = text.start..text.end.min(source.len() - next_line.len());
        text.start = line_end.end;
        if text.start == text.end {
            self.segments.next();
        }
        Some(line_end)
    }
}
