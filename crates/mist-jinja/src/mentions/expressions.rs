//! Walks expressions, and notes each use of a variable and each key that may be the wanted name.

use super::variables::VariableId;
use super::walker::{PendingKey, Walker};
use crate::builtins::{CallRole, KeyArgumentKind, key_argument};
use crate::syntax::{
    self, Argument, ComprehensionClause, Expression, ExpressionKind, Postfix, PostfixKind,
};
use crate::value::AccessPath;
use mist_base::diagnostic::Result;
use mist_base::language::{KeyMention, KeyOwner, join_data_path, word_spans};
use mist_base::span::Span;

/// The filters that take the name of another filter or of a test as a string.
const HIGHER_ORDER_FILTERS: [&str; 6] =
    ["map", "select", "reject", "selectattr", "rejectattr", "group_each"];

/// What the text of an expression tells about its value.
#[derive(Clone, Default)]
enum Operand {
    #[default]
    Unknown,
    /// The value of one of these variables.
    Variables(Vec<VariableId>),
    /// The data at the first of these dotted paths that exists. A path walks across lists.
    Data(Vec<String>),
}

impl Walker<'_, '_> {
    pub(super) fn expression(&mut self, expression: &Expression) -> Result<()> {
        self.operand(expression).map(drop)
    }

    /// Walks an expression whose value is used as text, so that a string literal in its place is
    /// not the name of a key.
    pub(super) fn printed_expression(&mut self, expression: &Expression) -> Result<()> {
        if is_literal(expression) { Ok(()) } else { self.expression(expression) }
    }

    fn operand(&mut self, expression: &Expression) -> Result<Operand> {
        self.context.limits().check_stack(expression.span)?;
        match &expression.kind {
            ExpressionKind::Constant(_) => {
                for span in self.wanted_in_literal(expression, &['.', ',']) {
                    self.add_key(span, false, None, &Operand::Unknown);
                }
            }
            ExpressionKind::Variable(variable) => return Ok(self.read(&variable.access)),
            ExpressionKind::List(items, _)
            | ExpressionKind::And(items)
            | ExpressionKind::Or(items) => {
                items.iter().try_for_each(|item| self.expression(item))?;
            }
            ExpressionKind::Table(entries) => {
                for (key, value) in entries {
                    self.printed_expression(key)?;
                    self.expression(value)?;
                }
            }
            ExpressionKind::Comprehension(comprehension) => {
                self.variables.open(&comprehension.scope, false);
                for clause in &comprehension.clauses {
                    match clause {
                        ComprehensionClause::For(target, iterable) => {
                            self.expression(iterable)?;
                            self.assign_target(target)?;
                        }
                        ComprehensionClause::If(condition) => self.expression(condition)?,
                    }
                }
                let mut parts = comprehension.key.iter().chain([&comprehension.item]);
                parts.try_for_each(|part| self.expression(part))?;
                self.variables.close();
            }
            ExpressionKind::Not(operand) | ExpressionKind::Unary(_, operand) => {
                self.expression(operand)?;
            }
            ExpressionKind::Operations(first, rest) => {
                self.printed_expression(first)?;
                rest.iter().try_for_each(|(_, operand)| self.printed_expression(operand))?;
            }
            ExpressionKind::Comparisons(first, rest) => {
                self.expression(first)?;
                rest.iter().try_for_each(|(_, operand)| self.expression(operand))?;
            }
            ExpressionKind::Conditional(conditional) => {
                let parts = [&conditional.condition, &conditional.then].into_iter();
                parts.chain(&conditional.otherwise).try_for_each(|part| self.expression(part))?;
            }
            ExpressionKind::Call(callee, arguments) => {
                let (callees, _) = self.use_variable(&callee.access);
                self.arguments(arguments, &callees, None)?;
            }
            ExpressionKind::PostfixChain(head, postfixes) => {
                if let (ExpressionKind::Constant(name), [first, ..]) = (&head.kind, &postfixes[..])
                {
                    if matches!(&*first.access.word, "filter" | "test") {
                        self.guarded_callables.extend(name.as_str().map(str::to_owned));
                    }
                }
                let mut operand = self.operand(head)?;
                for postfix in postfixes {
                    operand = self.postfix(operand, postfix)?;
                }
                return Ok(operand);
            }
            ExpressionKind::Block(_) | ExpressionKind::Super(_) => {}
        }
        Ok(Operand::Unknown)
    }

    /// Walks the filters of a `filter` or `set` block.
    pub(super) fn filters_of_block(&mut self, filters: &[Postfix]) -> Result<()> {
        filters.iter().try_for_each(|filter| self.postfix(Operand::Unknown, filter).map(drop))
    }

    /// Notes a use of the variables that a name can mean, among which are those of the prelude.
    /// Returns them, and whether one of them surely hides the data.
    fn use_variable(&mut self, access: &AccessPath) -> (Vec<VariableId>, bool) {
        let (mut variables, hides_data) = self.variables.resolve(&access.word);
        if !hides_data {
            variables.extend(self.prelude_variables(&access.word));
        }
        self.variables.add_use(&variables, access.word_span);
        (variables, hides_data)
    }

