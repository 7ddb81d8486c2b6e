#![cfg(feature = "jinja")]

use crate::support::{advice, entry, error, loaded};
use serde_json::json;

#[test]
fn keys_read_a_table_as_it_comes() {
    for (text, keys, expected) in [
        ("a→b\n1→\"x→\"\n", json!({"delimiter": "→"}), json!([{"a": "1", "b": "x→"}])),
        (
            " \"x \t y \n",
            json!({"delimiter": "whitespace", "columns": ["a", "b"]}),
            json!([{"a": "\"x", "b": "y"}]),
        ),
        (
            "1;2;3\n4\n",
            json!({"columns": ["a", "r..."], "numbers": "r"}),
            json!([{"a": "1", "r": [2, 3]}, {"a": "4", "r": []}]),
        ),
        ("x;y;\n", json!({"columns": ["a", "b"]}), json!([{"a": "x", "b": "y"}])),
        ("a\n -- \"\n\"x\n--y\"\n", json!({"comment": ["#", "--"]}), json!([{"a": "x\n--y"}])),
        (
            "a\tb\n\"#\"\ty \t# z\n",
            json!({"comment": "#", "trailing-comments": true}),
            json!([{"a": "#", "b": "y "}]),
        ),
        (
            "\"\n\na,b\n x ,\t\" y \" \n",
            json!({"skip": 2, "trim": true}),
            json!([{"a": "x", "b": " y "}]),
        ),
        ("a,b\n\",\"\n", json!({"quotes": false}), json!([{"a": "\"", "b": "\""}])),
        (
            "a,n\nx, -0x10 \ny,\n",
            json!({"numbers": ["n"]}),
            json!([{"a": "x", "n": -16}, {"a": "y", "n": null}]),
        ),
        ("a\n\" \"\n \n\u{1a}", json!({"format": "csv"}), json!([{"a": " "}])),
        ("a,b\n# x,y\n", json!({"comment": []}), json!([{"a": "# x", "b": "y"}])),
        (
            "land,2020,2021\nx,1,2\n",
            json!({"format": "csv"}),
            json!([{"land": "x", "2020": "1", "2021": "2"}]),
        ),
    ] {
        assert_eq!(loaded(&entry("t.txt", text, keys)), expected, "{text:?}");
    }
}

#[test]
fn a_probable_misread_names_its_cure() {
    for (name, text, place, cure) in [
        ("t.csv", "20A0,sign\n20A1,other\n", "1:1", "`columns`"),
        ("t.csv", "pear,fruit\nplum,fruit\nfig,fruit\n", "1:6", "`columns`"),
        ("t.csv", "a,b\nx,y\n// old\n", "3:1", "`comment = \"//\"`"),
        ("t.csv", "a,b\n# one, two, three\n", "2:12", "`comment = \"#\"`"),
        ("t.csv", "a|b\nx|y\n", "1:1", "`delimiter = \"|\"`"),
        ("t.csv", "a   b\nx   y\n", "1:1", "`delimiter = \"whitespace\"`"),
        ("t.tsv", "a\tb\nx\t\"\ny\t\"\n", "2:3", "`quotes = false`"),
        ("t.csv", "a, b\nx, y\n", "2:3", "`trim = true`"),
    ] {
        let said = advice(&entry(name, text, json!({})));
        assert!(said.starts_with(&format!("{name}:{place}:")) && said.contains(cure), "{said}");
    }
}

#[test]
fn wrong_keys_and_cells_are_errors() {
    let refusal = |name, keys| error(&entry(name, "a,n\nx,4K\n", keys));
    assert_eq!(refusal("t.csv", json!({"numbers": "n"})), "t.csv:2:3: this cell is not a number");
    assert_eq!(refusal("t.csv", json!({"numbers": "m"})), "there is no column `m`");
    assert_eq!(refusal("t.json", json!({"skip": 1})), "`skip` has no use in the format `json`");
    assert_eq!(
        refusal("t.csv", json!({"columns": ["a...", "b"]})),
        "only the last of `columns` can end in `...`"
    );
}
