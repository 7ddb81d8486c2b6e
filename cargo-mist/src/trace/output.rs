//! Maps lines and columns of an output to the templates and data that produced them.

use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::job::describe_skip;
use crate::terminal::json::{chain_json, location_json};
use crate::terminal::relative_to_cwd;
use mist_build::Location;
use mist_core::postprocess::region::Region;
use mist_core::postprocess::{Origin, Output, loop_record, related_data};
use mist_core::project::{Evaluation, Group, SkipReason, skip_reason};
use serde_json::json;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Creates the error for a group that was skipped, and so has no output to trace.
pub(crate) fn skipped_group_error(group: &Group) -> Failure {
    let reason = describe_skip(group).unwrap_or_default();
    let message =
        format!("the group `{}` {reason}, so it cannot be traced from here", group.name());
    let help = match skip_reason(group) {
        Some(SkipReason::NoRecord(error)) => Some(error.help()),
        Some(SkipReason::BuildOnly) => Some(
            "only a build script records what Rust gives a group, and it skips one that has an \
             `out-dir` or an `into`",
        ),
        _ => None,
    };
    Failure::Message { message, help: help.map(str::to_owned) }
}

/// One output of a traced evaluation. Its line numbers are those of the file that holds it, even if
/// the output is only a region of that file.
pub(crate) struct TracedOutput {
    evaluation: Rc<Evaluation>,
    group_index: usize,
    output_index: usize,
    /// The byte offset at which each line of the output starts, followed by the output's length.
    line_starts: Vec<usize>,
    manifest: PathBuf,
    /// The manifest's directory, relative to the current one. Locations are prefixed with it, so
    /// that the user can open them.
    manifest_dir: PathBuf,
}

impl TracedOutput {
    /// Finds the output `name` of the group `group_name` in `evaluation`.
    pub(crate) fn new(
        evaluation: Rc<Evaluation>,
        manifest: &Path,
        group_name: &str,
        name: &str,
    ) -> CommandResult<TracedOutput> {
        let find = |(index, group): (usize, &Group)| {
            Some((index, group.outputs().iter().position(|output| output.name() == name)?))
        };
        let groups = evaluation.groups().iter().enumerate();
        let Some((group_index, output_index)) =
            groups.filter(|(_, group)| group.name() == group_name).find_map(find)
        else {
            let first_error =
                evaluation.diagnostics().into_iter().find(|diagnostic| diagnostic.is_error());
            return Err(
                match (evaluation.groups().iter().find(|group| group.is_skipped()), first_error) {
                    (_, Some(error)) => Failure::in_manifest(manifest, error),
                    (Some(group), _) => skipped_group_error(group),
                    _ => Failure::new(format_args!(
                        "`{name}` is no longer what the inputs give: they do not generate it"
                    )),
                },
            );
        };
        let text = evaluation.groups()[group_index].outputs()[output_index].text();
        let ends = text.split_inclusive('\n').scan(0, |end, line| {
            *end += line.len();
            Some(*end)
        });
        let line_starts = [0].into_iter().chain(ends).collect();
        let dir = relative_to_cwd(manifest.parent().unwrap_or(manifest));
        let manifest_dir = dir.strip_prefix(".").unwrap_or(dir).to_owned();
        let manifest = manifest.to_owned();
        Ok(TracedOutput {
            evaluation,
            group_index,
            output_index,
            line_starts,
            manifest,
            manifest_dir,
        })
    }

    pub(crate) fn manifest(&self) -> &Path {
        &self.manifest
    }

    pub(crate) fn output(&self) -> &Output {
        &self.evaluation.groups()[self.group_index].outputs()[self.output_index]
    }

    /// Returns the numbers of the lines between the markers, if the output is a region.
    fn region_lines(&self) -> Option<Range<usize>> {
        self.evaluation.groups()[self.group_index].region().map(Region::lines)
    }

    /// Whether line `number` of the file belongs to this output. Lines count from 1.
    pub(crate) fn contains_line(&self, number: usize) -> bool {
        self.region_lines().is_none_or(|lines| lines.contains(&number))
    }

