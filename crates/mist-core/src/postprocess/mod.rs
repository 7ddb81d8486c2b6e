//! Turns a group's rendered texts into outputs, in steps: names and headers, the check of `phf`
//! versions, formatting, and line endings.

mod formatter;
mod header;
pub(crate) mod name;
mod origin;
mod output;
#[cfg(feature = "phf")]
mod phf;
pub mod region;
mod rustfmt;
mod source_map;
mod steps;
mod syntax_error;

pub(crate) use formatter::run_formatter;
pub use name::{fold_name, is_valid_on_windows};
pub use origin::{Origin, loop_record, related_data};
pub use output::Output;
pub(crate) use output::{Destination, GroupOutputs};
#[cfg(feature = "phf")]
pub(crate) use phf::check_phf_versions;
pub(crate) use rustfmt::{OtherPackageInputs, run_rustfmt};
pub(crate) use steps::{convert_line_endings, make_outputs, with_crlf};
pub(crate) use syntax_error::{SyntaxError, TextPosition};
