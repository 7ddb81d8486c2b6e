//! The words, numbers, texts and signs within a tag.

/// The lexical class of a token within a tag.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TokenKind {
    Word,
    Number,
    String,
    UnclosedString,
    Punctuation,
    /// The end of the tag, such as its closing marker.
    End,
    /// The end of a tag that lacks its closing marker.
    Unterminated,
}

#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

/// What ends the tokens of a tag.
#[derive(Clone, Copy)]
pub(crate) enum Terminator<'a> {
    Marker(&'a str),
    EndOfLine,
    EndOfText,
}

pub(super) fn lex_expression(text: &str) -> Vec<Token> {
    lex_tag(text, 0, Terminator::EndOfText, &[])
}

/// Lexes the tokens of one tag, from byte `start` on. The last token is always `End` or
/// `Unterminated`. Lexing also stops, with `Unterminated`, before any of `stops` that is outside a
/// string.
pub(crate) fn lex_tag(
    text: &str,
    mut start: usize,
    terminator: Terminator,
    stops: &[&str],
) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut brackets = Vec::new();
    loop {
        let rest = &text[start..];
        if let Some(length) = terminator_length(rest, terminator, brackets.last().copied()) {
            tokens.push(Token { kind: TokenKind::End, start, end: start + length });
            return tokens;
        }
        if stops.iter().any(|stop| rest.starts_with(stop)) {
            tokens.push(Token { kind: TokenKind::Unterminated, start, end: start });
            return tokens;
        }
        let Some(first) = rest.chars().next() else {
            let is_unterminated = matches!(terminator, Terminator::Marker(_));
            let kind = if is_unterminated { TokenKind::Unterminated } else { TokenKind::End };
            tokens.push(Token { kind, start, end: start });
            return tokens;
        };
        if first.is_whitespace() {
            start += first.len_utf8();
            continue;
        }
        let follows_dot = tokens.last().is_some_and(|last| &text[last.start..last.end] == ".");
        let (kind, length) = match first {
            '"' | '\'' => lex_string(rest),
            // In `rows.0.1` the digits are two indexes, not a float.
            '0'..='9' if follows_dot => (TokenKind::Number, word_length(rest)),
            '0'..='9' => (TokenKind::Number, number_length(rest)),
            _ if first == '_' || unicode_ident::is_xid_start(first) => {
                (TokenKind::Word, word_length(rest))
            }
            _ if matches!(rest.get(..2), Some("//" | "**" | "==" | "!=" | "<=" | ">=")) => {
                (TokenKind::Punctuation, 2)
            }
            _ => (TokenKind::Punctuation, first.len_utf8()),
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

/// If `rest` starts with the tag's terminator, returns the length of that, including a `-` or `+`
/// before it.
pub(crate) fn terminator_length(
    rest: &str,
    terminator: Terminator,
    open_bracket: Option<char>,
) -> Option<usize> {
    match terminator {
        Terminator::Marker(marker) => {
            // Inside brackets, what looks like a closing marker is punctuation, as in
            // `{1: {2: 3}}`. If it cannot be punctuation there, a bracket was left open and the tag
            // ends.
            if open_bracket.is_some_and(|bracket| bracket == '{' || !marker.contains('}')) {
                return None;
            }
            let has_control = rest.starts_with(['-', '+']) && rest[1..].starts_with(marker);
            (has_control || rest.starts_with(marker))
                .then_some(marker.len() + usize::from(has_control))
        }
        // As in Jinja2, a line statement also consumes the empty lines after it.
        Terminator::EndOfLine if open_bracket.is_none() && rest.starts_with('\n') => {
            let whitespace = &rest[..rest.len() - rest.trim_start().len()];
            let last = whitespace.rfind('\n').filter(|_| whitespace.len() < rest.len());
            Some(last.map_or(whitespace.len(), |last| last + 1))
        }
        Terminator::EndOfLine | Terminator::EndOfText => None,
    }
}

fn lex_string(rest: &str) -> (TokenKind, usize) {
    let bytes = rest.as_bytes();
    let mut offset = 1;
    while offset < bytes.len() {
        if bytes[offset] == bytes[0] {
            return (TokenKind::String, offset + 1);
        }
        offset += if bytes[offset] == b'\\' { 2 } else { 1 };
    }
    (TokenKind::UnclosedString, rest.len())
}

fn word_length(rest: &str) -> usize {
    rest.find(|character| !unicode_ident::is_xid_continue(character)).unwrap_or(rest.len())
}

fn number_length(rest: &str) -> usize {
    let bytes = rest.as_bytes();
    let run_from = |mut offset: usize, is_part: fn(&u8) -> bool| {
        while bytes.get(offset).is_some_and(|byte| is_part(byte) || *byte == b'_') {
            offset += 1;
        }
        offset
    };
    match bytes {
        [b'0', b'x' | b'X', ..] => return run_from(2, u8::is_ascii_hexdigit),
        [b'0', b'o' | b'O' | b'b' | b'B', ..] => return run_from(2, u8::is_ascii_digit),
        _ => {}
    }
    let exponent_from = |offset: usize| match &bytes[offset..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            run_from(offset + 2, u8::is_ascii_digit)
        }
        _ => offset,
    };
    let integer_end = run_from(0, u8::is_ascii_digit);
    match &bytes[integer_end..] {
        // A word after the point is an attribute, as in `1.real`.
        [b'.', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..]
            if exponent_from(integer_end + 1) == integer_end + 1 =>
        {
            integer_end
        }
        [b'.', ..] => exponent_from(run_from(integer_end + 1, u8::is_ascii_digit)),
        _ => exponent_from(integer_end),
    }
}
