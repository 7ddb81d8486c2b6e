//! Lists, maps and the functions on them.

use super::{Evaluator, Site};
use crate::language::stringtemplate::object::{Instance, List, Object, Scope, Text};
use crate::language::stringtemplate::syntax::{Dictionary, Entry, Expression, Function};
use mist_base::diagnostic::Result;
use mist_base::span::Span;
use std::rc::Rc;

impl<'a> Evaluator<'a, '_> {
    /// A map stands for its values. `None` for what is no collection.
    pub(crate) fn as_list(&self, object: &Object<'a>) -> Option<List<'a>> {
        match object {
            Object::List(list) => Some(list.clone()),
            Object::Table(table) => Some(List::Values(table)),
            Object::Dictionary(dictionary) => {
                let entry = |position: usize| {
                    self.entry(&dictionary.entries.entries()[position].value, dictionary, None)
                };
                Some(List::Made(Rc::new(java_order(dictionary).into_iter().map(entry).collect())))
            }
            _ => None,
        }
    }

    /// Anything else is a list of one.
    pub(crate) fn elements(&self, object: &Object<'a>) -> List<'a> {
        self.as_list(object).unwrap_or_else(|| List::Made(Rc::new(vec![Some(object.clone())])))
    }

    pub(crate) fn keys_of(&self, dictionary: &'a Dictionary) -> Object<'a> {
        let key = |position: usize| {
            Some(Object::Text(Text::Data(&dictionary.entries.entries()[position].key, Span::NONE)))
        };
        Object::list(java_order(dictionary).into_iter().map(key).collect())
    }

    /// The value of a map's entry that was found by `key`.
    pub(crate) fn entry(
        &self,
        entry: &'a Entry,
        dictionary: &Dictionary,
        key: Option<Object<'a>>,
    ) -> Option<Object<'a>> {
        match entry {
            Entry::Template(template) => Some(Object::Instance(Rc::new(Instance::new(
                template,
                dictionary.layer,
                template.span,
                None,
            )))),
            Entry::Key => key.or_else(|| Some(Object::made("", Span::NONE))),
            Entry::Nothing => None,
        }
    }

    pub(crate) fn function(
        &mut self,
        function: Function,
        argument: Option<Object<'a>>,
        at: Span,
    ) -> Result<Option<Object<'a>>> {
        let Some(list) = argument.as_ref().and_then(|argument| self.as_list(argument)) else {
            return Ok(match function {
                Function::First | Function::Last | Function::Strip => argument,
                Function::Rest | Function::Trunc => None,
                Function::Length => {
                    Some(Object::made(if argument.is_some() { "1" } else { "0" }, Span::NONE))
                }
            });
        };
        let count = list.len();
        let part = match function {
            Function::Length => return Ok(Some(Object::made(&count.to_string(), Span::NONE))),
            Function::First | Function::Last if count == 0 => return Ok(argument),
            Function::First => return Ok(list.get(0)),
            Function::Last => return Ok(list.get(count - 1)),
            Function::Rest if count == 0 => return Ok(None),
            Function::Rest => 1..count,
            Function::Strip => 0..count,
            Function::Trunc => 0..count.saturating_sub(1),
        };
        let list = self.densely(list, at)?;
        if let List::Dense(items, outer) = list {
            let part = outer.start + part.start..outer.start + part.end;
            return Ok(Some(Object::List(List::Dense(items, part))));
        }
        self.budget.count_steps(count / 8, at)?;
        let kept: Vec<Option<Object>> = part.map(|position| list.get(position)).collect();
        // Only `trunc` keeps nulls.
        if matches!(function, Function::Trunc) && kept.iter().any(Option::is_none) {
            return Ok(Some(Object::list(kept)));
        }
        let items: Vec<Object> = kept.into_iter().flatten().collect();
        let all = 0..items.len();
        Ok(Some(Object::List(List::Dense(Rc::new(items), all))))
    }

    /// A list of the data is copied once, however often a loop takes its `rest`.
    fn densely(&mut self, list: List<'a>, at: Span) -> Result<List<'a>> {
        let List::Data(values @ [_, ..]) = list else { return Ok(list) };
        if let Some(known) = self.dense.get(&values.as_ptr()) {
            return Ok(known.clone());
        }
        self.budget.count_steps(values.len() / 8, at)?;
        let items: Option<Vec<Object>> = list.iter().collect();
        let list = items.map_or(list, |items| List::Dense(Rc::new(items), 0..values.len()));
        self.dense.insert(values.as_ptr(), list.clone());
        Ok(list)
    }

    /// `[a, b]` has the elements of both.
    pub(crate) fn join_lists(
        &mut self,
        parts: &'a [Option<Expression>],
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let mut joined = Vec::new();
        for part in parts {
            match part.as_ref().map(|part| self.evaluate(part, scope, site)).transpose()? {
                None => joined.push(None),
                Some(None) => {}
                Some(Some(object)) => {
                    let list = self.elements(&object);
                    self.budget.count_steps(list.len(), site.span)?;
                    joined.extend(list.iter());
                }
            }
        }
        Ok(Some(Object::List(List::Joined(Rc::new(joined)))))
    }
}

/// The entries' positions in the order of Java's `HashMap`, which the reference keeps them in.
fn java_order(dictionary: &Dictionary) -> Vec<usize> {
    let entries = dictionary.entries.entries();
    let buckets = (entries.len() * 4).div_ceil(3).next_power_of_two().max(16);
    let mut order: Vec<usize> = (0..entries.len()).collect();
    order.sort_by_key(|&position| {
        let hash = entries[position]
            .key
            .encode_utf16()
            .fold(0u32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
        (hash ^ hash >> 16) as usize % buckets
    });
    order
}
