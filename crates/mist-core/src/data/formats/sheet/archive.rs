//! Making a zipped workbook fit for calamine, which has no limit on what it unpacks to.

use super::request::{CELL_BYTES, Request};
use calamine::Dimensions;
use mist_base::diagnostic::Result;
use mist_base::limits::Limit;
use std::borrow::Cow;
use std::io::{self, Cursor, Read, Write};
use std::ops::Range;
use zip::result::ZipResult;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

pub(crate) enum Kind {
    Excel,
    /// With the merged ranges of each sheet.
    OpenDocument(Vec<Vec<Dimensions>>),
}

/// The archive's kind, and the bytes to give to calamine.
pub(crate) fn prepare<'a>(bytes: &'a [u8], request: &Request) -> Result<(Kind, Cow<'a, [u8]>)> {
    let mut archive =
        ZipArchive::new(Cursor::new(bytes)).map_err(|error| request.damaged(error))?;
    let content = archive.index_for_name("content.xml");
    let most = request.limits.get(Limit::InputBytes) as u64;
    let mut kind = Kind::Excel;
    let mut mended = Vec::new();
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| request.damaged(error))?;
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        // The size that the archive states is no more than a claim.
        let mut part = part.take(most - total + 1);
        let mut unpacked = Vec::new();
        let copied = if name.ends_with(".xml") {
            io::copy(&mut part, &mut unpacked)
        } else {
            io::copy(&mut part, &mut io::sink())
        };
        total += copied.map_err(|error| request.damaged(error))?;
        request.check_size(total as usize)?;
        let text = String::from_utf8_lossy(&unpacked);
        if Some(index) == content {
            request.check_size(expanded_size(&text))?;
            kind = Kind::OpenDocument(merged_ranges(&text));
        }
        let is_utf8 = matches!(text, Cow::Borrowed(_));
        mended.push(mend(&text).filter(|_| is_utf8).map(|text| (name, text)));
    }
    if mended.iter().all(Option::is_none) {
        return Ok((kind, bytes.into()));
    }
    let repacked = repack(archive, mended).map_err(|error| request.damaged(error))?;
    Ok((kind, repacked.into()))
}

/// `mended` has the name and the text of each part that changes.
fn repack(
    mut archive: ZipArchive<Cursor<&[u8]>>,
    mended: Vec<Option<(String, String)>>,
) -> ZipResult<Vec<u8>> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (index, part) in mended.into_iter().enumerate() {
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

/// OpenDocument says how often a row or a cell repeats, and calamine writes them all out.
fn expanded_size(content: &str) -> usize {
    let mut total: usize = 0;
    for table in content.split("</table:table>") {
        let mut height: usize = 0;
        let mut width = 0;
        let mut rows: usize = 0;
        for row in table.split("<table:table-row").skip(1) {
            let (row_width, bytes) =
                row_extent(row.split("</table:table-row").next().unwrap_or(row));
            let count = repeats(row, "table:number-rows-repeated");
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

/// The columns up to the last with a value, and the bytes of the text in them.
fn row_extent(row: &str) -> (usize, usize) {
    let mut columns: usize = 0;
    let mut width = 0;
    let mut bytes: usize = 0;
    for cell in
        row.split("table-cell").skip(1).filter(|cell| cell.starts_with([' ', '/', '\n', '\t', '>']))
    {
        // Of `</table:table-cell>` and a bare `<table:table-cell>`, only the second has a value.
        let has_value =
            cell.contains("office:") || cell.contains("table:formula") || cell.contains("<text:");
        if cell.starts_with('>') && !has_value {
            continue;
        }
        let count = repeats(cell, "table:number-columns-repeated");
        columns = columns.saturating_add(count);
        if has_value {
            width = columns;
            let spaces = cell.split("<text:s").skip(1).map(|space| repeats(space, "text:c"));
            let length = spaces.fold(cell.len(), usize::saturating_add);
            bytes = bytes.saturating_add(length.saturating_mul(count));
        }
    }
    (width, bytes)
}

/// The number in `attribute` of the tag that `text` starts within, or 1.
fn repeats(text: &str, attribute: &str) -> usize {
    let tag = text.split('<').next().unwrap_or_default();
    let value = tag.split_once(attribute).and_then(|(_, after)| after.split(['"', '\'']).nth(1));
    value.map_or(1, |digits| digits.parse().unwrap_or(usize::MAX))
}

/// Each tag with its offset. Spreadsheet programs escape a `>` in an attribute.
fn tags(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.match_indices('<').map(|(start, _)| {
        let rest = &text[start + 1..];
        (start + 1, &rest[..rest.find(['<', '>']).unwrap_or(rest.len())])
    })
}

/// Without its prefix. That of a closing tag is empty.
fn name_of(tag: &str) -> &str {
    let written = tag.split([' ', '\t', '\n', '\r', '/']).next().unwrap_or_default();
    written.rsplit(':').next().unwrap_or_default()
}

/// The bytes of `name="value"` in `tag`, and the value.
fn attribute<'a>(tag: &'a str, name: &str) -> Option<(Range<usize>, &'a str)> {
    tag.match_indices(name).find_map(|(start, _)| {
        let quoted = tag[start + name.len()..].strip_prefix('=')?;
        let value = quoted.split(['"', '\'']).nth(1)?;
        let range = start..start + name.len() + value.len() + 3;
        (tag[..start].ends_with(char::is_whitespace) && tag.is_char_boundary(range.end))
            .then_some((range, value))
    })
}

/// Whether `text` is a whole number with more digits than a float is sure to keep.
fn is_long_number(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    digits.len() > 15 && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// A part of a workbook, so that calamine reads it whole. `None` if it does so already.
fn mend(text: &str) -> Option<String> {
    let mut mended = String::new();
    let mut copied = 0;
    let mut replace = |start: usize, range: Range<usize>, new: &str| {
        if copied <= start + range.start {
            mended.extend([&text[copied..start + range.start], new]);
            copied = start + range.end;
        }
    };
    let mut cell = None;
    for (start, tag) in tags(text).filter(|(_, tag)| !tag.ends_with('/')) {
        let content = || {
            let rest = text.get(start + tag.len() + 1..).unwrap_or_default();
            rest.split('<').next().unwrap_or_default()
        };
        match name_of(tag) {
            "c" => cell = Some((start, tag)),
            "t" if !tag.contains("xml:space") && content().trim_ascii() != content() => {
                replace(start, tag.len()..tag.len(), r#" xml:space="preserve""#);
            }
            "v" if is_long_number(content()) => {
                let Some((start, tag)) = cell.take() else { continue };
                match attribute(tag, "t") {
                    None => replace(start, tag.len()..tag.len(), r#" t="str""#),
                    Some((range, "n")) => replace(start, range, r#"t="str""#),
                    Some(_) => {}
                }
            }
            "table-cell" => {
                if let Some((range, digits)) = attribute(tag, "office:value")
                    && is_long_number(digits)
                {
                    replace(start, range, &format!(r#"office:string-value="{digits}""#));
                }
            }
            _ => {}
        }
    }
    (copied > 0).then(|| mended + &text[copied..])
}

/// The merged ranges of each sheet of an OpenDocument's content.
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
        match name_of(tag) {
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
