//! The second pass: reports what is wrong with the converted records of one schema.

use super::constraints::{check_constraints, for_each_item, has_constraints};
use super::convert_value::{Converter, MismatchReason};
use super::definition::{Field, Schema};
use super::duplicates::{
    FirstOccurrences, Occurrence, collect_key_values, key_text, repeated_error, repeated_key_error,
    tuple_text,
};
use super::field_names::{
    is_declared, is_near, lacks, missing_error, mistyped_warning, unknown_error,
};
use super::messages::{
    Subject, describe, how_to_allow, mismatch_error, must, quote, with_xml_help,
};
use super::references::Targets;
use super::select::{Selected, Selection, are_rows_of_one_file};
use super::violations::{Rule, RuleKind, Violations};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::check_cancelled;
use mist_base::span::{Located, Span};
use mist_base::value::{DataPath, Table, Value};
use std::collections::{HashMap, HashSet};
use std::ptr;

const RECORDS_PER_CANCEL_CHECK: usize = 1024;

/// What the second pass has found in the data `'d` so far, over all schemas.
#[derive(Default)]
pub(super) struct Findings<'d> {
    pub violations: Violations<'d>,
    /// The addresses of the records that have an invalid field, and of the tables around them.
    pub invalid_records: HashSet<*const Value>,
}

/// One schema at one of its paths.
pub(super) struct Validation<'d, 'a> {
    pub schema: &'d Schema,
    pub selection: &'a Selection<'d>,
    /// Whether the first pass has found all required fields present and of the right type.
    pub has_valid_types: bool,
    pub data: &'d Value,
    /// All the schemas that apply to the data, which say what a reference's path may lack.
    pub all_schemas: &'a [&'d Schema],
}

/// A field, with what is needed to compare its values with those of other records.
struct FieldState<'d> {
    field: &'d Field,
    targets: Option<Targets<'d>>,
    /// The values so far, if the field is `unique`.
    seen: Option<FirstOccurrences<'d>>,
}

/// The record that is being validated.
#[derive(Clone, Copy)]
struct Record<'d> {
    index: usize,
    selected: Selected<'d>,
    table: &'d Table,
    /// Whether the record is a row of the same file as the one before it. What is wrong with the
    /// file's columns has then been reported already.
    is_further_row: bool,
}

struct Validator<'d, 'a, 's> {
    schema: &'d Schema,
    path: &'d str,
    has_valid_types: bool,
    converter: &'a mut Converter<'s>,
    violations: &'a mut Violations<'d>,
    keys: FirstOccurrences<'d>,
    /// For each undeclared name so far, the fields that it may be a typo of.
    near_fields: HashMap<&'d str, Vec<&'d Field>>,
    /// The addresses of the current record's values whose type is wrong. No other rule is tested on
    /// them.
    mismatched: HashSet<*const Value>,
    /// A buffer for the values of one key field.
    key_values: Vec<&'d Value>,
}

