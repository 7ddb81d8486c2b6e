//! Parses the expression between two StringTemplate delimiters, and its options.

use super::GroupParser;
use super::cursor::{Cursor, EscapeAction};
use super::lexer::bracketed_length;
use crate::language::stringtemplate::syntax::{
    CallArgument, CallTarget, Expression, ExpressionKind, IfBranch, ListFunction, Parameter,
    PrintOptions, Template, TemplateCall,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Located, SourceBuilder};

/// What a comma means in the expression that is being parsed.
#[derive(Clone, Copy, PartialEq)]
enum CommaRole {
    /// A comma belongs to an alternating or parallel application within the expression.
    ContinuesExpression,
    /// A comma separates the arguments, options or list elements around the expression.
    EndsExpression,
}

const FUNCTIONS: [(&str, ListFunction); 6] = [
    ("first", ListFunction::First),
    ("last", ListFunction::Last),
    ("rest", ListFunction::Rest),
    ("trunc", ListFunction::Trunc),
    ("strip", ListFunction::Strip),
    ("length", ListFunction::Length),
];

/// The names of the expression options. The first four are in the order of `OptionName`'s variants.
const OPTION_NAMES: [&str; 5] = ["wrap", "null", "separator", "format", "anchor"];

impl GroupParser<'_, '_> {
    /// Parses the text of a tag that prints a value: an expression, and any options after a `;`.
    pub(super) fn parse_expression_tag(
        &mut self,
        cursor: Cursor,
    ) -> Result<(Expression, Option<Box<PrintOptions>>)> {
        let mut parser = ExpressionParser { group: self, cursor };
        let value = parser.parse_expression(CommaRole::ContinuesExpression)?;
        let options = parser.eat(";").then(|| parser.parse_options()).transpose()?;
        parser.expect_end().map(|()| (value, options))
    }

    /// Parses the condition of an `if` or `elseif`. The caller fills in the branch's body.
    pub(super) fn parse_condition(&mut self, cursor: Cursor) -> Result<IfBranch> {
        let mut parser = ExpressionParser { group: self, cursor };
        let branch = IfBranch {
            is_negated: parser.eat("!"),
            condition: parser.parse_expression(CommaRole::ContinuesExpression)?,
            body: Vec::new(),
        };
        parser.expect_end().map(|()| branch)
    }
}

struct ExpressionParser<'r, 'a, 'c, 's> {
    group: &'r mut GroupParser<'a, 'c>,
    cursor: Cursor<'s>,
}

