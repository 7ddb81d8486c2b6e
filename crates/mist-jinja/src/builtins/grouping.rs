//! Filters that group equal items, and that find or remove duplicates.

use super::call::{BuiltinCall, BuiltinResult, CallArguments, CallRole};
use super::definition::{Builtin, filter};
use super::sorting::fold_case;
use crate::runtime::{SortOrder, describe, sorted_indexes};
use crate::value::{JinjaValue, ListShape, OwnedTable, TableKind};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::language::UndefinedPolicy;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "unique",
        &["list", "case_sensitive?", "attribute?"],
        "Removes duplicates from a list, keeping the first of the items that are equal, or whose \
         `attribute` is. Case is ignored unless `case_sensitive` is true.",
        &[
            ("[2, 1, 2, 3, 1] | unique", "[2, 1, 3]"),
            (r#"["a", "A"] | unique(case_sensitive=true)"#, r#"["a", "A"]"#),
        ],
        unique,
    ),
    filter(
        "distinct",
        &["list", "attribute", "filter…"],
        "Returns a list unchanged if no two items have the same `attribute`, and otherwise \
         reports an error at both. Further arguments name filters to apply before comparing. To \
         compare the items themselves, pass `none` as the attribute.",
        &[
            (r#"["a b", "a-b"] | distinct(none)"#, r#"["a b", "a-b"]"#),
            (
                r#"["a b", "a-b"] | distinct(none, "snake")"#,
                r#"error: `distinct` found the text "a_b" twice"#,
            ),
        ],
        distinct,
    ),
    filter(
        "groupby",
        &["list", "attribute", "default?", "case_sensitive?"],
        "Groups the items of a list by `attribute`, using `default` where that is missing. \
         Returns pairs sorted by the attribute, whose two parts are also named `grouper` and \
         `list`. Case is ignored unless `case_sensitive` is true.",
        &[(
            r#"[{"n": 2}, {"n": 1}, {"n": 2}] | groupby("n")"#,
            r#"[(1, [{"n": 1}]), (2, [{"n": 2}, {"n": 2}])]"#,
        )],
        group_by,
    ),
    filter(
        "group_each",
        &["list", "attribute"],
        "Groups the items of a list by `attribute`, case-sensitively. Returns pairs in order of \
         first appearance, whose two parts are also named `grouper` and `list`. An item whose \
         attribute is a list is in the group of each element, and an item without the attribute \
         is in no group.",
        &[(
            r#"[{"n": [2, 1]}, {"n": 2}, {}] | group_each("n")"#,
            r#"[[2, [{"n": [2, 1]}, {"n": 2}]], [1, [{"n": [2, 1]}]]]"#,
        )],
        group_each,
    ),
    filter(
        "runs",
        &["list", "attribute?"],
        "Groups the consecutive items of a list that are equal, or whose `attribute` is, like \
         Rust's `chunk_by`. Returns pairs whose two parts are also named `grouper` and `list`.",
        &[("[7, 7, 8, 7] | runs", "[[7, [7, 7]], [8, [8]], [7, [7]]]")],
        runs,
    ),
    filter(
        "index_by",
        &["list", "attribute"],
        "Makes a table that maps the `attribute` of each item, as a string, to the item. Looking \
         up a number finds the key that it prints as. A duplicate key is an error at both items.",
        &[(r#"[{"id": 7}, {"id": 8}] | index_by("id")"#, r#"{"7": {"id": 7}, "8": {"id": 8}}"#)],
        index_by,
    ),
];

/// Assigns consecutive numbers to distinct keys, in order of first appearance.
struct KeyNumbering {
    numbers: OwnedTable,
    count: usize,
}

impl KeyNumbering {
    fn new() -> KeyNumbering {
        KeyNumbering { numbers: OwnedTable::new(TableKind::Plain), count: 0 }
    }

    fn number_of(&mut self, call: &BuiltinCall, key: &JinjaValue) -> Result<usize> {
        call.runtime.spend(1)?;
        let normalized_key = call.runtime.table_key(key, TableKind::Plain)?;
        if let Some(number) = self.numbers.get(&normalized_key).and_then(|known| known.as_index()) {
            return Ok(number as usize);
        }
        self.numbers.set(normalized_key, key, JinjaValue::from_usize(self.count));
        self.count += 1;
        Ok(self.count - 1)
    }
}

/// A group takes the memory of this many values besides its items: its entry in [`Groups`], and the
/// pair and the list that it becomes.
const VALUES_PER_GROUP: usize = 10;

/// Each group's key with its items.
type Groups = Vec<(JinjaValue, Vec<JinjaValue>)>;

/// Adds a group that has `key` and `items`, and counts its memory until the call ends.
fn add_group(
    call: &BuiltinCall,
    groups: &mut Groups,
    key: JinjaValue,
    items: Vec<JinjaValue>,
) -> Result<()> {
    call.temporaries.add(VALUES_PER_GROUP * size_of::<JinjaValue>());
    groups.push((key, items));
    call.runtime.spend(1)
}

fn groups_to_list(groups: Groups, shape: ListShape) -> JinjaValue {
    let mut pairs = Vec::new();
    for (grouper, list) in groups {
        let span = list.first().map_or(grouper.span, |first| first.span);
        pairs.push(
            JinjaValue::list_with_shape(
                vec![grouper, JinjaValue::list(list).with_span(span)],
                shape,
            )
            .with_span(span),
        );
    }
    JinjaValue::list(pairs)
}

/// Warns if two keys are merged only because case is ignored by default.
fn warn_of_case_merge(
    call: &BuiltinCall,
    first: &JinjaValue,
    other: &JinjaValue,
    case_sensitive: usize,
) {
    let is_explicit = !call.arguments[case_sensitive].is_undefined();
    if is_explicit
        || first.str_or_empty() == other.str_or_empty()
        || call.runtime.has_warned(call.at)
    {
        return;
    }
    let what = format!(
        "treats {:?} and {:?} as equal",
        truncate_for_message(first.str_or_empty()),
        truncate_for_message(other.str_or_empty())
    );
    let problem = call.error(&what).note("one is here", first.span);
    let help = "pass `case_sensitive=true` to keep them apart, or `false` to merge them";
    call.runtime
        .warn_once(problem.note("and the other here", other.span).help(help).or_span(call.at));
}

fn unique(call: &mut BuiltinCall) -> BuiltinResult {
    let items = call.items(0)?;
    let path = &call.arguments[2];
    call.warn_of_misspelled_attribute(&items, path)?;
    let mut numbering = KeyNumbering::new();
    let mut keys: Vec<JinjaValue> = Vec::new();
    let mut kept = Vec::new();
    for item in items {
        let key = call.attribute(&item, path)?;
        match keys.get(numbering.number_of(call, &fold_case(call, key.clone(), 1)?)?) {
            Some(first) => warn_of_case_merge(call, first, &key, 1),
            None => {
                call.runtime.push_item(&mut keys, &call.temporaries, key)?;
                kept.push(item);
            }
        }
    }
    Ok(JinjaValue::list(kept))
}

fn group_by(call: &mut BuiltinCall) -> BuiltinResult {
    let records = call.items(0)?;
    let path = &call.arguments[1];
    call.warn_of_misspelled_attribute(&records, path)?;
    call.reserve_items(2 * records.len())?;
    let mut groupers = Vec::with_capacity(records.len());
    let mut keys = Vec::with_capacity(records.len());
    for record in &records {
        let mut grouper = call.attribute(record, path)?;
        if grouper.is_undefined() && !call.arguments[2].is_undefined() {
            grouper = call.arguments[2].clone();
        }
        keys.push(fold_case(call, grouper.clone(), 3)?);
        groupers.push(grouper);
    }
    let mut groups = Groups::new();
    let mut previous = 0;
    for index in sorted_indexes(call.runtime, &keys, SortOrder::Ascending)? {
        match groups.last_mut() {
            Some((first, list)) if call.runtime.equal(&keys[previous], &keys[index], 0)? => {
                warn_of_case_merge(call, first, &groupers[index], 3);
                list.push(records[index].clone());
            }
            _ => {
                add_group(call, &mut groups, groupers[index].clone(), vec![records[index].clone()])?
            }
        }
        previous = index;
    }
    Ok(groups_to_list(groups, ListShape::TupleGroup))
}

fn group_each(call: &mut BuiltinCall) -> BuiltinResult {
    let records = call.list(0)?;
    let path = &call.arguments[1];
    call.warn_of_misspelled_attribute(&records, path)?;
    let mut numbering = KeyNumbering::new();
    let mut groups = Groups::new();
    // For each group, the index of the last record added to it, so that a record that names a group
    // twice is added once.
    let mut latest = Vec::new();
    for (index, record) in records.iter().enumerate() {
        let keys = match call.runtime.follow_path(record, path)? {
            Some(list) if list.as_list().is_some() => call.runtime.items(&list)?,
            Some(key) if !key.is_undefined() => vec![key],
            _ => continue,
        };
        for key in keys {
            let number = numbering.number_of(call, &key)?;
            if number == groups.len() {
                add_group(call, &mut groups, key, Vec::new())?;
                latest.push(None);
            }
            if latest[number].replace(index) != Some(index) {
                call.temporaries.add(2 * size_of::<JinjaValue>());
                groups[number].1.push(record.clone());
            }
        }
    }
    Ok(groups_to_list(groups, ListShape::Group))
}

/// Returns the attribute of `record` that the call names. A missing one is an error, unless the
/// group allows undefined values.
fn required_attribute(call: &BuiltinCall, record: &JinjaValue) -> BuiltinResult {
    let path = &call.arguments[1];
    let value = call.attribute(record, path)?;
    if value.is_undefined() && call.runtime.rules.undefined_policy == UndefinedPolicy::Error {
        return Err(call.missing_attribute_error(record, path));
    }
    Ok(value)
}

fn runs(call: &mut BuiltinCall) -> BuiltinResult {
    let mut groups = Groups::new();
    for record in call.list(0)? {
        call.runtime.spend(1)?;
        let key = required_attribute(call, &record)?;
        match groups.last_mut() {
            Some((grouper, list)) if call.runtime.equal(grouper, &key, 0)? => list.push(record),
            _ => add_group(call, &mut groups, key, vec![record])?,
        }
    }
    Ok(groups_to_list(groups, ListShape::Group))
}

fn duplicate_key_error(
    call: &BuiltinCall,
    key: &JinjaValue,
    first: &JinjaValue,
    second: &JinjaValue,
) -> Problem {
    let key = key
        .as_str()
        .map_or(describe(key), |text| format!("the text {:?}", truncate_for_message(text)));
    let problem = call.error(&format!("found {key} twice"));
    problem.note("first here", first.span).note("and again here", second.span)
}

fn index_by(call: &mut BuiltinCall) -> BuiltinResult {
    let index = OwnedTable::new(TableKind::Index);
    for record in call.list(0)? {
        call.runtime.spend(1)?;
        let key = required_attribute(call, &record)?;
        if let Some(first) = index.set_field(&call.scalar_as_string(&key)?, record.clone()) {
            return Err(duplicate_key_error(call, &key, &first, &record));
        }
    }
    Ok(JinjaValue::table(index))
}

fn distinct(call: &mut BuiltinCall) -> BuiltinResult {
    let records = call.list(0)?;
    let mut filters = Vec::new();
    for index in 2..call.arguments.len() {
        let name = call.string(index)?;
        filters.push(call.host.resolve(CallRole::Filter, name.str_or_empty())?);
    }
    let mut numbering = KeyNumbering::new();
    for (index, record) in records.iter().enumerate() {
        let mut key = required_attribute(call, record)?;
        for filter in &filters {
            key = call.host.invoke(
                *filter,
                CallArguments { positional: vec![key], named: Vec::new() },
                call.at,
            )?;
        }
        let first = numbering.number_of(call, &key)?;
        if first < index {
            return Err(duplicate_key_error(call, &key, &records[first], record));
        }
    }
    let list = &call.arguments[0];
    Ok(if list.is_undefined() { JinjaValue::list(records) } else { list.clone() })
}
