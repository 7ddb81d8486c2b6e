//! Loads a group's `data`: finds the files, parses each in its format, and merges them to one
//! value.

mod byte_search;
mod cache;
mod command;
mod entry;
pub(crate) mod formats;
mod input;
mod load;
mod memory_estimate;
mod registry;
mod repeats;
#[cfg(feature = "jinja")]
mod schema;
#[cfg(not(feature = "jinja"))]
mod schema_disabled;
#[cfg(feature = "tool")]
mod to_json;

pub use cache::ParseCache;
pub use command::CommandCache;
pub(crate) use entry::{DataEntry, has_command};
pub(crate) use input::{Delimiter, DuplicateKeys, FormatOptions, MergedCells};
pub(crate) use load::{DataCaches, merge_files};
pub use registry::Format;
pub(crate) use repeats::LoadedFiles;
#[cfg(all(feature = "tool", feature = "jinja"))]
pub use schema::TYPE_NAMES;
#[cfg(all(feature = "tool", feature = "jinja"))]
pub(crate) use schema::{DeclaredField, infer, matches_schema_path};
#[cfg(feature = "jinja")]
pub(crate) use schema::{SchemaJob, Schemas, apply_schemas, read_schemas};
#[cfg(not(feature = "jinja"))]
pub(crate) use schema_disabled::{SchemaJob, Schemas, apply_schemas, read_schemas};
#[cfg(feature = "tool")]
pub(crate) use to_json::write_json;
