//! From the syntax tree to Python. The names that start with `_mist_` come from support.py.
//!
//! Python allows only 20 nested loops and 100 levels of indentation. Deeper parts become a flat
//! loop over numbered states, which needs no new scope, so names behave the same at any depth.

use super::syntax::{Code, Function, Loop, LoopKind, Module, Node};
use mist_base::filter::quote::json;
use mist_base::language::Tracing;
use mist_base::span::{Source, Span};
use std::collections::HashSet;
use std::sync::Arc;

/// This leaves room for the loops and `try`s of a `%%` suite.
const DEEPEST_INDENT: usize = 10;

/// In a traced run, each piece is written by itself, with its line's number.
pub(crate) fn compile(module: &Module, tracing: Tracing) -> Script {
    let mut compiler = Compiler {
        script: Script::default(),
        is_traced: tracing == Tracing::On,
        function: None,
        indent: 0,
        loops: 0,
        machine: None,
    };
    let mut defined = HashSet::new();
    for function in &module.functions {
        let prior = if defined.insert(&function.name) { "_mist_no_prior" } else { &function.name };
        compiler.function(function, prior);
    }
    compiler.nodes(&module.body);
    compiler.script
}

struct Compiler {
    script: Script,
    is_traced: bool,
    function: Option<Arc<str>>,
    indent: usize,
    /// How many loops are open.
    loops: usize,
    machine: Option<Machine>,
}

/// A flat loop over states, in place of nested statements.
struct Machine {
    states: usize,
    /// For each of its open loops, the states that `%continue` and `%break` lead to.
    exits: Vec<[usize; 2]>,
}

/// States that leave the machine: at its end, or for the loop around it.
const DONE: usize = 0;
const OUTER_EXITS: [usize; 2] = [1, 2];

impl Compiler {
    fn origin(&self, span: Span) -> Line {
        Line { span, function: self.function.clone(), literal: None }
    }

    fn line(&mut self, code: &str, span: Span) {
        self.script.push(self.indent, code, &self.origin(span));
    }

    /// A statement with a colon, and its body.
    fn compound(&mut self, head: &str, span: Span, body: impl FnOnce(&mut Self)) {
        self.line(head, span);
        self.indent += 1;
        self.line("pass", span);
        body(self);
        self.indent -= 1;
    }

    /// `prior` is the Python name of the definition that this one follows.
    fn function(&mut self, Function { name, parameters, body }: &Function, prior: &str) {
        let span = parameters.span;
        self.compound("def _mist_define(prior):", span, |this| {
            this.line(&format!("global {name}"), span);
            this.function = Some(name.as_str().into());
            this.compound(&format!("def {name}{}:", parameters.text), span, |this| {
                this.line("_mist_out = _mist_buffer(); _mist_write = _mist_out.write", span);
                this.nodes(body);
                this.line("return _mist_text(_mist_out)", span);
            });
            this.function = None;
        });
        self.line(&format!("_mist_define({prior})"), span);
    }

    fn nodes(&mut self, nodes: &[Node]) {
        let is_output = |node: &Node| matches!(node, Node::Text(_) | Node::Print(_));
        for run in nodes.chunk_by(|a, b| is_output(a) && is_output(b)) {
            match &run[0] {
                Node::Text(_) | Node::Print(_) => self.output(run),
                Node::Suite(lines) => self.suite(lines),
                Node::If { .. } | Node::Loop(_)
                    if self.machine.is_none() && self.indent >= DEEPEST_INDENT =>
                {
                    self.flatten(run)
                }
                Node::If { branches, otherwise } => self.conditional(branches, otherwise),
                Node::Loop(repetition) => self.repetition(repetition),
                Node::Continue(span) => self.leave(0, *span),
                Node::Break(span) => self.leave(1, *span),
                Node::Return(value) => self.line(&format!("return ({})", value.text), value.span),
            }
        }
    }

