//! `cargo mist eval`: prints the value of a Jinja expression over the manifest's data.

use super::data_flags::{DataFlags, print_inspection};
use crate::failure::CommandResult;
use crate::terminal::Shell;
use clap::Args;

/// Print the value of a Jinja expression as JSON
#[derive(Args)]
#[command(after_help = "\
Without --group, the expression sees the top level's data, or the group's if there is only one.

Examples:
  cargo mist eval 'items[0]'
  cargo mist eval --group tables '[item.name for item in items if item.cost > 100]'")]
pub(crate) struct Eval {
    /// The expression, which sees the data after schemas and `let`, and the prelude
    expression: String,
    #[command(flatten)]
    data: DataFlags,
}

impl Eval {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let project = self.data.project()?;
        print_inspection(project.evaluate_expression(&self.expression), &project, shell)
    }
}
