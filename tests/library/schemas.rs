//! The manifest's `[schema]`. The whole messages are in tests/diagnostics, and small projects in
//! tests/conformance/schema.cases.

#![cfg(all(feature = "jinja", feature = "yaml", feature = "xml"))]

use crate::support::{Sandbox, jinja, text};
use mist_build::{Diagnostic, Error};
use serde_json::json;

/// Returns the location and message of each diagnostic.
fn summaries(diagnostics: &[Diagnostic]) -> Vec<String> {
    let summary = |diagnostic: &Diagnostic| match diagnostic.location() {
        Some(at) => {
            format!("{}:{}:{}: {}", at.path(), at.line(), at.column(), diagnostic.message())
        }
        None => diagnostic.message().to_owned(),
    };
    diagnostics.iter().map(summary).collect()
}

/// Generates `template` with the data file `name` and the TOML `schemas`, from line 2 on.
fn generate(name: &str, data: &str, schemas: &str, template: &str) -> Result<String, Vec<String>> {
    let manifest = format!("data = '{name}'\n{schemas}\n[groups.g]\ntemplates = 'o.jinja'");
    let sandbox = Sandbox::with(&[("mist.toml", &manifest), (name, data), ("o.jinja", template)]);
    let report = sandbox.generate().map_err(|error: Error| summaries(error.diagnostics()))?;
    assert_eq!(summaries(report.warnings()), [""; 0]);
    Ok(sandbox.read("out/o"))
}

/// Converts the YAML `value` by the rules `field`, and returns it as Rust or else the only error.
fn convert(field: &str, value: &str) -> String {
    let schema = format!("schema.d.fields.v = {field}");
    generate("d.yaml", &format!("- v: {value}"), &schema, "{{ d[0].v | rust }}").unwrap_or_else(
        |errors| {
            assert_eq!(errors.len(), 1, "{errors:?}");
            errors[0].split_once(": ").unwrap().1.to_owned()
        },
    )
}

#[test]
fn each_integer_type_takes_exactly_its_range() {
    for bits in [8, 16, 32, 64, 128] {
        let (min, max) = (i128::MIN >> (128 - bits), u128::MAX >> (128 - bits));
        let above = |n: u128| n.checked_add(1).map_or(format!("{n}0"), |n| n.to_string());
        for (name, inside, outside) in [
            ("u", ["0".to_owned(), max.to_string()], ["-1".to_owned(), above(max)]),
            (
                "i",
                [min.to_string(), (max / 2).to_string()],
                [format!("-{}", above(min.unsigned_abs())), above(max / 2)],
            ),
        ] {
            let field = format!("'{name}{bits}'");
            for value in &inside {
                assert_eq!(convert(&field, &format!("'{value}'")), *value);
            }
            for value in outside {
                let expected =
                    format!("`v` must be from {} to {}, but is `{value}`", inside[0], inside[1]);
                assert_eq!(convert(&field, &value), expected);
            }
        }
    }
}

#[test]
fn values_are_converted_exactly() {
    for (field, value, expected) in [
        ("'u64'", "18446744073709551615.0", "18446744073709551615"),
        ("'u16'", "1.5e3", "1500"),
        ("'u8'", "1200e-2", "12"),
        ("'u8'", "-0.0", "0"),
        ("'u8'", "+007", "7"),
        ("'i8'", "' -0x10 '", "-16"),
        ("'u8'", "7.0000000000000000001", "`v` must be an integer, but is `7.0000000000000000001`"),
        ("'u8'", "1e-99999999999", "`v` must be an integer, but is `1e-99999999999`"),
        ("'u8'", "1e99999999999", "`v` must be from 0 to 255, but is `1e99999999999`"),
        ("'u8'", "true", "`v` must be an integer, but is `true`"),
        ("'u8'", "' '", "`v` is empty, but needs a value"),
        ("'f64'", "'1_000'", "1000.0"),
        ("'f32'", "1e39", "`v` must be from -3.4e38 to 3.4e38, but is `1e39`"),
        ("'f64'", "inf", "`v` must be a number, but is `inf`"),
        ("'bool'", "1", "true"),
        ("'bool'", "2", "`v` must be true or false, but is `2`"),
        ("'string'", "0x1F", "\"0x1F\""),
        ("'string'", "TRUE", "\"TRUE\""),
        ("'string'", "' '", "\" \""),
        ("'char'", "é", "\"é\""),
        ("'[[u8]]'", "[['1'], [2.0]]", "[[1], [2]]"),
        ("'[u8]'", "[1, null]", "an item of `v` is empty, but needs a value"),
        ("{ separator = ' ' }", "a  b", "[\"a\", \"b\"]"),
        ("{ type = '[u8]', separator = ',' }", "4", "[4]"),
        ("{ type = '[u8]', separator = ',', default = '1, 2' }", "''", "[1, 2]"),
        ("{ type = 'string', default = '' }", "null", "\"\""),
        ("{ type = 'f64', one-of = [0.5, 2] }", "'2.00'", "2.0"),
        ("{ pattern = 'a|ab' }", "ab", "\"ab\""),
        ("{ pattern = '(?x) a b # both' }", "ab", "\"ab\""),
        ("{ pattern = 'a|b' }", "ab", "`v` must match the pattern `a|b`, but is `ab`"),
        (
            "{ max = 9007199254740992 }",
            "9007199254740993",
            "`v` must be at most 9007199254740992, but is `9007199254740993`",
        ),
    ] {
        assert_eq!(convert(field, value), expected, "{value} as {field}");
    }
}

