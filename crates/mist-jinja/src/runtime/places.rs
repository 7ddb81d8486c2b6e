//! Where in its file a part of a text is.

use super::Run;
use crate::value::{Fit, Kind, Text, Value};
use mist_base::span::{Span, boundary};
use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

/// So many bytes of quotes and indentation may stand between two lines of a text in its file.
const SLACK: usize = 256;
/// An escape takes at most so many bytes for one.
const LONGEST_ESCAPE: usize = 8;

/// Bytes of a text that the file has verbatim.
struct Stretch {
    text: Range<usize>,
    file_start: usize,
}

/// By the address of the text, which the entry keeps alive.
#[derive(Default)]
pub(super) struct Alignments(RefCell<HashMap<usize, (Text, Vec<Stretch>)>>);

impl Run {
    /// The bytes `range` of a text, with their own place.
    pub(crate) fn part(&self, value: &Value, range: Range<usize>) -> Value {
        let Kind::Text(text) = &value.kind else { return value.clone() };
        let mut part = text.part(&range);
        let mut place = value.place;
        let window = part.window();
        match text.fit {
            _ if place.is_none() => {}
            Fit::Exact => {
                place.end = place.start + range.end as u32;
                place.start += range.start as u32;
            }
            Fit::InFile if (place.start..=place.end).contains(&(text.window().start as u32)) => {
                place = Span { start: window.start as u32, end: window.end as u32, ..place };
                part.fit = Fit::Exact;
            }
            Fit::Read => (place, part.fit) = self.aligned(text, place, &window),
            Fit::InFile | Fit::Loose if self.is_traced => {
                let mut pieces = part.marks().iter();
                place = pieces.find(|mark| !mark.data.is_none()).map_or(place, |mark| mark.data);
            }
            Fit::InFile | Fit::Loose => {}
        }
        Value { kind: Kind::Text(part), place }
    }

    /// The same for `part`, which is a slice of the value's text.
    pub(crate) fn part_at(&self, value: &Value, part: &str) -> Value {
        let start = part.as_ptr() as usize - value.as_str().unwrap_or(part).as_ptr() as usize;
        self.part(value, start..start + part.len())
    }

    fn aligned(&self, text: &Text, place: Span, window: &Range<usize>) -> (Span, Fit) {
        let mut known = self.alignments.0.borrow_mut();
        let address = text.behind().as_ptr() as usize;
        let (_, stretches) = known.entry(address).or_insert_with(|| {
            let file = self.session.borrow().vfs.source_map.source(place.file);
            let stretches = file.map(|file| align(text.behind(), file.text(), place));
            (text.clone(), stretches.unwrap_or_default())
        });
        let next = stretches.partition_point(|stretch| stretch.text.start <= window.start);
        let found = stretches[..next].last().filter(|stretch| window.start <= stretch.text.end);
        let Some(stretch) = found else { return (place, Fit::Read) };
        let in_file = |offset: usize| (stretch.file_start + offset - stretch.text.start) as u32;
        let start = in_file(window.start);
        let end = in_file(window.end.min(stretch.text.end));
        let fit = if window.end <= stretch.text.end { Fit::Exact } else { Fit::Read };
        (Span { start, end, ..place }, fit)
    }
}

/// Finds the lines of `text` in `file`, one after another, from `place` on.
fn align(text: &str, file: &str, place: Span) -> Vec<Stretch> {
    let mut cursor = boundary(file, place.start as usize);
    if file[cursor..].starts_with(text) {
        return vec![Stretch { text: 0..text.len(), file_start: cursor }];
    }
    // Some readers give only the start of a value as its place.
    let is_whole = (place.end - place.start) as usize >= text.len();
    let limit = if is_whole { place.end as usize } else { file.len() };
    let mut stretches = Vec::new();
    let mut slack = SLACK;
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let content = line.trim_end_matches(['\n', '\r']);
        let end = boundary(file, limit.min(cursor + content.len() + slack)).max(cursor);
        match file[cursor..end].find(content).filter(|_| !content.is_empty()) {
            Some(skipped) => {
                let file_start = cursor + skipped;
                stretches.push(Stretch { text: start..start + content.len(), file_start });
                cursor = file_start + content.len();
                slack = SLACK;
            }
            None => slack = (slack + line.len() * LONGEST_ESCAPE).min(SLACK * SLACK),
        }
        start += line.len();
    }
    stretches
}
