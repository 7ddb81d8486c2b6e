//! The values of a name, and how a template's pieces combine into rows of them.

use super::syntax::{Placeholder, Step};
use mist_base::diagnostic::Result;
use mist_base::language::Sink;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use std::ops::Range;
use std::rc::Rc;

/// Data is referred to, never copied.
#[derive(Clone)]
pub(crate) enum Column<'a> {
    One(&'a Value),
    /// A list of the data with no list in it.
    Items(&'a [Value]),
    Many(Rc<Vec<&'a Value>>),
    Text(Rc<Rows>),
}

/// Texts, end to end in one sink.
pub(crate) struct Rows {
    pub sink: Sink,
    pub ends: Vec<usize>,
}

impl Rows {
    pub(crate) fn new(sink: Sink) -> Rows {
        Rows { sink, ends: Vec::new() }
    }

    pub(crate) fn end_row(&mut self) {
        self.ends.push(self.sink.len());
    }

    /// A sink for each row.
    pub(crate) fn split(&self) -> Result<Vec<Sink>> {
        let mut sinks = Vec::new();
        for row in 0..self.ends.len() {
            let mut sink = self.sink.fork();
            sink.copy_from(&self.sink, self.range(row), Span::NONE)?;
            sinks.push(sink);
        }
        Ok(sinks)
    }

    pub(crate) fn range(&self, row: usize) -> Range<usize> {
        let ends = self.ends.as_slice();
        (if row == 0 { 0 } else { ends[row - 1] })..ends[row]
    }
}

impl From<Rows> for Column<'_> {
    fn from(rows: Rows) -> Self {
        Column::Text(Rc::new(rows))
    }
}

impl Column<'_> {
    pub(crate) fn len(&self) -> usize {
        match self {
            Column::One(_) => 1,
            Column::Items(items) => items.len(),
            Column::Many(values) => values.len(),
            Column::Text(rows) => rows.ends.len(),
        }
    }

    /// The memory that the text takes.
    pub(crate) fn bytes(&self) -> usize {
        if let Column::Text(rows) = self { rows.sink.len() } else { 0 }
    }

    /// The last value stands for those beyond it.
    fn clamp(&self, row: usize) -> Option<usize> {
        match self.len() {
            0 => None,
            count if row < count => Some(row),
            count => Some(count - 1),
        }
    }

    pub(crate) fn is_true(&self, row: usize) -> bool {
        match (self, self.clamp(row)) {
            (_, None) => false,
            (Column::One(value), _) => !value.is_empty(),
            (Column::Items(items), Some(row)) => !items[row].is_empty(),
            (Column::Many(values), Some(row)) => !values.as_slice()[row].is_empty(),
            (Column::Text(rows), Some(row)) => !rows.range(row).is_empty(),
        }
    }

    /// A value's text and the data that it came from, as printed by `name` at `at`.
    #[inline]
    pub(crate) fn text(&self, row: usize, name: &str, at: Span) -> Result<(&str, Span)> {
        let value = match (self, self.clamp(row)) {
            (_, None) => return Ok(("", Span::NONE)),
            (Column::One(value), _) => value,
            (Column::Items(items), Some(row)) => &items[row],
            (Column::Many(values), Some(row)) => values.as_slice()[row],
            (Column::Text(rows), Some(row)) => {
                let range = rows.range(row);
                let data = rows.sink.first_data_span(&range);
                return Ok((&rows.sink.text()[range], data));
            }
        };
        Ok((value.printable_text(name, at)?, value.span))
    }

    #[inline]
    pub(crate) fn write(&self, row: usize, name: &str, at: Span, sink: &mut Sink) -> Result<()> {
        if let (Column::Text(rows), Some(row)) = (self, self.clamp(row)) {
            return sink.copy_from(&rows.sink, rows.range(row), at);
        }
        let (text, data) = self.text(row, name, at)?;
        sink.write_value(text, at, data)
    }
}

/// A template's node, with its names looked up.
pub(crate) enum Piece<'a> {
    Text(&'a Source),
    Print {
        column: Column<'a>,
        name: &'a str,
        at: &'a Placeholder,
    },
    /// A branch that no value takes is left empty.
    If {
        condition: Column<'a>,
        at: &'a Placeholder,
        then: Vec<Piece<'a>>,
        otherwise: Vec<Piece<'a>>,
    },
}

