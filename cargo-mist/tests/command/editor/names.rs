//! Definition, references and rename for variables, macros, `let` and columns.
//!
//! In a test's files, `^` is the cursor and `@` stands for the name, wherever a rename must change it.

use super::client::{LspClient, end_position};
use crate::support::Sandbox;
use serde_json::{Value, json};

const MANIFEST: &str = "[groups.g]\ntemplates = 't.jinja'\ndata = ['rows.csv', 'other.csv']\n";
const DEFAULT_FILES: [(&str, &str); 4] = [
    ("mist.toml", MANIFEST),
    ("t.jinja", ""),
    ("rows.csv", "code,name\n2,b\n1,a\n"),
    ("other.csv", "name\nz\n"),
];
const ROWS: (&str, &str) = ("rows.csv", "code,@\n2,b\n1,a\n");

type Files<'a> = &'a [(&'a str, &'a str)];

fn with_name(text: &str, name: &str) -> String {
    text.replace('^', "").replace('@', name)
}

fn project(files: Files, name: &str) -> Sandbox {
    let sandbox = Sandbox::with(&DEFAULT_FILES);
    files.iter().for_each(|(file, text)| sandbox.write(file, with_name(text, name)));
    sandbox
}

/// Sends `textDocument/{method}` for the cursor in `files`, and returns the whole response.
fn ask(editor: &mut LspClient, method: &str, files: Files, name: &str, mut params: Value) -> Value {
    let (file, text) = files.iter().find(|(_, text)| text.contains('^')).unwrap();
    let [line, character] = end_position(&with_name(text.split_once('^').unwrap().0, name));
    params["textDocument"] = json!({"uri": editor.uri(file)});
    params["position"] = json!({"line": line, "character": character});
    editor.response(&format!("textDocument/{method}"), params)
}

/// Asserts that renaming `name` changes exactly the `@` of `files`.
#[track_caller]
fn assert_renames(name: &str, files: Files) {
    let sandbox = project(files, name);
    let mut editor = LspClient::start(&sandbox);
    let response = ask(&mut editor, "rename", files, name, json!({"newName": "renamed"}));
    let mut changes = response["result"]["changes"]
        .as_object()
        .unwrap_or_else(|| panic!("{files:?}: {response}"))
        .clone();
    for (file, text) in files {
        let mut lines: Vec<Vec<u16>> =
            sandbox.read(file).split('\n').map(|line| line.encode_utf16().collect()).collect();
        let edits = changes.remove(&editor.uri(file)).unwrap_or(json!([]));
        for edit in edits.as_array().unwrap().iter().rev() {
            let number = |end: &str, key: &str| edit["range"][end][key].as_u64().unwrap() as usize;
            let replaced = number("start", "character")..number("end", "character");
            lines[number("start", "line")].splice(replaced, "renamed".encode_utf16());
        }
        assert_eq!(String::from_utf16(&lines.join(&10)).unwrap(), with_name(text, "renamed"));
    }
    assert!(changes.is_empty(), "{changes:?}");
}

#[track_caller]
fn assert_refuses(files: Files, new_name: &str, reason: &str) {
    let sandbox = project(files, "name");
    let response =
        ask(&mut LspClient::start(&sandbox), "rename", files, "name", json!({"newName": new_name}));
    assert!(
        response["error"]["message"].as_str().unwrap_or_default().contains(reason),
        "{response}"
    );
}

