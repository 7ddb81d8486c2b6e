//! Each kind of statement. One whose tag has a mistake is left out, but its body is still read.

use super::Parser;
use super::blocks::{Opening, Within};
use super::scopes::Targets;
use super::tree::{
    Action, Argument, Block, Expression, For, Form, Import, Include, Link, Macro, Parameter,
    Scoped, Statement, Step,
};
use mist_base::diagnostic::{Problem, Result, nearest};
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

impl Parser<'_> {
    /// `print` adds to `statements` itself, as it may stand for several.
    pub(super) fn statement(&mut self, statements: &mut Vec<Statement>) -> Option<Action> {
        let span = self.tag_span();
        let word = self.attempt(|parser| parser.word("a statement"))?;
        let opening = |word| Opening { word, span };
        match self.text_of(word) {
            "if" => Some(self.branches(opening("if"))),
            "for" => self.for_loop(opening("for")),
            "set" => self.set(opening("set")),
            "filter" => {
                let filters = self.attempt(Parser::filters);
                let body = self.inner_body(opening("filter"));
                Some(Action::Capture(None, filters?, body))
            }
            "with" => self.with(opening("with")),
            "autoescape" => {
                let mode = self.attempt(Parser::opening_expression);
                let body = self.inner_body(opening("autoescape"));
                Some(Action::Autoescape(mode?, body))
            }
            "macro" => self.macro_definition(opening("macro")),
            "call" => self.call(opening("call")),
            "block" => self.block(opening("block")),
            "print" => {
                while !self.is_at_end() {
                    let action = Action::Print(self.attempt(Parser::expression)?);
                    statements.push(Statement { action, span, has_probe: false });
                    if !self.eat(",") {
                        self.attempt(|parser| parser.end_of_tag())?;
                    }
                }
                None
            }
            name => self.attempt(|parser| parser.simple_statement(name)),
        }
    }

    /// One that has no body.
    fn simple_statement(&mut self, name: &str) -> Result<Action> {
        let at = self.span_of(self.tokens[0]);
        let action = match name {
            "do" => Action::Do(self.last_expression()?),
            "extends" => Action::Extends(self.expression()?),
            "include" => self.include()?,
            "import" => self.import()?,
            "from" => self.import_names()?,
            "break" | "continue" if !self.within.is_in_a_loop => {
                return Err(Problem::new(format!("`{name}` must be in a loop"), at));
            }
            "break" => Action::Break,
            "continue" => Action::Continue,
            "return" if !self.within.is_in_a_macro => {
                return Err(Problem::new("`return` must be in the body of a macro itself", at));
            }
            "return" => Action::Return(self.last_expression()?),
            _ => {
                let problem = Problem::new(format!("unknown statement `{name}`"), at);
                let known = [&STATEMENTS[..], &["elif", "else"]].concat();
                return Err(match (name, nearest(name, &known)) {
                    ("set_global", _) => problem.help("keep the value in a `namespace()`"),
                    (_, Some(near)) => problem.did_you_mean(name, near),
                    _ => problem,
                });
            }
        };
        self.end_of_tag()?;
        Ok(action)
    }

    pub(super) fn last_expression(&mut self) -> Result<Expression> {
        let expression = self.expressions(Parser::expression)?;
        self.end_of_tag()?;
        Ok(expression)
    }

    fn opening_expression(&mut self) -> Result<Expression> {
        let expression = self.expressions(Parser::expression)?;
        self.end_of_opening()?;
        Ok(expression)
    }

    fn branches(&mut self, opening: Opening) -> Action {
        let mut branches = Vec::new();
        loop {
            let condition = self.attempt(Parser::opening_expression);
            let (body, found) = self.body_until(opening, &["elif", "else"]);
            if let Some(condition) = condition {
                branches.push((condition, body));
            }
            if found != Some("elif") {
                return Action::If(branches, self.otherwise(opening, found));
            }
        }
    }

    fn for_loop(&mut self, opening: Opening) -> Option<Action> {
        let outside = self.within;
        self.within.is_anywhere_in_a_loop = true;
        // The list is read in the scope around the loop, so it goes before the targets.
        let targets = self.position;
        while !matches!(self.peek(), "in" | "") {
            self.advance();
        }
        let list = self.attempt(|parser| {
            parser.expect("in")?;
            parser.expressions(Parser::condition)
        });
        let rest = std::mem::replace(&mut self.position, targets);
        self.open_scope();
        self.bind("loop");
        let header = self.attempt(|parser| {
            let target = parser.targets(Targets::Names)?;
            parser.expect("in")?;
            parser.position = rest;
            let condition = if parser.eat("if") { Some(parser.expression()?) } else { None };
            let is_recursive = parser.eat("recursive");
            parser.end_of_opening()?;
            Ok((target, condition, is_recursive))
        });
        self.within.is_in_a_loop = true;
        let (statements, found) = self.body_until(opening, &["else"]);
        let body = Scoped { scope: self.close_scope(), statements };
        self.within = outside;
        let otherwise = self.otherwise(opening, found);
        let (target, condition, is_recursive) = header?;
        let list = list?;
        Some(Action::For(Rc::new(For { target, list, condition, is_recursive, body, otherwise })))
    }

    fn set(&mut self, opening: Opening) -> Option<Action> {
        let target = self.attempt(|parser| parser.targets(Targets::Any))?;
        if self.eat("=") {
            return Some(Action::Set(target, self.attempt(Parser::last_expression)?));
        }
        let filters = self.attempt(|parser| match parser.peek() {
            "|" => parser.expect("|").and_then(|()| parser.filters()),
            "" | ":" => parser.end_of_opening().map(|()| Vec::new()),
            _ => Err(parser.unexpected("`=`")),
        })?;
        Some(Action::Capture(Some(target), filters, self.inner_body(opening)))
    }

    fn filters(&mut self) -> Result<Vec<Link>> {
        let start = self.token().start;
        let mut filters = vec![self.filter(start)?];
        while self.eat("|") {
            filters.push(self.filter(start)?);
        }
        self.end_of_opening()?;
        Ok(filters)
    }

    fn with(&mut self, opening: Opening) -> Option<Action> {
        self.open_scope();
        let assignments = self.attempt(|parser| {
            let mut assignments = Vec::new();
            while !matches!(parser.peek(), "" | ":") {
                if !assignments.is_empty() {
                    parser.expect(",")?;
                }
                let target = parser.targets(Targets::Names)?;
                parser.expect("=")?;
                assignments.push((target, parser.expression()?));
            }
            parser.end_of_opening()?;
            Ok(assignments)
        });
        let body = self.scoped_body(opening);
        Some(Action::With(assignments?, body))
    }

    fn macro_definition(&mut self, opening: Opening) -> Option<Action> {
        let name = (self.peek(), self.span_of(self.token()));
        let slot = self.attempt(Parser::new_name);
        self.open_scope();
        let parameters = self.attempt(|parser| {
            let parameters = parser.parameters()?;
            parser.end_of_opening()?;
            Ok(parameters)
        });
        let definition = self.macro_body(name, parameters, opening);
        Some(Action::Macro(slot?, definition?))
    }

    fn parameters(&mut self) -> Result<Vec<Parameter>> {
        self.expect("(")?;
        let mut parameters: Vec<Parameter> = Vec::new();
        while self.has_next(parameters.len(), ")")? {
            let word = self.token();
            let at = self.span_of(word);
            if self.new_name()? != parameters.len() {
                return Err(Problem::new("two parameters have this name", at));
            }
            let miss = self.miss_of(word);
            let default = if self.eat("=") { Some(self.expression()?) } else { None };
            if default.is_none() && parameters.last().is_some_and(|last| last.default.is_some()) {
                let message = "this parameter needs a default, as the one before it has one";
                return Err(Problem::new(message, at));
            }
            parameters.push(Parameter { miss, default });
        }
        Ok(parameters)
    }

    /// Closes the scope that has the parameters.
    fn macro_body(
        &mut self,
        (name, name_at): (&str, Span),
        parameters: Option<Vec<Parameter>>,
        opening: Opening,
    ) -> Option<Rc<Macro>> {
        let within = Within { is_in_a_macro: opening.word == "macro", ..Within::default() };
        let outside = std::mem::replace(&mut self.within, within);
        let statements = self.body(opening);
        self.within = outside;
        let count = parameters.as_ref().map_or(0, Vec::len);
        let mut special = |name| self.bind_if_read(name).filter(|slot| *slot >= count);
        let caller = special("caller");
        let varargs = special("varargs");
        let kwargs = special("kwargs");
        let body = Scoped { scope: self.close_scope(), statements };
        let span = opening.span;
        let parameters = parameters?;
        Some(Rc::new(Macro {
            name: name.into(),
            parameters,
            body,
            caller,
            varargs,
            kwargs,
            span,
            name_at,
        }))
    }

    fn call(&mut self, opening: Opening) -> Option<Action> {
        // The call is read in the scope around the block, so it goes before the parameters.
        let mut brackets = 0;
        while !self.peek().is_empty() && (brackets > 0 || self.position == 1 && self.peek() == "(")
        {
            brackets += i32::from(self.peek() == "(") - i32::from(self.peek() == ")");
            self.advance();
        }
        let has_parameters = self.position > 1;
        let call = self.attempt(Parser::opening_expression);
        self.position = 1;
        self.open_scope();
        let parameters =
            if has_parameters { self.attempt(Parser::parameters) } else { Some(Vec::new()) };
        let caller = self.macro_body(("caller", opening.span), parameters, opening);
        let mut call = call?;
        let arguments = match &mut call.form {
            Form::Call(_, arguments) => Some(arguments),
            Form::Chain(_, links) => match links.last_mut().map(|last| &mut last.step) {
                Some(Step::Call(arguments) | Step::Method(arguments)) => Some(arguments),
                _ => None,
            },
            _ => None,
        };
        let Some(arguments) = arguments else {
            self.problems.push(Problem::new("expected the call of a macro", call.span));
            return None;
        };
        arguments.push(Argument::Caller(caller?));
        Some(Action::Print(call))
    }

    fn block(&mut self, opening: Opening) -> Option<Action> {
        let name = self.peek();
        let flags = self.attempt(|parser| {
            parser.word("the name of the block")?;
            let flags = (parser.eat("scoped"), parser.eat("required"));
            parser.end_of_opening()?;
            Ok(flags)
        });
        let outside = std::mem::take(&mut self.within);
        self.open_scope();
        let statements = self.body(opening);
        let body = Scoped { scope: self.close_detached_scope(), statements };
        self.within = outside;
        if self.text_of(self.tokens[0]) == "endblock" {
            self.eat(name);
            self.attempt(|parser| parser.end_of_tag());
        }
        let (is_scoped, is_required) = flags?;
        let is_blank = |statement: &Statement| match &statement.action {
            Action::Text(_, range) => self.source.text()[range.clone()].trim().is_empty(),
            _ => false,
        };
        if is_required && !body.statements.iter().all(is_blank) {
            self.problems.push(Problem::new("a required block must be empty", opening.span));
        }
        if self.blocks.iter().any(|block| *block.name == *name) {
            let message = format!("this template has two blocks `{name}`");
            self.problems.push(Problem::new(message, opening.span));
        }
        let block = Rc::new(Block { name: name.into(), is_scoped, is_required, body });
        self.blocks.push(block.clone());
        Some(Action::Block(block))
    }

    /// Reads `with context` or `without context`.
    fn context(&mut self) -> Option<bool> {
        let word = self.peek();
        if !matches!(word, "with" | "without") || self.peek_at(1) != "context" {
            return None;
        }
        self.position += 2;
        Some(word == "with")
    }

    fn include(&mut self) -> Result<Action> {
        let template = self.expression()?;
        let early = self.context();
        let is_optional = self.eat("ignore");
        if is_optional {
            self.expect("missing")?;
        }
        let has_context = early.or_else(|| self.context());
        Ok(Action::Include(Box::new(Include { template, is_optional, has_context })))
    }

    fn import(&mut self) -> Result<Action> {
        let template = self.expression()?;
        self.expect("as")?;
        let targets = vec![(None, self.new_target()?)];
        Ok(Action::Import(Box::new(Import { template, targets, has_context: self.context() })))
    }

    fn import_names(&mut self) -> Result<Action> {
        let template = self.expression()?;
        self.expect("import")?;
        let mut targets = Vec::new();
        let mut has_context = self.context();
        while has_context.is_none() && (!self.is_at_end() || self.is_jinja2) {
            let word = self.word("a name")?;
            let site = self.site(word.start, word.start..word.end);
            if self.is_jinja2 && site.word.starts_with('_') {
                return Err(Problem::new("a name that starts with `_` is private", site.at));
            }
            if !self.eat("as") {
                self.position -= 1;
            }
            targets.push((Some(site), self.new_target()?));
            let has_more = self.eat(",");
            has_context = self.context();
            if !has_more {
                break;
            }
        }
        Ok(Action::Import(Box::new(Import { template, targets, has_context })))
    }
}
