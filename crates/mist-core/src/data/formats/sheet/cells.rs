//! Converts a spreadsheet cell to the text that a spreadsheet program would show.

use calamine::{Data, ExcelDateTime};

/// 2⁵³. Above this, an `f64` cannot represent every integer.
const MAX_EXACT_INTEGER: f64 = 9_007_199_254_740_992.0;
const SECONDS_PER_DAY: f64 = 86_400.0;

/// A non-empty cell of a sheet. Its row and column count from 0.
#[derive(Clone)]
pub(crate) struct SheetCell {
    pub row: usize,
    pub column: usize,
    pub text: String,
    /// The message of a warning about the cell, if its value may be wrong.
    pub warning: Option<&'static str>,
}

impl SheetCell {
    pub(crate) fn new((row, column): (u32, u32), data: Data) -> SheetCell {
        let warning = match data {
            Data::Error(_) => Some("this cell holds a formula's error"),
            Data::Float(number) if number.abs() > MAX_EXACT_INTEGER => {
                Some("this number is stored with an exponent, so its last digits may be lost")
            }
            _ => None,
        };
        SheetCell { row: row as usize, column: column as usize, text: format_cell(data), warning }
    }
}

fn format_cell(data: Data) -> String {
    match data {
        Data::String(text) if text.contains('\r') => text.replace("\r\n", "\n"),
        Data::String(text) => text,
        Data::Float(number) => format_float(number),
        Data::Bool(flag) => if flag { "TRUE" } else { "FALSE" }.to_owned(),
        Data::DateTime(date_time) => format_date_time(&date_time),
        Data::DateTimeIso(text) => text.trim_end_matches("T00:00:00").to_owned(),
        Data::DurationIso(text) => parse_iso_duration(&text).map_or(text, format_time),
        other => other.to_string(),
    }
}

/// Formats a float with at most 15 significant digits, as spreadsheets do, so that 0.1 + 0.2 is
/// shown as 0.3. An integer keeps all its digits.
fn format_float(number: f64) -> String {
    let rounded = format!("{number:.14e}").parse().unwrap_or(number);
    let shown = if number.fract() == 0.0 { number } else { rounded };
    // Adding zero turns -0 into 0.
    (shown + 0.0).to_string()
}

/// Formats an Excel date, time or duration in ISO 8601. A time of midnight is left out.
fn format_date_time(date_time: &ExcelDateTime) -> String {
    let days = date_time.as_f64();
    if date_time.is_duration() || days < 1.0 {
        return format_time(days * SECONDS_PER_DAY);
    }
    let (year, month, day, hour, minute, second, milli) = date_time.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let whole_seconds = (u32::from(hour) * 60 + u32::from(minute)) * 60 + u32::from(second);
    match (whole_seconds, milli) {
        (0, 0) => date,
        _ => {
            format!("{date}T{}", format_time(f64::from(whole_seconds) + f64::from(milli) / 1000.0))
        }
    }
}

/// Parses a duration such as `PT12H30M00S` to seconds. OpenDocument writes times of day this way.
fn parse_iso_duration(text: &str) -> Option<f64> {
    let (hours, rest) = text.strip_prefix("PT")?.split_once('H')?;
    let (minutes, rest) = rest.split_once('M')?;
    let number = |digits: &str| digits.parse::<f64>().ok();
    Some((number(hours)? * 60.0 + number(minutes)?) * 60.0 + number(rest.strip_suffix('S')?)?)
}

/// Formats a number of seconds as `HH:MM:SS`, with milliseconds if there are any.
fn format_time(seconds: f64) -> String {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let millis = (seconds.abs() * 1000.0).round() as u64;
    let whole_seconds = millis / 1000;
    let time = format!(
        "{sign}{:02}:{:02}:{:02}",
        whole_seconds / 3600,
        whole_seconds / 60 % 60,
        whole_seconds % 60
    );
    if millis == whole_seconds * 1000 { time } else { format!("{time}.{:03}", millis % 1000) }
}
