//! `cargo mist completions`: prints a shell's completion script.

use crate::failure::CommandResult;
use crate::terminal::Shell;
use clap::Args;

/// Print a script with which a shell completes `cargo-mist`
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist completions bash > ~/.local/share/bash-completion/completions/cargo-mist
  cargo mist completions zsh > ~/.zfunc/_cargo-mist
  cargo mist completions fish > ~/.config/fish/completions/cargo-mist.fish")]
pub(crate) struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    /// Prints the completion script for `cli`, the definition of the whole command line.
    pub(crate) fn run(self, mut cli: clap::Command, shell: &Shell) -> CommandResult {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "cargo-mist", &mut script);
        let mut script = String::from_utf8_lossy(&script).into_owned();
        // For bash, `clap_complete` spells a hyphenated program name in two ways, and the script
        // would complete nothing.
        script = script.replace("cargo__subcmd__mist", "cargo__mist");
        // Complete `cargo mist` too. zsh's completion for Cargo finds `_cargo-mist` by itself, but
        // fish needs this rule.
        if self.shell == clap_complete::Shell::Fish {
            script += "complete -c cargo -n '__fish_seen_subcommand_from mist' -f -a '(complete -C (commandline -cp | string replace -r \"^.*?\\bmist\\b\" cargo-mist))'\n";
        }
        shell.print_raw(&script)
    }
}
