//! The code of a `phf::Map` or a `phf::Set`.

use super::keys::{Key, KeyType, TextHash};
use crate::builtins::{Call, Outcome};
use crate::runtime::Builder;
use crate::value::Value;
use mist_base::diagnostic::{Result, list};
use mist_base::language::PhfTable;
use std::collections::HashSet;
use std::fmt::Write as _;

/// The last is the first that hashes lengths. The others read each other's tables.
const VERSIONS: [&str; 4] = ["0.11", "0.12", "0.13", "0.14"];
/// The search takes about so many steps' time for each key.
const FUEL_A_KEY: usize = 20;

pub(super) fn map(call: &mut Call) -> Outcome {
    let mut pairs = call.arguments[0].as_table().map_or(Vec::new(), |table| table.to_vec());
    if call.arguments[0].as_table().is_none() {
        let items = call.run.iterate(&call.arguments[0])?;
        call.run.reserve(items.len().saturating_mul(2 * size_of::<Value>()))?;
        pairs.reserve_exact(items.len());
        while let Some(pair) = items.get(pairs.len()) {
            let parts = pair.as_list().filter(|parts| parts.len() == 2);
            let both = parts.and_then(|parts| parts.get(0).zip(parts.get(1)));
            pairs.push(both.ok_or_else(|| call.expected("a pair of a key and a value", &pair))?);
        }
    }
    for (_, value) in &pairs {
        if value.is_nothing()
            || !value.is_scalar()
            || value.as_str().is_some_and(|code| code.trim().is_empty())
        {
            return Err(call.expected("Rust code as each value", value));
        }
    }
    let mut code = Builder::new(call.run);
    write_map(call, pairs, &mut code)?;
    Ok(code.finish())
}

pub(super) fn set(call: &mut Call) -> Outcome {
    let keys = if call.arguments[0].as_table().is_some() { call.items(0)? } else { call.list(0)? };
    let unit = Value::text("()");
    let mut code = Builder::new(call.run);
    code.push("::phf::Set { map: ")?;
    write_map(call, keys.into_iter().map(|key| (key, unit.clone())).collect(), &mut code)?;
    code.push(" }")?;
    Ok(code.finish())
}

fn write_map(call: &Call, mut pairs: Vec<(Value, Value)>, code: &mut Builder) -> Result<()> {
    let hash = if version(call)? == VERSIONS[3] { TextHash::AfterLength } else { TextHash::Bare };
    let name = if call.optional(2).is_some() { call.str(2)? } else { "str" };
    let kind = KeyType::named(name).ok_or_else(|| {
        call.expected("`str`, `bytes`, `char` or an integer type as `key`", &call.arguments[2])
    })?;
    if name.ends_with("size") && hash == TextHash::Bare {
        let problem = call.problem(&format!(
            "cannot hash `{name}` for a `phf` before 0.14, as that depends on the target"
        ));
        return Err(problem.help("use a type of a fixed width, such as `u32`"));
    }
    let unfit = |key: &Value| call.expected(&format!("a key that fits `{name}`"), key);
    for (key, _) in pairs.iter_mut().filter(|(key, _)| key.as_str().is_none()) {
        if key.is_nothing() || !key.is_scalar() {
            return Err(unfit(key));
        }
        *key = call.text_of(key)?.or_at(key.place);
    }
    let mut keys = Vec::with_capacity(pairs.len());
    for (key, _) in &pairs {
        call.run.spend(FUEL_A_KEY + key.str().len() / 8)?;
        keys.push(kind.key(key.str(), hash).ok_or_else(|| unfit(key))?);
    }
    if let Some([first, again]) =
        repeated(&keys).map(|twins| twins.map(|position| &pairs[position].0))
    {
        let problem = call.problem(&format!("has the key {} twice", kind.literal(again.str())));
        return Err(problem
            .note("here it is again", again.place)
            .note("here it is first", first.place));
    }

    // Writing the entries takes about as long as the search for their order.
    let (table, entries) = std::thread::scope(|scope| {
        let search = || phf_generator::generate_hash(&keys);
        let beside = std::thread::Builder::new().spawn_scoped(scope, search);
        let entries = entries(call, &pairs, kind);
        (beside.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(search), entries)
    });
    let (entries, starts) = entries?;
    let mut head = format!("::phf::Map {{\n    key: {},\n    disps: &[\n", table.key);
    for (first, second) in table.disps {
        let _ = writeln!(head, "        ({first}, {second}),");
    }
    head += "    ],\n    entries: &[\n";
    code.grow(head.len() + entries.str().len() + "    ],\n} }".len())?;
    code.push(&head)?;
    for position in table.map {
        code.push_part(&entries, starts[position]..starts[position + 1])?;
    }
    code.push("    ],\n}")
}

/// A line for each pair, with the offset of each line and of the end.
fn entries(call: &Call, pairs: &[(Value, Value)], kind: KeyType) -> Result<(Value, Vec<usize>)> {
    let mut lines = Builder::new(call.run);
    let mut starts = vec![0];
    for (key, value) in pairs {
        lines.push("        (")?;
        lines.push_at(&kind.literal(key.str()), key.place)?;
        lines.push(", ")?;
        lines.push_value(value)?;
        lines.push("),\n")?;
        starts.push(lines.len());
    }
    Ok((lines.finish(), starts))
}

/// The positions of the first two that are equal. With such, the generator would search for ever.
fn repeated(keys: &[Key]) -> Option<[usize; 2]> {
    let mut seen = HashSet::with_capacity(keys.len());
    let again = keys.iter().position(|key| !seen.insert(key))?;
    Some([keys.iter().position(|key| *key == keys[again])?, again])
}

/// Reads the `version` argument, and records it so that it can be compared with the package's: a
/// table for another version would compile, and find nothing.
fn version(call: &Call) -> Result<&'static str> {
    let asked = call.text(1)?;
    let Some(version) =
        VERSIONS.into_iter().find(|known| PhfTable::requirement_means(asked.str(), known))
    else {
        return Err(call
            .problem(&format!("does not support phf {}", asked.str()))
            .help(format!("it supports {}", list(&VERSIONS))));
    };
    let table = PhfTable { filter: call.name.to_owned(), version, at: call.at };
    let mut tables = call.run.phf_tables.borrow_mut();
    if !tables.contains(&table) {
        tables.push(table);
    }
    Ok(version)
}
