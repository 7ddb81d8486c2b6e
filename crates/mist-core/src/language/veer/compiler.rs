//! Compiles the syntax tree of a VeerTL template to a Python script. The script's own names start
//! with `_mist_`, and `support.py` defines those that the script only reads.
//!
//! Python allows only 20 nested loops and 100 levels of indentation. More deeply nested directives
//! are compiled to a state machine: one flat loop over numbered states. Unlike a helper function,
//! that needs no new scope, so variables behave the same at any depth.

use super::syntax::{
    FunctionDefinition, Loop, LoopKind, Node, ParsedTemplate, PythonCode, SuiteLine,
};
use mist_base::filter::quote::json;
use mist_base::language::Tracing;
use mist_base::span::{Source, Span};
use std::collections::HashSet;
use std::sync::Arc;

/// The indentation level from which directives are compiled to a state machine. It is well below
/// Python's limits, to leave room for the loops and `try` blocks in a template's `%%` lines.
const MAX_INDENT: usize = 10;

/// The state in which a state machine has run to its end.
const DONE_STATE: usize = 0;
/// The states that leave a state machine, to `continue` or `break` the Python loop around it.
const OUTER_LOOP_STATES: LoopStates = LoopStates { on_continue: 1, on_break: 2 };
/// The state in which a state machine starts. All lower states leave the machine.
const FIRST_STATE: usize = 3;

/// The part of a template from which one line of the Python script was generated.
#[derive(Clone)]
pub(crate) struct LineOrigin {
    pub span: Span,
    /// The name of the `%function` or `%block` that contains the line.
    pub function: Option<Arc<str>>,
    /// The template's literal text, if writing that text is all that the line does.
    pub literal: Option<Source>,
}

/// The Python source that a template compiles to, with the origin of each of its lines.
#[derive(Default)]
pub(crate) struct PythonScript {
    pub text: String,
    origins: Vec<LineOrigin>,
    /// The first line number and the source of each `%%` suite. `support.py` checks each suite's
    /// syntax on its own, so that a suite cannot continue the generated statements around it.
    pub suites: Vec<(usize, String)>,
}

impl PythonScript {
    /// Appends `code` to the script. If `code` has several lines, only the first is indented.
    fn push(&mut self, indent: usize, code: &str, origin: &LineOrigin) {
        self.text.extend(std::iter::repeat_n(' ', indent));
        // Python also treats a lone carriage return as the end of a line.
        for line in code.split(['\n', '\r']) {
            self.text.extend([line, "\n"]);
            self.origins.push(origin.clone());
        }
    }

    /// Returns the number, counted from 1, that Python will give to the next line of the script.
    fn next_line_number(&self) -> usize {
        self.origins.len() + 1
    }

    /// Returns the origin of a script line. A number past the end gives the last line's origin.
    pub(crate) fn origin(&self, line_number: usize) -> Option<&LineOrigin> {
        self.origins.get(line_number.checked_sub(1)?).or(self.origins.last())
    }
}

/// Compiles a template to Python. For a traced run, each text and placeholder is written by a call
/// of its own, which passes the number of its line in the script.
pub(crate) fn compile(template: &ParsedTemplate, tracing: Tracing) -> PythonScript {
    let mut compiler = Compiler {
        script: PythonScript::default(),
        is_traced: tracing == Tracing::On,
        current_function: None,
        indent: 0,
        loop_depth: 0,
        state_machine: None,
    };
    let mut defined = HashSet::new();
    for function in &template.functions {
        let prior = if defined.insert(&function.name) { "_mist_no_prior" } else { &function.name };
        compiler.emit_function(function, prior);
    }
    compiler.emit_nodes(&template.body);
    compiler.script
}

struct Compiler {
    script: PythonScript,
    is_traced: bool,
    current_function: Option<Arc<str>>,
    indent: usize,
    /// How many of the template's loops enclose the code that is being generated.
    loop_depth: usize,
    state_machine: Option<StateMachine>,
}

/// The state machine that is being generated in place of deeply nested Python statements.
struct StateMachine {
    last_state: usize,
    /// The jump targets of each enclosing loop inside the state machine, outermost first.
    loops: Vec<LoopStates>,
}

/// The states to which `%continue` and `%break` jump in one loop.
struct LoopStates {
    on_continue: usize,
    on_break: usize,
}

impl Compiler {
    fn line_origin(&self, span: Span) -> LineOrigin {
        LineOrigin { span, function: self.current_function.clone(), literal: None }
    }

    fn emit_line(&mut self, code: &str, span: Span) {
        self.script.push(self.indent, code, &self.line_origin(span));
    }

    /// Emits the header of a compound statement, such as `if x:`, and then its indented body.
    fn emit_block(&mut self, header: &str, span: Span, emit_body: impl FnOnce(&mut Self)) {
        self.emit_line(header, span);
        self.indent += 1;
        self.emit_line("pass", span);
        emit_body(self);
        self.indent -= 1;
    }

