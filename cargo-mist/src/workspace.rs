//! Finding the manifests that a command is about.

use crate::failure::{Failure, Outcome};
use crate::terminal::style::paint;
use cargo_metadata::{Metadata, MetadataCommand, Package};
use clap::Args;
use mist_base::input::is_same_file;
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) const MANIFEST: &str = "mist.toml";
pub(crate) const CARGO_MANIFEST: &str = "Cargo.toml";

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Package selection")]
pub(crate) struct Selection {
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

pub(crate) struct Target {
    pub manifest: PathBuf,
    /// Known once Cargo has been asked.
    pub package: Option<Member>,
}

/// A package of the workspace.
pub(crate) struct Member {
    pub name: String,
    pub target_folder: PathBuf,
}

impl Target {
    fn of(package: &Package, metadata: &Metadata) -> Target {
        let manifest = package.manifest_path.with_file_name(MANIFEST).into();
        let target_folder = metadata.target_directory.clone().into();
        Target { manifest, package: Some(Member { name: package.name.to_string(), target_folder }) }
    }

    /// Where outputs go when nothing else is said. `package_root` is the manifest's package.
    pub(crate) fn default_out_dir(&mut self, package_root: Option<&Path>) -> Outcome<PathBuf> {
        if let (None, Some(root)) = (&self.package, package_root) {
            let cargo_manifest = root.join(CARGO_MANIFEST);
            let metadata = metadata(&cargo_manifest)?;
            self.package = package_at(&metadata, &cargo_manifest)
                .and_then(|p| Target::of(p, &metadata).package);
        }
        Ok(match &self.package {
            Some(member) => member.target_folder.join("mist").join(&member.name),
            None => self.manifest.with_file_name("generated"),
        })
    }
}

impl Selection {
    /// The given manifest, or the nearest mist.toml or Cargo.toml at or above the current folder.
    pub(crate) fn start(&self, names: &[&str]) -> Outcome<PathBuf> {
        let here =
            std::env::current_dir().map_err(|error| Failure::io("find", Path::new("."), error))?;
        if let Some(path) = &self.manifest_path {
            let path: PathBuf = here.join(path).components().collect();
            return match path.metadata() {
                Ok(found) if found.is_dir() => {
                    Err(Failure::io("read", &path, "it is a folder, not a manifest"))
                }
                Ok(_) => Ok(path),
                Err(error) => Err(Failure::io("read", &path, error)),
            };
        }
        let mut candidates =
            here.ancestors().flat_map(|folder| names.iter().map(|name| folder.join(name)));
        candidates.find(|path| path.is_file()).ok_or_else(|| {
            let message =
                format!("there is no {} in `{}` or above it", names.join(" or "), here.display());
            Failure::with_help(message, "run this inside a package, or give --manifest-path")
        })
    }

    pub(crate) fn targets(&self) -> Outcome<Vec<Target>> {
        let is_narrowed = !self.package.is_empty();
        let needs_cargo = self.workspace || is_narrowed;
        let mut start = self.start(&[CARGO_MANIFEST, MANIFEST])?;
        if !start.ends_with(CARGO_MANIFEST) {
            match cargo_manifest_around(&start).filter(|_| needs_cargo) {
                Some(cargo_manifest) => start = cargo_manifest,
                None if is_narrowed => {
                    return Err(Failure::new("--package needs a Cargo workspace"));
                }
                None => return Ok(vec![Target { manifest: start, package: None }]),
            }
        }
        let metadata = metadata(&start)?;
        let mut targets: Vec<Target> =
            self.packages(&metadata)?.iter().map(|p| Target::of(p, &metadata)).collect();
        // The root of a virtual workspace may have a manifest of its own.
        let root = metadata.workspace_root.join(CARGO_MANIFEST).into_std_path_buf();
        let is_at_root = self.workspace || !is_narrowed && is_same_file(&root, &start);
        if is_at_root && package_at(&metadata, &root).is_none() {
            targets.insert(0, Target { manifest: root.with_file_name(MANIFEST), package: None });
        }
        let (found, lacking): (Vec<_>, Vec<_>) =
            targets.into_iter().partition(|target| target.manifest.is_file());
        let message = match lacking.as_slice() {
            _ if !found.is_empty() && (!is_narrowed || lacking.is_empty()) => return Ok(found),
            [first, rest @ ..] if rest.is_empty() || is_narrowed => {
                format!("there is no `{}`", first.manifest.display())
            }
            _ => format!("none of the selected packages has a {MANIFEST}"),
        };
        Err(Failure::with_help(message, "`cargo mist init` adds one to a package"))
    }

    pub(crate) fn packages<'m>(&self, metadata: &'m Metadata) -> Outcome<Vec<&'m Package>> {
        let members = metadata.workspace_packages();
        if self.package.is_empty() {
            return Ok(if self.workspace {
                members
            } else {
                metadata.workspace_default_packages()
            });
        }
        let is = |package: &Package, spec: &str| {
            spec == format!("{}@{}", package.name, package.version)
                || spec == package.id.repr
                || glob::Pattern::new(spec).is_ok_and(|pattern| pattern.matches(&package.name))
        };
        if let Some(unknown) =
            self.package.iter().find(|spec| !members.iter().any(|member| is(member, spec)))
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
            .filter(|member| self.package.iter().any(|spec| is(member, spec)))
            .collect())
    }
}

/// The nearest Cargo.toml at or above the folder of `manifest`.
pub(crate) fn cargo_manifest_around(manifest: &Path) -> Option<PathBuf> {
    let manifest = std::path::absolute(manifest).ok()?;
    manifest
        .ancestors()
        .skip(1)
        .map(|folder| folder.join(CARGO_MANIFEST))
        .find(|path| path.is_file())
}

pub(crate) fn package_at<'m>(metadata: &'m Metadata, cargo_manifest: &Path) -> Option<&'m Package> {
    let is_it =
        |package: &&Package| is_same_file(package.manifest_path.as_std_path(), cargo_manifest);
    metadata.packages.iter().find(is_it)
}

/// Asks Cargo about the workspace alone: no dependency is resolved, and no lock file written.
pub(crate) fn metadata(cargo_manifest: &Path) -> Outcome<Metadata> {
    let mut command = MetadataCommand::new();
    command.manifest_path(cargo_manifest).no_deps().other_options(["--offline".to_owned()]);
    let mut outcome = command.exec();
    while let Some(warning) = outcome.as_ref().err().and_then(move_legacy_history) {
        let _ = writeln!(anstream::stderr(), "{}\n", paint(&warning.to_string()));
        outcome = command.exec();
    }
    outcome.map_err(|error| match error {
        cargo_metadata::Error::CargoMetadata { stderr } => {
            Failure::new(format_args!("Cargo cannot read the workspace\n{}", stderr.trim_end()))
        }
        other => Failure::new(format_args!("cannot run `cargo metadata`: {other}")),
    })
}

/// Cargo may have failed at what an earlier release has left among the workspace's members.
fn move_legacy_history(error: &cargo_metadata::Error) -> Option<mist_build::Diagnostic> {
    let cargo_metadata::Error::CargoMetadata { stderr } = error else { return None };
    let mut named = stderr
        .lines()
        .flat_map(|line| line.trim().split('`'))
        .flat_map(|word| Path::new(word).ancestors());
    let old =
        named.find(|path| path.is_absolute() && path.ends_with(".mist-local") && path.is_dir())?;
    mist_core::write::move_legacy_history(&old.parent()?.canonicalize().ok()?).ok()
}
