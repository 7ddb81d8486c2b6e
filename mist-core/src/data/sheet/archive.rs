//! The limit on what a zipped workbook unpacks to, which calamine does not have.

use super::request::{CELL_BYTES, Request};
use crate::diagnostic::{Limit, Result};
use std::io::{self, Cursor, Read};
use zip::ZipArchive;

#[derive(PartialEq)]
pub(crate) enum Kind {
    Excel,
    OpenDocument,
}

pub(crate) fn check(bytes: &[u8], request: &Request) -> Result<Kind> {
    let mut archive =
        ZipArchive::new(Cursor::new(bytes)).map_err(|error| request.damaged(error))?;
    let content = archive.index_for_name("content.xml");
    let most = request.limits.get(Limit::InputBytes) as u64;
    let mut total = 0;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(|error| request.damaged(error))?;
        // The size that the archive states is no more than a claim.
        let mut part = part.take(most - total + 1);
        let mut text = Vec::new();
        let copied = if Some(index) == content {
            io::copy(&mut part, &mut text)
        } else {
            io::copy(&mut part, &mut io::sink())
        };
        total += copied.map_err(|error| request.damaged(error))?;
        request.check_size(total as usize)?;
        request.check_size(expanded_size(&String::from_utf8_lossy(&text)))?;
    }
    Ok(if content.is_some() { Kind::OpenDocument } else { Kind::Excel })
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
