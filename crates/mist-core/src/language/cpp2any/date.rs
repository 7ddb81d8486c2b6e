//! `$DATE`, where the data has none.

use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::Span;
use mist_base::value::days_in_month;
use std::time::SystemTime;

/// The last second of the year 9999.
const LATEST: u64 = 253_402_300_799;

pub(crate) fn today(context: &mut RenderContext, at: Span) -> Result<String> {
    let seconds =
        match context.session.env_var("SOURCE_DATE_EPOCH", at)?.filter(|text| !text.is_empty()) {
            Some(text) => {
                text.parse().ok().filter(|&seconds| seconds <= LATEST).ok_or_else(|| {
                    Problem::new(
                        format!("SOURCE_DATE_EPOCH must be the seconds since 1970, not `{text}`"),
                        at,
                    )
                })?
            }
            None => {
                let problem =
                    Problem::new("`DATE` is today's date, so the output is not reproducible", at);
                context.warn(problem.help("give `DATE` in the data, or set SOURCE_DATE_EPOCH"));
                SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
            }
        };
    Ok(civil_date(seconds))
}

/// In UTC.
fn civil_date(seconds: u64) -> String {
    let mut year = 1970;
    let mut month = 1;
    let mut days = seconds / 86_400;
    loop {
        let length = u64::from(days_in_month(year, month));
        if days < length {
            return format!("{year}-{month:02}-{:02}", days + 1);
        }
        year += month / 12;
        month = month % 12 + 1;
        days -= length;
    }
}

#[test]
fn dates_cross_leap_days_and_years() {
    let dates = [0, 951_782_400, 4_107_542_400, LATEST].map(civil_date);
    assert_eq!(dates, ["1970-01-01", "2000-02-29", "2100-03-01", "9999-12-31"]);
}
