//! Reads a revision with the user's own git. No command here changes the checkout, its index or its
//! history.

use crate::failure::{CommandResult, Failure};
use crate::terminal::Shell;
use mist_base::input::real_path;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The variables that git sets for a hook. They would override the repository that a command's
/// directory is in.
const HOOK_VARIABLES: [&str; 4] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR"];
/// The settings with which writing a temporary index would touch the repository, start a daemon, or
/// leave files out.
const DISABLED_SETTINGS: [&str; 4] =
    ["core.splitIndex", "core.fsmonitor", "core.sparseCheckout", "index.sparse"];

/// The working tree of a git repository.
pub(super) struct Checkout {
    /// The top directory, with symlinks resolved.
    pub root: PathBuf,
}

impl Checkout {
    /// Finds the checkout that contains `directory`.
    pub(super) fn containing(directory: &Path) -> CommandResult<Checkout> {
        match run(git_in(directory).args(["rev-parse", "--show-cdup"]))? {
            Ok(way_up) => Ok(Checkout { root: real_path(&directory.join(way_up)) }),
            Err(reason) => Err(Failure::with_help(
                format_args!("`{}` is not in a git checkout\n{reason}", directory.display()),
                "`cargo mist generate --check` compares the outputs with the files on disk",
            )),
        }
    }

    /// Fails during a merge or a conflict, when the working tree is a mix of two revisions.
    pub(super) fn ensure_no_merge(&self) -> CommandResult {
        let message = if self.object_name("MERGE_HEAD")?.is_some() {
            "the checkout is in the middle of a merge"
        } else if !self.output(self.git().args(["ls-files", "--unmerged"]))?.is_empty() {
            "the checkout has unresolved merge conflicts"
        } else {
            return Ok(());
        };
        Err(Failure::with_help(message, "`git status` shows how to finish or abort it"))
    }

    /// Returns the hash of the commit that `revision` names.
    pub(super) fn resolve(&self, revision: &str) -> CommandResult<String> {
        // The suffix is added in a second step, as a revision such as `:/text` would absorb it.
        if let Some(object) = self.object_name(revision)?.filter(|name| !name.starts_with('^'))
            && let Some(commit) = self.object_name(&format!("{object}^{{commit}}"))?
        {
            return Ok(commit);
        }
        let unknown = format!("git knows no revision `{}`", revision.escape_debug());
        let is_shallow = self.output(self.git().args(["rev-parse", "--is-shallow-repository"]))?;
        Err(if is_shallow == "true" {
            Failure::with_help(
                format_args!("{unknown} in this shallow clone"),
                "`git fetch --unshallow` fetches the history; in GitHub Actions, set `fetch-depth: 0`",
            )
        } else if self.object_name("HEAD")?.is_none() {
            Failure::with_help(unknown, "the current branch has no commit yet")
        } else {
            Failure::with_help(unknown, "name one commit, branch or tag, such as `HEAD~` or `main`")
        })
    }

    /// Writes the files of `commit` and of its submodules into `destination`, as a checkout would.
    /// `scratch` is a directory for the temporary index.
    pub(super) fn export(
        &self,
        commit: &str,
        destination: &Path,
        scratch: &Path,
        shell: &Shell,
    ) -> CommandResult {
        let git = || {
            let mut git = self.git();
            let mut no_hooks = std::ffi::OsString::from("core.hooksPath=");
            no_hooks.push(scratch.join("hooks"));
            git.env("GIT_INDEX_FILE", scratch.join("index")).arg("-c").arg(no_hooks);
            git
        };
        self.output(git().args(["read-tree", "--no-recurse-submodules", commit]))?;
        self.output(git().arg("--work-tree").arg(destination).args(["checkout-index", "--all"]))?;
        let entries = self.output(git().args(["ls-files", "--stage", "-z"]))?;
        for (commit, path) in entries.split('\0').filter_map(parse_submodule) {
            let submodule = Checkout { root: self.root.join(path) };
            let is_initialised = submodule.root.join(".git").exists();
            if is_initialised && submodule.object_name(&format!("{commit}^{{commit}}"))?.is_some() {
                submodule.export(commit, &destination.join(path), scratch, shell)?;
            } else if is_initialised || !submodule.root.exists() {
                // A submodule that was never initialised is empty on both sides, so it is no news.
                shell.warn(format_args!(
                    "the submodule `{path}` is left empty, as its commit {commit} is not here"
                ));
            }
        }
        Ok(())
    }

    /// Returns the hash of the object that `name` stands for, if there is one.
    fn object_name(&self, name: &str) -> CommandResult<Option<String>> {
        let arguments = ["rev-parse", "--verify", "--quiet", "--end-of-options", name];
        Ok(run(self.git().args(arguments))?.ok())
    }

    fn git(&self) -> Command {
        git_in(&self.root)
    }

    /// Runs a command that must succeed, and returns its standard output.
    fn output(&self, git: &mut Command) -> CommandResult<String> {
        run(git)?.map_err(|reason| {
            Failure::new(format_args!("git cannot read `{}`\n{reason}", self.root.display()))
        })
    }
}

/// Returns the commit and the path of an entry of `git ls-files --stage`, if it is a submodule.
fn parse_submodule(entry: &str) -> Option<(&str, &str)> {
    entry.strip_prefix("160000 ")?.split_once(" 0\t")
}

fn git_in(directory: &Path) -> Command {
    let mut git = Command::new("git");
    git.current_dir(directory).stdin(Stdio::null());
    for name in HOOK_VARIABLES {
        git.env_remove(name);
    }
    for setting in DISABLED_SETTINGS {
        git.args(["-c", &format!("{setting}=false")]);
    }
    git
}

/// Runs git, and returns its standard output if it succeeds, or else its standard error. The outer
/// error means that git could not be started.
fn run(git: &mut Command) -> CommandResult<Result<String, String>> {
    let output = git.output().map_err(|error| {
        Failure::with_help(
            format_args!("cannot run git: {error}"),
            "`cargo mist diff` needs git on the PATH, to read the revision",
        )
    })?;
    let text = |bytes| String::from_utf8_lossy(bytes).trim_end().to_owned();
    Ok(if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) })
}
