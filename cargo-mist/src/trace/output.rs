//! From a place in an output to its sources.

use crate::failure::{Failure, Outcome};
use crate::files;
use crate::job::why_skipped;
use crate::terminal::json::{chain_json, location_json};
use crate::terminal::short;
use mist_build::Location;
use mist_core::postprocess::region::Region;
use mist_core::postprocess::{Origin, Output};
use mist_core::project::{Evaluation, Group, Skip, skip_of};
use serde_json::json;
use std::collections::HashSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(crate) fn untraceable(group: &Group) -> Failure {
    let why = why_skipped(group).unwrap_or_default();
    let message = format!("the group `{}` {why}, so it cannot be traced from here", group.name());
    let is_build_only = skip_of(group) == Some(&Skip::BuildOnly);
    Failure::Job {
        message,
        help: is_build_only
            .then(|| "only build.rs has the values and filters that it needs".to_owned()),
    }
}

/// The first value of each data line that `origins` draw on.
pub(crate) fn data_lines(origins: &[Origin]) -> Vec<Location> {
    let mut seen = HashSet::new();
    let mut lines = Vec::new();
    for data in origins.iter().filter_map(Origin::data) {
        if seen.insert((data.path(), data.line())) {
            lines.push(data.clone());
        }
    }
    lines
}

/// One output, as its inputs give it now.
pub(crate) struct Traced {
    evaluation: Rc<Evaluation>,
    position: (usize, usize),
    /// Where each line starts, then the text's end.
    line_starts: Vec<usize>,
    /// The manifest's folder from the current one, so that the places shown can be opened.
    prefix: PathBuf,
}

impl Traced {
    pub(crate) fn new(
        evaluation: Rc<Evaluation>,
        manifest: &Path,
        group_name: &str,
        name: &str,
    ) -> Outcome<Traced> {
        let find = |(number, group): (usize, &Group)| {
            Some((number, group.outputs().iter().position(|output| output.name() == name)?))
        };
        let groups = evaluation.groups().iter().enumerate();
        let Some(position) = groups.filter(|(_, group)| group.name() == group_name).find_map(find)
        else {
            let errors =
                evaluation.diagnostics().into_iter().find(|diagnostic| diagnostic.is_error());
            return Err(
                match (evaluation.groups().iter().find(|group| group.is_skipped()), errors) {
                    (_, Some(error)) => Failure::Library(error.into()),
                    (Some(group), _) => untraceable(group),
                    _ => Failure::new(format_args!(
                        "`{name}` is no longer what the inputs give: they do not generate it"
                    )),
                },
            );
        };
        let text = evaluation.groups()[position.0].outputs()[position.1].text();
        let ends = text.split_inclusive('\n').scan(0, |end, line| {
            *end += line.len();
            Some(*end)
        });
        let line_starts = [0].into_iter().chain(ends).collect();
        let folder = short(manifest.parent().unwrap_or(manifest));
        let prefix = folder.strip_prefix(".").unwrap_or(folder).to_owned();
        Ok(Traced { evaluation, position, line_starts, prefix })
    }

    pub(crate) fn output(&self) -> &Output {
        &self.evaluation.groups()[self.position.0].outputs()[self.position.1]
    }

    /// The lines of its file that are between the markers, if it is a region.
    fn region(&self) -> Option<Range<usize>> {
        self.evaluation.groups()[self.position.0].region().map(Region::lines)
    }

    /// Whether that line of its file is this output's. Lines count from 1.
    pub(crate) fn covers(&self, number: usize) -> bool {
        self.region().is_none_or(|lines| lines.contains(&number))
    }

    fn first_line(&self) -> usize {
        self.region().map_or(1, |lines| lines.start)
    }

    pub(crate) fn last_line(&self) -> usize {
        self.first_line() + self.line_starts.len() - 2
    }

    fn bytes_of(&self, number: usize) -> Option<Range<usize>> {
        let position = number.checked_sub(self.first_line())?;
        Some(*self.line_starts.get(position)?..*self.line_starts.get(position + 1)?)
    }

    /// The text of a line of its file, without its end.
    pub(crate) fn line(&self, number: usize) -> Option<&str> {
        Some(self.output().text()[self.bytes_of(number)?].trim_end_matches(['\n', '\r']))
    }

    /// The sources of some columns of a line, counted from 1. At the line's end, that is its newline.
    pub(crate) fn origins(&self, number: usize, columns: Range<usize>) -> Vec<Origin> {
        let (Some(line), Some(bytes)) = (self.line(number), self.bytes_of(number)) else {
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

    /// Whether `file` exists and has another text, apart from its line ends.
    pub(crate) fn differs_from(&self, file: &Path) -> bool {
        let Ok(bytes) = std::fs::read(file) else { return false };
        let text = files::text_of(&bytes);
        let count = self.region().map_or(usize::MAX, |lines| lines.len());
        let lines = text.lines().skip(self.first_line() - 1).take(count);
        !lines.eq(self.output().text().trim_start_matches('\u{feff}').lines())
    }

    pub(crate) fn path_of(&self, location: &Location) -> PathBuf {
        mist_base::input::absolute(&self.prefix.join(location.path()))
    }

    pub(crate) fn place(&self, location: &Location) -> String {
        self.prefix.join(location.to_string()).display().to_string()
    }

    pub(crate) fn excerpt(&self, location: &Location) -> String {
        location.excerpt().replacen(&location.to_string(), &self.place(location), 1)
    }

    pub(crate) fn show_data(&self, data: &Location) -> String {
        format!("note: from this data\n{}", self.excerpt(data))
    }

    /// The template's line and the chain that led there.
    pub(crate) fn show_template(&self, origin: &Origin) -> String {
        let Some(location) = origin.template() else { return "  (no template)".to_owned() };
        let gutter = " ".repeat(location.line().to_string().len());
        let calls = origin.chain().iter().map(|call| {
            let from = call
                .location()
                .map_or(String::new(), |at| format!(", called at {}", self.place(at)));
            format!("\n{gutter} = note: in `{}`{from}", call.template())
        });
        self.excerpt(location) + &calls.collect::<String>()
    }

    pub(crate) fn to_json(&self, origin: &Origin) -> serde_json::Value {
        json!({
            "text": String::from_utf8_lossy(&self.output().text().as_bytes()[origin.bytes()]),
            "folder": self.prefix.to_string_lossy(),
            "template": location_json(origin.template()),
            "chain": chain_json(origin.chain()),
            "data": location_json(origin.data()),
            "approximate": self.output().is_approximate(),
        })
    }
}

pub(crate) const APPROXIMATE: &str =
    "note: a formatter has changed this file, so the answer is approximate";
