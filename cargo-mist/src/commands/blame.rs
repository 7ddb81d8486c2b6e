//! `cargo mist blame`: shows which template and data produced a line of an output.

use crate::build_directories;
use crate::failure::{CommandResult, Failure};
use crate::job::JobFlags;
use crate::terminal::style::colorize;
use crate::terminal::{Shell, relative_to_cwd};
use crate::trace::{
    APPROXIMATE_NOTE, TracedOutput, Tracer, first_value_per_line, skipped_group_error,
};
use clap::Args;
use mist_core::postprocess::{Origin, Output};
use mist_core::project::Group;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Show the template and the data that produced a line of an output
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist blame errors.rs:12
  cargo mist blame target/debug/build/demo-1f0c2a/out/errors.rs:12:5")]
pub(crate) struct Blame {
    /// A path as rustc prints it, or an output's name, with a line and optional column
    #[arg(value_name = "FILE:LINE[:COLUMN]", value_parser = FilePosition::parse)]
    position: FilePosition,
    #[command(flatten)]
    job: JobFlags,
}

/// The argument `FILE:LINE[:COLUMN]`. Lines and columns count from 1.
#[derive(Clone)]
struct FilePosition {
    file: PathBuf,
    line: usize,
    column: Option<usize>,
}

impl FilePosition {
    /// Parses the numbers from the right, since the path may contain colons too.
    fn parse(text: &str) -> Result<FilePosition, &'static str> {
        fn split_number(text: &str) -> Option<(&str, usize)> {
            text.rsplit_once(':').and_then(|(rest, number)| Some((rest, number.parse().ok()?)))
        }
        let (rest, last) = split_number(text.trim_end_matches(':'))
            .ok_or("a line number must follow the file, as in `errors.rs:12`")?;
        let (file, line, column) =
            split_number(rest).map_or((rest, last, None), |(file, line)| (file, line, Some(last)));
        if line == 0 || column == Some(0) {
            return Err("lines and columns count from 1");
        }
        Ok(FilePosition { file: file.into(), line, column })
    }
}

impl Blame {
    pub(crate) fn run(self, shell: &Shell) -> CommandResult {
        let FilePosition { file, line, column } = &self.position;
        let mut tracer = Tracer::new(&self.job.selection, self.job.definitions.clone());
        tracer.features = self.job.features.choice();
        let file = if file.exists() { file.clone() } else { tracer.resolve(file) };
        let mut outputs = tracer.trace(&file);
        // Prefer the output that contains the line. Next comes an output that failed to evaluate,
        // since the line might have been in that one.
        outputs.sort_by_key(|traced| {
            traced.as_ref().map_or(1, |traced| if traced.contains_line(*line) { 0 } else { 2 })
        });
        let (traced, file) = match outputs.into_iter().next() {
            Some(traced) => (traced?, file),
            None => self.find_by_name(shell)?,
        };
        if !traced.contains_line(*line) {
            let file = relative_to_cwd(&file).display();
            return Err(Failure::new(format_args!(
                "line {line} of `{file}` is not in a region, so it was written by hand"
            )));
        }
        if traced.differs_from(&file) {
            shell.warn(format_args!(
                "`{}` is no longer what the inputs give; this is about what they give now",
                relative_to_cwd(&file).display()
            ));
        }
        let name = traced.output().name();
        let text = traced.line(*line).ok_or_else(|| {
            Failure::new(format_args!("`{name}` has only {} lines", traced.last_line()))
        })?;
        let width = text.chars().count();
        if column.is_some_and(|column| column > width + 1) {
            return Err(Failure::new(format_args!(
                "line {line} of `{name}` has only {width} columns"
            )));
        }
        let origins =
            traced.origins(*line, column.map_or(1..width + 1, |column| column..column + 1));
        if shell.is_json() {
            for mut message in origins.iter().map(|origin| traced.to_json(origin)) {
                message["reason"] = "origin".into();
                shell.json(|| message);
            }
            return Ok(());
        }
        let line_of =
            |origin: &Origin| origin.template().map(|at| (at.path().to_owned(), at.line()));
        let chunks = origins.chunk_by(|a, b| line_of(a) == line_of(b) && a.chain() == b.chain());
        let mut parts: Vec<String> =
            chunks.map(|chunk| render_origins(&traced, chunk, *column)).collect();
        parts.extend(traced.output().is_approximate().then(|| APPROXIMATE_NOTE.to_owned()));
        shell.print(&format!("{name}:{line}: {text}\n\n{}\n", colorize(&parts.join("\n\n"))))
    }