    fn first_line(&self) -> usize {
        self.region_lines().map_or(1, |lines| lines.start)
    }

    pub(crate) fn last_line(&self) -> usize {
        self.first_line() + self.line_starts.len() - 2
    }

    fn line_bytes(&self, number: usize) -> Option<Range<usize>> {
        let index = number.checked_sub(self.first_line())?;
        Some(*self.line_starts.get(index)?..*self.line_starts.get(index + 1)?)
    }

    /// Returns the text of line `number`, without its line ending.
    pub(crate) fn line(&self, number: usize) -> Option<&str> {
        Some(self.output().text()[self.line_bytes(number)?].trim_end_matches(['\n', '\r']))
    }

    /// Returns the origins of `columns` in line `number`, both counted from 1. A column past the
    /// end of the line stands for its newline.
    pub(crate) fn origins(&self, number: usize, columns: Range<usize>) -> Vec<Origin> {
        let (Some(line), Some(bytes)) = (self.line(number), self.line_bytes(number)) else {
            return Vec::new();
        };
        let offset = |column: usize| {
            line.char_indices()
                .nth(column.saturating_sub(1))
                .map_or(line.len(), |(offset, _)| offset)
        };
        let start = (bytes.end - 1).min(bytes.start + offset(columns.start));
        self.output().origins(start..(bytes.start + offset(columns.end)).max(start + 1))
    }

    /// Whether `file` exists and its text differs from this output in more than line endings.
    pub(crate) fn differs_from(&self, file: &Path) -> bool {
        let Ok(bytes) = std::fs::read(file) else { return false };
        let text = files::decode_text(&bytes);
        let count = self.region_lines().map_or(usize::MAX, |lines| lines.len());
        let lines = text.lines().skip(self.first_line() - 1).take(count);
        !lines.eq(self.output().text().trim_start_matches('\u{feff}').lines())
    }

    /// Returns the absolute path of the file that `location` is in.
    pub(crate) fn path_of(&self, location: &Location) -> PathBuf {
        mist_base::input::absolute(&self.manifest_dir.join(location.path()))
    }

    /// Formats `location` with a path that starts at the current directory, and with its sheet.
    pub(crate) fn display_location(&self, location: &Location) -> String {
        self.manifest_dir.join(format!("{location:#}")).display().to_string()
    }

    pub(crate) fn excerpt(&self, location: &Location) -> String {
        location.excerpt().replacen(&format!("{location:#}"), &self.display_location(location), 1)
    }

    pub(crate) fn render_data(&self, data: &Location) -> String {
        format!("note: from this data\n{}", self.excerpt(data))
    }

    /// Renders the template line of `origin`, followed by the template calls that led to it.
    pub(crate) fn render_template(&self, origin: &Origin) -> String {
        let Some(location) = origin.template() else { return "  (no template)".to_owned() };
        let gutter = " ".repeat(location.line().to_string().len());
        let calls = origin.chain().iter().map(|call| {
            let from = call
                .location()
                .map_or(String::new(), |at| format!(", called at {}", self.display_location(at)));
            format!("\n{gutter} = note: in `{}`{from}", call.template())
        });
        self.excerpt(location) + &calls.collect::<String>()
    }

    pub(crate) fn to_json(&self, origin: &Origin) -> serde_json::Value {
        let related = related_data(origin).iter().chain(loop_record(origin));
        json!({
            "text": String::from_utf8_lossy(&self.output().text().as_bytes()[origin.bytes()]),
            "folder": self.manifest_dir.to_string_lossy(),
            "template": location_json(origin.template()),
            "chain": chain_json(origin.chain()),
            "data": location_json(origin.data()),
            "related": related.map(|location| location_json(Some(location))).collect::<Vec<_>>(),
            "approximate": self.output().is_approximate(),
        })
    }
}

pub(crate) const APPROXIMATE_NOTE: &str =
    "note: a formatter has changed this file, so the answer is approximate";
