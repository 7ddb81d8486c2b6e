//! Writes inferred schemas as the TOML of a manifest.

use super::records::{Inferred, InferredField};
use mist_base::filter::quote::json;

/// Appends the `inferred` schemas of `group`, or of the top level, to `toml`. Each part starts with
/// a newline, so that it can follow a manifest whose last line has none.
pub(crate) fn append_toml(inferred: &Inferred, group: Option<&str>, toml: &mut String) {
    let parent = group.map_or(String::new(), |name| format!("groups.{}.", key(name)));
    for schema in &inferred.schemas {
        *toml += &format!("\n[{parent}schema.{}]\n", key(&schema.path));
        if let Some(field) = &schema.key {
            *toml += &format!("key = {}\n", string(field));
        }
        for field in &schema.fields {
            *toml += &format!("fields.{} = \"{}\"\n", key(&field.name), type_name(field));
        }
    }
    if !inferred.other_values.is_empty() {
        let owner = group.map_or(String::new(), |name| format!(" of the group {}", key(name)));
        *toml += &format!("\n# These values{owner} hold no records, so they have no schema:\n");
        for value in &inferred.other_values {
            *toml += &format!("# {}: {}\n", key(&value.name), type_name(value));
        }
    }
}

fn type_name(field: &InferredField) -> String {
    format!("{}{}", field.field_type, if field.is_optional { "?" } else { "" })
}

/// Writes `name` as a TOML key, in quotes if it needs them.
fn key(name: &str) -> String {
    let is_bare = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    if !name.is_empty() && name.bytes().all(is_bare) { name.to_owned() } else { string(name) }
}

/// Writes `text` as a TOML string, which is a JSON string in which DEL is escaped too.
fn string(text: &str) -> String {
    json(text).replace('\u{7f}', "\\u007f")
}
