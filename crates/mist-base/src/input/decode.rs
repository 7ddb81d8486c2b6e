//! Decodes a file's bytes to a string with LF line endings. A byte-order mark decides the encoding,
//! or else the manifest's `encoding` key, or else it is UTF-8.

use crate::diagnostic::{Problem, Result};
use crate::span::Located;

/// The character encoding in which a file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// UTF-8, unless a byte-order mark says otherwise.
    Detect,
    Utf8,
    /// UTF-8, with invalid bytes replaced by U+FFFD.
    LossyUtf8,
    Utf16(ByteOrder),
    /// An encoding that `encoding_rs` decodes, such as Windows-1252 or Shift JIS.
    #[cfg(feature = "encodings")]
    Legacy(&'static encoding_rs::Encoding),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    /// Converts two bytes in this order to a UTF-16 code unit.
    pub(super) fn read_u16(self, pair: [u8; 2]) -> u16 {
        match self {
            ByteOrder::Big => u16::from_be_bytes(pair),
            ByteOrder::Little => u16::from_le_bytes(pair),
        }
    }

    /// Converts a UTF-16 code unit to two bytes in this order.
    pub(super) fn write_u16(self, unit: u16) -> [u8; 2] {
        match self {
            ByteOrder::Big => unit.to_be_bytes(),
            ByteOrder::Little => unit.to_le_bytes(),
        }
    }
}

impl Encoding {
    pub(crate) fn is_legacy(self) -> bool {
        !matches!(
            self,
            Encoding::Detect | Encoding::Utf8 | Encoding::LossyUtf8 | Encoding::Utf16(_)
        )
    }

    /// Parses the value of an `encoding` key.
    pub fn from_label(label: &Located<String>) -> Result<Encoding> {
        match label.value.trim().to_ascii_lowercase().as_str() {
            "utf-8" | "utf8" => Ok(Encoding::Utf8),
            "utf-16" | "utf-16le" => Ok(Encoding::Utf16(ByteOrder::Little)),
            "utf-16be" => Ok(Encoding::Utf16(ByteOrder::Big)),
            _ => Encoding::from_legacy_label(label),
        }
    }

    #[cfg(feature = "encodings")]
    fn from_legacy_label(label: &Located<String>) -> Result<Encoding> {
        match encoding_rs::Encoding::for_label_no_replacement(label.value.as_bytes()) {
            Some(encoding) => Ok(Encoding::Legacy(encoding)),
            None => Err(Problem::new(format!("unknown encoding `{}`", label.value), label.span)
                .help("use a WHATWG label, such as `windows-1252` or `shift_jis`")),
        }
    }

    #[cfg(not(feature = "encodings"))]
    fn from_legacy_label(label: &Located<String>) -> Result<Encoding> {
        let what = format!("the encoding `{}`", label.value);
        Err(Problem::feature_off(&what, "encodings", label.span))
    }
}

/// The error for bytes that are not valid in their encoding.
pub(crate) struct DecodeError {
    /// The text up to the first invalid byte, which gives the error its location.
    pub valid_prefix: String,
    /// The name of the encoding, for the error message.
    pub expected: &'static str,
}

/// Decodes `bytes` and normalises their line endings. A byte-order mark overrides `encoding`.
pub(crate) fn decode(
    bytes: Vec<u8>,
    encoding: Encoding,
) -> std::result::Result<String, DecodeError> {
    let effective = match bytes.as_slice() {
        [0xEF, 0xBB, 0xBF, ..] if encoding != Encoding::LossyUtf8 => Encoding::Detect,
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(DecodeError { valid_prefix: String::new(), expected: "UTF-8 or UTF-16" });
        }
        [0xFF, 0xFE, ..] => Encoding::Utf16(ByteOrder::Little),
        [0xFE, 0xFF, ..] => Encoding::Utf16(ByteOrder::Big),
        _ => encoding,
    };
    let decoded = match effective {
        Encoding::Detect => decode_utf8(bytes).and_then(reject_nul),
        Encoding::Utf8 => decode_utf8(bytes),
        Encoding::LossyUtf8 => Ok(String::from_utf8_lossy(&bytes).into_owned()),
        Encoding::Utf16(order) => decode_utf16(&bytes, order),
        #[cfg(feature = "encodings")]
        Encoding::Legacy(encoding) => decode_legacy(&bytes, encoding),
    };
    match decoded {
        // Classic Mac OS ended lines with CR alone, so convert a file that has several CRs and no
        // LF. In any other file, a lone CR is an ordinary character.
        Ok(text) if !text.contains('\n') && text.find('\r') != text.rfind('\r') => {
            Ok(normalise_text(text.replace('\r', "\n")))
        }
        Ok(text) => Ok(normalise_text(text)),
        Err(error) => {
            Err(DecodeError { valid_prefix: normalise_text(error.valid_prefix), ..error })
        }
    }
}

/// Removes leading byte-order marks, and converts CRLF to LF.
pub fn normalise_text(mut text: String) -> String {
    let bom_length = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..bom_length);
    if text.contains('\r') { text.replace("\r\n", "\n") } else { text }
}

fn decode_utf8(bytes: Vec<u8>) -> std::result::Result<String, DecodeError> {
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        DecodeError { valid_prefix: String::from_utf8_lossy(valid).into_owned(), expected: "UTF-8" }
    })
}

/// Rejects NUL in a file with no `encoding`. UTF-16 without a byte-order mark is often valid UTF-8,
/// and would be misread with a NUL beside every letter.
fn reject_nul(mut text: String) -> std::result::Result<String, DecodeError> {
    let Some(found) = text.find('\0') else { return Ok(text) };
    text.truncate(found);
    Err(DecodeError { valid_prefix: text, expected: "UTF-8 (a NUL byte suggests UTF-16)" })
}

fn decode_utf16(bytes: &[u8], order: ByteOrder) -> std::result::Result<String, DecodeError> {
    let units = bytes.chunks_exact(2).map(|pair| order.read_u16([pair[0], pair[1]]));
    let mut text = String::with_capacity(bytes.len() / 2);
    for decoded in char::decode_utf16(units) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(DecodeError { valid_prefix: text, expected: "UTF-16" }),
        }
    }
    if bytes.len() % 2 == 1 {
        return Err(DecodeError { valid_prefix: text, expected: "UTF-16" });
    }
    Ok(text)
}

#[cfg(feature = "encodings")]
fn decode_legacy(
    bytes: &[u8],
    encoding: &'static encoding_rs::Encoding,
) -> std::result::Result<String, DecodeError> {
    let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
    if !has_errors {
        return Ok(text.into_owned());
    }
    let valid_prefix = text.split('\u{fffd}').next().unwrap_or_default().to_owned();
    Err(DecodeError { valid_prefix, expected: encoding.name() })
}
