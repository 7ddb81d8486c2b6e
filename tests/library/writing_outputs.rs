//! Writing outputs to the disk, and the generated list.

use crate::support::{Sandbox, first_error};
use mist_build::Status;
use std::fs;

const MANIFEST: &str =
    "[groups.g]\ninline.g = '<$text$>'\neach = 'n'\noutput = '<$n$>'\ndata = ['d.json']";

fn project(names: &[&str]) -> Sandbox {
    let sandbox = Sandbox::with(&[("mist.toml", MANIFEST)]);
    set_outputs(&sandbox, names, "old");
    sandbox
}

/// Changes the data so that the project generates the files `names`, each with `text`.
fn set_outputs(sandbox: &Sandbox, names: &[&str], text: &str) {
    sandbox.write("d.json", serde_json::json!({"n": names, "text": text}).to_string());
}

#[test]
fn an_unchanged_file_is_not_touched() {
    let sandbox = project(&["a"]);
    sandbox.generate().unwrap();
    let times = || {
        // On Windows the lock is a file in the directory, and so changes the directory's time.
        [if cfg!(windows) { "out/a" } else { "out" }, "out/a", "out/.mist-generated"]
            .map(|name| sandbox.path(name).metadata().unwrap().modified().unwrap())
    };
    let before = times();
    std::thread::sleep(std::time::Duration::from_millis(20));
    assert_eq!(sandbox.generate().unwrap().files()[0].status(), Status::Unchanged);
    assert_eq!(times(), before);
}

#[test]
fn only_stale_outputs_are_removed() {
    let sandbox = project(&["a", "x/b", "y/z/c"]);
    sandbox.generate().unwrap();
    sandbox.write("out/x/mine", "keep");
    set_outputs(&sandbox, &["a"], "new");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.outputs(), ["a", "x/", "x/mine"]);
}

#[test]
fn a_file_can_become_a_directory_and_a_name_can_change_its_case() {
    let sandbox = project(&["a", "b/c/d", "Name"]);
    sandbox.generate().unwrap();
    set_outputs(&sandbox, &["a/x", "b", "name"], "old");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.outputs(), ["a/", "a/x", "b", "name"]);
}

#[test]
fn a_failed_run_leaves_the_directory_as_it_was() {
    let sandbox = project(&["../escape"]);
    assert!(sandbox.generate().is_err());
    assert!(!sandbox.path("out").exists());
    set_outputs(&sandbox, &["a", "gone/b"], "old");
    sandbox.generate().unwrap();
    sandbox.write("out/mine", "keep");
    sandbox.write("out/dir/mine", "keep");
    let before = sandbox.snapshot();
    // A name that is too long fails only at the rename, after other files have been replaced.
    let too_long = format!("new/{}", "x".repeat(300));
    for last in ["mine", "mine/inner", "dir", "A", "a/b", "/absolute", ".mist-generated", &too_long]
    {
        set_outputs(&sandbox, &["a", "c", last], "new");
        assert!(sandbox.generate().is_err(), "{last}");
        assert_eq!(sandbox.snapshot(), before, "{last}");
    }
}

#[test]
fn an_output_cannot_name_an_input_now_or_in_the_next_run() {
    for name in ["d.json", "MIST.toml", "next.json"] {
        let sandbox = project(&[name]);
        sandbox.write("mist.toml", MANIFEST.replace("d.json", "*.json"));
        let result = sandbox.builder().out_dir(sandbox.path("")).generate();
        assert_eq!(
            first_error(result),
            format!("mist.toml:4:11: the output `{name}` names an input")
        );
    }
}

#[test]
fn a_former_output_that_is_now_an_input_is_kept() {
    let sandbox = project(&["kept.json"]);
    set_outputs(&sandbox, &["kept.json"], "{}");
    sandbox.generate().unwrap();
    sandbox.write("mist.toml", MANIFEST.replace("'d.json'", "'d.json', 'out/kept.json'"));
    set_outputs(&sandbox, &["a"], "");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.outputs(), ["a", "kept.json"]);
}

#[cfg(unix)]
#[test]
fn nothing_is_written_or_removed_through_a_symlink() {
    let sandbox = project(&["sub/a"]);
    sandbox.generate().unwrap();
    fs::rename(sandbox.path("out/sub"), sandbox.path("elsewhere")).unwrap();
    std::os::unix::fs::symlink("../elsewhere", sandbox.path("out/sub")).unwrap();
    assert!(first_error(sandbox.generate()).contains("goes through the symlink `sub`"));
    set_outputs(&sandbox, &["b"], "");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("elsewhere/a"), "old");
}

