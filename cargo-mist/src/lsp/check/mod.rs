//! The check on save: runs `cargo mist check`, and shows the compiler's messages about generated
//! code at the templates.
//!
//! `queue` decides on the main thread which package is checked next, `process` follows one check on
//! a thread of its own, and `messages` converts what that reports.

mod messages;
mod process;
mod queue;

pub(super) use messages::{in_preview, in_templates};
pub(super) use process::CheckEvent;
pub(super) use queue::CheckQueue;
