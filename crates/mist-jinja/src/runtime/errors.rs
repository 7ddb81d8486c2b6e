//! Builds the errors of the runtime, above all that for using an undefined value.

use super::print::scalar_to_string;
use super::state::Runtime;
use crate::value::{FailedLookup, JinjaKind, JinjaValue, TableKind};
use mist_base::diagnostic::{DiagnosticKind, Problem, Result, closest_match, truncate_for_message};
use mist_base::language::UndefinedPolicy;
use mist_base::span::Span;

/// At most this many keys of a table are searched for a "did you mean" suggestion.
const MAX_SUGGESTION_KEYS: usize = 10_000;

impl Runtime {
    /// Fails if `value` is the result of a failed lookup, unless the group allows undefined values.
    #[inline]
    pub(crate) fn check_defined(&self, value: &JinjaValue) -> Result<()> {
        match &value.kind {
            JinjaKind::Undefined(Some(_))
                if self.rules.undefined_policy == UndefinedPolicy::Error =>
            {
                Err(self.undefined_error(value))
            }
            _ => Ok(()),
        }
    }

    /// Returns whether `value` counts as true in a condition. In the dialect `jinja2` with strict
    /// undefined values, even testing one is an error.
    pub(crate) fn is_truthy(&self, value: &JinjaValue) -> Result<bool> {
        if self.rules.is_jinja2 {
            self.check_defined(value)?;
        }
        Ok(value.is_truthy())
    }

    /// Builds the error for using the undefined `value`, located where its lookup failed.
    #[cold]
    pub(crate) fn undefined_error(&self, value: &JinjaValue) -> Problem {
        let lookup =
            if let JinjaKind::Undefined(lookup) = &value.kind { lookup.as_deref() } else { None };
        let access = lookup.and_then(|lookup| lookup.access.as_ref());
        let problem = match access {
            Some(access) => Problem::new(
                format!("`{}` is undefined", truncate_for_message(access.source_text())),
                access.word_span,
            ),
            None => {
                match lookup.and_then(|lookup| lookup.key.as_ref()).and_then(scalar_to_string) {
                    Some(key) => Problem::new(
                        format!("`{}` is undefined", truncate_for_message(&key)),
                        Span::NONE,
                    ),
                    None => Problem::new("this value is undefined", Span::NONE),
                }
            }
        };
        let problem = problem
            .or_kind(DiagnosticKind::Undefined)
            .help("if it may be missing, test it with `is defined`, or give it a `default(…)`");
        match lookup {
            Some(lookup) => self.with_lookup_help(problem, lookup),
            None => problem,
        }
    }

    /// Adds to `problem` notes on the key and on what lacks it, and a similar name if there is
    /// one.
    fn with_lookup_help(&self, mut problem: Problem, lookup: &FailedLookup) -> Problem {
        let word = lookup.access.as_ref().map(|access| (*access.word).into());
        let Some(key) = lookup.key.as_ref().and_then(scalar_to_string).or(word) else {
            return problem;
        };
        let key_span = lookup.key.as_ref().map_or(Span::NONE, |key| key.span);
        let mut known = Vec::new();
        let records = self.data_scopes.borrow();
        let mut note_missing_key = |what: &str, span: Span| {
            let note = format!("this {what} has no `{}`", truncate_for_message(&key));
            problem = problem.clone().note(note, span);
        };
        match (&lookup.container, &lookup.access) {
            (Some(container), _) if !key_span.is_none() => {
                problem = with_missing_key_notes(problem, &key, key_span, container);
                known = string_keys(container);
            }
            (Some(record), _) => {
                let what = match record.kind {
                    JinjaKind::Table(_) => "record",
                    JinjaKind::List(_) => "list",
                    _ => "value",
                };
                note_missing_key(what, record.span);
                known = string_keys(record);
            }
            (None, Some(access)) if lookup.variable_name().is_some() => {
                if let [_, .., innermost] = &records[..] {
                    note_missing_key("record", innermost.span);
                }
                for record in records.iter().rev() {
                    known.extend(record.keys().into_iter().map(str::to_owned));
                }
                known.extend(access.unit.bound_names.borrow().iter().map(|name| name.to_string()));
            }
            _ => return problem,
        }
        let known: Vec<&str> =
            known.iter().map(String::as_str).filter(|&known| known != key).collect();
        let is_xml_element = known.starts_with(&["tag", "attr", "text", "children"]);
        let xml_help =
            format!("where an element may have no such children, write `{key} | default([])`");
        match closest_match(&key, &known) {
            Some(near) if is_xml_element => {
                problem.did_you_mean(&key, near).append_help(&format!("Otherwise, {xml_help}"))
            }
            Some(near) => problem.did_you_mean(&key, near),
            None if is_xml_element => problem.help(xml_help),
            None => problem,
        }
    }

    /// Returns the key of any of `records` that is most similar to `wanted`.
    pub(crate) fn similar_key(&self, wanted: &str, records: &[JinjaValue]) -> Option<String> {
        let mut known = Vec::new();
        for record in records {
            known.append(&mut string_keys(record));
            if known.len() > MAX_SUGGESTION_KEYS / 10 {
                break;
            }
        }
        closest_match(wanted, &known.iter().map(String::as_str).collect::<Vec<_>>())
            .map(str::to_owned)
    }
}

/// Adds the notes for a `key` from the data that `container` lacks. The key is the likelier
/// mistake, so it comes first.
fn with_missing_key_notes(
    problem: Problem,
    key: &str,
    key_span: Span,
    container: &JinjaValue,
) -> Problem {
    let key = truncate_for_message(key);
    let (what, is_written_in_data) = match &container.kind {
        JinjaKind::Table(table) => ("table", table.kind() == TableKind::Data),
        JinjaKind::List(_) => ("list", false),
        _ => ("value", false),
    };
    let problem = problem.note(format!("the {what} has no `{key}`, which is from here"), key_span);
    if is_written_in_data { problem.note("the table is here", container.span) } else { problem }
}

fn string_keys(record: &JinjaValue) -> Vec<String> {
    let mut names = Vec::new();
    let Some(table) = record.as_table() else { return names };
    for index in 0..table.len().min(MAX_SUGGESTION_KEYS) {
        names.extend(table.entry(index).and_then(|(key, _)| key.as_str().map(str::to_owned)));
    }
    names
}

/// Creates an error without a span. The evaluator adds the span of the expression that failed.
pub(crate) fn runtime_error(message: impl Into<String>) -> Problem {
    Problem::new(message, Span::NONE)
}

/// Creates an error without a span, with a note that shows where in the data `value` came from.
pub(crate) fn value_error(message: String, value: &JinjaValue) -> Problem {
    runtime_error(message).note("the value is here", value.span)
}
