//! Applies schemas to data: the order of the passes, and of the schemas within each.

use super::checks::run_checks;
use super::convert_records::convert_records;
use super::convert_value::Converter;
use super::definition::{Schema, Schemas};
use super::references::find_cycle;
use super::select::Selection;
use super::validate::{Findings, Validation};
use mist_base::diagnostic::{DiagnosticKind, Result};
use mist_base::language::{RenderContext, Templates};
use mist_base::limits::Limit;
use mist_base::span::Located;
use mist_base::timings::{self, Timer, WorkKind};
use mist_base::value::{DataPath, Value};
use mist_jinja::RecordChecker;

/// The top-level schemas or a group's, as one part of the work of [`apply_schemas`].
pub(crate) struct SchemaJob<'a> {
    pub schemas: &'a Schemas,
    /// The templates whose prelude the `checks` can use.
    pub templates: &'a Templates,
    /// Whether the data has been converted and checked with these schemas already. They then only
    /// say which fields are declared.
    pub is_applied: bool,
}

/// One schema at one of its paths.
struct SchemaAtPath<'a> {
    /// The index of the schema's job.
    job: usize,
    schema: &'a Schema,
    path: &'a Located<DataPath>,
    has_valid_types: bool,
}

/// Converts `data` as the schemas of `jobs` say, and reports every violation to `context`.
pub(crate) fn apply_schemas(jobs: &[SchemaJob], data: &mut Value, context: &mut RenderContext) {
    let all_schemas: Vec<&Schema> = jobs.iter().flat_map(|job| &job.schemas.0).collect();
    let declared = all_schemas.iter().flat_map(|schema| schema.fields_by_path());
    context.declared_fields = declared.map(|(path, _)| path).collect();

    let mut pending = Vec::new();
    for (job, schemas) in jobs.iter().enumerate().filter(|(_, job)| !job.is_applied) {
        for schema in &schemas.schemas.0 {
            let at_path = |path| SchemaAtPath { job, schema, path, has_valid_types: true };
            pending.extend(schema.paths.iter().map(at_path));
        }
    }
    if pending.is_empty() {
        return;
    }
    // Outer records come first, because a default of theirs can hold inner ones.
    pending.sort_by_key(|item| item.path.value.depth());
    if let Err(problem) = convert(&mut pending, data, context) {
        return context.report(problem);
    }
    let mut findings = Findings::default();
    let result = validate(jobs, &pending, &all_schemas, data, &mut findings, context);
    context.session.problems.extend(findings.violations.into_problems());
    if let Err(problem) = result {
        context.report(problem.or_kind(DiagnosticKind::Manifest));
    }
}

fn start_timer(path: &Located<DataPath>) -> Option<Timer> {
    timings::start(WorkKind::Schema, || path.value.name.to_string())
}

fn convert(
    pending: &mut [SchemaAtPath],
    data: &mut Value,
    context: &mut RenderContext,
) -> Result<()> {
    let session = &mut context.session;
    for item in pending {
        let _timer = start_timer(item.path);
        let free_bytes =
            session.limits.get(Limit::MemoryBytes).saturating_sub(session.memory_bytes);
        let mut converter = Converter::new(&session.vfs.source_map, free_bytes);
        item.has_valid_types = convert_records(item.schema, &item.path.value, data, &mut converter);
        session.reserve_memory(converter.used_bytes, item.path.span)?;
    }
    Ok(())
}

fn validate<'d>(
    jobs: &[SchemaJob],
    pending: &[SchemaAtPath<'d>],
    all_schemas: &[&'d Schema],
    data: &'d Value,
    findings: &mut Findings<'d>,
    context: &mut RenderContext,
) -> Result<()> {
    if let Some(problem) = find_cycle(all_schemas) {
        findings.violations.add_schema_error(problem);
    }
    // The first pass has split all strings, so this converter needs no memory.
    let mut converter = Converter::new(&context.session.vfs.source_map, 0);
    for &SchemaAtPath { schema, path, has_valid_types, .. } in pending {
        let _timer = start_timer(path).map(Timer::uncounted);
        let selection = &Selection::new(path, data);
        Validation { schema, selection, has_valid_types, data, all_schemas }
            .run(&mut converter, findings)?;
    }
    // Checks come last, when it is known which records are invalid by any schema.
    for (index, job) in jobs.iter().enumerate() {
        let has_checks = |item: &&SchemaAtPath| item.job == index && !item.schema.checks.is_empty();
        let mut with_checks = pending.iter().filter(has_checks).peekable();
        if with_checks.peek().is_some() {
            let mut checker = RecordChecker::new(job.templates, data, context)?;
            for item in with_checks {
                let _timer = start_timer(item.path).map(Timer::uncounted);
                let selection = Selection::new(item.path, data);
                run_checks(item.schema, &selection, &mut checker, findings, context);
            }
        }
    }
    Ok(())
}