impl<'s> ExpressionParser<'_, '_, '_, 's> {
    /// Skips whitespace, and returns the offset at which the next token starts.
    fn skip_whitespace(&mut self) -> usize {
        self.cursor.eat_while(|byte| byte.is_ascii_whitespace());
        self.cursor.offset
    }

    fn next_is(&self, token: &str) -> bool {
        self.cursor.rest().trim_ascii_start().starts_with(token)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.next_is(token) && {
            self.skip_whitespace();
            self.cursor.eat(token)
        }
    }

    fn expected(&mut self, what: &str) -> Problem {
        self.skip_whitespace();
        self.cursor.expected(what)
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn expect_end(&mut self) -> Result<()> {
        if self.cursor.rest().trim_ascii().is_empty() {
            return Ok(());
        }
        let help = format!(
            "if this is meant as text, write `\\{}` at its start",
            self.group.delimiters[0] as char
        );
        Err(self.expected("the end of the expression").help(help))
    }

    /// Consumes an identifier that is not a reserved word.
    fn expect_name(&mut self) -> Result<&'s str> {
        self.skip_whitespace();
        let word = self.cursor.eat_identifier(b'/').ok_or_else(|| self.expected("a name"))?;
        if ["if", "elseif", "super"].contains(&word)
            || FUNCTIONS.iter().any(|(name, _)| *name == word)
        {
            return Err(Problem::new(
                format!("`{word}` is a reserved word"),
                self.cursor.source.span_of(word),
            )
            .help(format!("a property of this name is written `.(\"{word}\")`")));
        }
        Ok(word)
    }

    /// Builds an expression whose span extends from `start` to the cursor.
    fn expression_from(&self, kind: ExpressionKind, start: usize) -> Expression {
        Expression { kind, span: self.cursor.span_from(start) }
    }

    /// Builds a string literal with the value `text`, as if it were written at the offset `start`.
    fn synthetic_string(&self, text: &str, start: usize) -> Expression {
        let mut builder = SourceBuilder::new(self.cursor.source, start);
        builder.replace(start, text);
        self.expression_from(ExpressionKind::String(builder.finish()), start)
    }

    fn parse_options(&mut self) -> Result<Box<PrintOptions>> {
        let mut options =
            Box::new(PrintOptions { id: *self.group.options_count, ..PrintOptions::default() });
        *self.group.options_count += 1;
        loop {
            let start = self.skip_whitespace();
            let name = self.expect_name()?;
            let has_value = self.eat("=");
            let value =
                has_value.then(|| self.parse_expression(CommaRole::EndsExpression)).transpose()?;
            match (name, OPTION_NAMES.iter().position(|known| *known == name)) {
                ("anchor", _) => options.anchor = true,
                ("wrap", Some(index)) => {
                    options.values[index] =
                        value.or_else(|| Some(self.synthetic_string("\n", start)))
                }
                (_, Some(index)) => options.values[index] = value,
                (_, None) => {
                    let problem = Problem::new(
                        format!("unknown option `{name}`"),
                        self.cursor.source.span_of(name),
                    );
                    self.group.context.warn(problem.suggest(name, &OPTION_NAMES));
                }
            }
            if self.eat(",") {
                continue;
            }
            self.skip_whitespace();
            if has_value && self.cursor.rest().starts_with([')', ']', ';']) {
                self.group.warn_rest_ignored("options", self.cursor.current_span());
                self.cursor.offset = self.cursor.end;
            }
            return Ok(options);
        }
    }

    /// Parses a whole expression: a value, and any template applications such as `a:t():u()`.
    /// Alternating and parallel applications are allowed only where commas continue the expression.
    fn parse_expression(&mut self, commas: CommaRole) -> Result<Expression> {
        let start = self.skip_whitespace();
        let depth = self.group.depth;
        let mut value = self.parse_concatenation()?;
        if commas == CommaRole::ContinuesExpression && self.next_is(",") {
            return self.parse_parallel_apply(value, start);
        }
        while self.eat(":") {
            self.group.enter_nested(value.span)?;
            let mut alternating = vec![self.parse_call()?];
            while commas == CommaRole::ContinuesExpression && self.eat(",") {
                alternating.push(self.parse_call()?);
            }
            value = self.expression_from(
                ExpressionKind::Apply { list: Box::new(value), alternating },
                start,
            );
        }
        self.group.depth = depth;
        Ok(value)
    }

    /// Parses an expression inside parentheses or brackets, which counts towards the nesting limit.
    fn parse_nested(&mut self, commas: CommaRole) -> Result<Expression> {
        self.group.enter_nested(self.cursor.current_span())?;
        let value = self.parse_expression(commas)?;
        self.group.depth -= 1;
        Ok(value)
    }

    /// Parses the rest of `a, b : {x, y | …}`, where `first` is the list `a`.
    fn parse_parallel_apply(&mut self, first: Expression, start: usize) -> Result<Expression> {
        let mut lists = vec![first];
        while self.eat(",") {
            lists.push(self.parse_concatenation()?);
        }
        self.expect(":")?;
        self.group.enter_nested(self.cursor.span_from(start))?;
        let template = Box::new(self.parse_anonymous_template()?);
        let is_polymorphic = self.group.in_anonymous_value;
        self.group.depth -= 1;
        Ok(self.expression_from(
            ExpressionKind::ParallelApply { lists, template, is_polymorphic },
            start,
        ))
    }

    fn parse_concatenation(&mut self) -> Result<Expression> {
        let start = self.skip_whitespace();
        let mut terms = vec![self.parse_primary()?];
        while self.eat("+") {
            terms.push(self.parse_primary()?);
        }
        Ok(if terms.len() == 1 {
            terms.remove(0)
        } else {
            self.expression_from(ExpressionKind::Concatenate(terms), start)
        })
    }

    /// Parses an operand of `+`: a parenthesized expression, a list, an include, or a function call
    /// or atom with any properties after it.
    fn parse_primary(&mut self) -> Result<Expression> {
        let start = self.skip_whitespace();
        let mut ahead = self.cursor;
        let word = ahead.eat_identifier(b'/');
        let function = FUNCTIONS.iter().find(|(name, _)| word == Some(name));
        let is_call = word.is_some() && ahead.rest().trim_ascii_start().starts_with('(');
        let kind = if self.eat("(") {
            let inner = self.parse_parenthesized()?;
            let kind = if self.next_is("(") {
                ExpressionKind::Include(Box::new(
                    self.parse_arguments(CallTarget::Indirect(inner), start)?,
                ))
            } else {
                ExpressionKind::EarlyEvaluation(Box::new(inner))
            };
            return Ok(self.expression_from(kind, start));
        } else if self.eat("[") {
            let kind = self.parse_list()?;
            return Ok(self.expression_from(kind, start));
        } else if let Some(&(_, function)) = function.filter(|_| is_call) {
            self.cursor = ahead;
            self.expect("(")?;
            let argument = self.parse_nested(CommaRole::EndsExpression)?;
            self.expect(")")?;
            ExpressionKind::Function(function, Box::new(argument))
        } else if is_call || word == Some("super") {
            let kind = ExpressionKind::Include(Box::new(self.parse_call()?));
            return Ok(self.expression_from(kind, start));
        } else {
            self.parse_atom()?
        };
        self.parse_properties(self.expression_from(kind, start), start)
    }

    /// Parses a string, an integer, an anonymous template or the name of an attribute.
    fn parse_atom(&mut self) -> Result<ExpressionKind> {
        let start = self.cursor.offset;
        Ok(match self.cursor.rest().bytes().next() {
            Some(b'"') => {
                self.cursor.offset += 1;
                ExpressionKind::String(self.cursor.eat_delimited(1, "\"", string_escape)?)
            }
            Some(b'0'..=b'9') => {
                let digits =
                    self.cursor.eat_while(|byte| byte.is_ascii_digit()).trim_start_matches('0');
                self.synthetic_string(if digits.is_empty() { "0" } else { digits }, start).kind
            }
            Some(b'{') => self.parse_anonymous_value()?,
            Some(b'a'..=b'z' | b'A'..=b'Z' | b'_') => {
                ExpressionKind::Attribute(self.expect_name()?.to_owned())
            }
            _ => {
                let help = format!(
                    "to print the delimiter as text, write `\\{}`",
                    self.group.delimiters[0] as char
                );
                return Err(self.expected("an expression").help(help));
            }
        })
    }

    /// Parses an anonymous template that is used as a value. A syntax error in its body is deferred
    /// until the value is evaluated, but a missing `}` is reported now.
    fn parse_anonymous_value(&mut self) -> Result<ExpressionKind> {
        let start = self.cursor.offset;
        let outer = (self.group.in_anonymous_value, self.group.depth);
        self.group.enter_nested(self.cursor.current_span())?;
        self.group.in_anonymous_value = true;
        let template = self.parse_anonymous_template();
        (self.group.in_anonymous_value, self.group.depth) = outer;
        match template {
            Ok(template) => {
                Ok(ExpressionKind::Anonymous(Box::new(Template { parameters: None, ..template })))
            }
            Err(unclosed) if self.cursor.offset == start => Err(unclosed),
            Err(problem) => Ok(ExpressionKind::DeferredError(problem)),
        }
    }

    /// Parses any number of `.name` or `.(expression)` after `object`.
    fn parse_properties(&mut self, mut object: Expression, start: usize) -> Result<Expression> {
        let depth = self.group.depth;
        while self.eat(".") {
            self.group.enter_nested(object.span)?;
            let key = if self.eat("(") {
                self.parse_parenthesized()?
            } else {
                let name_start = self.skip_whitespace();
                let name = self.expect_name()?;
                self.synthetic_string(name, name_start)
            };
            object = self.expression_from(
                ExpressionKind::Property { object: Box::new(object), key: Box::new(key) },
                start,
            );
        }
        self.group.depth = depth;
        Ok(object)
    }

    /// Parses an expression and the `)` after it. The `(` must be consumed already.
    fn parse_parenthesized(&mut self) -> Result<Expression> {
        let inner = self.parse_nested(CommaRole::ContinuesExpression)?;
        self.expect(")").map(|()| inner)
    }

    /// Parses the elements of a list literal and the `]` after them.
    fn parse_list(&mut self) -> Result<ExpressionKind> {
        let mut elements = Vec::new();
        loop {
            let is_omitted = self.next_is(",") || self.next_is("]");
            elements.push(
                (!is_omitted).then(|| self.parse_nested(CommaRole::EndsExpression)).transpose()?,
            );
            if !self.eat(",") {
                return self.expect("]").map(|()| ExpressionKind::List(elements));
            }
        }
    }

    /// Parses a template call, for an include or after the colon of an application: `t(…)`,
    /// `super.t(…)`, `(name)(…)` or an anonymous template.
    fn parse_call(&mut self) -> Result<TemplateCall> {
        let start = self.skip_whitespace();
        let mut ahead = self.cursor;
        let target = if self.next_is("{") {
            let target = CallTarget::Anonymous {
                template: self.parse_anonymous_template()?,
                reuses_instance: !self.group.in_anonymous_value,
            };
            return Ok(TemplateCall {
                target,
                arguments: Vec::new(),
                span: self.cursor.span_from(start),
            });
        } else if self.eat("(") {
            CallTarget::Indirect(self.parse_parenthesized()?)
        } else if ahead.eat_identifier(b'/') == Some("super") {
            self.cursor = ahead;
            self.expect(".")?;
            CallTarget::Named(format!("super.{}", self.expect_name()?))
        } else {
            CallTarget::Named(self.expect_name()?.to_owned())
        };
        self.parse_arguments(target, start)
    }

    /// Parses the argument list of a call of `target`, and returns the whole call.
    fn parse_arguments(&mut self, target: CallTarget, start: usize) -> Result<TemplateCall> {
        self.expect("(")?;
        let mut arguments = Vec::new();
        let mut has_more = !self.next_is(")");
        while has_more {
            let argument_start = self.skip_whitespace();
            let mut ahead = self.cursor;
            let is_named = ahead.eat_identifier(b'/').is_some()
                && ahead.rest().trim_ascii_start().starts_with('=');
            arguments.push(if self.eat("...") {
                CallArgument::PassThrough
            } else if is_named || !arguments.is_empty() {
                let name = Located {
                    value: self.expect_name()?.to_owned(),
                    span: self.cursor.span_from(argument_start),
                };
                self.expect("=")?;
                CallArgument::Named(name, self.parse_nested(CommaRole::EndsExpression)?)
            } else {
                CallArgument::Unnamed(self.parse_nested(CommaRole::EndsExpression)?)
            });
            has_more = !matches!(arguments[..], [CallArgument::Unnamed(_)]) && self.eat(",");
        }
        self.expect(")").map_err(|problem| {
            problem.help("if there are several arguments, name each one: `t(a=x, b=y)`")
        })?;
        Ok(TemplateCall { target, arguments, span: self.cursor.span_from(start) })
    }

    /// Parses an anonymous template, `{a, b | …}` or `{…}`, in which `\{` and `\}` are escapes.
    fn parse_anonymous_template(&mut self) -> Result<Template> {
        let start = self.skip_whitespace();
        let length = self
            .next_is("{")
            .then(|| bracketed_length(self.cursor.rest().as_bytes(), b'{', b'}'))
            .flatten();
        let end = start + length.ok_or_else(|| self.expected("a template in `{…}`"))?;
        let mut inside = Cursor { offset: start + 1, end: end - 1, ..self.cursor };
        self.cursor.offset = end;
        let parameters = parse_anonymous_parameters(&mut inside);
        let mut builder = SourceBuilder::new(inside.source, inside.offset);
        while let Some(found) = inside.rest().find('\\') {
            let backslash = inside.offset + found;
            let next = inside.rest()[found + 1..].chars().next();
            builder.copy(inside.offset..backslash);
            inside.offset = backslash + 1 + next.map_or(0, char::len_utf8);
            builder.copy(backslash + usize::from(matches!(next, Some('{' | '}')))..inside.offset);
        }
        builder.copy(inside.offset..inside.end);
        self.group.parse_template(parameters, &builder.finish(), self.cursor.span_from(start))
    }
}

/// Consumes the `a, b |` at the start of an anonymous template, if it is there. StringTemplate
/// 3.2.1 allows at most one whitespace character on each side of a name, and one after the `|`.
fn parse_anonymous_parameters(cursor: &mut Cursor) -> Option<Vec<Parameter>> {
    let skip_one_space =
        |cursor: &mut Cursor| [" ", "\t", "\n"].iter().any(|space| cursor.eat(space));
    let mut ahead = *cursor;
    let mut parameters = Vec::new();
    while parameters.is_empty() || ahead.eat(",") {
        skip_one_space(&mut ahead);
        parameters.push(Parameter { name: ahead.eat_identifier(b'/')?.to_owned(), default: None });
        skip_one_space(&mut ahead);
    }
    ahead.eat("|").then(|| {
        skip_one_space(&mut ahead);
        *cursor = ahead;
        parameters
    })
}

fn string_escape(next: char) -> EscapeAction {
    EscapeAction::ReplaceWith(match next {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'b' => '\x08',
        'f' => '\x0c',
        other => other,
    })
}
