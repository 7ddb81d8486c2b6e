use crate::support::{Folder, brief};
use mist_build::Status;
use std::fs;

const EACH: &str =
    "[groups.g]\ninline.g = '<$text$>'\neach = 'n'\noutput = '<$n$>'\ndata = ['d.json']";

fn project(names: &[&str]) -> Folder {
    let folder = Folder::with(&[("mist.toml", EACH)]);
    set(&folder, names, "old");
    folder
}

fn set(folder: &Folder, names: &[&str], text: &str) {
    folder.write("d.json", serde_json::json!({"n": names, "text": text}).to_string());
}

#[test]
fn an_unchanged_file_is_not_touched() {
    let folder = project(&["a"]);
    folder.generate().unwrap();
    let times = || {
        // On Windows the lock is a file in the folder.
        [if cfg!(windows) { "out/a" } else { "out" }, "out/a", "out/.mist-generated"]
            .map(|name| folder.path(name).metadata().unwrap().modified().unwrap())
    };
    let before = times();
    std::thread::sleep(std::time::Duration::from_millis(20));
    assert_eq!(folder.generate().unwrap().files()[0].status(), Status::Unchanged);
    assert_eq!(times(), before);
}

#[test]
fn only_stale_outputs_are_removed() {
    let folder = project(&["a", "x/b", "y/z/c"]);
    folder.generate().unwrap();
    folder.write("out/x/mine", "keep");
    set(&folder, &["a"], "new");
    folder.generate().unwrap();
    assert_eq!(folder.outputs(), ["a", "x/", "x/mine"]);
}

#[test]
fn a_file_and_a_folder_can_trade_places_and_a_name_its_case() {
    let folder = project(&["a", "b/c/d", "Name"]);
    folder.generate().unwrap();
    set(&folder, &["a/x", "b", "name"], "old");
    folder.generate().unwrap();
    assert_eq!(folder.outputs(), ["a/", "a/x", "b", "name"]);
}

#[test]
fn a_failed_run_leaves_the_folder_as_it_was() {
    let folder = project(&["../escape"]);
    assert!(folder.generate().is_err());
    assert!(!folder.path("out").exists());
    set(&folder, &["a", "gone/b"], "old");
    folder.generate().unwrap();
    folder.write("out/mine", "keep");
    folder.write("out/dir/mine", "keep");
    let before = folder.snapshot();
    // The last of these fails only when its turn to be renamed comes.
    let too_long = format!("new/{}", "x".repeat(300));
    for last in ["mine", "mine/inner", "dir", "A", "a/b", "/absolute", ".mist-generated", &too_long]
    {
        set(&folder, &["a", "c", last], "new");
        assert!(folder.generate().is_err(), "{last}");
        assert_eq!(folder.snapshot(), before, "{last}");
    }
}

#[test]
fn an_output_cannot_name_an_input_now_or_in_the_next_run() {
    for name in ["d.json", "MIST.toml", "next.json"] {
        let folder = project(&[name]);
        folder.write("mist.toml", EACH.replace("d.json", "*.json"));
        let outcome = folder.builder().out_dir(folder.path("")).generate();
        assert_eq!(brief(outcome), format!("mist.toml:4:11: the output `{name}` names an input"));
    }
}

#[test]
fn a_former_output_that_is_now_an_input_is_kept() {
    let folder = project(&["kept.json"]);
    set(&folder, &["kept.json"], "{}");
    folder.generate().unwrap();
    folder.write("mist.toml", EACH.replace("'d.json'", "'d.json', 'out/kept.json'"));
    set(&folder, &["a"], "");
    folder.generate().unwrap();
    assert_eq!(folder.outputs(), ["a", "kept.json"]);
}

#[cfg(unix)]
#[test]
fn links_are_neither_written_nor_removed_through() {
    let folder = project(&["sub/a"]);
    folder.generate().unwrap();
    fs::rename(folder.path("out/sub"), folder.path("elsewhere")).unwrap();
    std::os::unix::fs::symlink("../elsewhere", folder.path("out/sub")).unwrap();
    assert!(brief(folder.generate()).contains("goes through the link `sub`"));
    set(&folder, &["b"], "");
    folder.generate().unwrap();
    assert_eq!(folder.read("elsewhere/a"), "old");
}

