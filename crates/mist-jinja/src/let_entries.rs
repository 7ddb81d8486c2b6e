//! Evaluates a manifest's `let` entries, which compute values from the data before any template
//! sees it.

use super::data_size::MeasuredData;
use super::evaluate::{Environment, Evaluator, RunInput, StandaloneExpression};
use super::let_cache::{Dependencies, LetCache, Outcome, OutcomeTree};
use super::loader::{self, Loader};
use super::runtime::{RunUsage, Runtime, ValueRules, to_data};
use super::syntax;
use super::value::JinjaValue;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{LetEntry, LetJob, RenderContext, Tracing};
use mist_base::limits::Limit;
use mist_base::span::Span;
use mist_base::timings::{self, WorkKind};
use mist_base::value::{DataPath, InnerLists, Map, Table, Value, ValueKind};
use std::rc::Rc;
use std::sync::Arc;

/// A `let` result is rejected as too large only if its expanded size is this many times that of its
/// input. XML data shares its elements, so its expanded size can be huge from the start.
const MAX_GROWTH_FACTOR: u64 = 100;

/// Evaluates the `let` entries of `job` in order, and stores each result in `data`. With a `cache`,
/// the job's first entries must be the top-level ones, whose results are shared through it.
pub fn evaluate_let_entries(
    job: &LetJob,
    cache: Option<&LetCache>,
    data: &mut Value,
    context: &mut RenderContext,
) -> Result<()> {
    let prelude = loader::read_prelude(job.templates, &mut context.session)?;
    let loader = Loader::for_prelude(job.templates);
    let environment = Environment::new(loader, prelude.as_ref(), context)?;
    // An editor needs the values of the expressions in each group.
    let cache = cache.filter(|_| context.tracing != Tracing::Values && data.is_table());
    let mut group = GroupLets {
        job,
        environment,
        data: MeasuredData::new(std::mem::replace(data, Value::null(Span::NONE))),
        earlier_names: Map::default(),
        context,
    };
    let result = group.evaluate_all(cache);
    *data = group.data.value.clone();
    result
}

/// The state of evaluating the `let` entries for one group.
struct GroupLets<'a, 'c> {
    job: &'a LetJob<'a>,
    environment: Environment,
    /// The data with the results of the entries so far.
    data: Rc<MeasuredData>,
    /// The top-level names that the shared entries so far have read or set.
    earlier_names: Map<()>,
    context: &'a mut RenderContext<'c>,
}

impl GroupLets<'_, '_> {
    fn evaluate_all(&mut self, cache: Option<&LetCache>) -> Result<()> {
        let shared_count = cache.map_or(0, |cache| cache.entries.len());
        let (shared, own) = self.job.entries.split_at(shared_count);
        if let Some(cache) = cache {
            self.share(&cache.whole, shared, cache, &|group| group.share_each(shared, cache))?;
        }
        for entry in own {
            match self.evaluate(entry) {
                Err(_) if self.context.session.is_lenient => {}
                result => drop(result?),
            }
        }
        Ok(())
    }

    /// Gets the results of the top-level `entries` one by one.
    fn share_each(&mut self, entries: &[&LetEntry], cache: &LetCache) -> Result<RunUsage> {
        let mut total = RunUsage::default();
        for (entry, tree) in entries.iter().zip(&cache.entries) {
            let usage = self.share(tree, &[entry], cache, &|group| group.evaluate(entry))?;
            let name = DataPath::new(&entry.name.value);
            for name in usage.data_names.keys().into_iter().chain([name.key(0, 1)]) {
                self.earlier_names.set(name, Span::NONE, ());
            }
            total.extend(&usage);
        }
        self.earlier_names = Map::default();
        // The fuel that the data adds differs from entry to entry, so only `share` can check it for
        // a group with other data.
        if total.fuel > Runtime::total_fuel(&self.context.limits(), 0) {
            (total.needs_all_data, total.fuel) = (true, 0);
        }
        Ok(total)
    }

    /// Takes the outcome of `entries` from `tree` if one holds for this group. Otherwise does their
    /// `work`, and leaves its outcome there for the other groups.
    fn share(
        &mut self,
        tree: &Arc<OutcomeTree>,
        entries: &[&LetEntry],
        cache: &LetCache,
        work: &dyn Fn(&mut Self) -> Result<RunUsage>,
    ) -> Result<RunUsage> {
        let mut next = Some(tree.clone());
        while let Some(tree) = next {
            let mut own_result = None;
            let outcome = tree.first_or(|| {
                // The first outcome of all entries holds little but results, which a group needs.
                let may_keep = Arc::ptr_eq(&tree, &cache.whole) || cache.has_room();
                let outcome = self.record(entries, work);
                own_result =
                    Some(outcome.as_ref().map(|done| done.usage.clone()).map_err(Problem::clone));
                let outcome =
                    outcome.ok().filter(|done| may_keep && !done.usage.has_custom_call)?;
                cache.count_kept(&self.data);
                Some(outcome)
            });
            if let Some(result) = own_result {
                return result;
            }
            let Some(outcome) = outcome else { break };
            let dependencies = self.dependencies(&outcome.usage, &self.data.value);
            if dependencies.is_same(&outcome.dependencies) {
                if !outcome.is_within_limits(&self.data, self.context) {
                    break;
                }
                self.data = MeasuredData::new(outcome.replay(&self.data.value, self.context));
                return Ok(outcome.usage.clone());
            }
            next = tree.subtree(dependencies, cache);
        }
        work(self)
    }

