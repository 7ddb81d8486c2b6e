//! Finds the manifests that a command applies to.

use crate::failure::{CommandResult, Failure};
use crate::terminal::style::colorize;
use cargo_metadata::{Metadata, MetadataCommand, Package};
use clap::Args;
use mist_base::input::{is_same_file, real_path};
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) const MANIFEST: &str = "mist.toml";
pub(crate) const CARGO_MANIFEST: &str = "Cargo.toml";

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Package selection")]
pub(crate) struct PackageSelection {
    /// Path to a Cargo.toml or a mist.toml
    #[arg(long, value_name = "PATH")]
    pub manifest_path: Option<PathBuf>,
    /// Only this package, or those that match a glob; may be repeated
    #[arg(short, long, value_name = "NAME", conflicts_with = "workspace")]
    pub package: Vec<String>,
    /// Every package of the workspace that has a mist.toml
    #[arg(long)]
    pub workspace: bool,
}

/// A `mist.toml` that the command line selects.
pub(crate) struct SelectedManifest {
    pub path: PathBuf,
    /// The manifest's package. It is `None` until `cargo metadata` has been run, and outside a
    /// package.
    pub package: Option<WorkspaceMember>,
}

/// A package of the Cargo workspace.
pub(crate) struct WorkspaceMember {
    pub name: String,
    pub target_dir: PathBuf,
}

impl SelectedManifest {
    fn for_package(package: &Package, metadata: &Metadata) -> SelectedManifest {
        let path = package.manifest_path.with_file_name(MANIFEST).into();
        let target_dir = metadata.target_directory.clone().into();
        SelectedManifest {
            path,
            package: Some(WorkspaceMember { name: package.name.to_string(), target_dir }),
        }
    }

    /// Returns the output directory to use if neither the command line nor the manifest names one.
    /// `package_root` is the directory of the manifest's package, if it has one.
    pub(crate) fn default_out_dir(
        &mut self,
        package_root: Option<&Path>,
    ) -> CommandResult<PathBuf> {
        if let (None, Some(root)) = (&self.package, package_root) {
            let cargo_manifest = root.join(CARGO_MANIFEST);
            let metadata = metadata(&cargo_manifest)?;
            self.package = package_at(&metadata, &cargo_manifest)
                .and_then(|package| SelectedManifest::for_package(package, &metadata).package);
        }
        Ok(match &self.package {
            Some(member) => member.target_dir.join("mist").join(&member.name),
            None => self.path.with_file_name("generated"),
        })
    }
}

impl PackageSelection {
    /// Returns `--manifest-path`, or else the nearest file with one of `names` in or above the
    /// current directory.
    pub(crate) fn nearest_manifest(&self, names: &[&str]) -> CommandResult<PathBuf> {
        let cwd =
            std::env::current_dir().map_err(|error| Failure::io("find", Path::new("."), error))?;
        if let Some(path) = &self.manifest_path {
            let path: PathBuf = cwd.join(path).components().collect();
            return match path.metadata() {
                Ok(found) if found.is_dir() => {
                    Err(Failure::io("read", &path, "it is a directory, not a manifest"))
                }
                Ok(_) => Ok(path),
                Err(error) => Err(Failure::io("read", &path, error)),
            };
        }
        let mut candidates =
            cwd.ancestors().flat_map(|dir| names.iter().map(|name| dir.join(name)));
        candidates.find(|path| path.is_file()).ok_or_else(|| {
            let message =
                format!("there is no {} in `{}` or above it", names.join(" or "), cwd.display());
            Failure::with_help(message, "run this inside a package, or give --manifest-path")
        })
    }

    /// Returns the selected `mist.toml` files. It is an error if there is none, or if a package
    /// that `--package` names has none.
    pub(crate) fn manifests(&self) -> CommandResult<Vec<SelectedManifest>> {
        let has_package_flag = !self.package.is_empty();
        let needs_cargo = self.workspace || has_package_flag;
        let mut start = self.nearest_manifest(&[CARGO_MANIFEST, MANIFEST])?;
        if !start.ends_with(CARGO_MANIFEST) {
            match enclosing_cargo_manifest(&start).filter(|_| needs_cargo) {
                Some(cargo_manifest) => start = cargo_manifest,
                None if has_package_flag => {
                    return Err(Failure::new("--package needs a Cargo workspace"));
                }
                None => return Ok(vec![SelectedManifest { path: start, package: None }]),
            }
        }
        let metadata = metadata(&start)?;
        let mut manifests: Vec<SelectedManifest> = self
            .packages(&metadata)?
            .iter()
            .map(|package| SelectedManifest::for_package(package, &metadata))
            .collect();
        // The root of a virtual workspace is no package, but may have a `mist.toml` of its own.
        let root = metadata.workspace_root.join(CARGO_MANIFEST).into_std_path_buf();
        let is_at_root = self.workspace || !has_package_flag && is_same_file(&root, &start);
        if is_at_root && package_at(&metadata, &root).is_none() {
            manifests
                .insert(0, SelectedManifest { path: root.with_file_name(MANIFEST), package: None });
        }
        let (found, missing): (Vec<_>, Vec<_>) =
            manifests.into_iter().partition(|selected| selected.path.is_file());
        let message = match missing.as_slice() {
            _ if !found.is_empty() && (!has_package_flag || missing.is_empty()) => {
                return Ok(found);
            }
            [first, rest @ ..] if rest.is_empty() || has_package_flag => {
                format!("there is no `{}`", first.path.display())
            }
            _ => format!("none of the selected packages has a {MANIFEST}"),
        };
        Err(Failure::with_help(message, "`cargo mist init` adds one to a package"))
    }

