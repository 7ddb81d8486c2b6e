//! Finding the settings that `cargo fmt` would use, but none from outside the project.

use crate::cargo::Package;
use mist_base::diagnostic::Result;
use mist_base::input::{Session, real_path, simplify};
use std::path::{Path, PathBuf};

const NAMES: [&str; 2] = [".rustfmt.toml", "rustfmt.toml"];
/// rustfmt looks from a crate's root file up, and these directories hold such files.
const CRATE_DIRECTORIES: [&str; 4] = ["src/bin", "tests", "examples", "benches"];

/// Finds rustfmt's settings for outputs in `out_dir`. That is the directory which the manifest
/// names: within one package, `--out-dir` and `OUT_DIR` must not change the bytes.
pub(super) fn find_settings_file(
    package: Option<&Package>,
    manifest_dir: &Path,
    out_dir: Option<&Path>,
    session: &mut Session,
) -> Result<Option<PathBuf>> {
    let (start, top) = match package {
        Some(package) => (crate_directory(package, out_dir), package.workspace_root(session)?),
        None => {
            let directory = simplify(manifest_dir);
            let checkout = directory.ancestors().find(|above| above.join(".git").exists());
            (directory.clone(), checkout.unwrap_or(&directory).to_owned())
        }
    };
    let start = if start.starts_with(&top) { start } else { real_path(&start) };
    let home = package.map_or(&start, |package| &package.root);
    let found = start
        .ancestors()
        .take_while(|directory| directory.starts_with(&top) || directory.starts_with(home))
        .flat_map(|directory| NAMES.map(|name| directory.join(name)))
        .find(|path| session.vfs.exists(path));
    match &found {
        Some(path) => session.depend_on(path),
        // A settings file that appears later must make the run repeat.
        None => NAMES.iter().for_each(|name| _ = session.vfs.probe(&home.join(name))),
    }
    Ok(found)
}

/// The directory of the root file of the crate that `out_dir` belongs to.
fn crate_directory(package: &Package, out_dir: Option<&Path>) -> PathBuf {
    let out_dir = out_dir.map(simplify).unwrap_or_default();
    let mut directories = CRATE_DIRECTORIES.iter().map(|name| package.root.join(name));
    directories
        .find(|directory| out_dir.starts_with(directory))
        .unwrap_or_else(|| package.root.join("src"))
}
