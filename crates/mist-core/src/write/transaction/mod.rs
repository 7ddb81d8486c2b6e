//! Changes several files so that either all of them change or none does.

mod changes;
pub(crate) mod commit;
#[cfg(feature = "tool")]
mod install;
mod lock;
mod replace;

pub(crate) use changes::{Changes, Precondition, Removal, Write};
pub(crate) use commit::Failure;
#[cfg(feature = "tool")]
pub use install::{Installer, Replacement};
pub(crate) use lock::DirectoryLock;
#[cfg(feature = "tool")]
pub use replace::replace_file;
