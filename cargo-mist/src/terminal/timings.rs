//! Formats the report of `--timings`.

use mist_base::timings::Timing;
use serde_json::{Value, json};

/// How many rows the table has at most, unless `-v` is given.
pub(super) const MAX_ROWS: usize = 20;

pub(super) fn timing_json(timing: &Timing) -> Value {
    json!({
        "reason": "timing",
        "kind": timing.kind.name(),
        "name": timing.name,
        "seconds": timing.time.as_secs_f64(),
        "count": timing.count,
    })
}

/// Returns a table of the first `max_rows` of `timings`, and a line that sums up the others.
pub(super) fn table(timings: &[Timing], max_rows: usize) -> String {
    let seconds = |timings: &[Timing]| -> f64 {
        timings.iter().map(|timing| timing.time.as_secs_f64()).sum()
    };
    let total = seconds(timings).max(f64::MIN_POSITIVE);
    let row = |seconds: f64, count: &str, rest: String| {
        format!("{seconds:>11.3}s {:>5.1}% {count:>9}  {rest}", 100.0 * seconds / total)
    };
    let (shown, others) = timings.split_at(max_rows.min(timings.len()));
    let mut lines =
        vec![format!("{:>12} {:>6} {:>9}  {:<8}  name", "time", "share", "runs", "kind")];
    for timing in shown {
        let name = timing.name.replace(char::is_control, " ");
        let rest = format!("{:<8}  {name}", timing.kind.name());
        lines.push(row(timing.time.as_secs_f64(), &timing.count.to_string(), rest));
    }
    if !others.is_empty() {
        lines.push(row(seconds(others), "", format!("{} more, which -v lists", others.len())));
    }
    lines.join("\n")
}
