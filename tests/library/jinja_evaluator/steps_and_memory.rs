//! What work costs, in steps and in counted memory.

use crate::support::{error, jinja, text};

/// Each turn may take so many steps, however many came before it.
#[track_caller]
fn is_linear(start: &str, turn: &str) {
    let template = format!("{start}{{% for i in range(20000) %}}{turn}{{% endfor %}}done");
    assert_eq!(text(&jinja(&template).limit("steps", 20_000 * 3)), "done");
}

#[test]
fn adding_costs_what_is_added() {
    is_linear("{% set n = namespace(t='') %}", "{% set n.t = n.t ~ 'a long line of text' ~ i %}");
    is_linear("{% set n = namespace(l=[]) %}", "{% set n.l = n.l + [i] if i else n.l %}");
    is_linear("{% set l = [] %}", "{% do l.append([l | length]) %}");
}

#[test]
fn a_look_up_and_a_short_slice_take_constant_time() {
    is_linear("{% set t = {} %}", "{% if i not in t.keys() %}{% do t.update({i: 1}) %}{% endif %}");
    is_linear("{% set t = 'é' * 20000 %}", "{% do t[i:i + 2] ~ t | length %}");
}

#[test]
fn memory_counts_what_is_held_and_not_what_was() {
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
        let start = format!(
            "{{% macro wrap(x) %}}{{% macro inner() %}}{{{{ x }}}}{{% endmacro %}}{{% return inner %}}\
            {{% endmacro %}}{{% set n = namespace(x=[]) %}}\
            {{% for i in range(100000) %}}{{% set n.x = {value} %}}{{% endfor %}}"
        );
        assert_eq!(text(&jinja(&format!("{start}done")).limit("call-depth", 10)), "done");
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
