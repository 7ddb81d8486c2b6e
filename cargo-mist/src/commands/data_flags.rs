//! What `eval` and `schema` share: the flags that choose the data, and how the result is printed.

use crate::build_directories;
use crate::failure::{CommandResult, Failure};
use crate::flags::FeatureFlags;
use crate::job::{JobFlags, parse_definition};
use crate::terminal::Shell;
use crate::workspace::PackageSelection;
use clap::Args;
use mist_build::Error;
use mist_core::project::{Inspection, Project};
use serde_json::json;

#[derive(Args)]
pub(super) struct DataFlags {
    /// Use the data of this group
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    /// Define a string value: `key=value`, `table.key=value` or `list[0]=value`
    #[arg(short = 'D', long = "define", value_name = "KEY=VALUE", value_parser = parse_definition)]
    definitions: Vec<String>,
    #[command(flatten)]
    selection: PackageSelection,
    #[command(flatten)]
    features: FeatureFlags,
}

impl DataFlags {
    /// Loads the project that the flags select. It is an error if they select several.
    pub(super) fn project(&self) -> CommandResult<Project> {
        let mut flags = JobFlags::default();
        flags.definitions.clone_from(&self.definitions);
        flags.selection.clone_from(&self.selection);
        flags.features.clone_from(&self.features);
        match <[_; 1]>::try_from(flags.jobs(self.group.as_slice())?) {
            Ok([mut job]) => {
                job.project.options.record = build_directories::replay();
                Ok(job.project)
            }
            Err(jobs) => Err(Failure::with_help(
                format_args!("{} manifests are selected, and this command takes one", jobs.len()),
                "choose one with --package or --manifest-path",
            )),
        }
    }
}

/// Prints the diagnostics of inspecting `project`, and then the answer on standard output.
pub(super) fn print_inspection(
    result: Result<Inspection, Error>,
    project: &Project,
    shell: &Shell,
) -> CommandResult {
    let manifest = project.manifest_path();
    let Inspection { text, warnings } =
        result.map_err(|error| Failure::in_manifest(manifest, error))?;
    shell.manifest_diagnostics(manifest, &warnings);
    shell.fail_on_denied_warnings()?;
    shell.json(|| json!({"reason": "rendered", "text": text}));
    if shell.is_json() { Ok(()) } else { shell.print_raw(&text) }
}