    /// Finds the output by evaluating every group and comparing names. This is the fallback for an
    /// argument that is only an output's name, or a path that is in no generated list.
    fn find_by_name(&self, shell: &Shell) -> CommandResult<(TracedOutput, PathBuf)> {
        let path_arg = &self.position.file;
        let mut candidates = Vec::new();
        let mut skipped = None;
        for mut job in self.job.jobs(&[])? {
            job.project = job.project.traced();
            job.project.options.record = build_directories::replay();
            let evaluation = Rc::new(job.project.evaluate());
            skipped = skipped.or(evaluation
                .groups()
                .iter()
                .find(|group| group.is_skipped())
                .map(skipped_group_error));
            let mut outputs: Vec<(&Group, &Output)> = Vec::new();
            for group in evaluation.groups() {
                outputs.extend(group.outputs().iter().map(|output| (group, output)));
            }
            let depth = |output: &Output| Path::new(output.name()).components().count();
            let suffix_matches =
                outputs.iter().filter(|(_, output)| path_arg.ends_with(output.name()));
            match suffix_matches.map(|(_, output)| depth(output)).max() {
                Some(deepest) => outputs.retain(|(_, output)| {
                    path_arg.ends_with(output.name()) && depth(output) == deepest
                }),
                None => outputs.retain(|(_, output)| Path::new(output.name()).ends_with(path_arg)),
            }
            if outputs.is_empty() {
                job.report_errors(&evaluation, shell)?;
            }
            for (group, output) in outputs {
                let is_path = path_arg.is_file() && path_arg.components().count() > depth(output);
                let file = if is_path {
                    path_arg.clone()
                } else {
                    group.path_of(output, &job.out_dir(&evaluation)?)
                };
                let traced = TracedOutput::new(
                    evaluation.clone(),
                    job.manifest(),
                    group.name(),
                    output.name(),
                )?;
                candidates.push((traced, file));
            }
        }
        // When one file has several regions, keep only the region that contains the line.
        candidates.sort_by_key(|(traced, file)| {
            (file.clone(), !traced.contains_line(self.position.line))
        });
        candidates.dedup_by(|later, first| {
            later.1 == first.1 && !later.0.contains_line(self.position.line)
        });
        let files: Vec<String> =
            candidates.iter().map(|(_, file)| format!("`{}`", file.display())).collect();
        match candidates.pop() {
            Some(found) if candidates.is_empty() => Ok(found),
            Some(_) => Err(Failure::with_help(
                format_args!("that could be {}", files.join(" or ")),
                "give more of the path, or --package",
            )),
            None => Err(skipped.unwrap_or_else(|| {
                Failure::with_help(
                    format_args!("no group generates `{}`", path_arg.display()),
                    "`cargo mist list` shows the outputs",
                )
            })),
        }
    }
}

/// Renders the note for consecutive `origins` that all come from one template line.
fn render_origins(traced: &TracedOutput, origins: &[Origin], column: Option<usize>) -> String {
    let bytes = origins[0].bytes().start..origins[origins.len() - 1].bytes().end;
    let text = String::from_utf8_lossy(&traced.output().text().as_bytes()[bytes]);
    let subject = if column.is_some() { "this column".to_owned() } else { format!("`{text}`") };
    let data: String = first_value_per_line(origins)
        .iter()
        .map(|data| format!("\n{}", traced.render_data(data)))
        .collect();
    format!("note: this template wrote {subject}\n{}{data}", traced.render_template(&origins[0]))
}
