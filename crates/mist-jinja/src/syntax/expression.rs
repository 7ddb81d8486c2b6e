//! Expressions, from the loosest binding to the tightest.

use super::Parser;
use super::scopes::Targets;
use super::tokens::TokenKind;
use super::tree::{Choice, Clause, Comprehension, Expression, Form, Operator, Relation};
use crate::value::{Shape, Value};
use mist_base::diagnostic::Result;

impl Parser<'_> {
    pub(super) fn finished(&self, form: Form, start: usize) -> Expression {
        Expression { form, span: self.span_from(start) }
    }

    /// An expression, or several as a tuple without brackets.
    pub(super) fn expressions(
        &mut self,
        each: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let start = self.token().start;
        let first = each(self)?;
        if self.peek() != "," {
            return Ok(first);
        }
        let mut items = vec![first];
        while self.eat(",") && !matches!(self.peek(), "" | ")" | "]" | ":") {
            items.push(each(self)?);
        }
        Ok(self.finished(Form::List(items, Shape::Tuple), start))
    }

    pub(super) fn expression(&mut self) -> Result<Expression> {
        let depth = self.depth;
        self.descend()?;
        let start = self.token().start;
        let mut then = self.condition()?;
        while self.eat("if") {
            let condition = self.condition()?;
            let otherwise = if self.eat("else") { Some(self.expression()?) } else { None };
            let choice = Choice { condition, then, otherwise };
            then = self.finished(Form::Choice(Box::new(choice)), start);
            self.descend()?;
        }
        self.depth = depth;
        Ok(then)
    }

    /// An expression that ends at an `if`.
    pub(super) fn condition(&mut self) -> Result<Expression> {
        self.series("or", Form::Or, |parser| parser.series("and", Form::And, Parser::negation))
    }

    fn series(
        &mut self,
        word: &str,
        form: fn(Vec<Expression>) -> Form,
        operand: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let start = self.token().start;
        let first = operand(self)?;
        if self.peek() != word {
            return Ok(first);
        }
        let mut operands = vec![first];
        while self.eat(word) {
            operands.push(operand(self)?);
        }
        Ok(self.finished(form(operands), start))
    }

    fn negation(&mut self) -> Result<Expression> {
        let start = self.token().start;
        if !self.eat("not") {
            return self.comparisons();
        }
        self.descend()?;
        let operand = self.negation()?;
        self.depth -= 1;
        Ok(self.finished(Form::Not(Box::new(operand)), start))
    }

    fn comparisons(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let first = self.operations(0)?;
        let mut rest = Vec::new();
        loop {
            let relation = match self.peek() {
                "==" => Relation::Equal,
                "!=" => Relation::Unequal,
                "<" => Relation::Less,
                "<=" => Relation::AtMost,
                ">" => Relation::Greater,
                ">=" => Relation::AtLeast,
                "in" => Relation::In,
                "not" if self.peek_at(1) == "in" => {
                    self.advance();
                    Relation::NotIn
                }
                _ if rest.is_empty() => return Ok(first),
                _ => return Ok(self.finished(Form::Comparisons(Box::new(first), rest), start)),
            };
            self.advance();
            rest.push((relation, self.operations(0)?));
        }
    }

    /// Operands with the operators between them that bind at least as tightly as `least`.
    fn operations(&mut self, least: u8) -> Result<Expression> {
        let start = self.token().start;
        let first = self.filtered()?;
        let mut rest = Vec::new();
        loop {
            let sign = self.peek();
            match Operator::ALL.iter().find(|known| known.0 == sign && known.2 >= least) {
                Some(&(_, operator, tightness)) => {
                    self.advance();
                    rest.push((operator, self.operations(tightness + 1)?));
                }
                None if rest.is_empty() => return Ok(first),
                None => return Ok(self.finished(Form::Operations(Box::new(first), rest), start)),
            }
        }
    }

    /// An operand with its signs, attributes, items and calls, but without filters.
    pub(super) fn signed(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let operator = match self.peek() {
            "-" => Operator::Subtract,
            "+" => Operator::Add,
            _ => {
                let operand = self.operand()?;
                return self.with_postfixes(operand, start);
            }
        };
        self.advance();
        self.descend()?;
        let operand = self.signed()?;
        self.depth -= 1;
        Ok(self.finished(Form::Signed(operator, Box::new(operand)), start))
    }

    fn operand(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let form = match (self.token().kind, self.peek()) {
            (TokenKind::Word, _) => self.named()?,
            (TokenKind::Number, _) => Form::Constant(self.number()?),
            (TokenKind::Text, _) => Form::Constant(self.quoted()?),
            (_, "(") => self.bracketed()?,
            (_, "[") => self.list()?,
            (_, "{") => self.table()?,
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.finished(form, start))
    }

    fn named(&mut self) -> Result<Form> {
        let word = self.advance();
        Ok(match self.text_of(word) {
            "true" | "True" => Form::Constant(Value::bool(true)),
            "false" | "False" => Form::Constant(Value::bool(false)),
            "none" | "None" => Form::Constant(Value::NULL),
            "self" if [self.peek(), self.peek_at(2), self.peek_at(3)] == [".", "(", ")"] => {
                let name = self.peek_at(1).into();
                self.position += 4;
                Form::Block(name)
            }
            "super" if self.peek() == "(" || [self.peek(), self.peek_at(1)] == [".", "super"] => {
                let mut levels = 1;
                while self.eat(".") {
                    self.expect("super")?;
                    levels += 1;
                }
                self.expect("(")?;
                self.expect(")")?;
                Form::Super(levels)
            }
            _ if self.peek() == "(" => Form::Call(self.read_name(word), self.arguments()?),
            _ => Form::Name(self.read_name(word)),
        })
    }

    fn bracketed(&mut self) -> Result<Form> {
        self.advance();
        if self.eat(")") {
            return Ok(Form::List(Vec::new(), Shape::Tuple));
        }
        let inner = self.expressions(Parser::expression)?;
        self.expect(")")?;
        Ok(inner.form)
    }

    /// Whether another item comes before `closer`, after `count` of them.
    pub(super) fn has_next(&mut self, count: usize, closer: &str) -> Result<bool> {
        if count > 0 && !self.eat(",") && self.peek() != closer {
            return Err(self.unexpected(&format!("`,` or `{closer}`")));
        }
        Ok(!self.eat(closer))
    }

    fn list(&mut self) -> Result<Form> {
        self.advance();
        let first_read = self.reads_so_far();
        let mut items = Vec::new();
        while self.has_next(items.len(), "]")? {
            let item = self.expression()?;
            if items.is_empty() && self.peek() == "for" {
                return self.comprehension(None, item, first_read);
            }
            items.push(item);
        }
        Ok(Form::List(items, Shape::List))
    }

    fn table(&mut self) -> Result<Form> {
        self.advance();
        let first_read = self.reads_so_far();
        let mut entries = Vec::new();
        while self.has_next(entries.len(), "}")? {
            let key = self.expression()?;
            self.expect(":")?;
            let value = self.expression()?;
            if entries.is_empty() && self.peek() == "for" {
                return self.comprehension(Some(key), value, first_read);
            }
            entries.push((key, value));
        }
        Ok(Form::Table(entries))
    }

    fn comprehension(
        &mut self,
        key: Option<Expression>,
        item: Expression,
        first_read: usize,
    ) -> Result<Form> {
        let depth = self.depth;
        self.open_scope_at(first_read);
        let mut clauses = Vec::new();
        while matches!(self.peek(), "for" | "if") {
            self.descend()?;
            if self.eat("for") {
                let target = self.targets(Targets::Names)?;
                self.expect("in")?;
                clauses.push(Clause::For(target, self.condition()?));
            } else {
                self.advance();
                clauses.push(Clause::If(self.condition()?));
            }
        }
        self.depth = depth;
        self.expect(if key.is_some() { "}" } else { "]" })?;
        let scope = self.close_scope();
        Ok(Form::Comprehension(Box::new(Comprehension { key, item, clauses, scope })))
    }
}
