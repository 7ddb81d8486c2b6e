//! The VeerTL language, whose expressions are Python. A template is compiled to a Python script,
//! which runs in a child process on the user's own Python, under the control of `support.py`.

mod compiler;
mod lexer;
mod parser;
mod process;
mod python_scanner;
mod request;
mod syntax;

use compiler::PythonScript;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{FileSearch, SearchDepth};
use mist_base::language::{Program, RenderContext, RenderJob, Sink, Templates};
use mist_base::limits::{Limit, Limits};
use mist_base::span::Span;
use process::{PythonMessage, PythonProcess};
use std::path::{Path, PathBuf};
use std::sync::Arc;

struct VeerProgram {
    script: PythonScript,
    /// The directory `pylib` beside the main template, which is added to Python's import path.
    pylib_dir: PathBuf,
    /// The start of the main template, for errors and output that belong to no particular line.
    fallback_span: Span,
}

pub(crate) fn load(templates: &Templates, context: &mut RenderContext) -> Result<Box<dyn Program>> {
    let (path, source) = templates.read_main_file("vtl", context)?;
    let template = parser::parse(&path, &source, templates.encoding, context)?;
    let script = compiler::compile(&template, context.tracing);
    Ok(Box::new(VeerProgram {
        script,
        pylib_dir: path.with_file_name("pylib"),
        fallback_span: source.span(0, 0),
    }))
}

impl Program for VeerProgram {
    fn render(&self, job: &RenderJob, context: &mut RenderContext) -> Result<Vec<Sink>> {
        // Listing `pylib` records it as an input, since a new module there can change an `import`.
        context.vfs().find(
            FileSearch::in_directory(&self.pylib_dir, SearchDepth::Recursive, &["py"]),
            self.fallback_span,
        )?;
        let pylib_dir = context.vfs().disk_path(&self.pylib_dir);
        let mut python = PythonProcess::start(self.fallback_span, context)?;
        python.send(request::encode(
            &self.script,
            job,
            pylib_dir.as_deref().and_then(Path::to_str),
            context,
        ));
        let mut sinks = Vec::new();
        let mut trace = String::new();
        loop {
            let PythonMessage { kind, body } = python.next_message()?;
            match kind.as_str() {
                "input" => {
                    // Python waits for this reply before it opens the file, so the recorded state
                    // of the file is never newer than the content that Python reads.
                    context.session.depend_on(Path::new(&body));
                    python.send("\n".to_owned());
                }
                "pieces" => trace = body,
                "output" => context.push_output(
                    self.write_output(&body, &trace, context.sink())?,
                    &mut sinks,
                    self.fallback_span,
                )?,
                "done" => return Ok(sinks),
                _ => return Err(self.python_error(&kind, &body, &context.limits())),
            }
        }
    }
}

fn parse_integers(line: &str) -> Vec<usize> {
    line.split(' ').filter_map(|integer| integer.parse().ok()).collect()
}

impl VeerProgram {
    /// Returns the span in the templates from which a line of the Python script was generated.
    fn template_span(&self, script_line: usize) -> Span {
        self.script.origin(script_line).map_or(Span::NONE, |origin| origin.span)
    }

    /// Converts a Python call stack, given as script lines from the innermost outwards, to the name
    /// of each template function and the span of its call.
    fn call_frames(&self, stack: &[usize]) -> impl Iterator<Item = (&Arc<str>, Span)> {
        stack.windows(2).filter_map(|pair| {
            Some((self.script.origin(pair[0])?.function.as_ref()?, self.template_span(pair[1])))
        })
    }

    /// Writes one output from Python to `sink`. In a traced run, `trace` has one line for each
    /// piece of the output: the piece's length in bytes, and then the call stack that wrote it.
    fn write_output(&self, mut text: &str, trace: &str, mut sink: Sink) -> Result<Sink> {
        for integers in trace.lines().map(parse_integers) {
            let [length, stack @ ..] = &integers[..] else { continue };
            let start = sink.len();
            let (Some((piece, rest)), Some(&line)) =
                (text.split_at_checked(*length), stack.first())
            else {
                break;
            };
            match self.script.origin(line).and_then(|origin| origin.literal.as_ref()) {
                Some(literal) if literal.text() == piece => sink.write_literal(literal)?,
                _ => sink.write_value(piece, self.template_span(line), Span::NONE)?,
            }
            for (function, span) in self.call_frames(stack) {
                sink.record_call(start, function, span);
            }
            text = rest;
        }
        sink.write_value(text, self.fallback_span, Span::NONE).map(|()| sink)
    }

    /// Converts an error report from Python to a diagnostic. The report's first line is the call
    /// stack as script lines, innermost first, and the rest is the error message.
    fn python_error(&self, kind: &str, report: &str, limits: &Limits) -> Problem {
        let (stack, message) = report.split_once('\n').unwrap_or(("", report));
        let stack = parse_integers(stack);
        let span = stack.first().map_or(Span::NONE, |&line| self.template_span(line));
        let problem = match kind {
            "overflow" => limits.exceeded(Limit::OutputBytes, "the output is too large", span),
            "recursion" => limits.exceeded(Limit::CallDepth, message, span),
            _ => Problem::new(message, span),
        };
        self.call_frames(&stack)
            .fold(problem.or_span(self.fallback_span), |problem, (function, span)| {
                problem.in_call(function, span)
            })
    }
}
