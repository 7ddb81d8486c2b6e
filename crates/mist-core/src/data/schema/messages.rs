//! The wording that the errors of schemas share. Their reader may edit data and know no Rust.

use super::convert_value::{BOOLEAN_WORDS, Mismatch, MismatchReason};
use super::field_type::ValueType;
use super::select::is_xml_element;
use mist_base::diagnostic::{Problem, closest_match, truncate_for_message};
use mist_base::value::{Value, canonical_number};
use std::cmp::Reverse;
use std::fmt;

/// How many choices are compared with a wrong value by edit distance, which is slow.
const MAX_COMPARED_CHOICES: usize = 500;

/// What a message is about, with the name of its field.
#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    Field(&'a str),
    Item(&'a str),
    Default(&'a str),
    Choice(&'a str),
}

impl<'a> Subject<'a> {
    /// Returns the subject for an item of this subject's list.
    pub(super) fn item(self) -> Subject<'a> {
        if let Subject::Field(name) = self { Subject::Item(name) } else { self }
    }
}

impl fmt::Display for Subject<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Subject::Field(name) => write!(f, "`{name}`"),
            Subject::Item(name) => write!(f, "an item of `{name}`"),
            Subject::Default(name) => write!(f, "the default of `{name}`"),
            Subject::Choice(name) => write!(f, "a value in the `one-of` of `{name}`"),
        }
    }
}

/// Puts `text` in backticks, shortened and on one line.
pub(super) fn quote(text: &str) -> String {
    let mut quoted = String::from('`');
    for character in truncate_for_message(text).chars() {
        if character.is_control() {
            quoted.extend(character.escape_default());
        } else {
            quoted.push(character);
        }
    }
    quoted + "`"
}

/// Shows a value after "is": quoted, or as "empty", "a list" or "a table".
pub(super) fn describe(value: &Value) -> String {
    match value.scalar_text() {
        Some("") => "empty".to_owned(),
        Some(text) => quote(text),
        None => value.describe_type().to_owned(),
    }
}

/// Joins phrases as in "a, b and c", where `conjunction` is the word before the last.
pub(super) fn join_with(phrases: impl IntoIterator<Item = String>, conjunction: &str) -> String {
    match phrases.into_iter().collect::<Vec<_>>().as_slice() {
        [first @ .., last] if !first.is_empty() => {
            format!("{} {conjunction} {last}", first.join(", "))
        }
        only => only.concat(),
    }
}

/// Builds the error that `subject` must meet `requirement`, such as "be a list", and does not.
pub(super) fn must(subject: Subject, requirement: &str, value: &Value) -> Problem {
    Problem::new(format!("{subject} must {requirement}, but is {}", describe(value)), value.span)
}

/// Suggests `correction` for the value `text`. Spaces around a cell are hard to see, so the help
/// names them.
pub(super) fn suggest_value(problem: Problem, text: &str, correction: &str) -> Problem {
    let problem = problem.did_you_mean(text, correction);
    if text.trim() != correction {
        return problem;
    }
    problem.append_help(
        "Remove the spaces around it; for a whole table, `trim = true` in its entry of `data` does \
         that",
    )
}

/// Returns the choice that `text` is probably a typo of.
pub(super) fn nearest_choice<'a>(
    text: &str,
    choices: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let choices: Vec<&str> = choices.collect();
    // A number with one other digit is another number, and no likely typo.
    if let Some(number) = canonical_number(text) {
        return choices.into_iter().find(|choice| *choice == number);
    }
    let text_without_spaces = text.trim();
    let same = choices.iter().filter(|choice| choice.eq_ignore_ascii_case(text_without_spaces));
    if let Some(same) = same.min() {
        return Some(same);
    }
    // A typo leaves the start and the end alone. The choice itself breaks ties, so that the result
    // does not depend on the order of a hash set.
    let rank = |choice: &'a str| {
        let start = text.bytes().zip(choice.bytes()).take_while(|(a, b)| a == b);
        let end = text.bytes().rev().zip(choice.bytes().rev()).take_while(|(a, b)| a == b);
        (Reverse(start.count() + end.count()), choice)
    };
    let mut ranked: Vec<_> = choices.into_iter().map(rank).collect();
    if ranked.len() > MAX_COMPARED_CHOICES {
        ranked.select_nth_unstable(MAX_COMPARED_CHOICES);
        ranked.truncate(MAX_COMPARED_CHOICES);
    }
    ranked.sort_unstable();
    closest_match(text, &ranked.into_iter().map(|(_, choice)| choice).collect::<Vec<_>>())
}

