//! Finding a table's delimiter and header row.

use super::rows::{Cell, Rows};
use crate::source::Source;

const SAMPLED_ROWS: usize = 50;
const MOST_TITLE_ROWS: usize = 5;

pub struct Layout<'a> {
    pub rows: Rows<'a>,
    /// How many rows above the header are a title.
    pub title_rows: usize,
}

pub fn detect(source: &Source, prefers_tabs: bool) -> Layout<'_> {
    let first_line = source.text().split(['\n', '\r']).next().unwrap_or_default();
    let (at, delimiters) = match first_line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter @ ..=0x7f, padding @ ..]
            if padding.iter().all(|byte| byte == delimiter || b" \"".contains(byte)) =>
        {
            (first_line.len(), vec![*delimiter])
        }
        _ if prefers_tabs => (0, vec![b'\t', b',', b';']),
        _ => (0, vec![b',', b';', b'\t']),
    };
    let mut best = Layout { rows: Rows { source, at, delimiter: delimiters[0] }, title_rows: 0 };
    let mut best_fit = None;
    for delimiter in delimiters {
        let rows = Rows { source, at, delimiter };
        let sample = sample(rows.clone());
        let title_rows = count_title_rows(&sample, source.text());
        let Some(header) = sample.get(title_rows).filter(|header| header.len() > 1) else {
            continue;
        };
        let matching = sample[title_rows..].iter().filter(|row| row.len() == header.len()).count();
        // What the extension promises wins whenever it gives a table at all.
        let fit = Some((prefers_tabs && delimiter == b'\t', matching, header.len()));
        if fit > best_fit {
            (best, best_fit) = (Layout { rows, title_rows }, fit);
        }
    }
    best
}

fn sample(mut rows: Rows) -> Vec<Vec<Cell>> {
    let mut sample = Vec::new();
    while sample.len() < SAMPLED_ROWS
        && let Ok(Some(row)) = rows.next()
    {
        sample.push(row);
    }
    sample
}

/// A title is a few rows of one cell, above what is plainly a table of several columns.
fn count_title_rows(sample: &[Vec<Cell>], text: &str) -> usize {
    let filled = |row: &[Cell]| row.iter().filter(|cell| !cell.is_blank()).count();
    let indent = |row: &[Cell]| row.iter().take_while(|cell| cell.is_blank()).count();
    let count = sample.iter().take_while(|row| filled(row) == 1).count();
    let (titles @ [.., last_title], [header, records @ ..]) = sample.split_at(count) else {
        return 0;
    };
    let gap = last_title[0].span.end as usize..header[0].span.start as usize;
    let is_set_apart = text[gap].matches('\n').count() > 1;
    let is_table = match records.iter().filter(|row| row.len() > 1).count() {
        0 => records.is_empty() && is_set_apart,
        wide => wide * 2 > records.len(),
    };
    let is_title =
        count <= MOST_TITLE_ROWS && titles.iter().all(|row| indent(row) <= indent(header));
    if is_table && is_title { count } else { 0 }
}
