//! Deciding what to do in every folder, without doing it.

use super::changes::{Changes, Write};
use super::edits::{self, Replaced};
use super::ledger::{self, Ledger};
use super::memory::Memory;
use super::survey::{Survey, Taken};
use super::{GeneratedFile, Mode, Report, Status, failure, regions};
use crate::diagnostic::{Diagnostic, Error};
use crate::evaluate::{Evaluation, Group};
use crate::source::{real_path, sort_by};
use std::path::{Path, PathBuf};

/// Errors about further outputs would only repeat the first ones.
const MOST_ERRORS: usize = 20;

/// A folder that is written to, with a lock, a list and a memory of its own.
pub(crate) struct Site<'a> {
    /// As it was given, but absolute.
    pub folder: PathBuf,
    pub real: PathBuf,
    /// `None` if it is only the folder of some region's file.
    pub groups: Option<Vec<&'a Group>>,
    pub regions: Vec<&'a Group>,
}

/// Sorted by their real paths.
pub(crate) fn sites<'a>(evaluation: &'a Evaluation, out_dir: Option<&Path>) -> Vec<Site<'a>> {
    fn at<'s, 'a>(sites: &'s mut Vec<Site<'a>>, folder: &Path) -> &'s mut Site<'a> {
        let real = real_path(folder);
        let position =
            sites.binary_search_by(|site| site.real.cmp(&real)).unwrap_or_else(|position| {
                sites.insert(
                    position,
                    Site { folder: folder.to_owned(), real, groups: None, regions: Vec::new() },
                );
                position
            });
        &mut sites[position]
    }
    let mut sites = Vec::new();
    // A group may have moved out of it, and left files to remove.
    if let Some(folder) =
        out_dir.filter(|folder| evaluation.groups.is_empty() || folder.join(ledger::FILE).exists())
    {
        at(&mut sites, folder).groups = Some(Vec::new());
    }
    for group in &evaluation.groups {
        match (&group.region, group.out_dir().or(out_dir)) {
            (Some(region), _) => {
                at(&mut sites, region.path.parent().unwrap_or(&region.path)).regions.push(group)
            }
            (None, Some(folder)) if !group.is_skipped => {
                at(&mut sites, folder).groups.get_or_insert_default().push(group)
            }
            (None, _) => {}
        }
    }
    sites
}

pub(crate) struct Plan<'a> {
    pub changes: Vec<Changes<'a>>,
    pub report: Report,
}

/// The plan for one site, as it grows.
pub(crate) struct Draft<'a> {
    pub mode: Mode,
    pub changes: Changes<'a>,
    pub memory: Memory,
    /// The texts that would be lost, and that mist does not remember writing.
    pub replaced: Vec<Replaced<'a>>,
    pub files: Vec<GeneratedFile>,
    pub diagnostics: Vec<Diagnostic>,
}

pub(crate) fn make<'a>(
    evaluation: &'a Evaluation,
    sites: &[Site<'a>],
    mode: Mode,
) -> Result<Plan<'a>, Error> {
    let inputs = evaluation.inputs();
    let taken = Taken::new(&inputs, sites)?;
    let mut drafts = Vec::new();
    for site in sites {
        let mut draft = Draft {
            mode,
            changes: Changes { folder: site.real.clone(), ..Changes::default() },
            memory: Memory::new(&site.real),
            replaced: Vec::new(),
            files: Vec::new(),
            diagnostics: Vec::new(),
        };
        if site.groups.is_some() {
            draft.add_outputs(evaluation, site, &taken)?;
        }
        regions::plan(site, &mut draft)?;
        drafts.push(draft);
    }
    let mut errors = Vec::new();
    for draft in &drafts {
        for diagnostic in &draft.diagnostics {
            if diagnostic.is_error() {
                errors.push(diagnostic.clone());
            }
        }
    }
    if !errors.is_empty() {
        errors.truncate(MOST_ERRORS);
        return Err(Error::new(errors));
    }
    edits::keep(&mut drafts, evaluation);
    let mut plan =
        Plan { changes: Vec::new(), report: Report { files: Vec::new(), warnings: Vec::new() } };
    for mut draft in drafts {
        let mut first = draft.memory.writes(evaluation.package.as_ref());
        first.append(&mut draft.changes.first);
        draft.changes.first = first;
        plan.report.files.append(&mut draft.files);
        plan.report.warnings.append(&mut draft.diagnostics);
        plan.changes.push(draft.changes);
    }
    let is_removed = |file: &GeneratedFile| file.status == Status::Removed;
    sort_by(&mut plan.report.files, &|a, b| is_removed(a).cmp(&is_removed(b)));
    Ok(plan)
}

