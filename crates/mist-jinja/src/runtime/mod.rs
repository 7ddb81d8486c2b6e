//! The operations on values, such as operators, printing and access to items, and the limits that
//! they run under.

mod access;
mod alignment;
mod arithmetic;
mod compare;
mod convert;
mod cycles;
mod errors;
mod format;
mod lookups;
mod mutation;
mod print;
#[cfg(feature = "tool")]
mod recording;
mod sort;
mod state;
mod string_builder;
mod undefined;
mod usage;

pub(super) use convert::{copy_from_data, to_data};
pub(super) use errors::{runtime_error, value_error};
pub(super) use print::{describe, python_float_repr};
pub(super) use sort::{SortOrder, sorted_indexes};
pub(super) use state::{AutoEscape, Runtime, ValueRules};
pub(super) use string_builder::{JoinCause, StringBuilder, WatchedLineEnd};
pub(super) use usage::RunUsage;
