//! Stale committed code, and generating it from the editor.

use super::check_on_save::{ENUM, ROWS, TEMPLATE, start};
use super::client::LspClient;
use crate::support::Sandbox;
use serde_json::{Value, json};

const MANIFEST: &str =
    "[groups.status]\ntemplates = 'status.rs.jinja'\ndata = 'status.csv'\nout-dir = 'src'\n";

fn generated_project(manifest: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[("mist.toml", manifest), (TEMPLATE, ENUM), ("status.csv", ROWS)]);
    sandbox.mist(&["generate"]).exits(0);
    sandbox
}

fn actions(editor: &mut LspClient, diagnostic: &Value, only: Value) -> Vec<Value> {
    let params = json!({
        "textDocument": {"uri": editor.uri("status.csv")},
        "range": diagnostic["range"],
        "context": {"diagnostics": [], "only": only},
    });
    editor.request("textDocument/codeAction", params).as_array().unwrap().clone()
}

#[test]
fn a_saved_change_shows_the_stale_file_and_the_quick_fix_generates_it() {
    let sandbox = generated_project(MANIFEST);
    let mut editor = start(&sandbox, json!({}), None);
    editor.save("status.csv", &format!("{ROWS}418,Teapot\n"));
    let stale = editor.diagnostics("status.csv", 1).remove(0);
    assert!(stale["message"].as_str().unwrap().contains("`src/status.rs` is stale"), "{stale}");
    assert_eq!(actions(&mut editor, &stale, json!(["source.organizeImports"])), [] as [Value; 0]);

    // What is not saved is not generated.
    editor.set_buffer(TEMPLATE, "unsaved");
    let command = actions(&mut editor, &stale, json!(["quickfix"])).remove(0)["command"].take();
    editor.request("workspace/executeCommand", command);
    assert!(sandbox.read("src/status.rs").contains("Teapot = 418"));
    editor.diagnostics("status.csv", 0);

    editor.save("status.csv", ROWS);
    editor.diagnostics("status.csv", 1);
    sandbox.mist(&["generate"]).exits(0);
    editor.diagnostics("status.csv", 0);
    editor.quit();
}

#[test]
fn the_check_follows_the_generation_on_save() {
    let sandbox = generated_project(MANIFEST);
    sandbox.write(
        "Cargo.toml",
        "[package]\nname = 'generated-on-save'\nedition = '2021'\n[workspace]",
    );
    sandbox.write("src/lib.rs", "pub mod status;\n");
    let mut editor = start(&sandbox, json!({"trusted": true, "generateOnSave": true}), None);
    editor.save("status.csv", &format!("{ROWS}410,ok\n"));
    assert_eq!(editor.diagnostics(TEMPLATE, 1)[0]["source"], "rustc");
    assert!(sandbox.read("src/status.rs").contains("Ok = 410"));
    editor.quit();
}

#[test]
fn a_hand_edit_is_kept_and_the_user_hears_where() {
    let sandbox = generated_project(MANIFEST);
    sandbox.write("src/status.rs", "// Mine.\n");
    let mut editor = start(&sandbox, json!({"trusted": true}), None);
    editor.request("workspace/executeCommand", json!({"command": "mist.generateCommitted"}));
    let shown = editor.wait_for("window/showMessage", |_| true)["message"].take();
    let copy = shown.as_str().unwrap().split("kept as `").nth(1).unwrap().trim_end_matches('`');
    assert_eq!(sandbox.read(copy), "// Mine.\n");
}

#[cfg(unix)]
#[test]
fn generating_in_an_untrusted_workspace_runs_no_program_and_stays_inside() {
    let formatted = "[groups.f]\ninline.f = 'a'\noutput = 'f'\nout-dir = 'src'\n\
                     formatter = ['sh', '-c', 'touch ran; tr a b']\n";
    let sandbox = generated_project(&format!("{MANIFEST}{formatted}"));
    // git would run this filter to tell whether the file was edited by hand.
    let filter =
        "git config filter.f.smudge 'touch ran; cat' && echo '* filter=f' > .gitattributes";
    sandbox
        .shell(&format!("git init -q && git add . && git commit -qm a && {filter}; rm ran"))
        .exits(0);
    sandbox.write("src/status.rs", "// Mine.\n");
    let mut editor = start(&sandbox, json!({"generateOnSave": true}), None);
    editor.save("status.csv", &format!("{ROWS}418,Teapot\n"));
    let stale = editor.diagnostics("status.csv", 1).remove(0);
    assert!(!stale["message"].as_str().unwrap().contains("more"), "{stale}");
    let generate = json!({"command": "mist.generateCommitted"});
    editor.request("workspace/executeCommand", generate.clone());
    assert!(sandbox.read("src/status.rs").contains("Teapot"));
    assert_eq!((sandbox.read("src/f"), sandbox.path("ran").exists()), ("b".to_owned(), false));

    let outside = Sandbox::with(&[]);
    editor.save("mist.toml", &MANIFEST.replace("'src'", &format!("{:?}", outside.path(""))));
    editor.request("workspace/executeCommand", generate);
    editor.wait_for("window/showMessage", |shown| shown.to_string().contains("only for a trusted"));
    assert_eq!(outside.file_names(""), [] as [&str; 0]);
}
