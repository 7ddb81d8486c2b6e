//! Evaluation for an editor. It records the values of variables and continues after errors. To get
//! completions, the editor puts a special word, the probe, at the cursor, and the run records the
//! names that are valid there.

use super::evaluator::{Evaluator, StatementFlow};
use super::frame::Frame;
use crate::builtins::{CallHost, CallRole, KeyArgumentKind, key_argument};
use crate::runtime::StringBuilder;
use crate::syntax::{
    ExpressionKind, Parameter, Postfix, PostfixKind, ScopedBody, Statement, StatementKind, Variable,
};
use crate::value::JinjaValue;
use mist_base::diagnostic::{DiagnosticKind, Result};
use mist_base::language::COMPLETION_PROBE;
use mist_base::span::Span;

const MAX_PROBED_ITEMS: usize = 200;

impl<'r> Evaluator<'r> {
    pub(super) fn record_if_enabled(&self, at: Span, value: &JinjaValue) {
        if self.runtime.is_recording {
            self.runtime.record_value(at, value);
        }
    }

    /// Records the value of a variable. If the variable is the probe, records the visible names
    /// instead and returns true, so that the run goes on.
    pub(super) fn record_variable(&mut self, name: &Variable, value: JinjaValue) -> JinjaValue {
        if *name.access.word != *COMPLETION_PROBE {
            self.runtime.record_value(name.access.word_span, &value);
            return value;
        }
        self.record_names_at_probe();
        JinjaValue::bool(true)
    }

    fn record_names_at_probe(&mut self) {
        let visible = self.visible_variables();
        let macros = self
            .environment
            .prelude
            .clone()
            .map_or(Vec::new(), |prelude| prelude.body.scope.names.clone());
        for (slot, name) in macros.iter().enumerate() {
            if let (Ok(Some(value)), Some(table)) = (
                self.prelude_macro_at_slot(slot),
                visible.as_table().filter(|table| table.field(name).is_none()),
            ) {
                table.make_mutable().set_field(&JinjaValue::from_str(name), value);
            }
        }
        self.runtime.record_fields(&visible);
    }

    pub(super) fn record_callee(
        &mut self,
        name: &Variable,
        own: Option<&JinjaValue>,
    ) -> Result<()> {
        match (own, self.find_callable(CallRole::Function, &name.access.word)) {
            _ if *name.access.word == *COMPLETION_PROBE => self.record_names_at_probe(),
            (Some(own), _) => self.runtime.record_value(name.access.word_span, own),
            (None, Some(callable_id)) => {
                self.record_prelude_callee(callable_id, name.access.word_span)?
            }
            (None, None) => {}
        }
        Ok(())
    }

    /// If a filter, test or function is a macro of the prelude, records that macro as the value at
    /// `at`.
    pub(super) fn record_prelude_callee(&mut self, callable_id: usize, at: Span) -> Result<()> {
        if let Some(own) = self.prelude_override(&self.environment.callables.get(callable_id))? {
            self.runtime.record_value(at, &own);
        }
        Ok(())
    }

    pub(super) fn record_parameter(&self, parameter: &Parameter, slot: usize) {
        if let (Some(access), Some(value)) = (&parameter.failed_lookup.access, self.frame.get(slot))
        {
            self.runtime.record_binding(access.word_span, &value);
        }
    }

    /// If `postfix` may read the watched key from `owner` or its items, records the tables that it
    /// reads from.
    pub(super) fn record_lookup(&self, owner: &JinjaValue, postfix: &Postfix) -> Result<()> {
        let Some(watched) = self.runtime.recording.borrow().watched_key() else { return Ok(()) };
        let at = postfix.access.word_span;
        let Some((argument, kind)) = key_argument(postfix) else {
            if matches!(postfix.kind, PostfixKind::Attribute) && *postfix.access.word == *watched {
                self.runtime.record_table(at, owner);
            }
            return Ok(());
        };
        // The paths from an item to the tables that have the watched key.
        let mut paths_to_tables = vec![Vec::new()];
        if let (ExpressionKind::Constant(text), KeyArgumentKind::AttributeOfItems) =
            (&argument.kind, kind)
        {
            let paths = text.str_or_empty().split(',').map(|path| path.trim().split('.'));
            let with_key = paths.filter(|path| path.clone().any(|part| part == &*watched));
            paths_to_tables =
                with_key.map(|path| path.take_while(|part| *part != &*watched).collect()).collect();
        }
        let items = match kind {
            KeyArgumentKind::Key => vec![owner.clone()],
            _ if paths_to_tables.is_empty() => Vec::new(),
            _ => owner.as_list().map_or(Vec::new(), |list| list.to_vec()),
        };
        for path in &paths_to_tables {
            for mut table in items.iter().cloned() {
                for part in path {
                    table =
                        self.runtime.follow_path_segment(&table, part)?.unwrap_or(JinjaValue::NULL);
                }
                self.runtime.record_table(at, &table);
            }
        }
        Ok(())
    }