    /// Text and placeholders in one call. A JSON string is a Python string too, so text stays text.
    fn output(&mut self, run: &[Node]) {
        let mut pattern = String::new();
        let mut values = Vec::new();
        for node in run {
            match node {
                Node::Text(text) if self.is_traced => {
                    let call = format!(
                        "_mist_write({}, {})",
                        json(text.text()),
                        self.script.next_number()
                    );
                    self.script.push(
                        self.indent,
                        &call,
                        &Line { literal: Some(text.clone()), ..self.origin(text.whole_span()) },
                    );
                }
                Node::Print(value) if self.is_traced => {
                    self.line(
                        &format!("_mist_write(({}\n), {})", value.text, self.script.next_number()),
                        value.span,
                    );
                }
                Node::Text(text) => pattern += &text.text().replace('%', "%%"),
                Node::Print(value) => {
                    pattern += "%s";
                    values.push(value);
                }
                _ => {}
            }
        }
        match (&values[..], &run[0]) {
            _ if self.is_traced => {}
            ([first, ..], _) => {
                self.line(&format!("_mist_write({} % (", json(&pattern)), first.span);
                for value in values.iter() {
                    self.line(&format!("({}\n),", value.text), value.span);
                }
                self.line("))", values[values.len() - 1].span);
            }
            ([], Node::Text(text)) => self.line(
                &format!("_mist_write({})", json(&pattern.replace("%%", "%"))),
                text.whole_span(),
            ),
            ([], _) => {}
        }
    }

    fn suite(&mut self, lines: &[(Code, bool)]) {
        let text = lines.iter().map(|(line, _)| line.text.clone() + "\n").collect();
        self.script.suites.push((self.script.next_number(), text));
        for (line, is_in_string) in lines {
            self.script.push(
                if *is_in_string { 0 } else { self.indent },
                &line.text,
                &self.origin(line.span),
            );
        }
    }

    fn conditional(&mut self, branches: &[(Code, Vec<Node>)], otherwise: &[Node]) {
        let span = branches[0].0.span;
        let Some(end) = self.new_state() else {
            for (position, (condition, body)) in branches.iter().enumerate() {
                let head =
                    format!("{} ({}):", if position == 0 { "if" } else { "elif" }, condition.text);
                self.compound(&head, condition.span, |this| this.nodes(body));
            }
            return self.compound("else:", span, |this| this.nodes(otherwise));
        };
        for (condition, body) in branches {
            let next = self.new_state().unwrap_or(DONE);
            self.line(&format!("if not ({}): {}", condition.text, jump(next)), condition.span);
            self.nodes(body);
            self.line(&jump(end), span);
            self.enter(next, span);
        }
        self.nodes(otherwise);
        self.enter(end, span);
    }

    fn repetition(&mut self, Loop { kind, head, body, otherwise }: &Loop) {
        let name = format!("_mist_loop{}", self.loops);
        let span = head.span;
        // In a condition, `loop` is still the outer one.
        let (start, step) = match kind {
            LoopKind::For { .. } => {
                (format!("loop = {name} = _mist_For(loop, ({}))", head.text), None)
            }
            LoopKind::While => {
                (format!("{name} = _mist_While(loop)"), Some(format!("({})", head.text)))
            }
            LoopKind::DoWhile => (
                format!("{name} = _mist_While(loop)"),
                Some(format!("({name}.i < 0 or ({}))", head.text)),
            ),
        };
        self.line(&start, span);
        let turn = |this: &mut Self, stop: &str| {
            if let Some(condition) = &step {
                this.line(
                    &format!(
                        "loop = {name}.loop\n{}if not {condition}: {stop}",
                        " ".repeat(this.indent)
                    ),
                    span,
                );
                this.line(&format!("loop = {name}; loop.i += 1"), span);
            }
            this.line("if _mist_out.tell() > _mist_limit: _mist_overflow()", span);
            this.loops += 1;
            this.nodes(body);
            this.loops -= 1;
        };
        let header = match kind {
            LoopKind::For { targets } => format!("for {name}.i, ({targets}) in {name}._turns:"),
            _ => "while True:".to_owned(),
        };
        if let (Some(again), Some(end)) = (self.new_state(), self.new_state()) {
            self.enter(again, span);
            if step.is_none() {
                self.line(
                    &format!("{header} break\n{}else: {}", " ".repeat(self.indent), jump(end)),
                    span,
                );
            }
            if let Some(machine) = &mut self.machine {
                machine.exits.push([again, end]);
            }
            turn(self, &jump(end));
            if let Some(machine) = &mut self.machine {
                machine.exits.pop();
            }
            self.line(&jump(again), span);
            self.enter(end, span);
        } else {
            self.compound(&header, span, |this| turn(this, "break"));
        }
        self.line(&format!("loop = {name}.loop"), span);
        if !otherwise.is_empty() {
            let is_empty = Code { text: format!("{name}.i < 0"), span };
            self.only_if(&is_empty, otherwise);
        }
    }

