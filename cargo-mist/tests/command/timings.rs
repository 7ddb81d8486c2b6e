//! `--timings`, and the top-level `let` entries that it shows to be evaluated once for all groups.

use crate::support::{RunOutput, Sandbox};
use std::collections::BTreeMap;

const ROWS: &str = "id,name,on\n1,saw,no\n2,rope,yes\n";

/// Creates a project with `top` in its manifest, and a group that prints `result` for each of the
/// `groups`, which are its further keys.
fn project(top: &str, groups: &[&str]) -> Sandbox {
    let mut manifest = format!("data = 'rows.csv'\n{top}\n");
    for (number, keys) in groups.iter().enumerate() {
        manifest += &format!(
            "[groups.g{number}]\nlanguage = 'jinja'\ninline.g{number} = '{{{{ result }}}}'\n\
             output = '{number}.txt'\n{keys}\n"
        );
    }
    Sandbox::with(&[("mist.toml", &manifest), ("rows.csv", ROWS)])
}

fn generate(sandbox: &Sandbox) -> RunOutput {
    sandbox.mist(&["generate", "--timings", "--message-format", "json"])
}

/// Returns how often each piece of work has run, by its kind and name.
fn runs(output: &RunOutput) -> BTreeMap<String, u64> {
    let timings = output.json().into_iter().filter(|message| message["reason"] == "timing");
    timings
        .map(|timing| {
            let text = |key: &str| timing[key].as_str().unwrap();
            (format!("{} {}", text("kind"), text("name")), timing["count"].as_u64().unwrap())
        })
        .collect()
}

fn outputs(sandbox: &Sandbox, count: usize) -> Vec<String> {
    (0..count).map(|number| sandbox.read(&format!("generated/{number}.txt"))).collect()
}

#[test]
fn each_kind_of_work_is_listed_longest_first() {
    let manifest = "data = ['rows.csv', { command = ['echo', '[1]'], format = 'json', as = 'list' }]\n\
                    let.one = '1'\nschema.rows.fields.id = 'u8'\n\
                    [groups.g]\ntemplates = 'out.txt.jinja'\nformatter = ['cat']\n\
                    [groups.m]\ninline.m = '<$part$>'\ninline.part = 'x'\noutput = 'm.txt'";
    let template = "{% macro twice(n) %}{{ 2 * n }}{% endmacro %}\
                    {% for row in rows %}{{ twice(row.id) }}{% endfor %}{% include 'end.jinja' %}";
    let sandbox = Sandbox::with(&[
        ("mist.toml", manifest),
        ("rows.csv", ROWS),
        ("out.txt.jinja", template),
        ("end.jinja", "."),
    ]);
    let output = generate(&sandbox).exits(0);
    let runs = runs(&output);
    for (work, count) in [
        ("data rows.csv", 1),
        ("schema rows", 1),
        ("let one", 1),
        ("template out.txt.jinja of the group `g`", 1),
        ("template end.jinja", 1),
        ("template part", 1),
        ("macro twice in out.txt.jinja", 2),
        ("program echo [1]", 1),
        ("program cat", 1),
    ] {
        assert_eq!(runs.get(work), Some(&count), "{work} in {runs:?}");
    }
    let seconds: Vec<f64> =
        output.json().iter().filter_map(|row| row["seconds"].as_f64()).collect();
    assert!(seconds.is_sorted_by(|a, b| a >= b), "{seconds:?}");
    sandbox
        .mist(&["generate", "-q", "--timings"])
        .exits(0)
        .says("macro     twice in out.txt.jinja");
    sandbox.mist(&["generate"]).exits(0).lacks("twice");
}

#[test]
fn a_long_table_is_cut_unless_it_is_verbose() {
    let entries: String = (0..30).map(|number| format!("let.v{number} = '1'\n")).collect();
    let sandbox = project(&format!("{entries}let.result = '1'"), &[""]);
    sandbox.mist(&["generate", "--timings"]).exits(0).says("more, which -v lists");
    sandbox.mist(&["generate", "--timings", "-v"]).exits(0).says("v29").lacks("which -v lists");
}