    /// Records the completions for a probe that follows `owner`. For an attribute these are the
    /// fields of `owner`. For a filter they are the fields of its items, or of what the filter's
    /// argument selects in them.
    pub(super) fn record_fields_at_probe(
        &mut self,
        owner: JinjaValue,
        postfix: &Postfix,
    ) -> Result<JinjaValue> {
        let PostfixKind::Filter(arguments) = &postfix.kind else {
            self.runtime.record_fields(&owner);
            return Ok(owner);
        };
        let path = self.evaluate_arguments(None, arguments)?.positional.pop();
        let items = self.runtime.iterate(&owner)?;
        for item in (0..MAX_PROBED_ITEMS).map_while(|index| items.get(index)) {
            let reached = match &path {
                Some(path) => self.runtime.follow_path(&item, path)?,
                None => Some(item),
            };
            self.runtime.record_fields(&reached.unwrap_or(JinjaValue::OMITTED));
        }
        Ok(owner)
    }

    /// Evaluates statements, and skips those that fail, unless they exceed a limit.
    pub(super) fn statements_with_recovery(
        &mut self,
        statements: &[Statement],
        out: &mut StringBuilder<'r>,
    ) -> Result<StatementFlow> {
        for statement in statements {
            let frame = self.frame.clone();
            let depth = self.call_depth;
            let flow = match self.statement(statement, out) {
                Ok(flow) => flow,
                Err(problem) if problem.kind() == Some(DiagnosticKind::Limit) => {
                    return Err(problem);
                }
                Err(_) => {
                    // A cancelled run must not continue, and this check fails for one.
                    self.runtime.check_limits()?;
                    self.frame = frame;
                    self.call_depth = depth;
                    StatementFlow::Next
                }
            };
            if statement.has_probe && !self.runtime.recording.borrow().has_reached_probe() {
                self.force_probe(statement, out)?;
            }
            if !matches!(flow, StatementFlow::Next) {
                return Ok(flow);
            }
        }
        Ok(StatementFlow::Next)
    }

    /// Runs the part of `statement` that contains the probe, which normal evaluation has skipped,
    /// such as a branch that was not taken.
    fn force_probe(&mut self, statement: &Statement, out: &mut StringBuilder<'r>) -> Result<()> {
        let has_probe = |body: &[Statement]| body.iter().any(|inner| inner.has_probe);
        let was_forcing =
            std::mem::replace(&mut self.runtime.recording.borrow_mut().is_in_skipped_code, true);
        match &statement.kind {
            StatementKind::If(branches, else_body) => {
                let mut bodies = branches.iter().map(|(_, body)| body).chain([else_body]);
                match bodies.find(|body| has_probe(body)) {
                    Some(body) => _ = self.statements(body, out)?,
                    None => {
                        _ = branches
                            .iter()
                            .any(|(condition, _)| self.evaluate_condition(condition).is_err())
                    }
                }
            }
            StatementKind::For(node) if has_probe(&node.else_body) => {
                _ = self.statements(&node.else_body, out)?
            }
            StatementKind::For(node) => self.force_probe_in_scope(&node.body, out)?,
            StatementKind::Macro(_, definition) => {
                self.force_probe_in_scope(&definition.body, out)?
            }
            StatementKind::With(_, body) => self.force_probe_in_scope(body, out)?,
            _ => {}
        }
        self.runtime.recording.borrow_mut().is_in_skipped_code = was_forcing;
        Ok(())
    }

    /// Runs a body that contains the probe, with all variables of its scope visible but undefined.
    fn force_probe_in_scope(
        &mut self,
        body: &ScopedBody,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        let frame = Frame::child_of(&self.frame, &body.scope);
        for slot in 0..body.scope.names.len() {
            frame.set(slot, JinjaValue::not_found());
        }
        let outer = self.enter_frame(frame);
        self.statements(&body.statements, out)?;
        self.frame = outer;
        self.return_value = None;
        Ok(())
    }
}
