//! Reads the positions of a syntax error from rustfmt's message, which has no structured form.

/// What rustfmt calls the text that it reads from standard input.
pub(super) const STDIN_NAME: &str = "<stdin>";

/// A syntax error that rustfmt has found in an output.
#[derive(Debug)]
pub(crate) struct SyntaxError {
    /// The name of the output.
    pub output: String,
    /// The message of the diagnostic that reports the error.
    pub message: String,
    /// The position of the error, followed by the other lines that rustfmt marks.
    pub positions: Vec<TextPosition>,
}

/// A position in an output's text, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TextPosition {
    pub line: usize,
    /// The column in characters. rustfmt states it only for the error itself.
    pub column: Option<usize>,
}

/// Returns the positions that the first error in rustfmt's `stderr` marks, its own first.
pub(super) fn marked_positions(stderr: &str) -> Vec<TextPosition> {
    let is_heading = |line: &&str| line.starts_with("error");
    let from_first_error = stderr.lines().skip_while(|line| !is_heading(line)).skip(1);
    let lines: Vec<&str> = from_first_error.take_while(|line| !is_heading(line)).collect();
    let Some(own) = lines.iter().find_map(|line| arrow_position(line)) else { return Vec::new() };
    let marked = lines.windows(2).filter_map(|pair| marked_line(pair[0], pair[1]));
    let others = marked.filter(|&line| line != own.line);
    [own].into_iter().chain(others.map(|line| TextPosition { line, column: None })).collect()
}

/// Parses a line such as ` --> <stdin>:2:7`.
fn arrow_position(text: &str) -> Option<TextPosition> {
    let position = text.trim().strip_prefix("--> ")?.strip_prefix(STDIN_NAME)?.strip_prefix(':')?;
    let (line, column) = position.split_once(':')?;
    Some(TextPosition { line: line.parse().ok()?, column: Some(column.parse().ok()?) })
}

/// Returns the number of the `quoted` source line if the line `below` it has marks.
fn marked_line(quoted: &str, below: &str) -> Option<usize> {
    let marks = below.trim_start().strip_prefix('|')?;
    quoted.split_once('|')?.0.trim().parse().ok().filter(|_| marks.contains(['-', '^']))
}
