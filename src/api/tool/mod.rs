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

mod align;
mod listing;
mod origin;
mod project;
mod standalone;

pub use crate::diagnostic::Cancel;
use crate::diagnostic::{Diagnostic, DiagnosticKind};
pub use crate::evaluate::{Evaluation, Group, Output};
pub use crate::output::replace_file;
pub use crate::source::{Inputs, is_same_file};
use crate::value::{Value, define};
pub use listing::Listing;
pub use origin::Origin;
pub use project::Project;
pub use standalone::{Standalone, data_format};

/// Adds `definition`, such as `a.b[0]=text`, to the values of a command line.
fn add_definition(values: &mut Option<Value>, definition: &str) -> Result<(), Diagnostic> {
    define(values.get_or_insert(Value::null(crate::diagnostic::Span::NONE)), definition).map_err(
        |why| {
            Diagnostic::error(
                DiagnosticKind::Data,
                format!("cannot use the definition `{definition}`: {why}"),
                None,
            )
            .with_help("write it as `key=value`, `table.key=value` or `list[0]=value`")
        },
    )
}