#[test]
fn an_output_has_the_permissions_of_any_new_file() {
    let sandbox = project(&["a"]);
    sandbox.generate().unwrap();
    let permissions = |name| sandbox.path(name).metadata().unwrap().permissions();
    assert_eq!(permissions("out/a"), permissions("d.json"));
}

#[test]
fn two_manifests_share_an_output_directory() {
    let sandbox = project(&["a"]);
    sandbox.write("other.toml", "[groups.g]\ninline.g = ''\noutput = 'b'");
    sandbox.generate().unwrap();
    sandbox.builder().manifest(sandbox.path("other.toml")).generate().unwrap();
    sandbox.generate().unwrap();
    assert_eq!(sandbox.outputs(), ["a", "b"]);
}

/// A generated list in version 1 of the format, which every later release must still read.
const LIST_VERSION_1: &str = r#"# The files that mist generated here. It removes no others.
version = 1

[manifests."../mist.toml"]
"g" = [
    "a",
    "b/\"c\"",
]
"#;

#[cfg(unix)]
#[test]
fn version_1_of_the_generated_list_is_written_and_read() {
    let sandbox = project(&["b/\"c\"", "a"]);
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/.mist-generated"), LIST_VERSION_1);
    sandbox.write("out/.mist-generated", LIST_VERSION_1.replace('\n', "\r\n"));
    set_outputs(&sandbox, &["a"], "new");
    sandbox.generate().unwrap();
    assert_eq!(sandbox.outputs(), ["a"]);
}

#[test]
fn a_damaged_or_newer_generated_list_removes_nothing() {
    let sandbox = project(&["a"]);
    for (list, expected) in [
        (
            LIST_VERSION_1.replace("\"a\"", "\"../d.json\""),
            ":6:5: the list of generated files is damaged here",
        ),
        (LIST_VERSION_1.replace("= 1", "= 2"), "is from a later release of mist"),
        (LIST_VERSION_1.replace("\"g\"", "<<< HEAD\n\"g\""), ".mist-generated:5:"),
    ] {
        sandbox.write("out/.mist-generated", &list);
        let message = first_error(sandbox.generate());
        assert!(message.contains(expected), "{message}");
        assert!(sandbox.path("d.json").exists() && sandbox.outputs().is_empty());
    }
}

#[test]
fn rustfmt_follows_the_settings_and_crlf_comes_last() {
    let sandbox = Sandbox::with(&[
        (
            "mist.toml",
            "[groups.g]\ninline.g = 'fn f(){g()}'\noutput = 'f.rs'\nrustfmt = true\nline-endings = 'crlf'",
        ),
        ("rustfmt.toml", "tab_spaces = 1"),
    ]);
    sandbox.generate().unwrap();
    assert_eq!(sandbox.read("out/f.rs"), "fn f() {\r\n g()\r\n}\r\n");
    sandbox.write("mist.toml", sandbox.read("mist.toml").replace("g()}", "g("));
    assert!(first_error(sandbox.generate()).contains("rustfmt cannot format `f.rs`"));
}

#[test]
fn replacing_many_files_leaves_nothing_behind() {
    let manifest = "[groups.g]\ntemplates = 't.tpl'\ndata = 'n.json'\neach = 'n'\noutput = '<$n$>'";
    let numbers = format!("{:?}", (0..501).collect::<Vec<_>>());
    let sandbox = Sandbox::with(&[("mist.toml", manifest), ("n.json", &numbers), ("t.tpl", "old")]);
    sandbox.generate().unwrap();
    sandbox.write("t.tpl", "new");
    sandbox.generate().unwrap();
    let entries = fs::read_dir(sandbox.path("out")).unwrap();
    assert_eq!(entries.count(), 501 + [".mist-generated"].len());
    assert!((0..501).all(|number| sandbox.read(&format!("out/{number}")) == "new"));
}

#[test]
fn groups_in_nested_output_directories_cannot_write_one_file() {
    let manifest = "[groups.a]\ninline.a = 'A'\nout-dir = 'own'\noutput = 'sub/x'\n\
                    [groups.b]\ninline.b = 'B'\nout-dir = 'own/sub'\noutput = 'x'";
    let sandbox = Sandbox::with(&[("mist.toml", manifest)]);
    assert!(first_error(sandbox.generate()).contains("is also generated by another group"));
    assert!(!sandbox.path("own").exists());
}

#[test]
fn an_output_cannot_be_named_like_the_generated_list_in_any_letter_case() {
    for name in [".mist-generated", ".MIST-Generated"] {
        let sandbox = project(&[name]);
        assert!(first_error(sandbox.generate()).contains("starts with `.mist-`"), "{name}");
    }
}
