//! [`Builder`], which generates from a build script with values and filters from Rust.

use crate::build_script::CargoBuild;
use crate::freshness;
use crate::serialize::SuppliedValues;
use mist_base::build_script::print_diagnostic;
use mist_base::diagnostic::{Error, Problem};
use mist_base::input::{absolute, normalise_lexically};
use mist_base::span::Span;
use mist_core::cargo::FeatureChoice;
use mist_core::project::{Caller, DestinationFilter, LoadOptions, Project, write_outputs};
use mist_core::record::RecordMode;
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
    values: SuppliedValues,
    filters: mist_base::filter::FilterRegistry,
}

impl Builder {
    /// Creates a builder for the package's `mist.toml` and Cargo's `OUT_DIR`.
    pub fn new() -> Builder {
        Builder::default()
    }

    /// Uses another manifest. A relative path starts at the package's root directory.
    pub fn manifest(mut self, path: impl AsRef<Path>) -> Builder {
        self.manifest = Some(path.as_ref().to_owned());
        self
    }

    /// Writes to another directory. A relative path starts at the package's root directory. Outside
    /// `OUT_DIR`, a file that mist did not generate is never overwritten.
    pub fn out_dir(mut self, path: impl AsRef<Path>) -> Builder {
        self.out_dir = Some(path.as_ref().to_owned());
        self
    }

    /// Gives every group a value under `name`. It is merged last, so it overrides the manifest's
    /// data.
    pub fn value<T: Serialize + ?Sized>(mut self, name: &str, value: &T) -> Builder {
        self.values.add(Some(name), value);
        self
    }

    /// Gives every group the fields of a struct or the entries of a map, each as a value.
    pub fn values<T: Serialize + ?Sized>(mut self, values: &T) -> Builder {
        self.values.add(None, values);
        self
    }

    /// Adds a filter, or replaces the built-in filter of that name.
    pub fn filter(
        mut self,
        name: &str,
        filter: impl Fn(&str) -> String + Send + Sync + 'static,
    ) -> Builder {
        self.filters.add(name, Arc::new(filter));
        self
    }

