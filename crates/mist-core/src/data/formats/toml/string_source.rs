//! Mapping a decoded TOML string back to its file, so that an error in an inline template has a
//! location in the manifest.

use mist_base::span::{Source, SourceBuilder, Span};

/// The string that `file` spells at `span` and that decodes to `text`, mapped back to the file.
pub(crate) fn string_source(file: &Source, span: Span, text: &str) -> Source {
    let mut at = span.start as usize;
    let end = span.end as usize;
    let written = &file.text()[..end];
    let has_escapes = written[at..].starts_with('"');
    if written[at..].starts_with("\"\"\"") || written[at..].starts_with("'''") {
        // A line end right after the opening quotes is not part of the string.
        at += match written.as_bytes()[at + 3..] {
            [b'\n', ..] => 4,
            [b'\r', b'\n', ..] => 5,
            _ => 3,
        };
    } else if written[at..].starts_with(['"', '\'']) {
        at += 1;
    }
    let mut builder = SourceBuilder::new(file, at);
    while let Some(next) = text[builder.text().len()..].chars().next() {
        let rest = &written[at..];
        let wanted = text.len() - builder.text().len();
        let plain = rest.find('\\').filter(|_| has_escapes).unwrap_or(wanted).min(wanted);
        if plain > 0 {
            builder.copy(at..at + plain);
            at += plain;
            continue;
        }
        at += match rest.as_bytes()[1] {
            b' ' | b'\t' | b'\n' | b'\r' => rest.len() - rest[1..].trim_ascii_start().len(),
            letter => {
                builder.replace(at, next.encode_utf8(&mut [0; 4]));
                escape_length(letter)
            }
        };
    }
    builder.finish()
}

/// The length of the escape that has `letter` after its backslash, the backslash included.
fn escape_length(letter: u8) -> usize {
    match letter {
        b'x' => 4,
        b'u' => 6,
        b'U' => 10,
        _ => 2,
    }
}
