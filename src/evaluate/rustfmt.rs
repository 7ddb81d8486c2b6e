//! Formatting an output with the toolchain's rustfmt.

use crate::diagnostic::{Problem, Result, Span};
use crate::source::{Sources, normalise};
use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub(crate) struct Rustfmt {
    program: OsString,
    arguments: Vec<OsString>,
    /// rustup picks the toolchain by the working folder.
    folder: PathBuf,
    at: Span,
}

impl Rustfmt {
    /// Fails if rustfmt does not run. `at` is the key that asks for it.
    pub(crate) fn find(
        edition: &str,
        folder: &Path,
        at: Span,
        sources: &mut Sources,
    ) -> Result<Rustfmt> {
        let program = sources.variable("RUSTFMT", at)?.unwrap_or("rustfmt".to_owned()).into();
        let mut rustfmt =
            Rustfmt { program, arguments: vec!["--version".into()], folder: folder.to_owned(), at };
        // rustup's stand-in starts even when the component is missing.
        if !rustfmt.run("").is_ok_and(|output| output.status.success()) {
            return Err(Problem::new("cannot run rustfmt, so the output is not formatted", at)
                .help("install it with `rustup component add rustfmt`"));
        }
        rustfmt.arguments = vec![format!("--edition={edition}").into(), "--color=never".into()];
        let names = [".rustfmt.toml", "rustfmt.toml"];
        let mut candidates =
            folder.ancestors().flat_map(|folder| names.map(|name| folder.join(name)));
        match candidates.find(|path| sources.exists(path)) {
            Some(settings) => {
                sources.depend_on(&settings);
                rustfmt.arguments.extend(["--config-path".into(), settings.into()]);
            }
            None => {
                for name in names.iter() {
                    sources.probe(&folder.join(name));
                }
            }
        }
        Ok(rustfmt)
    }

    pub(crate) fn format(&self, text: &str, name: &str) -> Result<String> {
        let complaint = match self.run(text) {
            // With formatting turned off in its settings, rustfmt may print nothing.
            Ok(output) if output.status.success() && output.stdout.is_empty() => {
                return Ok(text.to_owned());
            }
            Ok(output) if output.status.success() => {
                return Ok(normalise(String::from_utf8_lossy(&output.stdout).into_owned()));
            }
            Ok(output) => String::from_utf8_lossy(&output.stderr).replace("<stdin>", name),
            Err(error) => error.to_string(),
        };
        let shown: Vec<&str> = complaint.trim().lines().take(20).collect();
        Err(Problem::new(format!("rustfmt cannot format `{name}`:\n{}", shown.join("\n")), self.at)
            .help(
                "with `rustfmt = false`, `cargo mist check` traces such errors to their templates",
            ))
    }

    fn run(&self, input: &str) -> io::Result<Output> {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).current_dir(&self.folder);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        // rustfmt reads all its input before it prints the result. If it stops early, its own
        // message says more than the broken pipe does.
        let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
        child.wait_with_output()
    }
}
