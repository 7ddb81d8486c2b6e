//! A key of a perfect hash: its literal, and the bytes that `phf` hashes for it.

use crate::diagnostic::Result;
use crate::language::filter::quote::rust_str;
use crate::language::jinja::builtins::Call;
use crate::language::jinja::builtins::rust::{bytes_literal, char_literal};
use crate::language::jinja::value::{Value, Whole};

const INTEGERS: [(&str, usize); 6] =
    [("8", 1), ("16", 2), ("32", 4), ("64", 8), ("128", 16), ("size", 8)];

#[derive(Clone, Copy)]
pub(super) enum KeyType {
    Text,
    Bytes,
    Character,
    Integer { is_signed: bool, bytes: usize },
}

pub(super) struct Key {
    pub literal: String,
    pub hashed: Vec<u8>,
}

impl phf_shared::PhfHash for Key {
    fn phf_hash<H: std::hash::Hasher>(&self, state: &mut H) {
        state.write(&self.hashed);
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
                KeyType::Integer { is_signed: name.starts_with('i'), bytes }
            }
        })
    }

    /// `None` if `value` does not fit. From 0.14 on, `phf` hashes a length before text and bytes.
    pub(super) fn key(
        self,
        value: &Value,
        hashes_length: bool,
        call: &Call,
    ) -> Result<Option<Key>> {
        if value.is_nothing() || !value.is_scalar() {
            return Ok(None);
        }
        let text = call.text_of(value)?;
        let text = text.str();
        call.run.spend_on_text(text.len())?;
        let with_length = |literal| {
            let length = (text.len() as u64).to_le_bytes();
            Some(Key {
                literal,
                hashed: [if hashes_length { &length[..] } else { &[] }, text.as_bytes()].concat(),
            })
        };
        Ok(match self {
            KeyType::Text => with_length(rust_str(text)),
            KeyType::Bytes => with_length(bytes_literal(text)),
            KeyType::Character => text.parse().ok().map(|character| Key {
                literal: char_literal(character),
                hashed: u32::from(character).to_le_bytes().to_vec(),
            }),
            KeyType::Integer { is_signed, bytes } => value
                .as_whole()
                .or_else(|| read_whole(text))
                .and_then(|whole| integer(whole, is_signed, bytes)),
        })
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

fn integer(whole: Whole, is_signed: bool, bytes: usize) -> Option<Key> {
    let most = u128::MAX >> (128 - 8 * bytes + usize::from(is_signed));
    let (fits, bits, sign) = match whole.is_negative {
        true => (is_signed && whole.size - 1 <= most, whole.size.wrapping_neg(), "-"),
        false => (whole.size <= most, whole.size, ""),
    };
    fits.then(|| Key {
        literal: format!("{sign}{}", whole.size),
        hashed: bits.to_le_bytes()[..bytes].to_vec(),
    })
}
