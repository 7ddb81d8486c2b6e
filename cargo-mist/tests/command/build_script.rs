//! `mist-build` in a real build script: when Cargo reruns it, and how it fails.

use crate::support::{RunOutput, Sandbox, repository};
use std::fs;

const MANIFEST: &str = "[groups.g]\ntemplates = 't'\ndata = ['data/*.toml']\nenv = ['MIST_FLAVOUR']\noutput = 'out.txt'\n";

fn package(name: &str) -> Sandbox {
    let files = [
        ("mist.toml", MANIFEST),
        ("t/t.tpl", "<$n : join()$><$x$><$env.MIST_FLAVOUR$>"),
        ("data/a.toml", "n = [1]\nx = ''"),
    ];
    Sandbox::package(name, &[], &files)
}

/// Asserts that another `cargo build` neither compiles anything nor reruns the build script.
#[track_caller]
pub(crate) fn assert_fresh(sandbox: &Sandbox) {
    sandbox.cargo(&["build", "-v"]).exits(0).lacks("Compiling").lacks("Running");
}

#[test]
fn the_script_reruns_exactly_when_an_input_changes() {
    let sandbox = package("reruns");
    let run = || sandbox.cargo(&["run", "-q"]).exits(0).stdout;
    assert_eq!(run(), "1");
    assert_fresh(&sandbox);
    sandbox.write("notes.txt", "unrelated");
    RunOutput::of(sandbox.build_command("cargo", &["build"]).env("MIST_UNLISTED", "x"))
        .exits(0)
        .lacks("Compiling");

    sandbox.edit("data/a.toml", "[1]", "[2]");
    assert_eq!(run(), "2");
    sandbox.write("data/b.toml", "n = [3]");
    assert_eq!(run(), "23");
    fs::remove_file(sandbox.path("data/b.toml")).unwrap();
    assert_eq!(run(), "2");
    sandbox.write("t/x.tpl", "added");
    assert_eq!(run(), "2added");
    sandbox.write("t/x.tpl", "edited");
    assert_eq!(run(), "2edited");
    fs::remove_file(sandbox.path("t/x.tpl")).unwrap();
    assert_eq!(run(), "2");
    sandbox.write("mist.toml", format!("{MANIFEST}values.x = '!'"));
    assert_eq!(run(), "2!");
    assert_fresh(&sandbox);
    assert_eq!(
        RunOutput::of(sandbox.build_command("cargo", &["run", "-q"]).env("MIST_FLAVOUR", "mint"))
            .stdout,
        "2!mint"
    );
}

#[test]
fn a_broken_template_fails_the_build_until_it_is_fixed() {
    let sandbox = package("broken");
    sandbox.cargo(&["build"]).exits(0);
    sandbox.write("t/t.tpl", "ok\n  <$n");
    for _ in 0..2 {
        sandbox
            .cargo(&["build"])
            .exits(101)
            .says("--> t/t.tpl:2:3")
            .says("is not closed")
            .lacks("panick")
            .lacks("--- stdout");
    }
    sandbox.write("t/t.tpl", "<$nn$>");
    sandbox.cargo(&["build"]).exits(0).says("warning: broken@1.2.3: `nn` is neither");
}

#[test]
fn the_build_script_and_the_subcommand_give_the_same_bytes() {
    let template = "// <$package.name$> <$package.version$> <$package.description$> <$package.edition$>\nfn  gen( ){}";
    let sandbox = package("same-bytes");
    sandbox.write("t/t.tpl", template);
    sandbox.write("mist.toml", format!("{MANIFEST}rustfmt = true"));
    sandbox.edit("Cargo.toml", "version = '1.2.3'", "version.workspace = true");
    sandbox
        .write("Cargo.toml", sandbox.read("Cargo.toml") + "[workspace.package]\nversion = '4.5.6'");
    let built = sandbox.cargo(&["run", "-q"]).exits(0).stdout;
    assert_eq!(built, "// same-bytes 4.5.6 Trial 2021\nfn gen() {}\n");
    sandbox.mist(&["generate"]).exits(0);
    assert_eq!(sandbox.read("target/mist/same-bytes/out.txt"), built);

    let without_rustfmt = |mut command: std::process::Command| {
        RunOutput::of(command.env("RUSTFMT", "no-such-program"))
    };
    without_rustfmt(sandbox.build_command("cargo", &["build"])).exits(0).says("cannot run rustfmt");
    without_rustfmt(sandbox.build_command("cargo", &["mist", "generate"]))
        .exits(1)
        .says("cannot run rustfmt");
}

