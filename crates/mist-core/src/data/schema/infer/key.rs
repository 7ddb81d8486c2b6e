//! Decides whether the first field of some records can be their `key`.

use super::types::{InferredType, Spelling, is_absent, spelled_bool};
use crate::data::schema::select::is_xml_element;
use mist_base::value::{DataPath, Table, Value, canonical_number};
use std::collections::HashSet;

/// Returns the name of the records' first field, if every record has it and no two records of one
/// of the `lists` agree in it.
pub(super) fn infer_key(lists: &[Vec<&Value>]) -> Option<String> {
    let first = lists.iter().flatten().next()?.as_table()?;
    let steps = first_field(first)?;
    // In a `key`, a dot reaches into the record.
    if steps.iter().any(|step| step.is_empty() || step.contains('.') || *step == "*") {
        return None;
    }
    let path = DataPath::from_parts(&steps);
    let keys: Vec<Vec<&Value>> = lists
        .iter()
        .map(|records| records.iter().map(|record| only_scalar(&path, record)).collect())
        .collect::<Option<_>>()?;
    let key_type = InferredType::of(&keys.concat(), Spelling::MayChange);
    let are_distinct = |values: &Vec<&Value>| {
        let mut seen = HashSet::new();
        values.iter().all(|value| seen.insert(converted_text(value, &key_type)))
    };
    keys.iter().all(are_distinct).then(|| steps.join("."))
}

/// Returns the steps to the first field of `record`. For an XML element, that is its first
/// attribute, or else the text of its first child.
fn first_field(record: &Table) -> Option<Vec<&str>> {
    if !is_xml_element(record) {
        return Some(vec![record.entries().next()?.key]);
    }
    if let Some(attribute) = record.get("attr")?.entries().next() {
        return Some(vec!["attr", attribute.key]);
    }
    let first_child = record.get("children")?.as_list()?.first()?;
    Some(vec![first_child.get("tag")?.as_str()?, "text"])
}

/// Returns the value at `path`, if there is exactly one and it is a string, a number or a boolean.
fn only_scalar<'d>(path: &DataPath, record: &'d Value) -> Option<&'d Value> {
    let value = match path.descend(record, 0)? {
        (value, next) if next == path.depth() => value,
        (list, next) => match list.as_list()? {
            [only] => path.descend(only, next)?.0,
            _ => return None,
        },
    };
    (value.scalar_text().is_some() && !is_absent(value)).then_some(value)
}

/// Returns a text that is equal for the values that are equal once converted to `key_type`, as `16`
/// and `0x10` are for an integer.
fn converted_text(value: &Value, key_type: &InferredType) -> String {
    let text = value.scalar_text().unwrap_or_default();
    let float = || canonical_number(text)?.parse::<f64>().ok();
    let converted = match key_type {
        InferredType::Bool => spelled_bool(value).map(|flag| flag.to_string()),
        // Adding zero turns -0.0 into 0.0.
        InferredType::Number("f64") => float().map(|number| (number + 0.0).to_string()),
        InferredType::Number(_) => canonical_number(text),
        _ => None,
    };
    converted.unwrap_or_else(|| text.to_owned())
}
