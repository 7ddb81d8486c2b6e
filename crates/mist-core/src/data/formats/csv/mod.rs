//! The format `csv`: delimited text as a list of records, whose fields are named by the header row
//! or by the key `columns`.

mod hints;
mod rows;

use super::tabular::{self, Cell, RecordsBuilder, Row};
use crate::data::input::{DataFile, Delimiter, FormatOptions};
use crate::data::memory_estimate::MemoryCost;
use hints::CsvHints;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, has_extension};
use mist_base::span::Source;
use mist_base::value::Value;
use rows::CsvParser;

/// The memory cost of a CSV file's text. Its cells are counted separately, as they are read.
const MEMORY_COST: MemoryCost = MemoryCost::flat(1);

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.read_source(&MEMORY_COST, session)?;
    check_long_lines(&source, input.options, session)?;
    let preferred = has_extension(input.path, &["tsv"]).then_some('\t');
    let layout = detect_layout(&source, preferred, input.options);
    let header = layout.sample.get(layout.title_rows).map(|row| row[0].clone());
    let mut hints = CsvHints::new(&source, input.options, layout.rows.delimiter);
    match read_records(layout, &source, input.options, &mut hints, session) {
        Ok(records) => Ok(Value::list(records, source.span_at(0))),
        Err(last) => {
            let add_help = |error| hints.add_comment_help(error, header.as_ref());
            for problem in session.problems.take() {
                session.report(if problem.is_error() { add_help(problem) } else { problem });
            }
            Err(add_help(last))
        }
    }
}

/// Counts the cells of very long lines near the start of the file against the memory limit. Layout
/// detection splits those lines before any cell has been counted.
fn check_long_lines(source: &Source, options: &FormatOptions, session: &mut Session) -> Result<()> {
    const LONG_LINE_BYTES: usize = 1 << 16;
    const CELL_BYTES: usize = 256;
    let is_delimiter = |character: char| match options.delimiter {
        Some(Delimiter::Character(delimiter)) => character == delimiter,
        Some(Delimiter::Whitespace) => character.is_whitespace(),
        None => ",;\t|".contains(character),
    };
    let lines = source.text()[options.offset_after_skip(source.text())..].lines().take(1000);
    for line in lines.filter(|line| line.len() > LONG_LINE_BYTES) {
        let cells = line.matches(is_delimiter).count();
        session.reserve_memory(
            cells.saturating_mul(CELL_BYTES),
            source.span_at(source.offset_of(line)),
        )?;
    }
    Ok(())
}

/// Reads all rows into records, and warns about signs that the layout was detected wrongly.
fn read_records(
    layout: CsvLayout,
    source: &Source,
    options: &FormatOptions,
    hints: &mut CsvHints,
    session: &mut Session,
) -> Result<Vec<Value>> {
    let CsvLayout { mut rows, sample, title_rows, alternative } = layout;
    if let (Some(alternative), Some(row)) = (alternative, sample.first()) {
        let (chosen, name) = if rows.delimiter == Delimiter::Character(';') {
            (';', "semicolons")
        } else {
            (',', "commas")
        };
        let message =
            format!("this file is split at {name}, but {alternative:?} fits its `columns` as well");
        let help = format!(
            r#"set `delimiter = "{chosen}"` or `delimiter = "{}"` in its entry of `data`"#,
            alternative.escape_debug()
        );
        session.warn(Problem::new(message, row[0].span).help(help));
    }
    let (titles, sample) = sample.split_at(title_rows);
    for title in titles {
        rows.next_non_blank()?;
        session.warn(hints.add_title_help(title, tabular::title_warning(title)));
    }
    hints.check_delimiter(sample, session);
    let (mut records, width) = match &options.columns {
        Some(names) => (RecordsBuilder::with_columns(names, options)?, names.len()),
        None => {
            let missing = || Problem::new("this file has no header row", source.span_at(0));
            let header = rows.next_non_blank()?.ok_or_else(missing)?;
            let below = sample.get(1..).unwrap_or_default();
            hints.check_row(&header, below.first().map_or(0, Vec::len), session);
            check_header(&header, below, options, session);
            (RecordsBuilder::with_header(&header, options)?, header.len())
        }
    };
    while let Some(row) = rows.next()? {
        records.check_length(&row).map_err(|problem| hints.add_long_row_help(problem, width))?;
        hints.check_row(&row, width, session);
        records.add(&row, source, session)?;
    }
    records.finish(source, session)
}

