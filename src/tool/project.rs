//! The stable public wrapper around the internal `Project` of `mist-core`.

use mist_base::diagnostic::Error;
use mist_base::language::Tracing;
use mist_base::limits::Cancel;
use mist_core::data::ParseCache;
use mist_core::ide::Outline;
use mist_core::project::{self, Evaluation, LoadOptions, Options};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The path of a manifest, and the options to evaluate it with.
#[must_use = "a project does nothing until `evaluate` is called"]
pub struct Project {
    manifest: PathBuf,
    load_options: LoadOptions,
    options: Options,
}

impl Project {
    /// Creates a project for the `mist.toml` at the path `manifest`. Nothing is read yet.
    pub fn new(manifest: impl Into<PathBuf>) -> Project {
        let load_options = LoadOptions::for_tool();
        Project { manifest: manifest.into(), load_options, options: Options::default() }
    }

    /// Gives every group a string value: `key=value`, `table.key=value` or `list[0]=value`.
    ///
    /// # Errors
    ///
    /// If the definition has none of those forms.
    pub fn define(mut self, definition: &str) -> Result<Project, Error> {
        self.options.values.define(definition)?;
        Ok(self)
    }

    /// Selects the group `name`, and can be called again for more. Only the selected groups are
    /// then evaluated, and the outputs of the others are left alone.
    pub fn group(mut self, name: &str) -> Project {
        self.options.selection.groups.push(name.to_owned());
        self
    }

    /// Records the source of every byte, for [`Output::origins`](super::Output::origins).
    pub fn traced(mut self) -> Project {
        self.options.tracing = Tracing::On;
        self
    }

    /// Uses at most `count` threads. The default is `NUM_JOBS`, or else the number of cores.
    pub fn jobs(mut self, count: usize) -> Project {
        self.options.execution.threads = Some(count);
        self
    }

    /// Lets another thread stop an evaluation through `cancel`. The evaluation then fails.
    pub fn cancelled_by(mut self, cancel: &Cancel) -> Project {
        self.options.execution.cancel = cancel.clone();
        self
    }

    /// Calls `report` before each group with its name, its index and the number of groups.
    pub fn progress(
        mut self,
        report: impl Fn(&str, usize, usize) + Send + Sync + 'static,
    ) -> Project {
        self.options.execution.progress = Some(Arc::new(report));
        self
    }

    /// The names of all the manifest's groups, or `None` if it cannot be read.
    pub fn group_names(&self) -> Option<Vec<String>> {
        self.load().group_names()
    }

    /// Evaluates the groups in memory. The result holds any errors, and the inputs that were read.
    pub fn evaluate(&self) -> Evaluation {
        self.load().evaluate()
    }

    /// Evaluates only the groups that failed in `previous` or whose inputs have changed since.
    pub fn evaluate_again(&self, previous: Evaluation) -> Evaluation {
        self.load().evaluate_again(previous)
    }

    /// Reads `text` in place of the file at `path`. A [`DataCache`] recognises the text by its
    /// address, so pass the same `Arc` again for as long as the text is unchanged.
    pub fn with_text(mut self, path: &Path, text: Arc<str>) -> Project {
        self.load_options.add_overlay(path, text);
        self
    }

    /// Reuses the parsed data files in `cache`, and adds newly parsed ones to it.
    pub fn with_cache(mut self, cache: &DataCache) -> Project {
        self.options.caches.parsed = Some(cache.0.clone());
        self
    }

    /// Runs neither rustfmt nor a group's `formatter`. Use this for untrusted projects: their Cargo
    /// configuration can point `RUSTFMT` at any program.
    pub fn without_rustfmt(mut self) -> Project {
        self.options.programs.skip_formatting = true;
        self
    }

    /// Skips the groups whose templates are programs, as VeerTL's are, or whose data comes from a
    /// `command`.
    pub fn without_code(mut self) -> Project {
        self.options.programs.skip_code_templates = true;
        self.options.programs.skip_commands = true;
        self
    }

    /// Returns an outline of each group that `file` is a template of, or of every group if `file`
    /// is the manifest. No template is rendered, so an unfinished one does no harm.
    pub fn outlines(&self, file: &Path) -> Vec<Outline> {
        mist_core::ide::outlines(&self.load(), file)
    }

    /// Loads the manifest as it is now: each call of this API sees the latest files.
    fn load(&self) -> project::Project {
        let mut project = project::Project::load(&self.manifest, self.load_options.clone());
        project.options = self.options.clone();
        project
    }
}

impl fmt::Debug for Project {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Project").field("manifest", &self.manifest).finish_non_exhaustive()
    }
}

/// The parsed data files of one manifest, kept from one evaluation to the next for as long as
/// they are used and unchanged. Its clones are the same cache.
#[derive(Clone, Default)]
pub struct DataCache(Arc<ParseCache>);

impl fmt::Debug for DataCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DataCache").finish_non_exhaustive()
    }
}
