//! Chooses among the branches of `#if` directives without running a preprocessor.
//!
//! If the branches hold complete declarations, all of them are kept. Otherwise, as with two
//! versions of one line, only the first is kept. `#if 0`, `#if 1` and tests of `__cplusplus` are
//! evaluated.

use super::tokens::{Token, TokenKind};
use crate::data::formats::declarations::warn_left_out;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Source;

/// An `#if` whose `#endif` has not been reached yet.
struct OpenConditional<'t> {
    /// The index among the kept tokens at which the current branch starts.
    start: usize,
    /// The value of the current branch's condition, if it can be evaluated.
    condition_value: Option<bool>,
    /// The directive that opened the current branch.
    directive: Token<'t>,
    /// Whether an earlier branch is certain to be taken, so that the current one is dropped.
    is_decided: bool,
    /// Whether the branches kept so far hold complete declarations, or `None` if none was kept.
    is_complete: Option<bool>,
}

/// Removes the conditional directives and the branches that are not chosen. Comments and other
/// directives stay.
pub(crate) fn select<'t>(
    tokens: Vec<Token<'t>>,
    source: &Source,
    session: &mut Session,
) -> Result<Vec<Token<'t>>> {
    let mut kept = Vec::new();
    let mut open = Vec::<OpenConditional>::new();
    for token in tokens {
        let (keyword, condition) =
            if token.kind == TokenKind::Directive { split_directive(token.text) } else { ("", "") };
        let branch = |start| OpenConditional {
            start,
            condition_value: evaluate_condition(keyword, condition),
            directive: token,
            is_decided: false,
            is_complete: None,
        };
        if keyword.starts_with("if") {
            open.push(branch(kept.len()));
            session.limits.check_nesting(open.len(), source.span_of(token.text))?;
        } else if keyword.starts_with("el") || keyword == "endif" {
            let Some(mut last) = open.pop() else { continue };
            // If no earlier branch was kept, the last one is kept whatever it holds.
            let is_only_branch = keyword == "endif" && last.is_complete.is_none();
            if last.is_decided || last.condition_value == Some(false) {
                kept.truncate(last.start);
            } else if !is_only_branch {
                let (is_complete, has_declaration) = inspect_branch(&kept[last.start..]);
                if last.is_complete.is_some_and(|earlier| !earlier || !is_complete) {
                    kept.truncate(last.start);
                    if has_declaration {
                        warn_left_out(
                            "only the first branch of this conditional is read",
                            source.span_of(last.directive.text),
                            session,
                        );
                    }
                }
                last.is_complete = last.is_complete.or(Some(is_complete));
            }
            let is_decided = last.is_decided || last.condition_value == Some(true);
            open.extend((keyword != "endif").then(|| OpenConditional {
                is_decided,
                is_complete: last.is_complete,
                ..branch(kept.len())
            }));
        } else {
            kept.push(token);
        }
    }
    Ok(kept)
}

/// Splits a preprocessor directive into its keyword and the text after it.
pub(crate) fn split_directive(directive: &str) -> (&str, &str) {
    let text = directive[1..].trim_start();
    text.split_at(text.find(|next: char| !next.is_ascii_alphabetic()).unwrap_or(text.len()))
}

/// Evaluates a directive's condition if it is a constant or a test of `__cplusplus`.
fn evaluate_condition(keyword: &str, condition: &str) -> Option<bool> {
    let condition =
        condition.split('/').next().unwrap_or_default().replace([' ', '\t', '(', ')'], "");
    match (keyword, condition.as_str()) {
        ("if" | "elif", "0" | "!defined__cplusplus") | ("ifndef", "__cplusplus") => Some(false),
        ("if" | "elif", "1" | "defined__cplusplus" | "__cplusplus") | ("ifdef", "__cplusplus") => {
            Some(true)
        }
        _ => None,
    }
}

/// Returns whether `tokens` are complete declarations or enumerators, and whether they declare
/// anything.
fn inspect_branch(tokens: &[Token]) -> (bool, bool) {
    let code = || {
        tokens
            .iter()
            .filter(|token| !matches!(token.kind, TokenKind::Comment | TokenKind::Directive))
            .map(|token| token.text)
    };
    let count = |wanted: [&str; 2]| code().filter(|text| wanted.contains(text)).count();
    let ends_declaration = code().next_back().is_none_or(|last| [";", "}", ","].contains(&last));
    (ends_declaration && count(["{", "("]) == count(["}", ")"]), count([";", "("]) > 0)
}
