//! Traces a byte of an output back to its template and data.

mod output;
mod tracer;

pub(crate) use output::{APPROXIMATE, Traced, data_lines, untraceable};
pub(crate) use tracer::Tracer;
