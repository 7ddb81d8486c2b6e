//! All reading of input: files, directories, environment variables and the output of programs.
//!
//! Every path that is accessed is recorded, even if the access fails. That record tells Cargo,
//! `cargo mist watch` and depfiles when to run again.

mod decode;
mod dependencies;
mod environment;
pub mod markers;
mod paths;
pub mod process;
mod region_file;
mod search;
mod session;
mod vfs;

pub use decode::{ByteOrder, Encoding, normalise};
pub use dependencies::{FileStamp, Inputs, InputsExt};
pub use environment::{Environment, Variable, build_directories};
pub use paths::{absolute, display_name, is_same_file, real_path, relative_name, simplify, stem};
pub use region_file::RegionFile;
pub use search::{GLOB_OPTIONS, Search, SearchDepth, has_extension, is_glob};
pub use session::{Session, SharedRead};
pub use vfs::{CommandOutput, FileType, GeneratedRegion, Overlay, Vfs};
