//! What follows a value: attributes, items, slices, calls, filters and tests.

use super::Parser;
use super::tokens::{Token, TokenKind};
use super::tree::{Argument, Arguments, Expression, Form, Link, Step};
use crate::value::Value;
use mist_base::diagnostic::{Problem, Result};
use std::ops::Range;

impl Parser<'_> {
    fn link(&self, step: Step, start: usize, word: Range<usize>) -> Link {
        let span = self.span_from(word.start);
        Link { step, site: self.site(start, word), span, meaning: None.into() }
    }

    fn chained(&self, head: Expression, mut links: Vec<Link>, start: usize) -> Expression {
        let form = match head.form {
            _ if links.is_empty() => return head,
            Form::Chain(first, mut earlier) => {
                earlier.append(&mut links);
                Form::Chain(first, earlier)
            }
            _ => Form::Chain(Box::new(head), links),
        };
        self.finished(form, start)
    }

    pub(super) fn with_postfixes(&mut self, head: Expression, start: usize) -> Result<Expression> {
        let mut links = Vec::new();
        loop {
            let opening = self.token().start;
            let step = match self.peek() {
                "." => {
                    self.advance();
                    links.push(self.member(start)?);
                    continue;
                }
                "[" => self.subscript()?,
                "(" => Step::Call(self.arguments()?),
                _ => return Ok(self.chained(head, links, start)),
            };
            links.push(self.link(step, start, opening..self.end()));
        }
    }

    /// What follows a dot.
    fn member(&mut self, start: usize) -> Result<Link> {
        let word = self.token();
        let step = if word.kind == TokenKind::Number {
            let index = Form::Constant(self.number()?);
            Step::Item(self.finished(index, word.start))
        } else {
            self.word("a name")?;
            self.check_not_special(word)?;
            if self.peek() == "(" { Step::Method(self.arguments()?) } else { Step::Attribute }
        };
        Ok(self.link(step, start, word.start..word.end))
    }

    fn check_not_special(&self, word: Token) -> Result<()> {
        let name = self.text_of(word);
        if self.is_jinja2 && name.len() > 4 && name.starts_with("__") && name.ends_with("__") {
            let message = format!("`{name}` is an attribute of Python's, which values here lack");
            let help = format!("for a key of that name, write `[\"{name}\"]`");
            return Err(Problem::new(message, self.span_of(word)).help(help));
        }
        Ok(())
    }

    /// The `a.b` of the target `a.b.c`, and the dot after it.
    pub(super) fn attribute_owner(&mut self) -> Result<Expression> {
        let word = self.word("a name")?;
        let name = Form::Name(self.read_name(word));
        let head = self.finished(name, word.start);
        let mut links = Vec::new();
        while self.peek_at(2) == "." && self.eat(".") {
            links.push(self.member(word.start)?);
        }
        let owner = self.chained(head, links, word.start);
        self.expect(".")?;
        Ok(owner)
    }

    fn subscript(&mut self) -> Result<Step> {
        self.advance();
        let mut bounds = [None, None, None];
        if self.peek() != ":" {
            let key = self.expressions(Parser::expression)?;
            if self.peek() != ":" {
                self.expect("]")?;
                return Ok(Step::Item(key));
            }
            bounds[0] = Some(key);
        }
        for bound in &mut bounds[1..] {
            if self.eat(":") && !matches!(self.peek(), ":" | "]") {
                *bound = Some(self.expression()?);
            }
        }
        self.expect("]")?;
        Ok(Step::Slice(Box::new(bounds)))
    }

    pub(super) fn filtered(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let head = self.signed()?;
        let mut links = Vec::new();
        loop {
            if self.eat("|") {
                links.push(self.filter(start)?);
            } else if self.eat("is") {
                links.push(self.test(start)?);
            } else if self.peek() == "(" {
                let opening = self.token().start;
                let step = Step::Call(self.arguments()?);
                links.push(self.link(step, start, opening..self.end()));
            } else {
                return Ok(self.chained(head, links, start));
            }
        }
    }

    fn dotted_word(&mut self, what: &str) -> Result<Range<usize>> {
        let start = self.word(what)?.start;
        while self.eat(".") {
            self.word(what)?;
        }
        Ok(start..self.end())
    }

    pub(super) fn filter(&mut self, start: usize) -> Result<Link> {
        let word = self.dotted_word("the name of a filter")?;
        let arguments = if self.peek() == "(" { self.arguments()? } else { Vec::new() };
        Ok(self.link(Step::Filter(arguments), start, word))
    }

    fn test(&mut self, start: usize) -> Result<Link> {
        let is_negated = self.eat("not");
        let word = self.dotted_word("the name of a test")?;
        let has_bare_argument = match self.token().kind {
            TokenKind::Word => !matches!(self.peek(), "and" | "or" | "else" | "is" | "if" | "for"),
            TokenKind::Number | TokenKind::Text => true,
            _ if self.is_jinja2 => matches!(self.peek(), "[" | "{"),
            _ => matches!(self.peek(), "[" | "{" | "-" | "+"),
        };
        let mut arguments = Vec::new();
        if self.peek() == "(" {
            arguments = self.arguments()?;
        } else if has_bare_argument {
            arguments.push(Argument::Plain(self.signed()?));
        }
        Ok(self.link(Step::Test { arguments, is_negated }, start, word))
    }

    pub(super) fn arguments(&mut self) -> Result<Arguments> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        let mut has_named = false;
        while self.has_next(arguments.len(), ")")? {
            let first = self.token();
            arguments.push(if self.eat("*") {
                Argument::Spread(self.expression()?)
            } else if self.eat("**") {
                has_named = true;
                Argument::SpreadNamed(self.expression()?)
            } else if first.kind == TokenKind::Word && self.peek_at(1) == "=" {
                has_named = true;
                self.position += 2;
                Argument::Named(Value::text(self.text_of(first)), self.expression()?)
            } else if has_named {
                let message = "an argument without a name cannot follow one with a name";
                return Err(Problem::new(message, self.span_of(first)));
            } else {
                Argument::Plain(self.expression()?)
            });
        }
        Ok(arguments)
    }
}
