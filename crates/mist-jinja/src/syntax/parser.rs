//! The parser's state, its access to tokens, and its errors for unexpected tokens. The grammar is
//! in the other files of this directory.

use super::lexer::{Segment, Token, TokenKind};
use super::loop_assignments::Assignments;
use super::tree::{Block, Variable};
use crate::value::{AccessPath, SourceUnit};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::limits::Limits;
use mist_base::span::{Source, Span};
use mist_base::value::Map;
use std::ops::Range;
use std::rc::Rc;

/// The help for a range in Rust's syntax.
pub(crate) const RANGE_HELP: &str = "Jinja has no `..`; write `range(a, b)` for `a..b`";

/// A recursive-descent parser over the segments of one template.
pub(super) struct Parser<'a> {
    pub(super) source: &'a Source,
    pub(super) unit: Rc<SourceUnit>,
    pub(super) limits: Limits,
    pub(super) is_jinja2: bool,
    /// The markers of tags if `auto-indent` is on, and otherwise `None`.
    pub(super) auto_indent_markers: Option<&'a [String; 6]>,
    pub(super) segments: std::vec::IntoIter<Segment>,
    /// The byte range of the tag that is being parsed.
    pub(super) tag: Range<usize>,
    /// The tokens of the current tag. The last one marks its end.
    pub(super) tokens: Vec<Token>,
    pub(super) token_index: usize,
    pub(super) depth: usize,
    pub(super) scopes: ScopeStack,
    pub(super) enclosing: Enclosing,
    pub(super) blocks: Vec<Rc<Block>>,
    pub(super) problems: Vec<Problem>,
    /// How often the parser has read the probe, the word that an editor puts at the cursor to ask
    /// for completions.
    pub(super) probe_count: std::cell::Cell<usize>,
}

/// The constructs that enclose the current tag, which decide whether `break`, `continue` and
/// `return` are allowed.
#[derive(Clone, Copy, Default)]
pub(super) struct Enclosing {
    /// Whether the tag is in a loop's body, with no macro or `block` in between.
    pub is_directly_in_loop: bool,
    pub is_anywhere_in_loop: bool,
    /// Whether the tag is in a macro's body, with no `call` or `block` in between.
    pub is_directly_in_macro: bool,
}

/// The scopes that are open while parsing, innermost last.
#[derive(Default)]
pub(super) struct ScopeStack {
    pub(super) open: Vec<OpenScope>,
    /// The uses of variables within the open scopes, in source order.
    pub(super) reads: Vec<Rc<Variable>>,
}

/// A scope that is still being parsed.
pub(super) struct OpenScope {
    pub(super) bound: Map<()>,
    /// The index in [`ScopeStack::reads`] of the first variable use within this scope.
    pub(super) first_read: usize,
    pub(super) assignments: Assignments,
}

impl<'a> Parser<'a> {
    pub(super) fn new(source: &'a Source, limits: Limits) -> Parser<'a> {
        Parser {
            source,
            unit: Rc::new(SourceUnit {
                source: source.clone(),
                bound_names: Default::default(),
                unset_names: Default::default(),
            }),
            limits,
            is_jinja2: false,
            auto_indent_markers: None,
            segments: Vec::new().into_iter(),
            tag: 0..0,
            tokens: Vec::new(),
            token_index: 0,
            depth: 0,
            scopes: Default::default(),
            enclosing: Default::default(),
            blocks: Vec::new(),
            probe_count: 0.into(),
            problems: Vec::new(),
        }
    }

    pub(super) fn start_tag(&mut self, tokens: Vec<Token>, tag: Range<usize>) {
        self.tokens = tokens;
        self.tag = tag;
        self.token_index = 0;
    }

    pub(super) fn token_ahead(&self, count: usize) -> Token {
        self.tokens[(self.token_index + count).min(self.tokens.len() - 1)]
    }

    pub(super) fn token(&self) -> Token {
        self.token_ahead(0)
    }

    /// Returns the source text of `token`. The end of a tag has none, since its marker could be
    /// mistaken for punctuation.
    pub(super) fn text_of(&self, token: Token) -> &'a str {
        if token.kind == TokenKind::End { "" } else { &self.source.text()[token.start..token.end] }
    }

