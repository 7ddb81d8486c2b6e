//! A conformance case, and its form as a line of JSON.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::Deserialize;

pub(crate) type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The contents of files, by their relative paths with `/` as the separator.
pub(crate) type Files = BTreeMap<String, Vec<u8>>;

/// A small project, and what `cargo mist generate` must do with it.
pub(crate) struct Case {
    pub(crate) name: String,
    pub(crate) settings: CaseSettings,
    /// The files of the project.
    pub(crate) files: Files,
    /// Everything that the run must write.
    pub(crate) outputs: Files,
}

/// How a case is run, and what is expected of it apart from its outputs.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CaseSettings {
    /// The run must fail, with a message that contains each of these strings.
    pub(crate) error: Option<Vec<String>>,
    /// The run must print a warning, and each of these strings.
    pub(crate) warning: Option<Vec<String>>,
    /// The run must print no warning.
    pub(crate) quiet: bool,
    /// The hash of `out.txt`, for an output that is too long to spell out.
    pub(crate) sha256: Option<String>,
    /// Environment variables to set.
    pub(crate) env: BTreeMap<String, String>,
    /// The case starts Unix programs, so it is ignored on other systems.
    pub(crate) unix: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct JsonCase {
    name: String,
    files: BTreeMap<String, String>,
    #[serde(default)]
    outputs: BTreeMap<String, String>,
    error: Option<Vec<String>>,
}

/// Reads a suite that has one JSON object for each case.
pub(crate) fn read_json_lines(path: &Path) -> Result<Vec<Case>> {
    let into_files = |files: BTreeMap<String, String>| {
        files.into_iter().map(|(path, text)| (path, text.into_bytes())).collect()
    };
    let mut cases = Vec::new();
    for case in serde_json::Deserializer::from_str(&fs::read_to_string(path)?).into_iter() {
        let JsonCase { name, files, outputs, error } = case?;
        let settings = CaseSettings { error, ..CaseSettings::default() };
        cases.push(Case { name, settings, files: into_files(files), outputs: into_files(outputs) });
    }
    Ok(cases)
}
