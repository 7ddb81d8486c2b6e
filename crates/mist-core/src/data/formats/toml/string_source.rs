//! Maps a decoded TOML string back to its file, so that an error in an inline template has a
//! location in the manifest.

use mist_base::span::{Source, SourceBuilder, Span};

/// Returns `text` as a `Source` whose offsets map back to `file`. `text` must be the decoded value
/// of the string literal at `span`.
pub(crate) fn string_source(file: &Source, span: Span, text: &str) -> Source {
    let mut offset = span.start as usize;
    let end = span.end as usize;
    let written = &file.text()[..end];
    let has_escapes = written[offset..].starts_with('"');
    if written[offset..].starts_with("\"\"\"") || written[offset..].starts_with("'''") {
        // A newline right after the opening quotes is not part of the string.
        offset += match written.as_bytes()[offset + 3..] {
            [b'\n', ..] => 4,
            [b'\r', b'\n', ..] => 5,
            _ => 3,
        };
    } else if written[offset..].starts_with(['"', '\'']) {
        offset += 1;
    }
    let mut builder = SourceBuilder::new(file, offset);
    while let Some(next) = text[builder.text().len()..].chars().next() {
        let rest = &written[offset..];
        let remaining = text.len() - builder.text().len();
        let unescaped_length =
            rest.find('\\').filter(|_| has_escapes).unwrap_or(remaining).min(remaining);
        if unescaped_length > 0 {
            builder.copy(offset..offset + unescaped_length);
            offset += unescaped_length;
            continue;
        }
        offset += match rest.as_bytes()[1] {
            b' ' | b'\t' | b'\n' | b'\r' => rest.len() - rest[1..].trim_ascii_start().len(),
            letter => {
                builder.replace(offset, next.encode_utf8(&mut [0; 4]));
                escape_length(letter)
            }
        };
    }
    builder.finish()
}

/// Returns the length in bytes of the escape sequence that starts with a backslash and `letter`.
fn escape_length(letter: u8) -> usize {
    match letter {
        b'x' => 4,
        b'u' => 6,
        b'U' => 10,
        _ => 2,
    }
}
