//! Reads and validates a `[fetch."DIRECTORY"]` table, which both the manifest and the lockfile
//! contain.

use super::placeholders;
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::input::{Exclusions, FileSearch, GlobMatches, glob_syntax_warning, is_glob};
use mist_base::span::{Located, Span};
use mist_base::value::{Setting, Table, Value, read_keys};
use std::collections::BTreeMap;

pub(super) const KEYS: [&str; 7] = ["url", "git", "rev", "archive", "files", "exclude", "rename"];

/// Where the files of a fetch request come from.
#[derive(Clone, PartialEq)]
pub enum Remote {
    /// The URL of a directory on a web server. It always ends with `/`.
    Directory(String),
    /// A git repository, and the tag, branch or commit to fetch.
    Git { url: String, rev: String },
    /// The URL of an archive to unpack.
    Archive(String),
}

/// Which files to download from where, and into which directory.
#[derive(Clone, PartialEq)]
pub struct FetchRequest {
    /// The destination, relative to the manifest's directory and with `/` as the separator.
    pub directory: String,
    pub remote: Remote,
    /// The files to fetch, sorted. These are plain names for a web directory, and may be globs
    /// otherwise.
    pub files: Vec<String>,
    /// The files to leave out, by their paths at the source.
    pub exclude: Exclusions,
    /// The path in the directory of each file that has another path at the source.
    pub rename: BTreeMap<String, String>,
}

/// A fetch request of the manifest, with the span of its table's key.
#[derive(Clone)]
pub(crate) struct DeclaredFetch {
    pub request: FetchRequest,
    pub span: Span,
}

/// Checks that `name` is a safe relative path for a fetched file or directory. The error is the end
/// of a sentence that starts with the path.
pub fn check_fetch_path(name: &str) -> std::result::Result<(), &'static str> {
    if name.contains('\\')
        || name.contains(char::is_control)
        || (cfg!(windows) && name.contains(':'))
    {
        return Err("has a character that is not allowed in paths on some systems");
    }
    for part in name.split('/') {
        // Windows ignores dots and spaces at the end of a name, so `.git.` would be `.git`.
        let normalised = part.trim_end_matches(['.', ' ']).to_ascii_lowercase();
        if normalised.is_empty() {
            return Err("must be a relative path without `.` or `..`");
        }
        if normalised == ".git" || normalised == "git~1" || normalised.starts_with(".mist-") {
            return Err("has a name that is reserved for git or mist");
        }
    }
    Ok(())
}

impl DeclaredFetch {
    /// Reads all the tables under `fetch`. Invalid ones are left out, and their errors are added to
    /// `problems`. `values` is the manifest's top-level table of that name.
    pub(crate) fn read_all(
        tables: &Table,
        values: Option<&Value>,
        problems: &mut Problems,
    ) -> Vec<DeclaredFetch> {
        let mut fetches: Vec<DeclaredFetch> = Vec::new();
        for entry in tables.entries() {
            let at = entry.key_span;
            let directory = entry.key.strip_prefix("./").unwrap_or(entry.key).trim_end_matches('/');
            let problems_before = problems.all().len();
            if let Err(reason) = check_fetch_path(directory) {
                let problem = Problem::new(format!("the directory `{}` {reason}", entry.key), at);
                problems.push(problem.help(
                    "name a directory below that of the manifest, as in [fetch.\"data/ucd\"]",
                ));
            } else if let Some(same) =
                fetches.iter().find(|other| other.request.directory.eq_ignore_ascii_case(directory))
            {
                problems.push(
                    Problem::new(format!("the directory `{directory}` is fetched twice"), at)
                        .note("also here", same.span),
                );
            }
            let request =
                Setting { key: entry.key, value: entry.value }.table().and_then(|table| {
                    read_keys(table, &KEYS, problems, &mut |_, _| Ok(()));
                    FetchRequest::read(directory, &placeholders::expand_table(table, values)?, at)
                });
            match request {
                Ok(request) if problems.all().len() == problems_before => {
                    let files =
                        entry.value.get("files").map(|value| Setting { key: "files", value });
                    for file in
                        files.and_then(|files| files.non_empty_strings().ok()).unwrap_or_default()
                    {
                        if !file.value.contains("{{") {
                            problems.extend(glob_syntax_warning(&file, GlobMatches::Unknown));
                        }
                    }
                    fetches.push(DeclaredFetch { request, span: at })
                }
                Err(problem) if problems.all().len() == problems_before => problems.push(problem),
                _ => {}
            }
        }
        fetches
    }
}

