//! Evaluates a manifest's `let` entries, which compute values from the data before any template
//! sees it.

use super::data_size::DataSize;
use super::evaluate::{Environment, Evaluator, RunInput, StandaloneExpression};
use super::loader::{self, Loader};
use super::runtime::{Runtime, ValueRules, to_data};
use super::syntax;
use super::value::JinjaValue;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{LetEntry, LetJob, RenderContext};
use mist_base::limits::Limit;
use mist_base::value::{DataPath, InnerLists, Value, ValueKind};

/// A `let` result is rejected as too large only if its expanded size is this many times that of its
/// input. XML data shares its elements, so its expanded size can be huge from the start.
const MAX_GROWTH_FACTOR: u64 = 100;

/// Evaluates the `let` entries of `job` in order, and stores each result in `data`.
pub fn evaluate_let_entries(
    job: &LetJob,
    data: &mut Value,
    context: &mut RenderContext,
) -> Result<()> {
    let prelude = loader::read_prelude(job.templates, &mut context.session)?;
    let loader = Loader::for_prelude(job.templates);
    let mut environment = Environment::new(loader, prelude.as_ref(), context)?;
    let rules = ValueRules {
        undefined_policy: job.undefined_policy,
        is_jinja2: false,
        is_data_read_only: true,
    };
    let mut size = DataSize::of(data);
    for entry in job.entries {
        let input = RunInput { data, value_count: size.in_memory, rules };
        let at = entry.expression.whole_span();
        let result = match apply_entry(entry, &mut environment, &input, context) {
            Err(_) if context.session.is_lenient => continue,
            outcome => outcome.map_err(|problem| problem.or_span(at))?,
        };
        let before = std::mem::replace(&mut size, DataSize::of(&result));
        // A result that shares its parts is cheap to make, but a template may traverse all of it.
        let limits = context.limits();
        if size.expanded > Runtime::initial_fuel(&limits, before.in_memory)
            && size.expanded / MAX_GROWTH_FACTOR > before.expanded
        {
            let what = "this result has too many values";
            return Err(limits.exceeded(Limit::Steps, what, entry.name.span));
        }
        *data = result;
    }
    Ok(())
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
