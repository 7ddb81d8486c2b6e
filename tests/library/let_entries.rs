//! The manifest's `let` entries, which compute values and fields with Jinja expressions.

#![cfg(feature = "jinja")]

use crate::support::{Sandbox, first_error};
use std::sync::atomic::{AtomicUsize, Ordering};

const SHOP: &str = r#"{"unit": "g", "price": 1.50, "shelves": [
{"label": "top", "jars": [{"mass": 5}, {"mass": 20, "unit": "kg"}]},
{"label": "low"}]}"#;

/// Creates a project whose manifest has `entries` from line 5 on.
fn project(template: &str, entries: &str) -> Sandbox {
    let manifest =
        format!("[groups.g]\ndata = 'shop.json'\noutput = 'o'\ninline.g = '{template}'\n{entries}");
    Sandbox::with(&[("mist.toml", &manifest), ("shop.json", SHOP)])
}

#[track_caller]
fn output(template: &str, entries: &str) -> String {
    let sandbox = project(template, entries);
    sandbox.generate().unwrap();
    sandbox.read("out/o")
}

#[test]
fn entries_run_in_the_order_written_after_the_top_level_ones() {
    let entries = "let.shelves.a = 'n + 1'\nlet.n = 'shelves[0].a * 10'\nlet.shelves.b = 'n + a'\n[let]\nn = '1'";
    assert_eq!(output("<$shelves.b : join(,)$> <$price$>", entries), "22,22 1.50");
}

#[test]
fn a_field_sees_its_record_and_those_around_it() {
    let entries = "let.'shelves.jars.tag' = 'label ~ this.mass ~ unit'";
    assert_eq!(output("<$shelves.jars.tag : join(,)$>", entries), "top5g,top20kg,");
}

#[test]
fn groups_become_tables() {
    let entries = "let.by = \"shelves | groupby('label')\"";
    assert_eq!(
        output("<$by.grouper : join(,)$> <$by.list.jars.mass : join(,)$>", entries),
        "low,top ,5,20"
    );
}

#[test]
fn errors_have_their_location() {
    for (entries, expected) in [
        ("let.a = '1 + uint'", "mist.toml:5:14: `uint` is undefined"),
        ("let.a = 'gone'", "mist.toml:5:10: `gone` is undefined"),
        ("let.a = '1) + (2'", "mist.toml:5:11: expected the end of the expression, not `)`"),
        ("let.a = 1", "mist.toml:5:9: `a` must be an expression in quotes, not the number 1"),
        ("let.'shelfs.a' = '1'", "mist.toml:5:5: cannot set `shelfs.a`: the data has no `shelfs`"),
        ("let.'unit.a' = '1'", "mist.toml:5:5: `unit` is a string, which has no fields"),
    ] {
        assert_eq!(first_error(project("", entries).generate()), expected);
    }
}

#[test]
fn steps_bound_all_the_records_together() {
    let entry = "let.'rows.sum' = 'range(20000) | sum'\n[limits]\nsteps = 2000";
    assert_eq!(output("<$rows.sum$>", &format!("values.rows = [{{}}]\n{entry}")), "199990000");
    let many = format!("values.rows = [{}]\n{entry}", "{},".repeat(100));
    assert!(first_error(project("", &many).generate()).contains("`steps`"));
}

#[test]
fn a_top_level_entry_calls_a_custom_function_or_filter_for_each_group() {
    let group =
        |name| format!("[groups.{name}]\noutput = '{name}'\ninline.{name} = '<$n$> <$m$>'\n");
    let entries = "let.n = 'next()'\nlet.m = '\"\" | counted'\n";
    let sandbox =
        Sandbox::with(&[("mist.toml", &(entries.to_owned() + &group("a") + &group("b")))]);
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let next = || CALLS.fetch_add(1, Ordering::Relaxed);
    let builder = sandbox.builder().function("next", move |()| Ok::<_, String>(next()));
    builder.filter("counted", move |_| next().to_string()).generate().unwrap();
    assert_eq!([sandbox.read("out/a"), sandbox.read("out/b")], ["0 1", "2 3"]);
}
