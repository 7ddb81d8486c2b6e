//! Turns rows of cells into records, and detects title and header rows. CSV files and spreadsheets
//! share this code.

use crate::data::input::FormatOptions;
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::input::Session;
use mist_base::span::{Located, Source, Span};
use mist_base::value::{ColumnCells, Map, Table, Value, canonical_number};
use std::borrow::Cow;

/// How many rows are sampled to detect a table's delimiter, title and header.
pub(crate) const SAMPLED_ROWS: usize = 50;
/// More single-cell rows than this at the top of a table are data, not a title.
const MAX_TITLE_ROWS: usize = 5;
/// The memory that a record takes, not counting its cells.
const ROW_BYTES: usize = 96;
/// How many cells of one column of `numbers` get an error each. A count stands for the rest.
const MAX_NUMBER_ERRORS: usize = 20;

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

/// Returns how many rows at the start of `sample` are a title. A title is a few single-cell rows
/// above what is clearly a table with several columns. `text` is the whole file.
pub(crate) fn count_title_rows(sample: &[Row], text: &str) -> usize {
    let indent = |row: &[Cell]| row.iter().position(|cell| !cell.is_blank()).unwrap_or(row.len());
    let has_one_cell =
        |row: &[Cell]| row.get(indent(row) + 1..).is_some_and(|later| indent(later) == later.len());
    let count = sample.iter().position(|row| !has_one_cell(row)).unwrap_or(sample.len());
    let (titles @ [.., last_title], [header, records @ ..]) = sample.split_at(count) else {
        return 0;
    };
    let gap = last_title[0].span.end as usize..header[0].span.start as usize;
    let has_blank_line = text[gap].matches('\n').count() > 1;
    let is_table = match records.iter().filter(|row| row.len() > 1).count() {
        0 => records.is_empty() && has_blank_line,
        wide => wide * 2 > records.len(),
    };
    let is_title =
        count <= MAX_TITLE_ROWS && titles.iter().all(|row| indent(row) <= indent(header));
    if is_table && is_title { count } else { 0 }
}

/// Builds the warning for a row that was detected as a title and skipped.
pub(crate) fn title_warning(row: &[Cell]) -> Problem {
    let first_cell = row.iter().find(|cell| !cell.is_blank()).unwrap_or(&row[0]);
    Problem::new("this row is read as a title and skipped", first_cell.span)
        .help("to skip it without this warning, set `skip` in the file's entry of `data`")
}

/// The help for problems which suggest that the file has no header row.
pub(crate) const NO_HEADER_HELP: &str =
    "if the file has no header, name its `columns` in its entry of `data`";

/// Returns a warning if the header row looks like the data rows below it.
pub(crate) fn check_header(header: &[Cell], records: &[Row]) -> Option<Problem> {
    // A code is a number, or something like a date, an address or a code point.
    let is_code = |cell: &Cell| {
        let text = cell.text.trim().trim_start_matches("U+");
        let is_code_character =
            |character: char| character.is_ascii_hexdigit() || ".:/- ".contains(character);
        let has_digit = text.as_bytes().iter().any(u8::is_ascii_digit);
        canonical_number(text).is_some()
            || (has_digit && text.len() > 3 && text.chars().all(is_code_character))
    };
    let mut data_like_names = Vec::new();
    for (column, name) in header.iter().enumerate().filter(|(_, name)| !name.is_blank()) {
        let below = records.iter().filter_map(|row| row.get(column));
        let below: Vec<&Cell> = below.filter(|cell| !cell.is_blank()).collect();
        let are_codes = !below.is_empty() && below.iter().all(|cell| is_code(cell));
        let repeats = below.iter().filter(|cell| cell.text == name.text).count();
        if are_codes && !is_code(name) {
            return None;
        }
        if are_codes || repeats > 1 {
            data_like_names.push((column, name));
        }
    }
    // Years or consecutive integers are valid column names if the first column names the rows.
    let numbers: Vec<i64> =
        data_like_names.iter().filter_map(|(_, name)| name.text.trim().parse().ok()).collect();
    let is_year = |number: &i64| (1900..2100).contains(number);
    let are_labels = numbers.len() == data_like_names.len()
        && (numbers.iter().all(is_year)
            || (numbers.len() > 2
                && numbers.windows(2).all(|n| n[0].checked_add(1) == Some(n[1]))));
    let (column, first) = data_like_names.first()?;
    let problem = Problem::new("this row is read as the header, but looks like data", first.span);
    (*column == 0 || !are_labels).then(|| problem.help(NO_HEADER_HELP))
}

