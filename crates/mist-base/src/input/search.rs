//! Finding files by glob, and remembering which folders were looked into.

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

/// Where a search of a folder looks.
#[derive(Clone, Copy, PartialEq)]
pub enum SearchDepth {
    Recursive,
    TopLevel,
}

#[derive(Clone, Debug)]
enum Step {
    AnyFolders,
    AnyName,
    Name(Pattern),
}

/// A glob, split into the folder that it starts at and the steps from there.
#[derive(Clone, Debug)]
pub struct Search {
    pub base: PathBuf,
    steps: Vec<Step>,
    /// When not empty, a match has one of these, in any letter case.
    extensions: Vec<&'static str>,
    /// Wildcards match a dot at the start of a name too.
    pub sees_hidden: bool,
}

/// Both lists are relative to the search's base.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Found {
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
}

pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let found = path.extension().unwrap_or_default();
    extensions.iter().any(|wanted| found.eq_ignore_ascii_case(wanted))
}

impl Search {
    pub fn glob(glob: &str) -> Result<Search, &'static str> {
        let mut search = Search {
            base: PathBuf::new(),
            steps: Vec::new(),
            extensions: Vec::new(),
            sees_hidden: false,
        };
        for component in Path::new(glob).components() {
            let text = component.as_os_str().to_string_lossy();
            match component {
                Component::Normal(_) if text == "**" => {
                    if !search.ends_with_any_folders() {
                        search.steps.push(Step::AnyFolders);
                    }
                }
                Component::Normal(_) if is_glob(&text) || !search.steps.is_empty() => {
                    search.steps.push(Step::Name(Pattern::new(&text).map_err(|error| error.msg)?));
                }
                _ if search.steps.is_empty() => search.base.push(component),
                _ => return Err("`..` cannot follow a wildcard"),
            }
        }
        if search.ends_with_any_folders() {
            search.steps.push(Step::AnyName);
        }
        Ok(search)
    }

    fn ends_with_any_folders(&self) -> bool {
        matches!(self.steps.last(), Some(Step::AnyFolders))
    }

    /// A glob of the manifest.
    pub fn written(glob: &Located<String>) -> Result<Search, Problem> {
        Search::glob(&glob.value).map_err(|why| {
            Problem::new(format!("`{}` is not a valid glob: {why}", glob.value), glob.span)
        })
    }

    /// The files in `folder`, or at any depth below it, that have one of `extensions`.
    pub fn directory(folder: &Path, reach: SearchDepth, extensions: &[&'static str]) -> Search {
        let mut steps =
            if reach == SearchDepth::Recursive { vec![Step::AnyFolders] } else { Vec::new() };
        steps.push(Step::AnyName);
        Search {
            base: folder.to_owned(),
            steps,
            extensions: extensions.to_vec(),
            sees_hidden: false,
        }
    }

    /// Whether a file at `path`, relative to the base, would be found.
    pub fn matches(&self, path: &Path) -> bool {
        self.accepts(&self.states_at(path), path)
    }

    /// Whether a file below `folder`, which is relative to the base, could be found.
    pub fn enters(&self, folder: &Path) -> bool {
        self.states_at(folder).iter().any(|&state| state < self.steps.len())
    }

    fn states_at(&self, path: &Path) -> Vec<usize> {
        let mut states = self.with_skips(&[0]);
        for component in path.components() {
            states = self.advance(&states, &component.as_os_str().to_string_lossy());
        }
        states
    }

    /// The same for a file on the disk, below `real_base`, where folders that are caches count.
    pub fn would_find(&self, real_base: &Path, file: &Path) -> bool {
        let Ok(inside) = file.strip_prefix(real_base) else { return false };
        if !self.matches(inside) {
            return false;
        }
        let mut folder = real_base.to_owned();
        for component in inside.with_file_name("").components() {
            folder.push(component);
            if is_cache(&folder) {
                return false;
            }
        }
        true
    }

    /// Sorts by path. A base that does not exist holds nothing.
    pub fn run(&self) -> io::Result<Found> {
        let mut found = Found::default();
        if self.base.is_dir() {
            self.walk(Path::new(""), &self.with_skips(&[0]), &mut Vec::new(), &mut found)?;
        }
        Ok(found)
    }

    fn walk(
        &self,
        folder: &Path,
        states: &[usize],
        ancestors: &mut Vec<PathBuf>,
        found: &mut Found,
    ) -> io::Result<()> {
        let real = self.base.join(folder).canonicalize()?;
        if ancestors.contains(&real) {
            return Ok(());
        }
        found.folders.push(folder.to_owned());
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
            let path = folder.join(name);
            let full = self.base.join(&path);
            if !full.is_dir() {
                if self.accepts(&next, &path) {
                    found.files.push(path);
                }
            } else if next.iter().any(|&state| state < self.steps.len()) && !is_cache(&full) {
                self.walk(&path, &next, ancestors, found)?;
            }
        }
        ancestors.pop();
        Ok(())
    }

    /// A state is the number of steps matched so far; `**` makes several possible at once.
    fn advance(&self, states: &[usize], name: &str) -> Vec<usize> {
        let is_hidden = name.starts_with('.') && !self.sees_hidden;
        let options = MatchOptions { require_literal_leading_dot: is_hidden, ..GLOB_OPTIONS };
        let mut next = Vec::new();
        for &state in states {
            match self.steps.get(state) {
                _ if is_litter(name) => {}
                Some(Step::AnyFolders) if !is_hidden => next.push(state),
                Some(Step::AnyName) if !is_hidden => next.push(state + 1),
                Some(Step::Name(pattern)) if pattern.matches_with(name, options) => {
                    next.push(state + 1)
                }
                _ => {}
            }
        }
        self.with_skips(&next)
    }

    fn with_skips(&self, states: &[usize]) -> Vec<usize> {
        let mut all = Vec::new();
        for &state in states {
            let skips = usize::from(matches!(self.steps.get(state), Some(Step::AnyFolders)));
            for reached in state..=state + skips {
                if !all.contains(&reached) {
                    all.push(reached);
                }
            }
        }
        all
    }

    fn accepts(&self, states: &[usize], path: &Path) -> bool {
        states.contains(&self.steps.len())
            && (self.extensions.is_empty() || has_extension(path, &self.extensions))
    }
}

/// Backups and lock files of editors and spreadsheets.
fn is_litter(name: &str) -> bool {
    name.ends_with('~') || name.starts_with("~$") || (name.starts_with('#') && name.ends_with('#'))
}

/// Cargo marks its target folder in this way.
fn is_cache(folder: &Path) -> bool {
    folder.join("CACHEDIR.TAG").is_file()
}
