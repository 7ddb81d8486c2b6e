//! Compiler messages about generated code, traced and grouped.

use crate::terminal::Shell;
use crate::terminal::style::paint;
use crate::trace::{APPROXIMATE, Traced, Tracer, data_lines};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticSpan};
use mist_build::Location;
use mist_core::postprocess::Origin;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

/// Up to this many wordings from one template line are each shown; more are shown as one.
const MOST_WORDINGS: usize = 5;
const MOST_PLACES: usize = 10;

pub(crate) struct Finding {
    diagnostic: Diagnostic,
    traced: Rc<Traced>,
    template: Origin,
    /// The values within the message's span, or else those on its line.
    data: Vec<Location>,
    is_stale: bool,
}

/// An output that the compiler has read.
#[derive(Clone)]
struct Compiled {
    traced: Rc<Traced>,
    /// The file differs from it.
    is_stale: bool,
}

pub(crate) struct Findings {
    pub tracer: Tracer,
    /// The outputs in a file, by the name that rustc gives it.
    files: HashMap<String, Vec<Compiled>>,
    /// Those of one template line that differ at most in the names that they quote.
    groups: Vec<Vec<Finding>>,
    positions: HashMap<String, usize>,
}

impl Findings {
    pub(crate) fn new(tracer: Tracer) -> Findings {
        Findings { tracer, files: HashMap::new(), groups: Vec::new(), positions: HashMap::new() }
    }

    /// A failure is shown once.
    fn output_at(&mut self, span: &DiagnosticSpan, shell: &Shell) -> Option<Compiled> {
        let name = &span.file_name;
        let trace = || {
            let path = self.tracer.resolve(Path::new(name));
            let mut outputs = Vec::new();
            for traced in self.tracer.trace(&path) {
                match traced {
                    Ok(traced) => outputs.push(Compiled {
                        is_stale: traced.differs_from(&path),
                        traced: Rc::new(traced),
                    }),
                    Err(failure) => shell.caution(&failure),
                }
            }
            if outputs.iter().any(|output| output.is_stale) {
                shell.warn(format_args!(
                    "`{name}` is not what the inputs give here, so only its \
                     unchanged lines are traced"
                ));
            }
            outputs
        };
        let outputs = self.files.entry(name.to_owned()).or_insert_with(trace);
        outputs.iter().find(|output| output.traced.covers(span.line_start)).cloned()
    }

    /// `None` for a message that is not about generated code.
    pub(crate) fn trace(&mut self, diagnostic: &Diagnostic, shell: &Shell) -> Option<Finding> {
        // An error inside a macro is at home where the macro is called.
        let primary = diagnostic.spans.iter().filter(|span| span.is_primary);
        let mut spans = primary.flat_map(|span| {
            std::iter::successors(Some(span), |span| span.expansion.as_ref().map(|from| &from.span))
        });
        spans.find_map(|span| self.trace_span(diagnostic, span, shell))
    }

    fn trace_span(
        &mut self,
        diagnostic: &Diagnostic,
        span: &DiagnosticSpan,
        shell: &Shell,
    ) -> Option<Finding> {
        let Compiled { traced, is_stale } = self.output_at(span, shell)?;
        if is_stale
            && traced.line(span.line_start) != span.text.first().map(|line| line.text.as_str())
        {
            return None;
        }
        let end = if span.line_end > span.line_start { usize::MAX } else { span.column_end };
        let origins = traced.origins(span.line_start, span.column_start..end);
        let template =
            origins.iter().find(|origin| origin.data().is_some()).or(origins.first())?.clone();
        let around = if template.data().is_some() {
            origins
        } else {
            traced.origins(span.line_start, 1..usize::MAX)
        };
        let mut data = data_lines(&around);
        data.truncate(3);
        Some(Finding { diagnostic: diagnostic.clone(), traced, template, data, is_stale })
    }

    pub(crate) fn add(&mut self, finding: Finding) {
        let Diagnostic { level, code, message, .. } = &finding.diagnostic;
        let line = finding
            .template
            .template()
            .map(|at| finding.traced.place(at).rsplit_once(':').map(|(line, _)| line.to_owned()));
        let wording: Vec<&str> = message.split('`').step_by(2).collect();
        let key =
            format!("{level:?} {:?} {line:?} {wording:?}", code.as_ref().map(|code| &code.code));
        let position = *self.positions.entry(key).or_insert(self.groups.len());
        self.groups.resize_with(self.groups.len().max(position + 1), Vec::new);
        self.groups[position].push(finding);
    }

