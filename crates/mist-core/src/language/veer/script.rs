//! Generated Python, and the place in a template of each of its lines.

use mist_base::span::{Source, Span};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Line {
    pub span: Span,
    /// The function or block that it belongs to.
    pub function: Option<Arc<str>>,
    /// The template's text, if the line writes just that.
    pub literal: Option<Source>,
}

#[derive(Default)]
pub(crate) struct Script {
    pub text: String,
    lines: Vec<Line>,
    /// Each `%%` suite's first line and its own text, which Python checks apart from the rest.
    pub suites: Vec<(usize, String)>,
}

impl Script {
    /// `code` may have several lines; only the first is indented.
    pub(crate) fn push(&mut self, indent: usize, code: &str, line: &Line) {
        self.text.extend(std::iter::repeat_n(' ', indent));
        // Python takes a lone CR for the end of a line too.
        for part in code.split(['\n', '\r']) {
            self.text.extend([part, "\n"]);
            self.lines.push(line.clone());
        }
    }

    /// The number that Python will give the next line.
    pub(crate) fn next_number(&self) -> usize {
        self.lines.len() + 1
    }

    pub(crate) fn line(&self, number: usize) -> Option<&Line> {
        self.lines.get(number.checked_sub(1)?).or(self.lines.last())
    }
}
