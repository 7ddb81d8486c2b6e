//! The library, through its public API.

mod cpp2any;
mod data;
mod declarations;
mod filters;
mod limits;
mod manifest;
mod mist;
mod mtemplate;
mod properties;
mod stringtemplate;
mod support;
mod tracing;
mod veer;
mod writing;
