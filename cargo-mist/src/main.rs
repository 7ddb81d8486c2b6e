//! `cargo mist`: runs a mist manifest outside a build.

mod commands;
mod depfile;
mod failure;
mod fetch;
mod files;
mod flags;
mod interrupt;
mod job;
mod lsp;
mod terminal;
mod trace;
mod workspace;

use clap::{CommandFactory, FromArgMatches};
use commands::Arguments;
use std::ffi::OsString;
use std::process::ExitCode;
use terminal::Shell;

fn main() -> ExitCode {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    // Cargo passes the subcommand's name first.
    if words.get(1).is_some_and(|word| word == "mist") {
        words.remove(1);
    }
    let words = commands::sort_arguments(words);
    let matches =
        Arguments::command().color(terminal::color_for_help(&words)).get_matches_from(words);
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let shell = Shell::new(arguments.shell);
    let outcome = arguments.run(&shell);
    shell.finish(outcome)
}
