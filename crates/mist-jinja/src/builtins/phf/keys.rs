//! The key types of perfect hash tables: how `phf` hashes a key, and how Rust writes it.

use crate::builtins::rust::{bytes_literal, char_literal};
use crate::value::Integer;
use mist_base::filter::quote::rust_str;
use phf_shared::PhfHash;
use std::hash::{Hash, Hasher};

/// The suffix of each integer type's name, with the number of bytes that `phf` hashes for it.
const INTEGER_WIDTHS: [(&str, usize); 6] =
    [("8", 1), ("16", 2), ("32", 4), ("64", 8), ("128", 16), ("size", 8)];

/// The Rust type of the keys of a generated table.
#[derive(Clone, Copy)]
pub(super) enum KeyType {
    Str,
    /// `uncased::UncasedStr`, which ignores the case of ASCII letters.
    Uncased,
    Bytes,
    Character,
    Integer(IntegerType),
}

#[derive(Clone, Copy)]
pub(super) struct IntegerType {
    is_signed: bool,
    bytes: usize,
}

/// How `phf` hashes strings and byte strings. From version 0.14 on, it hashes their length first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StringHashing {
    BytesOnly,
    LengthPrefixed,
}

/// A key in the form that `phf` hashes. Two keys are equal exactly if their hashed bytes are.
#[derive(PartialEq, Eq)]
pub(super) enum PhfKey<'a> {
    Str(&'a str, StringHashing),
    /// A string with its ASCII letters in lowercase. No version of `phf` hashes its length.
    Uncased(Box<str>),
    /// An integer or a `char` in little-endian order, with the number of bytes that are hashed.
    Bits([u8; 16], u8),
}

impl PhfHash for PhfKey<'_> {
    fn phf_hash<H: Hasher>(&self, state: &mut H) {
        match self {
            PhfKey::Str(text, StringHashing::LengthPrefixed) => text.phf_hash(state),
            PhfKey::Str(text, StringHashing::BytesOnly) => state.write(text.as_bytes()),
            PhfKey::Uncased(text) => state.write(text.as_bytes()),
            PhfKey::Bits(bits, bytes) => state.write(&bits[..usize::from(*bytes)]),
        }
    }
}

impl Hash for PhfKey<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.phf_hash(state);
    }
}

impl KeyType {
    pub(super) fn from_name(name: &str) -> Option<KeyType> {
        Some(match name {
            "str" => KeyType::Str,
            "uncased" => KeyType::Uncased,
            "bytes" => KeyType::Bytes,
            "char" => KeyType::Character,
            _ => {
                let width = name.strip_prefix(['i', 'u'])?;
                let (_, bytes) = INTEGER_WIDTHS.into_iter().find(|(known, _)| *known == width)?;
                KeyType::Integer(IntegerType { is_signed: name.starts_with('i'), bytes })
            }
        })
    }

    /// Converts `text` to a key of this type, or returns `None` if it is not a valid one.
    pub(super) fn parse_key(self, text: &str, hash: StringHashing) -> Option<PhfKey<'_>> {
        match self {
            KeyType::Str | KeyType::Bytes => Some(PhfKey::Str(text, hash)),
            KeyType::Uncased => Some(PhfKey::Uncased(text.to_ascii_lowercase().into())),
            KeyType::Character => {
                Some(PhfKey::Bits(u128::from(text.parse::<char>().ok()?).to_le_bytes(), 4))
            }
            KeyType::Integer(kind) => integer_key(parse_integer(text)?, kind),
        }
    }

    /// Writes `text`, which must be a valid key of this type, as a constant Rust expression.
    pub(super) fn literal(self, text: &str) -> String {
        match self {
            KeyType::Str => rust_str(text),
            KeyType::Uncased => format!("::uncased::UncasedStr::new({})", rust_str(text)),
            KeyType::Bytes => bytes_literal(text),
            KeyType::Character => text.chars().map(char_literal).collect(),
            KeyType::Integer(_) => parse_integer(text).map_or(String::new(), |integer| {
                format!("{}{}", if integer.is_negative { "-" } else { "" }, integer.magnitude)
            }),
        }
    }
}

/// Parses an integer as Rust would, with `0x`, `0o`, `0b` and `_`.
fn parse_integer(text: &str) -> Option<Integer> {
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, radix)| Some((unsigned.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((unsigned, 10));
    let magnitude =
        u128::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))?;
    Integer::new(text.starts_with('-'), magnitude)
}

fn integer_key(
    integer: Integer,
    IntegerType { is_signed, bytes }: IntegerType,
) -> Option<PhfKey<'static>> {
    let max = u128::MAX >> (128 - 8 * bytes + usize::from(is_signed));
    let fits = if integer.is_negative {
        is_signed && integer.magnitude - 1 <= max
    } else {
        integer.magnitude <= max
    };
    let bits =
        if integer.is_negative { integer.magnitude.wrapping_neg() } else { integer.magnitude };
    fits.then_some(PhfKey::Bits(bits.to_le_bytes(), bytes as u8))
}
