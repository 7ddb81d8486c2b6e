//! What a check is asked to do, and the Cargo command that follows from that.

use crate::flags::NetworkFlags;
use crate::job::JobFlags;
use crate::workspace;
use mist_base::limits::Cancel;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};

#[derive(Clone, Default)]
pub(crate) struct CheckRequest {
    /// Run Clippy in place of `cargo check`.
    pub clippy: bool,
    /// A `Cargo.toml` or a `mist.toml`. The default is the nearest to the current directory.
    pub manifest_path: Option<PathBuf>,
    /// Further arguments for Cargo.
    pub arguments: Vec<OsString>,
    /// Have Cargo and rustc colour their text.
    pub has_colors: bool,
    /// Have rustc render each message as one line.
    pub is_short: bool,
    /// Also report what mist has said in the build scripts, which Cargo passes on only as text.
    /// This evaluates their groups again.
    pub repeats_build_diagnostics: bool,
    /// Cancels the evaluations that follow Cargo's run.
    pub cancel: Cancel,
}

impl CheckRequest {
    /// Builds the `cargo check` or `cargo clippy` command, with JSON messages and piped output.
    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        command.arg(if self.clippy { "clippy" } else { "check" });
        let format = if self.has_colors { "json-diagnostic-rendered-ansi" } else { "json" };
        let short = if self.is_short { ",json-diagnostic-short" } else { "" };
        command.arg(format!("--message-format={format}{short}"));
        command.arg(if self.has_colors { "--color=always" } else { "--color=never" });
        if let Some(path) = &self.manifest_path {
            let enclosing =
                path.is_file().then(|| workspace::enclosing_cargo_manifest(path)).flatten();
            command.arg("--manifest-path").arg(enclosing.as_ref().unwrap_or(path));
        }
        command.args(&self.arguments).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Reads the flags that matter to mist from Cargo's arguments.
    pub(crate) fn flags(&self) -> (JobFlags, NetworkFlags) {
        let mut job = JobFlags::default();
        job.selection.manifest_path.clone_from(&self.manifest_path);
        let mut network = NetworkFlags::default();
        let mut args =
            self.arguments.iter().filter_map(|arg| arg.to_str()).take_while(|arg| *arg != "--");
        while let Some(arg) = args.next() {
            let (flag, attached) = match arg.split_once('=') {
                Some((flag, value)) => (flag, value),
                None if arg.starts_with("-p") || arg.starts_with("-F") => arg.split_at(2),
                None => (arg, ""),
            };
            let mut value = || {
                if attached.is_empty() { args.next().unwrap_or_default() } else { attached }
                    .to_owned()
            };
            match flag {
                "-p" | "--package" => job.selection.package.push(value()),
                "-F" | "--features" => job.features.features.push(value()),
                "--workspace" | "--all" => job.selection.workspace = true,
                "--all-features" => job.features.all_features = true,
                "--no-default-features" => job.features.no_default_features = true,
                "--locked" => network.locked = true,
                "--offline" => network.offline = true,
                "--frozen" => network.frozen = true,
                _ => {}
            }
        }
        (job, network)
    }
}
