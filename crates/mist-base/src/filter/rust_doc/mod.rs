//! Any text as a doc comment in which rustdoc finds no test.
//!
//! rustdoc runs every Markdown code block that names no other language. So each block is fenced
//! and labelled at the margin, where nothing can contain it, and no other line may start one.

mod inline;

use super::comment::{cleaned, prefixed};
use inline::Paragraphs;

/// The indentation at which Markdown takes a line for code.
const CODE_INDENT: usize = 4;

/// What becomes of a `<` at the start of a line.
#[derive(Clone, Copy, PartialEq)]
enum Html {
    Kept,
    Escaped,
}

pub(crate) fn rust_doc(text: &str) -> String {
    let text = dedented(&cleaned(text));
    let lines = trimmed_lines(text.trim_end());
    let has_code = lines.iter().any(|line| indent(line) >= CODE_INDENT || fence(line).is_some());
    let html = if has_code { Html::Escaped } else { Html::Kept };
    let mut markdown = String::with_capacity(text.len() + 1);
    let mut rest = lines.as_slice();
    let mut follows_blank = true;
    let mut paragraphs = Paragraphs::new(&text);
    while let [line, later @ ..] = rest {
        let is_nested_item = marker_length(line.trim_ascii_start()).is_some();
        let is_code = follows_blank && indent(line) >= CODE_INDENT && !is_nested_item;
        if line.is_empty() || is_nested_item || is_code || fence(line).is_some() {
            paragraphs.flush(&mut markdown);
        }
        rest = if let Some(fence) = fence(line) {
            write_fenced(line, fence, later, &mut markdown)
        } else if is_code {
            write_indented(rest, &mut markdown)
        } else {
            write_prose(line, html, &mut paragraphs.pending);
            later
        };
        follows_blank = line.is_empty();
    }
    paragraphs.flush(&mut markdown);
    prefixed(&markdown, "/// ")
}

fn indent(line: &str) -> usize {
    let blanks = &line[..line.len() - line.trim_ascii_start().len()];
    blanks.len() + (CODE_INDENT - 1) * blanks.matches('\t').count()
}

/// The backticks or tildes with which `line` opens or closes a block.
fn fence(line: &str) -> Option<&str> {
    let line = line.trim_ascii_start();
    let mark = line.chars().next().filter(|mark| matches!(mark, '`' | '~'))?;
    let label = line.trim_start_matches(mark);
    let fence = &line[..line.len() - label.len()];
    (fence.len() >= 3 && !(mark == '`' && label.contains('`'))).then_some(fence)
}

/// Returns the lines after the block.
fn write_fenced<'a>(
    opening: &str,
    marks: &str,
    lines: &'a [&'a str],
    markdown: &mut String,
) -> &'a [&'a str] {
    let closes = |line: &&str| {
        fence(line).is_some_and(|found| found.starts_with(marks) && found == line.trim_ascii())
    };
    let end = lines.iter().position(closes).unwrap_or(lines.len());
    let label = opening.trim_ascii_start()[marks.len()..].trim();
    let is_word = label.as_bytes().iter().all(u8::is_ascii_lowercase);
    let is_other_language = is_word && !matches!(label, "" | "rust" | "ignore");
    let mut code = Vec::new();
    if !is_other_language && !matches!(label, "" | "rust") {
        code.push(label);
    }
    let margin = &opening[..opening.len() - opening.trim_ascii_start().len()];
    for line in &lines[..end] {
        code.push(line.strip_prefix(margin).unwrap_or(line));
    }
    write_block(if is_other_language { label } else { "text" }, &code, markdown);
    lines.get(end + 1..).unwrap_or_default()
}

/// Returns the lines after the block.
fn write_indented<'a>(lines: &'a [&'a str], markdown: &mut String) -> &'a [&'a str] {
    let ends = |line: &&str| !line.is_empty() && indent(line) < CODE_INDENT;
    let mut end = lines.iter().position(ends).unwrap_or(lines.len());
    while lines[end - 1].is_empty() {
        end -= 1;
    }
    let code: Vec<&str> = lines[..end]
        .iter()
        .map(|line| line.strip_prefix("    ").or(line.strip_prefix('\t')).unwrap_or(line))
        .collect();
    write_block("text", &code, markdown);
    &lines[end..]
}

fn write_block(language: &str, code: &[&str], markdown: &mut String) {
    let mut length = 3;
    for line in code {
        let line = line.trim_start();
        length = length.max(line.len() - line.trim_start_matches('`').len() + 1);
    }
    let fence = "`".repeat(length);
    markdown.extend([&fence, language, "\n"]);
    for line in code {
        markdown.extend([line, "\n"]);
    }
    markdown.extend([&fence, "\n"]);
}

fn write_prose(line: &str, html: Html, markdown: &mut String) {
    markdown.push_str(&" ".repeat(indent(line).min(CODE_INDENT - 1)));
    let mut rest = line.trim_ascii_start();
    // Within a list item or a quotation, blanks or a fence would start a block too.
    while let Some(length) = marker_length(rest) {
        let (marker, after) = rest.split_at(length);
        rest = after.trim_ascii_start();
        markdown.extend([marker, if rest.len() < after.len() { " " } else { "" }]);
    }
    // An HTML block would hide an opening fence, and leave the closing one to open a test.
    let opens_html = rest.starts_with('<') && inline::autolink_length(rest).is_none();
    if fence(rest).is_some() || (html == Html::Escaped && opens_html) {
        markdown.push('\\');
    }
    markdown.extend([rest, "\n"]);
}

/// The length of the sign of a quotation, a list item or a footnote at the start of `text`.
fn marker_length(text: &str) -> Option<usize> {
    if text.starts_with('>') {
        return Some(1);
    }
    if text.starts_with("[^") {
        return text.find("]:").map(|end| end + 2);
    }
    let digits = text.as_bytes().iter().position(|byte| !byte.is_ascii_digit())?;
    match &text.as_bytes()[digits..] {
        [b'-' | b'+' | b'*', b' ' | b'\t', ..] if digits == 0 => Some(1),
        [b'.' | b')', b' ' | b'\t', ..] if digits > 0 => Some(digits + 1),
        _ => None,
    }
}

/// `text` without the margin of its later lines, where that would make code of prose. The first
/// line has often lost its own, as it stood right behind a tag or a quote.
fn dedented(text: &str) -> String {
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

fn trimmed_lines(text: &str) -> Vec<&str> {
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
