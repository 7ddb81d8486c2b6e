//! Reading XML as data.

#![cfg(all(feature = "jinja", feature = "xml"))]

use crate::support::{data_entry, error, last_diagnostic, loaded_json, text};
use mist_build::Renderer;
use serde_json::json;

#[test]
fn an_element_is_a_table() {
    let xml = "<!DOCTYPE a [<!ENTITY e 'E'>]><p:a xmlns:p='u' p:k='&e;'> x<b/><![CDATA[<]]><text/> </p:a>";
    let leaf = |tag| json!({"tag": tag, "attr": {}, "text": "", "children": []});
    let expected = json!({"tag": "a", "attr": {"k": "E"}, "text": "x<", "children": [leaf("b"), leaf("text")], "b": [leaf("b")]});
    assert_eq!(loaded_json(&data_entry("d.xml", xml, json!({}))), expected);
}

#[test]
fn the_declared_encoding_is_obeyed() {
    let xml = b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>";
    assert_eq!(loaded_json(&data_entry("d.xml", xml, json!({})))["text"], "é");
}

#[test]
fn errors_have_their_location() {
    assert_eq!(
        error(&data_entry("d.xml", "<a>\né<b></a>", json!({}))),
        "d.xml:2:5: expected 'b' tag, not 'a'"
    );
    assert!(
        last_diagnostic(&data_entry("d.xml", "<a xmlns:p='u' p:k='1' k='2'/>", json!({})))
            .contains("two attributes")
    );
    let missing = Renderer::new().file("main.jinja", "{{ a.item | length }}").data("d.xml", "<a/>");
    assert!(last_diagnostic(&missing).contains("`item | default([])`"));
}

#[test]
fn depth_and_entities_meet_the_limits() {
    assert!(error(&data_entry("d.xml", "<a>".repeat(1_000_000), json!({}))).contains("`nesting`"));
    let doubling: String = (1..9)
        .map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(20)))
        .collect();
    let xml = format!("<!DOCTYPE a [<!ENTITY e0 'x'>{doubling}]><a>&e8;</a>");
    assert!(error(&data_entry("d.xml", xml, json!({}))).contains("`input-bytes`"));
}

#[test]
fn no_language_unfolds_the_shared_children() {
    let xml = format!("{}{}", "<a>".repeat(100), "</a>".repeat(100));
    let templates = [
        ("main.tpl", "<$a.a.tag$>"),
        ("main.jinja", "{{ a.a[0].tag }}"),
        #[cfg(feature = "stringtemplate")]
        ("main.st", "$first(a.a).tag$"),
        #[cfg(feature = "mtemplate")]
        ("main.m", "{{a.a[0].tag}}"),
        #[cfg(feature = "cpp2any")]
        ("main.c2a", "{{{ A $TAG}}}"),
        #[cfg(feature = "veer")]
        ("main.vtl", r#"%{a["a"][0]["children"][0]["tag"]}"#),
    ];
    for (name, template) in templates {
        let renderer = Renderer::new().file(name, template).data("d.xml", &xml);
        assert_eq!(text(&renderer.setting("let", &json!({"b": "a"}))), "a", "{name}");
    }
}

#[test]
fn utf16_needs_no_byte_order_mark() {
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let xml: Vec<u8> = "<a>é</a>".encode_utf16().flat_map(to_bytes).collect();
        assert_eq!(loaded_json(&data_entry("d.xml", xml, json!({})))["text"], "é");
    }
}
