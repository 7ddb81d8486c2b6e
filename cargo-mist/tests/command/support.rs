use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_cargo-mist");

pub(crate) fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[derive(Debug)]
pub(crate) struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    pub(crate) fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Run {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Run {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn says(self, words: &str) -> Run {
        assert!(self.stderr.contains(words), "no {words:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub(crate) fn lacks(self, words: &str) -> Run {
        assert!(!self.stderr.contains(words), "{words:?} in:\n{}", self.stderr);
        self
    }

    /// The files that its warnings say are kept.
    pub(crate) fn copies(&self) -> Vec<&str> {
        let marks = ["kept as `", "is now `"];
        marks
            .iter()
            .flat_map(|mark| self.stderr.split(mark).skip(1))
            .filter_map(|rest| rest.split('`').next())
            .collect()
    }

    pub(crate) fn json(&self) -> Vec<serde_json::Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

pub(crate) struct Sandbox {
    root: PathBuf,
    _folder: tempfile::TempDir,
}

impl Sandbox {
    pub(crate) fn with(files: &[(&str, &str)]) -> Sandbox {
        let folder = tempfile::Builder::new().prefix("mist").tempdir().unwrap();
        let root = if cfg!(unix) {
            folder.path().canonicalize().unwrap()
        } else {
            folder.path().to_owned()
        };
        let sandbox = Sandbox { root, _folder: folder };
        for (name, text) in files.iter() {
            sandbox.write(name, text);
        }
        sandbox
    }

    /// A binary crate that uses the library. Crates share a target folder, so names must differ.
    pub(crate) fn package(name: &str, features: &[&str], files: &[(&str, &str)]) -> Sandbox {
        let manifest = format!(
            "[package]\nname = '{name}'\nversion = '1.2.3'\nedition = '2021'\ndescription = 'Trial'\n\
             [build-dependencies]\nmist-build = {{ path = {:?}, features = {features:?} }}\n",
            repository()
        );
        let main =
            r#"fn main() { print!("{}", include_str!(concat!(env!("OUT_DIR"), "/out.txt"))); }"#;
        let basics = [
            ("Cargo.toml", &*manifest),
            ("build.rs", "fn main() { mist_build::generate(); }"),
            ("src/main.rs", main),
        ];
        let sandbox = Sandbox::with(&[&basics, files].concat());
        sandbox.pin_dependencies("");
        sandbox
    }

    /// A copy of one of the repository's fixtures.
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
                    // Not `fs::copy`, which may keep a time from before Cargo's last build.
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

    /// Lets Cargo work offline, with the versions that it has.
    pub(crate) fn pin_dependencies(&self, folder: &str) {
        fs::copy(repository().join("Cargo.lock"), self.path(folder).join("Cargo.lock")).unwrap();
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

    #[track_caller]
    pub(crate) fn edit(&self, name: &str, from: &str, to: &str) {
        let text = self.read(name);
        assert!(text.contains(from), "no {from:?} in {name}");
        self.write(name, text.replace(from, to));
    }

    pub(crate) fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();

        names.sort();
        names
    }

    /// Runs here, with `cargo mist` on the path and nothing inherited that would change the output.
    pub(crate) fn command(&self, program: &str) -> Command {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let path = [Path::new(BINARY).parent().unwrap().to_owned()]
            .into_iter()
            .chain(std::env::split_paths(&inherited));
        let mut command = Command::new(program);
        command
            .current_dir(&self.root)
            .env("PATH", std::env::join_paths(path).unwrap())
            .env("CARGO_NET_OFFLINE", "true");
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

    /// Like [`command`](Self::command), for what compiles: the library is then built only once.
    pub(crate) fn compiling(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = self.command(program);
        command
            .args(arguments)
            .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("crates"));
        command
    }

    /// Runs a line of the shell, in which git has an author and no settings of the user's.
    #[track_caller]
    pub(crate) fn shell(&self, line: &str) -> Run {
        let mut command = self.command("sh");
        for (name, value) in [("NAME", "n"), ("EMAIL", "n@example.org")] {
            command
                .env(format!("GIT_AUTHOR_{name}"), value)
                .env(format!("GIT_COMMITTER_{name}"), value);
        }
        Run::of(
            command
                .env("GIT_CONFIG_GLOBAL", "/dev/null")
                .env("GIT_EDITOR", "true")
                .args(["-c", line]),
        )
    }

    #[track_caller]
    pub(crate) fn cargo(&self, arguments: &[&str]) -> Run {
        Run::of(&mut self.compiling("cargo", arguments))
    }

    #[track_caller]
    pub(crate) fn mist(&self, arguments: &[&str]) -> Run {
        self.mist_in("", arguments)
    }

    #[track_caller]
    pub(crate) fn mist_in(&self, folder: &str, arguments: &[&str]) -> Run {
        Run::of(self.command(BINARY).arg("mist").args(arguments).current_dir(self.path(folder)))
    }
}