    /// Does the `work` of `entries`, and returns all that it has read and changed.
    fn record(
        &mut self,
        entries: &[&LetEntry],
        work: &dyn Fn(&mut Self) -> Result<RunUsage>,
    ) -> Result<Outcome> {
        let before = self.data.value.clone();
        let earlier_problems = self.context.session.problems.all().len();
        let earlier_tables = self.context.phf_tables.len();
        let earlier_inputs = self.context.vfs().take_inputs();
        let usage = work(self);
        let inputs = self.context.vfs().take_inputs();
        self.context.vfs().record_inputs(&earlier_inputs);
        self.context.vfs().record_inputs(&inputs);
        let usage = usage?;
        Ok(Outcome {
            dependencies: self.dependencies(&usage, &before),
            usage,
            writes: written_keys(entries, &self.data.value),
            problems: self.context.session.problems.all()[earlier_problems..].to_vec(),
            inputs,
            phf_tables: self.context.phf_tables[earlier_tables..].to_vec(),
            source_map: self.context.vfs().source_map.clone(),
        })
    }

    /// Returns this group's version of what `usage` lists, where `data` is its data.
    fn dependencies(&self, usage: &RunUsage, data: &Value) -> Dependencies {
        let mut names = usage.data_names.keys();
        let mut declared_fields = Vec::new();
        if usage.has_compared_fields {
            // A check for mistakes looks at every list and table that holds the value in question:
            // those that it came from, and other copies of their files.
            let containers = || data.entries().filter(|entry| entry.value.scalar_text().is_none());
            let files: Vec<u32> = containers()
                .filter(|entry| {
                    names.contains(&&**entry.key) || self.earlier_names.get(entry.key).is_some()
                })
                .map(|entry| entry.value.span.file)
                .collect();
            names.extend(
                containers()
                    .filter(|entry| files.contains(&entry.value.span.file))
                    .map(|entry| &**entry.key),
            );
            declared_fields.clone_from(&self.context.declared_fields);
        }
        let mut read = Table::default();
        for name in names {
            if let Some(value) = data.get(name) {
                read.set(name, Span::NONE, value.clone());
            }
        }
        let templates = self.job.templates;
        let uses_prelude =
            (usage.data_names.entries().iter().chain(usage.callable_names.entries()))
                .any(|name| self.environment.prelude_defines(&name.key));
        let prelude = templates.prelude.as_ref().filter(|_| uses_prelude);
        let filters = self.context.filters;
        let custom_names = (usage.callable_names.entries().iter().map(|name| name.key.clone()))
            .filter(|name| filters.is_custom(name) || filters.function(name).is_some());
        Dependencies {
            custom_names: custom_names.collect(),
            data: if usage.needs_all_data { data.clone() } else { Value::table(read, Span::NONE) },
            prelude: prelude.map(|path| (path.value.clone(), templates.encoding)),
            undefined_policy: self.job.undefined_policy,
            declared_fields,
        }
    }

    /// Evaluates one entry, and stores its result in the data.
    fn evaluate(&mut self, entry: &LetEntry) -> Result<RunUsage> {
        let _timer = timings::start(WorkKind::Let, || entry.name.value.clone());
        let rules = ValueRules {
            undefined_policy: self.job.undefined_policy,
            is_jinja2: false,
            is_data_read_only: true,
        };
        let input = RunInput { data: &self.data.value, whole_data: self.data.clone(), rules };
        // Other groups may run other entries before this one, so it must not notice those.
        self.environment.forget_earlier_runs(self.context);
        let earlier_problems = std::mem::take(&mut self.context.session.problems);
        let result = apply_entry(entry, &mut self.environment, &input, self.context);
        let mut problems = std::mem::replace(&mut self.context.session.problems, earlier_problems);
        self.context.session.problems.extend(problems.take());
        let result = result.map_err(|problem| problem.or_span(entry.expression.whole_span()))?;
        let result = MeasuredData::new(result);

        let mut usage = self.environment.take_usage();
        let name = DataPath::new(&entry.name.value);
        (1..name.depth()).for_each(|parts| usage.add_data_name(name.key(0, parts)));
        // A result that shares its parts is cheap to make, but a template may traverse all of it.
        // Below half of the least fuel, it passes this check whatever other data a group has.
        let limits = self.context.limits();
        let expanded = result.size().expanded;
        if expanded > Runtime::total_fuel(&limits, 0) / 2 {
            usage.needs_all_data = true;
            let before = self.data.size();
            if expanded > Runtime::total_fuel(&limits, before.in_memory)
                && expanded / MAX_GROWTH_FACTOR > before.expanded
            {
                let what = "this result has too many values";
                return Err(limits.exceeded(Limit::Steps, what, entry.name.span));
            }
        }
        self.data = result;
        Ok(usage)
    }
}

