//! Evaluates expressions, except calls and postfix operators.

use super::evaluator::Evaluator;
use super::frame::Frame;
use crate::syntax::{
    ComparisonOperator, Comprehension, ComprehensionClause, Conditional, Expression,
    ExpressionKind, Operator, Postfix, PostfixKind, Variable,
};
use crate::value::memory::MemoryCharge;
use crate::value::{JinjaKind, JinjaValue, OwnedTable, TableKind};
use mist_base::diagnostic::Result;
use mist_base::span::Span;

enum LogicalOperator {
    And,
    Or,
}

impl Evaluator<'_> {
    pub(super) fn expression(&mut self, expression: &Expression) -> Result<JinjaValue> {
        let at = expression.span;
        let outcome = match &expression.kind {
            ExpressionKind::Constant(value) => return Ok(value.clone()),
            ExpressionKind::Variable(name) => return self.variable(name),
            ExpressionKind::PostfixChain(head, postfixes) => {
                if let Some(field) = self.field_without_cloning(head, postfixes) {
                    self.runtime.spend(1).map_err(|problem| problem.or_span(at))?;
                    return match &postfixes[1..] {
                        [] => Ok(field),
                        rest => self.apply_postfixes(field, rest),
                    };
                }
                match self.expression(head) {
                    Ok(value) => return self.apply_postfixes(value, postfixes),
                    failure => failure,
                }
            }
            ExpressionKind::Operations(first, rest) => self.operations(first, rest, at),
            ExpressionKind::Comparisons(first, rest) => self.comparisons(first, rest, at),
            ExpressionKind::Call(name, arguments) => self.call_by_name(name, arguments, at),
            ExpressionKind::And(operands) => self.deciding_operand(LogicalOperator::And, operands),
            ExpressionKind::Or(operands) => self.deciding_operand(LogicalOperator::Or, operands),
            _ => self.uncommon_expression(expression),
        };
        match outcome {
            Err(problem) => Err(problem.or_span(at)),
            value => value,
        }
    }

    /// Evaluates the start of a chain such as `record.field`, without cloning the variable. Returns
    /// `None` for any other chain, and if there is no such field.
    #[inline]
    fn field_without_cloning(
        &self,
        head: &Expression,
        postfixes: &[Postfix],
    ) -> Option<JinjaValue> {
        let (
            ExpressionKind::Variable(name),
            [first @ Postfix { kind: PostfixKind::Attribute, .. }, ..],
            false,
        ) = (&head.kind, postfixes, self.runtime.is_recording || self.runtime.is_traced)
        else {
            return None;
        };
        self.frame.peek(name)?.as_table()?.field(&first.access.word)
    }

    /// Evaluates the less common expressions. They have their own function so that the common ones
    /// need little stack.
    fn uncommon_expression(&mut self, expression: &Expression) -> Result<JinjaValue> {
        self.runtime.spend(1)?;
        match &expression.kind {
            ExpressionKind::List(items, shape) => {
                self.runtime.spend(items.len() / 4)?;
                let mut values = Vec::with_capacity(items.len());
                for item in items {
                    values.push(self.expression(item)?);
                }
                let span = self.runtime.span_of_literal(&values);
                Ok(JinjaValue::list_with_shape(values, *shape).with_span(span))
            }
            ExpressionKind::Table(pairs) => {
                let entries = OwnedTable::new(TableKind::Plain);
                let mut span = Span::NONE;
                for (key, value) in pairs {
                    let pair = [self.expression(key)?, self.expression(value)?];
                    span = if span.is_none() { self.runtime.span_of_literal(&pair) } else { span };
                    self.add_entry(&entries, pair)?;
                }
                Ok(JinjaValue::table(entries).with_span(span))
            }
            ExpressionKind::Comprehension(comprehension) => self.comprehension(comprehension),
            ExpressionKind::Not(operand) => {
                let value = self.expression(operand)?;
                self.mistakes().check_condition(&value, operand.span);
                Ok(JinjaValue::bool(!self.runtime.is_truthy(&value)?).with_span(value.span))
            }
            ExpressionKind::Unary(sign, operand) => {
                let value = self.expression(operand)?;
                self.runtime.apply_unary(*sign, &value)
            }
            ExpressionKind::Conditional(conditional) => {
                match self.chosen_expression(conditional)? {
                    Some(chosen) => self.expression(chosen),
                    None => Ok(JinjaValue::OMITTED),
                }
            }
            ExpressionKind::Block(name) => self.render_self_block(name, expression.span),
            ExpressionKind::Super(levels) => self.render_super_block(*levels, expression.span),
            _ => self.expression(expression),
        }
    }

    /// Looks up a variable: first among those that templates have set, then in the data, and then
    /// among the prelude's macros.
    fn variable(&mut self, name: &Variable) -> Result<JinjaValue> {
        let value = match self.frame.find(name) {
            Some(value) => value,
            None => match self.find_in_data(&name.access.word) {
                Some(value) => value,
                None => {
                    let missing =
                        || JinjaValue::new(JinjaKind::Undefined(Some(name.failed_lookup.clone())));
                    self.prelude_macro(name)?.unwrap_or_else(missing)
                }
            },
        };
        #[cfg(feature = "tool")]
        if self.runtime.is_recording {
            return Ok(self.record_variable(name, value));
        }
        Ok(value)
    }

    /// Looks up `name` in the data, from the innermost record outward.
    pub(super) fn find_in_data(&self, name: &str) -> Option<JinjaValue> {
        let records = self.runtime.data_scopes.borrow();
        let mut records = if self.frame.sees_data { records.as_slice() } else { &[] };
        while let [outer @ .., record] = records {
            if self.runtime.rules.is_data_read_only && outer.is_empty() {
                self.runtime.usage.borrow_mut().add_data_name(name);
            }
            if let Some(found) = record.get(name) {
                return Some(JinjaValue::from_data(found, &self.runtime.data_copies));
            }
            records = outer;
        }
        None
    }

    pub(super) fn evaluate_condition(&mut self, condition: &Expression) -> Result<bool> {
        if let ExpressionKind::Comparisons(first, rest) = &condition.kind {
            if let Some(outcome) = self.compare_without_cloning(first, rest, condition.span) {
                return outcome.map_err(|problem| problem.or_span(condition.span));
            }
        }
        match self.expression(condition) {
            Ok(JinjaValue { kind: JinjaKind::Bool(flag), .. }) => Ok(flag),
            Ok(value) => {
                self.mistakes().check_condition(&value, condition.span);
                self.runtime.is_truthy(&value)
            }
            Err(problem) => Err(problem),
        }
    }

    /// Evaluates a comparison of a variable with a variable or a constant, without cloning either.
    /// Searching loops do this in every iteration. Returns `None` for any other comparison.
    fn compare_without_cloning(
        &self,
        first: &Expression,
        rest: &[(ComparisonOperator, Expression)],
        at: Span,
    ) -> Option<Result<bool>> {
        let (ExpressionKind::Variable(name), [(operator, second)], false) =
            (&first.kind, rest, self.runtime.is_recording)
        else {
            return None;
        };
        let left = self.frame.peek(name)?;
        let borrowed;
        let right = match &second.kind {
            ExpressionKind::Constant(value) => value,
            ExpressionKind::Variable(name) => {
                borrowed = self.frame.peek(name)?;
                &borrowed
            }
            _ => return None,
        };
        match (&left.kind, &right.kind) {
            (JinjaKind::Undefined(_), _) | (_, JinjaKind::Undefined(_)) => None,
            _ => Some(self.runtime.apply_comparison(*operator, &left, right, at)),
        }
    }

    /// Evaluates the condition of an inline conditional, and returns the branch that it selects.
    pub(super) fn chosen_expression<'t>(
        &mut self,
        conditional: &'t Conditional,
    ) -> Result<Option<&'t Expression>> {
        Ok(if self.evaluate_condition(&conditional.condition)? {
            Some(&conditional.then)
        } else {
            conditional.otherwise.as_ref()
        })
    }

    /// Evaluates `and` or `or`. Returns the first operand that is false for `and` or true for `or`,
    /// or else the last.
    fn deciding_operand(
        &mut self,
        operator: LogicalOperator,
        mut operands: &[Expression],
    ) -> Result<JinjaValue> {
        let wanted = matches!(operator, LogicalOperator::Or);
        while let [operand, rest @ ..] = operands {
            self.runtime.spend(1)?;
            let value = self.expression(operand)?;
            let [next, ..] = rest else { return Ok(value) };
            if !matches!(value.kind, JinjaKind::Bool(_)) {
                self.mistakes().check_logical_operand(&value, operand.span, next, wanted);
            }
            if self.runtime.is_truthy(&value)? == wanted {
                return Ok(value);
            }
            operands = rest;
        }
        Ok(JinjaValue::OMITTED)
    }

    fn operations(
        &mut self,
        first: &Expression,
        mut rest: &[(Operator, Expression)],
        at: Span,
    ) -> Result<JinjaValue> {
        let mut value = self.expression(first)?;
        while let [(operator, operand), later @ ..] = rest {
            let operand = self.expression(operand)?;
            value = self.apply_operator(*operator, value, &operand, at)?;
            rest = later;
        }
        Ok(value)
    }

    pub(super) fn apply_operator(
        &self,
        operator: Operator,
        a: JinjaValue,
        b: &JinjaValue,
        at: Span,
    ) -> Result<JinjaValue> {
        self.runtime.spend(1)?;
        if let (JinjaKind::String(_), _) | (_, JinjaKind::String(_)) = (&a.kind, &b.kind) {
            self.mistakes().check_operands(operator, &a, b, at);
        }
        match self.runtime.apply_operator(operator, a, b, at) {
            Err(problem) => Err(problem.or_span(at)),
            value => value,
        }
    }

    fn comparisons(
        &mut self,
        first: &Expression,
        mut rest: &[(ComparisonOperator, Expression)],
        at: Span,
    ) -> Result<JinjaValue> {
        let mut left = self.expression(first)?;
        let mut span = left.span;
        self.runtime.check_defined(&left)?;
        while let [(operator, operand), later @ ..] = rest {
            self.runtime.spend(1)?;
            let right = self.expression(operand)?;
            self.runtime.check_defined(&right)?;
            if span.is_none() {
                span = right.span;
            }
            if !self.runtime.apply_comparison(*operator, &left, &right, at)? {
                return Ok(JinjaValue { kind: JinjaKind::Bool(false), span });
            }
            left = right;
            rest = later;
        }
        Ok(JinjaValue { kind: JinjaKind::Bool(true), span })
    }

    fn add_entry(&self, entries: &OwnedTable, [key, value]: [JinjaValue; 2]) -> Result<()> {
        self.runtime.spend(1)?;
        entries.set(self.runtime.table_key(&key, TableKind::Plain)?, &key, value);
        Ok(())
    }

    fn comprehension(&mut self, comprehension: &Comprehension) -> Result<JinjaValue> {
        let outer = self.enter_frame(Frame::child_of(&self.frame, &comprehension.scope));
        let mut items = Vec::new();
        let charge = MemoryCharge::default();
        let entries = OwnedTable::new(TableKind::Plain);
        self.run_clauses(&comprehension.clauses, &mut |evaluator| {
            let Some(key) = &comprehension.key else {
                let item = evaluator.expression(&comprehension.item)?;
                return evaluator.runtime.push_item(&mut items, &charge, item);
            };
            let pair = [evaluator.expression(key)?, evaluator.expression(&comprehension.item)?];
            evaluator.add_entry(&entries, pair)
        })?;
        self.frame = outer;
        Ok(if comprehension.key.is_some() {
            JinjaValue::table(entries)
        } else {
            JinjaValue::list(items)
        })
    }

    /// Runs the `for` and `if` clauses of a comprehension, and calls `produce` for each combination
    /// of items that passes.
    fn run_clauses(
        &mut self,
        clauses: &[ComprehensionClause],
        produce: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.runtime.spend(1)?;
        match clauses {
            [] => produce(self),
            [ComprehensionClause::If(condition), rest @ ..] => {
                if self.evaluate_condition(condition)? {
                    self.run_clauses(rest, produce)
                } else {
                    Ok(())
                }
            }
            [ComprehensionClause::For(target, list), rest @ ..] => {
                let (items, span) = self.evaluate_iterable(list)?;
                let outer_loops = self.runtime.enter_loop(&items, list.span);
                let mut index = 0;
                while let Some(item) = items.get(index) {
                    self.assign(target, self.runtime.part_of(item, span))?;
                    self.run_clauses(rest, produce)?;
                    index += 1;
                }
                self.runtime.leave_loop(outer_loops);
                Ok(())
            }
        }
    }
}
