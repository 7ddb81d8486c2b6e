//! Generating from a build script, with control.

use crate::build_script::Build;
use crate::freshness;
use crate::serialize::Supplied;
use mist_base::build_script::announce;
use mist_base::diagnostic::{Error, Problem};
use mist_base::input::{absolute, simplify};
use mist_base::span::Span;
use mist_core::cargo::FeatureChoice;
use mist_core::project::{Caller, Destinations, LoadOptions, Project, write_outputs};
use mist_core::render::CallerValues;
use mist_core::write::{Report, WriteMode};
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Like [`generate`](crate::generate()), with values and filters from Rust and a `Result`.
///
/// ```
/// # let package = tempfile::tempdir()?;
/// # let manifest = package.path().join("flags.toml");
/// # let out_dir = package.path().join("out");
/// # std::fs::write(&manifest, r#"
/// # [groups.flags]
/// # inline.flags = "<$bits : bit : join( | )$>"
/// # output = "flags.rs"
/// # build-only = true
/// # "#)?;
/// // The manifest's template is `<$bits : bit : join( | )$>`.
/// let report = mist_build::Builder::new()
///     .manifest(&manifest)
///     .out_dir(&out_dir)
///     .value("bits", &[0, 3])
///     .filter("bit", |position| format!("(1 << {position})"))
///     .generate()?;
///
/// let text = std::fs::read_to_string(report.files()[0].path())?;
/// assert_eq!(text, "(1 << 0) | (1 << 3)");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
#[must_use = "a builder does nothing until `generate` is called"]
pub struct Builder {
    manifest: Option<PathBuf>,
    out_dir: Option<PathBuf>,
    values: Supplied,
    filters: mist_base::filter::Filters,
}

impl Builder {
    /// Starts with the package's `mist.toml` and Cargo's `OUT_DIR`.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Uses another manifest. A relative path starts at the package's folder.
    pub fn manifest(mut self, path: impl AsRef<Path>) -> Builder {
        self.manifest = Some(path.as_ref().to_owned());
        self
    }

    /// Writes to another folder. A relative path starts at the package's folder. Outside
    /// `OUT_DIR`, a file that mist did not generate is never overwritten.
    pub fn out_dir(mut self, path: impl AsRef<Path>) -> Builder {
        self.out_dir = Some(path.as_ref().to_owned());
        self
    }

    /// Gives every group a value. It is merged last, so it wins over the manifest's data.
    pub fn value<T: Serialize + ?Sized>(mut self, name: &str, value: &T) -> Builder {
        self.values.add(Some(name), value);
        self
    }

    /// Gives every group the fields of a struct or the entries of a map, each as a value.
    pub fn values<T: Serialize + ?Sized>(mut self, values: &T) -> Builder {
        self.values.add(None, values);
        self
    }

    /// Adds a filter, or replaces the built-in one of that name.
    pub fn filter(
        mut self,
        name: &str,
        filter: impl Fn(&str) -> String + Send + Sync + 'static,
    ) -> Builder {
        self.filters.add(name, Arc::new(filter));
        self
    }

    /// Adds a function for Jinja and `let`, which can also use it as a filter or a test. It gets
    /// its arguments as a tuple, of which an `Option` at the end may be left out. An error is
    /// reported at the call and at the data.
    ///
    /// ```no_run
    /// let hex = |(text, width): (String, usize)| {
    ///     u64::from_str_radix(&text, 16).map(|number| format!("{number:0width$}"))
    /// };
    /// mist_build::Builder::new().function("from_hex", hex).generate()?;
    /// # Ok::<(), mist_build::Error>(())
    /// ```
    pub fn function<A: DeserializeOwned, T: Serialize, E: std::fmt::Display>(
        mut self,
        name: &str,
        function: impl Fn(A) -> Result<T, E> + Send + Sync + 'static,
    ) -> Builder {
        self.filters.add_function(name, crate::function::on_values(function));
        self
    }

