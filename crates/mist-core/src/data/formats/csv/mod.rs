//! Tables in text: a list of records, named by the header row or by `columns`.

mod hints;
mod rows;

use super::tabular::{self, Cell, Records, Row};
use crate::data::input::{DataFile, Delimiter, FormatOptions};
use crate::data::memory_estimate::Weight;
use hints::Hints;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, has_extension};
use mist_base::span::Source;
use mist_base::value::Value;
use rows::Rows;

/// The cells are counted as they are read.
const WEIGHT: Weight = Weight::flat(1);

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    check_long_lines(&source, input.options, session)?;
    let preferred = has_extension(input.path, &["tsv"]).then_some('\t');
    let layout = detect_layout(&source, preferred, input.options);
    let header = layout.sample.get(layout.title_rows).map(|row| row[0].clone());
    let mut hints = Hints::new(&source, input.options, layout.rows.delimiter);
    match records(layout, &source, input.options, &mut hints, session) {
        Ok(records) => Ok(Value::list(records, source.at(0))),
        Err(problem) => Err(hints.advise(problem, header.as_ref())),
    }
}

/// The first rows are split whole to find the layout, before any cell is counted.
fn check_long_lines(source: &Source, options: &FormatOptions, session: &mut Session) -> Result<()> {
    const LONG: usize = 1 << 16;
    const CELL_BYTES: usize = 256;
    let is_delimiter = |character: char| match options.delimiter {
        Some(Delimiter::Character(delimiter)) => character == delimiter,
        Some(Delimiter::Whitespace) => character.is_whitespace(),
        None => ",;\t|".contains(character),
    };
    let lines = source.text()[options.start_of(source.text())..].lines().take(1000);
    for line in lines.filter(|line| line.len() > LONG) {
        let cells = line.matches(is_delimiter).count();
        session.take_memory(cells.saturating_mul(CELL_BYTES), source.at(source.offset_of(line)))?;
    }
    Ok(())
}

fn records(
    layout: Layout,
    source: &Source,
    options: &FormatOptions,
    hints: &mut Hints,
    session: &mut Session,
) -> Result<Vec<Value>> {
    let Layout { mut rows, sample, title_rows, rival } = layout;
    if let (Some(rival), Some(row)) = (rival, sample.first()) {
        let message = format!("this is split at commas, but {rival:?} fits its `columns` as well");
        let help = format!(
            r#"set `delimiter = ","` or `delimiter = "{}"` in its entry of `data`"#,
            rival.escape_debug()
        );
        session.warn(Problem::new(message, row[0].span).help(help));
    }
    let (titles, sample) = sample.split_at(title_rows);
    for title in titles {
        rows.next_filled()?;
        session.warn(hints.check_title(title, tabular::title_warning(title)));
    }
    hints.check_delimiter(sample, session);
    let (mut records, width) = match &options.columns {
        Some(names) => (Records::with_columns(names, options)?, names.len()),
        None => {
            let missing = || Problem::new("this file has no header row", source.at(0));
            let header = rows.next_filled()?.ok_or_else(missing)?;
            let below = sample.get(1..).unwrap_or_default();
            hints.check_row(&header, below.first().map_or(0, Vec::len), session);
            check_header(&header, below, options, session);
            (Records::with_header(&header, options)?, header.len())
        }
    };
    while let Some(row) = rows.next()? {
        records.check_length(&row).map_err(|problem| hints.advise_on_long_row(problem, width))?;
        hints.check_row(&row, width, session);
        records.add(&row, source, session)?;
    }
    Ok(records.finish(source))
}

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

struct Layout<'a> {
    rows: Rows<'a>,
    sample: Vec<Row<'a>>,
    /// How many rows above the header are a title.
    title_rows: usize,
    /// Another delimiter that fits `columns` as well as the comma.
    rival: Option<char>,
}

/// `preferred` is the delimiter that the file's extension promises, if it is not the comma.
fn detect_layout<'a>(
    source: &'a Source,
    preferred: Option<char>,
    options: &'a FormatOptions,
) -> Layout<'a> {
    let mut at = options.start_of(source.text());
    let first_line = source.text()[at..].split(['\n', '\r']).next().unwrap_or_default();
    let mut candidates: Vec<char> = preferred.into_iter().collect();
    candidates.extend([',', ';', '\t'].into_iter().filter(|&usual| Some(usual) != preferred));
    if let Some(declared) = declared_delimiter(first_line) {
        at += first_line.len();
        candidates = vec![declared];
    }
    let read = |delimiter| {
        let rows = Rows::new(source, at, delimiter, options);
        let sample = rows.sample();
        let has_header = options.columns.is_none();
        let title_rows =
            if has_header { tabular::count_title_rows(&sample, source.text()) } else { 0 };
        Layout { rows, sample, title_rows, rival: None }
    };
    if let Some(given) = options.delimiter {
        return read(given);
    }
    let mut best = read(Delimiter::Character(candidates[0]));
    let mut best_fit = None;
    for &candidate in &candidates {
        let layout = read(Delimiter::Character(candidate));
        // What the extension promises wins whenever it gives a table at all.
        let fit = layout.fit(options).map(|fit| (Some(candidate) == preferred, fit));
        if fit > best_fit {
            best = layout;
            best_fit = fit;
        } else if fit.is_some()
            && fit == best_fit
            && options.columns.is_some()
            && best.rows.delimiter == Delimiter::Character(',')
        {
            best.rival = Some(candidate);
        }
    }
    best
}

/// Excel's `sep=;`.
fn declared_delimiter(line: &str) -> Option<char> {
    match line.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter @ ..=0x7f, padding @ ..] => {
            let is_padding = |byte: &u8| byte == delimiter || b" \"".contains(byte);
            padding.iter().all(is_padding).then_some(char::from(*delimiter))
        }
        _ => None,
    }
}

impl Layout<'_> {
    /// How many rows have the expected width, and then a tie-breaker; `None` for no table.
    fn fit(&self, options: &FormatOptions) -> Option<(usize, usize)> {
        let rows = &self.sample[self.title_rows..];
        let count = |wanted: &dyn Fn(usize) -> bool| {
            let mut count = 0;
            for row in rows {
                count += usize::from(wanted(row.len()));
            }
            count
        };
        let Some(columns) = &options.columns else {
            let width = rows.first().map(Vec::len).filter(|&width| width > 1)?;
            return Some((count(&|cells| cells == width), width));
        };
        let is_open = columns.last().is_some_and(|last| last.value.ends_with("..."));
        let fitting = count(&|cells| cells > 1 && (is_open || cells <= columns.len()));
        let split = count(&|cells| cells > 1);
        (split > 0).then(|| (fitting.max(1), count(&|cells| cells == columns.len())))
    }
}
