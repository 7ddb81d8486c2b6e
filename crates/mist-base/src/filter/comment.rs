//! Text made fit for a comment.

/// A long prefix before many lines multiplies, so the result is bounded before it is made.
const MOST_BYTES: usize = 1 << 30;

/// rustc refuses these in a comment.
fn is_direction_control(character: char) -> bool {
    matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` without direction controls, and with `\n` for every kind of line end.
pub fn cleaned(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.is_ascii() { text } else { text.replace(is_direction_control, "") }
}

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

pub(crate) fn comment(text: &str, prefix: &str) -> Result<String, String> {
    let text = cleaned(text);
    if text.lines().count().saturating_mul(prefix.len()) > MOST_BYTES {
        return Err(format!("this comment would pass the limit of {MOST_BYTES} bytes"));
    }
    Ok(prefixed(&text, prefix))
}

pub(crate) fn prefixed(text: &str, prefix: &str) -> String {
    let mut comment = String::with_capacity(text.len() + prefix.len());
    for (number, line) in text.lines().enumerate() {
        if number > 0 {
            comment.push('\n');
        }
        match line.trim_end() {
            "" => comment.push_str(prefix.trim_end()),
            line => comment.extend([prefix, line]),
        }
    }
    comment
}
