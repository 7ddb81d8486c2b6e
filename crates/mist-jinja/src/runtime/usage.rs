//! The record of what a run has used, by which other groups can take a `let` entry's result.

use mist_base::span::Span;
use mist_base::value::Map;

/// What one or more runs have read, called and spent.
#[derive(Clone, Default)]
pub(crate) struct RunUsage {
    /// The names that were looked up at the top level of the data, whether they were found or not.
    pub data_names: Map<()>,
    /// Whether the result depends on all of the data, as that of `debug()` does.
    pub needs_all_data: bool,
    /// Whether a check for mistakes has asked which fields of the data hold a value.
    pub has_compared_fields: bool,
    /// The names of the filters, tests and functions that were looked up, found or not.
    pub callable_names: Map<()>,
    /// Whether a filter or function from `build.rs` was called, whose result may differ each time.
    pub has_custom_call: bool,
    /// The most fuel that a run had spent at a check of the limits.
    pub fuel: u64,
    /// The most memory that a run had asked for, besides that of the group's data and outputs.
    pub peak_bytes: usize,
}

impl RunUsage {
    pub(crate) fn add_data_name(&mut self, name: &str) {
        self.data_names.set(name, Span::NONE, ());
    }

    pub(crate) fn add_callable_name(&mut self, name: &str) {
        self.callable_names.set(name, Span::NONE, ());
    }

    /// Adds what another run has used.
    pub(crate) fn extend(&mut self, other: &RunUsage) {
        other.data_names.entries().iter().for_each(|name| self.add_data_name(&name.key));
        other.callable_names.entries().iter().for_each(|name| self.add_callable_name(&name.key));
        self.needs_all_data |= other.needs_all_data;
        self.has_compared_fields |= other.has_compared_fields;
        self.has_custom_call |= other.has_custom_call;
        self.fuel = self.fuel.max(other.fuel);
        self.peak_bytes = self.peak_bytes.max(other.peak_bytes);
    }
}
