//! Evaluates template inheritance (`extends`, `block` and `super`), and the other statements that
//! use a template: `include` and `import`.

use super::evaluator::{Evaluator, InheritanceChain};
use super::frame::Frame;
use crate::runtime::{AutoEscape, StringBuilder, describe, runtime_error, value_error};
use crate::syntax::{Block, Expression, Import, Include, Template};
use crate::value::{FailedLookup, JinjaValue, OwnedTable, TableKind};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::timings::WorkKind;
use std::rc::Rc;

/// The fuel for one unsuccessful search for a template's file.
const FUEL_PER_FILE_SEARCH: usize = 200;

impl<'r> Evaluator<'r> {
    /// Renders a template and then those that it extends, with the variables of `context` visible.
    /// Returns the frame of the last one.
    pub(super) fn render_with_parents(
        &mut self,
        template: &Rc<Template>,
        context: Rc<Frame>,
        out: &mut StringBuilder<'r>,
    ) -> Result<Rc<Frame>> {
        let outer_inheritance =
            std::mem::replace(&mut self.inheritance, InheritanceChain::new(&context));
        let frame = self.enter_frame(context);
        let auto_escape = self.runtime.auto_escape.replace(AutoEscape::Off);
        let end = out.extends_offset.take();
        self.inheritance.templates.push(template.clone());
        self.render_level(0, out)?;
        out.extends_offset = end;
        self.runtime.auto_escape.set(auto_escape);
        self.inheritance = outer_inheritance;
        Ok(self.enter_frame(frame))
    }

    /// Renders the template at index `level` of the inheritance chain, and then its parent.
    fn render_level(&mut self, level: usize, out: &mut StringBuilder<'r>) -> Result<()> {
        let template = self.inheritance.templates[level].clone();
        // Whoever renders the main template has started a timer for it.
        let first = template.body.statements.first().filter(|_| self.call_depth > 0);
        let _timer = first
            .and_then(|first| self.start_timer(WorkKind::Template, &template.name, first.span));
        self.frame = Frame::child_of(&self.frame, &template.body.scope);
        self.inheritance.block_context = self.frame.clone();
        self.statements(&template.body.statements, out)?;
        let Some(at) = self.inheritance.pending_extends.take() else { return Ok(()) };
        // The child's output after `extends` is dropped. Jinja2 skips the child's own text instead,
        // and so keeps that of its includes.
        if let Some(end) = out.extends_offset.take().filter(|_| !self.runtime.rules.is_jinja2) {
            out.truncate(end);
        }
        let name = self.inheritance.templates[level + 1].name.clone();
        self.with_call_frame(&name, at, &mut |evaluator| evaluator.render_level(level + 1, out))
    }

    pub(super) fn extends_statement(
        &mut self,
        name: &Expression,
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        if let Some(first) = self.inheritance.pending_extends {
            return Err(runtime_error("a template can extend only one other")
                .note("the first `extends` is here", first));
        }
        let parent = self.load_named_template(name)?;
        if self.inheritance.templates.iter().any(|known| Rc::ptr_eq(known, &parent)) {
            return Err(runtime_error(format!("`{}` extends itself, in a cycle", parent.name)));
        }
        self.inheritance.templates.push(parent);
        self.inheritance.pending_extends = Some(at);
        out.extends_offset = Some(out.len());
        Ok(())
    }

    /// Evaluates a `block` tag by rendering the most derived block of that name. After `extends` it
    /// does nothing, since the parent decides where blocks go.
    pub(super) fn block_statement(
        &mut self,
        block: &Rc<Block>,
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        if self.inheritance.pending_extends.is_some() {
            return Ok(());
        }
        let found = self.inheritance.find_block(&block.name, 0).unwrap_or((block.clone(), 0));
        // As in Jinja2, any override will do, even one that is `required` itself.
        if found.0.is_required && self.inheritance.find_block(&block.name, found.1 + 1).is_none() {
            return Err(runtime_error(format!(
                "no template defines the required block `{}`",
                block.name
            )));
        }
        let outer = self.inheritance.block_context.clone();
        if block.is_scoped {
            self.inheritance.block_context = self.frame.clone();
        }
        self.run_block(found, at, out)?;
        self.inheritance.block_context = outer;
        Ok(())
    }

    fn run_block(
        &mut self,
        found: (Rc<Block>, usize),
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        let block = found.0.clone();
        let first = block.body.statements.first();
        let _timer =
            first.and_then(|first| self.start_timer(WorkKind::Template, &block.name, first.span));
        let context = if self.runtime.rules.is_jinja2 {
            &self.inheritance.block_context
        } else {
            &self.frame
        };
        let frame = self.enter_frame(Frame::child_of(context, &block.body.scope));
        let outer = self.inheritance.current_block.replace(found);
        self.with_call_frame(&block.name, at, &mut |evaluator| {
            evaluator.statements(&block.body.statements, out).map(drop)
        })?;
        self.inheritance.current_block = outer;
        self.frame = frame;
        Ok(())
    }

    fn render_block_to_string(
        &mut self,
        found: (Rc<Block>, usize),
        at: Span,
    ) -> Result<JinjaValue> {
        let mut out = StringBuilder::new(self.runtime);
        self.run_block(found, at, &mut out)?;
        Ok(self.finish_captured_output(out))
    }

