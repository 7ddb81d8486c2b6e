//! Calls of templates, and anonymous templates.

use super::{Commas, Reader};
use crate::language::stringtemplate::parser::cursor::Cursor;
use crate::language::stringtemplate::parser::lexer::nested_length;
use crate::language::stringtemplate::syntax::{Argument, Call, Parameter, Target, Template};
use mist_base::diagnostic::Result;
use mist_base::span::{Located, SourceBuilder};

impl Reader<'_, '_, '_, '_> {
    /// A template after a colon, or the name and arguments of an include.
    pub(super) fn applied(&mut self) -> Result<Call> {
        let start = self.start();
        let mut ahead = self.cursor;
        let target = if self.is_at("{") {
            let target = Target::Anonymous {
                template: self.anonymous()?,
                is_shared: !self.parser.is_in_value,
            };
            return Ok(Call { target, arguments: Vec::new(), span: self.cursor.span_from(start) });
        } else if self.eat("(") {
            Target::Indirect(self.bracketed()?)
        } else if ahead.name(b'/') == Some("super") {
            self.cursor = ahead;
            self.expect(".")?;
            Target::Named(format!("super.{}", self.name()?))
        } else {
            Target::Named(self.name()?.to_owned())
        };
        self.call(target, start)
    }

    pub(super) fn call(&mut self, target: Target, start: usize) -> Result<Call> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        let mut has_more = !self.is_at(")");
        while has_more {
            let at = self.start();
            let mut ahead = self.cursor;
            let is_named =
                ahead.name(b'/').is_some() && ahead.rest().trim_ascii_start().starts_with('=');
            arguments.push(if self.eat("...") {
                Argument::PassThrough
            } else if is_named || !arguments.is_empty() {
                let name =
                    Located { value: self.name()?.to_owned(), span: self.cursor.span_from(at) };
                self.expect("=")?;
                Argument::Named(name, self.inner(Commas::Outer)?)
            } else {
                Argument::Sole(self.inner(Commas::Outer)?)
            });
            has_more = !matches!(arguments[..], [Argument::Sole(_)]) && self.eat(",");
        }
        self.expect(")").map_err(|problem| {
            problem.help("of several arguments, each needs its name: `t(a=x, b=y)`")
        })?;
        Ok(Call { target, arguments, span: self.cursor.span_from(start) })
    }

    /// `{a, b | …}` or `{…}`.
    pub(super) fn anonymous(&mut self) -> Result<Template> {
        let start = self.start();
        let length = self
            .is_at("{")
            .then(|| nested_length(self.cursor.rest().as_bytes(), b'{', b'}'))
            .flatten();
        let end = start + length.ok_or_else(|| self.expected("a template in `{…}`"))?;
        let mut inside = Cursor { at: start + 1, end: end - 1, ..self.cursor };
        self.cursor.at = end;
        let parameters = anonymous_parameters(&mut inside);
        let mut builder = SourceBuilder::new(inside.source, inside.at);
        while let Some(found) = inside.rest().find('\\') {
            let backslash = inside.at + found;
            let next = inside.rest()[found + 1..].chars().next();
            builder.copy(inside.at..backslash);
            inside.at = backslash + 1 + next.map_or(0, char::len_utf8);
            builder.copy(backslash + usize::from(matches!(next, Some('{' | '}')))..inside.at);
        }
        builder.copy(inside.at..inside.end);
        self.parser.anonymous(parameters, &builder.finish(), self.cursor.span_from(start))
    }
}

/// The reference allows one white-space character, no more, around each part of `a, b |`.
fn anonymous_parameters(cursor: &mut Cursor) -> Option<Vec<Parameter>> {
    let skip_one = |cursor: &mut Cursor| [" ", "\t", "\n"].iter().any(|space| cursor.eat(space));
    let mut ahead = *cursor;
    let mut parameters = Vec::new();
    while parameters.is_empty() || ahead.eat(",") {
        skip_one(&mut ahead);
        parameters.push(Parameter { name: ahead.name(b'/')?.to_owned(), default: None });
        skip_one(&mut ahead);
    }
    ahead.eat("|").then(|| {
        skip_one(&mut ahead);
        *cursor = ahead;
        parameters
    })
}
