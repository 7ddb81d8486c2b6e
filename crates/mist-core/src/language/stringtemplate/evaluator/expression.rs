//! Evaluates StringTemplate expressions to objects: attributes, properties, concatenation, list
//! literals and the list functions.

use super::{Evaluator, PrintContext};
use crate::language::stringtemplate::object::{
    Object, ObjectList, Scope, TemplateInstance, TracedString,
};
use crate::language::stringtemplate::syntax::{
    DEFAULT_KEY, Expression, ExpressionKind, ListFunction,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::Table;
use std::rc::Rc;

/// How many list elements a list function may copy for one step towards the `steps` limit.
const ELEMENTS_PER_STEP: usize = 8;

impl<'a> Evaluator<'a, '_> {
    pub(super) fn evaluate(
        &mut self,
        expression: &'a Expression,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let span = expression.span;
        self.count_step(span)?;
        self.budget.limits.check_stack(span)?;
        match &expression.kind {
            ExpressionKind::Attribute(name) => self.evaluate_attribute(name, scope, span),
            ExpressionKind::String(text) => Ok(Some(Object::String(TracedString::Literal(text)))),
            ExpressionKind::Anonymous(template) => Ok(Some(Object::Instance(Rc::new(
                TemplateInstance::new(template, scope.instance.lookup_group, span, Some(scope)),
            )))),
            ExpressionKind::DeferredError(problem) => Err(problem.clone()),
            ExpressionKind::Property { object, key } => {
                self.evaluate_property(object, key, scope, print)
            }
            ExpressionKind::Include(call) => self.evaluate_include(call, scope, print),
            ExpressionKind::Apply { list, alternating } => {
                self.evaluate_apply(list, alternating, scope, print)
            }
            ExpressionKind::ParallelApply { lists, template, is_polymorphic } => {
                let group =
                    if *is_polymorphic { scope.instance.lookup_group } else { template.group };
                self.evaluate_parallel_apply(lists, template, group, scope, print)
            }
            ExpressionKind::Function(function, argument) => self
                .evaluate(argument, scope, print)
                .and_then(|argument| self.call_function(*function, argument, span)),
            ExpressionKind::List(elements) => self.evaluate_list_literal(elements, scope, print),
            ExpressionKind::Concatenate(terms) => self.concatenate(terms, scope, print),
            ExpressionKind::EarlyEvaluation(inner) => self.evaluate_early(inner, scope, print),
        }
    }

    /// Evaluates `(inner)` by rendering it to a string now. An empty result is null.
    fn evaluate_early(
        &mut self,
        inner: &'a Expression,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let object = self.evaluate(inner, scope, print)?;
        let (text, written) =
            self.capture(inner.span, |this| this.write_object(object, scope, print))?;
        Ok(written.is_some_and(|count| count > 0).then_some(Object::String(text)))
    }

    /// Looks an attribute up in the enclosing templates, and then among the groups' maps. A formal
    /// argument hides outer attributes of the same name, even when it has no value.
    pub(super) fn look_up(&self, name: &str, scope: &Scope<'a>) -> Option<Object<'a>> {
        let mut frame = scope;
        loop {
            let instance = &frame.instance;
            let found = instance.own_attribute(name);
            if found.is_some() || !instance.passes_through && instance.template.declares(name) {
                return found;
            }
            match &frame.outer {
                Some(outer) => frame = outer,
                None => {
                    return self
                        .chain
                        .dictionary(name, instance.lookup_group)
                        .map(Object::Dictionary);
                }
            }
        }
    }

    /// Returns an attribute's value. An unset attribute is an error if some enclosing template has
    /// an argument list and none of them declares the attribute.
    fn evaluate_attribute(
        &self,
        name: &str,
        scope: &Scope<'a>,
        span: Span,
    ) -> Result<Option<Object<'a>>> {
        let found = self.look_up(name, scope);
        let templates = || scope.instances().map(|instance| instance.template);
        if found.is_some()
            || templates().any(|template| template.declares(name))
            || templates().all(|template| template.parameters.is_none())
        {
            return Ok(found);
        }
        let known: Vec<&str> = templates()
            .flat_map(|template| template.parameters())
            .map(|parameter| &*parameter.name)
            .collect();
        Err(Problem::new(format!("no enclosing template declares the attribute `{name}`"), span)
            .suggest(name, &known))
    }

    fn evaluate_property(
        &mut self,
        object: &'a Expression,
        key: &'a Expression,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let (Some(owner), Some(key_object)) =
            (self.evaluate(object, scope, print)?, self.evaluate(key, scope, print)?)
        else {
            return Ok(None);
        };
        let key_string = self.stringify(&key_object, key.span)?;
        let name = key_string.as_str();
        // `keys` and `values` are special only as strings. In `a.({keys})` the key is a template,
        // so it looks up an ordinary entry.
        let is_string_key = matches!(key_object, Object::String(_));
        Ok(match (&owner, name) {
            (Object::Table(table), "keys" | "values") if is_string_key => {
                Some(self.table_keys_or_values(table, name, key.span))
            }
            (Object::Table(table), _) => {
                table.get(name).or_else(|| table.get(DEFAULT_KEY)).and_then(Object::from_value)
            }
            (Object::Dictionary(dictionary), "keys") if is_string_key => {
                Some(Object::dictionary_keys(dictionary))
            }
            (Object::Dictionary(_), "values") if is_string_key => {
                Some(Object::List(owner.to_list()))
            }
            (Object::Dictionary(dictionary), _) => {
                let value =
                    dictionary.entries.get(name).or_else(|| dictionary.entries.get(DEFAULT_KEY));
                value.and_then(|value| {
                    Object::from_dictionary_value(value, dictionary, Some(key_object.clone()))
                })
            }
            (Object::TemplateRecord(table, _), _) => table.get(name).and_then(Object::from_value),
            (Object::Instance(instance), "name") => Some(Object::computed_string(
                instance.template.name.as_deref().unwrap_or("anonymous"),
                Span::NONE,
            )),
            (Object::String(text), "empty") => {
                Some(Object::Bool(text.as_str().is_empty(), text.data_span()))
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

    /// Evaluates `table.keys` or `table.values`, and warns if that hides a real key of the table.
    fn table_keys_or_values(&mut self, table: &'a Table, name: &str, span: Span) -> Object<'a> {
        if table.get(name).is_some() {
            let problem = Problem::new(
                format!("`.{name}` gives all the table's {name}, not its key `{name}`"),
                span,
            );
            self.warn_once(problem.help(format!("for that key, write `.({{{name}}})`")));
        }
        Object::List(if name == "keys" {
            ObjectList::TableKeys(table)
        } else {
            ObjectList::TableValues(table)
        })
    }

    /// Evaluates `a + b`. Null terms are skipped, and if only one term remains, it is returned as
    /// it is instead of being converted to a string.
    fn concatenate(
        &mut self,
        terms: &'a [Expression],
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let mut result = None;
        for term in terms {
            result = match (result, self.evaluate(term, scope, print)?) {
                (Some(left), Some(right)) => {
                    let left = self.stringify(&left, term.span)?;
                    let right = self.stringify(&right, term.span)?;
                    let length = left.as_str().len() + right.as_str().len();
                    self.writer.sink.fork().check_size_limit(length, term.span)?;
                    self.count_copy(length, term.span)?;
                    let data_span = if left.data_span().is_none() {
                        right.data_span()
                    } else {
                        left.data_span()
                    };
                    Some(Object::computed_string(
                        &[left.as_str(), right.as_str()].concat(),
                        data_span,
                    ))
                }
                (left, right) => left.or(right),
            };
        }
        Ok(result)
    }

    /// Converts an object to a string as Java's `toString` does, for the operands of `+`, for
    /// property keys and for computed template names.
    pub(super) fn stringify(
        &mut self,
        object: &Object<'a>,
        span: Span,
    ) -> Result<TracedString<'a>> {
        let instance = match object {
            Object::String(text) => return Ok(text.clone()),
            Object::Bool(flag, data_span) => {
                return Ok(TracedString::Data(if *flag { "true" } else { "false" }, *data_span));
            }
            Object::Instance(instance) => instance.clone(),
            Object::TemplateRecord(table, name) => self.instantiate_record(table, name, span)?,
            collection => return self.stringify_collection(collection, span),
        };
        let scope =
            instance.last_scope.borrow().upgrade().or_else(|| instance.creation_scope.clone());
        Ok(self.capture(span, |this| this.write_instance(&instance, scope.as_ref()))?.0)
    }

    /// Formats a list as `[a, b]` and a map as `{k=v, l=w}`, as Java's collections do.
    fn stringify_collection(
        &mut self,
        collection: &Object<'a>,
        span: Span,
    ) -> Result<TracedString<'a>> {
        self.budget.limits.check_stack(span)?;
        let (keys, [open, separator, close]) = match collection {
            Object::List(ObjectList::Literal(_)) => (None, ["", "", ""]),
            Object::Table(table) => (Some(ObjectList::TableKeys(table)), ["{", ", ", "}"]),
            Object::Dictionary(dictionary) => {
                (Some(Object::dictionary_keys(dictionary).to_list()), ["{", ", ", "}"])
            }
            _ => (None, ["[", ", ", "]"]),
        };
        let mut text = open.to_owned();
        for (index, element) in collection.to_list().iter().enumerate() {
            self.count_step(span)?;
            text += if index > 0 { separator } else { "" };
            if let Some(Object::String(key)) = keys.as_ref().and_then(|keys| keys.get(index)) {
                text = text + key.as_str() + "=";
            }
            text += element
                .map(|element| self.stringify(&element, span))
                .transpose()?
                .as_ref()
                .map_or("null", TracedString::as_str);
            self.writer.sink.fork().check_size_limit(text.len(), span)?;
        }
        Ok(TracedString::Computed((text + close).into(), Span::NONE))
    }

    /// Evaluates `first`, `last`, `rest`, `trunc`, `strip` or `length`. An argument that is not a
    /// collection counts as a list of one element, and null as an empty list.
    fn call_function(
        &mut self,
        function: ListFunction,
        argument: Option<Object<'a>>,
        span: Span,
    ) -> Result<Option<Object<'a>>> {
        let Some(list) = argument.as_ref().and_then(Object::as_list) else {
            return Ok(match function {
                ListFunction::First | ListFunction::Last | ListFunction::Strip => argument,
                ListFunction::Rest | ListFunction::Trunc => None,
                ListFunction::Length => Some(Object::computed_string(
                    if argument.is_some() { "1" } else { "0" },
                    Span::NONE,
                )),
            });
        };
        let count = list.len();
        let range = match function {
            ListFunction::Length => {
                return Ok(Some(Object::computed_string(&count.to_string(), Span::NONE)));
            }
            ListFunction::First | ListFunction::Last if count == 0 => return Ok(argument),
            ListFunction::First => return Ok(list.get(0)),
            ListFunction::Last => return Ok(list.get(count - 1)),
            ListFunction::Rest if count == 0 => return Ok(None),
            ListFunction::Rest => 1..count,
            ListFunction::Strip => 0..count,
            ListFunction::Trunc => 0..count.saturating_sub(1),
        };
        let list = self.cached_slice(list, span)?;
        if let ObjectList::Slice(items, outer) = list {
            let range = outer.start + range.start..outer.start + range.end;
            return Ok(Some(Object::List(ObjectList::Slice(items, range))));
        }
        self.budget.count_steps(count / ELEMENTS_PER_STEP, span)?;
        let kept: Vec<Option<Object>> = range.map(|index| list.get(index)).collect();
        // `trunc` keeps null elements, while `rest` and `strip` remove them.
        if matches!(function, ListFunction::Trunc) && kept.iter().any(Option::is_none) {
            return Ok(Some(Object::computed_list(kept)));
        }
        let items: Vec<Object> = kept.into_iter().flatten().collect();
        let all = 0..items.len();
        Ok(Some(Object::List(ObjectList::Slice(Rc::new(items), all))))
    }

    /// Converts a list in the data to an [`ObjectList::Slice`] if it has no nulls. The result is
    /// cached, so the list is copied once however often a loop takes its `rest`.
    fn cached_slice(&mut self, list: ObjectList<'a>, span: Span) -> Result<ObjectList<'a>> {
        let ObjectList::Data(values @ [_, ..]) = list else { return Ok(list) };
        if let Some(cached) = self.slice_cache.get(&values.as_ptr()) {
            return Ok(cached.clone());
        }
        self.budget.count_steps(values.len() / ELEMENTS_PER_STEP, span)?;
        let items: Option<Vec<Object>> = list.iter().collect();
        let list = items.map_or(list, |items| ObjectList::Slice(Rc::new(items), 0..values.len()));
        self.slice_cache.insert(values.as_ptr(), list.clone());
        Ok(list)
    }

    /// Evaluates `[a, b]` to one flat list with the elements of `a` and then those of `b`.
    fn evaluate_list_literal(
        &mut self,
        parts: &'a [Option<Expression>],
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let mut elements = Vec::new();
        for part in parts {
            match part.as_ref().map(|part| self.evaluate(part, scope, print)).transpose()? {
                None => elements.push(None),
                Some(None) => {}
                Some(Some(object)) => {
                    let list = object.to_list();
                    self.budget.count_steps(list.len(), print.span)?;
                    elements.extend(list.iter());
                }
            }
        }
        Ok(Some(Object::List(ObjectList::Literal(Rc::new(elements)))))
    }
}
