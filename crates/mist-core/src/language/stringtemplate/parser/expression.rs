//! What stands between the delimiters.

use super::Parser;
use super::cursor::{Cursor, Escape};
use super::lexer::nested_length;
use crate::language::stringtemplate::syntax::{
    Argument, Branch, Call, Expression, Function, Kind, Options, Parameter, Target, Template,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Located, SourceBuilder};

/// Whether a comma goes on with an expression, or belongs to the list around it.
#[derive(Clone, Copy, PartialEq)]
enum Commas {
    Own,
    Outer,
}

const FUNCTIONS: [(&str, Function); 6] = [
    ("first", Function::First),
    ("last", Function::Last),
    ("rest", Function::Rest),
    ("trunc", Function::Trunc),
    ("strip", Function::Strip),
    ("length", Function::Length),
];
/// The first four are in the order of `Setting`.
const OPTIONS: [&str; 5] = ["wrap", "null", "separator", "format", "anchor"];

pub(crate) fn action(
    parser: &mut Parser,
    cursor: Cursor,
) -> Result<(Expression, Option<Box<Options>>)> {
    let mut reader = Reader { parser, cursor };
    let value = reader.applications(Commas::Own)?;
    let options = reader.eat(";").then(|| reader.options()).transpose()?;
    reader.finish().map(|()| (value, options))
}

/// The branch has no body yet.
pub(crate) fn condition(parser: &mut Parser, cursor: Cursor) -> Result<Branch> {
    let mut reader = Reader { parser, cursor };
    let branch = Branch {
        is_negated: reader.eat("!"),
        condition: reader.applications(Commas::Own)?,
        body: Vec::new(),
    };
    reader.finish().map(|()| branch)
}

struct Reader<'r, 'a, 'c, 's> {
    parser: &'r mut Parser<'a, 'c>,
    cursor: Cursor<'s>,
}

