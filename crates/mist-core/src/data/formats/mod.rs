//! The data formats. Each parses the bytes of a file to a value that knows its spans.

mod blanks;
mod bytes;
pub(crate) mod csv;
#[cfg(any(feature = "rust-source", feature = "cpp-source"))]
pub(crate) mod declarations;
pub(crate) mod files;
pub(crate) mod json;
mod names;
pub(crate) mod outline;
pub(crate) mod plain;
#[cfg(feature = "spreadsheets")]
pub(crate) mod sheet;
mod table;
pub(crate) mod toml;
pub(crate) mod values;
#[cfg(feature = "xml")]
pub(crate) mod xml;
#[cfg(feature = "yaml")]
pub(crate) mod yaml;

pub(crate) use bytes::count_byte;
pub(crate) use json::utf16_escape;
