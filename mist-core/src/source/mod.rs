//! The only code that reads input. It records each path that it touches, also when that fails,
//! and the record tells Cargo, `watch` and depfiles when to run again.

mod decode;
mod environment;
mod host;
mod inputs;
pub(crate) mod markers;
mod paths;
#[cfg(feature = "phf")]
mod phf;
mod process_group;
pub(crate) mod program;
mod reading;
mod search;
mod session;
mod sources;

pub use decode::normalise;
pub(crate) use decode::{ByteOrder, Encoding};
pub use environment::build_folders;
pub(crate) use environment::{Environment, Variable};
pub use host::Host;
pub use inputs::Inputs;
pub(crate) use inputs::Stamp;
pub use paths::{absolute, is_same_file, real_path, simplify};
pub(crate) use paths::{display_name, relative_name, stem};
pub(crate) use reading::Reading;
pub use search::GLOB_OPTIONS;
pub(crate) use search::{Reach, Search, has_extension, is_glob};

#[cfg(feature = "phf")]
pub(crate) use phf::{Misfit, Phf, PhfDependency, is_of};
pub(crate) use session::Session;
pub use sources::StandIn;
pub(crate) use sources::{Entry, Printed, RegionPlace, Sources};
