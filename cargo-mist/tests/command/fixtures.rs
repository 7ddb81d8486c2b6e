//! Tests of the crates in `fixtures/`, each of which is copied out of the repository first.

use crate::support::{Sandbox, repository};
use std::collections::BTreeMap;

fn files(sandbox: &Sandbox, dir: &str) -> Vec<String> {
    let below = |name: String| match format!("{dir}/{name}") {
        path if sandbox.path(&path).is_dir() => files(sandbox, &path),
        path => vec![path],
    };
    sandbox.file_names(dir).into_iter().flat_map(below).collect()
}

fn outputs(sandbox: &Sandbox) -> BTreeMap<String, String> {
    sandbox.mist(&["generate", "--out-dir", "out"]).exits(0).lacks("warning");
    files(sandbox, "out").into_iter().map(|name| (name.clone(), sandbox.read(&name))).collect()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(to_bytes).collect()
}

fn fixture_names() -> impl Iterator<Item = String> {
    let entries = std::fs::read_dir(repository().join("fixtures")).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap())
}

/// Whether `file` is a download whose hash is pinned, so that re-encoding it would count as an
/// edit.
fn is_pinned(file: &str) -> bool {
    file.starts_with("./data/catalogue/") && !file.ends_with(".mist-fetched")
}

#[test]
fn the_example_generates_the_same_code_as_its_hand_written_version() {
    let sandbox = Sandbox::fixture("catalogue");
    sandbox.mist(&["generate", "--check", "--frozen"]).exits(0);
    sandbox.pin_dependencies("by-hand");
    let run = sandbox.cargo(&["test", "--manifest-path", "by-hand/Cargo.toml"]).exits(0);
    assert!(run.stdout.contains("1 passed"), "{}", run.stdout);
}

#[test]
fn each_fixture_passes_its_own_test() {
    for name in fixture_names() {
        let run = Sandbox::fixture(&name).cargo(&["test"]).exits(0).lacks("warning");
        assert!(run.stdout.contains("1 passed"), "{name}: {}", run.stdout);
    }
}

#[test]
fn outputs_are_the_same_however_the_inputs_were_saved() {
    let encoders: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
        |text| if text.lines().count() > 1 { text.replace('\n', "\r").into() } else { text.into() },
    ];
    for name in fixture_names() {
        let sandbox = Sandbox::fixture(&name);
        let inputs = files(&sandbox, ".")
            .into_iter()
            .filter(|file| !file.starts_with("./Cargo.") && !is_pinned(file));
        let texts: Vec<(String, String)> = inputs.map(|file| (sandbox.read(&file), file)).collect();
        let expected = outputs(&sandbox);
        for (number, encode) in encoders.iter().enumerate() {
            for (text, file) in texts.iter() {
                sandbox.write(file, encode(text));
            }
            assert_eq!(outputs(&sandbox), expected, "{name}, form {number}");
        }
    }
}
