//! Prepares Rust tokens for `syn`, and formats types as strings.

use mist_base::diagnostic::Result;
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};

/// How many operators in a row count as one level of nesting. `syn` recurses for operators as it
/// does for brackets.
pub(crate) const OPERATORS_PER_LEVEL: usize = 10;

pub(crate) fn span_of(source: &Source, span: proc_macro2::Span) -> Span {
    let range = span.byte_range();
    source.span(range.start, range.end)
}

/// Empties function bodies, which the data does not need, and rejects code that is nested too
/// deeply, because `syn` has no recursion limit. `outer` is the nesting around `stream`, in
/// operators.
pub(crate) fn prune(
    stream: TokenStream,
    outer: usize,
    source: &Source,
    limits: &Limits,
) -> Result<TokenStream> {
    let mut tokens = stream.into_iter().peekable();
    let mut kept = Vec::new();
    let mut operators = 0;
    let mut open_angles = 0usize;
    let mut in_closure = false;
    let mut in_function = false;
    while let Some(token) = tokens.next() {
        let next = tokens.peek().and_then(as_punctuation);
        let previous = kept.last().and_then(as_punctuation);
        let nesting = outer + operators;
        limits.check_nesting(nesting / OPERATORS_PER_LEVEL, span_of(source, token.span()))?;
        match (&token, as_punctuation(&token)) {
            (TokenTree::Group(group), _) => {
                let is_brace = group.delimiter() == Delimiter::Brace;
                let is_body = is_brace && in_function && !matches!(next, Some('>' | ','));
                let inside = if is_body {
                    TokenStream::new()
                } else {
                    prune(
                        group.stream(),
                        outer + operators.max(OPERATORS_PER_LEVEL),
                        source,
                        limits,
                    )?
                };
                let mut pruned = Group::new(group.delimiter(), inside);
                pruned.set_span(group.span());
                let continues = match tokens.peek() {
                    Some(TokenTree::Ident(word)) => word == "else" || word == "as",
                    _ => false,
                };
                if is_brace && !continues && next.is_none_or(|next| next == '#') {
                    operators = 0;
                    open_angles = 0;
                    in_function = false;
                }
                operators += usize::from(!matches!(previous, Some('#' | '!')));
                kept.push(pruned.into());
                continue;
            }
            (TokenTree::Ident(word), _) => {
                in_function |= word == "fn" && matches!(tokens.peek(), Some(TokenTree::Ident(_)));
                operators += 1;
            }
            (_, Some(';')) => {
                operators = 0;
                open_angles = 0;
                in_closure = false;
                in_function = false;
            }
            (_, Some(',')) if open_angles == 0 && !in_closure => operators = 0,
            (_, Some('#' | ',') | None) => {}
            (_, Some(punct)) => {
                // Each inner doc comment becomes `#![…]`, whose `!` must not count as an operator.
                operators += usize::from(previous != Some('#'));
                match punct {
                    '<' if next != Some('<') && previous != Some('<') => open_angles += 1,
                    '>' if previous != Some('-') => open_angles = open_angles.saturating_sub(1),
                    '|' => in_closure = !in_closure && !ends_operand(&kept),
                    _ => {}
                }
            }
        }
        kept.push(token);
    }
    Ok(kept.into_iter().collect())
}

/// Returns whether `tokens` end with an operand, so that a following `|` is an operator and not the
/// start of a closure.
fn ends_operand(tokens: &[TokenTree]) -> bool {
    const BEFORE_CLOSURES: &str =
        "async become break const if in match move mut return static use while yield";
    match tokens {
        [] | [.., TokenTree::Punct(_)] => false,
        [.., before, _] if matches!(as_punctuation(before), Some('\'' | '#')) => false,
        [.., TokenTree::Ident(word)] => !BEFORE_CLOSURES.split(' ').any(|keyword| word == keyword),
        _ => true,
    }
}

fn as_punctuation(token: &TokenTree) -> Option<char> {
    if let TokenTree::Punct(punct) = token { Some(punct.as_char()) } else { None }
}

/// Formats the tokens of a type with the spacing that rustfmt would give it.
pub(crate) fn format_type(stream: TokenStream) -> String {
    let mut text = String::new();
    write_tokens(stream, &mut text);
    text.trim_end().to_owned()
}

fn write_tokens(stream: TokenStream, text: &mut String) {
    let mut tokens = stream.into_iter().peekable();
    let mut wants_space = false;
    while let Some(token) = tokens.next() {
        let follows_word =
            text.ends_with(|last: char| last.is_alphanumeric() || "_>\"".contains(last));
        let starts_operand = matches!(token, TokenTree::Group(_))
            || as_punctuation(&token).is_some_and(|punct| "&*<".contains(punct));
        let is_word = matches!(token, TokenTree::Ident(_) | TokenTree::Literal(_))
            || as_punctuation(&token) == Some('\'');
        if is_word && follows_word || wants_space && starts_operand {
            text.push(' ');
        }
        wants_space = false;
        match token {
            TokenTree::Group(group) => {
                let [open, close] = match group.delimiter() {
                    Delimiter::Parenthesis => ["(", ")"],
                    Delimiter::Bracket => ["[", "]"],
                    Delimiter::Brace | Delimiter::None => ["{ ", " }"],
                };
                let is_call = follows_word && !text.ends_with(' ');
                text.push_str(open);
                write_tokens(group.stream(), text);
                let commas = group
                    .stream()
                    .into_iter()
                    .filter(|token| as_punctuation(token) == Some(','))
                    .count();
                // Drop a trailing comma, except in a one-element tuple, which needs it.
                let dropped = if is_call || commas > 1 { SPACES_AND_COMMAS } else { SPACES };
                close_list(text, dropped, close);
            }
            TokenTree::Punct(punct) => match (punct.as_char(), punct.spacing()) {
                (':', Spacing::Joint)
                    if tokens.next_if(|next| as_punctuation(next) == Some(':')).is_some() =>
                {
                    text.push_str("::")
                }
                ('-', _) if tokens.next_if(|next| as_punctuation(next) == Some('>')).is_some() => {
                    text.push_str(" -> ")
                }
                (punct @ (',' | ';' | ':'), _) => text.extend([punct, ' ']),
                (punct @ ('+' | '=' | '/'), _) => text.extend([' ', punct, ' ']),
                (punct @ ('*' | '-'), _) if follows_word && !text.ends_with(' ') => {
                    text.extend([' ', punct, ' '])
                }
                ('>', _) => close_list(text, SPACES_AND_COMMAS, ">"),
                (punct, _) => text.push(punct),
            },
            word => {
                let word = word.to_string();
                wants_space = text.ends_with('\'')
                    || ["mut", "const", "dyn", "impl", "as"].contains(&word.as_str());
                text.push_str(&word);
            }
        }
    }
}

const SPACES: &[char] = &[' '];
const SPACES_AND_COMMAS: &[char] = &[' ', ','];

/// Trims the `dropped` characters from the end of `text`, and appends the `closing` bracket.
fn close_list(text: &mut String, dropped: &[char], closing: &str) {
    text.truncate(text.trim_end_matches(dropped).len());
    text.push_str(closing);
}
