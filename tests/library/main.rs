//! The library, through its public API.

mod data;
mod filters;
mod limits;
mod manifest;
mod mist;
mod support;
mod writing;
