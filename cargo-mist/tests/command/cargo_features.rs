//! The Cargo features and environment variables that templates see.

use crate::support::{BINARY, RunOutput, Sandbox};

const FEATURES: &str = "[features]\ndefault = ['a-b']\na-b = []\nc = ['dep/x']\nweak = ['dep?/x']\n\
    [dependencies]\ndep = { path = 'dep', optional = true }\n";
const MANIFEST: &str = "[groups.g]\ninline.g = '<$cargo_features : join(,)$>'\noutput = 'out.txt'\n\
    [groups.c]\ninline.c = ''\noutput = 'c'\nrequired-features = 'c'\n";

fn package(name: &str) -> Sandbox {
    let dependency =
        [("dep/Cargo.toml", "[package]\nname = 'dep'\n[features]\nx = []"), ("dep/src/lib.rs", "")];
    let sandbox =
        Sandbox::package(name, &[], &[&dependency[..], &[("mist.toml", MANIFEST)]].concat());
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + FEATURES);
    sandbox
}

#[test]
fn the_subcommand_sees_the_same_features_as_a_build() {
    let sandbox = package("featured");
    for (flags, expected) in [
        (&[][..], "a-b,default"),
        (&["--no-default-features", "-Fweak"], "weak"),
        (&["-F", "featured/c a-b"], "a-b,c,default,dep"),
    ] {
        sandbox.mist(&[&["generate", "--out-dir", "out"], flags].concat()).exits(0);
        assert_eq!(sandbox.read("out/out.txt"), expected);
        assert_eq!(sandbox.cargo(&[&["run"], flags].concat()).exits(0).stdout, expected);
    }
    sandbox.mist(&["generate", "-F", "ab"]).exits(1).says("no feature `ab`");
}

#[test]
fn a_group_without_its_features_keeps_what_it_wrote() {
    let sandbox = package("required");
    sandbox.mist(&["generate", "--out-dir", "out", "--all-features"]).exits(0);
    sandbox.mist(&["generate", "--out-dir", "out"]).exits(0).says("requires --features c");
    assert!(sandbox.path("out/c").exists());
    sandbox.mist(&["generate", "c"]).exits(1).says("--features c");
}

#[cfg(unix)]
#[test]
fn flags_that_change_a_committed_file_get_a_warning() {
    let sandbox = package("warned");
    sandbox.mist(&["generate", "--out-dir", "out", "-Fc"]).exits(0).lacks("warning");
    sandbox.shell("git init -q && git add out").exits(0);
    sandbox.mist(&["generate", "--out-dir", "out", "-Fc"]).exits(0).says("change `out/out.txt`");
    sandbox.mist(&["generate", "--out-dir", "out", "-Fa-b"]).exits(0).lacks("warning");
}

#[test]
fn the_package_variables_have_the_values_that_cargo_sets() {
    let names = [
        "NAME",
        "VERSION_PRE",
        "VERSION_PATCH",
        "AUTHORS",
        "README",
        "LICENSE",
        "LICENSE_FILE",
        "RUST_VERSION",
    ];
    let mut names = names.map(|name| format!("CARGO_PKG_{name}")).to_vec();
    names.push("CARGO_MANIFEST_DIR".to_owned());
    let template: String = names.iter().map(|name| format!("<$env.{name}$>|")).collect();
    let manifest =
        format!("[groups.g]\ninline.g = '{template}'\nenv = {names:?}\noutput = 'out.txt'");
    let sandbox =
        Sandbox::package("variables", &[], &[("mist.toml", &manifest), ("README.md", "")]);
    sandbox.edit(
        "Cargo.toml",
        "'1.2.3'",
        "'1.2.3-rc.1+x'\nauthors = ['A', 'B']\nlicense.workspace = true",
    );
    sandbox
        .write("Cargo.toml", sandbox.read("Cargo.toml") + "[workspace.package]\nlicense = 'MIT'");
    sandbox.mist(&["generate", "--out-dir", "out"]).exits(0);
    assert_eq!(sandbox.read("out/out.txt"), sandbox.cargo(&["run"]).exits(0).stdout);
    sandbox.edit("mist.toml", "env = [", "env = ['CARGO_CFG_TARGET_OS', ");
    sandbox
        .mist(&["generate", "--out-dir", "out"])
        .exits(0)
        .says("Cargo sets it only for build scripts");
}

#[test]
fn a_dependency_that_is_named_with_dep_is_no_feature() {
    let sandbox = package("hidden");
    sandbox.edit("Cargo.toml", "c = ['dep/x']", "c = ['dep:dep']");
    sandbox.mist(&["generate", "--out-dir", "out", "--all-features"]).exits(0);
    assert_eq!(sandbox.read("out/out.txt"), "a-b,c,default,weak");
}

#[test]
fn the_env_table_of_cargos_configuration_wins_only_when_forced() {
    let manifest = "[groups.g]\ninline.g = '<$env.UNSET$> <$env.PLAIN$> <$env.FORCED$> <$env.FILE$>'\n\
                    env = ['UNSET', 'PLAIN', 'FORCED', 'FILE']\noutput = 'o'";
    let config = "[env]\nUNSET = 'config'\nPLAIN = 'config'\n\
                  FORCED = { value = 'config', force = true }\nFILE = { value = 'f', relative = true }";
    let files = [("mist.toml", manifest), (".cargo/config.toml", config)];
    let sandbox = Sandbox::package("configured", &[], &files);
    let mut command = sandbox.command(BINARY);
    command.args(["generate", "--out-dir", "out"]).env("PLAIN", "shell").env("FORCED", "shell");
    RunOutput::of(command.env_remove("UNSET").env_remove("FILE")).exits(0);
    assert_eq!(
        sandbox.read("out/o"),
        format!("config shell config {}", sandbox.path("f").display())
    );
}

#[test]
fn a_build_script_has_no_feature_that_cargo_left_off() {
    let manifest = "[groups.g]\ninline.g = '<$cargo_features : join(,)$>'\noutput = 'out.txt'";
    let files = [
        ("mist.toml", manifest),
        ("console/Cargo.toml", "[package]\nname = 'console'\n[features]\nfancy = []"),
        ("console/src/lib.rs", ""),
    ];
    let sandbox = Sandbox::package("foreign-feature", &[], &files);
    let more = "[features]\ndefault = ['console/fancy']\n\
        [target.'cfg(any())'.dependencies]\nconsole = { path = 'console', optional = true }";
    sandbox.write("Cargo.toml", sandbox.read("Cargo.toml") + more);
    assert_eq!(sandbox.cargo(&["run", "-q"]).exits(0).stdout, "default");
}
