//! Encodes the request that `support.py` reads: the compiled script, the limits and the data, as
//! one line of JSON.

use super::compiler::PythonScript;
use mist_base::filter::quote::json;
use mist_base::language::{RenderContext, RenderJob};
use mist_base::limits::Limit;
use mist_base::value::{Iteration, PathStep, Table, Value, ValueKind};
use std::collections::{HashMap, HashSet};
use std::fmt::Write;
use std::sync::Arc;

/// Returns the request to render `job`. `pylib_dir` is added to Python's import path.
pub(crate) fn encode(
    script: &PythonScript,
    job: &RenderJob,
    pylib_dir: Option<&str>,
    context: &RenderContext,
) -> String {
    let limit = |limit| context.limits().get(limit);
    let suites: Vec<String> =
        script.suites.iter().map(|(line, text)| format!("[{line},{}]", json(text))).collect();
    let mut request = format!(
        r#"{{"script":{},"suites":[{}],"library":{},"traced":{},"bytes":{},"depth":{},"seconds":{},"#,
        json(&script.text),
        suites.join(","),
        pylib_dir.map_or("null".to_owned(), json),
        context.is_traced(),
        limit(Limit::OutputBytes),
        limit(Limit::CallDepth),
        limit(Limit::PythonSeconds),
    );
    if let Some(each) = job.each {
        let paths: Vec<String> = each.iterations.iter().map(encode_element_path).collect();
        let _ = write!(request, r#""each":[{}],"#, paths.join(","));
    }
    request.push_str(r#""data":"#);
    JsonWriter {
        out: &mut request,
        shared_ids: HashMap::new(),
        shared: find_shared_tables(job.data),
    }
    .write_value(job.data);
    request + "}\n"
}

/// Returns a JSON array of the keys and indexes that lead to the element of an `each` iteration.
fn encode_element_path(iteration: &Iteration) -> String {
    let mut segments = Vec::new();
    for step in &iteration.steps {
        segments.push(match step {
            PathStep::Key(key) => json(key),
            PathStep::Item { index, .. } => index.to_string(),
        });
    }
    format!("[{}]", segments.join(","))
}

/// Finds the tables that occur more than once in `data`, so that each is sent only once. XML data
/// shares its elements, and would otherwise double in size with every level of nesting.
fn find_shared_tables(data: &Value) -> HashSet<*const Table> {
    let mut seen = HashSet::new();
    let mut shared = HashSet::new();
    let mut to_visit = vec![data];
    while let Some(value) = to_visit.pop() {
        let is_container =
            |value: &&Value| matches!(value.kind, ValueKind::List(_) | ValueKind::Table(_));
        if let ValueKind::Table(table) = &value.kind {
            if Arc::strong_count(table) > 1 && !table.is_empty() && !seen.insert(Arc::as_ptr(table))
            {
                shared.insert(Arc::as_ptr(table));
                continue;
            }
            to_visit.extend(table.entries().map(|entry| entry.value).filter(is_container));
        }
        to_visit.extend(value.as_list().unwrap_or_default().iter().filter(is_container));
    }
    shared
}

/// Writes data as JSON. A shared table carries an id under the key `"\0shared"`, and only its
/// first occurrence includes its entries.
struct JsonWriter<'a> {
    out: &'a mut String,
    shared: HashSet<*const Table>,
    /// The id of each shared table that has been written so far.
    shared_ids: HashMap<*const Table, usize>,
}

impl JsonWriter<'_> {
    fn write_value(&mut self, value: &Value) {
        match &value.kind {
            ValueKind::Null => self.out.push_str("null"),
            ValueKind::Bool(flag) => self.out.push_str(if *flag { "true" } else { "false" }),
            ValueKind::Number(buffer, window) => write_number(window.slice(buffer), self.out),
            ValueKind::String(buffer, window) => self.out.push_str(&json(window.slice(buffer))),
            ValueKind::List(items) => {
                self.out.push('[');
                for (index, item) in items.iter().enumerate() {
                    self.out.push_str(if index > 0 { "," } else { "" });
                    self.write_value(item);
                }
                self.out.push(']');
            }
            ValueKind::Table(table) => self.write_table(table),
        }
    }

    fn write_table(&mut self, table: &Arc<Table>) {
        let address = Arc::as_ptr(table);
        self.out.push('{');
        if self.shared.contains(&address) {
            let next_id = self.shared_ids.len();
            let id = *self.shared_ids.entry(address).or_insert(next_id);
            let _ = write!(self.out, r#""\u0000shared":{id}"#);
            if id < next_id {
                return self.out.push('}');
            }
            self.out.push(',');
        }
        for (index, entry) in table.entries().enumerate() {
            self.out.extend([if index > 0 { "," } else { "" }, &json(entry.key), ":"]);
            self.write_value(entry.value);
        }
        self.out.push('}');
    }
}

/// Writes a number in a form that Python's `json` module accepts. Other data formats allow
/// spellings that JSON does not, such as `+1`, `007`, `.5` and `inf`.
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
