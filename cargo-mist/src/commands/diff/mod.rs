//! `cargo mist diff`: evaluates a git revision and the working tree, and compares their outputs.

mod changes;
mod git;
mod revision;

use crate::failure::{CommandResult, Failure};
use crate::flags::{FeatureFlags, NetworkFlags};
use crate::interrupt;
use crate::job::{JobFlags, parse_definition};
use crate::terminal::{Shell, relative_to_cwd};
use crate::workspace::{CARGO_MANIFEST, MANIFEST, PackageSelection};
use changes::Side;
use clap::Args;
use git::Checkout;
use mist_core::project::{Caches, Evaluation, LoadOptions, Project};
use revision::RevisionTree;
use serde_json::json;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Show how the outputs differ between a git revision and the working tree
#[derive(Args)]
#[command(after_help = "\
This runs the commands and formatters that the revision names.

Examples:
  cargo mist diff
  cargo mist diff main --stat --workspace
  cargo mist diff HEAD~ --group errors --exit-code")]
pub(crate) struct Diff {
    /// The commit, branch or tag to compare with
    #[arg(value_name = "REV", default_value = "HEAD")]
    revision: String,
    /// Print a line for each changed output, in place of the diff
    #[arg(long)]
    stat: bool,
    /// Exit with 1 if any output differs
    #[arg(long)]
    exit_code: bool,
    /// Compare only this group; may be repeated
    #[arg(long = "group", value_name = "NAME")]
    groups: Vec<String>,
    /// Define a string value on both sides: `key=value`, `table.key=value` or `list[0]=value`
    #[arg(short = 'D', long = "define", value_name = "KEY=VALUE", value_parser = parse_definition)]
    definitions: Vec<String>,
    #[command(flatten)]
    selection: PackageSelection,
    #[command(flatten)]
    features: FeatureFlags,
}