/// The number of rows that `pieces` make, and the first placeholder that has so many values.
pub(crate) fn height<'a>(pieces: &[Piece<'a>]) -> (usize, Option<&'a Placeholder>) {
    let mut tallest = (1, None);
    let mut consider = |candidate: (usize, Option<&'a Placeholder>)| {
        if candidate.0 > tallest.0 {
            tallest = candidate;
        }
    };
    for piece in pieces {
        match piece {
            Piece::Text(_) => {}
            Piece::Print { column, at, .. } => consider((column.len(), Some(at))),
            Piece::If { condition, at, then, otherwise } => {
                consider(height(then));
                consider(height(otherwise));
                consider((condition.len(), Some(at)));
            }
        }
    }
    tallest
}

pub(crate) fn write_row(pieces: &[Piece], row: usize, sink: &mut Sink) -> Result<()> {
    for piece in pieces {
        match piece {
            Piece::Text(text) => sink.write_literal(text)?,
            Piece::Print { column, name, at } => column.write(row, name, at.span, sink)?,
            Piece::If { condition, then, otherwise, .. } => {
                write_row(if condition.is_true(row) { then } else { otherwise }, row, sink)?;
            }
        }
    }
    Ok(())
}

/// A long text that nothing else needs becomes the sink, as a copy would double the memory.
pub(crate) fn write_only_row(mut pieces: Vec<Piece>, sink: &mut Sink) -> Result<()> {
    const LONG: usize = 1 << 16;
    for position in 0..pieces.len() {
        if let Piece::Print { column: Column::Text(shared), at, .. } = &mut pieces[position] {
            if let Some(rows) =
                Rc::get_mut(shared).filter(|rows| rows.sink.len() > LONG.max(sink.len()))
            {
                sink.append(&mut rows.sink, at.span)?;
                continue;
            }
        }
        write_row(&pieces[position..=position], 0, sink)?;
    }
    Ok(())
}

static TRUE: Value = Value::bool(true, Span::NONE);
static FALSE: Value = Value::bool(false, Span::NONE);

/// `sink` is empty. `name` and `at` are the placeholder's.
pub(crate) fn apply<'a>(
    step: &Step,
    column: Column<'a>,
    name: &str,
    at: Span,
    sink: Sink,
) -> Result<Column<'a>> {
    let mut rows = Rows::new(sink);
    let count = column.len();
    match step {
        Step::Any => {
            return Ok(Column::One(if (0..count).any(|row| column.is_true(row)) {
                &TRUE
            } else {
                &FALSE
            }));
        }
        Step::Count => return number(count, at, rows.sink),
        Step::Join(_) if count == 1 => return Ok(column),
        Step::Join(separator) => {
            let column = match column {
                // The rows lie end to end already.
                Column::Text(shared) if separator.text().is_empty() => match Rc::try_unwrap(shared)
                {
                    Ok(Rows { sink, .. }) => {
                        return Ok(Rows { ends: vec![sink.len()], sink }.into());
                    }
                    Err(shared) => Column::Text(shared),
                },
                other => other,
            };
            for row in 0..count {
                if row > 0 {
                    rows.sink.write_literal(separator)?;
                }
                column.write(row, name, at, &mut rows.sink)?;
            }
            rows.end_row();
        }
        Step::Index => {
            for row in 0..count {
                rows.sink.write_value(&row.to_string(), at, Span::NONE)?;
                rows.end_row();
            }
        }
        Step::Filter(filter) => {
            for row in 0..count {
                let (text, data) = column.text(row, name, at)?;
                match filter.apply(text, at)? {
                    // Unchanged text keeps its exact sources.
                    filtered if filtered == text => column.write(row, name, at, &mut rows.sink)?,
                    filtered => rows.sink.write_value(&filtered, at, data)?,
                }
                rows.end_row();
            }
        }
        Step::Indent(width) => {
            for row in 0..count {
                let mut plain = rows.sink.fork();
                column.write(row, name, at, &mut plain)?;
                indent(&plain, *width, at, &mut rows.sink)?;
                rows.end_row();
            }
        }
    }
    Ok(rows.into())
}

pub(crate) fn number<'a>(number: usize, at: Span, sink: Sink) -> Result<Column<'a>> {
    let mut rows = Rows::new(sink);
    rows.sink.write_value(&number.to_string(), at, Span::NONE)?;
    rows.end_row();
    Ok(rows.into())
}

fn indent(plain: &Sink, width: usize, at: Span, sink: &mut Sink) -> Result<()> {
    let mut start = 0;
    for line in plain.text().split_inclusive('\n') {
        if start > 0 && line != "\n" {
            sink.check_size_limit(width, at)?;
            sink.write_value(&" ".repeat(width), at, Span::NONE)?;
        }
        sink.copy_from(plain, start..start + line.len(), at)?;
        start += line.len();
    }
    Ok(())
}