    fn prelude_variables(&self, name: &str) -> Vec<VariableId> {
        self.prelude.get(name).map_or(Vec::new(), |binding| binding.variables.clone())
    }

    /// Notes the read of a name, which is a variable or else a key of the data.
    fn read(&mut self, access: &AccessPath) -> Operand {
        let name = &*access.word;
        let (variables, hides_data) = self.use_variable(access);
        if hides_data {
            // `loop` is no table, so what follows it is no key of the data.
            return if name == "loop" {
                Operand::Data(Vec::new())
            } else {
                Operand::Variables(variables)
            };
        }
        if name == "this" && !self.data_scopes[0].is_empty() {
            return Operand::Data(vec![self.data_scopes[0].clone()]);
        }
        if self.wanted == Some(name) {
            let owner = KeyOwner::Visible(self.data_scopes.clone());
            let mention =
                KeyMention { span: access.word_span, is_computed: false, lookup: None, owner };
            self.keys.push(PendingKey { mention, owner_variables: Vec::new() });
        }
        if !variables.is_empty() {
            return Operand::Variables(variables);
        }
        Operand::Data(self.data_scopes.iter().map(|scope| join_data_path(scope, name)).collect())
    }

    fn postfix(&mut self, operand: Operand, postfix: &Postfix) -> Result<Operand> {
        let access = &postfix.access;
        let key = key_argument(postfix);
        if let Some((argument, kind)) = key {
            self.key_argument(argument, kind, &operand, access)?;
        }
        let key = key.map(|(argument, _)| argument);
        match &postfix.kind {
            PostfixKind::Attribute => {
                let exported = self.use_export(&operand, access);
                if !exported.is_empty() {
                    return Ok(Operand::Variables(exported));
                }
                if self.wanted == Some(&access.word) {
                    self.add_key(access.word_span, false, Some(access.word_span), &operand);
                }
                return Ok(member_of(operand, &access.word));
            }
            PostfixKind::Item(Expression { kind: ExpressionKind::Constant(key), .. }) => {
                return Ok(match (key.as_str(), &operand) {
                    (Some(key), _) => member_of(operand, key),
                    (None, Operand::Data(_)) => operand,
                    _ => Operand::Unknown,
                });
            }
            PostfixKind::Item(_) => {}
            PostfixKind::Slice(bounds) => {
                bounds.iter().flatten().try_for_each(|bound| self.expression(bound))?;
            }
            PostfixKind::Call(arguments) => self.arguments(arguments, &[], None)?,
            PostfixKind::Method(arguments) => {
                let callees = self.use_export(&operand, access);
                self.arguments(arguments, &callees, key)?;
            }
            PostfixKind::Filter(arguments) => {
                let callees = self.use_callable(CallRole::Filter, postfix);
                if HIGHER_ORDER_FILTERS.contains(&&*access.word) {
                    self.use_callables_named_by(arguments, key);
                }
                self.arguments(arguments, &callees, key)?;
            }
            PostfixKind::Test { arguments, .. } => {
                let callees = self.use_callable(CallRole::Test, postfix);
                self.arguments(arguments, &callees, None)?;
            }
        }
        Ok(Operand::Unknown)
    }

    /// If `operand` is an imported module, notes a use of its variable `access` and returns that.
    fn use_export(&mut self, operand: &Operand, access: &AccessPath) -> Vec<VariableId> {
        let Operand::Variables(variables) = operand else { return Vec::new() };
        let modules = variables.iter().flat_map(|&id| &self.variables.all[id].modules);
        let bindings = modules.filter_map(|module| module.get(&access.word));
        let exported: Vec<_> = bindings.flat_map(|binding| binding.variables.clone()).collect();
        self.variables.add_use(&exported, access.word_span);
        exported
    }

    /// Notes the use of a filter or test. Returns the macros of the prelude that it means.
    fn use_callable(&mut self, role: CallRole, postfix: &Postfix) -> Vec<VariableId> {
        let access = &postfix.access;
        let macros = self.prelude_variables(&access.word);
        if macros.is_empty() {
            self.native_callables.push((role, access.clone()));
        } else if self.prelude_macro.as_ref() == Some(&access.word) {
            return Vec::new();
        }
        self.variables.add_use(&macros, access.word_span);
        macros
    }

    /// Notes a use of a prelude's macro that an argument other than `key` names, as in `map("hex")`.
    fn use_callables_named_by(&mut self, arguments: &[Argument], key: Option<&Expression>) {
        let name = arguments.iter().find_map(|argument| match argument {
            Argument::Positional(value) if !is_same(value, key) => Some(value),
            _ => None,
        });
        let macros = self.prelude_variables(self.wanted.unwrap_or_default());
        for span in name.map_or(Vec::new(), |name| self.wanted_in_literal(name, &[])) {
            self.variables.add_use(&macros, span);
        }
    }

