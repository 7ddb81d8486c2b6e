//! Opening a workbook of any of the three kinds, and taking one sheet's cells from it.

use super::archive;
use super::cells::Filled;
use super::request::{CELL_BYTES, Request};
use crate::diagnostic::{Limit, Located, Problem, Result};
use calamine::{Data, Ods, Range, Reader, Sheet, SheetType, Xls, XlsOptions, Xlsx};
use std::io::Cursor;

impl Request<'_> {
    /// Goes by the content, as files are often given the wrong one of these extensions.
    pub(crate) fn read(&self, bytes: &[u8]) -> Result<Vec<Filled>> {
        let read = || match bytes {
            [0xD0, 0xCF, ..] => self.read_xls(bytes),
            [b'P', b'K', ..] if archive::check(bytes, self)? == archive::Kind::OpenDocument => {
                let mut workbook =
                    Ods::new(Cursor::new(bytes)).map_err(|error| self.damaged(error))?;
                let sheet = self.choose(workbook.sheets_metadata())?;
                self.dense(&workbook.worksheet_range(&sheet).map_err(|error| self.damaged(error))?)
            }
            [b'P', b'K', ..] => self.read_xlsx(bytes),
            _ => Err(self.damaged("it is not an Excel or OpenDocument workbook")),
        };
        // calamine indexes by numbers from the file, and does not check them all.
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
            .unwrap_or_else(|_| Err(self.damaged("it is damaged")))
    }

    fn choose(&self, sheets: &[Sheet]) -> Result<String> {
        let tables = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let names: Vec<&str> = tables.map(|sheet| sheet.name.as_str()).collect();
        match (self.sheet, names.first()) {
            (None, Some(first)) => Ok((*first).to_owned()),
            (None, None) => Err(self.damaged("it has no sheet")),
            (Some(wanted), _) if names.contains(&wanted.value.as_str()) => Ok(wanted.value.clone()),
            (Some(Located { value, span }), _) => {
                let problem =
                    Problem::new(format!("`{}` has no sheet `{value}`", self.name), *span);
                Err(problem.suggest(value, &names))
            }
        }
    }

    fn read_xls(&self, bytes: &[u8]) -> Result<Vec<Filled>> {
        let mut options = XlsOptions::default();
        options.max_cells = self.limits.get(Limit::InputBytes) / CELL_BYTES;
        let opened = Xls::new_with_options(Cursor::new(bytes), options);
        if let Err(calamine::XlsError::CellLimitExceeded { .. }) = opened {
            self.check_size(usize::MAX)?;
        }
        let mut workbook = opened.map_err(|error| self.damaged(error))?;
        let sheet = self.choose(workbook.sheets_metadata())?;
        self.dense(&workbook.worksheet_range(&sheet).map_err(|error| self.damaged(error))?)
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
    fn read_xlsx(&self, bytes: &[u8]) -> Result<Vec<Filled>> {
        let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|error| self.damaged(error))?;
        let sheet = self.choose(workbook.sheets_metadata())?;
        let mut reader =
            workbook.worksheet_cells_reader(&sheet).map_err(|error| self.damaged(error))?;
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
        Ok(cells.filled)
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
