//! Bytes to text with LF line ends.

use crate::diagnostic::{Located, Problem, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Encoding {
    /// UTF-8, unless a byte-order mark says otherwise.
    Detect,
    Utf8,
    /// UTF-8, with U+FFFD for each byte that is not.
    LossyUtf8,
    Utf16(ByteOrder),
    #[cfg(feature = "encodings")]
    Legacy(&'static encoding_rs::Encoding),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    pub(crate) fn unit(self, pair: [u8; 2]) -> u16 {
        match self {
            ByteOrder::Big => u16::from_be_bytes(pair),
            ByteOrder::Little => u16::from_le_bytes(pair),
        }
    }

    pub(crate) fn pair(self, unit: u16) -> [u8; 2] {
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

    pub(crate) fn from_label(label: &Located<String>) -> Result<Encoding> {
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

/// The text before the first byte that could not be read.
pub(crate) struct Undecodable {
    pub before: String,
    pub expected: &'static str,
    /// Whether the file is UTF-8 but for a few bytes.
    pub is_mostly_utf8: bool,
}

impl Undecodable {
    fn after(before: String, expected: &'static str) -> Undecodable {
        Undecodable { before, expected, is_mostly_utf8: false }
    }
}

pub(crate) fn decode(
    bytes: Vec<u8>,
    encoding: Encoding,
) -> std::result::Result<String, Undecodable> {
    let marked = match bytes.as_slice() {
        [0xEF, 0xBB, 0xBF, ..] if encoding != Encoding::LossyUtf8 => Encoding::Detect,
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(Undecodable::after(String::new(), "UTF-8 or UTF-16"));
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
        Err(fault) => Err(Undecodable { before: normalise(fault.before), ..fault }),
    }
}

/// A byte-order mark overrules any label, so a file with one does not count.
pub(crate) fn looks_like_utf8(bytes: &[u8]) -> bool {
    !bytes.starts_with("\u{feff}".as_bytes()) && is_mostly_utf8(bytes)
}

/// Whether there are more characters of several bytes than bytes that are no character.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut wide = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        for byte in chunk.valid().as_bytes() {
            wide += usize::from(*byte >= 0xC0);
        }
        invalid += chunk.invalid().len();
    }
    wide > invalid
}

/// Drops byte-order marks and reads CRLF as LF.
pub fn normalise(mut text: String) -> String {
    let marks = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..marks);
    if !text.contains('\r') {
        return text;
    }
    let mut lf = String::with_capacity(text.len());
    let mut rest = text.as_str();
    while let Some(found) = rest.find('\r') {
        let lone = rest.as_bytes().get(found + 1) != Some(&b'\n');
        lf.push_str(&rest[..found + usize::from(lone)]);
        rest = &rest[found + 1..];
    }
    lf + rest
}

fn utf8(bytes: Vec<u8>) -> std::result::Result<String, Undecodable> {
    String::from_utf8(bytes).map_err(|error| {
        let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        Undecodable {
            before: String::from_utf8_lossy(valid).into_owned(),
            expected: "UTF-8",
            is_mostly_utf8: is_mostly_utf8(error.as_bytes()),
        }
    })
}

/// UTF-16 without a mark often passes for UTF-8, with a NUL beside every letter.
fn refuse_nul(mut text: String) -> std::result::Result<String, Undecodable> {
    let Some(found) = text.find('\0') else { return Ok(text) };
    text.truncate(found);
    Err(Undecodable::after(text, "UTF-8 (a NUL byte suggests UTF-16)"))
}

fn utf16(bytes: &[u8], order: ByteOrder) -> std::result::Result<String, Undecodable> {
    let units = bytes.chunks_exact(2).map(|pair| order.unit([pair[0], pair[1]]));
    let mut text = String::with_capacity(bytes.len() / 2);
    for decoded in char::decode_utf16(units) {
        match decoded {
            Ok(character) => text.push(character),
            Err(_) => return Err(Undecodable::after(text, "UTF-16")),
        }
    }
    if bytes.len() % 2 == 1 {
        return Err(Undecodable::after(text, "UTF-16"));
    }
    Ok(text)
}

#[cfg(feature = "encodings")]
fn legacy(
    bytes: &[u8],
    encoding: &'static encoding_rs::Encoding,
) -> std::result::Result<String, Undecodable> {
    if let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) {
        return Ok(text.into_owned());
    }
    let lossy = encoding.decode_without_bom_handling(bytes).0;
    let before = lossy.split('\u{fffd}').next().unwrap_or_default().to_owned();
    Err(Undecodable::after(before, encoding.name()))
}
