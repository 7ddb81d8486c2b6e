//! Temporary projects, and assertions on the commands that run in them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The path of the `cargo-mist` binary under test.
pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_cargo-mist");

/// Returns the root directory of mist's repository.
pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The exit status and the output of a command that has finished.
#[derive(Debug)]
pub(crate) struct RunOutput {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl RunOutput {
    /// Runs `command` to its end.
    #[track_caller]
    pub(crate) fn of(command: &mut Command) -> RunOutput {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        RunOutput {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Asserts that the command exited with `status`.
    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> RunOutput {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard error contains `words`.
    #[track_caller]
    pub(crate) fn says(self, words: &str) -> RunOutput {
        assert!(self.stderr.contains(words), "no {words:?} in:\n{}", self.stderr);
        self
    }

    /// Asserts that standard error does not contain `words`.
    #[track_caller]
    pub(crate) fn lacks(self, words: &str) -> RunOutput {
        assert!(!self.stderr.contains(words), "{words:?} in:\n{}", self.stderr);
        self
    }

    /// Returns the paths at which the warnings say that hand-edited files were backed up.
    pub(crate) fn backup_paths(&self) -> Vec<&str> {
        let prefixes = ["kept as `", "is now `"];
        prefixes
            .iter()
            .flat_map(|prefix| self.stderr.split(prefix).skip(1))
            .filter_map(|rest| rest.split('`').next())
            .collect()
    }

    /// Parses each line of standard output as a JSON message.
    pub(crate) fn json(&self) -> Vec<serde_json::Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// A temporary directory in which a test writes files and runs commands.
pub(crate) struct Sandbox {
    root: PathBuf,
    _temp_dir: tempfile::TempDir,
}

impl Sandbox {
    pub(crate) fn with(files: &[(&str, &str)]) -> Sandbox {
        let dir = tempfile::Builder::new().prefix("mist").tempdir().unwrap();
        let root =
            if cfg!(unix) { dir.path().canonicalize().unwrap() } else { dir.path().to_owned() };
        let sandbox = Sandbox { root, _temp_dir: dir };
        for (name, text) in files.iter() {
            sandbox.write(name, text);
        }
        sandbox
    }

    /// Creates a binary crate whose build script calls mist, and which prints the output `out.txt`.
    /// All test crates share one target directory, so each needs a `name` of its own.
    pub(crate) fn package(name: &str, features: &[&str], files: &[(&str, &str)]) -> Sandbox {
        let manifest = format!(
            "[package]\nname = '{name}'\nversion = '1.2.3'\nedition = '2021'\ndescription = 'Trial'\n\
             [build-dependencies]\nmist-build = {{ path = {:?}, features = {features:?} }}\n",
            repository()
        );
        let main =
            r#"fn main() { print!("{}", include_str!(concat!(env!("OUT_DIR"), "/out.txt"))); }"#;
        let default_files = [
            ("Cargo.toml", &*manifest),
            ("build.rs", "fn main() { mist_build::generate(); }"),
            ("src/main.rs", main),
        ];
        let sandbox = Sandbox::with(&[&default_files, files].concat());
        sandbox.pin_dependencies("");
        sandbox
    }

    /// Copies one of the crates in `fixtures/` into a new sandbox.
    pub(crate) fn fixture(name: &str) -> Sandbox {
        fn copy(from: &Path, to: &Path) {
            fs::create_dir_all(to).unwrap();
            for entry in fs::read_dir(from)
                .unwrap()
                .map(Result::unwrap)
                .filter(|entry| entry.file_name() != "target")
            {
                let target = to.join(entry.file_name());
                if entry.file_type().unwrap().is_dir() {
                    copy(&entry.path(), &target);
                } else {
                    // `fs::copy` is avoided, because it may keep a modification time from before
                    // Cargo's last build.
                    fs::write(target, fs::read(entry.path()).unwrap()).unwrap();
                }
            }
        }
        let sandbox = Sandbox::with(&[]);
        copy(&repository().join("fixtures").join(name), &sandbox.root);
        sandbox.edit("Cargo.toml", "\"../..\"", &format!("{:?}", repository()));
        sandbox.pin_dependencies("");
        sandbox
    }

    /// Copies the repository's `Cargo.lock` into `dir`, so that Cargo can build offline with the
    /// versions that it has already downloaded.
    pub(crate) fn pin_dependencies(&self, dir: &str) {
        fs::copy(repository().join("Cargo.lock"), self.path(dir).join("Cargo.lock")).unwrap();
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Replaces `from` with `to` in a file, and fails if the file does not contain `from`.
    #[track_caller]
    pub(crate) fn edit(&self, name: &str, from: &str, to: &str) {
        let text = self.read(name);
        assert!(text.contains(from), "no {from:?} in {name}");
        self.write(name, text.replace(from, to));
    }

    /// Returns the sorted names of the entries of `dir`, or none if it does not exist.
    pub(crate) fn file_names(&self, dir: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(dir)).into_iter().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();

        names.sort();
        names
    }

    /// Prepares `program` to run in the sandbox, with `cargo mist` on the path and without the
    /// inherited variables that would change its output.
    pub(crate) fn command(&self, program: &str) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let path = [Path::new(BINARY).parent().unwrap().to_owned()]
            .into_iter()
            .chain(std::env::split_paths(&inherited));
        let mut command = Command::new(program);
        command
            .current_dir(&self.root)
            .env("PATH", std::env::join_paths(path).unwrap())
            // Cargo must not use the network, but mist downloads from the tests' own servers.
            .env("CARGO_NET_OFFLINE", (program != BINARY).to_string());
        for name in [
            "CARGO_TARGET_DIR",
            "CARGO_TERM_COLOR",
            "CLICOLOR_FORCE",
            "NO_COLOR",
            "OUT_DIR",
            "RUSTFLAGS",
        ] {
            command.env_remove(name);
        }
        command.env("NO_PROXY", "127.0.0.1").env("no_proxy", "127.0.0.1");
        command
    }

    /// Like [`command`](Self::command), for a program that compiles. It uses the shared target
    /// directory, so that the library is built only once.
    pub(crate) fn build_command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = self.command(program);
        command
            .args(arguments)
            .env("CARGO_NET_OFFLINE", "true")
            .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("crates"));
        command
    }

    /// Runs a shell command line, in which git has an author and ignores the user's configuration.
    #[track_caller]
    pub(crate) fn shell(&self, line: &str) -> RunOutput {
        let mut command = self.command("sh");
        for (name, value) in [("NAME", "n"), ("EMAIL", "n@example.org")] {
            command
                .env(format!("GIT_AUTHOR_{name}"), value)
                .env(format!("GIT_COMMITTER_{name}"), value);
        }
        RunOutput::of(
            command
                .env("GIT_CONFIG_GLOBAL", "/dev/null")
                .env("GIT_EDITOR", "true")
                .args(["-c", line]),
        )
    }

    #[track_caller]
    pub(crate) fn cargo(&self, arguments: &[&str]) -> RunOutput {
        RunOutput::of(&mut self.build_command("cargo", arguments))
    }

    #[track_caller]
    pub(crate) fn mist(&self, arguments: &[&str]) -> RunOutput {
        self.mist_in("", arguments)
    }

    /// Runs `cargo mist` in the subdirectory `dir`.
    #[track_caller]
    pub(crate) fn mist_in(&self, dir: &str, arguments: &[&str]) -> RunOutput {
        RunOutput::of(self.command(BINARY).arg("mist").args(arguments).current_dir(self.path(dir)))
    }
}
