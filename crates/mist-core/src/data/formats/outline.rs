//! The format `outline`, which reads lines into a tree by their indentation.

use super::plain::{MEMORY_COST, data_lines};
use crate::data::input::DataFile;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::Source;
use mist_base::value::{Table, Value, ValueKind};
use std::sync::Arc;

/// The memory of one record, on top of what [`MEMORY_COST`] counts for its line.
const RECORD_BYTES: usize = 240;

/// A run of sibling lines: those with the same indentation under the same parent.
struct IndentLevel<'a> {
    indent: &'a str,
    /// The finished records of the earlier siblings.
    records: Vec<Value>,
    /// The latest sibling, which has no record yet because it may still get children.
    line: &'a str,
}

/// Builds the tree of an outline, one line at a time.
struct OutlineBuilder<'a> {
    source: &'a Source,
    /// The levels that later lines may still add to, outermost first.
    open_levels: Vec<IndentLevel<'a>>,
    /// The keys `text` and `children`, allocated once for all records.
    keys: [Arc<str>; 2],
    /// One empty list, shared by all records without children.
    no_children: Arc<Vec<Value>>,
}

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.read_source(&MEMORY_COST, session)?;
    let lines = data_lines(&source, input.options);
    session.reserve_memory(lines.len().saturating_mul(RECORD_BYTES), source.span_at(0))?;
    let mut builder = OutlineBuilder {
        source: &source,
        open_levels: Vec::new(),
        keys: ["text".into(), "children".into()],
        no_children: Arc::default(),
    };
    for line in lines {
        builder.add(line)?;
        session.limits.check_nesting(builder.open_levels.len(), source.span_of(line))?;
    }
    Ok(Value::list(builder.close_from(0), source.span_at(0)))
}

impl<'a> OutlineBuilder<'a> {
    fn add(&mut self, line: &'a str) -> Result<()> {
        let indent = &line[..line.len() - line.trim_start().len()];
        let line = line.trim();
        let is_deeper = |level: &IndentLevel| {
            indent.len() > level.indent.len() && indent.starts_with(level.indent)
        };
        if self.open_levels.last().is_none_or(is_deeper) {
            self.open_levels.push(IndentLevel { indent, records: Vec::new(), line });
            return Ok(());
        }
        let Some(depth) = self.open_levels.iter().rposition(|level| level.indent == indent) else {
            return Err(self.indentation_error(indent, line));
        };
        let children = self.close_from(depth + 1);
        let record = self.record(self.open_levels[depth].line, children);
        self.open_levels[depth].records.push(record);
        self.open_levels[depth].line = line;
        Ok(())
    }

    /// Closes the levels from `depth` inwards, and returns the records of the level at `depth`.
    fn close_from(&mut self, depth: usize) -> Vec<Value> {
        let mut records = Vec::new();
        while self.open_levels.len() > depth {
            let Some(mut level) = self.open_levels.pop() else { break };
            level.records.push(self.record(level.line, records));
            records = level.records;
            records.shrink_to_fit();
        }
        records
    }

    fn record(&self, line: &str, children: Vec<Value>) -> Value {
        let span = self.source.span_of(line);
        let children =
            if children.is_empty() { self.no_children.clone() } else { Arc::new(children) };
        let mut record = Table::with_capacity(2);
        record.push(self.keys[0].clone(), span, Value::string_from_source(self.source, line, span));
        record.push(self.keys[1].clone(), span, Value { kind: ValueKind::List(children), span });
        Value::table(record, span)
    }

    /// Builds the error for a line whose indentation matches none of the open levels.
    fn indentation_error(&self, indent: &str, line: &str) -> Problem {
        let levels: Vec<String> =
            self.open_levels.iter().map(|level| format!("{:?}", level.indent)).collect();
        let message = "the indentation of this line matches no level above it";
        Problem::new(message, self.source.span_of(line))
            .help(format!("it starts with {indent:?}, and the levels with {}", levels.join(", ")))
    }
}