    /// Adds a function that Jinja and `let` can call, or use as a filter or a test. The function
    /// gets its arguments as a tuple, and a call may leave out trailing `Option`s. An error that it
    /// returns is reported at the call and at the data.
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
        self.filters.add_function(name, crate::function::wrap_closure(function));
        self
    }

    /// Evaluates every group and writes the outputs. In a build script, it also tells Cargo which
    /// inputs to watch, shows the warnings on success, and skips the groups that have their own
    /// `out-dir` or region. What the `build-only` groups get from this builder is recorded in a
    /// hidden file in `OUT_DIR`, so that `cargo mist` can trace them.
    ///
    /// # Environment
    ///
    /// It reads these variables, which Cargo sets for a build script:
    ///
    /// | Variable | Use |
    /// |---|---|
    /// | `OUT_DIR` | The output directory, unless [`out_dir`](Self::out_dir) names another |
    /// | `CARGO_MANIFEST_DIR` | Where relative paths start. Without `OUT_DIR`, they start at the current directory. |
    /// | `HOST`, `NUM_JOBS` | With the two above, they show that this is a build script. Only then are Cargo's directives printed. |
    /// | `NUM_JOBS` | The most threads to use |
    /// | `CARGO_CFG_FEATURE` | The package's enabled features, for `cargo_features` and `required-features` |
    /// | `CARGO_PKG_RUST_VERSION` | Whether Cargo accepts directives that start with `cargo::` |
    ///
    /// A group also reads the variables that its `env` key lists. `RUSTFMT` names rustfmt,
    /// `MIST_PYTHON` names VeerTL's Python, and `SOURCE_DATE_EPOCH` gives C++2Any its date. Outside
    /// `OUT_DIR`, and outside a git checkout, `XDG_STATE_HOME` or the user's home directory says
    /// where a file that was edited by hand is kept.
    ///
    /// # Errors
    ///
    /// Returns the errors of all groups, and leaves the output directory unchanged. [`Error::exit`]
    /// shows them through Cargo.
    pub fn generate(self) -> Result<Report, Error> {
        let build = CargoBuild::from_environment();
        let cargo_out_dir = std::env::var_os("OUT_DIR").map(PathBuf::from);
        let out_dir = self.out_dir.as_ref().map(|path| Builder::base_dir().join(path));
        let writes_committed_code = build.is_none() && out_dir.is_some();
        let out_dir = out_dir.or(cargo_out_dir.clone()).ok_or_else(|| {
            let message = "OUT_DIR is not set, so this is not a build script";
            Problem::new(message, Span::NONE)
                .help("call this from build.rs, or name a directory with `Builder::out_dir`")
                .without_location()
        })?;
        let destinations = if writes_committed_code {
            DestinationFilter::All
        } else {
            DestinationFilter::OutputDirectory
        };
        let features =
            build.as_ref().map(|_| FeatureChoice::from_build_script_env()).unwrap_or_default();
        let mut project = self.load(Builder::base_dir())?;
        let selection = &mut project.options.selection;
        selection.destinations = destinations;
        selection.features = features;
        selection.out_dir = Some(out_dir.clone());
        project.options.programs.allow_missing_rustfmt = true;
        if build.is_some() {
            project.options.record = RecordMode::Record(Arc::default());
        }
        let evaluation = project.evaluate();
        let is_cargo_out_dir = !writes_committed_code
            && cargo_out_dir.is_some_and(|cargo_out_dir| {
                normalise_lexically(&out_dir).starts_with(cargo_out_dir)
            });
        let mode = match build {
            _ if is_cargo_out_dir => WriteMode::CargoOutDir,
            Some(_) => WriteMode::BuildScript,
            None => WriteMode::Normal,
        };
        let Some(build) = build else {
            return write_outputs(&evaluation, Some(&out_dir), mode);
        };
        let inputs = evaluation.inputs();
        build.announce_inputs(&inputs);
        // A failed build is recorded too, so that an editor can show the same error.
        build.write_record(&project, &inputs);
        let report = write_outputs(&evaluation, Some(&out_dir), mode)?;
        build.announce_outputs(&report, &inputs, mode);
        for warning in report.warnings() {
            print_diagnostic(warning);
        }
        Ok(report)
    }

    /// Like [`assert_fresh`](crate::assert_fresh()), but also checks the `build-only` groups.
    ///
    /// # Panics
    ///
    /// If a committed file differs from what the inputs generate, or on any error.
    #[track_caller]
    pub fn assert_fresh(self) {
        self.assert_fresh_as(Caller::Builder);
    }

    /// Checks the committed code. `caller` decides whether the `build-only` groups are included.
    #[track_caller]
    pub(crate) fn assert_fresh_as(self, caller: Caller) {
        let package = package_root().unwrap_or_else(|| absolute(Path::new("")));
        let out_dir = self.out_dir.as_ref().map(|path| package.join(path));
        let destinations =
            if out_dir.is_some() { DestinationFilter::All } else { DestinationFilter::Named };
        let result =
            self.load(package).map_err(|error| error.to_string()).and_then(|mut project| {
                let selection = &mut project.options.selection;
                selection.caller = caller;
                selection.destinations = destinations;
                selection.out_dir = out_dir;
                freshness::check(project)
            });
        if let Err(message) = result {
            panic!("\n{message}\n");
        }
    }

    /// Returns the directory that relative paths start at in [`generate`](Self::generate): the
    /// package's root if `OUT_DIR` is set, and otherwise the current directory.
    fn base_dir() -> PathBuf {
        let package = std::env::var_os("OUT_DIR").and_then(|_| package_root());
        package.unwrap_or_else(|| absolute(Path::new("")))
    }

    /// Loads the manifest, whose path is relative to `base_dir`, with this builder's values and
    /// filters.
    fn load(self, base_dir: PathBuf) -> Result<Project, Error> {
        let values = CallerValues::new(self.values.finish()?);
        let manifest = base_dir.join(self.manifest.unwrap_or("mist.toml".into()));
        let building_package = CargoBuild::from_environment().map(|build| build.package_root);
        let mut project =
            Project::load(&manifest, LoadOptions { building_package, ..LoadOptions::default() });
        project.options.selection.caller = Caller::Builder;
        project.options.values = values;
        project.options.filters = self.filters;
        Ok(project)
    }
}

fn package_root() -> Option<PathBuf> {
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
