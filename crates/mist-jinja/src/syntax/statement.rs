//! Parses statements. A statement whose tag has a syntax error is dropped, but its body is still
//! parsed.

use super::lexer::Segment;
use super::loop_assignments::ScopeKind;
use super::parser::{Enclosing, Parser};
use super::scopes::AllowedTargets;
use super::tree::{
    Argument, Block, Expression, ExpressionKind, ForLoop, Import, Include, Macro, Parameter,
    Postfix, PostfixKind, ScopedBody, Statement, StatementKind,
};
use mist_base::diagnostic::{Problem, Result, closest_match};
use mist_base::span::Span;
use std::rc::Rc;

const STATEMENTS: [&str; 18] = [
    "autoescape",
    "block",
    "break",
    "call",
    "continue",
    "do",
    "extends",
    "filter",
    "for",
    "from",
    "if",
    "import",
    "include",
    "macro",
    "raw",
    "return",
    "set",
    "with",
];

/// A tag that needs an end tag, such as `{% for … %}`.
#[derive(Clone, Copy)]
pub(super) struct OpeningTag {
    pub keyword: &'static str,
    pub span: Span,
}

impl<'a> Parser<'a> {
    /// Parses the statement that the current tag starts. A `print` tag may stand for several
    /// statements, so it appends them to `statements` and returns `None`.
    pub(super) fn statement(&mut self, statements: &mut Vec<Statement>) -> Option<StatementKind> {
        let span = self.tag_span();
        let word = self.parse_or_recover(|parser| parser.expect_word("a statement"))?;
        let opening = |word| OpeningTag { keyword: word, span };
        match self.text_of(word) {
            "if" => Some(self.if_statement(opening("if"))),
            "for" => self.for_loop(opening("for")),
            "set" => self.set_statement(opening("set")),
            "filter" => {
                let filters = self.parse_or_recover(Parser::filter_chain);
                let body = self.jinja2_scoped_body(opening("filter"));
                Some(StatementKind::Capture(None, filters?, body))
            }
            "with" => self.with_statement(opening("with")),
            "autoescape" => {
                let mode = self.parse_or_recover(Parser::opening_tag_expression);
                let body = self.jinja2_scoped_body(opening("autoescape"));
                Some(StatementKind::Autoescape(mode?, body))
            }
            "macro" => self.macro_definition(opening("macro")),
            "call" => self.call_block(opening("call")),
            "block" => self.block_statement(opening("block")),
            "include" => {
                let include = self.parse_or_recover(Parser::include_statement)?;
                Some(self.include_tag(include, statements))
            }
            "print" => {
                while !self.is_at_end() {
                    let kind = StatementKind::Print(self.parse_or_recover(Parser::expression)?);
                    statements.push(Statement { kind, span, has_probe: false });
                    if !self.eat(",") {
                        self.parse_or_recover(|parser| parser.expect_end_of_tag())?;
                    }
                }
                None
            }
            name => self.parse_or_recover(|parser| parser.simple_statement(name)),
        }
    }

    /// Parses a statement that has no body and no end tag.
    fn simple_statement(&mut self, name: &str) -> Result<StatementKind> {
        let at = self.span_of(self.tokens[0]);
        let kind = match name {
            "do" => StatementKind::Do(self.expression_to_end_of_tag()?),
            "extends" => StatementKind::Extends(self.expression()?),
            "import" => self.import_statement()?,
            "from" => self.import_names_statement()?,
            "break" | "continue" if !self.enclosing.is_directly_in_loop => {
                return Err(Problem::new(format!("`{name}` must be in a loop"), at));
            }
            "break" => StatementKind::Break,
            "continue" => StatementKind::Continue,
            "return" if !self.enclosing.is_directly_in_macro => {
                return Err(Problem::new("`return` must be directly in the body of a macro", at));
            }
            "return" => StatementKind::Return(self.expression_to_end_of_tag()?),
            _ => {
                let problem = Problem::new(format!("unknown statement `{name}`"), at);
                let known = [&STATEMENTS[..], &["elif", "else"]].concat();
                return Err(match (name, closest_match(name, &known)) {
                    ("set_global", _) => problem.help("keep the value in a `namespace()`"),
                    (_, Some(near)) => problem.did_you_mean(name, near),
                    _ => problem,
                });
            }
        };
        self.expect_end_of_tag()?;
        Ok(kind)
    }

