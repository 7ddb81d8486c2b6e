//! Evaluating StringTemplate. Expressions give objects, and a template stays an object until it
//! is written, in the scope of whichever template writes it.

mod call;
mod collection;
mod expression;
mod output;

use super::library::Library;
use super::object::{Frame, Instance, List, Scope, Text};
use super::syntax::{Setting, Template};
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
