//! The example that `init` puts into a package that has no manifest yet.

use crate::failure::CommandResult;
use crate::files;
use crate::terminal::{Shell, relative_to_cwd};
use crate::workspace::MANIFEST;
use clap::ValueEnum;
use std::path::Path;

/// A file that `init` creates: its path in the package, and its text.
type StarterFile = (&'static str, &'static str);

const STARTER_DATA: StarterFile = ("data/planets.toml", include_str!("starter/planets.toml"));
const MIST_STARTER: &[StarterFile] = &[
    ("templates/planets/planets.tpl", include_str!("starter/planets.tpl")),
    ("templates/planets/row.tpl", include_str!("starter/row.tpl")),
    STARTER_DATA,
    (MANIFEST, include_str!("starter/mist.toml")),
];
const JINJA_STARTER: &[StarterFile] = &[
    ("templates/planets.rs.jinja", include_str!("starter/planets.rs.jinja")),
    STARTER_DATA,
    (MANIFEST, include_str!("starter/jinja.toml")),
];
/// The keys that `--committed` puts at the top of the starter manifest.
const COMMITTED_KEYS: &str = "out-dir = \"src/generated\"\nheader = true\n\n";

/// The `main.rs` that `cargo new` writes.
const CARGO_NEW_MAIN: &str = "fn main() {\n    println!(\"Hello, world!\");\n}\n";
/// The start of the `lib.rs` that `cargo new --lib` writes.
const CARGO_NEW_LIB: &str = "pub fn add(left: u64, right: u64) -> u64 {\n    left + right\n}\n";

#[derive(Clone, Copy, Default, ValueEnum)]
pub(super) enum StarterLanguage {
    /// For plain lists, with the lightest build
    #[default]
    Mist,
    /// For anything with logic
    Jinja,
}

/// Creates the example's manifest, template and data in the package at `root`.
pub(super) fn create(
    language: StarterLanguage,
    is_committed: bool,
    root: &Path,
    shell: &Shell,
) -> CommandResult {
    let files = match language {
        StarterLanguage::Mist => MIST_STARTER,
        StarterLanguage::Jinja => JINJA_STARTER,
    };
    for &(name, text) in files {
        let keys = if is_committed && name == MANIFEST { COMMITTED_KEYS } else { "" };
        create_if_missing(&root.join(name), &format!("{keys}{text}"), shell)?;
    }
    Ok(())
}

/// Creates the file at `path` unless it exists, and says which it did.
pub(super) fn create_if_missing(path: &Path, text: &str, shell: &Shell) -> CommandResult {
    let is_new = path.symlink_metadata().is_err();
    if is_new {
        files::replace(path, text)?;
    }
    shell.status(if is_new { "Created" } else { "Kept" }, relative_to_cwd(path).display());
    Ok(())
}

/// Adds the generated module to a crate root that is still as `cargo new` wrote it. A crate root
/// that the user has edited is left alone. Returns whether the module was added.
pub(super) fn include_in_new_crate(
    root: &Path,
    include: &str,
    shell: &Shell,
) -> CommandResult<bool> {
    let module = format!("mod planets {{\n    {include}\n}}\n");
    for path in [root.join("src").join("main.rs"), root.join("src").join("lib.rs")] {
        let extended = match std::fs::read_to_string(&path) {
            Ok(text) if text == CARGO_NEW_MAIN => {
                let print_call = "    println!(\"{:?}\", planets::PLANETS);\n}\n";
                format!("{}\n{module}", text.replace("}\n", print_call))
            }
            Ok(text) if text.starts_with(CARGO_NEW_LIB) => format!("pub {module}\n{text}"),
            _ => continue,
        };
        files::replace(&path, &extended)?;
        shell.status(
            "Added",
            format_args!("the generated module to {}", relative_to_cwd(&path).display()),
        );
        return Ok(true);
    }
    Ok(false)
}
