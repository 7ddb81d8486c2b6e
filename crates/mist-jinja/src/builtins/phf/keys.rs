//! A key of a perfect hash: its literal, and the bytes that `phf` hashes for it.

use crate::builtins::rust::{bytes_literal, char_literal};
use crate::value::Whole;
use mist_base::filter::quote::rust_str;

const INTEGERS: [(&str, usize); 6] =
    [("8", 1), ("16", 2), ("32", 4), ("64", 8), ("128", 16), ("size", 8)];

#[derive(Clone, Copy)]
pub(super) enum KeyType {
    Text,
    Bytes,
    Character,
    Integer(Integer),
}

#[derive(Clone, Copy)]
pub(super) struct Integer {
    is_signed: bool,
    bytes: usize,
}

/// From 0.14 on, `phf` hashes a length before text and bytes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum TextHash {
    Bare,
    AfterLength,
}

/// Equal keys have equal bytes.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Key<'a> {
    Text(&'a str, TextHash),
    /// Its lowest so many bytes count.
    Bits([u8; 16], usize),
}

impl phf_shared::PhfHash for Key<'_> {
    fn phf_hash<H: std::hash::Hasher>(&self, state: &mut H) {
        match self {
            Key::Text(text, TextHash::AfterLength) => text.phf_hash(state),
            Key::Text(text, TextHash::Bare) => state.write(text.as_bytes()),
            Key::Bits(bits, bytes) => state.write(&bits[..*bytes]),
        }
    }
}

impl KeyType {
    pub(super) fn named(name: &str) -> Option<KeyType> {
        Some(match name {
            "str" => KeyType::Text,
            "bytes" => KeyType::Bytes,
            "char" => KeyType::Character,
            _ => {
                let width = name.strip_prefix(['i', 'u'])?;
                let (_, bytes) = INTEGERS.into_iter().find(|(known, _)| *known == width)?;
                KeyType::Integer(Integer { is_signed: name.starts_with('i'), bytes })
            }
        })
    }

    /// `None` if `text` does not fit.
    pub(super) fn key(self, text: &str, hash: TextHash) -> Option<Key<'_>> {
        match self {
            KeyType::Text | KeyType::Bytes => Some(Key::Text(text, hash)),
            KeyType::Character => {
                Some(Key::Bits(u128::from(text.parse::<char>().ok()?).to_le_bytes(), 4))
            }
            KeyType::Integer(kind) => integer(read_whole(text)?, kind),
        }
    }

    /// `text` fits.
    pub(super) fn literal(self, text: &str) -> String {
        match self {
            KeyType::Text => rust_str(text),
            KeyType::Bytes => bytes_literal(text),
            KeyType::Character => text.chars().map(char_literal).collect(),
            KeyType::Integer(_) => read_whole(text).map_or(String::new(), |whole| {
                format!("{}{}", if whole.is_negative { "-" } else { "" }, whole.size)
            }),
        }
    }
}

/// As Rust would read it, with `0x`, `0o`, `0b` and `_`.
fn read_whole(text: &str) -> Option<Whole> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((unsigned.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((unsigned, 10));
    let size = u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
    Whole::new(text.starts_with('-'), size)
}

fn integer(whole: Whole, Integer { is_signed, bytes }: Integer) -> Option<Key<'static>> {
    let most = u128::MAX >> (128 - 8 * bytes + usize::from(is_signed));
    let fits =
        if whole.is_negative { is_signed && whole.size - 1 <= most } else { whole.size <= most };
    let bits = if whole.is_negative { whole.size.wrapping_neg() } else { whole.size };
    fits.then_some(Key::Bits(bits.to_le_bytes(), bytes))
}
