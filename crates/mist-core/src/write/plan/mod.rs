//! Deciding what to do in every folder, without doing it.

mod survey;

use super::generated_list::{self, GeneratedList, ListedFile};
use super::hand_edits::{self, History, Replaced};
use super::report::{GeneratedFile, HandEdit, Report, Status};
use super::request::{OutputDirectory, WriteMode, WriteRequest};
use super::transaction::{Changes, Precondition, Write};
use super::util::failure;
use crate::postprocess::GroupOutputs;
use crate::postprocess::region::{self, Region};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind, Error, error_from};
use mist_base::input::{RegionFile, markers, normalise};
use mist_base::span::SourceMap;
use survey::{Survey, Taken};

/// Errors about further outputs would only repeat the first ones.
const MOST_ERRORS: usize = 20;

pub(crate) struct Plan<'a> {
    pub changes: Vec<Changes<'a>>,
    pub report: Report,
    pub hand_edits: Vec<HandEdit>,
}

pub(crate) fn make<'a>(
    request: &WriteRequest<'a>,
    sites: &[OutputDirectory<'a>],
) -> Result<Plan<'a>, Error> {
    let taken = Taken::new(request.inputs, sites)?;
    let mut drafts = Vec::new();
    for site in sites {
        let mut draft = Draft::new(site, request.mode);
        if site.groups.is_some() {
            draft.add_outputs(request, site, &taken)?;
        }
        add_regions(site, &mut draft)?;
        drafts.push(draft);
    }
    let mut errors: Vec<_> = drafts
        .iter()
        .flat_map(|draft| &draft.diagnostics)
        .filter(|diagnostic| diagnostic.is_error())
        .cloned()
        .collect();
    if !errors.is_empty() {
        errors.truncate(MOST_ERRORS);
        return Err(error_from(errors));
    }
    for draft in drafts.iter_mut().filter(|draft| !draft.replaced.is_empty()) {
        let Draft { mode, changes, history, replaced, diagnostics, .. } = draft;
        draft.hand_edits =
            hand_edits::keep(&changes.directory, replaced, history, *mode, diagnostics)?;
    }
    let mut plan = Plan {
        changes: Vec::new(),
        hand_edits: Vec::new(),
        report: Report { files: Vec::new(), warnings: Vec::new(), has_copies: false },
    };
    for mut draft in drafts {
        plan.report.has_copies |= draft.history.has_copies();
        if let Some(changes) = draft.history.into_changes() {
            plan.changes.push(changes);
        }
        plan.report.files.append(&mut draft.files);
        for edit in draft.hand_edits {
            let warning = plan.report.warnings.len() + edit.warning;
            plan.hand_edits.push(HandEdit { warning, ..edit });
        }
        plan.report.warnings.append(&mut draft.diagnostics);
        plan.changes.push(draft.changes);
    }
    plan.report.files.sort_by_key(|file| file.status == Status::Removed);
    Ok(plan)
}