    pub(super) fn peek(&self) -> &'a str {
        self.text_of(self.token())
    }

    pub(super) fn peek_at(&self, count: usize) -> &'a str {
        self.text_of(self.token_ahead(count))
    }

    pub(super) fn advance(&mut self) -> Token {
        let token = self.token();
        self.token_index = (self.token_index + 1).min(self.tokens.len() - 1);
        token
    }

    /// Consumes the next token if it is `text`, and returns whether it was.
    pub(super) fn eat(&mut self, text: &str) -> bool {
        let matches = self.peek() == text;
        if matches {
            self.advance();
        }
        matches
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub(super) fn expect_word(&mut self, what: &str) -> Result<Token> {
        match self.token().kind {
            TokenKind::Word => Ok(self.advance()),
            _ => Err(self.unexpected(what)),
        }
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.token().kind == TokenKind::End
    }

    pub(super) fn expect_end_of_tag(&self) -> Result<()> {
        let what = if self.tag.start == self.tokens[0].start { "expression" } else { "tag" };
        if self.is_at_end() {
            Ok(())
        } else {
            Err(self.unexpected(&format!("the end of the {what}")))
        }
    }

    pub(super) fn span_of(&self, token: Token) -> Span {
        self.source.span(token.start, token.end)
    }

    /// Returns the offset at which the last consumed token ends.
    pub(super) fn previous_end(&self) -> usize {
        self.tokens[self.token_index.saturating_sub(1)].end
    }

    pub(super) fn span_from(&self, start: usize) -> Span {
        self.source.span(start, self.previous_end().max(start))
    }

    pub(super) fn tag_span(&self) -> Span {
        self.source.span(self.tag.start, self.tag.end)
    }

    /// Builds the access path that reaches from `start` to the last consumed token, and whose last
    /// part is `word`.
    pub(super) fn access_path(&self, start: usize, word: Range<usize>) -> Rc<AccessPath> {
        #[cfg(feature = "tool")]
        if self.source.text()[word.clone()] == *mist_base::language::COMPLETION_PROBE {
            self.probe_count.set(self.probe_count.get() + 1);
        }
        Rc::new(AccessPath {
            unit: self.unit.clone(),
            range: start..self.previous_end().max(word.end),
            word: self.source.text()[word.clone()].into(),
            word_span: self.source.span(word.start, word.end),
        })
    }

    /// Enters one more level of nesting, and fails at the nesting limit.
    pub(super) fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        self.limits.check_nesting(self.depth, self.span_of(self.token()))
    }

    /// Builds the error for a next token that is not the `wanted` one.
    pub(super) fn unexpected(&self, wanted: &str) -> Problem {
        let token = self.token();
        let last = self.tokens[self.tokens.len() - 1];
        let problem = match token.kind {
            TokenKind::UnclosedString => {
                Problem::new("this string has no closing quote", self.source.span_at(token.start))
            }
            TokenKind::Unterminated => Problem::new("this tag is not closed", self.tag_span()),
            TokenKind::End => {
                Problem::new(format!("expected {wanted}, but nothing follows"), self.span_of(token))
            }
            _ => {
                let found = truncate_for_message(self.peek());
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
                r"put a space after a literal brace, and trim it with `-`: `'\u{ {{- x -}} }'`"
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
            [".", "." | "=", _] if tag.contains("..") => RANGE_HELP,
            [".", key, _] if key.starts_with(['"', '\'']) => {
                return Some(format!("a key in quotes goes in brackets, with no dot: `[{key}]`"));
            }
            [first, second, _] if self.is_second_word_of_name(tag) => {
                let record = if self.token_index == 1 { "this" } else { "" };
                return Some(format!(
                    "a key with spaces goes in brackets and quotes, as in `{record}[\"{first} {second}\"]`"
                ));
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

    /// Whether the next token is the second word of a field's name, as in `row.Full Name`, or in
    /// `Full Name` at the start of an expression of the manifest.
    fn is_second_word_of_name(&self, tag: &str) -> bool {
        let [earlier @ .., first, second] = &self.tokens[..=self.token_index] else { return false };
        let starts_name = match earlier.last() {
            Some(token) => self.text_of(*token) == ".",
            None => tag.starts_with(self.text_of(*first)),
        };
        starts_name && first.kind == TokenKind::Word && second.kind == TokenKind::Word
    }
}
