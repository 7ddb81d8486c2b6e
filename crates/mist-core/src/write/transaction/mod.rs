//! Changes several files so that either all of them change or none does.

mod changes;
pub(crate) mod commit;
mod lock;
mod replace;

pub(crate) use changes::{Changes, Precondition, Removal, Write};
pub(crate) use commit::Failure;
pub(crate) use lock::DirectoryLock;
#[cfg(feature = "tool")]
pub use replace::replace_file;
