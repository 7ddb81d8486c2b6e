//! From a VeerTL template and its includes to one syntax tree.

use super::lexer::{Directive, Lexer};
use super::python_scanner::{balanced, is_name_character, split_at_in};
use super::syntax::{Code, Function, Loop, LoopKind, Module, Node};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::{Encoding, display_path, normalise_lexically, real_path};
use mist_base::language::RenderContext;
use mist_base::limits::Budget;
use mist_base::span::{Source, Span};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// What reading a file costs of the `steps` limit, which stops includes that multiply.
const STEPS_AN_INCLUDE: usize = 200;

pub(crate) fn parse(
    path: &Path,
    source: &Source,
    encoding: Encoding,
    context: &mut RenderContext,
) -> Result<Module> {
    let budget = Budget::new(context.limits());
    let mut parser = Parser {
        functions: Vec::new(),
        blocks: HashSet::new(),
        files: Vec::new(),
        encoding,
        budget,
        context,
    };
    let body = parser.file(path, source, Span::NONE)?;
    Ok(Module { body, functions: parser.functions })
}

struct Parser<'a, 'c> {
    functions: Vec<Function>,
    /// The blocks that have their place in the text.
    blocks: HashSet<String>,
    /// The files that are being read, as written and with links resolved.
    files: Vec<(PathBuf, PathBuf)>,
    encoding: Encoding,
    budget: Budget,
    context: &'a mut RenderContext<'c>,
}

/// What a body is inside of.
#[derive(Clone, Copy, Default)]
struct Place {
    depth: usize,
    in_loop: bool,
    in_function: bool,
    /// Directly inside `%do`, where `%while` closes.
    in_do: bool,
}

type Body<'s> = (Vec<Node>, Option<Directive<'s>>);

impl Parser<'_, '_> {
    fn file(&mut self, path: &Path, source: &Source, at: Span) -> Result<Vec<Node>> {
        let real = self
            .context
            .vfs()
            .disk_path(path)
            .map_or_else(|| normalise_lexically(path), |full| real_path(&full));
        if let Some(first) = self.files.iter().position(|(_, known)| *known == real) {
            let circle = self.files[first..].iter().map(|(name, _)| name.as_path()).chain([path]);
            let names: Vec<String> = circle.map(display_path).collect();
            return Err(Problem::new(
                format!("files include each other in a circle: {}", names.join(" -> ")),
                at,
            ));
        }
        self.files.push((path.to_owned(), real));
        let (nodes, closing) = self.body(&mut Lexer::new(source), Place::default())?;
        self.files.pop();
        closing.map_or(Ok(nodes), |stray| {
            Err(Problem::new(format!("this `%{}` closes nothing", stray.keyword), stray.span))
        })
    }

    fn include(&mut self, directive: Directive) -> Result<Vec<Node>> {
        let Some((current, _)) = self.files.last().filter(|_| !directive.rest.is_empty()) else {
            return Err(Problem::new("a file's name must follow `%include`", directive.span));
        };
        let path = current.parent().unwrap_or(current).join(directive.rest);
        let source = self.context.session.read(&path, self.encoding, directive.span)?;
        self.budget.count_steps(STEPS_AN_INCLUDE + source.text().len() / 16, directive.span)?;
        self.budget.enter_call(directive.span)?;
        let nodes = self.file(&path, &source, directive.span);
        self.budget.leave_call();
        nodes
    }

