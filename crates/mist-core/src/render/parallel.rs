//! Renders the outputs of a large `each` on several threads.
//!
//! Which warning comes first, and whether it is repeated, depends on the earlier iterations. So if
//! any thread has a diagnostic, the results are dropped and the caller renders on one thread.

use crate::language::Language;
use mist_base::input::Inputs;
use mist_base::language::{EachLoop, RenderContext, RenderJob, Sink, Templates, Tracing};
use mist_base::limits::{Limit, ThreadBudget};
use mist_base::timings::{self, WorkKind};
use std::sync::{Mutex, PoisonError};

/// The fewest iterations that are worth a thread, given that each thread parses the templates
/// again.
const MIN_ITERATIONS_PER_THREAD: usize = 16;

/// The texts of the consecutive iterations that one thread has rendered, and the files it has read.
struct RenderedChunk {
    index: usize,
    sinks: Vec<Sink>,
    inputs: Inputs,
}

/// Renders the iterations of `job` in parallel. Returns `None` if the caller must render them on
/// one thread, because the job is too small, cannot be split, or has a diagnostic.
pub(super) fn render(
    language: &Language,
    templates: &Templates,
    job: &RenderJob,
    threads: &ThreadBudget,
    context: &mut RenderContext,
) -> Option<Vec<Sink>> {
    // A nested list such as `a.b` is not split: in MiST, one iteration can change how the parent
    // records are bound for all of them.
    let each = job.each.filter(|each| each.path.depth() == 1)?;
    let thread_count =
        (threads.available() + 1).min(each.iterations.len() / MIN_ITERATIONS_PER_THREAD);
    if thread_count < 2 || context.tracing != Tracing::Off || language.runs_user_code {
        return None;
    }
    let chunk_length = each.iterations.len().div_ceil(thread_count);
    let thread_count = each.iterations.len().div_ceil(chunk_length);
    let finished = Mutex::new(Vec::new());
    let outer = &*context;
    let free_memory = outer.limits().get(Limit::MemoryBytes) - outer.session.memory_bytes;
    threads.run_parallel(thread_count, outer.limits(), &|index| {
        let first = index * chunk_length;
        let iterations = &each.iterations[first..each.iterations.len().min(first + chunk_length)];
        let each = EachLoop { path: each.path.clone(), iterations, first_index: first };
        let mut context = RenderContext::new(outer.session.fork(), outer.filters, outer.tracing);
        context.declared_fields.clone_from(&outer.declared_fields);
        context.session.memory_bytes = outer.session.memory_bytes;
        // Each thread gets its share of the free memory, so that together they keep the limit.
        context.session.limits.0[Limit::MemoryBytes as usize] -=
            free_memory - free_memory / thread_count;
        let job = RenderJob { each: Some(&each), ..*job };
        if let Some(sinks) = render_chunk(language, templates, &job, &mut context) {
            let chunk = RenderedChunk { index, sinks, inputs: context.vfs().take_inputs() };
            finished.lock().unwrap_or_else(PoisonError::into_inner).push(chunk);
        }
    });
    let mut chunks = finished.into_inner().ok().filter(|chunks| chunks.len() == thread_count)?;
    chunks.sort_by_key(|chunk| chunk.index);
    let mut sinks = Vec::new();
    for mut chunk in chunks {
        context.vfs().record_inputs(&chunk.inputs);
        sinks.append(&mut chunk.sinks);
    }
    Some(sinks)
}

/// Loads the templates and renders one thread's iterations. Returns `None` on any diagnostic.
fn render_chunk(
    language: &Language,
    templates: &Templates,
    job: &RenderJob,
    context: &mut RenderContext,
) -> Option<Vec<Sink>> {
    let _timer = timings::start(WorkKind::Template, || templates.label());
    let program = language.load(templates, context).ok()?;
    // The group has already reported the warnings from loading its templates.
    context.session.problems.take();
    program.render(job, context).ok().filter(|_| context.session.problems.all().is_empty())
}