    /// Returns the workspace members that `--package` or `--workspace` selects, or else Cargo's
    /// default members.
    pub(crate) fn packages<'m>(&self, metadata: &'m Metadata) -> CommandResult<Vec<&'m Package>> {
        let members = metadata.workspace_packages();
        if self.package.is_empty() {
            return Ok(if self.workspace {
                members
            } else {
                metadata.workspace_default_packages()
            });
        }
        let matches_spec = |package: &Package, spec: &str| {
            spec == format!("{}@{}", package.name, package.version)
                || spec == package.id.repr
                || glob::Pattern::new(spec).is_ok_and(|pattern| pattern.matches(&package.name))
        };
        if let Some(unknown) = self
            .package
            .iter()
            .find(|spec| !members.iter().any(|member| matches_spec(member, spec)))
        {
            let names: Vec<&str> = members.iter().map(|member| member.name.as_str()).collect();
            let message = format!("the workspace has no package `{unknown}`");
            return Err(Failure::with_help(
                message,
                format!("its packages are {}", names.join(", ")),
            ));
        }
        Ok(members
            .into_iter()
            .filter(|member| self.package.iter().any(|spec| matches_spec(member, spec)))
            .collect())
    }
}

/// Returns the nearest `Cargo.toml` in or above the directory of `manifest`.
pub(crate) fn enclosing_cargo_manifest(manifest: &Path) -> Option<PathBuf> {
    let manifest = std::path::absolute(manifest).ok()?;
    manifest.ancestors().skip(1).map(|dir| dir.join(CARGO_MANIFEST)).find(|path| path.is_file())
}

/// Returns the package whose `Cargo.toml` is `cargo_manifest`.
pub(crate) fn package_at<'m>(metadata: &'m Metadata, cargo_manifest: &Path) -> Option<&'m Package> {
    let is_at_path =
        |package: &&Package| is_same_file(package.manifest_path.as_std_path(), cargo_manifest);
    metadata.packages.iter().find(is_at_path)
}

/// Runs `cargo metadata` for the workspace alone, so that no dependency is resolved and no lock
/// file is written.
pub(crate) fn metadata(cargo_manifest: &Path) -> CommandResult<Metadata> {
    let mut command = MetadataCommand::new();
    command.manifest_path(cargo_manifest).no_deps().other_options(["--offline".to_owned()]);
    let mut result = command.exec();
    while let Some(warning) = result.as_ref().err().and_then(move_legacy_history) {
        let _ = writeln!(anstream::stderr(), "{}\n", colorize(&warning.to_string()));
        result = command.exec();
    }
    result.map_err(|error| match error {
        cargo_metadata::Error::CargoMetadata { stderr } => {
            Failure::new(format_args!("Cargo cannot read the workspace\n{}", stderr.trim_end()))
        }
        other => Failure::new(format_args!("cannot run `cargo metadata`: {other}")),
    })
}

/// Earlier releases kept their history in `.mist-local`, which Cargo can take for a broken
/// workspace member. If `error` names such a directory, this moves it away and returns a warning.
fn move_legacy_history(error: &cargo_metadata::Error) -> Option<mist_build::Diagnostic> {
    let cargo_metadata::Error::CargoMetadata { stderr } = error else { return None };
    let mut mentioned_paths = stderr
        .lines()
        .flat_map(|line| line.trim().split('`'))
        .flat_map(|word| Path::new(word).ancestors());
    let legacy_dir = mentioned_paths
        .find(|path| path.is_absolute() && path.ends_with(".mist-local") && path.is_dir())?;
    mist_core::write::move_legacy_history(&real_path(legacy_dir.parent()?)).ok()
}
