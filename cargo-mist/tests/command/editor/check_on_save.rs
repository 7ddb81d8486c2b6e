//! The check that follows a save, and the compiler's messages at the templates.

use super::client::LspClient;
use crate::support::{BINARY, Sandbox};
use serde_json::{Value, json};

pub(super) const TEMPLATE: &str = "status.rs.jinja";
pub(super) const ENUM: &str = "pub enum Status {\n{% for row in status %}\n    \
                               {{ row.reason | pascal }} = {{ row.code }},\n{% endfor %}\n}\n";
pub(super) const ROWS: &str = "code,reason\n404,Not Found\n200,OK\n";
pub(super) const LIBRARY: &str = "include!(concat!(env!(\"OUT_DIR\"), \"/status.rs\"));\n";

/// Creates a library whose build script generates an enum from a table.
pub(super) fn status_crate(name: &str) -> Sandbox {
    let manifest = "[groups.status]\ntemplates = 'status.rs.jinja'\ndata = 'status.csv'\n";
    let files =
        [("mist.toml", manifest), (TEMPLATE, ENUM), ("status.csv", ROWS), ("src/lib.rs", LIBRARY)];
    let sandbox = Sandbox::package(name, &["jinja"], &files);
    std::fs::remove_file(sandbox.path("src/main.rs")).unwrap();
    sandbox
}

/// Starts the server with the initialisation `options`, and with `cargo` in place of Cargo if given.
pub(super) fn start<'a>(
    sandbox: &'a Sandbox,
    mut options: Value,
    cargo: Option<&str>,
) -> LspClient<'a> {
    let mut command = sandbox.build_command(BINARY, &["lsp"]);
    command.envs(cargo.map(|cargo| ("CARGO", sandbox.path(cargo))));
    options["statusNotifications"] = true.into();
    let capabilities = json!({
        "window": {"workDoneProgress": true},
        "textDocument": {"codeAction": {"codeActionLiteralSupport": {}}},
    });
    let params = json!({"initializationOptions": options, "capabilities": capabilities});
    LspClient::spawn(sandbox, &mut command, params)
}

fn range(diagnostic: &Value) -> [u64; 3] {
    let range = &diagnostic["range"];
    [&range["start"]["line"], &range["start"]["character"], &range["end"]["character"]]
        .map(|number| number.as_u64().unwrap())
}

#[test]
fn the_compilers_error_shows_at_the_template_and_in_the_preview_until_it_is_mended() {
    let sandbox = status_crate("checked-on-save");
    let mut editor = start(&sandbox, json!({"trusted": true}), None);
    let preview = json!({"id": "p", "manifest": editor.uri("mist.toml"), "group": "status", "name": "status.rs"});
    editor.request("mist/openPreview", preview);

    let broken = format!("{ENUM}pub const COUNT: Count = 1;\n");
    editor.save(TEMPLATE, &broken);
    editor.wait_for("$/progress", |params| params["value"]["kind"] == "begin");
    let error = editor.diagnostics(TEMPLATE, 1).remove(0);
    assert_eq!((range(&error), &error["source"]), ([5, 17, 22], &json!("rustc")), "{error}");
    let in_preview = editor.wait_for("mist/previewDiagnostics", |_| true);
    assert_eq!(range(&in_preview["diagnostics"][0]), [4, 17, 22]);
    editor.wait_for("mist/checked", |_| true);

    // It moves with its line while the user types above it.
    editor.set_buffer(TEMPLATE, &format!("// A\n// B\n{broken}"));
    editor.wait_for("textDocument/publishDiagnostics", |params| {
        params["diagnostics"][0]["range"]["start"]["line"] == 7
    });
    editor.wait_for("mist/previewDiagnostics", |params| {
        params["diagnostics"][0]["range"]["start"]["line"] == 6
    });

    editor.save("src/lib.rs", &format!("{LIBRARY}type Count = u8;\n"));
    editor.diagnostics(TEMPLATE, 0);
    editor.wait_for("mist/previewDiagnostics", |params| params["diagnostics"] == json!([]));

    editor.save(TEMPLATE, ENUM);
    editor.save("src/lib.rs", LIBRARY);
    editor.save("status.csv", &format!("{ROWS}410,ok\n"));
    let error = editor.diagnostics(TEMPLATE, 1).remove(0);
    assert!(
        error["message"].as_str().unwrap().contains("`Ok` is defined multiple times"),
        "{error}"
    );
    let related = error["relatedInformation"].as_array().unwrap();
    let rows = Value::from_iter(related.iter().map(|note| note["location"].clone()));
    assert_eq!(editor.format_locations(&rows)[0], "status.csv:3:4");
    editor.quit();
}

