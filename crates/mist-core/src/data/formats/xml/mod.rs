//! XML, on roxmltree.

mod doctype;
mod elements;
mod limits;
mod parser;

use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, Weight};
use doctype::Doctype;
use mist_base::diagnostic::Result;
use mist_base::input::{ByteOrder, Encoding, Session};
use mist_base::span::{Located, Source};
use mist_base::value::Value;
use std::path::Path;

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = read_source(input, session)?;
    limits::check(&source, &session.limits)?;
    let doctype = Doctype::read(&source)?;
    let document = parser::parse(&doctype.text)
        .map_err(|error| parser::describe(&error, &doctype.text, &source))?;
    elements::read(&document, &source, doctype.defaults()?, input.options, session)
}

pub(crate) fn root_tag(root: &Value, _: &Path) -> String {
    root.get("tag").and_then(Value::as_str).unwrap_or_default().to_owned()
}

const WEIGHT: Weight = Weight {
    densest: 128,
    a_byte: 2,
    signs: &[(b'<', 480), (b'=', 200)],
    skeleton: memory_estimate::xml,
};

/// A declaration is shorter than this.
const PROLOGUE: usize = 256;

fn read_source(input: &DataFile, session: &mut Session) -> Result<Source> {
    let mut bytes = session.read_bytes(input.path, input.at)?;
    let encoding = match (input.encoding, bytes.as_slice()) {
        (Encoding::Detect, [b'<', 0, ..]) => Encoding::Utf16(ByteOrder::Little),
        (Encoding::Detect, [0, b'<', ..]) => Encoding::Utf16(ByteOrder::Big),
        (Encoding::Detect, _) => match declared(&bytes).as_deref() {
            // Where the declaration could be read as ASCII, UTF-16 is what a program had in memory.
            None | Some("utf-8" | "utf-16") => Encoding::Detect,
            // The commonest other one should not cost a crate's compile time.
            Some("iso-8859-1" | "latin1" | "us-ascii") if !cfg!(feature = "encodings") => {
                session.check_label(input.path, &bytes, input.at);
                bytes = bytes.into_iter().map(windows_1252).collect::<String>().into_bytes();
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

/// The web, and so the feature `encodings`, reads ISO-8859-1 as this superset of it.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = byte.checked_sub(0x80).and_then(|index| FROM_0X80.chars().nth(index.into()));
    special.unwrap_or(char::from(byte))
}

/// In lower case.
fn declared(bytes: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(PROLOGUE)]);
    let declaration = start.strip_prefix("<?xml")?.split("?>").next()?;
    let (_, after) = declaration.split_once("encoding")?;
    after.split(['"', '\'']).nth(1).map(str::to_ascii_lowercase)
}
