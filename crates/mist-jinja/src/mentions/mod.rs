//! Walks a group's syntax trees without running them, for an editor. The walk finds the mentions of
//! one name, and the filters and tests that do not exist, in every branch.
//!
//! It follows `include`, `import` and `extends` as the evaluator would, so that a variable is
//! connected to its uses in other templates.

mod expressions;
mod statements;
mod variables;
mod walker;

pub use walker::{GroupCode, find_mentions, find_unknown_callables, used_filters};
