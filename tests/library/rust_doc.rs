//! The filter `rust_doc`, which turns any text into a doc comment without doctests.

use crate::support::{Sandbox, mist, text};
use serde_json::json;
use std::process::Command;

fn rust_doc(doc: &str) -> String {
    text(&mist(&[("main", "<$doc : rust_doc$>")], &json!({"doc": doc})))
}

#[test]
fn prose_stays_and_code_is_fenced_as_text() {
    assert_eq!(rust_doc(" \n"), "");
    assert_eq!(rust_doc("a\u{202e}\r\r\n- b \n"), "/// a\n///\n/// - b");
    assert_eq!(rust_doc("a\n\n    b\nc"), "/// a\n///\n/// ```text\n/// b\n/// ```\n/// c");
    assert_eq!(rust_doc("~~~sh\nls"), "/// ```sh\n/// ls\n/// ```");
}

#[test]
fn html_gets_no_backslashes_and_no_fences() {
    for (html, expected) in [
        ("<p>[1] Vec<T> https://a.b/c</p>\n\n[2]", "<p>[1] Vec&lt;T> https://a.b/c</p>\n\n\\[2\\]"),
        ("<b>A</b> [1]\n<ul>\n<li>[2]</li></ul>", "<b>A</b> \\[1\\]\n<ul>\n<li>[2]</li></ul>"),
        ("- <p>[1]</p>\n- [2]", "- <p>[1]</p>\n- \\[2\\]"),
        ("<p>A.</p>\n\n         <p>B.</p>", "<p>A.</p>\n\n   <p>B.</p>"),
        ("<pre>\na[0]\n\n     b\n</pre>\n[1]", "<pre>\na[0]\n\n&#32;    b\n</pre>\n\\[1\\]"),
        ("<p>Run:</p>\n```\nx()\n```", "<p>Run:</p>\n\n```text\nx()\n```"),
        ("An example:\n\n    <p>A</p>", "An example:\n\n```text\n<p>A</p>\n```"),
    ] {
        assert_eq!(rust_doc(html).replace("/// ", "").replace("///", ""), expected);
    }
}

#[test]
fn rustdoc_finds_no_test_in_any_text() {
    let pieces = [
        "\n", "\n", "\n", "\n\n", "\r", "```", "````", "~~~", "rust", "ignore", "x(", " ", "    ",
        "\t", "- ", "-", "1. ", "> ", ">", "<div>", "<!--", "# ", "[^a]: ", "---", "*", "\u{a0}",
        "\u{c}", "\u{b}", "</div>", "<pre>", "</pre>", "\n<pre>", "</pre>\n", "<hr>", "<br>",
    ];
    let mut random = fastrand::Rng::with_seed(11);
    let mut source = String::new();
    let mut docs = Vec::new();
    for number in 0..6000 {
        let doc: String =
            (0..random.usize(1..14)).map(|_| random.choice(pieces).unwrap()).collect();
        source += &format!("{}\npub struct S{number};\n", rust_doc(&doc));
        docs.push(doc);
    }
    // One real doctest shows that rustdoc does list the tests that it finds.
    let sandbox =
        Sandbox::with(&[("docs.rs", &format!("{source}/// ```\n/// ```\npub struct Real;"))]);
    let mut rustdoc = Command::new("rustdoc");
    rustdoc.args(["--test", "--test-args=--list"]).arg(sandbox.path("docs.rs"));
    let listed = String::from_utf8(rustdoc.output().unwrap().stdout).unwrap();
    let tests: Vec<&str> = listed.lines().filter(|line| line.ends_with(": test")).collect();
    let is_listed = |number: &usize| listed.contains(&format!(" S{number} "));
    let with_tests: Vec<&String> = (0..docs.len()).filter(is_listed).map(|n| &docs[n]).collect();
    assert!(matches!(tests[..], [only] if only.contains("Real")), "{listed}{with_tests:#?}");
}
