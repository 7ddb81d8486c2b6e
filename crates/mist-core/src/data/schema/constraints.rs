//! Tests one value against its field's `min`, `max`, `pattern` and `one-of`.

use super::definition::{Bound, Field};
use super::messages::{Subject, must, nearest_choice, quote, suggest_value, with_xml_help};
use super::number::Number;
use super::violations::RuleKind;
use mist_base::diagnostic::{Problem, quoted_list};
use mist_base::value::Value;
use std::cmp::Ordering;

/// Receives a rule that is broken, and a function that builds the error. Most errors of a long run
/// are only counted.
pub(super) type ReportViolation<'a> = dyn FnMut(RuleKind, &dyn Fn() -> Problem) + 'a;

/// Whether any rule of `field` applies to its single values.
pub(super) fn has_constraints(field: &Field) -> bool {
    field.min.is_some()
        || field.max.is_some()
        || field.pattern.is_some()
        || field.one_of.is_some()
        || field.is_unique
        || !field.references.is_empty()
}

/// Calls `visit` for `value`, or for each item if it is a list. Nulls are left out, and so are the
/// values for which `is_skipped` is true.
pub(super) fn for_each_item<'d, 's>(
    value: &'d Value,
    subject: Subject<'s>,
    is_skipped: &dyn Fn(&Value) -> bool,
    visit: &mut dyn FnMut(&'d Value, Subject<'s>),
) {
    match value.as_list() {
        _ if value.is_null() || is_skipped(value) => {}
        Some(items) => {
            for item in items {
                for_each_item(item, subject.item(), is_skipped, visit);
            }
        }
        None => visit(value, subject),
    }
}

/// Reports each constraint of `field` that `value`, which is not a list, does not meet.
pub(super) fn check_constraints(
    field: &Field,
    value: &Value,
    subject: Subject,
    report: &mut ReportViolation,
) {
    let Some(text) = value.scalar_text() else {
        let error = || with_xml_help(must(subject, "be a single value", value), value);
        return report(RuleKind::Type, &error);
    };
    if field.min.is_some() || field.max.is_some() {
        check_bounds(field, value, subject, report);
    }
    if let Some(pattern) = field.pattern.as_ref().filter(|pattern| !pattern.matches(text)) {
        report(RuleKind::Pattern, &|| {
            let requirement = format!("match the pattern {}", quote(pattern.as_str()));
            let problem = must(subject, &requirement, value);
            let corrections = [text.trim().to_owned(), text.to_lowercase(), text.to_uppercase()];
            match corrections.iter().find(|corrected| pattern.matches(corrected)) {
                Some(corrected) if !corrected.is_empty() => suggest_value(problem, text, corrected),
                _ => problem.help("the pattern is a regular expression, for the whole value"),
            }
        });
    }
    if let Some(choices) = &field.one_of {
        if choices.get(&field.normalise(text)).is_none() {
            report(RuleKind::OneOf, &|| {
                let shown: Vec<&str> =
                    choices.entries().iter().map(|entry| &*entry.value).collect();
                let problem = must(subject, &format!("be one of {}", quoted_list(&shown)), value);
                match nearest_choice(text, shown.into_iter()) {
                    Some(near) => suggest_value(problem, text, near),
                    None => problem,
                }
            });
        }
    }
}

fn check_bounds(field: &Field, value: &Value, subject: Subject, report: &mut ReportViolation) {
    let Some(number) = Number::of(value) else {
        return report(RuleKind::Type, &|| must(subject, "be a number", value));
    };
    let is_within = |bound: &Option<Bound>, outside: Ordering| {
        let compare = |bound: &Bound| number.compare(bound.number);
        bound.as_ref().is_none_or(|bound| compare(bound).is_some_and(|order| order != outside))
    };
    if is_within(&field.min, Ordering::Less) && is_within(&field.max, Ordering::Greater) {
        return;
    }
    report(RuleKind::Bounds, &|| {
        let requirement = match (&field.min, &field.max) {
            (Some(min), Some(max)) => format!("be from {} to {}", min.text.value, max.text.value),
            (Some(min), None) => format!("be at least {}", min.text.value),
            (None, max) => format!("be at most {}", max.as_ref().map_or("", |max| &max.text.value)),
        };
        must(subject, &requirement, value)
    });
}
