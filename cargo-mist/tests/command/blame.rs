//! `cargo mist blame`

use crate::support::{Sandbox, repository};

#[test]
fn a_name_or_a_path_leads_to_the_template_and_the_data() {
    let sandbox = Sandbox::fixture("schema");
    let expected = "\
row.rs:4:     pub title: String,

note: this template wrote this column
 --> templates/row/field.tpl:1:40
  |
1 |     pub <$columns.name : rust_ident$>: <$columns.type$>,
  |                                        ^^^^^^^^^^^^^^^^
  = note: in `field`, called at templates/row/row.tpl:3:1
note: from this data
 --> data/columns.csv:3:7
  |
3 | title,String
  |       ^^^^^^
";
    assert_eq!(sandbox.mist(&["blame", "row.rs:4:16"]).exits(0).stdout, expected);
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(
        sandbox.mist(&["blame", "target/mist/schema/row.rs:4:16"]).exits(0).lacks("warning").stdout,
        expected
    );
    let from_below = sandbox
        .mist_in("src", &["blame", "target/mist/schema/row.rs:4", "--message-format=json"])
        .exits(0)
        .json();
    let texts: Vec<&str> =
        from_below.iter().filter_map(|message| message["text"].as_str()).collect();
    assert_eq!(texts, ["    pub ", "title", ": ", "String", ","]);

    sandbox.edit("data/columns.csv", "title", "name");
    sandbox.mist(&["blame", "row.rs:4"]).exits(0).says("no longer what the inputs give");
    sandbox.mist(&["blame", "row.rs:99"]).exits(1).says("has only 6 lines");
    sandbox.mist(&["blame", "row.rs:1:99"]).exits(1).says("has only 18 columns");
    sandbox.mist(&["blame", "other.rs:1"]).exits(1).says("no group generates");
    sandbox.mist(&["blame", "row.rs"]).exits(2);
}

#[test]
fn approximate_ambiguous_and_untraceable_answers_are_reported() {
    let manifest = "[groups.a]\ninline.a = 'fn  f(){}'\neach = 'n'\nvalues.n = [1, 2]\noutput = '<$n$>/a.rs'\nrustfmt = true\n\
                    [groups.b]\ninline.b = ''\noutput = 'b.rs'\nbuild-only = true";
    let sandbox = Sandbox::with(&[("mist.toml", manifest)]);
    assert!(sandbox.mist(&["blame", "1/a.rs:1"]).exits(0).stdout.contains("approximate"));
    sandbox.mist(&["blame", "a.rs:1"]).exits(1).says("that could be");
    sandbox.mist(&["blame", "b.rs:1"]).exits(1).says("cannot be traced from here");
}

#[test]
fn jinja_leads_to_the_row_and_into_a_macro() {
    let template = "{% macro m(r) %}<{{ r.n }}>{% endmacro %}\n\
        {% for r in rows | reverse %}{{ r.name | upper }}{{ m(r) }}{{ r.n + 1 }}{{ r.twice }}\n{% endfor %}";
    let sandbox = Sandbox::with(&[
        (
            "mist.toml",
            "[groups.g]\ntemplates = 'o.j2'\ndata = 'rows.json'\nlet.rows.twice = 'name * 2'",
        ),
        ("rows.json", "[\n{\"name\": \"a\", \"n\": 7},\n{\"name\": \"b\", \"n\": 7}]"),
        ("o.j2", template),
    ]);
    for (line, row) in [(1, 3), (2, 2)] {
        for (column, template_line) in [(1, 2), (3, 1), (5, 2), (6, 2)] {
            let position = format!("o:{line}:{column}");
            let origin =
                &sandbox.mist(&["blame", &position, "--message-format=json"]).exits(0).json()[0];
            assert_eq!(origin["template"]["line"], template_line, "{position}");
            assert_eq!(origin["data"]["line"], row, "{position}");
            assert_eq!(origin["approximate"], false, "{position}");
        }
    }
}

#[test]
fn cells_of_two_sheets_are_told_apart() {
    let manifest = "[groups.g]\ntemplates = 'out.txt.jinja'\ndata = [\
        { path = 't.xlsx', as = 'a', columns = 'cells...' }, \
        { path = 't.xlsx', as = 'b', columns = 'cells...', sheet = 'Clock tree' }]";
    let template = "{{ a[0].cells[0] }}{{ b[0].cells[0] }}";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("out.txt.jinja", template)]);
    let workbook = "tests/conformance/workbooks/sources-sheet-first-or-named.xlsx";
    sandbox.write("t.xlsx", std::fs::read(repository().join(workbook)).unwrap());
    let blamed = sandbox.mist(&["blame", "out.txt:1"]).exits(0).stdout;
    assert_eq!(blamed.matches("--> t.xlsx:1:1 (sheet `").count(), 2, "{blamed}");
    assert!(blamed.contains("(sheet `Clock tree`, cell A1)"), "{blamed}");
    let origins = sandbox.mist(&["blame", "out.txt:1", "--message-format=json"]).exits(0).json();
    assert_eq!(origins[1]["data"]["sheet"], "Clock tree");
    assert_eq!(origins[1]["template"].get("sheet"), None);

    sandbox.write("mist.toml", format!("{manifest}\nschema.b.fields.cells = '[bool]'"));
    let run = sandbox.mist(&["generate", "--message-format=short"]).exits(1);
    run.says("t.xlsx:1:1: error: ").says("` (sheet `Clock tree`)\n");
}

