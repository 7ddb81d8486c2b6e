//! Our readers of JSON and TOML must accept what the usual crates accept, and read the same.
#![cfg(feature = "jinja")]

use crate::properties::{ROUNDS, survives};
use crate::support::entry;
use serde_json::{Value, json};

fn agrees(name: &str, sample: &str, read: impl Fn(&str) -> Option<Value>) {
    survives(sample, 3 * ROUNDS, |text| {
        let outcome = entry(name, text, json!({})).render("main");
        let ours = outcome.as_ref().ok().map(|json| serde_json::from_str(json.text()).unwrap());
        let is_stricter =
            name == "d.json" && outcome.as_ref().is_err_and(|e| e.to_string().contains("twice"));
        if !is_stricter {
            assert_eq!(
                ours.map(levelled),
                read(&text.replace("\r\n", "\n")).map(levelled),
                "{text:?}"
            );
        }
        outcome
    });
}

/// With every number as a fraction, since the crates differ on `-0`.
fn levelled(value: Value) -> Value {
    match value {
        Value::Number(number) => json!(number.as_f64()),
        Value::Array(items) => items.into_iter().map(levelled).collect(),
        Value::Object(table) => {
            table.into_iter().map(|(key, item)| (key, levelled(item))).collect()
        }
        other => other,
    }
}

fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::Datetime(date) => json!(date.to_string()),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(table) => {
            table.into_iter().map(|(key, item)| (key, from_toml(item))).collect()
        }
        scalar => json!(scalar),
    }
}

#[test]
fn json_agrees_with_serde_json() {
    let sample =
        "{·\"a\"·:·[·-·1·.·5·e·+·1·,·true·,·null·,·\"·\\n·\\ud83d·\\ude00·\"·,·{·}·]·,·\"b\"·:·0·}";
    agrees("d.json", sample, |text| serde_json::from_str(text).ok());
}

#[test]
fn toml_agrees_with_the_toml_crate() {
    let sample = "a·.·b· = ·1·_0·\n·c = ·[·0x·f·,·{·d·.e· = ·\"·\\t·\"·}·,·]· #·\n·[·t·.u·]·\n·\
        x = ·1979-05-27·\n·[t]\n·v.w = ·''·'·''·'·\n·[[·r·]]·\n·[r.s]\n·[[r]]\n·[t.v.z]\n·f = ·-·1.5·\n";
    agrees("d.toml", sample, |text| Some(from_toml(text.parse::<toml::Table>().ok()?.into())));
}
