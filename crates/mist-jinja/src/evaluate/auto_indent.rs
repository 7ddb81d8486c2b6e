//! Evaluates the tags to which `auto-indent` applies.

use super::evaluator::Evaluator;
use crate::runtime::{StringBuilder, WatchedLineEnd};
use crate::syntax::{IndentedContent, IndentedTag};
use crate::value::JinjaValue;
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use std::ops::Range;

impl<'r> Evaluator<'r> {
    pub(super) fn indented_tag(
        &mut self,
        tag: &IndentedTag,
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        match &tag.content {
            // Jinja2 skips what a template prints itself after `extends`.
            IndentedContent::Print(_)
                if self.runtime.rules.is_jinja2 && out.extends_offset.is_some() =>
            {
                Ok(())
            }
            IndentedContent::Print(expression) => {
                let value = self.expression(expression)?;
                let value = self.auto_escaped(value, at)?;
                let first_mark = out.mark_count();
                self.write_indented(&self.runtime.to_printed(&value)?, tag, out)?;
                out.attribute_marks_to_tag(first_mark, at, &self.call_chain);
                Ok(())
            }
            IndentedContent::Include(include) => {
                let mut text = StringBuilder::for_output(self.runtime);
                self.include(include, at, &mut text)?;
                // Whether a line is joined to the included template's last one shows only in `out`.
                let length = text.len();
                let watched = text.watched_line_end.take_if(|watched| watched.offset == length);
                self.mistakes().check_line_end(&mut text);
                self.write_indented(&text.finish(), tag, out)?;
                if let Some(watched) = watched {
                    self.mistakes().check_line_end(out);
                    out.watched_line_end = Some(WatchedLineEnd { offset: out.len(), ..watched });
                }
                Ok(())
            }
        }
    }

    /// Writes the string `text`, which `tag` has printed, with the whitespace around that tag.
    fn write_indented(
        &self,
        text: &JinjaValue,
        tag: &IndentedTag,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        let write_literal = |range: &Range<usize>, out: &mut StringBuilder| {
            if range.is_empty() {
                return Ok(());
            }
            out.push_literal(&tag.unit.source, range, &self.call_chain)
        };
        let whole = text.str_or_empty();
        if whole.is_empty() {
            return if tag.keeps_indentation {
                write_literal(&tag.indentation, out)
            } else {
                Ok(())
            };
        }
        if tag.indentation.is_empty() || !whole.contains('\n') {
            write_literal(&tag.indentation, out)?;
            out.push_value(text)?;
        } else {
            let mut start = 0;
            for line in whole.split_inclusive('\n') {
                self.runtime.spend(1)?;
                if !matches!(line, "\n" | "\r\n") {
                    write_literal(&tag.indentation, out)?;
                }
                out.push_substring(text, start..start + line.len())?;
                start += line.len();
            }
        }
        write_literal(&tag.line_end, out)
    }
}
