//! Reads a `.cases` file, whose format `tests/conformance/README.md` describes.

use std::fs;
use std::path::Path;

use crate::case::{Case, CaseSettings, Files, Result};

/// A header line without its markers, and the lines from there to the next header.
struct Block<'a> {
    line_number: usize,
    header: &'a str,
    lines: &'a [&'a str],
}

pub(crate) fn read(path: &Path) -> Result<Vec<Case>> {
    let text = fs::read_to_string(path)?;
    let lines: Vec<&str> = text.lines().collect();
    let directory = path.parent().ok_or("the suite is in no directory")?;
    let (preamble, blocks) = split(&lines, 1, |line| line.strip_prefix("=== "));
    if let Some(index) = preamble.iter().position(|line| !line.is_empty() && !line.starts_with('#'))
    {
        return Err(format!("line {}: expected a comment or `=== NAME`", index + 1).into());
    }
    blocks.iter().map(|block| parse_case(block, directory)).collect()
}

/// Splits `lines` at each line that `header_of` accepts. Returns the lines before the first header,
/// and the blocks.
fn split<'a>(
    lines: &'a [&'a str],
    first_line_number: usize,
    header_of: fn(&str) -> Option<&str>,
) -> (&'a [&'a str], Vec<Block<'a>>) {
    let mut blocks = Vec::new();
    let mut end = lines.len();
    for (index, line) in lines.iter().enumerate().rev() {
        if let Some(header) = header_of(line) {
            let line_number = first_line_number + index;
            blocks.push(Block { line_number, header, lines: &lines[index + 1..end] });
            end = index;
        }
    }
    blocks.reverse();
    (&lines[..end], blocks)
}

fn parse_case(block: &Block, directory: &Path) -> Result<Case> {
    // One empty line separates a case from the next, and belongs to neither.
    let lines = block.lines.strip_suffix(&[""]).unwrap_or(block.lines);
    let (settings, sections) =
        split(lines, block.line_number + 1, |line| line.strip_prefix("-- ")?.strip_suffix(" --"));
    let settings: CaseSettings = toml::from_str(&settings.join("\n"))
        .map_err(|error| format!("in the settings after line {}: {error}", block.line_number))?;

    let mut files = Files::new();
    let mut outputs = Files::new();
    let mut previous: Option<&mut Vec<u8>> = None;
    for section in sections {
        let located = |message: &str| format!("line {}: {message}", section.line_number);
        let (title, options) = section.header.split_once(" | ").unwrap_or((section.header, ""));
        let contents = decode(section.lines, options, directory)
            .map_err(|error| located(&error.to_string()))?;
        if title == "continued" {
            previous.as_mut().ok_or_else(|| located("no section to continue"))?.extend(contents);
            continue;
        }
        let (destination, path) = match title.split_once(' ') {
            Some(("file", path)) => (&mut files, path),
            Some(("output", path)) => (&mut outputs, path),
            _ => return Err(located("expected `file PATH`, `output PATH` or `continued`").into()),
        };
        if destination.contains_key(path) {
            return Err(located(&format!("`{path}` is given twice")).into());
        }
        previous = Some(destination.entry(path.to_owned()).or_insert(contents));
    }

    let expectations = [settings.error.is_some(), settings.sha256.is_some(), !outputs.is_empty()];
    if expectations.into_iter().filter(|&is_given| is_given).count() > 1 {
        let message = "`error`, `sha256` and outputs exclude each other";
        return Err(format!("line {}: {message}", block.line_number).into());
    }
    Ok(Case { name: block.header.to_owned(), settings, files, outputs })
}

/// Returns the bytes that a section's lines stand for, applying its options from left to right.
fn decode(lines: &[&str], options: &str, directory: &Path) -> Result<Vec<u8>> {
    let mut bytes: Vec<u8> = lines.iter().flat_map(|line| line.bytes().chain([b'\n'])).collect();
    for option in options.split_terminator(", ") {
        let text = || std::str::from_utf8(&bytes);
        bytes = match option.split_once(' ').unwrap_or((option, "")) {
            ("no-final-newline", "") => {
                text()?.strip_suffix('\n').ok_or("no newline to remove")?.into()
            }
            ("crlf", "") => text()?.replace('\n', "\r\n").into(),
            ("escaped", "") => unescape(text()?)?,
            ("utf-16le", "") => text()?.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            ("utf-16be", "") => text()?.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            ("repeat", count) => bytes.repeat(count.parse()?),
            ("from", _) if !lines.is_empty() => return Err("`from` takes no lines".into()),
            ("from", path) => fs::read(directory.join(path))?,
            _ => return Err(format!("unknown option `{option}`").into()),
        };
    }
    Ok(bytes)
}

/// Replaces each `\u{HEX}` with that character, and each `\x{HEX}` with that byte.
fn unescape(mut text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(start) = ["\\u{", "\\x{"].iter().filter_map(|opener| text.find(opener)).min() {
        let (literal, escape) = text.split_at(start);
        let (digits, rest) = escape[3..].split_once('}').ok_or("an escape lacks its `}`")?;
        bytes.extend(literal.bytes());
        if escape.starts_with("\\x") {
            bytes.push(u8::from_str_radix(digits, 16)?);
        } else {
            bytes.extend(char::try_from(u32::from_str_radix(digits, 16)?)?.to_string().bytes());
        }
        text = rest;
    }
    bytes.extend(text.bytes());
    Ok(bytes)
}
