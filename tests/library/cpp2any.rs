//! The template language of C++2Any.

#![cfg(feature = "cpp2any")]

use crate::limits::{assert_default_limit, assert_exceeds_limit, nested};
use crate::support::{error, text};
use mist_build::Renderer;

fn template(text: &str) -> Renderer {
    let data = r#"{"name": "Top", "DATE": "then", "no": false, "id_a": 1, "id_b": 0, "one": {"x": 1},
        "row": [{"name": "a", "cell": [{"name": "p"}, {"name": "q"}]}, {"name": "b"}]}"#;
    Renderer::new().file("main.c2a", text).data("d.json", data)
}

#[test]
fn variables() {
    for (source, expected) in [
        ("$NAME.${name}_$(NAME|upper) $$ }}$} $DATE", "Top.Top_TOP $ }}} then"),
        ("${NO+a}${NO-b}${NO!c}${GONE!d}${NAME+{$NAME$}}${NAME|lower-e}${ID_B+f}", "bcd{Top}topf"),
        ("a $/ note\n  $/ line\nb$,", "a \nb,"),
    ] {
        assert_eq!(text(&template(source)), expected);
    }
}

#[test]
fn sections() {
    for (source, expected) in [
        ("[{{{ ROW {+, }\n  $NAME=${ID_$NAME}}}}]", "[a=1, b=0]"),
        ("{{{ ROW ({{{ CELL* {0-} $__NAME.$ROW__NAME.$NAME$,}}})}}}", "(Top.a.p,Top.a.q)(-)"),
        ("{{{{ ONE! $X}}}}", "{1}"),
        (" {{{ ROW $/ note\n $/ note\n$NAME\n }}} \n.", "a\nb\n."),
        ("{{{ ROW\n$NAME\n{{{ CELL* {0none}\n $NAME\n}}}\n}}}", "a\n p\n q\n\nb\nnone\n"),
        ("{{{ ROW {+;}\n$NAME\n-\n}}}\n", "a\n-;\nb\n-\n"),
        ("{{{ ROW {{{ ONE? x}}}.}}}", ".."),
    ] {
        assert_eq!(text(&template(source)), expected, "{source}");
    }
}

#[test]
fn a_large_table_is_searched_whatever_the_letter_case() {
    let many = (0..100)
        .fold(template("$KEY_7 $Key_99"), |renderer, n| renderer.value(&format!("key_{n}"), &n));
    assert_eq!(text(&many), "7 99");
}

#[test]
fn bad_templates_are_located() {
    for (source, expected) in [
        ("\n$NAEM", "main.c2a:2:1: the variable `NAEM` is not set"),
        ("5 $ each", "main.c2a:1:3: a variable's name must follow `$`"),
        ("${NAME+x", "main.c2a:1:1: this is never closed by `}`"),
        ("${NAME x}", "main.c2a:1:7: expected `}`, `+`, `-`, `!` or `|`"),
        ("$ONE", "main.c2a:1:1: `ONE` is a table and cannot be printed"),
        ("${ROW__NAME-x}", "main.c2a:1:1: `ROW__NAME` is used outside a section `ROW`"),
        ("a }}}", "main.c2a:1:3: this `}}}` closes no section"),
        ("{{{ ROW\nx}}}", "main.c2a:2:2: a block's `}}}` must stand alone on its line"),
        ("{{{ ROW {-x}\n}}}", "main.c2a:1:9: a section's parameters are `{+…}` and `{0…}`"),
        ("{{{ ROW? x}}}", "main.c2a:1:1: the section `ROW` may occur once, but the data has 2"),
        (
            "{{{ NAME x}}}",
            "main.c2a:1:1: the section `NAME` needs records, but the data has a string",
        ),
        ("{{{ GONE x}}}", "main.c2a:1:1: the section `GONE` must occur, but the data has none"),
    ] {
        assert_eq!(error(&template(source)), expected);
    }
}

#[test]
fn limits_are_enforced() {
    assert_default_limit("nesting", 200, |n| template(&nested("${NAME+", "x", "}", n)));
    assert_exceeds_limit(
        &template(&nested("{{{ __ROW ", "", "}}}", 60)).limit("steps", 1000),
        "steps",
    );
}
