//! Generates the code of the maps and sets of `phf`.

use super::keys::{KeyType, PhfKey, StringHashing};
use crate::builtins::call::{BuiltinCall, BuiltinResult};
use crate::runtime::StringBuilder;
use crate::value::{JinjaList, JinjaValue, ViewKind};
use mist_base::diagnostic::{Problem, Result, quoted_list};
use mist_base::language::PhfTable;
use phf_generator::HashState;
use std::collections::HashSet;
use std::fmt::Write as _;

/// The supported versions of `phf`. The last is the first that hashes lengths; the others can read
/// each other's tables.
const VERSIONS: [&str; 4] = ["0.11", "0.12", "0.13", "0.14"];
/// The fuel that the search for a perfect hash costs for each key.
const FUEL_PER_KEY: usize = 20;
const MAP_END: &str = "    ],\n}";

/// The order of a table's entries.
#[derive(Clone, Copy, PartialEq)]
enum EntryOrder {
    /// That of their hashes, as in `phf::Map`.
    Hash,
    /// That of the data, as in `phf::OrderedMap`.
    Data,
}

/// Where the value of each key is. Values are read in place, while the hash is searched for.
enum EntryValues {
    /// A set has `()` for each key.
    Unit,
    List(JinjaList),
    SecondOfPairs(JinjaList),
}

/// The arguments `version` and `key`.
struct TableOptions {
    version: &'static str,
    hashing: StringHashing,
    key_name: String,
    key_type: KeyType,
}

/// A line of code for each entry, in the data's order.
struct EntryLines {
    text: JinjaValue,
    /// The offset of each line, and of the end.
    starts: Vec<usize>,
}

pub(super) fn phf_map(call: &mut BuiltinCall) -> BuiltinResult {
    map(call, EntryOrder::Hash)
}

pub(super) fn phf_ordered_map(call: &mut BuiltinCall) -> BuiltinResult {
    map(call, EntryOrder::Data)
}

pub(super) fn phf_set(call: &mut BuiltinCall) -> BuiltinResult {
    set(call, EntryOrder::Hash)
}

pub(super) fn phf_ordered_set(call: &mut BuiltinCall) -> BuiltinResult {
    set(call, EntryOrder::Data)
}

fn map(call: &mut BuiltinCall, order: EntryOrder) -> BuiltinResult {
    let (keys, values) = match call.arguments[0].as_table() {
        Some(table) => {
            let values = JinjaList::view_of_table(table, ViewKind::Values);
            (call.items(0)?, EntryValues::List(values))
        }
        None => {
            let pairs = call.runtime.iterate(&call.arguments[0])?;
            call.runtime.check_memory(pairs.len().saturating_mul(size_of::<JinjaValue>()))?;
            let mut keys = Vec::with_capacity(pairs.len());
            while let Some(pair) = pairs.get(keys.len()) {
                let parts = pair.as_list().filter(|parts| parts.len() == 2);
                let key = parts.and_then(|parts| parts.get(0));
                keys.push(
                    key.ok_or_else(|| call.type_error("a pair of a key and a value", &pair))?,
                );
            }
            (keys, EntryValues::SecondOfPairs(pairs))
        }
    };
    // Unless a variable holds them, this lets the pairs be freed during the search for the hash.
    call.arguments[0] = JinjaValue::NULL;
    let mut code = StringBuilder::new(call.runtime);
    write_map(call, keys, values, order, &mut code)?;
    Ok(code.finish())
}

fn set(call: &BuiltinCall, order: EntryOrder) -> BuiltinResult {
    let keys = if call.arguments[0].as_table().is_some() { call.items(0)? } else { call.list(0)? };
    let mut code = StringBuilder::new(call.runtime);
    code.push(match order {
        EntryOrder::Hash => "::phf::Set { map: ",
        EntryOrder::Data => "::phf::OrderedSet { map: ",
    })?;
    write_map(call, keys, EntryValues::Unit, order, &mut code)?;
    code.push(" }")?;
    Ok(code.finish())
}

