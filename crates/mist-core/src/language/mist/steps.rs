//! The steps of a chain, each from one column to the next.

use super::column::{Column, Rows};
use super::syntax::Step;
use mist_base::diagnostic::Result;
use mist_base::language::Sink;
use mist_base::span::Span;
use mist_base::value::Value;
use std::rc::Rc;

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