#[test]
fn an_output_has_the_permissions_of_any_new_file() {
    let folder = project(&["a"]);
    folder.generate().unwrap();
    let permissions = |name| folder.path(name).metadata().unwrap().permissions();
    assert_eq!(permissions("out/a"), permissions("d.json"));
}

#[test]
fn two_manifests_share_a_folder() {
    let folder = project(&["a"]);
    folder.write("other.toml", "[groups.g]\ninline.g = ''\noutput = 'b'");
    folder.generate().unwrap();
    folder.builder().manifest(folder.path("other.toml")).generate().unwrap();
    folder.generate().unwrap();
    assert_eq!(folder.outputs(), ["a", "b"]);
}

/// Every later release must go on reading this text.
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
fn the_list_of_version_1_is_written_and_read() {
    let folder = project(&["b/\"c\"", "a"]);
    folder.generate().unwrap();
    assert_eq!(folder.read("out/.mist-generated"), LIST_VERSION_1);
    folder.write("out/.mist-generated", LIST_VERSION_1.replace('\n', "\r\n"));
    set(&folder, &["a"], "new");
    folder.generate().unwrap();
    assert_eq!(folder.outputs(), ["a"]);
}

#[test]
fn a_damaged_or_newer_list_removes_nothing() {
    let folder = project(&["a"]);
    for (list, expected) in [
        (
            LIST_VERSION_1.replace("\"a\"", "\"../d.json\""),
            ":6:5: the list of generated files is damaged here",
        ),
        (LIST_VERSION_1.replace("= 1", "= 2"), "is from a later release of mist"),
        (LIST_VERSION_1.replace("\"g\"", "<<< HEAD\n\"g\""), ".mist-generated:5:"),
    ] {
        folder.write("out/.mist-generated", &list);
        let message = brief(folder.generate());
        assert!(message.contains(expected), "{message}");
        assert!(folder.path("d.json").exists() && folder.outputs().is_empty());
    }
}

#[test]
fn rustfmt_follows_the_settings_and_crlf_comes_last() {
    let folder = Folder::with(&[
        (
            "mist.toml",
            "[groups.g]\ninline.g = 'fn f(){g()}'\noutput = 'f.rs'\nrustfmt = true\nline-endings = 'crlf'",
        ),
        ("rustfmt.toml", "tab_spaces = 1"),
    ]);
    folder.generate().unwrap();
    assert_eq!(folder.read("out/f.rs"), "fn f() {\r\n g()\r\n}\r\n");
    folder.write("mist.toml", folder.read("mist.toml").replace("g()}", "g("));
    assert!(brief(folder.generate()).contains("rustfmt cannot format `f.rs`"));
}

#[test]
fn replacing_many_files_leaves_nothing_behind() {
    let manifest = "[groups.g]\ntemplates = 't.tpl'\ndata = 'n.json'\neach = 'n'\noutput = '<$n$>'";
    let numbers = format!("{:?}", (0..501).collect::<Vec<_>>());
    let folder = Folder::with(&[("mist.toml", manifest), ("n.json", &numbers), ("t.tpl", "old")]);
    folder.generate().unwrap();
    folder.write("t.tpl", "new");
    folder.generate().unwrap();
    let entries = fs::read_dir(folder.path("out")).unwrap();
    assert_eq!(entries.count(), 501 + [".mist-generated"].len());
    assert!((0..501).all(|number| folder.read(&format!("out/{number}")) == "new"));
}

#[test]
fn groups_in_nested_output_directories_cannot_write_one_file() {
    let manifest = "[groups.a]\ninline.a = 'A'\nout-dir = 'own'\noutput = 'sub/x'\n\
                    [groups.b]\ninline.b = 'B'\nout-dir = 'own/sub'\noutput = 'x'";
    let folder = Folder::with(&[("mist.toml", manifest)]);
    assert!(brief(folder.generate()).contains("is another group's too"));
    assert!(!folder.path("own").exists());
}

#[test]
fn an_output_cannot_be_named_like_the_generated_list_in_any_letter_case() {
    for name in [".mist-generated", ".MIST-Generated"] {
        let folder = project(&[name]);
        assert!(brief(folder.generate()).contains("starts with `.mist-`"), "{name}");
    }
}
