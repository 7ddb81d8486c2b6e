//! The outputs of a large `each`, made side by side.
//!
//! Which warning comes first, and whether it comes again, depends on the turns before it. So if
//! any part has something to say, all is done again in one piece.

use crate::language::Language;
use mist_base::diagnostic::Result;
use mist_base::input::Inputs;
use mist_base::language::{Context, Each, Program, RenderJob, Sink, Templates, Tracing};
use mist_base::limits::{Limit, Threads};
use std::sync::{Mutex, PoisonError};

/// Each part parses the templates for itself.
const FEWEST_TURNS: usize = 16;

pub(crate) struct Split<'a> {
    pub language: &'a Language,
    pub templates: &'a Templates,
    pub threads: &'a Threads,
}

struct Part {
    number: usize,
    sinks: Vec<Sink>,
    inputs: Inputs,
}

impl Split<'_> {
    pub(crate) fn render(
        &self,
        program: &dyn Program,
        job: &RenderJob,
        context: &mut Context,
    ) -> Result<Vec<Sink>> {
        match self.in_parts(job, context) {
            Some(sinks) => Ok(sinks),
            None => program.render(job, context),
        }
    }

    fn in_parts(&self, job: &RenderJob, context: &mut Context) -> Option<Vec<Sink>> {
        // With a dotted name, one turn can change how MiST binds the parents of all.
        let each = job.each.filter(|each| each.list.depth() == 1)?;
        let count = (self.threads.spare() + 1).min(each.iterations.len() / FEWEST_TURNS);
        if count < 2 || context.tracing != Tracing::Off || self.language.is_code {
            return None;
        }
        let length = each.iterations.len().div_ceil(count);
        let count = each.iterations.len().div_ceil(length);
        let done = Mutex::new(Vec::new());
        let outer = &*context;
        let room = outer.limits().get(Limit::MemoryBytes) - outer.session.memory_bytes;
        self.threads.run(count, outer.limits(), &|number| {
            let first = number * length;
            let turns = &each.iterations[first..each.iterations.len().min(first + length)];
            let each = Each { list: each.list.clone(), iterations: turns, first };
            let mut context = Context::new(outer.session.fresh(), outer.filters, outer.tracing);
            context.session.memory_bytes = outer.session.memory_bytes;
            // Together they stay within the limit.
            context.session.limits.0[Limit::MemoryBytes as usize] -= room - room / count;
            if let Some(sinks) = self.part(&RenderJob { each: Some(&each), ..*job }, &mut context) {
                let inputs = context.vfs().take_inputs();
                done.lock().unwrap_or_else(PoisonError::into_inner).push(Part {
                    number,
                    sinks,
                    inputs,
                });
            }
        });
        let mut parts = done.into_inner().ok().filter(|parts| parts.len() == count)?;
        let mut sinks = Vec::new();
        for number in 0..count {
            let part = parts.iter_mut().find(|part| part.number == number)?;
            context.vfs().record(&part.inputs);
            sinks.append(&mut part.sinks);
        }
        Some(sinks)
    }

    fn part(&self, job: &RenderJob, context: &mut Context) -> Option<Vec<Sink>> {
        let program = self.language.load(self.templates, context).ok()?;
        // The group has the warnings of loading already.
        context.session.problems.take();
        program.render(job, context).ok().filter(|_| context.session.problems.all().is_empty())
    }
}
