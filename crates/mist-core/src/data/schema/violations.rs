//! Collects the violations of schemas, and replaces all but the first few of each rule by a count.

use super::messages::quote;
use mist_base::diagnostic::{DiagnosticKind, Problem};
use mist_base::span::Span;
use std::collections::{HashMap, HashSet};

/// How many violations of one rule are shown.
const MAX_SHOWN: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum RuleKind {
    NotARecord,
    Missing,
    Type,
    Bounds,
    Pattern,
    OneOf,
    Unique,
    Reference,
    Key,
    UnknownField,
    MistypedField,
    Check,
}

/// One rule of a schema, whose violations are counted together.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Rule<'s> {
    pub kind: RuleKind,
    /// The path of the records.
    pub path: &'s str,
    /// The name of the field, or the text of the check. It is empty for a rule about whole records.
    pub subject: &'s str,
    /// Where the manifest states the rule.
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Violations<'s> {
    /// The problems to show, in order.
    shown: Vec<Shown<'s>>,
    counts: HashMap<Rule<'s>, usize>,
    /// The span and message of each problem in `shown`. One mistake can be reached several times,
    /// such as through a YAML alias, or by two schemas.
    seen: HashSet<(Span, String)>,
}

enum Shown<'s> {
    Problem(Problem),
    /// The count of a rule's further violations, which is only known at the end.
    Rest(Rule<'s>),
}

impl<'s> Violations<'s> {
    /// Counts a violation of `rule` by the record at `index`, and calls `build` if it is shown.
    pub(super) fn add(&mut self, rule: Rule<'s>, index: usize, build: &dyn Fn() -> Problem) {
        let count = self.counts.entry(rule).or_default();
        if *count < MAX_SHOWN {
            let mut problem = build();
            // A value from `build.rs` or the command line is in no file.
            if problem.span().is_none() {
                let message =
                    format!("{} (record {} of `{}`)", problem.message(), index + 1, rule.path);
                problem = problem.with_message(message).with_span(rule.span);
            }
            if !self.seen.insert((problem.span(), problem.message().to_owned())) {
                return;
            }
            self.shown.push(Shown::Problem(problem.or_kind(DiagnosticKind::Data)));
        } else if *count == MAX_SHOWN {
            self.shown.push(Shown::Rest(rule));
        }
        *count += 1;
    }

    /// Adds a mistake in a schema itself.
    pub(super) fn add_schema_error(&mut self, problem: Problem) {
        if self.seen.insert((problem.span(), problem.message().to_owned())) {
            self.shown.push(Shown::Problem(problem.or_kind(DiagnosticKind::Manifest)));
        }
    }

    pub(super) fn into_problems(self) -> impl Iterator<Item = Problem> {
        let Violations { shown, counts, .. } = self;
        shown.into_iter().map(move |shown| match shown {
            Shown::Problem(problem) => problem,
            Shown::Rest(rule) => rule.summarise(counts[&rule] - MAX_SHOWN),
        })
    }
}

impl Rule<'_> {
    /// Builds the problem that stands for the `count` violations which are not shown.
    fn summarise(self, count: usize) -> Problem {
        let subject = quote(self.subject);
        let what = match self.kind {
            RuleKind::NotARecord => "a value is not a record".to_owned(),
            RuleKind::Missing => format!("{subject} is missing or empty"),
            RuleKind::Type => format!("{subject} does not fit its type"),
            RuleKind::Bounds => format!("{subject} is out of bounds"),
            RuleKind::Pattern => format!("{subject} does not match its pattern"),
            RuleKind::OneOf => format!("{subject} is not an allowed value"),
            RuleKind::Unique => format!("{subject} is repeated"),
            RuleKind::Reference => format!("{subject} refers to nothing"),
            RuleKind::Key => "the key is repeated".to_owned(),
            RuleKind::UnknownField => "a field is not in the schema".to_owned(),
            RuleKind::MistypedField => format!("a field looks like a typo of {subject}"),
            RuleKind::Check => format!("the check {subject} fails"),
        };
        let times = if count == 1 { "time" } else { "times" };
        let problem =
            Problem::new(format!("{what} {count} more {times} in `{}`", self.path), self.span)
                .help(format!("only the first {MAX_SHOWN} are shown"))
                .or_kind(DiagnosticKind::Data);
        if self.kind == RuleKind::MistypedField { problem.into_warning() } else { problem }
    }
}
