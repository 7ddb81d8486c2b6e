//! Making instances: includes, applications and records of the data.

use super::{Evaluator, Site};
use crate::language::stringtemplate::object::{Frame, Instance, Object, Scope, TEMPLATE_KEY};
use crate::language::stringtemplate::syntax::{
    Argument, Call, Expression, Layer, Target, Template,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::{Table, Value};
use std::rc::Rc;

impl<'a> Evaluator<'a, '_> {
    /// `None` for a computed name that is null.
    fn target(
        &mut self,
        call: &'a Call,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<&'a Template>> {
        let computed;
        let name = match &call.target {
            Target::Anonymous { template, .. } => return Ok(Some(template)),
            Target::Named(name) => name,
            Target::Indirect(expression) => {
                let Some(object) = self.evaluate(expression, scope, site)? else { return Ok(None) };
                computed = self.text_of(&object, expression.span)?;
                computed.as_str()
            }
        };
        let (name, from) = match name.strip_prefix("super.") {
            Some(inherited) => (inherited, scope.instance.template.layer + 1),
            None => (name, self.library.start_for(name, scope.instance.group)),
        };
        if from == self.library.groups.len() {
            return Err(Problem::new(
                "`super` needs a supergroup, and this group has none",
                call.span,
            ));
        }
        Ok(Some(self.library.template(name, from, call.span)?))
    }

    pub(crate) fn include(
        &mut self,
        call: &'a Call,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let Some(template) = self.target(call, scope, site)? else { return Ok(None) };
        let instance = new_instance(template, call, scope);
        self.set_arguments(&instance, call, None, scope, site)?;
        Ok(Some(Object::Instance(Rc::new(instance))))
    }

    pub(crate) fn apply(
        &mut self,
        list: &'a Expression,
        calls: &'a [Call],
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let object = self.evaluate(list, scope, site)?;
        let mut targets = Vec::new();
        for call in calls {
            targets.extend(self.target(call, scope, site)?.map(|template| (template, call)));
        }
        let Some(object) = object.filter(|_| !targets.is_empty()) else { return Ok(None) };
        let Some(list) = self.as_list(&object) else {
            let instance = self.apply_to(object, 0, targets[0], scope, site)?;
            return Ok(Some(Object::Instance(self.share(instance, targets[0].1))));
        };
        let mut results = Vec::with_capacity(list.len());
        for element in list.iter() {
            self.step(site.span)?;
            if let Some(element) = self.or_null(element, site) {
                let index = results.len();
                let instance =
                    self.apply_to(element, index, targets[index % targets.len()], scope, site)?;
                results.push(Some(Object::Instance(Rc::new(instance))));
            }
        }
        Ok((!results.is_empty()).then(|| Object::list(results)))
    }

    /// The reference reuses the instance, so one that is still in use gets the new argument too.
    fn share(&mut self, instance: Instance<'a>, call: &Call) -> Rc<Instance<'a>> {
        let Target::Anonymous { is_shared: true, .. } = call.target else {
            return Rc::new(instance);
        };
        let slot = self.shared.entry(call.span).or_default();
        let holds = |earlier: &Rc<Instance<'a>>| {
            let arguments = instance.arguments.borrow();
            arguments.iter().any(|(_, value)| match value {
                Some(Object::Instance(held)) => Rc::ptr_eq(held, earlier),
                _ => false,
            })
        };
        if let Some(earlier) = slot.upgrade().filter(|earlier| !holds(earlier)) {
            earlier.arguments.swap(&instance.arguments);
            return earlier;
        }
        let instance = Rc::new(instance);
        *slot = Rc::downgrade(&instance);
        instance
    }

    fn apply_to(
        &mut self,
        element: Object<'a>,
        index: usize,
        (template, call): (&'a Template, &'a Call),
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Instance<'a>> {
        let instance = Instance { index: Some(index), ..new_instance(template, call, scope) };
        let is_anonymous = template.name.is_none();
        match template.parameters() {
            [sole] if sole.name != "i" && sole.name != "i0" => {
                instance.set(&sole.name, Some(element.clone()))
            }
            [_, _, ..] if is_anonymous => {
                return Err(Problem::new(
                    "a template that is applied to one list takes one argument",
                    template.span,
                ));
            }
            _ => {}
        }
        if !is_anonymous || template.parameters.is_none() {
            instance.set("it", Some(element.clone()));
            instance.set("attr", Some(element));
        }
        if !call.arguments.is_empty() {
            // The arguments see `it`, `i` and each other, but not the called template's own names.
            let blank = &self.library.groups[scope.instance.template.layer].blank;
            let between = Instance {
                index: Some(index),
                ..Instance::new(blank, instance.group, call.span, None)
            };
            between.arguments.replace(instance.arguments.borrow().clone());
            let inner = Rc::new(Frame { instance: Rc::new(between), outer: Some(scope.clone()) });
            self.set_arguments(&instance, call, Some(&inner), scope, site)?;
        }
        Ok(instance)
    }

    /// `between` is the scope of an application's arguments, which gets each as it is set.
    fn set_arguments(
        &mut self,
        instance: &Instance<'a>,
        call: &'a Call,
        between: Option<&Scope<'a>>,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<()> {
        for argument in &call.arguments {
            let (Argument::Sole(expression) | Argument::Named(_, expression)) = argument else {
                continue;
            };
            let Some(value) = self.evaluate(expression, between.unwrap_or(scope), site)? else {
                continue;
            };
            let name = match (argument, instance.template.parameters()) {
                (Argument::Named(name, _), _) if instance.template.accepts(&name.value) => {
                    &name.value
                }
                (Argument::Named(name, _), _) => {
                    return Err(no_such_argument(instance.template, &name.value, name.span));
                }
                (_, [sole]) => &sole.name,
                (_, all) => {
                    let message = format!(
                        "`{}` has {} formal arguments, not one",
                        instance.template.shown_name(),
                        all.len()
                    );
                    return Err(Problem::new(message, expression.span)
                        .help("name the argument, as in `t(name=value)`"));
                }
            };
            for between in between.iter() {
                between.instance.set(name, Some(value.clone()));
            }
            instance.set(name, Some(value));
        }
        Ok(())
    }

    pub(crate) fn apply_in_parallel(
        &mut self,
        expressions: &'a [Expression],
        template: &'a Template,
        group: Layer,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Option<Object<'a>>> {
        let mut lists = Vec::new();
        for expression in expressions {
            let object = self.evaluate(expression, scope, site)?;
            lists.push(self.elements(&object.unwrap_or_else(|| Object::list(Vec::new()))));
        }
        if template.parameters().len() != lists.len() {
            let message = format!(
                "{} lists need a template with as many arguments, as in `{{a, b | …}}`",
                lists.len()
            );
            return Err(Problem::new(message, template.span));
        }
        let mut results = Vec::new();
        for index in 0..lists.iter().map(|list| list.len()).max().unwrap_or(0) {
            self.step(site.span)?;
            let instance = Instance {
                index: Some(index),
                ..Instance::new(template, group, template.span, Some(scope))
            };
            for (parameter, list) in template
                .parameters()
                .iter()
                .zip(&lists)
                .filter(|(p, _)| p.name != "i" && p.name != "i0")
            {
                instance.set(&parameter.name, list.get(index));
            }
            results.push(Some(Object::Instance(Rc::new(instance))));
        }
        Ok(Some(Object::list(results)))
    }

    pub(crate) fn record_template(&self, name: &Value) -> Result<&'a Template> {
        let text = name
            .as_str()
            .ok_or_else(|| Problem::new(format!("`{TEMPLATE_KEY}` must be text"), name.span))?;
        Ok(self.library.template(text, 0, name.span)?)
    }

    /// The instance that a table of the data stands for, as the expression at `at` writes it.
    pub(crate) fn record(
        &self,
        table: &'a Table,
        name: &Value,
        at: Span,
    ) -> Result<Rc<Instance<'a>>> {
        let template = self.record_template(name).map_err(|problem| problem.or_span(at))?;
        let is_stray = |key: &str, value: &Value| {
            key != TEMPLATE_KEY && !value.is_null() && !template.accepts(key)
        };
        match table.entries().find(|entry| is_stray(entry.key, entry.value)) {
            Some(stray) => Err(no_such_argument(template, stray.key, stray.key_span).or_span(at)),
            None => Ok(Rc::new(Instance {
                attributes: Some(table),
                ..Instance::new(template, 0, at, self.root.as_ref())
            })),
        }
    }
}

fn new_instance<'a>(template: &'a Template, call: &Call, scope: &Scope<'a>) -> Instance<'a> {
    let passes_through =
        call.arguments.iter().any(|argument| matches!(argument, Argument::PassThrough));
    Instance {
        passes_through,
        ..Instance::new(template, scope.instance.group, call.span, Some(scope))
    }
}

fn no_such_argument(template: &Template, name: &str, at: Span) -> Problem {
    let known: Vec<&str> = template.parameters().iter().map(|parameter| &*parameter.name).collect();
    Problem::new(format!("the template `{}` has no argument `{name}`", template.shown_name()), at)
        .suggest(name, &known)
}
