//! `cargo mist check`: runs `cargo check`, and traces its messages about generated code.

mod messages;

use crate::failure::{CommandResult, Failure};
use crate::flags::NetworkFlags;
use crate::job::JobFlags;
use crate::terminal::Shell;
use crate::trace::Tracer;
use crate::workspace::{self, PackageSelection};
use cargo_metadata::Message;
use cargo_metadata::diagnostic::DiagnosticLevel;
use clap::Args;
use messages::TracedMessages;
use mist_core::project::Caller;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Command, Stdio};

/// Run cargo check, and show errors in generated code at their template and data
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist check
  cargo mist check --workspace --all-targets
  cargo mist check --clippy -- -D warnings
  cargo mist watch --exec 'cargo mist check'")]
pub(crate) struct Check {
    /// Run Clippy instead
    #[arg(long)]
    clippy: bool,
    /// Path to a Cargo.toml or a mist.toml
    #[arg(long, value_name = "PATH")]
    manifest_path: Option<PathBuf>,
    /// Everything else goes to Cargo
    #[arg(value_name = "CARGO ARGUMENTS")]
    arguments: Vec<OsString>,
}

/// Reorders a `check` command line so that mist's options come first and Cargo's follow a `--`.
/// This lets the user mix the two freely. The command line of any other command is returned as it
/// is.
pub(crate) fn separate_cargo_args(mut args: Vec<OsString>) -> Vec<OsString> {
    // How many arguments one of mist's options takes up, or 0 if `arg` is not such an option.
    let own_option_length = |arg: &OsString| match arg
        .to_str()
        .map(|arg| arg.split_once('=').map_or((arg, 2), |(name, _)| (name, 1)))
    {
        Some((
            "--clippy" | "--deny-warnings" | "-q" | "--quiet" | "-v" | "-vv" | "--verbose" | "-h"
            | "--help",
            _,
        )) => 1,
        Some(("--color" | "--message-format" | "--manifest-path", length)) => length,
        _ => 0,
    };
    let is_network_flag =
        |arg: &OsString| ["--locked", "--offline", "--frozen"].iter().any(|flag| arg == flag);
    let mut command = 1;
    while let Some(length @ 1..) =
        args.get(command).map(|arg| own_option_length(arg) + usize::from(is_network_flag(arg)))
    {
        command += length;
    }
    if args.get(command).is_none_or(|arg| arg != "check") {
        return args;
    }
    let mut rest = args.split_off(command + 1).into_iter().peekable();
    let mut cargo_args = vec!["--".into()];
    cargo_args.extend(args.extract_if(.., |arg| is_network_flag(arg)));
    while let Some(length) = rest.peek().filter(|arg| *arg != "--").map(own_option_length) {
        if length == 0 { &mut cargo_args } else { &mut args }
            .extend(rest.by_ref().take(length.max(1)));
    }
    args.into_iter().chain(cargo_args).chain(rest).collect()
}

