//! The keys of a `data` entry that describe the layout of a CSV file.

#![cfg(feature = "jinja")]

use crate::support::{data_entry, loaded_json};
use serde_json::json;

#[test]
fn layout_keys_read_a_table_without_changing_the_file() {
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
        assert_eq!(loaded_json(&data_entry("t.txt", text, keys)), expected, "{text:?}");
    }
}

#[test]
fn a_count_follows_twenty_cells_that_are_not_numbers() {
    let text = format!("a,b\n{}1,y\n", "x,2\n".repeat(23));
    let failure = data_entry("t.csv", text, json!({"numbers": ["a", "b"]})).render("main");
    let failure = failure.unwrap_err();
    let errors = failure.diagnostics().iter();
    let errors: Vec<String> =
        errors.map(|error| format!("{}: {}", error.location().unwrap(), error.message())).collect();
    assert_eq!(
        errors[19..],
        [
            "t.csv:21:1: `x` in the column `a` is not a number",
            "t.csv:25:3: `y` in the column `b` is not a number",
            "t.csv:22:1: 3 more cells in the column `a` are not numbers, from here on",
        ]
    );
}