    pub(super) fn expression_to_end_of_tag(&mut self) -> Result<Expression> {
        let expression = self.expression_or_tuple(Parser::expression)?;
        self.expect_end_of_tag()?;
        Ok(expression)
    }

    fn opening_tag_expression(&mut self) -> Result<Expression> {
        let expression = self.expression_or_tuple(Parser::expression)?;
        self.expect_end_of_opening_tag()?;
        Ok(expression)
    }

    fn if_statement(&mut self, opening: OpeningTag) -> StatementKind {
        let mut branches = Vec::new();
        loop {
            let condition = self.parse_or_recover(Parser::opening_tag_expression);
            let (body, found) = self.body_until(opening, &["elif", "else"]);
            if let Some(condition) = condition {
                branches.push((condition, body));
            }
            if found != Some("elif") {
                return StatementKind::If(branches, self.else_body(opening, found));
            }
        }
    }

    fn for_loop(&mut self, opening: OpeningTag) -> Option<StatementKind> {
        let outside = self.enclosing;
        self.enclosing.is_anywhere_in_loop = true;
        // The iterable belongs to the scope around the loop, so it is parsed before the loop's
        // scope opens and the targets are bound.
        let targets = self.token_index;
        while !matches!(self.peek(), "in" | "") {
            self.advance();
        }
        let iterable = self.parse_or_recover(|parser| {
            parser.expect("in")?;
            parser.expression_or_tuple(Parser::or_expression)
        });
        let rest = std::mem::replace(&mut self.token_index, targets);
        self.open_scope();
        self.bind("loop");
        let header = self.parse_or_recover(|parser| {
            let target = parser.targets(AllowedTargets::Names)?;
            parser.expect("in")?;
            parser.token_index = rest;
            let condition = if parser.eat("if") { Some(parser.expression()?) } else { None };
            let is_recursive = parser.eat("recursive");
            parser.expect_end_of_opening_tag()?;
            Ok((target, condition, is_recursive))
        });
        self.enclosing.is_directly_in_loop = true;
        let (statements, found) = self.body_until(opening, &["else"]);
        let (scope, assignments) = self.close_scope_as(ScopeKind::Loop(opening.span));
        let body = ScopedBody { scope, statements };
        self.enclosing = outside;
        let else_body = self.else_body(opening, found);
        let (target, condition, is_recursive) = header?;
        let iterable = iterable?;
        Some(StatementKind::For(Rc::new(ForLoop {
            target,
            iterable,
            condition,
            is_recursive,
            body,
            else_body,
            assignments,
        })))
    }

    fn set_statement(&mut self, opening: OpeningTag) -> Option<StatementKind> {
        let known_count = self.bound_count();
        let target =
            self.parse_or_recover(|parser| parser.targets(AllowedTargets::NamesAndParts))?;
        if self.eat("=") {
            self.record_assignment(&target);
            return Some(StatementKind::Set(
                target,
                self.parse_or_recover(|parser| {
                    parser.value_of_target(known_count, Parser::expression_to_end_of_tag)
                })?,
            ));
        }
        let filters = self.parse_or_recover(|parser| match parser.peek() {
            "|" => parser.expect("|").and_then(|()| parser.filter_chain()),
            "" | ":" => parser.expect_end_of_opening_tag().map(|()| Vec::new()),
            _ => Err(parser.unexpected("`=`")),
        })?;
        let body = self.jinja2_scoped_body(opening);
        self.record_assignment(&target);
        Some(StatementKind::Capture(Some(target), filters, body))
    }

    fn filter_chain(&mut self) -> Result<Vec<Postfix>> {
        let start = self.token().start;
        let mut filters = vec![self.filter(start)?];
        while self.eat("|") {
            filters.push(self.filter(start)?);
        }
        self.expect_end_of_opening_tag()?;
        Ok(filters)
    }

    fn with_statement(&mut self, opening: OpeningTag) -> Option<StatementKind> {
        self.open_scope();
        let assignments = self.parse_or_recover(|parser| {
            let mut assignments = Vec::new();
            while !matches!(parser.peek(), "" | ":") {
                if !assignments.is_empty() {
                    parser.expect(",")?;
                }
                let target = parser.targets(AllowedTargets::Names)?;
                parser.expect("=")?;
                assignments.push((target, parser.expression()?));
            }
            parser.expect_end_of_opening_tag()?;
            Ok(assignments)
        });
        let body = self.scoped_body(opening);
        Some(StatementKind::With(assignments?, body))
    }

