//! The mtemplate language.

#![cfg(feature = "mtemplate")]

use crate::limits::{assert_default_limit, assert_exceeds_limit, nested};
use crate::support::{error, text};
use mist_build::Renderer;

fn template(text: &str) -> Renderer {
    let data = r#"{"n": 0, "zero": "0", "nil": null, "iface": "a_b", "l": [[1], []], "t": {"z": 1, "a": {"k": false}}}"#;
    Renderer::new().file("main.m", text).data("d.json", data)
}

#[test]
fn directives() {
    for (source, expected) in [
        (
            "{{l[0][0]}} {{t.a.k}} {{nil}} {{iface|pascal|json}} {{ iface }}",
            "1 false None \"AB\" a_b",
        ),
        (
            "{{if n}}a{{else}}b{{endif}}{{if zero}}c{{endif}}{{if l[1]}}d{{endif}}{{if t}}e{{endif}}",
            "bce",
        ),
        ("{{for v in t}}{{v.key}}{{endfor}}", "za"),
        (
            "{{for n in l}}{{n.key}}:{{for n in n.value}}{{n.value}}{{endfor}} {{endfor}}{{n}}",
            "0:1 1: 0",
        ),
        ("{{{}}{{{{}}}} { {{# a | note }}{", "{{{}} { {"),
    ] {
        assert_eq!(text(&template(source)), expected);
    }
}

#[test]
fn bad_templates_are_located() {
    for (source, expected) in [
        ("\n {{n", "main.m:2:2: this `{{` is not closed by `}}`"),
        ("{{if ifce}}{{endif}}", "main.m:1:6: unknown name `ifce`"),
        ("{{t.a.x}}", "main.m:1:3: `t.a` has no field `x`"),
        ("{{l[2]}}", "main.m:1:3: `l` has 2 items, so the index 2 is out of range"),
        ("{{l[x]}}", "main.m:1:4: expected `.name` or an index such as `[0]`"),
        ("{{l}}", "main.m:1:1: `l` is a list and cannot be printed"),
        ("{{n|snak}}", "main.m:1:5: unknown filter `snak`"),
        ("{{for v in n}}{{endfor}}", "main.m:1:12: `n` is a number, not a list or a table"),
        ("{{for v of l}}", "main.m:1:1: a loop is written `{{for name in list}}`"),
        ("{{for v in l}}{{endif}}", "main.m:1:15: expected `endfor`, found `endif`"),
        ("{{else}}", "main.m:1:1: this `else` closes nothing"),
    ] {
        assert_eq!(error(&template(source)), expected);
    }
}

#[test]
fn each_binds_the_name_to_an_element() {
    let rendered = template("{{if l}}{{l[0]}}{{else}}none{{endif}}")
        .setting("each", "l")
        .render("main")
        .unwrap();
    assert_eq!(rendered.values(), ["1", "none"]);
}

#[test]
fn limits_are_enforced() {
    assert_default_limit("nesting", 200, |n| template(&nested("{{if t}}", "x", "{{endif}}", n)));
    let runaway = |body| {
        template(&nested("{{for v in t}}", body, "{{endfor}}", 60))
            .limit("steps", 1000)
            .limit("output-bytes", 10_000)
    };
    assert_exceeds_limit(&runaway(""), "steps");
    assert_exceeds_limit(&runaway("x"), "output-bytes");
}