#[test]
fn a_variable_is_renamed_in_its_scope_alone() {
    for template in [
        "{% for ^@ in rows %}{{ @.code }}{% if false %}{{ @.x }}{% endif %}{% endfor %}{% for x in rows %}{{ x.code }}{% endfor %}",
        "{% set @ = 1 %}{% set @ = @ + 1 %}{% for x in [@] %}{{ x }}{% endfor %}{{ ^@ }} x",
        "{% if rows %}{% set @ = 1 %}{% else %}{% set @ = 2 %}{% endif %}{{ ^@ }}{{ [x for x in [3]] }}",
        "{% macro m(a, ^@=a) %}{{ @ }}{% endmacro %}{{ m(1, @=2) }}{{ dict(x=1).x }}",
        "{% macro m() %}{{ ^@ }}{% endmacro %}{% set @ = 1 %}{{ m() }}",
        "{% macro m() %}{{ caller(1) }}{% endmacro %}{% call(@) m() %}{{ ^@ }}{% endcall %}",
        "{% with @ = 2 %}{{ [1] | apply('it * ^@') | join }}{% endwith %}é😀{% with x = 1 %}{{ x }}{% endwith %}",
    ] {
        assert_renames("x", &[("t.jinja", template)]);
    }
    // The first read is of the data, which the variable then hides.
    assert_renames("rows", &[("t.jinja", "{% set @ = rows | length %}{{ ^@ }}")]);
}

#[test]
fn a_variable_or_macro_is_renamed_across_templates() {
    assert_renames(
        "x",
        &[
            (
                "t.jinja",
                "{% for @ in rows %}{% include 'a.jinja' %}{% endfor %}{% if false %}{% set @ = 1 %}{% include 'a.jinja' %}{% endif %}",
            ),
            ("a.jinja", "{{ ^@.code }}"),
        ],
    );
    assert_renames(
        "x",
        &[("t.jinja", "{% include 'a.jinja' %}{{ ^@ }}"), ("a.jinja", "{% set @ = 1 %}")],
    );
    assert_renames(
        "x",
        &[
            ("t.jinja", "{% extends 'a.jinja' %}{% block b %}{{ ^@ }}{% endblock %}"),
            ("a.jinja", "{% for @ in [1] %}{% block b scoped %}{% endblock %}{% endfor %}"),
        ],
    );
    assert_renames(
        "show",
        &[
            (
                "t.jinja",
                "{% import 'a.jinja' as a %}{% from 'a.jinja' import @, @ as s %}{{ a.@() }}{{ @() }}{{ s() }}{% if false %}{{ a.@() }}{% endif %}",
            ),
            ("a.jinja", "{% macro ^@() %}show{% endmacro %}"),
        ],
    );
    assert_renames(
        "upper",
        &[
            ("mist.toml", &format!("prelude = 'p.jinja'\nlet.a = \"'a' | @\"\n{MANIFEST}")),
            ("p.jinja", "{% macro ^@(text) %}{{ text | upper }}!{% endmacro %}"),
            ("t.jinja", "{{ a | @ }}{{ @('b') }}{{ ['c'] | map('@') | join }}"),
        ],
    );
}

#[test]
fn a_column_is_renamed_in_the_data_the_templates_and_the_manifest() {
    let template = "{% for r in rows | sort(attribute='code,@') | selectattr('@') %}\r\n\
                    {{ r.^@ }}{{ r['@'] }}{{ r.get('@') }}{% if false %}{{ r.@ }}{% endif %}{{ r.label }}\r\n\
                    {% endfor %}{{ rows | map(attribute='@') | join }}{{ rows | sort_by('it.@') | length }}\r\n\
                    {% for r in other %}{{ r.name }}{% if false %}{{ r.name }}{% endif %}{% endfor %}{{ 'name' }} name";
    let manifest = "data = ['rows.csv', 'other.csv', 'uses.csv']\n\
                    [schema.rows]\nkey = '@'\nfields.@ = 'string'\nchecks = [\"code or @ or this.@\"]\n\
                    [schema.other]\nfields.name = 'string'\n\
                    [schema.uses]\nfields.name = { references = 'rows.@' }\n\
                    [groups.g]\ntemplates = 't.jinja'\nlet.'rows.label' = '@ | upper'\n\
                    [groups.m]\ninline.m = '<$rows.@ : upper$> <$other.name$>'\neach = 'rows'\noutput = '<$rows.@$>.txt'\n";
    assert_renames(
        "name",
        &[
            ("t.jinja", template),
            ("mist.toml", manifest),
            ("rows.csv", "code,\"@\"\r\n2,b\r\n1,a\r\n"),
            ("uses.csv", "name\na\n"),
        ],
    );
}

