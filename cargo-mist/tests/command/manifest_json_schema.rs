//! `docs/mist.schema.json` must accept and reject the same manifests as mist does.

use crate::support::{Sandbox, repository};
use serde_json::{Value, json};

pub(crate) fn schema() -> Value {
    serde_json::from_str(
        &std::fs::read_to_string(repository().join("docs/mist.schema.json")).unwrap(),
    )
    .unwrap()
}

/// Returns the names that mist accepts where `manifest` has an unknown one. The error's help lists
/// them all if none is similar.
fn known_names(manifest: &str) -> Vec<String> {
    let run =
        Sandbox::with(&[("mist.toml", manifest)]).mist(&["list", "--message-format=json"]).exits(1);
    let help = run
        .json()
        .into_iter()
        .find_map(|message| message["help"].as_str().map(str::to_owned))
        .unwrap();
    let mut names: Vec<String> = help.split('`').skip(1).step_by(2).map(str::to_owned).collect();
    names.sort();
    names
}

#[test]
fn the_schema_has_the_keys_and_choices_that_mist_accepts() {
    let schema = schema();
    for (pointer, manifest) in [
        ("/properties", "zzzzzz = 1"),
        ("/properties/limits/properties", "limits.zzzzzz = 1"),
        ("/definitions/group/properties", "groups.g.zzzzzz = 1"),
        ("/definitions/fetch/properties", "fetch.f.zzzzzz = 1"),
        ("/definitions/data-table/properties", "groups.g.data = [{ zzzzzz = 1 }]"),
        (
            "/definitions/data-table/properties/format/enum",
            "groups.g.data = [{ format = 'zzzzzz' }]",
        ),
        ("/definitions/group/properties/language/enum", "groups.g.language = 'zzzzzz'"),
        ("/definitions/group/properties/undefined/enum", "groups.g.undefined = 'zzzzzz'"),
        ("/definitions/group/properties/line-endings/enum", "groups.g.line-endings = 'zzzzzz'"),
    ] {
        let mut names: Vec<&str> = match schema.pointer(pointer).unwrap() {
            Value::Object(properties) => properties.keys().map(String::as_str).collect(),
            choices => {
                choices.as_array().unwrap().iter().map(|choice| choice.as_str().unwrap()).collect()
            }
        };
        names.sort();
        assert_eq!(names, known_names(manifest), "{pointer}");
    }
}

/// Whether `value` is valid by `schema`. Only the keywords that the schema uses for a group's keys
/// are supported.
fn allows(root: &Value, schema: &Value, value: &Value) -> bool {
    let items = value.as_array().map_or(&[][..], Vec::as_slice);
    schema.as_object().unwrap().iter().all(|(keyword, rule)| match keyword.as_str() {
        "$ref" => allows(root, root.pointer(&rule.as_str().unwrap()[1..]).unwrap(), value),
        "anyOf" => rule.as_array().unwrap().iter().any(|choice| allows(root, choice, value)),
        "enum" => rule.as_array().unwrap().contains(value),
        "type" => match rule.as_str().unwrap() {
            "string" => value.is_string(),
            "boolean" => value.is_boolean(),
            "integer" => value.is_i64(),
            "array" => value.is_array(),
            _ => value.is_object(),
        },
        "items" => items.iter().all(|item| allows(root, rule, item)),
        "minItems" => items.len() as u64 >= rule.as_u64().unwrap(),
        "maxItems" => items.len() as u64 <= rule.as_u64().unwrap(),
        "minimum" => value.as_i64() >= rule.as_i64(),
        "description"
        | "x-languages"
        | "default"
        | "properties"
        | "additionalProperties"
        | "required" => true,
        other => panic!("the test does not know `{other}`"),
    })
}

#[test]
fn the_schema_has_the_types_that_mist_accepts() {
    let schema = schema();
    let samples = [
        json!("utf-8"),
        json!(true),
        json!(3),
        json!(0),
        json!(["a"]),
        json!(["a", "b"]),
        json!([1]),
    ];
    for (key, rule) in schema.pointer("/definitions/group/properties").unwrap().as_object().unwrap()
    {
        let groups =
            samples.iter().enumerate().map(|(n, sample)| format!("groups.g{n}.{key} = {sample}\n"));
        let sandbox = Sandbox::with(&[("mist.toml", &groups.collect::<String>())]);
        let messages = sandbox.mist(&["list", "--message-format=json"]).json();
        for (line, sample) in (1..).zip(&samples) {
            let is_type_error = |text: &str| {
                text.starts_with(&format!("`{key}` must be"))
                    || text.starts_with(&format!("`{key}` cannot be"))
            };
            let refused = messages.iter().any(|m| {
                m["location"]["line"] == line && is_type_error(m["message"].as_str().unwrap())
            });
            assert_eq!(allows(&schema, rule, sample), !refused, "{key} = {sample}");
        }
    }
}
