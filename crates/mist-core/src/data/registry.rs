//! The table of data formats.

use super::formats::{self, csv, json, outline, plain, toml, values};
use super::input::DataFile;
use mist_base::diagnostic::{Problem, Result, list};
use mist_base::input::{Session, has_extension, stem};
use mist_base::span::{Located, Span};
use mist_base::value::Value;
use std::path::Path;

type Read = fn(&DataFile, &mut Session) -> Result<Value>;

#[derive(Clone, Copy)]
pub(crate) enum Reader {
    /// Without `as`, a table merges at the top, and a list goes under the file's stem.
    File(Read),
    /// Without `as`, the value goes under the name that the second function finds.
    Named(Read, fn(&Value, &Path) -> String),
    /// Files that follow each other in `data` read as one.
    Joining(fn(&[DataFile], &mut Session) -> Result<Value>),
    /// The files are listed, and each is read in the format `content`, if at all.
    Listing,
    /// The feature that it needs.
    #[allow(dead_code, reason = "every feature may be on")]
    Off(&'static str),
}

/// `$reader` if `$feature` is on.
macro_rules! needs {
    ($feature:literal, $reader:expr) => {{
        #[cfg(feature = $feature)]
        {
            $reader
        }
        #[cfg(not(feature = $feature))]
        {
            Reader::Off($feature)
        }
    }};
}

pub struct Format {
    pub name: &'static str,
    extensions: &'static [&'static str],
    /// The keys of an entry that only some formats take.
    keys: &'static [&'static str],
    reader: Reader,
}

const fn format(name: &'static str, extensions: &'static [&'static str], reader: Reader) -> Format {
    Format { name, extensions, keys: &[], reader }
}

const NESTED_KEYS: &[&str] = &["duplicate-keys"];
const CSV_KEYS: &[&str] =
    &["delimiter", "columns", "comment", "trailing-comments", "skip", "trim", "quotes", "numbers"];

static FORMATS: &[Format] = &[
    Format { keys: NESTED_KEYS, ..format("toml", &["toml"], Reader::File(toml::read_data)) },
    Format { keys: NESTED_KEYS, ..format("json", &["json"], Reader::File(json::read)) },
    Format {
        keys: NESTED_KEYS,
        ..format("jsonc", &["jsonc"], Reader::File(json::read_with_comments))
    },
    Format {
        keys: NESTED_KEYS,
        ..format("jsonl", &["jsonl", "ndjson"], Reader::File(json::read_lines))
    },
    Format {
        keys: NESTED_KEYS,
        ..format("yaml", &["yaml", "yml"], needs!("yaml", Reader::File(formats::yaml::read)))
    },
    Format {
        keys: NESTED_KEYS,
        ..format("yaml-stream", &[], needs!("yaml", Reader::File(formats::yaml::read_stream)))
    },
    Format {
        keys: &["mixed", "prefixes"],
        ..format(
            "xml",
            &["xml", "svd"],
            needs!("xml", Reader::Named(formats::xml::read, formats::xml::root_tag)),
        )
    },
    Format { keys: CSV_KEYS, ..format("csv", &["csv", "tsv"], Reader::File(csv::read)) },
    Format {
        keys: &["sheet", "columns", "skip", "trim", "numbers", "merged"],
        ..format(
            "sheet",
            &["xlsx", "ods", "xls"],
            needs!("spreadsheets", Reader::File(formats::sheet::read)),
        )
    },
    Format {
        keys: &["comment", "trailing-comments", "skip", "trim"],
        ..format("lines", &[], Reader::File(plain::read_lines))
    },
    Format {
        keys: &["comment", "trailing-comments", "skip"],
        ..format("outline", &[], Reader::File(outline::read))
    },
    format("text", &[], Reader::Named(plain::read_text, |_, path| stem(path))),
    Format { keys: &["content"], ..format("files", &[], Reader::Listing) },
    format("values", &["values", "cfg"], Reader::File(values::read)),
    format("blocks", &["data"], Reader::Joining(values::read_blocks)),
    Format {
        keys: &["constants"],
        ..format(
            "rust",
            &["rs"],
            needs!("rust-source", Reader::File(formats::declarations::rust::read)),
        )
    },
    format(
        "cpp",
        &["h", "hh", "hpp"],
        needs!("cpp-source", Reader::File(formats::declarations::cpp::read)),
    ),
];

impl Format {
    pub(crate) fn named(name: &Located<String>) -> Result<&'static Format> {
        FORMATS.iter().find(|format| format.name == name.value).ok_or_else(|| {
            Problem::new(format!("unknown format `{}`", name.value), name.span)
                .suggest(&name.value, &Format::names())
        })
    }

    pub fn of(path: &Path) -> Option<&'static Format> {
        FORMATS.iter().find(|format| has_extension(path, format.extensions))
    }

    /// The first format for tables that takes all of `keys`.
    pub(crate) fn implied_by(keys: &[Located<String>]) -> Option<&'static Format> {
        let takes_keys = |format: &&Format| keys.iter().all(|key| format.takes(&key.value));
        FORMATS.iter().find(takes_keys).filter(|format| format.takes("columns"))
    }

    pub(crate) fn names() -> Vec<&'static str> {
        FORMATS.iter().map(|format| format.name).collect()
    }

    pub(crate) fn takes(&self, key: &str) -> bool {
        self.keys.contains(&key)
    }

    pub(crate) fn lists_files(&self) -> bool {
        matches!(self.reader, Reader::Listing)
    }

    pub(crate) fn unsupported_key(&self, key: &Located<String>) -> Problem {
        let users = FORMATS.iter().filter(|format| format.takes(&key.value));
        let users: Vec<&str> = users.map(|format| format.name).collect();
        Problem::new(format!("`{}` has no use in the format `{}`", key.value, self.name), key.span)
            .help(format!("it is for {}", list(&users)))
    }

    /// `at` is the manifest's entry that asks for this format.
    pub(crate) fn reader(&self, at: Span) -> Result<Reader> {
        match self.reader {
            Reader::Off(feature) => {
                Err(Problem::feature_off(&format!("the format `{}`", self.name), feature, at))
            }
            reader => Ok(reader),
        }
    }
}
