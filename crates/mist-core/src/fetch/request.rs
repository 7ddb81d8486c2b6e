//! One `[fetch."FOLDER"]` table, as the manifest and the lock both have it.

use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::input::{Search, is_glob};
use mist_base::span::{Located, Span};
use mist_base::value::{Setting, Table, read_keys};

pub(super) const KEYS: [&str; 5] = ["url", "git", "rev", "archive", "files"];

#[derive(Clone, PartialEq)]
pub enum Remote {
    /// It ends with `/`.
    Folder(String),
    Git {
        url: String,
        rev: String,
    },
    Archive(String),
}

#[derive(Clone, PartialEq)]
pub struct FetchRequest {
    /// Below the manifest's, with `/`.
    pub directory: String,
    pub remote: Remote,
    /// Sorted. They are names for a folder, and otherwise globs.
    pub files: Vec<String>,
}

pub(crate) struct DeclaredFetch {
    pub request: FetchRequest,
    pub at: Span,
}

/// Why `name` cannot be the path of something that is fetched.
pub fn check_name(name: &str) -> std::result::Result<(), &'static str> {
    if name.contains('\\')
        || name.contains(char::is_control)
        || (cfg!(windows) && name.contains(':'))
    {
        return Err("has a character that a path cannot have on every system");
    }
    for part in name.split('/') {
        // Windows drops these from a name's end.
        let plain = part.trim_end_matches(['.', ' ']).to_ascii_lowercase();
        if plain.is_empty() {
            return Err("must be a relative path without `.` or `..`");
        }
        if plain == ".git" || plain == "git~1" || plain.starts_with(".mist-") {
            return Err("has a name that git or mist keeps for itself");
        }
    }
    Ok(())
}

impl DeclaredFetch {
    /// The tables under `fetch`. Errors go to `problems`.
    pub(crate) fn read_all(tables: &Table, problems: &mut Problems) -> Vec<DeclaredFetch> {
        let mut all: Vec<DeclaredFetch> = Vec::new();
        for entry in tables.entries() {
            let at = entry.key_span;
            let folder = entry.key.strip_prefix("./").unwrap_or(entry.key).trim_end_matches('/');
            let known = problems.all().len();
            if let Err(why) = check_name(folder) {
                let problem = Problem::new(format!("the folder `{}` {why}", entry.key), at);
                problems.push(
                    problem.help("name a folder below the manifest's, as in [fetch.\"data/ucd\"]"),
                );
            } else if let Some(same) =
                all.iter().find(|other| other.request.directory.eq_ignore_ascii_case(folder))
            {
                problems.push(
                    Problem::new(format!("the folder `{folder}` is fetched twice"), at)
                        .note("also here", same.at),
                );
            }
            let request =
                Setting { key: entry.key, value: entry.value }.table().and_then(|table| {
                    read_keys(table, &KEYS, problems, &mut |_, _| Ok(()));
                    FetchRequest::read(folder, table, at)
                });
            match request {
                Ok(request) if problems.all().len() == known => {
                    all.push(DeclaredFetch { request, at })
                }
                Err(problem) if problems.all().len() == known => problems.push(problem),
                _ => {}
            }
        }
        all
    }
}

impl FetchRequest {
    pub(super) fn read(folder: &str, table: &Table, at: Span) -> Result<FetchRequest> {
        let field = |key| table.get(key).map(|value| Setting { key, value });
        let remote = match [field("url"), field("git"), field("archive")] {
            [Some(url), None, None] => Remote::Folder(folder_address(url)?),
            [None, Some(git), None] => Remote::Git {
                url: plain_word(git)?,
                rev: field("rev").map_or(Ok("HEAD".to_owned()), revision)?,
            },
            [None, None, Some(archive)] => Remote::Archive(address(archive)?),
            _ => {
                return Err(Problem::new(
                    format!("`{folder}` needs exactly one of `url`, `git` and `archive`"),
                    at,
                ));
            }
        };
        if let Some(rev) = field("rev").filter(|_| !matches!(remote, Remote::Git { .. })) {
            return Err(Problem::new("`rev` goes only with `git`", rev.value.span));
        }
        let mut files = Vec::new();
        for file in field("files").map_or(Ok(Vec::new()), Setting::names)? {
            check_file(&file, &remote)?;
            files.push(file.value);
        }
        if files.is_empty() {
            return Err(Problem::new(
                format!("`{folder}` needs `files`, to say what is wanted"),
                at,
            ));
        }
        files.sort();
        files.dedup();
        Ok(FetchRequest { directory: folder.to_owned(), remote, files })
    }
}

fn check_file(file: &Located<String>, remote: &Remote) -> Result<()> {
    let Located { value: name, span } = file;
    check_name(name).map_err(|why| Problem::new(format!("the file `{name}` {why}"), *span))?;
    match remote {
        Remote::Folder(_) if name.contains('*') => {
            Err(Problem::new("a folder on a server cannot be searched by a glob", *span)
                .help("name each file, or use `git` or `archive`"))
        }
        Remote::Git { .. } | Remote::Archive(_) if is_glob(name) => Search::written(file).map(drop),
        _ => Ok(()),
    }
}

fn address(field: Setting) -> Result<String> {
    let text = field.name()?.value;
    let is_web = text.starts_with("https://") || text.starts_with("http://");
    if !is_web || text.contains(char::is_control) {
        return Err(field.expected("an address that starts with `https://` or `http://`"));
    }
    Ok(text)
}

fn folder_address(field: Setting) -> Result<String> {
    let text = address(field)?;
    if text.contains(['?', '#']) {
        return Err(field.expected("the address of a folder, without `?` or `#`"));
    }
    Ok(if text.ends_with('/') { text } else { text + "/" })
}

/// git must not take it for an option.
fn plain_word(field: Setting) -> Result<String> {
    let text = field.name()?.value;
    if text.starts_with('-') || text.contains(char::is_control) {
        return Err(field.expected("a name that does not start with `-`"));
    }
    Ok(text)
}

/// Nor for a refspec, which could write references, or for an expression.
fn revision(field: Setting) -> Result<String> {
    let text = plain_word(field)?;
    if text.starts_with('+')
        || text.contains([':', '*', '^', '~', '?', '[', '\\', ' '])
        || text.contains("@{")
    {
        return Err(field.expected("a tag, a branch or a commit"));
    }
    Ok(text)
}
