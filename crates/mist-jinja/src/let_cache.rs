//! Shares the results of a manifest's top-level `let` entries between its groups.
//!
//! The first group that reaches an entry evaluates it, and records which names it has read and
//! what it has changed. Another group takes that outcome if those names have the same values in its
//! own data, and its settings agree. So a group cannot tell whether it has evaluated an entry.

use crate::data_size::MeasuredData;
use crate::runtime::{RunUsage, Runtime};
use mist_base::diagnostic::Problem;
use mist_base::input::{Encoding, Inputs};
use mist_base::language::{PhfTable, RenderContext, UndefinedPolicy};
use mist_base::limits::{Limit, Limits};
use mist_base::span::SourceMap;
use mist_base::value::{Map, Value, ValueKind};
use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The cache may keep one value alive for this many bytes of the limit `memory-bytes`. A value and
/// its key take about 64 bytes, so that is an eighth of the limit.
const LIMIT_BYTES_PER_KEPT_VALUE: u64 = 512;

/// The outcomes of the top-level `let` entries, for all groups of one evaluation.
pub struct LetCache {
    /// The outcomes of all the entries together, which keep no intermediate result alive.
    pub(crate) whole: Arc<OutcomeTree>,
    /// The outcomes of each entry, for the groups that can share only some entries.
    pub(crate) entries: Vec<Arc<OutcomeTree>>,
    /// An upper bound of the number of values that the outcomes keep alive.
    kept_values: AtomicU64,
    limits: Limits,
}

/// The outcomes of one piece of work: that of the first group to ask, and below it those of the
/// groups that differ from that one.
#[derive(Default)]
pub(crate) struct OutcomeTree {
    /// `None` inside if the work has failed or cannot be shared. Each group then does it itself.
    first: OnceLock<Option<Outcome>>,
    /// A subtree for each other state of what `first` has read.
    others: Mutex<Vec<(Dependencies, Arc<OutcomeTree>)>>,
}

/// What one or more entries have read and changed.
pub(crate) struct Outcome {
    pub usage: RunUsage,
    pub dependencies: Dependencies,
    /// The top-level keys that were set, in order.
    pub writes: Map<Value>,
    pub problems: Vec<Problem>,
    pub inputs: Inputs,
    pub phf_tables: Vec<PhfTable>,
    /// The files that the spans of the values and problems point into.
    pub source_map: SourceMap,
}

/// One group's version of everything that an [`Outcome`] depends on. The limits and the tracing
/// mode are missing, because all groups of an evaluation have the same.
pub(crate) struct Dependencies {
    /// A table with the part of the top-level data that was read.
    pub data: Value,
    /// The prelude's path and encoding, if it defines a name that was looked up.
    pub prelude: Option<(String, Encoding)>,
    /// The names that were looked up and that `build.rs` defines for this group.
    pub custom_names: Vec<Arc<str>>,
    pub undefined_policy: UndefinedPolicy,
    /// The fields that schemas declare, if a check for mistakes has needed them.
    pub declared_fields: Vec<String>,
}

impl LetCache {
    pub fn new(entry_count: usize, limits: Limits) -> LetCache {
        LetCache {
            whole: Arc::default(),
            entries: (0..entry_count).map(|_| Arc::default()).collect(),
            kept_values: AtomicU64::new(0),
            limits,
        }
    }

    /// Whether further outcomes may be kept. Each can hold a version of the data of its own, so
    /// without a bound, many entries or many groups would multiply the memory of large data.
    pub(crate) fn has_room(&self) -> bool {
        let capacity = self.limits.get(Limit::MemoryBytes) as u64 / LIMIT_BYTES_PER_KEPT_VALUE;
        self.kept_values.load(Ordering::Relaxed) < capacity
    }

    pub(crate) fn count_kept(&self, data: &MeasuredData) {
        self.kept_values.fetch_add(data.size().in_memory, Ordering::Relaxed);
    }
}

impl Drop for LetCache {
    /// Drops the values on a large stack, since each entry can nest them further.
    fn drop(&mut self) {
        if self.whole.first.get().is_some() {
            let trees = (std::mem::take(&mut self.whole), std::mem::take(&mut self.entries));
            let _ = self.limits.with_large_stack(|| {
                drop(trees);
                Ok(())
            });
        }
    }
}