/// Builds the error for a value that does not have the type of its field.
pub(super) fn mismatch_error(subject: Subject, mismatch: &Mismatch) -> Problem {
    let Mismatch { value, expected, reason, is_item } = *mismatch;
    let subject = if is_item { subject.item() } else { subject };
    let wider_type =
        || format!("if the number is right, `{expected}` is the wrong type in the schema");
    match (reason, expected) {
        (MismatchReason::Empty, _) => {
            let problem =
                Problem::new(format!("{subject} is empty, but needs a value"), value.span);
            match subject {
                Subject::Field(_) => {
                    problem.help(format!("fill it in; {}", how_to_allow(expected)))
                }
                _ => problem.help("fill it in, or remove it from the list"),
            }
        }
        (MismatchReason::OutOfRange, ValueType::Integer(range)) => {
            must(subject, &format!("be from {} to {}", range.min, range.max), value)
                .help(wider_type())
        }
        (MismatchReason::OutOfRange, _) => {
            let max = if let ValueType::F32 = expected { "3.4e38" } else { "1.7e308" };
            must(subject, &format!("be from -{max} to {max}"), value).help(wider_type())
        }
        (MismatchReason::WrongType, _) => wrong_type_error(subject, expected, value),
    }
}

/// Says how the schema can let a field of the type `expected` be absent.
pub(super) fn how_to_allow(expected: &ValueType) -> String {
    format!("if it may be left out, give it a `default` or the type `{expected}?` in the schema")
}

fn wrong_type_error(subject: Subject, expected: &ValueType, value: &Value) -> Problem {
    let requirement = match expected {
        ValueType::Any | ValueType::String => "be a single value",
        ValueType::Char => "be one character",
        ValueType::Bool => "be true or false",
        ValueType::Integer(_) => "be an integer",
        ValueType::F32 | ValueType::F64 => "be a number",
        ValueType::Table => "be a table of named fields",
        ValueType::List(_) => "be a list",
    };
    let problem = must(subject, requirement, value);
    let Some(text) = value.scalar_text() else { return with_xml_help(problem, value) };
    let is_digit_or_grouping =
        |c: char| c.is_ascii_digit() || c.is_whitespace() || ",.'-".contains(c);
    match expected {
        ValueType::Bool => {
            match nearest_choice(text, BOOLEAN_WORDS.iter().map(|(word, _)| *word)) {
                Some(near) => problem.did_you_mean(text, near),
                None => problem
                    .help("write `true` or `false`, `yes` or `no`, `on` or `off`, or `1` or `0`"),
            }
        }
        ValueType::Integer(_) if canonical_number(text).is_some() => problem
            .help("an integer has no decimals; to allow them, use the type `f64` in the schema"),
        ValueType::Integer(_) if text.chars().all(is_digit_or_grouping) => {
            problem.help("write only digits, with nothing between the thousands, as in `12000`")
        }
        ValueType::Integer(_) => problem.help("write only digits, as in `42`"),
        ValueType::F32 | ValueType::F64 => {
            problem.help("write only digits, with a point before any decimals, as in `1200.5`")
        }
        ValueType::List(_) => problem.help(
            "put brackets around it; for a list in one cell, give the field a `separator` in the \
             schema",
        ),
        _ => problem,
    }
}

/// Adds a help if `value` is an XML element or a list of them, where its text was probably meant.
pub(super) fn with_xml_help(problem: Problem, value: &Value) -> Problem {
    let first = value.as_list().and_then(<[Value]>::first).unwrap_or(value);
    match first.get("tag").and_then(Value::as_str) {
        Some(tag) if first.as_table().is_some_and(is_xml_element) => problem.help(format!(
            "the content of this element is `{tag}.text`: write that in `key`, or declare the \
             field `text` in a schema whose path ends in `.{tag}`"
        )),
        _ => problem,
    }
}
