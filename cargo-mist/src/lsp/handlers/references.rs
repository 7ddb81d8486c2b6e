//! Handles `textDocument/references`.
//!
//! The references of a variable, a macro, a `let` or a column are its uses. The references of any
//! other text of a template or of data are the lines that it generated in the output files on disk.

use super::output_files::{candidate_dirs, generated_span, newest_copy};
use crate::lsp::documents::{Cursor, FileCache, TextFile, location_path};
use crate::lsp::names::ResolvedName;
use crate::lsp::snapshot::Snapshot;
use crate::trace::data_behind;
use gen_lsp_types::Location;
use mist_base::input::real_path;
use mist_core::ide::{Data, ItemKind, outlines};
use mist_core::postprocess::{Origin, Output};
use mist_core::project::Group;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// How many generated lines one request returns.
const MAX_GENERATED_LINES: usize = 10_000;
/// How many values of a group's data are searched for the record that starts at the cursor.
const MAX_SEARCHED_VALUES: usize = 2_000_000;

/// The references of what is at the cursor. Those of a name include where it is defined if
/// `with_definitions`.
pub(super) fn find_references(
    cursor: &Cursor,
    with_definitions: bool,
    snapshot: &Snapshot,
) -> Vec<Location> {
    let Some(resolved) = ResolvedName::at(cursor, snapshot) else {
        return generated_lines(cursor, snapshot);
    };
    let mut files = FileCache::new(&snapshot.documents);
    let definitions = resolved.definitions();
    let wanted = resolved
        .occurrences()
        .into_iter()
        .filter(|at| with_definitions || !definitions.contains(at));
    let mut references: Vec<Location> = wanted.filter_map(|at| at.location(&mut files)).collect();
    // In TOML or JSON, a key stands on the line of its value, whose generated lines come first.
    let path = real_path(&cursor.path);
    let mut keys = resolved.items.iter().filter(|found| found.item.kind == ItemKind::Key);
    if keys.any(|found| {
        found
            .definitions
            .iter()
            .any(|at| at.path == path && (at.start..=at.end).contains(&cursor.offset))
    }) {
        references.splice(..0, generated_lines(cursor, snapshot));
    }
    references
}

/// The lines of one template or data file whose generated text is being searched for.
struct SourceLines<'a> {
    manifest: &'a Path,
    real_path: PathBuf,
    /// The line numbers, counted from 1.
    lines: HashSet<usize>,
    /// Caches whether each path that occurs in a location refers to this file, since resolving
    /// symlinks for every location would be slow.
    path_matches: HashMap<String, bool>,
}

impl SourceLines<'_> {
    fn is_in_file(&mut self, location: &mist_build::Location) -> bool {
        if let Some(is_match) = self.path_matches.get(location.path()) {
            return *is_match;
        }
        let is_match = real_path(&location_path(self.manifest, location)) == self.real_path;
        self.path_matches.insert(location.path().to_owned(), is_match);
        is_match
    }

    /// Whether any of these lines is in `location`.
    fn overlaps(&mut self, location: &mist_build::Location) -> bool {
        // A location that ends just after a newline does not include the following line.
        let end_line = location.end_line() - usize::from(location.end_column() == 1);
        let covered = location.line()..=end_line.max(location.line());
        self.lines.iter().any(|line| covered.contains(line)) && self.is_in_file(location)
    }

    /// Keeps those `origins` of an output's line whose template text, calls or data these lines
    /// hold.
    fn retain_contributions(&mut self, origins: &mut Vec<Origin>) {
        let data = data_behind(origins).into_iter().filter(|(_, data)| self.overlaps(data));
        let from_data: HashSet<usize> = data.map(|(origin, _)| origin.bytes().start).collect();
        origins.retain(|origin| {
            let calls = origin.chain().iter().filter_map(|call| call.location());
            from_data.contains(&origin.bytes().start)
                || origin.template().into_iter().chain(calls).any(|at| self.overlaps(at))
        });
    }

    /// Adds the lines of all values in any list item that starts on `line`. In TOML or JSON, a
    /// record's fields are often on the lines after its first.
    fn add_record_starting_at(&mut self, line: usize, roots: &[Data]) {
        let starts_on_line =
            |item: &Data| item.location().is_some_and(|location| location.line() == line);
        let mut stack: Vec<(Data, bool)> = roots.iter().map(|root| (root.clone(), false)).collect();
        for _ in 0..MAX_SEARCHED_VALUES {
            let Some((data, is_in_record)) = stack.pop() else { break };
            let location = data.location().filter(|location| self.is_in_file(location));
            if is_in_record {
                self.lines.extend(location.as_ref().map(mist_build::Location::line));
            }
            for item in data.items().into_iter().flatten() {
                let is_in_record = is_in_record || (location.is_some() && starts_on_line(&item));
                stack.push((item, is_in_record));
            }
            stack.extend(data.entries().map(|(_, value)| (value, is_in_record)));
        }
    }
}

/// The locations in the output files on disk that the cursor's line of a template or of data
/// generated.
fn generated_lines(cursor: &Cursor, snapshot: &Snapshot) -> Vec<Location> {
    let line = cursor.file.text.position(cursor.offset).line as usize + 1;
    let path = real_path(&cursor.path);
    let mut files = FileCache::new(&snapshot.documents);
    let mut locations = Vec::new();
    for manifest in snapshot.manifests.iter().filter(|manifest| manifest.may_read(&path)) {
        let reads_file = |group: &&Group| {
            path == real_path(&manifest.path)
                || group.inputs().files().iter().any(|input| real_path(input) == path)
        };
        // Tracing is slow, so an untraced evaluation first finds the groups that read the file.
        let untraced = snapshot.project(manifest).evaluate();
        for name in untraced.groups().iter().filter(reads_file).map(Group::name) {
            let project = snapshot.project(manifest).only_group(name).traced();
            let mut source = SourceLines {
                manifest: &manifest.path,
                real_path: path.clone(),
                lines: [line].into(),
                path_matches: HashMap::new(),
            };
            for outline in outlines(&project, &manifest.path) {
                source.add_record_starting_at(line, outline.data());
            }
            let evaluation = project.evaluate();
            let Some(group) = evaluation.groups().first() else { continue };
            let dirs = candidate_dirs(group, &evaluation, manifest, snapshot);
            for output in group.outputs().iter().take_while(|_| !snapshot.cancel.is_cancelled()) {
                let written = newest_copy(group, output, &dirs).and_then(|path| files.get(&path));
                if let Some(file) = written {
                    add_generated_lines(group, output, &file, &mut source, &mut locations);
                }
            }
        }
    }
    locations
}

/// Adds one location for each line of the output `file` to which `source` contributed. The location
/// reaches from the first to the last byte that `source` generated on that line.
fn add_generated_lines(
    group: &Group,
    output: &Output,
    file: &TextFile,
    source: &mut SourceLines,
    locations: &mut Vec<Location>,
) {
    let span = generated_span(group, file);
    let output = output.found_as(&file.text.content[span.clone()]);
    let mut line_start = 0;
    for line in output.text().split_inclusive('\n') {
        if locations.len() >= MAX_GENERATED_LINES {
            return;
        }
        let line_end = line_start + line.trim_end_matches(['\n', '\r']).len();
        let mut origins = output.origins(line_start..line_end);
        source.retain_contributions(&mut origins);
        if let (Some(first), Some(last)) = (origins.first(), origins.last()) {
            let generated = span.start + first.bytes().start..span.start + last.bytes().end;
            locations.push(file.location(generated));
        }
        line_start += line.len();
    }
}
