//! Maps the text of a preview to the template and data lines that generated it, and back.

use crate::lsp::documents::{FileCache, location_path};
use crate::lsp::text::{IndexedText, PositionEncoding};
use crate::trace::data_behind;
use gen_lsp_types::{Position, Range};
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use mist_build::Location;
use mist_core::postprocess::Output;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// How many ranges of a preview are highlighted for one cursor position.
const MAX_RANGES: usize = 1000;
/// A line of data with more links than this is taken to hold many records, as in minified JSON,
/// so the cursor's column selects among them.
const MAX_LINKS_PER_RECORD: usize = 200;
/// How many lines of one source location are linked. A value that spans more, such as a whole
/// list, says little about any one of its lines.
const MAX_LINES_PER_LOCATION: usize = 50;
/// How many of the calls that led to a piece of output are linked to that piece.
const MAX_LINKED_CALLS: usize = 50;

/// Connects part of one line of an input file to a piece of the preview that it generated.
struct SourceLink {
    /// The byte range of the generated piece in the preview.
    output_span: std::ops::Range<u32>,
    /// The columns of the input line that generated the piece, counted from 1.
    columns: std::ops::Range<u32>,
    kind: SourceKind,
}

#[derive(Clone, Copy, PartialEq)]
enum SourceKind {
    Template,
    Data,
}

/// The links from one input file into the preview.
struct FileLinks {
    real_path: PathBuf,
    /// The links of each line, keyed by its one-based line number.
    by_line: HashMap<usize, Vec<SourceLink>>,
}

/// A traced output, indexed so that a cursor in the preview or in an input file can be mapped to
/// the other side without evaluating again.
pub(crate) struct PreviewLinks {
    output: Output,
    text: IndexedText,
    manifest: PathBuf,
    /// The links of each input file, keyed by the file's path as mist reports it in locations.
    files: HashMap<String, FileLinks>,
}

impl PreviewLinks {
    /// Indexes a traced `output`. If `cancel` is set meanwhile, the index is incomplete.
    pub(crate) fn new(
        output: Output,
        manifest: &Path,
        encoding: PositionEncoding,
        cancel: &Cancel,
    ) -> PreviewLinks {
        let text = IndexedText::new(output.text().into(), encoding);
        let content = text.content.clone();
        let mut links =
            PreviewLinks { output, text, manifest: manifest.to_owned(), files: HashMap::new() };
        let mut line_start = 0;
        for line in content.split_inclusive('\n').take_while(|_| !cancel.is_cancelled()) {
            let line_end = line_start + line.trim_end_matches(['\n', '\r']).len();
            let origins = links.output.origins(line_start..line_end);
            for origin in &origins {
                let calls = origin.chain().iter().filter_map(|call| call.location());
                for location in origin.template().into_iter().chain(calls.take(MAX_LINKED_CALLS)) {
                    links.add(location, origin.bytes(), SourceKind::Template);
                }
            }
            for (origin, location) in data_behind(&origins) {
                links.add(location, origin.bytes(), SourceKind::Data);
            }
            line_start += line.len();
        }
        links
    }

    /// Links each line of `source` to the bytes `output_span` of the preview.
    fn add(&mut self, source: &Location, output_span: std::ops::Range<usize>, kind: SourceKind) {
        // The map's entry API is avoided here, because it would allocate a key for every link.
        if !self.files.contains_key(source.path()) {
            let real_path = real_path(&location_path(&self.manifest, source));
            let file = FileLinks { real_path, by_line: HashMap::new() };
            self.files.insert(source.path().to_owned(), file);
        }
        let Some(file) = self.files.get_mut(source.path()) else { return };
        for line in (source.line()..=source.end_line()).take(MAX_LINES_PER_LOCATION) {
            let start = if line == source.line() { source.column() as u32 } else { 1 };
            let end = if line == source.end_line() { source.end_column() as u32 } else { u32::MAX };
            if start < end || line == source.line() {
                file.by_line.entry(line).or_default().push(SourceLink {
                    output_span: output_span.start as u32..output_span.end as u32,
                    columns: start..end,
                    kind,
                });
            }
        }
    }

    /// The ranges of the preview that were generated from a line and column of the file whose real
    /// path is `path`. In a template, the column selects one tag or piece of text if it can. In
    /// data, the whole line counts, since it is usually one record.
    ///
    /// If there are too many ranges, those around the preview's line `near_line` are returned.
    pub(crate) fn ranges_generated_by(
        &self,
        path: &Path,
        line: usize,
        column: usize,
        near_line: u32,
    ) -> Vec<Range> {
        let files = self.files.values().filter(|file| file.real_path == path);
        let mut links: Vec<&SourceLink> =
            files.filter_map(|file| file.by_line.get(&line)).flatten().collect();
        let is_at_column = |link: &&SourceLink| link.columns.contains(&(column as u32));
        let is_one_record = links.len() <= MAX_LINKS_PER_RECORD
            && links.iter().all(|link| link.kind == SourceKind::Data);
        if !is_one_record && links.iter().any(is_at_column) {
            links.retain(is_at_column);
        }
        let mut merged: Vec<std::ops::Range<u32>> = Vec::new();
        for link in links {
            match merged.last_mut() {
                Some(last) if (last.start..=last.end).contains(&link.output_span.start) => {
                    last.end = last.end.max(link.output_span.end)
                }
                _ => merged.push(link.output_span.clone()),
            }
        }
        let near_offset = self.text.line_span(near_line as usize).start as u32;
        let middle = merged.partition_point(|span| span.end < near_offset);
        let first =
            middle.saturating_sub(MAX_RANGES / 2).min(merged.len().saturating_sub(MAX_RANGES));
        merged[first..]
            .iter()
            .take(MAX_RANGES)
            .map(|span| self.text.range(span.start as usize..span.end as usize))
            .collect()
    }

    /// The locations of the template text and the data that generated the preview's text at
    /// `position`, as the result of `mist/previewSources`.
    pub(crate) fn sources_at(&self, position: Position, files: &mut FileCache) -> Option<Value> {
        let line = self.text.line_span(position.line as usize);
        // A cursor at the end of a line refers to the last character rather than to the newline.
        let offset = self.text.offset(position).min(line.end.saturating_sub(1).max(line.start));
        let origins = self.output.origins(line.start..line.end.max(offset + 1));
        let origin = origins.iter().find(|origin| origin.bytes().contains(&offset))?;
        // Literal template text comes from no data, so the nearest data on its line is used.
        let nearest = data_behind(&origins).into_iter().min_by_key(|(other, _)| {
            if other.bytes().contains(&offset) {
                0
            } else {
                1 + other.bytes().start.abs_diff(offset)
            }
        });
        let mut to_lsp =
            |location: Option<&Location>| files.lsp_location(&self.manifest, location?);
        let template = to_lsp(origin.template());
        let data = to_lsp(nearest.map(|(_, location)| location));
        Some(json!({"template": template, "data": data}))
    }
}
