//! From a generated file back to its manifest, and from a place in it to its sources.

use crate::failure::{Failure, Outcome};
use crate::json::{chain_json, location_json};
use crate::shell::short;
use crate::workspace::{self, CARGO_MANIFEST, Selection};
use cargo_metadata::Metadata;
use mist_build::Location;
use mist_build::tool::{Evaluation, Group, Listing, Origin, Output, Project};
use serde_json::json;
use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Evaluates groups with tracing, each at most once.
pub(crate) struct Tracer {
    metadata: Option<Metadata>,
    definitions: Vec<String>,
    evaluations: HashMap<(PathBuf, String), Rc<Evaluation>>,
}

impl Tracer {
    pub(crate) fn new(selection: &Selection, definitions: Vec<String>) -> Tracer {
        let start = selection.start(&[CARGO_MANIFEST]).ok();
        let around = start.and_then(|start| workspace::cargo_manifest_around(&start));
        Tracer {
            metadata: around.and_then(|path| workspace::metadata(&path).ok()),
            definitions,
            evaluations: HashMap::new(),
        }
    }

    /// A path as rustc prints it, which starts at the workspace's root.
    pub(crate) fn resolve(&self, printed: &Path) -> PathBuf {
        self.metadata.as_ref().map_or(printed.to_owned(), |metadata| {
            metadata.workspace_root.as_std_path().join(printed)
        })
    }

    /// `None` if no list of generated files leads from `file` to a manifest.
    pub(crate) fn trace(&mut self, file: &Path) -> Option<Outcome<Traced>> {
        let listing = Listing::of(file)?;
        let packages = self.metadata.as_ref().map_or(&[][..], |metadata| &metadata.packages);
        let root = |name: &str| {
            Some(
                packages
                    .iter()
                    .find(|package| package.name.as_str() == name)?
                    .manifest_path
                    .parent()?
                    .into(),
            )
        };
        let manifest = listing.manifest(root)?;
        Some(
            self.evaluate(&manifest, listing.group())
                .and_then(|evaluation| Traced::new(evaluation, &manifest, listing.name())),
        )
    }

    fn evaluate(&mut self, manifest: &Path, group: &str) -> Outcome<Rc<Evaluation>> {
        let key = (manifest.to_owned(), group.to_owned());
        if !self.evaluations.contains_key(&key) {
            let project = self
                .definitions
                .iter()
                .try_fold(Project::new(manifest), |project, text| project.define(text))?;
            self.evaluations.insert(key.clone(), Rc::new(project.group(group).traced().evaluate()));
        }
        Ok(self.evaluations[&key].clone())
    }
}

pub(crate) fn build_only(group: &Group) -> Failure {
    Failure::with_help(
        format_args!(
            "the group `{}` is build-only, so it cannot be traced from here",
            group.name()
        ),
        "only build.rs has the values and filters that it needs",
    )
}

/// A value that some output was made from.
pub(crate) struct DataLine {
    pub location: Location,
    pub is_guess: bool,
}

/// The first value of each data line that `origins` draw on.
pub(crate) fn data_lines(origins: &[Origin]) -> Vec<DataLine> {
    let mut positions = HashMap::new();
    let mut lines: Vec<DataLine> = Vec::new();
    for origin in origins {
        let Some(data) = origin.data() else { continue };
        let is_guess = origin.is_data_guessed();
        let position = *positions.entry((data.path(), data.line())).or_insert(lines.len());
        match lines.get_mut(position) {
            Some(known) => known.is_guess &= is_guess,
            None => lines.push(DataLine { location: data.clone(), is_guess }),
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
    pub(crate) fn new(evaluation: Rc<Evaluation>, manifest: &Path, name: &str) -> Outcome<Traced> {
        let find = |(number, group): (usize, &Group)| {
            Some((number, group.outputs().iter().position(|output| output.name() == name)?))
        };
        let Some(position) = evaluation.groups().iter().enumerate().find_map(find) else {
            let errors =
                evaluation.diagnostics().into_iter().find(|diagnostic| diagnostic.is_error());
            return Err(
                match (evaluation.groups().iter().find(|group| group.is_skipped()), errors) {
                    (_, Some(error)) => Failure::Library(error.into()),
                    (Some(group), _) => build_only(group),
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

    pub(crate) fn lines(&self) -> usize {
        self.line_starts.len() - 1
    }

    /// The text of a line, counted from 1, without its end.
    pub(crate) fn line(&self, number: usize) -> Option<&str> {
        let bytes =
            *self.line_starts.get(number.checked_sub(1)?)?..*self.line_starts.get(number)?;
        Some(self.output().text()[bytes].trim_end_matches(['\n', '\r']))
    }

    /// The sources of some columns of a line, counted from 1. At the line's end, that is its newline.
    pub(crate) fn origins(&self, number: usize, columns: Range<usize>) -> Vec<Origin> {
        let Some(line) = self.line(number) else { return Vec::new() };
        let offset = |column: usize| {
            line.char_indices()
                .nth(column.saturating_sub(1))
                .map_or(line.len(), |(offset, _)| offset)
        };
        let first = self.line_starts[number - 1];
        let last = self.line_starts[number] - 1;
        let start = last.min(first + offset(columns.start));
        self.output().origins(start..(first + offset(columns.end)).max(start + 1))
    }

    /// Whether `file` exists and has another text, apart from its line ends.
    pub(crate) fn differs_from(&self, file: &Path) -> bool {
        std::fs::read(file).is_ok_and(|bytes| {
            !String::from_utf8_lossy(&bytes).lines().eq(self.output().text().lines())
        })
    }

    pub(crate) fn place(&self, location: &Location) -> String {
        self.prefix.join(location.to_string()).display().to_string()
    }

    pub(crate) fn excerpt(&self, location: &Location) -> String {
        location.excerpt().replacen(&location.to_string(), &self.place(location), 1)
    }

    pub(crate) fn show_data(&self, data: &DataLine) -> String {
        let doubt = if data.is_guess { " (a guess)" } else { "" };
        format!("note: from this data{doubt}\n{}", self.excerpt(&data.location))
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
            "approximate": self.output().is_approximate() || origin.is_data_guessed(),
        })
    }
}

pub(crate) const APPROXIMATE: &str =
    "note: rustfmt has changed this file, so the answer is approximate";
