//! Decides whether what a template does is a mistake, and reports each once for its location.

use super::fields::{FieldId, FieldIndex, Suspects, ends_with_name, is_false_word, is_numeric};
use super::messages::{DataValue, FieldName, Mistake, StaleRead};
use crate::runtime::{JoinCause, Runtime, StringBuilder, WatchedLineEnd};
use crate::syntax::{Expression, ExpressionKind, LoopAssignment, Operator, ends_in_line_comment};
use crate::value::{FailedLookup, JinjaKind, JinjaTable, JinjaValue, SpanFit, StringForm};
use mist_base::span::Span;
use mist_base::value::{Value, ValueKind};
use regex_lite::Regex;
use std::cell::{RefCell, RefMut};
use std::sync::Arc;

/// Only this many bytes of an output's last line are searched for the start of a comment, so that
/// building one very long line does not take quadratic time.
const MAX_COMMENT_BYTES: usize = 4096;

/// What the checks remember from one run of a group to the next.
pub(crate) struct MistakeLog {
    data: Value,
    declared_fields: Vec<String>,
    /// The fields of `data`, once a check has needed them.
    index: RefCell<Option<FieldIndex>>,
    /// The spans in templates that have had a warning, each with the check that gave it.
    reported: RefCell<Vec<(Check, Span)>>,
}

/// The checks. Each reports a location in a template once.
#[derive(Clone, Copy, PartialEq)]
enum Check {
    Arithmetic,
    FalseWord,
    FieldName,
    Assignment,
    LineEnd,
    Iteration,
    Replacement,
    Array,
}

impl MistakeLog {
    pub(crate) fn new(declared_fields: &[String]) -> MistakeLog {
        MistakeLog {
            data: Value::null(Span::NONE),
            declared_fields: declared_fields.to_vec(),
            index: RefCell::default(),
            reported: RefCell::default(),
        }
    }

    /// Sets the data in which fields are looked up. The index is kept if the data is the same.
    pub(crate) fn set_data(&mut self, data: &Value) {
        match (&self.data.kind, &data.kind) {
            (ValueKind::Table(old), ValueKind::Table(new)) if Arc::ptr_eq(old, new) => {}
            _ => {
                self.data = data.clone();
                self.index.take();
            }
        }
    }
}

/// The spans of the first integer and the first float in a list that is written as a Rust array.
#[derive(Default)]
pub(crate) struct NumberTypes {
    pub integer: Option<Span>,
    pub float: Option<Span>,
}

/// Checks the values of one run for mistakes. Each `at` is a span in a template.
#[derive(Clone, Copy)]
pub(crate) struct MistakeChecker<'a> {
    pub runtime: &'a Runtime,
    pub log: &'a MistakeLog,
}

impl<'a> MistakeChecker<'a> {
    /// Checks the operands of a binary operator, of which at least one is a string.
    pub(crate) fn check_operands(
        self,
        operator: Operator,
        a: &JinjaValue,
        b: &JinjaValue,
        at: Span,
    ) {
        let strings: &[&JinjaValue] = match operator {
            Operator::Add => &[a, b],
            Operator::Multiply if b.as_index().is_some() => &[a],
            Operator::Multiply if a.as_index().is_some() => &[b],
            _ => return,
        };
        if !strings.iter().all(|string| is_numeric_data(string)) {
            return;
        }
        self.report_once(Check::Arithmetic, at, || {
            let first = self.undeclared_numeric_string(strings[0])?;
            Some(match strings.get(1) {
                None => Mistake::RepeatedDigits(first),
                Some(second) => {
                    Mistake::ConcatenatedDigits(first, self.undeclared_numeric_string(second)?)
                }
            })
        });
    }

    fn undeclared_numeric_string(self, value: &JinjaValue) -> Option<DataValue> {
        let (index, fields) = self.undeclared_fields_of(Suspects::NumericStrings, value)?;
        // A whole string that is in no field is a table's key. A part of a string may be one digit
        // of a code, which is meant to be repeated.
        let is_part = matches!(&value.kind, JinjaKind::String(text) if text.fit == SpanFit::Exact);
        (!is_part || !fields.is_empty()).then(|| data_value(value, &index, &fields))
    }

    /// Checks a value that is used as a condition.
    pub(crate) fn check_condition(self, value: &JinjaValue, at: Span) {
        match &value.kind {
            JinjaKind::String(text) if is_false_word(text.as_str()) => {
                self.report_once(Check::FalseWord, at, || self.false_word(value, at));
            }
            JinjaKind::Undefined(Some(lookup)) => self.check_missing_field(lookup),
            _ => {}
        }
    }

