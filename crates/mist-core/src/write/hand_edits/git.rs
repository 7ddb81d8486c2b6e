//! Reads the committed versions of files from git, with as few git processes as possible.

use mist_base::input::{display_path, process};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The revisions that a file's text may come from: the checked-out commit, and the one that is
/// being merged, cherry-picked or reverted.
const REVISIONS: [&str; 4] = ["HEAD", "MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD"];

/// A git working tree. A submodule and a linked worktree are checkouts of their own.
#[derive(PartialEq)]
pub(crate) struct Checkout {
    pub root: PathBuf,
    /// The checkout's `.git` directory, or the directory that its `.git` file points to.
    pub git_dir: PathBuf,
}

/// The versions of one file that git has.
#[derive(Default)]
pub(crate) struct GitVersions {
    /// The file's content in each commit that has it. During a merge, there are several commits.
    pub versions: Vec<Vec<u8>>,
    /// The file's content as git merged it in the last merge, including that of a stash.
    pub merged: Option<Vec<u8>>,
}

impl GitVersions {
    /// Returns an entry without versions for each of `paths`.
    pub(crate) fn none_for(paths: &[PathBuf]) -> Vec<GitVersions> {
        paths.iter().map(|_| GitVersions::default()).collect()
    }
}

impl Checkout {
    /// Finds the innermost checkout that contains `directory`.
    pub(crate) fn containing(directory: &Path) -> Option<Checkout> {
        for root in directory.ancestors() {
            if let Some(checkout) = Checkout::at(root) {
                return Some(checkout);
            }
        }
        None
    }

    /// Returns the checkout whose root directory is `root`, if there is one.
    fn at(root: &Path) -> Option<Checkout> {
        let dot_git = root.join(".git");
        let git_dir = match std::fs::read_to_string(&dot_git) {
            Ok(text) => root.join(text.strip_prefix("gitdir:")?.trim()),
            Err(_) => dot_git,
        };
        git_dir.join("HEAD").is_file().then(|| Checkout { root: root.to_owned(), git_dir })
    }

    /// Returns git's versions of each of `paths`, which have their symlinks resolved. If git cannot
    /// be run, no file has any versions.
    pub(crate) fn read_versions(&self, paths: &[PathBuf]) -> Vec<GitVersions> {
        let mut commits = REVISIONS.to_vec();
        // git leaves `REBASE_HEAD` behind after a rebase, so it only counts while one is in
        // progress.
        if ["rebase-merge", "rebase-apply"].iter().any(|name| self.git_dir.join(name).is_dir()) {
            commits.push("REBASE_HEAD");
        }
        commits.push("AUTO_MERGE");
        let mut input = String::new();
        let mut queries = Vec::new();
        for (index, name) in self.relative_names(paths) {
            for commit in &commits {
                input += &format!("{commit}:{name}\n");
                queries.push((index, *commit));
            }
        }
        let mut files = GitVersions::none_for(paths);
        let output = self.run_git(&["cat-file", "--batch=%(objectsize)"], input);
        let mut rest = &output[..];
        for (index, commit) in queries {
            let Some(end) = rest.iter().position(|&byte| byte == b'\n') else { break };
            let header = String::from_utf8_lossy(&rest[..end]);
            rest = &rest[end + 1..];
            // For a file that the commit lacks, git prints the query and `missing` instead of a
            // size.
            let Ok(length) = header.parse::<usize>() else { continue };
            let Some((content, [_, later @ ..])) = rest.split_at_checked(length) else { break };
            match commit {
                "AUTO_MERGE" => files[index].merged = Some(content.to_vec()),
                _ => files[index].versions.push(content.to_vec()),
            }
            rest = later;
        }
        self.apply_filters(paths, &mut files);
        files
    }

    /// Replaces the first version of each file that has a git filter with what a checkout would
    /// give. git stores such a file in another form than it has in the working tree.
    fn apply_filters(&self, paths: &[PathBuf], files: &mut [GitVersions]) {
        let mut names = Vec::new();
        let mut input = String::new();
        for (index, name) in self.relative_names(paths) {
            if !files[index].versions.is_empty() {
                input += &name;
                input.push('\0');
                names.push((index, name));
            }
        }
        let output = self.run_git(
            &["check-attr", "-z", "--stdin", "filter", "ident", "working-tree-encoding"],
            input,
        );
        let output = String::from_utf8_lossy(&output);
        let mut fields = output.split('\0');
        for (index, name) in names {
            let mut is_filtered = false;
            // git prints three fields for each of the three attributes: the path, the name and the
            // value.
            for field in 0..9 {
                let is_set = !matches!(fields.next(), None | Some("unspecified" | "unset"));
                is_filtered |= field % 3 == 2 && is_set;
            }
            if is_filtered {
                files[index].versions[0] = self
                    .run_git(&["cat-file", "--filters", &format!("HEAD:{name}")], " ".to_owned());
            }
        }
    }

    /// Returns the index of each path, and its name relative to the checkout. Names with control
    /// characters are left out, as they would break git's line-based input.
    fn relative_names(&self, paths: &[PathBuf]) -> Vec<(usize, String)> {
        let mut names = Vec::new();
        for (index, path) in paths.iter().enumerate() {
            let name = path.strip_prefix(&self.root).map(display_path);
            if let Some(name) = name.ok().filter(|name| !name.contains(char::is_control)) {
                names.push((index, name));
            }
        }
        names
    }

    /// Runs git with `input` on stdin, and returns its stdout. The result is empty if `input` is,
    /// or if git cannot be run.
    fn run_git(&self, arguments: &[&str], input: String) -> Vec<u8> {
        if input.is_empty() {
            return Vec::new();
        }
        let mut command = Command::new("git");
        command.args(arguments).current_dir(&self.root).env("GIT_NO_LAZY_FETCH", "1");
        // In a git hook, these variables name the hook's repository, which may not be this
        // checkout.
        command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
        let Ok(mut child) =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()
        else {
            return Vec::new();
        };
        if let Some(mut stdin) = child.stdin.take() {
            // git prints while it reads, so stdin is written on another thread to avoid a deadlock.
            let _ = process::spawn_io_thread(Box::new(move || {
                stdin.write_all(input.as_bytes()).map(|()| Vec::new())
            }));
        }
        child.wait_with_output().map(|output| output.stdout).unwrap_or_default()
    }
}
