//! `let`: values that expressions compute from the data, before any template sees it.

use super::data::Reader;
use super::engine::{Engine, Options, STACK_BYTES};
use super::filters::{MEASURED, evaluate};
use super::library::Library;
use super::size::Size;
use super::stored::Store;
use crate::diagnostic::{Limit, Problem, Result, Source, SourceBuilder};
use crate::language::{Context, Let, Missing};
use crate::value::{InnerLists, Kind, Path, Value as Data};
use minijinja::{Error, Expression};

/// A result that shares its parts is cheap to make, but a template may walk all of it.
const EXPANDED_A_FUEL: u64 = 2;
/// XML shares its elements from the start, so only a result that has grown is at fault.
const MOST_GROWTH: u64 = 100;

pub(crate) fn compute(
    entries: &[&Let],
    missing: Missing,
    data: &mut Data,
    context: &mut Context,
) -> Result<()> {
    let options = Options { missing, ..Options::default() };
    context.limits().with_stack_of(STACK_BYTES, || {
        for entry in entries {
            let engine = Engine::new(Library::empty(), &options, data, context);
            let at = entry.expression.whole_span();
            *data = apply(entry, &engine, data, context).map_err(|problem| problem.or_at(at))?;
        }
        Ok(())
    })
}

fn apply(entry: &Let, engine: &Engine, data: &Data, context: &mut Context) -> Result<Data> {
    let name = Path::new(&entry.name.value);
    let records = (name.depth() > 1).then(|| name.prefix(name.depth() - 1));
    if let Some(records) = &records {
        check_leads_to_records(records, entry, data)?;
    }
    let limits = context.limits();
    let written = &entry.expression;
    engine.session.state().library.set_expression(written, &limits)?;
    engine.run(context, &mut |environment, _| {
        environment.compile_expression_owned(written.text().to_owned()).map(drop)
    })?;
    let measured = measured(written);
    engine.session.state().library.set_expression(&measured, &limits)?;
    let mut result = data.clone();
    engine.run(context, &mut |environment, reader| {
        let mut walk = Walk {
            entry,
            records: records.as_ref(),
            field: name.key(name.depth() - 1, name.depth()),
            expression: environment.compile_expression_owned(measured.text().to_owned())?,
            reader,
            store: Store { session: &engine.session, fuel: engine.fuel },
            around: Vec::new(),
        };
        result = walk.visit(data, 0)?;
        Ok(())
    })?;
    let expanded = Size::of(&result).expanded;
    if expanded / EXPANDED_A_FUEL > engine.fuel && expanded / MOST_GROWTH > Size::of(data).expanded
    {
        return Err(limits.exceeded(
            Limit::Steps,
            "this result has too many values",
            entry.name.span,
        ));
    }
    Ok(result)
}

fn measured(expression: &Source) -> Source {
    let length = expression.text().len();
    let mut builder = SourceBuilder::new(expression, 0);
    builder.replace(0, MEASURED.0);
    builder.copy(0..length);
    builder.replace(length, MEASURED.1);
    builder.finish()
}

fn check_leads_to_records(records: &Path, entry: &Let, data: &Data) -> Result<()> {
    let name = &entry.name;
    if !records.is_defined(data, 0) {
        let message = format!("`{}` leads nowhere: the data has no `{}`", name.value, records.name);
        let problem = Problem::new(message, name.span);
        return Err(match records.nearest(data, &[]) {
            Some(near) => problem.help(format!("did you mean `{near}`?")),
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
    entry: &'a Let,
    /// `None` for a name at the top.
    records: Option<&'a Path>,
    field: &'a str,
    expression: Expression<'a, 'static>,
    reader: &'a Reader,
    store: Store<'a>,
    /// The tables on the way, outermost first.
    around: Vec<Data>,
}

impl Walk<'_> {
    fn visit(&mut self, value: &Data, parts: usize) -> std::result::Result<Data, Error> {
        let mut changed = value.clone();
        match &value.kind {
            Kind::List(_) => {
                for item in changed.make_list() {
                    *item = self.visit(item, parts)?;
                }
            }
            Kind::Table(table) => {
                self.around.push(value.clone());
                match self.records.filter(|records| parts < records.depth()) {
                    None => self.set_field(&mut changed)?,
                    Some(records) => {
                        if let Some((position, next)) = records.step(table, parts) {
                            let inner = self.visit(table.value(position), next)?;
                            *changed.make_table().value_at(position) = inner;
                        }
                    }
                }
                self.around.pop();
            }
            _ => {}
        }
        Ok(changed)
    }

    fn set_field(&mut self, record: &mut Data) -> std::result::Result<(), Error> {
        let session = self.store.session;
        let is_dotted = self.records.is_some();
        if session.is_noting() {
            session.state().run.notes.forget_recent();
        }
        let scope = match self.records {
            Some(_) => self.reader.record_scope(self.around.clone()),
            None => self.reader.scope(record),
        };
        let (value, spent) = evaluate(&self.expression, scope, session)?;
        self.store.spend(spent)?;
        let has_place = is_dotted && !record.span.is_none();
        let around = if has_place { record.span } else { self.entry.expression.whole_span() };
        let field = self.store.store(&value, around, 0)?;
        record.make_table().set(self.field, self.entry.name.span, field);
        Ok(())
    }
}
