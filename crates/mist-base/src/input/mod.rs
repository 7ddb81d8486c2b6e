//! All reading of input: files, directories, environment variables and the output of programs.
//!
//! Every path that is accessed is recorded, even if the access fails. That record tells Cargo,
//! `cargo mist watch` and depfiles when to run again.

mod decode;
mod dependencies;
mod environment;
mod exclusions;
mod glob_syntax;
mod lfs;
pub mod markers;
mod paths;
pub mod process;
mod region_file;
mod search;
mod session;
mod vfs;

pub use decode::{ByteOrder, Encoding, normalise_text};
pub use dependencies::{FileStamp, Inputs, InputsExt};
pub use environment::{ConfiguredVariable, Environment, build_script_directories};
pub use exclusions::Exclusions;
pub use glob_syntax::{GlobMatches, glob_syntax_warning};
pub use lfs::is_lfs_pointer;
pub use paths::{
    absolute, display_path, file_stem, is_same_file, normalise_lexically, real_path,
    relative_display_path,
};
pub use region_file::RegionFile;
pub use search::{FileSearch, GLOB_OPTIONS, SearchDepth, has_extension, is_glob};
pub use session::{Session, SessionEffects};
pub use vfs::{CommandOutput, FileType, GeneratedRegion, Overlay, Vfs};
