//! Checks and patches a zipped workbook before calamine reads it.
//!
//! calamine has no limit on how much it unpacks, so the size is checked here. It also loses the
//! whitespace around a string, the last digits of a long integer and the merged ranges of
//! OpenDocument files. The first two are fixed by patching the XML, and the ranges are read here.

use super::request::{CELL_BYTES, SheetRequest};
use calamine::Dimensions;
use mist_base::diagnostic::Result;
use mist_base::limits::Limit;
use std::borrow::Cow;
use std::io::{self, Cursor, Read, Write};
use std::ops::Range;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

/// The two kinds of workbook that are ZIP archives.
pub(crate) enum ArchiveKind {
    Excel,
    /// An `.ods` file, with the merged ranges of each of its sheets.
    OpenDocument(Vec<Vec<Dimensions>>),
}

/// Checks the unpacked size of a zipped workbook. Returns its kind and the bytes to give to
/// calamine, which are repacked if any XML file in it needed a patch.
pub(crate) fn prepare<'a>(
    bytes: &'a [u8],
    request: &SheetRequest,
) -> Result<(ArchiveKind, Cow<'a, [u8]>)> {
    let mut archive =
        ZipArchive::new(Cursor::new(bytes)).map_err(|error| request.unreadable_error(error))?;
    let content = archive.index_for_name("content.xml");
    let max_bytes = request.limits.get(Limit::InputBytes) as u64;
    let mut kind = ArchiveKind::Excel;
    let mut patched = Vec::new();
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| request.unreadable_error(error))?;
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        // The size that the archive declares may be false, so limit what is actually read.
        let mut part = part.take(max_bytes - total + 1);
        let mut unpacked = Vec::new();
        let copied = if name.ends_with(".xml") {
            io::copy(&mut part, &mut unpacked)
        } else {
            io::copy(&mut part, &mut io::sink())
        };
        total += copied.map_err(|error| request.unreadable_error(error))?;
        request.check_size(total as usize)?;
        let text = String::from_utf8_lossy(&unpacked);
        if Some(index) == content {
            request.check_size(expanded_size(&text))?;
            kind = ArchiveKind::OpenDocument(merged_ranges(&text));
        }
        let is_utf8 = matches!(text, Cow::Borrowed(_));
        patched.push(patch_xml(&text).filter(|_| is_utf8).map(|text| (name, text)));
    }
    if patched.iter().all(Option::is_none) {
        return Ok((kind, bytes.into()));
    }
    let repacked = repack(archive, patched).map_err(|error| request.unreadable_error(error))?;
    Ok((kind, repacked.into()))
}

/// Rebuilds the archive. `patched` has an item for each file in it: the name and the new text if
/// the file changes, and `None` if it is copied.
fn repack(
    mut archive: ZipArchive<Cursor<&[u8]>>,
    patched: Vec<Option<(String, String)>>,
) -> ZipResult<Vec<u8>> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (index, part) in patched.into_iter().enumerate() {
        match part {
            Some((name, text)) => {
                writer.start_file(name, stored)?;
                writer.write_all(text.as_bytes())?;
            }
            None => writer.raw_copy_file(archive.by_index_raw(index)?)?,
        }
    }
    Ok(writer.finish()?.into_inner())
}

/// Estimates the size of an OpenDocument's cells once calamine has expanded all repeated rows and
/// cells, which the file stores only once with a count.
fn expanded_size(content: &str) -> usize {
    let mut total: usize = 0;
    for table in content.split("</table:table>") {
        let mut height: usize = 0;
        let mut width = 0;
        let mut rows: usize = 0;
        for row in table.split("<table:table-row").skip(1) {
            let (row_width, bytes) =
                row_extent(row.split("</table:table-row").next().unwrap_or(row));
            let count = repeat_count(row, "table:number-rows-repeated");
            rows = rows.saturating_add(count);
            total = total.saturating_add(bytes.saturating_mul(count));
            if row_width > 0 {
                height = rows;
                width = row_width.max(width);
            }
        }
        total = total.saturating_add(height.saturating_mul(width).saturating_mul(CELL_BYTES));
    }
    total
}

/// Measures one OpenDocument row. Returns the number of columns up to the last cell with a value,
/// and the bytes of text in them.
fn row_extent(row: &str) -> (usize, usize) {
    let mut columns: usize = 0;
    let mut width = 0;
    let mut bytes: usize = 0;
    for cell in
        row.split("table-cell").skip(1).filter(|cell| cell.starts_with([' ', '/', '\n', '\t', '>']))
    {
        // A part that starts with `>` and has no value follows a closing tag, so it is not a cell.
        let has_value =
            cell.contains("office:") || cell.contains("table:formula") || cell.contains("<text:");
        if cell.starts_with('>') && !has_value {
            continue;
        }
        let count = repeat_count(cell, "table:number-columns-repeated");
        columns = columns.saturating_add(count);
        if has_value {
            width = columns;
            let spaces = cell.split("<text:s").skip(1).map(|space| repeat_count(space, "text:c"));
            let length = spaces.fold(cell.len(), usize::saturating_add);
            bytes = bytes.saturating_add(length.saturating_mul(count));
        }
    }
    (width, bytes)
}

