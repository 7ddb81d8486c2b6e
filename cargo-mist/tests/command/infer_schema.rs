//! `cargo mist schema`

use crate::support::Sandbox;
use fastrand::Rng;
use serde_json::{Value, json};

/// Appends what `cargo mist schema` prints to the manifest, asserts that the data passes it without
/// a warning, and returns it.
#[track_caller]
fn append_schemas(sandbox: &Sandbox, flags: &[&str]) -> String {
    let printed = sandbox.mist(&[&["schema"], flags].concat()).exits(0).lacks("warning").stdout;
    sandbox.write("mist.toml", sandbox.read("mist.toml") + &printed);
    let run = sandbox.mist(&["generate", "-q"]);
    assert!(run.status == 0 && run.stderr.is_empty(), "{printed}\n{}", run.stderr);
    printed.trim_start().to_owned()
}

/// Returns the schemas for one data file.
#[track_caller]
fn schemas_of(name: &str, content: &str) -> String {
    let manifest = format!("data = '{name}'");
    append_schemas(&Sandbox::with(&[("mist.toml", &manifest), (name, content)]), &[])
}

#[test]
fn each_column_gets_the_type_of_its_cells() {
    let rows = "id,zip,offset,address,weight,hidden,bit,note,unused,serial\n\
                1,007,-4,0x100000000,2,Yes,0,,,1000000000000000000000000000000000000000\n\
                2,120, 5 ,16,0.5,0,1,7 up,,1\n";
    let expected = r#"[schema.rows]
key = "id"
fields.id = "u32"
fields.zip = "string"
fields.offset = "i32"
fields.address = "u64"
fields.weight = "f64"
fields.hidden = "bool"
fields.bit = "u32"
fields.note = "string?"
fields.unused = "string?"
fields.serial = "string"
"#;
    assert_eq!(schemas_of("rows.csv", rows), expected);
}

#[test]
fn a_key_is_unique_after_conversion() {
    for cells in ["16,a\n0x10,b", "1,a\n1.0,b", "yes,a\ntrue,b", "a,a\n,b", "a,a\na,b"] {
        let printed = schemas_of("rows.csv", &format!("id,name\n{cells}\n"));
        assert!(!printed.contains("key"), "{cells}: {printed}");
    }
    assert!(schemas_of("rows.csv", "id,name\n007,a\n7,b\n").contains("key = \"id\""));
}

#[test]
fn nested_lists_and_tables_get_schemas_of_their_own() {
    let data = "\
version: 2.10
board: {clock: 16, pins: [[1, 2], []]}
types: {byte: {bits: 8}, word: {bits: 16, signed: no}}
shops:
- {name: a, zip: 007, stock: [{item: saw}, {item: rope}], either: 1, gaps: [1, ~]}
- {name: b, zip: 120, stock: [{item: saw}], either: [1], owner: {age: 30}}
";
    let expected = r#"[schema.board]
fields.clock = "u32"
fields.pins = "[[u32]]"

[schema."types.*"]
fields.bits = "u32"
fields.signed = "bool?"

[schema.shops]
key = "name"
fields.name = "string"
fields.zip = "string"
fields.stock = "[table]"
fields.either = "any"
fields.gaps = "[u32?]?"
fields.owner = "table?"

[schema."shops.stock"]
key = "item"
fields.item = "string"

[schema."shops.owner"]
fields.age = "u32"

# These values hold no records, so they have no schema:
# version: f64
"#;
    assert_eq!(schemas_of("d.yaml", data), expected);
}

#[test]
fn xml_is_described_by_its_tags() {
    let xml = r#"<chip>
        <reg name="a" size="4"><offset>0x04</offset><tags><n>x</n></tags><tags><n>y</n></tags></reg>
        <reg name="b"><offset>8</offset></reg>
    </chip>"#;
    let expected = r#"[schema.chip]
fields.reg = "[table]"

[schema."chip.reg"]
key = "attr.name"
fields.offset = "[table]"
fields.tags = "[table]?"

[schema."chip.reg.attr"]
fields.name = "string"
fields.size = "u32?"

[schema."chip.reg.offset"]
fields.text = "u32"

[schema."chip.reg.tags"]
key = "n.text"
fields.n = "[table]"

[schema."chip.reg.tags.n"]
fields.text = "string"
"#;
    assert_eq!(schemas_of("chip.xml", xml), expected);
}

#[test]
fn names_are_quoted_where_toml_needs_it() {
    let data = r#"{"price list": [{"no.": 1, "größe": 2, "say \"hi\"\n\u007f": "x"}]}"#;
    let expected = r#"[schema."price list"]
fields."no." = "u32"
fields."größe" = "u32"
fields."say \"hi\"\n\u007f" = "string"
"#;
    assert_eq!(schemas_of("d.json", data), expected);
}

