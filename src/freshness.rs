//! Implements `assert_fresh`, the test that committed code matches what its inputs generate.

use mist_base::diagnostic::Error;
use mist_core::project::{Project, SkipReason, skip_reason, write_outputs};
use mist_core::write::{self, GeneratedFile, Status, WriteMode};
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;

/// How many stale files a failed test describes.
const MAX_FILES_SHOWN: usize = 20;
/// How many removed lines, and how many added lines, are shown for each stale file.
const MAX_LINES_SHOWN: usize = 3;
/// How many characters of each differing line are shown.
const MAX_CHARACTERS_SHOWN: usize = 200;

/// Compares the committed code with the project's outputs, or updates it if `MIST_UPDATE` is set.
/// The error is the complete message for the failed test.
pub(super) fn check(mut project: Project) -> Result<(), String> {
    let should_update = is_enabled("MIST_UPDATE");
    project.options.selection.skip_unfetched = !should_update && !is_enabled("CI");
    let evaluation = project.evaluate();
    let is_not_checked =
        |group| matches!(skip_reason(group), Some(SkipReason::Destination | SkipReason::BuildOnly));
    let out_dir = project.options.selection.out_dir.or(evaluation.out_dir().map(Path::to_owned));
    if !evaluation.failed() && evaluation.groups().iter().all(is_not_checked) {
        return Err(
            "there is no committed code to check: no group that can be evaluated here has \
            an `out-dir` or an `into`"
                .to_owned(),
        );
    }

    let mode = if should_update { WriteMode::Normal } else { WriteMode::Check };
    // A test gets mist-build from `[dev-dependencies]`, so a missing feature must be enabled there.
    let explain = |error: Error| {
        error.to_string().replace("cargo add --build mist-build", "cargo add --dev mist-build")
    };
    let report = write_outputs(&evaluation, out_dir.as_deref(), mode).map_err(explain)?;
    let mut text = String::new();
    for warning in report.warnings() {
        let _ = writeln!(text, "{warning}\n");
    }
    let stale: Vec<&GeneratedFile> =
        report.files().iter().filter(|file| file.status() != Status::Unchanged).collect();
    // Fail after replacing a hand edit, because some test runners hide a passing test's output.
    if write::has_kept_copies(&report) {
        return Err(text
            + "error: the files are up to date now, but an edit by hand was replaced\n  \
                    = help: this test passes when it is run again");
    }
    if should_update || stale.is_empty() {
        // Write to stderr directly: the test harness would capture `eprint!` and hide the warnings.
        let _ = std::io::stderr().write_all(text.as_bytes());
        return Ok(());
    }
    for file in stale.iter().take(MAX_FILES_SHOWN) {
        describe_difference(file, &mut text);
    }
    let _ = write!(
        text,
        "error: {} of {} generated files are out of date\n  = help: run this test with \
         MIST_UPDATE=1 in the environment, or run `cargo mist generate`",
        stale.len(),
        report.files().len()
    );
    Err(text)
}

/// Whether an environment variable is set to anything but the empty string, `0` or `false`.
fn is_enabled(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| {
        !value.is_empty() && value != "0" && !value.eq_ignore_ascii_case("false")
    })
}

/// Appends to `text` how a stale file differs from its output, with the first lines of a diff.
fn describe_difference(file: &GeneratedFile, text: &mut String) {
    let path = file.path().display();
    if file.status() != Status::Updated {
        let state = if file.status() == Status::Created { "missing" } else { "left over" };
        let _ = writeln!(text, "{path} is {state}\n");
        return;
    }
    let old =
        mist_base::input::RegionFile::decode(&std::fs::read(file.path()).unwrap_or_default()).text;
    let old = mist_base::input::normalise_text(old);
    let new = file.text().unwrap_or_default();
    let common_lines = old.lines().zip(new.lines()).take_while(|(a, b)| a == b).count();
    let _ = writeln!(text, "{path}:{} is stale", common_lines + 1);
    let mut old: Vec<&str> = old.lines().collect();
    let mut new: Vec<&str> = new.lines().collect();
    while old.len().min(new.len()) > common_lines && old.last() == new.last() {
        old.pop();
        new.pop();
    }
    for (prefix, lines) in [('-', old), ('+', new)] {
        for line in &lines[common_lines..lines.len().min(common_lines + MAX_LINES_SHOWN)] {
            let _ = writeln!(
                text,
                "{prefix}{}",
                line.chars().take(MAX_CHARACTERS_SHOWN).collect::<String>()
            );
        }
    }
    text.push('\n');
}
