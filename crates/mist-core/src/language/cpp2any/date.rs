//! Computes the built-in variable `$DATE`, for data that does not define `DATE` itself.

use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::Span;
use mist_base::value::days_in_month;
use std::time::SystemTime;

/// The Unix timestamp of the last second of the year 9999.
const MAX_TIMESTAMP: u64 = 253_402_300_799;

/// Returns the date of `SOURCE_DATE_EPOCH`, or today's date with a warning if that is not set.
pub(crate) fn build_date(context: &mut RenderContext, span: Span) -> Result<String> {
    let timestamp =
        match context.session.env_var("SOURCE_DATE_EPOCH", span)?.filter(|text| !text.is_empty()) {
            Some(text) => text
                .parse()
                .ok()
                .filter(|&timestamp| timestamp <= MAX_TIMESTAMP)
                .ok_or_else(|| {
                    Problem::new(
                        format!("SOURCE_DATE_EPOCH must be the seconds since 1970, not `{text}`"),
                        span,
                    )
                })?,
            None => {
                let problem =
                    Problem::new("`DATE` is today's date, so the output is not reproducible", span);
                context.warn(problem.help("give `DATE` in the data, or set SOURCE_DATE_EPOCH"));
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
            }
        };
    Ok(format_date(timestamp))
}

/// Formats a Unix timestamp as `YYYY-MM-DD`, in UTC.
fn format_date(timestamp: u64) -> String {
    let mut year = 1970;
    let mut month = 1;
    let mut days = timestamp / 86_400;
    loop {
        let month_length = u64::from(days_in_month(year, month));
        if days < month_length {
            return format!("{year}-{month:02}-{:02}", days + 1);
        }
        year += month / 12;
        month = month % 12 + 1;
        days -= month_length;
    }
}

#[test]
fn format_date_handles_leap_years() {
    let dates = [0, 951_782_400, 4_107_542_400, MAX_TIMESTAMP].map(format_date);
    assert_eq!(dates, ["1970-01-01", "2000-02-29", "2100-03-01", "9999-12-31"]);
}
