//! Any text as a doc comment in which rustdoc finds no test.
//!
//! rustdoc runs every Markdown code block that names no other language. So each block is fenced
//! and labelled at the margin, where nothing can contain it, and no other line may start one.

mod inline;
mod margin;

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
    let text = margin::dedented(&cleaned(text));
    let lines = margin::trimmed_lines(text.trim_end());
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
