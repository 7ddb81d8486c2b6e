//! Perfect hashes, as tables that the crate `phf` reads.

#[cfg(feature = "phf")]
mod keys;
#[cfg(feature = "phf")]
mod table;

use super::{Row, filter};
#[cfg(feature = "phf")]
use table::{map, set};
#[cfg(not(feature = "phf"))]
use {off as map, off as set};

pub(super) const ROWS: &[Row] = &[
    filter(
        "phf_map",
        &["pairs", "version", "key?"],
        "A `phf::Map` of `[key, value]` pairs or of a table. A value is Rust code.",
        map,
    ),
    filter(
        "phf_set",
        &["keys", "version", "key?"],
        "A `phf::Set`. `key` is `str`, `bytes`, `char` or an integer type.",
        set,
    ),
];

#[cfg(not(feature = "phf"))]
fn off(call: &mut super::Call) -> super::Outcome {
    Err(crate::diagnostic::Problem::feature_off(&format!("`{}`", call.name), "phf", call.at))
}
