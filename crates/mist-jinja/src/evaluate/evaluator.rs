//! The evaluator's state, its entry points, and its accounting of calls.

use super::callables::CallableCache;
use super::frame::{CapturedFrames, Frame};
use crate::data_size::MeasuredData;
use crate::loader::{self, Loader};
use crate::mistakes::{MistakeChecker, MistakeLog};
use crate::runtime::{RunUsage, Runtime, StringBuilder, ValueRules};
use crate::syntax::{Block, Expression, Macro, Scope, SyntaxOptions, Template};
use crate::value::JinjaValue;
use mist_base::diagnostic::{self, Result};
use mist_base::filter::FilterRegistry;
use mist_base::input::{Session, Vfs};
use mist_base::language::{CallChain, RenderContext};
use mist_base::limits::Limit;
use mist_base::span::{Source, Span};
use mist_base::timings::{self, Timer, WorkKind};
use mist_base::value::{Map, Value};
use regex_lite::Regex;
use std::rc::Rc;
use std::sync::Arc;

const FUEL_PER_CALL: usize = 8;

/// An expression that is not part of a template, with the scope of its own variables such as `it`
/// or `this`.
pub(crate) type StandaloneExpression = (Expression, Rc<Scope>);

/// The templates and caches that all runs of one group share. It holds no value that a template
/// could change.
pub(crate) struct Environment {
    pub(super) loader: Loader,
    pub(super) prelude: Option<Rc<Template>>,
    pub(super) callables: CallableCache,
    pub(super) regex_cache: Vec<(String, Rc<Regex>)>,
    /// The parsed expressions that were passed to `apply` and `sort_by`, by the span of the call
    /// and their source text.
    pub(super) expression_cache: Map<Rc<StandaloneExpression>>,
    mistake_log: MistakeLog,
    /// The names of the filters, tests and functions that any run has looked up. The syntax tree
    /// remembers what they stand for, so a later run does not look them up again.
    pub(super) callable_names: Map<()>,
    /// What the latest run has used.
    latest_usage: RunUsage,
}

/// The data and the rules that one run starts with.
pub(crate) struct RunInput<'a> {
    pub data: &'a Value,
    /// The group's data before `each` narrows it. Each of its values raises the step limit a
    /// little, and warnings compare a record with the others in it.
    pub whole_data: Rc<MeasuredData>,
    pub rules: ValueRules,
}

impl Environment {
    pub(crate) fn new(
        loader: Loader,
        prelude: Option<&Source>,
        context: &mut RenderContext,
    ) -> Result<Environment> {
        // Groups with different `markers` can share a prelude, so a prelude always uses the default
        // markers.
        let parse = |source| {
            loader::parse_or_report(
                "prelude",
                source,
                &SyntaxOptions::default(),
                &mut context.session,
            )
        };
        let prelude = prelude.map(parse).transpose()?;
        Ok(Environment {
            loader,
            prelude,
            callables: CallableCache::default(),
            regex_cache: Vec::new(),
            expression_cache: Map::default(),
            mistake_log: MistakeLog::new(&context.declared_fields),
            callable_names: Map::default(),
            latest_usage: RunUsage::default(),
        })
    }

    /// Forgets which templates have been read and which warnings given, so that the inputs and the
    /// warnings of the next run do not depend on the runs before it.
    pub(crate) fn forget_earlier_runs(&mut self, context: &RenderContext) {
        self.loader.forget_parsed();
        self.mistake_log = MistakeLog::new(&context.declared_fields);
    }

    pub(crate) fn prelude_defines(&self, name: &str) -> bool {
        self.prelude.as_ref().is_some_and(|prelude| prelude.body.scope.slot(name).is_some())
    }

    /// Returns what the latest run has used.
    pub(crate) fn take_usage(&mut self) -> RunUsage {
        RunUsage {
            callable_names: self.callable_names.clone(),
            ..std::mem::take(&mut self.latest_usage)
        }
    }

