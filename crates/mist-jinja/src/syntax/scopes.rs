//! Gives each name its slots. A scope's names are known once it closes, since a macro may read
//! what is set after it.

use super::Parser;
use super::tokens::Token;
use super::tree::{Name, Scope, Target};
use crate::value::{Miss, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::value::Map;
use std::rc::Rc;

const RESERVED: [&str; 8] = ["true", "True", "false", "False", "none", "None", "loop", "self"];

#[derive(Default)]
pub(super) struct Scopes {
    open: Vec<Open>,
    /// The names that are read within the open scopes.
    reads: Vec<Rc<Name>>,
}

struct Open {
    bound: Map<()>,
    first_read: usize,
}

/// What a target may be.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Targets {
    Names,
    /// Also the attribute of a namespace.
    Any,
}

impl Parser<'_> {
    pub(super) fn reads_so_far(&self) -> usize {
        self.scopes.reads.len()
    }

    pub(super) fn open_scope(&mut self) {
        self.open_scope_at(self.reads_so_far());
    }

    /// A comprehension is known for one only after its item has been read.
    pub(super) fn open_scope_at(&mut self, first_read: usize) {
        self.scopes.open.push(Open { bound: Map::default(), first_read });
    }

    pub(super) fn open_scopes(&self) -> usize {
        self.scopes.open.len()
    }

    pub(super) fn close_scope(&mut self) -> Rc<Scope> {
        let mut scope = Scope::default();
        if let Some(open) = self.scopes.open.pop() {
            for name in &self.scopes.reads[open.first_read..] {
                name.slots.borrow_mut().push(open.bound.position(&name.site.word));
            }
            for name in open.bound.keys() {
                scope.names.push(name.into());
            }
        }
        self.unit.names.borrow_mut().append(&mut scope.names.clone());
        Rc::new(scope)
    }

    /// A block may run in another template, so what it does not bind is found by name.
    pub(super) fn close_detached_scope(&mut self) -> Rc<Scope> {
        let first_read = self.scopes.open.last().map_or(0, |open| open.first_read);
        let scope = self.close_scope();
        self.scopes.reads.truncate(first_read);
        scope
    }

    /// The slot of `name` in the innermost scope.
    pub(super) fn bind(&mut self, name: &str) -> usize {
        let at = self.tag_span();
        let Some(open) = self.scopes.open.last_mut() else { return 0 };
        open.bound.position(name).unwrap_or_else(|| open.bound.push(name.into(), at, ()))
    }

    /// Binds `name` if the innermost scope reads it.
    pub(super) fn bind_if_read(&mut self, name: &str) -> Option<usize> {
        let reads = &self.scopes.reads[self.scopes.open.last()?.first_read..];
        reads.iter().any(|read| *read.site.word == *name).then(|| self.bind(name))
    }

    pub(super) fn miss_of(&self, word: Token) -> Rc<Miss> {
        let site = self.site(word.start, word.start..word.end);
        Rc::new(Miss { site: Some(site), key: None, record: None })
    }

    /// `word` is the last token that was read.
    pub(super) fn read_name(&mut self, word: Token) -> Rc<Name> {
        let site = self.site(word.start, word.start..word.end);
        let miss = Rc::new(Miss { site: Some(site.clone()), key: None, record: None });
        let name = Rc::new(Name { site, slots: Default::default(), miss, meaning: None.into() });
        self.scopes.reads.push(name.clone());
        name
    }

    /// Reads a name and binds it.
    pub(super) fn new_name(&mut self) -> Result<usize> {
        let word = self.word("a name")?;
        let name = self.text_of(word);
        let is_free = self.is_jinja2
            && (name == "self" || name == "loop" && !self.within.is_anywhere_in_a_loop);
        if RESERVED.contains(&name) && !is_free {
            return Err(Problem::new(format!("`{name}` cannot be set"), self.span_of(word)));
        }
        Ok(self.bind(name))
    }

    pub(super) fn new_target(&mut self) -> Result<Target> {
        let at = self.span_of(self.token());
        Ok(Target::Slot(self.new_name()?, at))
    }

    /// One target, or several with commas between them.
    pub(super) fn targets(&mut self, allowed: Targets) -> Result<Target> {
        let start = self.token().start;
        let first = self.target(allowed)?;
        if self.peek() != "," {
            return Ok(first);
        }
        let mut targets = vec![first];
        while self.eat(",") && !matches!(self.peek(), ")" | "=" | "in" | "") {
            targets.push(self.target(allowed)?);
        }
        Ok(Target::Several(targets, self.span_from(start)))
    }

    fn target(&mut self, allowed: Targets) -> Result<Target> {
        if self.eat("(") {
            self.descend()?;
            let targets = self.targets(allowed)?;
            self.depth -= 1;
            self.expect(")")?;
            return Ok(targets);
        }
        if allowed == Targets::Names || self.peek_at(1) != "." {
            return self.new_target();
        }
        let namespace = self.attribute_owner()?;
        let word = self.word("a name")?;
        Ok(Target::Attribute(namespace, Value::text(self.text_of(word))))
    }
}