    /// Emits the definition of a `%function` or `%block`. `prior` is the Python name of the earlier
    /// definition, which the body can call as `prior()`.
    fn emit_function(
        &mut self,
        FunctionDefinition { name, parameters, body }: &FunctionDefinition,
        prior: &str,
    ) {
        let span = parameters.span;
        self.emit_block("def _mist_define(prior):", span, |this| {
            this.emit_line(&format!("global {name}"), span);
            this.current_function = Some(name.as_str().into());
            this.emit_block(&format!("def {name}{}:", parameters.text), span, |this| {
                this.emit_line("_mist_out = _mist_buffer(); _mist_write = _mist_out.write", span);
                this.emit_nodes(body);
                this.emit_line("return _mist_text(_mist_out)", span);
            });
            this.current_function = None;
        });
        self.emit_line(&format!("_mist_define({prior})"), span);
    }

    fn emit_nodes(&mut self, nodes: &[Node]) {
        let is_output = |node: &Node| matches!(node, Node::Text(_) | Node::Print(_));
        for chunk in nodes.chunk_by(|a, b| is_output(a) && is_output(b)) {
            match &chunk[0] {
                Node::Text(_) | Node::Print(_) => self.emit_output(chunk),
                Node::Suite(lines) => self.emit_suite(lines),
                Node::If { .. } | Node::Loop(_)
                    if self.state_machine.is_none() && self.indent >= MAX_INDENT =>
                {
                    self.emit_state_machine(chunk)
                }
                Node::If { branches, otherwise } => self.emit_if(branches, otherwise),
                Node::Loop(definition) => self.emit_loop(definition),
                Node::Continue(span) => {
                    self.emit_loop_exit("continue", |states| states.on_continue, *span)
                }
                Node::Break(span) => self.emit_loop_exit("break", |states| states.on_break, *span),
                Node::Return(value) => {
                    self.emit_line(&format!("return ({})", value.text), value.span)
                }
            }
        }
    }

    /// Emits code that writes consecutive text and placeholders, in a single call unless the run is
    /// traced. Text is quoted as JSON, which is valid Python too, so it can never run as code.
    fn emit_output(&mut self, nodes: &[Node]) {
        let mut format_string = String::new();
        let mut values = Vec::new();
        for node in nodes {
            match node {
                Node::Text(text) if self.is_traced => {
                    let call = format!(
                        "_mist_write({}, {})",
                        json(text.text()),
                        self.script.next_line_number()
                    );
                    self.script.push(
                        self.indent,
                        &call,
                        &LineOrigin {
                            literal: Some(text.clone()),
                            ..self.line_origin(text.whole_span())
                        },
                    );
                }
                Node::Print(value) if self.is_traced => {
                    self.emit_line(
                        &format!(
                            "_mist_write(({}\n), {})",
                            value.text,
                            self.script.next_line_number()
                        ),
                        value.span,
                    );
                }
                Node::Text(text) => format_string += &text.text().replace('%', "%%"),
                Node::Print(value) => {
                    format_string += "%s";
                    values.push(value);
                }
                _ => {}
            }
        }
        match (&values[..], &nodes[0]) {
            _ if self.is_traced => {}
            ([first, ..], _) => {
                self.emit_line(&format!("_mist_write({} % (", json(&format_string)), first.span);
                for value in &values {
                    self.emit_line(&format!("({}\n),", value.text), value.span);
                }
                self.emit_line("))", values[values.len() - 1].span);
            }
            ([], Node::Text(text)) => self.emit_line(
                &format!("_mist_write({})", json(&format_string.replace("%%", "%"))),
                text.whole_span(),
            ),
            ([], _) => {}
        }
    }

    fn emit_suite(&mut self, lines: &[SuiteLine]) {
        let text = lines.iter().map(|line| line.code.text.clone() + "\n").collect();
        self.script.suites.push((self.script.next_line_number(), text));
        for SuiteLine { code, starts_in_string } in lines {
            self.script.push(
                if *starts_in_string { 0 } else { self.indent },
                &code.text,
                &self.line_origin(code.span),
            );
        }
    }

    fn emit_if(&mut self, branches: &[(PythonCode, Vec<Node>)], otherwise: &[Node]) {
        let span = branches[0].0.span;
        let Some(end) = self.new_state() else {
            for (index, (condition, body)) in branches.iter().enumerate() {
                let header =
                    format!("{} ({}):", if index == 0 { "if" } else { "elif" }, condition.text);
                self.emit_block(&header, condition.span, |this| this.emit_nodes(body));
            }
            return self.emit_block("else:", span, |this| this.emit_nodes(otherwise));
        };
        for (condition, body) in branches {
            let next = self.new_state().unwrap_or(DONE_STATE);
            self.emit_line(
                &format!("if not ({}): {}", condition.text, jump_to(next)),
                condition.span,
            );
            self.emit_nodes(body);
            self.emit_line(&jump_to(end), span);
            self.begin_state(next, span);
        }
        self.emit_nodes(otherwise);
        self.begin_state(end, span);
    }

