//! The command line, with one module for each command.

mod blame;
mod check;
mod completions;
mod data_flags;
mod diff;
mod eval;
mod fetch;
mod generate;
mod init;
mod list;
mod render;
mod schema;
mod watch;

pub(crate) use check::separate_cargo_args;

use crate::failure::CommandResult;
use crate::flags::NetworkFlags;
use crate::terminal::{Shell, ShellFlags};
use clap::{CommandFactory, Parser, Subcommand};

/// The exit code that shells report for a process that was ended by Ctrl-C.
const INTERRUPTED_EXIT_CODE: i32 = 130;

const EXAMPLES: &str = "\
Examples:
  cargo mist init                      Set up the package in this directory
  cargo mist generate                  Write the outputs of mist.toml
  cargo mist generate --check          Fail if committed outputs are out of date
  cargo mist fetch --update            Accept new versions of downloaded data
  cargo mist watch --exec 'cargo test' Generate and test on each change
  cargo mist check                     Show compiler errors at their template and data
  cargo mist diff main                 Show how the outputs differ from a revision
  cargo mist schema >> mist.toml       Start a schema from today's data
  cargo mist eval 'items[0]'           Look at the data that templates see
  cargo mist lsp                       Serve an editor
  cargo mist render page.tpl data.csv  Print one template, with no manifest";

/// Template-driven code generation for Cargo
#[derive(Parser)]
#[command(name = "cargo-mist", bin_name = "cargo mist", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(flatten)]
    pub shell: ShellFlags,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Generate(generate::Generate),
    Watch(watch::Watch),
    Fetch(fetch::Fetch),
    Render(render::Render),
    Init(init::Init),
    List(list::List),
    Schema(schema::Schema),
    Eval(eval::Eval),
    Blame(blame::Blame),
    Check(check::Check),
    Diff(diff::Diff),
    Lsp(crate::lsp::Lsp),
    Completions(completions::Completions),
}

impl Cli {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let Cli { network, command, .. } = self;
        // `watch` sets its own handler, because Ctrl-C is the normal way to end it.
        if !matches!(command, Command::Watch(_)) {
            crate::interrupt::set_handler(INTERRUPTED_EXIT_CODE, || {});
        }
        match command {
            Command::Generate(command) => command.run(network, shell),
            Command::Fetch(command) => command.run(network, shell),
            Command::Completions(command) => command.run(Cli::command(), shell),
            Command::Watch(command) => command.run(network, shell),
            Command::Render(command) => command.run(shell),
            Command::Init(command) => command.run(shell),
            Command::List(command) => command.run(shell),
            Command::Schema(command) => command.run(shell),
            Command::Eval(command) => command.run(shell),
            Command::Blame(command) => command.run(shell),
            Command::Check(command) => command.run(shell),
            Command::Diff(command) => command.run(network, shell),
            Command::Lsp(command) => command.run(),
        }
    }
}
