//! The formats for plain text, JSON dialects, YAML and lists of files.

#![cfg(feature = "jinja")]

use crate::support::{Sandbox, data_entry, error, last_diagnostic, loaded_json};
use serde_json::json;

#[test]
fn plain_text_is_whole_or_in_lines() {
    let text = "title\n a # b\n\n#c\nd";
    assert_eq!(loaded_json(&data_entry("w", text, json!({"format": "text"}))), text);
    let keys = json!({"format": "lines", "skip": 1, "comment": "#", "trailing-comments": true});
    assert_eq!(loaded_json(&data_entry("w", text, keys)), json!(["a", "d"]));
}

#[test]
fn json_has_two_dialects_which_its_errors_name() {
    let commented = "// a\n{\"u\": \"//\", /* b */ \"l\": [1,],}";
    assert_eq!(
        loaded_json(&data_entry("d.jsonc", commented, json!({}))),
        json!({"u": "//", "l": [1]})
    );
    assert_eq!(
        error(&data_entry("d.jsonc", "[,]", json!({}))),
        "d.jsonc:1:2: expected a value, found `,`"
    );
    assert!(last_diagnostic(&data_entry("d.json", commented, json!({}))).contains("jsonc"));
    assert_eq!(loaded_json(&data_entry("d.jsonl", "1\n \n{}", json!({}))), json!([1, {}]));
    assert!(error(&data_entry("d.jsonl", "1\n[\n]", json!({}))).starts_with("d.jsonl:2:2:"));
    assert!(last_diagnostic(&data_entry("d.json", "{}\n{}", json!({}))).contains("jsonl"));
}

#[test]
fn a_no_break_space_is_named() {
    for (name, text) in [("d.json", "[1,\u{a0}2]"), ("d.toml", "a =\u{a0}2")] {
        let message = last_diagnostic(&data_entry(name, text, json!({})));
        assert!(
            message.starts_with(&format!("{name}:1:4")) && message.contains("no-break space"),
            "{message}"
        );
    }
}

#[cfg(feature = "yaml")]
#[test]
fn yaml_loads_as_people_write_it() {
    let text = "a:\n  - b: [\n  'x]',  # ]\n  y\n  ]\n    c: |\n      [\n      z\n    d: \"p\n  q\"\ne: !Ref 7\n";
    let expected = json!({"a": [{"b": ["x]", "y"], "c": "[\nz\n", "d": "p q"}], "e": 7});
    assert_eq!(loaded_json(&data_entry("d.yaml", text, json!({}))), expected);
    assert!(
        error(&data_entry("d.yaml", "a: {\nb: 1, b: 2\n}", json!({}))).starts_with("d.yaml:2:7:")
    );
    let stream = "1\n---\n---\n[2]";
    assert_eq!(
        loaded_json(&data_entry("d", stream, json!({"format": "yaml-stream"}))),
        json!([1, [2]])
    );
    assert!(last_diagnostic(&data_entry("d.yaml", stream, json!({}))).contains("yaml-stream"));
    assert!(
        last_diagnostic(&data_entry("d.yaml", "a:\n\u{a0}b: 1", json!({})))
            .contains("no-break space")
    );
}

#[test]
fn files_are_listed_and_read_on_request() {
    let manifest = "[groups.g]\ntemplates = 'o.j2'\ndata = [{ path = 'c/**/*', as = 'all', format = 'files' }, \
        { path = 'c/*/*.txt', as = 'rows', format = 'files', content = 'csv', columns = 'n' }, \
        { path = 'none/*', as = 'nothing', format = 'files' }]";
    let template = "{{ all[0].values() | join(' ') }}|{{ all[1].path }}|{{ rows[0].content[0].n }}|{{ nothing | length }}";
    let sandbox =
        Sandbox::with(&[("mist.toml", manifest), ("o.j2", template), ("c/a/b.c.txt", "x")]);
    sandbox.write("c/icon", [0xff, 0, 0xfe]);
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/o"), "c/a/b.c.txt a b.c.txt b.c txt|c/icon|x|0");
    let in_memory = data_entry("c/one", "", json!({"format": "files"}))
        .input("e/two", "")
        .setting("data", &[json!({"path": "e/*", "as": "d", "format": "files"})]);
    assert_eq!(loaded_json(&in_memory)[1]["path"], "e/two");
}

#[cfg(feature = "encodings")]
#[test]
fn groups_that_read_one_file_with_different_keys_get_different_values() {
    let group = |name: &str, keys: &str| {
        format!(
            "[groups.{name}]\ninline.{name} = '<$d : join()$>'\noutput = '{name}'\n\
             data = [{{ path = 'd', format = 'lines', {keys} }}]\n"
        )
    };
    let manifest = group("western", "encoding = 'windows-1252'")
        + &group("cyrillic", "encoding = 'windows-1251'")
        + &group("untrimmed", "encoding = 'windows-1251', trim = false");
    let sandbox = Sandbox::with(&[("mist.toml", &manifest)]);
    sandbox.write("d", b" \xe4");
    sandbox.generate().unwrap();
    let outputs = ["out/western", "out/cyrillic", "out/untrimmed"].map(|name| sandbox.read(name));
    assert_eq!(outputs, ["ä", "д", " д"]);
}
