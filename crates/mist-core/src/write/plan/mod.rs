//! Plans what to write and remove in every output directory, without changing any output.

mod survey;

use super::generated_list::{self, GeneratedList, ListedFile};
use super::hand_edits::{self, History, ReplacedText};
use super::output_directory::OutputDirectory;
use super::report::{GeneratedFile, HandEdit, Report, Status};
use super::request::{WriteMode, WriteRequest};
use super::transaction::{DirectoryChanges, FileWrite, Precondition};
use super::util::io_error;
use crate::postprocess::GroupOutputs;
use crate::postprocess::region::{self, Region};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind, Error, error_from};
use mist_base::input::{RegionFile, markers, normalise_text};
use mist_base::span::SourceMap;
use survey::{DirectorySurvey, ReservedPaths};

/// How many errors a plan reports at most. Those about further outputs would only repeat them.
const MAX_ERRORS: usize = 20;

/// The changes that a run makes, and the report to return once they are committed.
pub(crate) struct WritePlan<'a> {
    /// The changes to each directory, in the order in which they are committed.
    pub changes: Vec<DirectoryChanges<'a>>,
    pub report: Report,
    pub hand_edits: Vec<HandEdit>,
}

/// Compares the outputs with the files in `directories`, and plans the changes that bring the files
/// up to date.
pub(crate) fn make_plan<'a>(
    request: &WriteRequest<'a>,
    directories: &[OutputDirectory<'a>],
) -> Result<WritePlan<'a>, Error> {
    let reserved = ReservedPaths::new(request.inputs, directories)?;
    let mut directory_plans = Vec::new();
    for directory in directories {
        let mut directory_plan = DirectoryPlan::new(directory, request.mode);
        if directory.groups.is_some() {
            directory_plan.add_outputs(request, directory, &reserved)?;
        }
        add_regions(directory, &mut directory_plan)?;
        directory_plans.push(directory_plan);
    }
    let mut errors: Vec<_> = directory_plans
        .iter()
        .flat_map(|directory_plan| &directory_plan.diagnostics)
        .filter(|diagnostic| diagnostic.is_error())
        .cloned()
        .collect();
    if !errors.is_empty() {
        errors.truncate(MAX_ERRORS);
        return Err(error_from(errors));
    }
    for directory_plan in
        directory_plans.iter_mut().filter(|directory_plan| !directory_plan.replaced.is_empty())
    {
        let DirectoryPlan { mode, changes, history, replaced, diagnostics, .. } = directory_plan;
        directory_plan.hand_edits = hand_edits::find_and_keep(
            &changes.directory,
            replaced,
            history,
            *mode,
            request.may_run_git,
            diagnostics,
        )?;
    }
    let mut plan = WritePlan {
        changes: Vec::new(),
        hand_edits: Vec::new(),
        report: Report { files: Vec::new(), warnings: Vec::new(), has_kept_copies: false },
    };
    for mut directory_plan in directory_plans {
        plan.report.has_kept_copies |= directory_plan.history.has_kept_copies();
        // The history goes first, so that the copy of a hand edit exists before the edit is
        // replaced.
        if let Some(changes) = directory_plan.history.into_changes() {
            plan.changes.push(changes);
        }
        plan.report.files.append(&mut directory_plan.reported_files);
        for edit in directory_plan.hand_edits {
            let warning_index = plan.report.warnings.len() + edit.warning_index;
            plan.hand_edits.push(HandEdit { warning_index, ..edit });
        }
        plan.report.warnings.append(&mut directory_plan.diagnostics);
        plan.changes.push(directory_plan.changes);
    }
    plan.report.files.sort_by_key(|file| file.status == Status::Removed);
    Ok(plan)
}

