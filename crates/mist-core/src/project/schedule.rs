//! Evaluates groups in parallel. The result is the same as if they ran one after the other.

use super::evaluation::Group;
use super::group::{self, GroupContext};
use crate::manifest::DeclaredGroup;
use mist_base::diagnostic::Result;
use mist_base::limits::{Limit, Limits};
use mist_base::span::Span;
use std::sync::{Mutex, PoisonError};

#[derive(Default)]
struct Totals {
    files: usize,
    bytes: usize,
}

impl Totals {
    fn add(&mut self, group: &Group) {
        self.files += group.outputs().len();
        for output in group.outputs() {
            self.bytes += output.text.len();
        }
    }

    fn check(&self, limits: &Limits) -> Result<()> {
        if self.files > limits.get(Limit::OutputFiles) {
            let what = format!("the groups have {} output files or more", self.files);
            return Err(limits.exceeded(Limit::OutputFiles, &what, Span::NONE));
        }
        if self.bytes > limits.get(Limit::MemoryBytes) {
            let what = "the outputs of all groups take too much memory";
            return Err(limits.exceeded(Limit::MemoryBytes, what, Span::NONE));
        }
        Ok(())
    }
}

/// Groups are taken in their order, so those before one that has begun will all be finished.
struct Queue {
    next: usize,
    results: Vec<Option<Group>>,
    /// Of those that are finished.
    totals: Totals,
}

/// Adds each group's result to `results`, up to the one with which they pass a limit.
pub(super) fn evaluate_all(
    groups: &[&DeclaredGroup],
    mut reusable: Vec<Group>,
    shared: &GroupContext,
    results: &mut Vec<Group>,
) -> Result<()> {
    let manifest = shared.manifest;
    let count = groups.len();
    let mut queue = Queue { next: 0, results: Vec::new(), totals: Totals::default() };
    let mut open = 0;
    for declared in groups {
        let found = reusable.iter().position(|known| known.name() == declared.name);
        open += usize::from(found.is_none());
        queue
            .results
            .push(found.map(|found| Group { is_reused: true, ..reusable.swap_remove(found) }));
    }

    let queue = Mutex::new(queue);
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let take = || {
        let mut queue = lock();
        queue.totals.check(&manifest.limits).ok()?;
        let position = (queue.next..count).find(|&position| queue.results[position].is_none())?;
        queue.next = position + 1;
        if let Some(report) = &shared.project.options.execution.progress {
            report(&groups[position].name, position, count);
        }
        Some(position)
    };
    shared.threads.run(open, manifest.limits, &|_| {
        while let Some(position) = take() {
            let result = group::evaluate(groups[position], shared);
            let mut queue = lock();
            queue.totals.add(&result);
            queue.results[position] = Some(result);
        }
    });
    let mut totals = Totals::default();
    for slot in &mut lock().results {
        let Some(result) = slot.take() else { continue };
        totals.add(&result);
        results.push(result);
        totals.check(&manifest.limits)?;
    }
    Ok(())
}
