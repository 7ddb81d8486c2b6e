//! Builds the objects of `--message-format json`.

use mist_build::{Call, Diagnostic, Location, Note};
use serde_json::{Value, json};

pub(crate) fn diagnostic_json(diagnostic: &Diagnostic) -> Value {
    let level = if diagnostic.is_error() { "error" } else { "warning" };
    let mut message = message_json(level, diagnostic.message(), diagnostic.help());
    message["kind"] = diagnostic.kind().name().into();
    message["location"] = location_json(diagnostic.location());
    message["chain"] = chain_json(diagnostic.chain());
    message["notes"] = diagnostic.notes().iter().map(note_json).collect();
    message
}

/// Builds a diagnostic that has no location, as the subcommand's own errors and warnings do.
pub(crate) fn message_json(level: &str, message: &str, help: Option<&str>) -> Value {
    json!({
        "reason": "diagnostic",
        "level": level,
        "kind": "other",
        "manifest": null,
        "message": message,
        "location": null,
        "chain": [],
        "notes": [],
        "help": help,
    })
}

pub(crate) fn location_json(location: Option<&Location>) -> Value {
    location.map_or(Value::Null, |at| {
        let mut location = json!({
            "file": at.path(),
            "line": at.line(),
            "column": at.column(),
            "end_line": at.end_line(),
            "end_column": at.end_column(),
        });
        if let Some(sheet) = at.sheet() {
            location["sheet"] = sheet.into();
        }
        location
    })
}

fn note_json(note: &Note) -> Value {
    json!({"message": note.message(), "location": location_json(Some(note.location()))})
}

/// Builds the array of the template calls that led to a location.
pub(crate) fn chain_json(chain: &[Call]) -> Value {
    chain
        .iter()
        .map(
            |call| json!({"template": call.template(), "location": location_json(call.location())}),
        )
        .collect()
}
