//! Jinja's values, mist's own filters, and the settings of a Jinja group.

#![cfg(feature = "jinja")]

use crate::support::{Sandbox, first_error, jinja, text};
use serde_json::json;

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        assert_eq!(text(&jinja(&format!("{{{{ {expression} }}}}"))), *expected, "{expression}");
    }
}

#[test]
fn booleans_and_null_print_as_in_the_other_languages() {
    check(&[
        ("true", "true"),
        ("none", ""),
        ("[false, none, 1] | join('/')", "false//1"),
        ("'+'.join([true, 2])", "true+2"),
        ("false | string", "false"),
        ("'%s<%s>' | format(true, none)", "true<>"),
        ("'%d' | format(true)", "1"),
        ("'{} {a}'.format(false, a=true)", "false true"),
        ("1 if false", ""),
    ]);
}

#[test]
fn numbers_are_exact_or_stay_strings() {
    let data = r#"{"n": [170141183460469231731687303715884105728, 1.50, 1e999,
        999999999999999999999999999999999999999999]}"#;
    let rendered = text(&jinja("{{ n | rust }}").data("d.json", data));
    let long = "9".repeat(42);
    assert_eq!(rendered, format!(r#"[{}, 1.5, "1e999", "{long}"]"#, 1u128 << 127));
}

#[test]
fn values_become_rust() {
    check(&[
        ("[1.0, 'a\"', none, [true]] | rust", r#"[1.0, "a\"", None, [true]]"#),
        ("('-inf' | float) | rust", "f64::NEG_INFINITY"),
        ("[nothing | rust_option, '' | rust_option, 0 | rust_option] | join", "NoneNoneSome(0)"),
        ("['a'] | rust_tuple", r#"("a",)"#),
        ("[\"'\", '\"', '\\u202e'] | map('rust_char') | join", r#"'\'''"''\u{202e}'"#),
        ("\"ü'\\t\" | rust_bytes", r#"b"\xc3\xbc'\t""#),
    ]);
}

#[test]
fn strings_and_numbers_convert() {
    check(&[
        (
            "[' +0x1_f', '-007', '.5', '2E3', '0o17'] | map('number') | rust",
            "[31, -7, 0.5, 2000.0, 15]",
        ),
        ("'ü' | bytes | rust", "[195, 188]"),
        ("('y' | ord + 1) | chr", "z"),
        ("6 | bitand(3) | bitor(8) | bitxor(1) | shl(100) | shr(99)", "22"),
        ("'a\\r\\n\\nb ' | comment(prefix='# ')", "# a\n#\n# b"),
        ("'a_b_'.removeprefix('a_').removesuffix('_')", "b"),
        ("range(9, 0, -4) | rust", "[9, 5, 1]"),
        ("range(2000000) | length", "2000000"),
    ]);
}

#[test]
fn patterns_match_and_replace() {
    check(&[
        (r"'k=1 m=2' | regex_replace('(?P<key>\\w)=(\\d)', '$2${key}$$')", "1k$ 2m$"),
        ("'ab' | regex_search('(x)?b') | rust", r#"["b", None]"#),
        ("'a1b22' | regex_findall('[0-9]+') | rust", r#"["1", "22"]"#),
        ("'a1b' | regex_split('[0-9]') | rust", r#"["a", "b"]"#),
        ("parts | selectattr('name', 'matching', '^hex') | length", "2"),
    ]);
}

#[test]
fn lists_are_sorted_grouped_and_indexed() {
    check(&[
        ("parts | sort_by('it.kind') | apply('it.kind[0] ~ parts | length') | join", "S3b3s3"),
        (
            "parts | group_each('size') | apply('[it.grouper, it.list | length]') | rust",
            r#"[["8", 2], ["12", 1]]"#,
        ),
        (
            "[{'t': [1, 2, 1]}, {}, {'t': 2}] | group_each('t') | apply('it[1] | length') | join",
            "12",
        ),
        ("(parts[:2] | index_by('size'))[12].name", "washer"),
        ("([{'a': [{'b': 'x'}]}] | index_by('a.0.b')) | first", "x"),
        ("parts[0] | entries | apply('it.key ~ it.value') | last", "kindSteel"),
        ("[[1, [2]], 3, range(1)] | flatten | rust", "[1, [2], 3, 0]"),
        ("([['a', 1], ['a', 2]] | to_table).a", "2"),
        ("parts | distinct('name') | length", "3"),
    ]);
}

#[test]
fn a_builders_filter_overrides_a_builtin() {
    let renderer = jinja("{{ 'a' | trim }}{{ [1] | map('title') | first }}");
    let renderer =
        renderer.filter("trim", |text| format!("<{text}>")).filter("title", |n| n.repeat(2));
    assert_eq!(text(&renderer), "<a>11");
}

#[test]
fn settings_change_the_syntax() {
    let spaced = "a\n  {% if true %}\nb{% endif %}";
    assert_eq!(text(&jinja(spaced)), "a\nb");
    assert_eq!(text(&jinja(spaced).setting("trim-blocks", &false)), "a\n\nb");
    assert_eq!(text(&jinja(spaced).setting("lstrip-blocks", &false)), "a\n  b");
    let markers = json!(["[%", "%]", "[=", "=]", "[#", "#]"]);
    assert_eq!(text(&jinja("{{[= 1 =]}}[# x #]").setting("markers", &markers)), "{{1}}");
    assert_eq!(text(&jinja("[{{ gone | snake }}]").setting("undefined", "allow")), "[]");
}

#[test]
fn templates_are_found_in_order_and_name_their_output() {
    let sandbox = Sandbox::with(&[
        (
            "mist.toml",
            "[groups.g]\ntemplates = 't'\nmain = 'page'\nsearch-path = 'more'\ninline.c = 'C'",
        ),
        (
            "t/page.txt.j2",
            "{% extends 'base' %}{% block b %}{% include 'x/../a' %}{% include 'c' %}{% endblock %}",
        ),
        ("t/page.csv", ""),
        ("t/a", "near"),
        ("t/c", "hidden"),
        ("more/a", "far"),
        ("more/base", "<{% block b %}{% endblock %}>"),
    ]);
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/page.txt"), "<nearC>");
    sandbox.write("t/page.md.j2", "");
    assert_eq!(
        first_error(sandbox.generate()),
        "mist.toml:3:8: several files match the main template `page`"
    );
}

#[test]
fn the_step_limit_grows_with_the_size_of_the_data() {
    let template = "{% for n in numbers | sort | reverse %}{{ n }}{% endfor %}";
    let renderer = jinja(template).value("numbers", &vec![7; 5000]).limit("steps", 10);
    assert_eq!(text(&renderer).len(), 5000);
}
