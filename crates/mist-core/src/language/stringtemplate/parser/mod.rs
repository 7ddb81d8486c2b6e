//! Parsing StringTemplate, in the reference's three passes: a group file into templates, a
//! template into chunks, and a chunk into an expression. Each pass has escapes of its own.

mod cursor;
mod expression;
mod group_file;
mod lexer;
mod template;

pub(crate) use group_file::{is_group_file, parse_group, parse_interface};

use super::syntax::{Definition, Layer, Parameter, Template};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, Span};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) const ANGLES: [u8; 2] = *b"<>";
pub(crate) const DOLLARS: [u8; 2] = *b"$$";

/// The state of parsing one group.
pub(crate) struct Parser<'a, 'c> {
    context: &'a mut RenderContext<'c>,
    delimiters: [u8; 2],
    layer: Layer,
    /// The next [`Options::id`](super::syntax::Options::id).
    options: &'a mut usize,
    pub definitions: Vec<Definition>,
    /// The named template that is being read, which its regions belong to.
    owner: Arc<str>,
    /// Within an anonymous template that is a value, not one that is applied.
    is_in_value: bool,
    depth: usize,
}

impl<'a, 'c> Parser<'a, 'c> {
    pub(crate) fn new(
        delimiters: [u8; 2],
        layer: Layer,
        options: &'a mut usize,
        context: &'a mut RenderContext<'c>,
    ) -> Self {
        let definitions = Vec::new();
        let owner = "".into();
        Parser {
            context,
            delimiters,
            layer,
            options,
            definitions,
            owner,
            is_in_value: false,
            depth: 0,
        }
    }

    /// Adds a template that is a file or a string of its own.
    pub(crate) fn define(&mut self, name: &str, source: &Source) -> Result<()> {
        let template = self.named(name, None, source, source.span(0, 0))?;
        self.definitions.push(Definition::Template(template));
        Ok(())
    }

    fn named(
        &mut self,
        name: &str,
        parameters: Option<Vec<Parameter>>,
        source: &Source,
        span: Span,
    ) -> Result<Rc<Template>> {
        let outer = std::mem::replace(&mut self.owner, name.into());
        let template = self.anonymous(parameters, source, span);
        let name = Some(std::mem::replace(&mut self.owner, outer));
        Ok(Rc::new(Template { name, ..template? }))
    }

    fn anonymous(
        &mut self,
        parameters: Option<Vec<Parameter>>,
        source: &Source,
        span: Span,
    ) -> Result<Template> {
        Ok(Template {
            name: None,
            parameters,
            body: template::parse(self, source)?,
            layer: self.layer,
            span,
        })
    }

    /// Where the reference silently stops reading, existing templates may rely on it.
    fn ignore_rest(&mut self, of: &str, from: Span) {
        let problem = Problem::new(
            format!("this is out of place, and ends the {of}: the rest is ignored"),
            from,
        );
        self.context.warn(problem);
    }

    /// Counts one more level of nesting, until `depth` is set back.
    fn descend(&mut self, at: Span) -> Result<()> {
        self.depth += 1;
        self.context.limits().check_nesting(self.depth, at)
    }
}
