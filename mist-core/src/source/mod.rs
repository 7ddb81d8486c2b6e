//! The only code that reads input. It records each path that it touches, also when that fails,
//! and the record tells Cargo, `watch` and depfiles when to run again.

mod decode;
mod environment;
mod host;
mod inputs;
pub(crate) mod markers;
mod order;
mod paths;
mod search;
mod session;
mod sources;

pub(crate) use decode::{ByteOrder, Encoding, normalise};
pub(crate) use environment::{Environment, Variable};
pub(crate) use host::Host;
pub use inputs::Inputs;
pub(crate) use inputs::Stamp;
pub(crate) use order::{sort, sort_by, sorted_positions};
pub use paths::is_same_file;
pub(crate) use paths::{absolute, display_name, real_path, relative_name, simplify, stem};
pub(crate) use search::{Reach, Search, has_extension, is_glob};

pub(crate) use session::Session;
pub(crate) use sources::{Entry, RegionPlace, Sources, StandIn};
