//! From rows of cells to records, for CSV files and sheets alike.

use crate::data::input::FormatOptions;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Located, Source, Span};
use mist_base::value::{Cells, Map, Table, Value, read_number};
use std::borrow::Cow;

/// So many rows are looked at to find the layout.
pub(crate) const SAMPLED_ROWS: usize = 50;
const MOST_TITLE_ROWS: usize = 5;
/// The memory of a record, without its cells.
const ROW_BYTES: usize = 96;

#[derive(Clone)]
pub(crate) struct Cell<'a> {
    pub text: Cow<'a, str>,
    pub span: Span,
    pub is_quoted: bool,
}

impl Cell<'_> {
    pub(crate) fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }
}

pub(crate) type Row<'a> = Vec<Cell<'a>>;

/// A title is a few rows of one cell, above what is plainly a table of several columns.
pub(crate) fn count_title_rows(sample: &[Row], text: &str) -> usize {
    let indent = |row: &[Cell]| row.iter().position(|cell| !cell.is_blank()).unwrap_or(row.len());
    let has_one_cell =
        |row: &[Cell]| row.get(indent(row) + 1..).is_some_and(|later| indent(later) == later.len());
    let count = sample.iter().position(|row| !has_one_cell(row)).unwrap_or(sample.len());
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

pub(crate) fn title_warning(row: &[Cell]) -> Problem {
    let filled = row.iter().find(|cell| !cell.is_blank()).unwrap_or(&row[0]);
    Problem::new("this row is taken for a title and skipped", filled.span)
        .help("pass over it with `skip` in the file's entry of `data`")
}

pub(crate) const NAME_THE_COLUMNS: &str =
    "if the file has no header, name its `columns` in its entry of `data`";

/// A warning, if the header is like the records below it.
pub(crate) fn check_header(header: &[Cell], records: &[Row]) -> Option<Problem> {
    let is_code = |cell: &Cell| {
        let text = cell.text.trim().trim_start_matches("U+");
        let is_code_sign = |sign: char| sign.is_ascii_hexdigit() || ".:/- ".contains(sign);
        let has_digit = text.as_bytes().iter().any(u8::is_ascii_digit);
        read_number(text).is_some()
            || (has_digit && text.len() > 3 && text.chars().all(is_code_sign))
    };
    let mut like_data = Vec::new();
    for (column, name) in header.iter().enumerate().filter(|(_, name)| !name.is_blank()) {
        let below = records.iter().filter_map(|row| row.get(column));
        let below: Vec<&Cell> = below.filter(|cell| !cell.is_blank()).collect();
        let are_codes = !below.is_empty() && below.iter().all(|cell| is_code(cell));
        let repeats = below.iter().filter(|cell| cell.text == name.text).count();
        if are_codes && !is_code(name) {
            return None;
        }
        if are_codes || repeats > 1 {
            like_data.push((column, name));
        }
    }
    // Years or sizes head the columns of a table whose first column names the rows.
    let numbers: Vec<i64> =
        like_data.iter().filter_map(|(_, name)| name.text.trim().parse().ok()).collect();
    let is_year = |number: &i64| (1900..2100).contains(number);
    let are_labels = numbers.len() == like_data.len()
        && (numbers.iter().all(is_year)
            || (numbers.len() > 2
                && numbers.windows(2).all(|n| n[0].checked_add(1) == Some(n[1]))));
    let (column, first) = like_data.first()?;
    let problem = Problem::new("this row is taken for the header, but looks like data", first.span);
    (*column == 0 || !are_labels).then(|| problem.help(NAME_THE_COLUMNS))
}

struct Column {
    /// In the record, if the column has a name.
    position: Option<usize>,
    is_number: bool,
    name_span: Span,
}

pub(crate) struct Records {
    cells: Map<Cells>,
    /// The place of each record.
    rows: Vec<Span>,
    columns: Vec<Column>,
    /// The column that takes all further cells.
    rest: Option<Column>,
    has_header: bool,
    has_warned: bool,
}

impl Records {
    pub(crate) fn with_header(header: &[Cell], options: &FormatOptions) -> Result<Records> {
        let name = |cell: &Cell| Located { value: cell.text.trim().to_owned(), span: cell.span };
        let names: Vec<Located<String>> = header.iter().map(name).collect();
        Ok(Records { has_header: true, ..Records::new(&names, options)? })
    }

    pub(crate) fn with_columns(
        names: &[Located<String>],
        options: &FormatOptions,
    ) -> Result<Records> {
        let mut names = names.to_vec();
        let rest = names.last_mut().filter(|last| last.value.ends_with("..."));
        let has_rest = rest.map(|last| last.value.truncate(last.value.len() - 3)).is_some();
        let mut records = Records::new(&names, options)?;
        if has_rest {
            records.rest = records.columns.pop();
        }
        Ok(records)
    }

    fn new(names: &[Located<String>], options: &FormatOptions) -> Result<Records> {
        let mut cells = Map::default();
        let mut columns = Vec::new();
        for Located { value: name, span } in names {
            if cells.position(name).is_some() {
                let problem = Problem::new(format!("two columns are named `{name}`"), *span);
                return Err(if options.columns.is_none() {
                    problem.help(NAME_THE_COLUMNS)
                } else {
                    problem
                });
            }
            let position = (!name.is_empty())
                .then(|| cells.push(name.as_str().into(), *span, Cells::default()));
            let is_number = options.numbers.iter().any(|number| number.value == *name);
            columns.push(Column { position, is_number, name_span: *span });
        }
        if let Some(unknown) = options.numbers.iter().find(|name| cells.get(&name.value).is_none())
        {
            let problem =
                Problem::new(format!("there is no column `{}`", unknown.value), unknown.span);
            return Err(problem.suggest(&unknown.value, &cells.keys()));
        }
        Ok(Records {
            cells,
            columns,
            rest: None,
            has_header: false,
            has_warned: false,
            rows: Vec::new(),
        })
    }

    /// The error for a row with a cell that no column takes.
    pub(crate) fn check_length(&self, row: &[Cell]) -> Result<()> {
        let named = self.columns.iter().rposition(|column| column.position.is_some());
        let named = named.map_or(0, |last| last + 1);
        if row.len() <= named || self.rest.is_some() {
            return Ok(());
        }
        // A header shows how many delimiters a row has, so there even an empty cell is a surplus.
        let beyond = row.get(self.columns.len()).filter(|_| self.has_header);
        let Some(cell) = row[named..].iter().find(|cell| !cell.is_blank()).or(beyond) else {
            return Ok(());
        };
        let namer = if self.has_header { "the header" } else { "`columns`" };
        let message = format!("this row has {} cells, but {namer} names {named}", row.len());
        Err(Problem::new(message, cell.span))
    }

    pub(crate) fn add(
        &mut self,
        row: &[Cell],
        source: &Source,
        session: &mut Session,
    ) -> Result<()> {
        let cells = row.len().max(self.columns.len());
        session.take_memory(ROW_BYTES + cells * size_of::<Value>(), row[0].span)?;
        let padding = Cell { text: "".into(), span: row[0].span, is_quoted: false };
        for (number, column) in self.columns.iter().enumerate() {
            let cell = row.get(number).unwrap_or(&padding);
            if let Some(position) = column.position {
                let cells = self.cells.value_at(position);
                if column.is_number {
                    cells.push(column.value(cell, source)?)
                } else {
                    cells.push_string(source, &cell.text, cell.span)
                }
            } else if !self.has_warned && !cell.is_blank() {
                self.has_warned = true;
                let message = "this column has no name, so its cells are left out";
                session.warn(Problem::new(message, column.name_span));
            }
        }
        if let Some(column @ Column { position: Some(position), .. }) = &self.rest {
            let mut items = Vec::new();
            for cell in row.iter().skip(self.columns.len()) {
                items.push(column.value(cell, source)?);
            }
            self.cells.value_at(*position).push(Value::list(items, row[0].span));
        }
        self.rows.push(row[0].span);
        Ok(())
    }

    pub(crate) fn finish(self, source: &Source) -> Vec<Value> {
        Table::records(self.cells, &self.rows, source)
    }
}

impl Column {
    fn value(&self, cell: &Cell, source: &Source) -> Result<Value> {
        if !self.is_number {
            return Ok(Value::string_in(source, &cell.text, cell.span));
        }
        if cell.is_blank() {
            return Ok(Value::null(cell.span));
        }
        match read_number(&cell.text) {
            Some(digits) if digits == cell.text => {
                Ok(Value::number_in(source, &cell.text, cell.span))
            }
            Some(digits) => Ok(Value::number(&digits, cell.span)),
            None => Err(Problem::new("this cell is not a number", cell.span)
                .help("a column of `numbers` holds the likes of 42, -1.5, 1e3, 0x1F and 1_000")),
        }
    }
}
