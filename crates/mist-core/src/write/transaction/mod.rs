//! Changes several files so that either all of them change or none does.

mod changes;
pub(crate) mod commit;
mod lock;
mod replace;

pub(crate) use changes::{DirectoryChanges, FileWrite, Precondition, Removal};
pub(crate) use commit::CommitError;
pub(crate) use lock::DirectoryLock;
#[cfg(feature = "tool")]
pub use replace::replace_file;
