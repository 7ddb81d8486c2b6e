//! Recognises the line comments of the languages that templates generate, for the warning that
//! `trim-blocks` has joined the next line to one.

/// Whether `line` ends within a comment: after `//` or a lone `#` that is outside a string and not
/// part of a URL, or after a `--` that starts the line.
pub(crate) fn ends_in_line_comment(line: &str) -> bool {
    let mut rest = line.trim_start().as_bytes();
    if rest.starts_with(b"-- ") {
        return true;
    }
    let mut previous = b' ';
    let mut is_in_string = false;
    while let [byte, later @ ..] = rest {
        rest = later;
        match (previous, byte, later) {
            (_, b'\\', [_, after_escape @ ..]) => rest = after_escape,
            (_, b'"', _) => is_in_string = !is_in_string,
            _ if is_in_string => {}
            (b':' | b'/', b'/', _) => {}
            (_, b'/', [b'/', ..]) | (b' ' | b'\t', b'#', [b' ', ..]) => return true,
            _ => {}
        }
        previous = *byte;
    }
    false
}
