//! The test that committed code is what its inputs give.

use mist_base::diagnostic::Error;
use mist_core::project::{Project, Skip, skip_of, write_outputs};
use mist_core::write::{self, GeneratedFile, Status, WriteMode};
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;

const MOST_FILES: usize = 20;
const LINES_SHOWN: usize = 3;
const CHARACTERS_SHOWN: usize = 200;

/// The error is all that the failed test should say.
pub(super) fn check(mut project: Project) -> Result<(), String> {
    let updates = is_set("MIST_UPDATE");
    project.options.selection.skip_unfetched = !updates && !is_set("CI");
    let evaluation = project.evaluate();
    let is_out_of_reach =
        |group| matches!(skip_of(group), Some(Skip::Destination | Skip::BuildOnly));
    let out_dir = project.options.selection.out_dir.or(evaluation.out_dir().map(Path::to_owned));
    if !evaluation.failed() && evaluation.groups().iter().all(is_out_of_reach) {
        return Err(
            "there is no committed code to check: no group that can be evaluated here has \
            an `out-dir` or an `into`"
                .to_owned(),
        );
    }

    let mode = if updates { WriteMode::Careful } else { WriteMode::Check };
    // A test takes the library, and so a feature that is off, from another table than build.rs does.
    let explain = |error: Error| {
        error.to_string().replace("under [build-dependencies]", "under [dev-dependencies]")
    };
    let report = write_outputs(&evaluation, out_dir.as_deref(), mode).map_err(explain)?;
    let mut text = String::new();
    for warning in report.warnings() {
        let _ = writeln!(text, "{warning}\n");
    }
    let stale: Vec<&GeneratedFile> =
        report.files().iter().filter(|file| file.status() != Status::Unchanged).collect();
    // Some test runners hide all that a passing test says.
    if write::has_kept_copies(&report) {
        return Err(
            text + "error: the files are up to date now, but an edit by hand was replaced\n  = help: this test passes when it is run again"
        );
    }
    if updates || stale.is_empty() {
        // Not `eprint!`, which a test that passes would hide.
        let _ = std::io::stderr().write_all(text.as_bytes());
        return Ok(());
    }
    for file in stale.iter().take(MOST_FILES) {
        describe(file, &mut text);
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

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some_and(|value| {
        !value.is_empty() && value != "0" && !value.eq_ignore_ascii_case("false")
    })
}

fn describe(file: &GeneratedFile, text: &mut String) {
    let path = file.path().display();
    if file.status() != Status::Updated {
        let state = if file.status() == Status::Created { "missing" } else { "left over" };
        let _ = writeln!(text, "{path} is {state}\n");
        return;
    }
    let old =
        mist_base::input::RegionFile::decode(&std::fs::read(file.path()).unwrap_or_default()).text;
    let old = mist_base::input::normalise(old);
    let new = file.text().unwrap_or_default();
    let same = old.lines().zip(new.lines()).take_while(|(a, b)| a == b).count();
    let _ = writeln!(text, "{path}:{} is stale", same + 1);
    let mut old: Vec<&str> = old.lines().collect();
    let mut new: Vec<&str> = new.lines().collect();
    while old.len().min(new.len()) > same && old.last() == new.last() {
        old.pop();
        new.pop();
    }
    for (sign, lines) in [('-', old), ('+', new)] {
        for line in &lines[same..lines.len().min(same + LINES_SHOWN)] {
            let _ =
                writeln!(text, "{sign}{}", line.chars().take(CHARACTERS_SHOWN).collect::<String>());
        }
    }
    text.push('\n');
}
