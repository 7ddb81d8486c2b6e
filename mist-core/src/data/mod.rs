//! From a group's data files to one value.

mod blanks;
mod bytes;
mod cache;
mod csv;
#[cfg(any(feature = "rust-source", feature = "cpp-source"))]
mod declarations;
mod entry;
mod files;
mod format;
mod input;
mod json;
mod load;
mod names;
mod outline;
mod plain;
mod printed;
#[cfg(feature = "spreadsheets")]
mod sheet;
mod skeleton;
mod submodules;
mod table;
pub(crate) mod toml;
pub(crate) mod values;
mod weight;
#[cfg(feature = "xml")]
mod xml;
#[cfg(feature = "yaml")]
mod yaml;

pub use cache::Cache;
pub(crate) use entry::{DataEntry, has_command};
pub use format::Format;
pub(crate) use input::{Delimiter, Merged, Options, Repeats};
pub(crate) use json::utf16_escape;
pub(crate) use load::merge_files;
pub use printed::Printouts;
