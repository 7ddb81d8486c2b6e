//! What one manifest's last run has left, and whether that still stands.

use mist_base::input::Inputs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(crate) struct Watched {
    /// The manifest's folder.
    pub home: PathBuf,
    pub inputs: Inputs,
    outputs: Vec<PathBuf>,
    /// What was at each output's path before a write that failed.
    obstacles: Option<Vec<State>>,
}

type State = Result<(u64, Option<SystemTime>), ErrorKind>;

fn state(path: &Path) -> State {
    let metadata = path.symlink_metadata().map_err(|error| error.kind())?;
    Ok((metadata.len(), metadata.modified().ok()))
}

impl Watched {
    pub(crate) fn new(manifest: &Path, inputs: Inputs, outputs: &[PathBuf]) -> Watched {
        let outputs: Vec<PathBuf> =
            outputs.iter().filter_map(|path| std::path::absolute(path).ok()).collect();
        Watched {
            home: manifest.parent().unwrap_or(manifest).to_owned(),
            inputs,
            obstacles: Some(outputs.iter().map(|path| state(path)).collect()),
            outputs,
        }
    }

    pub(crate) fn note_written(&mut self) {
        self.obstacles = None;
    }

    pub(crate) fn outputs(&self) -> &[PathBuf] {
        &self.outputs
    }

    /// An edit of an output does not count: whoever makes it would have it taken away at each save.
    pub(crate) fn has_changed(&self) -> bool {
        let mut now = self.outputs.iter().map(|path| state(path));
        self.inputs.changed()
            || match &self.obstacles {
                Some(before) => !now.eq(before.iter().copied()),
                None => now.any(|state| state == Err(ErrorKind::NotFound)),
            }
    }
}