    /// Calls `work` with a fresh evaluator, to render one output or evaluate one `let` entry. The
    /// runtime takes the session out of `context` for that time.
    pub(crate) fn run(
        &mut self,
        input: &RunInput,
        context: &mut RenderContext,
        work: &mut dyn FnMut(&mut Evaluator) -> Result<()>,
    ) -> Result<()> {
        self.mistake_log.set_data(&input.whole_data.value);
        let placeholder = Session::new(Vfs::new(None, Vec::new()));
        let session = std::mem::replace(&mut context.session, placeholder);
        let runtime = Runtime::new(session, input.rules, input.whole_data.clone(), context.tracing);
        #[cfg(feature = "tool")]
        runtime.recording.replace(std::mem::take(&mut context.recording));
        runtime.data_scopes.borrow_mut().push(input.data.clone());
        let outcome = work(&mut Evaluator::new(&runtime, self, context.filters));
        #[cfg(feature = "tool")]
        {
            context.recording = runtime.recording.take();
        }
        context.phf_tables.append(&mut runtime.phf_tables.borrow_mut());
        self.latest_usage = runtime.take_usage();
        context.session = runtime.finish();
        outcome
    }
}

/// How control leaves a sequence of statements.
#[derive(Clone, Copy)]
pub(super) enum StatementFlow {
    Next,
    Break,
    Continue,
    /// A macro has returned. Its result is in [`Evaluator::return_value`].
    Return,
}

/// A template that is being rendered, together with the templates that it extends.
pub(super) struct InheritanceChain {
    /// The templates of the chain, each followed by its parent.
    pub(super) templates: Vec<Rc<Template>>,
    /// The span of the `extends` tag, from when it is evaluated until the child template ends and
    /// its parent starts.
    pub(super) pending_extends: Option<Span>,
    /// The frame whose variables a block sees in the dialect `jinja2`.
    pub(super) block_context: Rc<Frame>,
    /// The block that is being rendered, and the index of its template in `templates`.
    pub(super) current_block: Option<(Rc<Block>, usize)>,
}

impl InheritanceChain {
    pub(super) fn new(context: &Rc<Frame>) -> InheritanceChain {
        InheritanceChain {
            templates: Vec::new(),
            pending_extends: None,
            block_context: context.clone(),
            current_block: None,
        }
    }

    /// Finds the first block called `name` in the templates from index `first` on. Returns it with
    /// the index of its template.
    pub(super) fn find_block(&self, name: &str, first: usize) -> Option<(Rc<Block>, usize)> {
        for (level, template) in self.templates.iter().enumerate().skip(first) {
            if let Some(block) = template.blocks.iter().find(|block| *block.name == *name) {
                return Some((block.clone(), level));
            }
        }
        None
    }
}

/// The tree-walking interpreter for one run.
pub(crate) struct Evaluator<'r> {
    pub runtime: &'r Runtime,
    pub(super) environment: &'r mut Environment,
    pub(super) filters: &'r FilterRegistry,
    /// The variables of the innermost scope that is being evaluated.
    pub(super) frame: Rc<Frame>,
    pub(super) inheritance: InheritanceChain,
    /// The macro and template calls in progress. This is kept only in a traced run.
    pub(super) call_chain: CallChain,
    pub(super) call_depth: usize,
    /// The macro whose source contains the current statement.
    pub(super) current_macro: Option<Rc<Macro>>,
    pub(super) return_value: Option<JinjaValue>,
    pub(super) captured_frames: CapturedFrames,
    /// The variables and macros of the prelude, which is run when one of them is first needed.
    pub(super) prelude_frame: Option<Rc<Frame>>,
    /// The modules that were imported without context, by template name. They are cached because
    /// they are the same every time.
    pub(super) module_cache: Map<JinjaValue>,
    /// Empty argument lists of finished calls, which later calls use instead of allocating.
    pub(super) spare_arguments: Vec<Vec<JinjaValue>>,
    /// Empty frames of finished macro calls, for the same purpose.
    pub(super) spare_frames: Vec<Rc<Frame>>,
}

