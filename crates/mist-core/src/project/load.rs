//! Loads a project: its `mist.toml`, and the Cargo package around it.

use super::options::{LoadOptions, Options};
use crate::cargo::{FeatureChoice, Features, Package};
use crate::data::formats::toml;
use crate::manifest::{GroupSettings, Manifest, check_version};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::input::{Session, SessionEffects, absolute, normalise_lexically};
use mist_base::language::Tracing;
use mist_base::limits::Limits;
use mist_base::span::Span;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A loaded manifest, and the options to evaluate it with. A clone is cheap, and shares the
/// manifest.
///
/// Loading never fails. Each evaluation reports the errors of loading together with the files that
/// were read, so that a watcher knows which files to watch.
#[derive(Clone, Default)]
pub struct Project {
    loaded: Arc<LoadedManifest>,
    pub options: Options,
}

/// The immutable result of loading a manifest and its package, which clones of a project share.
#[derive(Default)]
struct LoadedManifest {
    /// The manifest's absolute path.
    path: PathBuf,
    options: LoadOptions,
    /// The parsed manifest, or `None` if the file is missing, is not valid TOML, or needs a newer
    /// mist.
    manifest: Option<Manifest>,
    package: Option<Package>,
    /// Whether the package's Cargo.toml has an error, in which case no group can be evaluated.
    has_broken_package: bool,
    /// The files that loading has read, and the problems that it has found.
    read: SessionEffects,
}

impl Project {
    pub fn load(manifest: &Path, options: LoadOptions) -> Project {
        let mut loaded =
            LoadedManifest { path: absolute(manifest), options, ..LoadedManifest::default() };
        let mut session = loaded.empty_session();
        if let Err(problem) = Limits::default().with_large_stack(|| loaded.read_files(&mut session))
        {
            session.report(problem);
        }
        session.problems.set_default_kind(DiagnosticKind::Manifest);
        loaded.read = SessionEffects::from_session(session);
        Project { loaded: Arc::new(loaded), options: Options::default() }
    }

    /// Reads the manifest and the package again, and keeps the options.
    pub fn reload(&mut self) {
        self.loaded = Project::load(&self.loaded.path, self.loaded.options.clone()).loaded;
    }

    /// Selects only the group `name`.
    pub fn only_group(mut self, name: &str) -> Project {
        self.options.selection.groups = vec![name.to_owned()];
        self
    }

    /// Records the source of every byte of the outputs.
    pub fn traced(mut self) -> Project {
        self.options.tracing = Tracing::On;
        self
    }

    /// Runs neither rustfmt nor a group's `formatter`.
    pub fn unformatted(mut self) -> Project {
        self.options.programs.skip_formatting = true;
        self
    }

    /// The manifest's absolute path.
    pub fn manifest_path(&self) -> &Path {
        &self.loaded.path
    }

    /// The directory that the paths in the manifest are relative to.
    pub fn manifest_dir(&self) -> &Path {
        self.loaded.manifest_dir()
    }

    /// The names of all the manifest's groups, or `None` if it cannot be read.
    pub fn group_names(&self) -> Option<Vec<String>> {
        let groups = &self.loaded.manifest.as_ref()?.groups;
        Some(groups.iter().map(|group| group.name.clone()).collect())
    }

    /// Whether the manifest lies in a Cargo package.
    pub fn is_in_package(&self) -> bool {
        self.package().is_some()
    }

    /// Whether `--features` accepts `feature` for the manifest's package.
    pub fn has_feature(&self, feature: &str) -> bool {
        let choice = FeatureChoice { named: vec![feature.to_owned()], ..FeatureChoice::default() };
        Features::new(self.package(), &choice).is_ok()
    }

    /// The parsed manifest, or `None` if an error prevents all its groups from being evaluated.
    pub(crate) fn manifest(&self) -> Option<&Manifest> {
        self.loaded.manifest.as_ref().filter(|_| !self.loaded.has_broken_package)
    }

    pub(crate) fn package(&self) -> Option<&Package> {
        self.loaded.package.as_ref()
    }

    /// Whether `group` is selected and not skipped, as far as the manifest alone tells.
    pub(crate) fn will_evaluate(
        &self,
        group: &GroupSettings,
        manifest: &Manifest,
        features: &Features,
    ) -> bool {
        self.options.selection.includes(&group.name().value)
            && self.options.skip_reason(group, manifest, features).is_none()
    }

    pub(crate) fn load_options(&self) -> &LoadOptions {
        &self.loaded.options
    }

    /// Starts a session that already holds the files that loading read and the problems that it
    /// found.
    pub(crate) fn session(&self) -> Session {
        let mut session = self.loaded.empty_session();
        self.loaded.read.replay(&mut session, Span::NONE);
        session
    }
}

impl LoadedManifest {
    fn manifest_dir(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn empty_session(&self) -> Session {
        let mut session = Session::in_directory(self.manifest_dir());
        session.vfs.takes_fingerprints = self.options.fingerprints;
        session.vfs.overlays = Arc::new(self.options.overlays.clone());
        session
    }

    fn read_files(&mut self, session: &mut Session) -> Result<()> {
        if session.vfs.file_type(&self.path).is_none() {
            let message = format!("there is no manifest `{}`", self.path.display());
            return Err(
                Problem::new(message, Span::NONE).help("`cargo mist init` adds one to a package")
            );
        }
        let building = self.options.building_package.clone();
        match Package::find_enclosing(
            &building.unwrap_or_else(|| normalise_lexically(self.manifest_dir())),
            session,
        ) {
            Ok(package) => self.package = package,
            Err(problem) => {
                self.has_broken_package = true;
                session.report(problem);
            }
        }
        let mut table = toml::read_config(&self.path, session)?;
        check_version(table.make_table())?;
        let source_map = &mut session.vfs.source_map;
        self.manifest = Some(Manifest::read(table.make_table(), source_map, &mut session.problems));
        Ok(())
    }
}

impl fmt::Debug for Project {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Project").field("manifest", &self.loaded.path).finish_non_exhaustive()
    }
}
