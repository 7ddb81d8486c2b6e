//! Data files that deviate from their format, and the keys that load them anyway.
#![cfg(feature = "jinja")]

use crate::support::{data_entry, error, last_diagnostic, loaded_json};
use serde_json::json;

#[test]
fn an_outline_nests_by_its_exact_indentation() {
    let outline = |text| data_entry("d.ids", text, json!({"format": "outline", "comment": "#"}));
    let leaf = |text| json!({"text": text, "children": []});
    let nested = json!([{"text": "a", "children": [{"text": "b", "children": [leaf("c")]}, leaf("d")]}, leaf("e")]);
    for text in [
        "a\n\tb\n\t\tc\n\n# no\n\td\ne",
        "\u{feff}a \r\n  b\r\n     c\r\n  d\r\ne\r\n",
        "a\r b\r  c\r d\re\r",
    ] {
        assert_eq!(loaded_json(&outline(text)), nested, "{text:?}");
    }
    assert!(error(&outline("a\n    b\n  c")).starts_with("d.ids:3:"));
    assert!(error(&outline("a\n\tb\n c")).starts_with("d.ids:3:"));
}

#[test]
fn lines_can_keep_their_whitespace() {
    assert_eq!(
        loaded_json(&data_entry("d", " a \n  \nb", json!({"format": "lines", "trim": false}))),
        json!([" a ", "b"])
    );
}

#[test]
fn the_last_value_of_a_repeated_key_can_win_at_the_first_position() {
    for (name, text) in
        [("d.json", r#"{"a": 1, "b": 2, "a": 3}"#), ("d.toml", "a = 1\nb = 2\na = 3")]
    {
        assert!(last_diagnostic(&data_entry(name, text, json!({}))).contains("duplicate-keys"));
        assert_eq!(
            crate::support::text(&data_entry(name, text, json!({"duplicate-keys": "last"})))
                .replace(' ', ""),
            r#"{"a":3,"b":2}"#
        );
    }
}

#[test]
fn stray_bytes_can_be_replaced() {
    let bytes = b"gr\xc3\xb6\xc3\x9fe \xff";
    assert!(
        last_diagnostic(&data_entry("d", bytes, json!({"format": "text"})))
            .contains("invalid-bytes")
    );
    assert_eq!(
        loaded_json(&data_entry("d", bytes, json!({"format": "text", "invalid-bytes": "replace"}))),
        "größe \u{fffd}"
    );
}

#[test]
fn a_comma_that_may_be_decimal_gets_a_warning() {
    assert!(
        last_diagnostic(&data_entry("d.csv", "a;1,5\nb;2,5\n", json!({"columns": ["n", "v"]})))
            .contains("delimiter")
    );
}

#[cfg(feature = "xml")]
#[test]
fn xml_can_keep_its_order_its_prefixes_and_its_whitespace() {
    let text = "<!DOCTYPE p [<!ATTLIST p kind CDATA 'in'>]><p xmlns:c='u' c:id='1' xml:space='preserve'> const <c:t>char</c:t>*</p>";
    let element = loaded_json(&data_entry("d.xml", text, json!({"mixed": true, "prefixes": true})));
    assert_eq!(
        [&element["parts"][0], &element["parts"][1]["tag"], &element["parts"][2]],
        [" const ", "c:t", "*"]
    );
    assert_eq!(
        [&element["attr"]["kind"], &element["attr"]["c:id"], &element["text"]],
        ["in", "1", " const *"]
    );
}

#[cfg(feature = "rust-source")]
#[test]
fn constants_have_their_literals_as_data() {
    let source = "/// H\npub const A: [(i8, &str); 1] = [(-5, \"x\")];\npub static B: [u8; 4] = [0; 4];\nconst C: u8 = 1;";
    let constants =
        loaded_json(&data_entry("d.rs", source, json!({"constants": true})))["constant"].take();
    assert_eq!(
        [&constants[0]["value"], &constants[1]["value"], &constants[2]],
        [&json!([[-5, "x"]]), &json!(null), &json!(null)]
    );
    assert_eq!([&constants[0]["help"], &constants[1]["text"]], ["H", "[0; 4]"]);
}
