//! Evaluating StringTemplate. Expressions give objects, and a template stays an object until it
//! is written, in the scope of whichever template writes it.

mod call;
mod expression;

use super::groups::Library;
use super::object::{Frame, Instance, List, Object, Scope, Text};
use super::syntax::{Branch, Chunk, Expression, Kind, Options, Print, Setting, Template};
use super::writer::Writer;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{RenderContext, RenderMode, Sink};
use mist_base::limits::Budget;
use mist_base::span::Span;
use mist_base::value::Value;
use std::collections::HashMap;
use std::rc::{Rc, Weak};

/// The expression being written: its options, which hold for all its parts, and its place.
#[derive(Clone, Copy)]
pub(crate) struct Site {
    options: Option<usize>,
    span: Span,
}

pub(crate) struct Evaluator<'a, 'c> {
    library: &'a Library,
    context: &'a mut RenderContext<'c>,
    budget: Budget,
    writer: Writer<'a>,
    /// The options' values by expression. As in the reference, they are not kept apart for
    /// recursive calls, so the latest evaluation counts.
    options: Vec<[Option<Text<'a>>; 4]>,
    /// The bytes in the writers that wait while text is made aside, and how many those are.
    waiting: (usize, usize),
    /// The most bytes that the output itself has had.
    printed: usize,
    /// The main template's scope, where the data's records are at home.
    root: Option<Scope<'a>>,
    /// The latest instance of each shared anonymous template, by its place.
    shared: HashMap<Span, Weak<Instance<'a>>>,
    /// The data's lists without nulls that a function has taken apart, by their address.
    dense: HashMap<*const Value, List<'a>>,
    is_tagged: bool,
}

impl<'a, 'c> Evaluator<'a, 'c> {
    pub(crate) fn new(
        library: &'a Library,
        writer: Writer<'a>,
        view: RenderMode,
        context: &'a mut RenderContext<'c>,
    ) -> Self {
        let budget = context.budget();
        let options = vec![Default::default(); library.options];
        Evaluator {
            library,
            context,
            budget,
            writer,
            options,
            waiting: (0, 0),
            printed: 0,
            root: None,
            shared: HashMap::new(),
            dense: HashMap::new(),
            is_tagged: view == RenderMode::DebugView("tagged"),
        }
    }

    pub(crate) fn run(mut self, main: &'a Template, data: &'a Value) -> Result<Sink> {
        let instance =
            Instance { attributes: data.as_table(), ..Instance::new(main, 0, main.span, None) };
        let root = Rc::new(Frame { instance: Rc::new(instance), outer: None });
        self.root = Some(root.clone());
        self.write_frame(&root)?;
        Ok(self.writer.sink)
    }

    fn setting(&self, site: Site, setting: Setting) -> Option<Text<'a>> {
        self.options[site.options?][setting as usize].clone()
    }

    /// Counts a step. Text that is made aside and thrown away again and again is no progress.
    fn step(&mut self, at: Span) -> Result<()> {
        let bytes = self.waiting.0 + self.writer.sink.len();
        if self.waiting.1 == 0 && bytes > self.printed {
            self.printed = bytes;
            self.budget.reset_steps(bytes);
        }
        self.budget.count_step(bytes, at)
    }

    /// Collects what `write` writes, and gives it with `write`'s result.
    fn aside<T>(
        &mut self,
        at: Span,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(Text<'a>, T)> {
        let fresh = self.writer.aside();
        let waiting = self.waiting;
        let outer = std::mem::replace(&mut self.writer, fresh);
        self.waiting = (waiting.0 + outer.sink.len(), waiting.1 + 1);
        self.writer.sink.check_size_limit(self.waiting.0 / 2, at)?;
        let result = write(self)?;
        self.waiting = waiting;
        let sink = std::mem::replace(&mut self.writer, outer).sink;
        self.charge_copy(sink.len(), at)?;
        Ok((Text::Made(sink.text().into(), sink.first_data_span(&(0..sink.len()))), result))
    }

    /// Copying long text takes time too.
    fn charge_copy(&mut self, bytes: usize, at: Span) -> Result<()> {
        self.budget.count_steps(bytes / 256, at)
    }

    fn warn_once(&mut self, problem: Problem) {
        if !self.context.session.problems.all().iter().any(|known| known.span() == problem.span()) {
            self.context.warn(problem);
        }
    }
}

/// How many characters were written, or `None` for a result that is missing, not merely empty.
pub(crate) type Written = Option<usize>;

impl<'a> Evaluator<'a, '_> {
    /// Writes an instance within `outer`, as one link of the chain of templates.
    pub(crate) fn write_instance(
        &mut self,
        instance: &Rc<Instance<'a>>,
        outer: Option<&Scope<'a>>,
    ) -> Result<Written> {
        let at = instance.at;
        let start = self.writer.sink.len();
        self.step(at)?;
        instance.last_scope.replace(outer.map(Rc::downgrade).unwrap_or_default());
        let scope = Rc::new(Frame { instance: instance.clone(), outer: outer.cloned() });
        let Some(name) = &instance.template.name else {
            self.budget.limits.check_stack(at)?;
            return self.write_frame(&scope);
        };
        self.budget.enter_call(at)?;
        let written = self.write_frame(&scope).map_err(|problem| problem.in_call(name, at))?;
        self.budget.leave_call();
        self.writer.sink.record_call(start, name, at);
        Ok(written)
    }

