//! The format `sheet`: Excel and OpenDocument spreadsheets, read with calamine.
//!
//! A sheet is rendered as tab-separated text and added to the source map, so that its cells have
//! spans like the values of any other file.

mod archive;
mod cells;
mod request;
mod workbook;

use super::tabular::{self, Cell, RecordsBuilder, Row, SAMPLED_ROWS};
use crate::data::input::{DataFile, FormatOptions, MergedCells};
use calamine::{Dimensions, SheetVisible};
use cells::SheetCell;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use request::{CELL_BYTES, SheetRequest};
use std::ops::Range;
use workbook::SheetContents;

const LONG_ROW_HELP: &str = "give this column a name in the header. If the header is not the first \
    row, set `skip` to the number of rows above it";

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let bytes = input.read_bytes(session)?;
    let name = session.vfs.display_name(input.path);
    let request =
        SheetRequest { name: &name, sheet: input.options.sheet.as_ref(), limits: session.limits };
    let with_entry_span = |problem: Problem| problem.or_span(input.entry_span);
    let SheetContents { cells, mut merged, sheet } =
        request.read(&bytes).map_err(with_entry_span)?;
    if input.options.sheet.is_none() && sheet.visible != SheetVisible::Visible {
        let message =
            format!("the first sheet of `{name}` is hidden, and it is the one that is read");
        let help = format!(
            "name the sheet in the file's entry of `data`: `sheet = {:?}` for this one",
            sheet.name
        );
        session.warn(Problem::new(message, input.entry_span).help(help));
    }
    let mut grid = SheetGrid::new(sort_cells(cells), &sheet.name, &request, input.options, session)
        .map_err(with_entry_span)?;
    if !merged.is_empty() {
        let first_row = grid.first_row();
        merged.retain(|range| range.end.0 as usize >= first_row && range.start != range.end);
        match input.options.merged {
            None => grid.warn_of_merged(&merged, session),
            Some(MergedCells::First) => {}
            Some(MergedCells::Fill) => {
                let cells = fill_merged(grid.cells, &merged, first_row, &request)
                    .map_err(with_entry_span)?;
                grid = SheetGrid::new(cells, &sheet.name, &request, input.options, session)
                    .map_err(with_entry_span)?;
            }
        }
    }
    grid.report_cell_warnings(session);
    Ok(Value::list(grid.records(session)?, grid.source.span_at(0)))
}

/// Sorts cells by row and column. Of two cells at the same coordinates, the earlier one is kept.
fn sort_cells(mut cells: Vec<SheetCell>) -> Vec<SheetCell> {
    cells.sort_by_key(|cell| (cell.row, cell.column));
    cells.dedup_by_key(|cell| (cell.row, cell.column));
    cells
}

/// Renders sorted cells as tab-separated text. Returns the text and each cell's byte range in it.
fn render_as_text(
    cells: &[SheetCell],
    request: &SheetRequest,
) -> Result<(String, Vec<Range<usize>>)> {
    let mut text = String::new();
    let mut byte_ranges = Vec::with_capacity(cells.len());
    let mut row = 0;
    let mut column = 0;
    for cell in cells {
        request.check_size(text.len() + (cell.row - row) + cell.column)?;
        if cell.row > row {
            text.push_str(&"\n".repeat(cell.row - row));
            column = 0;
        }
        text.push_str(&"\t".repeat(cell.column - column));
        let start = text.len();
        text.push_str(&cell.text.replace(['\t', '\n', '\r'], " "));
        byte_ranges.push(start..text.len());
        row = cell.row;
        column = cell.column;
    }
    Ok((text, byte_ranges))
}

/// The non-empty cells of a sheet, and the tab-separated text that their spans point into.
struct SheetGrid<'a> {
    source: Source,
    /// The non-empty cells, sorted by row and column.
    cells: Vec<SheetCell>,
    /// The byte range of each of `cells` in `source`.
    byte_ranges: Vec<Range<usize>>,
    /// How many of `cells` are in the rows that `skip` skips.
    skipped: usize,
    options: &'a FormatOptions,
}

