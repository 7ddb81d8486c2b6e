//! Evaluating on several threads, the memory limit, and runaway templates.

#![cfg(all(
    feature = "tool",
    feature = "stringtemplate",
    feature = "mtemplate",
    feature = "cpp2any",
    feature = "jinja",
    feature = "yaml",
    feature = "xml"
))]

use crate::support::{Sandbox, error, first_error, text};
use mist_build::Renderer;
use mist_build::tool::Project;
use serde_json::json;

/// Evaluates on `threads` threads, and returns the inputs, diagnostics and outputs as one string.
fn observable_result(sandbox: &Sandbox, threads: usize) -> String {
    let evaluation = Project::new(sandbox.path("mist.toml")).jobs(threads).evaluate();
    let mut seen = format!("{:?}\n", evaluation.inputs().files());
    for diagnostic in evaluation.diagnostics() {
        seen += &format!("{diagnostic}\n");
    }
    for output in evaluation.groups().iter().flat_map(|group| group.outputs()) {
        seen += &format!("{}: {}\n", output.name(), output.text());
    }
    seen
}

#[test]
fn any_number_of_threads_gives_the_same_bytes_and_diagnostics() {
    let mut rows: Vec<_> = (0..100).map(|n| json!({"n": n, "odd": n})).collect();
    rows[70]["odd"] = json!({"a": "table"});
    let data = json!({"row": rows}).to_string();
    let good = [
        ("a.tpl", "<$row : index$> <$row.n$>"),
        ("b.jinja", "{{ row.n }} {% if row.n == 90 %}{% include 'late.txt' %}{% endif %}"),
        ("c.stg", "group c;\nc(row) ::= \"<row.n>\""),
        ("d.m", "{{row.n}}"),
    ];
    let warning = [("e.tpl", "<$row.typo$>"), ("f.tpl", "<$other$>")];
    let failing = [("g.tpl", "<$typo$><$row.odd$>"), ("h.m", "{{row.odd}}")];
    for (templates, limit, expected) in [
        (good.to_vec(), 1000, "90 late"),
        ([&good[..], &warning].concat(), 1000, "row.typo"),
        ([&failing[..], &good].concat(), 1000, "cannot be printed"),
        (good.to_vec(), 250, "`output-files` limit"),
    ] {
        let sandbox = Sandbox::with(&[
            ("d.json", &data),
            ("late.txt", "late"),
            ("t.csv", "title\n\na,b\n1,2\n"),
        ]);
        let mut manifest = format!("limits.output-files = {limit}\n");
        for (name, template) in &templates {
            let path = if name.ends_with("jinja") { "{{ row.n }}" } else { "<$row.n$>" };
            manifest += &format!(
                "[groups.'{name}']\ntemplates = '{name}'\ndata = ['d.json', 't.csv']\neach = 'row'\noutput = '{name}/{path}'\n"
            );
            sandbox.write(name, template);
        }
        for groups in [1, templates.len()] {
            let shorter: Vec<&str> =
                manifest.split_inclusive("[groups.").take(groups + 1).collect();
            sandbox.write("mist.toml", shorter.concat().trim_end_matches("[groups."));
            let single_threaded = observable_result(&sandbox, 1);
            assert!(groups == 1 || single_threaded.contains(expected), "{single_threaded}");
            for threads in [2, 3, 16] {
                assert_eq!(
                    observable_result(&sandbox, threads),
                    single_threaded,
                    "{threads} threads"
                );
            }
        }
    }
}

#[test]
fn a_runaway_loop_is_stopped_early_but_work_that_fits_is_done() {
    let mtemplate =
        "{{for a in l}}{{for b in l}}{{for c in l}}{{c.value}}{{endfor}}{{endfor}}{{endfor}}";
    for (name, template) in [
        ("main.m", mtemplate),
        ("main.stg", "group g;\nmain(l) ::= \"<l:{a|<l:{b|<l:{c|<c>}>}>}>\""),
        ("main.c2a", "{{{ R {{{ __R {{{ __R x}}}}}}}}}"),
    ] {
        let renderer = |count: usize| {
            let data = json!({"l": vec![1; count], "r": vec![json!({}); count]});
            Renderer::new()
                .file(name, template)
                .values(&data)
                .limit("steps", 5000)
                .limit("output-bytes", 64_000)
        };
        assert!(error(&renderer(1000)).contains("at the pace of the loops"), "{name}");
        assert_eq!(text(&renderer(40)).len(), 64_000, "{name}");
    }
}

