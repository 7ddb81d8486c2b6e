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

#[test]
fn adding_a_large_value_again_takes_constant_time() {
    let setup = "{% set large = [[n] for n in range(2000)] %}{% set all = [] %}";
    assert_linear(setup, "{% set t = {} %}{% do all.append(t) %}{% do t.update(a=large) %}");
    assert_linear(setup, "{% set t = [] %}{% do all.append(t) %}{% do t.append([large]) %}");
    assert_linear(
        "{% set all = [{}] %}",
        "{% do all.append({}) %}{% do all[-1].update(previous=all[-2]) %}",
    );
}

#[test]
fn exactly_the_changes_that_close_a_cycle_are_refused() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..200 {
        // Four lists of the data, and four that the template builds.
        let mut template = "{% set n = data + [[], [], [], []] %}".to_owned();
        let mut contains: [[bool; 8]; 8] = std::array::from_fn(|a| std::array::from_fn(|b| a == b));
        let mut last = String::new();
        for _ in 0..30 {
            let (owner, added) = (rng.usize(..8), rng.usize(..8));
            let change = format!("{{% do n[{owner}].append({{'x': n[{added}]}}) %}}");
            if contains[added][owner] {
                last = change;
                continue;
            }
            template += &change;
            let inner = contains[added];
            for row in contains.iter_mut().filter(|row| row[owner]) {
                *row = std::array::from_fn(|index| row[index] || inner[index]);
            }
        }
        let with_data = |template: &str| jinja(template).value("data", &[[0], [1], [2], [3]]);
        assert_eq!(text(&with_data(&format!("{template}done"))), "done");
        assert!(error(&with_data(&(template + &last))).contains("contain itself"));
    }
}

#[test]
fn temporary_values_count_towards_the_memory_limit() {
    for expression in [
        "[0 for a in range(400) for b in range(400)]",
        "[a.missing for a in range(30000)]",
        "{(a, 'x' * 999): 0 for a in range(5000)}",
        "range(30000) | sort",
        "range(20000) | runs",
        "range(20000) | groupby(none)",
        "range(20000) | ranges",
        "cycler(*range(20000), *range(20000), *range(20000))",
        "deeper(20)",
    ] {
        let template = format!(
            "{{% macro deeper(n) %}}{{% do range(9999) | apply('n and not it and deeper(n - 1)') %}}\
            {{% endmacro %}}{{% do {expression} %}}"
        );
        let message = error(&jinja(&template).limit("memory-bytes", 4_000_000));
        assert!(message.contains("`memory-bytes`"), "{expression}: {message}");
    }
}

#[test]
fn a_search_costs_only_the_bytes_that_it_passes() {
    let setup = "{% set t = 'ab' * 500000 %}";
    assert_linear(setup, "{% do t.find('b', i) %}");
    assert_linear(setup, "{% do t.rfind('a') %}");
    for search in ["t.count('c')", "t.find('c')", "'c' in t", "t.partition('c')"] {
        let template =
            format!("{setup}{{% for i in range(5) %}}{{% do {search} %}}{{% endfor %}}done");
        assert_eq!(text(&jinja(&template).limit("steps", 3000)), "done", "{search}");
    }
}