#[test]
fn a_key_of_any_format_and_a_let_are_renamed() {
    let with_data = |data: &str| format!("[groups.g]\ntemplates = 't.jinja'\ndata = {data}\n");
    let template = ("t.jinja", "{% for r in rows %}{{ r.^@ | default(0) }}{% endfor %}");
    for (entry, file, text) in [
        ("'d.toml'", "d.toml", "name = 1\n[[rows]]\n@ = 1\n[[rows]]\n[[rows]]\n'@' = 2\n"),
        ("'rows.json'", "rows.json", r#"[{"@": "name"}, {"@": 2, "inner": {"name": 3}}]"#),
        ("'rows.yaml'", "rows.yaml", "- @: 1\n- {@: 2}\n"),
        ("{ path = 'rows.csv', numbers = ['@'] }", "rows.csv", "@\n1\n"),
        ("{ path = 'rows.csv', columns = ['code', '@'] }", "rows.csv", "1,name\n"),
    ] {
        assert_renames("name", &[template, ("mist.toml", &with_data(entry)), (file, text)]);
    }
    assert_renames(
        "unit price",
        &[("t.jinja", "{{ rows[0]['@'] }}"), ("rows.csv", "code,^@\n1,2\n")],
    );
    let lets = "let.@ = 'rows | reverse'\nlet.'@.twice' = 'code ~ code'\nlet.n = '@ | length'\neach = '@'\noutput = '{{ @.twice }}'\n";
    assert_renames(
        "live",
        &[("mist.toml", &format!("{MANIFEST}{lets}")), ("t.jinja", "{{ ^@.code }}")],
    );
    let lets = "let.'rows.@' = 'code ~ code'\n";
    assert_renames(
        "twice",
        &[("mist.toml", &format!("{MANIFEST}{lets}")), ("t.jinja", "{{ rows[0].^@ }}")],
    );
}

#[test]
fn a_column_is_renamed_for_every_manifest_and_feature() {
    assert_renames(
        "name",
        &[
            ("rows.csv", "code,^@\n2,b\n"),
            ("b/Cargo.toml", "[package]\nname = 'b'\n[features]\nf = []\n"),
            (
                "b/mist.toml",
                "[groups.b]\ntemplates = 'b.jinja'\ndata = { path = '../rows.csv', as = 'all' }\nrequired-features = ['f']\n",
            ),
            ("b/b.jinja", "{{ (all | first).@ }}"),
        ],
    );
}

#[test]
fn a_rename_that_may_not_be_exact_is_refused() {
    for (rest, reason) in [
        ("{{ rows[0]['na' ~ 'me'] }}", "a key is computed"),
        (
            "{% for r in rows %}{% if false %}{{ r[other[0].name] }}{% endif %}{% endfor %}",
            "a key is computed",
        ),
        ("{% macro unused(r) %}{{ r.name }}{% endmacro %}", "cannot tell"),
        ("{{ 'name' in rows[0] }}", "cannot tell"),
        ("{% for r in rows + other %}{{ r.name }}{% endfor %}", "also reads another `name`"),
        (
            "{% for r in rows + [{'name': 1}] %}{{ r.name }}{% endfor %}",
            "that a template has built",
        ),
        ("{{ rows[0] | tojson }}", "would change"),
        ("{{ '%(name)s' % rows[0] }}", "would then report"),
        ("{{ typo }}", "there is an error"),
        ("{% if %}", "there is an error"),
    ] {
        assert_refuses(
            &[("t.jinja", &format!("{{{{ rows[0].^@ }}}}{rest}")), ROWS],
            "renamed",
            reason,
        );
    }
    let column = ("t.jinja", "{{ rows[0].^@ }}");
    assert_refuses(&[column], "code", "would then report");
    assert_refuses(&[column], "a b", "not a name");
    assert_refuses(&[column, (".mist-fetched", "")], "renamed", "downloaded");
    let other_language =
        format!("{MANIFEST}[groups.s]\ntemplates = 's.st'\ndata = 'rows.csv'\noutput = 's'\n");
    assert_refuses(&[column, ("mist.toml", &other_language), ("s.st", "")], "renamed", "neither");
    let computed_include = ("t.jinja", "{{ rows[0].^@ }}{% include rows[0].code ~ '.jinja' %}");
    assert_refuses(
        &[computed_include, ("2.jinja", ""), ("1.jinja", "{{ (rows | last).name }}")],
        "renamed",
        "cannot tell",
    );
    assert_refuses(&[("t.jinja", "{{ ^rows | length }}")], "renamed", "a file's name");
    let captured = "{% set ^@ = 1 %}{% for a in [] %}{{ @ }}{{ a }}{% endfor %}";
    assert_refuses(&[("t.jinja", captured)], "a", "already means something else");
}

#[test]
fn what_is_no_name_of_mists_is_left_to_other_servers() {
    for files in [[("t.jinja", "^name {{ rows[0].name }}")], [("lib.rs", "let ^name = 1;")]] {
        let sandbox = project(&files, "");
        let response = ask(&mut LspClient::start(&sandbox), "prepareRename", &files, "", json!({}));
        assert_eq!(response.get("result"), Some(&Value::Null));
    }
}

/// Returns the locations that `method` answers for the cursor in `files`.
fn locations(method: &str, files: Files, params: Value) -> Vec<String> {
    let sandbox = project(files, "");
    let mut editor = LspClient::start(&sandbox);
    let response = ask(&mut editor, method, files, "", params);
    editor.format_locations(&response["result"])
}

#[test]
fn a_name_leads_to_its_binding_first() {
    let manifest =
        format!("{MANIFEST}let.live = 'rows | reverse'\nlet.'rows.twice' = 'code * 2'\n");
    for (template, expected) in [
        ("{{ li^ve | length }}", &["mist.toml:3:4", "rows.csv:0:0"][..]),
        ("{{ rows[0].tw^ice }}", &["mist.toml:4:10", "rows.csv:1:0"]),
        ("{% for r in rows %}\n{{ ^r.name }}{% endfor %}", &["t.jinja:0:7", "rows.csv:1:0"]),
        ("{% set n = rows[1].name %}\n{{ ^n }}", &["t.jinja:0:7", "rows.csv:2:2"]),
        ("{% macro unused(a) %}\n{{ ^a }}{% endmacro %}", &["t.jinja:0:16"]),
    ] {
        let files = [("mist.toml", &*manifest), ("t.jinja", template)];
        assert_eq!(locations("definition", &files, json!({})), expected, "{template}");
    }
}

#[test]
fn a_path_in_the_manifest_leads_to_its_files() {
    for (keys, expected) in [
        ("templates = 't.ji^nja'", &["t.jinja:0:0"][..]),
        ("data = [{ path = \"^*.csv\" }]", &["other.csv:0:0", "rows.csv:0:0"]),
        ("search-path = '^lib'", &["lib/a.jinja:0:0"]),
        ("templates = '^absent'", &[]),
        ("values.path = '^t.jinja'", &[]),
    ] {
        let files = [("mist.toml", &*format!("[groups.g]\n{keys}\n")), ("lib/a.jinja", "")];
        assert_eq!(locations("definition", &files, json!({})), expected, "{keys}");
    }
}

#[test]
fn references_list_a_columns_uses_even_where_a_rename_is_refused() {
    let manifest = format!("{MANIFEST}schema.rows.key = 'name'\n");
    let template =
        "{{ rows[0].^name }}{{ other[0].name }}\n{{ rows[0]['na' ~ 'me'] }}{{ rows[1].name }}";
    let files = [("mist.toml", &*manifest), ("t.jinja", template)];
    let find = |declaration| {
        locations("references", &files, json!({"context": {"includeDeclaration": declaration}}))
    };
    assert_eq!(find(false), ["mist.toml:3:19", "t.jinja:0:11", "t.jinja:1:37"]);
    assert!(find(true).contains(&"rows.csv:0:5".to_owned()));
}

#[test]
fn hover_shows_the_shape_of_a_list_the_type_of_a_field_and_the_comment_of_a_macro() {
    let sandbox =
        project(&[("mist.toml", &format!("{MANIFEST}schema.rows.fields.code = 'u8?'\n"))], "");
    let mut editor = LspClient::start(&sandbox);
    let definition = "{# Other. #}\n\n{# Shows\n   a row. #}\n{#- Twice. -#}\n{% macro m(a,\n  b='x') %}{% endmacro %}";
    for (template, expected) in [
        (
            "{{ ro^ws | length }}",
            "    a list of 2 records: {code, name}\n\nFrom `rows.csv`, line 1",
        ),
        ("{{ rows[0].co^de }}", "`code: u8?`\n\n    2\n\nFrom `rows.csv`, line 2"),
        ("{% for r in rows if false %}{{ r.co^de }}{% endfor %}", "`code: u8?`"),
        (
            &format!("{definition}{{{{ ^m(1) }}}}"),
            "The macro `m(a, b='x')` in `t.jinja`\n\nShows\na row.\nTwice.",
        ),
    ] {
        assert_eq!(
            editor.request_at_caret("hover", "t.jinja", template)["contents"]["value"],
            expected
        );
    }
}

#[test]
fn completion_knows_the_open_block_and_the_parts_of_a_schema() {
    let sandbox = project(&[("shop.toml", "[[shops]]\nstock = [{ item = 1 }]\n")], "");
    let mut editor = LspClient::start(&sandbox);
    let template = "{% for r in rows %}{% if r %}{% set a = 1 %}{% endif %}{% end^ %}";
    let first = editor.request_at_caret("completion", "t.jinja", template)[0].take();
    assert_eq!((&first["label"], &first["preselect"]), (&json!("endfor"), &json!(true)));
    for (rest, expected) in [
        ("[schema.^", "rows shops \"shops.stock\""),
        ("[schema.\"shops.^", "rows shops shops.stock"),
        ("[schema.rows]\nfields.^", "code name"),
        ("[schema.'shops.stock']\nkey = ['^", "item"),
        (
            "[schema.rows.fields]\ncode = { references = '^",
            "rows rows.code rows.name shops shops.stock shops.stock.item",
        ),
        ("[groups.g]\ninline.g = ''\ndata = 'other.csv'\nschema.other.fields.^", "name"),
    ] {
        let manifest = format!("data = ['rows.csv', 'shop.toml']\n{rest}");
        assert_eq!(editor.completion_labels("mist.toml", &manifest).join(" "), expected, "{rest}");
    }
    assert!(
        editor
            .completion_labels("mist.toml", "schema.rows.fields.a = '[u^")
            .contains(&"u16".to_owned())
    );
}

#[test]
fn an_unknown_filter_or_test_is_shown_where_no_run_comes() {
    let manifest = format!("prelude = 'p.jinja'\n{MANIFEST}");
    let included = "{{ 1 is od }}{{ 1 | own }}{% if 'new' is filter %}{{ 1 | new }}{% endif %}";
    let files = [
        ("mist.toml", &*manifest),
        ("p.jinja", "{% macro own(a) %}{% endmacro %}"),
        ("a.jinja", included),
    ];
    let sandbox = project(&files, "");
    let mut editor = LspClient::start(&sandbox);
    editor.set_buffer(
        "t.jinja",
        "{% if false %}{{ rows | lenght }}{% include 'a.jinja' %}{% endif %}{{ 1 | nope }}",
    );
    let messages = |found: Vec<Value>| {
        Value::from_iter(found.iter().map(|one| json!([one["severity"], one["message"]])))
    };
    assert_eq!(
        messages(editor.diagnostics("t.jinja", 2)),
        json!([
            [
                1,
                "unknown filter `nope`\nhelp: the manual's Jinja reference lists the filters, and a \
                 macro of the `prelude` can add one"
            ],
            [2, "unknown filter `lenght`\nhelp: did you mean `length`?"]
        ])
    );
    assert_eq!(
        messages(editor.diagnostics("a.jinja", 1)),
        json!([[2, "unknown test `od`\nhelp: did you mean `odd`?"]])
    );
}
