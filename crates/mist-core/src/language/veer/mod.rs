//! VeerTL, whose expressions are Python. A template is compiled to a script, which the user's
//! own Python runs; support.py is the other half.

mod compiler;
mod lexer;
mod parser;
mod process;
mod python_scanner;
mod request;
mod syntax;

use compiler::Script;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileSearch, SearchDepth};
use mist_base::language::{Program, RenderContext, RenderJob, Sink, Templates};
use mist_base::limits::{Limit, Limits};
use mist_base::span::Span;
use process::{Message, Python};
use std::path::{Path, PathBuf};

struct Veer {
    script: Script,
    /// The `pylib` beside the main template.
    library: PathBuf,
    start: Span,
}

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let (path, source) = templates.read_main_file("vtl", context)?;
    let module = parser::parse(&path, &source, templates.encoding, context)?;
    let script = compiler::compile(&module, context.tracing);
    Ok(Box::new(Veer { script, library: path.with_file_name("pylib"), start: source.span(0, 0) }))
}

impl Program for Veer {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        // A module that appears there can change what an `import` means.
        context.vfs().find(
            FileSearch::in_directory(&self.library, SearchDepth::Recursive, &["py"]),
            self.start,
        )?;
        let library = context.vfs().disk_path(&self.library);
        let mut python = Python::start(self.start, context)?;
        python.send(request::encode(
            &self.script,
            job,
            library.as_deref().and_then(Path::to_str),
            context,
        ));
        let mut sinks = Vec::new();
        let mut pieces = String::new();
        loop {
            let Message { kind, text } = python.next()?;
            match kind.as_str() {
                "input" => {
                    // Python waits, so that we never record a later state than it reads.
                    context.session.depend_on(Path::new(&text));
                    python.send("\n".to_owned());
                }
                "pieces" => pieces = text,
                "output" => context.push_output(
                    self.output(&text, &pieces, context.sink())?,
                    &mut sinks,
                    self.start,
                )?,
                "done" => return Ok(sinks),
                _ => return Err(self.problem(&kind, &text, &context.limits())),
            }
        }
    }
}

fn numbers(line: &str) -> Vec<usize> {
    line.split(' ').filter_map(|number| number.parse().ok()).collect()
}

impl Veer {
    fn span(&self, line: usize) -> Span {
        self.script.line(line).map_or(Span::NONE, |line| line.span)
    }

    /// For lines of the script, innermost first: each function and where it was called from.
    fn calls(&self, lines: &[usize]) -> impl Iterator<Item = (&std::sync::Arc<str>, Span)> {
        lines.windows(2).filter_map(|pair| {
            Some((self.script.line(pair[0])?.function.as_ref()?, self.span(pair[1])))
        })
    }

    /// When tracing, `pieces` has a line a piece: its length, then the lines that wrote it.
    fn output(&self, mut text: &str, pieces: &str, mut sink: Sink) -> Result<Sink> {
        for piece in pieces.lines().map(numbers) {
            let [length, lines @ ..] = &piece[..] else { continue };
            let start = sink.len();
            let (Some((part, rest)), Some(&line)) = (text.split_at_checked(*length), lines.first())
            else {
                break;
            };
            match self.script.line(line).and_then(|line| line.literal.as_ref()) {
                Some(literal) if literal.text() == part => sink.write_literal(literal)?,
                _ => sink.write_value(part, self.span(line), Span::NONE)?,
            }
            for (function, at) in self.calls(lines) {
                sink.record_call(start, function, at);
            }
            text = rest;
        }
        sink.write_value(text, self.start, Span::NONE).map(|()| sink)
    }

    /// The first line of `report` has the script's lines, innermost first; the rest is the message.
    fn problem(&self, kind: &str, report: &str, limits: &Limits) -> Problem {
        let (lines, message) = report.split_once('\n').unwrap_or(("", report));
        let lines = numbers(lines);
        let at = lines.first().map_or(Span::NONE, |&line| self.span(line));
        let problem = match kind {
            "overflow" => limits.exceeded(Limit::OutputBytes, "the output is too large", at),
            "recursion" => limits.exceeded(Limit::CallDepth, message, at),
            _ => Problem::new(message, at),
        };
        self.calls(&lines).fold(problem.or_span(self.start), |problem, (function, at)| {
            problem.in_call(function, at)
        })
    }
}