#[test]
fn an_entry_runs_again_only_where_a_group_changes_what_it_reads() {
    let sandbox = project(
        "let.'rows.loud' = 'name | upper'\nlet.'rows.tag' = 'loud ~ (mark | default(\"\"))'\n\
         let.count = 'rows | length'\nlet.result = \"rows | map(attribute='tag') | join\"",
        &["values.mark = '!'", "", "values.other = 1", "values.rows = [{ name = 'axe' }]", ""],
    );
    let runs = runs(&generate(&sandbox).exits(0));
    let expected = ["SAW!ROPE!", "SAWROPE", "SAWROPE", "SAWROPEAXE", "SAWROPE"];
    assert_eq!(outputs(&sandbox, 5), expected);
    assert_eq!((runs["let rows.loud"], runs["let rows.tag"]), (2, 3));
}

#[test]
fn a_prelude_counts_where_it_defines_what_an_entry_calls() {
    let sandbox = project(
        "let.result = 'rows[0].name | upper'",
        &["", "prelude = 'other.jinja'", "prelude = 'upper.jinja'", "prelude = 'upper.jinja'"],
    );
    sandbox.write("other.jinja", "{% macro other() %}{% endmacro %}");
    sandbox.write("upper.jinja", "{% macro upper(text) %}^{{ text }}{% endmacro %}");
    let runs = runs(&generate(&sandbox).exits(0));
    assert_eq!(outputs(&sandbox, 4), ["SAW", "SAW", "^saw", "^saw"]);
    assert_eq!(runs["let result"], 2);
}

#[test]
fn a_group_keeps_its_own_policy_schema_and_variables() {
    let sandbox = project("let.result = 'missing ~ 1'", &["undefined = 'allow'", ""]);
    sandbox.mist(&["generate", "-j1"]).exits(1).says("`missing`");

    let sandbox =
        project("let.result = 'rows[1].id is number'", &["", "schema.rows.fields.id = 'u8'"]);
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(outputs(&sandbox, 2), ["false", "true"]);

    let sandbox = project("let.result = \"'PATH' in debug()\"", &["", "env = ['PATH']"]);
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(outputs(&sandbox, 2), ["false", "true"]);
}

#[test]
fn a_warning_that_one_group_silences_stays_for_the_others() {
    let sandbox =
        project("let.result = '1 if rows[0].on else 0'", &["schema.rows.fields.on = 'string'", ""]);
    sandbox.mist(&["generate", "g0"]).exits(0).lacks("warning");
    sandbox.mist(&["generate", "-j1"]).exits(0).says("warning");
}

#[test]
fn each_group_gets_the_inputs_and_origins_of_a_shared_entry() {
    let sandbox =
        project("prelude = 'prelude.jinja'\nlet.result = 'first(rows)'", &["", "values.other = 1"]);
    let prelude = "{% import 'pick.jinja' as p %}{% macro first(rows) %}{% return p.pick(rows) %}{% endmacro %}";
    sandbox.write("prelude.jinja", prelude);
    sandbox.write("pick.jinja", "{% macro pick(rows) %}{% return rows[1].name %}{% endmacro %}");
    assert_eq!(runs(&generate(&sandbox).exits(0))["let result"], 1);
    let listed = sandbox.mist(&["list", "--message-format", "json"]).exits(0).json();
    let groups: Vec<_> = listed.iter().filter(|message| message["reason"] == "group").collect();
    assert_eq!(groups.len(), 2);
    for (number, group) in groups.iter().enumerate() {
        assert!(group["inputs"].to_string().contains("pick.jinja"), "{group}");
        let blame = sandbox.mist(&["blame", &format!("generated/{number}.txt:1")]).exits(0);
        assert!(blame.stdout.contains("rows.csv:3"), "{}", blame.stdout);
    }
}

#[test]
fn a_shared_entry_keeps_the_step_limit_of_each_group() {
    // The step limit grows with the data, so only the group with the padding has enough.
    let padding = format!("values.padding = {:?}", vec![0; 3000]);
    let sandbox = project(
        "let.result = '[a for a in range(100000) if a < 0] | length'\nlimits.steps = 100",
        &[&padding, ""],
    );
    sandbox.mist(&["generate", "g0"]).exits(0);
    sandbox.mist(&["generate", "-j1"]).exits(1).says("too many evaluation steps");
}
