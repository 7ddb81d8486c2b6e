//! Evaluates groups in parallel. The result is the same as if they ran one after the other.

use super::evaluation::Group;
use super::group::{self, GroupContext};
use crate::manifest::DeclaredGroup;
use mist_base::diagnostic::Result;
use mist_base::limits::{Limit, Limits};
use mist_base::span::Span;
use std::sync::{Mutex, PoisonError};

/// The number and total size of several groups' outputs, to check against the limits.
#[derive(Default)]
struct OutputTotals {
    files: usize,
    bytes: usize,
}

impl OutputTotals {
    fn add(&mut self, group: &Group) {
        self.files += group.outputs().len();
        for output in group.outputs() {
            self.bytes += output.text.len();
        }
    }

    fn check(&self, limits: &Limits) -> Result<()> {
        if self.files > limits.get(Limit::OutputFiles) {
            let what = format!("the groups have at least {} output files", self.files);
            return Err(limits.exceeded(Limit::OutputFiles, &what, Span::NONE));
        }
        if self.bytes > limits.get(Limit::MemoryBytes) {
            let what = "the outputs of all groups take too much memory";
            return Err(limits.exceeded(Limit::MemoryBytes, what, Span::NONE));
        }
        Ok(())
    }
}

/// The work queue that the threads share. Groups start in the manifest's order, so when a limit
/// stops the run, every group before the last one started still gets its result.
struct GroupQueue {
    /// The index from which to search for the next group that has no result.
    next: usize,
    results: Vec<Option<Group>>,
    /// The totals of the groups that this run has finished evaluating.
    totals: OutputTotals,
}

/// Evaluates `groups`, apart from those in `reusable`, and appends them to `results` in order.
/// Fails after the first group with which the outputs exceed a limit.
pub(super) fn evaluate_all(
    groups: &[&DeclaredGroup],
    mut reusable: Vec<Group>,
    shared: &GroupContext,
    results: &mut Vec<Group>,
) -> Result<()> {
    let manifest = shared.manifest;
    let count = groups.len();
    let mut queue = GroupQueue { next: 0, results: Vec::new(), totals: OutputTotals::default() };
    let mut pending_count = 0;
    for declared in groups {
        let found = reusable.iter().position(|known| known.name() == declared.name);
        pending_count += usize::from(found.is_none());
        queue
            .results
            .push(found.map(|found| Group { is_reused: true, ..reusable.swap_remove(found) }));
    }

    let queue = Mutex::new(queue);
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let take_next = || {
        let mut queue = lock();
        queue.totals.check(&manifest.limits).ok()?;
        let index = (queue.next..count).find(|&index| queue.results[index].is_none())?;
        queue.next = index + 1;
        if let Some(report) = &shared.project.options.execution.progress {
            report(&groups[index].name, index, count);
        }
        Some(index)
    };
    shared.threads.run_parallel(pending_count, manifest.limits, &|_| {
        while let Some(index) = take_next() {
            let result = group::evaluate(groups[index], shared);
            let mut queue = lock();
            queue.totals.add(&result);
            queue.results[index] = Some(result);
        }
    });
    let mut totals = OutputTotals::default();
    for slot in &mut lock().results {
        let Some(result) = slot.take() else { continue };
        totals.add(&result);
        results.push(result);
        totals.check(&manifest.limits)?;
    }
    Ok(())
}
