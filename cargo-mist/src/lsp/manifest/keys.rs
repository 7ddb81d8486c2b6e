//! The keys that each table of the manifest accepts, with their documentation.

/// One key of the manifest. The lists of keys are generated from `docs/mist.schema.json`.
pub(crate) struct Key {
    pub name: &'static str,
    /// The key's description, in Markdown.
    pub meaning: &'static str,
    /// The strings that the key accepts as its value, or an empty list if it is not an enumeration.
    pub choices: &'static [&'static str],
    /// The template languages that have this key, or an empty list if every language has it.
    pub languages: &'static [&'static str],
}

include!("../generated/keys.rs");

/// The keys that the table at the dotted path `table` accepts. The list is empty for a table whose
/// keys are chosen by the user, such as `values`.
pub(crate) fn keys_in_table(table: &[String]) -> &'static [Key] {
    match table.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => TOP,
        ["limits"] => LIMITS,
        ["groups", _] => GROUP,
        ["data"] | ["groups", _, "data"] => DATA_ENTRY,
        ["fetch", _] => FETCH,
        ["schema", _] | ["groups", _, "schema", _] => SCHEMA,
        ["schema", _, "fields", _] | ["groups", _, "schema", _, "fields", _] => FIELD,
        _ => &[],
    }
}

pub(crate) fn find_key(table: &[String], name: &str) -> Option<&'static Key> {
    keys_in_table(table).iter().find(|key| key.name == name)
}
