//! Generates the code of a `phf::Map` or a `phf::Set`, and converts its keys to what `phf` hashes.

use crate::builtins::call::{BuiltinCall, BuiltinResult};
use crate::builtins::rust::{bytes_literal, char_literal};
use crate::runtime::StringBuilder;
use crate::value::{Integer, JinjaValue};
use mist_base::diagnostic::{Result, quoted_list};
use mist_base::filter::quote::rust_str;
use mist_base::language::PhfTable;
use std::collections::HashSet;
use std::fmt::Write as _;

/// The supported versions of `phf`. The last is the first that hashes lengths; the others can read
/// each other's tables.
const VERSIONS: [&str; 4] = ["0.11", "0.12", "0.13", "0.14"];
/// The fuel that the search for a perfect hash costs for each key.
const FUEL_PER_KEY: usize = 20;
/// How much of a table's code is enough for its signature.
const SIGNATURE_SOURCE_BYTES: usize = 2000;

pub(super) fn phf_map(call: &mut BuiltinCall) -> BuiltinResult {
    let mut pairs = call.arguments[0].as_table().map_or(Vec::new(), |table| table.to_vec());
    if call.arguments[0].as_table().is_none() {
        let items = call.runtime.iterate(&call.arguments[0])?;
        call.runtime.check_memory(items.len().saturating_mul(2 * size_of::<JinjaValue>()))?;
        pairs.reserve_exact(items.len());
        while let Some(pair) = items.get(pairs.len()) {
            let parts = pair.as_list().filter(|parts| parts.len() == 2);
            let both = parts.and_then(|parts| parts.get(0).zip(parts.get(1)));
            pairs.push(both.ok_or_else(|| call.type_error("a pair of a key and a value", &pair))?);
        }
    }
    for (_, value) in &pairs {
        if value.is_null_or_undefined()
            || !value.is_scalar()
            || value.as_str().is_some_and(|code| code.trim().is_empty())
        {
            return Err(call.type_error("Rust code as each value", value));
        }
    }
    let mut code = StringBuilder::new(call.runtime);
    write_map(call, pairs, &mut code)?;
    Ok(code.finish())
}

pub(super) fn phf_set(call: &mut BuiltinCall) -> BuiltinResult {
    let keys = if call.arguments[0].as_table().is_some() { call.items(0)? } else { call.list(0)? };
    let unit = JinjaValue::from_str("()");
    let mut code = StringBuilder::new(call.runtime);
    code.push("::phf::Set { map: ")?;
    write_map(call, keys.into_iter().map(|key| (key, unit.clone())).collect(), &mut code)?;
    code.push(" }")?;
    Ok(code.finish())
}

fn write_map(
    call: &BuiltinCall,
    mut pairs: Vec<(JinjaValue, JinjaValue)>,
    code: &mut StringBuilder,
) -> Result<()> {
    let version = read_version(call)?;
    let hash = if version == VERSIONS[3] {
        StringHashing::LengthPrefixed
    } else {
        StringHashing::BytesOnly
    };
    let name = if call.optional(2).is_some() { call.str(2)? } else { "str" };
    let kind = KeyType::from_name(name).ok_or_else(|| {
        call.type_error("`str`, `bytes`, `char` or an integer type as `key`", &call.arguments[2])
    })?;
    if name.ends_with("size") && hash == StringHashing::BytesOnly {
        let problem = call.error(&format!(
            "cannot hash `{name}` for a `phf` before 0.14, as that depends on the target"
        ));
        return Err(problem.help("use a type of a fixed width, such as `u32`"));
    }
    let invalid_key = |key: &JinjaValue| call.type_error(&format!("a key that fits `{name}`"), key);
    for (key, _) in pairs.iter_mut().filter(|(key, _)| key.as_str().is_none()) {
        if key.is_null_or_undefined() || !key.is_scalar() {
            return Err(invalid_key(key));
        }
        *key = call.scalar_as_string(key)?.or_span(key.span);
    }
    let mut keys = Vec::with_capacity(pairs.len());
    for (key, _) in &pairs {
        call.runtime.spend(FUEL_PER_KEY + key.str_or_empty().len() / 8)?;
        keys.push(kind.parse_key(key.str_or_empty(), hash).ok_or_else(|| invalid_key(key))?);
    }
    if let Some([first, again]) =
        find_duplicate(&keys).map(|duplicates| duplicates.map(|index| &pairs[index].0))
    {
        let problem =
            call.error(&format!("has the key {} twice", kind.literal(again.str_or_empty())));
        return Err(problem
            .note("here it is again", again.span)
            .note("here it is first", first.span));
    }

    // Writing the entries takes about as long as searching for their order, so the two run in
    // parallel.
    let (table, entries) = std::thread::scope(|scope| {
        let search = || phf_generator::generate_hash(&keys);
        let search_thread = std::thread::Builder::new().spawn_scoped(scope, search);
        let entries = write_entries(call, &pairs, kind);
        (search_thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(search), entries)
    });
    let (entries, starts) = entries?;
    let mut head = format!("{}\n    key: {},\n    disps: &[\n", PhfTable::CODE_START, table.key);
    for (first, second) in table.disps {
        let _ = writeln!(head, "        ({first}, {second}),");
    }
    head += "    ],\n    entries: &[\n";
    code.grow(head.len() + entries.str_or_empty().len() + "    ],\n} }".len())?;
    code.push(&head)?;
    let mut opening = head;
    for index in table.map {
        code.push_substring(&entries, starts[index]..starts[index + 1])?;
        if opening.len() < SIGNATURE_SOURCE_BYTES {
            opening += &entries.str_or_empty()[starts[index]..starts[index + 1]];
        }
    }
    call.runtime.phf_tables.borrow_mut().push(PhfTable {
        filter: call.name.to_owned(),
        version,
        key: (!keys.is_empty()).then(|| name.to_owned()),
        signature: PhfTable::signature_of(&(opening + "],")),
        at: call.at,
    });
    code.push("    ],\n}")
}

