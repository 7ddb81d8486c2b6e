//! Finds files by glob, and reports which directories were listed so that they can be watched.

use super::exclusions::Exclusions;
use crate::diagnostic::Problem;
use crate::span::Located;
use glob::{MatchOptions, Pattern};
use std::io;
use std::path::{Component, Path, PathBuf};

/// How a glob matches, for data and for downloads: a wildcard matches neither `/` nor the dot that
/// starts a hidden name.
pub const GLOB_OPTIONS: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// Whether a search of a directory includes its subdirectories.
#[derive(Clone, Copy, PartialEq)]
pub enum SearchDepth {
    Recursive,
    TopLevel,
}

/// What one component of a glob matches.
#[derive(Clone, Debug)]
enum GlobComponent {
    /// `**`, which matches any number of nested directories, including none.
    AnyDirectories,
    AnyName,
    Name(Pattern),
}

/// A search for files: a base directory, and a pattern for the paths below it.
#[derive(Clone, Debug)]
pub struct FileSearch {
    /// The directory in which the search starts, which is the glob's part before any wildcard.
    pub base: PathBuf,
    components: Vec<GlobComponent>,
    /// If this is not empty, a file must have one of these extensions, ignoring case.
    extensions: Vec<&'static str>,
    /// Whether wildcards also match names that start with a dot.
    pub include_hidden: bool,
    /// The files to leave out, with the base as their globs spell it.
    excluded: Option<(Exclusions, PathBuf)>,
}

/// The files that a search matched and the directories that it listed, relative to its base.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SearchResults {
    pub files: Vec<PathBuf>,
    pub directories: Vec<PathBuf>,
}

pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Whether `path` has one of `extensions`, ignoring ASCII case.
pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let found = path.extension().unwrap_or_default();
    extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted))
}