    /// Checks an operand of `and` or `or` at `at`, which comes before the operand `next`.
    pub(crate) fn check_logical_operand(
        self,
        value: &JinjaValue,
        at: Span,
        next: &Expression,
        is_or: bool,
    ) {
        if matches!(&value.kind, JinjaKind::String(text) if is_false_word(text.as_str())) {
            // In `x or "off"` and `x and x != "no"`, the template knows that it has a string.
            let is_default = is_or
                && matches!(&next.kind, ExpressionKind::Constant(text) if text.as_str().is_some());
            let is_examined = self.with_template_text(at, |file| {
                let text = |span: Span| file.get(span.start as usize..span.end as usize);
                Some(contains_word(text(next.span)?, text(at)?))
            });
            if is_default || !is_or && is_examined {
                return;
            }
        }
        self.check_condition(value, at);
    }

    fn false_word(self, value: &JinjaValue, at: Span) -> Option<Mistake> {
        if !is_from_data(value) {
            return None;
        }
        let (index, fields) = self.undeclared_fields_of(Suspects::FalseWords, value)?;
        let is_boolean = |&id: &FieldId| {
            let has_other_entries =
                index.single_table_of(id).is_some_and(|table| table.has_non_boolean_child);
            !index.field(id).has_non_boolean
                && (!has_other_entries || self.template_names(at, &index.field(id).name))
        };
        (!fields.is_empty() && fields.iter().all(is_boolean))
            .then(|| Mistake::FalseWordIsTrue(data_value(value, &index, &fields)))
    }

    /// Checks the name in a failed lookup whose result a condition or a test has received.
    pub(crate) fn check_missing_field(self, lookup: &FailedLookup) {
        // A template that changes the data may add the field to some records.
        let Some(access) = lookup.access.as_ref().filter(|_| !self.runtime.data_copies.has_any())
        else {
            return;
        };
        let scopes = self.runtime.data_scopes.borrow();
        let record = match (&lookup.container, &scopes[..]) {
            (Some(JinjaValue { kind: JinjaKind::Table(JinjaTable::Data(table, ..)), .. }), _) => {
                table
            }
            // In the `let` of a field, the record's fields are variables.
            (None, [_, .., Value { kind: ValueKind::Table(table), .. }])
                if lookup.variable_name().is_some() =>
            {
                table
            }
            _ => return,
        };
        let name = lookup.key.as_ref().map_or(&*access.word, JinjaValue::str_or_empty);
        // In `record[key]`, only a string literal is the name of a field.
        if lookup.key.is_some() && literal_key(access.source_text()) != Some(name) {
            return;
        }
        self.report_once(Check::FieldName, access.word_span, || {
            let mut index = self.index();
            let (records, similar) = index.similar_field(record, name)?;
            (!self.is_declared_name(name)).then(|| Mistake::MisspelledField {
                written: FieldName { records: index.path_of(records), name: name.to_owned() },
                similar: index.field(similar).name.to_string(),
                similar_span: index.key_span(similar),
            })
        });
    }

    /// Whether a schema declares a field whose path ends with `name`.
    pub(crate) fn is_declared_name(self, name: &str) -> bool {
        self.runtime.usage.borrow_mut().has_compared_fields = true;
        self.log.declared_fields.iter().any(|path| ends_with_name(path, name))
    }

    /// Checks a value whose items a loop or `join` is about to go through.
    pub(crate) fn check_iterated(self, value: &JinjaValue, at: Span) {
        // A string of one character or none gives the same items as the list would.
        let JinjaKind::String(text) = &value.kind else { return };
        if !is_from_data(value) || text.as_str().chars().nth(1).is_none() {
            return;
        }
        self.report_once(Check::Iteration, at, || {
            let (index, fields) = self.undeclared_fields_of(Suspects::StringsAmongLists, value)?;
            let list = fields.iter().find_map(|&id| {
                let field = index.field(id);
                field.list.or_else(|| {
                    let list = index.single_table_of(id)?.usual_list_of_children?;
                    (!self.template_names(at, &field.name)).then_some(list)
                })
            })?;
            Some(Mistake::StringInsteadOfList { string: data_value(value, &index, &fields), list })
        });
    }