#[test]
fn a_glob_at_the_root_warns_and_stays_fresh() {
    let manifest = "[groups.g]\ninline.g = '<$n$>'\ndata = ['*.json']\noutput = 'out.txt'";
    let sandbox =
        Sandbox::package("root-glob", &[], &[("mist.toml", manifest), ("a.json", r#"{"n": 1}"#)]);
    sandbox.cargo(&["build"]).exits(0).says("need a subdirectory");
    sandbox.write("notes.txt", "unrelated");
    assert_fresh(&sandbox);
    sandbox.write("a.json", r#"{"n": 2}"#);
    assert_eq!(sandbox.cargo(&["run", "-q"]).stdout, "2");
}

#[cfg(unix)]
#[test]
fn no_file_name_or_content_becomes_a_cargo_directive() {
    let sandbox = package("injection");
    sandbox.write("src/main.rs", "#[cfg(injected)] compile_error!(\"injected\"); fn main() {}");
    sandbox.write(
        "data/b\ncargo::rustc-cfg=injected\n.toml",
        "\"\\ncargo::rustc-cfg=injected\\n\" = 1",
    );
    sandbox.write(
        "t/u\ncargo::rustc-cfg=injected\n.tpl",
        "<$n : join(,) : indent(1)$>\rcargo::rustc-cfg=injected",
    );
    sandbox.cargo(&["build"]).exits(0).says("part of the separator");
    assert_fresh(&sandbox);
}

#[test]
fn the_builder_adds_values_and_filters() {
    let script = r#"fn main() -> Result<(), mist_build::Error> {
        mist_build::Builder::new().manifest("codegen/other.toml").value("n", &[1, 2])
            .filter("twice", |text| text.repeat(2)).generate().map(drop)
    }"#;
    let manifest =
        "[groups.g]\ninline.g = '<$n : twice : join(,)$>'\noutput = 'out.txt'\nbuild-only = true";
    let sandbox =
        Sandbox::package("builder", &[], &[("codegen/other.toml", manifest), ("build.rs", script)]);
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, "11,22");
    assert_fresh(&sandbox);
    sandbox
        .mist(&["generate", "--manifest-path", "codegen/other.toml"])
        .exits(0)
        .says("Skipped g: it is build-only");
}

#[test]
fn a_change_to_a_source_file_regenerates_its_declarations() {
    let sandbox = Sandbox::fixture("typescript");
    // Another test builds this fixture in the same target directory.
    sandbox.edit("Cargo.toml", "0.1.0", "0.2.0");
    let declarations = || sandbox.cargo(&["run", "-q"]).exits(0).stdout;
    assert!(!declarations().contains("gift"));
    assert_fresh(&sandbox);
    sandbox.edit("src/model.rs", "pub paid: bool,", "pub paid: bool, pub gift_note: String,");
    assert!(declarations().contains("  giftNote: string;\n"));
}

#[test]
fn deep_recursion_fits_the_stack_of_an_unoptimised_build_script() {
    let calling_template =
        |n: usize| format!("t{n}() ::= \"<if(x)><x:{{<t{}()>}}><endif>\"\n", n + 1);
    let group = format!(
        "group g;\ng(x) ::= \"<t1()>\"\n{}t1000() ::= \"deep\"",
        (1..1000).map(calling_template).collect::<String>()
    );
    let manifest = "[groups.g]\ntemplates = 'g.stg'\nvalues.x = 1\noutput = 'out.txt'";
    let sandbox = Sandbox::package(
        "recursion",
        &["stringtemplate"],
        &[("mist.toml", manifest), ("g.stg", &group)],
    );
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, "deep");
    sandbox.edit("g.stg", "deep", "<t1()>");
    sandbox.cargo(&["build"]).exits(101).says("`call-depth` limit is 1000").lacks("overflow");
}

#[test]
fn a_feature_that_is_off_is_named() {
    let manifest = "[groups.a]\ntemplates = 'a.stg'\n[groups.b]\ninline.b = ''\ndata = ['b.yaml']";
    let sandbox = Sandbox::package(
        "features",
        &[],
        &[("mist.toml", manifest), ("a.stg", ""), ("b.yaml", "")],
    );
    sandbox
        .cargo(&["build"])
        .exits(101)
        .says("`cargo add --build mist-build --features stringtemplate`")
        .says("`cargo add --build mist-build --features yaml`");
}

#[cfg(unix)]
#[test]
fn a_build_leaves_the_source_directory_alone() {
    let sandbox = package("read-only");
    sandbox.cargo(&["generate-lockfile"]).exits(0);
    let listing = || RunOutput::of(sandbox.command("ls").arg("-lAR")).exits(0).stdout;
    RunOutput::of(sandbox.command("chmod").args(["-R", "a-w", "."])).exits(0);
    let before = listing();
    let run = sandbox.cargo(&["run", "-q", "--locked"]);
    let after = listing();
    RunOutput::of(sandbox.command("chmod").args(["-R", "u+w", "."])).exits(0);
    assert_eq!((run.exits(0).stdout.as_str(), after), ("1", before));
}

#[test]
fn the_default_build_has_no_procedural_macro() {
    let arguments =
        ["tree", "--package", "mist-build", "--edges", "normal,build", "--prefix", "none"];
    let tree = RunOutput::of(
        Sandbox::with(&[]).build_command("cargo", &arguments).current_dir(repository()),
    )
    .exits(0)
    .stdout;
    assert!(tree.contains("unicode-ident") && !tree.contains("proc-macro"), "{tree}");
}

#[test]
fn the_script_reruns_when_an_optional_file_appears() {
    let files = [
        ("mist.toml", "[groups.g]\ntemplates = 't/out.txt.jinja'"),
        ("t/out.txt.jinja", "[{% include 'part.jinja' ignore missing %}]"),
    ];
    let sandbox = Sandbox::package("optional-file", &["jinja"], &files);
    let run = || sandbox.cargo(&["run", "-q"]).exits(0).stdout;
    assert_eq!(run(), "[]");
    assert_fresh(&sandbox);
    sandbox.write("t/part.jinja", "part");
    assert_eq!(run(), "[part]");
}

#[test]
fn a_changed_output_outside_out_dir_looks_new_in_each_build_layout() {
    let manifest = "[groups.g]\ninline.g = '<$env.PIER$>'\nenv = ['PIER']\noutput = 'o'";
    let script = "fn main() { mist_build::Builder::new().out_dir(\"made\").generate().unwrap(); }";
    let files = [("mist.toml", manifest), ("build.rs", script), ("src/main.rs", "fn main() {}")];
    let sandbox = Sandbox::package("each-layout", &[], &files);
    let modified = || sandbox.path("made/o").metadata().unwrap().modified().unwrap();
    for is_new_layout in ["false", "true"] {
        let times = ["east", "west"].map(|pier| {
            let mut command = sandbox.build_command("cargo", &["check", "--offline"]);
            if is_new_layout == "true" {
                command.env("RUSTC_BOOTSTRAP", "1");
            }
            command.env("CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT", is_new_layout).env("PIER", pier);
            crate::support::RunOutput::of(&mut command).exits(0);
            modified()
        });
        assert!(times[0] < times[1], "new layout: {is_new_layout}");
    }
}
