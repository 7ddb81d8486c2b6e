//! The library, through its public API.

mod computed;
mod cpp2any;
mod data;
mod declarations;
mod filters;
mod formats;
mod jinja;
mod jinja_errors;
mod limits;
mod macros;
mod manifest;
mod mist;
mod mist_forms;
mod mtemplate;
mod properties;
mod rust_doc;
mod sheets;
mod stringtemplate;
mod support;
mod tables;
mod tracing;
mod veer;
mod writing;
mod xml;