#[test]
fn data_that_another_program_saves_is_checked_too() {
    let sandbox = status_crate("checked-from-outside");
    let mut editor = start(&sandbox, json!({"trusted": true}), None);
    editor.wait_for("mist/inputs", |params| params["uris"].to_string().contains("status.csv"));
    sandbox.write("status.csv", format!("{ROWS}410,ok\n"));
    editor.diagnostics(TEMPLATE, 1);
}

#[test]
fn a_missing_cargo_is_reported() {
    let sandbox = status_crate("without-cargo");
    let mut editor = start(&sandbox, json!({"trusted": true}), Some("absent"));
    editor.save(TEMPLATE, ENUM);
    let shown = editor.wait_for("window/showMessage", |_| true);
    assert!(shown["message"].as_str().unwrap().contains("cannot run Cargo"), "{shown}");
    editor.quit();
}

#[cfg(unix)]
mod with_a_cargo_that_hangs {
    use super::*;
    use std::os::unix::fs::PermissionsExt;
    use std::time::Duration;

    /// Creates a crate with a `cargo` that starts a process, lists that in `started`, and hangs.
    fn hanging_crate() -> Sandbox {
        let sandbox = status_crate("hanging");
        let script =
            format!("#!/bin/sh\nsleep 600 &\necho $! >> {:?}\nwait\n", sandbox.path("started"));
        sandbox.write("cargo", script);
        sandbox.write("started", "");
        std::fs::set_permissions(sandbox.path("cargo"), PermissionsExt::from_mode(0o755)).unwrap();
        sandbox
    }

    /// Polls until `holds`. The deadline only turns a hang into a failure.
    fn wait_until(holds: impl Fn() -> bool) {
        let pause = || std::thread::sleep(Duration::from_millis(20));
        assert!((0..6000).any(|_| holds() || {
            pause();
            false
        }));
    }

    /// The listed processes that are still running.
    fn running(sandbox: &Sandbox) -> Vec<String> {
        let is_running = |id: &&str| {
            let state = sandbox.shell(&format!("ps -o stat= -p {id}")).stdout;
            !state.trim().is_empty() && !state.trim().starts_with('Z')
        };
        sandbox.read("started").lines().filter(is_running).map(str::to_owned).collect()
    }

    #[test]
    fn no_process_outlives_a_newer_save_or_the_server() {
        let endings: [fn(LspClient); 3] = [
            |editor| editor.quit(),
            |mut editor| editor.kill(),
            |mut editor| {
                let token = editor.wait_for("$/progress", |_| true)["token"].take();
                editor.notify("window/workDoneProgress/cancel", json!({"token": token}));
                editor.wait_for("$/progress", |params| params["value"]["kind"] == "end");
            },
        ];
        for end in endings {
            let sandbox = hanging_crate();
            let mut editor = start(&sandbox, json!({"trusted": true}), Some("cargo"));
            editor.save(TEMPLATE, ENUM);
            wait_until(|| !running(&sandbox).is_empty());
            let first = running(&sandbox);
            for count in 0..20 {
                editor.save(TEMPLATE, &format!("{ENUM}// {count}\n"));
            }
            assert!(
                editor.request_at("hover", TEMPLATE, [2, 12]).to_string().contains("Not Found")
            );
            wait_until(|| {
                let now = running(&sandbox);
                !now.is_empty() && now.iter().all(|id| !first.contains(id))
            });
            end(editor);
            wait_until(|| running(&sandbox).is_empty());
        }
    }

    #[test]
    fn an_untrusted_workspace_and_the_option_run_no_check() {
        for options in
            [json!({"checkOnSave": true}), json!({"trusted": true, "checkOnSave": false})]
        {
            let sandbox = hanging_crate();
            let mut editor = start(&sandbox, options, Some("cargo"));
            // A check would start before the diagnostics of the same save are published.
            for (text, count) in [("{{ typo }}", 1), (ENUM, 0), ("{{ typo }}", 1)] {
                editor.save(TEMPLATE, text);
                editor.diagnostics(TEMPLATE, count);
            }
            assert!(!editor.has_received("$/progress"));
            editor.quit();
            assert_eq!(sandbox.read("started"), "");
        }
    }
}
