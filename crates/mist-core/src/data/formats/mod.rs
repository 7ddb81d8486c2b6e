//! The data formats. Each parses a file to a `Value` in which every part has its source span.

pub(crate) mod csv;
#[cfg(any(feature = "rust-source", feature = "cpp-source"))]
pub(crate) mod declarations;
pub(crate) mod files;
pub(crate) mod json;
mod key_cache;
pub(crate) mod outline;
pub(crate) mod plain;
#[cfg(feature = "spreadsheets")]
pub(crate) mod sheet;
mod tabular;
pub(crate) mod toml;
mod unusual_spaces;
pub(crate) mod values;
#[cfg(feature = "xml")]
pub(crate) mod xml;
#[cfg(feature = "yaml")]
pub(crate) mod yaml;

pub(crate) use json::decode_utf16_escape;
