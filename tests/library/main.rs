//! Tests of the library through its public API.

mod committed_code;
mod cpp2any;
mod csv_layout;
mod data;
mod data_formats;
mod declarations;
mod declarations_with_macros;
mod diagnostics;
mod filters;
mod irregular_data_files;
mod jinja;
mod jinja_errors;
mod jinja_evaluator;
mod jinja_warnings;
mod json_and_toml_readers;
mod let_entries;
mod limits;
mod manifest;
mod mist;
mod mist_syntax;
mod module_layers;
mod mtemplate;
mod mutated_inputs;
mod random_hand_edits;
mod regions;
mod rust_doc;
#[cfg(feature = "jinja")]
mod schema_against_serde;
mod schemas;
mod spreadsheets;
mod stringtemplate;
mod support;
mod threads_and_memory;
mod tracing;
mod veer;
#[cfg(windows)]
mod windows;
mod writing_outputs;
mod xml;
