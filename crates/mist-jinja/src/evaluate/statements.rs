//! Evaluates statements, except loops and those that use another template.

use super::evaluator::{Evaluator, StatementFlow};
use super::frame::Frame;
use crate::builtins::{CallArguments, CallHost, CallRole};
use crate::runtime::{AutoEscape, StringBuilder, describe, value_error};
use crate::syntax::{
    AssignTarget, Expression, ExpressionKind, Postfix, PostfixKind, ScopedBody, Statement,
    StatementKind,
};
use crate::value::{self, JinjaKind, JinjaValue, TableKind};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;

/// Whether `target` is like `items[next()].name`, whose owner must be evaluated only once.
fn has_computed_owner(target: &AssignTarget) -> bool {
    let AssignTarget::Attribute(owner, _) = target else { return false };
    let ExpressionKind::PostfixChain(_, postfixes) = &owner.kind else { return false };
    postfixes.iter().any(|postfix| !matches!(postfix.kind, PostfixKind::Attribute))
}

impl<'r> Evaluator<'r> {
    pub(super) fn statements(
        &mut self,
        mut statements: &[Statement],
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        #[cfg(feature = "tool")]
        if self.runtime.is_recording {
            return self.statements_with_recovery(statements, out);
        }
        while let [statement, rest @ ..] = statements {
            match self.statement(statement, out) {
                Ok(StatementFlow::Next) => statements = rest,
                Ok(flow) => return Ok(flow),
                Err(problem) => return Err(problem.or_span(statement.span)),
            }
        }
        Ok(StatementFlow::Next)
    }

    pub(super) fn statement(
        &mut self,
        statement: &Statement,
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        self.runtime.spend(1)?;
        let at = statement.span;
        match &statement.kind {
            StatementKind::Text(..)
            | StatementKind::Print(_)
            | StatementKind::Capture(None, ..)
                if self.runtime.rules.is_jinja2 && out.extends_offset.is_some() => {}
            StatementKind::Text(unit, range) => {
                out.push_literal(&unit.source, range, &self.call_chain)?
            }
            StatementKind::Print(expression) => {
                let value = self.expression(expression)?;
                self.print(&value, at, out)?;
            }
            StatementKind::If(branches, else_body) => match self.choose_branch(branches)? {
                Some(body) => return self.statements(body, out),
                None if else_body.is_empty() => {}
                None => return self.statements(else_body, out),
            },
            StatementKind::For(node) => return self.for_loop(node, at, out),
            StatementKind::Set(target, expression) => self.set_statement(target, expression)?,
            _ => return self.uncommon_statement(statement, out),
        }
        Ok(StatementFlow::Next)
    }

    /// Evaluates the less common statements. They have their own function so that the common ones
    /// need little stack.
    fn uncommon_statement(
        &mut self,
        statement: &Statement,
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        let at = statement.span;
        match &statement.kind {
            StatementKind::Do(expression) => drop(self.expression(expression)?),
            StatementKind::TrimmedNewline => self.mistakes().watch_line_end(out, at),
            StatementKind::Break => return Ok(StatementFlow::Break),
            StatementKind::Continue => return Ok(StatementFlow::Continue),
            StatementKind::Return(expression) => {
                self.return_value = Some(self.expression(expression)?);
                return Ok(StatementFlow::Return);
            }
            StatementKind::Capture(target, filters, body) => {
                return self.capture_block(target.as_ref(), filters, body, at, out);
            }
            StatementKind::With(assignments, body) => {
                return self.with_block(assignments, body, out);
            }
            StatementKind::Autoescape(mode, body) => return self.autoescape_block(mode, body, out),
            StatementKind::Macro(slot, definition) => {
                let closure = self.make_closure(definition, Some(definition.clone()));
                #[cfg(feature = "tool")]
                self.record_if_enabled(definition.name_span, &closure);
                self.frame.set(*slot, closure);
            }
            StatementKind::Block(block) => self.block_statement(block, at, out)?,
            StatementKind::Extends(name) => self.extends_statement(name, at, out)?,
            StatementKind::Include(include) => self.include(include, at, out)?,
            StatementKind::Indented(tag) => self.indented_tag(tag, at, out)?,
            StatementKind::Import(import) => self.import(import, at)?,
            StatementKind::Text(..)
            | StatementKind::Print(_)
            | StatementKind::If(..)
            | StatementKind::For(_)
            | StatementKind::Set(..) => {
                return self.statement(statement, out);
            }
        }
        Ok(StatementFlow::Next)
    }

