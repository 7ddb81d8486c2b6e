//! Records the values that expressions have during a run, for an editor's hover, completion and
//! navigation.

use crate::span::{Location, SourceMap, Span};
use crate::value::Map;
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;

/// A placeholder name that the language server inserts at the cursor. When the evaluator reaches
/// it, it records the names that would be valid there.
pub const COMPLETION_PROBE: &str = "mist_probe_7c1e";

/// The most distinct values that are recorded for one expression.
const MAX_VALUES_PER_EXPRESSION: usize = 6;
/// Recording stops for an expression after this many evaluations, to keep long loops fast.
const MAX_RECORDED_EVALUATIONS: usize = 200;

/// A summary of one value that an expression had.
#[derive(Clone, Debug)]
pub struct RecordedValue {
    /// The value in template syntax, abbreviated. For a macro, this is its signature.
    pub text: String,
    pub is_macro: bool,
    /// Where the value was defined.
    pub span: Span,
}

/// A value that an expression has read the watched key from, or that a variable has held.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum RecordedTable {
    /// A table that has the watched key, with the span of that key.
    WithKey(Span),
    /// A table that lacks the watched key, with its own span. Any other value has [`Span::NONE`].
    WithoutKey(Span),
}

impl RecordedTable {
    pub fn span(self) -> Span {
        let (RecordedTable::WithKey(span) | RecordedTable::WithoutKey(span)) = self;
        span
    }
}

/// The distinct values that one expression had.
#[derive(Clone, Default)]
struct ExpressionValues {
    /// How many times the expression was evaluated.
    evaluations: usize,
    values: Vec<RecordedValue>,
}

/// The names that are valid at the completion probe, each with the first value that it had.
#[derive(Clone, Default)]
struct ProbeResults {
    names: Map<RecordedValue>,
    /// How many times the evaluator has reached the probe.
    visits: usize,
}

/// Collects the values of expressions, and the names at the completion probe, during a run.
#[derive(Clone, Default)]
pub struct ValueRecorder {
    /// What was recorded for each expression, keyed by the span of the expression's last word.
    expressions: HashMap<Span, ExpressionValues>,
    /// The names found when normal evaluation reached the probe.
    probe: ProbeResults,
    /// The names found by evaluating code that the run had skipped, such as a branch that was not
    /// taken. They are used only if normal evaluation never reached the probe.
    probe_in_skipped_code: ProbeResults,
    /// Whether the evaluator is running skipped code only to reach the probe. Values are not
    /// recorded meanwhile, because they would not occur in a real run.
    pub is_in_skipped_code: bool,
    /// The key whose uses an editor is looking for, such as the name of a column.
    watched_key: Option<Arc<str>>,
    /// The tables that each variable was bound to, and that each lookup of a key has read from.
    tables: HashMap<Span, HashSet<RecordedTable>>,
}

impl ValueRecorder {
    /// Makes the run record which tables it may read `key` from.
    pub fn watch_key(&mut self, key: &str) {
        self.watched_key = Some(key.into());
    }

    pub fn watched_key(&self) -> Option<Arc<str>> {
        self.watched_key.clone()
    }

    /// Records that the binding or the lookup at `at` has met `table`.
    pub fn add_table(&mut self, at: Span, table: RecordedTable) {
        self.tables.entry(at).or_default().insert(table);
    }

    pub fn tables(&self) -> &HashMap<Span, HashSet<RecordedTable>> {
        &self.tables
    }

    /// Records a value of the expression at `at`, keeping the first few distinct ones. `summarise`
    /// is only called while more values are needed.
    pub fn add(&mut self, at: Span, summarise: &dyn Fn() -> RecordedValue) {
        if self.is_in_skipped_code {
            return;
        }
        let ExpressionValues { evaluations, values } = self.expressions.entry(at).or_default();
        *evaluations += 1;
        if *evaluations <= MAX_RECORDED_EVALUATIONS && values.len() < MAX_VALUES_PER_EXPRESSION {
            let recorded = summarise();
            if !values.iter().any(|known| known.text == recorded.text) {
                values.push(recorded);
            }
        }
    }

    /// Counts a visit to the completion probe, and returns the map to which the caller should add
    /// the names that are valid there. Returns `None` once there have been enough visits.
    pub fn visit_probe(&mut self) -> Option<&mut Map<RecordedValue>> {
        let probe =
            if self.is_in_skipped_code { &mut self.probe_in_skipped_code } else { &mut self.probe };
        probe.visits += 1;
        (probe.visits <= MAX_RECORDED_EVALUATIONS).then_some(&mut probe.names)
    }

    pub fn has_reached_probe(&self) -> bool {
        self.probe.visits + self.probe_in_skipped_code.visits > 0
    }
}

/// The expression values of a group that was evaluated with
/// [`Tracing::Values`](crate::language::Tracing), which can be looked up by line and column.
#[derive(Default)]
pub struct GroupRecording {
    pub recording: ValueRecorder,
    pub source_map: SourceMap,
}

/// One value that an expression had, with the location at which it was defined.
#[derive(Debug, PartialEq)]
pub struct ValueSample {
    /// The value in template syntax, abbreviated. For a macro, this is its signature.
    pub text: String,
    pub is_macro: bool,
    pub location: Option<Location>,
}

impl GroupRecording {
    fn sample(&self, recorded: &RecordedValue) -> ValueSample {
        ValueSample {
            text: recorded.text.clone(),
            is_macro: recorded.is_macro,
            location: self.source_map.locate(recorded.span),
        }
    }

    /// Returns the first few distinct values of the shortest expression whose last word covers
    /// `line` and `column`. Only files whose name satisfies `is_wanted` are considered.
    pub fn values_at(
        &self,
        is_wanted: &dyn Fn(&str) -> bool,
        line: usize,
        column: usize,
    ) -> Vec<ValueSample> {
        let contains_cursor = |at: Location| {
            ((at.line(), at.column())..(at.end_line(), at.end_column())).contains(&(line, column))
        };
        let mut found: Vec<_> = self.recording.expressions.iter().collect();
        found.retain(|(span, _)| {
            self.source_map.locate(**span).is_some_and(contains_cursor)
                && is_wanted(self.source_map.name(span.file))
        });
        // A file that is read twice, such as a prelude, has two IDs and so two sets of spans. Among
        // the shortest spans, take the one that was evaluated most often.
        let shortest = found.iter().map(|(span, _)| span.end - span.start).min();
        let found = found.iter().filter(|(span, _)| Some(span.end - span.start) == shortest);
        let most_evaluated =
            found.max_by_key(|(span, expression)| (expression.evaluations, span.file));
        most_evaluated
            .iter()
            .flat_map(|(_, expression)| &expression.values)
            .map(|recorded| self.sample(recorded))
            .collect()
    }

    /// Returns the names that are valid at the completion probe, each with a sample value, or
    /// `None` if the run did not reach the probe.
    pub fn names_at_probe(&self) -> Option<Vec<(String, ValueSample)>> {
        let ValueRecorder { probe, probe_in_skipped_code, .. } = &self.recording;
        let probe = [probe, probe_in_skipped_code].into_iter().find(|probe| probe.visits > 0)?;
        Some(
            probe
                .names
                .entries()
                .iter()
                .map(|entry| (entry.key.to_string(), self.sample(&entry.value)))
                .collect(),
        )
    }
}

impl fmt::Debug for GroupRecording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Recorded").finish_non_exhaustive()
    }
}
