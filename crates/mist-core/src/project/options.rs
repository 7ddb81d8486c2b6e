//! The options of a [`Project`](super::Project), as one small type for each concern.

use crate::cargo::{FeatureChoice, Features};
use crate::data::{CommandCache, DataCaches, ParseCache, has_command};
use crate::manifest::{GroupSettings, Manifest};
use crate::record::{RecordError, RecordMode};
use crate::render::CallerValues;
use mist_base::filter::FilterRegistry;
use mist_base::input::{Overlay, absolute, real_path};
use mist_base::language::Tracing;
use mist_base::limits::{Cancel, default_thread_count};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How a project's files are read. These options are fixed once the project is loaded.
#[derive(Clone, Default)]
pub struct LoadOptions {
    /// The root of the package whose build script is running, if this process is one. Cargo has
    /// then set its variables already, and the package need not be the one that contains the
    /// manifest.
    pub building_package: Option<PathBuf>,
    /// Apply the `[env]` of Cargo's configuration to the programs that mist runs. This is needed
    /// when Cargo has not started this process.
    pub apply_cargo_config: bool,
    /// Hash each input, so that a later run can tell whether it has changed.
    pub fingerprints: bool,
    /// Texts to read in place of files, such as an editor's unsaved buffers. The first overlay for
    /// a file wins.
    pub overlays: Vec<Overlay>,
}

impl LoadOptions {
    /// The options of a program that runs outside a build, as the subcommand does.
    pub fn for_tool() -> LoadOptions {
        LoadOptions { apply_cargo_config: true, fingerprints: true, ..LoadOptions::default() }
    }

    /// Reads `text` in place of the file at `path`.
    pub fn add_overlay(&mut self, path: &Path, text: Arc<str>) {
        self.overlays.insert(0, Overlay { file: real_path(&absolute(path)), text });
    }
}

/// How a loaded project is evaluated. These options can change from one evaluation to the next.
#[derive(Clone, Default)]
pub struct Options {
    pub selection: GroupSelection,
    pub programs: ProgramPolicy,
    pub execution: ExecutionOptions,
    pub caches: Caches,
    pub values: CallerValues,
    /// The filters and functions from `build.rs`.
    pub filters: FilterRegistry,
    /// Whether the `build-only` groups make the record of a build, or are evaluated from one.
    pub record: RecordMode,
    pub tracing: Tracing,
}

/// Which groups are evaluated, and for which destination.
#[derive(Clone, Default)]
pub struct GroupSelection {
    /// The names of the groups to evaluate. An empty list selects all.
    pub groups: Vec<String>,
    /// The Cargo features to enable, which `required-features` is checked against.
    pub features: FeatureChoice,
    pub caller: Caller,
    pub destinations: DestinationFilter,
    /// The directory that the caller will write to in place of the manifest's `out-dir`.
    pub out_dir: Option<PathBuf>,
    /// Skip, with a warning, the groups that read a download which has not been fetched.
    pub skip_unfetched: bool,
}

impl GroupSelection {
    pub fn is_partial(&self) -> bool {
        !self.groups.is_empty()
    }

    pub(crate) fn includes(&self, group: &str) -> bool {
        self.groups.is_empty() || self.groups.iter().any(|name| name == group)
    }
}

/// Who evaluates the manifest, which decides whether `build-only` groups are skipped.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Caller {
    /// A `Builder`, which has the values and filters that `build-only` groups need.
    Builder,
    /// The subcommand, or `assert_fresh` without a builder.
    #[default]
    Tool,
}

/// Selects groups by where their outputs go.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum DestinationFilter {
    #[default]
    All,
    /// Only the groups without an `out-dir` or a region of their own.
    OutputDirectory,
    /// Only the groups whose destination the manifest names.
    Named,
}

