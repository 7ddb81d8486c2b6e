//! Walks the data, and infers a schema for each path that leads to records.

use super::key::infer_key;
use super::types::{InferredType, Spelling, is_absent};
use crate::data::schema::definition::{Schemas, WILDCARD};
use crate::data::schema::select::is_xml_element;
use mist_base::span::Span;
use mist_base::value::{Map, Value};
use std::collections::HashSet;

/// What was inferred for the top level of a manifest, or for one group.
#[derive(Default)]
pub(crate) struct Inferred {
    pub(super) schemas: Vec<InferredSchema>,
    /// The top-level values that are not records, which no schema can describe.
    pub(super) other_values: Vec<InferredField>,
}

pub(super) struct InferredSchema {
    pub path: String,
    pub key: Option<String>,
    pub fields: Vec<InferredField>,
}

pub(super) struct InferredField {
    pub name: String,
    pub field_type: InferredType,
    pub is_optional: bool,
}

/// The paths that the manifest's schemas name, which the inferred ones must leave alone.
#[derive(Clone, Default)]
pub(crate) struct Existing {
    /// The paths of the records that have a schema.
    described: Vec<String>,
    /// The paths that `references` lead to.
    referenced: Vec<String>,
}

impl Existing {
    pub(crate) fn add(&mut self, schemas: &Schemas) {
        for schema in &schemas.0 {
            let references = schema.fields().flat_map(|field| &field.references);
            self.referenced.extend(references.map(|path| path.value.name.to_string()));
            self.described.extend(schema.paths.iter().map(|path| path.value.name.to_string()));
        }
    }

    /// Adds what was inferred for the top level, so that it is not repeated for a group.
    pub(crate) fn add_inferred(&mut self, inferred: &Inferred) {
        self.described.extend(inferred.schemas.iter().map(|schema| schema.path.clone()));
        self.described.extend(inferred.other_values.iter().map(|value| value.name.clone()));
    }
}

/// A value, and the index of the data set that it is in.
#[derive(Clone, Copy)]
struct Sample<'d> {
    value: &'d Value,
    data_set: usize,
}

/// Infers schemas that each of `data_sets` passes. There are several for the top level, because its
/// schemas also hold for the records that a group adds.
///
/// The top-level names in `ignored` are left out, and so is what the `existing` schemas describe.
pub(crate) fn infer_schemas(
    data_sets: &[&Value],
    ignored: &[&str],
    existing: &Existing,
) -> Inferred {
    let mut walker =
        Walker { data_set_count: data_sets.len(), existing, inferred: Inferred::default() };
    let roots: Vec<Sample> =
        data_sets.iter().enumerate().map(|(data_set, value)| Sample { value, data_set }).collect();
    let mut columns = columns_of(&roots);
    columns.retain(|name, samples| !ignored.contains(&name) && walker.is_in_every_set(samples));
    for column in columns.entries() {
        let has_records = records_of(&column.value).is_some();
        if !has_records && !overlaps_any(&column.key, &existing.described) {
            let value = infer_field(&column.key, &column.value, roots.len(), Spelling::MayChange);
            walker.inferred.other_values.push(value);
        }
    }
    walker.visit_columns("", &columns);
    walker.inferred
}

struct Walker<'a> {
    data_set_count: usize,
    existing: &'a Existing,
    inferred: Inferred,
}

impl Walker<'_> {
    /// Infers the schemas at and below `path`, where `samples` are all the values that it leads to.
    fn visit(&mut self, path: &str, samples: &[Sample]) {
        // It is an error if a schema's path is missing from the data.
        let Some(records) = records_of(samples).filter(|_| self.is_in_every_set(samples)) else {
            return;
        };
        let mut columns = columns_of(&records);
        if is_keyed_by_name(samples, &columns) {
            return self.visit(&format!("{path}.{WILDCARD}"), &all_values(&columns));
        }
        let is_xml =
            records.iter().filter_map(|record| record.value.as_table()).all(is_xml_element);
        if is_xml {
            columns.retain(|name, samples| match name {
                "attr" => true,
                "text" => samples.iter().any(|text| !is_absent(text.value)),
                _ => samples.iter().all(|list| is_list_of_tag(name, list.value)),
            });
        }
        if !overlaps_any(path, &self.existing.described) {
            let fields = columns
                .entries()
                .iter()
                .map(|column| {
                    infer_field(
                        &column.key,
                        &column.value,
                        records.len(),
                        self.spelling(path, &column.key),
                    )
                })
                .filter(|field| !is_xml || field.name != "attr");
            let fields: Vec<InferredField> = fields.collect();
            let key = self.key_of(samples);
            if key.is_some() || !fields.is_empty() {
                self.inferred.schemas.push(InferredSchema { path: path.to_owned(), key, fields });
            }
        }
        self.visit_columns(&format!("{path}."), &columns);
    }

    /// Visits each of `columns` that a path can name. `prefix` is empty, or ends with a dot.
    fn visit_columns(&mut self, prefix: &str, columns: &Map<Vec<Sample>>) {
        let ambiguous = ambiguous_names(columns);
        for column in columns.entries() {
            let name = &*column.key;
            if !ambiguous.contains(name)
                && name.split('.').all(|part| !matches!(part, "" | WILDCARD))
            {
                self.visit(&format!("{prefix}{name}"), &column.value);
            }
        }
    }

    /// Infers the key of the records in `samples`, which must be lists to have one.
    fn key_of(&self, samples: &[Sample]) -> Option<String> {
        let present = samples.iter().filter(|sample| !is_absent(sample.value));
        let lists: Vec<Vec<&Value>> = present
            .map(|sample| {
                sample.value.as_list()?;
                let mut records = Vec::new();
                collect_records(*sample, &mut records)?;
                Some(records.iter().map(|record| record.value).collect())
            })
            .collect::<Option<_>>()?;
        // If each of several parents has one record, every field is unique, and that means nothing.
        let is_evidence =
            samples.len() == self.data_set_count || lists.iter().any(|records| records.len() > 1);
        infer_key(&lists).filter(|_| is_evidence)
    }

    fn is_in_every_set(&self, samples: &[Sample]) -> bool {
        (0..self.data_set_count).all(|index| samples.iter().any(|sample| sample.data_set == index))
    }

    /// Returns whether a type may change how `field` of the records at `path` prints.
    fn spelling(&self, path: &str, field: &str) -> Spelling {
        let is_referenced = overlaps_any(&format!("{path}.{field}"), &self.existing.referenced);
        if is_referenced { Spelling::Kept } else { Spelling::MayChange }
    }
}

