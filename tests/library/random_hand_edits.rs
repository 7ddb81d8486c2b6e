//! Whatever the order of a user's edits and mist's runs, mist never loses text that the user wrote.

use crate::support::{Sandbox, backup_texts};
use fastrand::Rng;
use std::fs;

const NAMES: [&str; 5] = ["a", "b", "d/a", "d/b", "A"];
const MANIFEST: &str = "[groups.g]\ninline.g = \"<$v$>\\n\"\ndata = 'd.json'\neach = 'n'\noutput = '<$n$>'\n\
                        [groups.r]\ninline.r = '<$v$>'\ndata = 'd.json'\ninto = 'out/host'";

/// Returns the lines that the user wrote, from all outputs and from `backups`.
fn users_lines(sandbox: &Sandbox, backups: &[String]) -> Vec<String> {
    let files = sandbox.snapshot();
    let lines = files.values().chain(backups).flat_map(|text| text.lines());
    lines.filter(|line| line.starts_with("user ")).map(str::to_owned).collect()
}

/// Performs one random edit or run of mist. Returns whether it was a run that succeeded.
fn take_step(sandbox: &Sandbox, step: usize, random: &mut Rng) -> bool {
    let mut path = || format!("out/{}", NAMES[random.usize(..NAMES.len())]);
    let name = path();
    let other = path();
    let line = format!("user {step}\n");
    // A step that the file system refuses is simply not taken.
    match random.u8(..9) {
        0 => {
            let names: Vec<&str> = NAMES[..4].iter().copied().filter(|_| random.bool()).collect();
            sandbox
                .write("d.json", serde_json::json!({"n": names, "v": random.u8(..3)}).to_string());
        }
        1 => sandbox
            .write(&name, fs::read_to_string(sandbox.path(&name)).unwrap_or_default() + &line),
        2 => _ = fs::rename(sandbox.path(&name), sandbox.path(&other)),
        3 => _ = fs::remove_file(sandbox.path(&name)),
        4 => {
            let marker = if random.bool() { "mist:begin" } else { "mist:end" };
            sandbox.write("out/host", sandbox.read("out/host").replace(marker, &(line + marker)));
        }
        5 => _ = fs::remove_file(sandbox.path("out/.mist-generated")),
        _ => {
            let before = users_lines(sandbox, &[]);
            let report = sandbox.generate();
            let after = users_lines(sandbox, &report.as_ref().map_or(Vec::new(), backup_texts));
            for line in before {
                assert!(after.contains(&line), "`{line}` is gone after step {step}");
            }
            return report.is_ok();
        }
    }
    false
}

#[test]
fn no_hand_written_text_is_ever_lost() {
    let mut runs = 0;
    for seed in 0..25 {
        let mut random = Rng::with_seed(seed);
        let sandbox = Sandbox::with(&[
            ("mist.toml", MANIFEST),
            ("d.json", r#"{"n": ["a", "b", "d/a"], "v": 0}"#),
            ("out/host", "mist:begin r\nmist:end r\n"),
        ]);
        sandbox.generate().unwrap();
        for step in 0..40 {
            runs += usize::from(take_step(&sandbox, step, &mut random));
        }
    }
    assert!(runs > 100, "only {runs} runs succeeded");
}
