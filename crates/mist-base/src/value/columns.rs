//! The records of a table in text, stored by column. A cell is only its place in the file until
//! some template asks for its column.

use super::{Map, Value};
use crate::span::{Source, Span};
use std::sync::{Mutex, OnceLock, PoisonError};

/// How a cell's text follows from its place.
#[derive(Clone, Copy)]
enum Form {
    Exact,
    /// Without the first byte and the last.
    Quoted,
    Empty,
    /// It is the next of the finished values.
    Finished,
}

#[derive(Default)]
pub struct Cells {
    forms: Vec<Form>,
    /// The start and end of each that is not finished.
    places: Vec<[u32; 2]>,
    finished: Vec<Value>,
}

impl Cells {
    pub fn push_string(&mut self, source: &Source, text: &str, span: Span) {
        let start = (text.as_ptr() as usize).wrapping_sub(source.text().as_ptr() as usize);
        let form = match (start.wrapping_sub(span.start as usize), (span.end - span.start) as usize)
        {
            (0, length) if length == text.len() => Form::Exact,
            (1, length) if length == text.len() + 2 => Form::Quoted,
            _ if text.is_empty() => Form::Empty,
            _ => return self.push(Value::string_in(source, text, span)),
        };
        self.forms.push(form);
        self.places.push([span.start, span.end]);
    }

    pub fn push(&mut self, value: Value) {
        self.forms.push(Form::Finished);
        self.finished.push(value);
    }

    fn into_values(self, source: &Source) -> Vec<Value> {
        if self.places.is_empty() {
            return self.finished;
        }
        let mut values = Vec::with_capacity(self.forms.len());
        let mut finished = self.finished.into_iter();
        let mut places = self.places.as_slice();
        for form in self.forms {
            let (Form::Exact | Form::Quoted | Form::Empty, &[[start, end], ref later @ ..]) =
                (form, places)
            else {
                if let Some(value) = finished.next() {
                    values.push(value);
                }
                continue;
            };
            places = later;
            let text = match form {
                Form::Exact => &source.text()[start as usize..end as usize],
                Form::Quoted => &source.text()[start as usize + 1..end as usize - 1],
                _ => "",
            };
            values.push(Value::string_in(source, text, Span { file: source.file(), start, end }));
        }
        values
    }
}

pub(crate) struct Column {
    cells: Mutex<Cells>,
    values: OnceLock<Vec<Value>>,
}

pub struct Columns {
    pub(super) by_name: Map<Column>,
    pub(super) row_bytes: usize,
    source: Source,
}

impl Columns {
    pub(super) fn new(cells: Map<Cells>, rows: usize, source: &Source) -> Columns {
        let mut by_name = Map::with_capacity(cells.len());
        for entry in cells.into_entries() {
            let column = Column { cells: Mutex::new(entry.value), values: OnceLock::new() };
            by_name.push(entry.key, entry.key_span, column);
        }
        let row_bytes = source.text().len() / rows.max(1);
        Columns { by_name, row_bytes, source: source.clone() }
    }

    pub(super) fn cell(&self, column: usize, row: usize) -> &Value {
        let Column { cells, values } = &self.by_name.entries()[column].value;
        let values = values.get_or_init(|| {
            let mut cells = cells.lock().unwrap_or_else(PoisonError::into_inner);
            std::mem::take(&mut *cells).into_values(&self.source)
        });
        &values.as_slice()[row]
    }
}