impl Check {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        fetch_for_build(self.manifest_path.clone(), &self.arguments, shell)?;
        let cannot_run = |error| Failure::new(format_args!("cannot run Cargo: {error}"));
        let mut child = self
            .cargo(shell)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(cannot_run)?;
        let stdout = child.stdout.take();
        let stderr = child.stderr.take();
        let relay_shell = *shell;
        let stderr_relay = std::thread::spawn(move || relay_stderr(stderr, &relay_shell));
        let selection =
            PackageSelection { manifest_path: self.manifest_path, ..PackageSelection::default() };
        let mut traced_messages = TracedMessages::new(Tracer::new(&selection, Vec::new()));
        let mut seen = HashSet::new();
        let mut features = HashMap::new();
        let mut summary = Vec::new();
        for line in lines(stdout) {
            let message = serde_json::from_str(&line);
            let mut json = serde_json::from_str::<serde_json::Value>(&line);
            let mut diagnostic = None;
            match message {
                Ok(Message::CompilerMessage(found)) => diagnostic = Some(found.message),
                Ok(Message::CompilerArtifact(artifact)) if artifact.target.is_custom_build() => {
                    features.insert(artifact.package_id, artifact.features);
                }
                Ok(Message::BuildScriptExecuted(run)) => {
                    let enabled = features.get(&run.package_id).cloned().unwrap_or_default();
                    traced_messages.tracer.builds.push((run.out_dir.into(), enabled));
                }
                _ => {}
            }
            let is_failure_note = diagnostic
                .as_ref()
                .is_some_and(|found| found.level == DiagnosticLevel::FailureNote);
            let traced =
                diagnostic.as_ref().and_then(|diagnostic| traced_messages.trace(diagnostic, shell));
            match (&mut json, diagnostic.and_then(|diagnostic| diagnostic.rendered), traced) {
                (Err(_), ..) => shell.print_raw(&format!("{line}\n"))?,
                (Ok(json), _, traced) if shell.is_json() => {
                    if let Some(traced) = &traced {
                        json["mist"] = traced.to_json();
                        traced.add_spans(&mut json["message"]);
                    }
                    shell.json(|| json.take());
                }
                // A file that two targets share produces each message twice.
                (_, Some(rendered), _) if !seen.insert(rendered.clone()) => {}
                (_, _, Some(traced)) if shell.is_short() => shell.eprintln(traced.render_short()),
                (_, _, Some(traced)) => traced_messages.add(traced),
                (_, Some(rendered), None) if is_failure_note => {
                    summary.push(rendered.trim_end().to_owned())
                }
                (_, Some(rendered), None) => {
                    shell.eprintln(rendered.strip_suffix('\n').unwrap_or(&rendered))
                }
                (_, None, None) => {}
            }
        }
        traced_messages.print(shell);
        summary.extend(stderr_relay.join().unwrap_or_default());
        for line in summary.iter() {
            shell.eprintln(line);
        }
        if child.wait().map_err(cannot_run)?.success() {
            Ok(())
        } else {
            Err(Failure::AlreadyReported)
        }
    }

    /// Builds the `cargo check` or `cargo clippy` command, with JSON messages.
    fn cargo(&self, shell: &Shell) -> Command {
        let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        command.arg(if self.clippy { "clippy" } else { "check" });
        let has_colors = shell.has_colors() && !shell.is_json();
        let mut format =
            if has_colors { "json-diagnostic-rendered-ansi" } else { "json" }.to_owned();
        if shell.is_short() {
            format += ",json-diagnostic-short";
        }
        command.arg(format!("--message-format={format}"));
        command.arg(if has_colors { "--color=always" } else { "--color=never" });
        command
            .args(shell.is_quiet().then_some("--quiet"))
            .args(shell.is_verbose().then_some("--verbose"));
        if let Some(path) = &self.manifest_path {
            let enclosing =
                path.is_file().then(|| workspace::enclosing_cargo_manifest(path)).flatten();
            command.arg("--manifest-path").arg(enclosing.as_ref().unwrap_or(path));
        }
        command.args(&self.arguments);
        command
    }
}

/// Iterates over the lines of a child's pipe, replacing invalid UTF-8.
fn lines(pipe: Option<impl Read>) -> impl Iterator<Item = String> {
    let raw =
        pipe.into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n')).map_while(Result::ok);
    raw.map(|line| String::from_utf8_lossy(&line).into_owned())
}

/// Prints Cargo's status lines as they arrive, except for its final summary. That is returned, so
/// that it can be printed after the traced messages.
fn relay_stderr(stderr: Option<impl Read>, shell: &Shell) -> Vec<String> {
    let mut summary = Vec::new();
    for line in lines(stderr) {
        let is_summary = line.contains("could not compile") || line.contains("Finished");
        if is_summary || !summary.is_empty() {
            summary.push(line);
        } else {
            shell.eprintln(line);
        }
    }
    summary
}

/// Downloads the `[fetch]` directories that the build scripts need, since a build script never uses
/// the network. The packages and features are read from Cargo's `arguments`.
///
/// It is no error if they select no `mist.toml`, because Cargo may still have something to check.
fn fetch_for_build(
    manifest_path: Option<PathBuf>,
    arguments: &[OsString],
    shell: &Shell,
) -> CommandResult {
    let mut options = JobFlags::default();
    options.selection.manifest_path = manifest_path;
    let mut network = NetworkFlags::default();
    let mut args = arguments.iter().filter_map(|arg| arg.to_str()).take_while(|arg| *arg != "--");
    while let Some(arg) = args.next() {
        let (flag, attached) = match arg.split_once('=') {
            Some((flag, value)) => (flag, value),
            None if arg.starts_with("-p") || arg.starts_with("-F") => arg.split_at(2),
            None => (arg, ""),
        };
        let mut value = || {
            if attached.is_empty() { args.next().unwrap_or_default() } else { attached }.to_owned()
        };
        match flag {
            "-p" | "--package" => options.selection.package.push(value()),
            "-F" | "--features" => options.features.features.push(value()),
            "--workspace" | "--all" => options.selection.workspace = true,
            "--all-features" => options.features.all_features = true,
            "--no-default-features" => options.features.no_default_features = true,
            "--locked" => network.locked = true,
            "--offline" => network.offline = true,
            "--frozen" => network.frozen = true,
            _ => {}
        }
    }
    for mut job in options.jobs(&[]).unwrap_or_default() {
        job.project.options.selection.caller = Caller::Builder;
        job.fetch(network, shell)?;
    }
    Ok(())
}