impl<'r> Evaluator<'r> {
    fn new(
        runtime: &'r Runtime,
        environment: &'r mut Environment,
        filters: &'r FilterRegistry,
    ) -> Evaluator<'r> {
        let frame = Frame::root_with_data();
        Evaluator {
            runtime,
            environment,
            filters,
            inheritance: InheritanceChain::new(&frame),
            frame,
            call_chain: CallChain::default(),
            call_depth: 0,
            current_macro: None,
            return_value: None,
            captured_frames: CapturedFrames::default(),
            prelude_frame: None,
            module_cache: Map::default(),
            spare_arguments: Vec::new(),
            spare_frames: Vec::new(),
        }
    }

    pub(crate) fn render(&mut self, template: &Rc<Template>) -> Result<StringBuilder<'r>> {
        let mut out = StringBuilder::for_output(self.runtime);
        self.render_with_parents(template, self.frame.clone(), &mut out)?;
        self.mistakes().check_line_end(&mut out);
        Ok(out)
    }

    pub(super) fn mistakes(&self) -> MistakeChecker<'_> {
        MistakeChecker { runtime: self.runtime, log: &self.environment.mistake_log }
    }

    pub(crate) fn load_template(&mut self, name: &str) -> Result<Rc<Template>> {
        let found = self.environment.loader.load(name, &mut self.runtime.session.borrow_mut())?;
        found.ok_or_else(|| {
            self.environment.loader.not_found_error(name, &mut self.runtime.session.borrow_mut())
        })
    }

    /// Evaluates a standalone expression, with `values` in the first slots of its scope.
    pub(crate) fn evaluate_standalone(
        &mut self,
        standalone: &StandaloneExpression,
        values: &[JinjaValue],
    ) -> Result<JinjaValue> {
        let (expression, scope) = standalone;
        let frame = Frame::reusing(self.spare_frames.pop(), &self.frame, scope);
        for (slot, value) in values.iter().enumerate() {
            frame.set(slot, value.clone());
        }
        let outer = self.enter_frame(frame);
        let value = self.expression(expression)?;
        self.leave_frame(outer);
        Ok(value)
    }

    /// Makes `frame` the current frame, and returns the previous one for the caller to restore.
    pub(super) fn enter_frame(&mut self, frame: Rc<Frame>) -> Rc<Frame> {
        std::mem::replace(&mut self.frame, frame)
    }

    /// Makes `outer` the current frame again, and keeps the one that has ended for reuse.
    pub(super) fn leave_frame(&mut self, outer: Rc<Frame>) {
        if let Some(spare) = Frame::into_spare(self.enter_frame(outer)) {
            self.spare_frames.push(spare);
        }
    }

    /// Counts one more level of calls until [`leave_call`](Self::leave_call), and fails at the
    /// limit on call depth.
    pub(super) fn enter_call(&mut self, at: Span) -> Result<()> {
        let limits = &self.runtime.limits;
        if self.call_depth >= limits.get(Limit::CallDepth) {
            return Err(limits.exceeded(Limit::CallDepth, "template calls go too deep", at));
        }
        self.call_depth += 1;
        limits.check_stack(at)?;
        self.runtime.spend(FUEL_PER_CALL)
    }

    pub(super) fn leave_call(&mut self) {
        self.call_depth -= 1;
    }

    /// Starts a timer for the macro, block or template `name`, which is defined at `definition`.
    pub(super) fn start_timer(
        &self,
        kind: WorkKind,
        name: &str,
        definition: Span,
    ) -> Option<Timer> {
        timings::start(kind, || {
            let session = self.runtime.session.borrow();
            timings::name_in_file(name, session.vfs.source_map.name(definition.file))
        })
    }

    /// Runs `work` as a call of the macro or template `name`, so that errors and traces show the
    /// call.
    pub(super) fn with_call_frame(
        &mut self,
        name: &Arc<str>,
        at: Span,
        work: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.enter_call(at)?;
        let mut outer = None;
        if self.runtime.is_traced {
            let inner = self
                .call_chain
                .with_inner_call(diagnostic::CallFrame { template: name.clone(), at });
            outer = Some(std::mem::replace(&mut self.call_chain, inner));
        }
        if let Err(problem) = work(self) {
            return Err(problem.in_call(name, at));
        }
        if let Some(outer) = outer {
            self.call_chain = outer;
        }
        self.leave_call();
        Ok(())
    }
}
