//! Sorts values in the order of [`Runtime::compare`], with the standard sort.
//!
//! The standard sort needs a total order and cannot stop at an error, whereas comparing two values
//! can fail or exceed a limit. So it is only ever given [`SortKey`]s, after their fuel is spent
//! and they are known to be comparable. Lists and tables tie at first, and are then sorted by one
//! item after another, only for as long as they still tie.

use super::compare::{COMPARED_BYTES_PER_FUEL, type_rank};
use super::state::Runtime;
use crate::value::{JinjaKind, JinjaList, JinjaTable, JinjaValue, Number, ViewKind};
use mist_base::diagnostic::Result;
use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::Range;

/// The fixed cost of sorting lists by the items at one index, which needs several allocations.
const FUEL_PER_COLUMN: usize = 8;

#[derive(Clone, Copy)]
pub(crate) enum SortOrder {
    Ascending,
    Descending,
}

/// The part of a value that can be compared without failing. Its order is total.
struct SortKey<'v> {
    /// The rank of the value's type, or 0 past the end of a list, so that a shorter list is less.
    rank: u8,
    scalar: ScalarKey<'v>,
}

/// The content of a number or a string, which orders the values of one rank.
enum ScalarKey<'v> {
    Number(Number),
    String(&'v str),
    None,
}

