//! The table of data formats.

use super::{csv, json, toml, values};
use crate::context::Context;
use crate::diagnostic::{Problem, Result};
use crate::source::{Located, Source, Span, has_extension};
use crate::value::Value;
use std::path::Path;

type Reader = fn(&Source, &mut Context) -> Result<Value>;

pub struct Format {
    pub name: &'static str,
    extensions: &'static [&'static str],
    /// The error is the feature that is off.
    reader: std::result::Result<Reader, &'static str>,
}

pub static FORMATS: [Format; 8] = [
    Format { name: "toml", extensions: &["toml"], reader: Ok(|s, c| toml::parse(s, &c.limits())) },
    Format { name: "json", extensions: &["json"], reader: Ok(|s, c| json::parse(s, &c.limits())) },
    Format {
        name: "yaml",
        extensions: &["yaml", "yml"],
        reader: gated!("yaml", super::yaml::parse),
    },
    Format { name: "csv", extensions: &["csv", "tsv"], reader: Ok(csv::parse) },
    Format { name: "values", extensions: &["values", "cfg"], reader: Ok(|s, _| values::parse(s)) },
    Format {
        name: "blocks",
        extensions: &["data"],
        reader: Ok(|source, _| values::parse_blocks(std::slice::from_ref(source))),
    },
    Format {
        name: "rust",
        extensions: &["rs"],
        reader: gated!("rust-source", super::declarations::rust::parse),
    },
    Format {
        name: "cpp",
        extensions: &["h", "hh", "hpp"],
        reader: gated!("cpp-source", super::declarations::cpp::parse),
    },
];

impl Format {
    pub fn named(name: &Located<String>) -> Result<&'static Format> {
        FORMATS.iter().find(|format| format.name == name.value).ok_or_else(|| {
            Problem::new(format!("unknown format `{}`", name.value), name.span)
                .suggest(&name.value, &Format::names())
        })
    }

    pub fn of(path: &Path) -> Option<&'static Format> {
        FORMATS.iter().find(|format| has_extension(path, format.extensions))
    }

    pub fn names() -> Vec<&'static str> {
        FORMATS.iter().map(|format| format.name).collect()
    }

    pub fn is_blocks(&self) -> bool {
        self.name == "blocks"
    }

    /// `at` is the manifest's entry that asks for this format.
    pub fn reader(&self, at: Span) -> Result<Reader> {
        let what = format!("the format `{}`", self.name);
        self.reader.map_err(|feature| Problem::feature_off(&what, feature, at))
    }
}
