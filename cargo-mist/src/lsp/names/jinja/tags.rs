//! The tags of a Jinja template that may be unfinished anywhere.

#[derive(Clone, Copy)]
pub(super) struct Token<'t> {
    /// A word, a string with its quotes, or one sign.
    pub text: &'t str,
    pub start: usize,
}

impl<'t> Token<'t> {
    pub(super) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub(super) fn is_word(&self) -> bool {
        self.text.starts_with(is_word)
    }

    pub(super) fn string(&self) -> Option<&'t str> {
        self.text.starts_with(['"', '\'']).then(|| self.text.trim_matches(['"', '\'']))
    }
}

pub(super) struct Tag<'t> {
    pub is_block: bool,
    pub tokens: Vec<Token<'t>>,
    /// The bytes between its markers.
    pub inside: std::ops::Range<usize>,
    /// With its markers, of which the last may be missing.
    pub whole: std::ops::Range<usize>,
}

impl<'t> Tag<'t> {
    /// A block's first word, and the rest.
    pub(super) fn statement(&self) -> Option<(&'t str, &[Token<'t>])> {
        let (first, rest) = self.tokens.split_first().filter(|_| self.is_block)?;
        Some((first.text, rest))
    }
}

pub(super) fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Reads from `start` up to any of `stops`.
pub(super) fn tag<'t>(text: &'t str, start: usize, stops: &[&str]) -> Tag<'t> {
    let mut tokens = Vec::new();
    let mut at = start;
    loop {
        let rest = text[at..].trim_start();
        at = text.len() - rest.len();
        let length = match rest.chars().next() {
            Some(_) if stops.iter().any(|stop| rest.starts_with(stop)) => break,
            Some(quote @ ('"' | '\'')) => {
                rest[1..].find([quote, '\n']).map_or(rest.len(), |end| end + 2)
            }
            Some(first) if is_word(first) => rest.len() - rest.trim_start_matches(is_word).len(),
            Some(sign) => sign.len_utf8(),
            None => break,
        };
        tokens.push(Token { text: &rest[..length], start: at });
        at += length;
    }
    // The signs that control white space.
    tokens.retain(|token| {
        !matches!(token.text, "-" | "+") || (token.start != start && token.end() != at)
    });
    Tag { is_block: false, tokens, inside: start..at, whole: start..at }
}

/// `markers` are the six of the group. A tag that is not closed ends where the next starts.
pub(super) fn all<'t>(text: &'t str, start: usize, markers: &[String]) -> Vec<Tag<'t>> {
    let [block, block_end, value, value_end, comment, comment_end] = markers else {
        return Vec::new();
    };
    let mut tags = Vec::new();
    let mut at = start;
    while let Some(next) = text[at..].chars().next() {
        let rest = &text[at..];
        let openings = [(block, block_end), (value, value_end), (comment, comment_end)];
        let opening = openings
            .into_iter()
            .filter(|(opening, _)| rest.starts_with(opening.as_str()))
            .max_by_key(|(opening, _)| opening.len());
        let Some((opening, closing)) = opening else {
            at += next.len_utf8();
            continue;
        };
        at += opening.len();
        if opening == comment {
            at += text[at..].find(closing.as_str()).unwrap_or(text.len() - at);
            continue;
        }
        let mut found =
            Tag { is_block: opening == block, ..tag(text, at, &[closing, block, value]) };
        at = found.inside.end
            + if text[found.inside.end..].starts_with(closing.as_str()) {
                closing.len()
            } else {
                0
            };
        found.whole = found.inside.start - opening.len()..at;
        if found.statement().is_some_and(|(word, _)| word == "raw") {
            at += text[at..].find("endraw").unwrap_or(text.len() - at);
        }
        tags.push(found);
    }
    tags
}

/// The positions of the brackets that are still open at the end of `tokens`, innermost last.
pub(super) fn open_brackets(tokens: &[Token]) -> Vec<usize> {
    let mut open = Vec::new();
    for (position, token) in tokens.iter().enumerate() {
        match token.text {
            "(" | "[" | "{" => open.push(position),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
    }
    open
}
