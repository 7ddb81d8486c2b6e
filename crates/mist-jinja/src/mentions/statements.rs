//! Walks statements, and enters the templates and blocks that they name.

use super::variables::{Assigned, Bindings, VariableId};
use super::walker::Walker;
use crate::syntax::{
    AssignTarget, Block, Expression, ExpressionKind, Import, Include, IndentedContent, Macro,
    Scope, ScopedBody, Statement, StatementKind, Template,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::check_cancelled;
use mist_base::span::Span;
use std::rc::Rc;

/// How many templates and blocks one walk enters. A template is entered once for each way to reach
/// it, and the number of those ways can grow exponentially.
const MAX_ENTERED: usize = 5000;

impl Walker<'_, '_> {
    pub(super) fn statements(&mut self, statements: &[Statement]) -> Result<()> {
        statements.iter().try_for_each(|statement| self.statement(statement))
    }

    fn statement(&mut self, statement: &Statement) -> Result<()> {
        self.context.limits().check_stack(statement.span)?;
        match &statement.kind {
            StatementKind::Text(..)
            | StatementKind::TrimmedNewline
            | StatementKind::Break
            | StatementKind::Continue => Ok(()),
            StatementKind::Print(value) => self.printed_expression(value),
            StatementKind::Do(value) | StatementKind::Return(value) => self.expression(value),
            StatementKind::If(branches, else_body) => self.branches(branches, else_body),
            StatementKind::For(node) => {
                self.expression(&node.iterable)?;
                self.variables.open(&node.body.scope, false);
                self.variables.assign("loop", None);
                self.assign_target(&node.target)?;
                node.condition.iter().try_for_each(|condition| self.expression(condition))?;
                self.close_after(&node.body)?;
                let before = self.variables.innermost().clone();
                self.statements(&node.else_body)?;
                self.variables.join_branch(before);
                Ok(())
            }
            StatementKind::Set(target, value) => {
                self.expression(value)?;
                self.assign_target(target).map(drop)
            }
            StatementKind::Capture(target, filters, body) => {
                self.statements(body)?;
                self.filters_of_block(filters)?;
                target.iter().try_for_each(|target| self.assign_target(target).map(drop))
            }
            StatementKind::With(assignments, body) => self.with_block(assignments, body),
            StatementKind::Autoescape(mode, body) => {
                self.expression(mode)?;
                self.statements(body)
            }
            StatementKind::Macro(_, definition) => self.macro_definition(definition),
            StatementKind::Block(block) => self.block(block, statement.span),
            // The parent is entered after the rest of this template.
            StatementKind::Extends(name) => self.expression(name),
            StatementKind::Include(include) => self.include(include),
            StatementKind::Import(import) => self.import(import),
            StatementKind::Indented(tag) => match &tag.content {
                IndentedContent::Print(value) => self.printed_expression(value),
                IndentedContent::Include(include) => self.include(include),
            },
        }
    }

    /// Walks the body of the innermost scope, and closes that scope.
    fn close_after(&mut self, body: &ScopedBody) -> Result<()> {
        self.statements(&body.statements)?;
        self.variables.close();
        Ok(())
    }

    fn branches(
        &mut self,
        branches: &[(Expression, Vec<Statement>)],
        else_body: &[Statement],
    ) -> Result<()> {
        let before = self.variables.innermost().clone();
        let mut ends = Vec::new();
        for (condition, body) in branches {
            self.expression(condition)?;
            self.statements(body)?;
            ends.push(std::mem::replace(self.variables.innermost(), before.clone()));
        }
        self.statements(else_body)?;
        ends.into_iter().for_each(|end| self.variables.join_branch(end));
        Ok(())
    }

    fn with_block(
        &mut self,
        assignments: &[(AssignTarget, Expression)],
        body: &ScopedBody,
    ) -> Result<()> {
        self.variables.open(&body.scope, false);
        // In Jinja2, the values of a `with` tag cannot see the variables that the same tag sets.
        let batch_size = if self.is_jinja2 { assignments.len().max(1) } else { 1 };
        for batch in assignments.chunks(batch_size) {
            batch.iter().try_for_each(|(_, value)| self.expression(value))?;
            batch.iter().try_for_each(|(target, _)| self.assign_target(target).map(drop))?;
        }
        self.close_after(body)
    }

    /// Assigns to `target`, and returns its variables if it is a single name.
    pub(super) fn assign_target(&mut self, target: &AssignTarget) -> Result<Vec<VariableId>> {
        match target {
            AssignTarget::Slot(slot, span) => {
                let name = self.variables.name_of_slot(*slot);
                return Ok(self.variables.assign(&name, Some(*span)));
            }
            AssignTarget::Attribute(owner, _) => self.expression(owner)?,
            AssignTarget::Item(item) => item.iter().try_for_each(|part| self.expression(part))?,
            AssignTarget::Tuple(targets, _) => {
                targets.iter().try_for_each(|target| self.assign_target(target).map(drop))?;
            }
        }
        Ok(Vec::new())
    }

    fn macro_definition(&mut self, definition: &Macro) -> Result<()> {
        let variables = self.variables.assign(&definition.name, Some(definition.name_span));
        let outer_macro = self.prelude_macro.clone();
        if self.is_in_prelude && outer_macro.is_none() {
            self.prelude_macro = Some((*definition.name).into());
        }
        let parameters = self.macro_body(definition, true)?;
        self.prelude_macro = outer_macro;
        for id in variables {
            self.variables.all[id].parameters.extend(&parameters);
        }
        Ok(())
    }

    /// Walks the parameters and the body of a macro or, unless `is_macro`, of a `call` block.
    /// Returns the parameters.
    pub(super) fn macro_body(
        &mut self,
        definition: &Macro,
        is_macro: bool,
    ) -> Result<Vec<VariableId>> {
        let Scope { names } = &*definition.body.scope;
        self.variables.open(&definition.body.scope, is_macro);
        let mut parameters = Vec::new();
        for (parameter, name) in definition.parameters.iter().zip(names) {
            parameter.default.iter().try_for_each(|default| self.expression(default))?;
            let span = parameter.failed_lookup.access.as_ref().map(|access| access.word_span);
            parameters.extend(self.variables.assign(name, span));
        }
        let special = [definition.caller_slot, definition.varargs_slot, definition.kwargs_slot];
        for slot in special.into_iter().flatten() {
            self.variables.assign(&names[slot], None);
        }
        self.close_after(&definition.body)?;
        Ok(parameters)
    }

    /// Walks `block` and the blocks that replace it, which all run where `block` stands.
    fn block(&mut self, block: &Rc<Block>, at: Span) -> Result<()> {
        let declared = self.inheritance.iter().flat_map(|template| &template.blocks);
        let mut blocks: Vec<Rc<Block>> = declared
            .filter(|other| other.name == block.name && !Rc::ptr_eq(other, block))
            .chain([block])
            .cloned()
            .collect();
        blocks.retain(|block| !self.open_blocks.iter().any(|open| Rc::ptr_eq(open, block)));
        for block in blocks {
            self.count_entry(at)?;
            self.open_blocks.push(block.clone());
            self.variables.open(&block.body.scope, false);
            self.close_after(&block.body)?;
            self.open_blocks.pop();
        }
        Ok(())
    }

    fn include(&mut self, include: &Include) -> Result<()> {
        let has_context = include.with_context != Some(false);
        let set_there = self.walk_templates_named_by(&include.template, has_context)?;
        // In mist's dialect, the variables that an included template sets stay set afterwards.
        if has_context && !self.is_jinja2 {
            let is_sure = set_there.len() == 1 && !include.ignore_missing;
            let at_most = if is_sure { Assigned::Yes } else { Assigned::Maybe };
            set_there.into_iter().for_each(|bindings| self.variables.adopt(bindings, at_most));
        }
        Ok(())
    }

    fn import(&mut self, import: &Import) -> Result<()> {
        let has_context = import.with_context.unwrap_or(!self.is_jinja2);
        let modules = self.walk_templates_named_by(&import.template, has_context)?;
        for (access, target) in &import.targets {
            let own = self.assign_target(target)?;
            let Some(access) = access else {
                own.iter().for_each(|&id| self.variables.all[id].modules.extend(modules.clone()));
                continue;
            };
            let exported = modules.iter().filter_map(|module| module.get(&access.word));
            let exported: Vec<VariableId> =
                exported.flat_map(|binding| binding.variables.clone()).collect();
            self.variables.add_use(&exported, access.word_span);
            for id in own {
                self.variables.all[id].alias_of.extend(&exported);
            }
        }
        Ok(())
    }

    /// Walks each template that the expression `names` can name, and returns the variables that
    /// each one sets.
    fn walk_templates_named_by(
        &mut self,
        names: &Expression,
        has_context: bool,
    ) -> Result<Vec<Bindings>> {
        self.printed_expression(names)?;
        let hidden = (!has_context).then(|| std::mem::take(&mut self.variables.scopes));
        let inheritance = std::mem::take(&mut self.inheritance);
        let mut all_set = Vec::new();
        for name in self.possible_template_names(names) {
            all_set.extend(self.walk_template_named(&name)?);
        }
        self.inheritance = inheritance;
        if let Some(scopes) = hidden {
            self.variables.scopes = scopes;
        }
        Ok(all_set)
    }

    /// Returns the names that `expression` can have. A computed name can be that of any template,
    /// and the first such name of a search for mentions stands for them all.
    fn possible_template_names(&mut self, expression: &Expression) -> Vec<String> {
        match &expression.kind {
            ExpressionKind::Constant(name) => Vec::from_iter(name.as_str().map(str::to_owned)),
            ExpressionKind::List(items, _) => {
                items.iter().flat_map(|item| self.possible_template_names(item)).collect()
            }
            ExpressionKind::Conditional(conditional) => {
                let choices = [&conditional.then].into_iter().chain(&conditional.otherwise);
                choices.flat_map(|choice| self.possible_template_names(choice)).collect()
            }
            _ if self.wanted.is_none() || self.has_walked_all => Vec::new(),
            _ => {
                self.has_walked_all = true;
                self.loader.all_names(&mut self.context.session)
            }
        }
    }

    /// Walks the template `name` and then those that it extends. Returns the variables that they
    /// set, or `None` if the template does not exist or is already being walked.
    pub(super) fn walk_template_named(&mut self, name: &str) -> Result<Option<Bindings>> {
        let is_open = |template: &Rc<Template>| {
            self.open_templates.iter().any(|open| Rc::ptr_eq(open, template))
        };
        let loaded = self.loader.load(name, &mut self.context.session)?;
        let Some(template) = loaded.filter(|template| !is_open(template)) else { return Ok(None) };
        let statements = &template.body.statements;
        self.count_entry(statements.first().map_or(Span::NONE, |first| first.span))?;
        self.open_templates.push(template.clone());
        self.inheritance.push(template.clone());
        self.variables.open(&template.body.scope, false);
        self.statements(statements)?;
        for parent in parent_names(statements) {
            for name in self.possible_template_names(parent) {
                let set_there = self.walk_template_named(&name)?;
                self.variables.adopt(set_there.unwrap_or_default(), Assigned::Yes);
            }
        }
        self.inheritance.pop();
        self.open_templates.pop();
        Ok(Some(self.variables.close()))
    }

    fn count_entry(&mut self, at: Span) -> Result<()> {
        self.entered_count += 1;
        if self.entered_count > MAX_ENTERED {
            return Err(Problem::new("the templates include each other in too many ways", at));
        }
        check_cancelled(at)
    }
}

/// Returns the argument of each `extends` among `statements` and their `if` branches.
fn parent_names(statements: &[Statement]) -> Vec<&Expression> {
    let mut names = Vec::new();
    for statement in statements {
        match &statement.kind {
            StatementKind::Extends(name) => names.push(name),
            StatementKind::If(branches, else_body) => {
                let bodies = branches.iter().map(|(_, body)| body).chain([else_body]);
                names.extend(bodies.flat_map(|body| parent_names(body)));
            }
            _ => {}
        }
    }
    names
}
