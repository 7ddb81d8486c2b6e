//! Passes a group's outputs through the program that its `formatter` key names.

use super::output::Output;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, normalise_lexically, process};
use mist_base::limits::ThreadBudget;
use mist_base::span::{Located, Span};
use mist_base::timings::{self, WorkKind};
use std::path::Path;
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
    record_named_files(&formatter.value, outputs, session);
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

/// Records the files that `command` names as inputs, because a script or a file of settings affects
/// the outputs as a template does. Any word may be a path, so the missing ones are recorded too.
fn record_named_files(command: &[String], outputs: &[Output], session: &mut Session) {
    for (index, word) in command.iter().enumerate().filter(|(_, word)| !word.contains("{path}")) {
        for name in possible_paths(word).filter(|name| !name.is_empty()) {
            let path = Path::new(name);
            let Some(full_path) = session.vfs.disk_path(path) else { continue };
            // An installed program and a device are not part of the project.
            let is_foreign = path.is_absolute() && (index == 0 || path.starts_with("/dev"));
            // An option such as `--stdin-filepath=api.ts` only says what the text will be called.
            let is_output = || {
                let path = normalise_lexically(path);
                outputs.iter().any(|output| path.ends_with(&output.name))
            };
            if is_foreign || is_output() {
                continue;
            }
            let looks_like_file = path.is_relative()
                && !name.contains(char::is_whitespace)
                && (path.extension().is_some() || name.starts_with('.'));
            if full_path.is_file() {
                session.depend_on(path);
            } else if looks_like_file {
                session.depend_on_if_present(path);
            } else {
                session.await_file(path);
            }
        }
    }
}

/// Returns the parts of a command-line word that may be a path: `x` of `x`, `@x`, `-fx`, `--file=x`
/// and `--style=file:x`.
fn possible_paths(word: &str) -> impl Iterator<Item = &str> {
    let value = word.split_once('=').map(|(_, value)| value);
    let whole = match word.strip_prefix('-') {
        Some(option) => option.get(1..).filter(|_| !option.starts_with('-') && value.is_none()),
        None => Some(word),
    };
    let after_scheme = value.unwrap_or(word).strip_prefix("file:");
    [whole, word.strip_prefix('@'), value, after_scheme].into_iter().flatten()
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
