//! Running a manifest: evaluate, then write or compare.

use mist_base::diagnostic::Error;
use mist_base::language::Tracing;
use mist_base::limits::Cancel;
use mist_core::project::{Evaluation, Settings, evaluate_again, evaluate_with_cache};
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

/// A manifest, and how to evaluate it.
#[must_use = "a project does nothing until `evaluate` is called"]
pub struct Project {
    pub(super) settings: Settings,
}

impl Project {
    /// `manifest` is the path of a `mist.toml`.
    pub fn new(manifest: impl Into<PathBuf>) -> Project {
        Project {
            settings: Settings {
                manifest: manifest.into(),
                fingerprints: true,
                reads_cargo_config: true,
                ..Settings::default()
            },
        }
    }

    /// Gives every group a text value: `key=value`, `table.key=value` or `list[0]=value`.
    ///
    /// # Errors
    ///
    /// If the definition has none of those forms.
    pub fn define(mut self, definition: &str) -> Result<Project, Error> {
        super::add_definition(&mut self.settings.given.definitions, definition)?;
        Ok(self)
    }

    /// Evaluates only the groups named in this way. The outputs of the others are left alone.
    pub fn group(mut self, name: &str) -> Project {
        self.settings.groups.push(name.to_owned());
        self
    }

    /// Records the source of every byte, for [`Output::origins`](super::Output::origins).
    pub fn traced(mut self) -> Project {
        self.settings.tracing = Tracing::On;
        self
    }

    /// Uses at most so many threads. The default is `NUM_JOBS`, or else the number of cores.
    pub fn jobs(mut self, count: usize) -> Project {
        self.settings.threads = Some(count);
        self
    }

    /// Lets another thread end an evaluation early, which then fails.
    pub fn cancelled_by(mut self, cancel: &Cancel) -> Project {
        self.settings.cancel = cancel.clone();
        self
    }

    /// Calls `report` before each group with its name, its position and the number of groups.
    pub fn progress(
        mut self,
        report: impl Fn(&str, usize, usize) + Send + Sync + 'static,
    ) -> Project {
        self.settings.progress = Some(Arc::new(report));
        self
    }

    /// The names of all the manifest's groups, or `None` if it cannot be read.
    pub fn group_names(&self) -> Option<Vec<String>> {
        mist_core::project::group_names(&self.settings.manifest)
    }

    /// Evaluates the groups in memory. Errors are part of the result, beside what was read.
    pub fn evaluate(&self) -> Evaluation {
        evaluate_with_cache(&self.settings)
    }

    /// Evaluates only the groups that failed in `previous` or whose inputs have changed since.
    pub fn evaluate_again(&self, previous: Evaluation) -> Evaluation {
        evaluate_again(&self.settings, previous)
    }
}

impl fmt::Debug for Project {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Project").field("manifest", &self.settings.manifest).finish_non_exhaustive()
    }
}

/// For the subcommand. Like all of `mist-core`, the settings promise nothing.
#[doc(hidden)]
impl AsRef<Settings> for Project {
    fn as_ref(&self) -> &Settings {
        &self.settings
    }
}

#[doc(hidden)]
impl AsMut<Settings> for Project {
    fn as_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }
}
