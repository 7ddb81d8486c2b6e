//! Who evaluates a manifest, and how.

use crate::cargo::{FeatureChoice, Features};
use crate::data::{CommandCache, ParseCache, has_command};
use crate::manifest::{GroupSettings, Manifest};
use crate::render::CallerValues;
use mist_base::filter::Filters;
use mist_base::input::Overlay;
use mist_base::language::Tracing;
use mist_base::limits::Cancel;
use std::path::PathBuf;
use std::sync::Arc;

/// Told of each group before it is evaluated: its name, its position and the number of groups.
pub(crate) type Progress = Arc<dyn Fn(&str, usize, usize) + Send + Sync>;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Caller {
    /// A builder, which has the values and filters that `build-only` groups need.
    Builder,
    /// The subcommand, or `assert_fresh` without a builder.
    #[default]
    Tool,
}

/// Which groups are wanted, by where their text goes.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Destinations {
    #[default]
    All,
    /// Not those with a folder or a region of their own.
    OutputFolder,
    /// Only those whose place the manifest names.
    Named,
}

/// Why a group was not evaluated. What it wrote before stays.
#[derive(Debug, PartialEq)]
pub enum Skip {
    BuildOnly,
    /// Its text goes to a place that this caller does not write to.
    Place,
    Code,
    /// Those of its `required-features` that are off.
    Features(Vec<String>),
    Unfetched,
}

#[derive(Clone, Default)]
pub struct Settings {
    pub manifest: PathBuf,
    /// The package's folder, where it need not be the one around the manifest.
    pub package: Option<PathBuf>,
    /// The folder that the caller will write to in place of the manifest's `out-dir`.
    pub out_dir: Option<PathBuf>,
    pub caller: Caller,
    pub destinations: Destinations,
    /// Without rustfmt, an output stays unformatted, with a warning.
    pub may_lack_rustfmt: bool,
    /// Cargo has not started this process, and so has not applied its `[env]`.
    pub reads_cargo_config: bool,
    pub features: FeatureChoice,
    /// The groups that read a folder which has not been fetched are skipped, with a warning.
    pub may_lack_downloads: bool,
    /// And any `formatter`.
    pub skips_rustfmt: bool,
    /// The groups whose templates are programs are skipped.
    pub skips_code: bool,
    /// And those whose data comes from one.
    pub skips_commands: bool,
    pub stand_ins: Vec<Overlay>,
    /// One that outlasts the run.
    pub cache: Option<Arc<ParseCache>>,
    /// Clones share them, so that tracing a group does not run its programs again.
    pub printouts: Arc<CommandCache>,
    pub given: CallerValues,
    pub filters: Filters,
    /// When not empty, only these groups.
    pub groups: Vec<String>,
    /// By default, as many as are allowed.
    pub threads: Option<usize>,
    pub tracing: Tracing,
    pub fingerprints: bool,
    pub cancel: Cancel,
    pub progress: Option<Progress>,
}

impl Settings {
    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(mist_base::limits::default_thread_count)
    }

    pub(crate) fn usable_printouts(&self) -> Option<Arc<CommandCache>> {
        (!self.skips_commands).then(|| self.printouts.clone())
    }

    pub(crate) fn selects(&self, group: &str) -> bool {
        self.groups.is_empty() || self.groups.iter().any(|name| name == group)
    }

    /// Why `group` is skipped, as far as the manifest tells.
    pub(crate) fn skips(
        &self,
        group: &GroupSettings,
        manifest: &Manifest,
        features: &Features,
    ) -> Option<Skip> {
        let has_own_place = group.out_dir.is_some() || group.into.is_some();
        let is_unwanted = match self.destinations {
            Destinations::All => false,
            Destinations::OutputFolder => has_own_place,
            Destinations::Named => !has_own_place && manifest.out_dir.is_none(),
        };
        let missing = features.missing(&group.required_features);
        if !missing.is_empty() {
            Some(Skip::Features(missing))
        } else if is_unwanted {
            Some(Skip::Place)
        } else if group.build_only && self.caller == Caller::Tool {
            Some(Skip::BuildOnly)
        } else {
            (self.skips_commands && (has_command(&manifest.data) || has_command(&group.data)))
                .then_some(Skip::Code)
        }
    }
}

impl std::fmt::Debug for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Settings").field("manifest", &self.manifest).finish_non_exhaustive()
    }
}
