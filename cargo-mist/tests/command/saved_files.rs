//! Every fixture, with all its files saved as other systems save them.

use crate::support::{Sandbox, repository};
use std::collections::BTreeMap;

fn files(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let below = |name: String| match format!("{folder}/{name}") {
        path if sandbox.path(&path).is_dir() => files(sandbox, &path),
        path => vec![path],
    };
    sandbox.names(folder).into_iter().flat_map(below).collect()
}

fn outputs(sandbox: &Sandbox) -> BTreeMap<String, String> {
    sandbox.mist(&["generate", "--out-dir", "out"]).exits(0).lacks("warning");
    files(sandbox, "out").into_iter().map(|name| (name.clone(), sandbox.read(&name))).collect()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn the_outputs_are_the_same() {
    let savers: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
        |text| if text.lines().count() > 1 { text.replace('\n', "\r").into() } else { text.into() },
    ];
    for fixture in std::fs::read_dir(repository().join("fixtures")).unwrap() {
        let name = fixture.unwrap().file_name().into_string().unwrap();
        let sandbox = Sandbox::fixture(&name);
        let inputs = files(&sandbox, ".").into_iter().filter(|file| !file.starts_with("./Cargo."));
        let texts: Vec<(String, String)> = inputs.map(|file| (sandbox.read(&file), file)).collect();
        let expected = outputs(&sandbox);
        for (number, save) in savers.iter().enumerate() {
            texts.iter().for_each(|(text, file)| sandbox.write(file, save(text)));
            assert_eq!(outputs(&sandbox), expected, "{name}, form {number}");
        }
    }
}
