//! Walks a tree, with a file for each kind of construct. An error ends the run, so nothing is
//! put back on the way out of one.

mod calls;
mod closure;
mod expressions;
mod frame;
mod host;
mod links;
mod loops;
mod macros;
mod meanings;
mod pages;
mod statements;
mod turns;
#[cfg(feature = "tool")]
mod watching;

pub(super) use meanings::native_names;

use super::library::{self, Library};
use super::runtime::{Builder, Rules, Run};
use super::syntax::{Expression, Layout, Macro, Scope, Template};
use super::value::Value;
use closure::Captured;
use frame::Frame;
use meanings::Meanings;
use mist_base::diagnostic::{self, Result};
use mist_base::filter::Filters;
use mist_base::input::{Session, Vfs};
use mist_base::language::{CallChain, Context};
use mist_base::limits::Limit;
use mist_base::span::{Source, Span};
use mist_base::value::{Map, Value as Data};
use pages::Page;
use regex_lite::Regex;
use std::rc::Rc;
use std::sync::Arc;

const FUEL_A_CALL: usize = 8;

/// An expression that stands alone, with the scope of its own names.
pub(super) type Formula = (Expression, Rc<Scope>);

/// What the outputs of one group share. None of it is a value that a template could change.
pub(super) struct Engine {
    library: Library,
    prelude: Option<Rc<Template>>,
    meanings: Meanings,
    patterns: Vec<(String, Rc<Regex>)>,
    /// The expressions that `apply` and `sort_by` were given, by the call and the text.
    formulas: Map<Rc<Formula>>,
}

/// What one run starts from.
pub(super) struct Start<'a> {
    pub data: &'a Data,
    /// How many values the data has, for each of which the run may take some more steps.
    pub values: u64,
    pub rules: Rules,
}

impl Engine {
    pub(super) fn new(
        library: Library,
        prelude: Option<&Source>,
        context: &mut Context,
    ) -> Result<Engine> {
        // Groups with different `markers` can share a prelude, so it always has the default ones.
        let parse =
            |source| library::parse("prelude", source, &Layout::default(), &mut context.session);
        let prelude = prelude.map(parse).transpose()?;
        Ok(Engine {
            library,
            prelude,
            meanings: Meanings::default(),
            patterns: Vec::new(),
            formulas: Map::default(),
        })
    }

    /// Makes one output, or one entry of `let`. The run has the context's session meanwhile.
    pub(super) fn run(
        &mut self,
        start: &Start,
        context: &mut Context,
        work: &mut dyn FnMut(&mut Machine) -> Result<()>,
    ) -> Result<()> {
        let stand_in = Session::new(Vfs::new(None, Vec::new()));
        let session = std::mem::replace(&mut context.session, stand_in);
        let run = Run::new(session, start.rules, start.values, context.tracing);
        #[cfg(feature = "tool")]
        run.recording.replace(std::mem::take(&mut context.recording));
        run.records.borrow_mut().push(start.data.clone());
        let outcome = work(&mut Machine::new(&run, self, context.filters));
        #[cfg(feature = "tool")]
        {
            context.recording = run.recording.take();
        }
        context.phf_tables.append(&mut run.phf_tables.borrow_mut());
        context.session = run.finish();
        outcome
    }
}

/// How a run of statements ends.
#[derive(Clone, Copy)]
enum Flow {
    Next,
    Break,
    Continue,
    /// The value is in [`Machine::returned`].
    Return,
}

pub(super) struct Machine<'r> {
    pub run: &'r Run,
    engine: &'r mut Engine,
    filters: &'r Filters,
    /// The innermost scope that is open.
    frame: Rc<Frame>,
    page: Page,
    /// The calls that are open. Only a traced run keeps it.
    chain: CallChain,
    depth: usize,
    /// The macro in whose text the present statement stands.
    running: Option<Rc<Macro>>,
    returned: Option<Value>,
    captured: Captured,
    /// The names of the prelude, from when the first of them is needed.
    prelude: Option<Rc<Frame>>,
    /// What was imported without context, which is the same every time.
    modules: Map<Value>,
}

impl<'r> Machine<'r> {
    fn new(run: &'r Run, engine: &'r mut Engine, filters: &'r Filters) -> Machine<'r> {
        let frame = Frame::of_data();
        Machine {
            run,
            engine,
            filters,
            page: Page::new(&frame),
            frame,
            chain: CallChain::default(),
            depth: 0,
            running: None,
            returned: None,
            captured: Captured::default(),
            prelude: None,
            modules: Map::default(),
        }
    }

    pub(super) fn render(&mut self, template: &Rc<Template>) -> Result<Builder<'r>> {
        let mut out = Builder::for_output(self.run);
        self.page_of(template, self.frame.clone(), &mut out)?;
        Ok(out)
    }

    pub(super) fn template(&mut self, name: &str) -> Result<Rc<Template>> {
        let found = self.engine.library.get(name, &mut self.run.session.borrow_mut())?;
        found.ok_or_else(|| self.engine.library.missing(name, &mut self.run.session.borrow_mut()))
    }

    /// `values` are for the first names of the formula's scope.
    pub(super) fn formula(&mut self, formula: &Formula, values: &[Value]) -> Result<Value> {
        let (expression, scope) = formula;
        let frame = Frame::within(&self.frame, scope);
        for (slot, value) in values.iter().enumerate() {
            frame.set(slot, value.clone());
        }
        let outer = self.enter(frame);
        let value = self.expression(expression)?;
        self.frame = outer;
        Ok(value)
    }

    /// Makes `frame` the innermost, and gives the one to go back to.
    fn enter(&mut self, frame: Rc<Frame>) -> Rc<Frame> {
        std::mem::replace(&mut self.frame, frame)
    }

    /// Counts a level of calls, until `ascend`.
    fn descend(&mut self, at: Span) -> Result<()> {
        let limits = &self.run.limits;
        if self.depth >= limits.get(Limit::CallDepth) {
            return Err(limits.exceeded(Limit::CallDepth, "template calls go too deep", at));
        }
        self.depth += 1;
        limits.check_stack(at)?;
        self.run.spend(FUEL_A_CALL)
    }

    fn ascend(&mut self) {
        self.depth -= 1;
    }

    /// Does `work` as a call of the macro or template `name`, as errors and traces then show.
    fn called(
        &mut self,
        name: &Arc<str>,
        at: Span,
        work: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.descend(at)?;
        let mut outer = None;
        if self.run.is_traced {
            let inner = self.chain.inside(diagnostic::CallFrame { template: name.clone(), at });
            outer = Some(std::mem::replace(&mut self.chain, inner));
        }
        if let Err(problem) = work(self) {
            return Err(problem.within(name, at));
        }
        if let Some(outer) = outer {
            self.chain = outer;
        }
        self.ascend();
        Ok(())
    }
}
