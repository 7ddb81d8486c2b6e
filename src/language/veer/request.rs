//! What Python is told, as one line of JSON.

use super::script::Script;
use crate::context::Context;
use crate::filter::quote::json;
use crate::language::Job;
use crate::limits::Limit;
use crate::value::{Hop, Kind, Turn, Value};
use std::fmt::Write;

/// `library` is the folder for the import path.
pub fn encode(script: &Script, job: &Job, library: Option<&str>, context: &Context) -> String {
    let limit = |limit| context.limits().get(limit);
    let suites: Vec<String> =
        script.suites.iter().map(|(line, text)| format!("[{line},{}]", json(text))).collect();
    let mut request = format!(
        r#"{{"script":{},"suites":[{}],"library":{},"traced":{},"bytes":{},"depth":{},"seconds":{},"#,
        json(&script.text),
        suites.join(","),
        library.map_or("null".to_owned(), json),
        context.trace,
        limit(Limit::OutputBytes),
        limit(Limit::CallDepth),
        limit(Limit::PythonSeconds),
    );
    if let Some(each) = job.each {
        let routes: Vec<String> = each.turns.iter().map(route).collect();
        let _ = write!(request, r#""each":[{}],"#, routes.join(","));
    }
    request.push_str(r#""data":"#);
    write_value(job.data, &mut request);
    request + "}\n"
}

/// The keys and positions that lead to a turn's element.
fn route(turn: &Turn) -> String {
    let mut hops = Vec::new();
    for hop in &turn.route {
        hops.push(match hop {
            Hop::Key(key) => json(key),
            Hop::Item { position, .. } => position.to_string(),
        });
    }
    format!("[{}]", hops.join(","))
}

fn write_list(items: &[Value], out: &mut String) {
    out.push('[');
    for (position, item) in items.iter().enumerate() {
        out.push_str(if position > 0 { "," } else { "" });
        write_value(item, out);
    }
    out.push(']');
}

fn write_value(value: &Value, out: &mut String) {
    match &value.kind {
        Kind::Null => out.push_str("null"),
        Kind::Bool(flag) => out.push_str(if *flag { "true" } else { "false" }),
        Kind::Number(digits) => write_number(digits, out),
        Kind::Text(text) => out.push_str(&json(text)),
        Kind::List(items) => write_list(items, out),
        Kind::Table(table) => {
            out.push('{');
            for (position, entry) in table.entries().iter().enumerate() {
                out.extend([if position > 0 { "," } else { "" }, &json(&entry.key), ":"]);
                write_value(&entry.value, out);
            }
            out.push('}');
        }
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
