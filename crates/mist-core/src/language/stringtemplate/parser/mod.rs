//! Parses StringTemplate groups. As in StringTemplate 3.2.1 there are three passes, each with its
//! own escapes: `group_file` splits a group file into templates, this file splits a template into
//! chunks, and `expression` parses the text between two delimiters.

mod cursor;
mod expression;
mod group_file;
mod lexer;

pub(crate) use group_file::{is_group_file, parse_group, parse_interface};

use super::syntax::{
    CallTarget, Chunk, Expression, ExpressionKind, GroupIndex, GroupItem, Parameter, PrintChunk,
    Template, TemplateCall,
};
use lexer::{TemplateLexer, TemplateToken};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Located, Source, Span};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) const ANGLE_DELIMITERS: [u8; 2] = *b"<>";
pub(crate) const DOLLAR_DELIMITERS: [u8; 2] = *b"$$";

/// Parses the templates of one group, and collects what they define.
pub(crate) struct GroupParser<'a, 'c> {
    context: &'a mut RenderContext<'c>,
    delimiters: [u8; 2],
    group: GroupIndex,
    /// How many expressions with options all groups have so far, which is the id of the next one.
    options_count: &'a mut usize,
    pub items: Vec<GroupItem>,
    /// The name of the named template that is being parsed, to which any regions belong.
    current_template: Arc<str>,
    /// Whether the parser is inside an anonymous template that is used as a value, as opposed to
    /// one that is applied to a list.
    in_anonymous_value: bool,
    depth: usize,
}

impl<'a, 'c> GroupParser<'a, 'c> {
    pub(crate) fn new(
        delimiters: [u8; 2],
        group: GroupIndex,
        options_count: &'a mut usize,
        context: &'a mut RenderContext<'c>,
    ) -> Self {
        GroupParser {
            context,
            delimiters,
            group,
            options_count,
            items: Vec::new(),
            current_template: "".into(),
            in_anonymous_value: false,
            depth: 0,
        }
    }

    /// Parses a `.st` file or an inline template, and adds it to the group's items.
    pub(crate) fn parse_standalone(&mut self, name: &str, source: &Source) -> Result<()> {
        let template = self.parse_named_template(name, None, source, source.span(0, 0))?;
        self.items.push(GroupItem::Template(template));
        Ok(())
    }

    fn parse_named_template(
        &mut self,
        name: &str,
        parameters: Option<Vec<Parameter>>,
        source: &Source,
        span: Span,
    ) -> Result<Rc<Template>> {
        let outer = std::mem::replace(&mut self.current_template, name.into());
        let template = self.parse_template(parameters, source, span);
        let name = Some(std::mem::replace(&mut self.current_template, outer));
        Ok(Rc::new(Template { name, ..template? }))
    }

    /// Parses `source` as the body of an anonymous template.
    fn parse_template(
        &mut self,
        parameters: Option<Vec<Parameter>>,
        source: &Source,
        span: Span,
    ) -> Result<Template> {
        let mut lexer = TemplateLexer::new(source, self.delimiters);
        let (body, last_token, last_span) = self.parse_chunks(&mut lexer)?;
        if !matches!(last_token, TemplateToken::End) {
            self.warn_rest_ignored("template", last_span);
        }
        Ok(Template { name: None, parameters, body, group: self.group, span })
    }