impl<'a> DirectoryPlan<'a> {
    /// Plans to write the outputs that differ from their files, to remove the stale files, and to
    /// update the generated list.
    fn add_outputs(
        &mut self,
        request: &WriteRequest<'a>,
        directory: &OutputDirectory<'a>,
        reserved: &ReservedPaths,
    ) -> Result<(), Error> {
        let old = GeneratedList::read(&directory.real_path, self.mode)?;
        let survey = DirectorySurvey::new(request, directory, &old, reserved, self.mode);

        for &group in directory.groups.iter().flatten() {
            for output in &group.outputs {
                let name = output.name.as_str();
                let comparison = match survey.examine(group, output, &mut self.diagnostics) {
                    Ok(comparison) => comparison,
                    Err(error) => {
                        self.diagnostics.push(error);
                        continue;
                    }
                };
                let text = output.text.as_bytes();
                self.report_file(directory, name, comparison.status, || output.text.clone());
                if comparison.status != Status::Unchanged {
                    let precondition = match &comparison.old {
                        _ if self.mode == WriteMode::CargoOutDir => Precondition::None,
                        Some(old) => Precondition::Unedited(old.clone()),
                        None if comparison.status == Status::Created => Precondition::Absent,
                        None => Precondition::None,
                    };
                    if let Some(old) = comparison.old {
                        self.record_replaced(ReplacedText::file(name, old, Some((group, output))));
                    }
                    self.changes.writes.push(FileWrite {
                        name: name.into(),
                        bytes: text.into(),
                        precondition,
                    });
                    self.add_to_history(name, text);
                } else {
                    self.add_unchanged_to_history(name, text, survey.listed(name));
                }
            }
        }
        for mut removal in survey.removals(&mut self.diagnostics) {
            if removal.exists {
                let path = directory.real_path.join(&removal.name);
                if self.mode != WriteMode::CargoOutDir {
                    let old =
                        std::fs::read(&path).map_err(|error| io_error("remove", &path, &error))?;
                    removal.original = Some(old.clone());
                    self.record_replaced(ReplacedText::file(&removal.name, old, None));
                }
                self.report_file(directory, &removal.name, Status::Removed, String::new);
            }
            self.changes.removals.push(removal);
        }
        self.add_generated_list(&old, &survey.new_generated_list(), directory);
        Ok(())
    }

    /// Plans to replace the generated list `old` with `new`. While files are changing, the list has
    /// the entries of both, so that the next run can finish the job if this one is killed.
    fn add_generated_list(
        &mut self,
        old: &GeneratedList,
        new: &GeneratedList,
        directory: &OutputDirectory,
    ) {
        let changes = &mut self.changes;
        changes.is_optional = changes.writes.is_empty()
            && changes.removals.is_empty()
            && directory.regions.is_empty();
        if changes.is_optional && self.mode == WriteMode::BuildScript && old.entries().is_empty() {
            return;
        }
        if changes.is_optional && old == new {
            return;
        }
        let mut entries = old.entries().to_vec();
        entries.append(&mut new.entries().to_vec());
        let combined = GeneratedList::new(entries);
        if combined != *old {
            changes.early_writes.push(FileWrite::unconditional(
                generated_list::FILE_NAME,
                combined.to_text().into_bytes(),
            ));
        }
        if combined != *new {
            changes.writes.push(FileWrite::unconditional(
                generated_list::FILE_NAME,
                new.to_text().into_bytes(),
            ));
        }
        self.history.prune(&combined);
    }
}

/// The plan for one output directory, while it is being built.
struct DirectoryPlan<'a> {
    mode: WriteMode,
    changes: DirectoryChanges<'a>,
    history: History,
    /// The texts that the plan replaces or removes, and that the history does not know as mist's
    /// own.
    replaced: Vec<ReplacedText<'a>>,
    /// The replaced texts that git does not have either, and that therefore count as hand edits.
    hand_edits: Vec<HandEdit>,
    reported_files: Vec<GeneratedFile>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> DirectoryPlan<'a> {
    fn new(directory: &OutputDirectory, mode: WriteMode) -> Self {
        DirectoryPlan {
            mode,
            changes: DirectoryChanges {
                directory: directory.real_path.clone(),
                ..DirectoryChanges::default()
            },
            history: History::new(&directory.real_path),
            replaced: Vec::new(),
            hand_edits: Vec::new(),
            reported_files: Vec::new(),
            diagnostics: Vec::new(),
        }
    }

    /// Adds a file to the report. `text` is called only when checking, and only if the file
    /// differs.
    fn report_file(
        &mut self,
        directory: &OutputDirectory,
        name: &str,
        status: Status,
        text: impl FnOnce() -> String,
    ) {
        let needs_text = self.mode == WriteMode::Check && status != Status::Unchanged;
        let path = directory.path.join(name).components().collect();
        self.reported_files.push(GeneratedFile {
            name: name.to_owned(),
            path,
            status,
            text: needs_text.then(text),
        });
    }

    /// Records a text that is about to be lost as a possible hand edit, unless mist wrote it.
    fn record_replaced(&mut self, replaced: ReplacedText<'a>) {
        if self.mode != WriteMode::CargoOutDir
            && !self.history.contains(&replaced.key(), replaced.text())
        {
            self.replaced.push(replaced);
        }
    }

    /// Adds the text of a file that is already up to date to the history, if this mode keeps one.
    fn add_unchanged_to_history(&mut self, key: &str, text: &[u8], listed: Option<&ListedFile>) {
        if !matches!(self.mode, WriteMode::CargoOutDir | WriteMode::Check) {
            self.history.add_unchanged(key, text, listed);
        }
    }

    /// Adds a text that this run writes to the history, if this mode keeps one.
    fn add_to_history(&mut self, key: &str, text: &[u8]) {
        if !matches!(self.mode, WriteMode::CargoOutDir | WriteMode::Check) {
            self.history.add(key, text);
        }
    }
}

