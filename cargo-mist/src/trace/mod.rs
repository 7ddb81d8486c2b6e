//! Traces a byte of an output back to its template and data.

mod data;
mod output;
mod tracer;

pub(crate) use data::{data_behind, data_within_line, first_value_per_line};
pub(crate) use output::{APPROXIMATE_NOTE, TracedOutput, skipped_group_error};
pub(crate) use tracer::Tracer;
