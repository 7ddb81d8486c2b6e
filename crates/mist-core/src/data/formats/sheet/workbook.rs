//! Opening a workbook of any of the three kinds, and taking one sheet's cells from it.

use super::archive::{self, Kind};
use super::cells::Filled;
use super::request::{CELL_BYTES, Request};
use calamine::{
    Data, Dimensions, Ods, OdsError, Range, Reader, Sheet, SheetType, Xls, XlsError, XlsOptions,
    Xlsx, XlsxError,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Limit;
use mist_base::span::Located;
use std::io::Cursor;

/// One sheet, as it is stored.
pub(crate) struct Contents {
    pub filled: Vec<Filled>,
    pub merged: Vec<Dimensions>,
    pub sheet: Sheet,
}

impl Request<'_> {
    /// Goes by the content, as files are often given the wrong one of these extensions.
    pub(crate) fn read(&self, bytes: &[u8]) -> Result<Contents> {
        let read = || match bytes {
            [0xD0, 0xCF, ..] => self.read_xls(bytes),
            [b'P', b'K', ..] => match archive::prepare(bytes, self)? {
                (Kind::OpenDocument(merged), bytes) => self.read_ods(&bytes, merged),
                (Kind::Excel, bytes) => self.read_xlsx(&bytes),
            },
            _ => Err(self.damaged("it is not an Excel or OpenDocument workbook")),
        };
        // calamine indexes by numbers from the file, and does not check them all.
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
            .unwrap_or_else(|_| Err(self.damaged("it is damaged")))
    }

    fn choose(&self, sheets: &[Sheet]) -> Result<Sheet> {
        let mut tables = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let Some(Located { value, span }) = self.sheet else {
            return tables.next().cloned().ok_or_else(|| self.damaged("it has no sheet"));
        };
        let names: Vec<&str> = tables.clone().map(|sheet| sheet.name.as_str()).collect();
        tables.find(|sheet| sheet.name == *value).cloned().ok_or_else(|| {
            Problem::new(format!("`{}` has no sheet `{value}`", self.name), *span)
                .suggest(value, &names)
        })
    }

    fn read_ods(&self, bytes: &[u8], merged: Vec<Vec<Dimensions>>) -> Result<Contents> {
        let mut workbook = Ods::new(Cursor::new(bytes)).map_err(|error| match error {
            OdsError::Password => self.locked(),
            error => self.damaged(error),
        })?;
        let sheet = self.choose(workbook.sheets_metadata())?;
        let mut sheets = workbook.sheets_metadata().iter().zip(merged);
        let merged = sheets.find(|(other, _)| other.name == sheet.name).map(|(_, merged)| merged);
        let range = workbook.worksheet_range(&sheet.name).map_err(|error| self.damaged(error))?;
        Ok(Contents { filled: self.dense(&range)?, merged: merged.unwrap_or_default(), sheet })
    }

    fn read_xls(&self, bytes: &[u8]) -> Result<Contents> {
        // With a password, the newer kind of workbook is stored in the container of the older.
        if let Err(XlsxError::Password) = Xlsx::new(Cursor::new(bytes)) {
            return Err(self.locked());
        }
        let mut options = XlsOptions::default();
        options.max_cells = self.limits.get(Limit::InputBytes) / CELL_BYTES;
        let opened = Xls::new_with_options(Cursor::new(bytes), options);
        match opened {
            Err(XlsError::CellLimitExceeded { .. }) => self.check_size(usize::MAX)?,
            Err(XlsError::Password) => return Err(self.locked()),
            _ => {}
        }
        let mut workbook = opened.map_err(|error| self.damaged(error))?;
        let sheet = self.choose(workbook.sheets_metadata())?;
        let range = workbook.worksheet_range(&sheet.name).map_err(|error| self.damaged(error))?;
        let merged = workbook.merge_cells_by_sheet_name(&sheet.name).unwrap_or_default();
        Ok(Contents { filled: self.dense(&range)?, merged, sheet })
    }

    fn dense(&self, range: &Range<Data>) -> Result<Vec<Filled>> {
        let (top, left) = range.start().unwrap_or_default();
        let mut cells = Cells { filled: Vec::new(), bytes: 0, request: self };
        for (row, column, data) in range.used_cells() {
            cells.add(Filled::new((top + row as u32, left + column as u32), data.clone()))?;
        }
        Ok(cells.filled)
    }

    /// Cell by cell, so that one in a far corner does not cost all those in between.
    fn read_xlsx(&self, bytes: &[u8]) -> Result<Contents> {
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| self.damaged(error))?;
        let sheet = self.choose(workbook.sheets_metadata())?;
        // A range that cannot be read is no reason to refuse the cells.
        let merged = workbook.merge_cells_by_sheet_name(&sheet.name).unwrap_or_default();
        let mut reader =
            workbook.worksheet_cells_reader(&sheet.name).map_err(|error| self.damaged(error))?;
        let mut cells = Cells { filled: Vec::new(), bytes: 0, request: self };
        while let Some(cell) =
            reader.next_cell_with_formula().map_err(|error| self.damaged(error))?
        {
            let data = Data::from(cell.value);
            let is_uncomputed = data == Data::Empty && cell.formula.is_some();
            let mut filled = Filled::new(cell.pos, data);
            if is_uncomputed {
                filled.fault = Some(
                    "this formula has no stored result; save the file in a spreadsheet program",
                );
            }
            if is_uncomputed || !filled.text.is_empty() {
                cells.add(filled)?;
            }
        }
        Ok(Contents { filled: cells.filled, merged, sheet })
    }
}

struct Cells<'a> {
    filled: Vec<Filled>,
    bytes: usize,
    request: &'a Request<'a>,
}

impl Cells<'_> {
    /// Many cells can name one long text, so the archive's size does not bound theirs.
    fn add(&mut self, cell: Filled) -> Result<()> {
        self.bytes += CELL_BYTES + cell.text.len();
        self.filled.push(cell);
        self.request.check_size(self.bytes)
    }
}
