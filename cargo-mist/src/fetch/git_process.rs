//! Runs the user's own git on a temporary repository, and gives up on it when its server is silent.

use super::settings::NetworkSettings;
use crate::interrupt;
use std::fs::File;
use std::io::{self, BufReader, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use tempfile::TempDir;

/// The name of the remote, which no user's configuration is likely to have.
pub(super) const REMOTE: &str = "mist-source";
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
/// How often to look whether git has received anything.
const ACTIVITY_INTERVAL: Duration = Duration::from_millis(250);

pub(super) enum GitError {
    /// git has failed with this error output, or could not be started.
    Failed(String),
    /// The server has sent nothing for too long.
    Silent,
}

impl From<io::Error> for GitError {
    fn from(error: io::Error) -> GitError {
        GitError::Failed(format!("cannot run git: {error}"))
    }
}

/// Whether git takes `url` for a path on this machine. A colon before the first slash makes it a
/// URL or `host:path`.
pub(super) fn is_local(url: &str) -> bool {
    let has_host = url.split('/').next().is_some_and(|start| start.contains(':'));
    url.starts_with("file://") || Path::new(url).is_absolute() || !has_host
}

/// A bare git repository in a temporary directory, whose remote is `url`.
pub(super) struct TempRepository {
    temp_dir: TempDir,
    url: String,
    /// The directory at which a relative `url` starts.
    working_dir: PathBuf,
    settings: NetworkSettings,
}

impl TempRepository {
    /// Creates a repository whose hash function is `object_format`, whatever the user's default is.
    pub(super) fn create(
        url: &str,
        object_format: &str,
        working_dir: &Path,
        settings: &NetworkSettings,
    ) -> Result<TempRepository, GitError> {
        let repository = TempRepository {
            temp_dir: tempfile::tempdir()?,
            url: url.to_owned(),
            working_dir: working_dir.to_owned(),
            settings: settings.clone(),
        };
        interrupt::remove_on_interrupt(repository.temp_dir.path());
        let mut init = repository.command(&["init", "--quiet", "--bare", "--template="]);
        // A git that predates SHA-256 ignores the variable, where it would reject the option.
        repository.run_command(init.env("GIT_DEFAULT_HASH", object_format), "", false)?;
        Ok(repository)
    }

    /// Runs a git command that needs no server, and returns its standard output.
    pub(super) fn run(&self, arguments: &[&str], input: &str) -> Result<BufReader<File>, GitError> {
        self.run_command(&mut self.command(arguments), input, false)
    }

    /// Runs `git fetch` with `arguments`.
    pub(super) fn fetch(&self, arguments: &[&str], input: &str) -> Result<(), GitError> {
        let mut fetch = self.command(&["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"]);
        // The trace grows with every message of the server, including those that only keep the
        // connection alive.
        fetch.args(arguments).env("GIT_TRACE_PACKET", self.path("packets"));
        self.run_command(&mut fetch, input, !is_local(&self.url)).map(drop)
    }

    /// The streams are redirected to files, because a full pipe could block.
    fn run_command(
        &self,
        command: &mut Command,
        input: &str,
        has_timeout: bool,
    ) -> Result<BufReader<File>, GitError> {
        let [stdin, stdout, stderr] = ["in", "out", "err"].map(|name| self.path(name));
        // Delay the exit on Ctrl-C until git has ended, so that its directory can be removed.
        interrupt::defer_during(|| {
            std::fs::write(&stdin, input)?;
            File::create(self.path("packets"))?;
            command.stdin(File::open(&stdin)?);
            command.stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
            if self.wait(command.spawn()?, has_timeout)? {
                return Ok(BufReader::new(File::open(&stdout)?));
            }
            let stderr = std::fs::read(&stderr)?;
            let stderr = String::from_utf8_lossy(&stderr);
            let lines = stderr.trim().lines().filter(|line| !line.contains("filtering not recog"));
            Err(GitError::Failed(lines.collect::<Vec<_>>().join("\n")))
        })
    }

    /// Waits for `git`, and returns whether it has succeeded. git has no timeout for `git://` and
    /// SSH, so the server counts as silent while nothing in the temporary directory grows.
    fn wait(&self, mut git: Child, has_timeout: bool) -> Result<bool, GitError> {
        let may_ask_for_password = io::stderr().is_terminal() && !self.url.starts_with("git://");
        let (mut size, mut last_look, mut last_activity) = (0, Instant::now(), Instant::now());
        loop {
            if let Some(status) = git.try_wait()? {
                return Ok(status.success());
            }
            if has_timeout && last_look.elapsed() > ACTIVITY_INTERVAL {
                last_look = Instant::now();
                let old_size = std::mem::replace(&mut size, total_size(self.temp_dir.path()));
                let may_be_asking = may_ask_for_password && total_size(&self.path("packets")) == 0;
                if size != old_size || may_be_asking {
                    last_activity = last_look;
                }
            }
            if last_look - last_activity > self.settings.timeout || interrupt::CANCEL.is_cancelled()
            {
                git.kill()?;
                git.wait()?;
                return Err(GitError::Silent);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        command.current_dir(&self.working_dir).env("GIT_DIR", self.path("repository"));
        command.env("LC_ALL", "C").env("GIT_NO_LAZY_FETCH", "1");
        for setting in [
            "gc.auto=0",
            "maintenance.auto=false",
            // A server that is told of a commit would not send the files that a filter has left
            // out.
            "fetch.negotiationAlgorithm=noop",
            // Write a pack to the disk as it arrives, so that a slow transfer shows as activity.
            "fetch.unpackLimit=1",
            // This also ends git's HTTP helper, which outlives a git that is killed.
            "http.lowSpeedLimit=1",
            &format!("http.lowSpeedTime={}", self.settings.timeout.as_secs()),
            &format!("remote.{REMOTE}.url={}", self.url),
        ] {
            command.args(["-c", setting]);
        }
        if let Some(proxy) = &self.settings.proxy {
            command.env("http_proxy", proxy).env("https_proxy", proxy);
        }
        let certificates = self.settings.certificates.as_ref().map(|path| path.as_os_str());
        let defaults = [
            ("GIT_ALLOW_PROTOCOL", Some(ALLOWED_PROTOCOLS.as_ref())),
            ("GIT_SSL_CAINFO", certificates),
        ];
        for (name, value) in defaults {
            if let (None, Some(value)) = (std::env::var_os(name), value) {
                command.env(name, value);
            }
        }
        for name in REPOSITORY_VARIABLES {
            command.env_remove(name);
        }
        command.args(arguments);
        command
    }

    fn path(&self, name: &str) -> PathBuf {
        self.temp_dir.path().join(name)
    }
}

/// The size of the file at `path`, or of all files below it.
fn total_size(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| total_size(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |metadata| metadata.len()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_path_is_local() {
        for path in ["up", "../up.git", "/srv/up", "./a:b", "file:///srv/up"] {
            assert!(is_local(path), "{path}");
        }
        for url in ["https://example.com/a", "git://example.com/a", "git@example.com:a/b", "host:a"]
        {
            assert!(!is_local(url), "{url}");
        }
    }
}
