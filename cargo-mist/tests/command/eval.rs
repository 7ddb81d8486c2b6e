//! `cargo mist eval`

use crate::support::Sandbox;
use serde_json::{Value, json};

const WARES: (&str, &str) = ("wares.csv", "name,cost\nsaw,8\nrope,3\n");
const TWO_GROUPS: &str = r#"
data = "wares.csv"
prelude = "prelude.jinja"
values.place = "top"
let.total = "wares | sum(attribute='cost')"
schema.wares.fields.cost = "u8"

[groups.a]
templates = "missing.jinja"
values.place = "a"
let.double = "total | twice"

[groups.b]
inline.b = "b"
build-only = true
"#;

fn two_groups() -> Sandbox {
    let prelude = "{% macro twice(n) %}{% return 2 * n %}{% endmacro %}";
    Sandbox::with(&[("mist.toml", TWO_GROUPS), ("prelude.jinja", prelude), WARES])
}

#[track_caller]
fn eval(sandbox: &Sandbox, arguments: &[&str]) -> Value {
    let run = sandbox.mist(&[&["eval"], arguments].concat()).exits(0).lacks("warning");
    serde_json::from_str(&run.stdout).unwrap()
}

#[test]
fn an_expression_sees_schemas_let_and_the_prelude() {
    let sandbox = two_groups();
    let top_level = eval(&sandbox, &["[place, wares[0].cost | twice, total, double is defined]"]);
    assert_eq!(top_level, json!(["top", 16, 11, false]));
    // The group's template is missing, which does not matter to its data.
    assert_eq!(eval(&sandbox, &["--group", "a", "[place, double]"]), json!(["a", 22]));
    assert_eq!(eval(&sandbox, &["place", "-D", "place=here"]), "here");
    assert_eq!(sandbox.file_names(""), ["mist.toml", "prelude.jinja", "wares.csv"]);
}

#[test]
fn the_only_group_is_chosen_by_itself() {
    let manifest = "[groups.g]\nlanguage = 'jinja'\ninline.g = ''\ndata = 'wares.csv'\n\
                    undefined = 'allow'\nlet.note = 'nothing'";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), WARES]);
    assert_eq!(eval(&sandbox, &["[wares[1].name, note]"]), json!(["rope", null]));
}

#[test]
fn the_json_is_indented_readable_and_exact() {
    let data = "big: 123456789012345678901234567890123456789012\nodd: [007, .5, 1.]\n\
                type: Vec<&'a \"é\">\nempty: [[], {}]\n";
    let sandbox =
        Sandbox::with(&[("mist.toml", "data = { path = 'd.yaml', as = 'd' }"), ("d.yaml", data)]);
    let expected = r#"{
  "big": 123456789012345678901234567890123456789012,
  "odd": [
    7,
    0.5,
    1.0
  ],
  "type": "Vec<&'a \"é\">",
  "empty": [
    [],
    {}
  ]
}
"#;
    assert_eq!(sandbox.mist(&["eval", "d"]).exits(0).stdout, expected);
    assert_eq!(eval(&sandbox, &["'inf' | float"]), Value::Null);
    let messages = sandbox.mist(&["eval", "d", "--message-format", "json"]).exits(0).json();
    assert_eq!(messages[0], json!({"reason": "rendered", "text": expected}));
}

#[test]
fn features_reach_the_expression() {
    let package = "[package]\nname = 'p'\nedition = '2021'\n[features]\nfast = []\n[workspace]";
    let manifest = "[groups.g]\ninline.g = ''\nrequired-features = 'fast'";
    let sandbox =
        Sandbox::with(&[("Cargo.toml", package), ("src/lib.rs", ""), ("mist.toml", manifest)]);
    assert_eq!(
        eval(&sandbox, &["[package.name, cargo_features]", "-Ffast"]),
        json!(["p", ["fast"]])
    );
    sandbox.mist(&["eval", "1"]).exits(1).says("add `--features fast`");
}

#[test]
fn mistakes_are_reported_where_they_are() {
    let sandbox = two_groups();
    sandbox.mist(&["eval", "1 + waers"]).exits(1).says("<expression>:1:5").says("`wares`");
    sandbox.mist(&["eval", "wares["]).exits(1).says("<expression>:1:");
    sandbox.mist(&["eval", "double"]).exits(1).says("--group");
    sandbox.mist(&["eval", "1", "--group", "c"]).exits(1).says("there is no group `c`");
    sandbox.mist(&["eval", "1", "--group", "b"]).exits(1).says("build");
    sandbox.write("wares.csv", "name,cost\nsaw,lots\n");
    assert_eq!(sandbox.mist(&["eval", "1"]).exits(1).says("wares.csv:2:5").stdout, "");
}

#[test]
fn a_huge_value_meets_the_output_limit() {
    // Each element is reached both by its tag and by `children`, so the text doubles at each level.
    let xml = "<a>".repeat(60) + &"</a>".repeat(60);
    let manifest = "data = 'a.xml'\nlimits.output-bytes = 100_000";
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("a.xml", &xml)]);
    sandbox.mist(&["eval", "a"]).exits(1).says("`output-bytes` limit");
}
