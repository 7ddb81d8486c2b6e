//! From a group's data files to one value.

mod cache;
mod command;
mod entry;
pub(crate) mod formats;
mod input;
mod load;
mod registry;
mod skeleton;
mod submodules;
mod weight;

pub use cache::Cache;
pub use command::Printouts;
pub(crate) use entry::{DataEntry, has_command};
pub(crate) use input::{Delimiter, Merged, Options, Repeats};
pub(crate) use load::merge_files;
pub use registry::Format;
