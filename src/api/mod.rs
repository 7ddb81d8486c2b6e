//! What users call. Only the build script's directives are printed from here.

mod build_script;
mod builder;
mod fresh;
mod renderer;
mod reruns;
#[cfg(feature = "tool")]
pub mod tool;

pub use builder::Builder;
pub use renderer::{Rendered, Renderer};
