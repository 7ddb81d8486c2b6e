//! Tracks Python's strings, brackets and comments, which is enough to find where a piece of Python
//! code ends inside a VeerTL template.

/// Whether a `#` outside a string starts a Python comment.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Comments {
    Recognized,
    NotRecognized,
}

/// The lexical state of Python code. The state carries over from one scanned line to the next.
#[derive(Default)]
pub(crate) struct PythonScanner {
    /// The quote characters that opened the current string, or `None` outside a string.
    open_quote: Option<&'static str>,
    bracket_depth: usize,
}

impl PythonScanner {
    pub(crate) fn is_in_string(&self) -> bool {
        self.open_quote.is_some()
    }

    fn is_balanced(&self) -> bool {
        self.open_quote.is_none() && self.bracket_depth == 0
    }

    /// Scans `text`, and returns the offset of the first unmatched closing bracket, or the first
    /// offset outside all brackets and strings for which `should_stop` is true. Returns `None` on
    /// reaching a comment or the end of the text.
    pub(crate) fn scan(
        &mut self,
        text: &str,
        comments: Comments,
        should_stop: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let bytes = text.as_bytes();
        let mut offset = 0;
        while offset < bytes.len() {
            let is_next = |quote: &&str| bytes[offset..].starts_with(quote.as_bytes());
            let mut length = 1;
            match (self.open_quote, bytes[offset]) {
                (Some(_), b'\\') => length = 2,
                (Some(quote), _) if is_next(&quote) => {
                    self.open_quote = None;
                    length = quote.len();
                }
                (Some(_), _) => {}
                (None, _) if self.bracket_depth == 0 && should_stop(offset) => return Some(offset),
                (None, b'"' | b'\'') => {
                    self.open_quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(is_next);
                    length = self.open_quote.map_or(1, str::len);
                }
                (None, b'#') if comments == Comments::Recognized => return None,
                (None, b'(' | b'[' | b'{') => self.bracket_depth += 1,
                (None, b')' | b']' | b'}') if self.bracket_depth == 0 => return Some(offset),
                (None, b')' | b']' | b'}') => self.bracket_depth -= 1,
                (None, _) => {}
            }
            offset += length;
        }
        None
    }
}

pub(crate) fn is_identifier_character(character: char) -> bool {
    unicode_ident::is_xid_continue(character)
}

/// Returns a line of Python without its comment, or `None` if a bracket or quote is unmatched.
pub(crate) fn strip_comment(line: &str) -> Option<&str> {
    let mut scanner = PythonScanner::default();
    match scanner.scan(line, Comments::Recognized, |offset| line.as_bytes()[offset] == b'#') {
        Some(end) => line[end..].starts_with('#').then(|| line[..end].trim_end()),
        None => scanner.is_balanced().then_some(line),
    }
}

/// Splits a loop header such as `a, b in items` into its targets and its iterable.
pub(crate) fn split_for_header(header: &str) -> Option<(&str, &str)> {
    let is_in_keyword = |offset: usize| {
        header.as_bytes()[offset..].starts_with(b"in")
            && !header[..offset].ends_with(is_identifier_character)
            && !header[offset + 2..].starts_with(is_identifier_character)
    };
    let offset = PythonScanner::default().scan(header, Comments::Recognized, is_in_keyword)?;
    Some((header[..offset].trim(), header.get(offset + 2..)?.trim()))
}
