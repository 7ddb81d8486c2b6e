//! Between the bytes of a preview and the lines that made them, both ways.

use crate::lsp::documents::{Locator, path_of};
use crate::lsp::text::{Text, Units};
use gen_lsp_types::{Position, Range};
use mist_base::input::real_path;
use mist_base::limits::Cancel;
use mist_build::Location;
use mist_core::postprocess::Output;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const MOST_RANGES: usize = 1000;
/// A line of data that has made more than this holds many records, as in packed JSON.
const MOST_OF_A_ROW: usize = 200;
/// A value that spans more, such as a whole list, says nothing about one line.
const MOST_LINES: usize = 50;

struct Link {
    bytes: std::ops::Range<u32>,
    /// Of the line that made them.
    columns: std::ops::Range<u32>,
    source: LinkSource,
}

#[derive(Clone, Copy, PartialEq)]
enum LinkSource {
    Template,
    Data,
}

pub(in crate::lsp) struct Links {
    output: Output,
    text: Text,
    manifest: PathBuf,
    /// For each input, by its name in messages: its real path, and the links of each line.
    files: HashMap<String, (PathBuf, HashMap<usize, Vec<Link>>)>,
}

impl Links {
    pub(in crate::lsp) fn new(
        output: Output,
        manifest: &Path,
        units: Units,
        cancel: &Cancel,
    ) -> Links {
        let text = Text::new(output.text().into(), units);
        let mut links =
            Links { output, text, manifest: manifest.to_owned(), files: HashMap::new() };
        let mut start = 0;
        for line in
            links.text.all.clone().split_inclusive('\n').take_while(|_| !cancel.is_cancelled())
        {
            for origin in
                links.output.origins(start..start + line.trim_end_matches(['\n', '\r']).len())
            {
                let calls = origin.chain().iter().filter_map(|call| call.location());
                for place in origin.template().into_iter().chain(calls.take(MOST_LINES)) {
                    links.add(place, origin.bytes(), LinkSource::Template);
                }
                if let Some(place) = origin.data() {
                    links.add(place, origin.bytes(), LinkSource::Data);
                }
            }
            start += line.len();
        }
        links
    }

    fn add(&mut self, place: &Location, bytes: std::ops::Range<usize>, source: LinkSource) {
        if !self.files.contains_key(place.path()) {
            self.files.insert(
                place.path().to_owned(),
                (real_path(&path_of(&self.manifest, place)), HashMap::new()),
            );
        }
        let Some((_, lines)) = self.files.get_mut(place.path()) else { return };
        for line in (place.line()..=place.end_line()).take(MOST_LINES) {
            let first = if line == place.line() { place.column() as u32 } else { 1 };
            let end = if line == place.end_line() { place.end_column() as u32 } else { u32::MAX };
            if first < end || line == place.line() {
                lines.entry(line).or_default().push(Link {
                    bytes: bytes.start as u32..bytes.end as u32,
                    columns: first..end,
                    source,
                });
            }
        }
    }

    /// In a template, the tag or the text at the column, or else the line. In data, the line.
    pub(in crate::lsp) fn made_by(
        &self,
        file: &Path,
        line: usize,
        column: usize,
        near_line: u32,
    ) -> Vec<Range> {
        let of_file = self.files.values().filter(|(path, _)| path == file);
        let mut links: Vec<&Link> =
            of_file.filter_map(|(_, lines)| lines.get(&line)).flatten().collect();
        let is_at_column = |link: &&Link| link.columns.contains(&(column as u32));
        let is_row = links.len() <= MOST_OF_A_ROW
            && links.iter().all(|link| link.source == LinkSource::Data);
        if !is_row && links.iter().any(is_at_column) {
            links.retain(is_at_column);
        }
        let mut joined: Vec<std::ops::Range<u32>> = Vec::new();
        for link in links {
            match joined.last_mut() {
                Some(last) if (last.start..=last.end).contains(&link.bytes.start) => {
                    last.end = last.end.max(link.bytes.end)
                }
                _ => joined.push(link.bytes.clone()),
            }
        }
        let near = self.text.line(near_line as usize).start as u32;
        let middle = joined.partition_point(|bytes| bytes.end < near);
        let first =
            middle.saturating_sub(MOST_RANGES / 2).min(joined.len().saturating_sub(MOST_RANGES));
        joined[first..]
            .iter()
            .take(MOST_RANGES)
            .map(|bytes| self.text.range(bytes.start as usize..bytes.end as usize))
            .collect()
    }

    pub(in crate::lsp) fn sources(
        &self,
        position: Position,
        locator: &mut Locator,
    ) -> Option<Value> {
        let line = self.text.line(position.line as usize);
        // At a line's end, the cursor is more likely meant for the last character than for the newline.
        let offset = self.text.offset(position).min(line.end.saturating_sub(1).max(line.start));
        let origins = self.output.origins(line.start..line.end.max(offset + 1));
        let origin = origins.iter().find(|origin| origin.bytes().contains(&offset))?;
        // Text of the template has no data of its own, but its line has a row.
        let with_data = origins.iter().filter(|origin| origin.data().is_some());
        let nearest = with_data.min_by_key(|other| {
            if other.bytes().contains(&offset) {
                0
            } else {
                1 + other.bytes().start.abs_diff(offset)
            }
        });
        let mut locate = |place: Option<&Location>| locator.locate(&self.manifest, place?);
        Some(
            json!({"template": locate(origin.template()), "data": locate(nearest.and_then(|origin| origin.data()))}),
        )
    }
}