    /// Reads up to a directive that ends it, which it returns, or to the end.
    fn body<'s>(&mut self, lexer: &mut Lexer<'s>, place: Place) -> Result<Body<'s>> {
        let mut nodes = Vec::new();
        let inner = Place { depth: place.depth + 1, in_do: false, ..place };
        while let Some(directive) = lexer.next_directive(&mut nodes)? {
            let Directive { keyword, rest, span } = directive;
            let misplaced =
                |needed: &str| Err(Problem::new(format!("`%{keyword}` must stand {needed}"), span));
            if ["else", "end", "do", "break", "continue"].contains(&keyword)
                && !matches!(balanced(rest), Some("" | ":"))
            {
                self.context
                    .warn(Problem::new(format!("the text after `%{keyword}` is ignored"), span));
            }
            if ["if", "for", "while", "do", "function", "block"].contains(&keyword)
                && !(place.in_do && keyword == "while")
            {
                self.budget.limits.check_nesting(inner.depth, span)?;
            }
            match keyword {
                "if" => nodes.push(self.conditional(lexer, directive, inner)?),
                "while" if place.in_do => return Ok((nodes, Some(directive))),
                "for" | "while" | "do" => {
                    nodes.push(Node::Loop(self.repetition(lexer, directive, inner)?))
                }
                "function" | "block" => nodes.extend(self.function(lexer, directive, inner)?),
                "break" | "continue" if !place.in_loop => return misplaced("inside a loop"),
                "break" => nodes.push(Node::Break(span)),
                "continue" => nodes.push(Node::Continue(span)),
                "return" if !place.in_function => return misplaced("inside a function"),
                "return" => nodes.push(Node::Return(code(
                    if balanced(rest) == Some("") { "None" } else { rest },
                    span,
                )?)),
                "include" if place.depth > 0 => return misplaced("at the top level of its file"),
                "include" => nodes.append(&mut self.include(directive)?),
                _ => return Ok((nodes, Some(directive))),
            }
        }
        Ok((nodes, None))
    }

    fn conditional<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive<'s>,
        place: Place,
    ) -> Result<Node> {
        let mut branches = Vec::new();
        let mut next = Some(opening);
        while let Some(Directive { keyword: "if" | "elif", rest, span }) = next {
            let (condition, body);
            condition = code(rest, span)?;
            (body, next) = self.body(lexer, place)?;
            branches.push((condition, body));
        }
        Ok(Node::If { branches, otherwise: self.otherwise(lexer, opening, next, place)? })
    }

    /// Reads an `%else` if that is `next`, and the `%end` of `opening`.
    fn otherwise<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive,
        next: Option<Directive<'s>>,
        place: Place,
    ) -> Result<Vec<Node>> {
        let (nodes, closing) = match next {
            Some(Directive { keyword: "else", .. }) => self.body(lexer, place)?,
            _ => (Vec::new(), next),
        };
        expect(opening, closing, "end").map(|_| nodes)
    }

    fn repetition<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive<'s>,
        place: Place,
    ) -> Result<Loop> {
        let (body, closing) =
            self.body(lexer, Place { in_loop: true, in_do: opening.keyword == "do", ..place })?;
        if opening.keyword != "for" {
            let (kind, head) = match opening.keyword {
                "do" => (LoopKind::DoWhile, expect(opening, closing, "while")?),
                _ => (LoopKind::While, expect(opening, closing, "end").map(|_| opening)?),
            };
            return Ok(Loop {
                kind,
                head: code(head.rest, head.span)?,
                body,
                otherwise: Vec::new(),
            });
        }
        let header = code(opening.rest, opening.span)?;
        let Some((targets, items)) =
            split_at_in(&header.text).filter(|(targets, _)| !targets.is_empty())
        else {
            return Err(Problem::new("a loop is written `%for name in expression`", opening.span));
        };
        let kind = LoopKind::For { targets: targets.to_owned() };
        let head = code(items, opening.span)?;
        Ok(Loop { kind, head, body, otherwise: self.otherwise(lexer, opening, closing, place)? })
    }

    /// Returns the call that a block's first definition stands for.
    fn function<'s>(
        &mut self,
        lexer: &mut Lexer<'s>,
        opening: Directive<'s>,
        place: Place,
    ) -> Result<Option<Node>> {
        let Code { text, span } = code(opening.rest, opening.span)?;
        let is_block = opening.keyword == "block";
        let (name, rest) =
            text.split_at(text.find(|next| !is_name_character(next)).unwrap_or(text.len()));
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
        let is_first_block = is_block && self.blocks.insert(name.to_owned());
        let (body, closing) =
            self.body(lexer, Place { in_loop: false, in_function: true, ..place })?;
        expect(opening, closing, "end")?;
        self.functions.push(Function {
            name: name.to_owned(),
            parameters: Code { text: parameters.to_owned(), span },
            body,
        });
        Ok(is_first_block.then(|| Node::Print(Code { text: format!("{name}()"), span })))
    }
}

fn code(text: &str, span: Span) -> Result<Code> {
    match balanced(text) {
        Some("") => Err(Problem::new("this directive is incomplete", span)),
        Some(text) => Ok(Code { text: text.to_owned(), span }),
        None => Err(Problem::new("a bracket or quote on this line is not matched", span)),
    }
}

fn expect<'s>(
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
