//! Renders a compiler message with its templates and data, and groups the messages that one
//! template line causes.

use crate::check::{CompilerMessage, TracedSpan};
use crate::trace::APPROXIMATE_NOTE;
use mist_build::Location;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

/// How many different messages from one template line are shown separately. When there are more,
/// they are collapsed into one.
const MAX_DISTINCT_MESSAGES: usize = 5;
/// How many data locations are listed under a message that repeats.
const MAX_DATA_LOCATIONS: usize = 10;
/// How many spans of one message get excerpts. A lint can mark every variant of an enum.
const MAX_SPANS_SHOWN: usize = 10;

/// Compiler messages in rustc's order. A group holds the messages of one template line that differ
/// only in the names they quote, and stands where the first of them came.
#[derive(Default)]
pub(super) struct MessageGroups {
    groups: Vec<Vec<CompilerMessage>>,
    /// Maps a group's level, code, template line and unquoted text to its index in `groups`.
    indices: HashMap<String, usize>,
}

impl MessageGroups {
    pub(super) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub(super) fn add(&mut self, message: CompilerMessage) {
        let next = self.groups.len();
        let index =
            group_key(&message).map_or(next, |key| *self.indices.entry(key).or_insert(next));
        if index == next {
            self.groups.push(Vec::new());
        }
        self.groups[index].push(message);
    }

    /// Returns the messages to show, each together with its repetitions.
    pub(super) fn duplicates(&self) -> Vec<Vec<&CompilerMessage>> {
        let mut all = Vec::new();
        for group in &self.groups {
            let mut by_text: Vec<Vec<&CompilerMessage>> = Vec::new();
            for message in group {
                let mut candidates = by_text.iter_mut().take(MAX_DISTINCT_MESSAGES + 1);
                match candidates
                    .find(|same| same[0].diagnostic.message == message.diagnostic.message)
                {
                    Some(same) => same.push(message),
                    None => by_text.push(vec![message]),
                }
            }
            if by_text.len() > MAX_DISTINCT_MESSAGES {
                by_text = vec![group.iter().collect()];
            }
            all.append(&mut by_text);
        }
        all
    }
}

/// Returns `None` for a message whose primary span is not in generated code, which is never
/// grouped.
fn group_key(message: &CompilerMessage) -> Option<String> {
    let span = message.traced_spans.first().filter(|span| span.is_primary)?;
    let line = span.origin.template().map(|at| (span.output.path_of(at), at.line()));
    let diagnostic = &message.diagnostic;
    let code = diagnostic.code.as_ref().map(|code| &code.code);
    let unquoted: Vec<&str> = diagnostic.message.split('`').step_by(2).collect();
    Some(format!("{:?} {code:?} {line:?} {unquoted:?}", diagnostic.level))
}

/// Returns rustc's own text for `message`.
pub(super) fn rendered(message: &CompilerMessage) -> &str {
    message.diagnostic.rendered.as_ref().unwrap_or(&message.diagnostic.message).trim_end()
}

/// Renders `message` for `--message-format short`: rustc's line, followed by the locations of the
/// templates and the data.
pub(super) fn render_short(message: &CompilerMessage) -> String {
    let locations =
        distinct_origins(message).into_iter().take(MAX_SPANS_SHOWN).flat_map(|origins| {
            let locations = origins.template.into_iter().chain(origins.data);
            locations.map(|location| origins.span.output.display_location(location))
        });
    match locations.collect::<Vec<_>>().join(", ") {
        locations if locations.is_empty() => rendered(message).to_owned(),
        locations => format!("{} (from {locations})", rendered(message)),
    }
}

/// Renders the notes that follow rustc's text: the templates and data of the first of `duplicates`,
/// and then the count and the data locations of the rest. It is empty for a message about other
/// code.
pub(super) fn render_notes(duplicates: &[&CompilerMessage]) -> String {
    let mut notes = Vec::new();
    let origins = distinct_origins(duplicates[0]);
    for (index, SpanOrigins { span, template, data }) in
        origins.iter().take(MAX_SPANS_SHOWN).enumerate()
    {
        let code = match index {
            0 if span.is_primary => "it".to_owned(),
            _ => format!("line {} of `{}`", span.line, span.output.output().name()),
        };
        if template.is_some() {
            let excerpt = span.output.render_template(&span.origin);
            notes.push(format!("note: this template wrote {code}\n{excerpt}"));
        }
        notes.extend(data.iter().map(|value| span.output.render_data(value)));
    }
    if origins.len() > MAX_SPANS_SHOWN {
        let hidden = origins.len() - MAX_SPANS_SHOWN;
        notes.push(format!("note: the message marks more generated code: {hidden} more spans"));
    }
    let spans = &duplicates[0].traced_spans;
    if spans.iter().any(|span| span.output.output().is_approximate()) {
        notes.push(APPROXIMATE_NOTE.to_owned());
    }
    if spans.iter().any(|span| span.is_stale) {
        notes.push("note: other lines of the file differ, so the answer is approximate".to_owned());
    }
    if duplicates.len() > 1 {
        notes.push(render_repetitions(duplicates));
    }
    notes.join("\n")
}

fn render_repetitions(duplicates: &[&CompilerMessage]) -> String {
    let data_locations = |message: &&CompilerMessage| {
        let origins = distinct_origins(message).into_iter();
        let firsts = origins.filter_map(|origins| {
            Some(origins.span.output.display_location(origins.data.first()?))
        });
        Some(firsts.take(MAX_SPANS_SHOWN).collect::<Vec<_>>().join(", "))
            .filter(|all| !all.is_empty())
    };
    let mut others = duplicates[1..].iter().filter_map(data_locations);
    let listed: String = others
        .by_ref()
        .take(MAX_DATA_LOCATIONS)
        .map(|all| format!("\n  = also from {all}"))
        .collect();
    let more = others.next().map_or("", |_| "\n  = …");
    format!("note: this template line causes this message {} times{listed}{more}", duplicates.len())
}

/// The locations behind a span that no earlier span of its message has led to.
pub(super) struct SpanOrigins<'a> {
    pub span: &'a TracedSpan,
    pub template: Option<&'a Location>,
    pub data: Vec<&'a Location>,
}

/// Returns the origins of each span of `message` that adds any. A further span on the same line of
/// an output adds only a value of its own.
pub(super) fn distinct_origins<'a>(message: &'a CompilerMessage) -> Vec<SpanOrigins<'a>> {
    let mut seen_locations: HashSet<(PathBuf, &Location)> = HashSet::new();
    let mut seen_lines = HashSet::new();
    let mut all = Vec::new();
    for span in &message.traced_spans {
        let is_new_line = seen_lines.insert((std::rc::Rc::as_ptr(&span.output), span.line));
        if !is_new_line && !span.is_made_from_data {
            continue;
        }
        let mut is_new = |location: &&'a Location| {
            seen_locations.insert((span.output.manifest().to_owned(), *location))
        };
        let template = span.origin.template().filter(&mut is_new);
        let data: Vec<&Location> = span.data.iter().filter(is_new).collect();
        if template.is_some() || !data.is_empty() {
            all.push(SpanOrigins { span, template, data });
        }
    }
    all
}
