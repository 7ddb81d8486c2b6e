//! What built-ins ask of the evaluator.

use super::{Formula, Machine};
use crate::builtins::{Given, Host, Role};
use crate::syntax;
use crate::value::{Entries, Flavour, Value};
use mist_base::diagnostic::{Result, shortened};
use mist_base::span::{Source, Span};
use regex_lite::Regex;
use std::rc::Rc;

const MOST_FORMULAS: usize = 1000;

impl Host for Machine<'_> {
    fn find(&mut self, role: Role, name: &str) -> Result<usize> {
        self.lookup(role, name).ok_or_else(|| self.unknown(role, name, None))
    }

    fn has(&mut self, role: Role, name: &str) -> bool {
        self.lookup(role, name).is_some()
    }

    fn invoke(&mut self, meaning: usize, given: Given, at: Span) -> Result<Value> {
        // `map("map", "map", …)` goes as deep as its arguments are many.
        self.run.limits.check_stack(at)?;
        self.call_meaning(&self.engine.meanings.get(meaning), given, at)
    }

    fn evaluate_each(&mut self, expression: &str, items: &[Value], at: Span) -> Result<Vec<Value>> {
        let formula = self.parsed(expression, at)?;
        self.descend(at)?;
        let mut values = Vec::with_capacity(items.len());
        for item in items {
            self.run.spend(2)?;
            match self.formula(&formula, std::slice::from_ref(item)) {
                Ok(value) => values.push(value),
                Err(problem) => return Err(problem.or_note("`it` is this", item.place)),
            }
        }
        self.ascend();
        Ok(values)
    }

    fn patterns(&mut self) -> &mut Vec<(String, Rc<Regex>)> {
        &mut self.engine.patterns
    }

    fn visible(&self) -> Value {
        let names = Entries::new(Flavour::Plain);
        for record in self.run.records.borrow().iter() {
            for name in record.keys() {
                if let Some(value) = self.datum(name) {
                    names.set_field(&Value::text(name), value);
                }
            }
        }
        for (name, value) in self.frame.names_below(None) {
            names.set_field(&Value::text(&name), value);
        }
        Value::table(names)
    }
}

impl Machine<'_> {
    /// The text may have been computed, so all of it has the place of the call.
    fn parsed(&mut self, expression: &str, at: Span) -> Result<Rc<Formula>> {
        let formulas = &mut self.engine.formulas;
        let key = format!("{at:?} {expression}");
        self.run.spend_on_text(expression.len())?;
        if let Some(known) = formulas.get(&key) {
            return Ok(known.clone());
        }
        self.run.spend(expression.len())?;
        let source = Source::standing_at(expression, at);
        let formula = syntax::expression(&source, &["it"], self.run.limits).map_err(|problem| {
            let message = format!("cannot read `{}`: {}", shortened(expression), problem.message());
            problem.reworded(message)
        })?;
        if formulas.len() == MOST_FORMULAS {
            *formulas = Default::default();
        }
        let formula = Rc::new(formula);
        formulas.push(key.into(), at, formula.clone());
        Ok(formula)
    }
}
