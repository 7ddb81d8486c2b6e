//! Finds the reads that miss what `set` assigns in a loop, because each iteration has variables of
//! its own. Whether an outer variable exists, and whether its value differs, shows only in a run.

use super::tree::{LoopAssignment, Variable};
use mist_base::span::Span;
use mist_base::value::Map;
use std::cell::Cell;
use std::rc::Rc;

/// The `set` statements of a scope that is being parsed. All offsets are in the template's text.
#[derive(Default)]
pub(super) struct Assignments {
    /// For each variable that the scope assigns, the offsets at which those statements end. The
    /// key's span is that of the first one's target.
    ends: Map<Vec<usize>>,
    /// The offset of the last `include`, which may read any variable.
    pub last_include: usize,
    /// The assignments of the loops within the scope, each with the offset at which its loop ends.
    /// Their outer variables may belong to this scope.
    from_inner_loops: Vec<(Rc<LoopAssignment>, usize)>,
}

/// A scope whose end the parser has reached.
pub(super) struct EndedScope<'a> {
    /// The scope's variables, each with the span of the tag that first binds it.
    pub bound: &'a Map<()>,
    /// The uses of variables within the scope, which have their slots in the inner scopes.
    pub reads: &'a [Rc<Variable>],
    pub kind: ScopeKind,
    pub end: usize,
}

/// How control passes through a scope.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ScopeKind {
    /// The body of the loop whose tag has this span.
    Loop(Span),
    /// A scope that runs once, where it is written, such as `with`.
    Inline,
    /// A macro or `block`. What is written after it need not run after it.
    Callable,
}

impl Assignments {
    pub(super) fn add(&mut self, name: &str, target: Span, end: usize) {
        self.ends.get_or_insert_with(name, target, Vec::new).push(end);
    }

    /// Matches the assignments with the reads of their scope, and hands those whose variable may be
    /// further out to `outer`. For a loop, returns its own assignments.
    pub(super) fn finish(
        mut self,
        scope: &EndedScope,
        outer: Option<&mut Assignments>,
    ) -> Vec<Rc<LoopAssignment>> {
        let is_loop = matches!(scope.kind, ScopeKind::Loop(_));
        let mut own = Vec::new();
        let mut inner = std::mem::take(&mut self.from_inner_loops);
        if !inner.is_empty() || is_loop && !self.ends.is_empty() {
            let reads = reads_by_name(scope.reads);
            inner.retain(|(assignment, loop_end)| {
                let reads = reads.get(&assignment.name).map_or(&[][..], Vec::as_slice);
                !self.match_inner_assignment(assignment, *loop_end, reads, scope)
            });
            if let ScopeKind::Loop(tag) = scope.kind {
                own = self.loop_assignments(tag, &reads, scope.bound);
            }
        }
        if let Some(outer) = outer.filter(|_| scope.kind != ScopeKind::Callable) {
            outer.last_include = outer.last_include.max(self.last_include);
            // The reads of this scope have been seen, so the search goes on from its end.
            let all = inner.into_iter().map(|(assignment, _)| assignment).chain(own.clone());
            outer.from_inner_loops.extend(all.map(|assignment| (assignment, scope.end)));
        }
        own
    }

    /// Looks among `reads` for one that misses the assignment of an inner loop. Returns whether
    /// this scope has the outer variable.
    fn match_inner_assignment(
        &self,
        assignment: &LoopAssignment,
        loop_end: usize,
        reads: &[&Variable],
        scope: &EndedScope,
    ) -> bool {
        let ends = self.ends.get(&assignment.name).map_or(&[][..], Vec::as_slice);
        let (earlier_sets, later_sets) = ends.split_at(ends.partition_point(|end| *end < loop_end));
        let (earlier_reads, later_reads) =
            reads.split_at(reads.partition_point(|read| read.access.range.start < loop_end));
        let is_bound = (scope.bound.index_of(&assignment.name))
            .is_some_and(|index| scope.bound.key(index).1.start < assignment.span.start);
        let after_loop = later_reads
            .first()
            .filter(|read| later_sets.first().is_none_or(|end| read.access.range.start < *end));
        let repeats = matches!(scope.kind, ScopeKind::Loop(_)) && !is_bound && ends.is_empty();
        let read = after_loop.or(earlier_reads.first().filter(|_| repeats));
        let known = assignment.outside_read.get();
        assignment.outside_read.set(known.or(read.map(|read| read.access.word_span)));
        assignment.hides_set_variable.set(!earlier_sets.is_empty());
        is_bound
    }

    /// Describes the assignments of the loop with the opening `tag`, but for those to its targets.
    fn loop_assignments(
        &self,
        tag: Span,
        reads: &Map<Vec<&Variable>>,
        bound: &Map<()>,
    ) -> Vec<Rc<LoopAssignment>> {
        let mut assignments = Vec::new();
        for entry in self.ends.entries() {
            let slot = bound.index_of(&entry.key).filter(|slot| bound.key(*slot).1 != tag);
            let Some(slot) = slot else { continue };
            let end = entry.value[0];
            let reads = reads.get(&entry.key).map_or(&[][..], Vec::as_slice);
            let (earlier, later) =
                reads.split_at(reads.partition_point(|read| read.access.range.start < end));
            assignments.push(Rc::new(LoopAssignment {
                name: (*entry.key).into(),
                slot,
                span: entry.key_span,
                earlier_read: earlier.first().map(|read| read.access.word_span),
                is_used_in_iteration: !later.is_empty() || self.last_include > end,
                outside_read: Cell::new(None),
                hides_set_variable: Cell::new(false),
            }));
        }
        assignments
    }
}

/// Groups the reads that no inner scope binds by their names.
fn reads_by_name(reads: &[Rc<Variable>]) -> Map<Vec<&Variable>> {
    let mut by_name: Map<Vec<&Variable>> = Map::default();
    for read in reads.iter().filter(|read| read.slots.borrow().iter().all(Option::is_none)) {
        by_name.get_or_insert_with(&read.access.word, Span::NONE, Vec::new).push(read);
    }
    by_name
}
