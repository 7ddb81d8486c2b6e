//! The filters that write perfect hash tables for the crate `phf`.

#[cfg(feature = "phf")]
mod codegen;
#[cfg(feature = "phf")]
mod keys;

use super::definition::{Builtin, filter};
#[cfg(feature = "phf")]
use codegen::{phf_map, phf_ordered_map, phf_ordered_set, phf_set};
#[cfg(not(feature = "phf"))]
use {
    feature_off as phf_map, feature_off as phf_ordered_map, feature_off as phf_ordered_set,
    feature_off as phf_set,
};

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "phf_map",
        &["pairs", "version", "key?"],
        "Writes a `phf::Map` expression from a table or from `[key, value]` pairs, in which each \
         value is Rust code. `version` is that of the `phf` crate that will read it. `key` is the \
         key type: `str` (the default), `uncased`, `bytes`, `char` or an integer type. Needs \
         mist's feature `phf`.",
        &[(
            r#"{"up": "Key::Up"} | phf_map("0.14") | oneline"#,
            "'::phf::Map { key: 16287231350648472473, disps: &[ (0, 0), ], entries: &[ \
                 (\"up\", Key::Up), ], }'",
        )],
        phf_map,
    ),
    filter(
        "phf_set",
        &["keys", "version", "key?"],
        "Writes a `phf::Set` expression from a list of keys. `version` is that of the `phf` crate \
         that will read it. `key` is the key type: `str` (the default), `uncased`, `bytes`, \
         `char` or an integer type. Needs mist's feature `phf`.",
        &[(
            r#"[7] | phf_set("0.14", key="u8") | oneline"#,
            "\"::phf::Set { map: ::phf::Map { key: 16287231350648472473, disps: &[ (0, 0), ], \
                 entries: &[ (7, ()), ], } }\"",
        )],
        phf_set,
    ),
    filter(
        "phf_ordered_map",
        &["pairs", "version", "key?"],
        "Writes a `phf::OrderedMap` expression, from the same arguments as `phf_map`. The entries \
         keep their order, so one new entry changes few lines. Needs mist's feature `phf`.",
        &[(
            r#"{"up": "Key::Up"} | phf_ordered_map("0.14") | oneline"#,
            "'::phf::OrderedMap { key: 16287231350648472473, #[rustfmt::skip] disps: &[(0, 0)], \
                 #[rustfmt::skip] idxs: &[0], entries: &[ (\"up\", Key::Up), ], }'",
        )],
        phf_ordered_map,
    ),
    filter(
        "phf_ordered_set",
        &["keys", "version", "key?"],
        "Writes a `phf::OrderedSet` expression, from the same arguments as `phf_set`. The keys \
         keep their order, so one new key changes few lines. Needs mist's feature `phf`.",
        &[(
            r#"[7] | phf_ordered_set("0.14", key="u8") | oneline"#,
            "\"::phf::OrderedSet { map: ::phf::OrderedMap { key: 16287231350648472473, \
                 #[rustfmt::skip] disps: &[(0, 0)], #[rustfmt::skip] idxs: &[0], \
                 entries: &[ (7u8, ()), ], } }\"",
        )],
        phf_ordered_set,
    ),
];

#[cfg(not(feature = "phf"))]
fn feature_off(call: &mut super::call::BuiltinCall) -> super::call::BuiltinResult {
    Err(mist_base::diagnostic::Problem::feature_off(&format!("`{}`", call.name), "phf", call.at))
}