    /// Checks a variable that an iteration has set to `inner`, and that is `outer` around the loop.
    pub(crate) fn check_assignment(
        self,
        assignment: &LoopAssignment,
        inner: &JinjaValue,
        outer: &JinjaValue,
        has_next_iteration: bool,
    ) {
        self.report_once(Check::Assignment, assignment.span, || {
            let in_loop = assignment.earlier_read.filter(|_| has_next_iteration);
            let read = (in_loop.map(StaleRead::InLaterIteration))
                .or(assignment.outside_read.get().map(StaleRead::OutsideLoop))?;
            let name = assignment.name.to_string();
            (!is_same_value(inner, outer)).then_some(Mistake::LostAssignment { name, read })
        });
    }

    /// Notes that `trim-blocks` has removed the newline after the tag at `at`, where `out` now
    /// ends. Whether that is a mistake depends on what is printed next.
    pub(crate) fn watch_line_end(self, out: &mut StringBuilder, at: Span) {
        self.check_line_end(out);
        let offset = out.len();
        let text = out.as_str();
        let start = (offset.saturating_sub(MAX_COMMENT_BYTES)..offset)
            .find(|start| text.is_char_boundary(*start));
        let last_line = text[start.unwrap_or(offset)..].rsplit('\n').next().unwrap_or_default();
        let cause = if out.indented_block_end == Some(offset) {
            JoinCause::IndentedBlock
        } else if ends_in_line_comment(last_line) {
            JoinCause::LineComment
        } else {
            return;
        };
        // What a template prints after `extends` is dropped.
        if out.extends_offset.is_none() {
            out.watched_line_end = Some(WatchedLineEnd { offset, cause, tag: at });
        }
    }

    /// Checks what has been printed since [`watch_line_end`](Self::watch_line_end).
    pub(crate) fn check_line_end(self, out: &mut StringBuilder) {
        let Some(WatchedLineEnd { offset, cause, tag }) = out.watched_line_end.take() else {
            return;
        };
        self.report_once(Check::LineEnd, tag, || {
            let joined = out.as_str().get(offset..)?.lines().next()?.trim().to_owned();
            (!joined.is_empty()).then_some(match cause {
                JoinCause::LineComment => Mistake::LineJoinedToComment { joined },
                JoinCause::IndentedBlock => Mistake::LineJoinedToIndentedBlock { joined },
            })
        });
    }

    /// Checks a replacement of `regex_replace` that has no `$` reference to a group of `regex`.
    pub(crate) fn check_replacement(self, replacement: &str, regex: &Regex, at: Span) {
        let mut rest = replacement.as_bytes();
        let (written, group) = loop {
            let number = match rest {
                [] => return,
                [b'\\', b'\\', later @ ..] => {
                    rest = later;
                    continue;
                }
                [b'\\', b'g', b'<', later @ ..] if later.contains(&b'>') => {
                    let later = &replacement[replacement.len() - later.len()..];
                    let group = later.split('>').next().unwrap_or_default();
                    break (format!("\\g<{group}>"), group.to_owned());
                }
                [b'\\', digit @ b'1'..=b'9', ..] => digit - b'0',
                // A string literal reads `\1` to `\7` as octal escapes.
                [control @ 1..=7, ..] => *control,
                _ => 0,
            };
            if (1..regex.captures_len()).contains(&usize::from(number)) {
                break (format!("\\{number}"), number.to_string());
            }
            rest = &rest[1..];
        };
        self.report_once(Check::Replacement, at, || {
            Some(Mistake::BackslashGroup { written, group })
        });
    }

    /// Checks the numbers that have been written as one Rust array.
    pub(crate) fn check_array(self, numbers: &NumberTypes, at: Span) {
        let NumberTypes { integer: Some(integer), float: Some(float) } = *numbers else { return };
        self.report_once(Check::Array, at, || {
            let value = JinjaValue::NULL.with_span(integer);
            let (index, fields) = self.undeclared_fields_of(Suspects::Numbers, &value)?;
            let integer = data_value(&value, &index, &fields);
            Some(Mistake::IntegersAmongFloats { integer, float })
        });
    }

    /// Warns of the mistake that `find` returns, unless `check` has already warned of the
    /// expression at `at`, a part of it, or one around it.
    fn report_once(self, check: Check, at: Span, find: impl FnOnce() -> Option<Mistake>) {
        let overlaps = |&(known, span): &(Check, Span)| {
            known == check
                && (span == at
                    || span.file == at.file && span.start < at.end && at.start < span.end)
        };
        if self.log.reported.borrow().iter().any(overlaps) {
            return;
        }
        let Some(mistake) = find() else { return };
        self.log.reported.borrow_mut().push((check, at));
        // A macro of the prelude may have had its warning in `let`, which has a log of its own.
        let problem = mistake.into_problem(at);
        let is_known = (self.runtime.session.borrow().problems.all().iter())
            .any(|known| known.span() == at && known.message() == problem.message());
        if !is_known {
            self.runtime.warn(problem, Span::NONE);
        }
    }