/// Plans to fill the regions of the files in `directory`. Each file is read again, because the user
/// may have saved it since the evaluation.
fn add_regions<'a>(
    directory: &OutputDirectory<'a>,
    directory_plan: &mut DirectoryPlan<'a>,
) -> Result<(), Diagnostic> {
    let mut regions: Vec<(&Region, &GroupOutputs)> = directory
        .regions
        .iter()
        .filter_map(|group| Some((group.region.as_ref()?, *group)))
        .collect();
    regions.sort_by(|a, b| a.0.name.cmp(&b.0.name));
    for same_file in regions.chunk_by(|a, b| a.0.name == b.0.name) {
        let Region { path, name: relative_path, .. } = same_file[0].0;
        let name = relative_path.rsplit('/').next().unwrap_or(relative_path);
        let original = std::fs::read(path).map_err(|error| io_error("read", path, &error))?;
        let mut region_file = RegionFile::decode(&original);
        for &(region, group) in same_file {
            if let Some(old) = fill_region(&mut region_file, region, group, name, directory_plan)?
                .filter(|old| !old.trim().is_empty())
            {
                directory_plan.record_replaced(ReplacedText::region(
                    name,
                    original.clone(),
                    old,
                    group,
                ));
            }
        }
        let bytes = region_file.encode();
        let status = if bytes == original { Status::Unchanged } else { Status::Updated };
        directory_plan.report_file(directory, name, status, || normalise_text(region_file.text));
        if status == Status::Updated {
            directory_plan.changes.regions.push(FileWrite {
                name: name.into(),
                bytes: bytes.into(),
                precondition: Precondition::UneditedUserFile(original),
            });
        }
    }
    Ok(())
}

/// Puts the group's text into its region of `region_file`. Returns the region's old text, if that
/// differs in more than line endings.
fn fill_region(
    region_file: &mut RegionFile,
    region: &Region,
    group: &GroupOutputs,
    file: &str,
    directory_plan: &mut DirectoryPlan,
) -> Result<Option<String>, Diagnostic> {
    let found = markers::find_region(&region_file.text, &group.name).map_err(|error| {
        let mut source_map = SourceMap::default();
        let problem = region::marker_problem(&error, region_file, &region.name, &mut source_map);
        problem.or_kind(DiagnosticKind::Output).resolve(&source_map)
    })?;
    let text = group.outputs.first().map_or("", |output| &output.text);
    let text = region_file.transcode(text, region.encoding).ok_or_else(|| {
        let message =
            format!("`{}` is not Unicode, and cannot hold the generated text", region.name);
        group.error(message).with_help("save it as UTF-8, or name its `encoding` in the group")
    })?;
    let new = text.replace("\r\n", "\n").replace('\n', found.line_ending);
    let old = region_file.text[found.body.clone()].to_owned();
    directory_plan.add_to_history(&ReplacedText::region_key(file, &group.name), new.as_bytes());
    if old.replace("\r\n", "\n") == new.replace("\r\n", "\n") {
        return Ok(None);
    }
    region_file.text =
        [&region_file.text[..found.body.start], &new, &region_file.text[found.body.end..]].concat();
    Ok(Some(old))
}