#[test]
fn checks_see_the_record_those_around_it_and_the_prelude() {
    let data = "most: 9\nshops:\n- {size: '5', stock: [{n: '5'}, {n: '6'}, {n: x}]}";
    let sandbox = Sandbox::with(&[
        ("d.yaml", data),
        ("p.jinja", "{% macro twice(n) %}{% return 2 * n %}{% endmacro %}"),
        (
            "mist.toml",
            "data = 'd.yaml'\nprelude = 'p.jinja'\n[schema.'shops.stock']\nfields.n = 'u8'\n\
             checks = ['this.n <= size', 'twice(n) > most']\n[schema.shops]\nfields.size = 'u8'\n\
             checks = 'stock | sum(attribute=\"n\") == 0'",
        ),
    ]);
    assert_eq!(
        summaries(sandbox.generate().unwrap_err().diagnostics()),
        [
            "d.yaml:3:47: `n` must be an integer, but is `x`",
            "d.yaml:3:33: this record fails the check `this.n <= size`"
        ]
    );
}

#[test]
fn a_check_goes_on_after_a_record_that_it_cannot_be_evaluated_for() {
    let schema = "[schema.d]\nfields.n = 'u8'\nchecks = '10 // n > 1'";
    let errors = generate("d.csv", "n\n0\n9\n", schema, "").unwrap_err();
    assert!(errors[0].starts_with("d.csv:3:1: this record fails"), "{errors:?}");
    assert!(errors[1].starts_with("mist.toml:4:"), "{errors:?}");
}

#[test]
fn tables_may_refer_to_each_other_and_to_themselves() {
    let data = "a: [{id: '0x1', up: 2, b: x}, {id: 2, up: 1, b: x}]\nb: [{id: x, a: 1}]";
    let schemas = "schema.b.fields.a.references = 'a.id'\n[schema.a.fields]\nid = 'u8'\n\
                   up.references = 'a.id'\nb.references = 'b.id'";
    assert_eq!(generate("d.yaml", data, schemas, "{{ a[0].id }}").unwrap(), "1");
}

#[test]
fn a_path_may_lack_an_optional_step() {
    let nested = "schema.'d.parts'.key = 'n'";
    let errors = generate("d.yaml", "- {a: 1}", nested, "").unwrap_err();
    assert_eq!(errors, ["mist.toml:2:8: no record of `d` has `parts`"]);
    let optional = format!("{nested}\nschema.d.fields.parts = '[table]?'");
    assert_eq!(generate("d.yaml", "- {a: 1}", &optional, "").unwrap(), "");
}

#[test]
fn a_default_is_not_a_repeated_value() {
    let schema = "schema.d.fields.n = { type = 'u8', default = 0, unique = true }";
    let template = "{{ d | map(attribute='n') | join }}";
    assert_eq!(generate("d.csv", "a,n\nx,\ny,\nz,0\n", schema, template).unwrap(), "000");
    assert_eq!(generate("d.csv", "a\nx\ny\n", schema, template).unwrap(), "00");
}

#[test]
fn xml_is_converted_in_every_list_of_children() {
    let xml = "<a><b><c n='1'/><d/></b><b><c n='2'/></b></a>";
    let template = "{{ a.children[1].children[0].attr.n * 2 }} {{ a.children[0].c[0].attr.n * 2 }}";
    let schema = "schema.'a.b.c.attr'.fields.n = { type = 'u8', unique = true }";
    assert_eq!(generate("a.xml", xml, schema, template).unwrap(), "4 2");
}