impl FileSearch {
    /// Parses a glob. The error says why it is invalid.
    pub fn from_glob(glob: &str) -> Result<FileSearch, &'static str> {
        let mut search = FileSearch {
            base: PathBuf::new(),
            components: Vec::new(),
            extensions: Vec::new(),
            include_hidden: false,
            excluded: None,
        };
        for component in Path::new(glob).components() {
            let text = component.as_os_str().to_string_lossy();
            match component {
                Component::Normal(_) if text == "**" => {
                    if !search.ends_with_any_directories() {
                        search.components.push(GlobComponent::AnyDirectories);
                    }
                }
                Component::Normal(_) if is_glob(&text) || !search.components.is_empty() => {
                    search
                        .components
                        .push(GlobComponent::Name(Pattern::new(&text).map_err(|error| error.msg)?));
                }
                _ if search.components.is_empty() => search.base.push(component),
                _ => return Err("`..` cannot follow a wildcard"),
            }
        }
        if search.ends_with_any_directories() {
            search.components.push(GlobComponent::AnyName);
        }
        Ok(search)
    }

    fn ends_with_any_directories(&self) -> bool {
        matches!(self.components.last(), Some(GlobComponent::AnyDirectories))
    }

    /// Parses a glob from the manifest, with an error that points at it if it is invalid.
    pub fn from_manifest_glob(glob: &Located<String>) -> Result<FileSearch, Problem> {
        FileSearch::from_glob(&glob.value).map_err(|reason| {
            Problem::new(format!("`{}` is not a valid glob: {reason}", glob.value), glob.span)
        })
    }

    /// Leaves out the files of `exclusions`, whose globs start where this search's glob does.
    pub fn excluding(mut self, exclusions: &Exclusions) -> FileSearch {
        self.excluded = (!exclusions.is_empty()).then(|| (exclusions.clone(), self.base.clone()));
        self
    }

    /// Creates a search for the files in `directory` that have one of `extensions`.
    pub fn in_directory(
        directory: &Path,
        depth: SearchDepth,
        extensions: &[&'static str],
    ) -> FileSearch {
        let mut components = if depth == SearchDepth::Recursive {
            vec![GlobComponent::AnyDirectories]
        } else {
            Vec::new()
        };
        components.push(GlobComponent::AnyName);
        FileSearch {
            base: directory.to_owned(),
            components,
            extensions: extensions.to_vec(),
            include_hidden: false,
            excluded: None,
        }
    }

    /// Whether the pattern matches a file at `path`, which is relative to the base.
    pub fn matches(&self, path: &Path) -> bool {
        self.accepts(&self.states_at(path), path)
    }

    /// Whether the pattern could match a file below `directory`, which is relative to the base.
    pub fn could_match_below(&self, directory: &Path) -> bool {
        self.states_at(directory).iter().any(|&state| state < self.components.len())
    }

    /// Returns the matcher's possible states after it has consumed every component of `path`.
    fn states_at(&self, path: &Path) -> Vec<usize> {
        let mut states = self.with_empty_matches(&[0]);
        for component in path.components() {
            states = self.advance(&states, &component.as_os_str().to_string_lossy());
        }
        states
    }

    /// Whether running the search would find `file` if it existed. Unlike `matches`, this looks at
    /// the disk to exclude cache directories. `real_base` is the base with symlinks resolved.
    pub fn would_find(&self, real_base: &Path, file: &Path) -> bool {
        let Ok(relative) = file.strip_prefix(real_base) else { return false };
        if !self.matches(relative) {
            return false;
        }
        let mut directory = real_base.to_owned();
        for component in relative.with_file_name("").components() {
            directory.push(component);
            if is_cache_directory(&directory) {
                return false;
            }
        }
        true
    }

    /// Runs the search on the disk. The results are sorted by path, and are empty if the base
    /// directory does not exist.
    pub fn run(&self) -> io::Result<SearchResults> {
        let mut found = SearchResults::default();
        if self.base.is_dir() {
            self.walk(Path::new(""), &self.with_empty_matches(&[0]), &mut Vec::new(), &mut found)?;
        }
        Ok(found)
    }

    /// Searches `directory` recursively. `ancestors` holds the canonical paths of the directories
    /// being searched, so that a symlink loop is not followed.
    fn walk(
        &self,
        directory: &Path,
        states: &[usize],
        ancestors: &mut Vec<PathBuf>,
        found: &mut SearchResults,
    ) -> io::Result<()> {
        let real = self.base.join(directory).canonicalize()?;
        if ancestors.contains(&real) {
            return Ok(());
        }
        found.directories.push(directory.to_owned());
        let mut names = Vec::new();
        for entry in real.read_dir()? {
            names.push(PathBuf::from(entry?.file_name()));
        }
        names.sort();
        ancestors.push(real);
        for name in names {
            let next = self.advance(states, &name.to_string_lossy());
            if next.is_empty() {
                continue;
            }
            let path = directory.join(name);
            let full = self.base.join(&path);
            if !full.is_dir() {
                if self.accepts(&next, &path) {
                    found.files.push(path);
                }
            } else if next.iter().any(|&state| state < self.components.len())
                && !is_cache_directory(&full)
            {
                self.walk(&path, &next, ancestors, found)?;
            }
        }
        ancestors.pop();
        Ok(())
    }

    /// Returns the matcher's states after it has consumed the path component `name`. A state is the
    /// number of glob components matched so far, and `**` makes several possible at once.
    fn advance(&self, states: &[usize], name: &str) -> Vec<usize> {
        let is_hidden = name.starts_with('.') && !self.include_hidden;
        let options = MatchOptions { require_literal_leading_dot: is_hidden, ..GLOB_OPTIONS };
        let mut next = Vec::new();
        for &state in states {
            match self.components.get(state) {
                _ if is_editor_temp_file(name) => {}
                Some(GlobComponent::AnyDirectories) if !is_hidden => next.push(state),
                Some(GlobComponent::AnyName) if !is_hidden => next.push(state + 1),
                Some(GlobComponent::Name(pattern)) if pattern.matches_with(name, options) => {
                    next.push(state + 1)
                }
                _ => {}
            }
        }
        self.with_empty_matches(&next)
    }

    /// Returns `states`, plus those that are reached when a `**` matches no directory at all.
    fn with_empty_matches(&self, states: &[usize]) -> Vec<usize> {
        let mut all = Vec::new();
        for &state in states {
            let skips = usize::from(matches!(
                self.components.get(state),
                Some(GlobComponent::AnyDirectories)
            ));
            for reached in state..=state + skips {
                if !all.contains(&reached) {
                    all.push(reached);
                }
            }
        }
        all
    }

    /// Whether a file at `path` is a match, given the matcher's `states` after its last component.
    fn accepts(&self, states: &[usize], path: &Path) -> bool {
        states.contains(&self.components.len())
            && (self.extensions.is_empty() || has_extension(path, &self.extensions))
            && self.excluded.as_ref().is_none_or(|(globs, base)| !globs.matches(&base.join(path)))
    }
}

/// Whether `name` is that of an editor's backup file or a spreadsheet program's lock file.
fn is_editor_temp_file(name: &str) -> bool {
    name.ends_with('~') || name.starts_with("~$") || (name.starts_with('#') && name.ends_with('#'))
}

/// Whether `directory` is tagged as a cache, as Cargo's target directory is.
fn is_cache_directory(directory: &Path) -> bool {
    directory.join("CACHEDIR.TAG").is_file()
}
