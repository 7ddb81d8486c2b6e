//! Spreadsheets, on calamine. A sheet is laid out as lines of text with tabs, so that its cells
//! have places as those of any other file do.

mod archive;
mod cells;
mod request;
mod workbook;

use super::input::{Input, Options};
use super::table::{self, Cell, Records, Row, SAMPLED_ROWS};
use crate::diagnostic::{Problem, Result, Source, Span};
use crate::source::Session;
use crate::value::Value;
use cells::Filled;
use std::ops::Range;

pub(crate) fn read(input: &Input, session: &mut Session) -> Result<Value> {
    let bytes = session.read_bytes(input.path, input.at)?;
    let name = session.sources.name_of(input.path);
    let request = request::Request {
        name: &name,
        sheet: input.options.sheet.as_ref(),
        limits: session.limits,
    };
    let mut filled = request.read(&bytes).map_err(|problem| problem.or_at(input.at))?;
    filled.sort_by_key(|cell| (cell.row, cell.column));
    filled.dedup_by_key(|cell| (cell.row, cell.column));
    let (text, places) = lay_out(&filled, &request).map_err(|problem| problem.or_at(input.at))?;
    let source = session.sources.files.add_grid(name, text);
    let skipped = filled.partition_point(|cell| cell.row < input.options.skip.unwrap_or(0));
    let grid = Grid {
        source: &source,
        filled: &filled[skipped..],
        places: &places[skipped..],
        options: input.options,
    };
    if let Some(position) = grid.filled.iter().position(|cell| cell.fault.is_some()) {
        let fault = grid.filled[position].fault.unwrap_or_default();
        session.warn(Problem::new(fault, grid.span(position)));
    }
    Ok(Value::list(grid.records(session)?, source.at(0)))
}

/// The text, and each cell's bytes in it.
fn lay_out(filled: &[Filled], request: &request::Request) -> Result<(String, Vec<Range<usize>>)> {
    let mut text = String::new();
    let mut places = Vec::with_capacity(filled.len());
    let mut row = 0;
    let mut column = 0;
    for cell in filled {
        request.check_size(text.len() + (cell.row - row) + cell.column)?;
        if cell.row > row {
            text.push_str(&"\n".repeat(cell.row - row));
            column = 0;
        }
        text.push_str(&"\t".repeat(cell.column - column));
        let start = text.len();
        text.push_str(&cell.text.replace(['\t', '\n', '\r'], " "));
        places.push(start..text.len());
        row = cell.row;
        column = cell.column;
    }
    Ok((text, places))
}

struct Grid<'a> {
    source: &'a Source,
    filled: &'a [Filled],
    places: &'a [Range<usize>],
    options: &'a Options,
}

impl<'a> Grid<'a> {
    fn span(&self, position: usize) -> Span {
        self.source.span(self.places[position].start, self.places[position].end)
    }

    /// The column that the table starts in. `columns` may name the empty ones before it too.
    fn margin(&self) -> usize {
        let columns = || self.filled.iter().map(|cell| cell.column);
        let width = columns().max().map_or(0, |last| last + 1);
        let names_all = self.options.columns.as_ref().is_some_and(|names| {
            names.len() == width && !names.iter().any(|name| name.value.ends_with("..."))
        });
        if names_all { 0 } else { columns().min().unwrap_or(0) }
    }

    fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        let margin = self.margin();
        let mut position = 0;
        let rows = self.filled.chunk_by(|a, b| a.row == b.row).map(move |filled| {
            let mut row = Vec::new();
            for cell in filled {
                let start = self.places[position].start;
                while margin + row.len() < cell.column {
                    let tab = start - (cell.column - margin - row.len());
                    row.push(Cell {
                        text: "".into(),
                        span: self.source.span(tab, tab),
                        is_quoted: false,
                    });
                }
                let text =
                    if self.options.trim == Some(true) { cell.text.trim() } else { &cell.text };
                row.push(Cell { text: text.into(), span: self.span(position), is_quoted: false });
                position += 1;
            }
            while row.last().is_some_and(|last| last.text.is_empty()) {
                row.pop();
            }
            row
        });
        rows.filter(|row| !row.iter().all(Cell::is_blank))
    }

    fn records(&self, session: &mut Session) -> Result<Vec<Value>> {
        let mut rows = self.rows();
        let mut records = match &self.options.columns {
            Some(names) => Records::with_columns(names, self.options)?,
            None => {
                let sample: Vec<Row> = self.rows().take(SAMPLED_ROWS).collect();
                let titles = table::count_title_rows(&sample, self.source.text());
                for title in &sample[..titles] {
                    session.warn(table::title_warning(title));
                }
                let missing = || Problem::new("this sheet has no header row", self.source.at(0));
                let header = rows.nth(titles).ok_or_else(missing)?;
                if let Some(warning) = table::check_header(&header, &sample[titles + 1..]) {
                    session.warn(warning);
                }
                Records::with_header(&header, self.options)?
            }
        };
        for row in rows {
            records
                .check_length(&row)
                .map_err(|problem| problem.help("give this column a name"))?;
            records.add(&row, self.source, session)?;
        }
        Ok(records.finish(self.source))
    }
}
