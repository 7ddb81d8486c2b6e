//! What an output folder holds, and which of it is this run's to replace or remove.

use crate::postprocess::name::with_parents;
use crate::postprocess::{GroupOutputs, Output};
use crate::write::generated_list::{GeneratedList, ListedFile};
use crate::write::report::Status;
use crate::write::request::{OutputDirectory, PackageId, WriteMode, WriteRequest};
use crate::write::transaction::Removal;
use crate::write::util::{failure, with_lf};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt};
use mist_base::input::{Inputs, InputsExt, is_same_file, real_path, relative_name, simplify};
use mist_base::span::{Span, count_byte};
use mist_base::value::Map;
use std::collections::{HashMap, HashSet};
use std::io::{self, ErrorKind};
use std::path::Path;

/// Some file systems ignore letter case, and a manifest must mean the same on all.
fn folded(path: &Path) -> String {
    let text = path.to_string_lossy().to_lowercase();
    if cfg!(windows) { text.replace('\\', "/") } else { text }
}

/// The paths that the run as a whole needs, folded.
pub(crate) struct Taken<'a> {
    inputs: HashSet<String>,
    would_find: Box<dyn Fn(&Path) -> bool + 'a>,
    /// Filled only where there are several sites, as one may lie within another.
    outputs: HashSet<String>,
}

impl<'a> Taken<'a> {
    pub(crate) fn new(inputs: &'a Inputs, sites: &[OutputDirectory]) -> Result<Self, Diagnostic> {
        let mut outputs = HashSet::new();
        for site in sites.iter().filter(|_| sites.len() > 1) {
            for group in site.groups.iter().flatten() {
                for output in &group.outputs {
                    if !outputs.insert(folded(&site.real.join(&output.name))) {
                        return Err(group.error(format!(
                            "the output `{}` is another group's too",
                            output.name
                        )));
                    }
                }
            }
        }
        let read = inputs.files().iter().map(|path| folded(&real_path(path))).collect();
        Ok(Taken { inputs: read, would_find: Box::new(inputs.would_find()), outputs })
    }
}

/// The name of a manifest in the list: the same on every machine, and from both entry points.
fn manifest_id(request: &WriteRequest, folder: &Path) -> String {
    match request.package {
        Some(PackageId { name, root }) => {
            format!("{name}/{}", relative_name(&simplify(request.manifest), root))
        }
        None => relative_name(&real_path(request.manifest), folder),
    }
}

/// What is at an output's path.
pub(crate) struct Found {
    pub status: Status,
    /// What would be replaced.
    pub old: Option<Vec<u8>>,
}

pub(crate) struct Survey<'s> {
    request: &'s WriteRequest<'s>,
    old: &'s GeneratedList,
    folder: &'s Path,
    taken: &'s Taken<'s>,
    mode: WriteMode,
    manifest: String,
    /// The position of each name in the old list.
    listed: HashMap<&'s str, usize>,
    groups: &'s [&'s GroupOutputs],
    generated: HashSet<&'s str>,
    /// The entries whose files will be removed.
    stale: Vec<&'s ListedFile>,
    /// The same, by name in lower case.
    removed: Map<&'s ListedFile>,
}

impl<'s> Survey<'s> {
    pub(crate) fn new(
        request: &'s WriteRequest<'s>,
        site: &'s OutputDirectory,
        old: &'s GeneratedList,
        taken: &'s Taken<'s>,
        mode: WriteMode,
    ) -> Self {
        let mut survey = Survey {
            request,
            old,
            folder: &site.real,
            taken,
            mode,
            manifest: manifest_id(request, &site.real),
            listed: HashMap::with_capacity(old.entries().len()),
            groups: site.groups.as_deref().unwrap_or_default(),
            generated: HashSet::with_capacity(old.entries().len()),
            stale: Vec::new(),
            removed: Map::default(),
        };
        for (position, entry) in old.entries().iter().enumerate() {
            survey.listed.insert(&entry.name, position);
        }
        for group in survey.groups {
            for output in &group.outputs {
                survey.generated.insert(&output.name);
            }
        }
        for entry in old.entries() {
            if survey.is_stale(entry) {
                survey.stale.push(entry);
                survey.removed.set(&entry.name.to_lowercase(), Span::NONE, entry);
            }
        }
        survey
    }

