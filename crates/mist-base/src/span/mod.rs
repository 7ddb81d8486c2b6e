//! Spans (byte ranges in input files), and their conversion to locations (lines and columns).

mod location;
mod source;
mod source_map;

pub use location::Location;
pub(crate) use location::escape_controls;
pub use source::{Buffer, Located, Source, SourceBuilder, Span};
pub use source_map::{SourceMap, boundary, count_byte};
