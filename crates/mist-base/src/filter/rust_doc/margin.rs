//! Dropping the indentation that a description has from the file that it stands in.

use super::{CODE_INDENT, fence, marker_length};

/// `text` without the margin of its later lines, where that would make code of prose. The first
/// line has often lost its own, as it stood right behind a tag or a quote.
pub(super) fn dedented(text: &str) -> String {
    let lines = trimmed_lines(text);
    let Some((first, later)) = lines.split_first() else { return String::new() };
    let measured = if first.starts_with([' ', '\t']) { &lines[..] } else { later };
    let margin = |tab| least_width(measured, tab);
    let code_lines = |tab, margin| count_indented(measured, tab, margin + CODE_INDENT);
    // Where tabs and spaces are mixed, the width of a tab is the one that lines them up.
    let tab = if code_lines(4, margin(4)) < code_lines(8, margin(8)) { 4 } else { 8 };
    let margin = margin(tab);
    if margin == 0 || code_lines(tab, 0) == 0 || !is_prose(&lines) {
        return text.to_owned();
    }
    let mut dedented = String::new();
    for line in lines.iter().skip_while(|line| line.is_empty()) {
        dedented.push_str(&" ".repeat(width(line, tab).saturating_sub(margin)));
        dedented.push_str(line.trim_ascii_start());
        dedented.push('\n');
    }
    dedented
}

pub(super) fn trimmed_lines(text: &str) -> Vec<&str> {
    text.lines().map(str::trim_end).collect()
}

/// That of the lines that are not empty.
fn least_width(lines: &[&str], tab: usize) -> usize {
    let mut least = None;
    for line in lines {
        if !line.is_empty() {
            let width = width(line, tab);
            least = Some(width.min(least.unwrap_or(width)));
        }
    }
    least.unwrap_or(0)
}

fn count_indented(lines: &[&str], tab: usize, least: usize) -> usize {
    let mut count = 0;
    for line in lines {
        count += usize::from(width(line, tab) >= least);
    }
    count
}

/// The columns before the text of `line`.
fn width(line: &str, tab: usize) -> usize {
    let mut width = 0;
    for byte in line.bytes() {
        match byte {
            b' ' => width += 1,
            b'\t' => width += tab - width % tab,
            _ => break,
        }
    }
    width
}

/// Whether the indented lines are not meant as an example, or as the inside of a list's item.
fn is_prose(lines: &[&str]) -> bool {
    match lines {
        [first, ..] if first.starts_with([' ', '\t']) => reads_as_prose(lines),
        [first, ..] if marker_length(first).is_some() || fence(first).is_some() => false,
        ["", later @ ..] => !looks_like_code(block(later)),
        [first, "", later @ ..] if first.ends_with(':') => {
            block(later).iter().any(|line| marker_length(line.trim_start()).is_some())
        }
        [_, "", later @ ..] => reads_as_prose(later),
        [first, later @ ..] => !first.ends_with(':') || !looks_like_code(block(later)),
        [] => false,
    }
}

/// The first run of lines that are not empty.
fn block<'a>(lines: &'a [&'a str]) -> &'a [&'a str] {
    let start = lines.iter().position(|line| !line.is_empty()).unwrap_or(lines.len());
    let rest = &lines[start..];
    &rest[..rest.iter().position(|line| line.is_empty()).unwrap_or(rest.len())]
}

fn looks_like_code(block: &[&str]) -> bool {
    let ends_statement = |line: &&str| line.ends_with([';', '{', '}']) || line.ends_with("()");
    block.last().is_some_and(ends_statement) || block.iter().any(|line| line.ends_with('{'))
}

fn reads_as_prose(lines: &[&str]) -> bool {
    let block = block(lines);
    let (Some(first), Some(last)) = (block.first(), block.last()) else { return false };
    let first = first.trim_start();
    let is_sentence = first.starts_with(char::is_uppercase) && !first.contains(" = ");
    let is_ended = last.ends_with(['.', ':', '?', '!', '。']);
    !looks_like_code(block) && (is_sentence || is_ended || marker_length(first).is_some())
}