impl OutcomeTree {
    /// Returns the first outcome, and calls `evaluate` for it if no group has done so. If another
    /// group is evaluating it, this waits for that.
    pub(crate) fn first_or(&self, evaluate: impl FnOnce() -> Option<Outcome>) -> Option<&Outcome> {
        self.first.get_or_init(evaluate).as_ref()
    }

    /// Returns the subtree for the groups with these `dependencies`. A new one needs room in
    /// `cache`.
    pub(crate) fn subtree(
        &self,
        dependencies: Dependencies,
        cache: &LetCache,
    ) -> Option<Arc<OutcomeTree>> {
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, tree)) = others.iter().find(|(known, _)| known.is_same(&dependencies)) {
            return Some(tree.clone());
        }
        let tree = cache.has_room().then(Arc::<OutcomeTree>::default)?;
        others.push((dependencies, tree.clone()));
        Some(tree)
    }
}

impl Outcome {
    /// Whether the work would stay within the limits in a group with this data and memory use.
    pub(crate) fn is_within_limits(&self, data: &MeasuredData, context: &RenderContext) -> bool {
        let limits = context.limits();
        let RunUsage { fuel, peak_bytes, .. } = self.usage;
        context.session.memory_bytes.saturating_add(peak_bytes) <= limits.get(Limit::MemoryBytes)
            && (fuel <= Runtime::total_fuel(&limits, 0)
                || fuel <= Runtime::total_fuel(&limits, data.size().in_memory))
    }

    /// Changes `context` as the work did, and returns `data` with its results.
    pub(crate) fn replay(&self, data: &Value, context: &mut RenderContext) -> Value {
        context.session.problems.extend(self.problems.iter().cloned());
        context.phf_tables.extend_from_slice(&self.phf_tables);
        context.vfs().record_inputs(&self.inputs);
        context.vfs().source_map.extend(&self.source_map);
        let mut result = data.clone();
        for entry in self.writes.entries() {
            result.make_table().set(&entry.key, entry.key_span, entry.value.clone());
        }
        result
    }
}

impl Dependencies {
    pub(crate) fn is_same(&self, other: &Dependencies) -> bool {
        self.prelude == other.prelude
            && self.custom_names == other.custom_names
            && self.undefined_policy == other.undefined_policy
            && self.declared_fields == other.declared_fields
            && DataComparison::default().is_same(&self.data, &other.data)
    }
}

/// Compares data with its spans and the order of its keys, which results and tracing depend on.
#[derive(Default)]
struct DataComparison {
    /// The addresses of the pairs of shared lists and tables that have been compared. XML data
    /// reaches one element in many ways, so comparing it again could take exponential time.
    compared: HashSet<(usize, usize)>,
}

impl DataComparison {
    fn is_same(&mut self, a: &Value, b: &Value) -> bool {
        use ValueKind::{Bool, List, Null, Number, String, Table};
        a.span == b.span
            && match (&a.kind, &b.kind) {
                (List(a), List(b)) => {
                    self.can_skip(a, b)
                        || a.len() == b.len()
                            && a.iter().zip(b.iter()).all(|(a, b)| self.is_same(a, b))
                }
                (Table(a), Table(b)) => {
                    self.can_skip(a, b)
                        || a.len() == b.len()
                            && a.entries().zip(b.entries()).all(|(a, b)| {
                                (a.key, a.key_span) == (b.key, b.key_span)
                                    && self.is_same(a.value, b.value)
                            })
                }
                (Null, Null)
                | (Bool(_), Bool(_))
                | (Number(..), Number(..))
                | (String(..), String(..)) => a.scalar_text() == b.scalar_text(),
                _ => false,
            }
    }

    /// Whether `a` and `b` are one container, or have been compared. The first difference ends the
    /// whole comparison, so a pair that has been compared is the same.
    fn can_skip<T>(&mut self, a: &Arc<T>, b: &Arc<T>) -> bool {
        let addresses = (Arc::as_ptr(a).addr(), Arc::as_ptr(b).addr());
        Arc::ptr_eq(a, b) || Arc::strong_count(a) > 1 && !self.compared.insert(addresses)
    }
}
