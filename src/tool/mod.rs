//! For programs that run a manifest outside a build, as `cargo mist` does. Nothing here prints.
//!
//! ```
//! use mist_build::tool::Project;
//! # let folder = tempfile::tempdir()?;
//! # let manifest = folder.path().join("mist.toml");
//! # let out_dir = folder.path().join("out");
//! # std::fs::write(&manifest, "[groups.g]\ninline.g = 'Hello, <$who$>'\noutput = 'hello.txt'")?;
//!
//! let evaluation = Project::new(manifest).define("who=world")?.evaluate();
//! assert_eq!(evaluation.groups()[0].outputs()[0].text(), "Hello, world");
//! evaluation.write(&out_dir)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod editing;
mod project;
mod standalone;

pub use editing::DataCache;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem};
pub use mist_base::input::{Inputs, is_same_file};
pub use mist_base::limits::Cancel;
use mist_base::span::Span;
use mist_base::value::{Value, define};
pub use mist_core::ide::{Data, Outline};
pub use mist_core::postprocess::Origin;
pub use mist_core::postprocess::region::Region;
pub use mist_core::project::{Evaluation, Group, Output};
pub use mist_core::write::{Listing, replace_file};
pub use project::Project;
pub use standalone::{Standalone, data_format};

/// Adds `definition`, such as `a.b[0]=text`, to those of a command line.
fn add_definition(definitions: &mut Vec<String>, definition: &str) -> Result<(), Diagnostic> {
    define(&mut Value::null(Span::NONE), definition).map_err(|why| {
        let message = format!("cannot use the definition `{definition}`: {why}");
        Problem::new(message, Span::NONE)
            .or_kind(DiagnosticKind::Data)
            .help("write it as `key=value`, `table.key=value` or `list[0]=value`")
            .without_location()
    })?;
    definitions.push(definition.to_owned());
    Ok(())
}
