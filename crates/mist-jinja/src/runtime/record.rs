//! Values in short, for an editor.

use super::Run;
use super::show::scalar_text;
use crate::value::{Kind, Table, Value};
use mist_base::diagnostic::shortened;
use mist_base::language::RecordedValue;
use mist_base::span::Span;

const MOST_SHOWN: usize = 6;
const MOST_FIELDS: usize = 2000;

impl Run {
    #[cold]
    pub(crate) fn record(&self, at: Span, value: &Value) {
        self.recording.borrow_mut().add(at, &|| seen(value));
    }

    /// Notes the fields of `owner` as what could stand at the probe.
    pub(crate) fn record_fields(&self, owner: &Value) {
        let mut recording = self.recording.borrow_mut();
        let Some(names) = recording.at_probe() else { return };
        let mut add =
            |name: &str, value: &Value| _ = names.get_or_push(name, Span::NONE, || seen(value));
        if let Kind::Object(object) = &owner.kind {
            for name in object.attribute_names() {
                add(name, &object.attribute(name).unwrap_or(Value::ABSENT));
            }
        }
        let Some(table) = owner.as_table() else { return };
        for position in 0..table.len().min(MOST_FIELDS) {
            if let Some((key, value)) =
                table.entry(position).filter(|(key, _)| key.as_str().is_some())
            {
                add(key.str(), &value);
            }
        }
    }
}

fn seen(value: &Value) -> RecordedValue {
    let definition =
        if let Kind::Object(object) = &value.kind { object.definition() } else { None };
    match definition {
        Some((text, place)) => RecordedValue { text, is_macro: true, span: place },
        None => {
            // A list that a filter has made has no place, but its items may.
            let first =
                value.as_list().and_then(|list| list.get(0)).filter(|_| value.place.is_none());
            RecordedValue {
                text: summary(value, 1),
                is_macro: false,
                span: first.map_or(value.place, |first| first.place),
            }
        }
    }
}

/// It shows the parts of so many `levels` of lists and tables.
fn summary(value: &Value, levels: usize) -> String {
    let mut parts = Vec::new();
    let (brackets, length) = match &value.kind {
        Kind::Text(text) => return format!("{:?}", shortened(text.as_str())),
        Kind::Null => return "none".to_owned(),
        Kind::Undefined(_) => return "undefined".to_owned(),
        Kind::Object(object) => return object.label(),
        Kind::List(list) => {
            for position in 0..list.len().min(levels * MOST_SHOWN) {
                parts.extend(list.get(position).map(|item| summary(&item, levels - 1)));
            }
            (if list.is_tuple() { ["(", ")"] } else { ["[", "]"] }, list.len())
        }
        Kind::Table(table) => {
            if let Some(tag) = element(table) {
                return tag;
            }
            for position in 0..table.len().min(levels * MOST_SHOWN) {
                let Some((key, field)) = table.entry(position) else { break };
                let key = scalar_text(&key).map_or(summary(&key, 0), |key| shortened(&key));
                parts.push(format!("{key}: {}", summary(&field, levels - 1)));
            }
            (["{", "}"], table.len())
        }
        _ => return scalar_text(value).unwrap_or_default().into_owned(),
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

/// The opening tag, if the table is an element of XML.
fn element(table: &Table) -> Option<String> {
    table.field("children")?;
    let mut tag = format!("<{}", table.field("tag")?.as_str()?);
    let attributes = table.field("attr")?;
    let attributes = attributes.as_table()?;
    for position in 0..attributes.len().min(MOST_SHOWN) {
        let (name, value) = attributes.entry(position)?;
        tag += &format!(" {}={:?}", name.str(), shortened(value.str()));
    }
    Some(tag + if attributes.len() > MOST_SHOWN { " …>" } else { ">" })
}
