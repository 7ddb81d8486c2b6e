//! What is known of downloads without the network: what the manifest asks for, what the lock
//! pins, and whether a folder holds that. The subcommand does the fetching.

mod lockfile;
mod request;
mod status;

pub use lockfile::{LOCK_VERSION, Lockfile, Pin, STAMP, STAMP_KEY};
pub(crate) use request::DeclaredFetch;
pub use request::{FetchRequest, Remote, check_name};
pub(crate) use status::FetchedDirectories;
