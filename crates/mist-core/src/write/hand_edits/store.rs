//! Where mist's memory of a folder lies, with the copies that it keeps.
//!
//! Anything within a project can be caught by a glob of workspace members or by `cargo package`.
//! So it lies in git's own folder, which moves with the checkout, and else in the user's.

use super::git;
use mist_base::input::{display_name, real_path};
use std::fs::{self, DirBuilder};
use std::io;
use std::path::{Path, PathBuf};

/// The folders that may hold the memory of `folder`, which has no links. The best comes first.
pub(crate) fn places(folder: &Path) -> Vec<PathBuf> {
    let mut places = Vec::new();
    if let Some(checkout) = git::Checkout::around(folder) {
        let inside = folder.strip_prefix(&checkout.top).unwrap_or(folder);
        places.push(checkout.own.join("mist").join(name_for(inside)));
    }
    let variable =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = || {
        if cfg!(windows) {
            variable("LOCALAPPDATA")
        } else {
            Some(variable("HOME")?.join(".local/state"))
        }
    };
    if let Some(state) = variable("XDG_STATE_HOME").or_else(usual) {
        places.push(state.join("mist").join(name_for(folder)));
    }
    places
}

/// The first of the places that can be written to. Only the user can look into it.
pub(crate) fn create(folder: &Path) -> io::Result<PathBuf> {
    let builder = &mut DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
    for place in places(folder) {
        let probe = place.join(format!(".mist-tmp-probe-{}", std::process::id()));
        if builder.recursive(true).create(&probe).and_then(|()| fs::remove_dir(&probe)).is_ok() {
            return Ok(real_path(&place));
        }
    }
    Err(io::Error::other("there is no folder for mist's memory; set XDG_STATE_HOME to one"))
}

/// The last resort for a copy, as in a sandbox without a home. git and `cargo package` pass it over.
pub(crate) fn create_within(place: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(place)?;
    fs::write(place.join(".gitignore"), "*\n")?;
    fs::write(
        place.join("Cargo.toml"),
        "# `cargo package` passes over a folder with a file of this name.\n[workspace]\n",
    )?;
    Ok(place.to_owned())
}

/// A folder for one run's copies, which holds no earlier one.
pub(crate) fn name_for_copies(store: &Path) -> String {
    let mut number = 1;
    while store.join(format!("kept-{number}")).symlink_metadata().is_ok() {
        number += 1;
    }
    format!("kept-{number}")
}

/// Its last part, for people, and an FNV-1a hash, which is the same in every release.
fn name_for(folder: &Path) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for byte in display_name(folder).bytes() {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    let last = folder.file_name().map_or("top".into(), |name| name.to_string_lossy());
    let last: String = last.chars().filter(char::is_ascii_alphanumeric).take(24).collect();
    format!("{last}-{hash:016x}")
}
