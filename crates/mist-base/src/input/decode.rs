//! Decoding a file's bytes to a string with LF line ends. A byte-order mark decides the encoding,
//! or else the manifest's `encoding` key, or else it is UTF-8.

use crate::diagnostic::{Problem, Result};
use crate::span::Located;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// UTF-8, unless a byte-order mark says otherwise.
    Detect,
    Utf8,
    /// UTF-8, with U+FFFD for each byte that is not.
    LossyUtf8,
    Utf16(ByteOrder),
    #[cfg(feature = "encodings")]
    Legacy(&'static encoding_rs::Encoding),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    pub fn unit(self, pair: [u8; 2]) -> u16 {
        match self {
            ByteOrder::Big => u16::from_be_bytes(pair),
            ByteOrder::Little => u16::from_le_bytes(pair),
        }
    }

    pub fn pair(self, unit: u16) -> [u8; 2] {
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

    pub fn from_label(label: &Located<String>) -> Result<Encoding> {
        match label.value.trim().to_ascii_lowercase().as_str() {
            "utf-8" | "utf8" => Ok(Encoding::Utf8),
            "utf-16" | "utf-16le" => Ok(Encoding::Utf16(ByteOrder::Little)),
            "utf-16be" => Ok(Encoding::Utf16(ByteOrder::Big)),
            _ => Encoding::legacy(label),
        }
    }

    #[cfg(feature = "encodings")]
    fn legacy(label: &Located<String>) -> Result<Encoding> {
        match encoding_rs::Encoding::for_label_no_replacement(label.value.as_bytes()) {
            Some(encoding) => Ok(Encoding::Legacy(encoding)),
            None => Err(Problem::new(format!("unknown encoding `{}`", label.value), label.span)
                .help("use a WHATWG label, such as `windows-1252` or `shift_jis`")),
        }
    }

    #[cfg(not(feature = "encodings"))]
    fn legacy(label: &Located<String>) -> Result<Encoding> {
        let what = format!("the encoding `{}`", label.value);
        Err(Problem::feature_off(&what, "encodings", label.span))
    }
}

/// Bytes that are not valid in their encoding.
pub(crate) struct Undecodable {
    /// What was decoded before the first invalid byte, which gives the error its location.
    pub before: String,
    /// The name of the encoding, for the message.
    pub expected: &'static str,
}

pub(crate) fn decode(
    bytes: Vec<u8>,
    encoding: Encoding,
) -> std::result::Result<String, Undecodable> {
    let marked = match bytes.as_slice() {
        [0xEF, 0xBB, 0xBF, ..] if encoding != Encoding::LossyUtf8 => Encoding::Detect,
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Undecodable { before: String::new(), expected: "UTF-8 or UTF-16" });
        }
        [0xFF, 0xFE, ..] => Encoding::Utf16(ByteOrder::Little),
        [0xFE, 0xFF, ..] => Encoding::Utf16(ByteOrder::Big),
        _ => encoding,
    };
    let decoded = match marked {
        Encoding::Detect => utf8(bytes).and_then(refuse_nul),
        Encoding::Utf8 => utf8(bytes),
        Encoding::LossyUtf8 => Ok(String::from_utf8_lossy(&bytes).into_owned()),
        Encoding::Utf16(order) => utf16(&bytes, order),
        #[cfg(feature = "encodings")]
        Encoding::Legacy(encoding) => legacy(&bytes, encoding),
    };
    match decoded {
        // Classic Mac OS ended lines with CR alone. Anywhere else, a lone CR is text.
        Ok(text) if !text.contains('\n') && text.find('\r') != text.rfind('\r') => {
            Ok(normalise(text.replace('\r', "\n")))
        }
        Ok(text) => Ok(normalise(text)),
        Err(error) => Err(Undecodable { before: normalise(error.before), ..error }),
    }
}

/// Drops byte-order marks and reads CRLF as LF.
pub fn normalise(mut text: String) -> String {
    let marks = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..marks);
    if text.contains('\r') { text.replace("\r\n", "\n") } else { text }
}

fn utf8(bytes: Vec<u8>) -> std::result::Result<String, Undecodable> {
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        Undecodable { before: String::from_utf8_lossy(valid).into_owned(), expected: "UTF-8" }
    })
}

/// Refuses NUL in a file with no `encoding`. UTF-16 without a byte-order mark is often valid UTF-8,
/// and would be misread with a NUL beside every letter.
fn refuse_nul(mut text: String) -> std::result::Result<String, Undecodable> {
    let Some(found) = text.find('\0') else { return Ok(text) };
    text.truncate(found);
    Err(Undecodable { before: text, expected: "UTF-8 (a NUL byte suggests UTF-16)" })
}

fn utf16(bytes: &[u8], order: ByteOrder) -> std::result::Result<String, Undecodable> {
    let units = bytes.chunks_exact(2).map(|pair| order.unit([pair[0], pair[1]]));
    let mut text = String::with_capacity(bytes.len() / 2);
    for decoded in char::decode_utf16(units) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(Undecodable { before: text, expected: "UTF-16" }),
        }
    }
    if bytes.len() % 2 == 1 {
        return Err(Undecodable { before: text, expected: "UTF-16" });
    }
    Ok(text)
}

#[cfg(feature = "encodings")]
fn legacy(
    bytes: &[u8],
    encoding: &'static encoding_rs::Encoding,
) -> std::result::Result<String, Undecodable> {
    let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
    if !has_errors {
        return Ok(text.into_owned());
    }
    let before = text.split('\u{fffd}').next().unwrap_or_default().to_owned();
    Err(Undecodable { before, expected: encoding.name() })
}
