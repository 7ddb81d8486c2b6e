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
