//! Gregorian calendar arithmetic, for parsing and formatting dates.

/// Returns the number of days in `month`, which is from 1 to 12, of `year`.
pub fn days_in_month(year: u32, month: u32) -> u32 {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    match month {
        2 => 28 + u32::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}
