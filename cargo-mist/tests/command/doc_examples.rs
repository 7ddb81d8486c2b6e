//! Runs the examples of the README and the manual.
//!
//! A code block after a line such as `` `data/a.csv`: `` is that file. A `console` block is a
//! transcript: its commands run among the page's files so far, and must print what it shows.

use crate::support::{RunOutput, Sandbox, repository};
use std::fs;

/// Removes the durations from "Finished" lines, since they differ from run to run.
fn without_durations(text: &str) -> String {
    let line = |line: &str| match line.rsplit_once(" (").filter(|(_, end)| end.ends_with("s)")) {
        Some((start, _)) if line.contains("Finished") => start.to_owned(),
        _ => line.trim_end().to_owned(),
    };
    text.trim_end().lines().map(line).collect::<Vec<_>>().join("\n")
}

fn run_transcript(sandbox: &Sandbox, transcript: &str, page: &str) {
    for step in format!("\n{transcript}").split("\n$ ").skip(1) {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        // The examples expect a checkout of mist beside the crate, so substitute this repository.
        let line = format!(
            "{} 2>&1",
            command.replace("../mist", &format!("'{}'", repository().display()))
        );
        let run = RunOutput::of(&mut sandbox.build_command("sh", &["-c", &line]));
        assert_eq!(
            without_durations(&run.stdout),
            without_durations(expected),
            "{page}: {command}"
        );
        if sandbox.path("Cargo.toml").exists() && !sandbox.path("Cargo.lock").exists() {
            sandbox.pin_dependencies("");
        }
    }
}

fn pages() -> Vec<(String, String)> {
    let manual =
        fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths = manual.filter(|path| path.extension().is_some_and(|extension| extension == "md"));
    paths
        .chain([repository().join("README.md")])
        .map(|path| (path.display().to_string(), fs::read_to_string(path).unwrap()))
        .collect()
}

#[cfg(unix)]
#[test]
fn examples_print_what_they_show() {
    let transcripts = run_examples(|transcript| !transcript.contains("ninja"));
    assert!(transcripts > 5, "only {transcripts} transcripts were found");
}

#[cfg(unix)]
#[test]
#[ignore = "it needs Ninja and CMake; .ci/run installs those"]
fn examples_for_ninja_and_cmake_print_what_they_show() {
    assert_eq!(run_examples(|transcript| transcript.contains("ninja")), 2);
}

/// Runs the transcripts that `is_wanted` accepts, and returns how many it ran.
#[cfg(unix)]
fn run_examples(is_wanted: fn(&str) -> bool) -> usize {
    let mut transcripts = 0;
    for (page, text) in pages() {
        let sandbox = Sandbox::with(&[]);
        let parts = text.split("\n```").collect::<Vec<_>>();
        for pair in parts.chunks_exact(2) {
            let (language, code) = pair[1].split_once('\n').unwrap_or((pair[1], ""));
            let label = pair[0].trim_end().lines().last().unwrap_or_default();
            if let Some(name) = label
                .strip_prefix('`')
                .and_then(|rest| rest.strip_suffix("`:"))
                .filter(|name| !name.contains('`'))
            {
                sandbox.write(name, format!("{code}\n"));
            } else if language == "console" && is_wanted(code) {
                run_transcript(&sandbox, code, &page);
                transcripts += 1;
            }
        }
    }
    transcripts
}

#[test]
fn relative_hyperlinks_point_at_existing_files() {
    for (page, text) in pages() {
        let targets = text.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.contains([':', ' ', '<'])) {
            assert!(
                std::path::Path::new(&page).with_file_name(target).exists(),
                "{page}: {target}"
            );
        }
    }
}
