//! Evaluates the `checks` of a schema, which are expressions that must be true of each record.

use super::data_size::MeasuredData;
use super::evaluate::{Environment, RunInput};
use super::loader::{self, Loader};
use super::runtime::ValueRules;
use super::syntax;
use super::value::JinjaValue;
use mist_base::diagnostic::{DiagnosticKind, Problem, Result};
use mist_base::language::{RenderContext, Templates};
use mist_base::span::Source;
use mist_base::value::Value;

/// A check that cannot be evaluated for this many records is given up.
const MAX_ERRORS: usize = 20;

/// Evaluates checks on the records of one set of data.
pub struct RecordChecker<'d> {
    environment: Environment,
    input: RunInput<'d>,
}

/// The records that did not pass a check, by the numbers that the caller gave them.
#[derive(Default)]
pub struct CheckOutcome {
    /// The records for which the check is false.
    pub failed: Vec<usize>,
    /// The records for which the check could not be evaluated.
    pub errors: Vec<(usize, Problem)>,
}

impl<'d> RecordChecker<'d> {
    /// Prepares to check records of `data`, with the prelude of `templates`.
    pub fn new(
        templates: &Templates,
        data: &'d Value,
        context: &mut RenderContext,
    ) -> Result<RecordChecker<'d>> {
        let prelude = loader::read_prelude(templates, &mut context.session)?;
        let loader = Loader::for_prelude(templates);
        let environment = Environment::new(loader, prelude.as_ref(), context)?;
        let rules = ValueRules { is_data_read_only: true, ..ValueRules::default() };
        let input = RunInput { data, whole_data: MeasuredData::new(data.clone()), rules };
        Ok(RecordChecker { environment, input })
    }

    /// Evaluates `check` for each of `records`, and fails only if it cannot be parsed.
    ///
    /// `fill_scopes` gets the number of a record and an empty list. It adds the tables whose fields
    /// the check sees as names, from the whole data to the record itself, which is also `this`.
    pub fn run(
        &mut self,
        check: &Source,
        records: &[usize],
        fill_scopes: &dyn Fn(usize, &mut Vec<Value>),
        context: &mut RenderContext,
    ) -> Result<CheckOutcome> {
        let expression = syntax::parse_expression(check, &["this"], context.limits())?;
        let mut outcome = CheckOutcome::default();
        let mut remaining = records.iter();
        let mut current = 0;
        // An error leaves the evaluator in the middle of its work, so a new run takes the rest.
        while outcome.errors.len() < MAX_ERRORS {
            let result = self.environment.run(&self.input, context, &mut |evaluator| {
                let runtime = evaluator.runtime;
                for &record in remaining.by_ref() {
                    current = record;
                    let mut scopes = runtime.data_scopes.borrow_mut();
                    scopes.clear();
                    fill_scopes(record, &mut scopes);
                    let this =
                        scopes.last().map(|own| JinjaValue::from_data(own, &runtime.data_copies));
                    drop(scopes);
                    runtime.spend(1)?;
                    let value = evaluator.evaluate_standalone(&expression, this.as_slice())?;
                    runtime.check_defined(&value)?;
                    if !runtime.is_truthy(&value)? {
                        outcome.failed.push(record);
                    }
                }
                Ok(())
            });
            let Err(problem) = result else { break };
            let is_over_limit = problem.kind() == Some(DiagnosticKind::Limit);
            outcome.errors.push((current, problem.or_span(check.whole_span())));
            if is_over_limit {
                break;
            }
        }
        Ok(outcome)
    }
}