/// Warns if the header looks like data, or if every delimiter is followed by a space.
fn check_header(header: &[Cell], below: &[Row], options: &FormatOptions, session: &mut Session) {
    if let Some(warning) = tabular::check_header(header, below) {
        session.warn(warning);
    }
    let is_spaced =
        |row: &[Cell]| row.len() > 1 && row[1..].iter().all(|cell| cell.text.starts_with(' '));
    if let Some(row) =
        below.first().filter(|row| options.trim.is_none() && is_spaced(header) && is_spaced(row))
    {
        let problem =
            Problem::new("the spaces after the delimiters are part of the cells", row[1].span);
        session.warn(problem.help("set `trim = true` in the file's entry of `data`"));
    }
}

/// How a CSV file splits into rows with one choice of delimiter.
struct CsvLayout<'a> {
    /// A parser for that delimiter, positioned before the first row.
    rows: CsvParser<'a>,
    /// The first rows, by which the layout is judged.
    sample: Vec<Row<'a>>,
    /// How many rows above the header are a title to skip.
    title_rows: usize,
    /// Another delimiter that fits `columns` as well as the chosen one, which deserves a warning.
    alternative: Option<char>,
}

/// Chooses the delimiter that splits the file best, unless the entry or the file declares one.
/// `preferred` is the delimiter that the file's extension implies, if that is not the comma.
fn detect_layout<'a>(
    source: &'a Source,
    preferred: Option<char>,
    options: &'a FormatOptions,
) -> CsvLayout<'a> {
    let mut offset = options.offset_after_skip(source.text());
    let first_line = source.text()[offset..].split(['\n', '\r']).next().unwrap_or_default();
    let mut candidates: Vec<char> = preferred.into_iter().collect();
    candidates.extend([',', ';', '\t'].into_iter().filter(|&usual| Some(usual) != preferred));
    if let Some(declared) = declared_delimiter(first_line) {
        offset += first_line.len();
        candidates = vec![declared];
    }
    let read = |delimiter| {
        let rows = CsvParser::new(source, offset, delimiter, options);
        let sample = rows.sample();
        let has_header = options.columns.is_none();
        let title_rows =
            if has_header { tabular::count_title_rows(&sample, source.text()) } else { 0 };
        CsvLayout { rows, sample, title_rows, alternative: None }
    };
    if let Some(given) = options.delimiter {
        return read(given);
    }
    let mut best = read(Delimiter::Character(candidates[0]));
    let mut best_score = None;
    for &candidate in &candidates {
        let layout = read(Delimiter::Character(candidate));
        // The delimiter that the extension implies wins whenever it gives a table at all.
        let score = layout.score(options).map(|score| (Some(candidate) == preferred, score));
        if score > best_score {
            best = layout;
            best_score = score;
        } else if score.is_some() && options.columns.is_some() {
            let is_tie = score == best_score && best.rows.delimiter == Delimiter::Character(',');
            let fitting_rows =
                |score: Option<(bool, (usize, usize))>| score.map(|(_, (rows, _))| rows);
            let hides_tabs = candidate == '\t'
                && fitting_rows(score) == fitting_rows(best_score)
                && best.has_tab_in_every_row();
            if is_tie || hides_tabs {
                best.alternative = Some(candidate);
            }
        }
    }
    best
}

/// Parses a first line such as `sep=;`, with which Excel declares the delimiter.
fn declared_delimiter(line: &str) -> Option<char> {
    match line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter @ ..=0x7f, padding @ ..] => {
            let is_padding = |byte: &u8| byte == delimiter || b" \"".contains(byte);
            padding.iter().all(is_padding).then_some(char::from(*delimiter))
        }
        _ => None,
    }
}

impl CsvLayout<'_> {
    /// Whether each sampled row has a tab within an unquoted cell. Tabs around a cell only align
    /// it.
    fn has_tab_in_every_row(&self) -> bool {
        let has_tab = |cell: &Cell| !cell.is_quoted && cell.text.trim().contains('\t');
        self.sample.iter().all(|row| row.iter().any(has_tab))
    }

    /// Scores this layout by how many sampled rows have the expected number of cells, and then by a
    /// tie-breaker. Returns `None` if the delimiter does not split the rows into a table.
    fn score(&self, options: &FormatOptions) -> Option<(usize, usize)> {
        let rows = &self.sample[self.title_rows..];
        let count =
            |wanted: &dyn Fn(usize) -> bool| rows.iter().filter(|row| wanted(row.len())).count();
        let Some(columns) = &options.columns else {
            let width = rows.first().map(Vec::len).filter(|&width| width > 1)?;
            return Some((count(&|cells| cells == width), width));
        };
        let has_rest_column = columns.last().is_some_and(|last| last.value.ends_with("..."));
        let fitting = count(&|cells| cells > 1 && (has_rest_column || cells <= columns.len()));
        let split = count(&|cells| cells > 1);
        (split > 0).then(|| (fitting.max(1), count(&|cells| cells == columns.len())))
    }
}
