//! Parses source text into a syntax tree whose variables are resolved to slots. After a syntax
//! error the parser resumes at the next tag, so that an editor still gets the rest of the template.

mod auto_indent;
mod expression;
pub(crate) mod lexer;
mod line_comments;
mod loop_assignments;
mod parser;
mod postfix;
mod scopes;
mod statement;
mod tree;

pub(super) use lexer::{DEFAULT_MARKERS, SyntaxOptions};
pub(super) use line_comments::ends_in_line_comment;
pub(super) use parser::RANGE_HELP;
pub(super) use tree::*;

use mist_base::diagnostic::{Problem, Result};
use mist_base::limits::Limits;
use mist_base::span::Source;
use parser::Parser;
use std::rc::Rc;

/// A template's syntax tree, with the problems that parsing it found.
pub(super) struct ParsedTemplate {
    pub template: Template,
    /// The syntax errors and warnings. The first error is the one to show.
    pub problems: Vec<Problem>,
}

pub(super) fn parse_template(
    name: &str,
    source: &Source,
    syntax: &SyntaxOptions,
    limits: Limits,
) -> ParsedTemplate {
    let source = syntax.normalize_newlines(source);
    let lexer::SplitTemplate { segments, mut problems, .. } =
        lexer::split_template(&source, syntax);
    let mut parser = Parser::new(&source, limits);
    parser.is_jinja2 = syntax.is_jinja2;
    parser.auto_indent_markers = syntax.auto_indent.then_some(&syntax.markers);
    parser.segments = segments.into_iter();
    parser.open_scope();
    let statements = parser.top_level();
    let body = ScopedBody { scope: parser.close_scope(), statements };
    // The lexer's problems come first, since an unclosed comment or `raw` block explains the errors
    // that the parser then finds.
    problems.append(&mut parser.problems);
    let template = Template { name: name.into(), body, blocks: parser.blocks };
    ParsedTemplate { template, problems }
}

/// Parses an expression that is not part of a template, in a scope that binds only `names`.
pub(super) fn parse_expression(
    source: &Source,
    names: &[&str],
    limits: Limits,
) -> Result<(Expression, Rc<Scope>)> {
    let mut parser = Parser::new(source, limits);
    let length = source.text().len();
    parser.start_tag(lexer::lex_expression(source.text()), 0..length);
    parser.open_scope();
    for name in names {
        parser.bind(name);
    }
    let expression =
        parser.expression().and_then(|found| parser.expect_end_of_tag().map(|()| found))?;
    Ok((expression, parser.close_scope()))
}
