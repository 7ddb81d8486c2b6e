//! `cargo mist init`

use crate::support::{Sandbox, repository};

#[test]
fn a_new_crate_builds_and_uses_generated_code() {
    let sandbox = Sandbox::with(&[]);
    sandbox.cargo(&["init", "--name", "initialised", "--vcs", "none"]).exits(0);
    sandbox.mist(&["init", "--path", repository().to_str().unwrap()]).exits(0);
    sandbox.pin_dependencies("");
    let run = sandbox.cargo(&["run"]).exits(0).lacks("warning");
    assert_eq!(run.stdout, "Hello, world!\n[(\"Earth\", 1), (\"Mars\", 2)]\n");
    let files =
        || ["Cargo.toml", "src/main.rs", "mist.toml", "build.rs"].map(|name| sandbox.read(name));
    let before = files();
    sandbox.mist(&["init"]).exits(0).lacks("Created");
    assert_eq!(files(), before);
}

#[test]
fn existing_files_are_not_overwritten() {
    let cargo = "[package]  # mine\r\nname   = 'x'\r\n\r\n[build-dependencies]\r\ncc = '1' # why\r\n\r\n[features]\r\n";
    let own = [
        ("build.rs", "fn main() {}"),
        ("src/main.rs", "fn main() {}"),
        ("data/planets.toml", "planet = []"),
    ];
    let sandbox = Sandbox::with(&[&own[..], &[("Cargo.toml", cargo)]].concat());
    sandbox
        .mist_in("src", &["init", "--git", "file:///a \"b\""])
        .exits(0)
        .says("mist_build::generate();")
        .says("include!(");
    assert_eq!(
        sandbox.read("Cargo.toml"),
        cargo.replace("why\r\n", "why\r\nmist-build = { git = 'file:///a \"b\"' }\r\n")
    );
    for (name, text) in own.iter() {
        assert_eq!(sandbox.read(name), *text);
    }
}

#[test]
fn a_virtual_workspace_is_refused() {
    let sandbox = Sandbox::with(&[("Cargo.toml", "[workspace]")]);
    sandbox.mist(&["init"]).exits(1).says("--package");
    assert_eq!(sandbox.file_names(""), ["Cargo.toml"]);
}

