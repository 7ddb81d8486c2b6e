//! `cargo mist lsp`

mod client;
mod diagnostics;
mod documents;
#[path = "handlers/code_actions.rs"]
mod fix;
#[path = "manifest/keys.rs"]
mod manifest;
#[path = "template/view.rs"]
mod names;
#[path = "handlers/references/mod.rs"]
mod navigation;
#[path = "handlers/completion/item.rs"]
mod offers;
#[path = "handlers/preview.rs"]
mod preview;
#[path = "snapshot.rs"]
mod projects;
#[path = "handlers/dispatch.rs"]
mod requests;
#[path = "analysis.rs"]
mod rounds;
#[path = "main_loop.rs"]
mod server;
#[path = "preview/subscription.rs"]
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
