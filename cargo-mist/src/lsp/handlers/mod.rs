//! The request handlers, with one module for each kind of request.
//!
//! A handler runs on a thread of its own and works from a snapshot, so it cannot change the
//! server's documents or manifests. `dispatch` starts that thread and picks the handler.

mod code_actions;
mod completion;
mod definition;
mod dispatch;
mod hover;
mod markup;
mod output_files;
pub(super) mod preview;
mod references;
mod rename;
mod symbols;

pub(super) use dispatch::PendingRequests;
