//! The colours of Cargo and rustc.

use anstyle::{AnsiColor, Style};

pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const NOTE: Style = AnsiColor::Cyan.on_default().bold();
const CAUTION: Style = AnsiColor::Yellow.on_default().bold();
const GUTTER: Style = AnsiColor::BrightBlue.on_default().bold();

/// Colours a diagnostic or an excerpt as rustc would.
pub(crate) fn paint(rendered: &str) -> String {
    let accent = match rendered.split(':').next() {
        Some("error") => BAD,
        Some("warning") => CAUTION,
        _ => NOTE,
    };
    let paint_line = |line: &str| {
        let body = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
        let sign = ["-->", "|", "="].into_iter().find(|sign| body.starts_with(sign));
        match (sign, line.split_once(':')) {
            (Some(sign), _) => {
                let (gutter, rest) = line.split_at(line.len() - body.len() + sign.len());
                let is_marker = gutter.trim() == "|" && rest.ends_with('^');
                let style = if is_marker { accent } else { Style::new() };
                format!("{GUTTER}{gutter}{GUTTER:#}{style}{rest}{style:#}")
            }
            (None, Some((level, rest))) if !line.starts_with(' ') => {
                let bold = Style::new().bold();
                format!("{accent}{level}{accent:#}{bold}:{rest}{bold:#}")
            }
            _ => line.to_owned(),
        }
    };
    rendered.lines().map(paint_line).collect::<Vec<_>>().join("\n")
}