    /// Walks the arguments of a call of `callees`, except `key`, which has been walked already.
    fn arguments(
        &mut self,
        arguments: &[Argument],
        callees: &[VariableId],
        key: Option<&Expression>,
    ) -> Result<()> {
        for argument in arguments {
            let value = match argument {
                Argument::Named(name, span, value) => {
                    if name.as_str() == self.wanted {
                        self.named_arguments.push((callees.to_vec(), *span));
                    }
                    value
                }
                Argument::Positional(value)
                | Argument::Spread(value)
                | Argument::SpreadNamed(value) => value,
                Argument::Caller(body) => {
                    self.macro_body(body, false)?;
                    continue;
                }
            };
            if !is_same(value, key) {
                self.expression(value)?;
            }
        }
        Ok(())
    }

    /// Walks an `argument` that names a key of `operand`, or of its items. `access` is the operator
    /// that takes the argument.
    fn key_argument(
        &mut self,
        argument: &Expression,
        kind: KeyArgumentKind,
        operand: &Operand,
        access: &AccessPath,
    ) -> Result<()> {
        let lookup = Some(access.word_span);
        // A run records the tables that a variable held, but not the items of its lists.
        let owner = match operand {
            Operand::Variables(_) if kind != KeyArgumentKind::Key => &Operand::Unknown,
            _ => operand,
        };
        let ExpressionKind::Constant(value) = &argument.kind else {
            self.add_key(argument.span, true, lookup, owner);
            return self.expression(argument);
        };
        match kind {
            KeyArgumentKind::Key => {
                for span in self.wanted_in_literal(argument, &[]) {
                    self.add_key(span, false, lookup, owner);
                }
            }
            KeyArgumentKind::AttributeOfItems => {
                let is_nested = value.str_or_empty().contains('.');
                for span in self.wanted_in_literal(argument, &['.', ',']) {
                    self.add_key(
                        span,
                        false,
                        lookup,
                        if is_nested { &Operand::Unknown } else { owner },
                    );
                }
            }
            KeyArgumentKind::ExpressionOfItems => {
                return self.expression_in_literal(argument.span, value.str_or_empty(), access);
            }
        }
        Ok(())
    }

    /// Walks the expression `text`, which the string literal at `span` passes to the filter
    /// `access`.
    fn expression_in_literal(&mut self, span: Span, text: &str, access: &AccessPath) -> Result<()> {
        let start = access.source_text().rfind(text).map(|offset| access.range.start + offset);
        let Some(start) = start else {
            // Escapes hide where the parts of the expression are in the file.
            if self.wanted.is_some_and(|wanted| text.contains(wanted)) {
                self.add_key(span, false, None, &Operand::Unknown);
            }
            return Ok(());
        };
        let inner = access.unit.source.slice(start..start + text.len());
        let (expression, scope) = syntax::parse_expression(&inner, &["it"], self.context.limits())?;
        self.variables.open(&scope, false);
        for id in self.variables.assign("it", None) {
            self.variables.all[id].recorded_at = Some(access.word_span);
        }
        self.expression(&expression)?;
        self.variables.close();
        Ok(())
    }

    /// Returns where the wanted name stands in a string literal, alone or between `separators`.
    fn wanted_in_literal(&self, literal: &Expression, separators: &[char]) -> Vec<Span> {
        let (ExpressionKind::Constant(value), Some(wanted)) = (&literal.kind, self.wanted) else {
            return Vec::new();
        };
        if !value.str_or_empty().split(separators).any(|part| part.trim() == wanted) {
            return Vec::new();
        }
        word_spans(&self.context.session.vfs.source_map, literal.span, wanted)
    }

    fn add_key(&mut self, span: Span, is_computed: bool, lookup: Option<Span>, owner: &Operand) {
        let (owner, owner_variables) = match owner {
            Operand::Unknown => (KeyOwner::Unknown, Vec::new()),
            Operand::Variables(variables) => (KeyOwner::Unknown, variables.clone()),
            Operand::Data(paths) if is_computed || paths.is_empty() => {
                (KeyOwner::Visible(paths.clone()), Vec::new())
            }
            Operand::Data(paths) => (KeyOwner::Path(paths.clone()), Vec::new()),
        };
        let mention = KeyMention { span, is_computed, lookup, owner };
        self.keys.push(PendingKey { mention, owner_variables });
    }
}

fn is_literal(expression: &Expression) -> bool {
    matches!(expression.kind, ExpressionKind::Constant(_))
}

fn is_same(expression: &Expression, other: Option<&Expression>) -> bool {
    other.is_some_and(|other| std::ptr::eq(expression, other))
}

/// Returns what is known of the value of `key` in `operand`.
fn member_of(operand: Operand, key: &str) -> Operand {
    match operand {
        Operand::Data(paths) if !paths.is_empty() => {
            Operand::Data(paths.iter().map(|path| join_data_path(path, key)).collect())
        }
        _ => Operand::Unknown,
    }
}
