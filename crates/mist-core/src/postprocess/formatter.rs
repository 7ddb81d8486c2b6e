//! Passing a group's outputs through the program that its `formatter` names.

use super::output::Output;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Session, process};
use mist_base::limits::Threads;
use mist_base::span::{Located, Span};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

pub(crate) fn run_formatter(
    formatter: &Located<Vec<String>>,
    outputs: &mut [Output],
    threads: &Threads,
    session: &mut Session,
) -> Result<()> {
    // A script that the command names decides the result as much as a template does.
    for word in &formatter.value {
        let path = std::path::Path::new(word);
        if path.is_relative() && session.vfs.on_disk(path).is_some_and(|path| path.is_file()) {
            session.depend_on(path);
        }
    }
    let mut results = Vec::new();
    results.resize_with(outputs.len(), OnceLock::new);
    let next = AtomicUsize::new(0);
    threads.run(outputs.len(), session.limits, &|_| loop {
        let position = next.fetch_add(1, Ordering::Relaxed);
        let Some(output) = outputs.get(position) else { break };
        if results[position].get_or_init(|| format_one(&formatter.value, output, session)).is_err()
        {
            // Those before it have begun, so the first failure is the same in every run.
            next.store(outputs.len(), Ordering::Relaxed);
        }
    });
    for (position, output) in outputs.iter_mut().enumerate() {
        if let Some(result) = results[position].take() {
            output.text = result.map_err(|problem| problem.or_at(formatter.span))?;
        }
    }
    Ok(())
}

fn format_one(words: &[String], output: &Output, session: &Session) -> Result<String> {
    let name = &output.name;
    let mut filled = vec![words[0].clone()];
    for word in &words[1..] {
        // A name from the data must not become an option.
        let guard =
            if word.starts_with("{path}") && name.starts_with(['-', '@']) { "./" } else { "" };
        filled.push(guard.to_owned() + &word.replace("{path}", name));
    }
    let fault = |what: &str| Problem::new(format!("`{}` {what}", words[0]), Span::NONE);
    let printed = process::run(&filled, Some(output.text.clone().into_bytes()), session).map_err(
        |problem| {
            let message = format!("cannot format `{name}`: {}", problem.message());
            problem.reworded(message)
        },
    )?;
    let text = String::from_utf8(printed)
        .map_err(|_| fault(&format!("gave back text for `{name}` that is not UTF-8")))?;
    if text.trim().is_empty() && !output.text.trim().is_empty() {
        return Err(fault(&format!("gave nothing back for `{name}`"))
            .help("a formatter reads its standard input and writes to its standard output"));
    }
    Ok(text)
}
