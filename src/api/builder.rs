//! Generating from a build script, with control.

use crate::api::build_script::{Build, announce};
use crate::diagnostic::{Diagnostic, DiagnosticKind, Error};
use crate::evaluate::{Settings, evaluate};
use crate::output::{self, Mode, Report};
use crate::value::Supplied;
use serde_core::Serialize;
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
    filters: crate::language::filter::Filters,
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

    /// Evaluates every group and writes the outputs. Under Cargo it also announces the inputs,
    /// and on success the warnings.
    ///
    /// # Errors
    ///
    /// Every error of every group; the output folder is then as it was. [`Error::exit`] shows
    /// them through Cargo.
    pub fn generate(self) -> Result<Report, Error> {
        let build = Build::from_environment();
        let package = build
            .as_ref()
            .map_or_else(|| crate::source::absolute(Path::new("")), |b| b.package.clone());
        let out_dir = self.out_dir.map(|path| package.join(path));
        let out_dir =
            out_dir.or(build.as_ref().map(|build| build.out_dir.clone())).ok_or_else(|| {
                Diagnostic::error(
                    DiagnosticKind::Other,
                    "OUT_DIR is not set, so this is no build script".to_owned(),
                    None,
                )
                .with_help("call this from build.rs, or name a folder with `Builder::out_dir`")
            })?;
        let settings = Settings {
            manifest: package.join(self.manifest.unwrap_or("mist.toml".into())),
            package: build.as_ref().map(|build| build.package.clone()),
            is_build: true,
            values: self.values.finish()?,
            filters: self.filters,
            ..Settings::default()
        };
        let evaluation = evaluate(&settings, Vec::new());
        let Some(build) = build else {
            return output::update(&evaluation, &out_dir, Mode::Careful);
        };
        build.announce_inputs(&evaluation.inputs());
        let is_scratch = crate::source::simplify(&out_dir).starts_with(&build.out_dir);
        let report = output::update(
            &evaluation,
            &out_dir,
            if is_scratch { Mode::Force } else { Mode::Careful },
        )?;
        for warning in report.warnings() {
            announce(warning);
        }
        Ok(report)
    }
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
