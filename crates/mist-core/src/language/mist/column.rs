//! Columns of values, and the operations on them.
//!
//! In MiST every name has any number of values, which form a column. A template zips the columns
//! of its placeholders into rows: its first value uses the first value of each column, and so on.

use super::syntax::{Placeholder, PlaceholderStep};
use mist_base::diagnostic::Result;
use mist_base::language::Sink;
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use std::ops::Range;
use std::rc::Rc;

static TRUE: Value = Value::bool(true, Span::NONE);
static FALSE: Value = Value::bool(false, Span::NONE);

/// The values of a parameter, a template or a placeholder. A column borrows from the data, so it
/// is cheap to create and to clone.
#[derive(Clone)]
pub(crate) enum Column<'a> {
    Single(&'a Value),
    /// The items of a list in the data that has no nested lists.
    FlatList(&'a [Value]),
    /// Values that were collected from several records or nested lists.
    Collected(Rc<Vec<&'a Value>>),
    /// The strings that a template or a step has rendered.
    Rendered(Rc<TextRows>),
}

/// Rendered strings, one per row, stored end to end in a single sink.
pub(crate) struct TextRows {
    pub sink: Sink,
    /// The byte offset in the sink at which each row ends.
    pub row_ends: Vec<usize>,
}

impl TextRows {
    pub(crate) fn new(sink: Sink) -> TextRows {
        TextRows { sink, row_ends: Vec::new() }
    }

    pub(crate) fn end_row(&mut self) {
        self.row_ends.push(self.sink.len());
    }

    /// Copies each row into a sink of its own.
    pub(crate) fn to_sinks(&self) -> Result<Vec<Sink>> {
        let mut sinks = Vec::new();
        for row in 0..self.row_ends.len() {
            let mut sink = self.sink.fork();
            sink.copy_from(&self.sink, self.byte_range(row), Span::NONE)?;
            sinks.push(sink);
        }
        Ok(sinks)
    }

    fn byte_range(&self, row: usize) -> Range<usize> {
        let ends = self.row_ends.as_slice();
        (if row == 0 { 0 } else { ends[row - 1] })..ends[row]
    }
}

impl From<TextRows> for Column<'_> {
    fn from(rows: TextRows) -> Self {
        Column::Rendered(Rc::new(rows))
    }
}

impl Column<'_> {
    pub(crate) fn len(&self) -> usize {
        match self {
            Column::Single(_) => 1,
            Column::FlatList(items) => items.len(),
            Column::Collected(values) => values.len(),
            Column::Rendered(rows) => rows.row_ends.len(),
        }
    }

    /// Returns how many bytes of rendered text the column owns. Borrowed data counts as zero.
    pub(crate) fn owned_bytes(&self) -> usize {
        if let Column::Rendered(rows) = self { rows.sink.len() } else { 0 }
    }

    /// Limits `row` to the column's last index, because a column that is too short repeats its
    /// last value. Returns `None` for an empty column.
    fn clamp_row(&self, row: usize) -> Option<usize> {
        match self.len() {
            0 => None,
            count if row < count => Some(row),
            count => Some(count - 1),
        }
    }

    pub(crate) fn is_true(&self, row: usize) -> bool {
        match (self, self.clamp_row(row)) {
            (_, None) => false,
            (Column::Single(value), _) => !value.is_empty(),
            (Column::FlatList(items), Some(row)) => !items[row].is_empty(),
            (Column::Collected(values), Some(row)) => !values.as_slice()[row].is_empty(),
            (Column::Rendered(rows), Some(row)) => !rows.byte_range(row).is_empty(),
        }
    }

    /// Returns the value in `row` as a string, with the span of the data that it came from. `name`
    /// and `span` identify the placeholder in the error for a value that cannot be printed.
    #[inline]
    fn text(&self, row: usize, name: &str, span: Span) -> Result<(&str, Span)> {
        let value = match (self, self.clamp_row(row)) {
            (_, None) => return Ok(("", Span::NONE)),
            (Column::Single(value), _) => value,
            (Column::FlatList(items), Some(row)) => &items[row],
            (Column::Collected(values), Some(row)) => values.as_slice()[row],
            (Column::Rendered(rows), Some(row)) => {
                let range = rows.byte_range(row);
                let data_span = rows.sink.first_data_span(&range);
                return Ok((&rows.sink.text()[range], data_span));
            }
        };
        Ok((value.printable_text(name, span)?, value.span))
    }

    /// Writes the value in `row` to `sink`, for the placeholder with the given name and span.
    #[inline]
    pub(crate) fn write(&self, row: usize, name: &str, span: Span, sink: &mut Sink) -> Result<()> {
        if let (Column::Rendered(rows), Some(row)) = (self, self.clamp_row(row)) {
            return sink.copy_from(&rows.sink, rows.byte_range(row), span);
        }
        let (text, data_span) = self.text(row, name, span)?;
        sink.write_value(text, span, data_span)
    }
}

/// A node of a template whose placeholders have been evaluated to columns.
pub(crate) enum EvaluatedNode<'a> {
    Text(&'a Source),
    Print {
        column: Column<'a>,
        name: &'a str,
        placeholder: &'a Placeholder,
    },
    /// A conditional. A branch that no value of the condition selects is left empty.
    If {
        condition: Column<'a>,
        placeholder: &'a Placeholder,
        then: Vec<EvaluatedNode<'a>>,
        otherwise: Vec<EvaluatedNode<'a>>,
    },
}

