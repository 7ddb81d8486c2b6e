//! The words, numbers, texts and signs within a tag.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TokenKind {
    Word,
    Number,
    Text,
    UnclosedText,
    Sign,
    /// The closing marker.
    End,
    /// The template ends where the closing marker should be.
    Cut,
}

#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

/// What ends a run of tokens.
#[derive(Clone, Copy)]
pub(crate) enum Closer<'a> {
    Marker(&'a str),
    Line,
    Nothing,
}

pub(super) fn of_expression(text: &str) -> Vec<Token> {
    read(text, 0, Closer::Nothing, &[])
}

/// The tokens from `start` on. The last is an `End` or a `Cut`. Lexing also stops, with a
/// `Cut`, before any of `stops` that is outside a string.
pub(crate) fn read(text: &str, mut start: usize, closer: Closer, stops: &[&str]) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut brackets = Vec::new();
    loop {
        let rest = &text[start..];
        if let Some(length) = closing(rest, closer, brackets.last().copied()) {
            tokens.push(Token { kind: TokenKind::End, start, end: start + length });
            return tokens;
        }
        if stops.iter().any(|stop| rest.starts_with(stop)) {
            tokens.push(Token { kind: TokenKind::Cut, start, end: start });
            return tokens;
        }
        let Some(first) = rest.chars().next() else {
            let is_cut = matches!(closer, Closer::Marker(_));
            let kind = if is_cut { TokenKind::Cut } else { TokenKind::End };
            tokens.push(Token { kind, start, end: start });
            return tokens;
        };
        if first.is_whitespace() {
            start += first.len_utf8();
            continue;
        }
        let follows_dot = tokens.last().is_some_and(|last| &text[last.start..last.end] == ".");
        let (kind, length) = match first {
            '"' | '\'' => quoted(rest),
            // In `rows.0.1` the digits are indexes.
            '0'..='9' if follows_dot => (TokenKind::Number, word_length(rest)),
            '0'..='9' => (TokenKind::Number, number_length(rest)),
            _ if first == '_' || unicode_ident::is_xid_start(first) => {
                (TokenKind::Word, word_length(rest))
            }
            _ if matches!(rest.get(..2), Some("//" | "**" | "==" | "!=" | "<=" | ">=")) => {
                (TokenKind::Sign, 2)
            }
            _ => (TokenKind::Sign, first.len_utf8()),
        };
        match first {
            '(' | '[' | '{' => brackets.push(first),
            ')' | ']' | '}' => drop(brackets.pop()),
            _ => {}
        }
        tokens.push(Token { kind, start, end: start + length });
        start += length;
    }
}

/// The length of the closer that `rest` starts with, its `-` or `+` included.
pub(crate) fn closing(rest: &str, closer: Closer, open_bracket: Option<char>) -> Option<usize> {
    match closer {
        Closer::Marker(marker) => {
            // Within brackets a marker is signs, unless it cannot be: then a bracket was left open.
            if open_bracket.is_some_and(|bracket| bracket == '{' || !marker.contains('}')) {
                return None;
            }
            let has_sign = rest.starts_with(['-', '+']) && rest[1..].starts_with(marker);
            (has_sign || rest.starts_with(marker)).then_some(marker.len() + usize::from(has_sign))
        }
        // As in Jinja2, the blank lines that follow go too.
        Closer::Line if open_bracket.is_none() && rest.starts_with('\n') => {
            let blank = &rest[..rest.len() - rest.trim_start().len()];
            let last = blank.rfind('\n').filter(|_| blank.len() < rest.len());
            Some(last.map_or(blank.len(), |last| last + 1))
        }
        Closer::Line | Closer::Nothing => None,
    }
}

fn quoted(rest: &str) -> (TokenKind, usize) {
    let bytes = rest.as_bytes();
    let mut position = 1;
    while position < bytes.len() {
        if bytes[position] == bytes[0] {
            return (TokenKind::Text, position + 1);
        }
        position += if bytes[position] == b'\\' { 2 } else { 1 };
    }
    (TokenKind::UnclosedText, rest.len())
}

fn word_length(rest: &str) -> usize {
    rest.find(|character| !unicode_ident::is_xid_continue(character)).unwrap_or(rest.len())
}

fn number_length(rest: &str) -> usize {
    let bytes = rest.as_bytes();
    let run_from = |mut position: usize, is_part: fn(&u8) -> bool| {
        while bytes.get(position).is_some_and(|byte| is_part(byte) || *byte == b'_') {
            position += 1;
        }
        position
    };
    match bytes {
        [b'0', b'x' | b'X', ..] => return run_from(2, u8::is_ascii_hexdigit),
        [b'0', b'o' | b'O' | b'b' | b'B', ..] => return run_from(2, u8::is_ascii_digit),
        _ => {}
    }
    let exponent_from = |position: usize| match &bytes[position..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            run_from(position + 2, u8::is_ascii_digit)
        }
        _ => position,
    };
    let whole = run_from(0, u8::is_ascii_digit);
    match &bytes[whole..] {
        // A word after the point is an attribute.
        [b'.', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] if exponent_from(whole + 1) == whole + 1 => {
            whole
        }
        [b'.', ..] => exponent_from(run_from(whole + 1, u8::is_ascii_digit)),
        _ => exponent_from(whole),
    }
}
