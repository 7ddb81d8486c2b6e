//! Spreadsheets, on calamine. A sheet is laid out as lines of text with tabs, so that its cells
//! have places as those of any other file do.

mod archive;
mod cells;
mod request;
mod workbook;

use super::tabular::{self, Cell, Records, Row, SAMPLED_ROWS};
use crate::data::input::{DataFile, FormatOptions, MergedCells};
use calamine::{Dimensions, SheetVisible};
use cells::Filled;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use request::{CELL_BYTES, Request};
use std::ops::Range;
use workbook::Contents;

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let bytes = session.read_bytes(input.path, input.at)?;
    let name = session.vfs.name_of(input.path);
    let request =
        Request { name: &name, sheet: input.options.sheet.as_ref(), limits: session.limits };
    let at_entry = |problem: Problem| problem.or_at(input.at);
    let Contents { filled, mut merged, sheet } = request.read(&bytes).map_err(at_entry)?;
    if input.options.sheet.is_none() && sheet.visible != SheetVisible::Visible {
        let message =
            format!("the first sheet of `{name}` is hidden, and it is the one that is read");
        let help = format!(
            "name the sheet in the file's entry of `data`: `sheet = {:?}` for this one",
            sheet.name
        );
        session.warn(Problem::new(message, input.at).help(help));
    }
    let mut grid =
        Grid::new(in_order(filled), &request, input.options, session).map_err(at_entry)?;
    if !merged.is_empty() {
        let first_row = grid.first_row();
        merged.retain(|range| range.end.0 as usize >= first_row && range.start != range.end);
        match input.options.merged {
            None => grid.warn_of_merged(&merged, session),
            Some(MergedCells::First) => {}
            Some(MergedCells::Fill) => {
                let filled =
                    fill_merged(grid.filled, &merged, first_row, &request).map_err(at_entry)?;
                grid = Grid::new(filled, &request, input.options, session).map_err(at_entry)?;
            }
        }
    }
    grid.warn_of_faults(session);
    Ok(Value::list(grid.records(session)?, grid.source.at(0)))
}

/// Of two cells in one place, the earlier stays.
fn in_order(mut filled: Vec<Filled>) -> Vec<Filled> {
    filled.sort_by_key(|cell| (cell.row, cell.column));
    filled.dedup_by_key(|cell| (cell.row, cell.column));
    filled
}

/// The text, and each cell's bytes in it.
fn lay_out(filled: &[Filled], request: &Request) -> Result<(String, Vec<Range<usize>>)> {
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
    source: Source,
    filled: Vec<Filled>,
    places: Vec<Range<usize>>,
    /// How many cells `skip` passes over.
    skipped: usize,
    options: &'a FormatOptions,
}

impl<'a> Grid<'a> {
    fn new(
        filled: Vec<Filled>,
        request: &Request,
        options: &'a FormatOptions,
        session: &mut Session,
    ) -> Result<Grid<'a>> {
        let (text, places) = lay_out(&filled, request)?;
        let source = session.vfs.source_map.add_grid(request.name.to_owned(), text);
        let skipped = filled.partition_point(|cell| cell.row < options.skip.unwrap_or(0));
        Ok(Grid { source, filled, places, skipped, options })
    }

    /// Of each kind of fault, the first.
    fn warn_of_faults(&self, session: &mut Session) {
        let mut told = Vec::new();
        for (position, cell) in self.filled.iter().enumerate().skip(self.skipped) {
            if let Some(fault) = cell.fault.filter(|fault| !told.contains(fault)) {
                session.warn(Problem::new(fault, self.span(position)));
                told.push(fault);
            }
        }
    }

    fn warn_of_merged(&self, ranges: &[Dimensions], session: &mut Session) {
        if let Some(position) =
            ranges.iter().filter_map(|range| first_cell(range, &self.filled)).min()
        {
            let message = "this cell is merged with others, which are read as empty";
            let help = r#"set `merged = "fill"` in the file's entry of `data` to give each its value, or `merged = "first"`"#;
            session.warn(Problem::new(message, self.span(position)).help(help));
        }
    }

    /// The row of the header, or without one the first that is not skipped.
    fn first_row(&self) -> usize {
        let sample: Vec<Row> = self.rows().take(SAMPLED_ROWS).collect();
        let has_header = self.options.columns.is_none();
        let titles =
            if has_header { tabular::count_title_rows(&sample, self.source.text()) } else { 0 };
        let start = sample.get(titles).map_or(usize::MAX, |row| row[0].span.start as usize);
        let position = self.places.partition_point(|place| place.start < start);
        self.filled.get(position).map_or(usize::MAX, |cell| cell.row)
    }

    fn span(&self, position: usize) -> Span {
        self.source.span(self.places[position].start, self.places[position].end)
    }

    /// The column that the table starts in. `columns` may name the empty ones before it too.
    fn margin(&self) -> usize {
        let columns = || self.filled[self.skipped..].iter().map(|cell| cell.column);
        let width = columns().max().map_or(0, |last| last + 1);
        let names_all = self.options.columns.as_ref().is_some_and(|names| {
            names.len() == width && !names.iter().any(|name| name.value.ends_with("..."))
        });
        if names_all { 0 } else { columns().min().unwrap_or(0) }
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let margin = self.margin();
        let mut position = self.skipped;
        let rows = self.filled[self.skipped..].chunk_by(|a, b| a.row == b.row).map(move |filled| {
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
                let titles = tabular::count_title_rows(&sample, self.source.text());
                for title in &sample[..titles] {
                    session.warn(tabular::title_warning(title));
                }
                let missing = || Problem::new("this sheet has no header row", self.source.at(0));
                let header = rows.nth(titles).ok_or_else(missing)?;
                if let Some(warning) = tabular::check_header(&header, &sample[titles + 1..]) {
                    session.warn(warning);
                }
                Records::with_header(&header, self.options)?
            }
        };
        for row in rows {
            records
                .check_length(&row)
                .map_err(|problem| problem.help("give this column a name"))?;
            records.add(&row, &self.source, session)?;
        }
        Ok(records.finish(&self.source))
    }
}

/// Where the first cell of `range` is among `filled`, which is sorted, unless it is empty.
fn first_cell(range: &Dimensions, filled: &[Filled]) -> Option<usize> {
    let start = (range.start.0 as usize, range.start.1 as usize);
    filled.binary_search_by_key(&start, |cell| (cell.row, cell.column)).ok()
}

/// `filled`, with the value of each of `ranges` in all its cells from `first_row` on.
fn fill_merged(
    filled: Vec<Filled>,
    ranges: &[Dimensions],
    first_row: usize,
    request: &Request,
) -> Result<Vec<Filled>> {
    let mut copies = Vec::new();
    let mut bytes = 0;
    for range in ranges {
        let Some(first) = first_cell(range, &filled).map(|found| &filled[found]) else { continue };
        for row in first.row.max(first_row)..=range.end.0 as usize {
            for column in first.column..=range.end.1 as usize {
                bytes += size_of::<Filled>() + CELL_BYTES + first.text.len();
                request.check_size(bytes)?;
                copies.push(Filled { row, column, ..first.clone() });
            }
        }
    }
    // The copies come first, so that they win over what a range hides.
    copies.extend(filled);
    Ok(in_order(copies))
}
