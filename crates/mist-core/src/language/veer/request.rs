//! What Python is told, as one line of JSON.

use super::compiler::Script;
use mist_base::filter::quote::json;
use mist_base::language::{RenderContext, RenderJob};
use mist_base::limits::Limit;
use mist_base::value::{Iteration, PathStep, Table, Value, ValueKind};
use std::collections::{HashMap, HashSet};
use std::fmt::Write;
use std::sync::Arc;

/// `library` is the folder for the import path.
pub(crate) fn encode(
    script: &Script,
    job: &RenderJob,
    library: Option<&str>,
    context: &RenderContext,
) -> String {
    let limit = |limit| context.limits().get(limit);
    let suites: Vec<String> =
        script.suites.iter().map(|(line, text)| format!("[{line},{}]", json(text))).collect();
    let mut request = format!(
        r#"{{"script":{},"suites":[{}],"library":{},"traced":{},"bytes":{},"depth":{},"seconds":{},"#,
        json(&script.text),
        suites.join(","),
        library.map_or("null".to_owned(), json),
        context.is_traced(),
        limit(Limit::OutputBytes),
        limit(Limit::CallDepth),
        limit(Limit::PythonSeconds),
    );
    if let Some(each) = job.each {
        let routes: Vec<String> = each.iterations.iter().map(route).collect();
        let _ = write!(request, r#""each":[{}],"#, routes.join(","));
    }
    request.push_str(r#""data":"#);
    Writer { out: &mut request, numbers: HashMap::new(), shared: shared_tables(job.data) }
        .value(job.data);
    request + "}\n"
}

/// The keys and positions that lead to a turn's element.
fn route(turn: &Iteration) -> String {
    let mut hops = Vec::new();
    for hop in &turn.steps {
        hops.push(match hop {
            PathStep::Key(key) => json(key),
            PathStep::Item { index: position, .. } => position.to_string(),
        });
    }
    format!("[{}]", hops.join(","))
}

/// The tables that `data` holds more than once. Written out each time, XML would double in size
/// with every level.
fn shared_tables(data: &Value) -> HashSet<*const Table> {
    let mut seen = HashSet::new();
    let mut shared = HashSet::new();
    let mut pending = vec![data];
    while let Some(value) = pending.pop() {
        let is_container =
            |value: &&Value| matches!(value.kind, ValueKind::List(_) | ValueKind::Table(_));
        if let ValueKind::Table(table) = &value.kind {
            if Arc::strong_count(table) > 1 && !table.is_empty() && !seen.insert(Arc::as_ptr(table))
            {
                shared.insert(Arc::as_ptr(table));
                continue;
            }
            pending.extend(table.entries().map(|entry| entry.value).filter(is_container));
        }
        pending.extend(value.as_list().unwrap_or_default().iter().filter(is_container));
    }
    shared
}

struct Writer<'a> {
    out: &'a mut String,
    shared: HashSet<*const Table>,
    /// Of the shared tables that have been written.
    numbers: HashMap<*const Table, usize>,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value) {
        match &value.kind {
            ValueKind::Null => self.out.push_str("null"),
            ValueKind::Bool(flag) => self.out.push_str(if *flag { "true" } else { "false" }),
            ValueKind::Number(buffer, window) => write_number(window.slice(buffer), self.out),
            ValueKind::String(buffer, window) => self.out.push_str(&json(window.slice(buffer))),
            ValueKind::List(items) => {
                self.out.push('[');
                for (position, item) in items.iter().enumerate() {
                    self.out.push_str(if position > 0 { "," } else { "" });
                    self.value(item);
                }
                self.out.push(']');
            }
            ValueKind::Table(table) => self.table(table),
        }
    }

    fn table(&mut self, table: &Arc<Table>) {
        let address = Arc::as_ptr(table);
        self.out.push('{');
        if self.shared.contains(&address) {
            let next = self.numbers.len();
            let number = *self.numbers.entry(address).or_insert(next);
            let _ = write!(self.out, r#""\u0000shared":{number}"#);
            if number < next {
                return self.out.push('}');
            }
            self.out.push(',');
        }
        for (position, entry) in table.entries().enumerate() {
            self.out.extend([if position > 0 { "," } else { "" }, &json(entry.key), ":"]);
            self.value(entry.value);
        }
        self.out.push('}');
    }
}

/// Other formats spell numbers in ways that JSON does not: `+1`, `007`, `.5`, `inf`.
fn write_number(digits: &str, out: &mut String) {
    let unsigned = digits.trim_start_matches(['+', '-']);
    out.push_str(if digits.starts_with('-') && unsigned != "nan" { "-" } else { "" });
    if unsigned.bytes().all(|byte| byte.is_ascii_digit()) {
        return out.push_str(
            &unsigned[unsigned.find(|digit| digit != '0').unwrap_or(unsigned.len() - 1)..],
        );
    }
    match unsigned.parse().unwrap_or(f64::NAN) {
        number if number.is_nan() => out.push_str("NaN"),
        f64::INFINITY => out.push_str("Infinity"),
        number => _ = write!(out, "{number:?}"),
    }
}
