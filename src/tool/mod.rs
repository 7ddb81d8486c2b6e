//! The API for programs that run a manifest outside a build, as `cargo mist` does. It never prints.
//!
//! ```
//! use mist_build::tool::Project;
//! # let directory = tempfile::tempdir()?;
//! # let manifest = directory.path().join("mist.toml");
//! # let out_dir = directory.path().join("out");
//! # std::fs::write(&manifest, "[groups.g]\ninline.g = 'Hello, <$who$>'\noutput = 'hello.txt'")?;
//!
//! let evaluation = Project::new(manifest).define("who=world")?.evaluate();
//! assert_eq!(evaluation.groups()[0].outputs()[0].text(), "Hello, world");
//! evaluation.write(&out_dir)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod project;
mod standalone;

pub use mist_base::input::{Inputs, is_same_file};
pub use mist_base::limits::Cancel;
pub use mist_core::ide::{Data, Outline};
pub use mist_core::postprocess::region::Region;
pub use mist_core::postprocess::{Origin, Output};
pub use mist_core::project::{Evaluation, Group};
pub use mist_core::write::{Listing, replace_file};
pub use project::{DataCache, Project};
pub use standalone::{Standalone, data_format};
