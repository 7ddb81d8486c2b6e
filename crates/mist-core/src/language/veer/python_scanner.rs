//! As much of Python's lexical rules as it takes to tell where a piece of it ends.

/// What a `#` is outside strings.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hash {
    Comment,
    Plain,
}

#[derive(Default)]
pub(crate) struct Scanner {
    /// The quotes that opened the current string.
    quote: Option<&'static str>,
    depth: usize,
}

impl Scanner {
    pub(crate) fn is_in_string(&self) -> bool {
        self.quote.is_some()
    }

    pub(crate) fn is_balanced(&self) -> bool {
        self.quote.is_none() && self.depth == 0
    }

    /// Reads `text` up to a closing bracket that closes nothing, or to the first place outside
    /// all brackets and strings for which `stops` holds. It returns that offset.
    pub(crate) fn find(
        &mut self,
        text: &str,
        hash: Hash,
        stops: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let bytes = text.as_bytes();
        let mut at = 0;
        while at < bytes.len() {
            let starts = |quote: &&str| bytes[at..].starts_with(quote.as_bytes());
            let mut length = 1;
            match (self.quote, bytes[at]) {
                (Some(_), b'\\') => length = 2,
                (Some(quote), _) if starts(&quote) => {
                    self.quote = None;
                    length = quote.len();
                }
                (Some(_), _) => {}
                (None, _) if self.depth == 0 && stops(at) => return Some(at),
                (None, b'"' | b'\'') => {
                    self.quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(starts);
                    length = self.quote.map_or(1, str::len);
                }
                (None, b'#') if hash == Hash::Comment => return None,
                (None, b'(' | b'[' | b'{') => self.depth += 1,
                (None, b')' | b']' | b'}') if self.depth == 0 => return Some(at),
                (None, b')' | b']' | b'}') => self.depth -= 1,
                (None, _) => {}
            }
            at += length;
        }
        None
    }
}

pub(crate) fn is_name_character(character: char) -> bool {
    unicode_ident::is_xid_continue(character)
}

/// `line` without its comment, if its brackets and quotes are balanced.
pub(crate) fn balanced(line: &str) -> Option<&str> {
    let mut scanner = Scanner::default();
    match scanner.find(line, Hash::Comment, |at| line.as_bytes()[at] == b'#') {
        Some(end) => line[end..].starts_with('#').then(|| line[..end].trim_end()),
        None => scanner.is_balanced().then_some(line),
    }
}

/// Splits `a, b in items` at its `in`.
pub(crate) fn split_at_in(header: &str) -> Option<(&str, &str)> {
    let is_in = |at: usize| {
        header.as_bytes()[at..].starts_with(b"in")
            && !header[..at].ends_with(is_name_character)
            && !header[at + 2..].starts_with(is_name_character)
    };
    let at = Scanner::default().find(header, Hash::Comment, is_in)?;
    Some((header[..at].trim(), header.get(at + 2..)?.trim()))
}