/// Which of the programs that a project names may run. Skip them all for an untrusted project: even
/// rustfmt is unsafe there, as Cargo's configuration can point `RUSTFMT` at any program.
#[derive(Clone, Copy, Default)]
pub struct ProgramPolicy {
    /// Run neither rustfmt nor a group's `formatter`.
    pub skip_formatting: bool,
    /// Skip the groups that rustfmt or a `formatter` would format, for a caller that needs their
    /// exact outputs.
    pub skip_formatted_groups: bool,
    /// Skip the groups whose templates are programs, as VeerTL's are.
    pub skip_code_templates: bool,
    /// Skip the groups whose data comes from a `command`, and write without asking git whether a
    /// file was edited by hand, since a repository can make git run any program.
    pub skip_commands: bool,
    /// If rustfmt is not installed, leave the outputs unformatted and warn.
    pub allow_missing_rustfmt: bool,
}

/// Called before each group is evaluated, with its name, its index and the number of groups.
pub(crate) type ProgressCallback = Arc<dyn Fn(&str, usize, usize) + Send + Sync>;

/// The threads, cancellation and progress reports of an evaluation. They never change an output.
#[derive(Clone, Default)]
pub struct ExecutionOptions {
    /// The maximum number of threads. The default is `NUM_JOBS`, or else the number of cores.
    pub threads: Option<usize>,
    pub cancel: Cancel,
    pub progress: Option<ProgressCallback>,
}

impl ExecutionOptions {
    pub(crate) fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(default_thread_count)
    }
}

/// The caches that are kept from one evaluation to the next. Clones share their contents.
#[derive(Clone, Default)]
pub struct Caches {
    /// The parsed data files. Without this cache, each evaluation has one of its own.
    pub parsed: Option<Arc<ParseCache>>,
    /// The outputs of commands, so that tracing a group does not run its programs again.
    pub commands: Arc<CommandCache>,
}

/// Why a group was not evaluated. The files that it wrote earlier stay.
#[derive(Debug, PartialEq)]
pub enum SkipReason {
    /// The group is `build-only`, and the caller is not a `Builder` and replays no build for it.
    BuildOnly,
    /// The group is `build-only`, and there is no record of a build to replay.
    NoRecord(RecordError),
    /// The group's outputs go to a destination that this caller does not write to.
    Destination,
    /// The group would run a program that the [`ProgramPolicy`] forbids.
    Code,
    /// These `required-features` of the group are not enabled.
    Features(Vec<String>),
    /// The group reads a download that has not been fetched.
    Unfetched,
}

impl Options {
    pub(crate) fn data_caches(&self) -> DataCaches {
        DataCaches {
            parsed: self.caches.parsed.clone().unwrap_or_default(),
            commands: (!self.programs.skip_commands).then(|| self.caches.commands.clone()),
        }
    }

    /// Returns why `group` is skipped, as far as that is known without reading its templates.
    pub(crate) fn skip_reason(
        &self,
        group: &GroupSettings,
        manifest: &Manifest,
        features: &Features,
    ) -> Option<SkipReason> {
        let has_own_destination = group.out_dir.is_some() || group.into.is_some();
        let is_unwanted = match self.selection.destinations {
            DestinationFilter::All => false,
            DestinationFilter::OutputDirectory => has_own_destination,
            DestinationFilter::Named => !has_own_destination && manifest.out_dir.is_none(),
        };
        // A build script skips a group with a destination of its own, and so never records it.
        let is_replayed = matches!(self.record, RecordMode::Replay(_)) && !has_own_destination;
        let missing = features.missing(&group.required_features);
        if !missing.is_empty() {
            Some(SkipReason::Features(missing))
        } else if is_unwanted {
            Some(SkipReason::Destination)
        } else if group.build_only && self.selection.caller == Caller::Tool && !is_replayed {
            Some(SkipReason::BuildOnly)
        } else {
            let runs_command = has_command(&manifest.data) || has_command(&group.data);
            let is_formatted = group.rustfmt.is_some() || group.formatter.is_some();
            let is_forbidden = (self.programs.skip_commands && runs_command)
                || (self.programs.skip_formatted_groups && is_formatted);
            is_forbidden.then_some(SkipReason::Code)
        }
    }
}
