//! The custom requests with which an editor shows a live preview of an output.

use super::client::LspClient;
use crate::build_record;
use crate::support::Sandbox;
use serde_json::json;

const TEMPLATE: &str = "{% for row in rows %}\n{{ row.name }} = {{ row.code }};\n{% endfor %}\n";

fn open(editor: &mut LspClient, file: &str) {
    let mut output = editor
        .request("mist/outputs", json!({"textDocument": {"uri": editor.uri(file)}}))["outputs"][0]
        .take();
    output["id"] = "p".into();
    editor.request("mist/openPreview", output);
}

#[test]
fn the_preview_follows_the_buffers_and_maps_positions_both_ways() {
    let manifest = "[groups.g]\ntemplates = 'o.rs.jinja'\ndata = 'rows.csv'";
    let sandbox = Sandbox::with(&[
        ("mist.toml", manifest),
        ("o.rs.jinja", TEMPLATE),
        ("rows.csv", "name,code\né😀,1\n"),
    ]);
    let mut editor = LspClient::start(&sandbox);
    open(&mut editor, "rows.csv");
    assert_eq!(editor.preview(|_| true)["text"], "é😀 = 1;\n");
    editor.set_buffer("rows.csv", "name,code\né😀,1\nb,2\n");
    editor.preview(|update| update["text"] == "é😀 = 1;\nb = 2;\n");

    for (file, line, character, expected) in
        [("rows.csv", 2, 0, [[1, 0], [1, 4]]), ("o.rs.jinja", 1, 20, [[0, 6], [1, 4]])]
    {
        let params = json!({"id": "p", "textDocument": {"uri": editor.uri(file)}, "position": {"line": line, "character": character}});
        let ranges = editor.request("mist/previewRanges", params);
        let starts: Vec<_> = ranges
            .as_array()
            .unwrap()
            .iter()
            .map(|range| json!([range["start"]["line"], range["start"]["character"]]))
            .collect();
        assert_eq!(json!(starts), json!(expected), "{file}");
    }
    let sources = editor.request(
        "mist/previewSources",
        json!({"id": "p", "position": {"line": 1, "character": 4}}),
    );
    assert_eq!(
        editor.format_locations(&json!([sources["template"], sources["data"]])),
        ["o.rs.jinja:1:17", "rows.csv:2:2"]
    );

    editor.set_buffer("o.rs.jinja", "{{ typo }}");
    let update = editor.preview(|update| update["error"].is_string());
    assert!(
        update["text"].is_null()
            && update["error"].as_str().unwrap().starts_with("o.rs.jinja:1:4: ")
    );
    assert_eq!(sandbox.file_names(""), ["mist.toml", "o.rs.jinja", "rows.csv"]);
}

#[test]
fn a_command_needs_trust_and_runs_only_for_its_inputs() {
    let manifest = "[groups.g]\ntemplates = 'o.jinja'\ndata = [{ command = ['sh', 'run'], as = 'n', format = 'text', inputs = 'run' }]";
    let sandbox = Sandbox::with(&[
        ("mist.toml", manifest),
        ("o.jinja", "{{ n }}"),
        ("run", "echo x >> runs; echo one"),
    ]);
    let mut editor =
        LspClient::with(&sandbox, json!({"initializationOptions": {"runPython": true}}));
    let response =
        editor.request("mist/outputs", json!({"textDocument": {"uri": editor.uri("o.jinja")}}));
    editor.request_at("hover", "o.jinja", [0, 3]);
    assert!(
        response["reasons"][0].as_str().unwrap().contains("trusted")
            && !sandbox.path("runs").exists()
    );

    let mut editor = LspClient::with(&sandbox, json!({"initializationOptions": {"trusted": true}}));
    open(&mut editor, "o.jinja");
    editor.preview(|update| update["text"] == "one\n");
    let runs = sandbox.read("runs");
    editor.set_buffer("o.jinja", "{{ n }}!");
    editor.preview(|update| update["text"] == "one\n!");
    assert_eq!(sandbox.read("runs"), runs);
    sandbox.write("run", "echo two");
    editor.preview(|update| update["text"] == "two\n!");
}

#[test]
fn a_build_only_group_is_previewed_from_the_record_of_its_build() {
    let sandbox = build_record::package("edited");
    let record = build_record::build(&sandbox).remove(0);
    let copy = format!("target/debug/build/edited/out/{}", record.file_name().unwrap().display());
    sandbox.write(&copy, std::fs::read(record).unwrap());
    let mut editor = LspClient::start(&sandbox);
    open(&mut editor, "n.rs.jinja");
    editor.set_buffer("n.rs.jinja", "{{ base[0] + size('AB') }}");
    editor.preview(|update| update["text"] == "9");

    editor.set_buffer("n.rs.jinja", "{{ size('other') }}");
    let message = editor.diagnostics("n.rs.jinja", 1)[0]["message"].to_string();
    assert!(message.contains("run `cargo check`"), "{message}");
    let labels = editor.completion_labels("n.rs.jinja", "{{ ba^ }}");
    assert!(labels.contains(&"base".to_owned()), "{labels:?}");
}