/// Returns the `file:line` of all data that `blame` shows for the second line of a Jinja output.
fn data_of_second_line(template: &str) -> Vec<String> {
    let manifest = "[groups.g]\ntemplates = 'o.txt.jinja'\n\
        data = ['rows.csv', 'kinds.yaml', \
                { path = '*.txt', as = 'parts', format = 'files', content = 'text' }]\n\
        let.kind = \"kinds | index_by('id')\"\nlet.'rows.label' = 'kind[this.code].label'";
    let sandbox = Sandbox::with(&[
        ("mist.toml", manifest),
        ("o.txt.jinja", template),
        ("rows.csv", "name,code,low,old\nant,y,1,\nbee,x,5,yes\n"),
        ("kinds.yaml", "- id: x\n  label: Ex\n  tags: [p]\n- id: y\n  label: Why\n  tags: [q]\n"),
        ("a.txt", "first\nitem one\n"),
        ("b.txt", "second\n\nitem two\n"),
    ]);
    let said = sandbox.mist(&["blame", "o.txt:2"]).exits(0).stdout;
    let notes = said.split("note: from this data\n --> ").skip(1);
    notes.map(|note| note.split(':').take(2).collect::<Vec<_>>().join(":")).collect()
}

fn for_each_row(body: &str) -> String {
    format!("{{% for r in rows %}}{body}{{{{ '' }}}}\n{{% endfor %}}")
}

#[test]
fn a_value_that_was_looked_up_names_the_entry_and_the_key() {
    for (lookup, entry) in [
        ("kind[r.code].label", "kinds.yaml:2"),
        ("kind.get(r.code).label | upper", "kinds.yaml:2"),
        ("(kinds | selectattr('id', 'eq', r.code) | first).label", "kinds.yaml:2"),
        ("kind[r.code].tags | join", "kinds.yaml:3"),
        ("[tag for tag in kind[r.code].tags][0]", "kinds.yaml:3"),
        ("[kind[rows[0].code], kind[r.code]][1].label", "kinds.yaml:2"),
        ("r.label", "kinds.yaml:2"),
    ] {
        // Outside a loop, only the lookup can lead to the row.
        let template = format!("{{% set r = rows[1] %}}first\n{{{{ {lookup} }}}}");
        assert_eq!(data_of_second_line(&template), [entry, "rows.csv:3"], "{lookup}");
    }
}

#[test]
fn a_number_from_a_range_names_its_bounds() {
    let template = "{{ range(rows[0].low | int, rows[1].low | int) | join('\n') }}";
    assert_eq!(data_of_second_line(template), ["rows.csv:2", "rows.csv:3"]);
}

#[test]
fn an_index_from_a_range_does_not_hide_the_row() {
    let template = "{% for i in range(rows | length) %}{{ i + rows[i].low | int }}\n{% endfor %}";
    assert_eq!(data_of_second_line(template), ["rows.csv:3"]);
}

#[test]
fn text_without_data_names_the_record_of_the_innermost_loop() {
    for body in [
        "{% if r.old %}OLD{% endif %}",
        "{{ 'OLD' if r.old else 'NEW' }}",
        "{% for n in range(2) %}{{ n }}{% endfor %}",
        "{% macro m() %}fixed{% endmacro %}{{ m() }}",
        "let {{ r.name }};",
    ] {
        assert_eq!(data_of_second_line(&for_each_row(body)), ["rows.csv:3"], "{body}");
    }
    assert!(data_of_second_line("first\n{% for r in rows %}{% endfor %}after").is_empty());
}

#[test]
fn a_match_in_joined_strings_keeps_its_line() {
    for joined in [
        "parts | map(attribute='content') | join",
        "(parts[0].content ~ parts[1].content)",
        "parts | join('-', 'content') | replace('second', '2')",
    ] {
        let template = format!("{{{{ {joined} | regex_findall('item .*') | join('\n') }}}}");
        assert_eq!(data_of_second_line(&template), ["b.txt:3"], "{joined}");
    }
}
