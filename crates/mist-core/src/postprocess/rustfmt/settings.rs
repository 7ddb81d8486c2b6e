//! Finding the settings that `cargo fmt` would use, but none from outside the project.

use crate::cargo::Package;
use mist_base::diagnostic::Result;
use mist_base::input::{Session, real_path, simplify};
use std::path::{Path, PathBuf};

const NAMES: [&str; 2] = [".rustfmt.toml", "rustfmt.toml"];
/// rustfmt looks from a crate's root file up, and these folders hold such files.
const CRATE_FOLDERS: [&str; 4] = ["src/bin", "tests", "examples", "benches"];

/// Whether the list of generated files in a package's `root` has its Cargo.toml or rustfmt's file.
pub(super) fn are_generated(root: &Path) -> bool {
    let list = std::fs::read_to_string(root.join(".mist-generated")).unwrap_or_default();
    list.contains("Cargo.toml") || list.contains("rustfmt.toml")
}

pub(super) struct Surroundings<'a> {
    pub package: Option<&'a Package>,
    /// The manifest's.
    pub folder: &'a Path,
    /// The outputs' folder. Within one package, `--out-dir` and `OUT_DIR` must not change the bytes.
    pub out_dir: Option<&'a Path>,
}

impl Surroundings<'_> {
    pub(super) fn settings_file(&self, session: &mut Session) -> Result<Option<PathBuf>> {
        let (start, top) = match self.package {
            Some(package) => (self.crate_folder(package), package.workspace_root(session)?),
            None => {
                let folder = simplify(self.folder);
                let checkout = folder.ancestors().find(|above| above.join(".git").exists());
                (folder.clone(), checkout.unwrap_or(&folder).to_owned())
            }
        };
        let start = if start.starts_with(&top) { start } else { real_path(&start) };
        let home = self.package.map_or(&start, |package| &package.root);
        for folder in start
            .ancestors()
            .take_while(|folder| folder.starts_with(&top) || folder.starts_with(home))
        {
            if let Some(found) =
                NAMES.iter().map(|name| folder.join(name)).find(|path| session.vfs.exists(path))
            {
                session.depend_on(&found);
                return Ok(Some(found));
            }
        }
        for name in NAMES {
            session.vfs.probe(&home.join(name));
        }
        Ok(None)
    }

    fn crate_folder(&self, package: &Package) -> PathBuf {
        let out_dir = self.out_dir.map(simplify).unwrap_or_default();
        let mut folders = CRATE_FOLDERS.iter().map(|name| package.root.join(name));
        folders
            .find(|folder| out_dir.starts_with(folder))
            .unwrap_or_else(|| package.root.join("src"))
    }
}
