//! Changing the case of a name, as the crate `heck` does. ASCII has a quick path of its own.

use std::fmt::Write as _;

#[derive(Clone, Copy)]
enum Case {
    Lower,
    Upper,
}

struct Style {
    separator: Option<u8>,
    first_letter: Case,
    /// The first letters of the later words.
    initials: Case,
    others: Case,
}

const SNAKE: Style = Style {
    separator: Some(b'_'),
    first_letter: Case::Lower,
    initials: Case::Lower,
    others: Case::Lower,
};
const KEBAB: Style = Style { separator: Some(b'-'), ..SNAKE };
const SHOUTY: Style =
    Style { first_letter: Case::Upper, initials: Case::Upper, others: Case::Upper, ..SNAKE };
const CAMEL: Style = Style { separator: None, initials: Case::Upper, ..SNAKE };
const PASCAL: Style = Style { first_letter: Case::Upper, ..CAMEL };

pub(super) fn snake(text: &str) -> String {
    SNAKE.apply(text)
}

pub(super) fn kebab(text: &str) -> String {
    KEBAB.apply(text)
}

pub(super) fn shouty(text: &str) -> String {
    SHOUTY.apply(text)
}

pub(super) fn camel(text: &str) -> String {
    CAMEL.apply(text)
}

pub(super) fn pascal(text: &str) -> String {
    PASCAL.apply(text)
}

impl Style {
    fn apply(&self, text: &str) -> String {
        let mut name = Vec::with_capacity(text.len() + 8);
        let mut is_in_word = false;
        // That of the word's latest letter. Digits have none.
        let mut latest = None;
        let mut rest = text.as_bytes();
        while let [byte, tail @ ..] = rest {
            rest = tail;
            let starts_word = match (*byte, latest, tail) {
                (0x80.., ..) => return self.apply_to_unicode(text),
                (b'A'..=b'Z', Some(Case::Lower), _) => true,
                (b'A'..=b'Z', Some(Case::Upper), [b'a'..=b'z', ..]) => true,
                (b'A'..=b'Z' | b'a'..=b'z' | b'0'..=b'9', ..) => !is_in_word,
                _ => {
                    is_in_word = false;
                    latest = None;
                    continue;
                }
            };
            is_in_word = true;
            let mut case = self.others;
            if starts_word && name.is_empty() {
                case = self.first_letter;
            } else if starts_word {
                case = self.initials;
                if let Some(separator) = self.separator {
                    name.push(separator);
                }
            }
            latest = match *byte {
                b'a'..=b'z' => Some(Case::Lower),
                b'A'..=b'Z' => Some(Case::Upper),
                _ => latest,
            };
            name.push(match (*byte, case) {
                (b'a'..=b'z', Case::Upper) => *byte - b'a' + b'A',
                (b'A'..=b'Z', Case::Lower) => *byte - b'A' + b'a',
                _ => *byte,
            });
        }
        String::from_utf8(name).unwrap_or_default()
    }

    fn apply_to_unicode(&self, text: &str) -> String {
        let mut name = String::new();
        for word in words(text) {
            let mut case = self.first_letter;
            if !name.is_empty() {
                case = self.initials;
                if let Some(separator) = self.separator {
                    name.push(char::from(separator));
                }
            }
            for (offset, letter) in word.char_indices() {
                let is_last = offset + letter.len_utf8() == word.len();
                let _ = match case {
                    Case::Lower if letter == 'Σ' && is_last => name.write_char('ς'),
                    Case::Lower => write!(name, "{}", letter.to_lowercase()),
                    Case::Upper => write!(name, "{}", letter.to_uppercase()),
                };
                case = self.others;
            }
        }
        name
    }
}

fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut start = 0;
    let mut latest = None;
    for (offset, letter) in text.char_indices() {
        let end = offset + letter.len_utf8();
        let starts_word = letter.is_uppercase()
            && match latest {
                Some(Case::Lower) => true,
                Some(Case::Upper) => text[end..]
                    .chars()
                    .next()
                    .is_some_and(|next| next.is_alphanumeric() && next.is_lowercase()),
                None => false,
            };
        if (starts_word || !letter.is_alphanumeric()) && start < offset {
            words.push(&text[start..offset]);
            start = offset;
        }
        if !letter.is_alphanumeric() {
            start = end;
            latest = None;
        } else if letter.is_lowercase() {
            latest = Some(Case::Lower);
        } else if letter.is_uppercase() {
            latest = Some(Case::Upper);
        }
    }
    if start < text.len() {
        words.push(&text[start..]);
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;
    use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

    fn assert_as_heck(text: &str) {
        let ours = [snake, kebab, shouty, camel, pascal].map(|style| style(text));
        let theirs = [
            text.to_snake_case(),
            text.to_kebab_case(),
            text.to_shouty_snake_case(),
            text.to_lower_camel_case(),
            text.to_upper_camel_case(),
        ];
        assert_eq!(ours, theirs, "{text:?}");
    }

    #[test]
    fn it_gives_what_heck_gives() {
        let mut random = fastrand::Rng::with_seed(2);
        for signs in ["abAB1_ ", "aA1_éÉßΣσǅİ漢ªⒶ\u{301}\u{345}"] {
            let signs: Vec<char> = signs.chars().collect();
            for length in 0..20_000 {
                let text: String =
                    (0..length % 9).map(|_| signs[random.usize(..signs.len())]).collect();
                assert_as_heck(&text);
            }
        }
    }
}
