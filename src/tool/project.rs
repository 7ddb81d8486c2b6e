//! Running a manifest: evaluate, then write or compare.

use crate::diagnostic::{Cancel, Error};
use crate::evaluate::{Evaluation, Settings, evaluate};
use crate::language::Tracing;
use crate::output::{self, Mode, Report};
use std::fmt;
use std::path::{Path, PathBuf};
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
        crate::evaluate::group_names(&self.settings.manifest)
    }

    /// Evaluates the groups in memory. Errors are part of the result, beside what was read.
    pub fn evaluate(&self) -> Evaluation {
        let Some(cache) = &self.settings.cache else { return evaluate(&self.settings, Vec::new()) };
        cache.forget_changed();
        let evaluation = evaluate(&self.settings, Vec::new());
        // A manifest that is broken for a moment has used nothing.
        if !evaluation.is_partial && evaluation.groups.iter().any(|group| group.language.is_some())
        {
            cache.forget_unused();
        }
        evaluation
    }

    /// Evaluates only the groups that failed in `previous` or whose inputs have changed since.
    pub fn evaluate_again(&self, previous: Evaluation) -> Evaluation {
        let mut groups = previous.groups;
        groups.retain(|group| !group.failed() && !group.inputs.changed());
        // The second look catches a manifest that was saved just after the first.
        let is_current = || !previous.inputs.changed();
        let is_reusable = self.settings.stand_ins.is_empty() && self.settings.cache.is_none();
        let reusing = (is_reusable && is_current()).then(|| evaluate(&self.settings, groups));
        reusing.filter(|_| is_current()).unwrap_or_else(|| self.evaluate())
    }
}

impl fmt::Debug for Project {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Project").field("manifest", &self.settings.manifest).finish_non_exhaustive()
    }
}

impl Evaluation {
    /// Makes `out_dir` hold the outputs, and removes those that are no longer generated. A group
    /// with an `out-dir` or a region of its own goes there. An edit by hand is kept as a copy.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, if a differing file that mist did not generate is in the way,
    /// or if writing fails. The folder is then as it was.
    pub fn write(&self, out_dir: &Path) -> Result<Report, Error> {
        output::update(self, Some(out_dir), Mode::Careful)
    }

    /// Like [`write`](Self::write), but overwrites files that mist did not generate.
    ///
    /// # Errors
    ///
    /// If the evaluation or writing fails.
    pub fn overwrite(&self, out_dir: &Path) -> Result<Report, Error> {
        output::update(self, Some(out_dir), Mode::Force)
    }

    /// Reports what writing would do. A difference only between LF and CRLF does not count.
    ///
    /// # Errors
    ///
    /// If the evaluation failed, or an output could not be written there.
    pub fn compare(&self, out_dir: &Path) -> Result<Report, Error> {
        output::update(self, Some(out_dir), Mode::Check)
    }
}