    fn only_if(&mut self, condition: &Code, body: &[Node]) {
        let Some(end) = self.new_state() else {
            return self.compound(&format!("if {}:", condition.text), condition.span, |this| {
                this.nodes(body)
            });
        };
        self.line(&format!("if not {}: {}", condition.text, jump(end)), condition.span);
        self.nodes(body);
        self.enter(end, condition.span);
    }

    /// `%continue` is exit 0, and `%break` exit 1.
    fn leave(&mut self, exit: usize, span: Span) {
        match &self.machine {
            Some(machine) => {
                self.line(&jump(machine.exits.last().unwrap_or(&OUTER_EXITS)[exit]), span)
            }
            None => self.line(["continue", "break"][exit], span),
        }
    }

    fn flatten(&mut self, nodes: &[Node]) {
        let span = Span::NONE;
        let first = OUTER_EXITS[1] + 1;
        self.machine = Some(Machine { states: first, exits: Vec::new() });
        self.line(&format!("_mist_state = {first}"), span);
        self.compound(&format!("while _mist_state >= {first}:"), span, |this| {
            this.compound(&format!("if _mist_state == {first}:"), span, |this| {
                this.nodes(nodes);
                this.line(&jump(DONE), span);
            });
        });
        self.machine = None;
        if self.loops > 0 {
            self.line(&format!("if _mist_state == {}: continue", OUTER_EXITS[0]), span);
            self.line(&format!("if _mist_state == {}: break", OUTER_EXITS[1]), span);
        }
    }

    /// `None` outside a machine.
    fn new_state(&mut self) -> Option<usize> {
        self.machine.as_mut().map(|machine| {
            machine.states += 1;
            machine.states
        })
    }

    /// Ends the current state by falling through to `state`, which starts here.
    fn enter(&mut self, state: usize, span: Span) {
        self.line(&format!("_mist_state = {state}"), span);
        self.script.push(
            self.indent - 1,
            &format!("if _mist_state == {state}:"),
            &self.origin(span),
        );
    }
}

fn jump(state: usize) -> String {
    format!("_mist_state = {state}; continue")
}

#[derive(Clone)]
pub(crate) struct Line {
    pub span: Span,
    /// The function or block that it belongs to.
    pub function: Option<Arc<str>>,
    /// The template's text, if the line writes just that.
    pub literal: Option<Source>,
}

#[derive(Default)]
pub(crate) struct Script {
    pub text: String,
    lines: Vec<Line>,
    /// Each `%%` suite's first line and its own text, which Python checks apart from the rest.
    pub suites: Vec<(usize, String)>,
}

impl Script {
    /// `code` may have several lines; only the first is indented.
    pub(crate) fn push(&mut self, indent: usize, code: &str, line: &Line) {
        self.text.extend(std::iter::repeat_n(' ', indent));
        // Python takes a lone CR for the end of a line too.
        for part in code.split(['\n', '\r']) {
            self.text.extend([part, "\n"]);
            self.lines.push(line.clone());
        }
    }

    /// The number that Python will give the next line.
    pub(crate) fn next_number(&self) -> usize {
        self.lines.len() + 1
    }

    pub(crate) fn line(&self, number: usize) -> Option<&Line> {
        self.lines.get(number.checked_sub(1)?).or(self.lines.last())
    }
}