fn write_map(
    call: &BuiltinCall,
    keys: Vec<JinjaValue>,
    values: EntryValues,
    order: EntryOrder,
    code: &mut StringBuilder,
) -> Result<()> {
    let options = read_options(call)?;
    let keys = &keys_as_strings(call, keys, &options)?;
    let hashed_keys = parse_keys(call, keys, &options)?;
    // Writing the entries takes about as long as searching for their order, so the two run in
    // parallel.
    let (hash, lines) = std::thread::scope(|scope| {
        let search = || phf_generator::generate_hash(&hashed_keys);
        let search_thread = std::thread::Builder::new().spawn_scoped(scope, search);
        let lines = write_entries(call, keys, values, order, &options);
        (search_thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(search), lines)
    });
    let EntryLines { text, starts } = lines?;
    let head = match order {
        EntryOrder::Hash => map_head(&hash),
        EntryOrder::Data => ordered_map_head(&hash),
    };
    let start = code.len();
    code.grow(head.len() + text.str_or_empty().len() + MAP_END.len() + " }".len())?;
    code.push(&head)?;
    match order {
        EntryOrder::Hash => {
            for index in hash.map {
                code.push_substring(&text, starts[index]..starts[index + 1])?;
            }
        }
        EntryOrder::Data => code.push_value(&text)?,
    }
    code.push(MAP_END)?;
    call.runtime.phf_tables.borrow_mut().push(PhfTable {
        filter: call.name.to_owned(),
        version: options.version,
        key: (!keys.is_empty()).then_some(options.key_name),
        signature: PhfTable::signature_of(&code.as_str()[start..]),
        at: call.at,
    });
    Ok(())
}

/// Writes the code of a `phf::Map` up to its first entry, exactly as `phf_codegen` does.
fn map_head(hash: &HashState) -> String {
    let mut head = format!("::phf::Map {{\n    key: {},\n    disps: &[\n", hash.key);
    for (first, second) in &hash.disps {
        let _ = writeln!(head, "        ({first}, {second}),");
    }
    head + "    ],\n    entries: &[\n"
}

/// Writes the code of a `phf::OrderedMap` up to its first entry. One new key changes both index
/// arrays throughout, so each takes one line, which rustfmt must not split.
fn ordered_map_head(hash: &HashState) -> String {
    let separator = |position| if position == 0 { "" } else { ", " };
    let mut head = format!("::phf::OrderedMap {{\n    key: {},\n", hash.key);
    head += "    #[rustfmt::skip]\n    disps: &[";
    for (position, (first, second)) in hash.disps.iter().enumerate() {
        head += separator(position);
        let _ = write!(head, "({first}, {second})");
    }
    head += "],\n    #[rustfmt::skip]\n    idxs: &[";
    for (position, index) in hash.map.iter().enumerate() {
        head += separator(position);
        let _ = write!(head, "{index}");
    }
    head + "],\n    entries: &[\n"
}

fn write_entries(
    call: &BuiltinCall,
    keys: &[JinjaValue],
    values: EntryValues,
    order: EntryOrder,
    options: &TableOptions,
) -> Result<EntryLines> {
    let has_suffix = order == EntryOrder::Data && matches!(options.key_type, KeyType::Integer(_));
    let mut lines = StringBuilder::new(call.runtime);
    let mut starts = Vec::with_capacity(keys.len() + 1);
    for (index, key) in keys.iter().enumerate() {
        starts.push(lines.len());
        lines.push("        (")?;
        lines.push_with_span(&options.key_type.literal(key.str_or_empty()), key.span)?;
        if has_suffix {
            lines.push_unmarked(&options.key_name)?;
        }
        lines.push(", ")?;
        match values.get(index) {
            Some(value) if is_code(&value) => lines.push_value(&value)?,
            Some(value) => return Err(call.type_error("Rust code as each value", &value)),
            None => lines.push("()")?,
        }
        lines.push("),\n")?;
    }
    starts.push(lines.len());
    Ok(EntryLines { text: lines.finish(), starts })
}

impl EntryValues {
    fn get(&self, index: usize) -> Option<JinjaValue> {
        match self {
            EntryValues::Unit => None,
            EntryValues::List(values) => values.get(index),
            EntryValues::SecondOfPairs(pairs) => pairs.get(index)?.as_list()?.get(1),
        }
    }
}

