//! `cargo mist completions`

use crate::failure::Outcome;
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
    pub(crate) fn run(self, mut cli: clap::Command, shell: &Shell) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "cargo-mist", &mut script);
        let mut script = String::from_utf8_lossy(&script).into_owned();
        // The generator spells a hyphenated name in two ways for bash, which then completes nothing.
        script = script.replace("cargo__subcmd__mist", "cargo__mist");
        // zsh's completion of Cargo finds `_cargo-mist` by itself, and fish can be told.
        if self.shell == clap_complete::Shell::Fish {
            script += "complete -c cargo -n '__fish_seen_subcommand_from mist' -f -a '(complete -C (commandline -cp | string replace -r \"^.*?\\bmist\\b\" cargo-mist))'\n";
        }
        shell.print_exactly(&script)
    }
}
