//! The library, through its public API.

mod data;
mod filters;
mod limits;
mod manifest;
mod mist;
mod stringtemplate;
mod support;
mod writing;
