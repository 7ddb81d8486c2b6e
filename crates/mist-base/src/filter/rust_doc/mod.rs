//! The `rust_doc` filter, which turns any string into a doc comment that contains no doctest.
//!
//! rustdoc runs every Markdown code block that is not labelled with another language. So each code
//! block is rewritten as a labelled, unindented fence, which no other block can contain, and every
//! other line is kept from starting a code block.

mod html;
mod inline;

use super::comment::{prefix_lines, sanitise_comment_text};
use html::{HtmlBlock, KeptTags};
use inline::ProseEscaper;

/// The indentation at which Markdown treats a line as code.
const CODE_INDENT: usize = 4;

pub(crate) fn rust_doc(text: &str) -> String {
    let text = dedented(&sanitise_comment_text(text));
    let lines = trimmed_lines(text.trim_end());
    let tags = KeptTags::new(&text);
    let mut writer = DocWriter {
        markdown: String::with_capacity(text.len() + 1),
        prose: ProseEscaper::new(&text, &tags),
        tags: &tags,
        html: None,
        has_code: lines.iter().any(|line| indent(line) >= CODE_INDENT || fence(line).is_some()),
        may_be_in_html: false,
    };
    // In a text that is written in HTML, indented tags are not an example of code.
    let is_html = starts_with_tag(text.trim_start());
    let has_tags = |lines| first_paragraph(lines).iter().any(|line| tags.are_at_edge_of(line));
    let mut rest = lines.as_slice();
    let mut follows_empty_line = true;
    while let [line, later @ ..] = rest {
        let is_in_pre = writer.html.as_ref().is_some_and(|block| block.is_in_pre);
        let is_nested_item = marker_length(line.trim_ascii_start()).is_some();
        let is_code = follows_empty_line && indent(line) >= CODE_INDENT && !is_nested_item;
        rest = if let Some(fence) = fence(line).filter(|_| !is_in_pre) {
            write_fenced(line, fence, later, writer.start_code_block())
        } else if is_code && !is_in_pre && !(is_html && has_tags(rest)) {
            write_indented(rest, writer.start_code_block())
        } else {
            writer.write_line(line);
            later
        };
        follows_empty_line = line.is_empty();
    }
    writer.prose.flush(&mut writer.markdown);
    prefix_lines(&writer.markdown, "/// ")
}

/// Writes the lines that are not code, each as Markdown prose or as part of an HTML block.
struct DocWriter<'a> {
    markdown: String,
    prose: ProseEscaper<'a>,
    tags: &'a KeptTags,
    /// The HTML block that the last line was in, unless it has ended.
    html: Option<HtmlBlock>,
    /// Whether the text may have a code block, which an unknown kind of HTML block must not hide.
    has_code: bool,
    /// Whether a line has started with a tag since the last empty line. Unlike `html`, this does
    /// not depend on reading lists and paragraphs exactly as rustdoc does.
    may_be_in_html: bool,
}

