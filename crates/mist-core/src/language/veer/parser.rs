//! Parses a VeerTL template and the files that it includes into one syntax tree.

use super::lexer::{Directive, Lexer};
use super::python_scanner::{is_identifier_character, split_for_header, strip_comment};
use super::syntax::{FunctionDefinition, Loop, LoopKind, Node, ParsedTemplate, PythonCode};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Encoding, display_path, normalise_lexically, real_path};
use mist_base::language::RenderContext;
use mist_base::limits::Budget;
use mist_base::span::{Source, Span};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// How many steps each `%include` counts towards the `steps` limit. This stops a template whose
/// includes multiply exponentially.
const STEPS_PER_INCLUDE: usize = 200;

pub(crate) fn parse(
    path: &Path,
    source: &Source,
    encoding: Encoding,
    context: &mut RenderContext,
) -> Result<ParsedTemplate> {
    let budget = Budget::new(context.limits());
    let mut parser = Parser {
        functions: Vec::new(),
        defined_blocks: HashSet::new(),
        include_stack: Vec::new(),
        encoding,
        budget,
        context,
    };
    let body = parser.parse_file(path, source, Span::NONE)?;
    Ok(ParsedTemplate { body, functions: parser.functions })
}

struct Parser<'a, 'c> {
    functions: Vec<FunctionDefinition>,
    /// The names of the blocks so far. Only a block's first definition is called where it stands.
    defined_blocks: HashSet<String>,
    /// The files that are being parsed, outermost first. Each has its path as written, for
    /// messages, and its path with symlinks resolved, for detecting cycles.
    include_stack: Vec<(PathBuf, PathBuf)>,
    encoding: Encoding,
    budget: Budget,
    context: &'a mut RenderContext<'c>,
}

/// Describes the directives that enclose a body, which decide what the body may contain.
#[derive(Clone, Copy, Default)]
struct Nesting {
    depth: usize,
    in_loop: bool,
    in_function: bool,
    /// Whether the body is directly inside `%do`, where `%while` ends that loop instead of starting
    /// a new one.
    in_do: bool,
}

/// The nodes of a body, and the directive that ended the body unless the file ended first.
type ParsedBody<'s> = (Vec<Node>, Option<Directive<'s>>);

impl Parser<'_, '_> {
    /// Parses a whole file. `include_span` is the `%include` that names it, if there is one.
    fn parse_file(
        &mut self,
        path: &Path,
        source: &Source,
        include_span: Span,
    ) -> Result<Vec<Node>> {
        let resolved = self
            .context
            .vfs()
            .disk_path(path)
            .map_or_else(|| normalise_lexically(path), |full| real_path(&full));
        if let Some(first) = self.include_stack.iter().position(|(_, known)| *known == resolved) {
            let cycle =
                self.include_stack[first..].iter().map(|(name, _)| name.as_path()).chain([path]);
            let names: Vec<String> = cycle.map(display_path).collect();
            return Err(Problem::new(
                format!("files include each other in a cycle: {}", names.join(" -> ")),
                include_span,
            ));
        }
        self.include_stack.push((path.to_owned(), resolved));
        let (nodes, closing) = self.parse_body(&mut Lexer::new(source), Nesting::default())?;
        self.include_stack.pop();
        closing.map_or(Ok(nodes), |stray| {
            Err(Problem::new(format!("this `%{}` closes nothing", stray.keyword), stray.span))
        })
    }

    fn parse_include(&mut self, directive: Directive) -> Result<Vec<Node>> {
        let Some((current, _)) =
            self.include_stack.last().filter(|_| !directive.argument.is_empty())
        else {
            return Err(Problem::new("a file's name must follow `%include`", directive.span));
        };
        let path = current.parent().unwrap_or(current).join(directive.argument);
        let source = self.context.session.read(&path, self.encoding, directive.span)?;
        self.budget.count_steps(STEPS_PER_INCLUDE + source.text().len() / 16, directive.span)?;
        self.budget.enter_call(directive.span)?;
        let nodes = self.parse_file(&path, &source, directive.span);
        self.budget.leave_call();
        nodes
    }