/// Returns the count in `attribute` of the XML tag that `text` starts inside, or 1 if it has none.
fn repeat_count(text: &str, attribute: &str) -> usize {
    let tag = text.split('<').next().unwrap_or_default();
    let value = tag.split_once(attribute).and_then(|(_, after)| after.split(['"', '\'']).nth(1));
    value.map_or(1, |digits| digits.parse().unwrap_or(usize::MAX))
}

/// Iterates over the contents of the XML tags in `text`, each with its offset. A tag ends at the
/// first `>`, because spreadsheet programs escape that character in attributes.
fn tags(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices('<').map(|(start, _)| {
        let rest = &text[start + 1..];
        (start + 1, &rest[..rest.find(['<', '>']).unwrap_or(rest.len())])
    })
}

/// Returns the name of an XML tag without its namespace prefix, or "" for a closing tag.
fn tag_name(tag: &str) -> &str {
    let written = tag.split([' ', '\t', '\n', '\r', '/']).next().unwrap_or_default();
    written.rsplit(':').next().unwrap_or_default()
}

/// Finds the attribute `name` in `tag`. Returns the byte range of `name="value"`, and the value.
fn attribute<'a>(tag: &'a str, name: &str) -> Option<(Range<usize>, &'a str)> {
    tag.match_indices(name).find_map(|(start, _)| {
        let quoted = tag[start + name.len()..].strip_prefix('=')?;
        let value = quoted.split(['"', '\'']).nth(1)?;
        let range = start..start + name.len() + value.len() + 3;
        (tag[..start].ends_with(char::is_whitespace) && tag.is_char_boundary(range.end))
            .then_some((range, value))
    })
}

/// Returns whether `text` is an integer with more digits than an `f64` is sure to keep.
fn is_long_integer(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    digits.len() > 15 && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Patches one XML file of a workbook, so that calamine keeps the whitespace around strings and
/// reads long integers as strings. Returns `None` if nothing needs to change.
fn patch_xml(text: &str) -> Option<String> {
    let mut patched = String::new();
    let mut copied = 0;
    let mut replace = |start: usize, range: Range<usize>, new: &str| {
        if copied <= start + range.start {
            patched.extend([&text[copied..start + range.start], new]);
            copied = start + range.end;
        }
    };
    let mut cell = None;
    for (start, tag) in tags(text).filter(|(_, tag)| !tag.ends_with('/')) {
        let content = || {
            let rest = text.get(start + tag.len() + 1..).unwrap_or_default();
            rest.split('<').next().unwrap_or_default()
        };
        match tag_name(tag) {
            "c" => cell = Some((start, tag)),
            "t" if !tag.contains("xml:space") && content().trim_ascii() != content() => {
                replace(start, tag.len()..tag.len(), r#" xml:space="preserve""#);
            }
            "v" if is_long_integer(content()) => {
                let Some((start, tag)) = cell.take() else { continue };
                match attribute(tag, "t") {
                    None => replace(start, tag.len()..tag.len(), r#" t="str""#),
                    Some((range, "n")) => replace(start, range, r#"t="str""#),
                    Some(_) => {}
                }
            }
            "table-cell" => {
                if let Some((range, digits)) = attribute(tag, "office:value")
                    && is_long_integer(digits)
                {
                    replace(start, range, &format!(r#"office:string-value="{digits}""#));
                }
            }
            _ => {}
        }
    }
    (copied > 0).then(|| patched + &text[copied..])
}

/// Returns the merged ranges of each sheet in an OpenDocument's `content.xml`.
fn merged_ranges(content: &str) -> Vec<Vec<Dimensions>> {
    let mut sheets: Vec<Vec<Dimensions>> = Vec::new();
    let mut row = 0;
    let mut next_row: u32 = 0;
    let mut column: u32 = 0;
    for (_, tag) in tags(content).filter(|(_, tag)| tag.starts_with("table:")) {
        let count = |name| {
            let given = attribute(tag, name).and_then(|(_, digits)| digits.parse().ok());
            given.unwrap_or(1_u32).max(1)
        };
        match tag_name(tag) {
            "table" => {
                sheets.push(Vec::new());
                next_row = 0;
            }
            "table-row" => {
                row = next_row;
                next_row = row.saturating_add(count("table:number-rows-repeated"));
                column = 0;
            }
            "table-cell" | "covered-table-cell" => {
                let bottom = row.saturating_add(count("table:number-rows-spanned") - 1);
                let right = column.saturating_add(count("table:number-columns-spanned") - 1);
                if let Some(ranges) = sheets.last_mut().filter(|_| bottom > row || right > column) {
                    ranges.push(Dimensions::new((row, column), (bottom, right)));
                }
                column = column.saturating_add(count("table:number-columns-repeated"));
            }
            _ => {}
        }
    }
    sheets
}