/// Writes a line of code for each pair. Returns the lines as one string, with the offset of each
/// line and of the end.
fn write_entries(
    call: &BuiltinCall,
    pairs: &[(JinjaValue, JinjaValue)],
    kind: KeyType,
) -> Result<(JinjaValue, Vec<usize>)> {
    let mut lines = StringBuilder::new(call.runtime);
    let mut starts = vec![0];
    for (key, value) in pairs {
        lines.push("        (")?;
        lines.push_with_span(&kind.literal(key.str_or_empty()), key.span)?;
        lines.push(", ")?;
        lines.push_value(value)?;
        lines.push("),\n")?;
        starts.push(lines.len());
    }
    Ok((lines.finish(), starts))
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

/// The suffix of each integer type's name, with the number of bytes that `phf` hashes for it.
const INTEGER_WIDTHS: [(&str, usize); 6] =
    [("8", 1), ("16", 2), ("32", 4), ("64", 8), ("128", 16), ("size", 8)];

/// The Rust type of the keys of a generated table.
#[derive(Clone, Copy)]
pub(super) enum KeyType {
    Str,
    Bytes,
    Character,
    Integer(IntegerType),
}

#[derive(Clone, Copy)]
pub(super) struct IntegerType {
    is_signed: bool,
    bytes: usize,
}

/// How `phf` hashes strings and byte strings. From version 0.14 on, it hashes their length first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum StringHashing {
    BytesOnly,
    LengthPrefixed,
}

/// A key in the form that `phf` hashes. Two keys are equal exactly if their hashed bytes are.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum PhfKey<'a> {
    Str(&'a str, StringHashing),
    /// An integer or a `char` in little-endian order, with the number of bytes that are hashed.
    Bits([u8; 16], usize),
}

impl phf_shared::PhfHash for PhfKey<'_> {
    fn phf_hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match self {
            PhfKey::Str(text, StringHashing::LengthPrefixed) => text.phf_hash(state),
            PhfKey::Str(text, StringHashing::BytesOnly) => state.write(text.as_bytes()),
            PhfKey::Bits(bits, bytes) => state.write(&bits[..*bytes]),
        }
    }
}

impl KeyType {
    pub(super) fn from_name(name: &str) -> Option<KeyType> {
        Some(match name {
            "str" => KeyType::Str,
            "bytes" => KeyType::Bytes,
            "char" => KeyType::Character,
            _ => {
                let width = name.strip_prefix(['i', 'u'])?;
                let (_, bytes) = INTEGER_WIDTHS.into_iter().find(|(known, _)| *known == width)?;
                KeyType::Integer(IntegerType { is_signed: name.starts_with('i'), bytes })
            }
        })
    }

    /// Converts `text` to a key of this type, or returns `None` if it is not a valid one.
    pub(super) fn parse_key(self, text: &str, hash: StringHashing) -> Option<PhfKey<'_>> {
        match self {
            KeyType::Str | KeyType::Bytes => Some(PhfKey::Str(text, hash)),
            KeyType::Character => {
                Some(PhfKey::Bits(u128::from(text.parse::<char>().ok()?).to_le_bytes(), 4))
            }
            KeyType::Integer(kind) => integer_key(parse_integer(text)?, kind),
        }
    }

    /// Writes `text`, which must be a valid key of this type, as a Rust literal.
    pub(super) fn literal(self, text: &str) -> String {
        match self {
            KeyType::Str => rust_str(text),
            KeyType::Bytes => bytes_literal(text),
            KeyType::Character => text.chars().map(char_literal).collect(),
            KeyType::Integer(_) => parse_integer(text).map_or(String::new(), |integer| {
                format!("{}{}", if integer.is_negative { "-" } else { "" }, integer.magnitude)
            }),
        }
    }
}

/// Parses an integer as Rust would, with `0x`, `0o`, `0b` and `_`.
fn parse_integer(text: &str) -> Option<Integer> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((unsigned.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((unsigned, 10));
    let magnitude =
        u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
    Integer::new(text.starts_with('-'), magnitude)
}

fn integer_key(
    integer: Integer,
    IntegerType { is_signed, bytes }: IntegerType,
) -> Option<PhfKey<'static>> {
    let max = u128::MAX >> (128 - 8 * bytes + usize::from(is_signed));
    let fits = if integer.is_negative {
        is_signed && integer.magnitude - 1 <= max
    } else {
        integer.magnitude <= max
    };
    let bits =
        if integer.is_negative { integer.magnitude.wrapping_neg() } else { integer.magnitude };
    fits.then_some(PhfKey::Bits(bits.to_le_bytes(), bytes))
}
