//! Parses expressions, from the lowest precedence to the highest, and literals.

use super::lexer::TokenKind;
use super::parser::Parser;
use super::scopes::AllowedTargets;
use super::tree::{
    ComparisonOperator, Comprehension, ComprehensionClause, Conditional, Expression,
    ExpressionKind, Operator,
};
use crate::value::{Integer, JinjaValue, ListShape};
use mist_base::diagnostic::{Problem, Result};
use std::str::Chars;

impl Parser<'_> {
    /// Builds an expression whose span reaches from `start` to the last consumed token.
    pub(super) fn finish_expression(&self, kind: ExpressionKind, start: usize) -> Expression {
        Expression { kind, span: self.span_from(start) }
    }

    /// Parses one expression with `each`, or a tuple of several without parentheses.
    pub(super) fn expression_or_tuple(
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
        Ok(self.finish_expression(ExpressionKind::List(items, ListShape::Tuple), start))
    }

    pub(super) fn expression(&mut self) -> Result<Expression> {
        let depth = self.depth;
        self.descend()?;
        let start = self.token().start;
        let mut then = self.or_expression()?;
        while self.eat("if") {
            let condition = self.or_expression()?;
            let otherwise = if self.eat("else") { Some(self.expression()?) } else { None };
            let conditional = Conditional { condition, then, otherwise };
            then =
                self.finish_expression(ExpressionKind::Conditional(Box::new(conditional)), start);
            self.descend()?;
        }
        self.depth = depth;
        Ok(then)
    }

    /// Parses an expression without an inline conditional, so that a following `if` is left to the
    /// caller.
    pub(super) fn or_expression(&mut self) -> Result<Expression> {
        self.logical_chain("or", ExpressionKind::Or, |parser| {
            parser.logical_chain("and", ExpressionKind::And, Parser::negation)
        })
    }

    /// Parses operands that are joined by `word`, which is `and` or `or`.
    fn logical_chain(
        &mut self,
        word: &str,
        kind: fn(Vec<Expression>) -> ExpressionKind,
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
        Ok(self.finish_expression(kind(operands), start))
    }

    fn negation(&mut self) -> Result<Expression> {
        let start = self.token().start;
        if !self.eat("not") {
            return self.comparisons();
        }
        self.descend()?;
        let operand = self.negation()?;
        self.depth -= 1;
        Ok(self.finish_expression(ExpressionKind::Not(Box::new(operand)), start))
    }

    fn comparisons(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let first = self.operations(0)?;
        let mut rest = Vec::new();
        loop {
            let operator = match self.peek() {
                "==" => ComparisonOperator::Equal,
                "!=" => ComparisonOperator::NotEqual,
                "<" => ComparisonOperator::Less,
                "<=" => ComparisonOperator::LessOrEqual,
                ">" => ComparisonOperator::Greater,
                ">=" => ComparisonOperator::GreaterOrEqual,
                "in" => ComparisonOperator::In,
                "not" if self.peek_at(1) == "in" => {
                    self.advance();
                    ComparisonOperator::NotIn
                }
                _ if rest.is_empty() => return Ok(first),
                _ => {
                    return Ok(self.finish_expression(
                        ExpressionKind::Comparisons(Box::new(first), rest),
                        start,
                    ));
                }
            };
            self.advance();
            rest.push((operator, self.operations(0)?));
        }
    }

    /// Parses a chain of the binary operators whose precedence is at least `min_precedence`.
    fn operations(&mut self, min_precedence: u8) -> Result<Expression> {
        let start = self.token().start;
        let first = self.filtered_operand()?;
        let mut rest = Vec::new();
        loop {
            let symbol = self.peek();
            match Operator::ALL.iter().find(|known| known.0 == symbol && known.2 >= min_precedence)
            {
                Some(&(_, operator, precedence)) => {
                    self.advance();
                    rest.push((operator, self.operations(precedence + 1)?));
                }
                None if rest.is_empty() => return Ok(first),
                None => {
                    return Ok(self.finish_expression(
                        ExpressionKind::Operations(Box::new(first), rest),
                        start,
                    ));
                }
            }
        }
    }

    /// Parses an operand with its unary `+` or `-`, attributes, items and calls, but without
    /// filters.
    pub(super) fn unary(&mut self) -> Result<Expression> {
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
        let operand = self.unary()?;
        self.depth -= 1;
        Ok(self.finish_expression(ExpressionKind::Unary(operator, Box::new(operand)), start))
    }

    fn operand(&mut self) -> Result<Expression> {
        let start = self.token().start;
        let kind = match (self.token().kind, self.peek()) {
            (TokenKind::Word, _) => self.word_operand()?,
            (TokenKind::Number, _) => ExpressionKind::Constant(self.number_literal()?),
            (TokenKind::String, _) => ExpressionKind::Constant(self.string_literal()?),
            (_, "(") => self.parenthesized()?,
            (_, "[") => self.list_literal()?,
            (_, "{") => self.table_literal()?,
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.finish_expression(kind, start))
    }

    /// Parses an operand that starts with a word: a constant, a variable, a call, `self.name()` or
    /// `super()`.
    fn word_operand(&mut self) -> Result<ExpressionKind> {
        let word = self.advance();
        Ok(match self.text_of(word) {
            "true" | "True" => ExpressionKind::Constant(JinjaValue::bool(true)),
            "false" | "False" => ExpressionKind::Constant(JinjaValue::bool(false)),
            "none" | "None" => ExpressionKind::Constant(JinjaValue::NULL),
            "self" if [self.peek(), self.peek_at(2), self.peek_at(3)] == [".", "(", ")"] => {
                let name = self.peek_at(1).into();
                self.token_index += 4;
                ExpressionKind::Block(name)
            }
            "super" if self.peek() == "(" || [self.peek(), self.peek_at(1)] == [".", "super"] => {
                let mut levels = 1;
                while self.eat(".") {
                    self.expect("super")?;
                    levels += 1;
                }
                self.expect("(")?;
                self.expect(")")?;
                ExpressionKind::Super(levels)
            }
            _ if self.peek() == "(" => {
                ExpressionKind::Call(self.add_variable_read(word), self.arguments()?)
            }
            _ => ExpressionKind::Variable(self.add_variable_read(word)),
        })
    }

    fn parenthesized(&mut self) -> Result<ExpressionKind> {
        self.advance();
        if self.eat(")") {
            return Ok(ExpressionKind::List(Vec::new(), ListShape::Tuple));
        }
        let inner = self.expression_or_tuple(Parser::expression)?;
        self.expect(")")?;
        Ok(inner.kind)
    }

    /// Consumes the comma or the `closer` that follows `count` items of a list, and returns whether
    /// another item follows.
    pub(super) fn has_next_item(&mut self, count: usize, closer: &str) -> Result<bool> {
        if count > 0 && !self.eat(",") && self.peek() != closer {
            return Err(self.unexpected(&format!("`,` or `{closer}`")));
        }
        Ok(!self.eat(closer))
    }

    fn list_literal(&mut self) -> Result<ExpressionKind> {
        self.advance();
        let first_read = self.read_count();
        let mut items = Vec::new();
        while self.has_next_item(items.len(), "]")? {
            let item = self.expression()?;
            if items.is_empty() && self.peek() == "for" {
                return self.comprehension(None, item, first_read);
            }
            items.push(item);
        }
        Ok(ExpressionKind::List(items, ListShape::List))
    }

    fn table_literal(&mut self) -> Result<ExpressionKind> {
        self.advance();
        let first_read = self.read_count();
        let mut entries = Vec::new();
        while self.has_next_item(entries.len(), "}")? {
            let key = self.expression()?;
            self.expect(":")?;
            let value = self.expression()?;
            if entries.is_empty() && self.peek() == "for" {
                return self.comprehension(Some(key), value, first_read);
            }
            entries.push((key, value));
        }
        Ok(ExpressionKind::Table(entries))
    }

    fn comprehension(
        &mut self,
        key: Option<Expression>,
        item: Expression,
        first_read: usize,
    ) -> Result<ExpressionKind> {
        let depth = self.depth;
        self.open_scope_at(first_read);
        let mut clauses = Vec::new();
        while matches!(self.peek(), "for" | "if") {
            self.descend()?;
            if self.eat("for") {
                let known_count = self.bound_count();
                let target = self.targets(AllowedTargets::Names)?;
                self.expect("in")?;
                let iterable = self.value_of_target(known_count, Parser::or_expression)?;
                clauses.push(ComprehensionClause::For(target, iterable));
            } else {
                self.advance();
                clauses.push(ComprehensionClause::If(self.or_expression()?));
            }
        }
        self.depth = depth;
        self.expect(if key.is_some() { "}" } else { "]" })?;
        let scope = self.close_scope();
        Ok(ExpressionKind::Comprehension(Box::new(Comprehension { key, item, clauses, scope })))
    }

    pub(super) fn number_literal(&mut self) -> Result<JinjaValue> {
        let token = self.advance();
        let literal = self.text_of(token);
        let error = |why: &str| Problem::new(format!("`{literal}` {why}"), self.span_of(token));
        let digits = literal.replace('_', "").to_ascii_lowercase();
        let (radix, digits) = match digits.split_at_checked(2) {
            Some(("0x", rest)) => (16, rest),
            Some(("0o", rest)) => (8, rest),
            Some(("0b", rest)) => (2, rest),
            _ => (10, digits.as_str()),
        };
        if literal.ends_with('_') || digits.is_empty() {
            return Err(error("is not a number"));
        }
        if digits.chars().all(|digit| digit.is_digit(radix)) {
            let magnitude = u128::from_str_radix(digits, radix);
            let magnitude = magnitude.map_err(|_| error("does not fit 128 bits"))?;
            return Ok(JinjaValue::integer(Integer::unsigned(magnitude)));
        }
        let float = digits.parse().ok().filter(|_| radix == 10);
        float.map(JinjaValue::float).ok_or_else(|| error("is not a number"))
    }

    /// Parses a string literal. Adjacent literals are concatenated.
    pub(super) fn string_literal(&mut self) -> Result<JinjaValue> {
        let mut text = String::new();
        while self.token().kind == TokenKind::String {
            let token = self.advance();
            let inside = &self.source.text()[token.start + 1..token.end - 1];
            let mut rest = inside.chars();
            while let Some(character) = rest.next() {
                let start = token.end - 2 - rest.as_str().len();
                if character != '\\' {
                    text.push(character);
                } else if self.push_escape(&mut rest, &mut text).is_none() {
                    let at = self.source.span(start, start + 2);
                    let problem = Problem::new("this escape is not valid", at);
                    return Err(problem.help("for a backslash, write two"));
                }
            }
        }
        Ok(JinjaValue::string(text))
    }

    /// Reads the rest of an escape sequence after its backslash, and appends its meaning to `text`.
    /// Returns `None` if the sequence is invalid.
    fn push_escape(&self, rest: &mut Chars, text: &mut String) -> Option<()> {
        let letter = rest.next()?;
        let character = match letter {
            '"' | '\'' | '\\' => letter,
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'b' => '\u{8}',
            'f' => '\u{c}',
            'x' => char::from_u32(read_hex(rest, 2)?)?,
            'u' => read_utf16_escape(rest)?,
            '0'..='7' => read_octal_escape(letter, rest)?,
            '/' if !self.is_jinja2 => '/',
            'a' if self.is_jinja2 => '\u{7}',
            'v' if self.is_jinja2 => '\u{b}',
            'U' if self.is_jinja2 => char::from_u32(read_hex(rest, 8)?)?,
            'N' if self.is_jinja2 => return None,
            '\n' if self.is_jinja2 => return Some(()),
            _ => {
                text.push('\\');
                letter
            }
        };
        text.push(character);
        Some(())
    }
}

fn read_hex(rest: &mut Chars, length: usize) -> Option<u32> {
    let mut number = 0;
    for _ in 0..length {
        number = number * 16 + rest.next()?.to_digit(16)?;
    }
    Some(number)
}

/// Reads the digits of a `\u` escape, and a second escape if the first is half of a surrogate pair.
fn read_utf16_escape(rest: &mut Chars) -> Option<char> {
    let first = read_hex(rest, 4)?;
    if let Some(character) = char::from_u32(first) {
        return Some(character);
    }
    *rest = rest.as_str().strip_prefix("\\u")?.chars();
    char::decode_utf16([first as u16, read_hex(rest, 4)? as u16]).next()?.ok()
}

fn read_octal_escape(first: char, rest: &mut Chars) -> Option<char> {
    let mut number = first.to_digit(8)?;
    for _ in 0..2 {
        let Some(digit) = rest.clone().next().and_then(|digit| digit.to_digit(8)) else { break };
        number = number * 8 + digit;
        rest.next();
    }
    char::from_u32(number)
}
