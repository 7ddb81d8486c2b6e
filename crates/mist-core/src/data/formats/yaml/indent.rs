//! Accepts the under-indented YAML that libyaml accepts.
//!
//! YAML 1.2 requires the continuation lines of a bracketed or quoted value to be indented further
//! than their key. libyaml does not, so many files have a closing bracket in the key's column. This
//! module adds spaces to such lines, which changes nothing inside brackets or quotes.

use mist_base::span::{Source, SourceBuilder};

/// Returns `source` with its under-indented lines indented, and with spans that map back to the
/// original. Returns `None` if no line needs it, or if more than `max_added` bytes would be added.
pub(crate) fn fix(source: &Source, max_added: usize) -> Option<Source> {
    let mut scanner = IndentScanner { state: ScanState::Block, parent_column: None };
    let mut builder = SourceBuilder::new(source, 0);
    let mut copied = 0;
    let mut added = 0;
    for line in source.text().split_inclusive('\n') {
        let missing = scanner.missing_indent(line.trim_end());
        if missing > 0 {
            added += missing;
            if added > max_added {
                return None;
            }
            let start = source.offset_of(line);
            builder.copy(copied..start);
            builder.replace(start, &" ".repeat(missing));
            copied = start;
        }
    }
    builder.copy(copied..source.text().len());
    (added > 0).then(|| builder.finish())
}

/// Which kind of YAML construct the next line continues.
#[derive(Clone, Copy)]
enum ScanState {
    /// Ordinary indentation-based YAML, outside any multi-line value.
    Block,
    /// A block scalar or an unquoted string. It continues on lines indented further than its
    /// parent.
    Scalar,
    /// Inside `depth` open brackets, and inside a string if `quote` is set.
    Flow { depth: usize, quote: Option<u8> },
}

/// Follows just enough YAML syntax, line by line, to know when brackets or quotes are open.
struct IndentScanner {
    state: ScanState,
    /// The column of the most recent key or dash, which is the parent of the current value.
    parent_column: Option<usize>,
}

impl IndentScanner {
    /// Scans the next line, and returns how many spaces it needs in front.
    fn missing_indent(&mut self, line: &str) -> usize {
        let indent = line.len() - line.trim_start_matches(' ').len();
        let bytes = line.as_bytes();
        if line.is_empty() {
            return 0;
        }
        if (line.starts_with("---") || line.starts_with("...")) && is_space_or_end(bytes, 3) {
            self.parent_column = None;
            self.scan_block(bytes, 3);
            return 0;
        }
        match self.state {
            ScanState::Scalar
                if self.parent_column.is_none_or(|parent_column| indent > parent_column) => {}
            ScanState::Block | ScanState::Scalar => self.scan_block(bytes, 0),
            ScanState::Flow { depth, quote } => {
                self.scan_flow(bytes, 0, depth, quote);
                return self
                    .parent_column
                    .map_or(0, |parent_column| (parent_column + 2).saturating_sub(indent));
            }
        }
        0
    }

    /// Scans `line` from `offset` as block-style YAML, and updates the state for the next line.
    fn scan_block(&mut self, line: &[u8], mut offset: usize) {
        self.state = ScanState::Block;
        // The column at which the current node starts, including its anchor and tag.
        let mut node_start = None;
        while let Some(&first) = line.get(offset) {
            let start = offset;
            match first {
                b' ' | b'\t' => offset += 1,
                b'#' => return,
                b'-' | b'?' | b':' if is_space_or_end(line, offset + 1) => {
                    self.parent_column = Some(node_start.take().unwrap_or(offset));
                    offset += 1;
                }
                b'&' | b'!' | b'*' => {
                    node_start.get_or_insert(start);
                    offset = (offset..=line.len())
                        .find(|&end| is_space_or_end(line, end))
                        .unwrap_or(line.len());
                }
                b'|' | b'>' => {
                    self.state = ScanState::Scalar;
                    return;
                }
                b'[' | b'{' | b'"' | b'\'' => {
                    node_start.get_or_insert(start);
                    offset = self.scan_flow(line, offset, 0, None);
                }
                _ => {
                    node_start.get_or_insert(start);
                    let ends_scalar = |&end: &usize| {
                        (line[end] == b':' && is_space_or_end(line, end + 1))
                            || line[end..].starts_with(b" #")
                    };
                    offset = (offset..line.len()).find(ends_scalar).unwrap_or(line.len());
                    if line.get(offset) != Some(&b':') {
                        self.state = ScanState::Scalar;
                        return;
                    }
                }
            }
        }
    }

    /// Scans a bracketed or quoted value. Returns the offset after its end, or the length of `line`
    /// if it continues on the next line.
    fn scan_flow(
        &mut self,
        line: &[u8],
        mut offset: usize,
        mut depth: usize,
        mut quote: Option<u8>,
    ) -> usize {
        let mut starts_value = true;
        while let Some(&byte) = line.get(offset) {
            offset += 1;
            match (quote, byte) {
                (Some(b'"'), b'\\') => offset += 1,
                (Some(b'\''), b'\'') if line.get(offset) == Some(&b'\'') => offset += 1,
                (Some(open), _) if open == byte => quote = None,
                (Some(_), _) | (None, b' ' | b'\t') => continue,
                (None, b'"' | b'\'') if starts_value => quote = Some(byte),
                (None, b'#') if offset == 1 || is_space_or_end(line, offset - 2) => break,
                (None, b'[' | b'{') => depth += 1,
                (None, b']' | b'}') => depth = depth.saturating_sub(1),
                _ => {}
            }
            starts_value = matches!(byte, b'[' | b'{' | b',' | b':');
            if depth == 0 && quote.is_none() {
                self.state = ScanState::Block;
                return offset;
            }
        }
        self.state = ScanState::Flow { depth, quote };
        line.len()
    }
}

/// Returns whether `line` has whitespace or its end at `offset`.
fn is_space_or_end(line: &[u8], offset: usize) -> bool {
    matches!(line.get(offset), None | Some(b' ' | b'\t'))
}
