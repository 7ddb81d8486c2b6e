//! `cargo mist schema`: prints schemas that the present data passes.

use super::data_flags::{DataFlags, print_inspection};
use crate::failure::CommandResult;
use crate::terminal::Shell;
use clap::Args;

/// Print schemas that the data passes, to append to mist.toml
#[derive(Args)]
#[command(after_help = "\
Without --group, it describes the top level's data, and each group's own.

Examples:
  cargo mist schema
  cargo mist schema --group tables >> mist.toml")]
pub(crate) struct Schema {
    #[command(flatten)]
    data: DataFlags,
}

impl Schema {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let project = self.data.project()?;
        let inferred = project.infer_schemas();
        if inferred.as_ref().is_ok_and(|toml| toml.text.is_empty()) {
            shell.status("Finished", "the data has no records that lack a schema");
        }
        print_inspection(inferred, &project, shell)
    }
}
