//! Computes and colours the differences between two texts.

use super::style::{ERROR, NOTE, SUCCESS};
use anstyle::Style;
use similar::TextDiff;
use std::time::Duration;

/// How long to search for a minimal diff. After that the diff is still correct, but may be longer.
const DIFF_TIMEOUT: Duration = Duration::from_secs(2);

/// Compares `old` with `new`, line by line.
pub(crate) fn diff_lines<'a>(old: &'a str, new: &'a str) -> TextDiff<'a, 'a, str> {
    TextDiff::configure().timeout(DIFF_TIMEOUT).diff_lines(old, new)
}

/// Colours a unified diff. An escape character in the text is made visible, so that it cannot
/// control the terminal.
pub(crate) fn colorize_diff(diff: &str) -> String {
    let colorize_line = |line: &str| {
        let style = match line.bytes().next() {
            Some(b'-') => ERROR,
            Some(b'+') => SUCCESS,
            Some(b'@') => NOTE,
            _ => Style::new(),
        };
        format!("{style}{}{style:#}\n", line.replace('\x1b', "␛"))
    };
    diff.lines().map(colorize_line).collect()
}
