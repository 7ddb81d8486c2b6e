//! A file a command.

mod generate;
mod init;
mod list;
mod render;
mod watch;

use crate::failure::Outcome;
use crate::shell::Shell;
use clap::Subcommand;

/// The status that shells report for a process that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

#[derive(Subcommand)]
pub enum Command {
    Generate(generate::Generate),
    Watch(watch::Watch),
    Render(render::Render),
    Init(init::Init),
    List(list::List),
}

impl Command {
    pub fn run(self, shell: &Shell) -> Outcome {
        if !matches!(self, Command::Watch(_)) {
            crate::interrupt::handle(INTERRUPTED, || {});
        }
        match self {
            Command::Generate(command) => command.run(shell),
            Command::Watch(command) => command.run(shell),
            Command::Render(command) => command.run(shell),
            Command::Init(command) => command.run(shell),
            Command::List(command) => command.run(shell),
        }
    }
}
