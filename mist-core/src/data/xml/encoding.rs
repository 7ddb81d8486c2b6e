//! Reading an XML file in the encoding that it declares.

use crate::data::input::Input;
use crate::data::weight::Weight;
use crate::diagnostic::{Located, Result, Source};
use crate::source::{ByteOrder, Encoding, Session};

const WEIGHT: Weight = Weight { densest: 128, a_byte: 2, signs: &[(b'<', 480), (b'=', 200)] };

/// A declaration is shorter than this.
const PROLOGUE: usize = 256;

pub(crate) fn read(input: &Input, session: &mut Session) -> Result<Source> {
    let mut bytes = session.read_bytes(input.path, input.at)?;
    let encoding = match (input.encoding, bytes.as_slice()) {
        (Encoding::Detect, [b'<', 0, ..]) => Encoding::Utf16(ByteOrder::Little),
        (Encoding::Detect, [0, b'<', ..]) => Encoding::Utf16(ByteOrder::Big),
        (Encoding::Detect, _) => match declared(&bytes).as_deref() {
            // Where the declaration could be read as ASCII, UTF-16 is what a program had in memory.
            None | Some("utf-8" | "utf-16") => Encoding::Detect,
            // The commonest other one should not cost a crate's compile time.
            Some("iso-8859-1" | "latin1" | "us-ascii") if !cfg!(feature = "encodings") => {
                bytes = bytes.into_iter().map(char::from).collect::<String>().into_bytes();
                Encoding::Detect
            }
            Some(label) => {
                Encoding::from_label(&Located { value: label.to_owned(), span: input.at })?
            }
        },
        (given, _) => given,
    };
    let source = session.decode(input.path, bytes, encoding, input.at)?;
    WEIGHT.charge(&source, session)?;
    Ok(source)
}

/// In lower case.
fn declared(bytes: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(PROLOGUE)]);
    let declaration = start.strip_prefix("<?xml")?.split("?>").next()?;
    let (_, after) = declaration.split_once("encoding")?;
    after.split(['"', '\'']).nth(1).map(str::to_ascii_lowercase)
}
