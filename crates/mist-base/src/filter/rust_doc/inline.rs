//! Escapes prose that rustdoc would mistake for a link or an HTML tag, and then warn about or hide.

use super::html::KeptTags;

/// How many bytes ahead the end of a link, a tag or a code span is searched for. The bound keeps
/// the running time linear.
const MAX_LOOKAHEAD_BYTES: usize = 2000;

/// Escapes prose one paragraph at a time, because a code span or a link may cover several lines.
pub(super) struct ProseEscaper<'a> {
    /// The lines of the current paragraph, which have not been escaped yet.
    pub pending: String,
    /// The link and footnote labels that the text defines, lowercased and sorted.
    labels: Vec<String>,
    tags: &'a KeptTags,
}

impl<'a> ProseEscaper<'a> {
    pub(super) fn new(text: &str, tags: &'a KeptTags) -> ProseEscaper<'a> {
        let mut labels: Vec<String> = text
            .lines()
            .filter_map(|line| defined_label(line.trim_start()))
            .map(str::to_lowercase)
            .collect();
        labels.sort();
        ProseEscaper { pending: String::new(), labels, tags }
    }

    /// Appends the pending paragraph to `markdown`, escaping stray brackets and tags, and turning
    /// bare URLs into autolinks.
    pub(super) fn flush(&mut self, markdown: &mut String) {
        let paragraph = std::mem::take(&mut self.pending);
        let mut rest = paragraph.as_str();
        let mut open_brackets = 0;
        while let Some(next) = rest.chars().next() {
            let before = &paragraph[..paragraph.len() - rest.len()];
            let lookahead = &rest
                [..crate::span::floor_char_boundary(rest, MAX_LOOKAHEAD_BYTES.min(rest.len()))];
            let mut length = next.len_utf8();
            if let Some(kept) = self.markup_length(before, lookahead) {
                length = kept;
            } else if let Some(url) = bare_url(before, lookahead) {
                *markdown += &format!("<{url}>");
                rest = &rest[url.len()..];
                continue;
            } else if next == '[' {
                open_brackets += 1;
                markdown.push('\\');
            } else if next == ']' && open_brackets > 0 {
                open_brackets -= 1;
                markdown.push('\\');
            } else if next == '<' && rest[1..].starts_with(|c: char| c.is_alphabetic() || c == '/')
            {
                markdown.push('\\');
            }
            markdown.push_str(&rest[..length]);
            rest = &rest[length..];
        }
    }

    /// Returns the length of the intentional Markdown that `text` starts with: an escape, a code
    /// span, a tag, a checkbox or a link. `before` is the paragraph up to `text`.
    fn markup_length(&self, before: &str, text: &str) -> Option<usize> {
        match text.as_bytes() {
            [b'\\', next, ..] if next.is_ascii_punctuation() => Some(2),
            [b'`', ..] => Some(code_span_length(text)),
            [b'<', ..] => autolink_length(text).or_else(|| {
                self.tags.at_start(text).and_then(|_| text.find('>').map(|end| end + 1))
            }),
            [b'[', b' ' | b'x' | b'X', b']', b' ', ..]
                if matches!(before.trim_start(), "- " | "* " | "+ ") =>
            {
                Some(3)
            }
            [b'[', ..] => self.link_length(before, text),
            _ => None,
        }
    }

    /// Returns the length of the link or link definition that `text` starts with, or `None` if the
    /// brackets look like prose, such as `[7:0]`.
    fn link_length(&self, before: &str, text: &str) -> Option<usize> {
        let end = bracketed_length(text, b'[', b']')?;
        let label = &text[1..end - 1];
        let after = &text[end..];
        let line = text.lines().next().unwrap_or_default();
        let preceding = before.trim_end_matches(' ');
        if (preceding.is_empty() || preceding.ends_with('\n')) && defined_label(line).is_some() {
            return Some(if label.starts_with('^') { end } else { line.len() });
        }
        if after.starts_with('(') {
            let target = &after[..bracketed_length(after, b'(', b')')?];
            let is_titled =
                target.ends_with("\")") || target.ends_with("')") || target.starts_with("(<");
            let is_index = label.bytes().all(|byte| b"0123456789:".contains(&byte))
                && !target.contains(['/', '.', '#', ':']);
            return (!is_index && (is_titled || !target.contains(' ')))
                .then_some(end + target.len());
        }
        let is_known = |label: &str| {
            let is_code = label.len() > 2 && label.starts_with('`') && label.ends_with('`');
            let is_path = label.contains("::")
                && label.chars().all(|c| c.is_alphanumeric() || "_:()!".contains(c));
            is_code
                || (is_path && label.starts_with(char::is_alphabetic))
                || self.labels.binary_search(&label.to_lowercase()).is_ok()
        };
        match bracketed_length(after, b'[', b']').filter(|_| after.starts_with('[')) {
            Some(length) if is_known(&after[1..length - 1]) => Some(end + length),
            _ => is_known(label).then_some(end),
        }
    }
}

/// Returns the label if `line` defines a link, as in `[label]: url`, or a footnote. A line such as
/// `[7:0]: the low byte` defines nothing.
fn defined_label(line: &str) -> Option<&str> {
    let (label, target) = line.strip_prefix('[')?.split_once("]:")?;
    let target = target.trim();
    let (url, title) = target.split_once(' ').unwrap_or((target, ""));
    let is_url = url.trim_end_matches('.').contains(['/', '#', '.']) || url.contains("::");
    let is_link = is_url && (title.is_empty() || title.starts_with(['"', '\'']));
    (is_link || label.starts_with('^')).then_some(label)
}

/// Returns the length of the autolink, `<scheme:…>` or `<name@host>`, that `text` starts with.
pub(super) fn autolink_length(text: &str) -> Option<usize> {
    let end = text[1..].find(['<', '>', ' ', '\n'])? + 1;
    let inside = &text[1..end];
    let is_url =
        inside.contains("://") || inside.starts_with("mailto:") || inside.starts_with("urn:");
    let is_email =
        inside.split_once('@').is_some_and(|(name, host)| !name.is_empty() && host.contains('.'));
    (text[end..].starts_with('>') && (is_url || is_email)).then_some(end + 1)
}

/// Returns the length of the code span that `text` starts with. If the opening backticks are never
/// closed, they are ordinary characters, and only their length is returned.
fn code_span_length(text: &str) -> usize {
    let run = |text: &str| text.len() - text.trim_start_matches('`').len();
    let opening = run(text);
    let mut offset = opening;
    while let Some(found) = text[offset..].find('`') {
        let closing = run(&text[offset + found..]);
        offset += found + closing;
        if closing == opening {
            return offset;
        }
    }
    opening
}

/// Returns the length of `text` up to and including the `closing` bracket that matches the
/// `opening` bracket at its start.
fn bracketed_length(text: &str, opening: u8, closing: u8) -> Option<usize> {
    let mut depth = 0;
    for (offset, byte) in text.bytes().enumerate() {
        depth += i32::from(byte == opening) - i32::from(byte == closing);
        if depth <= 0 {
            return Some(offset + 1);
        }
    }
    None
}

/// Returns the URL that `text` starts with, without any punctuation of the surrounding sentence.
fn bare_url<'a>(before: &str, text: &'a str) -> Option<&'a str> {
    let host = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"))?;
    let ends = |c: char| c.is_whitespace() || "<>\"`".contains(c);
    let mut url = &text[..text.find(ends).unwrap_or(text.len())];
    loop {
        url = url.trim_end_matches(['.', ',', ';', ':', '!', '?', '\'', '*']);
        let is_unopened = |open, close| {
            url.ends_with(close) && url.matches(open).count() < url.matches(close).count()
        };
        if !is_unopened('(', ')') && !is_unopened('[', ']') {
            break;
        }
        url = &url[..url.len() - 1];
    }
    (url.len() + host.len() > text.len() && !before.ends_with('\\')).then_some(url)
}