impl DocWriter<'_> {
    /// Ends the current paragraph or HTML block, and returns the buffer to write a fence to. An
    /// open HTML block would hide that fence from rustdoc, and the closing one would start a
    /// doctest.
    fn start_code_block(&mut self) -> &mut String {
        self.prose.flush(&mut self.markdown);
        self.html = None;
        if std::mem::take(&mut self.may_be_in_html) {
            self.markdown.push('\n');
        }
        &mut self.markdown
    }

    /// Writes a line, with its indentation reduced and escapes added so that it cannot start a code
    /// block.
    fn write_line(&mut self, line: &str) {
        let (markers, content) = split_markers(line.trim_ascii_start());
        let is_nested = !markers.is_empty();
        self.html.take_if(|block| {
            let leaves_item = block.is_nested && indent(line) == 0 && !line.starts_with('>');
            !block.is_in_pre && (line.is_empty() || leaves_item)
        });
        if line.is_empty() || is_nested {
            self.prose.flush(&mut self.markdown);
        }
        if self.html.is_none() {
            let starts_paragraph = self.prose.pending.trim_start().is_empty();
            let opened = HtmlBlock::opened_by(content, starts_paragraph, self.tags);
            self.html = opened.map(|block| HtmlBlock { is_nested, ..block });
        }
        let is_kept_tag = self.tags.at_start(content).is_some();
        let is_unknown_tag = !is_kept_tag && starts_with_tag(content);
        let needs_escape = fence(content).is_some() || (self.has_code && is_unknown_tag);
        let mut margin = " ".repeat(indent(line).min(CODE_INDENT - 1));
        let Some(block) = &mut self.html else {
            self.may_be_in_html = !line.is_empty() && (self.may_be_in_html || is_kept_tag);
            let escape = if needs_escape { "\\" } else { "" };
            self.prose.pending.extend([&margin, &markers, escape, content, "\n"]);
            return;
        };
        self.may_be_in_html = true;
        self.prose.flush(&mut self.markdown);
        if block.is_in_pre && indent(line) >= CODE_INDENT {
            margin = format!("&#32;{}", " ".repeat(indent(line) - 1));
        }
        // A character reference is an escape both in HTML and in Markdown.
        let content = match content.as_bytes() {
            [first, ..] if needs_escape => format!("&#{first};{}", &content[1..]),
            _ => content.to_owned(),
        };
        if !block.write_line(&(margin + &markers + &content), self.tags, &mut self.markdown) {
            self.html = None;
        }
    }
}

/// Whether `text` starts with a `<` that could open an HTML block.
fn starts_with_tag(text: &str) -> bool {
    text.starts_with('<') && inline::autolink_length(text).is_none()
}

/// Returns the width of a line's indentation, counting a tab as four columns.
fn indent(line: &str) -> usize {
    let whitespace = &line[..line.len() - line.trim_ascii_start().len()];
    whitespace.len() + (CODE_INDENT - 1) * whitespace.matches('\t').count()
}

/// Returns the run of backticks or tildes if `line` opens or closes a fenced code block.
fn fence(line: &str) -> Option<&str> {
    let line = line.trim_ascii_start();
    let fence_char = line.chars().next().filter(|fence_char| matches!(fence_char, '`' | '~'))?;
    let label = line.trim_start_matches(fence_char);
    let fence = &line[..line.len() - label.len()];
    (fence.len() >= 3 && !(fence_char == '`' && label.contains('`'))).then_some(fence)
}

