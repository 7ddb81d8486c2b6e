//! `cargo mist lsp`, the language server.
//!
//! `main_loop` receives the editor's messages and updates `state`. All slow work runs on other
//! threads, each with its own `snapshot` of that state: `analysis` evaluates a manifest after each
//! change and produces its `diagnostics`, and `handlers` answer the requests. `template`,
//! `manifest` and `names` tell the handlers what is at the cursor. After a save, `committed`
//! compares or generates the committed code, and `check` runs the compiler.

mod analysis;
mod check;
mod client;
mod committed;
mod diagnostics;
mod documents;
mod handlers;
mod main_loop;
mod manifest;
mod names;
mod preview;
mod progress;
mod search;
mod snapshot;
mod state;
mod template;
mod text;
mod transport;
mod uri;

use crate::failure::CommandResult;
use clap::Args;

/// Run the language server: diagnostics, completion and navigation from the real data
#[derive(Args)]
pub(crate) struct Lsp {
    /// Communicate over standard input and output (the default, and the only transport)
    #[arg(long)]
    stdio: bool,
    /// Accepted because some editors pass it, and ignored: the server exits when its input closes.
    #[arg(long = "clientProcessId", hide = true)]
    client_process_id: Option<String>,
}

impl Lsp {
    pub(crate) fn run(self) -> CommandResult {
        // Exit here instead of returning. With `--message-format=json`, the caller would print a
        // final message to standard output, which belongs to the protocol.
        std::process::exit(main_loop::run())
    }
}
