//! Traces compiler messages about generated code back to their templates and data, and groups those
//! that one template line causes.

use crate::terminal::Shell;
use crate::terminal::style::colorize;
use crate::trace::{APPROXIMATE_NOTE, TracedOutput, Tracer, first_value_per_line};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticSpan};
use mist_build::Location;
use mist_core::postprocess::Origin;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

/// How many different messages from one template line are shown separately. When there are more,
/// they are collapsed into one.
const MAX_DISTINCT_MESSAGES: usize = 5;
/// How many data locations are listed under a message that repeats.
const MAX_DATA_LOCATIONS: usize = 10;

/// A compiler message about generated code, with the template and data that produced the code.
pub(crate) struct TracedMessage {
    diagnostic: Diagnostic,
    traced: Rc<TracedOutput>,
    /// The origin of the code that the message points at.
    template: Origin,
    /// The data values within the message's span or, if it has none, those on the same line.
    data: Vec<Location>,
    /// Whether the compiled file differs from what the inputs generate now.
    is_stale: bool,
}

/// A generated output that the compiler has read.
#[derive(Clone)]
struct CompiledOutput {
    traced: Rc<TracedOutput>,
    /// Whether the compiled file differs from what the inputs generate now.
    is_stale: bool,
}

/// Collects the traced messages of one `cargo check`, to print them in groups at its end.
pub(crate) struct TracedMessages {
    pub tracer: Tracer,
    /// The outputs in each source file, keyed by the file's name as rustc prints it.
    outputs_by_file: HashMap<String, Vec<CompiledOutput>>,
    /// Each group holds the messages of one template line that differ only in the names they quote.
    groups: Vec<Vec<TracedMessage>>,
    /// Maps a group's level, code, template line and unquoted text to its index in `groups`.
    group_indices: HashMap<String, usize>,
}

impl TracedMessages {
    pub(crate) fn new(tracer: Tracer) -> TracedMessages {
        TracedMessages {
            tracer,
            outputs_by_file: HashMap::new(),
            groups: Vec::new(),
            group_indices: HashMap::new(),
        }
    }