impl<'a> SheetGrid<'a> {
    fn new(
        cells: Vec<SheetCell>,
        sheet_name: &str,
        request: &SheetRequest,
        options: &'a FormatOptions,
        session: &mut Session,
    ) -> Result<SheetGrid<'a>> {
        let (text, byte_ranges) = render_as_text(&cells, request)?;
        let source =
            session.vfs.source_map.add_sheet(request.name.to_owned(), sheet_name.to_owned(), text);
        let skipped = cells.partition_point(|cell| cell.row < options.skip.unwrap_or(0));
        Ok(SheetGrid { source, cells, byte_ranges, skipped, options })
    }

    /// Reports the cells' warnings, each kind only for the first cell that has it.
    fn report_cell_warnings(&self, session: &mut Session) {
        let mut reported = Vec::new();
        for (index, cell) in self.cells.iter().enumerate().skip(self.skipped) {
            if let Some(warning) = cell.warning.filter(|warning| !reported.contains(warning)) {
                session.warn(Problem::new(warning, self.span(index)));
                reported.push(warning);
            }
        }
    }

    /// Warns about the first merged range that has a value, as its other cells are read as empty.
    fn warn_of_merged(&self, ranges: &[Dimensions], session: &mut Session) {
        if let Some(index) = ranges.iter().filter_map(|range| first_cell(range, &self.cells)).min()
        {
            let message = "this cell is merged with others, which are read as empty";
            let help = r#"set `merged = "fill"` in the file's entry of `data` to copy the value to every cell, or `merged = "first"`"#;
            session.warn(Problem::new(message, self.span(index)).help(help));
        }
    }

    /// Returns the index of the header row or, if there is no header, of the first row not skipped.
    fn first_row(&self) -> usize {
        let sample: Vec<Row> = self.rows().take(SAMPLED_ROWS).collect();
        let has_header = self.options.columns.is_none();
        let titles =
            if has_header { tabular::count_title_rows(&sample, self.source.text()) } else { 0 };
        let start = sample.get(titles).map_or(usize::MAX, |row| row[0].span.start as usize);
        let index = self.byte_ranges.partition_point(|range| range.start < start);
        self.cells.get(index).map_or(usize::MAX, |cell| cell.row)
    }

    fn span(&self, index: usize) -> Span {
        self.source.span(self.byte_ranges[index].start, self.byte_ranges[index].end)
    }

    /// Returns the index of the column at which the table starts. That is the first column in use,
    /// unless `columns` has a name for every column from A on.
    fn first_column(&self) -> usize {
        let columns = || self.cells[self.skipped..].iter().map(|cell| cell.column);
        let width = columns().max().map_or(0, |last| last + 1);
        let names_all = self.options.columns.as_ref().is_some_and(|names| {
            names.len() == width && !names.iter().any(|name| name.value.ends_with("..."))
        });
        if names_all { 0 } else { columns().min().unwrap_or(0) }
    }

    /// Iterates over the rows that are not blank, with empty cells inserted into the gaps.
    fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let first_column = self.first_column();
        let mut index = self.skipped;
        let rows =
            self.cells[self.skipped..].chunk_by(|a, b| a.row == b.row).map(move |row_cells| {
                let mut row = Vec::new();
                for cell in row_cells {
                    let start = self.byte_ranges[index].start;
                    while first_column + row.len() < cell.column {
                        let tab = start - (cell.column - first_column - row.len());
                        row.push(Cell {
                            text: "".into(),
                            span: self.source.span(tab, tab),
                            is_quoted: false,
                        });
                    }
                    let text =
                        if self.options.trim == Some(true) { cell.text.trim() } else { &cell.text };
                    row.push(Cell { text: text.into(), span: self.span(index), is_quoted: false });
                    index += 1;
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
            Some(names) => RecordsBuilder::with_columns(names, self.options)?,
            None => {
                let sample: Vec<Row> = self.rows().take(SAMPLED_ROWS).collect();
                let titles = tabular::count_title_rows(&sample, self.source.text());
                for title in &sample[..titles] {
                    session.warn(tabular::title_warning(title));
                }
                let missing =
                    || Problem::new("this sheet has no header row", self.source.span_at(0));
                let header = rows.nth(titles).ok_or_else(missing)?;
                if let Some(warning) = tabular::check_header(&header, &sample[titles + 1..]) {
                    session.warn(warning);
                }
                RecordsBuilder::with_header(&header, self.options)?
            }
        };
        for row in rows {
            records.check_length(&row).map_err(|problem| problem.help(LONG_ROW_HELP))?;
            records.add(&row, &self.source, session)?;
        }
        records.finish(&self.source, session)
    }
}

/// Returns the index in the sorted `cells` of the top left cell of `range`, unless it is empty.
fn first_cell(range: &Dimensions, cells: &[SheetCell]) -> Option<usize> {
    let start = (range.start.0 as usize, range.start.1 as usize);
    cells.binary_search_by_key(&start, |cell| (cell.row, cell.column)).ok()
}

/// Copies the value of each merged range to all its cells from `first_row` on. A workbook stores
/// the value only in the top left cell.
fn fill_merged(
    cells: Vec<SheetCell>,
    ranges: &[Dimensions],
    first_row: usize,
    request: &SheetRequest,
) -> Result<Vec<SheetCell>> {
    let mut copies = Vec::new();
    let mut bytes = 0;
    for range in ranges {
        let Some(first) = first_cell(range, &cells).map(|found| &cells[found]) else { continue };
        for row in first.row.max(first_row)..=range.end.0 as usize {
            for column in first.column..=range.end.1 as usize {
                bytes += size_of::<SheetCell>() + CELL_BYTES + first.text.len();
                request.check_size(bytes)?;
                copies.push(SheetCell { row, column, ..first.clone() });
            }
        }
    }
    // The copies come first, so that they replace any values hidden under a merged range.
    copies.extend(cells);
    Ok(sort_cells(copies))
}
