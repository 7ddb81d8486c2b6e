//! A hand-written file that holds regions, decoded so that it encodes to the same bytes again.

use super::decode::{ByteOrder, Encoding};

#[derive(Clone, Copy)]
enum Form {
    Utf8,
    Utf16(ByteOrder),
    /// Not Unicode: each byte stands as the character of its number.
    Bytes,
}

pub struct RegionFile {
    /// With its byte-order mark and its line ends.
    pub text: String,
    form: Form,
}

impl RegionFile {
    pub fn decode(bytes: &[u8]) -> RegionFile {
        let marked = match bytes {
            [0xFE, 0xFF, ..] => Some(ByteOrder::Big),
            [0xFF, 0xFE, ..] => Some(ByteOrder::Little),
            _ => None,
        };
        if let Some(order) = marked.filter(|_| bytes.len() % 2 == 0) {
            let units: Vec<u16> =
                bytes.chunks(2).map(|pair| order.unit([pair[0], pair[1]])).collect();

            if let Ok(text) = String::from_utf16(&units) {
                return RegionFile { text, form: Form::Utf16(order) };
            }
        }
        match std::str::from_utf8(bytes) {
            Ok(text) => RegionFile { text: text.to_owned(), form: Form::Utf8 },
            Err(_) => RegionFile {
                text: bytes.iter().copied().map(char::from).collect(),
                form: Form::Bytes,
            },
        }
    }

    /// It has the byte-order mark of UTF-16, but a stray byte or half a character.
    pub fn is_broken_utf16(&self) -> bool {
        matches!(self.form, Form::Bytes)
            && (self.text.starts_with("\u{fe}\u{ff}") || self.text.starts_with("\u{ff}\u{fe}"))
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        match self.form {
            Form::Utf8 => bytes.extend_from_slice(self.text.as_bytes()),
            Form::Utf16(order) => {
                for unit in self.text.encode_utf16() {
                    bytes.extend_from_slice(&order.pair(unit));
                }
            }
            Form::Bytes => {
                for character in self.text.chars() {
                    bytes.push(character as u8);
                }
            }
        }
        bytes
    }

    /// `text` as it would stand in [`text`](Self::text), or `None` if the file cannot hold it.
    /// `encoding` is what the file is said to be in.
    pub fn respell(&self, text: &str, encoding: Encoding) -> Option<String> {
        match (self.form, encoding) {
            _ if text.is_ascii() => Some(text.to_owned()),
            #[cfg(feature = "encodings")]
            (Form::Bytes, Encoding::Legacy(legacy)) => {
                let (bytes, _, is_lossy) = legacy.encode(text);
                (!is_lossy).then(|| bytes.iter().copied().map(char::from).collect())
            }
            (Form::Bytes, _) => None,
            _ => Some(text.to_owned()),
        }
    }
}
