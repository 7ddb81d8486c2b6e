//! Works out which key or value of a manifest the cursor is in.
//!
//! Only the text before the cursor is scanned. A TOML parser is not used, because that text is
//! usually unfinished.

use crate::lsp::documents::Cursor;
use crate::lsp::snapshot::Snapshot;

/// The kind of TOML syntax that the cursor is in.
#[derive(Debug, PartialEq)]
pub(crate) enum TomlElement {
    /// The cursor is in a key, or in one part of a table header.
    Key,
    /// The cursor is in a key that has quotes, and whose content begins at the byte offset `start`.
    QuotedKey {
        start: usize,
    },
    /// The cursor is in a value, but not inside a string.
    Value,
    /// The cursor is inside a string value, whose content begins at the byte offset `start`.
    String {
        start: usize,
    },
    Comment,
}

/// Where the cursor is in the structure of a manifest.
#[derive(Debug, PartialEq)]
pub(crate) struct ManifestContext {
    /// The keys that lead from the root table to the cursor. In a key, they name the table that
    /// contains it. In a value, the last one is that value's own key.
    pub key_path: Vec<String>,
    pub element: TomlElement,
}

/// An array or inline table whose closing bracket has not been reached.
struct OpenBracket {
    is_table: bool,
    /// The length that the key path had at the opening bracket.
    key_path_len: usize,
}

/// Whether `character` is allowed in a TOML key without quotes.
pub(crate) fn is_bare_key_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '-')
}

/// Measures the TOML string at the start of `text`, including its quotes. A single-line string
/// also ends at a newline. If `text` ends inside the string, the error holds the length of the
/// opening quotes.
fn string_length(text: &str) -> Result<usize, usize> {
    let quotes =
        if text.starts_with("\"\"\"") || text.starts_with("'''") { &text[..3] } else { &text[..1] };
    let mut characters = text.char_indices().skip(quotes.len());
    while let Some((offset, character)) = characters.next() {
        match character {
            '\\' if quotes.starts_with('"') => _ = characters.next(),
            '\n' if quotes.len() == 1 => return Ok(offset),
            _ if text[offset..].starts_with(quotes) => return Ok(offset + quotes.len()),
            _ => {}
        }
    }
    Err(quotes.len())
}

impl ManifestContext {
    /// The context of the cursor, or `None` if the cursor's document is not a known manifest.
    pub(crate) fn at(cursor: &Cursor, snapshot: &Snapshot) -> Option<ManifestContext> {
        snapshot.manifest_at(&cursor.path)?;
        Some(ManifestContext::at_end_of(cursor.text_before()))
    }

    /// The context of a cursor that stands right after `text`, which is the start of a manifest.
    pub(crate) fn at_end_of(text: &str) -> ManifestContext {
        let mut key_path = Vec::new();
        let mut element = TomlElement::Key;
        // How many keys at the start of `key_path` come from the current table header.
        let mut header_len = 0;
        let mut current_key = String::new();
        let mut brackets: Vec<OpenBracket> = Vec::new();
        let mut offset = 0;
        while let Some(character) = text[offset..].chars().next() {
            let rest = &text[offset..];
            let mut length = character.len_utf8();
            let is_in_key = element == TomlElement::Key;
            match character {
                '#' => match rest.find('\n') {
                    Some(line_end) => length = line_end,
                    None => return ManifestContext { key_path, element: TomlElement::Comment },
                },
                '"' | '\'' => match string_length(rest) {
                    Ok(string_length) => {
                        length = string_length;
                        current_key = rest[..length].trim_matches(character).to_owned();
                    }
                    Err(quotes_length) => {
                        let start = offset + quotes_length;
                        element = match element {
                            TomlElement::Key => TomlElement::QuotedKey { start },
                            _ => TomlElement::String { start },
                        };
                        break;
                    }
                },
                '\n' if brackets.is_empty() => {
                    key_path.truncate(header_len);
                    element = TomlElement::Key;
                    current_key.clear();
                }
                '[' if is_in_key && brackets.is_empty() => {
                    key_path.clear();
                    header_len = 0;
                }
                ']' if is_in_key && brackets.is_empty() => {
                    key_path.push(std::mem::take(&mut current_key));
                    element = TomlElement::Value;
                    header_len = key_path.len();
                }
                '.' if is_in_key => key_path.push(std::mem::take(&mut current_key)),
                '=' if is_in_key => {
                    key_path.push(std::mem::take(&mut current_key));
                    element = TomlElement::Value;
                }
                '[' | '{' | ',' | ']' | '}' => {
                    match character {
                        '[' | '{' => brackets.push(OpenBracket {
                            is_table: character == '{',
                            key_path_len: key_path.len(),
                        }),
                        ',' => {}
                        _ => _ = brackets.pop(),
                    }
                    let innermost = brackets.last();
                    let key_follows = matches!(character, '{' | ',')
                        && innermost.is_some_and(|bracket| bracket.is_table);
                    key_path.truncate(innermost.map_or(usize::MAX, |bracket| bracket.key_path_len));
                    element = if key_follows { TomlElement::Key } else { TomlElement::Value };
                    current_key.clear();
                }
                _ if is_bare_key_character(character) => current_key.push(character),
                _ => {}
            }
            offset += length;
        }
        ManifestContext { key_path, element }
    }
}
