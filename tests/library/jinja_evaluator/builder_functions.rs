//! Rust functions that a build script registers for Jinja.

use crate::support::{error, jinja, text};
use mist_build::Renderer;
use serde::{Deserialize, Serialize};
use std::convert::Infallible;

#[derive(Deserialize, Serialize)]
struct Part {
    name: String,
    kind: PartKind,
}

#[derive(Deserialize, Serialize)]
enum PartKind {
    #[serde(alias = "steel")]
    Steel,
}

fn with_functions(template: &str) -> Renderer {
    jinja(template)
        .function("radix", |(text, radix): (String, Option<u32>)| {
            i128::from_str_radix(&text, radix.unwrap_or(10))
        })
        .function("short", |(text,): (String,)| Ok::<_, Infallible>(text.len() < 7))
        .function("kept", |(parts,): (Vec<Part>,)| Ok::<_, Infallible>(parts))
        .function("answer", |(): ()| Ok::<_, Infallible>(42))
}

#[test]
fn a_function_also_serves_as_a_filter_and_a_test() {
    let template = "{{ radix('ff', 16) + answer() }} {{ parts[1].size | radix }} \
        {{ parts | selectattr('name', 'short') | kept }}";
    assert_eq!(text(&with_functions(template)), "297 12 [{'name': 'washer', 'kind': 'Steel'}]");
}

#[test]
fn let_entries_can_call_functions() {
    let renderer =
        with_functions("{{ n }}").setting("let", &serde_json::json!({"n": "'11' | radix(2)"}));
    assert_eq!(text(&renderer), "3");
}

#[test]
fn an_error_is_at_the_call_and_the_data() {
    for (template, message, data) in [
        ("{{ parts[1].name | radix }}", "1:20: `radix` failed: invalid digit", "parts.csv:3:1"),
        (
            "{{ kept(parts) }}",
            "1:4: `kept` cannot take these arguments: unknown variant",
            "parts.csv:4:11",
        ),
        ("{{ radix('1', parts[0].size) }}", "expected u32", "parts.csv:2:9"),
    ] {
        let failure = with_functions(template).render("main").unwrap_err();
        assert!(error(&with_functions(template)).contains(message), "{failure}");
        assert_eq!(failure.diagnostics()[0].notes()[0].location().to_string(), data);
    }
    assert!(error(&with_functions("{{ short() }}")).ends_with("expected 1, but got 0"));
    assert!(error(&with_functions("{{ short('a', 1) }}")).ends_with("expected 1, but got 2"));
}