    fn emit_loop(&mut self, Loop { kind, expression, body, otherwise }: &Loop) {
        let name = format!("_mist_loop{}", self.loop_depth);
        let span = expression.span;
        let (setup, condition) = match kind {
            LoopKind::For { .. } => {
                (format!("loop = {name} = _mist_For(loop, ({}))", expression.text), None)
            }
            LoopKind::While => {
                (format!("{name} = _mist_While(loop)"), Some(format!("({})", expression.text)))
            }
            LoopKind::DoWhile => (
                format!("{name} = _mist_While(loop)"),
                Some(format!("({name}.i < 0 or ({}))", expression.text)),
            ),
        };
        self.emit_line(&setup, span);
        let emit_iteration = |this: &mut Self, exit_statement: &str| {
            if let Some(condition) = &condition {
                // While the condition is evaluated, the variable `loop` refers to the outer loop.
                this.emit_line(
                    &format!(
                        "loop = {name}.loop\n{}if not {condition}: {exit_statement}",
                        " ".repeat(this.indent)
                    ),
                    span,
                );
                this.emit_line(&format!("loop = {name}; loop.i += 1"), span);
            }
            this.emit_line("if _mist_out.tell() > _mist_limit: _mist_overflow()", span);
            this.loop_depth += 1;
            this.emit_nodes(body);
            this.loop_depth -= 1;
        };
        let header = match kind {
            LoopKind::For { targets } => {
                format!("for {name}.i, ({targets}) in {name}._enumerated:")
            }
            _ => "while True:".to_owned(),
        };
        if let (Some(on_continue), Some(on_break)) = (self.new_state(), self.new_state()) {
            self.begin_state(on_continue, span);
            if condition.is_none() {
                // A Python `for` that breaks at once takes one item, and its `else` runs if none is
                // left.
                self.emit_line(
                    &format!(
                        "{header} break\n{}else: {}",
                        " ".repeat(self.indent),
                        jump_to(on_break)
                    ),
                    span,
                );
            }
            if let Some(machine) = &mut self.state_machine {
                machine.loops.push(LoopStates { on_continue, on_break });
            }
            emit_iteration(self, &jump_to(on_break));
            if let Some(machine) = &mut self.state_machine {
                machine.loops.pop();
            }
            self.emit_line(&jump_to(on_continue), span);
            self.begin_state(on_break, span);
        } else {
            self.emit_block(&header, span, |this| emit_iteration(this, "break"));
        }
        self.emit_line(&format!("loop = {name}.loop"), span);
        if !otherwise.is_empty() {
            let had_no_items = PythonCode { text: format!("{name}.i < 0"), span };
            self.emit_if_without_else(&had_no_items, otherwise);
        }
    }

    fn emit_if_without_else(&mut self, condition: &PythonCode, body: &[Node]) {
        let Some(end) = self.new_state() else {
            return self.emit_block(&format!("if {}:", condition.text), condition.span, |this| {
                this.emit_nodes(body)
            });
        };
        self.emit_line(&format!("if not {}: {}", condition.text, jump_to(end)), condition.span);
        self.emit_nodes(body);
        self.begin_state(end, condition.span);
    }

    /// Emits `%continue` or `%break` as the Python statement `keyword`, or inside a state machine
    /// as a jump to the state that `target` selects for the innermost loop.
    fn emit_loop_exit(&mut self, keyword: &str, target: fn(&LoopStates) -> usize, span: Span) {
        match &self.state_machine {
            Some(machine) => self.emit_line(
                &jump_to(target(machine.loops.last().unwrap_or(&OUTER_LOOP_STATES))),
                span,
            ),
            None => self.emit_line(keyword, span),
        }
    }

    /// Emits `nodes` as a state machine, so that their nesting adds no further indentation.
    fn emit_state_machine(&mut self, nodes: &[Node]) {
        let span = Span::NONE;
        self.state_machine = Some(StateMachine { last_state: FIRST_STATE, loops: Vec::new() });
        self.emit_line(&format!("_mist_state = {FIRST_STATE}"), span);
        self.emit_block(&format!("while _mist_state >= {FIRST_STATE}:"), span, |this| {
            this.emit_block(&format!("if _mist_state == {FIRST_STATE}:"), span, |this| {
                this.emit_nodes(nodes);
                this.emit_line(&jump_to(DONE_STATE), span);
            });
        });
        self.state_machine = None;
        if self.loop_depth > 0 {
            let LoopStates { on_continue, on_break } = OUTER_LOOP_STATES;
            self.emit_line(&format!("if _mist_state == {on_continue}: continue"), span);
            self.emit_line(&format!("if _mist_state == {on_break}: break"), span);
        }
    }

    /// Allocates the number of a new state, or returns `None` outside a state machine.
    fn new_state(&mut self) -> Option<usize> {
        self.state_machine.as_mut().map(|machine| {
            machine.last_state += 1;
            machine.last_state
        })
    }

    /// Starts the code of `state`. The code of the previous state falls through to it.
    fn begin_state(&mut self, state: usize, span: Span) {
        self.emit_line(&format!("_mist_state = {state}"), span);
        self.script.push(
            self.indent - 1,
            &format!("if _mist_state == {state}:"),
            &self.line_origin(span),
        );
    }
}

/// Returns the Python statements that make a state machine go on in `state`.
fn jump_to(state: usize) -> String {
    format!("_mist_state = {state}; continue")
}