/// Returns how many rows `nodes` produce, which is the length of their longest column but at least
/// one. If there are several rows, the first placeholder with that many values is returned too.
pub(crate) fn row_count<'a>(nodes: &[EvaluatedNode<'a>]) -> (usize, Option<&'a Placeholder>) {
    let mut longest = (1, None);
    let mut consider = |candidate: (usize, Option<&'a Placeholder>)| {
        if candidate.0 > longest.0 {
            longest = candidate;
        }
    };
    for node in nodes {
        match node {
            EvaluatedNode::Text(_) => {}
            EvaluatedNode::Print { column, placeholder, .. } => {
                consider((column.len(), Some(placeholder)))
            }
            EvaluatedNode::If { condition, placeholder, then, otherwise } => {
                consider(row_count(then));
                consider(row_count(otherwise));
                consider((condition.len(), Some(placeholder)));
            }
        }
    }
    longest
}

pub(crate) fn write_row(nodes: &[EvaluatedNode], row: usize, sink: &mut Sink) -> Result<()> {
    for node in nodes {
        match node {
            EvaluatedNode::Text(text) => sink.write_literal(text)?,
            EvaluatedNode::Print { column, name, placeholder } => {
                column.write(row, name, placeholder.span, sink)?
            }
            EvaluatedNode::If { condition, then, otherwise, .. } => {
                write_row(if condition.is_true(row) { then } else { otherwise }, row, sink)?;
            }
        }
    }
    Ok(())
}

/// Writes a template that has exactly one row. A long rendered column that is not shared is moved
/// into `sink`, because copying it would double the memory use.
pub(crate) fn write_only_row(mut nodes: Vec<EvaluatedNode>, sink: &mut Sink) -> Result<()> {
    const MAX_COPIED_BYTES: usize = 1 << 16;
    for index in 0..nodes.len() {
        if let EvaluatedNode::Print { column: Column::Rendered(shared), placeholder, .. } =
            &mut nodes[index]
        {
            if let Some(rows) = Rc::get_mut(shared)
                .filter(|rows| rows.sink.len() > MAX_COPIED_BYTES.max(sink.len()))
            {
                sink.append(&mut rows.sink, placeholder.span)?;
                continue;
            }
        }
        write_row(&nodes[index..=index], 0, sink)?;
    }
    Ok(())
}

/// Applies one step of a placeholder to `column`, and returns the resulting column. `name` and
/// `span` identify the placeholder, and the result is rendered into `empty_sink`.
pub(crate) fn apply_step<'a>(
    step: &PlaceholderStep,
    column: Column<'a>,
    name: &str,
    span: Span,
    empty_sink: Sink,
) -> Result<Column<'a>> {
    let mut rows = TextRows::new(empty_sink);
    let count = column.len();
    match step {
        PlaceholderStep::AnyTrue => {
            return Ok(Column::Single(if (0..count).any(|row| column.is_true(row)) {
                &TRUE
            } else {
                &FALSE
            }));
        }
        PlaceholderStep::Count => return integer_column(count, span, rows.sink),
        PlaceholderStep::Join(_) if count == 1 => return Ok(column),
        PlaceholderStep::Join(separator) => {
            let column = match column {
                // Rendered rows are stored end to end, so an empty separator needs no copying.
                Column::Rendered(shared) if separator.text().is_empty() => {
                    match Rc::try_unwrap(shared) {
                        Ok(TextRows { sink, .. }) => {
                            return Ok(TextRows { row_ends: vec![sink.len()], sink }.into());
                        }
                        Err(shared) => Column::Rendered(shared),
                    }
                }
                other => other,
            };
            for row in 0..count {
                if row > 0 {
                    rows.sink.write_literal(separator)?;
                }
                column.write(row, name, span, &mut rows.sink)?;
            }
            rows.end_row();
        }
        PlaceholderStep::Index => {
            for row in 0..count {
                rows.sink.write_value(&row.to_string(), span, Span::NONE)?;
                rows.end_row();
            }
        }
        PlaceholderStep::Filter(filter) => {
            for row in 0..count {
                let (text, data_span) = column.text(row, name, span)?;
                match filter.apply(text, span)? {
                    // Text that the filter leaves unchanged is copied, to keep its exact tracing.
                    filtered if filtered == text => {
                        column.write(row, name, span, &mut rows.sink)?
                    }
                    filtered => rows.sink.write_value(&filtered, span, data_span)?,
                }
                rows.end_row();
            }
        }
        PlaceholderStep::Indent(width) => {
            for row in 0..count {
                let mut unindented = rows.sink.fork();
                column.write(row, name, span, &mut unindented)?;
                write_indented(&unindented, *width, span, &mut rows.sink)?;
                rows.end_row();
            }
        }
    }
    Ok(rows.into())
}

/// Returns a column whose only value is `integer`, rendered into `empty_sink`.
pub(crate) fn integer_column<'a>(
    integer: usize,
    span: Span,
    empty_sink: Sink,
) -> Result<Column<'a>> {
    let mut rows = TextRows::new(empty_sink);
    rows.sink.write_value(&integer.to_string(), span, Span::NONE)?;
    rows.end_row();
    Ok(rows.into())
}

/// Copies `unindented` to `sink`, with `width` spaces before each non-empty line but the first.
fn write_indented(unindented: &Sink, width: usize, span: Span, sink: &mut Sink) -> Result<()> {
    let mut start = 0;
    for line in unindented.text().split_inclusive('\n') {
        if start > 0 && line != "\n" {
            sink.check_size_limit(width, span)?;
            sink.write_value(&" ".repeat(width), span, Span::NONE)?;
        }
        sink.copy_from(unindented, start..start + line.len(), span)?;
        start += line.len();
    }
    Ok(())
}
