//! YAML 1.2 wants the later lines of a bracketed or quoted value indented beyond their key.
//! libyaml does not, and so many files have a closing bracket at the key's column. Such lines get
//! more spaces here, which mean nothing inside brackets or quotes.

use mist_base::span::{Source, SourceBuilder};

/// `None` if no line needs it, or if they would need more than `most_added` bytes.
pub(crate) fn mend(source: &Source, most_added: usize) -> Option<Source> {
    let mut scanner = Scanner { state: State::Block, holder: None };
    let mut builder = SourceBuilder::new(source, 0);
    let mut copied = 0;
    let mut added = 0;
    for line in source.text().split_inclusive('\n') {
        let missing = scanner.missing_indent(line.trim_end());
        if missing > 0 {
            added += missing;
            if added > most_added {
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

#[derive(Clone, Copy)]
enum State {
    Block,
    /// A block scalar or unquoted text, which goes on in lines that are indented beyond the holder.
    Text,
    Flow {
        depth: usize,
        quote: Option<u8>,
    },
}

struct Scanner {
    state: State,
    /// The column of the latest key or dash.
    holder: Option<usize>,
}

impl Scanner {
    fn missing_indent(&mut self, line: &str) -> usize {
        let indent = line.len() - line.trim_start_matches(' ').len();
        let bytes = line.as_bytes();
        if line.is_empty() {
            return 0;
        }
        if (line.starts_with("---") || line.starts_with("...")) && is_break(bytes, 3) {
            self.holder = None;
            self.scan_block(bytes, 3);
            return 0;
        }
        match self.state {
            State::Text if self.holder.is_none_or(|holder| indent > holder) => {}
            State::Block | State::Text => self.scan_block(bytes, 0),
            State::Flow { depth, quote } => {
                self.scan_flow(bytes, 0, depth, quote);
                return self.holder.map_or(0, |holder| (holder + 2).saturating_sub(indent));
            }
        }
        0
    }

    fn scan_block(&mut self, line: &[u8], mut at: usize) {
        self.state = State::Block;
        // Where the current node starts, with its anchor and tag.
        let mut node = None;
        while let Some(&first) = line.get(at) {
            let start = at;
            match first {
                b' ' | b'\t' => at += 1,
                b'#' => return,
                b'-' | b'?' | b':' if is_break(line, at + 1) => {
                    self.holder = Some(node.take().unwrap_or(at));
                    at += 1;
                }
                b'&' | b'!' | b'*' => {
                    node.get_or_insert(start);
                    at = (at..=line.len()).find(|&end| is_break(line, end)).unwrap_or(line.len());
                }
                b'|' | b'>' => {
                    self.state = State::Text;
                    return;
                }
                b'[' | b'{' | b'"' | b'\'' => {
                    node.get_or_insert(start);
                    at = self.scan_flow(line, at, 0, None);
                }
                _ => {
                    node.get_or_insert(start);
                    let ends_text = |&end: &usize| {
                        (line[end] == b':' && is_break(line, end + 1))
                            || line[end..].starts_with(b" #")
                    };
                    at = (at..line.len()).find(ends_text).unwrap_or(line.len());
                    if line.get(at) != Some(&b':') {
                        self.state = State::Text;
                        return;
                    }
                }
            }
        }
    }

    /// Returns where the brackets or quotes end, or the line's length if they go on.
    fn scan_flow(
        &mut self,
        line: &[u8],
        mut at: usize,
        mut depth: usize,
        mut quote: Option<u8>,
    ) -> usize {
        let mut starts_value = true;
        while let Some(&byte) = line.get(at) {
            at += 1;
            match (quote, byte) {
                (Some(b'"'), b'\\') => at += 1,
                (Some(b'\''), b'\'') if line.get(at) == Some(&b'\'') => at += 1,
                (Some(open), _) if open == byte => quote = None,
                (Some(_), _) | (None, b' ' | b'\t') => continue,
                (None, b'"' | b'\'') if starts_value => quote = Some(byte),
                (None, b'#') if at == 1 || is_break(line, at - 2) => break,
                (None, b'[' | b'{') => depth += 1,
                (None, b']' | b'}') => depth = depth.saturating_sub(1),
                _ => {}
            }
            starts_value = matches!(byte, b'[' | b'{' | b',' | b':');
            if depth == 0 && quote.is_none() {
                self.state = State::Block;
                return at;
            }
        }
        self.state = State::Flow { depth, quote };
        line.len()
    }
}

fn is_break(line: &[u8], at: usize) -> bool {
    matches!(line.get(at), None | Some(b' ' | b'\t'))
}