#[test]
fn groups_share_the_top_level_result_unless_they_change_its_data() {
    let group = |name: &str, keys: &str| {
        format!("[groups.{name}]\ntemplates = 't.jinja'\noutput = '{name}'\n{keys}\n")
    };
    let manifest =
        "data = 'd.csv'\nvalues.most = 9\n[schema.d]\nfields.n = 'u8'\nchecks = 'n <= most'\n"
            .to_owned()
            + &group("plain", "")
            + &group("other", "values.other = 1")
            + &group("more", "values.d = [{ n = '3' }]")
            + &group("float", "schema.d.fields.n = 'f32'");
    let sandbox = Sandbox::with(&[
        ("mist.toml", &manifest),
        ("d.csv", "n\n1\n2\n"),
        ("t.jinja", "{{ d | sum(attribute='n') }}"),
    ]);
    sandbox.generate().unwrap();
    let outputs =
        ["plain", "other", "more", "float"].map(|name| sandbox.read(&format!("out/{name}")));
    assert_eq!(outputs, ["3", "3", "6", "3.0"]);

    sandbox.write("mist.toml", manifest + &group("strict", "values.most = 1"));
    sandbox.write("d.csv", "n\nx\n2\n");
    assert_eq!(
        summaries(sandbox.generate().unwrap_err().diagnostics()),
        [
            "d.csv:2:1: `n` must be an integer, but is `x`",
            "d.csv:2:1: `n` must be a number, but is `x`",
            "d.csv:3:1: this record fails the check `n <= most`"
        ]
    );
}

#[test]
fn a_group_without_the_schema_sees_the_file_unconverted() {
    let manifest = "[groups.a]\ndata = 'd.csv'\ntemplates = 't.jinja'\noutput = 'a'\n\
                    schema.d.fields.n = 'u8'\n\
                    [groups.b]\ndata = 'd.csv'\ntemplates = 't.jinja'\noutput = 'b'";
    let files = [("mist.toml", manifest), ("d.csv", "n\n07\n"), ("t.jinja", "{{ d[0].n | rust }}")];
    let sandbox = Sandbox::with(&files);
    sandbox.generate().unwrap();
    assert_eq!([sandbox.read("out/a"), sandbox.read("out/b")], ["7", "\"07\""]);
}

#[test]
fn a_file_that_cannot_be_read_is_the_only_error() {
    let errors = generate("d.json", "[{", "schema.d.key = 'n'", "").unwrap_err();
    assert!(matches!(&errors[..], [error] if error.starts_with("d.json:1:")), "{errors:?}");
}

#[test]
fn split_items_count_against_the_memory_limit() {
    let schema = "limits.memory-bytes = 500_000\nschema.d.fields.n.separator = '|'";
    let errors =
        generate("d.csv", &format!("a,n\nx,{}\n", "1|".repeat(10_000)), schema, "").unwrap_err();
    assert!(matches!(&errors[..], [error] if error.contains("`memory-bytes`")), "{errors:?}");
}

#[test]
fn a_renderer_takes_a_schema_as_a_setting() {
    let renderer = |rows| {
        jinja("{{ rows[0].n * 8 }}")
            .setting("schema", &json!({"rows": {"key": "n", "fields": {"n": "u8"}}}))
            .value("rows", &rows)
    };
    assert_eq!(text(&renderer(json!([{"n": "4"}]))), "32");
    let error =
        renderer(json!([{"n": "x"}, {"n": "x"}, {"n": 1}, {"n": "1"}])).render("main").unwrap_err();
    assert_eq!(
        summaries(error.diagnostics()),
        [
            "`n` must be an integer, but is `x` (record 1 of `rows`)",
            "`n` must be an integer, but is `x` (record 2 of `rows`)",
            "two records have the same `n`: `1` (record 4 of `rows`)"
        ]
    );
}

#[test]
fn the_help_names_spaces_around_a_value() {
    let rules = [
        json!({"one-of": ["tool"]}),
        json!({"pattern": "[a-z]+"}),
        json!({"references": "rows.name"}),
    ];
    for rule in rules {
        let renderer = jinja("")
            .data("rows.csv", "name,kind\ntool,tool\nsaw,tool \n")
            .setting("schema", &json!({"rows": {"fields": {"kind": rule}}}));
        let error = renderer.render("main").unwrap_err();
        let help = error.diagnostics()[0].help().unwrap();
        assert!(help.starts_with("did you mean `tool`? Remove the spaces around it"), "{help}");
    }
}
