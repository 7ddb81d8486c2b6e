//! Opens an `.xlsx`, `.ods` or `.xls` workbook, and reads the cells of one sheet.

use super::archive::{self, ArchiveKind};
use super::cells::SheetCell;
use super::request::{CELL_BYTES, SheetRequest};
use calamine::{
    Data, Dimensions, Ods, OdsError, Range, Reader, Sheet, SheetType, Xls, XlsError, XlsOptions,
    Xlsx, XlsxError,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Limit;
use mist_base::span::Located;
use std::io::Cursor;

/// One sheet as the workbook stores it: its non-empty cells, merged ranges and metadata.
pub(crate) struct SheetContents {
    pub cells: Vec<SheetCell>,
    pub merged: Vec<Dimensions>,
    pub sheet: Sheet,
}

impl SheetRequest<'_> {
    /// Reads the requested sheet from the workbook `bytes`. The kind of workbook is detected from
    /// its content, because files often have the wrong extension.
    pub(crate) fn read(&self, bytes: &[u8]) -> Result<SheetContents> {
        let read = || match bytes {
            [0xD0, 0xCF, ..] => self.read_xls(bytes),
            [b'P', b'K', ..] => match archive::prepare(bytes, self)? {
                (ArchiveKind::OpenDocument(merged), bytes) => self.read_ods(&bytes, merged),
                (ArchiveKind::Excel, bytes) => self.read_xlsx(&bytes),
            },
            _ => Err(self.unreadable_error("it is not an Excel or OpenDocument workbook")),
        };
        // calamine uses numbers from the file as indexes without checking them all, so it can
        // panic.
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
            .unwrap_or_else(|_| Err(self.unreadable_error("it is damaged")))
    }

    /// Finds the requested worksheet among `sheets`, or the first one if none is named.
    fn choose_sheet(&self, sheets: &[Sheet]) -> Result<Sheet> {
        let mut worksheets = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let Some(Located { value, span }) = self.sheet else {
            return worksheets
                .next()
                .cloned()
                .ok_or_else(|| self.unreadable_error("it has no sheet"));
        };
        let names: Vec<&str> = worksheets.clone().map(|sheet| sheet.name.as_str()).collect();
        worksheets.find(|sheet| sheet.name == *value).cloned().ok_or_else(|| {
            Problem::new(format!("`{}` has no sheet `{value}`", self.name), *span)
                .suggest(value, &names)
        })
    }

    fn read_ods(&self, bytes: &[u8], merged: Vec<Vec<Dimensions>>) -> Result<SheetContents> {
        let mut workbook = Ods::new(Cursor::new(bytes)).map_err(|error| match error {
            OdsError::Password => self.password_error(),
            error => self.unreadable_error(error),
        })?;
        let sheet = self.choose_sheet(workbook.sheets_metadata())?;
        let mut sheets = workbook.sheets_metadata().iter().zip(merged);
        let merged = sheets.find(|(other, _)| other.name == sheet.name).map(|(_, merged)| merged);
        let range =
            workbook.worksheet_range(&sheet.name).map_err(|error| self.unreadable_error(error))?;
        Ok(SheetContents {
            cells: self.collect_cells(&range)?,
            merged: merged.unwrap_or_default(),
            sheet,
        })
    }

    fn read_xls(&self, bytes: &[u8]) -> Result<SheetContents> {
        // A password-protected `.xlsx` file is stored in the container format of `.xls`.
        if let Err(XlsxError::Password) = Xlsx::new(Cursor::new(bytes)) {
            return Err(self.password_error());
        }
        let mut options = XlsOptions::default();
        options.max_cells = self.limits.get(Limit::InputBytes) / CELL_BYTES;
        let opened = Xls::new_with_options(Cursor::new(bytes), options);
        match opened {
            Err(XlsError::CellLimitExceeded { .. }) => self.check_size(usize::MAX)?,
            Err(XlsError::Password) => return Err(self.password_error()),
            _ => {}
        }
        let mut workbook = opened.map_err(|error| self.unreadable_error(error))?;
        let sheet = self.choose_sheet(workbook.sheets_metadata())?;
        let range =
            workbook.worksheet_range(&sheet.name).map_err(|error| self.unreadable_error(error))?;
        let merged = workbook.merge_cells_by_sheet_name(&sheet.name).unwrap_or_default();
        Ok(SheetContents { cells: self.collect_cells(&range)?, merged, sheet })
    }

    /// Collects the non-empty cells of a range that calamine has loaded whole.
    fn collect_cells(&self, range: &Range<Data>) -> Result<Vec<SheetCell>> {
        let (top, left) = range.start().unwrap_or_default();
        let mut collector = CellCollector { cells: Vec::new(), bytes: 0, request: self };
        for (row, column, data) in range.used_cells() {
            collector
                .add(SheetCell::new((top + row as u32, left + column as u32), data.clone()))?;
        }
        Ok(collector.cells)
    }

    /// Reads an `.xlsx` sheet cell by cell, so that a cell in a far corner does not allocate memory
    /// for all the empty cells before it.
    fn read_xlsx(&self, bytes: &[u8]) -> Result<SheetContents> {
        let mut workbook =
            Xlsx::new(Cursor::new(bytes)).map_err(|error| self.unreadable_error(error))?;
        let sheet = self.choose_sheet(workbook.sheets_metadata())?;
        // Unreadable merged ranges are ignored, because the cells are still usable.
        let merged = workbook.merge_cells_by_sheet_name(&sheet.name).unwrap_or_default();
        let mut reader = workbook
            .worksheet_cells_reader(&sheet.name)
            .map_err(|error| self.unreadable_error(error))?;
        let mut collector = CellCollector { cells: Vec::new(), bytes: 0, request: self };
        while let Some(cell) =
            reader.next_cell_with_formula().map_err(|error| self.unreadable_error(error))?
        {
            let data = Data::from(cell.value);
            let is_uncomputed = data == Data::Empty && cell.formula.is_some();
            let mut converted = SheetCell::new(cell.pos, data);
            if is_uncomputed {
                converted.warning = Some(
                    "this formula has no stored result; save the file in a spreadsheet program",
                );
            }
            if is_uncomputed || !converted.text.is_empty() {
                collector.add(converted)?;
            }
        }
        Ok(SheetContents { cells: collector.cells, merged, sheet })
    }
}

/// Collects a sheet's cells, and keeps their total size within the input size limit.
struct CellCollector<'a> {
    cells: Vec<SheetCell>,
    bytes: usize,
    request: &'a SheetRequest<'a>,
}

impl CellCollector<'_> {
    /// Adds a cell and checks the total size. Many cells can refer to one long shared string, so
    /// the size of the archive does not limit the size of the cells.
    fn add(&mut self, cell: SheetCell) -> Result<()> {
        self.bytes += CELL_BYTES + cell.text.len();
        self.cells.push(cell);
        self.request.check_size(self.bytes)
    }
}