    pub(crate) fn show(&self, shell: &Shell) {
        for group in &self.groups {
            let mut wordings: Vec<Vec<&Finding>> = Vec::new();
            for finding in group {
                match wordings
                    .iter_mut()
                    .take(MOST_WORDINGS + 1)
                    .find(|same| same[0].diagnostic.message == finding.diagnostic.message)
                {
                    Some(same) => same.push(finding),
                    None => wordings.push(vec![finding]),
                }
            }
            if wordings.len() > MOST_WORDINGS {
                wordings = vec![group.iter().collect()];
            }
            for same in wordings.iter() {
                shell.say(describe(same));
            }
        }
    }
}

impl Finding {
    /// rustc's one line, and where it comes from.
    pub(crate) fn to_line(&self) -> String {
        let rendered = self.diagnostic.rendered.as_ref().unwrap_or(&self.diagnostic.message);
        let data = &self.data;
        let places: Vec<String> = self
            .template
            .template()
            .into_iter()
            .chain(data)
            .map(|at| self.traced.place(at))
            .collect();
        format!("{} (from {})", rendered.trim_end(), places.join(", "))
    }

    /// Adds the template's and the data's places to rustc's `message`, as spans in its own form.
    /// Editors show a message at each primary span.
    pub(crate) fn add_spans(&self, message: &mut Value) {
        let Some(spans) = message["spans"].as_array_mut() else { return };
        let template = self.template.template().map(|place| (place, Part::Template));
        for (place, part) in
            template.into_iter().chain(self.data.iter().map(|place| (place, Part::Data)))
        {
            spans.extend(rustc_span(&self.traced.path_of(place), place, part));
        }
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut origin = self.traced.to_json(&self.template);
        origin["data"] = crate::terminal::json::location_json(self.data.first());
        origin
    }
}

/// The first of `same` in full, and a count of the others.
fn describe(same: &[&Finding]) -> String {
    let Finding { diagnostic, traced, template, data, is_stale } = same[0];
    let mut notes =
        vec![format!("note: this template wrote it\n{}", traced.show_template(template))];
    notes.extend(data.iter().map(|value| traced.show_data(value)));
    notes.extend(traced.output().is_approximate().then(|| APPROXIMATE.to_owned()));
    notes.extend(
        is_stale.then(|| {
            "note: other lines of the file differ, so the answer is approximate".to_owned()
        }),
    );
    if same.len() > 1 {
        let others = same[1..]
            .iter()
            .filter_map(|other| other.data.first().map(|value| other.traced.place(value)));
        let places: Vec<String> =
            others.take(MOST_PLACES).map(|place| format!("\n  = also from {place}")).collect();
        let more = if places.len() == MOST_PLACES && same.len() > MOST_PLACES + 1 {
            "\n  = …"
        } else {
            ""
        };
        notes.push(format!(
            "note: this template line causes this message {} times{}{more}",
            same.len(),
            places.concat()
        ));
    }
    let rendered = diagnostic.rendered.as_ref().unwrap_or(&diagnostic.message);
    format!("{}\n{}\n", rendered.trim_end(), paint(&notes.join("\n")))
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Template,
    Data,
}

/// `None` for a place in no file of text, such as a sheet's cell or a program's output.
fn rustc_span(file: &Path, place: &Location, part: Part) -> Option<Value> {
    let text = std::fs::read_to_string(file).ok()?;
    let mut start = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
    let mut bytes = 0..0;
    let mut lines = Vec::new();
    for (number, whole) in (1..=place.end_line()).zip(text[start..].split_inclusive('\n')) {
        let line = whole.trim_end_matches(['\n', '\r']);
        if number >= place.line() {
            let first = if number == place.line() { place.column() } else { 1 };
            let end = if number == place.end_line() {
                place.end_column()
            } else {
                line.chars().count() + 1
            };
            let offset = |column: usize| {
                start + line.char_indices().nth(column - 1).map_or(line.len(), |(offset, _)| offset)
            };
            bytes = if lines.is_empty() { offset(first) } else { bytes.start }..offset(end);
            lines.push(json!({"text": line, "highlight_start": first, "highlight_end": end}));
        }
        start += whole.len();
    }
    let label = match part {
        Part::Template => "this template wrote it",
        Part::Data => "from this data",
    };
    Some(json!({
        "file_name": mist_base::input::simplify(file).to_string_lossy(),
        "byte_start": bytes.start,
        "byte_end": bytes.end,
        "line_start": place.line(),
        "line_end": place.end_line(),
        "column_start": place.column(),
        "column_end": place.end_column(),
        "is_primary": part == Part::Template,
        "text": lines,
        "label": label,
        "suggested_replacement": null,
        "suggestion_applicability": null,
        "expansion": null,
    }))
}
