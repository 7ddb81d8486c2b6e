//! Writes inferred schemas as the TOML of a manifest.

use super::records::{Inferred, InferredField};
use mist_base::filter::quote::{toml_key, toml_string};

/// Appends the `inferred` schemas of `group`, or of the top level, to `toml`. Each part starts with
/// a newline, so that it can follow a manifest whose last line has none.
pub(crate) fn append_toml(inferred: &Inferred, group: Option<&str>, toml: &mut String) {
    let parent = group.map_or(String::new(), |name| format!("groups.{}.", toml_key(name)));
    for schema in &inferred.schemas {
        *toml += &format!("\n[{parent}schema.{}]\n", toml_key(&schema.path));
        if let Some(field) = &schema.key {
            *toml += &format!("key = {}\n", toml_string(field));
        }
        for field in &schema.fields {
            *toml += &format!("fields.{} = \"{}\"\n", toml_key(&field.name), type_name(field));
        }
    }
    if !inferred.other_values.is_empty() {
        let owner = group.map_or(String::new(), |name| format!(" of the group {}", toml_key(name)));
        *toml += &format!("\n# These values{owner} hold no records, so they have no schema:\n");
        for value in &inferred.other_values {
            *toml += &format!("# {}: {}\n", toml_key(&value.name), type_name(value));
        }
    }
}

fn type_name(field: &InferredField) -> String {
    format!("{}{}", field.field_type, if field.is_optional { "?" } else { "" })
}