#[test]
fn data_that_would_not_fit_is_refused_before_it_is_built() {
    let wide: Vec<String> = (0..1000).map(|n| format!("c{n}")).collect();
    for (name, content) in [
        ("d.csv", wide.join(",") + &"\n1".repeat(1000)),
        ("d.csv", "a,b\n".to_owned() + &",".repeat(100_000)),
        ("d.json", format!("[{}1]", "[],".repeat(10_000))),
        ("d.toml", "[[a]]\n".repeat(10_000)),
        ("d.yaml", "- 1\n".repeat(10_000)),
        ("d.xml", format!("<r>{}</r>", "<a/>".repeat(10_000))),
        ("d.values", "a=\n".repeat(10_000)),
    ] {
        let renderer = Renderer::new().template("main", "done").data(name, content);
        let message = error(&renderer.limit("memory-bytes", 1_000_000));
        assert!(message.starts_with(name) && message.contains("`memory-bytes`"), "{message}");
    }
}

#[test]
fn only_the_largest_collection_of_yaml_counts_with_its_tokens() {
    let row = "1, ".repeat(100);
    let read = |yaml: String| {
        Renderer::new()
            .template("main", "done")
            .data("d.yaml", yaml)
            .limit("memory-bytes", 2_000_000)
    };
    assert_eq!(text(&read(format!("- [{row}]\n").repeat(100))), "done");
    assert_eq!(text(&read(format!("a: [{}]", row.repeat(100)))), "done");
    for opening in ["[[", "a: [[", "- [[", "? a\n: [[], [", "a: [[']', "] {
        let message = error(&read(format!("{opening}{}]]", row.repeat(100))));
        assert!(message.contains("`memory-bytes`"), "{opening}: {message}");
    }
}

#[test]
fn outputs_count_together_towards_the_memory() {
    let group = |name: &str| {
        format!(
            "[groups.{name}]\ninline.{name} = '{}'\noutput = '{name}<$n$>'\neach = 'n'\n",
            "x".repeat(400)
        )
    };
    let top = "limits.memory-bytes = 1000\n";
    for manifest in [
        format!("{top}values.n = [1, 2, 3]\n{}", group("a")),
        format!("{top}values.n = [1, 2]\n{}{}", group("a"), group("b")),
    ] {
        assert!(
            first_error(Sandbox::with(&[("mist.toml", &manifest)]).generate())
                .contains("`memory-bytes`")
        );
    }
}

#[test]
fn a_walk_with_rest_takes_steps_in_proportion_to_the_list() {
    let group = "group g;\nmain(l) ::= \"<if(rest(l))><main(rest(l))><else><l><endif>\"";
    let renderer =
        Renderer::new().file("main.stg", group).value("l", &(0..900).collect::<Vec<_>>());
    assert_eq!(text(&renderer.limit("steps", 10_000)), "899");
    let repeated = "group g;\nagain(l) ::= \"<l:{x|<if(!rest(l))>no<endif>}>.\"";
    let renderer = Renderer::new()
        .file("again.stg", repeated)
        .value("l", &vec![1; 900])
        .limit("steps", 10_000);
    assert_eq!(renderer.render("again").unwrap().text(), ".");
}

#[test]
fn every_form_of_cell_keeps_its_text() {
    let long = "y".repeat(70_000);
    let table = format!("a,b\nplain,\"quoted\"\n\"a \"\"b\"\"\"\n\"\",{long}\n");
    let renderer = Renderer::new()
        .template("main", "<$t.a : join(|)$>;<$t.b : join(|)$>")
        .data("t.csv", table);
    assert_eq!(text(&renderer), format!("plain|a \"b\"|;quoted||{long}"));
}