impl Diff {
    pub(crate) fn run(self, network: NetworkFlags, shell: &Shell) -> CommandResult {
        let start = self.selection.nearest_manifest(&[CARGO_MANIFEST, MANIFEST])?;
        let checkout = Checkout::containing(&start.with_file_name(""))?;
        checkout.ensure_no_merge()?;
        let commit = checkout.resolve(&self.revision)?;
        let projects = self.working_projects()?;

        let progress_line = shell.progress_line();
        let (old, new) = std::thread::scope(|scope| {
            let old = scope.spawn(|| {
                let tree = RevisionTree::export(&checkout, &commit, shell)?;
                let projects =
                    self.select_groups(self.revision_projects(&tree, &start, &projects)?);
                for project in &projects {
                    let manifest = tree.original_of(project.manifest_path());
                    tree.fetch(project, network, shell)
                        .map_err(|failure| failure.of_manifest(&manifest))?;
                }
                CommandResult::Ok(evaluate(&tree.root, &projects))
            });
            let new = evaluate(&checkout.root, &self.select_groups(projects.clone()));
            (old.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), new)
        });
        drop(progress_line);
        interrupt::park_if_interrupted();
        report_working_tree(&new, shell)?;
        let old = old?;
        self.report_revision(&old, &checkout, shell)?;
        self.ensure_groups_exist([&old, &new])?;
        self.print(&old, &new, shell)
    }

    fn working_projects(&self) -> CommandResult<Vec<Project>> {
        let mut flags = JobFlags::default();
        flags.definitions.clone_from(&self.definitions);
        flags.selection = self.selection.clone();
        flags.features = self.features.clone();
        Ok(flags.jobs(&[])?.into_iter().map(|job| job.project).collect())
    }

    /// Loads the revision's versions of the `working` projects, and those that the flags select in
    /// the revision and that have been removed since. `start` is the nearest manifest.
    fn revision_projects(
        &self,
        tree: &RevisionTree,
        start: &Path,
        working: &[Project],
    ) -> CommandResult<Vec<Project>> {
        let mut manifests = BTreeSet::new();
        for path in working.iter().map(Project::manifest_path) {
            manifests.insert(tree.copy_of(path).ok_or_else(|| {
                Failure::new(format_args!("`{}` is outside the git checkout", path.display()))
            })?);
        }
        let selected = tree.copy_of(start).map_or(Vec::new(), |start| self.manifests_from(&start));
        manifests.extend(selected.into_iter().filter(|path| !tree.original_of(path).exists()));
        let load = |manifest: &PathBuf| {
            let options = LoadOptions { fingerprints: false, ..LoadOptions::for_tool() };
            let mut project = Project::load(manifest, options);
            project.options = working[0].options.clone();
            project.options.caches = Caches::default();
            // The revision may be older than a feature that the flags name.
            project.options.selection.features.ignore_unknown = true;
            project
        };
        Ok(manifests.iter().filter(|manifest| manifest.is_file()).map(load).collect())
    }

    /// Returns the manifests that the flags select if `start` is the nearest one. Each `--package`
    /// is tried alone, because a revision need not have them all.
    fn manifests_from(&self, start: &Path) -> Vec<PathBuf> {
        let select = |package: &[String]| {
            let manifest_path = Some(start.to_owned());
            let package = package.to_vec();
            let selection = PackageSelection { manifest_path, package, ..self.selection.clone() };
            selection.manifests().unwrap_or_default().into_iter().map(|selected| selected.path)
        };
        match self.selection.package.as_slice() {
            [] => select(&[]).collect(),
            packages => packages.chunks(1).flat_map(select).collect(),
        }
    }

    /// Limits each project to the groups of `--group` that it has, and drops it if it has none. A
    /// manifest that cannot be read stays, so that its error is reported.
    fn select_groups(&self, mut projects: Vec<Project>) -> Vec<Project> {
        projects.retain_mut(|project| {
            let Some(mut names) = project.group_names() else { return true };
            names.retain(|name| self.groups.contains(name));
            project.options.selection.groups = names;
            self.groups.is_empty() || project.options.selection.is_partial()
        });
        projects
    }

    fn ensure_groups_exist(&self, sides: [&Side; 2]) -> CommandResult {
        let evaluations = sides.iter().flat_map(|side| &side.evaluations);
        let groups: Vec<_> = evaluations.flat_map(|(_, evaluation)| evaluation.groups()).collect();
        match self.groups.iter().find(|name| !groups.iter().any(|group| group.name() == *name)) {
            Some(name) => Err(Failure::with_help(
                format_args!(
                    "neither the working tree nor `{}` has a group `{name}`",
                    self.revision
                ),
                "`cargo mist list` shows the groups",
            )),
            None => Ok(()),
        }
    }

    /// Fails if the revision has an error. Its warnings are not shown, as nobody can act on them.
    fn report_revision(&self, old: &Side, checkout: &Checkout, shell: &Shell) -> CommandResult {
        let failed = old.evaluations.iter().find(|(_, evaluation)| evaluation.failed());
        let Some((manifest, evaluation)) = failed else { return Ok(()) };
        let manifest = checkout.root.join(manifest.strip_prefix(&old.root).unwrap_or(manifest));
        shell.manifest_diagnostics(&manifest, &evaluation.diagnostics());
        let manifest = relative_to_cwd(&manifest).display();
        Err(Failure::with_help(
            format_args!("could not evaluate `{manifest}` as it is in `{}`", self.revision),
            "a revision has only its committed files and its pinned downloads",
        ))
    }

    fn print(&self, old: &Side, new: &Side, shell: &Shell) -> CommandResult {
        // A group that is `build-only` on one side only would look added or removed.
        let skipped: BTreeSet<_> = old.build_only_groups().chain(new.build_only_groups()).collect();
        for group in &skipped {
            let (manifest, name) = (&group.manifest, group.name.escape_debug());
            shell.warn(format_args!(
                "the build-only group `{name}` of `{manifest}` is not compared"
            ));
            shell.json(|| {
                let manifest = new.root.join(manifest);
                json!({"reason": "skipped", "manifest": manifest.to_string_lossy(), "group": group.name})
            });
        }
        let changes = changes::compare(old, new, &skipped);
        if shell.is_json() {
            changes.iter().for_each(|change| change.print_json(shell));
        } else if self.stat {
            shell.print(&changes::statistics(&changes))?;
        } else {
            changes.iter().try_for_each(|change| change.print_diff(shell))?;
        }
        let summary = match changes.len() {
            0 => "no output differs".to_owned(),
            1 => "1 output differs".to_owned(),
            count => format!("{count} outputs differ"),
        };
        shell.status("Compared", format_args!("{summary} from `{}`", self.revision));
        if self.exit_code && !changes.is_empty() { Err(Failure::AlreadyReported) } else { Ok(()) }
    }
}

fn evaluate(root: &Path, projects: &[Project]) -> Side {
    let evaluate_one = |project: &Project| -> (PathBuf, Evaluation) {
        (project.manifest_path().to_owned(), project.evaluate())
    };
    Side { root: root.to_owned(), evaluations: projects.iter().map(evaluate_one).collect() }
}

/// Prints the diagnostics of the working tree, and fails if any is an error.
fn report_working_tree(new: &Side, shell: &Shell) -> CommandResult {
    for (manifest, evaluation) in &new.evaluations {
        shell.manifest_diagnostics(manifest, &evaluation.diagnostics());
        if evaluation.failed() {
            let manifest = relative_to_cwd(manifest).display();
            return Err(Failure::new(format_args!(
                "could not evaluate `{manifest}` in the working tree"
            )));
        }
    }
    Ok(())
}
