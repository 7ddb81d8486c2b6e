//! A file a command.

mod blame;
mod check;
mod completions;
mod fetch;
mod generate;
mod init;
mod list;
mod render;
mod watch;

pub(crate) use check::sort_arguments;

use crate::failure::Outcome;
use crate::fetch::NetworkFlags;
use crate::terminal::Shell;
use clap::Subcommand;

/// The status that shells report for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

#[derive(Subcommand)]
pub(crate) enum Command {
    Generate(generate::Generate),
    Watch(watch::Watch),
    Fetch(fetch::Fetch),
    Render(render::Render),
    Init(init::Init),
    List(list::List),
    Blame(blame::Blame),
    Check(check::Check),
    Lsp(crate::lsp::Lsp),
    Completions(completions::Completions),
}

impl Command {
    pub(crate) fn run(self, restraints: NetworkFlags, shell: &Shell) -> Outcome {
        if !matches!(self, Command::Watch(_)) {
            crate::interrupt::handle(INTERRUPTED, || {});
        }
        match self {
            Command::Generate(command) => command.run(restraints, shell),
            Command::Fetch(command) => command.run(restraints, shell),
            Command::Completions(command) => command.run(shell),
            Command::Watch(command) => command.run(restraints, shell),
            Command::Render(command) => command.run(shell),
            Command::Init(command) => command.run(shell),
            Command::List(command) => command.run(shell),
            Command::Blame(command) => command.run(shell),
            Command::Check(command) => command.run(shell),
            Command::Lsp(command) => command.run(),
        }
    }
}
