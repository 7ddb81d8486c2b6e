//! Expressions, apart from calls and what follows a value.

use super::Machine;
use super::frame::Frame;
use crate::syntax::{Choice, Clause, Comprehension, Expression, Form, Name, Operator, Relation};
use crate::value::{Entries, Flavour, Kind, Value};
use mist_base::diagnostic::Result;
use mist_base::span::Span;

enum Connective {
    And,
    Or,
}

impl Machine<'_> {
    pub(super) fn expression(&mut self, expression: &Expression) -> Result<Value> {
        let at = expression.span;
        let outcome = match &expression.form {
            Form::Constant(value) => return Ok(value.clone()),
            Form::Name(name) => return self.name(name),
            Form::Chain(head, links) => match self.expression(head) {
                Ok(value) => return self.follow(value, links),
                failure => failure,
            },
            Form::Operations(first, rest) => self.operations(first, rest, at),
            Form::Comparisons(first, rest) => self.comparisons(first, rest, at),
            Form::Call(name, arguments) => self.call_by_name(name, arguments, at),
            Form::And(operands) => self.deciding_operand(Connective::And, operands),
            Form::Or(operands) => self.deciding_operand(Connective::Or, operands),
            _ => self.rarer_expression(expression),
        };
        match outcome {
            Err(problem) => Err(problem.or_at(at)),
            value => value,
        }
    }

    /// These are apart so that the common ones need little stack.
    fn rarer_expression(&mut self, expression: &Expression) -> Result<Value> {
        self.run.spend(1)?;
        match &expression.form {
            Form::List(items, shape) => {
                self.run.spend(items.len() / 4)?;
                let mut values = Vec::with_capacity(items.len());
                for item in items {
                    values.push(self.expression(item)?);
                }
                let place = Value::first_place(&values);
                Ok(Value::shaped(values, *shape).at(place))
            }
            Form::Table(pairs) => {
                let entries = Entries::new(Flavour::Plain);
                let mut place = Span::NONE;
                for (key, value) in pairs {
                    let pair = [self.expression(key)?, self.expression(value)?];
                    place = if place.is_none() { Value::first_place(&pair) } else { place };
                    self.add_entry(&entries, pair)?;
                }
                Ok(Value::table(entries).at(place))
            }
            Form::Comprehension(comprehension) => self.comprehension(comprehension),
            Form::Not(operand) => {
                let value = self.expression(operand)?;
                Ok(Value::bool(!self.run.is_true(&value)?).at(value.place))
            }
            Form::Signed(sign, operand) => {
                let value = self.expression(operand)?;
                self.run.signed(*sign, &value)
            }
            Form::Choice(choice) => match self.chosen(choice)? {
                Some(chosen) => self.expression(chosen),
                None => Ok(Value::ABSENT),
            },
            Form::Block(name) => self.block_text(name, expression.span),
            Form::Super(levels) => self.inherited_text(*levels, expression.span),
            _ => self.expression(expression),
        }
    }

    /// What a template has set, or else the data, or else a macro of the prelude.
    fn name(&mut self, name: &Name) -> Result<Value> {
        let value = match self.frame.find(name) {
            Some(value) => value,
            None => match self.datum(&name.site.word) {
                Some(value) => value,
                None => {
                    let missing = || Value::new(Kind::Undefined(Some(name.miss.clone())));
                    self.prelude_macro(name)?.unwrap_or_else(missing)
                }
            },
        };
        #[cfg(feature = "tool")]
        if self.run.is_watching {
            return Ok(self.watch_name(name, value));
        }
        Ok(value)
    }

    pub(super) fn datum(&self, name: &str) -> Option<Value> {
        let records = self.run.records.borrow();
        let mut records = if self.frame.sees_data { records.as_slice() } else { &[] };
        while let [outer @ .., record] = records {
            if let Some(found) = record.get(name) {
                return Some(Value::from_data(found, &self.run.changes));
            }
            records = outer;
        }
        None
    }

    pub(super) fn holds(&mut self, condition: &Expression) -> Result<bool> {
        if let Form::Comparisons(first, rest) = &condition.form {
            if let Some(outcome) = self.compare_in_place(first, rest, condition.span) {
                return outcome.map_err(|problem| problem.or_at(condition.span));
            }
        }
        match self.expression(condition) {
            Ok(Value { kind: Kind::Bool(flag), .. }) => Ok(flag),
            Ok(value) => self.run.is_true(&value),
            Err(problem) => Err(problem),
        }
    }

    /// A search by a loop compares a name with a name or a constant on every turn, and needs no copies.
    fn compare_in_place(
        &self,
        first: &Expression,
        rest: &[(Relation, Expression)],
        at: Span,
    ) -> Option<Result<bool>> {
        let (Form::Name(name), [(relation, second)], false) =
            (&first.form, rest, self.run.is_watching)
        else {
            return None;
        };
        let left = self.frame.peek(name)?;
        let held;
        let right = match &second.form {
            Form::Constant(value) => value,
            Form::Name(name) => {
                held = self.frame.peek(name)?;
                &held
            }
            _ => return None,
        };
        match (&left.kind, &right.kind) {
            (Kind::Undefined(_), _) | (_, Kind::Undefined(_)) => None,
            _ => Some(self.run.relate(*relation, &left, right, at)),
        }
    }

    pub(super) fn chosen<'t>(&mut self, choice: &'t Choice) -> Result<Option<&'t Expression>> {
        Ok(if self.holds(&choice.condition)? {
            Some(&choice.then)
        } else {
            choice.otherwise.as_ref()
        })
    }

    /// The first operand that is false for `and` or true for `or`, or else the last.
    fn deciding_operand(
        &mut self,
        connective: Connective,
        mut operands: &[Expression],
    ) -> Result<Value> {
        let wanted = matches!(connective, Connective::Or);
        while let [operand, rest @ ..] = operands {
            self.run.spend(1)?;
            let value = self.expression(operand)?;
            if rest.is_empty() || self.run.is_true(&value)? == wanted {
                return Ok(value);
            }
            operands = rest;
        }
        Ok(Value::ABSENT)
    }

    fn operations(
        &mut self,
        first: &Expression,
        mut rest: &[(Operator, Expression)],
        at: Span,
    ) -> Result<Value> {
        let mut value = self.expression(first)?;
        while let [(operator, operand), later @ ..] = rest {
            let operand = self.expression(operand)?;
            value = self.operate(*operator, value, &operand, at)?;
            rest = later;
        }
        Ok(value)
    }

    pub(super) fn operate(
        &self,
        operator: Operator,
        a: Value,
        b: &Value,
        at: Span,
    ) -> Result<Value> {
        self.run.spend(1)?;
        match self.run.operate(operator, a, b, at) {
            Err(problem) => Err(problem.or_at(at)),
            value => value,
        }
    }

    fn comparisons(
        &mut self,
        first: &Expression,
        mut rest: &[(Relation, Expression)],
        at: Span,
    ) -> Result<Value> {
        let mut left = self.expression(first)?;
        let mut place = left.place;
        self.run.check_defined(&left)?;
        while let [(relation, operand), later @ ..] = rest {
            self.run.spend(1)?;
            let right = self.expression(operand)?;
            self.run.check_defined(&right)?;
            if place.is_none() {
                place = right.place;
            }
            if !self.run.relate(*relation, &left, &right, at)? {
                return Ok(Value { kind: Kind::Bool(false), place });
            }
            left = right;
            rest = later;
        }
        Ok(Value { kind: Kind::Bool(true), place })
    }

    fn add_entry(&self, entries: &Entries, [key, value]: [Value; 2]) -> Result<()> {
        self.run.spend(1)?;
        entries.set(self.run.key(&key, Flavour::Plain)?, &key, value);
        Ok(())
    }

    fn comprehension(&mut self, comprehension: &Comprehension) -> Result<Value> {
        let outer = self.enter(Frame::within(&self.frame, &comprehension.scope));
        let mut items = Vec::new();
        let entries = Entries::new(Flavour::Plain);
        self.clauses(&comprehension.clauses, &mut |machine| {
            let Some(key) = &comprehension.key else {
                machine.run.reserve_for(items.len(), 1)?;
                items.push(machine.expression(&comprehension.item)?);
                return Ok(());
            };
            let pair = [machine.expression(key)?, machine.expression(&comprehension.item)?];
            machine.add_entry(&entries, pair)
        })?;
        self.frame = outer;
        Ok(if comprehension.key.is_some() { Value::table(entries) } else { Value::list(items) })
    }

    /// Calls `produce` for each combination of items that passes.
    fn clauses(
        &mut self,
        clauses: &[Clause],
        produce: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.run.spend(1)?;
        match clauses {
            [] => produce(self),
            [Clause::If(condition), rest @ ..] => {
                if self.holds(condition)? {
                    self.clauses(rest, produce)
                } else {
                    Ok(())
                }
            }
            [Clause::For(target, list), rest @ ..] => {
                let items = self.items_of(list)?;
                let outer_loops = self.run.enter_loop(&items, list.span);
                let mut position = 0;
                while let Some(item) = items.get(position) {
                    self.assign(target, item)?;
                    self.clauses(rest, produce)?;
                    position += 1;
                }
                self.run.leave_loop(outer_loops);
                Ok(())
            }
        }
    }
}