/// Whether `path` and one of `others` can lead to the same value.
fn overlaps_any(path: &str, others: &[String]) -> bool {
    others.iter().any(|other| {
        let mut steps = path.split('.').zip(other.split('.'));
        steps.all(|(ours, theirs)| ours == theirs || ours == WILDCARD || theirs == WILDCARD)
            && path.split('.').count() == other.split('.').count()
    })
}

/// Whether `value`, which is the field `name` of an XML element, lists the children with that tag.
/// Only those lists get schemas, since `children` and `parts` hold the same elements again.
fn is_list_of_tag(name: &str, value: &Value) -> bool {
    let has_tag = |child: &Value| child.get("tag").and_then(Value::as_str) == Some(name);
    let children = value.as_list().unwrap_or_default();
    name != "children" && !children.is_empty() && children.iter().all(has_tag)
}

/// Infers a field from its values in `record_count` records, some of which may lack it.
fn infer_field(
    name: &str,
    samples: &[Sample],
    record_count: usize,
    spelling: Spelling,
) -> InferredField {
    let values: Vec<&Value> = samples.iter().map(|sample| sample.value).collect();
    InferredField {
        name: name.to_owned(),
        field_type: InferredType::of(&values, spelling),
        is_optional: values.len() < record_count || values.iter().any(|value| is_absent(value)),
    }
}

/// Returns the tables that `samples` are, or hold in lists. Returns `None` if there are none, or if
/// there is anything else that is not absent.
fn records_of<'d>(samples: &[Sample<'d>]) -> Option<Vec<Sample<'d>>> {
    let mut records = Vec::new();
    for sample in samples.iter().filter(|sample| !is_absent(sample.value)) {
        collect_records(*sample, &mut records)?;
    }
    (!records.is_empty()).then_some(records)
}

fn collect_records<'d>(sample: Sample<'d>, records: &mut Vec<Sample<'d>>) -> Option<()> {
    if sample.value.is_table() {
        records.push(sample);
        return Some(());
    }
    let mut items = sample.value.as_list()?.iter();
    items.try_for_each(|value| collect_records(Sample { value, ..sample }, records))
}

/// Returns the values of each field of `records`, with the fields in order of first appearance.
fn columns_of<'d>(records: &[Sample<'d>]) -> Map<Vec<Sample<'d>>> {
    let mut columns = Map::default();
    for record in records {
        for entry in record.value.entries() {
            let column = columns.get_or_insert_with(entry.key, Span::NONE, Vec::new);
            column.push(Sample { value: entry.value, ..*record });
        }
    }
    columns
}

fn all_values<'d>(columns: &Map<Vec<Sample<'d>>>) -> Vec<Sample<'d>> {
    columns.entries().iter().flat_map(|column| &column.value).copied().collect()
}

/// Whether `samples` are tables whose keys are names, not fields, so that `*` should stand for
/// them. That is so if their `columns` are several, and all hold records that are alike.
fn is_keyed_by_name(samples: &[Sample], columns: &Map<Vec<Sample>>) -> bool {
    let values = || columns.entries().iter().flat_map(|column| &column.value);
    if columns.len() < 2
        || samples.iter().any(|sample| sample.value.as_list().is_some())
        || values().any(|sample| sample.value.scalar_text().is_some())
    {
        return false;
    }
    let values = all_values(columns);
    let Some(records) = records_of(&values) else { return false };
    let fields = columns_of(&records);
    let is_in_most_records = |count: usize| count > 1 && count * 2 > records.len();
    fields.entries().iter().any(|field| is_in_most_records(field.value.len()))
        || is_keyed_by_name(&values, &fields)
}

/// Returns the names that a dotted path could confuse, such as `a` and `a.b`.
fn ambiguous_names<'c>(columns: &'c Map<Vec<Sample>>) -> HashSet<&'c str> {
    let mut ambiguous = HashSet::new();
    for name in columns.keys() {
        for (dot, _) in name.match_indices('.') {
            if columns.get(&name[..dot]).is_some() {
                ambiguous.extend([name, &name[..dot]]);
            }
        }
    }
    ambiguous
}
