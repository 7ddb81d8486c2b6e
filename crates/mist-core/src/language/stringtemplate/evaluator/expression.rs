//! Attributes, properties and text.

use super::{Evaluator, Site};
use crate::language::stringtemplate::object::{Instance, List, Object, Scope, Text};
use crate::language::stringtemplate::syntax::{
    DEFAULT_KEY, Dictionary, Entry, Expression, Function, Kind,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::Table;
use std::rc::Rc;

impl<'a> Evaluator<'a, '_> {
    pub(crate) fn evaluate(
        &mut self,
        expression: &'a Expression,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let span = expression.span;
        self.step(span)?;
        self.budget.limits.check_stack(span)?;
        match &expression.kind {
            Kind::Attribute(name) => self.attribute(name, scope, span),
            Kind::Text(text) => Ok(Some(Object::Text(Text::Literal(text)))),
            Kind::Anonymous(template) => Ok(Some(Object::Instance(Rc::new(Instance::new(
                template,
                scope.instance.group,
                span,
                Some(scope),
            ))))),
            Kind::Broken(problem) => Err(problem.clone()),
            Kind::Property { object, key } => self.property_of(object, key, scope, site),
            Kind::Include(call) => self.include(call, scope, site),
            Kind::Apply { list, alternating } => self.apply(list, alternating, scope, site),
            Kind::Parallel { lists, template, is_polymorphic } => {
                let group = if *is_polymorphic { scope.instance.group } else { template.layer };
                self.apply_in_parallel(lists, template, group, scope, site)
            }
            Kind::Function(function, argument) => self
                .evaluate(argument, scope, site)
                .and_then(|argument| self.function(*function, argument, span)),
            Kind::List(elements) => self.join_lists(elements, scope, site),
            Kind::Concatenate(terms) => self.concatenate(terms, scope, site),
            Kind::Early(inner) => self.early(inner, scope, site),
        }
    }

    fn early(
        &mut self,
        inner: &'a Expression,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let object = self.evaluate(inner, scope, site)?;
        let (text, written) = self.aside(inner.span, |this| this.write(object, scope, site))?;
        Ok(written.is_some_and(|count| count > 0).then_some(Object::Text(text)))
    }

    /// A formal argument hides the outer attributes of its name, even when it has no value.
    pub(crate) fn look_up(&self, name: &str, scope: &Scope<'a>) -> Option<Object<'a>> {
        let mut frame = scope;
        loop {
            let instance = &frame.instance;
            let found = instance.get(name);
            if found.is_some() || !instance.passes_through && instance.template.declares(name) {
                return found;
            }
            match &frame.outer {
                Some(outer) => frame = outer,
                None => {
                    return self.library.dictionary(name, instance.group).map(Object::Dictionary);
                }
            }
        }
    }

    fn attribute(&self, name: &str, scope: &Scope<'a>, at: Span) -> Result<Option<Object<'a>>> {
        let found = self.look_up(name, scope);
        let templates = || scope.instances().map(|instance| instance.template);
        if found.is_some()
            || templates().any(|t| t.declares(name))
            || templates().all(|t| t.parameters.is_none())
        {
            return Ok(found);
        }
        let known: Vec<&str> =
            templates().flat_map(|t| t.parameters()).map(|parameter| &*parameter.name).collect();
        Err(Problem::new(format!("no template around here declares the attribute `{name}`"), at)
            .suggest(name, &known))
    }

    fn property_of(
        &mut self,
        object: &'a Expression,
        key: &'a Expression,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let (Some(owner), Some(key_object)) =
            (self.evaluate(object, scope, site)?, self.evaluate(key, scope, site)?)
        else {
            return Ok(None);
        };
        let text = self.text_of(&key_object, key.span)?;
        // A template that merely spells `keys` is an ordinary key.
        let name = text.as_str();
        let is_plain = matches!(key_object, Object::Text(_));
        Ok(match (&owner, name) {
            (Object::Table(table), "keys" | "values") if is_plain => {
                Some(self.keys_or_values(table, name, key.span))
            }
            (Object::Table(table), _) => {
                table.get(name).or_else(|| table.get(DEFAULT_KEY)).and_then(Object::of)
            }
            (Object::Dictionary(dictionary), "keys") if is_plain => Some(self.keys_of(dictionary)),
            (Object::Dictionary(_), "values") if is_plain => {
                Some(Object::List(self.elements(&owner)))
            }
            (Object::Dictionary(dictionary), _) => {
                let entry =
                    dictionary.entries.get(name).or_else(|| dictionary.entries.get(DEFAULT_KEY));
                entry.and_then(|entry| self.entry(entry, dictionary, Some(key_object.clone())))
            }
            (Object::Record(table, _), _) => table.get(name).and_then(Object::of),
            (Object::Instance(instance), "name") => Some(Object::made(
                instance.template.name.as_deref().unwrap_or("anonymous"),
                Span::NONE,
            )),
            (Object::Text(text), "empty") => {
                Some(Object::Bool(text.as_str().is_empty(), text.data()))
            }
            (Object::List(list), "empty") => Some(Object::Bool(list.len() == 0, Span::NONE)),
            (Object::List(_), _) => {
                return Err(Problem::new(format!("a list has no property `{name}`"), key.span)
                    .help(format!(
                        "apply a template to it, as in `list:{{item | <item.{name}>}}`"
                    )));
            }
            _ => {
                return Err(Problem::new(
                    format!("this is not a table, so it has no property `{name}`"),
                    object.span,
                ));
            }
        })
    }

    fn keys_or_values(&mut self, table: &'a Table, name: &str, at: Span) -> Object<'a> {
        if table.get(name).is_some() {
            let problem = Problem::new(
                format!("`.{name}` gives all the table's {name}, not its key `{name}`"),
                at,
            );
            self.warn_once(problem.help(format!("for that key, write `.({{{name}}})`")));
        }
        Object::List(if name == "keys" { List::Keys(table) } else { List::Values(table) })
    }

    /// Null is left out, and a lone term stays what it is.
    fn concatenate(
        &mut self,
        terms: &'a [Expression],
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let mut sum = None;
        for term in terms {
            sum = match (sum, self.evaluate(term, scope, site)?) {
                (Some(left), Some(right)) => {
                    let left = self.text_of(&left, term.span)?;
                    let right = self.text_of(&right, term.span)?;
                    let length = left.as_str().len() + right.as_str().len();
                    self.writer.sink.fork().check_size_limit(length, term.span)?;
                    self.charge_copy(length, term.span)?;
                    let data = if left.data().is_none() { right.data() } else { left.data() };
                    Some(Object::made(&[left.as_str(), right.as_str()].concat(), data))
                }
                (left, right) => left.or(right),
            };
        }
        Ok(sum)
    }

    /// The object as Java's `toString` spells it, for `+`, for keys and for computed names.
    pub(crate) fn text_of(&mut self, object: &Object<'a>, at: Span) -> Result<Text<'a>> {
        let instance = match object {
            Object::Text(text) => return Ok(text.clone()),
            Object::Bool(flag, span) => {
                return Ok(Text::Data(if *flag { "true" } else { "false" }, *span));
            }
            Object::Instance(instance) => instance.clone(),
            Object::Record(table, name) => self.record(table, name, at)?,
            collection => return self.spell_collection(collection, at),
        };
        let scope = instance.last_scope.borrow().upgrade().or_else(|| instance.home.clone());
        Ok(self.aside(at, |this| this.write_instance(&instance, scope.as_ref()))?.0)
    }

    fn spell_collection(&mut self, collection: &Object<'a>, at: Span) -> Result<Text<'a>> {
        self.budget.limits.check_stack(at)?;
        let (keys, [open, between, close]) = match collection {
            Object::List(List::Joined(_)) => (None, ["", "", ""]),
            Object::Table(table) => (Some(List::Keys(table)), ["{", ", ", "}"]),
            Object::Dictionary(dictionary) => {
                (Some(self.elements(&self.keys_of(dictionary))), ["{", ", ", "}"])
            }
            _ => (None, ["[", ", ", "]"]),
        };
        let mut text = open.to_owned();
        for (position, element) in self.elements(collection).iter().enumerate() {
            self.step(at)?;
            text += if position > 0 { between } else { "" };
            if let Some(Object::Text(key)) = keys.as_ref().and_then(|keys| keys.get(position)) {
                text = text + key.as_str() + "=";
            }
            text += element
                .map(|element| self.text_of(&element, at))
                .transpose()?
                .as_ref()
                .map_or("null", Text::as_str);
            self.writer.sink.fork().check_size_limit(text.len(), at)?;
        }
        Ok(Text::Made((text + close).into(), Span::NONE))
    }
}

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