    /// Parses chunks up to the end of the template, or up to an `elseif`, `else` or `endif`. The
    /// token that ended the chunks is returned too, with its span.
    fn parse_chunks<'s>(
        &mut self,
        lexer: &mut TemplateLexer<'s>,
    ) -> Result<(Vec<Chunk>, TemplateToken<'s>, Span)> {
        let mut chunks = Vec::new();
        loop {
            let (token, span) = lexer.next_token()?;
            let print_chunk = |(value, options)| {
                Chunk::Print(PrintChunk { value, options, indent: lexer.indent.clone(), span })
            };
            chunks.push(match token {
                TemplateToken::Text(text) => Chunk::Text(text),
                TemplateToken::Newline(text) => Chunk::Newline(text),
                TemplateToken::Expression(cursor) => {
                    print_chunk(self.parse_expression_tag(cursor)?)
                }
                TemplateToken::Region { name, body } => {
                    print_chunk((self.parse_region(name, body, span)?, None))
                }
                TemplateToken::If(_) => self.parse_if(lexer, token, span)?,
                TemplateToken::Else
                | TemplateToken::EndIf
                | TemplateToken::ElseIf(_)
                | TemplateToken::End => {
                    // A newline directly before `else` or `endif` is not printed.
                    if let (TemplateToken::Else | TemplateToken::EndIf, Some(Chunk::Newline(_))) =
                        (&token, chunks.last())
                    {
                        chunks.pop();
                    }
                    return Ok((chunks, token, span));
                }
            });
        }
    }

    fn parse_if<'s>(
        &mut self,
        lexer: &mut TemplateLexer<'s>,
        mut token: TemplateToken<'s>,
        opening: Span,
    ) -> Result<Chunk> {
        self.enter_nested(opening)?;
        let mut branches = Vec::new();
        let mut otherwise = None;
        let mut span = opening;
        while let TemplateToken::If(cursor) | TemplateToken::ElseIf(cursor) = token {
            let mut branch = self.parse_condition(cursor)?;
            (branch.body, token, span) = self.parse_chunks(lexer)?;
            branches.push(branch);
        }
        if let TemplateToken::Else = token {
            (*otherwise.insert(Vec::new()), token, span) = self.parse_chunks(lexer)?;
        }
        self.depth -= 1;
        match token {
            TemplateToken::EndIf => Ok(Chunk::If { branches, otherwise }),
            TemplateToken::End => Err(Problem::new("this `if` has no `endif`", opening)),
            _ => Err(Problem::new("this `if` already has an `else`", span)),
        }
    }

    /// Adds a region to the group as a template of its own, and returns the call that takes the
    /// region's place. `<@super.name()>` only calls the region of the supergroup.
    fn parse_region(&mut self, name: &str, body: Option<Source>, span: Span) -> Result<Expression> {
        let target = if let Some(region) = name.strip_prefix("super.") {
            let enclosing =
                self.current_template.strip_prefix('@').and_then(|name| name.rsplit_once('.'));
            let full_name = format!(
                "@{}.{region}",
                enclosing.map_or(&*self.current_template, |(template, _)| template)
            );
            self.items.push(GroupItem::SuperRegion(Located { value: full_name.clone(), span }));
            format!("super.{full_name}")
        } else {
            let full_name = format!("@{}.{name}", self.current_template);
            let is_hole = body.is_none();
            self.enter_nested(span)?;
            let template = self.parse_named_template(
                &full_name,
                None,
                &body.unwrap_or_else(Source::empty),
                span,
            )?;
            self.depth -= 1;
            self.items.push(GroupItem::Region { template, is_hole });
            full_name
        };
        let call = TemplateCall { target: CallTarget::Named(target), arguments: Vec::new(), span };
        Ok(Expression { kind: ExpressionKind::Include(Box::new(call)), span })
    }

    /// Warns that a stray token ends the enclosing `construct`. This is not an error, because
    /// StringTemplate 3.2.1 silently stops parsing there and existing templates may rely on that.
    fn warn_rest_ignored(&mut self, construct: &str, span: Span) {
        let problem = Problem::new(
            format!("this is out of place, and ends the {construct}: the rest is ignored"),
            span,
        );
        self.context.warn(problem);
    }

    /// Increments the nesting depth and checks its limit. The caller restores the depth again.
    fn enter_nested(&mut self, span: Span) -> Result<()> {
        self.depth += 1;
        self.context.limits().check_nesting(self.depth, span)
    }
}