impl<'s> Reader<'_, '_, '_, 's> {
    /// Skips white space, and returns where the next token starts.
    fn start(&mut self) -> usize {
        self.cursor.eat_while(|byte| byte.is_ascii_whitespace());
        self.cursor.at
    }

    fn is_at(&self, token: &str) -> bool {
        self.cursor.rest().trim_ascii_start().starts_with(token)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.is_at(token) && {
            self.start();
            self.cursor.eat(token)
        }
    }

    fn expected(&mut self, what: &str) -> Problem {
        self.start();
        self.cursor.expected(what)
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn finish(&mut self) -> Result<()> {
        if self.cursor.rest().trim_ascii().is_empty() {
            return Ok(());
        }
        let help = format!(
            "if this is meant as text, write `\\{}` at its start",
            self.parser.delimiters[0] as char
        );
        Err(self.expected("the end of the expression").help(help))
    }

    fn word(&mut self) -> Option<&'s str> {
        self.start();
        self.cursor.name(b'/')
    }

    fn name(&mut self) -> Result<&'s str> {
        let word = self.word().ok_or_else(|| self.expected("a name"))?;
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

    fn node(&self, kind: Kind, start: usize) -> Expression {
        Expression { kind, span: self.cursor.span_from(start) }
    }

    /// `text`, as if it were written at `at`.
    fn text(&self, text: &str, at: usize) -> Expression {
        let mut builder = SourceBuilder::new(self.cursor.source, at);
        builder.replace(at, text);
        self.node(Kind::Text(builder.finish()), at)
    }

    fn options(&mut self) -> Result<Box<Options>> {
        let mut options = Box::new(Options { id: *self.parser.options, ..Options::default() });
        *self.parser.options += 1;
        loop {
            let start = self.start();
            let name = self.name()?;
            let has_value = self.eat("=");
            let value = has_value.then(|| self.applications(Commas::Outer)).transpose()?;
            match OPTIONS.iter().position(|known| *known == name) {
                Some(0) => options.values[0] = value.or_else(|| Some(self.text("\n", start))),
                Some(4) => options.anchor = true,
                Some(position) => options.values[position] = value,
                None => {
                    let problem = Problem::new(
                        format!("unknown option `{name}`"),
                        self.cursor.source.span_of(name),
                    );
                    self.parser.context.warn(problem.suggest(name, &OPTIONS));
                }
            }
            if self.eat(",") {
                continue;
            }
            let stray = self.start();
            if has_value && self.cursor.rest().starts_with([')', ']', ';']) {
                self.parser.ignore_rest("options", self.cursor.source.span_at(stray));
                self.cursor.at = self.cursor.end;
            }
            return Ok(options);
        }
    }

    /// `a:t():u()`. Commas are for alternating and parallel application, where they cannot be
    /// taken for those of a list.
    fn applications(&mut self, commas: Commas) -> Result<Expression> {
        let start = self.start();
        let depth = self.parser.depth;
        let mut value = self.sum()?;
        if (commas == Commas::Own) && self.is_at(",") {
            return self.parallel(value, start);
        }
        while self.eat(":") {
            self.parser.descend(value.span)?;
            let mut alternating = vec![self.applied()?];
            while (commas == Commas::Own) && self.eat(",") {
                alternating.push(self.applied()?);
            }
            value = self.node(Kind::Apply { list: Box::new(value), alternating }, start);
        }
        self.parser.depth = depth;
        Ok(value)
    }

    /// An expression within brackets of any kind.
    fn inner(&mut self, commas: Commas) -> Result<Expression> {
        self.parser.descend(self.cursor.source.span_at(self.cursor.at))?;
        let value = self.applications(commas)?;
        self.parser.depth -= 1;
        Ok(value)
    }

    fn parallel(&mut self, first: Expression, start: usize) -> Result<Expression> {
        let mut lists = vec![first];
        while self.eat(",") {
            lists.push(self.sum()?);
        }
        self.expect(":")?;
        self.parser.descend(self.cursor.span_from(start))?;
        let template = Box::new(self.anonymous()?);
        let is_polymorphic = self.parser.is_in_value;
        self.parser.depth -= 1;
        Ok(self.node(Kind::Parallel { lists, template, is_polymorphic }, start))
    }

    fn sum(&mut self) -> Result<Expression> {
        let start = self.start();
        let mut terms = vec![self.primary()?];
        while self.eat("+") {
            terms.push(self.primary()?);
        }
        Ok(if terms.len() == 1 {
            terms.remove(0)
        } else {
            self.node(Kind::Concatenate(terms), start)
        })
    }

    fn primary(&mut self) -> Result<Expression> {
        let start = self.start();
        let mut ahead = self.cursor;
        let word = ahead.name(b'/');
        let function = FUNCTIONS.iter().find(|(name, _)| word == Some(name));
        let is_call = word.is_some() && ahead.rest().trim_ascii_start().starts_with('(');
        let kind = if self.eat("(") {
            let inner = self.bracketed()?;
            let kind = if self.is_at("(") {
                Kind::Include(Box::new(self.call(Target::Indirect(inner), start)?))
            } else {
                Kind::Early(Box::new(inner))
            };
            return Ok(self.node(kind, start));
        } else if self.eat("[") {
            let kind = self.list()?;
            return Ok(self.node(kind, start));
        } else if let Some(&(_, function)) = function.filter(|_| is_call) {
            self.cursor = ahead;
            self.expect("(")?;
            let argument = self.inner(Commas::Outer)?;
            self.expect(")")?;
            Kind::Function(function, Box::new(argument))
        } else if is_call || word == Some("super") {
            let kind = Kind::Include(Box::new(self.applied()?));
            return Ok(self.node(kind, start));
        } else {
            self.atom()?
        };
        self.properties(self.node(kind, start), start)
    }

    fn atom(&mut self) -> Result<Kind> {
        let start = self.cursor.at;
        Ok(match self.cursor.rest().bytes().next() {
            Some(b'"') => {
                self.cursor.at += 1;
                Kind::Text(self.cursor.delimited(1, "\"", string_escape)?)
            }
            Some(b'0'..=b'9') => {
                let digits =
                    self.cursor.eat_while(|byte| byte.is_ascii_digit()).trim_start_matches('0');
                self.text(if digits.is_empty() { "0" } else { digits }, start).kind
            }
            Some(b'{') => self.anonymous_value()?,
            Some(b'a'..=b'z' | b'A'..=b'Z' | b'_') => Kind::Attribute(self.name()?.to_owned()),
            _ => {
                let help = format!(
                    "to print the delimiter as text, write `\\{}`",
                    self.parser.delimiters[0] as char
                );
                return Err(self.expected("an expression").help(help));
            }
        })
    }

    fn anonymous_value(&mut self) -> Result<Kind> {
        let start = self.cursor.at;
        let outer = (self.parser.is_in_value, self.parser.depth);
        self.parser.descend(self.cursor.source.span_at(start))?;
        self.parser.is_in_value = true;
        let template = self.anonymous();
        (self.parser.is_in_value, self.parser.depth) = outer;
        match template {
            Ok(template) => {
                Ok(Kind::Anonymous(Box::new(Template { parameters: None, ..template })))
            }
            Err(unclosed) if self.cursor.at == start => Err(unclosed),
            Err(problem) => Ok(Kind::Broken(problem)),
        }
    }

    fn properties(&mut self, mut object: Expression, start: usize) -> Result<Expression> {
        let depth = self.parser.depth;
        while self.eat(".") {
            self.parser.descend(object.span)?;
            let key = if self.eat("(") {
                self.bracketed()?
            } else {
                let at = self.start();
                let name = self.name()?;
                self.text(name, at)
            };
            object =
                self.node(Kind::Property { object: Box::new(object), key: Box::new(key) }, start);
        }
        self.parser.depth = depth;
        Ok(object)
    }

    /// What follows a `(`, and its `)`.
    fn bracketed(&mut self) -> Result<Expression> {
        let inner = self.inner(Commas::Own)?;
        self.expect(")").map(|()| inner)
    }

    fn list(&mut self) -> Result<Kind> {
        let mut elements = Vec::new();
        loop {
            let is_blank = self.is_at(",") || self.is_at("]");
            elements.push((!is_blank).then(|| self.inner(Commas::Outer)).transpose()?);
            if !self.eat(",") {
                return self.expect("]").map(|()| Kind::List(elements));
            }
        }
    }
}

fn string_escape(next: char) -> Escape {
    Escape::Means(match next {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'b' => '\x08',
        'f' => '\x0c',
        other => other,
    })
}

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
