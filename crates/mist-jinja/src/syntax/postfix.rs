//! Parses postfix operators: attributes, items, slices, calls, filters and tests.

use super::lexer::{Token, TokenKind};
use super::parser::Parser;
use super::tree::{
    Argument, Arguments, AssignTarget, Expression, ExpressionKind, Postfix, PostfixKind,
};
use crate::value::JinjaValue;
use mist_base::diagnostic::{Problem, Result};
use std::ops::Range;

impl Parser<'_> {
    fn finish_postfix(&self, kind: PostfixKind, start: usize, word: Range<usize>) -> Postfix {
        let span = self.span_from(word.start);
        Postfix { kind, access: self.access_path(start, word), span, callable_id: None.into() }
    }

    /// Appends `postfixes` to `head`, and keeps the chain flat if `head` is one already.
    fn attach_postfixes(
        &self,
        head: Expression,
        mut postfixes: Vec<Postfix>,
        start: usize,
    ) -> Expression {
        let kind = match head.kind {
            _ if postfixes.is_empty() => return head,
            ExpressionKind::PostfixChain(first, mut earlier) => {
                earlier.append(&mut postfixes);
                ExpressionKind::PostfixChain(first, earlier)
            }
            _ => ExpressionKind::PostfixChain(Box::new(head), postfixes),
        };
        self.finish_expression(kind, start)
    }

    /// Parses the attributes, subscripts and calls that follow `head`.
    pub(super) fn with_postfixes(&mut self, head: Expression, start: usize) -> Result<Expression> {
        let mut postfixes = Vec::new();
        loop {
            let opening = self.token().start;
            let kind = match self.peek() {
                "." => {
                    self.advance();
                    postfixes.push(self.member(start)?);
                    continue;
                }
                "[" => self.subscript()?,
                "(" => PostfixKind::Call(self.arguments()?),
                _ => return Ok(self.attach_postfixes(head, postfixes, start)),
            };
            postfixes.push(self.finish_postfix(kind, start, opening..self.previous_end()));
        }
    }

    /// Parses the attribute, method call or numeric index after a dot.
    fn member(&mut self, start: usize) -> Result<Postfix> {
        let word = self.token();
        let kind = if word.kind == TokenKind::Number {
            let index = ExpressionKind::Constant(self.number_literal()?);
            PostfixKind::Item(self.finish_expression(index, word.start))
        } else {
            self.expect_word("a name")?;
            self.check_not_dunder(word)?;
            if self.peek() == "(" {
                PostfixKind::Method(self.arguments()?)
            } else {
                PostfixKind::Attribute
            }
        };
        Ok(self.finish_postfix(kind, start, word.start..word.end))
    }

    /// In the dialect `jinja2`, rejects a Python attribute such as `__class__`, which would
    /// otherwise be silently undefined.
    fn check_not_dunder(&self, word: Token) -> Result<()> {
        let name = self.text_of(word);
        if self.is_jinja2 && name.len() > 4 && name.starts_with("__") && name.ends_with("__") {
            let message =
                format!("`{name}` is a Python attribute, which mist's values do not have");
            let help = format!("for a key of that name, write `[\"{name}\"]`");
            return Err(Problem::new(message, self.span_of(word)).help(help));
        }
        Ok(())
    }

    /// Parses an assignment target that is part of a variable, such as `a.b.c` or `a[i][j]`.
    pub(super) fn part_target(&mut self) -> Result<AssignTarget> {
        let word = self.expect_word("a name")?;
        let name = ExpressionKind::Variable(self.add_variable_read(word));
        let mut owner = self.finish_expression(name, word.start);
        loop {
            let opening = self.token().start;
            let postfix = if self.peek() == "[" {
                match self.subscript()? {
                    kind if matches!(self.peek(), "." | "[") => {
                        self.finish_postfix(kind, word.start, opening..self.previous_end())
                    }
                    PostfixKind::Item(key) => {
                        return Ok(AssignTarget::Item(Box::new([owner, key])));
                    }
                    _ => {
                        return Err(Problem::new("a slice cannot be set", self.span_from(opening)));
                    }
                }
            } else {
                self.expect(".")?;
                if !matches!(self.peek_at(1), "." | "[") {
                    let name = self.expect_word("a name")?;
                    return Ok(AssignTarget::Attribute(
                        owner,
                        JinjaValue::from_str(self.text_of(name)),
                    ));
                }
                self.member(word.start)?
            };
            owner = self.attach_postfixes(owner, vec![postfix], word.start);
        }
    }

    fn subscript(&mut self) -> Result<PostfixKind> {
        self.advance();
        let mut bounds = [None, None, None];
        if self.peek() != ":" {
            let key = self.expression_or_tuple(Parser::expression)?;
            if self.peek() != ":" {
                self.expect("]")?;
                return Ok(PostfixKind::Item(key));
            }
            bounds[0] = Some(key);
        }
        for bound in &mut bounds[1..] {
            if self.eat(":") && !matches!(self.peek(), ":" | "]") {
                *bound = Some(self.expression()?);
            }
        }
        self.expect("]")?;
        Ok(PostfixKind::Slice(Box::new(bounds)))
    }

    /// Parses an operand with the filters and tests that follow it.
    pub(super) fn filtered_operand(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let head = self.unary()?;
        let mut postfixes = Vec::new();
        loop {
            if self.eat("|") {
                postfixes.push(self.filter(start)?);
            } else if self.eat("is") {
                postfixes.push(self.test(start)?);
            } else if self.peek() == "(" {
                let opening = self.token().start;
                let kind = PostfixKind::Call(self.arguments()?);
                postfixes.push(self.finish_postfix(kind, start, opening..self.previous_end()));
            } else {
                return Ok(self.attach_postfixes(head, postfixes, start));
            }
        }
    }

    fn dotted_word(&mut self, what: &str) -> Result<Range<usize>> {
        let start = self.expect_word(what)?.start;
        while self.eat(".") {
            self.expect_word(what)?;
        }
        Ok(start..self.previous_end())
    }

    pub(super) fn filter(&mut self, start: usize) -> Result<Postfix> {
        let word = self.dotted_word("the name of a filter")?;
        let arguments = if self.peek() == "(" { self.arguments()? } else { Vec::new() };
        Ok(self.finish_postfix(PostfixKind::Filter(arguments), start, word))
    }

    fn test(&mut self, start: usize) -> Result<Postfix> {
        let is_negated = self.eat("not");
        let word = self.dotted_word("the name of a test")?;
        let has_bare_argument = match self.token().kind {
            TokenKind::Word => !matches!(self.peek(), "and" | "or" | "else" | "is" | "if" | "for"),
            TokenKind::Number | TokenKind::String => true,
            _ if self.is_jinja2 => matches!(self.peek(), "[" | "{"),
            _ => matches!(self.peek(), "[" | "{" | "-" | "+"),
        };
        let mut arguments = Vec::new();
        if self.peek() == "(" {
            arguments = self.arguments()?;
        } else if has_bare_argument {
            arguments.push(Argument::Positional(self.unary()?));
        }
        Ok(self.finish_postfix(PostfixKind::Test { arguments, is_negated }, start, word))
    }

    pub(super) fn arguments(&mut self) -> Result<Arguments> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        let mut has_named = false;
        while self.has_next_item(arguments.len(), ")")? {
            let first = self.token();
            arguments.push(if self.eat("*") {
                Argument::Spread(self.expression()?)
            } else if self.eat("**") {
                has_named = true;
                Argument::SpreadNamed(self.expression()?)
            } else if first.kind == TokenKind::Word && self.peek_at(1) == "=" {
                has_named = true;
                self.token_index += 2;
                let name = JinjaValue::from_str(self.text_of(first));
                Argument::Named(name, self.span_of(first), self.expression()?)
            } else if has_named {
                let message = "a positional argument cannot follow a named one";
                return Err(Problem::new(message, self.span_of(first)));
            } else {
                Argument::Positional(self.expression()?)
            });
        }
        Ok(arguments)
    }
}
