//! Renders StringTemplate templates. This file holds the evaluator's state and writes objects to
//! the output; `expression` and `call` compute the objects.
//!
//! Evaluation is lazy: a template call gives an instance, whose body is evaluated only when the
//! instance is written, in the scope of whichever template writes it.

mod call;
mod expression;

use super::groups::GroupChain;
use super::object::{Object, ObjectList, Scope, ScopeFrame, TemplateInstance, TracedString};
use super::syntax::{
    Chunk, Expression, ExpressionKind, IfBranch, OptionName, PrintChunk, PrintOptions, Template,
};
use super::writer::IndentWriter;
use mist_base::diagnostic::{Problem, Result};
use mist_base::filter::Filter;
use mist_base::language::{RenderContext, RenderMode, Sink};
use mist_base::limits::Budget;
use mist_base::span::Span;
use mist_base::timings::{self, WorkKind};
use mist_base::value::Value;
use std::collections::HashMap;
use std::rc::{Rc, Weak};

/// How many copied bytes count as one step towards the `steps` limit.
const BYTES_PER_STEP: usize = 256;

/// Identifies the `<…>` expression that is being printed. Its options, such as `separator`, apply
/// to all of its subexpressions.
#[derive(Clone, Copy)]
struct PrintContext {
    /// The [`PrintOptions::id`] of the expression, if it has options.
    options_id: Option<usize>,
    span: Span,
}

/// The number of characters written, or `None` if the value was missing. A missing value differs
/// from an empty string in that it can suppress a list's separator.
type CharsWritten = Option<usize>;

/// The writers that are suspended while text is captured into a string.
#[derive(Clone, Copy, Default)]
struct SuspendedWriters {
    count: usize,
    bytes: usize,
}

pub(crate) struct Evaluator<'a, 'c> {
    chain: &'a GroupChain,
    context: &'a mut RenderContext<'c>,
    budget: Budget,
    writer: IndentWriter<'a>,
    /// The evaluated options of each expression, indexed by [`PrintOptions::id`]. As in
    /// StringTemplate 3.2.1, a recursive call overwrites the values of the call around it.
    option_values: Vec<[Option<TracedString<'a>>; 4]>,
    suspended: SuspendedWriters,
    /// The greatest length in bytes that the real output has had, not counting captured text.
    peak_output_bytes: usize,
    /// The main template's scope, which serves as the creation scope of `$template` records.
    root_scope: Option<Scope<'a>>,
    /// The latest instance of each anonymous template that reuses its instance, keyed by its span.
    reusable_instances: HashMap<Span, Weak<TemplateInstance<'a>>>,
    /// Caches the lists in the data that `rest`, `trunc` or `strip` has converted to a slice, keyed
    /// by the list's address.
    slice_cache: HashMap<*const Value, ObjectList<'a>>,
    /// Whether each named template's output is enclosed in `<group.name>` tags, for debugging.
    is_tagged: bool,
}

impl<'a, 'c> Evaluator<'a, 'c> {
    pub(crate) fn new(
        chain: &'a GroupChain,
        writer: IndentWriter<'a>,
        view: RenderMode,
        context: &'a mut RenderContext<'c>,
    ) -> Self {
        let budget = context.budget();
        let option_values = vec![Default::default(); chain.options_count];
        Evaluator {
            chain,
            context,
            budget,
            writer,
            option_values,
            suspended: SuspendedWriters::default(),
            peak_output_bytes: 0,
            root_scope: None,
            reusable_instances: HashMap::new(),
            slice_cache: HashMap::new(),
            is_tagged: view == RenderMode::DebugView("tagged"),
        }
    }

    pub(crate) fn render_main(mut self, main: &'a Template, data: &'a Value) -> Result<Sink> {
        let instance = TemplateInstance {
            attributes: data.as_table(),
            ..TemplateInstance::new(main, 0, main.span, None)
        };
        let root = Rc::new(ScopeFrame { instance: Rc::new(instance), outer: None });
        self.root_scope = Some(root.clone());
        self.write_body(&root)?;
        Ok(self.writer.sink)
    }

    fn option_value(&self, print: PrintContext, option: OptionName) -> Option<TracedString<'a>> {
        self.option_values[print.options_id?][option as usize].clone()
    }

