//! Bringing equal items together, and telling them apart.

use super::call::{Call, Given};
use super::ordering::folded;
use super::{Builtin, Outcome, Role, filter};
use crate::runtime::describe;
use crate::value::{Entries, Flavour, Shape, Value};
use mist_base::diagnostic::{Problem, Result, shortened};
use mist_base::language::UndefinedPolicy;
use std::cmp::Ordering;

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

/// Numbers the distinct keys, in the order first seen.
struct Numbering {
    numbers: Entries,
    count: usize,
}

impl Numbering {
    fn new() -> Numbering {
        Numbering { numbers: Entries::new(Flavour::Plain), count: 0 }
    }

    fn number(&mut self, call: &Call, key: &Value) -> Result<usize> {
        call.run.spend(1)?;
        let form = call.run.key(key, Flavour::Plain)?;
        if let Some(number) = self.numbers.get(&form).and_then(|known| known.as_index()) {
            return Ok(number as usize);
        }
        self.numbers.set(form, key, Value::count(self.count));
        self.count += 1;
        Ok(self.count - 1)
    }
}

type Groups = Vec<(Value, Vec<Value>)>;

fn pairs(groups: Groups, shape: Shape) -> Value {
    let mut pairs = Vec::new();
    for (grouper, list) in groups {
        let place = list.first().map_or(grouper.place, |first| first.place);
        pairs.push(Value::shaped(vec![grouper, Value::list(list).at(place)], shape).at(place));
    }
    Value::list(pairs)
}

/// Warns where two keys are merged only because letter case does not count.
fn check_letter_case(call: &Call, first: &Value, other: &Value, case_sensitive: usize) {
    let is_said = !call.arguments[case_sensitive].is_undefined();
    if is_said || first.str() == other.str() || call.run.has_warned(call.at) {
        return;
    }
    let what =
        format!("takes {:?} and {:?} for the same", shortened(first.str()), shortened(other.str()));
    let problem = call.problem(&what).note("one is here", first.place);
    let help = "say `case_sensitive=true` to keep them apart, or `false` to merge them";
    call.run.warn_once(problem.note("and the other here", other.place).help(help).or_at(call.at));
}

fn unique(call: &mut Call) -> Outcome {
    let items = call.items(0)?;
    let path = &call.arguments[2];
    call.check_attribute(&items, path)?;
    let mut numbering = Numbering::new();
    let mut keys: Vec<Value> = Vec::new();
    let mut kept = Vec::new();
    for item in items {
        let key = call.attribute(&item, path)?;
        match keys.get(numbering.number(call, &folded(call, key.clone(), 1)?)?) {
            Some(first) => check_letter_case(call, first, &key, 1),
            None => {
                keys.push(key);
                kept.push(item);
            }
        }
    }
    Ok(Value::list(kept))
}

fn group_by(call: &mut Call) -> Outcome {
    let records = call.items(0)?;
    let path = &call.arguments[1];
    call.check_attribute(&records, path)?;
    let mut groupers = Vec::new();
    let mut keys = Vec::new();
    for record in &records {
        let mut grouper = call.attribute(record, path)?;
        if grouper.is_undefined() && !call.arguments[2].is_undefined() {
            grouper = call.arguments[2].clone();
        }
        keys.push(folded(call, grouper.clone(), 3)?);
        groupers.push(grouper);
    }
    let mut groups = Groups::new();
    let mut previous = 0;
    for position in call.run.sorted_positions(&keys, Ordering::Greater)? {
        match groups.last_mut() {
            Some((first, list)) if call.run.equal(&keys[previous], &keys[position], 0)? => {
                check_letter_case(call, first, &groupers[position], 3);
                list.push(records[position].clone());
            }
            _ => groups.push((groupers[position].clone(), vec![records[position].clone()])),
        }
        previous = position;
    }
    Ok(pairs(groups, Shape::RoundGroup))
}

fn group_each(call: &mut Call) -> Outcome {
    let records = call.list(0)?;
    let path = &call.arguments[1];
    call.check_attribute(&records, path)?;
    let mut numbering = Numbering::new();
    let mut groups = Groups::new();
    // The record that each group got last, which may name that group twice.
    let mut latest = Vec::new();
    for (position, record) in records.iter().enumerate() {
        let keys = match call.run.follow(record, path)? {
            Some(list) if list.as_list().is_some() => call.run.items(&list)?,
            Some(key) if !key.is_undefined() => vec![key],
            _ => continue,
        };
        for key in keys {
            let number = numbering.number(call, &key)?;
            if number == groups.len() {
                groups.push((key, Vec::new()));
                latest.push(None);
            }
            if latest[number].replace(position) != Some(position) {
                groups[number].1.push(record.clone());
            }
        }
    }
    Ok(pairs(groups, Shape::Group))
}

/// The attribute that the call names, which each record must have.
fn required(call: &Call, record: &Value) -> Outcome {
    let path = &call.arguments[1];
    let value = call.attribute(record, path)?;
    if value.is_undefined() && call.run.rules.missing == UndefinedPolicy::Error {
        return Err(call.lacking(record, path));
    }
    Ok(value)
}

fn runs(call: &mut Call) -> Outcome {
    let mut groups = Groups::new();
    for record in call.list(0)? {
        call.run.spend(1)?;
        let key = required(call, &record)?;
        match groups.last_mut() {
            Some((grouper, list)) if call.run.equal(grouper, &key, 0)? => list.push(record),
            _ => groups.push((key, vec![record])),
        }
    }
    Ok(pairs(groups, Shape::Group))
}

fn twice(call: &Call, key: &Value, first: &Value, second: &Value) -> Problem {
    let problem = call.problem(&format!("found {} twice", describe(key)));
    problem.note("first here", first.place).note("and again here", second.place)
}

fn index_by(call: &mut Call) -> Outcome {
    let index = Entries::new(Flavour::Index);
    for record in call.list(0)? {
        call.run.spend(1)?;
        let key = required(call, &record)?;
        if let Some(first) = index.set_field(&call.text_of(&key)?, record.clone()) {
            return Err(twice(call, &key, &first, &record));
        }
    }
    Ok(Value::table(index))
}

fn distinct(call: &mut Call) -> Outcome {
    let records = call.list(0)?;
    let mut filters = Vec::new();
    for position in 2..call.arguments.len() {
        let name = call.text(position)?;
        filters.push(call.host.find(Role::Filter, name.str())?);
    }
    let mut numbering = Numbering::new();
    for (position, record) in records.iter().enumerate() {
        let mut key = required(call, record)?;
        for filter in &filters {
            key = call.host.invoke(
                *filter,
                Given { plain: vec![key], named: Vec::new() },
                call.at,
            )?;
        }
        let first = numbering.number(call, &key)?;
        if first < position {
            return Err(twice(call, &key, &records[first], record));
        }
    }
    let list = &call.arguments[0];
    Ok(if list.is_undefined() { Value::list(records) } else { list.clone() })
}
