//! `cargo mist check`

use crate::support::{BINARY, RunOutput, Sandbox, repository};

/// Copies the fixture `schema` under a new package name, since all test crates share one target
/// directory.
fn schema(name: &str) -> Sandbox {
    let sandbox = Sandbox::fixture("schema");
    sandbox.edit("Cargo.toml", "name = \"schema\"", &format!("name = \"{name}\""));
    sandbox
}

#[test]
fn an_error_in_generated_code_is_shown_at_its_row() {
    let sandbox = schema("bad-row");
    sandbox.cargo(&["mist", "check"]).exits(0);
    sandbox.edit("data/columns.csv", "String", "Text");
    let run = sandbox.cargo(&["mist", "check", "-q"]).exits(1).says("cannot find type `Text`");
    let notes = &run.stderr
        [run.stderr.find("note: this template").unwrap()..run.stderr.find("\n\nFor more").unwrap()];
    assert!(
        notes.contains("--> templates/row/field.tpl:1:40")
            && notes.contains("--> data/columns.csv:3:7"),
        "{notes}"
    );
    assert!(
        std::fs::read_to_string(repository().join("docs/tracing.md")).unwrap().contains(notes),
        "the manual shows this transcript"
    );

    let printed = run.stderr.lines().find_map(|line| line.trim().strip_prefix("--> ")).unwrap();
    assert!(
        sandbox.cargo(&["mist", "blame", printed]).exits(0).stdout.contains("data/columns.csv:3:7")
    );
    let messages =
        sandbox.cargo(&["mist", "check", "--lib", "--message-format", "json"]).exits(1).json();
    assert!(messages.iter().any(|message| message["mist"]["data"]["line"] == 3));
}

#[test]
fn repeats_are_counted_and_other_messages_pass_through() {
    let sandbox = schema("repeats");
    let rows: String = (0..500).map(|n| format!("Field{n},u8\n")).collect();
    sandbox.write("data/columns.csv", format!("name,type\n{rows}"));
    sandbox.write(
        "src/lib.rs",
        "include!(concat!(env!(\"OUT_DIR\"), \"/row.rs\"));\nfn unused() {}\n",
    );
    let run = sandbox
        .cargo(&["mist", "check", "--all-targets"])
        .exits(0)
        .says("causes this message 500 times");
    assert_eq!(run.stderr.matches("should have a snake case name").count(), 1);
    let plain = sandbox.cargo(&["check"]).stderr;
    let own = &plain[plain.find("warning: function `unused`").unwrap()..];
    run.says(&own[..own.find("\n\n").unwrap()]);
}

#[test]
fn clippy_takes_its_own_arguments() {
    let sandbox = schema("linted");
    sandbox.edit("data/columns.csv", "String", "Box<Vec<u8>>");
    sandbox.edit("templates/row/row.tpl", "pub struct", "#[allow(dead_code)] struct");
    sandbox
        .cargo(&["mist", "check", "--lib", "--clippy", "--", "-D", "clippy::box_collection"])
        .exits(1)
        .says("data/columns.csv:3:7");
}

#[test]
fn a_build_only_group_is_traced() {
    let sandbox = schema("build-only");
    sandbox.write("mist.toml", sandbox.read("mist.toml") + "build-only = true");
    sandbox.edit("data/columns.csv", "String", "Text");
    sandbox
        .cargo(&["mist", "check"])
        .exits(1)
        .says("data/columns.csv:3:7")
        .says("cannot find type `Text`");
}

#[cfg(unix)]
#[test]
fn watch_can_run_check() {
    let sandbox = schema("watched");
    sandbox.edit("data/columns.csv", "String", "Text");
    std::os::unix::fs::symlink(".", sandbox.path("p")).unwrap();
    let mut command = sandbox.build_command(
        crate::support::BINARY,
        &["watch", "--out-dir", "out", "--exec", "cargo mist check"],
    );
    let mut watcher = crate::watch::Watcher::of(&sandbox, &mut command);
    watcher.wait_for_log("data/columns.csv:3:7");
    watcher.interrupt();
}

#[test]
fn json_has_the_template_and_the_data_as_rustc_spans() {
    let manifest = "[groups.g]\ntemplates = 'g.tpl'\ndata = 'n.toml'\noutput = 'g.rs'";
    let main = "include!(concat!(env!(\"OUT_DIR\"), \"/g.rs\"));\nfn main() {}";
    let files = [
        ("mist.toml", manifest),
        ("g.tpl", "// é\nconst _: <$t$> = 1;"),
        ("n.toml", "t = 'Absent'"),
        ("src/main.rs", main),
    ];
    let sandbox = Sandbox::package("spanned", &[], &files);
    let run =
        RunOutput::of(&mut sandbox.build_command(BINARY, &["check", "--message-format=json"]))
            .exits(1);
    let message =
        run.json().into_iter().find(|message| message["mist"].is_object()).unwrap()["message"]
            .take();
    let message: cargo_metadata::diagnostic::Diagnostic = serde_json::from_value(message).unwrap();
    let [_, template, data, related] = &message.spans[..] else { panic!("{message:?}") };
    assert!(!related.is_primary && related.file_name == template.file_name);
    assert_eq!(
        &sandbox.read(&template.file_name)
            [template.byte_start as usize..template.byte_end as usize],
        "<$t$>"
    );
    assert!(template.is_primary && template.line_start == 2 && data.file_name.ends_with("n.toml"));
}

#[test]
fn outputs_in_out_dir_are_compared_with_what_the_code_includes() {
    let manifest = "[groups.g]\ninline.g = 'pub const N: u8 = 1;'\noutput = 'number.rs'";
    let sandbox = Sandbox::package(
        "includes",
        &[],
        &[("mist.toml", manifest), ("src/main.rs", "fn main() {}")],
    );
    sandbox.cargo(&["mist", "check", "-q"]).exits(0).says("no code includes `number.rs`");
    sandbox.write("src/main.rs", "include!(concat!(env!(\"OUT_DIR\"), \"/n.rs\"));\nfn main() {}");
    sandbox
        .cargo(&["mist", "check", "-q"])
        .exits(1)
        .says("includes `n.rs` in OUT_DIR, which no group generates")
        .says("the outputs are `number.rs`");
    sandbox.edit("src/main.rs", "/n.rs", "/number.rs");
    assert_eq!(sandbox.cargo(&["mist", "check", "-q", "--deny-warnings"]).exits(0).stderr, "");
}

#[test]
fn a_build_scripts_diagnostics_open_are_annotated_and_can_be_denied() {
    let manifest = "[groups.g]\ntemplates = 'g.tpl'\noutput = 'out.txt'\nundefined = 'warn'";
    let sandbox =
        Sandbox::package("script-says", &[], &[("mist.toml", manifest), ("g.tpl", "<$absent$>")]);
    let check = |flag: &str| {
        let mut command = sandbox.build_command(BINARY, &["check", "-q", flag]);
        RunOutput::of(command.current_dir(sandbox.path("src")))
    };
    check("--deny-warnings").exits(1).says("--> ../g.tpl:1:").lacks("Finished");
    let run = check("--message-format=github").exits(0);
    assert!(run.stdout.starts_with("::warning file=../g.tpl,line=1,"), "{run:?}");
    sandbox.write("g.tpl", "\n<$absent");
    let run = check("--message-format=github").exits(1);
    assert!(run.stdout.starts_with("::error file=../g.tpl,line=2,"), "{run:?}");
}
