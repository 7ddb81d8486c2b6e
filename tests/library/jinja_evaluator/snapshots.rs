//! Each line of a `.jinja` file in tests/jinja_snapshots is a template, and the `.txt` beside it is
//! a snapshot of the results. `SNAPSHOTS=overwrite cargo test --workspace snapshots` updates them.

use crate::support::jinja;
use mist_build::Diagnostic;
use snapbox::Data;
use std::fmt::Write;
use std::path::Path;

const DATA: &str = r#"{"version": 2.10, "list": [3, 1, 2], "table": {"b": 1, "a": null}}"#;
const PRELUDE: &str = "\
{% macro twice(n) %}{% return n * 2 %}{% endmacro %}
{% macro big(n) %}{% return n > 2 %}{% endmacro %}
{% macro vague(n) %}false{% endmacro %}
{% macro title(text) %}<{{ text | title }}>{% endmacro %}
{% macro first_part() %}{{ parts[0].name }}{% endmacro %}";
const BASE: &str = "[{% block a %}base{% endblock %}|{% block b %}b{% endblock %}]";
const LIBRARY: &str = "{% set n = 1 %}{% macro seen() %}{{ list is defined }}{% endmacro %}";

fn summary(diagnostic: &Diagnostic) -> String {
    let level = if diagnostic.is_error() { "error" } else { "warning" };
    let mut text = format!("{level} {}: {}", diagnostic.location().unwrap(), diagnostic.message());
    for note in diagnostic.notes() {
        write!(text, " [{}]", note.location()).unwrap();
    }
    text.replace("main.jinja:1:", "at ")
}

fn output_and_diagnostics(template: &str, dialect: &str) -> Vec<String> {
    let renderer = jinja(template)
        .data("d.json", DATA)
        .input("prelude.jinja", PRELUDE)
        .template("base", BASE)
        .template("library", LIBRARY)
        .setting("prelude", "prelude.jinja")
        .setting("dialect", dialect);
    match renderer.render("main") {
        Ok(rendered) => {
            let warnings = rendered.warnings().iter().map(summary);
            [rendered.text().replace('\n', "⏎")].into_iter().chain(warnings).collect()
        }
        Err(error) => error.diagnostics().iter().map(summary).collect(),
    }
}

#[test]
fn results_match_their_snapshots() {
    let dir = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/jinja_snapshots");
    for name in ["additions", "corrections", "statements", "mistakes", "jinja2"] {
        let dialect = if name == "jinja2" { name } else { "mist" };
        let path = dir.join(name).with_extension("jinja");
        let mut actual = String::new();
        for template in std::fs::read_to_string(&path).unwrap().lines() {
            writeln!(
                actual,
                "{template}\n    {}",
                output_and_diagnostics(template, dialect).join("\n    ")
            )
            .unwrap();
        }
        snapbox::assert_data_eq!(actual, Data::read_from(&path.with_extension("txt"), None).raw());
    }
}
