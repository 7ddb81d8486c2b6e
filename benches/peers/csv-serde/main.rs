//! Checks and prints the items of the benchmark `schema`, as a hand-written generator would.

use serde::Deserialize;
use std::collections::HashSet;
use std::error::Error;
use std::fmt::Write;

#[derive(Deserialize)]
struct Kind {
    id: String,
}

#[derive(Deserialize)]
struct Item {
    id: u32,
    name: String,
    cost: u32,
    weight: f64,
    hidden: bool,
    kind: String,
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut kinds = HashSet::new();
    for kind in csv::Reader::from_path("kinds.csv")?.deserialize::<Kind>() {
        kinds.insert(kind?.id);
    }
    let items: Vec<Item> =
        csv::Reader::from_path("items.csv")?.deserialize().collect::<Result<_, _>>()?;
    let mut ids = HashSet::new();
    for item in &items {
        if !ids.insert(item.id) {
            return Err(format!("two items have the id {}", item.id).into());
        }
        if item.name.is_empty() {
            return Err(format!("the item {} has no name", item.id).into());
        }
        if !kinds.contains(&item.kind) {
            return Err(format!("there is no kind `{}`", item.kind).into());
        }
    }
    let mut out = String::new();
    for Item { id, name, cost, weight, hidden, kind } in &items {
        writeln!(out, "({id}, \"{name}\", {cost}, {weight:?}, {hidden}, Kind::{kind}),")?;
    }
    Ok(std::fs::write("by-hand.rs", out)?)
}