    /// Counts one step towards the `steps` limit, which starts again whenever the output grows.
    /// Text that is captured and discarded over and over does not count as growth.
    fn count_step(&mut self, span: Span) -> Result<()> {
        let bytes = self.suspended.bytes + self.writer.sink.len();
        if self.suspended.count == 0 && bytes > self.peak_output_bytes {
            self.peak_output_bytes = bytes;
            self.budget.reset_steps(bytes);
        }
        self.budget.count_step(bytes, span)
    }

    /// Counts the copying of a long string towards the `steps` limit, since it takes time too.
    fn count_copy(&mut self, bytes: usize, span: Span) -> Result<()> {
        self.budget.count_steps(bytes / BYTES_PER_STEP, span)
    }

    /// Runs `write` with a temporary writer. Returns the text that was written, and `write`'s
    /// result.
    fn capture<T>(
        &mut self,
        span: Span,
        write: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(TracedString<'a>, T)> {
        let temporary = self.writer.for_capture();
        let suspended_before = self.suspended;
        let outer = std::mem::replace(&mut self.writer, temporary);
        self.suspended.count += 1;
        self.suspended.bytes += outer.sink.len();
        // All suspended writers together may hold up to twice the limit on one output.
        self.writer.sink.check_size_limit(self.suspended.bytes / 2, span)?;
        let result = write(self)?;
        self.suspended = suspended_before;
        let sink = std::mem::replace(&mut self.writer, outer).sink;
        self.count_copy(sink.len(), span)?;
        Ok((
            TracedString::Computed(sink.text().into(), sink.first_data_span(&(0..sink.len()))),
            result,
        ))
    }

    fn warn_once(&mut self, problem: Problem) {
        if !self.context.session.problems.all().iter().any(|known| known.span() == problem.span()) {
            self.context.warn(problem);
        }
    }

    /// Writes a template instance in a new scope inside `outer`. A named template counts towards
    /// the call depth, and appears in the backtraces of errors and in traces of the output.
    fn write_instance(
        &mut self,
        instance: &Rc<TemplateInstance<'a>>,
        outer: Option<&Scope<'a>>,
    ) -> Result<CharsWritten> {
        let span = instance.span;
        let start = self.writer.sink.len();
        self.count_step(span)?;
        instance.last_scope.replace(outer.map(Rc::downgrade).unwrap_or_default());
        let scope = Rc::new(ScopeFrame { instance: instance.clone(), outer: outer.cloned() });
        let Some(name) = &instance.template.name else {
            self.budget.limits.check_stack(span)?;
            return self.write_body(&scope);
        };
        let _timer = timings::start(WorkKind::Template, || name.to_string());
        self.budget.enter_call(span)?;
        let written = self.write_body(&scope).map_err(|problem| problem.in_call(name, span))?;
        self.budget.leave_call();
        self.writer.sink.record_call(start, name, span);
        Ok(written)
    }

    /// Writes the body of the innermost template in `scope`.
    fn write_body(&mut self, scope: &Scope<'a>) -> Result<CharsWritten> {
        let template = scope.instance.template;
        self.set_default_arguments(scope)?;
        let group = &self.chain.groups[template.group].name;
        let tag = template.name.as_ref().filter(|_| self.is_tagged);
        let write_tag = |this: &mut Self, slash| match tag {
            Some(name) => this.writer.write(
                &TracedString::Computed(format!("<{slash}{group}.{name}>").into(), Span::NONE),
                template.span,
            ),
            None => Ok(0),
        };
        write_tag(self, "")?;
        let written = self.write_chunks(&template.body, scope)?;
        write_tag(self, "/").map(|_| written)
    }

    fn set_default_arguments(&mut self, scope: &Scope<'a>) -> Result<()> {
        for parameter in scope.instance.template.parameters() {
            let Some(default) = &parameter.default else { continue };
            if self.look_up(&parameter.name, scope).is_some() {
                continue;
            }
            let value = match &default.body[..] {
                // A default of the form `{<(…)>}` is rendered to a string now, not on each use.
                [
                    Chunk::Print(PrintChunk {
                        value: early @ Expression { kind: ExpressionKind::EarlyEvaluation(_), .. },
                        span,
                        ..
                    }),
                ] => {
                    let print = PrintContext { options_id: None, span: *span };
                    Object::String(self.render_to_string(early, scope, print)?)
                }
                _ => Object::Instance(Rc::new(TemplateInstance::new(
                    default,
                    default.group,
                    default.span,
                    None,
                ))),
            };
            scope.instance.set_argument(&parameter.name, Some(value));
        }
        Ok(())
    }

    /// Writes a sequence of chunks. If a chunk is alone on its line and prints nothing, the newline
    /// after it is skipped.
    fn write_chunks(&mut self, chunks: &'a [Chunk], scope: &Scope<'a>) -> Result<CharsWritten> {
        let is_newline = |index: usize| matches!(chunks.get(index), Some(Chunk::Newline(_)));
        let mut total = chunks.is_empty().then_some(0);
        let mut index = 0;
        while index < chunks.len() {
            let written = match &chunks[index] {
                Chunk::Text(text) | Chunk::Newline(text) => {
                    Some(self.writer.write(&TracedString::Literal(text), text.span_at(0))?)
                }
                Chunk::Print(chunk) => self.write_print_chunk(chunk, scope)?,
                Chunk::If { branches, otherwise } => {
                    self.write_if(branches, otherwise.as_deref(), scope)?
                }
            };
            let is_first = index == 0;
            let is_empty_line = matches!(written, None | Some(0))
                && is_newline(index + 1)
                && (is_first || is_newline(index - 1));
            if let Some(count) = written.filter(|_| !(is_empty_line && is_first)) {
                total = Some(total.unwrap_or(0) + count);
            }
            index += 1 + usize::from(is_empty_line);
        }
        Ok(total)
    }

    fn write_if(
        &mut self,
        branches: &'a [IfBranch],
        otherwise: Option<&'a [Chunk]>,
        scope: &Scope<'a>,
    ) -> Result<CharsWritten> {
        for (index, branch) in branches.iter().enumerate() {
            let print = PrintContext { options_id: None, span: branch.condition.span };
            if self
                .evaluate(&branch.condition, scope, print)?
                .is_some_and(|object| object.is_true())
                != branch.is_negated
            {
                let written = self.write_chunks(&branch.body, scope)?;
                // StringTemplate 3.2.1 counts the output of an `elseif` branch as zero characters.
                return Ok(if index == 0 { written } else { Some(0) });
            }
        }
        otherwise.map_or(Ok(None), |chunks| self.write_chunks(chunks, scope))
    }

    fn write_print_chunk(
        &mut self,
        chunk: &'a PrintChunk,
        scope: &Scope<'a>,
    ) -> Result<CharsWritten> {
        let options = chunk.options.as_deref();
        let print =
            PrintContext { options_id: options.map(|options| options.id), span: chunk.span };
        let indent_level = self.writer.indent_level();
        if options.is_some_and(|options| options.anchor) {
            self.writer.push_anchor();
        }
        if let Some(whitespace) = &chunk.indent {
            self.writer.push_indent(whitespace);
        }
        if let Some(options) = options {
            self.evaluate_options(options, scope, print)?;
        }
        let object = self.evaluate(&chunk.value, scope, print)?;
        let written = self.write_object(object, scope, print)?;
        self.writer.restore_indents(indent_level);
        Ok(written)
    }

    fn evaluate_options(
        &mut self,
        options: &'a PrintOptions,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<()> {
        self.option_values[options.id][OptionName::Format as usize] = None;
        for (option, value) in options.values.iter().enumerate() {
            self.option_values[options.id][option] = match value {
                None => continue,
                Some(Expression { kind: ExpressionKind::String(text), .. }) => {
                    Some(TracedString::Literal(text))
                }
                Some(value) => Some(self.render_to_string(value, scope, print)?),
            };
        }
        Ok(())
    }

    fn render_to_string(
        &mut self,
        expression: &'a Expression,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<TracedString<'a>> {
        let object = self.evaluate(expression, scope, print)?;
        Ok(self.capture(print.span, |this| this.write_object(object, scope, print))?.0)
    }

    fn write_object(
        &mut self,
        object: Option<Object<'a>>,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<CharsWritten> {
        let Some(object) = self.or_null_option(object, print) else { return Ok(None) };
        match object {
            Object::String(text) => self.write_string(text, print),
            Object::Bool(flag, span) => self
                .write_string(TracedString::Data(if flag { "true" } else { "false" }, span), print),
            Object::Instance(instance) => self.write_instance_with_options(&instance, scope, print),
            Object::TemplateRecord(table, name) => {
                let instance = self.instantiate_record(table, name, print.span)?;
                self.write_instance_with_options(&instance, scope, print)
            }
            collection => self.write_list(&collection.to_list(), scope, print),
        }
    }

    /// Replaces a null object with the value of the option `null`, if the expression has one.
    fn or_null_option(
        &self,
        object: Option<Object<'a>>,
        print: PrintContext,
    ) -> Option<Object<'a>> {
        object.or_else(|| self.option_value(print, OptionName::Null).map(Object::String))
    }

    fn wrap_if_full(&mut self, print: PrintContext) -> Result<usize> {
        self.option_value(print, OptionName::Wrap)
            .map_or(Ok(0), |wrap| self.writer.wrap_if_full(&wrap, print.span))
    }

    /// Returns the filter that the option `format` names. An unknown filter is only a warning.
    fn format_filter(&mut self, print: PrintContext) -> Option<Filter> {
        let name = self.option_value(print, OptionName::Format)?;
        self.context
            .filters
            .get(name.as_str(), print.span)
            .map_err(|unknown| self.warn_once(unknown))
            .ok()
    }

    fn write_string(
        &mut self,
        mut text: TracedString<'a>,
        print: PrintContext,
    ) -> Result<CharsWritten> {
        if let Some(filter) = self.format_filter(print) {
            text = TracedString::Computed(
                filter.apply(text.as_str(), print.span)?.into(),
                text.data_span(),
            );
        }
        Ok(Some(self.wrap_if_full(print)? + self.writer.write(&text, print.span)?))
    }

    /// Writes a template instance, and applies the expression's options `wrap` and `format` to it.
    fn write_instance_with_options(
        &mut self,
        instance: &Rc<TemplateInstance<'a>>,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<CharsWritten> {
        self.wrap_if_full(print)?;
        let Some(filter) = self.format_filter(print) else {
            return self.write_instance(instance, Some(scope));
        };
        let (text, _) =
            self.capture(print.span, |this| this.write_instance(instance, Some(scope)))?;
        let filtered = TracedString::Computed(
            filter.apply(text.as_str(), print.span)?.into(),
            text.data_span(),
        );
        self.writer.write(&filtered, print.span).map(Some)
    }

    fn write_list(
        &mut self,
        list: &ObjectList<'a>,
        scope: &Scope<'a>,
        print: PrintContext,
    ) -> Result<CharsWritten> {
        self.budget.limits.check_stack(print.span)?;
        let mut total = 0;
        let mut needs_separator = false;
        self.budget.open_loop(list.len());
        for element in list.iter() {
            self.budget.begin_iteration();
            self.count_step(print.span)?;
            let Some(element) = self.or_null_option(element, print) else { continue };
            let separator = self.option_value(print, OptionName::Separator);
            // An element that consists of conditionals gets no separator if no branch is taken. The
            // separator is written and then undone, since a trial run at each level of nesting
            // would not take linear time.
            let may_be_missing = separator.is_some() && self.has_only_conditionals(&element)?;
            let checkpoint = self.writer.checkpoint();
            let separator_chars = separator
                .as_ref()
                .filter(|_| needs_separator)
                .map_or(Ok(0), |text| self.writer.write(text, print.span))?;
            match self.write_object(Some(element), scope, print)? {
                None if may_be_missing => self.writer.rewind(checkpoint),
                written => {
                    total += separator_chars + written.unwrap_or(0);
                    needs_separator = true;
                }
            }
        }
        self.budget.close_loop();
        Ok(Some(total))
    }

    /// Returns whether `element` is an instance of a template whose body has nothing but `if`s.
    fn has_only_conditionals(&self, element: &Object<'a>) -> Result<bool> {
        let template = match element {
            Object::Instance(instance) => instance.template,
            Object::TemplateRecord(_, name) => self.record_template(name)?,
            _ => return Ok(false),
        };
        Ok(template.body.iter().all(|chunk| matches!(chunk, Chunk::If { .. })))
    }
}
