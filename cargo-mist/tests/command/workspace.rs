//! Selecting the packages of a Cargo workspace.

use crate::support::Sandbox;

fn workspace() -> Sandbox {
    let sandbox = Sandbox::with(&[
        ("Cargo.toml", "[workspace]\nmembers = ['a', 'b', 'plain']\nresolver = '2'"),
        (".cargo/config.toml", "build.target-dir = 'moved'"),
    ]);
    for name in ["a", "b", "plain"] {
        let manifest =
            format!("[package]\nname = '{name}'\n[dependencies]\nnot-in-any-registry = '9'");
        sandbox.write(&format!("{name}/Cargo.toml"), manifest);
        sandbox.write(&format!("{name}/src/lib.rs"), "");
        if name != "plain" {
            let group =
                format!("[groups.of_{name}]\ninline.of_{name} = '<$package.name$>'\noutput = 'o'");
            sandbox.write(&format!("{name}/mist.toml"), group);
        }
    }
    sandbox
}

#[test]
fn packages_are_chosen_as_cargo_does() {
    for (dir, arguments, expected) in [
        ("", &[][..], &["a", "b"][..]),
        ("a/src", &[], &["a"]),
        ("a/src", &["--workspace"], &["a", "b"]),
        ("a", &["-p", "b"], &["b"]),
        ("", &["of_b"], &["b"]),
        ("plain", &["--manifest-path", "../b/Cargo.toml"], &["b"]),
        ("plain", &["--manifest-path", "../a/mist.toml"], &["a"]),
    ] {
        let sandbox = workspace();
        sandbox.mist_in(dir, &[&["generate"], arguments].concat()).exits(0);
        assert_eq!(sandbox.file_names("moved/mist"), expected, "{arguments:?}");
        assert_eq!(sandbox.read(&format!("moved/mist/{}/o", expected[0])), expected[0]);
        assert!(!sandbox.path("Cargo.lock").exists());
    }
}

#[test]
fn an_unknown_package_or_group_is_reported() {
    let sandbox = workspace();
    sandbox.mist(&["generate", "-p", "c"]).exits(1).says("its packages are a, b, plain");
    sandbox.mist(&["generate", "-p", "plain"]).exits(1).says("cargo mist init");
    sandbox.mist(&["generate", "of_c"]).exits(1).says("no selected package has a group `of_c`");
}

#[test]
fn several_packages_get_a_directory_each_and_fail_together() {
    let sandbox = workspace();
    sandbox.mist(&["generate", "--out-dir", "all"]).exits(0);
    assert_eq!(
        (sandbox.read("all/a/o"), sandbox.read("all/b/o")),
        ("a".to_owned(), "b".to_owned())
    );
    sandbox.edit("b/mist.toml", "$>", "");
    sandbox.mist(&["generate"]).exits(1).says("mist.toml`; nothing was written");
    assert!(!sandbox.path("moved").exists());
}

#[test]
fn a_package_may_be_named_by_a_glob_or_with_its_version() {
    for (spec, expected) in [("[ab]", &["a", "b"][..]), ("b*", &["b"]), ("a@0.0.0", &["a"])] {
        let sandbox = workspace();
        sandbox.mist(&["generate", "-p", spec]).exits(0);
        assert_eq!(sandbox.file_names("moved/mist"), expected, "{spec}");
    }
}