impl<'d> Validation<'d, '_> {
    pub(super) fn run(&self, converter: &mut Converter, findings: &mut Findings<'d>) -> Result<()> {
        let Validation { schema, selection, has_valid_types, .. } = *self;
        self.check_path(&mut findings.violations);
        let mut fields: Vec<FieldState> = schema
            .fields()
            .filter(|field| !has_valid_types || has_constraints(field))
            .map(|field| self.prepare(field, &mut findings.violations))
            .collect();
        let key_count = if schema.key.is_empty() { 0 } else { selection.values.len() };
        let mut validator = Validator {
            schema,
            path: &selection.path.value.name,
            has_valid_types,
            converter,
            violations: &mut findings.violations,
            keys: FirstOccurrences::with_capacity(key_count),
            near_fields: HashMap::new(),
            mismatched: HashSet::new(),
            key_values: Vec::new(),
        };
        let mut previous = self.data;
        for (index, &selected) in selection.values.iter().enumerate() {
            if index % RECORDS_PER_CANCEL_CHECK == 0 {
                check_cancelled(Span::NONE)?;
            }
            let is_further_row = are_rows_of_one_file(previous, selected.value);
            previous = selected.value;
            let Some(table) = selected.value.as_table() else { continue };
            if !validator.check(Record { index, selected, table, is_further_row }, &mut fields) {
                for record in selection.with_enclosing(index) {
                    if !findings.invalid_records.insert(record) {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// Reports a path that leads nowhere, and each value on it that is not a table.
    fn check_path(&self, violations: &mut Violations<'d>) {
        let Selection { path: Located { value: path, span }, values, blocked, .. } = self.selection;
        if blocked.is_empty() {
            if let Some(problem) = self.selection.missing_step_error(self.all_schemas) {
                violations.add_schema_error(problem);
            }
        }
        let at_end = values.iter().map(|selected| (*selected, path.depth()));
        for (index, (selected, depth)) in at_end.chain(blocked.iter().copied()).enumerate() {
            if !selected.value.is_table() {
                let path = path.key(0, depth);
                let subject =
                    if selected.is_item { Subject::Item(path) } else { Subject::Field(path) };
                let rule = Rule { kind: RuleKind::NotARecord, path, subject: "", span: *span };
                violations.add(rule, index, &|| {
                    must(subject, "be a record with named fields", selected.value)
                });
            }
        }
    }

    /// Collects what `field` may refer to, and checks its default against that.
    fn prepare(&self, field: &'d Field, violations: &mut Violations<'d>) -> FieldState<'d> {
        let targets = (!field.references.is_empty())
            .then(|| Targets::collect(field, self.data, self.all_schemas))
            .and_then(|found| found.map_err(|problem| violations.add_schema_error(problem)).ok());
        if let (Some(targets), Some(default)) = (&targets, &field.default) {
            for_each_item(
                default,
                Subject::Default(&field.name),
                &|_| false,
                &mut |item, subject| {
                    if field.comparison_text(item).is_some_and(|text| !targets.contains(&text)) {
                        violations.add_schema_error(targets.dangling_error(field, item, subject));
                    }
                },
            );
        }
        FieldState { field, targets, seen: field.is_unique.then(FirstOccurrences::default) }
    }
}

impl<'d> Validator<'d, '_, '_> {
    /// Reports what is wrong with `record`, and returns whether all its fields are valid.
    fn check(&mut self, record: Record<'d>, fields: &mut [FieldState<'d>]) -> bool {
        if !self.mismatched.is_empty() {
            self.mismatched = HashSet::new();
        }
        if !record.is_further_row {
            self.check_field_names(record);
        }
        let mut is_valid = true;
        for state in fields {
            is_valid &= self.check_field(record, state);
        }
        is_valid & self.check_key(record)
    }

    fn check_field_names(&mut self, record: Record<'d>) {
        let Validator { schema, path, .. } = *self;
        let Record { index, table, selected: Selected { value, .. }, .. } = record;
        let undeclared = table.entries().filter(|entry| !is_declared(schema, table, entry.key));
        if let Some(span) = schema.deny_unknown_fields {
            let rule = Rule { kind: RuleKind::UnknownField, path, subject: "", span };
            for entry in undeclared {
                self.violations.add(rule, index, &|| unknown_error(schema, value, entry));
            }
            return;
        }
        // The error for a required field mentions a near name itself.
        let optional = || schema.fields().filter(|field| !field.is_required());
        if !optional().any(|field| lacks(table, field)) {
            return;
        }
        for entry in undeclared {
            let near = self.near_fields.entry(entry.key).or_insert_with(|| {
                optional().filter(|field| is_near(entry.key, &field.name)).collect()
            });
            if let Some(field) = near.iter().find(|field| lacks(table, field)) {
                let rule = field_rule(RuleKind::MistypedField, path, field);
                self.violations.add(rule, index, &|| mistyped_warning(value, entry, field));
            }
        }
    }

    /// Reports what is wrong with one field of `record`, and returns whether it is valid.
    fn check_field(&mut self, record: Record<'d>, state: &mut FieldState<'d>) -> bool {
        let Validator { schema, path, .. } = *self;
        let FieldState { field, targets, seen } = state;
        let field = *field;
        let violations = &mut *self.violations;
        let mut is_valid = true;
        let mut report = |kind, build: &dyn Fn() -> Problem| {
            is_valid &= kind == RuleKind::Unique;
            violations.add(field_rule(kind, path, field), record.index, build);
        };
        let Some(value) = record.table.get(&field.name) else {
            if field.is_required() && !record.is_further_row {
                report(RuleKind::Missing, &|| {
                    let alternative = how_to_allow(field.value_type());
                    missing_error(schema, path, record.selected.value, &field.name, &alternative)
                });
            }
            return !field.is_required();
        };
        if field.is_default(value) {
            return true;
        }
        let subject = Subject::Field(&field.name);
        if !self.has_valid_types {
            self.converter.field(field, value, &mut |mismatch| {
                self.mismatched.insert(mismatch.value);
                let is_empty = mismatch.reason == MismatchReason::Empty;
                let kind = if is_empty { RuleKind::Missing } else { RuleKind::Type };
                report(kind, &|| mismatch_error(subject, &mismatch));
            });
        }
        if !has_constraints(field) {
            return is_valid;
        }
        let is_mismatched = |value: &Value| self.mismatched.contains(&ptr::from_ref(value));
        for_each_item(value, subject, &is_mismatched, &mut |item, subject| {
            check_constraints(field, item, subject, &mut report);
            let Some(text) = field.comparison_text(item) else { return };
            if let Some(targets) = targets.as_ref().filter(|targets| !targets.contains(&text)) {
                report(RuleKind::Reference, &|| targets.dangling_error(field, item, subject));
            }
            let occurrence = Occurrence { record: record.index, value: item };
            let first =
                seen.as_mut().and_then(|seen| seen.add(record.selected.list, text, occurrence));
            if let Some(first) = first {
                report(RuleKind::Unique, &|| {
                    repeated_error(
                        &quote(&field.name),
                        &describe(item),
                        item.span,
                        first.value.span,
                    )
                });
            }
        });
        is_valid
    }

    /// Reports it if `record` lacks its key or repeats one, and returns whether it has a valid key.
    fn check_key(&mut self, record: Record<'d>) -> bool {
        let Validator { schema, path, .. } = *self;
        let Some((first_name, other_names)) = schema.key.split_first() else { return true };
        let mut is_valid = self.read_key_field(record, first_name);
        let mut text = key_text(schema, &first_name.value, &self.key_values);
        // A default is in the manifest, so the record shows better where the key is repeated.
        let is_default = |value| schema.fields().any(|field| field.is_default(value));
        let value = match self.key_values[..] {
            [value] if other_names.is_empty() && !is_default(value) => value,
            _ => record.selected.value,
        };
        if !other_names.is_empty() {
            let others = other_names.iter().map(|name| {
                is_valid &= self.read_key_field(record, name);
                key_text(schema, &name.value, &self.key_values)
            });
            text = tuple_text(std::iter::once(text).chain(others));
        }
        if !is_valid {
            return false;
        }
        let occurrence = Occurrence { record: record.index, value };
        if let Some(first) = self.keys.add(record.selected.list, text, occurrence) {
            let rule = Rule { kind: RuleKind::Key, path, subject: "", span: first_name.span };
            self.violations.add(rule, record.index, &|| {
                repeated_key_error(schema, record.selected.value, value.span, first.value.span)
            });
        }
        true
    }

    /// Fills `key_values` with the record's values for the key field `name`. Reports it and returns
    /// `false` if they cannot be part of a key.
    fn read_key_field(&mut self, record: Record<'d>, name: &'d Located<DataPath>) -> bool {
        let Validator { schema, path, .. } = *self;
        let subject = &*name.value.name;
        self.key_values.clear();
        collect_key_values(&name.value, record.selected.value, &mut self.key_values);
        let is_mismatched = |value: &Value| self.mismatched.contains(&ptr::from_ref(value));
        if !self.mismatched.is_empty()
            && self.key_values.iter().copied().chain(record.table.get(subject)).any(is_mismatched)
        {
            return false;
        }
        let rule = |kind| Rule { kind, path, subject, span: name.span };
        if let Some(table) = self.key_values.iter().find(|value| value.is_table()) {
            self.violations.add(rule(RuleKind::Type), record.index, &|| {
                with_xml_help(must(Subject::Field(subject), "be a single value", table), table)
            });
            return false;
        }
        if self.key_values.iter().any(|value| value.scalar_text() != Some("")) {
            return true;
        }
        const WHY: &str = "every record needs it, as it is in the schema's `key`";
        let whole = record.selected.value;
        let has_own_error = schema.fields.get(subject).is_some_and(Field::is_required);
        if let Some((empty, _)) = name.value.descend(whole, 0) {
            let at = self.key_values.first().map_or(empty.span, |value| value.span);
            self.violations.add(rule(RuleKind::Missing), record.index, &|| {
                Problem::new(format!("`{subject}` is empty, but needs a value"), at)
                    .or_span(whole.span)
                    .help(format!("fill it in; {WHY}"))
            });
        } else if !record.is_further_row && !has_own_error {
            self.violations.add(rule(RuleKind::Missing), record.index, &|| {
                missing_error(schema, path, whole, subject, WHY)
            });
        }
        false
    }
}

fn field_rule<'d>(kind: RuleKind, path: &'d str, field: &'d Field) -> Rule<'d> {
    Rule { kind, path, subject: &field.name, span: field.span }
}
