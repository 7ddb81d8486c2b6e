//! A line and column in an input file, and the excerpt that diagnostics show for it.

use std::fmt::{self, Write};
use unicode_width::UnicodeWidthStr;

/// How many characters of a long line an excerpt shows on each side of the carets.
const CONTEXT_CHARS: usize = 70;

/// A line and a column, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LineColumn {
    pub line: usize,
    pub column: usize,
}

/// A range of lines and columns in a manifest, template or data file. It displays as
/// `path:line:column`. The alternate form, `{:#}`, adds a spreadsheet's sheet and cell, as in
/// ``pins.xlsx:5:3 (sheet `Inputs`, cell C5)``.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    path: String,
    sheet: Option<Box<str>>,
    start: LineColumn,
    end: LineColumn,
    /// The first line as the excerpt shows it, in three parts: before, under and after the carets.
    line_parts: [String; 3],
}

impl Location {
    /// Creates a location. The last argument is its first line, split at the start and end of the
    /// marked range. Long parts are shortened here.
    pub(crate) fn new(
        path: &str,
        sheet: Option<&str>,
        start: LineColumn,
        end: LineColumn,
        [before, marked, after]: [&str; 3],
    ) -> Location {
        let first_shown =
            before.char_indices().nth_back(CONTEXT_CHARS).map_or(0, |(offset, _)| offset);
        let truncate = |text: &str| match text.char_indices().nth(CONTEXT_CHARS) {
            Some((end, _)) => (escape_controls(&text[..end]) + "…", true),
            None => (escape_controls(text), false),
        };
        let (marked, is_truncated) = truncate(marked);
        let after = if is_truncated { String::new() } else { truncate(after).0 };
        let prefix = if first_shown > 0 { "…" } else { "" }.to_owned()
            + &escape_controls(&before[first_shown..]);
        let line_parts = [prefix, marked, after];
        Location { path: path.to_owned(), sheet: sheet.map(Box::from), start, end, line_parts }
    }

    /// The path of the location's file, relative to the manifest.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The name of the sheet, if the location's file is a spreadsheet.
    pub fn sheet(&self) -> Option<&str> {
        self.sheet.as_deref()
    }

    /// The line on which the range starts, counted from 1.
    pub fn line(&self) -> usize {
        self.start.line
    }

    /// The column at which the range starts, counted from 1 in characters, or in cells for a
    /// spreadsheet.
    pub fn column(&self) -> usize {
        self.start.column
    }

    /// The line on which the range ends.
    pub fn end_line(&self) -> usize {
        self.end.line
    }

    /// The column just after the range's last character.
    pub fn end_column(&self) -> usize {
        self.end.column
    }

    /// Renders the location as rustc does: its path, its source line, and carets under the range.
    pub fn excerpt(&self) -> String {
        let gutter = self.gutter();
        let [before, marked, after] = &self.line_parts;
        let line = format!("{} | {before}{marked}{after}", self.start.line);
        let mut text = format!("{gutter}--> {self:#}\n{gutter} |\n{}\n", line.trim_end());
        let indent = " ".repeat(before.width());
        let carets = "^".repeat(marked.width().max(1));
        let _ = write!(text, "{gutter} | {indent}{carets}");
        text
    }

    /// Replaces the path with what `new_path` makes of it.
    pub(crate) fn map_path(&mut self, new_path: &dyn Fn(&str) -> String) {
        self.path = new_path(&self.path);
    }

    /// Returns spaces as wide as the line number, for aligning the lines around the excerpt.
    pub(crate) fn gutter(&self) -> String {
        " ".repeat(self.start.line.to_string().len())
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let LineColumn { line, column } = self.start;
        write!(f, "{}:{line}:{column}", escape_controls(&self.path))?;
        if let Some(sheet) = self.sheet().filter(|_| f.alternate()) {
            write!(f, " (sheet `{}`, cell {}{line})", escape_controls(sheet), column_name(column))?;
        }
        Ok(())
    }
}

/// Returns the letters by which a spreadsheet names a column: `A` for 1, and `AA` for 27.
fn column_name(mut column: usize) -> String {
    let mut name = String::new();
    while column > 0 {
        name.insert(0, char::from(b'A' + ((column - 1) % 26) as u8));
        column = (column - 1) / 26;
    }
    name
}

/// Expands tabs and escapes control characters, so that text from a file cannot move the terminal's
/// cursor or start a new line in a message.
pub(crate) fn escape_controls(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => escaped.push_str("    "),
            _ if character.is_control() => escaped += &character.escape_default().to_string(),
            _ => escaped.push(character),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_named_as_in_a_spreadsheet() {
        let names = [1, 26, 27, 702, 703, 16384].map(column_name);
        assert_eq!(names, ["A", "Z", "AA", "ZZ", "AAA", "XFD"]);
    }

    #[test]
    fn carets_line_up_with_text_in_any_script() {
        // Thai vowel signs and Hebrew points take no terminal column, and a CJK character two.
        for (word, columns) in [("word", 4), ("ที่นี่", 2), ("שָׁלוֹם", 4), ("漢字", 4), ("e\u{301}", 1)]
        {
            let position = LineColumn { line: 1, column: 1 };
            let excerpt = Location::new("a", None, position, position, [word, word, ""]).excerpt();
            let carets = format!("  | {}{}", " ".repeat(columns), "^".repeat(columns));
            assert_eq!(excerpt.lines().last(), Some(carets.as_str()), "{word}");
        }
    }
}
