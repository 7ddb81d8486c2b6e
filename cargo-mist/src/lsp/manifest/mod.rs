//! What the server knows about the text of a `mist.toml`: its keys, and where the cursor is in it.

pub(super) mod context;
pub(super) mod keys;
pub(super) mod paths;
