//! Errors of syntax, with help for the habits of other languages.

use super::Parser;
use super::tokens::TokenKind;
use mist_base::diagnostic::{Problem, shortened};

impl Parser<'_> {
    /// Builds the error for a next token that is not the `wanted` one.
    pub(super) fn unexpected(&self, wanted: &str) -> Problem {
        let token = self.token();
        let last = self.tokens[self.tokens.len() - 1];
        let problem = match token.kind {
            TokenKind::UnclosedString => {
                Problem::new("this string has no closing quote", self.source.at(token.start))
            }
            TokenKind::Unterminated => Problem::new("this tag is not closed", self.tag_span()),
            TokenKind::End => {
                Problem::new(format!("expected {wanted}, but nothing follows"), self.span_of(token))
            }
            _ => {
                let found = shortened(self.peek());
                Problem::new(format!("expected {wanted}, not `{found}`"), self.span_of(token))
            }
        };
        match self.syntax_help(&self.source.text()[self.tag.start..last.end]) {
            Some(help) => problem.help(help),
            None => problem,
        }
    }

    /// Returns help for a syntax error that looks like a habit from another language, such as `&&`
    /// or `::`.
    fn syntax_help(&self, tag: &str) -> Option<String> {
        let before = self.text_of(self.tokens[self.token_index.saturating_sub(1)]);
        let help = match [before, self.peek(), self.peek_at(1)] {
            _ if tag.starts_with("{{{") => {
                r"separate a literal brace from the tag with a space, and trim that with `-`: `'\u{ {{- x -}} }'`"
            }
            ["self", ":", ":"] => {
                let name = self.peek_at(2);
                return Some(format!(
                    "call a macro of this template by its name alone: `{name}(…)`"
                ));
            }
            [module, ":", ":"] if self.token_index > 0 => {
                let name = self.peek_at(2);
                return Some(format!("call an imported macro with a dot: `{module}.{name}(…)`"));
            }
            [_, "&", "&"] | ["|", "|", _] | [_, "!", _] => {
                "the logical operators are `and`, `or` and `not`"
            }
            [_, "&" | "^", _] | ["<", "<", _] | [">", ">", _] => {
                "bits are combined by filters: `bitand`, `bitor`, `bitxor`, `shl` and `shr`"
            }
            [_, "." | "[", _] if tag.contains('|') && self.token_index > 0 => {
                "put a filter's result in parentheses, as in `(list | sort)[0]`"
            }
            [_, "" | ":", _] if self.token_index == 0 && tag.starts_with("{{") => {
                "to print braces, put them in `{% raw %}…{% endraw %}`, or set `markers`"
            }
            _ => return None,
        };
        Some(help.to_owned())
    }
}
