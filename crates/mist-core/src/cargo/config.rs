//! Reads the `[env]` table of Cargo's configuration files. Cargo passes those variables to a build
//! script, and `cargo mist` must see the same ones to generate the same outputs.

use crate::data::formats::toml;
use mist_base::diagnostic::Result;
use mist_base::input::{ConfiguredVariable, Session, absolute, normalise_lexically, real_path};
use mist_base::value::{Value, ValueKind};
use std::path::{Path, PathBuf};

/// Returns the variables that Cargo's configuration sets for the package in the directory
/// `package`. Those from the nearest file come first, and take precedence.
pub(crate) fn variables(package: &Path, session: &mut Session) -> Result<Vec<ConfiguredVariable>> {
    // Cargo searches upwards from its working directory. For a package outside the current project,
    // assume that Cargo would be run in that package.
    let current_dir = absolute(Path::new(""));
    let start = if package.starts_with(&current_dir) && current_dir.join("Cargo.toml").is_file() {
        &current_dir
    } else {
        package
    };
    let mut directories: Vec<PathBuf> =
        start.ancestors().map(|directory| directory.join(".cargo")).collect();
    let user_home = || std::env::var_os(if cfg!(windows) { "USERPROFILE" } else { "HOME" });
    let cargo_home = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    if let Some(cargo_home) = cargo_home.or_else(|| Some(Path::new(&user_home()?).join(".cargo"))) {
        directories.push(cargo_home);
    }
    let mut variables = Vec::new();
    for directory in directories {
        for name in &["config", "config.toml"] {
            let file = directory.join(name);
            if session.vfs.exists(&file) {
                add_file(&file, &mut Vec::new(), &mut variables, session)?;
                break;
            }
            session.await_file(&file);
        }
    }
    Ok(variables)
}

/// Adds the variables of one configuration file and of the files that it includes, in order of
/// precedence: its own first, then those of later includes. `seen` guards against include cycles.
fn add_file(
    file: &Path,
    seen: &mut Vec<PathBuf>,
    variables: &mut Vec<ConfiguredVariable>,
    session: &mut Session,
) -> Result<()> {
    let real = real_path(file);
    if seen.contains(&real) {
        return Ok(());
    }
    seen.push(real);
    let directory = file.with_file_name("");
    let config = toml::read_config(file, session)?;
    for entry in config.get("env").into_iter().flat_map(Value::entries) {
        let is_set = |key| {
            entry.value.get(key).is_some_and(|flag| matches!(flag.kind, ValueKind::Bool(true)))
        };
        let Some(text) = entry.value.get("value").unwrap_or(entry.value).as_str() else {
            continue;
        };
        let value = if is_set("relative") {
            directory.parent().unwrap_or(&directory).join(text).to_string_lossy().into_owned()
        } else {
            text.to_owned()
        };
        variables.push(ConfiguredVariable {
            name: entry.key.to_string(),
            value,
            is_forced: is_set("force"),
        });
    }

    let Some(included) = config.get("include") else { return Ok(()) };
    for item in included.as_list().unwrap_or(std::slice::from_ref(included)).iter().rev() {
        let Some(path) = item.get("path").unwrap_or(item).as_str() else { continue };
        let path = normalise_lexically(&directory.join(path));
        // A missing include is skipped, because Cargo itself reports it unless it is optional.
        if session.vfs.file_type(&path).is_some() {
            add_file(&path, seen, variables, session)?;
        }
    }
    Ok(())
}