impl<'a> Draft<'a> {
    fn add_outputs(
        &mut self,
        evaluation: &'a Evaluation,
        site: &Site<'a>,
        taken: &Taken,
    ) -> Result<(), Error> {
        let old = Ledger::read(&site.real, self.mode)?;
        let survey = Survey::new(evaluation, site, &old, taken, self.mode);
        for &group in site.groups.iter().flatten() {
            for output in &group.outputs {
                let name = output.name.as_str();
                let found = match survey.examine(group, output, &mut self.diagnostics) {
                    Ok(found) => found,
                    Err(error) => {
                        self.diagnostics.push(error);
                        continue;
                    }
                };
                let text = output.text.as_bytes();
                self.report(site, name, found.status, || output.text.clone());
                if found.status != Status::Unchanged {
                    self.remember(name, text, found.old.as_deref());
                    if let Some(old) = found.old {
                        self.note_loss(Replaced::file(name, old, Some((group, output))));
                    }
                    self.changes.writes.push(Write::plain(name, text));
                }
            }
        }
        for removal in survey.removals(&mut self.diagnostics) {
            if removal.exists {
                let path = site.real.join(&removal.name);
                if self.mode != Mode::Scratch {
                    let old =
                        std::fs::read(&path).map_err(|error| failure("remove", &path, &error))?;
                    self.note_loss(Replaced::file(&removal.name, old, None));
                }
                self.report(site, &removal.name, Status::Removed, String::new);
            }
            self.changes.removals.push(removal);
        }
        self.add_lists(&old, &survey.new_ledger(), site);
        Ok(())
    }

    /// While files change, the list names the old and the new alike, so that the run after a kill
    /// can finish the job.
    fn add_lists(&mut self, old: &Ledger, new: &Ledger, site: &Site) {
        let changes = &mut self.changes;
        changes.is_optional =
            changes.writes.is_empty() && changes.removals.is_empty() && site.regions.is_empty();
        if changes.is_optional && self.mode == Mode::Build && old.entries().is_empty() {
            return;
        }
        if changes.is_optional && old == new {
            return;
        }
        let both = Ledger::new([old.entries(), new.entries()].concat());
        if both != *old {
            changes.first.push(Write::plain(ledger::FILE, both.to_text().into_bytes()));
        }
        if both != *new {
            changes.writes.push(Write::plain(ledger::FILE, new.to_text().into_bytes()));
        }
        self.memory.keep_only(&both);
    }

    pub(crate) fn report(
        &mut self,
        site: &Site,
        name: &str,
        status: Status,
        text: impl FnOnce() -> String,
    ) {
        let is_wanted = self.mode == Mode::Check && status != Status::Unchanged;
        let path = site.folder.join(name).components().collect();
        self.files.push(GeneratedFile {
            name: name.to_owned(),
            path,
            status,
            text: is_wanted.then(text),
        });
    }

    pub(crate) fn note_loss(&mut self, replaced: Replaced<'a>) {
        if self.mode != Mode::Scratch && !self.memory.has(&replaced.key(), replaced.text()) {
            self.replaced.push(replaced);
        }
    }

    pub(crate) fn remember(&mut self, key: &str, text: &[u8], old: Option<&[u8]>) {
        if !matches!(self.mode, Mode::Scratch | Mode::Check) {
            self.memory.add(key, text, old);
        }
    }
}
