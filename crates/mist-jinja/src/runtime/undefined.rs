//! Builds the error for using an undefined value, with help towards the name that was meant.

use super::print::scalar_to_string;
use super::state::Runtime;
use crate::syntax::RANGE_HELP;
use crate::value::{FailedLookup, JinjaKind, JinjaValue, TableKind};
use mist_base::diagnostic::{
    DiagnosticKind, Problem, closest_match, quoted_list, truncate_for_message,
};
use mist_base::span::Span;

/// At most this many keys of a table are searched for a "did you mean" suggestion.
const MAX_SUGGESTION_KEYS: usize = 10_000;

const IF_MISSING_HELP: &str =
    "if it may be missing, test it with `is defined`, or give it a `default(…)`";

impl Runtime {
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
        let problem = problem.or_kind(DiagnosticKind::Undefined).help(IF_MISSING_HELP);
        match lookup {
            // `0..n` is read as the attribute `n` of the float `0.`.
            Some(_) if access.is_some_and(|access| is_range(access.source_text())) => {
                problem.help(RANGE_HELP)
            }
            Some(lookup) => self.with_lookup_help(problem, lookup),
            None => problem,
        }
    }

    /// Adds to `problem` notes on the key and on what lacks it, and a similar name if there is
    /// one, or else the names that exist.
    fn with_lookup_help(&self, mut problem: Problem, lookup: &FailedLookup) -> Problem {
        let word = lookup.access.as_ref().map(|access| (*access.word).into());
        let Some(key) = lookup.key.as_ref().and_then(scalar_to_string).or(word) else {
            return problem;
        };
        let key_span = lookup.key.as_ref().map_or(Span::NONE, |key| key.span);
        let mut known = Vec::new();
        let mut variables = Vec::new();
        let records = self.data_scopes.borrow();
        let mut note_missing_key = |what: &str, span: Span| {
            let note = format!("this {what} has no `{}`", truncate_for_message(&key));
            problem = problem.clone().note(note, span);
        };
        match (&lookup.container, &lookup.access) {
            (Some(container), _) if !key_span.is_none() => {
                if is_string_key_of_list(lookup) {
                    return with_missing_key_notes(problem, &key, key_span, container).help(
                        "a list is indexed by position. To look records up by a field, make a table \
                         with `| index_by(\"field\")`",
                    );
                }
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
                variables = access.visible_variables();
            }
            _ => return problem,
        }
        let known: Vec<&str> =
            known.iter().map(String::as_str).filter(|&known| known != key).collect();
        let mut variables: Vec<&str> = variables.iter().map(|name| &**name).collect();
        variables.retain(|&name| name != key);
        let near = closest_match(&key, &[&known[..], &variables].concat());
        if let Some(help) = self.help_for_unwritable_name(lookup, near, &known) {
            return problem.help(help);
        }
        let is_xml_element = known.starts_with(&["tag", "attr", "text", "children"]);
        let xml_help =
            format!("where an element may have no such children, write `{key} | default([])`");
        match near {
            Some(near) if is_xml_element => {
                problem.did_you_mean(&key, near).append_help(&format!("Otherwise, {xml_help}"))
            }
            Some(near) => problem.did_you_mean(&key, near),
            None if is_xml_element => problem.help(xml_help),
            None => {
                variables.retain(|&name| name != "loop");
                let has_keys =
                    if lookup.container.is_some() { "its keys are" } else { "the data has" };
                let lists = [(has_keys, &known), ("the variables here are", &variables)];
                let lists = lists.iter().filter(|(_, names)| !names.is_empty());
                let listed: String = lists
                    .map(|(start, names)| format!("{start} {}; ", quoted_list(names)))
                    .collect();
                problem.help(listed + IF_MISSING_HELP)
            }
        }
    }

    /// If the failed `lookup` means one of the `known` names that is not an identifier, such as
    /// `io-pins`, explains how to reach that name. `near` is the most similar name.
    fn help_for_unwritable_name(
        &self,
        lookup: &FailedLookup,
        near: Option<&str>,
        known: &[&str],
    ) -> Option<String> {
        let access = lookup.access.as_ref().filter(|_| lookup.key.is_none())?;
        let is_word_character = |character: char| character.is_alphanumeric() || character == '_';
        let is_unwritable = |name: &&str| {
            name.starts_with(char::is_numeric) || !name.chars().all(is_word_character)
        };
        // `io-pins` is read as `io - pins`, so either part can be the name that is undefined.
        let (before, from_word) = access.split_source_at_word();
        let before_name =
            before.trim_end_matches(|character| is_word_character(character) || character == '-');
        let earlier_parts = before[before_name.len()..].trim_start_matches('-');
        let is_written = |name: &&str| {
            name.strip_prefix(earlier_parts)
                .is_some_and(|rest| name.len() > access.word.len() && from_word.starts_with(rest))
        };
        let written = known.iter().copied().filter(is_unwritable).find(is_written);
        if lookup.container.is_some() {
            let key = written.or(near.filter(is_unwritable))?;
            return Some(format!(
                "the key `{key}` is not an identifier, so write `[{key:?}]` for it"
            ));
        }
        if !earlier_parts.is_empty() && before_name.ends_with('.') {
            let key = format!("{earlier_parts}{}", access.word);
            return Some(format!("`-` subtracts; if `{key}` is one key, write `[{key:?}]` for it"));
        }
        let scopes = self.data_scopes.borrow();
        let (top, records) = scopes.split_first()?;
        let is_named_after_file = |name: &&str| {
            top.entries().any(|entry| **entry.key == **name && entry.key_span == entry.value.span)
        };
        let any_file = || known.iter().copied().filter(is_unwritable).find(is_named_after_file);
        let name = written.or(near).or_else(any_file).filter(is_unwritable)?;
        let plain = name.replace(|character| !is_word_character(character), "_");
        let plain =
            if plain.starts_with(char::is_numeric) { format!("data_{plain}") } else { plain };
        let advice = if records.last().is_some_and(|record| record.get(name).is_some()) {
            format!("write `this[{name:?}]`")
        } else if is_named_after_file(&name) {
            format!("set `as` in its entry of `data`: `{{ path = \"…\", as = \"{plain}\" }}`")
        } else {
            format!(
                "call it `{plain}`, or set `as = \"file\"` in its entry of `data` and write `file[{name:?}]`"
            )
        };
        Some(format!("the data has `{name}`, which Jinja cannot write as a name; {advice}"))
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

fn is_string_key_of_list(lookup: &FailedLookup) -> bool {
    matches!((&lookup.container, &lookup.key), (Some(container), Some(key))
        if matches!(container.kind, JinjaKind::List(_)) && key.as_str().is_some())
}

/// Whether the source of an `access` is a range in Rust's syntax, such as `0..n`.
fn is_range(access: &str) -> bool {
    access.starts_with(char::is_numeric) && access.contains("..")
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