    pub(crate) fn write_frame(&mut self, scope: &Scope<'a>) -> Result<Written> {
        let template = scope.instance.template;
        self.set_defaults(scope)?;
        let group = &self.library.groups[template.layer].name;
        let tag = template.name.as_ref().filter(|_| self.is_tagged);
        let write_tag = |this: &mut Self, slash| match tag {
            Some(name) => this.writer.write(
                &Text::Made(format!("<{slash}{group}.{name}>").into(), Span::NONE),
                template.span,
            ),
            None => Ok(0),
        };
        write_tag(self, "")?;
        let written = self.write_chunks(&template.body, scope)?;
        write_tag(self, "/").map(|_| written)
    }

    fn set_defaults(&mut self, scope: &Scope<'a>) -> Result<()> {
        for parameter in scope.instance.template.parameters() {
            let Some(default) = &parameter.default else { continue };
            if self.look_up(&parameter.name, scope).is_some() {
                continue;
            }
            let value = match &default.body[..] {
                // `{<(…)>}` is rendered once, here.
                [
                    Chunk::Print(Print {
                        value: early @ Expression { kind: Kind::Early(_), .. },
                        span,
                        ..
                    }),
                ] => {
                    Object::Text(self.render(early, scope, Site { options: None, span: *span })?)
                }
                _ => Object::Instance(Rc::new(Instance::new(
                    default,
                    default.layer,
                    default.span,
                    None,
                ))),
            };
            scope.instance.set(&parameter.name, Some(value));
        }
        Ok(())
    }

    fn write_chunks(&mut self, chunks: &'a [Chunk], scope: &Scope<'a>) -> Result<Written> {
        let is_newline = |position: usize| matches!(chunks.get(position), Some(Chunk::Newline(_)));
        let mut total = chunks.is_empty().then_some(0);
        let mut position = 0;
        while position < chunks.len() {
            let written = match &chunks[position] {
                Chunk::Text(text) | Chunk::Newline(text) => {
                    Some(self.writer.write(&Text::Literal(text), text.span_at(0))?)
                }
                Chunk::Print(print) => self.write_print(print, scope)?,
                Chunk::If { branches, otherwise } => {
                    self.write_conditional(branches, otherwise.as_deref(), scope)?
                }
            };
            let is_first = position == 0;
            let is_alone = matches!(written, None | Some(0))
                && is_newline(position + 1)
                && (is_first || is_newline(position - 1));
            if let Some(count) = written.filter(|_| !(is_alone && is_first)) {
                total = Some(total.unwrap_or(0) + count);
            }
            position += 1 + usize::from(is_alone);
        }
        Ok(total)
    }

    fn write_conditional(
        &mut self,
        branches: &'a [Branch],
        otherwise: Option<&'a [Chunk]>,
        scope: &Scope<'a>,
    ) -> Result<Written> {
        for (position, branch) in branches.iter().enumerate() {
            let site = Site { options: None, span: branch.condition.span };
            if self.evaluate(&branch.condition, scope, site)?.is_some_and(|object| object.is_true())
                != branch.is_negated
            {
                let written = self.write_chunks(&branch.body, scope)?;
                // The reference forgets what an `elseif` wrote.
                return Ok(if position == 0 { written } else { Some(0) });
            }
        }
        otherwise.map_or(Ok(None), |chunks| self.write_chunks(chunks, scope))
    }

    fn write_print(&mut self, print: &'a Print, scope: &Scope<'a>) -> Result<Written> {
        let options = print.options.as_deref();
        let site = Site { options: options.map(|options| options.id), span: print.span };
        let level = self.writer.level();
        if options.is_some_and(|options| options.anchor) {
            self.writer.anchor();
        }
        if let Some(blanks) = &print.indent {
            self.writer.indent(blanks);
        }
        if let Some(options) = options {
            self.set_options(options, scope, site)?;
        }
        let object = self.evaluate(&print.value, scope, site)?;
        let written = self.write(object, scope, site)?;
        self.writer.outdent(level);
        Ok(written)
    }

