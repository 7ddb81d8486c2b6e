//! Deciding what to do to an output folder, without doing it.

use super::ledger::{Entry, Ledger};
use super::{GeneratedFile, Status, failure};
use crate::diagnostic::{Diagnostic, Error, Span};
use crate::evaluate::name::parents;
use crate::evaluate::{Evaluation, Group, Output, PackagePlace};
use crate::source::{absolute, is_same_file, real_path, relative_name, simplify};
use crate::value::Map;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// Errors about further outputs would only repeat the first ones.
const MOST_ERRORS: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    /// Refuses to overwrite a differing file that is not on the list.
    Careful,
    Force,
    /// Writes nothing, and takes CRLF for LF, as git may have converted one to the other.
    Check,
}

#[derive(Default)]
pub(crate) struct Plan<'a> {
    pub outputs: Vec<(&'a Output, Status)>,
    /// What is listed and no longer generated, and whether it is still there to remove.
    pub stale: Vec<(String, bool)>,
    pub old: Ledger,
    pub new: Ledger,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Plan<'a> {
    pub(crate) fn make(
        evaluation: &'a Evaluation,
        folder: &Path,
        mode: Mode,
    ) -> Result<Plan<'a>, Error> {
        let old = Ledger::read(folder, mode)?;
        let folder = real_path(folder);
        let inputs = evaluation.inputs();
        let mut read: Vec<PathBuf> =
            inputs.files().iter().map(|path| folded(&real_path(path))).collect();
        read.sort();
        let mut survey = Survey::new(evaluation, &old, &folder, &read, mode);
        let mut plan = Plan { stale: survey.find_stale(), ..Plan::default() };
        let would_find = inputs.would_find(&folder);
        let mut errors = Vec::new();
        for group in &evaluation.groups {
            for output in &group.outputs {
                match survey.status(group, output, would_find(&output.name), &mut plan.warnings) {
                    Ok(status) => plan.outputs.push((output, status)),
                    Err(error) if errors.len() < MOST_ERRORS => errors.push(error),
                    Err(_) => {}
                }
            }
        }
        plan.new = survey.new_ledger();
        if errors.is_empty() { Ok(Plan { old, ..plan }) } else { Err(Error::new(errors)) }
    }

    pub(crate) fn files(&self, folder: &Path) -> Vec<GeneratedFile> {
        let file = |name: &str, status| GeneratedFile {
            name: name.to_owned(),
            path: absolute(&folder.join(name)),
            status,
        };
        let removed = self
            .stale
            .iter()
            .filter(|(_, exists)| *exists)
            .map(|(name, _)| file(name, Status::Removed));
        self.outputs
            .iter()
            .map(|(output, status)| file(&output.name, *status))
            .chain(removed)
            .collect()
    }
}

/// Some file systems ignore letter case, and a manifest must mean the same on all.
fn folded(path: &Path) -> PathBuf {
    path.to_string_lossy().to_lowercase().into()
}

/// The name of a manifest in the list: the same on every machine, and from both entry points.
fn manifest_id(evaluation: &Evaluation, folder: &Path) -> String {
    match &evaluation.package {
        Some(PackagePlace { name, root }) => {
            format!("{name}/{}", relative_name(&simplify(&evaluation.manifest), root))
        }
        None => relative_name(&real_path(&evaluation.manifest), folder),
    }
}

struct Survey<'s> {
    evaluation: &'s Evaluation,
    old: &'s Ledger,
    folder: &'s Path,
    /// Folded and sorted.
    inputs: &'s [PathBuf],
    mode: Mode,
    manifest: String,
    /// Positions in `old`, by name.
    listed: Map<usize>,
    generated: Map<usize>,
    /// Positions in `old` of the files that will be removed, by name in lower case.
    removed: Map<usize>,
}

impl<'s> Survey<'s> {
    fn new(
        evaluation: &'s Evaluation,
        old: &'s Ledger,
        folder: &'s Path,
        inputs: &'s [PathBuf],
        mode: Mode,
    ) -> Self {
        let mut listed = Map::default();
        let mut generated = Map::default();
        for (position, entry) in old.entries().iter().enumerate() {
            listed.set(&entry.name, Span::NONE, position);
        }
        for (position, group) in evaluation.groups.iter().enumerate() {
            for output in &group.outputs {
                generated.set(&output.name, Span::NONE, position);
            }
        }
        let manifest = manifest_id(evaluation, folder);
        Survey {
            evaluation,
            old,
            folder,
            inputs,
            mode,
            manifest,
            listed,
            generated,
            removed: Map::default(),
        }
    }

    /// Whether this run answers for `entry`, and does not merely carry it along.
    fn is_ours(&self, entry: &Entry) -> bool {
        let group = self.evaluation.groups.iter().find(|group| group.name == entry.group);
        entry.manifest == self.manifest
            && group.map_or(!self.evaluation.is_partial, |group| !group.is_skipped)
    }

