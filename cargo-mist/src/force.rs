//! The flag `--force`.

use clap::Args;

/// What happens to a file that is in the way, and that mist neither generated nor fetched as it is.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum ForeignFiles {
    #[default]
    Refuse,
    Overwrite,
}

#[derive(Args)]
pub(crate) struct Force {
    /// Overwrite files that mist did not generate
    #[arg(long)]
    force: bool,
}

impl Force {
    pub(crate) fn foreign_files(&self) -> ForeignFiles {
        if self.force { ForeignFiles::Overwrite } else { ForeignFiles::Refuse }
    }
}
