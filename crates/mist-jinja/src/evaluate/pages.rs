//! One template's use of others: `extends` with its blocks, `include` and `import`.

use super::Machine;
use super::frame::Frame;
use crate::runtime::{Builder, Escape, describe, refusal, refusal_of};
use crate::syntax::{Block, Expression, Import, Include, Template};
use crate::value::{Entries, Flavour, Miss, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::rc::Rc;

/// Looking for a file takes about as long as so much fuel.
const FUEL_A_SEARCH: usize = 200;

/// A template with those that it extends.
pub(super) struct Page {
    /// The child first.
    lineage: Vec<Rc<Template>>,
    /// The tag that has named a parent, while the child is still running.
    extends: Option<Span>,
    /// What a block sees in Jinja2.
    context: Rc<Frame>,
    /// The block that is running, and the position of its template in `lineage`.
    block: Option<(Rc<Block>, usize)>,
}

impl Page {
    pub(super) fn new(context: &Rc<Frame>) -> Page {
        Page { lineage: Vec::new(), extends: None, context: context.clone(), block: None }
    }

    /// The first block of that name, from the template at `first` on.
    fn find(&self, name: &str, first: usize) -> Option<(Rc<Block>, usize)> {
        for (level, template) in self.lineage.iter().enumerate().skip(first) {
            if let Some(block) = template.blocks.iter().find(|block| *block.name == *name) {
                return Some((block.clone(), level));
            }
        }
        None
    }
}

impl<'r> Machine<'r> {
    /// Runs a template that sees `context`, and gives the frame of the last that it extends.
    pub(super) fn page_of(
        &mut self,
        template: &Rc<Template>,
        context: Rc<Frame>,
        out: &mut Builder<'r>,
    ) -> Result<Rc<Frame>> {
        let page = std::mem::replace(&mut self.page, Page::new(&context));
        let frame = self.enter(context);
        let escape = self.run.escape.replace(Escape::Off);
        let end = out.end.take();
        self.page.lineage.push(template.clone());
        self.generation(0, out)?;
        out.end = end;
        self.run.escape.set(escape);
        self.page = page;
        Ok(self.enter(frame))
    }

    /// Runs the template at `level` of the lineage, and then its parent.
    fn generation(&mut self, level: usize, out: &mut Builder<'r>) -> Result<()> {
        let template = self.page.lineage[level].clone();
        self.frame = Frame::within(&self.frame, &template.body.scope);
        self.page.context = self.frame.clone();
        self.statements(&template.body.statements, out)?;
        let Some(at) = self.page.extends.take() else { return Ok(()) };
        // Jinja2 skips the child's own text, but keeps that of its includes.
        if let Some(end) = out.end.take().filter(|_| !self.run.rules.is_jinja2) {
            out.truncate(end);
        }
        let name = self.page.lineage[level + 1].name.clone();
        self.called(&name, at, &mut |machine| machine.generation(level + 1, out))
    }

    pub(super) fn extend(
        &mut self,
        name: &Expression,
        at: Span,
        out: &mut Builder<'r>,
    ) -> Result<()> {
        if let Some(first) = self.page.extends {
            return Err(
                refusal("a template can extend only one").note("it has done so here", first)
            );
        }
        let parent = self.named_template(name)?;
        if self.page.lineage.iter().any(|known| Rc::ptr_eq(known, &parent)) {
            return Err(refusal(format!("`{}` extends itself, in a cycle", parent.name)));
        }
        self.page.lineage.push(parent);
        self.page.extends = Some(at);
        out.end = Some(out.len());
        Ok(())
    }

    /// A child's blocks run where its parent has them.
    pub(super) fn block_in_place(
        &mut self,
        block: &Rc<Block>,
        at: Span,
        out: &mut Builder<'r>,
    ) -> Result<()> {
        if self.page.extends.is_some() {
            return Ok(());
        }
        let found = self.page.find(&block.name, 0).unwrap_or((block.clone(), 0));
        if found.0.is_required {
            return Err(refusal(format!("no template gives the required block `{}`", block.name)));
        }
        let outer = self.page.context.clone();
        if block.is_scoped {
            self.page.context = self.frame.clone();
        }
        self.run_block(found, at, out)?;
        self.page.context = outer;
        Ok(())
    }

    fn run_block(
        &mut self,
        found: (Rc<Block>, usize),
        at: Span,
        out: &mut Builder<'r>,
    ) -> Result<()> {
        let block = found.0.clone();
        let context = if self.run.rules.is_jinja2 { &self.page.context } else { &self.frame };
        let frame = self.enter(Frame::within(context, &block.body.scope));
        let outer = self.page.block.replace(found);
        self.called(&block.name, at, &mut |machine| {
            machine.statements(&block.body.statements, out).map(drop)
        })?;
        self.page.block = outer;
        self.frame = frame;
        Ok(())
    }

    fn text_of_block(&mut self, found: (Rc<Block>, usize), at: Span) -> Result<Value> {
        let mut out = Builder::new(self.run);
        self.run_block(found, at, &mut out)?;
        Ok(self.printed_text(out))
    }

    /// `self.name()`.
    pub(super) fn block_text(&mut self, name: &str, at: Span) -> Result<Value> {
        let found = self.page.find(name, 0);
        self.text_of_block(found.ok_or_else(|| refusal(format!("there is no block `{name}`")))?, at)
    }

    /// `super()`.
    pub(super) fn inherited_text(&mut self, levels: usize, at: Span) -> Result<Value> {
        let outside = || refusal("`super()` must be in a block");
        let mut found = self.page.block.clone().ok_or_else(outside)?;
        for _ in 0..levels {
            let name = &found.0.name;
            let lacking = || refusal(format!("no parent template has a block `{name}`"));
            found = self.page.find(name, found.1 + 1).ok_or_else(lacking)?;
        }
        self.text_of_block(found, at)
    }

    fn template_name<'v>(&self, name: &'v Value) -> Result<&'v str> {
        self.run.check_defined(name)?;
        let wrong = || refusal_of(format!("{} names no template", describe(name)), name);
        name.as_str().ok_or_else(wrong)
    }

    fn named_template(&mut self, name: &Expression) -> Result<Rc<Template>> {
        let names = self.template_names(name)?;
        self.first_template(&names)?.ok_or_else(|| self.no_template(&names))
    }

    fn template_names(&mut self, names: &Expression) -> Result<Vec<Value>> {
        let value = self.expression(names)?;
        if value.as_list().is_some() { self.run.items(&value) } else { Ok(vec![value]) }
    }

    /// The first of `names` that exists.
    fn first_template(&mut self, names: &[Value]) -> Result<Option<Rc<Template>>> {
        for name in names.iter().filter(|name| names.len() == 1 || !name.is_undefined()) {
            let name = self.template_name(name)?;
            let found = self.engine.library.get(name, &mut self.run.session.borrow_mut())?;
            if found.is_some() {
                return Ok(found);
            }
            self.run.spend(FUEL_A_SEARCH)?;
        }
        Ok(None)
    }

    fn no_template(&self, names: &[Value]) -> Problem {
        let Some(last) = names.last() else { return refusal("this list names no template") };
        let problem = self.engine.library.missing(last.str(), &mut self.run.session.borrow_mut());
        problem.note("the name is here", last.place)
    }

    pub(super) fn include(
        &mut self,
        include: &Include,
        at: Span,
        out: &mut Builder<'r>,
    ) -> Result<()> {
        let names = self.template_names(&include.template)?;
        let Some(template) = self.first_template(&names)? else {
            return if include.is_optional { Ok(()) } else { Err(self.no_template(&names)) };
        };
        let is_apart = include.has_context == Some(false);
        let context = if is_apart { Frame::bare() } else { self.frame.clone() };
        self.called(&template.name, at, &mut |machine| {
            let frame = machine.page_of(&template, context.clone(), out)?;
            // Outside Jinja2's dialect, what it sets stays set.
            if !is_apart && !machine.run.rules.is_jinja2 {
                for (name, value) in frame.names_below(Some(&context)) {
                    context.set_name(&name, value);
                }
            }
            Ok(())
        })
    }

    pub(super) fn import(&mut self, import: &Import, at: Span) -> Result<()> {
        let template = self.named_template(&import.template)?;
        let module = if import.has_context.unwrap_or(!self.run.rules.is_jinja2) {
            self.module(&template, self.frame.snapshot(), at)?
        } else if let Some(known) = self.modules.get(&template.name) {
            known.clone()
        } else {
            let module = self.module(&template, Frame::bare(), at)?;
            self.modules.push(template.name.clone(), at, module.clone());
            module
        };
        for (name, target) in &import.targets {
            let value = match name {
                None => module.clone(),
                Some(site) => self.run.attribute(&module, &site.word).unwrap_or_else(|| {
                    Value::missed(Miss {
                        site: Some(site.clone()),
                        key: None,
                        record: Some(module.clone()),
                    })
                }),
            };
            if let Some(site) = name {
                #[cfg(feature = "tool")]
                self.watch(site.at, &value);
            }
            self.assign(target, value)?;
        }
        Ok(())
    }

    /// A table of the names that a template sets.
    fn module(&mut self, template: &Rc<Template>, context: Rc<Frame>, at: Span) -> Result<Value> {
        let names = Entries::new(Flavour::Module);
        self.called(&template.name, at, &mut |machine| {
            let frame =
                machine.page_of(template, context.clone(), &mut Builder::new(machine.run))?;
            for (name, value) in frame.names_below(Some(&context)) {
                if !name.starts_with('_') {
                    names.set_field(&Value::text(&name), value);
                }
            }
            Ok(())
        })?;
        Ok(Value::table(names))
    }
}
