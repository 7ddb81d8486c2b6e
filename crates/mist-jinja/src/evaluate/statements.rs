//! Statements, apart from loops and those that bring in a template.

use super::frame::Frame;
use super::{Flow, Machine};
use crate::builtins::{Given, Host, Role};
use crate::runtime::{Builder, Escape, describe, refusal_of};
use crate::syntax::{Action, Expression, Form, Link, Scoped, Statement, Target};
use crate::value::{self, Flavour, Kind, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

impl<'r> Machine<'r> {
    pub(super) fn statements(
        &mut self,
        mut statements: &[Statement],
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        #[cfg(feature = "tool")]
        if self.run.is_watching {
            return self.watched_statements(statements, out);
        }
        while let [statement, rest @ ..] = statements {
            match self.statement(statement, out) {
                Ok(Flow::Next) => statements = rest,
                Ok(flow) => return Ok(flow),
                Err(problem) => return Err(problem.or_at(statement.span)),
            }
        }
        Ok(Flow::Next)
    }

    pub(super) fn statement(
        &mut self,
        statement: &Statement,
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        self.run.spend(1)?;
        let at = statement.span;
        match &statement.action {
            Action::Text(..) | Action::Print(_) | Action::Capture(None, ..)
                if self.run.rules.is_jinja2 && out.end.is_some() => {}
            Action::Text(unit, range) => out.push_literal(&unit.source, range, &self.chain)?,
            Action::Print(expression) => {
                let value = self.expression(expression)?;
                self.print(&value, at, out)?;
            }
            Action::If(branches, otherwise) => match self.branch(branches)? {
                Some(body) => return self.statements(body, out),
                None if otherwise.is_empty() => {}
                None => return self.statements(otherwise, out),
            },
            Action::For(node) => return self.for_loop(node, at, out),
            Action::Set(target, expression) => self.set(target, expression)?,
            _ => return self.rarer_statement(statement, out),
        }
        Ok(Flow::Next)
    }

    /// These are apart so that the common ones need little stack.
    fn rarer_statement(&mut self, statement: &Statement, out: &mut Builder<'r>) -> Result<Flow> {
        let at = statement.span;
        match &statement.action {
            Action::Do(expression) => drop(self.expression(expression)?),
            Action::Break => return Ok(Flow::Break),
            Action::Continue => return Ok(Flow::Continue),
            Action::Return(expression) => {
                self.returned = Some(self.expression(expression)?);
                return Ok(Flow::Return);
            }
            Action::Capture(target, filters, body) => {
                return self.capture(target.as_ref(), filters, body, at, out);
            }
            Action::With(assignments, body) => return self.with(assignments, body, out),
            Action::Autoescape(mode, body) => return self.autoescape(mode, body, out),
            Action::Macro(slot, definition) => {
                let closure = self.closure(definition, Some(definition.clone()));
                #[cfg(feature = "tool")]
                self.watch(definition.name_at, &closure);
                self.frame.set(*slot, closure);
            }
            Action::Block(block) => self.block_in_place(block, at, out)?,
            Action::Extends(name) => self.extend(name, at, out)?,
            Action::Include(include) => self.include(include, at, out)?,
            Action::Import(import) => self.import(import, at)?,
            Action::Text(..)
            | Action::Print(_)
            | Action::If(..)
            | Action::For(_)
            | Action::Set(..) => {
                return self.statement(statement, out);
            }
        }
        Ok(Flow::Next)
    }

    fn branch<'t>(
        &mut self,
        mut branches: &'t [(Expression, Vec<Statement>)],
    ) -> Result<Option<&'t Vec<Statement>>> {
        while let [(condition, body), rest @ ..] = branches {
            if self.holds(condition)? {
                return Ok(Some(body));
            }
            branches = rest;
        }
        Ok(None)
    }

    fn print(&mut self, value: &Value, tag: Span, out: &mut Builder<'r>) -> Result<()> {
        if let Escape::Off = self.run.escape.get() {
            return self.write(value, tag, out);
        }
        let is_escaped = !value.is_safe() && (value.as_str().is_some() || self.run.rules.is_jinja2);
        let escaped = match self.run.escape.get() {
            _ if !is_escaped => value.clone(),
            Escape::Json => {
                let filter = self.find(Role::Filter, "json")?;
                self.invoke(filter, Given { plain: vec![value.clone()], named: Vec::new() }, tag)?
            }
            _ => self.run.escaped(value)?,
        };
        self.write(&escaped, tag, out)
    }

    fn write(&self, value: &Value, tag: Span, out: &mut Builder<'r>) -> Result<()> {
        if !self.run.is_traced {
            return out.push_value(value);
        }
        let first = out.pieces();
        out.push_value(value)?;
        out.claim(first, tag, &self.chain);
        Ok(())
    }

    /// What a macro or a block has printed, which `autoescape` has seen already.
    pub(super) fn printed_text(&self, out: Builder) -> Value {
        match self.run.escape.get() {
            Escape::Off => out.finish(),
            _ => out.finish().in_form(value::Form::Safe),
        }
    }

    fn set(&mut self, target: &Target, expression: &Expression) -> Result<()> {
        let value = match &expression.form {
            Form::Choice(choice) => match self.chosen(choice)? {
                Some(chosen) => return self.set(target, chosen),
                None => Value::ABSENT,
            },
            Form::Operations(first, rest) if !matches!(target, Target::Several(..)) => {
                let mut value = self.expression(first)?;
                let mut operands = Vec::with_capacity(rest.len());
                for (_, operand) in rest {
                    operands.push(self.expression(operand)?);
                }
                // In `x = x ~ y`, nothing else then holds the text, and it can grow in place.
                if matches!(value.kind, Kind::Text(_) | Kind::List(_)) && !self.run.is_watching {
                    self.assign(target, Value::NULL)?;
                }
                for (position, operand) in operands.iter().enumerate() {
                    value = self.operate(rest[position].0, value, operand, expression.span)?;
                }
                value
            }
            _ => self.expression(expression)?,
        };
        self.assign(target, value)
    }

    pub(super) fn assign(&mut self, target: &Target, value: Value) -> Result<()> {
        match target {
            Target::Slot(slot, at) => {
                #[cfg(feature = "tool")]
                if self.run.is_watching {
                    self.run.record(*at, &value);
                }
                self.frame.set(*slot, value);
            }
            Target::Attribute(owner, name) => self.set_attribute(owner, name, value)?,
            Target::Several(targets, at) => {
                self.unpack(targets, &value).map_err(|problem| problem.or_at(*at))?;
            }
        }
        Ok(())
    }

    fn set_attribute(&mut self, owner: &Expression, name: &Value, value: Value) -> Result<()> {
        let namespace = self.expression(owner)?;
        match &namespace.kind {
            Kind::Table(table) if matches!(table.flavour(), Flavour::Namespace) => {
                self.run.insert(&namespace, table, name, value)
            }
            Kind::Undefined(_) => Err(self.run.undefined(&namespace)),
            _ => {
                let found = describe(&namespace);
                let message = format!("`set` can change a namespace, but not {found}");
                let help = "make one with `namespace(…)`, or change a table with `update(…)`";
                Err(Problem::new(message, owner.span).help(help))
            }
        }
    }

    fn unpack(&mut self, targets: &[Target], value: &Value) -> Result<()> {
        let can_unpack = !value.is_scalar() || self.run.rules.is_jinja2 && value.as_str().is_some();
        let items = if can_unpack { Some(self.run.iterate(value)?) } else { None };
        let Some(items) = items.as_ref().filter(|items| items.len() == targets.len()) else {
            self.run.check_defined(value)?;
            let found = items.map_or(describe(value), |items| items.len().to_string());
            let message = format!("this needs {} values, and gets {found}", targets.len());
            let problem = refusal_of(message, value);
            let help = "for a table's keys and values, write `for key, value in table | items`";
            return Err(if value.as_str().is_some() { problem.help(help) } else { problem });
        };
        self.run.spend(targets.len() / 2)?;
        let mut position = 0;
        while position < targets.len() {
            self.assign(&targets[position], items.get(position).unwrap_or(Value::ABSENT))?;
            position += 1;
        }
        Ok(())
    }

    /// A `set` or `filter` block. One that is left before its end has no text.
    fn capture(
        &mut self,
        target: Option<&Target>,
        filters: &[Link],
        body: &[Statement],
        tag: Span,
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        let mut text = Builder::new(self.run);
        let flow = self.statements(body, &mut text)?;
        if !matches!(flow, Flow::Next) {
            return Ok(flow);
        }
        let value = self.follow(self.printed_text(text), filters)?;
        match target {
            Some(target) => self.assign(target, value)?,
            None if self.run.rules.is_jinja2 => self.write(&value, tag, out)?,
            None => self.print(&value, tag, out)?,
        }
        Ok(Flow::Next)
    }

    fn with(
        &mut self,
        assignments: &[(Target, Expression)],
        body: &Scoped,
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        let outer = self.enter(Frame::within(&self.frame, &body.scope));
        // In Jinja2, no value sees the names that the same tag sets.
        let mut waiting = Vec::new();
        for (target, expression) in assignments {
            let value = self.expression(expression)?;
            if self.run.rules.is_jinja2 {
                waiting.push((target, value));
            } else {
                self.assign(target, value)?;
            }
        }
        for (target, value) in waiting {
            self.assign(target, value)?;
        }
        let flow = self.statements(&body.statements, out)?;
        self.frame = outer;
        Ok(flow)
    }

    fn autoescape(
        &mut self,
        mode: &Expression,
        body: &[Statement],
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        let value = self.expression(mode)?;
        let escape = match value.as_str().filter(|_| !self.run.rules.is_jinja2) {
            Some("html") => Escape::Html,
            Some("json") => Escape::Json,
            Some("none") => Escape::Off,
            Some(_) => {
                let message = r#"`autoescape` takes a boolean, "html", "json" or "none""#;
                return Err(Problem::new(message, mode.span));
            }
            None if value.is_true() => Escape::Html,
            None => Escape::Off,
        };
        let outer = self.run.escape.replace(escape);
        let flow = self.statements(body, out)?;
        self.run.escape.set(outer);
        Ok(flow)
    }
}