    /// Returns the body of the first `if` or `elif` whose condition is true.
    fn choose_branch<'t>(
        &mut self,
        mut branches: &'t [(Expression, Vec<Statement>)],
    ) -> Result<Option<&'t Vec<Statement>>> {
        while let [(condition, body), rest @ ..] = branches {
            if self.evaluate_condition(condition)? {
                return Ok(Some(body));
            }
            branches = rest;
        }
        Ok(None)
    }

    fn print(&mut self, value: &JinjaValue, tag: Span, out: &mut StringBuilder<'r>) -> Result<()> {
        if let AutoEscape::Off = self.runtime.auto_escape.get() {
            return self.write_unescaped(value, tag, out);
        }
        let escaped = self.auto_escaped(value.clone(), tag)?;
        self.write_unescaped(&escaped, tag, out)
    }

    /// Escapes a value that `tag` prints, as the enclosing `autoescape` block says.
    pub(super) fn auto_escaped(&mut self, value: JinjaValue, tag: Span) -> Result<JinjaValue> {
        let needs_escaping = || {
            !value.is_safe()
                && value.module_text().is_none()
                && (value.as_str().is_some() || self.runtime.rules.is_jinja2)
        };
        match self.runtime.auto_escape.get() {
            AutoEscape::Json if needs_escaping() => {
                let filter = self.resolve(CallRole::Filter, "json")?;
                let arguments = CallArguments { positional: vec![value], named: Vec::new() };
                self.invoke(filter, arguments, tag)
            }
            AutoEscape::Html if needs_escaping() => self.runtime.escape_html(&value),
            _ => Ok(value),
        }
    }

    fn write_unescaped(
        &self,
        value: &JinjaValue,
        tag: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        if !self.runtime.is_traced {
            return out.push_value(value);
        }
        let first = out.mark_count();
        out.push_value(value)?;
        out.attribute_marks_to_tag(first, tag, &self.call_chain);
        Ok(())
    }

    /// Turns the output of a macro or block into a string value. Under `autoescape` it is marked as
    /// safe, since it has been escaped already.
    pub(super) fn finish_captured_output(&self, mut out: StringBuilder) -> JinjaValue {
        if out.watched_line_end.is_some() {
            self.mistakes().check_line_end(&mut out);
        }
        match self.runtime.auto_escape.get() {
            AutoEscape::Off => out.finish(),
            _ => out.finish().with_form(value::StringForm::Safe),
        }
    }

    fn set_statement(&mut self, target: &AssignTarget, expression: &Expression) -> Result<()> {
        let value = match &expression.kind {
            ExpressionKind::Conditional(conditional) => {
                match self.chosen_expression(conditional)? {
                    Some(chosen) => return self.set_statement(target, chosen),
                    None => JinjaValue::OMITTED,
                }
            }
            ExpressionKind::Operations(first, rest)
                if !matches!(target, AssignTarget::Tuple(..)) =>
            {
                let mut value = self.expression(first)?;
                let mut operands = Vec::with_capacity(rest.len());
                for (_, operand) in rest {
                    operands.push(self.expression(operand)?);
                }
                if let AssignTarget::Item(item) = target {
                    return self.set_item_to_operations(
                        item,
                        value,
                        rest,
                        &operands,
                        expression.span,
                    );
                }
                // In `x = x ~ y`, clearing `x` first leaves the string with one owner, so that it
                // can grow in place.
                if matches!(value.kind, JinjaKind::String(_) | JinjaKind::List(_))
                    && !self.runtime.is_recording
                    && !has_computed_owner(target)
                {
                    self.assign(target, JinjaValue::NULL)?;
                }
                for (index, operand) in operands.iter().enumerate() {
                    value = self.apply_operator(rest[index].0, value, operand, expression.span)?;
                }
                value
            }
            _ => self.expression(expression)?,
        };
        self.assign(target, value)
    }

    pub(super) fn assign(&mut self, target: &AssignTarget, value: JinjaValue) -> Result<()> {
        match target {
            AssignTarget::Slot(slot, at) => {
                #[cfg(feature = "tool")]
                if self.runtime.is_recording {
                    self.runtime.record_binding(*at, &value);
                }
                self.frame.set(*slot, value);
            }
            AssignTarget::Attribute(owner, name) => self.set_attribute(owner, name, value)?,
            AssignTarget::Item(item) => {
                self.evaluate_item_target(item)?.set(value, self.runtime)?
            }
            AssignTarget::Tuple(targets, at) => {
                self.unpack(targets, &value).map_err(|problem| problem.or_span(*at))?;
            }
        }
        Ok(())
    }

    fn set_attribute(
        &mut self,
        owner: &Expression,
        name: &JinjaValue,
        value: JinjaValue,
    ) -> Result<()> {
        let namespace = self.expression(owner)?;
        match &namespace.kind {
            JinjaKind::Table(table) if matches!(table.kind(), TableKind::Namespace) => {
                self.runtime.insert_entry(&namespace, table, name, value)
            }
            JinjaKind::Undefined(_) => Err(self.runtime.undefined_error(&namespace)),
            _ => {
                let found = describe(&namespace);
                let message = format!("`set` can change a namespace, but not {found}");
                let help =
                    "make one with `namespace(…)`, or change a table with `set table[key] = value`";
                Err(Problem::new(message, owner.span).help(help))
            }
        }
    }

    /// Assigns the items of `value` to a tuple of targets, as in `for key, value in pairs`.
    fn unpack(&mut self, targets: &[AssignTarget], value: &JinjaValue) -> Result<()> {
        let can_unpack =
            !value.is_scalar() || self.runtime.rules.is_jinja2 && value.as_str().is_some();
        let items = if can_unpack { Some(self.runtime.iterate(value)?) } else { None };
        let Some(items) = items.as_ref().filter(|items| items.len() == targets.len()) else {
            self.runtime.check_defined(value)?;
            let found = items.map_or(describe(value), |items| items.len().to_string());
            let message = format!("expected {} values to unpack, not {found}", targets.len());
            let problem = value_error(message, value);
            let help = "for a table's keys and values, write `for key, value in table | items`";
            return Err(if value.as_str().is_some() { problem.help(help) } else { problem });
        };
        self.runtime.spend(targets.len() / 2)?;
        let mut index = 0;
        while index < targets.len() {
            let item = items.get(index).unwrap_or(JinjaValue::OMITTED);
            self.assign(&targets[index], self.runtime.part_of(item, value.span))?;
            index += 1;
        }
        Ok(())
    }

    /// Evaluates a `set` or `filter` block. If `break`, `continue` or `return` leaves the block
    /// early, its text is dropped.
    fn capture_block(
        &mut self,
        target: Option<&AssignTarget>,
        filters: &[Postfix],
        body: &[Statement],
        tag: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        let mut text = StringBuilder::new(self.runtime);
        let flow = self.statements(body, &mut text)?;
        if !matches!(flow, StatementFlow::Next) {
            return Ok(flow);
        }
        let has_filter = |name: &str| filters.iter().any(|filter| *filter.access.word == *name);
        let indents_lines =
            has_filter("indent") && !has_filter("trim") && text.as_str().ends_with('\n');
        let value = self.apply_postfixes(self.finish_captured_output(text), filters)?;
        match target {
            Some(target) => self.assign(target, value)?,
            None if self.runtime.rules.is_jinja2 => self.write_unescaped(&value, tag, out)?,
            None => self.print(&value, tag, out)?,
        }
        if indents_lines && target.is_none() && !out.as_str().ends_with('\n') {
            out.indented_block_end = Some(out.len());
        }
        Ok(StatementFlow::Next)
    }

    fn with_block(
        &mut self,
        assignments: &[(AssignTarget, Expression)],
        body: &ScopedBody,
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        let outer = self.enter_frame(Frame::child_of(&self.frame, &body.scope));
        // In Jinja2, the values of a `with` tag cannot see the variables that the same tag sets.
        let mut deferred = Vec::new();
        for (target, expression) in assignments {
            let value = self.expression(expression)?;
            if self.runtime.rules.is_jinja2 {
                deferred.push((target, value));
            } else {
                self.assign(target, value)?;
            }
        }
        for (target, value) in deferred {
            self.assign(target, value)?;
        }
        let flow = self.statements(&body.statements, out)?;
        self.frame = outer;
        Ok(flow)
    }

    fn autoescape_block(
        &mut self,
        mode: &Expression,
        body: &[Statement],
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        let value = self.expression(mode)?;
        let auto_escape = match value.as_str().filter(|_| !self.runtime.rules.is_jinja2) {
            Some("html") => AutoEscape::Html,
            Some("json") => AutoEscape::Json,
            Some("none") => AutoEscape::Off,
            Some(_) => {
                let message = r#"`autoescape` takes a boolean, "html", "json" or "none""#;
                return Err(Problem::new(message, mode.span));
            }
            None if value.is_truthy() => AutoEscape::Html,
            None => AutoEscape::Off,
        };
        let outer = self.runtime.auto_escape.replace(auto_escape);
        let flow = self.statements(body, out)?;
        self.runtime.auto_escape.set(outer);
        Ok(flow)
    }
}
