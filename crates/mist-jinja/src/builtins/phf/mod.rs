//! The filters `phf_map` and `phf_set`, which write perfect hash tables for the crate `phf`.

#[cfg(feature = "phf")]
mod codegen;

use super::definition::{Builtin, filter};
#[cfg(feature = "phf")]
use codegen::{phf_map, phf_set};
#[cfg(not(feature = "phf"))]
use {feature_off as phf_map, feature_off as phf_set};

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "phf_map",
        &["pairs", "version", "key?"],
        "Writes a `phf::Map` expression from a table or from `[key, value]` pairs, in which each \
         value is Rust code. `version` is that of the `phf` crate that will read it. `key` is the \
         key type: `str` (the default), `bytes`, `char` or an integer type. Needs mist's feature \
         `phf`.",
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
         that will read it. `key` is the key type: `str` (the default), `bytes`, `char` or an \
         integer type. Needs mist's feature `phf`.",
        &[(
            r#"[7] | phf_set("0.14", key="u8") | oneline"#,
            "\"::phf::Set { map: ::phf::Map { key: 16287231350648472473, disps: &[ (0, 0), ], \
                 entries: &[ (7, ()), ], } }\"",
        )],
        phf_set,
    ),
];

#[cfg(not(feature = "phf"))]
fn feature_off(call: &mut super::call::BuiltinCall) -> super::call::BuiltinResult {
    Err(mist_base::diagnostic::Problem::feature_off(&format!("`{}`", call.name), "phf", call.at))
}