impl<'v> SortKey<'v> {
    fn of(value: Option<&'v JinjaValue>) -> SortKey<'v> {
        let Some(value) = value else { return SortKey { rank: 0, scalar: ScalarKey::None } };
        let scalar = match value.as_str() {
            Some(string) => ScalarKey::String(string),
            None => value.as_number().map_or(ScalarKey::None, ScalarKey::Number),
        };
        SortKey { rank: 1 + type_rank(value), scalar }
    }

    fn compare(&self, other: &SortKey) -> Ordering {
        match (&self.scalar, &other.scalar) {
            (ScalarKey::Number(a), ScalarKey::Number(b)) => a.total_cmp(*b),
            (ScalarKey::String(a), ScalarKey::String(b)) => a.cmp(b),
            _ => self.rank.cmp(&other.rank),
        }
    }
}

/// The result of sorting some values.
struct SortedIndexes {
    /// The indexes of the values, in sorted order.
    indexes: Vec<usize>,
    /// The ranges of `indexes` in which two or more values are equal.
    ties: Vec<Range<usize>>,
}

impl SortedIndexes {
    /// Reorders the indexes from `start` on as `inner` has sorted their values. Returns the ranges
    /// that still tie.
    fn refine(&mut self, start: usize, inner: SortedIndexes) -> Vec<Range<usize>> {
        let refined: Vec<usize> = inner.indexes.iter().map(|i| self.indexes[start + i]).collect();
        self.indexes[start..start + refined.len()].copy_from_slice(&refined);
        inner.ties.iter().map(|tie| start + tie.start..start + tie.end).collect()
    }
}

/// Returns the indexes of `keys` in sorted order. Equal keys keep their order.
pub(crate) fn sorted_indexes(
    runtime: &Runtime,
    keys: &[JinjaValue],
    order: SortOrder,
) -> Result<Vec<usize>> {
    let keys: Vec<Option<&JinjaValue>> = keys.iter().map(Some).collect();
    Ok(sort_values(runtime, &keys, order, 0)?.indexes)
}

/// Sorts values that are nested `depth` levels deep. `None` stands for the end of a list.
fn sort_values(
    runtime: &Runtime,
    values: &[Option<&JinjaValue>],
    order: SortOrder,
    depth: usize,
) -> Result<SortedIndexes> {
    if runtime.rules.is_jinja2 {
        check_comparable_in_python(runtime, values, depth)?;
    }
    let passes = values.len().next_power_of_two().ilog2() as usize;
    let bytes: usize = values.iter().flatten().map(|value| value.str_or_empty().len()).sum();
    runtime.spend(passes * (values.len() / 4 + bytes / COMPARED_BYTES_PER_FUEL))?;

    let keys: Vec<SortKey> = values.iter().copied().map(SortKey::of).collect();
    let keys = keys.as_slice();
    let mut indexes: Vec<usize> = (0..keys.len()).collect();
    indexes.sort_by(|&a, &b| match order {
        SortOrder::Ascending => keys[a].compare(&keys[b]),
        SortOrder::Descending => keys[b].compare(&keys[a]),
    });

    let mut sorted = SortedIndexes { indexes: indexes.clone(), ties: Vec::new() };
    let mut end = 0;
    for run in indexes.chunk_by(|&a, &b| keys[a].compare(&keys[b]).is_eq()) {
        let start = end;
        end += run.len();
        if run.len() == 1 {
            continue;
        }
        let tied: Vec<&JinjaValue> = run.iter().filter_map(|&index| values[index]).collect();
        let lists = contents_to_compare(runtime, &tied)?;
        if lists.is_empty() {
            sorted.ties.push(start..end);
        } else {
            let ties = sorted.refine(start, sort_lists(runtime, &lists, order, depth)?);
            sorted.ties.extend(ties);
        }
    }
    Ok(sorted)
}

/// Sorts lists by their first items, those that tie by their second items, and so on.
fn sort_lists(
    runtime: &Runtime,
    lists: &[JinjaList],
    order: SortOrder,
    depth: usize,
) -> Result<SortedIndexes> {
    runtime.descend(depth)?;
    let mut sorted = SortedIndexes { indexes: (0..lists.len()).collect(), ties: Vec::new() };
    let mut pending = vec![(0..lists.len(), 0)];
    while let Some((range, first_column)) = pending.pop() {
        let tied = &sorted.indexes[range.clone()];
        let column = skip_equal_items(runtime, lists, tied, first_column, depth)?;
        runtime.spend(FUEL_PER_COLUMN + tied.len() / 2)?;
        let items: Vec<Option<JinjaValue>> =
            tied.iter().map(|&index| lists[index].get(column)).collect();
        let items: Vec<Option<&JinjaValue>> = items.iter().map(Option::as_ref).collect();
        for tie in sorted.refine(range.start, sort_values(runtime, &items, order, depth + 1)?) {
            if column < lists[sorted.indexes[tie.start]].len() {
                pending.push((tie, column + 1));
            } else {
                sorted.ties.push(tie);
            }
        }
    }
    Ok(sorted)
}

/// Returns the first index from `column` on at which the `tied` lists do not all have equal items.
fn skip_equal_items(
    runtime: &Runtime,
    lists: &[JinjaList],
    tied: &[usize],
    mut column: usize,
    depth: usize,
) -> Result<usize> {
    while let Some(first) = lists[tied[0]].get(column) {
        for &index in &tied[1..] {
            runtime.spend(column % 2)?;
            match lists[index].get(column) {
                Some(item) if runtime.equal(&first, &item, depth + 1)? => {}
                _ => return Ok(column),
            }
        }
        column += 1;
    }
    Ok(column)
}

/// Fails unless the values are all numbers, all strings, all lists or all tuples. Items of lists
/// may also be all equal, since Python orders only the first items that differ.
fn check_comparable_in_python(
    runtime: &Runtime,
    values: &[Option<&JinjaValue>],
    depth: usize,
) -> Result<()> {
    let values = values.iter().flatten();
    for (a, b) in values.clone().zip(values.skip(1)) {
        let has_order = a.as_str().is_some() || a.as_number().is_some() || a.as_list().is_some();
        let is_ordered = has_order && type_rank(a) == type_rank(b);
        if !is_ordered && (depth == 0 || !runtime.equal(a, b, depth)?) {
            return Err(runtime.incomparable_error(a, b));
        }
    }
    Ok(())
}

/// For values whose sort keys tie, returns the lists that break the tie: the values themselves, or
/// the pairs of each table. Returns no lists if the values are known to be equal.
fn contents_to_compare(runtime: &Runtime, tied: &[&JinjaValue]) -> Result<Vec<JinjaList>> {
    let identity = |value: &JinjaValue| match &value.kind {
        JinjaKind::List(list) => list.identity(),
        JinjaKind::Table(table) => Some(table.identity()),
        _ => None,
    };
    let Some(first) = tied.first() else { return Ok(Vec::new()) };
    if identity(first).is_some() && tied.iter().all(|value| identity(value) == identity(first)) {
        return Ok(Vec::new());
    }
    // In the dialect `jinja2`, tables get here only if they are equal.
    if first.as_table().is_none() || runtime.rules.is_jinja2 {
        return Ok(tied.iter().filter_map(|value| value.as_list().cloned()).collect());
    }
    let mut tables: Vec<&JinjaTable> = tied.iter().filter_map(|value| value.as_table()).collect();
    // Equal tables must tie even if their keys are in a different order, so the first of them
    // stands for all.
    if has_reordered_keys(runtime, &tables)? {
        let mut first_equal = HashMap::new();
        for (table, value) in tables.iter_mut().zip(tied) {
            *table = first_equal.entry(runtime.canonical_form(value)?).or_insert(*table);
        }
    }
    Ok(tables.iter().map(|table| JinjaList::view_of_table(table, ViewKind::Pairs)).collect())
}

/// Whether two of the tables have the same keys in a different order. Only then is it worth
/// traversing all their values to find the equal ones.
fn has_reordered_keys(runtime: &Runtime, tables: &[&JinjaTable]) -> Result<bool> {
    let mut first_orders = HashMap::new();
    for table in tables {
        let entries = table.to_vec();
        let keys = entries.iter().map(|(key, _)| runtime.canonical_form(key));
        let keys = keys.collect::<Result<Vec<String>>>()?;
        let mut key_set = keys.clone();
        key_set.sort();
        if *first_orders.entry(key_set).or_insert_with(|| keys.clone()) != keys {
            return Ok(true);
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data_size::MeasuredData;
    use crate::runtime::ValueRules;
    use crate::value::{OwnedTable, TableKind};
    use mist_base::input::{Session, Vfs};
    use mist_base::language::Tracing;
    use mist_base::span::Span;
    use mist_base::value::Value;

    fn runtime(is_jinja2: bool) -> Runtime {
        let rules = ValueRules { is_jinja2, ..ValueRules::default() };
        Runtime::new(
            Session::new(Vfs::new(None, Vec::new())),
            rules,
            MeasuredData::new(Value::null(Span::NONE)),
            Tracing::Off,
        )
    }

    fn table(entries: &[(&str, i64)]) -> JinjaValue {
        let table = OwnedTable::new(TableKind::Plain);
        for &(key, value) in entries {
            table.set_field(&JinjaValue::from_str(key), JinjaValue::int(value));
        }
        JinjaValue::table(table)
    }

    #[test]
    fn two_values_sort_as_they_compare_or_fail_with_the_same_error() {
        let mut values = vec![
            JinjaValue::NULL,
            JinjaValue::bool(true),
            JinjaValue::int(1),
            JinjaValue::float(f64::NAN),
            JinjaValue::from_str("a"),
            table(&[("a", 1), ("b", 2)]),
            table(&[("b", 2), ("a", 1)]),
            table(&[("a", 2)]),
            JinjaValue::list(Vec::new()),
        ];
        for value in values.clone() {
            values.push(JinjaValue::tuple(vec![value.clone()]));
            values.push(JinjaValue::list(vec![value.clone()]));
            values.push(JinjaValue::list(vec![value, JinjaValue::int(0)]));
        }
        for runtime in [runtime(false), runtime(true)] {
            for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
                let keys = [a.clone(), b.clone()];
                let is_swapped = sorted_indexes(&runtime, &keys, SortOrder::Ascending)
                    .map(|indexes| indexes == [1, 0]);
                let is_greater = runtime.compare(a, b, 0).map(Ordering::is_gt);
                let [found, expected] = [is_swapped, is_greater]
                    .map(|result| result.map_err(|problem| problem.message().to_owned()));
                assert_eq!(found, expected);
            }
        }
    }

    #[test]
    fn tables_whose_order_is_not_transitive_sort_with_equal_ones_together() {
        // The first and the last are equal, but one is less than the second and one greater.
        let tables =
            [table(&[("a", 1), ("b", 2)]), table(&[("a", 2)]), table(&[("b", 2), ("a", 1)])];
        let keys: Vec<JinjaValue> = tables.iter().cycle().take(90).cloned().collect();
        let (greater, less): (Vec<usize>, Vec<usize>) = (0..90).partition(|index| index % 3 == 1);
        let sorted = |order| sorted_indexes(&runtime(false), &keys, order).ok();
        assert_eq!(sorted(SortOrder::Ascending), Some([&less[..], &greater].concat()));
        assert_eq!(sorted(SortOrder::Descending), Some([greater, less].concat()));
    }
}
