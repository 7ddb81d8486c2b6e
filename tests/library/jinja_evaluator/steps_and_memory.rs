//! How many steps and how much memory the evaluator counts against its limits.

use crate::support::{error, jinja, text};

/// Asserts that each iteration of `body` takes a few steps, however many iterations came before it.
#[track_caller]
fn assert_linear(setup: &str, body: &str) {
    let template = format!("{setup}{{% for i in range(20000) %}}{body}{{% endfor %}}done");
    assert_eq!(text(&jinja(&template).limit("steps", 20_000 * 3)), "done");
}

#[test]
fn appending_costs_only_what_is_appended() {
    assert_linear(
        "{% set n = namespace(t='') %}",
        "{% set n.t = n.t ~ 'a long line of text' ~ i %}",
    );
    assert_linear("{% set n = namespace(l=[]) %}", "{% set n.l = n.l + [i] if i else n.l %}");
    assert_linear("{% set l = [] %}", "{% do l.append([l | length]) %}");
}

#[test]
fn a_look_up_and_a_short_slice_take_constant_time() {
    assert_linear(
        "{% set t = {} %}",
        "{% if i not in t.keys() %}{% do t.update({i: 1}) %}{% endif %}",
    );
    assert_linear("{% set t = 'é' * 20000 %}", "{% do t[i:i + 2] ~ t | length %}");
}

#[test]
fn freed_values_do_not_count_towards_the_memory_limit() {
    let limited = |template: &str| jinja(template).limit("memory-bytes", 2_000_000);
    let held = "{% set l = [] %}{% for i in range(999) %}{% do l.append('x' * 9999) %}{% endfor %}";
    assert!(error(&limited(held)).contains("`memory-bytes`"));
    let freed = "{% for i in range(9999) %}{% set t = 'x' * 9999 %}\
        {% macro m() %}{{ t }}{% endmacro %}{% endfor %}done";
    assert_eq!(text(&limited(freed)), "done");
}

#[test]
fn a_value_of_any_depth_is_dropped_and_refused_without_overflow() {
    for value in
        ["[n.x]", "{'a': (n.x,)}", "namespace(x=n.x)", "cycler(n.x)", "[n.x][1]", "wrap(n.x)"]
    {
        let setup = format!(
            "{{% macro wrap(x) %}}{{% macro inner() %}}{{{{ x }}}}{{% endmacro %}}{{% return inner %}}\
            {{% endmacro %}}{{% set n = namespace(x=[]) %}}\
            {{% for i in range(100000) %}}{{% set n.x = {value} %}}{{% endfor %}}"
        );
        assert_eq!(text(&jinja(&format!("{setup}done")).limit("call-depth", 10)), "done");
    }
    let deep =
        "{% set n = namespace(x=[]) %}{% for i in range(999) %}{% set n.x = [n.x] %}{% endfor %}";
    for using in ["n.x", "n.x == n.x[0]", "n.x | tojson", "n.x | rust", "{n.x: 1} | length"] {
        assert!(
            error(&jinja(&format!("{deep}{{{{ {using} }}}}"))).contains("`nesting`"),
            "{using}"
        );
    }
}

#[test]
fn macros_go_as_deep_as_the_limit_says() {
    let template = "{% macro m(n) %}{{ m(n - 1) if n else 'end' }}{% endmacro %}{{ m(990) }}";
    assert_eq!(text(&jinja(template)), "end");
}
