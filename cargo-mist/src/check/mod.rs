//! Runs `cargo check`, traces the compiler's messages about generated code, and then looks for the
//! mistakes that the compiler cannot see. Nothing here prints: `cargo mist check` does that.

mod build;
mod findings;
mod includes;
mod messages;
mod request;
mod run;

pub(crate) use findings::Finding;
pub(crate) use messages::{
    CompilerMessage, DATA_LABEL, TEMPLATE_LABEL, TracedSpan, with_macro_calls,
};
pub(crate) use request::CheckRequest;
pub(crate) use run::{CheckEvent, RunningCheck, send_lines};
