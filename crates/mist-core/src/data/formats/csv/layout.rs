//! Finding a table's delimiter and header row.

use super::rows::Rows;
use crate::data::formats::table::{Row, count_title_rows};
use crate::data::input::{Delimiter, FormatOptions};
use mist_base::span::Source;

pub(crate) struct Layout<'a> {
    pub rows: Rows<'a>,
    pub sample: Vec<Row<'a>>,
    /// How many rows above the header are a title.
    pub title_rows: usize,
    /// Another delimiter that fits `columns` as well as the comma.
    pub rival: Option<char>,
}

/// `preferred` is the delimiter that the file's extension promises, if it is not the comma.
pub(crate) fn detect<'a>(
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
        let title_rows = if has_header { count_title_rows(&sample, source.text()) } else { 0 };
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
