//! Pairs the outputs of the two sides by their destination, and prints how they differ.

use crate::failure::CommandResult;
use crate::terminal::Shell;
use crate::terminal::diff::{colorize_diff, diff_lines};
use mist_base::input::{normalise_lexically, real_path, relative_display_path};
use mist_core::project::{Evaluation, SkipReason, skip_reason};
use serde_json::json;
use similar::DiffTag;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

/// The revision or the working tree, evaluated.
pub(super) struct Side {
    /// The top directory of the side's files, with symlinks resolved.
    pub root: PathBuf,
    /// The path and the evaluation of each manifest.
    pub evaluations: Vec<(PathBuf, Evaluation)>,
}

/// Identifies a group on both sides.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct GroupId {
    /// The manifest's path from the top directory.
    pub manifest: String,
    pub name: String,
}

/// Identifies an output on both sides.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Destination {
    /// The file's path from the top directory.
    path: String,
    /// The name of the region, if the output is only a part of the file.
    region: Option<String>,
}

impl Side {
    /// Returns the directory of `manifest`, with symlinks resolved.
    fn directory_of(manifest: &Path) -> PathBuf {
        real_path(&manifest.with_file_name(""))
    }

    fn group_id(&self, manifest: &Path, name: &str) -> GroupId {
        let manifest = Side::directory_of(manifest).join(manifest.file_name().unwrap_or_default());
        GroupId { manifest: relative_display_path(&manifest, &self.root), name: name.to_owned() }
    }

    pub(super) fn build_only_groups(&self) -> impl Iterator<Item = GroupId> {
        self.evaluations.iter().flat_map(|(manifest, evaluation)| {
            let groups = evaluation.groups().iter();
            groups
                .filter(|group| skip_reason(group) == Some(&SkipReason::BuildOnly))
                .map(|group| self.group_id(manifest, group.name()))
        })
    }

    /// Returns the texts of all groups but the `skipped` ones.
    fn outputs(&self, skipped: &BTreeSet<GroupId>) -> BTreeMap<Destination, &str> {
        let mut outputs = BTreeMap::new();
        for (manifest, evaluation) in &self.evaluations {
            let manifest_dir = manifest.with_file_name("");
            let real_dir = Side::directory_of(manifest);
            let unnamed =
                if evaluation.package_root().is_some() { "$OUT_DIR" } else { "generated" };
            let out_dir = evaluation.out_dir().map_or(manifest_dir.join(unnamed), Path::to_owned);
            for group in evaluation.groups() {
                if skipped.contains(&self.group_id(manifest, group.name())) {
                    continue;
                }
                for output in group.outputs() {
                    let path = group.path_of(output, &out_dir);
                    let path = real_dir.join(path.strip_prefix(&manifest_dir).unwrap_or(&path));
                    let destination = Destination {
                        path: relative_display_path(&normalise_lexically(&path), &self.root),
                        region: group.region().map(|_| group.name().to_owned()),
                    };
                    outputs.insert(destination, output.text());
                }
            }
        }
        outputs
    }
}

/// An output that differs between the two sides.
pub(super) struct Change {
    destination: Destination,
    /// `added`, `changed` or `removed`.
    status: &'static str,
    added_lines: usize,
    removed_lines: usize,
    /// The unified diff, with its header.
    diff: String,
}

/// Returns the outputs that differ, sorted by path.
pub(super) fn compare(old: &Side, new: &Side, skipped: &BTreeSet<GroupId>) -> Vec<Change> {
    let [old_outputs, new_outputs] = [old, new].map(|side| side.outputs(skipped));
    let [old_root, new_root] = [old, new].map(|side| side.root.to_string_lossy());
    let destinations: BTreeSet<_> = old_outputs.keys().chain(new_outputs.keys()).collect();
    let change = |destination: &Destination| {
        // That the revision lies in a temporary directory is no difference, even if an output has
        // an absolute path in it, as from `CARGO_MANIFEST_DIR`.
        let old = old_outputs.get(destination).map(|&text| match text.contains(&*old_root) {
            true => Cow::Owned(text.replace(&*old_root, &new_root)),
            false => Cow::Borrowed(text),
        });
        let new = new_outputs.get(destination).copied();
        (old.as_deref() != new).then(|| Change::new(destination.clone(), old.as_deref(), new))
    };
    destinations.into_iter().filter_map(change).collect()
}

impl Change {
    fn new(destination: Destination, old: Option<&str>, new: Option<&str>) -> Change {
        let lines = diff_lines(old.unwrap_or_default(), new.unwrap_or_default());
        let edits = || lines.ops().iter().filter(|edit| edit.tag() != DiffTag::Equal);
        let header = |side: &str, text: Option<&str>| match text {
            Some(_) => format!("{side}/{}", destination.describe('\t')),
            None => "/dev/null".to_owned(),
        };
        let [from, to] = [header("a", old), header("b", new)];
        Change {
            status: match (old, new) {
                (None, _) => "added",
                (_, None) => "removed",
                _ => "changed",
            },
            added_lines: edits().map(|edit| edit.new_range().len()).sum(),
            removed_lines: edits().map(|edit| edit.old_range().len()).sum(),
            diff: format!("--- {from}\n+++ {to}\n{}", lines.unified_diff()),
            destination,
        }
    }

    pub(super) fn print_json(&self, shell: &Shell) {
        shell.json(|| {
            json!({
                "reason": "diff",
                "path": self.destination.path,
                "region": self.destination.region,
                "status": self.status,
                "added_lines": self.added_lines,
                "removed_lines": self.removed_lines,
                "diff": self.diff,
            })
        });
    }

    /// Prints the unified diff. Without a terminal or colours it is exact, for other programs.
    pub(super) fn print_diff(&self, shell: &Shell) -> CommandResult {
        let stdout = std::io::stdout();
        let has_colors = anstream::AutoStream::choice(&stdout) != anstream::ColorChoice::Never;
        if has_colors || stdout.is_terminal() {
            shell.print(&colorize_diff(&self.diff))
        } else {
            shell.print_raw(&self.diff)
        }
    }
}

impl Destination {
    /// Returns the path, and for a region also `separator` and the region's name.
    fn describe(&self, separator: char) -> String {
        match &self.region {
            Some(name) => format!("{}{separator}(region {})", self.path, name.escape_debug()),
            None => self.path.clone(),
        }
    }
}

/// Returns a line for each change, with the numbers of added and removed lines.
pub(super) fn statistics(changes: &[Change]) -> String {
    let names: Vec<String> =
        changes.iter().map(|change| change.destination.describe(' ')).collect();
    let width = names.iter().map(|name| name.chars().count()).max().unwrap_or_default();
    let line = |(name, change): (&String, &Change)| {
        let Change { status, added_lines, removed_lines, .. } = change;
        format!("{name:width$} | {status:7} +{added_lines} -{removed_lines}\n")
    };
    names.iter().zip(changes).map(line).collect()
}
