//! The server beside a real rust-analyzer.

use super::check_on_save::{LIBRARY, ROWS, start, status_crate};
use super::client::LspClient;
use serde_json::{Value, json};
use std::time::Duration;

/// Waits until rust-analyzer completes `Status::` with `variant`. The deadline only turns a hang
/// into a failure.
fn wait_for_variant(rust_analyzer: &mut LspClient, variant: &str) {
    let document = json!({"uri": rust_analyzer.uri("src/lib.rs")});
    let params = json!({"textDocument": document, "position": {"line": 1, "character": 25}});
    let mut response = Value::Null;
    for _ in 0..1200 {
        response = rust_analyzer.response("textDocument/completion", params.clone());
        let mut items = response["result"]["items"].as_array().into_iter().flatten();
        if items.any(|item| item["filterText"] == variant) {
            return;
        }
        std::thread::sleep(Duration::from_millis(250));
    }
    panic!("rust-analyzer never offered `{variant}`: {response}");
}

#[test]
#[ignore = "it needs rust-analyzer and Rust's sources; .ci/run installs them"]
fn a_saved_row_becomes_a_variant_that_rust_analyzer_completes() {
    let sandbox = status_crate("analyzed");
    let program = std::env::var("RUST_ANALYZER").unwrap_or("rust-analyzer".to_owned());
    // With its own check off, only mist's can run the build script again.
    let options = json!({"checkOnSave": false, "cachePriming": {"enable": false}, "procMacro": {"enable": false}});
    let params = json!({"capabilities": {}, "initializationOptions": options});
    let mut command = sandbox.build_command(&program, &[]);
    // rust-analyzer cannot expand `include!` until it has resolved the dependencies of `std`.
    command.env_remove("CARGO_NET_OFFLINE");
    let mut rust_analyzer = LspClient::spawn(&sandbox, &mut command, params);
    rust_analyzer.set_buffer("src/lib.rs", &format!("{LIBRARY}fn f() {{ let _ = Status::; }}\n"));
    wait_for_variant(&mut rust_analyzer, "NotFound");

    let mut editor = start(&sandbox, json!({"trusted": true}), None);
    editor.save("status.csv", &format!("{ROWS}418,Teapot\n"));
    wait_for_variant(&mut rust_analyzer, "Teapot");
    editor.quit();
}
