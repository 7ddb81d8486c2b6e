//! Traces a byte of an output back to its template and data.

mod traced;
mod tracer;

pub(crate) use traced::{APPROXIMATE, Traced, data_lines, untraceable};
pub(crate) use tracer::Tracer;
