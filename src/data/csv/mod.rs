//! CSV and TSV: a list of records, named by the header row.

mod layout;
mod rows;

use crate::context::Context;
use crate::diagnostic::{Problem, Result};
use crate::source::{Source, has_extension};
use crate::value::{Table, Value};
use rows::Cell;
use std::path::Path;

pub fn parse(source: &Source, context: &mut Context) -> Result<Value> {
    let is_tsv = has_extension(Path::new(context.sources.files.name(source.file())), &["tsv"]);
    let layout::Layout { mut rows, title_rows } = layout::detect(source, is_tsv);
    for _ in 0..title_rows {
        let title = rows.next()?.unwrap_or_default();
        if let Some(cell) = title.iter().find(|cell| !cell.is_blank()) {
            let problem = Problem::new("this row is taken for a title and skipped", cell.span);
            context.warn(problem.help("start the file with its header row"));
        }
    }
    let header =
        rows.next()?.ok_or_else(|| Problem::new("this file has no header row", source.at(0)))?;
    let (blank, positions) = columns(&header)?;
    let named = positions.iter().rposition(Option::is_some).map_or(0, |last| last + 1);
    let mut warned = false;
    let mut records = Vec::new();
    while let Some(row) = rows.next()? {
        let mut beyond = row.iter().enumerate().skip(named);
        if let Some((_, cell)) =
            beyond.find(|(column, cell)| *column >= positions.len() || !cell.is_blank())
        {
            let message = format!("this row has {} cells, but the header names {named}", row.len());
            let help = format!("put quotes around a cell that holds {:?}", rows.delimiter as char);
            return Err(Problem::new(message, cell.span).help(help));
        }
        if records.is_empty() && is_spaced(&header) && is_spaced(&row) {
            let problem =
                Problem::new("the spaces after the delimiters are part of the cells", row[1].span);
            context.warn(problem.help("remove them, or use the `trim` filter"));
        }
        let mut record = blank.clone();
        for (column, position) in positions.iter().enumerate() {
            match (position, row.get(column)) {
                (Some(position), cell) => {
                    let (text, span) =
                        cell.map_or(("", row[0].span), |cell| (&cell.text, cell.span));
                    *record.value_at(*position) = Value::text(text, span);
                }
                (None, Some(cell)) if !warned && !cell.is_blank() => {
                    warned = true;
                    let message = "this column has no name, so its cells are left out";
                    context.warn(Problem::new(message, header[column].span));
                }
                (None, _) => {}
            }
        }
        records.push(Value::table(record, row[0].span));
    }
    Ok(Value::list(records, source.at(0)))
}

fn is_spaced(row: &[Cell]) -> bool {
    row.len() > 1 && row[1..].iter().all(|cell| cell.text.starts_with(' '))
}

/// A record to fill in, and each column's position in it if the column has a name.
fn columns(header: &[Cell]) -> Result<(Table, Vec<Option<usize>>)> {
    let (mut blank, mut positions) = (Table::default(), Vec::new());
    for cell in header {
        let name = cell.text.trim();
        if blank.position(name).is_some() {
            return Err(Problem::new(format!("two columns are named `{name}`"), cell.span));
        }
        positions.push(
            (!name.is_empty()).then(|| blank.push(name.into(), cell.span, Value::null(cell.span))),
        );
    }
    Ok((blank, positions))
}