    fn index(self) -> RefMut<'a, FieldIndex> {
        self.runtime.usage.borrow_mut().has_compared_fields = true;
        let MistakeLog { data, declared_fields, index, .. } = self.log;
        RefMut::map(index.borrow_mut(), |index| {
            index.get_or_insert_with(|| FieldIndex::new(data, declared_fields))
        })
    }

    /// Returns the fields that hold `value`, or `None` if a schema declares one of them.
    fn undeclared_fields_of(
        self,
        suspects: Suspects,
        value: &JinjaValue,
    ) -> Option<(RefMut<'a, FieldIndex>, Vec<FieldId>)> {
        let mut index = self.index();
        let span = self.runtime.session.borrow().vfs.source_map.unlinked(value.span);
        let fields = index.fields_of(suspects, span, value.str_or_empty());
        (!fields.iter().any(|&id| index.field(id).is_declared)).then_some((index, fields))
    }

    /// Whether the file of `at` has the word `key`. A template that never names a key of a table
    /// treats all that table's values alike, so they count as one field.
    fn template_names(self, at: Span, key: &str) -> bool {
        self.with_template_text(at, |file| Some(contains_word(file, key)))
    }

    fn with_template_text(self, at: Span, test: impl FnOnce(&str) -> Option<bool>) -> bool {
        let file = self.runtime.session.borrow().vfs.source_map.source(at.file);
        file.and_then(|file| test(file.text())).unwrap_or(false)
    }
}

fn data_value(value: &JinjaValue, index: &FieldIndex, fields: &[FieldId]) -> DataValue {
    let field = fields.first().and_then(|&id| index.name_of(id));
    DataValue { text: value.str_or_empty().to_owned(), span: value.span, field }
}

/// Whether `value` is a string that is in the data or was computed from it. A value from `-D` has
/// no span.
fn is_from_data(value: &JinjaValue) -> bool {
    matches!(&value.kind, JinjaKind::String(text)
        if text.fit != SpanFit::Computed || !value.span.is_none())
}

/// Whether `value` is a string that spells a number, and that the template has not built itself.
fn is_numeric_data(value: &JinjaValue) -> bool {
    let JinjaKind::String(text) = &value.kind else { return false };
    !matches!(text.fit, SpanFit::Computed)
        && text.form != StringForm::OversizedNumber
        && is_numeric(text.as_str())
}

/// Whether two values are equal scalars, or the same list or table. Unlike `==`, this spends no
/// fuel and cannot fail.
fn is_same_value(a: &JinjaValue, b: &JinjaValue) -> bool {
    match (&a.kind, &b.kind) {
        (JinjaKind::Null, JinjaKind::Null) | (JinjaKind::Undefined(_), JinjaKind::Undefined(_)) => {
            true
        }
        (JinjaKind::Bool(a), JinjaKind::Bool(b)) => a == b,
        (JinjaKind::Int(a), JinjaKind::Int(b)) => a == b,
        (JinjaKind::BigInt(a), JinjaKind::BigInt(b)) => a == b,
        (JinjaKind::Float(a, _), JinjaKind::Float(b, _)) => a.to_bits() == b.to_bits(),
        (JinjaKind::String(a), JinjaKind::String(b)) => a.as_str() == b.as_str(),
        (JinjaKind::List(a), JinjaKind::List(b)) => {
            a.identity() == b.identity() || a.len() + b.len() == 0
        }
        (JinjaKind::Table(a), JinjaKind::Table(b)) => a.identity() == b.identity(),
        (JinjaKind::Object(a), JinjaKind::Object(b)) => std::rc::Rc::ptr_eq(a, b),
        _ => false,
    }
}

/// Returns `key` for an access path that ends with `["key"]`.
fn literal_key(path: &str) -> Option<&str> {
    let (_, inside) = path.strip_suffix(']')?.rsplit_once('[')?;
    inside.trim().strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])
}

/// Whether `text` has `word`, other than as part of a longer name.
fn contains_word(text: &str, word: &str) -> bool {
    let is_name = unicode_ident::is_xid_continue;
    text.match_indices(word).any(|(start, _)| {
        !text[..start].ends_with(is_name) && !text[start + word.len()..].starts_with(is_name)
    })
}
