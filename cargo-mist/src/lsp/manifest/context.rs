//! Where in a manifest the cursor is. Only the text before it counts, which may be unfinished.

#[derive(Debug, PartialEq)]
pub(crate) enum Slot {
    /// A key, or a part of a header.
    Key,
    Value,
    /// Within a value's quotes. The offset is that of its first character.
    Text(usize),
    Comment,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Place {
    /// From the top: the table that a key would go in, or the key whose value this is.
    pub keys: Vec<String>,
    pub slot: Slot,
}

/// An open array or inline table.
struct Bracket {
    is_table: bool,
    /// How many keys lead to it.
    keys: usize,
}

pub(crate) fn is_bare(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '-')
}

/// The length of the string that `text` starts with, or else that of its opening quotes.
fn string_length(text: &str) -> Result<usize, usize> {
    let quotes =
        if text.starts_with("\"\"\"") || text.starts_with("'''") { &text[..3] } else { &text[..1] };
    let mut characters = text.char_indices().skip(quotes.len());
    while let Some((at, character)) = characters.next() {
        match character {
            '\\' if quotes.starts_with('"') => _ = characters.next(),
            '\n' if quotes.len() == 1 => return Ok(at),
            _ if text[at..].starts_with(quotes) => return Ok(at + quotes.len()),
            _ => {}
        }
    }
    Err(quotes.len())
}

pub(crate) fn at_end_of(text: &str) -> Place {
    let mut place = Place { keys: Vec::new(), slot: Slot::Key };
    let mut section = 0;
    let mut word = String::new();
    let mut open: Vec<Bracket> = Vec::new();
    let mut at = 0;
    while let Some(character) = text[at..].chars().next() {
        let rest = &text[at..];
        let mut length = character.len_utf8();
        let is_key = place.slot == Slot::Key;
        match character {
            '#' => match rest.find('\n') {
                Some(end) => length = end,
                None => return Place { slot: Slot::Comment, ..place },
            },
            '"' | '\'' => match string_length(rest) {
                Ok(whole) => {
                    length = whole;
                    word = rest[..whole].trim_matches(character).to_owned();
                }
                Err(quotes) if !is_key => return Place { slot: Slot::Text(at + quotes), ..place },
                Err(_) => break,
            },
            '\n' if open.is_empty() => {
                place.keys.truncate(section);
                place.slot = Slot::Key;
                word.clear();
            }
            '[' if is_key && open.is_empty() => {
                place.keys.clear();
                section = 0;
            }
            ']' if is_key && open.is_empty() => {
                place.keys.push(std::mem::take(&mut word));
                place.slot = Slot::Value;
                section = place.keys.len();
            }
            '.' if is_key => place.keys.push(std::mem::take(&mut word)),
            '=' if is_key => {
                place.keys.push(std::mem::take(&mut word));
                place.slot = Slot::Value;
            }
            '[' | '{' | ',' | ']' | '}' => {
                match character {
                    '[' | '{' => {
                        open.push(Bracket { is_table: character == '{', keys: place.keys.len() })
                    }
                    ',' => {}
                    _ => _ = open.pop(),
                }
                let starts_entry =
                    matches!(character, '{' | ',') && open.last().is_some_and(|last| last.is_table);
                place.keys.truncate(open.last().map_or(usize::MAX, |last| last.keys));
                place.slot = if starts_entry { Slot::Key } else { Slot::Value };
                word.clear();
            }
            _ if is_bare(character) => word.push(character),
            _ => {}
        }
        at += length;
    }
    place
}