    fn macro_definition(&mut self, opening: OpeningTag) -> Option<StatementKind> {
        let name = (self.peek(), self.span_of(self.token()));
        let slot = self.parse_or_recover(Parser::parse_and_bind_name);
        self.open_scope();
        let parameters = self.parse_or_recover(|parser| {
            let parameters = parser.parameters()?;
            parser.expect_end_of_opening_tag()?;
            Ok(parameters)
        });
        let definition = self.macro_body(name, parameters, opening);
        Some(StatementKind::Macro(slot?, definition?))
    }

    fn parameters(&mut self) -> Result<Vec<Parameter>> {
        self.expect("(")?;
        let mut parameters: Vec<Parameter> = Vec::new();
        while self.has_next_item(parameters.len(), ")")? {
            let word = self.token();
            let at = self.span_of(word);
            if self.parse_and_bind_name()? != parameters.len() {
                return Err(Problem::new("two parameters have this name", at));
            }
            let failed_lookup = self.failed_lookup_of(word);
            let default = if self.eat("=") { Some(self.expression()?) } else { None };
            if default.is_none() && parameters.last().is_some_and(|last| last.default.is_some()) {
                let message = "this parameter needs a default, as the one before it has one";
                return Err(Problem::new(message, at));
            }
            parameters.push(Parameter { failed_lookup, default });
        }
        Ok(parameters)
    }

    /// Parses the body of a macro or a `call` block, and closes the scope that holds its
    /// parameters.
    fn macro_body(
        &mut self,
        (name, name_span): (&str, Span),
        parameters: Option<Vec<Parameter>>,
        opening: OpeningTag,
    ) -> Option<Rc<Macro>> {
        let enclosing =
            Enclosing { is_directly_in_macro: opening.keyword == "macro", ..Enclosing::default() };
        let outside = std::mem::replace(&mut self.enclosing, enclosing);
        let statements = self.body(opening);
        self.enclosing = outside;
        let count = parameters.as_ref().map_or(0, Vec::len);
        let mut special = |name| self.bind_if_read(name).filter(|slot| *slot >= count);
        let caller_slot = special("caller");
        let varargs_slot = special("varargs");
        let kwargs_slot = special("kwargs");
        // The body of a `call` block runs where it is written.
        let kind = if opening.keyword == "macro" { ScopeKind::Callable } else { ScopeKind::Inline };
        let body = ScopedBody { scope: self.close_scope_as(kind).0, statements };
        let span = opening.span;
        let parameters = parameters?;
        Some(Rc::new(Macro {
            name: name.into(),
            parameters,
            body,
            caller_slot,
            varargs_slot,
            kwargs_slot,
            span,
            name_span,
        }))
    }

    fn call_block(&mut self, opening: OpeningTag) -> Option<StatementKind> {
        // The call expression belongs to the scope around the block, so it is parsed before the
        // block's parameters.
        let mut brackets = 0;
        while !self.peek().is_empty()
            && (brackets > 0 || self.token_index == 1 && self.peek() == "(")
        {
            brackets += i32::from(self.peek() == "(") - i32::from(self.peek() == ")");
            self.advance();
        }
        let has_parameters = self.token_index > 1;
        let call = self.parse_or_recover(Parser::opening_tag_expression);
        self.token_index = 1;
        self.open_scope();
        let parameters = if has_parameters {
            self.parse_or_recover(Parser::parameters)
        } else {
            Some(Vec::new())
        };
        let caller = self.macro_body(("caller", opening.span), parameters, opening);
        let mut call = call?;
        let arguments = match &mut call.kind {
            ExpressionKind::Call(_, arguments) => Some(arguments),
            ExpressionKind::PostfixChain(_, postfixes) => {
                match postfixes.last_mut().map(|last| &mut last.kind) {
                    Some(PostfixKind::Call(arguments) | PostfixKind::Method(arguments)) => {
                        Some(arguments)
                    }
                    _ => None,
                }
            }
            _ => None,
        };
        let Some(arguments) = arguments else {
            self.problems.push(Problem::new("expected the call of a macro", call.span));
            return None;
        };
        arguments.push(Argument::Caller(caller?));
        Some(StatementKind::Print(call))
    }

