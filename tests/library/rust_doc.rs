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
fn rustdoc_finds_no_test_in_any_text() {
    let pieces = [
        "\n", "\n", "\n", "\n\n", "\r", "```", "````", "~~~", "rust", "ignore", "x(", " ", "    ",
        "\t", "- ", "-", "1. ", "> ", ">", "<div>", "<!--", "# ", "[^a]: ", "---", "*", "\u{a0}",
        "\u{c}", "\u{b}",
    ];
    let mut random = fastrand::Rng::with_seed(11);
    let mut source = String::new();
    for number in 0..3000 {
        let doc: String =
            (0..random.usize(1..14)).map(|_| random.choice(pieces).unwrap()).collect();
        source += &format!("{}\npub struct S{number};\n", rust_doc(&doc));
    }
    // One real doctest shows that rustdoc does list the tests that it finds.
    let sandbox =
        Sandbox::with(&[("docs.rs", &format!("{source}/// ```\n/// ```\npub struct Real;"))]);
    let mut rustdoc = Command::new("rustdoc");
    rustdoc.args(["--test", "--test-args=--list"]).arg(sandbox.path("docs.rs"));
    let listed = String::from_utf8(rustdoc.output().unwrap().stdout).unwrap();
    let tests: Vec<&str> = listed.lines().filter(|line| line.ends_with(": test")).collect();
    assert!(matches!(tests[..], [only] if only.contains("Real")), "{listed}");
}
