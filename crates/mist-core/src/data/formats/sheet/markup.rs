//! What calamine loses of a workbook's XML: blanks at a text's edges, the last digits of a long
//! number, and the merged ranges of OpenDocument.

use calamine::Dimensions;
use std::ops::Range;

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
pub(super) fn mend(text: &str) -> Option<String> {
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
pub(super) fn merged_ranges(content: &str) -> Vec<Vec<Dimensions>> {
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