    fn set_options(&mut self, options: &'a Options, scope: &Scope<'a>, site: Site) -> Result<()> {
        self.options[options.id][Setting::Format as usize] = None;
        for (setting, value) in options.values.iter().enumerate() {
            self.options[options.id][setting] = match value {
                None => continue,
                Some(Expression { kind: Kind::Text(text), .. }) => Some(Text::Literal(text)),
                Some(value) => Some(self.render(value, scope, site)?),
            };
        }
        Ok(())
    }

    fn render(
        &mut self,
        expression: &'a Expression,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Text<'a>> {
        let object = self.evaluate(expression, scope, site)?;
        Ok(self.aside(site.span, |this| this.write(object, scope, site))?.0)
    }

    pub(crate) fn write(
        &mut self,
        object: Option<Object<'a>>,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Written> {
        let Some(object) = self.or_null(object, site) else { return Ok(None) };
        match object {
            Object::Text(text) => self.write_text(text, site),
            Object::Bool(flag, span) => {
                self.write_text(Text::Data(if flag { "true" } else { "false" }, span), site)
            }
            Object::Instance(instance) => self.write_template(&instance, scope, site),
            Object::Record(table, name) => {
                let instance = self.record(table, name, site.span)?;
                self.write_template(&instance, scope, site)
            }
            collection => self.write_list(&self.elements(&collection), scope, site),
        }
    }

    pub(crate) fn or_null(&self, object: Option<Object<'a>>, site: Site) -> Option<Object<'a>> {
        object.or_else(|| self.setting(site, Setting::Null).map(Object::Text))
    }

    fn wrap(&mut self, site: Site) -> Result<usize> {
        self.setting(site, Setting::Wrap).map_or(Ok(0), |wrap| self.writer.wrap(&wrap, site.span))
    }

    /// The filter that `format` names. An unknown one is only a warning.
    fn filter(&mut self, site: Site) -> Option<mist_base::filter::Filter> {
        let name = self.setting(site, Setting::Format)?;
        self.context
            .filters
            .get(name.as_str(), site.span)
            .map_err(|unknown| self.warn_once(unknown))
            .ok()
    }

    fn write_text(&mut self, mut text: Text<'a>, site: Site) -> Result<Written> {
        if let Some(filter) = self.filter(site) {
            text = Text::Made(filter.apply(text.as_str(), site.span)?.into(), text.data());
        }
        Ok(Some(self.wrap(site)? + self.writer.write(&text, site.span)?))
    }

    fn write_template(
        &mut self,
        instance: &Rc<Instance<'a>>,
        scope: &Scope<'a>,
        site: Site,
    ) -> Result<Written> {
        self.wrap(site)?;
        let Some(filter) = self.filter(site) else {
            return self.write_instance(instance, Some(scope));
        };
        let (text, _) = self.aside(site.span, |this| this.write_instance(instance, Some(scope)))?;
        let filtered = Text::Made(filter.apply(text.as_str(), site.span)?.into(), text.data());
        self.writer.write(&filtered, site.span).map(Some)
    }

    fn write_list(&mut self, list: &List<'a>, scope: &Scope<'a>, site: Site) -> Result<Written> {
        self.budget.limits.check_stack(site.span)?;
        let mut total = 0;
        let mut has_value = false;
        self.budget.open_loop(list.len());
        for element in list.iter() {
            self.budget.begin_iteration();
            self.step(site.span)?;
            let Some(element) = self.or_null(element, site) else { continue };
            let separator = self.setting(site, Setting::Separator);
            // Writing and taking back keeps the time linear, where a trial run first would not.
            let may_vanish = separator.is_some() && self.is_all_conditionals(&element)?;
            let checkpoint = self.writer.checkpoint();
            let before = separator
                .as_ref()
                .filter(|_| has_value)
                .map_or(Ok(0), |text| self.writer.write(text, site.span))?;
            match self.write(Some(element), scope, site)? {
                None if may_vanish => self.writer.rewind(checkpoint),
                written => {
                    total += before + written.unwrap_or(0);
                    has_value = true;
                }
            }
        }
        self.budget.close_loop();
        Ok(Some(total))
    }

    fn is_all_conditionals(&self, element: &Object<'a>) -> Result<bool> {
        let template = match element {
            Object::Instance(instance) => instance.template,
            Object::Record(_, name) => self.record_template(name)?,
            _ => return Ok(false),
        };
        Ok(template.body.iter().all(|chunk| matches!(chunk, Chunk::If { .. })))
    }
}
