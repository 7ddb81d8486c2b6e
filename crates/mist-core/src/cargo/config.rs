//! The table `[env]` of Cargo's configuration. A build script gets those variables from Cargo,
//! and the subcommand must see the same.

use crate::data::formats::toml;
use mist_base::diagnostic::Result;
use mist_base::input::{Session, Variable, absolute, real_path, simplify};
use mist_base::value::{Value, ValueKind};
use std::path::{Path, PathBuf};

/// The nearest file's come first.
pub(crate) fn variables(package: &Path, session: &mut Session) -> Result<Vec<Variable>> {
    // Cargo looks from where it is run, which for a package elsewhere would be the package.
    let here = absolute(Path::new(""));
    let start = if package.starts_with(&here) && here.join("Cargo.toml").is_file() {
        &here
    } else {
        package
    };
    let mut folders: Vec<PathBuf> = start.ancestors().map(|folder| folder.join(".cargo")).collect();
    let user = || std::env::var_os(if cfg!(windows) { "USERPROFILE" } else { "HOME" });
    let home = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    if let Some(home) = home.or_else(|| Some(Path::new(&user()?).join(".cargo"))) {
        folders.push(home);
    }
    let mut variables = Vec::new();
    for folder in folders {
        for name in &["config", "config.toml"] {
            let file = folder.join(name);
            if session.vfs.exists(&file) {
                add_file(&file, &mut Vec::new(), &mut variables, session)?;
                break;
            }
        }
    }
    Ok(variables)
}

/// A file's own variables win over those that it includes, and of these the later ones.
fn add_file(
    file: &Path,
    seen: &mut Vec<PathBuf>,
    variables: &mut Vec<Variable>,
    session: &mut Session,
) -> Result<()> {
    let real = real_path(file);
    if seen.contains(&real) {
        return Ok(());
    }
    seen.push(real);
    let folder = file.with_file_name("");
    let config = toml::read(file, session)?;
    for entry in config.get("env").into_iter().flat_map(Value::entries) {
        let is_set = |key| {
            entry.value.get(key).is_some_and(|flag| matches!(flag.kind, ValueKind::Bool(true)))
        };
        let Some(text) = entry.value.get("value").unwrap_or(entry.value).as_str() else {
            continue;
        };
        let value = if is_set("relative") {
            folder.parent().unwrap_or(&folder).join(text).to_string_lossy().into_owned()
        } else {
            text.to_owned()
        };
        variables.push(Variable { name: entry.key.to_string(), value, is_forced: is_set("force") });
    }

    let Some(included) = config.get("include") else { return Ok(()) };
    for item in included.as_list().unwrap_or(std::slice::from_ref(included)).iter().rev() {
        let Some(path) = item.get("path").unwrap_or(item).as_str() else { continue };
        let path = simplify(&folder.join(path));
        // Cargo itself reports one that is missing and not optional.
        if session.vfs.probe(&path).is_some() {
            add_file(&path, seen, variables, session)?;
        }
    }
    Ok(())
}
