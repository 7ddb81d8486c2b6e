//! Keeping rustdoc from taking prose for a link or for HTML, which it would warn of or hide.

/// How far the end of a link, a tag or a code span is looked for, so that the time stays linear.
const REACH: usize = 2000;
const VOID_TAGS: &str = "br hr img wbr";
const PAIRED_TAGS: &str = "a abbr b blockquote cite code dd del details div dl dt em h1 h2 h3 h4 \
                           h5 h6 i ins kbd li mark ol p pre q s samp small span strong sub \
                           summary sup table tbody td tfoot th thead tr tt u ul var";

/// Prose that waits for the end of its paragraph, as a code span or a link may run over lines.
pub(super) struct Paragraphs<'a> {
    pub pending: String,
    /// The labels that a line defines as links or footnotes, in lower case and sorted.
    labels: Vec<String>,
    /// The tags that are HTML in this text: those that it closes as often as it opens.
    tags: Vec<&'a str>,
}

impl<'a> Paragraphs<'a> {
    pub(super) fn new(text: &'a str) -> Paragraphs<'a> {
        let mut labels: Vec<String> = text
            .lines()
            .filter_map(|line| defined_label(line.trim_start()))
            .map(str::to_lowercase)
            .collect();
        labels.sort();
        let mut tags: Vec<&str> = VOID_TAGS.split(' ').collect();
        if text.contains("</") {
            for tag in PAIRED_TAGS.split(' ') {
                let count = |opening| {
                    text.split(opening).skip(1).filter(|rest| tag_name(rest) == tag).count()
                };
                if count("<") == count("</") {
                    tags.push(tag);
                }
            }
        }
        Paragraphs { pending: String::new(), labels, tags }
    }

    pub(super) fn flush(&mut self, markdown: &mut String) {
        let paragraph = std::mem::take(&mut self.pending);
        let mut rest = paragraph.as_str();
        let mut open_brackets = 0;
        while let Some(next) = rest.chars().next() {
            let before = &paragraph[..paragraph.len() - rest.len()];
            let near = &rest[..crate::span::boundary(rest, REACH.min(rest.len()))];
            let mut length = next.len_utf8();
            if let Some(kept) = self.markup_length(before, near) {
                length = kept;
            } else if let Some(address) = bare_address(before, near) {
                *markdown += &format!("<{address}>");
                rest = &rest[address.len()..];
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

    /// The length of the Markdown that `text` starts with, if that is meant as such.
    fn markup_length(&self, before: &str, text: &str) -> Option<usize> {
        match text.as_bytes() {
            [b'\\', next, ..] if next.is_ascii_punctuation() => Some(2),
            [b'`', ..] => Some(code_span_length(text)),
            [b'<', ..] => autolink_length(text).or_else(|| {
                let name = tag_name(text[1..].trim_start_matches('/'));
                self.tags.contains(&name).then(|| text.find('>').map(|end| end + 1))?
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

    fn link_length(&self, before: &str, text: &str) -> Option<usize> {
        let end = closed_length(text, b'[', b']')?;
        let label = &text[1..end - 1];
        let after = &text[end..];
        let line = text.lines().next().unwrap_or_default();
        let lead = before.trim_end_matches(' ');
        if (lead.is_empty() || lead.ends_with('\n')) && defined_label(line).is_some() {
            return Some(if label.starts_with('^') { end } else { line.len() });
        }
        if after.starts_with('(') {
            let target = &after[..closed_length(after, b'(', b')')?];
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
        match closed_length(after, b'[', b']').filter(|_| after.starts_with('[')) {
            Some(length) if is_known(&after[1..length - 1]) => Some(end + length),
            _ => is_known(label).then_some(end),
        }
    }
}

/// The label of `[label]: address` or of a footnote. `[7:0]: the low byte` defines nothing.
fn defined_label(line: &str) -> Option<&str> {
    let (label, target) = line.strip_prefix('[')?.split_once("]:")?;
    let target = target.trim();
    let (address, title) = target.split_once(' ').unwrap_or((target, ""));
    let is_address =
        address.trim_end_matches('.').contains(['/', '#', '.']) || address.contains("::");
    let is_link = is_address && (title.is_empty() || title.starts_with(['"', '\'']));
    (is_link || label.starts_with('^')).then_some(label)
}

fn tag_name(text: &str) -> &str {
    let end = text.find(|c: char| !c.is_ascii_alphanumeric()).unwrap_or(text.len());
    if text[end..].starts_with(['>', '/', ' ', '\n']) { &text[..end] } else { "" }
}

/// Of `<scheme:…>` or `<name@host>`.
pub(super) fn autolink_length(text: &str) -> Option<usize> {
    let end = text[1..].find(['<', '>', ' ', '\n'])? + 1;
    let inside = &text[1..end];
    let is_address =
        inside.contains("://") || inside.starts_with("mailto:") || inside.starts_with("urn:");
    let is_mail =
        inside.split_once('@').is_some_and(|(name, host)| !name.is_empty() && host.contains('.'));
    (text[end..].starts_with('>') && (is_address || is_mail)).then_some(end + 1)
}

/// Backticks that nothing closes are only themselves.
fn code_span_length(text: &str) -> usize {
    let run = |text: &str| text.len() - text.trim_start_matches('`').len();
    let opening = run(text);
    let mut at = opening;
    while let Some(found) = text[at..].find('`') {
        let closing = run(&text[at + found..]);
        at += found + closing;
        if closing == opening {
            return at;
        }
    }
    opening
}

/// Through the `closing` that matches the `opening` at the start.
fn closed_length(text: &str, opening: u8, closing: u8) -> Option<usize> {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        depth += i32::from(byte == opening) - i32::from(byte == closing);
        if depth <= 0 {
            return Some(at + 1);
        }
    }
    None
}

/// The address that `text` starts with, less the punctuation of the sentence around it.
fn bare_address<'a>(before: &str, text: &'a str) -> Option<&'a str> {
    let host = text.strip_prefix("https://").or_else(|| text.strip_prefix("http://"))?;
    let ends = |c: char| c.is_whitespace() || "<>\"`".contains(c);
    let mut address = &text[..text.find(ends).unwrap_or(text.len())];
    loop {
        address = address.trim_end_matches(['.', ',', ';', ':', '!', '?', '\'', '*']);
        let is_unopened = |open, close| {
            address.ends_with(close)
                && address.matches(open).count() < address.matches(close).count()
        };
        if !is_unopened('(', ')') && !is_unopened('[', ']') {
            break;
        }
        address = &address[..address.len() - 1];
    }
    (address.len() + host.len() > text.len() && !before.ends_with('\\')).then_some(address)
}
