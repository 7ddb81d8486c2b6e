//! `cargo mist lsp`

mod client;
mod diagnostics;
mod documents;
mod fix;
mod manifest;
mod names;
mod navigation;
mod offers;
mod preview;
mod projects;
mod requests;
mod rounds;
mod server;
mod subscription;
mod text;
mod transport;
mod uri;

use crate::failure::Outcome;
use clap::Args;

/// Serve an editor: diagnostics, completion and navigation from the real data
#[derive(Args)]
pub(crate) struct Lsp {
    /// Talk on standard input and output, as it always does
    #[arg(long)]
    stdio: bool,
    /// Some editors pass this. The server ends with its input anyway.
    #[arg(long = "clientProcessId", hide = true)]
    client_process_id: Option<String>,
}

impl Lsp {
    pub(crate) fn run(self) -> Outcome {
        // A return would end with a message on standard output, if JSON was asked for.
        std::process::exit(server::serve())
    }
}
