//! Running MiniJinja within the limits, and again where a diagnostic or a trace needs notes.

use super::data::Reader;
use super::explain::{explain, place_of_only_call};
use super::library::Library;
use super::session::{MOST_WARNINGS, Run, Session};
use super::size::Size;
use super::{filters, trace};
use crate::diagnostic::{Cancel, Limit, Problem, Result, Span};
use crate::language::{Context, Missing, Sink};
use crate::value::Value as Data;
use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, Error, ErrorKind, UndefinedBehavior};
use std::io;
use std::sync::Arc;

/// MiniJinja recurses through a nested value to compare or drop it, and a loop can nest one
/// further between two checks. Only the part that is used takes memory.
pub(crate) const STACK_BYTES: usize = 256 << 20;

/// A step of the other languages does the work of several of MiniJinja's instructions.
const FUEL_A_STEP: u64 = 4;
/// Enough to sort, group and print every value several times.
const FUEL_A_VALUE: u64 = 250;
/// What MiniJinja counts for an include; a macro's call counts less.
const RECURSION_A_CALL: usize = 10;
/// Each costs a run up to its place.
const MOST_REPLAYS: usize = 20;

#[derive(Default)]
pub(crate) struct Options {
    pub syntax: SyntaxConfig,
    pub missing: Missing,
}