impl<'a> Draft<'a> {
    fn add_outputs(
        &mut self,
        request: &WriteRequest<'a>,
        site: &OutputDirectory<'a>,
        taken: &Taken,
    ) -> Result<(), Error> {
        let old = GeneratedList::read(&site.real, self.mode)?;
        let survey = Survey::new(request, site, &old, taken, self.mode);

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
                    let care = match &found.old {
                        _ if self.mode == WriteMode::Scratch => Precondition::None,
                        Some(old) => Precondition::Unedited(old.clone()),
                        None if found.status == Status::Created => Precondition::New,
                        None => Precondition::None,
                    };
                    if let Some(old) = found.old {
                        self.note_loss(Replaced::file(name, old, Some((group, output))));
                    }
                    self.changes.writes.push(Write {
                        name: name.into(),
                        bytes: text.into(),
                        precondition: care,
                    });
                    self.remember(name, text);
                } else {
                    self.remember_found(name, text, survey.listed(name));
                }
            }
        }
        for mut removal in survey.removals(&mut self.diagnostics) {
            if removal.exists {
                let path = site.real.join(&removal.name);
                if self.mode != WriteMode::Scratch {
                    let old =
                        std::fs::read(&path).map_err(|error| failure("remove", &path, &error))?;
                    removal.original = Some(old.clone());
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
    fn add_lists(&mut self, old: &GeneratedList, new: &GeneratedList, site: &OutputDirectory) {
        let changes = &mut self.changes;
        changes.is_optional =
            changes.writes.is_empty() && changes.removals.is_empty() && site.regions.is_empty();
        if changes.is_optional && self.mode == WriteMode::Build && old.entries().is_empty() {
            return;
        }
        if changes.is_optional && old == new {
            return;
        }
        let mut entries = old.entries().to_vec();
        entries.append(&mut new.entries().to_vec());
        let both = GeneratedList::new(entries);
        if both != *old {
            changes.first.push(Write::plain(generated_list::FILE, both.to_text().into_bytes()));
        }
        if both != *new {
            changes.writes.push(Write::plain(generated_list::FILE, new.to_text().into_bytes()));
        }
        self.history.keep_only(&both);
    }
}

struct Draft<'a> {
    mode: WriteMode,
    changes: Changes<'a>,
    history: History,
    /// The texts that would be lost, and that mist does not remember writing.
    replaced: Vec<Replaced<'a>>,
    /// Those of `replaced` that git does not have either.
    hand_edits: Vec<HandEdit>,
    files: Vec<GeneratedFile>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Draft<'a> {
    fn new(site: &OutputDirectory, mode: WriteMode) -> Self {
        Draft {
            mode,
            changes: Changes { directory: site.real.clone(), ..Changes::default() },
            history: History::new(&site.real),
            replaced: Vec::new(),
            hand_edits: Vec::new(),
            files: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    fn report(
        &mut self,
        site: &OutputDirectory,
        name: &str,
        status: Status,
        text: impl FnOnce() -> String,
    ) {
        let is_wanted = self.mode == WriteMode::Check && status != Status::Unchanged;
        let path = site.folder.join(name).components().collect();
        self.files.push(GeneratedFile {
            name: name.to_owned(),
            path,
            status,
            text: is_wanted.then(text),
        });
    }

    fn note_loss(&mut self, replaced: Replaced<'a>) {
        if self.mode != WriteMode::Scratch && !self.history.has(&replaced.key(), replaced.text()) {
            self.replaced.push(replaced);
        }
    }

    fn remember_found(&mut self, key: &str, text: &[u8], listed: Option<&ListedFile>) {
        if !matches!(self.mode, WriteMode::Scratch | WriteMode::Check) {
            self.history.add_found(key, text, listed);
        }
    }

    fn remember(&mut self, key: &str, text: &[u8]) {
        if !matches!(self.mode, WriteMode::Scratch | WriteMode::Check) {
            self.history.add(key, text);
        }
    }
}

fn add_regions<'a>(site: &OutputDirectory<'a>, draft: &mut Draft<'a>) -> Result<(), Diagnostic> {
    let mut regions: Vec<(&Region, &GroupOutputs)> =
        site.regions.iter().filter_map(|group| Some((group.region.as_ref()?, *group))).collect();
    regions.sort_by(|a, b| a.0.name.cmp(&b.0.name));
    for same_file in regions.chunk_by(|a, b| a.0.name == b.0.name) {
        let Region { path, name: shown, .. } = same_file[0].0;
        let name = shown.rsplit('/').next().unwrap_or(shown);
        let original = std::fs::read(path).map_err(|error| failure("read", path, &error))?;
        let mut host = RegionFile::decode(&original);
        for &(region, group) in same_file {
            if let Some(old) =
                fill(&mut host, region, group, name, draft)?.filter(|old| !old.trim().is_empty())
            {
                draft.note_loss(Replaced::region(name, original.clone(), old, group));
            }
        }
        let bytes = host.encode();
        let status = if bytes == original { Status::Unchanged } else { Status::Updated };
        draft.report(site, name, status, || normalise(host.text));
        if status == Status::Updated {
            draft.changes.regions.push(Write {
                name: name.into(),
                bytes: bytes.into(),
                precondition: Precondition::Original(original),
            });
        }
    }
    Ok(())
}

/// Returns the text that it has replaced, if that differs.
fn fill(
    host: &mut RegionFile,
    region: &Region,
    group: &GroupOutputs,
    file: &str,
    draft: &mut Draft,
) -> Result<Option<String>, Diagnostic> {
    let found = markers::find(&host.text, &group.name).map_err(|fault| {
        let mut files = SourceMap::default();
        let problem = region::problem(&fault, host, &region.name, &mut files);
        problem.or_kind(DiagnosticKind::Output).resolve(&files)
    })?;
    let text = group.outputs.first().map_or("", |output| &output.text);
    let text = host.respell(text, region.encoding).ok_or_else(|| {
        let message =
            format!("`{}` is not Unicode, and cannot hold the generated text", region.name);
        group.error(message).with_help("save it as UTF-8, or name its `encoding` in the group")
    })?;
    let new = text.replace("\r\n", "\n").replace('\n', found.line_end);
    let old = host.text[found.inside.clone()].to_owned();
    draft.remember(&Replaced::region_key(file, &group.name), new.as_bytes());
    if old.replace("\r\n", "\n") == new.replace("\r\n", "\n") {
        return Ok(None);
    }

    host.text = [&host.text[..found.inside.start], &new, &host.text[found.inside.end..]].concat();
    Ok(Some(old))
}
