//! The table of data formats: each one's name, extensions, keys and parser.

use super::formats::{self, csv, json, outline, plain, toml, values};
use super::input::DataFile;
use mist_base::diagnostic::{Problem, Result, quoted_list};
use mist_base::input::{Session, file_stem, has_extension};
use mist_base::span::{Located, Span};
use mist_base::value::Value;
use std::path::Path;

/// Parses one data file.
type ReadFn = fn(&DataFile, &mut Session) -> Result<Value>;

/// How a format reads its files, and where the value goes in the data if the entry has no `as`.
#[derive(Clone, Copy)]
pub(crate) enum FormatReader {
    /// Parses one file. A table is merged at the top level, and a list goes under the file's stem.
    File(ReadFn),
    /// Parses one file. The value goes under the name that the second function returns.
    Named(ReadFn, fn(&Value, &Path) -> String),
    /// Parses consecutive files of `data` together, as if they were concatenated.
    Concatenated(fn(&[DataFile], &mut Session) -> Result<Value>),
    /// Lists the files, and parses each only if the entry has a `content` format.
    Listing,
    /// The format is not compiled in. This holds the name of the Cargo feature that enables it.
    #[allow(dead_code, reason = "every feature may be on")]
    Disabled(&'static str),
}

/// Expands to `$reader` if the Cargo feature `$feature` is enabled, and to `Disabled` otherwise.
macro_rules! if_feature {
    ($feature:literal, $reader:expr) => {{
        #[cfg(feature = $feature)]
        {
            $reader
        }
        #[cfg(not(feature = $feature))]
        {
            FormatReader::Disabled($feature)
        }
    }};
}

/// A data format, such as `json` or `csv`.
pub struct Format {
    pub name: &'static str,
    extensions: &'static [&'static str],
    /// The format-specific keys that a `data` entry of this format may set.
    keys: &'static [&'static str],
    reader: FormatReader,
}

/// Describes a format that has no format-specific keys.
const fn format(
    name: &'static str,
    extensions: &'static [&'static str],
    reader: FormatReader,
) -> Format {
    Format { name, extensions, keys: &[], reader }
}

/// The format-specific keys of TOML, JSON and YAML.
const TREE_KEYS: &[&str] = &["duplicate-keys"];
const CSV_KEYS: &[&str] =
    &["delimiter", "columns", "comment", "trailing-comments", "skip", "trim", "quotes", "numbers"];

static FORMATS: &[Format] = &[
    Format { keys: TREE_KEYS, ..format("toml", &["toml"], FormatReader::File(toml::read_data)) },
    Format { keys: TREE_KEYS, ..format("json", &["json"], FormatReader::File(json::read)) },
    Format {
        keys: TREE_KEYS,
        ..format("jsonc", &["jsonc"], FormatReader::File(json::read_with_comments))
    },
    Format {
        keys: TREE_KEYS,
        ..format("jsonl", &["jsonl", "ndjson"], FormatReader::File(json::read_lines))
    },
    Format {
        keys: TREE_KEYS,
        ..format(
            "yaml",
            &["yaml", "yml"],
            if_feature!("yaml", FormatReader::File(formats::yaml::read)),
        )
    },
    Format {
        keys: TREE_KEYS,
        ..format(
            "yaml-stream",
            &[],
            if_feature!("yaml", FormatReader::File(formats::yaml::read_stream)),
        )
    },
    Format {
        keys: &["mixed", "prefixes"],
        ..format(
            "xml",
            &["xml", "svd"],
            if_feature!("xml", FormatReader::Named(formats::xml::read, formats::xml::root_tag)),
        )
    },
    Format { keys: CSV_KEYS, ..format("csv", &["csv", "tsv"], FormatReader::File(csv::read)) },
    Format {
        keys: &["sheet", "columns", "skip", "trim", "numbers", "merged"],
        ..format(
            "sheet",
            &["xlsx", "ods", "xls"],
            if_feature!("spreadsheets", FormatReader::File(formats::sheet::read)),
        )
    },
    Format {
        keys: &["comment", "trailing-comments", "skip", "trim"],
        ..format("lines", &[], FormatReader::File(plain::read_lines))
    },
    Format {
        keys: &["comment", "trailing-comments", "skip"],
        ..format("outline", &[], FormatReader::File(outline::read))
    },
    format("text", &[], FormatReader::Named(plain::read_text, |_, path| file_stem(path))),
    Format { keys: &["content"], ..format("files", &[], FormatReader::Listing) },
    format("values", &["values", "cfg"], FormatReader::File(values::read)),
    format("blocks", &["data"], FormatReader::Concatenated(values::read_blocks)),
    Format {
        keys: &["constants"],
        ..format(
            "rust",
            &["rs"],
            if_feature!("rust-source", FormatReader::File(formats::declarations::rust::read)),
        )
    },
    format(
        "cpp",
        &["h", "hh", "hpp"],
        if_feature!("cpp-source", FormatReader::File(formats::declarations::cpp::read)),
    ),
];

impl Format {
    /// Looks a format up by its name, and suggests a similar name if there is none.
    pub(crate) fn named(name: &Located<String>) -> Result<&'static Format> {
        FORMATS.iter().find(|format| format.name == name.value).ok_or_else(|| {
            Problem::new(format!("unknown format `{}`", name.value), name.span)
                .suggest(&name.value, &Format::names())
        })
    }

    /// Returns the format that the extension of `path` stands for.
    pub fn from_extension(path: &Path) -> Option<&'static Format> {
        FORMATS.iter().find(|format| has_extension(path, format.extensions))
    }

    /// Returns the first format that takes all of `keys`, if that format is tabular. This lets
    /// `delimiter = ";"` imply `csv` for a file with an unknown extension.
    pub(crate) fn implied_by(keys: &[Located<String>]) -> Option<&'static Format> {
        let takes_keys = |format: &&Format| keys.iter().all(|key| format.takes(&key.value));
        FORMATS.iter().find(takes_keys).filter(|format| format.takes("columns"))
    }

    pub(crate) fn names() -> Vec<&'static str> {
        FORMATS.iter().map(|format| format.name).collect()
    }

    /// Returns whether an entry of this format may set the format-specific `key`.
    pub(crate) fn takes(&self, key: &str) -> bool {
        self.keys.contains(&key)
    }

    pub(crate) fn lists_files(&self) -> bool {
        matches!(self.reader, FormatReader::Listing)
    }

    /// Builds the error for a `key` that this format does not take, which lists those that do.
    pub(crate) fn unsupported_key(&self, key: &Located<String>) -> Problem {
        let supporting = FORMATS.iter().filter(|format| format.takes(&key.value));
        let supporting: Vec<&str> = supporting.map(|format| format.name).collect();
        Problem::new(
            format!("`{}` does not apply to the format `{}`", key.value, self.name),
            key.span,
        )
        .help(format!("it applies to {}", quoted_list(&supporting)))
    }

    /// Returns the format's reader, or an error at `entry_span` if its Cargo feature is disabled.
    pub(crate) fn reader(&self, entry_span: Span) -> Result<FormatReader> {
        match self.reader {
            FormatReader::Disabled(feature) => Err(Problem::feature_off(
                &format!("the format `{}`", self.name),
                feature,
                entry_span,
            )),
            reader => Ok(reader),
        }
    }
}
