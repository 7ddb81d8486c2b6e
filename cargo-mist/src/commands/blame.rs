//! `cargo mist blame`

use crate::failure::{Failure, Outcome};
use crate::job::JobOptions;
use crate::terminal::style::paint;
use crate::terminal::{Shell, short};
use crate::trace::{APPROXIMATE, Traced, Tracer, data_lines, untraceable};
use clap::Args;
use mist_core::postprocess::{Origin, Output};
use mist_core::project::Group;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// Show the template and the data that produced a place in an output
#[derive(Args)]
#[command(after_help = "\
Examples:
  cargo mist blame errors.rs:12
  cargo mist blame target/debug/build/demo-1f0c2a/out/errors.rs:12:5")]
pub(crate) struct Blame {
    /// A path as rustc prints it, or an output's name, and a place in it
    #[arg(value_name = "FILE:LINE[:COLUMN]", value_parser = Place::parse)]
    place: Place,
    #[command(flatten)]
    job: JobOptions,
}

#[derive(Clone)]
struct Place {
    file: PathBuf,
    line: usize,
    column: Option<usize>,
}

impl Place {
    /// Reads from the right, since a path may hold colons too.
    fn parse(text: &str) -> Result<Place, &'static str> {
        fn split(text: &str) -> Option<(&str, usize)> {
            text.rsplit_once(':').and_then(|(rest, number)| Some((rest, number.parse().ok()?)))
        }
        let (rest, last) = split(text.trim_end_matches(':'))
            .ok_or("a line number must follow the file, as in `errors.rs:12`")?;
        let (file, line, column) =
            split(rest).map_or((rest, last, None), |(file, line)| (file, line, Some(last)));
        if line == 0 || column == Some(0) {
            return Err("lines and columns count from 1");
        }
        Ok(Place { file: file.into(), line, column })
    }
}

impl Blame {
    pub(crate) fn run(self, shell: &Shell) -> Outcome {
        let Place { file, line, column } = &self.place;
        let mut tracer = Tracer::new(&self.job.selection, self.job.definitions.clone());
        tracer.features = self.job.features.choice();
        let file = if file.exists() { file.clone() } else { tracer.resolve(file) };
        let mut outputs = tracer.trace(&file);
        // The output that has the line, or else the failure that may hide it.
        outputs.sort_by_key(|traced| {
            traced.as_ref().map_or(1, |traced| if traced.covers(*line) { 0 } else { 2 })
        });
        let (traced, file) = match outputs.into_iter().next() {
            Some(traced) => (traced?, file),
            None => self.find_by_name(shell)?,
        };
        if !traced.covers(*line) {
            let file = short(&file).display();
            return Err(Failure::new(format_args!(
                "line {line} of `{file}` is not in a region, so it was written by hand"
            )));
        }
        if traced.differs_from(&file) {
            shell.warn(format_args!(
                "`{}` is no longer what the inputs give; this is about what they give now",
                short(&file).display()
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
        let runs = origins.chunk_by(|a, b| line_of(a) == line_of(b) && a.chain() == b.chain());
        let mut parts: Vec<String> = runs.map(|run| show(&traced, run, *column)).collect();
        parts.extend(traced.output().is_approximate().then(|| APPROXIMATE.to_owned()));
        shell.print(&format!("{name}:{line}: {text}\n\n{}\n", paint(&parts.join("\n\n"))))
    }

    /// For a name, or a path that no list of generated files has.
    fn find_by_name(&self, shell: &Shell) -> Outcome<(Traced, PathBuf)> {
        let given = &self.place.file;
        let mut candidates = Vec::new();
        let mut skipped = None;
        for mut job in self.job.jobs(&[])? {
            job.project = job.project.traced();
            let evaluation = Rc::new(job.project.evaluate());
            skipped = skipped.or(evaluation
                .groups()
                .iter()
                .find(|group| group.is_skipped())
                .map(untraceable));
            let mut outputs: Vec<(&Group, &Output)> = Vec::new();
            for group in evaluation.groups() {
                outputs.extend(group.outputs().iter().map(|output| (group, output)));
            }
            let depth = |output: &Output| Path::new(output.name()).components().count();
            let within = outputs.iter().filter(|(_, output)| given.ends_with(output.name()));
            match within.map(|(_, output)| depth(output)).max() {
                Some(most) => outputs
                    .retain(|(_, output)| given.ends_with(output.name()) && depth(output) == most),
                None => outputs.retain(|(_, output)| Path::new(output.name()).ends_with(given)),
            }
            if outputs.is_empty() {
                job.stop_on_error(&evaluation, shell)?;
            }
            for (group, output) in outputs {
                let is_path = given.is_file() && given.components().count() > depth(output);
                let file = if is_path {
                    given.clone()
                } else {
                    group.path_of(output, &job.out_dir(&evaluation)?)
                };
                let traced =
                    Traced::new(evaluation.clone(), job.manifest(), group.name(), output.name())?;
                candidates.push((traced, file));
            }
        }
        // Of the regions of one file, only the one with the line.
        candidates.sort_by_key(|(traced, file)| (file.clone(), !traced.covers(self.place.line)));
        candidates.dedup_by(|later, first| later.1 == first.1 && !later.0.covers(self.place.line));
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
                    format_args!("no group generates `{}`", given.display()),
                    "`cargo mist list` shows the outputs",
                )
            })),
        }
    }
}

/// `run` comes from one line of a template.
fn show(traced: &Traced, run: &[Origin], column: Option<usize>) -> String {
    let bytes = run[0].bytes().start..run[run.len() - 1].bytes().end;
    let text = String::from_utf8_lossy(&traced.output().text().as_bytes()[bytes]);
    let what = if column.is_some() { "this column".to_owned() } else { format!("`{text}`") };
    let data: String =
        data_lines(run).iter().map(|data| format!("\n{}", traced.show_data(data))).collect();
    format!("note: this template wrote {what}\n{}{data}", traced.show_template(&run[0]))
}
