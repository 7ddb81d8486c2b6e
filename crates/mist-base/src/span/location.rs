//! A place in an input file, and its excerpt.

use std::fmt::{self, Write};
use unicode_width::UnicodeWidthStr;

/// How many characters of a long line are shown on each side of the marker.
const CONTEXT: usize = 70;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Position {
    pub line: usize,
    pub column: usize,
}

/// A place in a manifest, template or data file. It displays as `path:line:column`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    path: String,
    start: Position,
    end: Position,
    /// The line as it is shown: before, under and after the marker.
    shown: [String; 3],
}

impl Location {
    pub(crate) fn new(
        path: &str,
        start: Position,
        end: Position,
        [before, marked, after]: [&str; 3],
    ) -> Location {
        let shown = before.char_indices().nth_back(CONTEXT).map_or(0, |(offset, _)| offset);
        let head = |text: &str| match text.char_indices().nth(CONTEXT) {
            Some((end, _)) => (printable(&text[..end]) + "…", true),
            None => (printable(text), false),
        };
        let (marked, cut) = head(marked);
        let after = if cut { String::new() } else { head(after).0 };
        let lead = if shown > 0 { "…" } else { "" }.to_owned() + &printable(&before[shown..]);
        Location { path: path.to_owned(), start, end, shown: [lead, marked, after] }
    }

    /// The file's path, relative to the manifest.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.start.line
    }

    /// The column, counted from 1 in characters; in a spreadsheet, in cells.
    pub fn column(&self) -> usize {
        self.start.column
    }

    /// The line that it ends on.
    pub fn end_line(&self) -> usize {
        self.end.line
    }

    /// The column after its last character.
    pub fn end_column(&self) -> usize {
        self.end.column
    }

    /// The place, its line and a marker under it, on several lines as rustc shows them.
    pub fn excerpt(&self) -> String {
        let gutter = self.gutter();
        let [before, marked, after] = &self.shown;
        let line = format!("{} | {before}{marked}{after}", self.start.line);
        let mut text = format!("{gutter}--> {self}\n{gutter} |\n{}\n", line.trim_end());
        let indent = " ".repeat(before.width());
        let marker = "^".repeat(marked.width().max(1));
        let _ = write!(text, "{gutter} | {indent}{marker}");
        text
    }

    pub(crate) fn gutter(&self) -> String {
        " ".repeat(self.start.line.to_string().len())
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", printable(&self.path), self.start.line, self.start.column)
    }
}

/// Text from a file must not move the cursor or start a line of its own.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => shown.push_str("    "),
            _ if character.is_control() => shown += &character.escape_default().to_string(),
            _ => shown.push(character),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_marker_lines_up_with_text_in_any_script() {
        // Thai vowel signs and Hebrew points take no terminal column, and a CJK character two.
        for (word, columns) in [("word", 4), ("ที่นี่", 2), ("שָׁלוֹם", 4), ("漢字", 4), ("e\u{301}", 1)]
        {
            let position = Position { line: 1, column: 1 };
            let excerpt = Location::new("a", position, position, [word, word, ""]).excerpt();
            let marker = format!("  | {}{}", " ".repeat(columns), "^".repeat(columns));
            assert_eq!(excerpt.lines().last(), Some(marker.as_str()), "{word}");
        }
    }
}
