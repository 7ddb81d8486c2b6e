//! A run for an editor: it notes the values of names, goes on after a mistake, and tells what
//! could stand where the editor has put its probe.

use super::frame::Frame;
use super::{Flow, Machine};
use crate::builtins::{Host, Role};
use crate::runtime::Builder;
use crate::syntax::{Action, Link, Name, Parameter, Scoped, Statement, Step};
use crate::value::Value;
use mist_base::diagnostic::{DiagnosticKind, Result};
use mist_base::language::PROBE;
use mist_base::span::Span;

const MOST_ITEMS: usize = 200;

impl<'r> Machine<'r> {
    pub(super) fn watch(&self, at: Span, value: &Value) {
        if self.run.is_watching {
            self.run.record(at, value);
        }
    }

    /// The probe counts as true, so that the run goes on.
    pub(super) fn watch_name(&mut self, name: &Name, value: Value) -> Value {
        if *name.site.word != *PROBE {
            self.run.record(name.site.at, &value);
            return value;
        }
        self.probe_names();
        Value::bool(true)
    }

    fn probe_names(&mut self) {
        let visible = self.visible();
        let macros = self
            .engine
            .prelude
            .clone()
            .map_or(Vec::new(), |prelude| prelude.body.scope.names.clone());
        for (slot, name) in macros.iter().enumerate() {
            if let (Ok(Some(value)), Some(table)) = (
                self.prelude_value(slot),
                visible.as_table().filter(|table| table.field(name).is_none()),
            ) {
                table.changeable().set_field(&Value::text(name), value);
            }
        }
        self.run.record_fields(&visible);
    }

    pub(super) fn watch_call(&mut self, name: &Name, own: Option<&Value>) -> Result<()> {
        match (own, self.lookup(Role::Function, &name.site.word)) {
            _ if *name.site.word == *PROBE => self.probe_names(),
            (Some(own), _) => self.run.record(name.site.at, own),
            (None, Some(meaning)) => self.watch_meaning(meaning, name.site.at)?,
            (None, None) => {}
        }
        Ok(())
    }

    /// Notes a filter, a test or a function that is a macro of the prelude.
    pub(super) fn watch_meaning(&mut self, meaning: usize, at: Span) -> Result<()> {
        if let Some(own) = self.prelude_meaning(&self.engine.meanings.get(meaning))? {
            self.run.record(at, &own);
        }
        Ok(())
    }

    pub(super) fn watch_parameter(&self, parameter: &Parameter, slot: usize) {
        if let (Some(site), Some(value)) = (&parameter.miss.site, self.frame.get(slot)) {
            self.run.record(site.at, &value);
        }
    }

    /// As an attribute, the probe asks for the fields of `owner`. As a filter, it asks for those of
    /// the items, or of what the path that is its argument leads to in them.
    pub(super) fn probe(&mut self, owner: Value, link: &Link) -> Result<Value> {
        let Step::Filter(arguments) = &link.step else {
            self.run.record_fields(&owner);
            return Ok(owner);
        };
        let path = self.given(None, arguments)?.plain.pop();
        let items = self.run.iterate(&owner)?;
        for item in (0..MOST_ITEMS).map_while(|position| items.get(position)) {
            let reached = match &path {
                Some(path) => self.run.follow(&item, path)?,
                None => Some(item),
            };
            self.run.record_fields(&reached.unwrap_or(Value::ABSENT));
        }
        Ok(owner)
    }

    pub(super) fn watched_statements(
        &mut self,
        statements: &[Statement],
        out: &mut Builder<'r>,
    ) -> Result<Flow> {
        for statement in statements {
            let frame = self.frame.clone();
            let depth = self.depth;
            let flow = match self.statement(statement, out) {
                Ok(flow) => flow,
                Err(problem) if problem.kind() == Some(DiagnosticKind::Limit) => {
                    return Err(problem);
                }
                Err(_) => {
                    // This ends a run that was cancelled.
                    self.run.check()?;
                    self.frame = frame;
                    self.depth = depth;
                    Flow::Next
                }
            };
            if statement.has_probe && !self.run.recording.borrow().has_met_probe() {
                self.force(statement, out)?;
            }
            if !matches!(flow, Flow::Next) {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    /// Runs the part of `statement` that has the probe, as the run has passed it by.
    fn force(&mut self, statement: &Statement, out: &mut Builder<'r>) -> Result<()> {
        let has_probe = |body: &[Statement]| body.iter().any(|inner| inner.has_probe);
        let was_forcing = std::mem::replace(&mut self.run.recording.borrow_mut().is_forcing, true);
        match &statement.action {
            Action::If(branches, otherwise) => {
                let mut bodies = branches.iter().map(|(_, body)| body).chain([otherwise]);
                match bodies.find(|body| has_probe(body)) {
                    Some(body) => _ = self.statements(body, out)?,
                    None => {
                        _ = branches.iter().any(|(condition, _)| self.holds(condition).is_err())
                    }
                }
            }
            Action::For(node) if has_probe(&node.otherwise) => {
                _ = self.statements(&node.otherwise, out)?
            }
            Action::For(node) => self.force_scope(&node.body, out)?,
            Action::Macro(_, definition) => self.force_scope(&definition.body, out)?,
            Action::With(_, body) => self.force_scope(body, out)?,
            _ => {}
        }
        self.run.recording.borrow_mut().is_forcing = was_forcing;
        Ok(())
    }

    /// Its names are there, but have no values.
    fn force_scope(&mut self, body: &Scoped, out: &mut Builder<'r>) -> Result<()> {
        let frame = Frame::within(&self.frame, &body.scope);
        for slot in 0..body.scope.names.len() {
            frame.set(slot, Value::missing());
        }
        let outer = self.enter(frame);
        self.statements(&body.statements, out)?;
        self.frame = outer;
        self.returned = None;
        Ok(())
    }
}
