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

struct CodeBlock<'a> {
    /// The file that the line before the block names.
    file_name: Option<&'a str>,
    language: &'a str,
    code: &'a str,
}

fn code_blocks(markdown: &str) -> Vec<CodeBlock<'_>> {
    let parts = markdown.split("\n```").collect::<Vec<_>>();
    let blocks = parts.chunks_exact(2).map(|pair| {
        let (language, code) = pair[1].split_once('\n').unwrap_or((pair[1], ""));
        let label = pair[0].trim_end().lines().last().unwrap_or_default();
        let file_name = label.strip_prefix('`').and_then(|rest| rest.strip_suffix("`:"));
        CodeBlock { file_name: file_name.filter(|name| !name.contains('`')), language, code }
    });
    blocks.collect()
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
        for CodeBlock { file_name, language, code } in code_blocks(&text) {
            if let Some(name) = file_name {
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
fn the_readme_and_the_front_page_show_the_fixture_status() {
    let read = |path: &str| fs::read_to_string(repository().join(path)).unwrap();
    let (readme, library) = (read("README.md"), read("src/lib.rs"));
    let doc_lines = library.lines().filter_map(|line| line.strip_prefix("//!"));
    let front_page: Vec<_> = doc_lines.map(|line| line.strip_prefix(' ').unwrap_or(line)).collect();
    let sandbox = Sandbox::fixture("status");
    for (page, file_count) in [(&readme, 4), (&front_page.join("\n"), 5)] {
        let blocks = code_blocks(page);
        let files: Vec<_> =
            blocks.iter().filter_map(|block| Some((block.file_name?, block.code))).collect();
        assert_eq!(files.len(), file_count);
        for (name, code) in files {
            assert_eq!(sandbox.read(name).trim_end(), code, "{name}");
        }
    }

    sandbox.write("status.csv", sandbox.read("status.csv") + "4O3,Forbidden\n");
    sandbox.mist(&["generate"]).exits(1).says(code_blocks(&readme)[0].code);
}

#[test]
fn every_page_is_in_the_sites_contents_and_in_the_readme() {
    let read = |path: &str| fs::read_to_string(repository().join(path)).unwrap();
    let (contents, readme) = (read("docs/SUMMARY.md"), read("README.md"));
    for (page, _) in pages() {
        let name = std::path::Path::new(&page).file_name().unwrap().to_str().unwrap();
        if !["README.md", "SUMMARY.md"].contains(&name) {
            assert!(contents.contains(&format!("]({name})")), "docs/SUMMARY.md lacks {name}");
            assert!(readme.contains(&format!("](docs/{name})")), "README.md lacks {name}");
        }
    }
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
