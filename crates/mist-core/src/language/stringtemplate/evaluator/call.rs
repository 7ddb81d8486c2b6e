//! Creates template instances from includes such as `t(x)`, from applications such as `list:t()`,
//! and from `$template` records in the data.

use super::{Evaluator, PrintContext};
use crate::language::stringtemplate::object::{
    Object, Scope, ScopeFrame, TEMPLATE_KEY, TemplateInstance,
};
use crate::language::stringtemplate::syntax::{
    CallArgument, CallTarget, Expression, GroupIndex, Template, TemplateCall,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::{Table, Value};
use std::rc::Rc;

impl<'a> Evaluator<'a, '_> {
    /// Returns the template that `call` refers to, or `None` if its computed name is null.
    fn resolve_target(
        &mut self,
        call: &'a TemplateCall,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<&'a Template>> {
        let computed;
        let name = match &call.target {
            CallTarget::Anonymous { template, .. } => return Ok(Some(template)),
            CallTarget::Named(name) => name,
            CallTarget::Indirect(expression) => {
                let Some(object) = self.evaluate(expression, scope, print)? else {
                    return Ok(None);
                };
                computed = self.stringify(&object, expression.span)?;
                computed.as_str()
            }
        };
        let (name, first_group) = match name.strip_prefix("super.") {
            Some(inherited) => (inherited, scope.instance.template.group + 1),
            None => (name, self.chain.lookup_start(name, scope.instance.lookup_group)),
        };
        if first_group == self.chain.groups.len() {
            return Err(Problem::new(
                "`super` needs a supergroup, and this group has none",
                call.span,
            ));
        }
        Ok(Some(self.chain.template(name, first_group, call.span)?))
    }

    pub(super) fn evaluate_include(
        &mut self,
        call: &'a TemplateCall,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let Some(template) = self.resolve_target(call, scope, print)? else { return Ok(None) };
        let instance = new_instance(template, call, scope);
        self.set_arguments(&instance, call, None, scope, print)?;
        Ok(Some(Object::Instance(Rc::new(instance))))
    }

    /// Evaluates `list:t(),u()` to one instance per element, taking the templates in rotation.
    /// A value that is not a collection gives a single instance of the first template.
    pub(super) fn evaluate_apply(
        &mut self,
        list: &'a Expression,
        calls: &'a [TemplateCall],
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let object = self.evaluate(list, scope, print)?;
        let mut targets = Vec::new();
        for call in calls {
            targets
                .extend(self.resolve_target(call, scope, print)?.map(|template| (template, call)));
        }
        let Some(object) = object.filter(|_| !targets.is_empty()) else { return Ok(None) };
        let Some(list) = object.as_list() else {
            let instance = self.apply_to_element(object, 0, targets[0], scope, print)?;
            return Ok(Some(Object::Instance(self.reuse_instance(instance, targets[0].1))));
        };
        let mut results = Vec::with_capacity(list.len());
        for element in list.iter() {
            self.count_step(print.span)?;
            if let Some(element) = self.or_null_option(element, print) {
                let index = results.len();
                let instance = self.apply_to_element(
                    element,
                    index,
                    targets[index % targets.len()],
                    scope,
                    print,
                )?;
                results.push(Some(Object::Instance(Rc::new(instance))));
            }
        }
        Ok((!results.is_empty()).then(|| Object::computed_list(results)))
    }

    /// Imitates StringTemplate 3.2.1, which keeps one instance of an anonymous template that is
    /// applied to a single value. If the earlier instance is still in use, it gets the arguments
    /// of `instance` and is returned instead.
    fn reuse_instance(
        &mut self,
        instance: TemplateInstance<'a>,
        call: &TemplateCall,
    ) -> Rc<TemplateInstance<'a>> {
        let CallTarget::Anonymous { reuses_instance: true, .. } = call.target else {
            return Rc::new(instance);
        };
        let slot = self.reusable_instances.entry(call.span).or_default();
        // An instance cannot be reused as its own argument, because it would contain itself.
        let is_argument = |earlier: &Rc<TemplateInstance<'a>>| {
            let arguments = instance.arguments.borrow();
            arguments.iter().any(|(_, value)| match value {
                Some(Object::Instance(argument)) => Rc::ptr_eq(argument, earlier),
                _ => false,
            })
        };
        if let Some(earlier) = slot.upgrade().filter(|earlier| !is_argument(earlier)) {
            earlier.arguments.swap(&instance.arguments);
            return earlier;
        }
        let instance = Rc::new(instance);
        *slot = Rc::downgrade(&instance);
        instance
    }

    /// Creates the instance for one element of an application. The element becomes the template's
    /// only formal argument, and also `it` and `attr` unless an anonymous template names it.
    fn apply_to_element(
        &mut self,
        element: Object<'a>,
        index: usize,
        (template, call): (&'a Template, &'a TemplateCall),
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<TemplateInstance<'a>> {
        let instance =
            TemplateInstance { iteration: Some(index), ..new_instance(template, call, scope) };
        let is_anonymous = template.name.is_none();
        match template.parameters() {
            [only] if only.name != "i" && only.name != "i0" => {
                instance.set_argument(&only.name, Some(element.clone()))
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
            instance.set_argument("it", Some(element.clone()));
            instance.set_argument("attr", Some(element));
        }
        if !call.arguments.is_empty() {
            // The call's arguments get a scope of their own, in which they see `it`, `i` and the
            // earlier arguments, and the called template's formal arguments hide nothing.
            let empty_template = &self.chain.groups[scope.instance.template.group].empty_template;
            let holder = TemplateInstance {
                iteration: Some(index),
                ..TemplateInstance::new(empty_template, instance.lookup_group, call.span, None)
            };
            holder.arguments.replace(instance.arguments.borrow().clone());
            let argument_scope =
                Rc::new(ScopeFrame { instance: Rc::new(holder), outer: Some(scope.clone()) });
            self.set_arguments(&instance, call, Some(&argument_scope), scope, print)?;
        }
        Ok(instance)
    }

    /// Evaluates the arguments of `call` and sets them on `instance`. An application evaluates them
    /// in `argument_scope`, to which each argument is added so that later arguments can use it.
    fn set_arguments(
        &mut self,
        instance: &TemplateInstance<'a>,
        call: &'a TemplateCall,
        argument_scope: Option<&Scope<'a>>,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<()> {
        for argument in &call.arguments {
            let (CallArgument::Unnamed(expression) | CallArgument::Named(_, expression)) = argument
            else {
                continue;
            };
            let Some(value) = self.evaluate(expression, argument_scope.unwrap_or(scope), print)?
            else {
                continue;
            };
            let name = match (argument, instance.template.parameters()) {
                (CallArgument::Named(name, _), _) if instance.template.accepts(&name.value) => {
                    &name.value
                }
                (CallArgument::Named(name, _), _) => {
                    return Err(unknown_argument_error(instance.template, &name.value, name.span));
                }
                (_, [only]) => &only.name,
                (_, parameters) => {
                    let message = format!(
                        "`{}` has {} formal arguments, not one",
                        instance.template.display_name(),
                        parameters.len()
                    );
                    return Err(Problem::new(message, expression.span)
                        .help("name the argument, as in `t(name=value)`"));
                }
            };
            if let Some(argument_scope) = argument_scope {
                argument_scope.instance.set_argument(name, Some(value.clone()));
            }
            instance.set_argument(name, Some(value));
        }
        Ok(())
    }

    /// Evaluates `a, b : {x, y | …}` to as many instances as the longest list has elements.
    pub(super) fn evaluate_parallel_apply(
        &mut self,
        expressions: &'a [Expression],
        template: &'a Template,
        lookup_group: GroupIndex,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<Option<Object<'a>>> {
        let mut lists = Vec::new();
        for expression in expressions {
            let object = self.evaluate(expression, scope, print)?;
            lists.push(object.unwrap_or_else(|| Object::computed_list(Vec::new())).to_list());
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
            self.count_step(print.span)?;
            let instance = TemplateInstance {
                iteration: Some(index),
                ..TemplateInstance::new(template, lookup_group, template.span, Some(scope))
            };
            for (parameter, list) in template
                .parameters()
                .iter()
                .zip(&lists)
                .filter(|(parameter, _)| parameter.name != "i" && parameter.name != "i0")
            {
                instance.set_argument(&parameter.name, list.get(index));
            }
            results.push(Some(Object::Instance(Rc::new(instance))));
        }
        Ok(Some(Object::computed_list(results)))
    }

    /// Returns the template that the value of a record's `$template` key names.
    pub(super) fn record_template(&self, name: &Value) -> Result<&'a Template> {
        let text = name
            .as_str()
            .ok_or_else(|| Problem::new(format!("`{TEMPLATE_KEY}` must be a string"), name.span))?;
        Ok(self.chain.template(text, 0, name.span)?)
    }

    /// Creates the instance for a `$template` record, with the record's other keys as attributes.
    /// `span` is the expression that uses the record.
    pub(super) fn instantiate_record(
        &self,
        table: &'a Table,
        name: &Value,
        span: Span,
    ) -> Result<Rc<TemplateInstance<'a>>> {
        let template = self.record_template(name).map_err(|problem| problem.or_span(span))?;
        let is_undeclared = |key: &str, value: &Value| {
            key != TEMPLATE_KEY && !value.is_null() && !template.accepts(key)
        };
        match table.entries().find(|entry| is_undeclared(entry.key, entry.value)) {
            Some(entry) => {
                Err(unknown_argument_error(template, entry.key, entry.key_span).or_span(span))
            }
            None => Ok(Rc::new(TemplateInstance {
                attributes: Some(table),
                ..TemplateInstance::new(template, 0, span, self.root_scope.as_ref())
            })),
        }
    }
}

fn new_instance<'a>(
    template: &'a Template,
    call: &TemplateCall,
    scope: &Scope<'a>,
) -> TemplateInstance<'a> {
    let passes_through =
        call.arguments.iter().any(|argument| matches!(argument, CallArgument::PassThrough));
    TemplateInstance {
        passes_through,
        ..TemplateInstance::new(template, scope.instance.lookup_group, call.span, Some(scope))
    }
}

fn unknown_argument_error(template: &Template, name: &str, span: Span) -> Problem {
    let known: Vec<&str> = template.parameters().iter().map(|parameter| &*parameter.name).collect();
    Problem::new(
        format!("the template `{}` has no argument `{name}`", template.display_name()),
        span,
    )
    .suggest(name, &known)
}
