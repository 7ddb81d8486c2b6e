//! The colours that Cargo and rustc use.

use anstyle::{AnsiColor, Style};

pub(crate) const SUCCESS: Style = AnsiColor::Green.on_default().bold();
pub(crate) const ERROR: Style = AnsiColor::Red.on_default().bold();
pub(crate) const NOTE: Style = AnsiColor::Cyan.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const GUTTER: Style = AnsiColor::BrightBlue.on_default().bold();

/// Colours a rendered diagnostic or source excerpt as rustc would.
pub(crate) fn colorize(rendered: &str) -> String {
    let accent = match rendered.split(':').next() {
        Some("error") => ERROR,
        Some("warning") => WARNING,
        _ => NOTE,
    };
    let colorize_line = |line: &str| {
        let body = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
        let separator = ["-->", "|", "="].into_iter().find(|separator| body.starts_with(separator));
        match (separator, line.split_once(':')) {
            (Some(separator), _) => {
                let (gutter, rest) = line.split_at(line.len() - body.len() + separator.len());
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
    rendered.lines().map(colorize_line).collect::<Vec<_>>().join("\n")
}
