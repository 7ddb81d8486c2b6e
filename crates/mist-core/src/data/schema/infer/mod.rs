//! Infers schemas that the present data passes, for `cargo mist schema`.

mod key;
mod records;
mod to_toml;
mod types;

pub(crate) use records::{Existing, infer_schemas};
pub(crate) use to_toml::append_toml;