    pub(crate) fn listed(&self, name: &str) -> Option<&'s ListedFile> {
        Some(&self.old.entries()[*self.listed.get(name)?])
    }

    fn group_of(&self, entry: &ListedFile) -> Option<&'s GroupOutputs> {
        self.request.groups.iter().copied().find(|group| group.name == entry.group)
    }

    /// Whether this run answers for `entry`, and does not merely carry it along.
    fn is_ours(&self, entry: &ListedFile) -> bool {
        let is_evaluated =
            self.group_of(entry).map_or(!self.request.is_partial, |group| !group.is_skipped);
        entry.manifest == self.manifest && is_evaluated
    }

    fn is_stale(&self, entry: &ListedFile) -> bool {
        let name = entry.name.as_str();
        if !self.is_ours(entry) || self.generated.contains(name) || self.listed(name) != Some(entry)
        {
            return false;
        }
        let path = self.folder.join(name);
        let is_needed = [&self.taken.inputs, &self.taken.outputs]
            .iter()
            .any(|paths| paths.contains(&folded(&path)));
        !is_needed && !(self.request.is_declared_input)(&path) && self.link_in(name).is_none()
    }

    fn link_in<'n>(&self, name: &'n str) -> Option<&'n str> {
        with_parents(name).find(|part| self.folder.join(part).is_symlink())
    }

    pub(crate) fn removals(&self, errors: &mut Vec<Diagnostic>) -> Vec<Removal> {
        let mut removals = Vec::new();
        let mut blamed = HashSet::new();
        for entry in &self.stale {
            let exists = self.folder.join(&entry.name).is_file();
            let typos = self.group_of(entry).map_or(&[][..], |group| &group.undefined_in_paths);
            if exists && !typos.is_empty() && blamed.insert(entry.group.as_str()) {
                for typo in typos {
                    let cure = typo.help().map_or(String::new(), |help| format!("; {help}"));
                    let help = format!("this run would remove `{}`{cure}", entry.name);
                    errors.push(typo.clone().into_error().with_help(&help));
                }
            }
            removals.push(Removal { name: entry.name.clone(), exists, original: None });
        }
        removals
    }

    pub(crate) fn new_ledger(&self) -> GeneratedList {
        let is_carried =
            |entry: &&ListedFile| !self.is_ours(entry) && !self.generated.contains(&*entry.name);
        let mut entries: Vec<ListedFile> =
            self.old.entries().iter().filter(is_carried).cloned().collect();
        for group in self.groups {
            for output in &group.outputs {
                entries.push(ListedFile {
                    manifest: self.manifest.clone(),
                    group: group.name.clone(),
                    name: output.name.clone(),
                });
            }
        }
        GeneratedList::new(entries)
    }

    pub(crate) fn examine(
        &self,
        group: &GroupOutputs,
        output: &Output,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Found, Diagnostic> {
        let name = output.name.as_str();
        let path = self.folder.join(name);
        let refusal = |why: &str| group.error(format!("the output `{name}` {why}"));
        if self.taken.inputs.contains(&folded(&path)) || (self.taken.would_find)(&path) {
            return Err(refusal("names an input")
                .with_help("write outputs where no template or data path leads"));
        }
        if let Some(link) = self.link_in(name) {
            return Err(refusal(&format!(
                "goes through the link `{link}`, which could leave the output folder"
            )));
        }
        let listed = self.listed(name);
        match listed.filter(|entry| !self.is_ours(entry)) {
            Some(ListedFile { manifest, group: other, .. }) if *manifest == self.manifest => {
                return Err(refusal(&format!(
                    "belongs to the group `{other}`, which is not part of this run"
                ))
                .with_help("if it has moved, generate both groups together"));
            }
            Some(entry) => {
                warnings.push(
                    refusal(&format!("was generated from `{}` before", entry.manifest))
                        .into_warning(),
                );
            }
            None => {}
        }
        let found =
            self.compare(group, output, &path).map_err(|error| failure("write", &path, &error))?;
        if found.status == Status::Updated
            && listed.is_none()
            && matches!(self.mode, WriteMode::Careful | WriteMode::Build)
        {
            return Err(group
                .error(format!("`{}` exists, and mist did not generate it", path.display()))
                .with_help("move it away, or overwrite it with `cargo mist generate --force`"));
        }
        Ok(found)
    }

    fn compare(&self, group: &GroupOutputs, output: &Output, path: &Path) -> io::Result<Found> {
        let name = output.name.as_str();
        let created = Ok(Found { status: Status::Created, old: None });
        if !self.removed.is_empty() && with_parents(name).any(|part| self.will_be_removed(part)) {
            return created;
        }
        let metadata = match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => return created,
            found => found?,
        };
        if metadata.is_dir() && self.holds_only_stale(name) {
            return created;
        } else if !metadata.is_file() {
            return Err(io::Error::other("something other than a file is in its place"));
        }
        let old = std::fs::read(path)?;
        let new = output.text.as_bytes();
        let is_converted = || {
            let is_all_crlf = old.len() - with_lf(&old).len() == count_byte(&old, b'\n');
            self.mode == WriteMode::Check
                || (self.mode != WriteMode::Scratch && !group.has_line_endings && is_all_crlf)
        };
        let may_differ_by_cr = old.len() != new.len() && std::str::from_utf8(&old).is_ok();
        if old == new || (may_differ_by_cr && with_lf(&old) == with_lf(new) && is_converted()) {
            return Ok(Found { status: Status::Unchanged, old: None });
        }
        Ok(Found { status: Status::Updated, old: Some(old) })
    }

    /// Where letter case is ignored, `a.rs` is the stale `A.rs`, and goes with it.
    fn will_be_removed(&self, name: &str) -> bool {
        self.removed.get(&name.to_lowercase()).is_some_and(|entry| {
            let stale = self.folder.join(&entry.name);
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
