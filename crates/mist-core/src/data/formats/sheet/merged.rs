//! Merged ranges, of which a file stores only the first cell.

use super::cells::Filled;
use super::request::{CELL_BYTES, Request};
use calamine::Dimensions;
use mist_base::diagnostic::Result;

/// Where the first cell of `range` is among `filled`, which is sorted, unless it is empty.
pub(super) fn first_cell(range: &Dimensions, filled: &[Filled]) -> Option<usize> {
    let start = (range.start.0 as usize, range.start.1 as usize);
    filled.binary_search_by_key(&start, |cell| (cell.row, cell.column)).ok()
}

/// `filled`, with the value of each of `ranges` in all its cells from `first_row` on.
pub(super) fn fill(
    filled: Vec<Filled>,
    ranges: &[Dimensions],
    first_row: usize,
    request: &Request,
) -> Result<Vec<Filled>> {
    let mut copies = Vec::new();
    let mut bytes = 0;
    for range in ranges {
        let Some(first) = first_cell(range, &filled).map(|found| &filled[found]) else { continue };
        for row in first.row.max(first_row)..=range.end.0 as usize {
            for column in first.column..=range.end.1 as usize {
                bytes += size_of::<Filled>() + CELL_BYTES + first.text.len();
                request.check_size(bytes)?;
                copies.push(Filled { row, column, ..first.clone() });
            }
        }
    }
    // The copies come first, so that they win over what a range hides.
    copies.extend(filled);
    Ok(super::in_order(copies))
}
