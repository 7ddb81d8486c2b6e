//! Spans (byte ranges in input files), and their conversion to locations (lines and columns).

mod location;
mod source;
mod source_map;

pub use location::Location;
pub(crate) use location::escape_controls;
pub use source::{Located, Source, SourceBuilder, Span, TextBuffer};
pub use source_map::{SourceMap, count_byte, floor_char_boundary};
