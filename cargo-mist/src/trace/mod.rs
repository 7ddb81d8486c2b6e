//! Traces a byte of an output back to its template and data.

mod output;
mod tracer;

pub(crate) use output::{
    APPROXIMATE_NOTE, TracedOutput, first_value_per_line, skipped_group_error,
};
pub(crate) use tracer::Tracer;
