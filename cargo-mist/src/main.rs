//! `cargo mist`: runs a mist manifest outside a build.

mod commands;
mod depfile;
mod failure;
mod features;
mod fetch;
mod files;
mod force;
mod interrupt;
mod job;
mod lsp;
mod terminal;
mod trace;
mod workspace;

use clap::{CommandFactory, FromArgMatches, Parser};
use commands::Command;
use std::ffi::OsString;
use std::process::ExitCode;
use terminal::{Shell, ShellOptions};

const EXAMPLES: &str = "\
Examples:
  cargo mist init                      Set up the package in this folder
  cargo mist generate                  Write the outputs of mist.toml
  cargo mist generate --check          Fail if committed outputs are out of date
  cargo mist fetch --update            Take in new versions of downloaded data
  cargo mist watch --exec 'cargo test' Generate and test on each change
  cargo mist check                     Show compiler errors at their template and data
  cargo mist lsp                       Serve an editor
  cargo mist render page.tpl data.csv  Print one template, with no manifest";

/// Template-driven code generation for Cargo
#[derive(Parser)]
#[command(name = "cargo-mist", bin_name = "cargo mist", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(flatten)]
    shell: ShellOptions,
    #[command(flatten)]
    restraints: fetch::NetworkFlags,
    #[command(subcommand)]
    command: Command,
}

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
    let outcome = arguments.command.run(arguments.restraints, &shell);
    shell.finish(outcome)
}
