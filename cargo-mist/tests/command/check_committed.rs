//! `cargo mist check` and rustfmt's errors, on a library with committed code.

use crate::support::{RunOutput, Sandbox};

const ENUM: &str = "pub enum Status {\n{% for row in status %}\n    {{ row.name }} = {{ row.code }},\n{% endfor %}\n}\n";
const INCLUDE: &str = "include!(\"generated/status.rs\");\n";

/// Creates a library that includes what `template` makes of the rows `csv`.
fn library(template: &str, csv: &str) -> Sandbox {
    let sandbox = Sandbox::with(&[
        (
            "Cargo.toml",
            "[package]\nname = 'user'\nversion = '0.1.0'\nedition = '2021'\n[features]\nextra = []",
        ),
        (
            "mist.toml",
            "out-dir = 'src/generated'\n[groups.status]\ntemplates = 'status.rs.jinja'\ndata = 'status.csv'\n",
        ),
        ("status.rs.jinja", template),
        ("status.csv", &format!("code,name\n{csv}")),
        ("src/lib.rs", INCLUDE),
    ]);
    sandbox.mist(&["generate"]).exits(0);
    sandbox
}

fn check(sandbox: &Sandbox, flags: &[&str]) -> RunOutput {
    sandbox.mist(&[&["check", "-q"], flags].concat())
}

#[test]
fn every_span_is_traced_in_each_format() {
    let sandbox = library(ENUM, "404,Lost\n200,Fine\n404,Gone\n");
    check(&sandbox, &[]).exits(1).says("2 | 404,Lost").says("4 | 404,Gone").lacks("200,Fine");
    check(&sandbox, &["--message-format=short"]).says("status.csv:2:1, status.csv:4:1)");
    let annotation = check(&sandbox, &["--message-format=github"]).exits(1).stdout;
    assert!(annotation.starts_with("::error file=status.csv,line=4,col=1::"), "{annotation}");
    let messages = check(&sandbox, &["--message-format=json"]).json();
    let traced = messages.iter().find(|message| message["mist"].is_object()).unwrap();
    let related = |name: &str| -> Vec<u64> {
        let spans = traced["message"]["spans"].as_array().unwrap().iter();
        spans
            .filter(|span| span["is_primary"] == false)
            .filter(|span| span["file_name"].as_str().unwrap().ends_with(name))
            .map(|span| span["line_start"].as_u64().unwrap())
            .collect()
    };
    assert_eq!((related("status.csv"), related("status.rs.jinja")), (vec![2, 4], vec![1, 3]));
}

#[test]
fn messages_keep_rustcs_order_and_those_about_other_code_are_not_grouped() {
    let sandbox = library(ENUM, "404,Not Found\n");
    let uses: String =
        (0..7).map(|n| format!("pub const C{n}: Status = Status::V{n};\n")).collect();
    sandbox.write("src/lib.rs", format!("{INCLUDE}{uses}"));
    let headings = |run: RunOutput| -> Vec<String> {
        run.stderr.lines().filter(|line| line.starts_with("error")).map(str::to_owned).collect()
    };
    let plain = headings(RunOutput::of(sandbox.command("cargo").args(["check", "-q"])));
    assert!(plain.len() > 8, "{plain:?}");
    assert_eq!(headings(check(&sandbox, &[]).exits(1).says("status.csv:2")), plain);
}

#[test]
fn stale_code_is_a_warning() {
    let sandbox = library(ENUM, "1,One\n");
    assert_eq!(check(&sandbox, &["--deny-warnings"]).exits(0).stderr, "");
    sandbox.edit("status.csv", "One", "Two");
    check(&sandbox, &[]).exits(0).says("status.rs` is stale").says("cargo mist generate");
    check(&sandbox, &["--deny-warnings"]).exits(1);
    sandbox.write("status.rs.jinja", "{{ absent }}");
    check(&sandbox, &[]).exits(0).says("warning: `absent` is undefined").says("may be stale");

    sandbox.write("status.rs.jinja", "// {{ cargo_features }}\n");
    sandbox.mist(&["generate", "-F", "extra"]).exits(0);
    check(&sandbox, &["-F", "extra"]).exits(0).lacks("stale");
    check(&sandbox, &[]).says("is stale");
}

#[test]
fn rustcs_warnings_can_be_denied() {
    let sandbox = library(ENUM, "1,lower\n");
    check(&sandbox, &[]).exits(0);
    check(&sandbox, &["--deny-warnings"]).exits(1).says("status.csv:2:3");
}

#[test]
fn an_output_that_nothing_includes_is_named() {
    let sandbox = library(ENUM, "1,One\n");
    for code in ["", "// include!(\"generated/status.rs\");"] {
        sandbox.write("src/lib.rs", code);
        check(&sandbox, &[]).exits(0).says("no code includes `status.rs`");
    }
    for code in [
        "#[cfg(test)]\ninclude!(\"generated/status.rs\");",
        "#[cfg(feature = \"extra\")]\npub mod generated { pub mod status; }",
        "include!(concat!(\"generated/\", \"status\", \".rs\"));",
    ] {
        sandbox.write("src/lib.rs", code);
        check(&sandbox, &[]).exits(0).lacks("no code includes");
    }
}

#[test]
fn an_include_of_no_output_is_explained() {
    let sandbox = library(ENUM, "1,One\n");
    sandbox.write("src/lib.rs", "\ninclude!(\"generated/statsu.rs\");");
    check(&sandbox, &[])
        .exits(1)
        .says("src/lib.rs:2 includes `src/generated/statsu.rs`, which no group generates")
        .says("did you mean `status.rs`?");
    sandbox.write("src/lib.rs", "include!(\"status.rs\");");
    check(&sandbox, &[]).says("from `src/generated/status.rs`");
    sandbox
        .write("src/lib.rs", format!("{INCLUDE}pub const A: &str = include_str!(\"../README\");"));
    check(&sandbox, &[]).exits(1).lacks("no group generates");
    sandbox.write("src/lib.rs", INCLUDE);
    std::fs::remove_file(sandbox.path("src/generated/status.rs")).unwrap();
    check(&sandbox, &[]).exits(1).says("status.rs` is missing").lacks("no group generates");
}

#[test]
fn a_syntax_error_from_rustfmt_is_shown_at_its_template_and_row() {
    let sandbox = library(ENUM, "1,One\n2,Not Found\n");
    sandbox.write("mist.toml", sandbox.read("mist.toml") + "rustfmt = true\n");
    let generate = || sandbox.mist(&["generate"]).exits(1).says("rustfmt cannot format");
    generate().says("--> status.rs.jinja:3:5").says("--> status.csv:3:3");

    sandbox.write("src/lib.rs", "// One.\n// mist:begin status\n// mist:end status\n");
    sandbox.write("mist.toml", sandbox.read("mist.toml") + "into = 'src/lib.rs'\n");
    generate().says("--> status.rs.jinja:3:5").says("--> status.csv:3:3");

    sandbox.edit("status.csv", "Not Found", "Two");
    sandbox.write("status.rs.jinja", ENUM.strip_suffix("}\n").unwrap());
    generate().says("--> status.rs.jinja:1:1");

    // An error in the hand-written code around the region belongs to no template.
    sandbox.write("status.rs.jinja", ENUM);
    sandbox.edit("src/lib.rs", "// One.", "const = 1;");
    generate().says("--> mist.toml:5").lacks("status.rs.jinja");
}
