//! Who evaluates a manifest, and how.

use super::Given;
use crate::data::Cache;
use crate::diagnostic::Cancel;
use crate::language::Tracing;
use crate::language::filter::Filters;
use crate::manifest::{GroupSettings, Manifest};
use crate::source::StandIn;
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

#[derive(Clone, Default)]
pub struct Settings {
    pub manifest: PathBuf,
    /// The package's folder, where it need not be the one around the manifest.
    pub package: Option<PathBuf>,
    pub caller: Caller,
    pub destinations: Destinations,
    /// Without rustfmt, an output stays unformatted, with a warning.
    pub may_lack_rustfmt: bool,
    /// Cargo has not started this process, and so has not applied its `[env]`.
    pub reads_cargo_config: bool,
    pub skips_rustfmt: bool,
    /// The groups whose templates are programs are skipped.
    pub skips_code: bool,
    pub stand_ins: Vec<StandIn>,
    /// One that outlasts the run.
    pub cache: Option<Arc<Cache>>,
    pub given: Given,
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
    pub(crate) fn skips(&self, group: &GroupSettings, manifest: &Manifest) -> bool {
        let has_own_place = group.out_dir.is_some() || group.into.is_some();
        let is_unwanted = match self.destinations {
            Destinations::All => false,
            Destinations::OutputFolder => has_own_place,
            Destinations::Named => !has_own_place && manifest.out_dir.is_none(),
        };
        is_unwanted || (group.build_only && self.caller == Caller::Tool)
    }
}

impl std::fmt::Debug for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Settings").field("manifest", &self.manifest).finish_non_exhaustive()
    }
}
