//! The manifest's `[schema]`: converts the data to the declared types, and reports every value that
//! breaks a rule.
//!
//! Applying schemas takes two passes. The first converts what it can, and leaves an invalid value
//! as it is. The second only reads, and reports. It therefore sees every table converted, whichever
//! way the references between them point.

mod apply;
mod checks;
mod constraints;
mod convert_records;
mod convert_value;
mod definition;
mod duplicates;
mod field_names;
mod field_type;
#[cfg(feature = "tool")]
pub(crate) mod infer;
#[cfg(feature = "tool")]
mod mentions;
mod messages;
mod number;
mod read;
mod references;
mod select;
mod validate;
mod violations;

pub(crate) use apply::{SchemaJob, apply_schemas};
pub(crate) use definition::Schemas;
#[cfg(feature = "tool")]
pub use field_type::TYPE_NAMES;
#[cfg(feature = "tool")]
pub(crate) use mentions::{DeclaredField, matches_schema_path};
pub(crate) use read::read_schemas;
