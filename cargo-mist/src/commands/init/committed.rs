//! Generates a package's committed code for `init --committed`, and gives a manifest whose outputs
//! all go to `OUT_DIR` a directory in `src`.

use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::job::status_verb;
use crate::terminal::{Shell, relative_to_cwd};
use mist_build::Status;
use mist_core::project::{
    DestinationFilter, LoadOptions, Project, SkipReason, skip_reason, write_outputs,
};
use mist_core::write::WriteMode;
use std::path::Path;

const OUT_DIR_LINE: &str = "out-dir = \"src/generated\"";

/// What became of a manifest's committed code.
#[derive(PartialEq)]
pub(super) enum Committed {
    /// The manifest had committed groups, and their files are now up to date.
    Generated,
    /// The manifest has been given an `out-dir`, and its files have been written there.
    Converted,
    /// Nothing was written, so a freshness test would fail. The string says what is left to do.
    NotYet(&'static str),
}

/// Writes the committed code of `manifest`. The manifest is changed only if that succeeds.
pub(super) fn generate(manifest: &Path, shell: &Shell) -> CommandResult<Committed> {
    let evaluate = |options: LoadOptions| {
        let mut project = Project::load(manifest, options);
        project.options.selection.destinations = DestinationFilter::Named;
        project.evaluate()
    };
    let mut evaluation = evaluate(LoadOptions::for_tool());
    let mut converted_text = None;
    let goes_to_out_dir = |group| skip_reason(group) == Some(&SkipReason::Destination);
    if !evaluation.groups().is_empty() && evaluation.groups().iter().all(goes_to_out_dir) {
        let text = std::fs::read_to_string(manifest)
            .map_err(|error| Failure::io("read", manifest, error))?;
        let text = with_out_dir(&text);
        let mut options = LoadOptions::for_tool();
        options.add_overlay(manifest, text.trim_start_matches('\u{feff}').into());
        evaluation = evaluate(options);
        converted_text = Some(text);
    }
    if !evaluation.failed() && evaluation.groups().iter().all(|group| group.is_skipped()) {
        return Ok(Committed::NotYet(
            "no group can be committed yet. Give one an `out-dir`, and run `init --committed` \
             again. A `build-only` group needs a test that calls `Builder::assert_fresh`",
        ));
    }
    let write = || write_outputs(&evaluation, evaluation.out_dir(), WriteMode::Normal);
    let report = match crate::interrupt::defer_during(write) {
        Ok(report) => report,
        Err(error) => {
            shell.manifest_diagnostics(manifest, error.diagnostics());
            return Ok(Committed::NotYet(
                "mend the error above, and run `init --committed` again. It then sets `out-dir` \
                 if need be, and adds the freshness test",
            ));
        }
    };
    shell.manifest_diagnostics(manifest, report.warnings());
    for file in report.files().iter().filter(|file| file.status() != Status::Unchanged) {
        shell.status(status_verb(file.status()), relative_to_cwd(file.path()).display());
    }
    let Some(text) = converted_text else { return Ok(Committed::Generated) };
    files::replace(manifest, &text)?;
    shell.status(
        "Added",
        format_args!("`{OUT_DIR_LINE}` to {}", relative_to_cwd(manifest).display()),
    );
    Ok(Committed::Converted)
}

/// Returns the text of a manifest with `out-dir` as its first key. A byte-order mark and a line that
/// names the JSON Schema must stay first.
fn with_out_dir(text: &str) -> String {
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut rest = text.trim_start_matches('\u{feff}');
    if rest.starts_with("#:schema") {
        rest = rest.split_once('\n').map_or("", |(_, rest)| rest);
    }
    format!("{}{OUT_DIR_LINE}{newline}{newline}{rest}", &text[..text.len() - rest.len()])
}
