//! Runs each case in the repository's `tests/conformance/` as a test named `SUITE::CASE`.
//! The README there describes the cases.

mod case;
mod run;
mod text_suite;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, FormatSetting, Trial};

use case::{Case, Result};

fn main() -> ExitCode {
    let mut arguments = Arguments::from_args();
    if !arguments.quiet {
        // A line for each of thousands of cases would bury the results of the other tests.
        arguments.format.get_or_insert(FormatSetting::Terse);
    }
    match all_trials() {
        Ok(trials) => libtest_mimic::run(&arguments, trials).exit_code(),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn all_trials() -> Result<Vec<Trial>> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/conformance");
    let mut trials = Vec::new();
    for entry in fs::read_dir(directory)? {
        let path = entry?.path();
        let cases = match path.extension().and_then(|extension| extension.to_str()) {
            Some("cases") => text_suite::read(&path),
            Some("jsonl") => case::read_json_lines(&path),
            _ => continue,
        };
        let suite = path.file_stem().unwrap_or_default().to_string_lossy();
        let suite_trials = cases.and_then(|cases| trials_of(&suite, cases));
        trials.extend(suite_trials.map_err(|error| format!("{}: {error}", path.display()))?);
    }
    trials.sort_by(|left, right| left.name().cmp(right.name()));
    Ok(trials)
}

fn trials_of(suite: &str, cases: Vec<Case>) -> Result<Vec<Trial>> {
    if cases.is_empty() {
        return Err("the suite has no cases".into());
    }
    let mut names = BTreeSet::new();
    let mut trials = Vec::new();
    for case in cases {
        if !names.insert(case.name.clone()) {
            return Err(format!("two cases are named `{}`", case.name).into());
        }
        let name = format!("{suite}::{}", case.name);
        let ignored = case.settings.unix && !cfg!(unix);
        trials.push(Trial::test(name, move || Ok(run::check(&case)?)).with_ignored_flag(ignored));
    }
    Ok(trials)
}
