//! Filters that sort, and `min` and `max`.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter};
use super::per_item::evaluate_for_each_item;
use crate::runtime::{Runtime, SortOrder, sorted_indexes};
use crate::value::JinjaValue;
use mist_base::diagnostic::{Problem, Result};
use std::cmp::Ordering;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "sort",
        &["list", "reverse?", "case_sensitive?", "attribute?"],
        "Returns a list sorted in ascending order, or descending if `reverse` is true. Equal \
         items keep their order. `attribute` names what to sort by, or several attributes \
         separated by commas. Case is ignored unless `case_sensitive` is true.",
        &[
            (r#"["B", "c", "a"] | sort"#, r#"["a", "B", "c"]"#),
            (
                r#"[{"n": 1}, {"n": 2}] | sort(reverse=true, attribute="n")"#,
                r#"[{"n": 2}, {"n": 1}]"#,
            ),
        ],
        sort,
    ),
    filter(
        "sort_by",
        &["list", "expression"],
        "Returns a list sorted by a key, like Rust's `sort_by_key`. The key is an expression in a \
         string, in which `it` is the item. Strings are compared case-sensitively.",
        &[(r#"["bb", "aaa", "c"] | sort_by("it | length")"#, r#"["c", "bb", "aaa"]"#)],
        sort_by,
    ),
    filter(
        "dictsort",
        &["table", "case_sensitive?", "by?", "reverse?"],
        "Returns the `(key, value)` pairs of a table, sorted by key, or by value with \
         `by=\"value\"`. The order is descending if `reverse` is true. Case is ignored unless \
         `case_sensitive` is true.",
        &[
            (r#"{"B": 1, "a": 2} | dictsort"#, r#"[("a", 2), ("B", 1)]"#),
            (r#"{"a": 2, "b": 1} | dictsort(by="value")"#, r#"[("b", 1), ("a", 2)]"#),
        ],
        dictsort,
    ),
    filter(
        "min",
        &["list", "case_sensitive?", "attribute?"],
        "Returns the smallest item of a list, or the item with the smallest `attribute`. The \
         result is undefined for an empty list. Case is ignored unless `case_sensitive` is true.",
        &[("[2, 1, 3] | min", "1"), (r#"["B", "a"] | min"#, r#""a""#)],
        |call| min_or_max(call, Ordering::Less),
    ),
    filter(
        "max",
        &["list", "case_sensitive?", "attribute?"],
        "Returns the largest item of a list, or the item with the largest `attribute`. The result \
         is undefined for an empty list. Case is ignored unless `case_sensitive` is true.",
        &[
            ("[2, 3, 1] | max", "3"),
            (r#"[{"n": 1}, {"n": 2}] | max(attribute="n")"#, r#"{"n": 2}"#),
        ],
        |call| min_or_max(call, Ordering::Greater),
    ),
];

/// Lowercases `key` if it is a string, unless the argument at index `case_sensitive` is true.
pub(super) fn fold_case(
    call: &BuiltinCall,
    key: JinjaValue,
    case_sensitive: usize,
) -> BuiltinResult {
    let Some(text) = key.as_str().filter(|_| !call.flag(case_sensitive)) else { return Ok(key) };
    call.runtime.spend_on_search(text.len())?;
    let is_unicode = call.is_jinja2() || call.name == "unique";
    let lowercase = if is_unicode { text.to_lowercase() } else { text.to_ascii_lowercase() };
    Ok(if lowercase == text { key } else { JinjaValue::string(lowercase).with_span(key.span) })
}

/// Returns the order that the argument `reverse` asks for.
pub(super) fn sort_order(reverse: &JinjaValue) -> SortOrder {
    if reverse.is_truthy() { SortOrder::Descending } else { SortOrder::Ascending }
}

pub(super) fn in_index_order(items: &[JinjaValue], indexes: &[usize]) -> Vec<JinjaValue> {
    let mut arranged = Vec::with_capacity(indexes.len());
    for &index in indexes {
        arranged.push(items[index].clone());
    }
    arranged
}

pub(super) fn sort_entries_by_key(
    runtime: &Runtime,
    entries: &[(JinjaValue, JinjaValue)],
) -> Result<Vec<(JinjaValue, JinjaValue)>> {
    let mut keys = Vec::with_capacity(entries.len());
    for (key, _) in entries {
        keys.push(key.clone());
    }
    let mut sorted = Vec::with_capacity(entries.len());
    for index in sorted_indexes(runtime, &keys, SortOrder::Ascending)? {
        sorted.push(entries[index].clone());
    }
    Ok(sorted)
}

/// Returns the sort key of each item: its attribute `path`, in lowercase unless case matters.
fn sort_keys(
    call: &BuiltinCall,
    items: &[JinjaValue],
    path: &JinjaValue,
    case_sensitive: usize,
) -> Result<Vec<JinjaValue>> {
    call.warn_of_misspelled_attribute(items, path)?;
    call.reserve_items(items.len())?;
    let mut keys = Vec::with_capacity(items.len());
    for item in items {
        keys.push(fold_case(call, call.attribute(item, path)?, case_sensitive)?);
    }
    Ok(keys)
}

/// Parses `keys` as numbers, to detect numeric strings that are sorted alphabetically by mistake.
/// Returns `None` if any key is not a numeric string, or if passing `case_sensitive` shows that
/// strings are meant.
fn keys_as_numbers(
    call: &BuiltinCall,
    keys: &[JinjaValue],
    case_sensitive: usize,
) -> Option<Vec<JinjaValue>> {
    if !call.arguments[case_sensitive].is_undefined() || call.runtime.has_warned(call.at) {
        return None;
    }
    let mut numbers = Vec::new();
    for key in keys {
        numbers.push(call.runtime.parse_numeric_string(key)?);
    }
    Some(numbers)
}

fn warn_of_string_order(call: &BuiltinCall, key: &JinjaValue) {
    let message =
        format!("`{}` orders these numbers as strings, in which 10 comes before 9", call.name);
    call.runtime.warn_of_numeric_string(&message, key, call.at);
}

fn sort(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.items(0)?;
    let order = sort_order(&call.arguments[1]);
    let path = &call.arguments[3];
    let mut columns = Vec::new();
    if path.str_or_empty().contains(',') {
        for part in path.str_or_empty().split(',') {
            if !part.trim().is_empty() {
                columns.push(sort_keys(call, &items, &JinjaValue::from_str(part.trim()), 2)?);
            }
        }
    } else {
        columns.push(sort_keys(call, &items, path, 2)?);
    }
    let indexes = sort_rows(call, &columns, items.len(), order)?;
    for (number, column) in columns.iter().enumerate() {
        let Some(numbers) = keys_as_numbers(call, column, 2) else { continue };
        let mut as_numbers = columns.clone();
        as_numbers[number] = numbers;
        let intended = sort_rows(call, &as_numbers, items.len(), order)?;
        for (found, intended) in indexes.iter().zip(intended) {
            if !call.runtime.equal(&as_numbers[number][*found], &as_numbers[number][intended], 0)? {
                warn_of_string_order(call, &column[*found]);
                break;
            }
        }
    }
    Ok(JinjaValue::list(in_index_order(&items, &indexes)))
}

/// Returns the indexes of `count` rows in sorted order. Each column holds one key for each row, and
/// later columns break ties.
fn sort_rows(
    call: &BuiltinCall,
    columns: &[Vec<JinjaValue>],
    count: usize,
    order: SortOrder,
) -> Result<Vec<usize>> {
    // Jinja2 wraps even a single key in a list. Equal keys that have no order, such as nulls, are
    // then not an error.
    if let ([keys], false) = (columns, call.is_jinja2()) {
        return sorted_indexes(call.runtime, keys, order);
    }
    call.runtime.spend_on_items(count * columns.len())?;
    let mut rows = Vec::with_capacity(count);
    for index in 0..count {
        let mut row = Vec::with_capacity(columns.len());
        for keys in columns {
            row.push(keys[index].clone());
        }
        rows.push(JinjaValue::list(row));
    }
    sorted_indexes(call.runtime, &rows, order)
}

fn sort_by(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.list(0)?;
    let keys = evaluate_for_each_item(call, &items)?;
    if keys.len() > 1 && keys.iter().all(JinjaValue::is_undefined) {
        let message = "the key is undefined for every item, so `sort_by` does not sort";
        let help =
            "`it` is the item, so write `it.name` for its field `name`, and check the spelling";
        call.runtime.warn_once(Problem::new(message, call.at).help(help));
    }
    Ok(JinjaValue::list(in_index_order(
        &items,
        &sorted_indexes(call.runtime, &keys, SortOrder::Ascending)?,
    )))
}

fn dictsort(call: &mut BuiltinCall) -> BuiltinResult {
    let is_by_value = match call.optional(2).map_or("key", JinjaValue::str_or_empty) {
        "key" => false,
        "value" => true,
        _ => return Err(call.type_error("\"key\" or \"value\"", &call.arguments[2])),
    };
    let mut keys = Vec::new();
    let mut pairs = Vec::new();
    for (key, value) in call.table(0)?.to_vec() {
        call.runtime.spend(1)?;
        keys.push(fold_case(call, if is_by_value { value.clone() } else { key.clone() }, 1)?);
        let span = key.span;
        pairs.push(JinjaValue::tuple(vec![key, value]).with_span(span));
    }
    let indexes = sorted_indexes(call.runtime, &keys, sort_order(&call.arguments[3]))?;
    Ok(JinjaValue::list(in_index_order(&pairs, &indexes)))
}

/// Returns the index of the first smallest key if `wanted` is `Less`, or of the first largest if it
/// is `Greater`.
fn extreme_index(call: &BuiltinCall, keys: &[JinjaValue], wanted: Ordering) -> Result<usize> {
    let mut best = 0;
    for (index, key) in keys.iter().enumerate().skip(1) {
        if call.runtime.compare(key, &keys[best], 0)? == wanted {
            best = index;
        }
    }
    Ok(best)
}

fn min_or_max(call: &BuiltinCall, wanted: Ordering) -> BuiltinResult {
    let items = call.items(0)?;
    if items.is_empty() {
        return Ok(JinjaValue::not_found());
    }
    let keys = sort_keys(call, &items, &call.arguments[2], 1)?;
    let found = extreme_index(call, &keys, wanted)?;
    if let Some(numbers) = keys_as_numbers(call, &keys, 1) {
        if !call.runtime.equal(
            &numbers[found],
            &numbers[extreme_index(call, &numbers, wanted)?],
            0,
        )? {
            warn_of_string_order(call, &keys[found]);
        }
    }
    Ok(items[found].clone())
}