#[test]
fn jinja_comes_with_its_feature() {
    let sandbox = Sandbox::with(&[]);
    sandbox.cargo(&["init", "--name", "with-jinja", "--vcs", "none"]).exits(0);
    let library = repository();
    sandbox.mist(&["init", "--language", "jinja", "--path", library.to_str().unwrap()]).exits(0);
    sandbox.pin_dependencies("");
    let run = sandbox.cargo(&["run"]).exits(0).lacks("warning");
    assert_eq!(run.stdout, "Hello, world!\n[(\"Earth\", 1), (\"Mars\", 2)]\n");

    let cargo = "[package]\nname = 'x'\n[build-dependencies]\nmist-build = \"0.1\" # why\n";
    let sandbox = Sandbox::with(&[("Cargo.toml", cargo)]);
    sandbox.mist(&["init", "--language", "jinja"]).exits(0);
    let edited = cargo.replace("\"0.1\"", r#"{ version = "0.1", features = ["jinja"] }"#);
    assert_eq!(sandbox.read("Cargo.toml"), edited);
}

#[test]
fn a_publishable_library_gets_a_note_about_committed_code() {
    for (more, root, has_note) in
        [("", "lib", true), ("publish = false", "lib", false), ("", "main", false)]
    {
        let manifest = format!("[package]\nname = 'p'\nedition = '2024'\n{more}");
        let sandbox = Sandbox::with(&[("Cargo.toml", &manifest), (&format!("src/{root}.rs"), "")]);
        assert_eq!(
            sandbox.mist(&["init"]).exits(0).stderr.contains("--committed"),
            has_note,
            "{more} {root}"
        );
    }
}

const PACKAGE: &str = "[package]\nname = 'p'\nedition = '2024'\n";

#[test]
fn a_relative_path_stays_relative_in_a_member() {
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", "[workspace]\nmembers = ['crates/p']"),
        ("crates/p/Cargo.toml", PACKAGE),
        ("crates/p/src/main.rs", ""),
        ("vendor/mist/Cargo.toml", ""),
    ]);
    sandbox
        .mist(&["init", "-p", "p", "--path", "./vendor/mist"])
        .exits(0)
        .says("Next run `cargo run`");
    assert!(sandbox.read("crates/p/Cargo.toml").contains(r#"{ path = "../../vendor/mist" }"#));
}

#[test]
fn an_existing_manifest_gets_the_features_that_its_build_needs() {
    let manifest = "[groups.a]\ntemplates = 'a.rs.jinja'\ndata = ['data/*', { path = 'a.csv', encoding = 'latin1' }]\n\
                    [groups.b]\ntemplates = 'b.st'\noutput = 'b'\nout-dir = 'src'\n";
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", PACKAGE),
        ("mist.toml", manifest),
        ("a.rs.jinja", "{% if false %}{{ [] | phf_set('0.14') }}{% endif %}"),
        ("a.csv", "a\n1\n"),
        ("data/d.yaml", "d: 1"),
        ("b.st", ""),
    ]);
    sandbox
        .mist(&["init"])
        .exits(0)
        .says("not in a registry")
        .says(r#"include!(concat!(env!("OUT_DIR"), "/a.rs"));"#);
    assert!(
        sandbox.read("Cargo.toml").contains(r#"features = ["encodings", "jinja", "phf", "yaml"]"#)
    );
}

#[test]
fn a_package_with_a_build_script_is_converted_to_committed_code() {
    let sandbox = Sandbox::with(&[]);
    sandbox.cargo(&["init", "--lib", "--name", "converted", "--vcs", "none"]).exits(0);
    sandbox.mist(&["init", "--path", repository().to_str().unwrap()]).exits(0);
    sandbox.pin_dependencies("");
    sandbox.mist(&["init", "--committed"]).exits(0).says("cargo remove --build mist-build");
    assert!(
        sandbox.read("mist.toml").starts_with("out-dir = \"src/generated\"\n\n[groups.planets]")
    );
    sandbox.cargo(&["test", "--test", "generated"]).exits(0);
}

#[test]
fn a_manifest_that_cannot_be_committed_gets_no_failing_test() {
    for (manifest, words) in [
        ("", "no group can be committed"),
        ("[groups.g]\ninline.g = ''\noutput = 'g'\nbuild-only = true", "Builder::assert_fresh"),
        ("[groups.g]\ntemplates = 'absent'\noutput = 'g'", "mend the error above"),
        ("[groups.g]\ninline.g = ''\noutput = 'mine.rs'", "mend the error above"),
    ] {
        let files =
            [("Cargo.toml", PACKAGE), ("mist.toml", manifest), ("src/generated/mine.rs", "mine")];
        let sandbox = Sandbox::with(&files);
        sandbox.mist(&["init", "--committed"]).exits(0).says(words);
        assert_eq!(
            (sandbox.read("mist.toml"), sandbox.path("tests").exists()),
            (manifest.to_owned(), false)
        );
    }
}

#[test]
fn a_second_run_gives_a_registry_version_its_path_and_keeps_another_path() {
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", PACKAGE),
        ("src/main.rs", ""),
        ("release/mist-build/Cargo.toml", ""),
        ("other/Cargo.toml", ""),
    ]);
    sandbox.mist(&["init"]).exits(0).says("not in a registry yet");
    sandbox.mist(&["init", "--path", "release"]).exits(1).says("pass `--path release");
    sandbox.mist(&["init", "--path", "release/mist-build"]).exits(0).lacks("is not used");
    let cargo = sandbox.read("Cargo.toml");
    assert!(cargo.contains(r#"", path = "release/mist-build" }"#), "{cargo}");
    sandbox.mist(&["init", "--path", "other"]).exits(0).says("--path is not used");
    assert_eq!(sandbox.read("Cargo.toml"), cargo);
}