/// Whether `value` prints as something that could be a Rust expression.
fn is_code(value: &JinjaValue) -> bool {
    value.is_scalar()
        && !value.is_null_or_undefined()
        && value.as_str().is_none_or(|code| !code.trim().is_empty())
}

fn invalid_key(call: &BuiltinCall, key: &JinjaValue, options: &TableOptions) -> Problem {
    call.type_error(&format!("a key that fits `{}`", options.key_name), key)
}

/// Converts the keys that are numbers or booleans to strings.
fn keys_as_strings(
    call: &BuiltinCall,
    mut keys: Vec<JinjaValue>,
    options: &TableOptions,
) -> Result<Vec<JinjaValue>> {
    for key in keys.iter_mut().filter(|key| key.as_str().is_none()) {
        if key.is_null_or_undefined() || !key.is_scalar() {
            return Err(invalid_key(call, key, options));
        }
        *key = call.scalar_as_string(key)?.or_span(key.span);
    }
    Ok(keys)
}

/// Converts `keys` to what `phf` hashes. Fails if one does not fit the key type, or is repeated.
fn parse_keys<'k>(
    call: &BuiltinCall,
    keys: &'k [JinjaValue],
    options: &TableOptions,
) -> Result<Vec<PhfKey<'k>>> {
    let mut parsed = Vec::with_capacity(keys.len());
    for key in keys {
        let text = key.str_or_empty();
        call.runtime.spend(FUEL_PER_KEY + text.len() / 8)?;
        let hashed = options.key_type.parse_key(text, options.hashing);
        parsed.push(hashed.ok_or_else(|| invalid_key(call, key, options))?);
    }
    let Some([first, again]) = find_duplicate(&parsed) else { return Ok(parsed) };
    let (first, again) = (&keys[first], &keys[again]);
    let key = match options.key_type {
        KeyType::Uncased => KeyType::Str.literal(again.str_or_empty()) + ", in any case,",
        key_type => key_type.literal(again.str_or_empty()),
    };
    let problem = call.error(&format!("has the key {key} twice"));
    Err(problem.note("here it is again", again.span).note("here it is first", first.span))
}

/// Returns the indexes of the first two equal keys. With duplicate keys, the generator would search
/// for ever.
fn find_duplicate(keys: &[PhfKey]) -> Option<[usize; 2]> {
    let mut seen = HashSet::with_capacity(keys.len());
    let again = keys.iter().position(|key| !seen.insert(key))?;
    Some([keys.iter().position(|key| *key == keys[again])?, again])
}

/// Reads the `version` argument, and returns the release series that it names.
fn read_version(call: &BuiltinCall) -> Result<&'static str> {
    let requested = call.string(1)?;
    let Some(version) = VERSIONS
        .into_iter()
        .find(|known| PhfTable::requirement_selects(requested.str_or_empty(), known))
    else {
        return Err(call
            .error(&format!("does not support phf {}", requested.str_or_empty()))
            .help(format!("it supports {}", quoted_list(&VERSIONS))));
    };
    Ok(version)
}

fn read_options(call: &BuiltinCall) -> Result<TableOptions> {
    let version = read_version(call)?;
    let hashing = if version == VERSIONS[3] {
        StringHashing::LengthPrefixed
    } else {
        StringHashing::BytesOnly
    };
    let name = if call.optional(2).is_some() { call.str(2)? } else { "str" };
    let key_type = KeyType::from_name(name).ok_or_else(|| {
        let expected = "`str`, `uncased`, `bytes`, `char` or an integer type as `key`";
        call.type_error(expected, &call.arguments[2])
    })?;
    if name.ends_with("size") && hashing == StringHashing::BytesOnly {
        let problem = call.error(&format!(
            "cannot hash `{name}` for a `phf` before 0.14, as that depends on the target"
        ));
        return Err(problem.help("use a type of a fixed width, such as `u32`"));
    }
    Ok(TableOptions { version, hashing, key_name: name.to_owned(), key_type })
}
