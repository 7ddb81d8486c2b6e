//! `cargo mist check`: runs `cargo check`, and prints its messages with their templates and data.

mod json;
mod printer;
mod text;

use crate::check::{CheckRequest, RunningCheck};
use crate::failure::{CommandResult, Failure};
use crate::fetch::Downloader;
use crate::interrupt;
use crate::terminal::Shell;
use clap::Args;
use mist_core::project::Caller;
use printer::Printer;
use std::ffi::OsString;
use std::path::PathBuf;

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
    /// For the language server: an editor that saves by itself must not request a half-typed URL
    #[arg(long, hide = true)]
    no_fetch: bool,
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
            "--clippy" | "--no-fetch" | "--deny-warnings" | "-q" | "--quiet" | "-v" | "-vv"
            | "--verbose" | "-h" | "--help",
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
        let may_fetch = !self.no_fetch;
        let request = self.into_request(shell);
        if may_fetch {
            fetch_for_build(&request, shell)?;
        }
        let cannot_run = |error| Failure::new(format_args!("cannot run Cargo: {error}"));
        let cargo = request.command().spawn().map_err(cannot_run)?;
        let mut check = RunningCheck::new(request, cargo);
        let mut printer = Printer::new(shell);
        for event in &mut check {
            printer.event(event)?;
        }
        let outcome = check.finish().map_err(cannot_run)?;
        interrupt::park_if_interrupted();
        printer.finish(&outcome.findings);
        match outcome.is_success {
            true => Ok(()),
            // Cargo's own errors have no annotation, and a failed job should have at least one.
            false if shell.is_github() => Err(Failure::new("Cargo's check has failed")),
            false => Err(Failure::AlreadyReported),
        }
    }

    fn into_request(self, shell: &Shell) -> CheckRequest {
        // A quiet Cargo hides the warnings of build scripts, which `--deny-warnings` must see.
        let quiet = (shell.is_quiet() && !shell.denies_warnings()).then_some("--quiet");
        let verbosity = quiet.or(shell.is_verbose().then_some("--verbose"));
        CheckRequest {
            clippy: self.clippy,
            manifest_path: self.manifest_path,
            arguments: verbosity.map(OsString::from).into_iter().chain(self.arguments).collect(),
            has_colors: shell.has_colors() && !shell.is_json() && !shell.is_github(),
            is_short: shell.is_short(),
            repeats_build_diagnostics: shell.is_github(),
            cancel: interrupt::CANCEL.clone(),
        }
    }
}

/// Downloads the `[fetch]` directories that the build scripts need, since a build script never uses
/// the network.
///
/// It is no error if Cargo's arguments select no `mist.toml`, because Cargo may still have
/// something to check.
fn fetch_for_build(request: &CheckRequest, shell: &Shell) -> CommandResult {
    let (flags, network) = request.flags();
    let mut downloader = Downloader::default();
    for mut job in flags.jobs(&[]).unwrap_or_default() {
        job.project.options.selection.caller = Caller::Builder;
        job.fetch(&mut downloader, network, shell)?;
    }
    Ok(())
}
