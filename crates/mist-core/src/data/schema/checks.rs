//! Runs a schema's `checks` on the records whose fields are valid.

use super::definition::Schema;
use super::messages::{describe, join_with, quote};
use super::select::Selection;
use super::validate::Findings;
use super::violations::{Rule, RuleKind};
use mist_base::diagnostic::{DiagnosticKind, Problem};
use mist_base::language::RenderContext;
use mist_base::value::Value;
use mist_jinja::RecordChecker;

/// Reports each record of `selection` for which one of the checks of `schema` is false.
pub(super) fn run_checks<'d>(
    schema: &'d Schema,
    selection: &Selection<'d>,
    checker: &mut RecordChecker,
    findings: &mut Findings<'d>,
    context: &mut RenderContext,
) {
    let Findings { violations, invalid_records } = findings;
    let record = |index: usize| selection.values[index].value;
    let is_valid = |record: &Value| {
        record.is_table() && !invalid_records.contains(&std::ptr::from_ref(record))
    };
    let valid: Vec<usize> = (0..selection.values.len()).filter(|&i| is_valid(record(i))).collect();
    let fill_scopes = |index, scopes: &mut Vec<Value>| {
        scopes.extend(selection.with_enclosing(index).cloned());
        scopes.reverse();
    };
    for check in &schema.checks {
        let outcome = match checker.run(check, &valid, &fill_scopes, context) {
            Ok(outcome) => outcome,
            Err(problem) => {
                violations.add_schema_error(problem);
                continue;
            }
        };
        let subject = check.text().trim();
        let path = &selection.path.value.name;
        let rule = Rule { kind: RuleKind::Check, path, subject, span: check.whole_span() };
        for index in outcome.failed {
            violations.add(rule, index, &|| failed_check_error(subject, record(index)));
        }
        for (index, problem) in outcome.errors {
            // A check can read other records, and would stumble over a value that is invalid there.
            let may_follow_from_invalid = !invalid_records.is_empty()
                && !matches!(
                    problem.kind(),
                    Some(DiagnosticKind::Undefined | DiagnosticKind::Limit)
                );
            if !may_follow_from_invalid {
                let note = "the check was made for this record";
                violations.add_schema_error(problem.or_note(note, record(index).span));
            }
        }
    }
}

/// Builds the error for a failed check. Its help shows the fields that the expression mentions.
fn failed_check_error(expression: &str, record: &Value) -> Problem {
    let on_one_line = expression.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    let message = format!("this record fails the check {}", quote(&on_one_line));
    let problem = Problem::new(message, record.span);
    let is_word_character = |character: char| character.is_alphanumeric() || character == '_';
    let is_mentioned = |name: &str| {
        expression.match_indices(name).any(|(start, _)| {
            !expression[..start].ends_with(is_word_character)
                && !expression[start + name.len()..].starts_with(is_word_character)
        })
    };
    let shown: Vec<String> = record
        .entries()
        .filter(|entry| is_mentioned(entry.key) && entry.value.scalar_text().is_some())
        .map(|entry| format!("{} is {}", quote(entry.key), describe(entry.value)))
        .collect();
    if shown.is_empty() {
        problem
    } else {
        problem.help(format!("here {}", join_with(shown, "and")))
    }
}
