//! Passes a group's outputs through the program that its `formatter` key names.

use super::output::Output;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, process};
use mist_base::limits::ThreadBudget;
use mist_base::span::{Located, Span};
use mist_base::timings::{self, WorkKind};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Replaces the text of each output with what the formatter prints for it. Several formatter
/// processes run in parallel.
pub(crate) fn run_formatter(
    formatter: &Located<Vec<String>>,
    outputs: &mut [Output],
    threads: &ThreadBudget,
    session: &mut Session,
) -> Result<()> {
    // A script that the command names affects the outputs as a template does, so it is an input.
    for argument in &formatter.value {
        let path = std::path::Path::new(argument);
        if path.is_relative() && session.vfs.disk_path(path).is_some_and(|path| path.is_file()) {
            session.depend_on(path);
        }
    }
    let mut results = Vec::new();
    results.resize_with(outputs.len(), OnceLock::new);
    let next_index = AtomicUsize::new(0);
    threads.run_parallel(outputs.len(), session.limits, &|_| loop {
        let index = next_index.fetch_add(1, Ordering::Relaxed);
        let Some(output) = outputs.get(index) else { break };
        if results[index].get_or_init(|| format_one(&formatter.value, output, session)).is_err() {
            // Start no more outputs. All earlier ones have started, so every run reports the same
            // first failure.
            next_index.store(outputs.len(), Ordering::Relaxed);
        }
    });
    for (index, output) in outputs.iter_mut().enumerate() {
        if let Some(result) = results[index].take() {
            output.text = result.map_err(|problem| problem.or_span(formatter.span))?;
        }
    }
    Ok(())
}

/// Runs `command` with the output's text on stdin and its name in place of `{path}`.
fn format_one(command: &[String], output: &Output, session: &Session) -> Result<String> {
    let _timer = timings::start(WorkKind::Program, || command.join(" "));
    let name = &output.name;
    let mut expanded = vec![command[0].clone()];
    for argument in &command[1..] {
        // An output's name can come from data, so `./` keeps it from being read as an option.
        let prefix =
            if argument.starts_with("{path}") && name.starts_with(['-', '@']) { "./" } else { "" };
        expanded.push(prefix.to_owned() + &argument.replace("{path}", name));
    }
    let error = |what: &str| Problem::new(format!("`{}` {what}", command[0]), Span::NONE);
    let stdout = process::run(&expanded, Some(output.text.clone().into_bytes()), session).map_err(
        |problem| {
            let message = format!("cannot format `{name}`: {}", problem.message());
            problem.with_message(message)
        },
    )?;
    let text = String::from_utf8(stdout)
        .map_err(|_| error(&format!("printed invalid UTF-8 for `{name}`")))?;
    if text.trim().is_empty() && !output.text.trim().is_empty() {
        return Err(error(&format!("printed nothing for `{name}`"))
            .help("a formatter reads its standard input and writes to its standard output"));
    }
    Ok(text)
}
