//! The key `exclude`, of a `data` entry and of a `[fetch]` table.

use super::paths::normalise_lexically;
use crate::diagnostic::{Problem, Result};
use crate::span::Located;
use glob::{MatchOptions, Pattern};
use std::path::Path;

/// Unlike in a search, a wildcard matches a leading dot too, so that it covers all that was found.
const OPTIONS: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: false,
};

/// The globs of the files to leave out, sorted.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Exclusions(Vec<Pattern>);

impl Exclusions {
    pub fn new(globs: &[Located<String>]) -> Result<Exclusions> {
        let mut patterns = Vec::new();
        for Located { value: glob, span } in globs {
            if glob.ends_with('/') {
                return Err(Problem::new(format!("`{glob}` cannot match a file"), *span)
                    .help(format!("to leave out all files in a directory, write `{glob}**`")));
            }
            patterns.push(Pattern::new(glob.trim_start_matches("./")).map_err(|error| {
                Problem::new(format!("`{glob}` is not a valid glob: {}", error.msg), *span)
            })?);
        }
        patterns.sort_by(|a, b| a.as_str().cmp(b.as_str()));
        patterns.dedup();
        Ok(Exclusions(patterns))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn globs(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(Pattern::as_str)
    }

    /// Whether the file at `path` is left out. A name with brackets may be meant literally.
    pub fn matches(&self, path: &Path) -> bool {
        self.0.iter().any(|pattern| {
            [path, &normalise_lexically(path)].into_iter().any(|path| {
                path == Path::new(pattern.as_str()) || pattern.matches_path_with(path, OPTIONS)
            })
        })
    }
}
