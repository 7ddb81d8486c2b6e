//! Spans, which are ranges of bytes in the input files, and their lines and columns.

mod location;
mod source;
mod source_map;

pub use location::Location;
pub(crate) use location::printable;
pub use source::{Buffer, Located, Source, SourceBuilder, Span};
pub use source_map::{SourceMap, boundary, count_byte};
