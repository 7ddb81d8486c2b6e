//! The tools evaluate a `build-only` group from the record of a build.

use crate::support::{RunOutput, Sandbox};
use std::path::PathBuf;

const BUILD_SCRIPT: &str = r#"fn main() {
    let counter = std::sync::atomic::AtomicUsize::new(0);
    let next = move || counter.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    let outcome = mist_build::Builder::new()
        .value("base", &(7, f64::INFINITY, "é:\n"))
        .filter("numbered", move |text| format!("{text}{}", next() / 2))
        .function("size", |(text,): (String,)| Ok::<_, String>(text.len()))
        .generate();
    if let Err(error) = outcome {
        error.exit();
    }
}"#;
const MANIFEST: &str = "\
[groups.rust]\ntemplates = 'n.rs.jinja'\ndata = 'rows.csv'\nenv = ['PROFILE']\nbuild-only = true\n\
[groups.plain]\ninline.plain = 'text'\noutput = 'plain.txt'\n";
const TEMPLATE: &str = "\
// {{ base[0] }} {{ env.PROFILE }}{% for n in range(5) %} {{ 'x' | numbered }}{% endfor %}.
{% for r in rows %}
pub const {{ r.name }}: {{ r.type }} = {{ r.name | size }};
{% endfor %}
";

pub(crate) fn package(name: &str) -> Sandbox {
    // The record of an earlier run of the tests must not be found in the shared target directory.
    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let main = "include!(concat!(env!(\"OUT_DIR\"), \"/n.rs\"));\nfn main() {}";
    let files = [
        ("build.rs", BUILD_SCRIPT),
        ("mist.toml", MANIFEST),
        ("n.rs.jinja", TEMPLATE),
        ("rows.csv", "name,type\nAB,u8\nCDE,u8\n"),
        ("src/main.rs", main),
    ];
    Sandbox::package(&format!("{name}-{now}"), &["jinja"], &files)
}

/// Builds the package, and returns the paths of the records in its `OUT_DIR`.
pub(crate) fn build(sandbox: &Sandbox) -> Vec<PathBuf> {
    let messages = sandbox.cargo(&["check", "--message-format=json"]).exits(0).json();
    let out_dir = messages.iter().rev().find_map(|message| message["out_dir"].as_str()).unwrap();
    let names = sandbox.file_names(out_dir).into_iter();
    let records = names.filter(|name| name.starts_with(".mist-record"));
    records.map(|name| PathBuf::from(out_dir).join(name)).collect()
}

fn blame(sandbox: &Sandbox, position: &str) -> RunOutput {
    sandbox.cargo(&["mist", "blame", position])
}

#[test]
fn the_tools_replay_the_last_build() {
    let sandbox = package("replayed");
    blame(&sandbox, "n.rs:2").exits(1).says("no build has recorded it").says("`cargo check`");
    let [record] = &build(&sandbox)[..] else { panic!("there must be one record") };
    sandbox.cargo(&["check", "-v"]).exits(0).lacks("Running");
    let first_line = blame(&sandbox, "n.rs:1").exits(0).lacks("warning").stdout;
    assert!(first_line.starts_with("n.rs:1: // 7 debug x0 x0 x1 x1 x2.\n"), "{first_line}");
    assert!(blame(&sandbox, "n.rs:3").exits(0).stdout.contains("rows.csv:3"));
    sandbox.cargo(&["mist", "generate", "--out-dir", "out"]).exits(0).says("Skipped rust");

    let intact = std::fs::read_to_string(record).unwrap();
    for (damaged, message) in [
        ("", "is damaged"),
        (&intact[..intact.len() - 1], "is damaged"),
        (&intact.replace("x1", "x9"), "is damaged"),
        (&intact.replace("record 1", "record 99"), "format version 99"),
    ] {
        std::fs::write(record, damaged).unwrap();
        blame(&sandbox, "n.rs:2").exits(1).says(message).says("`cargo check`");
    }
    build(&sandbox);
    blame(&sandbox, "n.rs:2").exits(0);

    sandbox.edit("rows.csv", "CDE,u8", "FG,uint");
    blame(&sandbox, "n.rs:2").exits(1).says("n.rs.jinja:3").says("run `cargo check`");
    sandbox.cargo(&["mist", "check"]).exits(1).says("n.rs.jinja:3").says("rows.csv:3");

    sandbox.edit("rows.csv", "uint", "u8");
    sandbox.edit("mist.toml", "build-only = true", "");
    assert!(build(&sandbox).is_empty());
}

#[test]
fn the_newest_record_is_found_in_any_layout() {
    let sandbox = package("moved");
    let record = build(&sandbox).remove(0);
    let place = |directory: &str, bytes: &[u8], seconds| {
        sandbox.write(&format!("{directory}/{}", record.file_name().unwrap().display()), bytes);
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
        std::fs::File::open(sandbox.path(directory)).unwrap().set_modified(time).unwrap();
    };
    sandbox.write(".cargo/config.toml", "build.build-dir = 'elsewhere'");
    place("elsewhere/debug/build/moved-0123/out", b"old", 1_000);
    place("elsewhere/triple/debug/build/moved/0123/out", &std::fs::read(&record).unwrap(), 2_000);
    sandbox.mist(&["blame", "n.rs:2"]).exits(0);
    place("elsewhere/release/build/moved-4567/out", b"new", 3_000);
    sandbox.mist(&["blame", "n.rs:2"]).exits(1).says("moved-4567").says("is damaged");
}
