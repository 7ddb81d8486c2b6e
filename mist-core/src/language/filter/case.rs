//! Changing the case of a name. ASCII has a path of its own, as `heck` is slow without optimisation.

use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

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
    for_unicode: fn(&str) -> String,
}

const SNAKE: Style = Style {
    separator: Some(b'_'),
    first_letter: Case::Lower,
    initials: Case::Lower,
    others: Case::Lower,
    for_unicode: str::to_snake_case,
};
const KEBAB: Style = Style { separator: Some(b'-'), for_unicode: str::to_kebab_case, ..SNAKE };
const SHOUTY: Style = Style {
    first_letter: Case::Upper,
    initials: Case::Upper,
    others: Case::Upper,
    for_unicode: str::to_shouty_snake_case,
    ..SNAKE
};
const CAMEL: Style = Style {
    separator: None,
    initials: Case::Upper,
    for_unicode: str::to_lower_camel_case,
    ..SNAKE
};
const PASCAL: Style =
    Style { first_letter: Case::Upper, for_unicode: str::to_upper_camel_case, ..CAMEL };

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
                (0x80.., ..) => return (self.for_unicode)(text),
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ascii_gives_what_heck_gives() {
        let mut random = fastrand::Rng::with_seed(2);
        for length in 0..20_000 {
            let text: String = (0..length % 9)
                .map(|_| random.choice("abAB1_ ".chars().collect::<Vec<_>>()).unwrap())
                .collect();
            for style in [SNAKE, KEBAB, SHOUTY, CAMEL, PASCAL] {
                assert_eq!(style.apply(&text), (style.for_unicode)(&text), "{text:?}");
            }
        }
    }
}
