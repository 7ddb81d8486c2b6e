//! Records short summaries of values, which an editor shows in hovers and completions.

use super::print::scalar_to_string;
use super::state::Runtime;
use crate::value::{JinjaKind, JinjaTable, JinjaValue};
use mist_base::diagnostic::truncate_for_message;
use mist_base::language::{RecordedTable, RecordedValue};
use mist_base::span::Span;

const MAX_SUMMARY_ITEMS: usize = 6;
const MAX_SUMMARY_FIELDS: usize = 24;
/// How many records of a list are searched for fields, which can differ from record to record.
const MAX_SAMPLED_RECORDS: usize = 20;
const MAX_RECORDED_FIELDS: usize = 2000;

impl Runtime {
    /// Records that the expression at `at` had `value`.
    #[cold]
    pub(crate) fn record_value(&self, at: Span, value: &JinjaValue) {
        self.recording.borrow_mut().add(at, &|| to_recorded_value(value));
    }

    /// Records that the variable or parameter at `at` was bound to `value`.
    #[cold]
    pub(crate) fn record_binding(&self, at: Span, value: &JinjaValue) {
        self.record_value(at, value);
        self.record_table(at, value);
    }

    /// If a key is being watched, records under `at` which table `value` is.
    pub(crate) fn record_table(&self, at: Span, value: &JinjaValue) {
        let mut recording = self.recording.borrow_mut();
        let Some(watched) = recording.watched_key() else { return };
        let table = match value.as_table().map(|table| table.key_span(&watched)) {
            Some(Some(key)) => RecordedTable::WithKey(key),
            Some(None) => RecordedTable::WithoutKey(value.span),
            None => RecordedTable::WithoutKey(Span::NONE),
        };
        recording.add_table(at, table);
    }

    /// Records the fields of `owner` as the completions at the editor's cursor.
    pub(crate) fn record_fields(&self, owner: &JinjaValue) {
        let mut recording = self.recording.borrow_mut();
        let Some(names) = recording.visit_probe() else { return };
        let mut add = |name: &str, value: &JinjaValue| {
            _ = names.get_or_insert_with(name, Span::NONE, || to_recorded_value(value))
        };
        if let JinjaKind::Object(object) = &owner.kind {
            for name in object.attribute_names() {
                add(name, &object.attribute(name).unwrap_or(JinjaValue::OMITTED));
            }
        }
        let Some(table) = owner.as_table() else { return };
        for index in 0..table.len().min(MAX_RECORDED_FIELDS) {
            if let Some((key, value)) = table.entry(index).filter(|(key, _)| key.as_str().is_some())
            {
                add(key.str_or_empty(), &value);
            }
        }
    }
}

fn to_recorded_value(value: &JinjaValue) -> RecordedValue {
    let definition =
        if let JinjaKind::Object(object) = &value.kind { object.definition() } else { None };
    match definition {
        Some((text, span)) => RecordedValue { text, is_macro: true, span },
        None => {
            // A list that a filter has built has no span, but its first item may have one.
            let first =
                value.as_list().and_then(|list| list.get(0)).filter(|_| value.span.is_none());
            RecordedValue {
                text: summary_of_records(value).unwrap_or_else(|| summary(value, 1)),
                is_macro: false,
                span: first.map_or(value.span, |first| first.span),
            }
        }
    }
}

/// If `value` is a list of records, describes it by its length and the fields of its first records.
fn summary_of_records(value: &JinjaValue) -> Option<String> {
    let list = value.as_list().filter(|list| list.len() > 0)?;
    let mut fields: Vec<String> = Vec::new();
    for item in (0..MAX_SAMPLED_RECORDS).map_while(|index| list.get(index)) {
        let record = item.as_table().filter(|table| xml_opening_tag(table).is_none())?;
        for (key, _) in (0..=MAX_SUMMARY_FIELDS).map_while(|index| record.entry(index)) {
            let name = truncate_for_message(key.as_str()?);
            if !fields.contains(&name) {
                fields.push(name);
            }
        }
    }
    if fields.len() > MAX_SUMMARY_FIELDS {
        fields.truncate(MAX_SUMMARY_FIELDS);
        fields.push("…".to_owned());
    }
    let plural = if list.len() == 1 { "" } else { "s" };
    Some(format!("a list of {} record{plural}: {{{}}}", list.len(), fields.join(", ")))
}

/// Summarizes a value on one line, showing the first items of lists and tables down to `levels`
/// levels.
fn summary(value: &JinjaValue, levels: usize) -> String {
    let mut parts = Vec::new();
    let (brackets, length) = match &value.kind {
        JinjaKind::String(text) => return format!("{:?}", truncate_for_message(text.as_str())),
        JinjaKind::Null => return "none".to_owned(),
        JinjaKind::Undefined(_) => return "undefined".to_owned(),
        JinjaKind::Object(object) => return object.label(),
        JinjaKind::List(list) => {
            for index in 0..list.len().min(levels * MAX_SUMMARY_ITEMS) {
                parts.extend(list.get(index).map(|item| summary(&item, levels - 1)));
            }
            (if list.is_tuple() { ["(", ")"] } else { ["[", "]"] }, list.len())
        }
        JinjaKind::Table(table) => {
            if let Some(tag) = xml_opening_tag(table) {
                return tag;
            }
            for index in 0..table.len().min(levels * MAX_SUMMARY_ITEMS) {
                let Some((key, field)) = table.entry(index) else { break };
                let key = scalar_to_string(&key)
                    .map_or(summary(&key, 0), |key| truncate_for_message(&key));
                parts.push(format!("{key}: {}", summary(&field, levels - 1)));
            }
            (["{", "}"], table.len())
        }
        _ => return scalar_to_string(value).unwrap_or_default().into_owned(),
    };
    if length > parts.len() {
        parts.push(if parts.is_empty() {
            "…".to_owned()
        } else {
            format!("… {length} in all")
        });
    }
    format!("{}{}{}", brackets[0], parts.join(", "), brackets[1])
}

/// If the table represents an XML element, returns its opening tag.
fn xml_opening_tag(table: &JinjaTable) -> Option<String> {
    table.field("children")?;
    let mut tag = format!("<{}", table.field("tag")?.as_str()?);
    let attributes = table.field("attr")?;
    let attributes = attributes.as_table()?;
    for index in 0..attributes.len().min(MAX_SUMMARY_ITEMS) {
        let (name, value) = attributes.entry(index)?;
        tag +=
            &format!(" {}={:?}", name.str_or_empty(), truncate_for_message(value.str_or_empty()));
    }
    Some(tag + if attributes.len() > MAX_SUMMARY_ITEMS { " …>" } else { ">" })
}
