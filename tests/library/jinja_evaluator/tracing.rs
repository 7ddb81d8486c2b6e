//! Every piece of a Jinja output is traced to the tag that wrote it and to its data.

use crate::support::Sandbox;
use mist_base::language::Tracing;
use mist_build::tool::{Origin, Project};
use mist_core::ide::recorded_values;
use mist_core::project::{self, LoadOptions};

/// Formats each piece of the output that comes from data as `text template-line data-line:column`,
/// followed by the lines of its macro calls.
fn pieces(template: &str, (format, data): (&str, &str)) -> Vec<String> {
    let manifest = format!(
        "[groups.g]\ntemplates = 'o.j2'\ndata = {{ path = 'd', format = '{format}', as = 'd' }}"
    );
    let sandbox = Sandbox::with(&[("mist.toml", &manifest), ("o.j2", template), ("d", data)]);
    let evaluation = Project::new(sandbox.path("mist.toml")).traced().evaluate();
    assert_eq!(evaluation.diagnostics(), []);
    let output = &evaluation.groups()[0].outputs()[0];
    let mut pieces = Vec::new();
    for origin in output.origins(0..output.text().len()) {
        let template = origin.template().unwrap().line();
        let Some(data) = origin.data() else { continue };
        let text = &output.text()[origin.bytes()];
        let mut piece = format!("{text} {template} {}:{}", data.line(), data.column());
        for call in origin.chain() {
            piece += &format!(" <{}", call.location().unwrap().line());
        }
        pieces.push(piece);
    }
    pieces
}

const ROWS: (&str, &str) = ("json", "[\n{\"a\": \"x\", \"n\": 7},\n{\"a\": \"y\", \"n\": 7}]");

#[test]
fn the_location_is_within_the_macro_and_the_calls_are_its_chain() {
    let template = "{% macro inner(r) %}\n{{ r.n + 1 }}{% endmacro %}\n\
        {% macro outer(r) %}{{ inner(r) | indent }}{% endmacro %}\n{{ outer(d[1]) | trim }}";
    assert_eq!(pieces(template, ROWS), ["8 2 3:17 <3 <4"]);
}

#[test]
fn a_string_keeps_its_origins_through_lists_and_filters() {
    let template = "{% set l = [] %}{% for r in d %}{% do l.append('<' ~ r.a) %}{% endfor %}\n\
        {{ ('%s!' % (l | join(', '))) | replace('<', '') }}";
    let found = pieces(template, ROWS);
    assert!(
        found.contains(&"x 2 2:7".to_owned()) && found.contains(&"y 2 3:7".to_owned()),
        "{found:?}"
    );
}

#[test]
fn a_substring_has_its_own_location_with_any_line_ending() {
    let template = "{% for line in d.splitlines() %}{{ line.split(';')[1] | number }}{% endfor %}";
    for text in ["a;1\nbb;2\n", "a;1\r\nbb;2\r\n"] {
        assert_eq!(pieces(template, ("text", text)), ["1 1 1:3", "2 1 2:4"]);
    }
}

#[test]
fn auto_indent_traces_each_line_and_each_level_of_indentation() {
    let manifest = "[groups.g]\ntemplates = 'o.j2'\nauto-indent = true\n\
        data = { path = 'd', format = 'text', as = 'd' }";
    let sandbox = Sandbox::with(&[
        ("mist.toml", manifest),
        ("o.j2", "{\n  {% include 'inner.j2' %}\n}"),
        ("inner.j2", "one\ntwo\n\t{{ d }}\n"),
        ("d", "first\nsecond"),
    ]);
    let evaluation = Project::new(sandbox.path("mist.toml")).traced().evaluate();
    let output = &evaluation.groups()[0].outputs()[0];
    assert_eq!(output.text(), "{\n  one\n  two\n  \tfirst\n  \tsecond\n}");
    let describe = |origin: &Origin| {
        let template = origin.template().unwrap();
        let data_line = origin.data().map(|data| data.line());
        let text = &output.text()[origin.bytes()];
        (text, template.line(), template.column(), origin.chain().len(), data_line)
    };
    let origins = output.origins(0..output.text().len());
    let outer_indentation = ("  ", 2, 1, 0, None);
    let inner_indentation = ("\t", 3, 1, 1, None);
    assert_eq!(
        origins.iter().map(describe).collect::<Vec<_>>(),
        [
            ("{\n", 1, 1, 0, None),
            outer_indentation,
            ("one\n", 1, 1, 1, None),
            outer_indentation,
            ("two\n", 2, 1, 1, None),
            outer_indentation,
            inner_indentation,
            ("first\n", 3, 2, 1, Some(1)),
            outer_indentation,
            inner_indentation,
            ("second", 3, 2, 1, Some(2)),
            ("\n", 3, 9, 1, None),
            ("}", 3, 1, 0, None),
        ]
    );
}

#[test]
fn a_run_can_record_the_values_of_its_expressions() {
    let sandbox = Sandbox::with(&[
        ("mist.toml", "[groups.g]\ntemplates = 'o.j2'\ndata = 'd.json'"),
        (
            "o.j2",
            "{% macro m(r) %}\n{{ r.a }}{{ r.n }}{% endmacro %}{{ d | apply('m(it)') }}{{ gone }}",
        ),
        ("d.json", ROWS.1),
    ]);
    let manifest = sandbox.path("mist.toml");
    let mut project = project::Project::load(&manifest, LoadOptions::default());
    project.options.tracing = Tracing::Values;
    let evaluation = project.evaluate();
    let at = |column| {
        recorded_values(&evaluation.groups()[0]).values_at(&|name| name == "o.j2", 2, column)
    };
    let texts = |column| at(column).into_iter().map(|sample| sample.text).collect::<Vec<_>>();
    assert_eq!(texts(6), ["\"x\"", "\"y\""]);
    assert_eq!(texts(15), ["7"]);
    assert!(!at(4)[0].is_macro);
    assert_eq!(at(6)[1].location.as_ref().unwrap().to_string(), "d.json:3:7");
}
