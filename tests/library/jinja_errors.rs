//! Jinja's errors, warnings and limits.

#![cfg(feature = "jinja")]

use crate::support::jinja;
use mist_build::{Diagnostic, Renderer};

/// Formats a diagnostic's location, message, help and the locations of its notes on one line.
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
fn an_include_stays_within_its_directories() {
    for name in ["../a", "b/../../a", "/a", "C:a"] {
        let template = format!("{{% include '{name}' ignore missing %}}");
        assert!(failure(&jinja(&template)).contains("leaves the group's directories"), "{name}");
    }
}

#[test]
fn runaway_templates_hit_a_limit() {
    let chain = format!("{{{{ 1{} }}}}", "+(1".repeat(50_000));
    for (template, limit) in [
        ("{% for a in range(999) %}{% for b in range(999) %}{% endfor %}{% endfor %}", "`steps`"),
        ("{{ range(999) | apply('range(999) | sum') }}", "`steps`"),
        ("{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}", "`call-depth`"),
        ("{% include 'main.jinja' %}", "`call-depth`"),
        ("{% set e = '[1] | apply(e)' %}{{ [1] | apply(e) }}", "`call-depth`"),
        ("{% set n = namespace() %}{% set n.n = n %}{{ n }}", "contain itself"),
        (&chain, "`nesting`"),
        ("{% for a in range(200) %}0123456789{% endfor %}", "`output-bytes`"),
        ("{{ 'a' | indent(99999999999, true) }}", "`output-bytes`"),
        ("{{ '{:99999999999}'.format(1) }}", "`output-bytes`"),
        ("{{ range(2000001) }}", "the limit is 2000000"),
        ("{{ 'ab' * 99999999999 }}", "limit"),
    ] {
        let message = failure(&jinja(template).limit("steps", 20_000).limit("output-bytes", 1000));
        assert!(message.starts_with("1:") && message.contains(limit), "{message}");
    }
}

#[test]
fn an_explicit_choice_gets_no_warning() {
    let explicit =
        "{{ parts | rejectattr('retired') | groupby('kind', case_sensitive=false) | length }}";
    assert!(warnings(explicit).is_empty());
}

#[test]
fn each_warning_has_its_own_call_and_comes_once() {
    let template =
        "{% for p in parts %}{{ warn('a') }}\n{{ warn('b', p) if loop.last }}{% endfor %}";
    assert_eq!(warnings(template), ["1:24: a", "2:4: b / parts.csv:4:1"]);
    assert_eq!(jinja(template).render("main").unwrap().text(), "\n\n\n");
    assert_eq!(warnings("{% for n in range(500) %}{{ warn(n) }}{% endfor %}").len(), 101);
}

#[test]
fn a_queue_in_a_namespace_does_not_slow_down_without_end() {
    let template = |count: usize| {
        format!(
            "{{% set n = namespace(x=range({count} + 1) | list) %}}{{% for i in range({count}) %}}\
            {{% set n.x = n.x[1:] %}}{{% endfor %}}{{{{ n.x }}}}"
        )
    };
    assert_eq!(jinja(&template(2000)).render("main").unwrap().text(), "[2000]");
    assert!(failure(&jinja(&template(100_000)).limit("steps", 500_000)).contains("`steps`"));
}

#[test]
fn the_opening_markers_must_differ() {
    for [statement, print, comment] in [["[", "[", "("], ["[", "(", "["], ["(", "[", "["]] {
        let markers = [statement, "%]", print, "=]", comment, "#]"];
        let error = jinja("").setting("markers", &markers).render("main").unwrap_err();
        assert!(error.to_string().contains("the three opening `markers` must differ"), "{error}");
    }
}
