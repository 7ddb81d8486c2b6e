//! The format `xml`, parsed with roxmltree.

mod doctype;
mod elements;
mod limits;
mod parser;

use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, MemoryCost};
use doctype::Doctype;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{ByteOrder, Encoding, Session};
use mist_base::span::{Located, Source};
use mist_base::value::Value;
use std::path::Path;

/// How many characters at the start of a file are searched for the signs of HTML.
const HTML_START_CHARS: usize = 1000;

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = read_source(input, session)?;
    let explain = |problem| explain_html(problem, source.text());
    limits::check(&source, &session.limits).map_err(explain)?;
    let doctype = Doctype::read(&source).map_err(explain)?;
    let document = parser::parse(&doctype.text)
        .map_err(|error| explain(parser::to_problem(&error, &doctype.text, &source)))?;
    elements::read(&document, &source, doctype.defaults()?, input.options, session)
}

/// Replaces the `problem` of a file that cannot be parsed, if its `text` is HTML. HTML leaves tags
/// open, which would otherwise show as a mismatched tag, or as nesting that is too deep.
fn explain_html(problem: Problem, text: &str) -> Problem {
    let start = text.trim_start().chars().take(HTML_START_CHARS).collect::<String>().to_lowercase();
    let is_xhtml = start.starts_with("<?xml") || start.contains("/1999/xhtml");
    let is_page = start.contains("<!doctype html") || start.contains("<html");
    let has_open_tag = [("<br>", "</br>"), ("<hr>", "</hr>"), ("<img ", "/>")]
        .iter()
        .any(|(open, close)| text.contains(open) && !text.contains(close));
    if is_xhtml || !(is_page || has_open_tag) {
        return problem;
    }
    Problem::new("this file is HTML, and cannot be read as XML", problem.span()).help(
        "if it was downloaded, the server may have sent a web page in place of the file. To read \
         HTML, convert it to XHTML, or load it with `format = \"text\"`",
    )
}

/// Returns the root element's tag, which names the value if the entry has no `as`.
pub(crate) fn root_tag(root: &Value, _: &Path) -> String {
    root.get("tag").and_then(Value::as_str).unwrap_or_default().to_owned()
}

const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 128,
    per_byte: 2,
    punctuation: &[(b'<', 480), (b'=', 200)],
    strip: memory_estimate::strip_xml,
};

/// How many bytes at the start of a file are searched for the `<?xml … ?>` declaration.
const MAX_DECLARATION_BYTES: usize = 256;

/// Reads an XML file and decodes it from the encoding that it declares, unless the entry sets one.
fn read_source(input: &DataFile, session: &mut Session) -> Result<Source> {
    let mut bytes = input.read_bytes(session)?;
    let encoding = match (input.encoding, bytes.as_slice()) {
        (Encoding::Detect, [b'<', 0, ..]) => Encoding::Utf16(ByteOrder::Little),
        (Encoding::Detect, [0, b'<', ..]) => Encoding::Utf16(ByteOrder::Big),
        (Encoding::Detect, _) => match declared_encoding(&bytes).as_deref() {
            // A declaration that is readable as ASCII cannot really be UTF-16. Programs write that
            // label when the document was a UTF-16 string in their memory.
            None | Some("utf-8" | "utf-16") => Encoding::Detect,
            // Latin-1 is common enough to decode here, so that it does not need the `encodings`
            // feature and its compile time.
            Some("iso-8859-1" | "latin1" | "us-ascii") if !cfg!(feature = "encodings") => {
                session.warn_if_actually_utf8(input.path, &bytes, input.entry_span);
                bytes = bytes.into_iter().map(windows_1252).collect::<String>().into_bytes();
                Encoding::Detect
            }
            Some(label) => {
                Encoding::from_label(&Located { value: label.to_owned(), span: input.entry_span })?
            }
        },
        (given, _) => given,
    };
    let source = session.decode(input.path, bytes, encoding, input.entry_span)?;
    MEMORY_COST.charge(&source, session)?;
    Ok(source)
}

/// Decodes one byte of Windows-1252. Browsers, and therefore the `encodings` feature, read
/// ISO-8859-1 as this superset of it.
fn windows_1252(byte: u8) -> char {
    const FROM_0X80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
    let special = byte.checked_sub(0x80).and_then(|index| FROM_0X80.chars().nth(index.into()));
    special.unwrap_or(char::from(byte))
}

/// Returns the encoding that the `<?xml … ?>` declaration names, in lowercase.
fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_DECLARATION_BYTES)]);
    let declaration = start.strip_prefix("<?xml")?.split("?>").next()?;
    let (_, after) = declaration.split_once("encoding")?;
    after.split(['"', '\'']).nth(1).map(str::to_ascii_lowercase)
}
