//! Decodes a hand-written file that contains generated regions, in such a way that encoding it
//! again reproduces every byte outside the regions.

use super::decode::{ByteOrder, Encoding};

/// How a region file's bytes were converted to its text.
#[derive(Clone, Copy)]
enum Representation {
    Utf8,
    Utf16(ByteOrder),
    /// The file is not valid Unicode, so each byte is mapped to the character with that code point.
    Bytes,
}

/// A hand-written file with generated regions, decoded losslessly.
pub struct RegionFile {
    /// The file's text, with its byte-order mark and line endings unchanged.
    pub text: String,
    representation: Representation,
}

impl RegionFile {
    pub fn decode(bytes: &[u8]) -> RegionFile {
        let bom_order = match bytes {
            [0xFE, 0xFF, ..] => Some(ByteOrder::Big),
            [0xFF, 0xFE, ..] => Some(ByteOrder::Little),
            _ => None,
        };
        if let Some(order) = bom_order.filter(|_| bytes.len() % 2 == 0) {
            let units: Vec<u16> =
                bytes.chunks(2).map(|pair| order.read_u16([pair[0], pair[1]])).collect();
            if let Ok(text) = String::from_utf16(&units) {
                return RegionFile { text, representation: Representation::Utf16(order) };
            }
        }
        match std::str::from_utf8(bytes) {
            Ok(text) => RegionFile { text: text.to_owned(), representation: Representation::Utf8 },
            Err(_) => RegionFile {
                text: bytes.iter().copied().map(char::from).collect(),
                representation: Representation::Bytes,
            },
        }
    }

    /// Whether the file starts with a UTF-16 byte-order mark, but has an odd length or an unpaired
    /// surrogate.
    pub fn is_broken_utf16(&self) -> bool {
        matches!(self.representation, Representation::Bytes)
            && (self.text.starts_with("\u{fe}\u{ff}") || self.text.starts_with("\u{ff}\u{fe}"))
    }

    /// Converts the text back to bytes, in the encoding that the file was decoded from.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        match self.representation {
            Representation::Utf8 => bytes.extend_from_slice(self.text.as_bytes()),
            Representation::Utf16(order) => {
                for unit in self.text.encode_utf16() {
                    bytes.extend_from_slice(&order.write_u16(unit));
                }
            }
            Representation::Bytes => {
                for character in self.text.chars() {
                    bytes.push(character as u8);
                }
            }
        }
        bytes
    }

    /// Converts `text` to the representation that the `text` field uses, so that it can be inserted
    /// there. `encoding` is the file's declared encoding. Returns `None` if the file's encoding
    /// cannot represent `text`.
    pub fn transcode(&self, text: &str, encoding: Encoding) -> Option<String> {
        match (self.representation, encoding) {
            _ if text.is_ascii() => Some(text.to_owned()),
            #[cfg(feature = "encodings")]
            (Representation::Bytes, Encoding::Legacy(legacy)) => {
                let (bytes, _, is_lossy) = legacy.encode(text);
                (!is_lossy).then(|| bytes.iter().copied().map(char::from).collect())
            }
            (Representation::Bytes, _) => None,
            _ => Some(text.to_owned()),
        }
    }
}