struct Column {
    /// The index of the column's field in each record, or `None` if the column has no name.
    field_index: Option<usize>,
    /// Whether the entry lists the column in `numbers`.
    is_number: bool,
    name: Located<String>,
    /// How many cells should have been numbers, and were not.
    invalid_count: usize,
    /// The first of those cells that has no error of its own.
    first_unreported: Span,
}

/// Collects the rows of a table column by column, and turns them into a list of records.
pub(crate) struct RecordsBuilder {
    /// The cells read so far, by column name.
    cells: Map<ColumnCells>,
    /// The span of each record.
    row_spans: Vec<Span>,
    columns: Vec<Column>,
    /// The last of `columns` if its name ends in `...`. It takes all remaining cells as a list.
    rest: Option<Column>,
    has_header: bool,
    /// Whether the warning about an unnamed column has been given.
    has_warned_of_unnamed: bool,
}

impl RecordsBuilder {
    /// Starts a table whose column names come from its header row.
    pub(crate) fn with_header(header: &[Cell], options: &FormatOptions) -> Result<RecordsBuilder> {
        let name = |cell: &Cell| Located { value: cell.text.trim().to_owned(), span: cell.span };
        let names: Vec<Located<String>> = header.iter().map(name).collect();
        Ok(RecordsBuilder { has_header: true, ..RecordsBuilder::new(&names, options)? })
    }

    /// Starts a table whose column names come from the key `columns`.
    pub(crate) fn with_columns(
        names: &[Located<String>],
        options: &FormatOptions,
    ) -> Result<RecordsBuilder> {
        let mut names = names.to_vec();
        let rest = names.last_mut().filter(|last| last.value.ends_with("..."));
        let has_rest = rest.map(|last| last.value.truncate(last.value.len() - 3)).is_some();
        let mut records = RecordsBuilder::new(&names, options)?;
        if has_rest {
            records.rest = records.columns.pop();
        }
        Ok(records)
    }

    fn new(names: &[Located<String>], options: &FormatOptions) -> Result<RecordsBuilder> {
        let mut cells = Map::default();
        let mut columns = Vec::new();
        for Located { value: name, span } in names {
            if cells.index_of(name).is_some() {
                let problem = Problem::new(format!("two columns are named `{name}`"), *span);
                return Err(if options.columns.is_none() {
                    problem.help(NO_HEADER_HELP)
                } else {
                    problem
                });
            }
            let field_index = (!name.is_empty())
                .then(|| cells.push(name.as_str().into(), *span, ColumnCells::default()));
            let is_number = options.numbers.iter().any(|number| number.value == *name);
            columns.push(Column {
                field_index,
                is_number,
                name: Located { value: name.clone(), span: *span },
                invalid_count: 0,
                first_unreported: Span::NONE,
            });
        }
        if let Some(unknown) = options.numbers.iter().find(|name| cells.get(&name.value).is_none())
        {
            let problem =
                Problem::new(format!("there is no column `{}`", unknown.value), unknown.span);
            return Err(problem.suggest(&unknown.value, &cells.keys()));
        }
        Ok(RecordsBuilder {
            cells,
            columns,
            rest: None,
            has_header: false,
            has_warned_of_unnamed: false,
            row_spans: Vec::new(),
        })
    }

    /// Returns an error if `row` has a cell beyond the last named column.
    pub(crate) fn check_length(&self, row: &[Cell]) -> Result<()> {
        let named = self.columns.iter().rposition(|column| column.field_index.is_some());
        let named = named.map_or(0, |last| last + 1);
        if row.len() <= named || self.rest.is_some() {
            return Ok(());
        }
        // A header fixes the number of cells in a row, so even an empty extra cell is an error.
        let beyond = row.get(self.columns.len()).filter(|_| self.has_header);
        let Some(cell) = row[named..].iter().find(|cell| !cell.is_blank()).or(beyond) else {
            return Ok(());
        };
        let named_by = if self.has_header { "the header" } else { "`columns`" };
        let message = format!("this row has {} cells, but {named_by} names {named}", row.len());
        Err(Problem::new(message, cell.span))
    }

