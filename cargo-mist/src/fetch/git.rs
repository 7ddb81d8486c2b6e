//! The files of a commit, by the user's own git. Nothing is checked out, so no link, hook or
//! filter of the repository has any effect.

use super::collector::Selection;
use super::error::Fault;
use super::http::without_password;
use super::retry::{Setback, stall_seconds, with_retries};
use crate::interrupt;
use crate::terminal::{Shell, progress};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// Any other protocol is a program that the address would choose.
const PROTOCOLS: &str = "file:git:http:https:ssh";
/// In a hook, they point at the user's own repository.
const INHERITED: [&str; 7] = [
    "GIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_NAMESPACE",
    "GIT_SHALLOW_FILE",
];
const PASSING: [&str; 6] = [
    "Could not resolve",
    "Failed to connect",
    "Connection reset",
    "early EOF",
    "returned error: 5",
    "returned error: 429",
];

/// Gives `selection` the files at `rev`, and returns its commit. A relative `url` starts at `folder`.
pub(super) fn read(
    url: &str,
    rev: &str,
    folder: &Path,
    selection: &mut Selection,
    shell: &Shell,
) -> Result<String, Fault> {
    shell.status("Downloading", format_args!("{} at {rev}", without_password(url)));
    progress::set_label(&without_password(url));
    // Ctrl-C waits until the temporary folder is gone.
    interrupt::shielded(|| {
        let scratch = tempfile::tempdir().map_err(unusable)?;
        let git = Git { scratch: scratch.path().to_owned(), folder };
        git.run(&["init", "--quiet", "--bare", "--template="], "").map_err(Fault::new)?;
        let commit = with_retries(shell, || git.fetch(url, rev))?;
        git.list(&commit, selection)?;
        Ok(commit)
    })
}

fn unusable(error: io::Error) -> Fault {
    Fault::new(format!("cannot run git: {error}"))
}

struct Git<'a> {
    scratch: PathBuf,
    folder: &'a Path,
}

impl Git<'_> {
    fn fetch(&self, url: &str, rev: &str) -> Result<String, Setback> {
        let setback = |said: String| {
            let message = format!("cannot fetch `{rev}` from {}\n{said}", without_password(url));
            if PASSING.iter().any(|words| said.contains(words)) {
                Setback::Passing(message)
            } else {
                Setback::Lasting(Fault::new(message))
            }
        };
        let fetch = ["fetch", "--quiet", "--no-tags", "--no-recurse-submodules"];
        let name = match self.run(&[&fetch[..], &["--depth=1", "--", url, rev]].concat(), "") {
            Ok(_) => "FETCH_HEAD",
            Err(said) if said.contains("does not support shallow") => {
                self.run(&[&fetch[..], &["--", url, rev]].concat(), "").map_err(setback)?;
                "FETCH_HEAD"
            }
            // A shortened commit cannot be asked for, and some servers refuse any.
            Err(_) if rev.len() >= 4 && rev.bytes().all(|byte| byte.is_ascii_hexdigit()) => {
                let everything =
                    ["--", url, "+refs/heads/*:refs/remotes/source/*", "+refs/tags/*:refs/tags/*"];
                self.run(&[&fetch[..], &everything].concat(), "").map_err(setback)?;
                rev
            }
            Err(said) => return Err(setback(said)),
        };
        let mut commit = String::new();
        let found =
            self.run(&["rev-parse", "--verify", "--quiet", &format!("{name}^{{commit}}")], "");
        match found.map(|mut answer| answer.read_to_string(&mut commit)) {
            Ok(Ok(40..)) => Ok(commit.trim().to_owned()),
            _ => Err(setback("it has no such commit".to_owned())),
        }
    }

    fn list(&self, commit: &str, selection: &mut Selection) -> Result<(), Fault> {
        let mut names = Vec::new();
        let mut request = String::new();
        for entry in self
            .run(&["ls-tree", "-r", "-z", "--full-tree", commit], "")
            .map_err(Fault::new)?
            .split(0)
        {
            let Ok(entry) = String::from_utf8(entry.map_err(unusable)?) else { continue };
            let Some((facts, name)) = entry.split_once('\t') else { continue };
            // Other modes are links and submodules.
            if facts.starts_with("100") && selection.wants(name) {
                request.extend([facts.rsplit(' ').next().unwrap_or_default(), "\n"]);
                names.push(name.to_owned());
            }
        }
        let mut answer =
            self.run(&["cat-file", "--batch=%(objectsize)"], &request).map_err(Fault::new)?;
        for name in names {
            let mut heading = String::new();
            answer.read_line(&mut heading).map_err(unusable)?;
            let length = heading
                .trim()
                .parse()
                .map_err(|_| Fault::new(format!("git cannot read `{name}`")))?;
            selection.take(&name, &mut answer.by_ref().take(length))?;
            answer.skip_until(b'\n').map_err(unusable)?;
        }
        Ok(())
    }

    /// Its output, or else its complaint. Files stand in for pipes, so that nothing can block.
    fn run(&self, arguments: &[&str], input: &str) -> Result<BufReader<File>, String> {
        let [request, answer, complaint] = ["in", "out", "err"].map(|name| self.scratch.join(name));
        let run = || {
            std::fs::write(&request, input)?;
            let mut command = self.command();
            command.args(arguments).stdin(File::open(&request)?);
            let mut child =
                command.stdout(File::create(&answer)?).stderr(File::create(&complaint)?).spawn()?;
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
                return Ok(Ok(BufReader::new(File::open(&answer)?)));
            }
            Ok(Err(String::from_utf8_lossy(&std::fs::read(&complaint)?).trim().to_owned()))
        };
        run().unwrap_or_else(|error| Err(unusable(error).message))
    }

    fn command(&self) -> Command {
        let mut command = Command::new("git");
        command
            .current_dir(self.folder)
            .env("GIT_DIR", self.scratch.join("repository"))
            .env("LC_ALL", "C");
        command.args([
            "-c",
            "gc.auto=0",
            "-c",
            "maintenance.auto=false",
            "-c",
            "http.lowSpeedLimit=1",
        ]);
        command.arg("-c").arg(format!("http.lowSpeedTime={}", stall_seconds()));
        if std::env::var_os("GIT_ALLOW_PROTOCOL").is_none() {
            command.env("GIT_ALLOW_PROTOCOL", PROTOCOLS);
        }
        for name in INHERITED {
            command.env_remove(name);
        }
        command
    }
}
