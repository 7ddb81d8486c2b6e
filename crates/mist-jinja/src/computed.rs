//! `let`: values that expressions compute from the data, before any template sees it.

use super::evaluate::{Engine, Formula, Machine, Start};
use super::library::{self, Library};
use super::runtime::{Rules, Run};
use super::size::Size;
use super::syntax;
use super::value::Value;
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::{Context, LetEntry, LetJob};
use mist_base::limits::Limit;
use mist_base::value::{DataPath, InnerLists, Value as Data, ValueKind};

/// XML shares its elements from the start, so only a result that has grown is at fault.
const MOST_GROWTH: u64 = 100;

pub fn compute(computation: &LetJob, data: &mut Data, context: &mut Context) -> Result<()> {
    let prelude = library::prelude(computation.templates, &mut context.session)?;
    let library = Library::of_prelude(computation.templates);
    let mut engine = Engine::new(library, prelude.as_ref(), context)?;
    let rules =
        Rules { missing: computation.undefined_policy, is_jinja2: false, is_data_fixed: true };
    let mut size = Size::of(data);
    for entry in computation.entries {
        let start = Start { data, values: size.held, rules };
        let at = entry.expression.whole_span();
        let result = match apply(entry, &mut engine, &start, context) {
            Err(_) if context.session.is_lenient => continue,
            outcome => outcome.map_err(|problem| problem.or_at(at))?,
        };
        let before = std::mem::replace(&mut size, Size::of(&result));
        // A result that shares its parts is cheap to make, but a template may walk all of it.
        let limits = context.limits();
        if size.expanded > Run::fuel_for(&limits, before.held)
            && size.expanded / MOST_GROWTH > before.expanded
        {
            let what = "this result has too many values";
            return Err(limits.exceeded(Limit::Steps, what, entry.name.span));
        }
        *data = result;
    }
    Ok(())
}

fn apply(
    entry: &LetEntry,
    engine: &mut Engine,
    start: &Start,
    context: &mut Context,
) -> Result<Data> {
    let name = DataPath::new(&entry.name.value);
    let records = (name.depth() > 1).then(|| name.prefix(name.depth() - 1));
    if let Some(records) = &records {
        check_leads_to_records(records, entry, start.data)?;
    }
    let own_names: &[&str] = if records.is_some() { &["this"] } else { &[] };
    let walk = Walk {
        entry,
        records: records.as_ref(),
        field: name.key(name.depth() - 1, name.depth()),
        formula: syntax::expression(&entry.expression, own_names, context.limits())?,
    };
    let mut result = start.data.clone();
    engine.run(start, context, &mut |machine| {
        machine.run.records.take();
        result = walk.visit(start.data, 0, machine)?;
        Ok(())
    })?;
    Ok(result)
}

fn check_leads_to_records(records: &DataPath, entry: &LetEntry, data: &Data) -> Result<()> {
    let name = &entry.name;
    if !records.is_defined(data, 0) {
        let message = format!("`{}` leads nowhere: the data has no `{}`", name.value, records.name);
        let problem = Problem::new(message, name.span);
        return Err(match records.nearest(data, &[]) {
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
                format!("`{}` leads to {}, which has no fields", records.name, other.describe());
            Err(Problem::new(message, name.span).note("the value is here", other.span))
        }
    }
}

/// Copies the data along a name, and sets the field in each record at its end.
struct Walk<'a> {
    entry: &'a LetEntry,
    /// `None` for a name at the top.
    records: Option<&'a DataPath>,
    field: &'a str,
    formula: Formula,
}

impl Walk<'_> {
    fn visit(&self, value: &Data, parts: usize, machine: &mut Machine) -> Result<Data> {
        let mut changed = value.clone();
        match &value.kind {
            ValueKind::List(_) => {
                for item in changed.make_list() {
                    *item = self.visit(item, parts, machine)?;
                }
            }
            ValueKind::Table(table) => {
                machine.run.records.borrow_mut().push(value.clone());
                match self.records.filter(|records| parts < records.depth()) {
                    None => self.set_field(&mut changed, machine)?,
                    Some(records) => {
                        if let Some((position, next)) = records.step(table, parts) {
                            let inner = self.visit(table.value(position), next, machine)?;
                            *changed.make_table().value_at(position) = inner;
                        }
                    }
                }
                machine.run.records.borrow_mut().pop();
            }
            _ => {}
        }
        Ok(changed)
    }

    fn set_field(&self, record: &mut Data, machine: &mut Machine) -> Result<()> {
        let run = machine.run;
        let this = self.records.map(|_| Value::from_data(record, &run.changes));
        let value = machine.formula(&self.formula, this.as_slice())?;
        run.check_defined(&value)?;
        #[cfg(feature = "tool")]
        if run.is_watching {
            run.record(self.entry.name.span, &value);
        }
        let has_place = this.is_some() && !record.span.is_none();
        let around = if has_place { record.span } else { self.entry.expression.whole_span() };
        let field = run.stored(&value, around)?;
        record.make_table().set(self.field, self.entry.name.span, field);
        Ok(())
    }
}