    pub(crate) fn add(
        &mut self,
        row: &[Cell],
        source: &Source,
        session: &mut Session,
    ) -> Result<()> {
        let cells = row.len().max(self.columns.len());
        session.reserve_memory(ROW_BYTES + cells * size_of::<Value>(), row[0].span)?;
        let padding = Cell { text: "".into(), span: row[0].span, is_quoted: false };
        for (column_index, column) in self.columns.iter_mut().enumerate() {
            let cell = row.get(column_index).unwrap_or(&padding);
            if let Some(field_index) = column.field_index {
                let cells = self.cells.value_mut(field_index);
                if column.is_number {
                    cells.push(column.value(cell, source, session))
                } else {
                    cells.push_string(source, &cell.text, cell.span)
                }
            } else if !self.has_warned_of_unnamed && !cell.is_blank() {
                self.has_warned_of_unnamed = true;
                let message = "this column has no name, so its cells are left out";
                session.warn(Problem::new(message, column.name.span));
            }
        }
        if let Some(column @ &mut Column { field_index: Some(field_index), .. }) =
            self.rest.as_mut()
        {
            let mut items = Vec::new();
            for cell in row.iter().skip(self.columns.len()) {
                items.push(column.value(cell, source, session));
            }
            self.cells.value_mut(field_index).push(Value::list(items, row[0].span));
        }
        self.row_spans.push(row[0].span);
        Ok(())
    }

    /// Returns the records, or fails if any cell of `numbers` was not a number.
    pub(crate) fn finish(self, source: &Source, session: &mut Session) -> Result<Vec<Value>> {
        let columns = self.columns.iter().chain(&self.rest);
        session.problems.extend(columns.filter_map(Column::count_of_unreported));
        session.problems.stop_on_error()?;
        Ok(Table::records(self.cells, &self.row_spans, source))
    }
}

impl Column {
    /// Converts `cell` to a string, or to a number in a numeric column, where a blank cell is null.
    /// A cell that is not a number is reported, and is null too, so that reading can go on.
    fn value(&mut self, cell: &Cell, source: &Source, session: &mut Session) -> Value {
        if !self.is_number {
            return Value::string_from_source(source, &cell.text, cell.span);
        }
        if cell.is_blank() {
            return Value::null(cell.span);
        }
        match canonical_number(&cell.text) {
            Some(digits) if digits == cell.text => {
                Value::number_from_source(source, &cell.text, cell.span)
            }
            Some(digits) => Value::number(&digits, cell.span),
            None => {
                self.report_invalid(cell, session);
                Value::null(cell.span)
            }
        }
    }

    fn report_invalid(&mut self, cell: &Cell, session: &mut Session) {
        if self.invalid_count < MAX_NUMBER_ERRORS {
            let text = truncate_for_message(&cell.text);
            let message = format!("`{text}` in the column `{}` is not a number", self.name.value);
            let help = "a column of `numbers` holds values such as 42, -1.5, 1e3, 0x1F and 1_000";
            session.report(Problem::new(message, cell.span).help(help));
        } else if self.invalid_count == MAX_NUMBER_ERRORS {
            self.first_unreported = cell.span;
        }
        self.invalid_count += 1;
    }

    /// Returns the error that counts the invalid cells which have no error of their own.
    fn count_of_unreported(&self) -> Option<Problem> {
        let name = &self.name.value;
        let message = match self.invalid_count.saturating_sub(MAX_NUMBER_ERRORS) {
            0 => return None,
            1 => format!("1 more cell in the column `{name}` is not a number"),
            count => {
                format!("{count} more cells in the column `{name}` are not numbers, from here on")
            }
        };
        Some(Problem::new(message, self.first_unreported))
    }
}