    /// Evaluates every group and writes the outputs. Under Cargo it also announces the inputs,
    /// and on success the warnings. A build script skips the groups that have an `out-dir` or a
    /// region of their own.
    ///
    /// # Errors
    ///
    /// Every error of every group; the output folder is then as it was. [`Error::exit`] shows
    /// them through Cargo.
    pub fn generate(self) -> Result<Report, Error> {
        let build = Build::from_environment();
        let cargos = std::env::var_os("OUT_DIR").map(PathBuf::from);
        let out_dir = self.out_dir.as_ref().map(|path| Builder::start().join(path));
        let is_committing = build.is_none() && out_dir.is_some();
        let out_dir = out_dir.or(cargos.clone()).ok_or_else(|| {
            let message = "OUT_DIR is not set, so this is no build script";
            Problem::new(message, Span::NONE)
                .help("call this from build.rs, or name a folder with `Builder::out_dir`")
                .without_location()
        })?;
        let destinations =
            if is_committing { Destinations::All } else { Destinations::OutputDirectory };
        let features = build.as_ref().map(|_| FeatureChoice::of_this_build()).unwrap_or_default();
        let mut project = self.load(Builder::start())?;
        let selection = &mut project.options.selection;
        selection.destinations = destinations;
        selection.features = features;
        selection.out_dir = Some(out_dir.clone());
        project.options.programs.allow_missing_rustfmt = true;
        let evaluation = project.evaluate();
        let is_scratch =
            !is_committing && cargos.is_some_and(|cargos| simplify(&out_dir).starts_with(cargos));
        let mode = match build {
            _ if is_scratch => WriteMode::Scratch,
            Some(_) => WriteMode::Build,
            None => WriteMode::Careful,
        };
        let Some(build) = build else {
            return write_outputs(&evaluation, Some(&out_dir), mode);
        };
        let inputs = evaluation.inputs();
        build.announce_inputs(&inputs);
        let report = write_outputs(&evaluation, Some(&out_dir), mode)?;
        build.announce_outputs(&report, &inputs, mode);
        for warning in report.warnings() {
            announce(warning);
        }
        Ok(report)
    }

    /// As [`assert_fresh`](crate::assert_fresh()), with the `build-only` groups too.
    ///
    /// # Panics
    ///
    /// If a committed file is not what the inputs give, or on any error.
    #[track_caller]
    pub fn assert_fresh(self) {
        self.assert_fresh_as(Caller::Builder);
    }

    #[track_caller]
    pub(crate) fn assert_fresh_as(self, caller: Caller) {
        let package = package_folder().unwrap_or_else(|| absolute(Path::new("")));
        let out_dir = self.out_dir.as_ref().map(|path| package.join(path));
        let destinations = if out_dir.is_some() { Destinations::All } else { Destinations::Named };
        let outcome =
            self.load(package).map_err(|error| error.to_string()).and_then(|mut project| {
                let selection = &mut project.options.selection;
                selection.caller = caller;
                selection.destinations = destinations;
                selection.out_dir = out_dir;
                freshness::check(project)
            });
        if let Err(message) = outcome {
            panic!("\n{message}\n");
        }
    }

    /// Where the paths of [`generate`](Self::generate) start.
    fn start() -> PathBuf {
        let package = std::env::var_os("OUT_DIR").and_then(|_| package_folder());
        package.unwrap_or_else(|| absolute(Path::new("")))
    }

    /// Loads the manifest, whose path starts at `start`, with this builder's values and filters.
    fn load(self, start: PathBuf) -> Result<Project, Error> {
        let values = CallerValues::new(self.values.finish()?);
        let manifest = start.join(self.manifest.unwrap_or("mist.toml".into()));
        let building_package = Build::from_environment().map(|build| build.package);
        let mut project =
            Project::load(&manifest, LoadOptions { building_package, ..LoadOptions::default() });
        project.options.selection.caller = Caller::Builder;
        project.options.values = values;
        project.options.filters = self.filters;
        Ok(project)
    }
}

fn package_folder() -> Option<PathBuf> {
    std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from)
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Builder");
        fields
            .field("manifest", &self.manifest)
            .field("out_dir", &self.out_dir)
            .finish_non_exhaustive()
    }
}
