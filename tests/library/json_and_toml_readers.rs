//! Our readers of JSON and TOML must accept what the usual crates accept, and read the same.
#![cfg(feature = "jinja")]

use crate::properties::{ROUNDS, survives};
use crate::support::{entry, error};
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

#[test]
fn toml_strings_and_fractions_agree_with_the_toml_crate() {
    let sample = "a = \"·\\·u·00e9·\\x41·\\e·\"·\nb = \"\"·\"·\n·x·\\· ·\n· y\"·\"\"·\"·\n'·c·' = '·\\·'·\n\
        d = ·+·0·.·1·_·5·e·-·0·1·\ne = {·\n·f· ·=·\n·0·o·1·_7·,·\n}·\n";
    agrees("d.toml", sample, |text| Some(from_toml(text.parse::<toml::Table>().ok()?.into())));
}

#[test]
fn toml_takes_the_dates_that_the_toml_crate_takes() {
    let mut random = fastrand::Rng::with_seed(5);
    let mut taken = 0;
    for _ in 0..3 * ROUNDS {
        let samples =
            ["2000-02-29 23:59:60.5+23:59", "1900-12-30t00:00z", "2023-02-28", "19:50:00"];
        let mut date = random.choice(samples).unwrap().as_bytes().to_vec();
        let position = random.usize(..date.len());
        date[position] = *random.choice(b"012346 9:-.TZ").unwrap();
        let text = format!("a = {}", String::from_utf8(date).unwrap());
        let is_taken = entry("d.toml", &text, json!({})).render("main").is_ok();
        assert_eq!(is_taken, text.parse::<toml::Table>().is_ok(), "{text}");
        taken += usize::from(is_taken);
    }
    assert!(taken > ROUNDS / 4, "{taken}");
}

#[test]
fn a_mistake_in_toml_is_named_at_its_place() {
    for (text, expected) in [
        ("a =\n", "1:4: expected a value"),
        ("a = yes", "1:5: expected a value"),
        ("a 1", "1:3: expected `=` after the key"),
        ("a = 1 2", "1:7: expected the end of the line"),
        ("é = 1", "1:1: expected a key"),
        ("[[a]\n", "1:4: expected `]]`"),
        ("a = [1\nb = 2", "2:1: expected `,` or `]`"),
        ("a = {b = 1,\n", "1:5: this has no closing `}`"),
        ("a = \"\"\"x\n\n", "1:5: this string is not closed"),
        ("a = \"C:\\Users\"", "1:8: this backslash starts no valid escape"),
        ("a = '\u{1b}'", "1:6: a string cannot hold a control character"),
        ("# \u{7f}", "1:3: a comment cannot hold a control character"),
        ("a = 007", "1:5: a number cannot start with 0"),
        ("a = 1.2.3", "1:5: this is no valid number"),
        ("a = 2023-02-29", "1:5: this is no valid date or time"),
    ] {
        assert_eq!(error(&entry("d.toml", text, json!({}))), format!("d.toml:{expected}"));
    }
}
