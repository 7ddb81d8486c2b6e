//! `cargo mist`: runs a mist manifest outside a build.

mod build_directories;
mod check;
mod commands;
mod depfile;
mod failure;
mod fetch;
mod files;
mod flags;
mod interrupt;
mod job;
mod lsp;
mod stale;
mod terminal;
mod trace;
mod workspace;

use clap::{CommandFactory, FromArgMatches};
use commands::Cli;
use std::ffi::OsString;
use std::process::ExitCode;
use terminal::Shell;

fn main() -> ExitCode {
    let mut args: Vec<OsString> = std::env::args_os().collect();
    // When Cargo runs this program as `cargo mist`, it passes `mist` as the first argument.
    if args.get(1).is_some_and(|arg| arg == "mist") {
        args.remove(1);
    }
    let args = commands::separate_cargo_args(args);
    let matches = Cli::command().color(terminal::color_for_help(&args)).get_matches_from(args);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let shell = Shell::new(cli.shell);
    let result = cli.run(&shell);
    shell.finish(result)
}