    /// Returns the output that contains `span`, if its code is generated. Each file is traced once,
    /// so a warning about it is printed only once.
    fn output_at(&mut self, span: &DiagnosticSpan, shell: &Shell) -> Option<CompiledOutput> {
        let name = &span.file_name;
        let trace = || {
            let path = self.tracer.resolve(Path::new(name));
            let mut outputs = Vec::new();
            for traced in self.tracer.trace(&path) {
                match traced {
                    Ok(traced) => outputs.push(CompiledOutput {
                        is_stale: traced.differs_from(&path),
                        traced: Rc::new(traced),
                    }),
                    Err(failure) => shell.warn_of(&failure),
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
        let outputs = self.outputs_by_file.entry(name.to_owned()).or_insert_with(trace);
        outputs.iter().find(|output| output.traced.contains_line(span.line_start)).cloned()
    }

    /// Traces `diagnostic` to its template and data. Returns `None` if it is not about generated
    /// code.
    pub(crate) fn trace(
        &mut self,
        diagnostic: &Diagnostic,
        shell: &Shell,
    ) -> Option<TracedMessage> {
        // For an error inside a macro, also try each call of the macro, from the innermost
        // outwards.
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
    ) -> Option<TracedMessage> {
        let CompiledOutput { traced, is_stale } = self.output_at(span, shell)?;
        if is_stale
            && traced.line(span.line_start) != span.text.first().map(|line| line.text.as_str())
        {
            return None;
        }
        let end = if span.line_end > span.line_start { usize::MAX } else { span.column_end };
        let origins = traced.origins(span.line_start, span.column_start..end);
        let template =
            origins.iter().find(|origin| origin.data().is_some()).or(origins.first())?.clone();
        let data_origins = if template.data().is_some() {
            origins
        } else {
            traced.origins(span.line_start, 1..usize::MAX)
        };
        let mut data = first_value_per_line(&data_origins);
        data.truncate(3);
        Some(TracedMessage { diagnostic: diagnostic.clone(), traced, template, data, is_stale })
    }

    /// Adds a message to its group.
    pub(crate) fn add(&mut self, traced_message: TracedMessage) {
        let Diagnostic { level, code, message, .. } = &traced_message.diagnostic;
        let line = traced_message.template.template().map(|at| {
            traced_message
                .traced
                .display_location(at)
                .rsplit_once(':')
                .map(|(line, _)| line.to_owned())
        });
        let unquoted: Vec<&str> = message.split('`').step_by(2).collect();
        let key =
            format!("{level:?} {:?} {line:?} {unquoted:?}", code.as_ref().map(|code| &code.code));
        let index = *self.group_indices.entry(key).or_insert(self.groups.len());
        self.groups.resize_with(self.groups.len().max(index + 1), Vec::new);
        self.groups[index].push(traced_message);
    }

    /// Prints all messages, each repeated one only once.
    pub(crate) fn print(&self, shell: &Shell) {
        for group in &self.groups {
            let mut by_text: Vec<Vec<&TracedMessage>> = Vec::new();
            for traced_message in group {
                match by_text.iter_mut().take(MAX_DISTINCT_MESSAGES + 1).find(|duplicates| {
                    duplicates[0].diagnostic.message == traced_message.diagnostic.message
                }) {
                    Some(duplicates) => duplicates.push(traced_message),
                    None => by_text.push(vec![traced_message]),
                }
            }
            if by_text.len() > MAX_DISTINCT_MESSAGES {
                by_text = vec![group.iter().collect()];
            }
            for duplicates in by_text.iter() {
                shell.eprintln(render_duplicates(duplicates));
            }
        }
    }
}

impl TracedMessage {
    /// Renders the message for `--message-format short`: rustc's line, followed by the locations of
    /// the template and the data.
    pub(crate) fn render_short(&self) -> String {
        let rendered = self.diagnostic.rendered.as_ref().unwrap_or(&self.diagnostic.message);
        let data = &self.data;
        let locations: Vec<String> = self
            .template
            .template()
            .into_iter()
            .chain(data)
            .map(|at| self.traced.display_location(at))
            .collect();
        format!("{} (from {})", rendered.trim_end(), locations.join(", "))
    }

    /// Adds the locations of the template and the data to rustc's JSON `message`, as spans in
    /// rustc's own format. Editors show a message at each of its primary spans.
    pub(crate) fn add_spans(&self, message: &mut Value) {
        let Some(spans) = message["spans"].as_array_mut() else { return };
        let template = self.template.template().map(|location| (location, SpanRole::Template));
        for (location, role) in
            template.into_iter().chain(self.data.iter().map(|location| (location, SpanRole::Data)))
        {
            spans.extend(rustc_span(&self.traced.path_of(location), location, role));
        }
    }

    pub(crate) fn to_json(&self) -> Value {
        let mut origin = self.traced.to_json(&self.template);
        origin["data"] = crate::terminal::json::location_json(self.data.first());
        origin
    }
}

/// Renders the first of `duplicates` in full, followed by the count and data locations of the rest.
fn render_duplicates(duplicates: &[&TracedMessage]) -> String {
    let TracedMessage { diagnostic, traced, template, data, is_stale } = duplicates[0];
    let mut notes =
        vec![format!("note: this template wrote it\n{}", traced.render_template(template))];
    notes.extend(data.iter().map(|value| traced.render_data(value)));
    notes.extend(traced.output().is_approximate().then(|| APPROXIMATE_NOTE.to_owned()));
    notes.extend(
        is_stale.then(|| {
            "note: other lines of the file differ, so the answer is approximate".to_owned()
        }),
    );
    if duplicates.len() > 1 {
        let others = duplicates[1..].iter().filter_map(|other| {
            other.data.first().map(|value| other.traced.display_location(value))
        });
        let locations: Vec<String> = others
            .take(MAX_DATA_LOCATIONS)
            .map(|location| format!("\n  = also from {location}"))
            .collect();
        let more =
            if locations.len() == MAX_DATA_LOCATIONS && duplicates.len() > MAX_DATA_LOCATIONS + 1 {
                "\n  = …"
            } else {
                ""
            };
        notes.push(format!(
            "note: this template line causes this message {} times{}{more}",
            duplicates.len(),
            locations.concat()
        ));
    }
    let rendered = diagnostic.rendered.as_ref().unwrap_or(&diagnostic.message);
    format!("{}\n{}\n", rendered.trim_end(), colorize(&notes.join("\n")))
}

/// Whether a span that is added to a compiler message points at the template or at the data.
#[derive(Clone, Copy, PartialEq)]
enum SpanRole {
    Template,
    Data,
}

/// Converts `location` in `file` to a span of rustc's JSON format. Returns `None` if the location
/// is not in a text file, such as a spreadsheet's cell or a command's output.
fn rustc_span(file: &Path, location: &Location, role: SpanRole) -> Option<Value> {
    let text = std::fs::read_to_string(file).ok()?;
    let mut start = if text.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
    let mut bytes = 0..0;
    let mut lines = Vec::new();
    for (number, line_with_ending) in
        (1..=location.end_line()).zip(text[start..].split_inclusive('\n'))
    {
        let line = line_with_ending.trim_end_matches(['\n', '\r']);
        if number >= location.line() {
            let first = if number == location.line() { location.column() } else { 1 };
            let end = if number == location.end_line() {
                location.end_column()
            } else {
                line.chars().count() + 1
            };
            let offset = |column: usize| {
                start + line.char_indices().nth(column - 1).map_or(line.len(), |(offset, _)| offset)
            };
            bytes = if lines.is_empty() { offset(first) } else { bytes.start }..offset(end);
            lines.push(json!({"text": line, "highlight_start": first, "highlight_end": end}));
        }
        start += line_with_ending.len();
    }
    let label = match role {
        SpanRole::Template => "this template wrote it",
        SpanRole::Data => "from this data",
    };
    Some(json!({
        "file_name": mist_base::input::normalise_lexically(file).to_string_lossy(),
        "byte_start": bytes.start,
        "byte_end": bytes.end,
        "line_start": location.line(),
        "line_end": location.end_line(),
        "column_start": location.column(),
        "column_end": location.end_column(),
        "is_primary": role == SpanRole::Template,
        "text": lines,
        "label": label,
        "suggested_replacement": null,
        "suggestion_applicability": null,
        "expansion": null,
    }))
}
