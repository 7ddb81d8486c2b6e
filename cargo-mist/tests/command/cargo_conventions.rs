//! mist follows the conventions of Cargo, rustfmt, shells and pre-commit.

use crate::build_script::assert_fresh;
use crate::support::{BINARY, RunOutput, Sandbox};
use std::fs;

const NUMBER_MANIFEST: &str =
    "[groups.g]\ninline.g = '<$n$>'\ndata = 'data/n.toml'\noutput = 'out.txt'\n";
const RUSTFMT_MANIFEST: &str =
    "[groups.g]\ninline.g = 'fn f(){g()}'\noutput = 'f.rs'\nrustfmt = true\n";
const BARE_PACKAGE: &str = "[package]\nname = 'kit'\nedition = '2021'\n";

fn package(name: &str) -> Sandbox {
    Sandbox::package(name, &[], &[("mist.toml", NUMBER_MANIFEST), ("data/n.toml", "n = 1")])
}

#[test]
fn a_package_with_an_old_rust_version_builds_and_fails_properly() {
    let sandbox = package("old-version");
    sandbox.edit("Cargo.toml", "edition", "rust-version = '1.60'\nedition");
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, "1");
    assert_fresh(&sandbox);
    sandbox.write("data/n.toml", "n =");
    sandbox.cargo(&["build"]).exits(101).says("data/n.toml:1:").lacks("panicked");
}

#[test]
fn a_deleted_output_is_made_again() {
    let sandbox = package("deleted-output");
    let messages = sandbox.cargo(&["build", "--message-format=json"]).exits(0).json();
    let mut dirs = messages.iter().filter_map(|message| message["out_dir"].as_str());
    let out_dir = dirs.find(|dir| dir.contains("deleted-output")).unwrap();
    fs::remove_file(format!("{out_dir}/out.txt")).unwrap();
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, "1");
    assert_fresh(&sandbox);
}

#[cfg(unix)]
#[test]
fn a_symlink_that_is_pointed_at_an_older_file_causes_a_run() {
    let sandbox = package("retargeted");
    sandbox.write("other/two.toml", "n = 2");
    fs::rename(sandbox.path("data/n.toml"), sandbox.path("other/one.toml")).unwrap();
    for (target, expected) in [("../other/one.toml", "1"), ("../other/two.toml", "2")] {
        let _ = fs::remove_file(sandbox.path("data/n.toml"));
        std::os::unix::fs::symlink(target, sandbox.path("data/n.toml")).unwrap();
        assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, expected);
    }
}

#[test]
fn a_failed_generation_fails_cargo_run() {
    let sandbox = package("xtask");
    sandbox.edit("Cargo.toml", "build-dependencies", "dependencies");
    sandbox.write("build.rs", "fn main() {}");
    sandbox.write("data/n.toml", "n =");
    sandbox.write(
        "src/main.rs",
        "fn main() { mist_build::Builder::new().out_dir(\"o\").generate().unwrap_err().exit() }",
    );
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(1).says("n.toml:1:").stdout, "");
}

#[test]
fn rustfmt_settings_from_outside_the_workspace_do_not_count() {
    let sandbox = Sandbox::with(&[
        ("rustfmt.toml", "hard_tabs = true"),
        ("config/rustfmt/rustfmt.toml", "tab_spaces = 1"),
        ("p/Cargo.toml", BARE_PACKAGE),
        ("p/mist.toml", RUSTFMT_MANIFEST),
    ]);
    let mut command = sandbox.command(BINARY);
    command.env("XDG_CONFIG_HOME", sandbox.path("config")).env("RUSTFMT", "");
    RunOutput::of(command.args(["generate", "--manifest-path=p/mist.toml", "--out-dir=out"]))
        .exits(0);
    assert_eq!(sandbox.read("out/f.rs"), "fn f() {\n    g()\n}\n");
}

#[test]
fn cargos_flags_are_accepted_and_its_target_directory_is_tagged() {
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", BARE_PACKAGE),
        ("src/lib.rs", ""),
        ("mist.toml", NUMBER_MANIFEST),
        ("data/n.toml", "n = 1"),
    ]);
    sandbox.mist(&["--frozen", "generate", "--locked", "--offline", "-p", "k*"]).exits(0);
    assert!(
        sandbox
            .read("target/CACHEDIR.TAG")
            .starts_with("Signature: 8a477f597d28d172789f06886806bc55")
    );
    let remapped = sandbox.mist(&["blame", "/elsewhere/mist/kit/out.txt:1"]).exits(0);
    assert!(remapped.stdout.contains("n.toml:1:5"));
    sandbox.write("data/n.toml", "n =");
    sandbox
        .mist(&["generate", "--message-format=short"])
        .exits(1)
        .says("data/n.toml:1:4: error: ")
        .lacks("-->");
}

#[test]
fn init_adds_what_the_build_needs_to_an_include_list() {
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", &format!("{BARE_PACKAGE}include = ['src', 'build.rs']")),
        ("src/lib.rs", ""),
    ]);
    sandbox.mist(&["init"]).exits(0);
    assert!(
        sandbox
            .read("Cargo.toml")
            .contains(r#"['src', 'build.rs', "/mist.toml", "/templates", "/data"]"#)
    );
}

#[cfg(unix)]
#[test]
fn bash_completes_commands_and_options() {
    let sandbox = Sandbox::with(&[]);
    sandbox.write("completions", sandbox.mist(&["completions", "bash"]).exits(0).stdout);
    let script = "source completions; COMP_WORDS=(cargo-mist fetch --up); COMP_CWORD=2; \
        $(complete -p cargo-mist | sed -E 's/.*-F ([^ ]+).*/\\1/') cargo-mist --up fetch; echo ${COMPREPLY[@]}";
    assert_eq!(
        crate::support::RunOutput::of(sandbox.command("bash").args(["-c", script])).stdout,
        "--update\n"
    );
}

#[cfg(unix)]
#[test]
#[ignore = "it needs pre-commit; .ci/run installs that"]
fn the_pre_commit_hook_stops_a_commit_of_stale_code() {
    let hooks =
        std::fs::read_to_string(crate::support::repository().join(".pre-commit-hooks.yaml"))
            .unwrap();
    let sandbox = Sandbox::with(&[
        ("hooks/.pre-commit-hooks.yaml", &hooks),
        (
            "p/.pre-commit-config.yaml",
            "repos: [{repo: ../hooks, rev: v1, hooks: [{id: mist-check}]}]",
        ),
        ("p/mist.toml", "[groups.g]\ninline.g = 'old'\noutput = 'o'"),
    ]);
    sandbox
        .shell("cd hooks && git init -q && git add -A && git commit -qm m && git tag v1")
        .exits(0);
    let commit = "export PRE_COMMIT_HOME=$PWD/cache && cd p && git init -q && pre-commit install && git add -A && git commit -qm m";
    sandbox.shell(commit).exits(1).says("out of date");
    sandbox.mist_in("p", &["generate"]).exits(0);
    sandbox.shell(commit).exits(0);
}