    fn block_statement(&mut self, opening: OpeningTag) -> Option<StatementKind> {
        let name = self.peek();
        let flags = self.parse_or_recover(|parser| {
            parser.expect_word("the name of the block")?;
            let flags = (parser.eat("scoped"), parser.eat("required"));
            parser.expect_end_of_opening_tag()?;
            Ok(flags)
        });
        let outside = std::mem::take(&mut self.enclosing);
        self.open_scope();
        let statements = self.body(opening);
        let body = ScopedBody { scope: self.close_detached_scope(), statements };
        self.enclosing = outside;
        if self.text_of(self.tokens[0]) == "endblock" {
            self.eat(name);
            self.parse_or_recover(|parser| parser.expect_end_of_tag());
        }
        let (is_scoped, is_required) = flags?;
        let is_whitespace = |statement: &Statement| match &statement.kind {
            StatementKind::Text(_, range) => self.source.text()[range.clone()].trim().is_empty(),
            _ => false,
        };
        if is_required && !body.statements.iter().all(is_whitespace) {
            self.problems.push(Problem::new("a required block must be empty", opening.span));
        }
        if self.blocks.iter().any(|block| *block.name == *name) {
            let message = format!("this template has two blocks `{name}`");
            self.problems.push(Problem::new(message, opening.span));
        }
        let block = Rc::new(Block { name: name.into(), is_scoped, is_required, body });
        self.blocks.push(block.clone());
        Some(StatementKind::Block(block))
    }

    /// Parses an optional `with context` or `without context`, and returns whether the context is
    /// passed.
    fn context_modifier(&mut self) -> Option<bool> {
        let word = self.peek();
        if !matches!(word, "with" | "without") || self.peek_at(1) != "context" {
            return None;
        }
        self.token_index += 2;
        Some(word == "with")
    }

    fn include_statement(&mut self) -> Result<Box<Include>> {
        let template = self.expression()?;
        if let Some(open) = self.scopes.open.last_mut() {
            open.assignments.last_include = self.tag.end;
        }
        let early = self.context_modifier();
        let ignore_missing = self.eat("ignore");
        if ignore_missing {
            self.expect("missing")?;
        }
        let with_context = early.or_else(|| self.context_modifier());
        self.expect_end_of_tag()?;
        Ok(Box::new(Include { template, ignore_missing, with_context }))
    }

    fn import_statement(&mut self) -> Result<StatementKind> {
        let template = self.expression()?;
        self.expect("as")?;
        let targets = vec![(None, self.name_target()?)];
        Ok(StatementKind::Import(Box::new(Import {
            template,
            targets,
            with_context: self.context_modifier(),
        })))
    }

    fn import_names_statement(&mut self) -> Result<StatementKind> {
        let template = self.expression()?;
        self.expect("import")?;
        let mut targets = Vec::new();
        let mut with_context = self.context_modifier();
        while with_context.is_none() && (!self.is_at_end() || self.is_jinja2) {
            let word = self.expect_word("a name")?;
            let access = self.access_path(word.start, word.start..word.end);
            if self.is_jinja2 && access.word.starts_with('_') {
                return Err(Problem::new(
                    "a name that starts with `_` is private",
                    access.word_span,
                ));
            }
            if !self.eat("as") {
                self.token_index -= 1;
            }
            targets.push((Some(access), self.name_target()?));
            let has_more = self.eat(",");
            with_context = self.context_modifier();
            if !has_more {
                break;
            }
        }
        Ok(StatementKind::Import(Box::new(Import { template, targets, with_context })))
    }

    /// Parses part of a tag with `read`. On a syntax error it records the error, restores the
    /// nesting depth and the open scopes, and returns `None`.
    pub(super) fn parse_or_recover<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Option<T> {
        let depth = self.depth;
        let scopes = self.open_scope_count();
        read(self).map_err(|problem| self.recover(problem, depth, scopes)).ok()
    }

    fn recover(&mut self, problem: Problem, depth: usize, scopes: usize) {
        self.problems.push(problem);
        self.depth = depth;
        while self.open_scope_count() > scopes {
            self.close_scope();
        }
    }

    /// Expects the end of an opening tag, which may have a trailing colon as in Python.
    pub(super) fn expect_end_of_opening_tag(&mut self) -> Result<()> {
        if self.peek_at(1).is_empty() {
            self.eat(":");
        }
        self.expect_end_of_tag()
    }

    pub(super) fn top_level(&mut self) -> Vec<Statement> {
        let mut statements = Vec::new();
        while let Some(word) = self.statements(&mut statements) {
            let message = format!("this `{word}` has no matching opening tag");
            self.problems.push(Problem::new(message, self.span_of(self.token())));
        }
        statements
    }

