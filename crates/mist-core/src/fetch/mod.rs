//! The part of downloading that needs no network: what the manifest requests, what the lockfile
//! pins, and whether a directory matches both. The downloads themselves are done by `cargo mist`.

mod lockfile;
mod other_manifests;
mod placeholders;
mod request;
mod status;

pub use lockfile::{LOCK_VERSION, Lockfile, PinnedFetch, STAMP_FILE, STAMP_KEY};
pub(crate) use other_manifests::OtherManifests;
pub(crate) use request::DeclaredFetch;
pub use request::{FetchRequest, Remote, check_fetch_path};
pub(crate) use status::FetchedDirectories;
