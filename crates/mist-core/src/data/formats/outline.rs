//! The format `outline`: lines that are nested by their indentation.

use super::plain::{WEIGHT, filled_lines};
use crate::data::input::DataFile;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::Source;
use mist_base::value::{Table, Value, ValueKind};
use std::sync::Arc;

/// What a record takes beyond the line that [`WEIGHT`] counts.
const RECORD_BYTES: usize = 240;

/// Lines with the same leading blanks, under one parent.
struct Level<'a> {
    blanks: &'a str,
    records: Vec<Value>,
    /// The latest line, which may still get children.
    line: &'a str,
}

struct Reader<'a> {
    source: &'a Source,
    open: Vec<Level<'a>>,
    keys: [Arc<str>; 2],
    no_children: Arc<Vec<Value>>,
}

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = input.text(&WEIGHT, session)?;
    let lines = filled_lines(&source, input.options);
    session.take_memory(lines.len().saturating_mul(RECORD_BYTES), source.at(0))?;
    let mut reader = Reader {
        source: &source,
        open: Vec::new(),
        keys: ["text".into(), "children".into()],
        no_children: Arc::default(),
    };
    for line in lines {
        reader.add(line)?;
        session.limits.nest(reader.open.len(), source.span_of(line))?;
    }
    Ok(Value::list(reader.close_from(0), source.at(0)))
}

impl<'a> Reader<'a> {
    fn add(&mut self, line: &'a str) -> Result<()> {
        let blanks = &line[..line.len() - line.trim_start().len()];
        let line = line.trim();
        let is_deeper =
            |level: &Level| blanks.len() > level.blanks.len() && blanks.starts_with(level.blanks);
        if self.open.last().is_none_or(is_deeper) {
            self.open.push(Level { blanks, records: Vec::new(), line });
            return Ok(());
        }
        let Some(depth) = self.open.iter().rposition(|level| level.blanks == blanks) else {
            return Err(self.misfit(blanks, line));
        };
        let children = self.close_from(depth + 1);
        let record = self.record(self.open[depth].line, children);
        self.open[depth].records.push(record);
        self.open[depth].line = line;
        Ok(())
    }

    /// Ends the levels from `depth` on, and returns the records of the outermost of them.
    fn close_from(&mut self, depth: usize) -> Vec<Value> {
        let mut records = Vec::new();
        while self.open.len() > depth {
            let Some(mut level) = self.open.pop() else { break };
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
        record.push(self.keys[0].clone(), span, Value::string_in(self.source, line, span));
        record.push(self.keys[1].clone(), span, Value { kind: ValueKind::List(children), span });
        Value::table(record, span)
    }

    fn misfit(&self, blanks: &str, line: &str) -> Problem {
        let levels: Vec<String> =
            self.open.iter().map(|level| format!("{:?}", level.blanks)).collect();
        let message = "the indentation of this line fits no level above it";
        Problem::new(message, self.source.span_of(line))
            .help(format!("it starts with {blanks:?}, and the levels with {}", levels.join(", ")))
    }
}