    /// Evaluates `self.name()`, which renders the block `name` to a string.
    pub(super) fn render_self_block(&mut self, name: &str, at: Span) -> Result<JinjaValue> {
        let found = self.inheritance.find_block(name, 0);
        self.render_block_to_string(
            found.ok_or_else(|| runtime_error(format!("there is no block `{name}`")))?,
            at,
        )
    }

    /// Evaluates `super()`, which renders the current block as the template `levels` levels up
    /// defines it.
    pub(super) fn render_super_block(&mut self, levels: usize, at: Span) -> Result<JinjaValue> {
        let outside = || runtime_error("`super()` must be in a block");
        let mut found = self.inheritance.current_block.clone().ok_or_else(outside)?;
        for _ in 0..levels {
            let name = &found.0.name;
            let missing_error =
                || runtime_error(format!("no parent template has a block `{name}`"));
            found = self.inheritance.find_block(name, found.1 + 1).ok_or_else(missing_error)?;
        }
        self.render_block_to_string(found, at)
    }

    fn template_name<'v>(&self, name: &'v JinjaValue) -> Result<&'v str> {
        self.runtime.check_defined(name)?;
        let type_error =
            || value_error(format!("{} is not the name of a template", describe(name)), name);
        name.as_str().ok_or_else(type_error)
    }

    fn load_named_template(&mut self, name: &Expression) -> Result<Rc<Template>> {
        let names = self.template_names(name)?;
        self.load_first_template(&names)?.ok_or_else(|| self.no_template_error(&names))
    }

    fn template_names(&mut self, names: &Expression) -> Result<Vec<JinjaValue>> {
        let value = self.expression(names)?;
        if value.as_list().is_some() { self.runtime.items(&value) } else { Ok(vec![value]) }
    }

    /// Loads the first template of `names` that exists.
    fn load_first_template(&mut self, names: &[JinjaValue]) -> Result<Option<Rc<Template>>> {
        for name in names.iter().filter(|name| names.len() == 1 || !name.is_undefined()) {
            let name = self.template_name(name)?;
            let found =
                self.environment.loader.load(name, &mut self.runtime.session.borrow_mut())?;
            if found.is_some() {
                return Ok(found);
            }
            self.runtime.spend(FUEL_PER_FILE_SEARCH)?;
        }
        Ok(None)
    }

    fn no_template_error(&self, names: &[JinjaValue]) -> Problem {
        let Some(last) = names.last() else {
            return runtime_error("this list of template names is empty");
        };
        let problem = self
            .environment
            .loader
            .not_found_error(last.str_or_empty(), &mut self.runtime.session.borrow_mut());
        problem.note("the name is here", last.span)
    }

    pub(super) fn include(
        &mut self,
        include: &Include,
        at: Span,
        out: &mut StringBuilder<'r>,
    ) -> Result<()> {
        let names = self.template_names(&include.template)?;
        let Some(template) = self.load_first_template(&names)? else {
            return if include.ignore_missing {
                Ok(())
            } else {
                Err(self.no_template_error(&names))
            };
        };
        let is_isolated = include.with_context == Some(false);
        let context = if is_isolated { Frame::root_without_data() } else { self.frame.clone() };
        self.with_call_frame(&template.name, at, &mut |evaluator| {
            let frame = evaluator.render_with_parents(&template, context.clone(), out)?;
            // In mist's dialect, the variables that an included template sets stay set afterwards.
            if !is_isolated && !evaluator.runtime.rules.is_jinja2 {
                for (name, value) in frame.names_up_to(Some(&context)) {
                    context.set_name(&name, value);
                }
            }
            Ok(())
        })
    }

    pub(super) fn import(&mut self, import: &Import, at: Span) -> Result<()> {
        let template = self.load_named_template(&import.template)?;
        let module = if import.with_context.unwrap_or(!self.runtime.rules.is_jinja2) {
            self.load_module(&template, self.frame.snapshot(), at)?
        } else if let Some(known) = self.module_cache.get(&template.name) {
            known.clone()
        } else {
            let module = self.load_module(&template, Frame::root_without_data(), at)?;
            self.module_cache.push(template.name.clone(), at, module.clone());
            module
        };
        for (name, target) in &import.targets {
            let value = match name {
                None => module.clone(),
                Some(access) => {
                    self.runtime.attribute(&module, &access.word).unwrap_or_else(|| {
                        JinjaValue::undefined(FailedLookup::new(
                            Some(access.clone()),
                            None,
                            Some(module.clone()),
                        ))
                    })
                }
            };
            if let Some(access) = name {
                #[cfg(feature = "tool")]
                self.record_if_enabled(access.word_span, &value);
            }
            self.assign(target, value)?;
        }
        Ok(())
    }

    /// Runs an imported template, and returns a table of its variables and macros, except those
    /// that start with `_`. The table prints as the template's text.
    fn load_module(
        &mut self,
        template: &Rc<Template>,
        context: Rc<Frame>,
        at: Span,
    ) -> Result<JinjaValue> {
        let mut names = OwnedTable::new(TableKind::Module);
        let mut text = StringBuilder::new(self.runtime);
        self.with_call_frame(&template.name, at, &mut |evaluator| {
            let frame = evaluator.render_with_parents(template, context.clone(), &mut text)?;
            for (name, value) in frame.names_up_to(Some(&context)) {
                if !name.starts_with('_') {
                    names.set_field(&JinjaValue::from_str(&name), value);
                }
            }
            Ok(())
        })?;
        names.module_text = Some(Box::new(text.finish()));
        Ok(JinjaValue::table(names))
    }
}