/// Rewrites the fenced block that starts at the line `opening`, so that rustdoc does not run it.
/// `lines` are the lines after `opening`. Returns the lines after the block.
fn write_fenced<'a>(
    opening: &str,
    opening_fence: &str,
    lines: &'a [&'a str],
    markdown: &mut String,
) -> &'a [&'a str] {
    let closes = |line: &&str| {
        fence(line)
            .is_some_and(|found| found.starts_with(opening_fence) && found == line.trim_ascii())
    };
    let end = lines.iter().position(closes).unwrap_or(lines.len());
    let label = opening.trim_ascii_start()[opening_fence.len()..].trim();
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

/// Rewrites the indented code block at the start of `lines` as a fenced `text` block. Returns the
/// lines after the block.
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

/// Writes `code` as a fenced block, with a fence longer than any that the code contains.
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

/// Splits a line into its leading list and quotation markers, and the rest. Indentation after a
/// marker would start a code block, so the whitespace after each is reduced to one space.
fn split_markers(mut line: &str) -> (String, &str) {
    let mut markers = String::new();
    while let Some(length) = marker_length(line) {
        let (marker, after) = line.split_at(length);
        line = after.trim_start_matches([' ', '\t', '\u{b}', '\u{c}']);
        markers.extend([marker, if line.len() < after.len() { " " } else { "" }]);
    }
    (markers, line)
}

/// Returns the length of the quotation, list item or footnote marker that `text` starts with.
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

/// Removes the common indentation that `text` had in its source file, if Markdown would otherwise
/// treat its prose as code. An unindented first line is ignored when measuring, because it often
/// came directly after an opening tag or quote.
fn dedented(text: &str) -> String {
    let lines = trimmed_lines(text);
    let Some((first, later)) = lines.split_first() else { return String::new() };
    let measured = if first.starts_with([' ', '\t']) { &lines[..] } else { later };
    let margin = |tab_width| min_indent_width(measured, tab_width);
    let code_lines = |tab_width, margin| count_indented(measured, tab_width, margin + CODE_INDENT);
    // If tabs and spaces are mixed, choose the tab width, 4 or 8, that aligns the lines better.
    let tab_width = if code_lines(4, margin(4)) < code_lines(8, margin(8)) { 4 } else { 8 };
    let margin = margin(tab_width);
    if margin == 0 || code_lines(tab_width, 0) == 0 || !is_prose(&lines) {
        return text.to_owned();
    }
    let mut dedented = String::new();
    for line in lines.iter().skip_while(|line| line.is_empty()) {
        dedented.push_str(&" ".repeat(indent_width(line, tab_width).saturating_sub(margin)));
        dedented.push_str(line.trim_ascii_start());
        dedented.push('\n');
    }
    dedented
}

fn trimmed_lines(text: &str) -> Vec<&str> {
    text.lines().map(str::trim_end).collect()
}

/// Returns the smallest indentation among the non-empty `lines`.
fn min_indent_width(lines: &[&str], tab_width: usize) -> usize {
    lines
        .iter()
        .filter(|line| !line.is_empty())
        .map(|line| indent_width(line, tab_width))
        .min()
        .unwrap_or(0)
}

/// Counts the lines that are indented by at least `min_width` columns.
fn count_indented(lines: &[&str], tab_width: usize, min_width: usize) -> usize {
    lines.iter().filter(|line| indent_width(line, tab_width) >= min_width).count()
}

/// Returns the width of a line's indentation, with a tab stop every `tab_width` columns.
fn indent_width(line: &str, tab_width: usize) -> usize {
    let mut width = 0;
    for byte in line.bytes() {
        match byte {
            b' ' => width += 1,
            b'\t' => width += tab_width - width % tab_width,
            _ => break,
        }
    }
    width
}

/// Guesses whether the indented lines are prose, rather than a code example or the continuation of
/// a list item.
fn is_prose(lines: &[&str]) -> bool {
    match lines {
        [first, ..] if first.starts_with([' ', '\t']) => reads_as_prose(lines),
        [first, ..] if marker_length(first).is_some() || fence(first).is_some() => false,
        ["", later @ ..] => !looks_like_code(first_paragraph(later)),
        [first, "", later @ ..] if first.ends_with(':') => {
            first_paragraph(later).iter().any(|line| marker_length(line.trim_start()).is_some())
        }
        [_, "", later @ ..] => reads_as_prose(later),
        [first, later @ ..] => !first.ends_with(':') || !looks_like_code(first_paragraph(later)),
        [] => false,
    }
}

/// Returns the first run of consecutive non-empty lines.
fn first_paragraph<'a>(lines: &'a [&'a str]) -> &'a [&'a str] {
    let start = lines.iter().position(|line| !line.is_empty()).unwrap_or(lines.len());
    let rest = &lines[start..];
    &rest[..rest.iter().position(|line| line.is_empty()).unwrap_or(rest.len())]
}

fn looks_like_code(paragraph: &[&str]) -> bool {
    let ends_statement = |line: &&str| line.ends_with([';', '{', '}']) || line.ends_with("()");
    paragraph.last().is_some_and(ends_statement) || paragraph.iter().any(|line| line.ends_with('{'))
}

/// Guesses from its capitalisation and punctuation whether the first paragraph of `lines` is prose.
fn reads_as_prose(lines: &[&str]) -> bool {
    let paragraph = first_paragraph(lines);
    let (Some(first), Some(last)) = (paragraph.first(), paragraph.last()) else { return false };
    let first = first.trim_start();
    let is_sentence = first.starts_with(char::is_uppercase) && !first.contains(" = ");
    let is_ended = last.ends_with(['.', ':', '?', '!', '。']);
    !looks_like_code(paragraph) && (is_sentence || is_ended || marker_length(first).is_some())
}
