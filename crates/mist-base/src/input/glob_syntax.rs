//! Warns about syntax that other programs' globs have, and that mist's globs match literally.

use crate::diagnostic::Problem;
use crate::span::Located;
use std::path::Path;

/// Whether a glob has matched any file. One that has shows that its braces are meant literally.
#[derive(Clone, Copy, PartialEq)]
pub enum GlobMatches {
    Some,
    None,
    /// The files are elsewhere, as those of a download are.
    Unknown,
}

impl GlobMatches {
    pub fn of<T>(files: &[T]) -> GlobMatches {
        if files.is_empty() { GlobMatches::None } else { GlobMatches::Some }
    }
}

/// Returns a warning if `glob` has `[^…]`, braces or a backslash. Within brackets, as in `[{]`,
/// each character is meant literally, and gets no warning.
pub fn glob_syntax_warning(glob: &Located<String>, matches: GlobMatches) -> Option<Problem> {
    let text = &glob.value;
    let warning = |what: &str, help: &str| {
        Some(Problem::new(format!("in `{text}`, {what}"), glob.span).help(help).into_warning())
    };
    let mut rest = text.as_str();
    while let Some(start) = rest.find(['[', '{', '\\']) {
        let (character, after) = rest[start..].split_at(1);
        rest = after;
        match character {
            "[" => {
                let Some(end) = class_length(after) else { continue };
                if after.starts_with('^') && end > 1 {
                    return warning(
                        "`[^` matches the characters that follow, instead of excluding them",
                        "to exclude them, write `[!` instead",
                    );
                }
                rest = &after[end + 1..];
            }
            "{" => {
                let Some((inside, _)) = after.split_once('}') else { continue };
                if matches == GlobMatches::None
                    || (matches == GlobMatches::Unknown && inside.contains(','))
                {
                    return warning(
                        "the braces are part of the file's name, and not a choice",
                        r#"list a path for each choice, as in ["*.png", "*.svg"]"#,
                    );
                }
            }
            // An absolute path of Windows is not meant for other systems.
            _ if cfg!(windows) && Path::new(text).is_absolute() => {}
            _ => {
                return warning(
                    "the backslash escapes nothing, and separates directories only on Windows",
                    "separate directories with `/`, and write a literal `*`, `?` or `[` in brackets",
                );
            }
        }
    }
    None
}

/// Returns the offset of the `]` that closes a character class. `text` follows the class's `[`.
fn class_length(text: &str) -> Option<usize> {
    // The first member may itself be `]`.
    let mut members = text.char_indices().skip(1 + usize::from(text.starts_with('!')));
    members.find(|&(_, character)| character == ']').map(|(offset, _)| offset)
}
