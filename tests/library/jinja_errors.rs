#![cfg(feature = "jinja")]

use crate::support::jinja;
use mist_build::{Diagnostic, Renderer};

/// The place, the message, the help and the notes' places, on one line.
fn summary(diagnostic: &Diagnostic) -> String {
    let mut parts = vec![format!("{}: {}", diagnostic.location().unwrap(), diagnostic.message())];
    parts.extend(diagnostic.help().map(str::to_owned));
    parts.extend(diagnostic.notes().iter().map(|note| note.location().to_string()));
    parts.join(" / ").replace("main.jinja:", "")
}

#[track_caller]
fn failure(renderer: &Renderer) -> String {
    summary(&renderer.render("main").unwrap_err().diagnostics()[0])
}

fn warnings(template: &str) -> Vec<String> {
    jinja(template).render("main").unwrap().warnings().iter().map(summary).collect()
}

#[test]
fn errors_name_the_word_and_the_data() {
    for (template, expected) in [
        ("{{ prats | sort }}", "1:4: `prats` is undefined / did you mean `parts`?"),
        ("{% set total = 1 %}{{ totl }}", "1:23: `totl` is undefined / did you mean `total`?"),
        (
            "{{ parts[1].szie }}",
            "1:13: `parts[1].szie` is undefined / did you mean `size`? / parts.csv:3:1",
        ),
        ("{{ 1 | snak }}", "1:8: unknown filter `snak` / did you mean `snake`?"),
        ("{% for p in parts %}\n{{ p }}", "1:1: this `for` has no `endfor`"),
        ("{% if 1 %}{% endfor %}", "1:14: expected `endif`, not `endfor` / 1:1"),
        (
            "{{ parts[1].name | ord }}",
            "1:20: `ord` needs exactly one character, not the text \"washer\" / parts.csv:3:1",
        ),
        (
            "{{ parts | index_by('size') }}",
            "1:12: `index_by` found the text \"8\" twice / parts.csv:2:1 / parts.csv:4:1",
        ),
        ("{{ fail('odd', at=parts[2].kind) }}", "1:4: odd / parts.csv:4:11"),
        ("{{ 2 | shl(127) }}", "1:8: `shl` of 2 by 127 does not fit 128 bits"),
        (
            "{{ '1__0' | number }}",
            "1:13: `number` needs a number such as 42, -1.5 or 0x1F, not the text \"1__0\"",
        ),
    ] {
        assert_eq!(failure(&jinja(template)), expected);
    }
}

#[test]
fn habits_from_elsewhere_get_the_spelling_that_works() {
    for (template, cure) in [
        ("{{ [].append(1) }}", "namespace(items=[])"),
        ("{{ '%d' % 1 }}", "| format(n)"),
        ("{% for k, v in parts[0] %}{% endfor %}", "| items"),
        ("{{ lib::row() }}", "`lib.row(…)`"),
        (r"'\u{{{ x }}}'", "{{- x -}}"),
        (r"{{ 'a' is matching('\ba') }}", r#""\\b""#),
        ("{{ 'a' | regex_replace('(a)', '$1_x') }}", "${1}_x"),
    ] {
        assert!(failure(&jinja(template)).contains(cure), "{template}");
    }
}

#[test]
fn an_error_in_an_include_has_its_chain() {
    let renderer =
        jinja("\n{% include 'a' %}").template("a", "{% include 'b' %}").template("b", "{{ x }}");
    let error = renderer.render("main").unwrap_err();
    let chain: Vec<String> =
        error.diagnostics()[0].chain().iter().map(ToString::to_string).collect();
    assert_eq!(chain, ["in `b`, called at a:1:4", "in `a`, called at main.jinja:2:4"]);
}

#[test]
fn an_include_stays_within_its_folders() {
    for name in ["../a", "b/../../a", "/a", "C:a"] {
        let template = format!("{{% include '{name}' ignore missing %}}");
        assert!(failure(&jinja(&template)).contains("leaves the group's folders"), "{name}");
    }
}

#[test]
fn runaways_meet_a_limit() {
    let chain = format!("{{{{ 1{} }}}}", "+1".repeat(50_000));
    for (template, limit) in [
        ("{% for a in range(999) %}{% for b in range(999) %}{% endfor %}{% endfor %}", "`steps`"),
        ("{{ range(999) | apply('range(999) | sum') }}", "`steps`"),
        ("{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}", "`call-depth`"),
        ("{% include 'main.jinja' %}", "`call-depth`"),
        ("{% set e = '[1] | apply(e)' %}{{ [1] | apply(e) }}", "`call-depth`"),
        ("{% set n = namespace() %}{% set n.n = n %}{{ n }}", "`nesting`"),
        (&chain, "`nesting`"),
        ("{% for a in range(200) %}0123456789{% endfor %}", "`output-bytes`"),
        ("{{ 'a' | indent(99999999999, true) }}", "`output-bytes`"),
        ("{{ '{:99999999999}'.format(1) }}", "`output-bytes`"),
        ("{{ range(2000001) }}", "the limit is 2000000"),
        ("{{ 'ab' * 99999999999 }}", "limit"),
    ] {
        let said = failure(&jinja(template).limit("steps", 5000).limit("output-bytes", 1000));
        assert!(said.starts_with("1:") && said.contains(limit), "{said}");
    }
}

#[test]
fn losing_data_gets_a_warning() {
    let merged = warnings("{{ parts | groupby('kind') | length }}");
    assert!(merged[0].starts_with("1:12: `groupby` takes \"Steel\" and \"steel\" for the same"));
    assert!(merged[0].ends_with("parts.csv:2:11 / parts.csv:3:11"));
    assert_eq!(
        warnings("{{ parts | sort(attribute='name,knid') | length }}"),
        ["1:12: `sort` finds `knid` in no record / did you mean `kind`?"]
    );
    let meant =
        "{{ parts | rejectattr('retired') | groupby('kind', case_sensitive=false) | length }}";
    assert!(warnings(meant).is_empty());
}

#[test]
fn each_warning_has_its_own_call_and_comes_once() {
    let template =
        "{% for p in parts %}{{ warn('a') }}\n{{ warn('b', p) if loop.last }}{% endfor %}";
    assert_eq!(warnings(template), ["1:24: a", "2:4: b / parts.csv:4:1"]);
    assert_eq!(jinja(template).render("main").unwrap().text(), "\n\n\n");
    assert_eq!(warnings("{% for n in range(500) %}{{ warn(n) }}{% endfor %}").len(), 101);
}
