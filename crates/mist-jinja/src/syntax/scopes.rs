//! Resolves variables to slots, and parses assignment targets. A variable is resolved when its
//! scope closes, because a macro may read a variable that is set after the macro's definition.

use super::lexer::Token;
use super::loop_assignments::{EndedScope, ScopeKind};
use super::parser::{OpenScope, Parser};
use super::tree::{AssignTarget, Expression, LoopAssignment, Scope, Variable};
use crate::value::FailedLookup;
use mist_base::diagnostic::{Problem, Result};
use mist_base::value::Map;
use std::rc::Rc;

const RESERVED_NAMES: [&str; 8] =
    ["true", "True", "false", "False", "none", "None", "loop", "self"];

/// Which kinds of assignment target a statement accepts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum AllowedTargets {
    Names,
    /// Names, attributes of a namespace such as `ns.count`, and items such as `table[key]`.
    NamesAndParts,
}

impl Parser<'_> {
    pub(super) fn read_count(&self) -> usize {
        self.scopes.reads.len()
    }

    pub(super) fn open_scope(&mut self) {
        self.open_scope_at(self.read_count());
    }

    /// Opens a scope that also covers the variable uses from index `first_read` on. A comprehension
    /// needs this, since it is recognized only after its item has been parsed.
    pub(super) fn open_scope_at(&mut self, first_read: usize) {
        let assignments = Default::default();
        self.scopes.open.push(OpenScope { bound: Map::default(), first_read, assignments });
    }

    pub(super) fn open_scope_count(&self) -> usize {
        self.scopes.open.len()
    }

    /// Closes the innermost scope, which runs once where it is written.
    pub(super) fn close_scope(&mut self) -> Rc<Scope> {
        self.close_scope_as(ScopeKind::Inline).0
    }

    /// Closes the innermost scope, and gives each variable use within it its slot in that scope.
    /// For a loop, also returns the variables that its body assigns.
    pub(super) fn close_scope_as(
        &mut self,
        kind: ScopeKind,
    ) -> (Rc<Scope>, Vec<Rc<LoopAssignment>>) {
        let mut scope = Scope::default();
        let mut assignments = Vec::new();
        if let Some(open) = self.scopes.open.pop() {
            let reads = &self.scopes.reads[open.first_read..];
            let ended = EndedScope { bound: &open.bound, reads, kind, end: self.tag.end };
            let outer = self.scopes.open.last_mut().map(|outer| &mut outer.assignments);
            assignments = open.assignments.finish(&ended, outer);
            for name in reads {
                name.slots.borrow_mut().push(open.bound.index_of(&name.access.word));
            }
            for name in open.bound.keys() {
                scope.names.push(name.into());
            }
            if let (Some(first), Some(last)) = (reads.first(), reads.last()) {
                let range = first.access.range.start..last.access.range.end;
                let names = scope.names.iter().map(|name| (name.clone(), range.clone()));
                self.unit.bound_names.borrow_mut().extend(names);
            }
        }
        (Rc::new(scope), assignments)
    }

    /// Closes the scope of a `block`. A block may run in another template, so the variables that it
    /// does not bind get no outer slots and are looked up by name.
    pub(super) fn close_detached_scope(&mut self) -> Rc<Scope> {
        let first_read = self.scopes.open.last().map_or(0, |open| open.first_read);
        let (scope, _) = self.close_scope_as(ScopeKind::Callable);
        self.scopes.reads.truncate(first_read);
        scope
    }

    /// Binds `name` in the innermost scope unless it is bound there already, and returns its slot.
    pub(super) fn bind(&mut self, name: &str) -> usize {
        let at = self.tag_span();
        let Some(open) = self.scopes.open.last_mut() else { return 0 };
        open.bound.index_of(name).unwrap_or_else(|| open.bound.push(name.into(), at, ()))
    }

    /// Records that a `set` statement, which ends with the current tag, assigns to `target`.
    pub(super) fn record_assignment(&mut self, target: &AssignTarget) {
        match (target, self.scopes.open.last_mut()) {
            (AssignTarget::Slot(slot, at), Some(open)) => {
                open.assignments.add(open.bound.key(*slot).0, *at, self.tag.end);
            }
            (AssignTarget::Tuple(targets, _), _) => {
                targets.iter().for_each(|target| self.record_assignment(target));
            }
            _ => {}
        }
    }

    /// Parses with `parse` the value of a target that has just been bound. `known_count` is how
    /// many variables the innermost scope had before that target.
    pub(super) fn value_of_target(
        &mut self,
        known_count: usize,
        parse: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        let start = self.token().start;
        let value = parse(self)?;
        if let Some(open) = self.scopes.open.last() {
            let new = open.bound.entries().iter().skip(known_count);
            let unset = new.map(|entry| ((*entry.key).into(), start..self.previous_end()));
            self.unit.unset_names.borrow_mut().extend(unset);
        }
        Ok(value)
    }

    /// The number of variables that the innermost scope binds so far.
    pub(super) fn bound_count(&self) -> usize {
        self.scopes.open.last().map_or(0, |open| open.bound.len())
    }

    /// Binds `name` if the innermost scope reads it.
    pub(super) fn bind_if_read(&mut self, name: &str) -> Option<usize> {
        let reads = &self.scopes.reads[self.scopes.open.last()?.first_read..];
        reads.iter().any(|read| *read.access.word == *name).then(|| self.bind(name))
    }

    pub(super) fn failed_lookup_of(&self, word: Token) -> Rc<FailedLookup> {
        let access = self.access_path(word.start, word.start..word.end);
        Rc::new(FailedLookup::new(Some(access), None, None))
    }

    /// Records a use of the variable `word`, which must be the last consumed token.
    pub(super) fn add_variable_read(&mut self, word: Token) -> Rc<Variable> {
        let access = self.access_path(word.start, word.start..word.end);
        let failed_lookup = Rc::new(FailedLookup::new(Some(access.clone()), None, None));
        let name = Rc::new(Variable {
            access,
            slots: Default::default(),
            failed_lookup,
            callable_id: None.into(),
        });
        self.scopes.reads.push(name.clone());
        name
    }

    /// Parses a variable name, binds it in the innermost scope and returns its slot.
    pub(super) fn parse_and_bind_name(&mut self) -> Result<usize> {
        let word = self.expect_word("a name")?;
        let name = self.text_of(word);
        let is_free = self.is_jinja2
            && (name == "self" || name == "loop" && !self.enclosing.is_anywhere_in_loop);
        if RESERVED_NAMES.contains(&name) && !is_free {
            return Err(Problem::new(format!("`{name}` cannot be set"), self.span_of(word)));
        }
        Ok(self.bind(name))
    }

    pub(super) fn name_target(&mut self) -> Result<AssignTarget> {
        let at = self.span_of(self.token());
        Ok(AssignTarget::Slot(self.parse_and_bind_name()?, at))
    }

    /// Parses one assignment target, or a tuple of targets separated by commas.
    pub(super) fn targets(&mut self, allowed: AllowedTargets) -> Result<AssignTarget> {
        let start = self.token().start;
        let first = self.target(allowed)?;
        if self.peek() != "," {
            return Ok(first);
        }
        let mut targets = vec![first];
        while self.eat(",") && !matches!(self.peek(), ")" | "=" | "in" | "") {
            targets.push(self.target(allowed)?);
        }
        Ok(AssignTarget::Tuple(targets, self.span_from(start)))
    }

    fn target(&mut self, allowed: AllowedTargets) -> Result<AssignTarget> {
        if self.eat("(") {
            self.descend()?;
            let targets = self.targets(allowed)?;
            self.depth -= 1;
            self.expect(")")?;
            return Ok(targets);
        }
        if allowed == AllowedTargets::Names || !matches!(self.peek_at(1), "." | "[") {
            return self.name_target();
        }
        self.part_target()
    }
}
