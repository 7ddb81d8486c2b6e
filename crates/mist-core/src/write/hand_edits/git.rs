//! What git has committed of some files, asked of as few processes as possible.

use mist_base::input::{display_name, process};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The checked-out commit, and the one that is being merged or applied.
const COMMITS: [&str; 4] = ["HEAD", "MERGE_HEAD", "CHERRY_PICK_HEAD", "REVERT_HEAD"];

/// A repository's files: a submodule and a further worktree are checkouts of their own.
#[derive(PartialEq)]
pub(crate) struct Checkout {
    pub top: PathBuf,
    /// git's folder for it.
    pub own: PathBuf,
}

#[derive(Default)]
pub(crate) struct Committed {
    /// The file's content in each commit that has it. There are several during a merge.
    pub versions: Vec<Vec<u8>>,
    /// What git has made of it in the last merge, also that of a stash.
    pub merged: Option<Vec<u8>>,
}

impl Committed {
    pub(crate) fn nothing_for(paths: &[PathBuf]) -> Vec<Committed> {
        paths.iter().map(|_| Committed::default()).collect()
    }
}

impl Checkout {
    pub(crate) fn around(folder: &Path) -> Option<Checkout> {
        for top in folder.ancestors() {
            if let Some(checkout) = Checkout::at(top) {
                return Some(checkout);
            }
        }
        None
    }

    fn at(top: &Path) -> Option<Checkout> {
        let marker = top.join(".git");
        let own = match std::fs::read_to_string(&marker) {
            Ok(text) => top.join(text.strip_prefix("gitdir:")?.trim()),
            Err(_) => marker,
        };
        own.join("HEAD").is_file().then(|| Checkout { top: top.to_owned(), own })
    }

    /// For each path, which has no links. Without git there is nothing.
    pub(crate) fn committed(&self, paths: &[PathBuf]) -> Vec<Committed> {
        let mut commits = COMMITS.to_vec();
        // git leaves this name behind when a rebase has ended.
        if ["rebase-merge", "rebase-apply"].iter().any(|name| self.own.join(name).is_dir()) {
            commits.push("REBASE_HEAD");
        }
        commits.push("AUTO_MERGE");
        let mut request = String::new();
        let mut owners = Vec::new();
        for (position, name) in self.names(paths) {
            for commit in &commits {
                request += &format!("{commit}:{name}\n");
                owners.push((position, *commit));
            }
        }
        let mut all = Committed::nothing_for(paths);
        let answer = self.ask(&["cat-file", "--batch=%(objectsize)"], request);
        let mut rest = &answer[..];
        for (owner, commit) in owners {
            let Some(end) = rest.iter().position(|&byte| byte == b'\n') else { break };
            let heading = String::from_utf8_lossy(&rest[..end]);
            rest = &rest[end + 1..];
            // Anything else is the request again, and the word `missing`.
            let Ok(length) = heading.parse::<usize>() else { continue };
            let Some((content, [_, later @ ..])) = rest.split_at_checked(length) else { break };
            match commit {
                "AUTO_MERGE" => all[owner].merged = Some(content.to_vec()),
                _ => all[owner].versions.push(content.to_vec()),
            }
            rest = later;
        }
        self.add_filtered(paths, &mut all);
        all
    }

    /// git stores a file as its filters have left it, which is not what it checks out.
    fn add_filtered(&self, paths: &[PathBuf], all: &mut [Committed]) {
        let mut names = Vec::new();
        let mut request = String::new();
        for (position, name) in self.names(paths) {
            if !all[position].versions.is_empty() {
                request += &name;
                request.push('\0');
                names.push((position, name));
            }
        }
        let answer = self.ask(
            &["check-attr", "-z", "--stdin", "filter", "ident", "working-tree-encoding"],
            request,
        );
        let answer = String::from_utf8_lossy(&answer);
        let mut fields = answer.split('\0');
        for (position, name) in names {
            let mut is_filtered = false;
            // Each of the three answers is the path, the attribute and its value.
            for field in 0..9 {
                let is_set = !matches!(fields.next(), None | Some("unspecified" | "unset"));
                is_filtered |= field % 3 == 2 && is_set;
            }
            if is_filtered {
                all[position].versions[0] =
                    self.ask(&["cat-file", "--filters", &format!("HEAD:{name}")], " ".to_owned());
            }
        }
    }

    fn names(&self, paths: &[PathBuf]) -> Vec<(usize, String)> {
        let mut names = Vec::new();
        for (position, path) in paths.iter().enumerate() {
            let name = path.strip_prefix(&self.top).map(display_name);
            if let Some(name) = name.ok().filter(|name| !name.contains(char::is_control)) {
                names.push((position, name));
            }
        }
        names
    }

    /// An empty request has an empty answer, and so has any failure.
    fn ask(&self, arguments: &[&str], request: String) -> Vec<u8> {
        if request.is_empty() {
            return Vec::new();
        }
        let mut command = Command::new("git");
        command.args(arguments).current_dir(&self.top).env("GIT_NO_LAZY_FETCH", "1");
        // In a hook they name the repository that is being committed to, which may be another.
        command.env_remove("GIT_DIR").env_remove("GIT_WORK_TREE").env_remove("GIT_INDEX_FILE");
        let Ok(mut child) =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()
        else {
            return Vec::new();
        };
        if let Some(mut stdin) = child.stdin.take() {
            // git answers as it reads, so both pipes must move at once.
            let _ = process::beside(Box::new(move || {
                stdin.write_all(request.as_bytes()).map(|()| Vec::new())
            }));
        }
        child.wait_with_output().map(|output| output.stdout).unwrap_or_default()
    }
}