impl FetchRequest {
    pub(super) fn read(directory: &str, table: &Table, span: Span) -> Result<FetchRequest> {
        let setting = |key| table.get(key).map(|value| Setting { key, value });
        let remote = match [setting("url"), setting("git"), setting("archive")] {
            [Some(url), None, None] => Remote::Directory(read_directory_url(url)?),
            [None, Some(git), None] => Remote::Git {
                url: read_git_argument(git)?,
                rev: setting("rev").map_or(Ok("HEAD".to_owned()), read_revision)?,
            },
            [None, None, Some(archive)] => Remote::Archive(read_url(archive)?),
            _ => {
                return Err(Problem::new(
                    format!("`{directory}` needs exactly one of `url`, `git` and `archive`"),
                    span,
                ));
            }
        };
        if let Some(rev) = setting("rev").filter(|_| !matches!(remote, Remote::Git { .. })) {
            return Err(Problem::new("`rev` can only be used with `git`", rev.value.span));
        }
        let mut files = Vec::new();
        for file in setting("files").map_or(Ok(Vec::new()), Setting::non_empty_strings)? {
            check_file(&file, &remote)?;
            files.push(file.value);
        }
        if files.is_empty() {
            return Err(Problem::new(
                format!("`{directory}` needs `files`, to say which files to fetch"),
                span,
            ));
        }
        files.sort();
        files.dedup();
        let exclude = match setting("exclude") {
            Some(exclude) if matches!(remote, Remote::Directory(_)) => {
                let message = "`exclude` can only be used with `git` or `archive`";
                return Err(Problem::new(message, exclude.value.span));
            }
            Some(exclude) => Exclusions::new(&exclude.non_empty_strings()?)?,
            None => Exclusions::default(),
        };
        let directory = directory.to_owned();
        let mut request =
            FetchRequest { directory, remote, files, exclude, rename: BTreeMap::new() };
        if let Some(rename) = setting("rename") {
            request.read_rename(rename.table()?)?;
        }
        Ok(request)
    }

    /// Reads the table `rename`. What depends on the source's files is checked when they arrive.
    fn read_rename(&mut self, table: &Table) -> Result<()> {
        for entry in table.entries() {
            let source = &**entry.key;
            if entry.value.is_table() {
                return Err(Problem::new(
                    "a new path in `rename` must be a string",
                    entry.key_span,
                )
                .help("put a path with a dot in quotes, as in rename.\"a.txt\" = \"b.txt\""));
            }
            let Located { value: path, span } =
                Setting { key: source, value: entry.value }.non_empty_string()?;
            check_fetch_path(&path)
                .map_err(|reason| Problem::new(format!("the new path `{path}` {reason}"), span))?;
            let may_match = |file: &String| {
                file == source || (is_glob(file) && !matches!(self.remote, Remote::Directory(_)))
            };
            if !self.files.iter().any(may_match) || self.exclude.matches(source.as_ref()) {
                let message = format!("`{source}` cannot be renamed, because it is not fetched");
                return Err(Problem::new(message, entry.key_span));
            }
            if let Some((other, _)) = self.rename.iter().find(|(_, taken)| **taken == path) {
                let message = format!("both `{other}` and `{source}` are renamed to `{path}`");
                return Err(Problem::new(message, span));
            }
            self.rename.insert(source.to_owned(), path);
        }
        Ok(())
    }

    /// Returns the path in the directory of the file that is at `source` in the remote.
    pub fn destination<'a>(&'a self, source: &'a str) -> &'a str {
        self.rename.get(source).map_or(source, String::as_str)
    }
}

/// Checks one item of `files`: it must be a safe path, and a valid glob if `remote` allows globs.
fn check_file(file: &Located<String>, remote: &Remote) -> Result<()> {
    let Located { value: name, span } = file;
    check_fetch_path(name)
        .map_err(|reason| Problem::new(format!("the file `{name}` {reason}"), *span))?;
    match remote {
        Remote::Directory(_) if name.contains('*') => {
            Err(Problem::new("a directory on a server cannot be searched with a glob", *span)
                .help("name each file, or use `git` or `archive`"))
        }
        Remote::Git { .. } | Remote::Archive(_) if is_glob(name) => {
            FileSearch::from_manifest_glob(file).map(drop)
        }
        _ => Ok(()),
    }
}

/// Reads an HTTP or HTTPS URL.
fn read_url(setting: Setting) -> Result<String> {
    let text = setting.non_empty_string()?.value;
    let is_web = text.starts_with("https://") || text.starts_with("http://");
    if !is_web || text.contains(char::is_control) {
        return Err(setting.expected("a URL that starts with `https://` or `http://`"));
    }
    Ok(text)
}

/// Reads the URL of a web directory, and ends it with `/` so that file names can be appended.
fn read_directory_url(setting: Setting) -> Result<String> {
    let text = read_url(setting)?;
    if text.contains(['?', '#']) {
        return Err(setting.expected("the URL of a directory, without `?` or `#`"));
    }
    Ok(if text.ends_with('/') { text } else { text + "/" })
}

/// Reads a string that is passed to git as an argument, and rejects one that git would take for an
/// option.
fn read_git_argument(setting: Setting) -> Result<String> {
    let text = setting.non_empty_string()?.value;
    if text.starts_with('-') || text.contains(char::is_control) {
        return Err(setting.expected("a name that does not start with `-`"));
    }
    Ok(text)
}

/// Reads the key `rev`. It rejects refspecs, which could make git write references, and revision
/// expressions.
fn read_revision(setting: Setting) -> Result<String> {
    let text = read_git_argument(setting)?;
    if text.starts_with('+')
        || text.contains([':', '*', '^', '~', '?', '[', '\\', ' '])
        || text.contains("@{")
    {
        return Err(setting.expected("a tag, a branch or a commit"));
    }
    Ok(text)
}
