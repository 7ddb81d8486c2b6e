//! Filters that make any string safe to put in a source code comment.

/// The most bytes that the prefixes of one comment may add up to. A long prefix times many lines
/// could exhaust memory, so this is checked before the comment is built.
const MAX_PREFIX_BYTES: usize = 1 << 30;

/// Whether `character` is a Unicode text direction control, which rustc rejects in a comment.
fn is_direction_control(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Removes text direction controls from `text`, and converts CRLF and CR to LF.
pub fn sanitise_comment_text(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.is_ascii() { text } else { text.replace(is_direction_control, "") }
}

/// The `oneline` filter: collapses each run of whitespace to a space, and drops direction controls.
pub(crate) fn oneline(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_whitespace() {
            if !line.ends_with(' ') {
                line.push(' ');
            }
        } else if !is_direction_control(character) {
            line.push(character);
        }
    }
    line
}

/// The `comment` filter: sanitises `text`, and puts `prefix` before each of its lines.
pub(crate) fn comment(text: &str, prefix: &str) -> Result<String, String> {
    let text = sanitise_comment_text(text);
    if text.lines().count().saturating_mul(prefix.len()) > MAX_PREFIX_BYTES {
        return Err(format!("this comment would exceed the limit of {MAX_PREFIX_BYTES} bytes"));
    }
    Ok(prefix_lines(&text, prefix))
}

/// Puts `prefix` before each line of `text`, leaving no trailing whitespace and no final newline.
pub(crate) fn prefix_lines(text: &str, prefix: &str) -> String {
    let mut comment = String::with_capacity(text.len() + prefix.len());
    for (index, line) in text.lines().enumerate() {
        if index > 0 {
            comment.push('\n');
        }
        match line.trim_end() {
            "" => comment.push_str(prefix.trim_end()),
            line => comment.extend([prefix, line]),
        }
    }
    comment
}
