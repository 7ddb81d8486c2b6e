//! Downloads the files of a commit with the user's own git. Nothing is checked out, so the
//! repository's symlinks, hooks and filters have no effect.

use super::collector::FileCollector;
use super::error::FetchError;
use super::http::without_password;
use super::retry::{AttemptError, timeout_seconds, with_retries};
use crate::interrupt;
use crate::terminal::{Shell, progress};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// The protocols that git may use. With any other, the URL would choose a helper program to run.
const ALLOWED_PROTOCOLS: &str = "file:git:http:https:ssh";
/// Environment variables that git must not inherit. Inside a git hook, they point at the user's own
/// repository.
const REPOSITORY_VARIABLES: [&str; 7] = [
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_SHALLOW_FILE",
];
/// Phrases in git's error output which mean that trying again may help.
const TRANSIENT_ERRORS: [&str; 6] = [
    "Could not resolve",
    "Failed to connect",
    "Connection reset",
    "early EOF",
    "returned error: 5",
    "returned error: 429",
];

/// Passes the wanted files of revision `rev` to `collector`, and returns the commit's hash. A
/// relative `url` is resolved against `manifest_dir`.
pub(super) fn download(
    url: &str,
    rev: &str,
    manifest_dir: &Path,
    collector: &mut FileCollector,
    shell: &Shell,
) -> Result<String, FetchError> {
    shell.status("Downloading", format_args!("{} at {rev}", without_password(url)));
    progress::set_label(&without_password(url));
    // Delay the exit on Ctrl-C until the temporary directory has been removed.
    interrupt::defer_during(|| {
        let temp_dir = tempfile::tempdir().map_err(cannot_run_git)?;
        let git = TempRepository { temp_dir: temp_dir.path().to_owned(), manifest_dir };
        git.run(&["init", "--quiet", "--bare", "--template="], "").map_err(FetchError::new)?;
        let commit = with_retries(shell, || git.fetch(url, rev))?;
        git.collect_files(&commit, collector)?;
        Ok(commit)
    })
}

fn cannot_run_git(error: io::Error) -> FetchError {
    FetchError::new(format!("cannot run git: {error}"))
}

/// A bare git repository in a temporary directory, into which one revision is fetched.
struct TempRepository<'a> {
    temp_dir: PathBuf,
    manifest_dir: &'a Path,
}

impl TempRepository<'_> {
    /// Fetches `rev`, without its history if the server allows that, and returns the commit's hash.
    fn fetch(&self, url: &str, rev: &str) -> Result<String, AttemptError> {
        let fetch_error = |stderr: String| {
            let message = format!("cannot fetch `{rev}` from {}\n{stderr}", without_password(url));
            if TRANSIENT_ERRORS.iter().any(|phrase| stderr.contains(phrase)) {
                AttemptError::Transient(message)
            } else {
                AttemptError::Permanent(FetchError::new(message))
            }
        };
        let fetch = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"];
        let name = match self.run(&[&fetch[..], &["--depth=1", "--", url, rev]].concat(), "") {
            Ok(_) => "FETCH_HEAD",
            Err(stderr) if stderr.contains("does not support shallow") => {
                self.run(&[&fetch[..], &["--", url, rev]].concat(), "").map_err(fetch_error)?;
                "FETCH_HEAD"
            }
            // A server cannot be asked for an abbreviated hash, and some refuse any hash. Fetch all
            // branches and tags, and look the commit up locally.
            Err(_) if rev.len() >= 4 && rev.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                let all_refs =
                    ["--", url, "+refs/heads/*:refs/remotes/source/*", "+refs/tags/*:refs/tags/*"];
                self.run(&[&fetch[..], &all_refs].concat(), "").map_err(fetch_error)?;
                rev
            }
            Err(stderr) => return Err(fetch_error(stderr)),
        };
        let mut commit = String::new();
        let found =
            self.run(&["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")], "");
        match found.map(|mut stdout| stdout.read_to_string(&mut commit)) {
            Ok(Ok(40..)) => Ok(commit.trim().to_owned()),
            _ => Err(fetch_error("it has no such commit".to_owned())),
        }
    }

    /// Passes the wanted files of `commit` to `collector`.
    fn collect_files(&self, commit: &str, collector: &mut FileCollector) -> Result<(), FetchError> {
        let mut names = Vec::new();
        let mut object_ids = String::new();
        for entry in self
            .run(&["ls-tree", "-r", "-z", "--full-tree", commit], "")
            .map_err(FetchError::new)?
            .split(0)
        {
            let Ok(entry) = String::from_utf8(entry.map_err(cannot_run_git)?) else { continue };
            let Some((mode_and_id, name)) = entry.split_once('\t') else { continue };
            // Regular files have a mode of 100xxx. The other modes are symlinks and submodules.
            if mode_and_id.starts_with("100") && collector.wants(name) {
                object_ids.extend([mode_and_id.rsplit(' ').next().unwrap_or_default(), "\n"]);
                names.push(name.to_owned());
            }
        }
        let mut stdout = self
            .run(&["cat-file", "--batch=%(objectsize)"], &object_ids)
            .map_err(FetchError::new)?;
        for name in names {
            let mut size_line = String::new();
            stdout.read_line(&mut size_line).map_err(cannot_run_git)?;
            let length = size_line
                .trim()
                .parse()
                .map_err(|_| FetchError::new(format!("git cannot read `{name}`")))?;
            collector.collect(&name, &mut stdout.by_ref().take(length))?;
            stdout.skip_until(b'\n').map_err(cannot_run_git)?;
        }
        Ok(())
    }

    /// Runs git, and returns its standard output or, if it fails, its standard error. The streams
    /// are redirected to files, because a full pipe could block.
    fn run(&self, arguments: &[&str], input: &str) -> Result<BufReader<File>, String> {
        let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| self.temp_dir.join(name));
        let run = || {
            std::fs::write(&stdin, input)?;
            let mut command = self.command();
            command.args(arguments).stdin(File::open(&stdin)?);
            let mut child =
                command.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?).spawn()?;
            loop {
                if child.try_wait()?.is_some() {
                    break;
                }
                if interrupt::CANCEL.is_cancelled() {
                    child.kill()?;
                }
                std::thread::sleep(Duration::from_millis(2));
            }
            if child.wait()?.success() {
                return Ok(Ok(BufReader::new(File::open(&stdout)?)));
            }
            Ok(Err(String::from_utf8_lossy(&std::fs::read(&stderr)?).trim().to_owned()))
        };
        run().unwrap_or_else(|error| Err(cannot_run_git(error).message))
    }

    fn command(&self) -> Command {
        let mut command = Command::new("git");
        command
            .current_dir(self.manifest_dir)
            .env("GIT_DIR", self.temp_dir.join("repository"))
            .env("LC_ALL", "C");
        command.args([
            "-c",
            "gc.auto=0",
            "-c",
            "maintenance.auto=false",
            "-c",
            "http.lowSpeedLimit=1",
        ]);
        command.arg("-c").arg(format!("http.lowSpeedTime={}", timeout_seconds()));
        if std::env::var_os("GIT_ALLOW_PROTOCOL").is_none() {
            command.env("GIT_ALLOW_PROTOCOL", ALLOWED_PROTOCOLS);
        }
        for name in REPOSITORY_VARIABLES {
            command.env_remove(name);
        }
        command
    }
}
