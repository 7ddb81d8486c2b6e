//! Choosing among the branches of `#if`, without a preprocessor.
//!
//! Branches that hold whole declarations are all kept. Of others, such as two spellings of one
//! line, only the first is. `#if 0` and tests of `__cplusplus` are decided.

use super::tokens::{Kind, Token};
use crate::data::formats::declarations::not_understood;
use mist_base::diagnostic::Result;
use mist_base::input::Session;
use mist_base::span::Source;

struct Conditional<'t> {
    /// Where the current branch starts among the kept tokens.
    start: usize,
    /// What its condition is known to be.
    truth: Option<bool>,
    /// The directive that opened it.
    directive: Token<'t>,
    /// An earlier branch is sure to be taken.
    is_decided: bool,
    /// Whether the branches kept so far hold whole declarations, if there are any.
    is_whole: Option<bool>,
}

/// The tokens that remain, with their comments and other directives.
pub(crate) fn select<'t>(
    tokens: Vec<Token<'t>>,
    source: &Source,
    session: &mut Session,
) -> Result<Vec<Token<'t>>> {
    let mut kept = Vec::new();
    let mut open = Vec::<Conditional>::new();
    for token in tokens {
        let (keyword, condition) =
            if token.kind == Kind::Directive { split(token.text) } else { ("", "") };
        let branch = |start| Conditional {
            start,
            truth: truth(keyword, condition),
            directive: token,
            is_decided: false,
            is_whole: None,
        };
        if keyword.starts_with("if") {
            open.push(branch(kept.len()));
            session.limits.nest(open.len(), source.span_of(token.text))?;
        } else if keyword.starts_with("el") || keyword == "endif" {
            let Some(mut last) = open.pop() else { continue };
            // The last branch of a lone `#if` is kept whatever it holds, so it need not be looked at.
            let is_lone = keyword == "endif" && last.is_whole.is_none();
            if last.is_decided || last.truth == Some(false) {
                kept.truncate(last.start);
            } else if !is_lone {
                let (is_whole, has_declaration) = survey(&kept[last.start..]);
                if last.is_whole.is_some_and(|earlier| !earlier || !is_whole) {
                    kept.truncate(last.start);
                    if has_declaration {
                        not_understood(
                            "only the first branch of this conditional is read",
                            source.span_of(last.directive.text),
                            session,
                        );
                    }
                }
                last.is_whole = last.is_whole.or(Some(is_whole));
            }
            let is_decided = last.is_decided || last.truth == Some(true);
            open.extend((keyword != "endif").then(|| Conditional {
                is_decided,
                is_whole: last.is_whole,
                ..branch(kept.len())
            }));
        } else {
            kept.push(token);
        }
    }
    Ok(kept)
}

/// A directive's keyword and the rest.
pub(crate) fn split(directive: &str) -> (&str, &str) {
    let text = directive[1..].trim_start();
    text.split_at(text.find(|next: char| !next.is_ascii_alphabetic()).unwrap_or(text.len()))
}

fn truth(keyword: &str, condition: &str) -> Option<bool> {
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

/// Whether the tokens are whole declarations or enumerators, and whether they declare anything.
fn survey(tokens: &[Token]) -> (bool, bool) {
    let code = || {
        tokens
            .iter()
            .filter(|token| !matches!(token.kind, Kind::Comment | Kind::Directive))
            .map(|token| token.text)
    };
    let count = |signs: [&str; 2]| code().filter(|text| signs.contains(text)).count();
    let ends_well = code().next_back().is_none_or(|last| [";", "}", ","].contains(&last));
    (ends_well && count(["{", "("]) == count(["}", ")"]), count([";", "("]) > 0)
}