/// Evaluates something with the environment, on data that the reader converts.
pub(crate) type Work<'a> =
    dyn FnMut(&Environment<'static>, &Reader) -> std::result::Result<(), Error> + 'a;

pub(crate) struct Engine {
    pub session: Arc<Session>,
    /// What one output or one `let` may take.
    pub fuel: u64,
    environment: Environment<'static>,
}

impl Engine {
    pub(crate) fn new(
        library: Library,
        options: &Options,
        data: &Data,
        context: &Context,
    ) -> Engine {
        let limits = context.limits();
        let session = Arc::new(Session::new(library, limits, context.filters.clone()));
        let allowance = Size::of(data).held.saturating_mul(FUEL_A_VALUE);
        let steps = limits.get(Limit::Steps) as u64;
        let fuel = steps.saturating_mul(FUEL_A_STEP).saturating_add(allowance);
        let calls = limits.get(Limit::CallDepth).saturating_add(1);
        let mut environment = Environment::new();
        environment.set_syntax(options.syntax.clone());
        environment.set_auto_escape_callback(|_| AutoEscape::None);
        environment.set_undefined_behavior(match options.missing {
            Missing::Empty => UndefinedBehavior::Lenient,
            Missing::Error => UndefinedBehavior::SemiStrict,
        });
        environment.set_debug(true);
        environment.set_fuel(Some(fuel));
        environment.set_recursion_limit(calls.saturating_mul(RECURSION_A_CALL).min(500));
        let loading = session.clone();
        environment.set_loader(move |name| {
            let state = &mut *loading.state();
            Ok(state.library.load(name, &mut state.sources)?)
        });
        filters::install(&mut environment, &session);
        Engine { session, fuel, environment }
    }

    pub(crate) fn render(&self, name: &str, data: &Data, context: &mut Context) -> Result<Sink> {
        let mut sink = context.sink();
        let mut bytes = Vec::new();
        self.run(context, &mut |environment, reader| {
            bytes.clear();
            let mut writer =
                Writer { bytes: &mut bytes, session: &self.session, cancel: Cancel::current() };
            let template = environment.get_template(name)?;
            let scope = reader.scope(data);
            template.render_captured_to(scope, &mut writer)?;
            Ok(())
        })
        .map_err(|problem| problem.or_at(self.start_of(name)))?;
        if !context.is_traced() {
            sink.value(&String::from_utf8_lossy(&bytes), Span::NONE, Span::NONE)?;
            return Ok(sink);
        }
        let printed = std::mem::take(&mut self.session.state().run.notes.printed);
        let mut spanned = Default::default();
        let outcome = self.attempt(Run::default(), context, &mut |environment, reader| {
            let scope = reader.scope(data);
            spanned = environment.get_template(name)?.render_with_spans(scope)?;
            Ok(())
        });
        outcome.map_err(|error| explain(&error, &self.session, &mut context.session))?;
        let (text, spans) = spanned;
        trace::write(&text, &spans, &printed, &self.session.state().library, &mut sink)?;
        Ok(sink)
    }

    fn start_of(&self, name: &str) -> Span {
        self.session.state().library.get(name).map_or(Span::NONE, |found| found.source.at(0))
    }

    /// `work` may be done several times. What it does last is its result, if there is no error.
    pub(crate) fn run(&self, context: &mut Context, work: &mut Work) -> Result<()> {
        let mut outcome =
            self.attempt(Run { is_noting: context.is_traced(), ..Run::default() }, context, work);
        let needs_notes = match &outcome {
            Ok(()) => !self.session.state().run.warnings.is_empty(),
            Err(error) => !has_run_away(error),
        };
        if needs_notes && !context.is_traced() {
            outcome = self.attempt(Run { is_noting: true, ..Run::default() }, context, work);
        }
        let outcome = outcome.map_err(|error| explain(&error, &self.session, &mut context.session));
        if self.report_warnings(context, work) && outcome.is_ok() {
            let again = self.attempt(
                Run { is_noting: context.is_traced(), ..Run::default() },
                context,
                work,
            );
            return again.map_err(|error| explain(&error, &self.session, &mut context.session));
        }
        outcome
    }

    fn attempt(
        &self,
        run: Run,
        context: &mut Context,
        work: &mut Work,
    ) -> std::result::Result<(), Error> {
        self.session.start(run);
        std::mem::swap(&mut context.session, &mut self.session.state().sources);
        let outcome = work(&self.environment, &Reader::new(&self.session));
        std::mem::swap(&mut context.session, &mut self.session.state().sources);
        outcome
    }

    /// Returns whether that took runs of `work` that were cut short.
    fn report_warnings(&self, context: &mut Context, work: &mut Work) -> bool {
        let warnings = std::mem::take(&mut self.session.state().run.warnings);
        let mut replays = 0;
        let mut previous = Span::NONE;
        for (number, warning) in warnings.into_iter().enumerate() {
            let mut problem = warning.problem;
            if number == MOST_WARNINGS {
                problem = Problem::new("there are more warnings, which are not shown", Span::NONE);
            }
            let scanned = self.session.state().library.get(&warning.template);
            if let Some(at) =
                scanned.and_then(|scanned| place_of_only_call(&scanned, &warning.word))
            {
                problem = problem.or_at(at);
            } else if replays < MOST_REPLAYS {
                replays += 1;
                let run = Run { is_noting: true, stop_at_warning: Some(number), ..Run::default() };
                if let Err(error) = self.attempt(run, context, work) {
                    problem = explain(&error, &self.session, &mut context.session);
                }
            } else {
                problem = problem.note("it may come from this call, or from another", previous);
            }
            if !problem.span().is_none() {
                previous = problem.span();
            }
            context.warn(problem);
        }
        replays > 0
    }
}

/// A second run would double a long wait, and its notes would add nothing.
fn has_run_away(error: &Error) -> bool {
    let kind = super::explain::cause(error).kind();
    matches!(kind, ErrorKind::OutOfFuel | ErrorKind::WriteFailure)
}

/// Refuses to hold more than an output may be.
struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    session: &'a Session,
    cancel: Cancel,
}

impl io::Write for Writer<'_> {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        self.write_all(more).map(|()| more.len())
    }

    fn write_all(&mut self, more: &[u8]) -> io::Result<()> {
        if self.cancel.is_cancelled() {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        if self.bytes.len() + more.len() > self.session.limits.get(Limit::OutputBytes) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.bytes.extend_from_slice(more);
        if self.session.is_noting() {
            self.session.state().run.notes.written = self.bytes.len();
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
