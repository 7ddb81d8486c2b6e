//! Warns about a perfect hash table whose keys were hashed as another type than the code declares.
//! An integer literal fits any integer type, so such a table compiles, and then misses its keys.

use crate::postprocess::output::Output;
use mist_base::diagnostic::{DiagnosticKind, Problem};
use mist_base::input::Session;
use mist_base::language::PhfTable;
use mist_base::span::floor_char_boundary;
use std::collections::{HashMap, HashSet};

/// How many bytes before a table its type is searched for. The bound keeps the time linear.
const MAX_DECLARATION_BYTES: usize = 1000;
const INTEGER_TYPES: [&str; 12] =
    ["u8", "u16", "u32", "u64", "u128", "usize", "i8", "i16", "i32", "i64", "i128", "isize"];

/// Compares the key type of each table in `outputs` with the type that stands before it. Each call
/// in a template gets at most one warning.
pub(super) fn warn_of_key_types(outputs: &[Output], session: &mut Session) {
    let mut warned = HashSet::new();
    for output in outputs.iter().filter(|output| !output.phf_tables.is_empty()) {
        let mut by_signature: HashMap<&str, Vec<&PhfTable>> = HashMap::new();
        for table in &output.phf_tables {
            by_signature.entry(&table.signature).or_default().push(table);
        }
        for (start, _) in output.text.match_indices(PhfTable::CRATE_PATH) {
            let (before, code) = output.text.split_at(start);
            if !starts_with_map(code) {
                continue;
            }
            let Some(declared) = declared_key(before) else { continue };
            // Small tables of different key types can have the same code, which then suits both.
            let Some(tables) = by_signature.get(&*PhfTable::signature_of(code)) else { continue };
            let is_right = |table: &&PhfTable| table.key.as_ref().is_none_or(|key| key == declared);
            if tables.iter().any(is_right) || !warned.insert(tables[0].at) {
                continue;
            }
            let PhfTable { filter, key: Some(key), at, .. } = tables[0] else { continue };
            let message = format!(
                "`{filter}` hashes its keys as `{key}`, but `{}` declares them as `{declared}`",
                output.name
            );
            let help = format!("pass `key=\"{declared}\"`, or lookups may miss their keys");
            session.warn(Problem::new(message, *at).help(help).or_kind(DiagnosticKind::Template));
        }
    }
}

/// Whether `code`, which starts with the path of the crate, starts with the expression for a map.
fn starts_with_map(code: &str) -> bool {
    let name = &code[PhfTable::CRATE_PATH.len()..];
    name.starts_with("Map {") || name.starts_with("OrderedMap {")
}

/// Returns the key type, as the argument `key` spells it, if `before` ends with a type such as
/// `phf::Set<u32>` and then `=` or a function's `{`. An alias of the key type gives `None`.
fn declared_key(before: &str) -> Option<&'static str> {
    let start = floor_char_boundary(before, before.len().saturating_sub(MAX_DECLARATION_BYTES));
    let code: String = before[start..].split_whitespace().collect();
    let code = code.replace("->", "");
    let before_set = ["::phf::Set{map:", "::phf::OrderedSet{map:"]
        .into_iter()
        .find_map(|set| code.strip_suffix(set));
    let code = before_set.unwrap_or(&code).trim_end_matches('&');
    let declaration = code.strip_suffix(['=', '{'])?.strip_suffix('>')?;
    let mut depth = 1;
    let opening = declaration.rfind(|character| {
        depth += i32::from(character == '>') - i32::from(character == '<');
        depth == 0
    })?;
    let (name, arguments) = (&declaration[..opening], &declaration[opening + 1..]);
    if !name.ends_with("Map") && !name.ends_with("Set") {
        return None;
    }
    match arguments.split(',').next()? {
        "&str" | "&'staticstr" => Some("str"),
        "&[u8]" | "&'static[u8]" => Some("bytes"),
        "char" => Some("char"),
        key if key.starts_with('&') && key.ends_with("UncasedStr") => Some("uncased"),
        key => INTEGER_TYPES.into_iter().find(|integer| *integer == key),
    }
}
