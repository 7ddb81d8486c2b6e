//! The library, through its public API.

mod computed;
mod cpp2any;
mod data;
mod declarations;
mod filters;
mod jinja;
mod jinja_errors;
mod limits;
mod manifest;
mod mist;
mod mist_forms;
mod mtemplate;
mod properties;
mod rust_doc;
mod stringtemplate;
mod support;
mod tracing;
mod veer;
mod writing;
