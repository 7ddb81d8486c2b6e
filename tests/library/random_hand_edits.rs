//! Whatever a user and mist do in turn, no text that the user wrote is gone by mist's doing.

use crate::support::{Folder, copies};
use fastrand::Rng;
use std::fs;

const NAMES: [&str; 5] = ["a", "b", "d/a", "d/b", "A"];
const MANIFEST: &str = "[groups.g]\ninline.g = \"<$v$>\\n\"\ndata = 'd.json'\neach = 'n'\noutput = '<$n$>'\n\
                        [groups.r]\ninline.r = '<$v$>'\ndata = 'd.json'\ninto = 'out/host'";

/// The user's lines in all files, and in `copies`.
fn users_lines(folder: &Folder, copies: &[String]) -> Vec<String> {
    let files = folder.snapshot();
    let lines = files.values().chain(copies).flat_map(|text| text.lines());
    lines.filter(|line| line.starts_with("user ")).map(str::to_owned).collect()
}

/// Returns whether it was a run that succeeded.
fn take_step(folder: &Folder, step: usize, random: &mut Rng) -> bool {
    let mut path = || format!("out/{}", NAMES[random.usize(..NAMES.len())]);
    let name = path();
    let other = path();
    let line = format!("user {step}\n");
    // A step that the file system refuses is simply not taken.
    match random.u8(..9) {
        0 => {
            let names: Vec<&str> = NAMES[..4].iter().copied().filter(|_| random.bool()).collect();
            folder
                .write("d.json", serde_json::json!({"n": names, "v": random.u8(..3)}).to_string());
        }
        1 => {
            folder.write(&name, fs::read_to_string(folder.path(&name)).unwrap_or_default() + &line)
        }
        2 => _ = fs::rename(folder.path(&name), folder.path(&other)),
        3 => _ = fs::remove_file(folder.path(&name)),
        4 => {
            let marker = if random.bool() { "mist:begin" } else { "mist:end" };
            folder.write("out/host", folder.read("out/host").replace(marker, &(line + marker)));
        }
        5 => _ = fs::remove_file(folder.path("out/.mist-generated")),
        _ => {
            let before = users_lines(folder, &[]);
            let report = folder.generate();
            let after = users_lines(folder, &report.as_ref().map_or(Vec::new(), copies));
            for line in before {
                assert!(after.contains(&line), "`{line}` is gone after step {step}");
            }
            return report.is_ok();
        }
    }
    false
}

#[test]
fn no_text_of_the_users_is_ever_gone() {
    let mut runs = 0;
    for seed in 0..25 {
        let mut random = Rng::with_seed(seed);
        let folder = Folder::with(&[
            ("mist.toml", MANIFEST),
            ("d.json", r#"{"n": ["a", "b", "d/a"], "v": 0}"#),
            ("out/host", "mist:begin r\nmist:end r\n"),
        ]);
        folder.generate().unwrap();
        for step in 0..40 {
            runs += usize::from(take_step(&folder, step, &mut random));
        }
    }
    assert!(runs > 100, "only {runs} runs succeeded");
}