#[test]
fn what_has_a_schema_is_left_alone() {
    let manifest = "data = 'd.yaml'\n[schema.a]\nalso = ['b']\nfields.n = 'u8'\n\
                    [schema.'types.*']\nfields.kind = { references = 'kinds.id' }";
    let data = "a: [{n: 1, sub: {m: 2}}]\nb: [{n: 2}]\ntypes: {x: {kind: '0x10'}}\n\
                kinds: [{id: '0x10', size: '0x10'}]";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("d.yaml", data)]);
    // As an integer, `id` would be 16, and the reference to `0x10` would fail.
    let expected = r#"[schema."a.sub"]
fields.m = "u32"

[schema.types]
fields.x = "table"

[schema.kinds]
key = "id"
fields.id = "string"
fields.size = "u32"
"#;
    assert_eq!(append_schemas(&sandbox, &[]), expected);
    assert_eq!(append_schemas(&sandbox, &[]), "");
}

fn with_groups() -> Sandbox {
    let manifest = "data = 'rows.csv'\n[groups.plain]\ninline.plain = ''\noutput = 'plain'\n\
                    [groups.'v1.0']\ninline.g = ''\nmain = 'g'\noutput = 'g'\n\
                    data = [{ path = 'more.csv', as = 'rows' }, 'own.csv']";
    Sandbox::with(&[
        ("mist.toml", manifest),
        ("rows.csv", "id\n1\n"),
        ("more.csv", "id,note\n-1,hi\n"),
        ("own.csv", "on\nyes\nyes\n"),
    ])
}

#[test]
fn a_top_level_schema_holds_for_the_records_that_groups_add() {
    let expected = r#"[schema.rows]
key = "id"
fields.id = "i32"
fields.note = "string?"

[groups."v1.0".schema.own]
fields.on = "bool"
"#;
    assert_eq!(append_schemas(&with_groups(), &[]), expected);
}

#[test]
fn a_chosen_group_gets_schemas_for_all_that_it_sees() {
    let sandbox = with_groups();
    let expected = "[groups.plain.schema.rows]\nkey = \"id\"\nfields.id = \"u32\"\n";
    assert_eq!(append_schemas(&sandbox, &["--group", "plain"]), expected);
    append_schemas(&sandbox, &[]);
    sandbox.mist(&["schema", "--group", "plian"]).exits(1).says("`plain`");
}

#[test]
fn the_package_gets_no_schema() {
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", "[package]\nname = 'p'\nedition = '2021'\n[workspace]"),
        ("src/lib.rs", ""),
        ("mist.toml", "[groups.g]\ninline.g = ''\nenv = ['PATH']"),
    ]);
    assert_eq!(sandbox.mist(&["schema"]).exits(0).says("no records").stdout, "");
}

#[test]
fn schemas_that_cannot_be_appended_get_a_warning() {
    let manifest = "groups.g = { inline.g = '', data = 'rows.csv' }";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("rows.csv", "id\n1\n")]);
    let run = sandbox.mist(&["schema"]).exits(0).says("warning").says("inline table");
    assert!(run.stdout.contains("[groups.g.schema.rows]"), "{}", run.stdout);
}

fn random_value(depth: u8, rng: &mut Rng) -> Value {
    let strings = ["", " ", "a", "no", "TRUE", "1", "007", "0x1F", "1.0", "-0.0", " 2 ", "1e999"];
    match rng.u8(..if depth == 0 { 5 } else { 14 }) {
        0 => rng.choice([json!(null), json!(true), json!(1.5), json!(u64::MAX)]).unwrap(),
        1 | 2 => json!(rng.i8(-1..3)),
        3 | 4 => json!(rng.choice(strings).unwrap()),
        5 | 6 => (0..rng.u8(..3)).map(|_| random_value(depth - 1, rng)).collect(),
        7..=10 => (0..rng.u8(..4)).map(|_| random_table(depth - 1, rng)).collect(),
        _ => random_table(depth - 1, rng),
    }
}

fn random_table(depth: u8, rng: &mut Rng) -> Value {
    let names = ["a", "a", "a", "b", "b", "c", "a.b", "c.d", "*", "", "key", "fields"];
    (0..rng.u8(..4)).map(|_| (rng.choice(names).unwrap(), random_value(depth, rng))).collect()
}

#[test]
fn random_data_passes_its_schemas() {
    for seed in 0..10 {
        let mut rng = Rng::with_seed(seed);
        let mut data =
            || -> Value { (0..40).map(|n| (format!("v{n}"), random_value(3, &mut rng))).collect() };
        let manifest =
            "data = 'top.json'\n[groups.g]\ninline.g = ''\noutput = 'o'\ndata = 'g.json'";
        let sandbox = Sandbox::with(&[
            ("mist.toml", manifest),
            ("top.json", &data().to_string()),
            ("g.json", &data().to_string()),
        ]);
        assert!(append_schemas(&sandbox, &[]).contains("fields."));
    }
}