/// Returns the top-level keys that `entries` have set or changed, with their values in `result`.
fn written_keys(entries: &[&LetEntry], result: &Value) -> Map<Value> {
    let mut written = Map::default();
    for entry in entries {
        let name = DataPath::new(&entry.name.value);
        // A key may have dots, so any prefix of the records' path can be the top-level key.
        for parts in 1..name.depth().max(2) {
            let key = name.key(0, parts);
            if let Some(value) = result.get(key) {
                written.set(key, entry.name.span, value.clone());
            }
        }
    }
    written
}

/// Returns a copy of the data in which the field that `entry` names is set.
fn apply_entry(
    entry: &LetEntry,
    environment: &mut Environment,
    input: &RunInput,
    context: &mut RenderContext,
) -> Result<Value> {
    let name = DataPath::new(&entry.name.value);
    let records = (name.depth() > 1).then(|| name.prefix(name.depth() - 1));
    if let Some(records) = &records {
        check_leads_to_records(records, entry, input.data)?;
    }
    let own_names: &[&str] = if records.is_some() { &["this"] } else { &[] };
    let setter = FieldSetter {
        entry,
        record_path: records.as_ref(),
        field_name: name.key(name.depth() - 1, name.depth()),
        expression: syntax::parse_expression(&entry.expression, own_names, context.limits())?,
    };
    let mut result = input.data.clone();
    environment.run(input, context, &mut |evaluator| {
        evaluator.runtime.data_scopes.take();
        result = setter.visit(input.data, 0, evaluator)?;
        Ok(())
    })?;
    Ok(result)
}

/// Checks that the path before the last dot of a `let` name exists and selects only tables or
/// nulls.
fn check_leads_to_records(records: &DataPath, entry: &LetEntry, data: &Value) -> Result<()> {
    let name = &entry.name;
    if !records.is_defined(data, 0) {
        let message = format!("cannot set `{}`: the data has no `{}`", name.value, records.name);
        let problem = Problem::new(message, name.span);
        return Err(match records.closest_match(data, &[]) {
            Some(near) => problem.did_you_mean(&records.name, &near),
            None => problem.help("for the records of a table keyed by name, use `entries` first"),
        });
    }
    let mut found = Vec::new();
    records.collect(data, 0, InnerLists::Flattened, &mut found);
    match found.iter().find(|value| !value.is_null() && value.as_table().is_none()) {
        None => Ok(()),
        Some(other) => {
            let message =
                format!("`{}` is {}, which has no fields", records.name, other.describe_type());
            Err(Problem::new(message, name.span).note("the value is here", other.span))
        }
    }
}

/// Copies the data along the dotted name of a `let` entry, and sets the computed field in each
/// record that the name selects.
struct FieldSetter<'a> {
    entry: &'a LetEntry,
    /// The path of the records that get the field, or `None` if the name has no dot.
    record_path: Option<&'a DataPath>,
    field_name: &'a str,
    expression: StandaloneExpression,
}

impl FieldSetter<'_> {
    /// Returns a copy of `value` with the field set in the records below it. `depth` is the number
    /// of path segments that lead to `value`.
    fn visit(&self, value: &Value, depth: usize, evaluator: &mut Evaluator) -> Result<Value> {
        let mut changed = value.clone();
        match &value.kind {
            ValueKind::List(_) => {
                for item in changed.make_list() {
                    *item = self.visit(item, depth, evaluator)?;
                }
            }
            ValueKind::Table(table) => {
                evaluator.runtime.data_scopes.borrow_mut().push(value.clone());
                match self.record_path.filter(|records| depth < records.depth()) {
                    None => self.set_field(&mut changed, evaluator)?,
                    Some(records) => {
                        if let Some((position, next)) = records.find_longest_key(table, depth) {
                            let inner = self.visit(table.value(position), next, evaluator)?;
                            *changed.make_table().value_mut(position) = inner;
                        }
                    }
                }
                evaluator.runtime.data_scopes.borrow_mut().pop();
            }
            _ => {}
        }
        Ok(changed)
    }

    fn set_field(&self, record: &mut Value, evaluator: &mut Evaluator) -> Result<()> {
        let runtime = evaluator.runtime;
        let this = self.record_path.map(|_| JinjaValue::from_data(record, &runtime.data_copies));
        let value = evaluator.evaluate_standalone(&self.expression, this.as_slice())?;
        runtime.check_defined(&value)?;
        #[cfg(feature = "tool")]
        if runtime.is_recording {
            runtime.record_value(self.entry.name.span, &value);
        }
        let has_span = this.is_some() && !record.span.is_none();
        let fallback_span = if has_span { record.span } else { self.entry.expression.whole_span() };
        let field = to_data(runtime, &value, fallback_span)?;
        record.make_table().set(self.field_name, self.entry.name.span, field);
        Ok(())
    }
}
