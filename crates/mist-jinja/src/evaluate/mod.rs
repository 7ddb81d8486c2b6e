//! Evaluates a syntax tree, with a file for each kind of construct. An error ends the run, so the
//! evaluator does not restore its state when it returns one.

mod auto_indent;
mod callables;
mod calls;
mod evaluator;
mod expressions;
mod frame;
mod inheritance;
mod item_assignment;
mod loops;
mod macros;
mod postfix;
#[cfg(feature = "tool")]
mod recording;
mod statements;

pub(super) use callables::{native_names, unknown_callable_error};
pub(super) use evaluator::{Environment, Evaluator, RunInput, StandaloneExpression};