    fn is_input(&self, name: &str) -> bool {
        self.inputs.binary_search(&folded(&self.folder.join(name))).is_ok()
    }

    fn link_in<'n>(&self, name: &'n str) -> Option<&'n str> {
        parents(name).chain([name]).find(|part| self.folder.join(part).is_symlink())
    }

    fn find_stale(&mut self) -> Vec<(String, bool)> {
        let mut stale = Vec::new();
        for (position, entry) in self.old.entries().iter().enumerate() {
            let name = &entry.name;
            if self.is_ours(entry)
                && self.generated.get(name).is_none()
                && self.listed.get(name) == Some(&position)
                && self.link_in(name).is_none()
                && !self.is_input(name)
            {
                stale.push((name.clone(), self.folder.join(name).is_file()));
                self.removed.set(&name.to_lowercase(), Span::NONE, position);
            }
        }
        stale
    }

    fn new_ledger(&self) -> Ledger {
        let is_carried =
            |entry: &&Entry| !self.is_ours(entry) && self.generated.get(&entry.name).is_none();
        let mut entries: Vec<Entry> =
            self.old.entries().iter().filter(is_carried).cloned().collect();
        for output in self.generated.entries() {
            let group = self.evaluation.groups[output.value].name.clone();
            entries.push(Entry {
                manifest: self.manifest.clone(),
                group,
                name: output.key.to_string(),
            });
        }
        Ledger::new(entries)
    }

    fn status(
        &self,
        group: &Group,
        output: &Output,
        is_searched: bool,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Status, Diagnostic> {
        let name = output.name.as_str();
        let refusal = |why: &str| group.error(format!("the output `{name}` {why}"));
        if self.is_input(name) || is_searched {
            return Err(refusal("names an input")
                .with_help("write outputs where no template or data path leads"));
        }
        if let Some(link) = self.link_in(name) {
            return Err(refusal(&format!(
                "goes through the link `{link}`, which could leave the output folder"
            )));
        }
        let listed = self.listed.get(name).map(|&position| &self.old.entries()[position]);
        match listed.filter(|entry| !self.is_ours(entry)) {
            Some(Entry { manifest, group: other, .. }) if *manifest == self.manifest => {
                return Err(refusal(&format!(
                    "belongs to the group `{other}`, which is not part of this run"
                ))
                .with_help("if it has moved, generate both groups together"));
            }
            Some(entry) => warnings.push(
                refusal(&format!("was generated from `{}` before", entry.manifest)).into_warning(),
            ),
            None => {}
        }
        let status = self
            .compare(output)
            .map_err(|error| failure("write", &self.folder.join(name), &error))?;
        if status == Status::Updated && listed.is_none() && self.mode == Mode::Careful {
            let path = self.folder.join(name);
            return Err(group
                .error(format!("`{}` exists, and mist did not generate it", path.display()))
                .with_help("move it away, or overwrite it with `cargo mist generate --force`"));
        }
        Ok(status)
    }

    fn compare(&self, output: &Output) -> std::io::Result<Status> {
        let name = &output.name;
        let path = self.folder.join(&output.name);
        if parents(name).chain([name.as_str()]).any(|part| self.will_be_removed(part)) {
            return Ok(Status::Created);
        }
        let metadata = match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Status::Created),
            found => found?,
        };
        if metadata.is_dir() && self.holds_only_stale(name) {
            return Ok(Status::Created);
        } else if !metadata.is_file() {
            return Err(std::io::Error::other("something other than a file is in its place"));
        }
        let text = output.text.as_bytes();
        let is_same = match self.mode {
            Mode::Check => {
                let lf = |text: &str| text.replace("\r\n", "\n");
                String::from_utf8(std::fs::read(&path)?)
                    .is_ok_and(|old| lf(&old) == lf(&output.text))
            }
            _ => metadata.len() == text.len() as u64 && std::fs::read(&path)? == text,
        };
        Ok(if is_same { Status::Unchanged } else { Status::Updated })
    }

    /// Where letter case is ignored, `a.rs` is the stale `A.rs`, and goes with it.
    fn will_be_removed(&self, name: &str) -> bool {
        self.removed.get(&name.to_lowercase()).is_some_and(|&position| {
            let stale = self.folder.join(&self.old.entries()[position].name);
            stale.is_file() && is_same_file(&stale, &self.folder.join(name))
        })
    }

    fn holds_only_stale(&self, name: &str) -> bool {
        let Ok(mut entries) = self.folder.join(name).read_dir() else { return false };
        entries.all(|entry| {
            entry.is_ok_and(|entry| {
                let inner = format!("{name}/{}", entry.file_name().to_string_lossy());
                self.will_be_removed(&inner)
                    || !entry.path().is_symlink() && self.holds_only_stale(&inner)
            })
        })
    }
}