    /// Parses statements up to an `end…`, `else` or `elif` tag, and returns that keyword without
    /// consuming it. Returns `None` at the end of the template.
    fn statements(&mut self, statements: &mut Vec<Statement>) -> Option<&'a str> {
        loop {
            let probes_before = self.probe_count.get();
            let (kind, span) = match self.segments.next()? {
                Segment::Text(range) => {
                    let span = self.source.span(range.start, range.end);
                    (Some(StatementKind::Text(self.unit.clone(), range)), span)
                }
                Segment::TrimmedNewline(tag) => {
                    (Some(StatementKind::TrimmedNewline), self.source.span(tag.start, tag.end))
                }
                Segment::Print(tag, tokens) => {
                    self.start_tag(tokens, tag);
                    let expression = self.parse_or_recover(Parser::expression_to_end_of_tag);
                    (expression.map(|value| self.print_tag(value, statements)), self.tag_span())
                }
                Segment::Statement(tag, tokens) => {
                    self.start_tag(tokens, tag);
                    let word = self.peek();
                    if word.starts_with("end") || matches!(word, "else" | "elif") {
                        return Some(word);
                    }
                    let span = self.tag_span();
                    (self.statement(statements), span)
                }
            };
            let has_probe = self.probe_count.get() > probes_before;
            if let Some(kind) = kind {
                statements.push(Statement { kind, span, has_probe });
            }
        }
    }

    /// Parses a body up to its end tag or to one of the `continuations`, such as `else`. Returns
    /// the statements and the continuation that was found, the rest of whose tag is still to be
    /// parsed.
    pub(super) fn body_until(
        &mut self,
        opening: OpeningTag,
        continuations: &[&str],
    ) -> (Vec<Statement>, Option<&'a str>) {
        let mut statements = Vec::new();
        if let Err(problem) = self.limits.check_nesting(self.depth + 1, opening.span) {
            self.problems.push(problem);
            self.segments = Vec::new().into_iter();
        }
        self.depth += 1;
        let found = self.statements(&mut statements);
        self.depth -= 1;
        let word = opening.keyword;
        let Some(found) = found else {
            self.problems
                .push(Problem::new(format!("this `{word}` has no `end{word}`"), opening.span));
            return (statements, None);
        };
        let token = self.advance();
        if continuations.contains(&found) {
            return (statements, Some(found));
        }
        if found.strip_prefix("end") != Some(word) {
            let message = format!("expected `end{word}`, not `{found}`");
            let problem = Problem::new(message, self.span_of(token));
            self.problems.push(problem.note(format!("this `{word}` is still open"), opening.span));
        } else if word != "block" {
            self.parse_or_recover(|parser| parser.expect_end_of_closing_tag(word));
        }
        (statements, None)
    }

    fn expect_end_of_closing_tag(&self, word: &str) -> Result<()> {
        let help = format!("write `end{word}` alone");
        self.expect_end_of_tag().map_err(|problem| problem.help(help))
    }

    pub(super) fn body(&mut self, opening: OpeningTag) -> Vec<Statement> {
        self.body_until(opening, &[]).0
    }

    /// Parses a body, and then closes the innermost scope as the scope of that body.
    pub(super) fn scoped_body(&mut self, opening: OpeningTag) -> ScopedBody {
        let statements = self.body(opening);
        ScopedBody { scope: self.close_scope(), statements }
    }

    /// Parses a body that has its own scope in the dialect `jinja2`, but not in mist's dialect.
    pub(super) fn jinja2_scoped_body(&mut self, opening: OpeningTag) -> Vec<Statement> {
        if !self.is_jinja2 {
            return self.body(opening);
        }
        self.open_scope();
        let probes_before = self.probe_count.get();
        let kind = StatementKind::With(Vec::new(), self.scoped_body(opening));
        vec![Statement {
            kind,
            span: opening.span,
            has_probe: self.probe_count.get() > probes_before,
        }]
    }

    /// Parses the body after an `else` tag. Returns no statements if no such tag was `found`.
    pub(super) fn else_body(&mut self, opening: OpeningTag, found: Option<&str>) -> Vec<Statement> {
        if found.is_none() {
            return Vec::new();
        }
        self.parse_or_recover(|parser| match parser.peek() {
            "if" => parser.expect_end_of_tag().map_err(|problem| problem.help("write `elif`")),
            _ => parser.expect_end_of_opening_tag(),
        });
        if opening.keyword == "for" { self.jinja2_scoped_body(opening) } else { self.body(opening) }
    }
}
