//! Writes outputs to the disk: compares them with the existing files, keeps copies of hand edits,
//! and removes stale files. Nothing here evaluates a template.

mod generated_list;
mod hand_edits;
#[cfg(feature = "tool")]
mod install;
#[cfg(feature = "tool")]
mod listing;
mod output_directory;
mod plan;
mod report;
mod request;
mod transaction;
mod update;
mod util;

#[cfg(feature = "tool")]
pub use hand_edits::legacy_history::move_to_store as move_legacy_history;
#[cfg(feature = "tool")]
pub use install::{FileReplacement, Installer};
#[cfg(feature = "tool")]
pub use listing::Listing;
pub(crate) use report::HandEdit;
pub use report::{GeneratedFile, Report, Status, has_kept_copies};
pub use request::WriteMode;
pub(crate) use request::{PackageId, WriteRequest};
#[cfg(feature = "tool")]
pub use transaction::replace_file;
pub(crate) use update::update;
