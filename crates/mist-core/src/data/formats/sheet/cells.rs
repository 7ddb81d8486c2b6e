//! A cell's value as the text that a person sees.

use calamine::{Data, ExcelDateTime};

/// 2⁵³, above which a float cannot hold every whole number.
const LAST_EXACT: f64 = 9_007_199_254_740_992.0;
const SECONDS_A_DAY: f64 = 86_400.0;

/// A cell that is not empty. Its row and column count from 0.
#[derive(Clone)]
pub(crate) struct Filled {
    pub row: usize,
    pub column: usize,
    pub text: String,
    /// What a warning should say about it.
    pub fault: Option<&'static str>,
}

impl Filled {
    pub(crate) fn new((row, column): (u32, u32), data: Data) -> Filled {
        let fault = match data {
            Data::Error(_) => Some("this cell holds a formula's error"),
            Data::Float(number) if number.abs() > LAST_EXACT => {
                Some("this number is stored with an exponent, so its last digits may be lost")
            }
            _ => None,
        };
        Filled { row: row as usize, column: column as usize, text: text(data), fault }
    }
}

fn text(data: Data) -> String {
    match data {
        Data::String(text) if text.contains('\r') => text.replace("\r\n", "\n"),
        Data::String(text) => text,
        Data::Float(number) => fraction(number),
        Data::Bool(flag) => if flag { "TRUE" } else { "FALSE" }.to_owned(),
        Data::DateTime(moment) => moment_text(&moment),
        Data::DateTimeIso(text) => text.trim_end_matches("T00:00:00").to_owned(),
        Data::DurationIso(text) => iso_seconds(&text).map_or(text, clock),
        other => other.to_string(),
    }
}

/// Spreadsheets show 15 digits, so that 0.1 + 0.2 is 0.3.
fn fraction(number: f64) -> String {
    let rounded = format!("{number:.14e}").parse().unwrap_or(number);
    let shown = if number.fract() == 0.0 { number } else { rounded };
    // Adding zero turns -0 into 0.
    (shown + 0.0).to_string()
}

fn moment_text(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || days < 1.0 {
        return clock(days * SECONDS_A_DAY);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    let whole = (u32::from(hour) * 60 + u32::from(minute)) * 60 + u32::from(second);
    match (whole, milli) {
        (0, 0) => date,
        _ => format!("{date}T{}", clock(f64::from(whole) + f64::from(milli) / 1000.0)),
    }
}

/// `PT12H30M00S`, which is how OpenDocument writes a time of day.
fn iso_seconds(text: &str) -> Option<f64> {
    let (hours, rest) = text.strip_prefix("PT")?.split_once('H')?;
    let (minutes, rest) = rest.split_once('M')?;
    let number = |digits: &str| digits.parse::<f64>().ok();
    Some((number(hours)? * 60.0 + number(minutes)?) * 60.0 + number(rest.strip_suffix('S')?)?)
}

fn clock(seconds: f64) -> String {
    let sign = if seconds < 0.0 { "-" } else { "" };
    let millis = (seconds.abs() * 1000.0).round() as u64;
    let whole = millis / 1000;
    let time = format!("{sign}{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
    if millis == whole * 1000 { time } else { format!("{time}.{:03}", millis % 1000) }
}