    /// Parses nodes up to the end of the file, or up to a directive such as `%else` or `%end`.
    fn parse_body<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        nesting: Nesting,
    ) -> Result<ParsedBody<'s>> {
        let mut nodes = Vec::new();
        let inner = Nesting { depth: nesting.depth + 1, in_do: false, ..nesting };
        while let Some(directive) = lexer.next_directive(&mut nodes)? {
            let Directive { keyword, argument, span } = directive;
            let misplaced =
                |needed: &str| Err(Problem::new(format!("`%{keyword}` must stand {needed}"), span));
            if ["else", "end", "do", "break", "continue"].contains(&keyword)
                && !matches!(strip_comment(argument), Some("" | ":"))
            {
                self.context
                    .warn(Problem::new(format!("the text after `%{keyword}` is ignored"), span));
            }
            if ["if", "for", "while", "do", "function", "block"].contains(&keyword)
                && !(nesting.in_do && keyword == "while")
            {
                self.budget.limits.check_nesting(inner.depth, span)?;
            }
            match keyword {
                "if" => nodes.push(self.parse_if(lexer, directive, inner)?),
                "while" if nesting.in_do => return Ok((nodes, Some(directive))),
                "for" | "while" | "do" => {
                    nodes.push(Node::Loop(self.parse_loop(lexer, directive, inner)?))
                }
                "function" | "block" => nodes.extend(self.parse_function(lexer, directive, inner)?),
                "break" | "continue" if !nesting.in_loop => return misplaced("inside a loop"),
                "break" => nodes.push(Node::Break(span)),
                "continue" => nodes.push(Node::Continue(span)),
                "return" if !nesting.in_function => return misplaced("inside a function"),
                "return" => nodes.push(Node::Return(checked_code(
                    if strip_comment(argument) == Some("") { "None" } else { argument },
                    span,
                )?)),
                "include" if nesting.depth > 0 => return misplaced("at the top level of its file"),
                "include" => nodes.append(&mut self.parse_include(directive)?),
                _ => return Ok((nodes, Some(directive))),
            }
        }
        Ok((nodes, None))
    }

    fn parse_if<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive<'s>,
        nesting: Nesting,
    ) -> Result<Node> {
        let mut branches = Vec::new();
        let mut next = Some(opening);
        while let Some(Directive { keyword: "if" | "elif", argument, span }) = next {
            let condition = checked_code(argument, span)?;
            let body;
            (body, next) = self.parse_body(lexer, nesting)?;
            branches.push((condition, body));
        }
        Ok(Node::If {
            branches,
            otherwise: self.parse_else_and_end(lexer, opening, next, nesting)?,
        })
    }

    /// Parses an `%else` branch if the directive `next` starts one, and then checks for the `%end`
    /// that closes `opening`. Returns the nodes of the `%else` branch.
    fn parse_else_and_end<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive,
        next: Option<Directive<'s>>,
        nesting: Nesting,
    ) -> Result<Vec<Node>> {
        let (nodes, closing) = match next {
            Some(Directive { keyword: "else", .. }) => self.parse_body(lexer, nesting)?,
            _ => (Vec::new(), next),
        };
        expect_closing(opening, closing, "end").map(|_| nodes)
    }

    fn parse_loop<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive<'s>,
        nesting: Nesting,
    ) -> Result<Loop> {
        let (body, closing) = self.parse_body(
            lexer,
            Nesting { in_loop: true, in_do: opening.keyword == "do", ..nesting },
        )?;
        if opening.keyword != "for" {
            let (kind, condition) = match opening.keyword {
                "do" => (LoopKind::DoWhile, expect_closing(opening, closing, "while")?),
                _ => (LoopKind::While, expect_closing(opening, closing, "end").map(|_| opening)?),
            };
            return Ok(Loop {
                kind,
                expression: checked_code(condition.argument, condition.span)?,
                body,
                otherwise: Vec::new(),
            });
        }
        let header = checked_code(opening.argument, opening.span)?;
        let Some((targets, iterable)) =
            split_for_header(&header.text).filter(|(targets, _)| !targets.is_empty())
        else {
            return Err(Problem::new("a loop is written `%for name in expression`", opening.span));
        };
        let kind = LoopKind::For { targets: targets.to_owned() };
        let expression = checked_code(iterable, opening.span)?;
        Ok(Loop {
            kind,
            expression,
            body,
            otherwise: self.parse_else_and_end(lexer, opening, closing, nesting)?,
        })
    }

    /// Parses a `%function` or `%block`, and adds it to the template's functions. For the first
    /// definition of a block, it returns the node that calls the block at that point.
    fn parse_function<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive<'s>,
        nesting: Nesting,
    ) -> Result<Option<Node>> {
        let PythonCode { text, span } = checked_code(opening.argument, opening.span)?;
        let is_block = opening.keyword == "block";
        let (name, rest) =
            text.split_at(text.find(|next| !is_identifier_character(next)).unwrap_or(text.len()));
        let parameters = match rest.trim_start() {
            "" if is_block => "()",
            rest if !is_block
                && !name.is_empty()
                && rest.starts_with('(')
                && rest.ends_with(')') =>
            {
                rest
            }
            _ => {
                return Err(Problem::new(
                    "expected `%function name(arguments)` or `%block name`",
                    span,
                ));
            }
        };
        let is_first_block = is_block && self.defined_blocks.insert(name.to_owned());
        let (body, closing) =
            self.parse_body(lexer, Nesting { in_loop: false, in_function: true, ..nesting })?;
        expect_closing(opening, closing, "end")?;
        self.functions.push(FunctionDefinition {
            name: name.to_owned(),
            parameters: PythonCode { text: parameters.to_owned(), span },
            body,
        });
        Ok(is_first_block.then(|| Node::Print(PythonCode { text: format!("{name}()"), span })))
    }
}

/// Returns the Python code of a directive without its comment. Fails if the code is empty, or has
/// an unmatched bracket or quote that would run on into the generated script.
fn checked_code(text: &str, span: Span) -> Result<PythonCode> {
    match strip_comment(text) {
        Some("") => Err(Problem::new("this directive is incomplete", span)),
        Some(text) => Ok(PythonCode { text: text.to_owned(), span }),
        None => Err(Problem::new("a bracket or quote on this line is not matched", span)),
    }
}

/// Checks that the directive `found`, which ended the body of `opening`, has the expected
/// `keyword`.
fn expect_closing<'s>(
    opening: Directive,
    found: Option<Directive<'s>>,
    keyword: &str,
) -> Result<Directive<'s>> {
    match found {
        Some(found) if found.keyword == keyword => Ok(found),
        Some(found) => Err(Problem::new(
            format!("expected `%{keyword}`, found `%{}`", found.keyword),
            found.span,
        )),
        None => Err(Problem::new(
            format!("this `%{}` has no `%{keyword}`", opening.keyword),
            opening.span,
        )),
    }
}
