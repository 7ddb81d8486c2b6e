//! TemplateGroup files (`.stg`) and interfaces (`.sti`).

use super::Parser;
use super::cursor::{Cursor, Escape};
use crate::language::stringtemplate::syntax::{
    Chunk, DEFAULT_KEY, Definition, Dictionary, Entry, Header, Parameter, Signature, Template,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Located, Source, Span};
use mist_base::value::Map;

/// Skips white space and comments before each token.
struct Tokens<'s>(Cursor<'s>);

impl Tokens<'_> {
    fn skip(&mut self) {
        loop {
            self.0.eat_while(|byte| byte.is_ascii_whitespace());
            let rest = self.0.rest();
            self.0.at += match (
                rest.strip_prefix("/*").and_then(|inside| inside.find("*/")),
                rest.starts_with("//"),
            ) {
                (Some(length), _) => length + 4,
                (None, true) => rest.find('\n').unwrap_or(rest.len()),
                (None, false) => return,
            };
        }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip();
        self.0.eat(token)
    }

    fn expected(&self, what: &str) -> Problem {
        if self.0.rest().starts_with("/*") {
            Problem::new("this comment is never closed by `*/`", self.0.source.span_at(self.0.at))
        } else {
            self.0.expected(what)
        }
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn is_at_end(&mut self) -> bool {
        self.skip();
        self.0.rest().is_empty()
    }

    fn name(&mut self) -> Result<Located<String>> {
        self.skip();
        let name = self.0.name(b'-').ok_or_else(|| self.expected("a name"))?;
        Ok(Located { value: name.to_owned(), span: self.0.source.span_of(name) })
    }

    fn keyword(&mut self, word: &str) -> bool {
        self.skip();
        let mut ahead = self.0;
        ahead.name(b'-') == Some(word) && self.0.eat(word)
    }

    fn string(&mut self) -> Result<Option<Source>> {
        let escape = |next| if next == '"' { Escape::Means('"') } else { Escape::Stays };
        self.eat("\"").then(|| self.0.delimited(1, "\"", escape)).transpose()
    }

    /// `"…"`, or `<<…>>` without its first and last newline.
    fn template_text(&mut self) -> Result<Option<Source>> {
        if !self.eat("<<") {
            return self.string();
        }
        let opening = 2 + usize::from(self.0.eat("\n"));
        let text = self.0.delimited(opening, ">>", |next| {
            if next == '>' { Escape::Means('>') } else { Escape::None }
        })?;
        Ok(Some(text.without_final_newline()))
    }

    /// Reads `(a, b)`, calling `item` at each.
    fn bracketed(&mut self, item: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(());
        }
        loop {
            item(self)?;
            if !self.eat(",") {
                return self.expect(")");
            }
        }
    }

    fn header(&mut self) -> Result<Header> {
        if !self.keyword("group") {
            return Err(self.expected("`group`").help("a group file starts with `group Name;`"));
        }
        let mut header = Header { name: self.name()?.value, ..Header::default() };
        header.supergroup = self.eat(":").then(|| self.name()).transpose()?;
        let mut has_more = self.keyword("implements");
        while has_more {
            header.interfaces.push(self.name()?);
            has_more = self.eat(",");
        }
        self.expect(";").map(|()| header)
    }
}

pub(crate) fn is_group_file(source: &Source) -> bool {
    Tokens(Cursor::new(source)).header().is_ok()
}

pub(crate) fn parse_group(parser: &mut Parser, source: &Source) -> Result<Header> {
    let mut tokens = Tokens(Cursor::new(source));
    let header = tokens.header()?;
    while !tokens.is_at_end() {
        let mut ahead = Tokens(tokens.0);
        let is_definition =
            ahead.eat("@") || ahead.name().is_ok() && (ahead.eat("(") || ahead.eat(":"));
        if !is_definition
            && tokens.0.rest().starts_with(|next: char| {
                next.is_ascii_alphabetic() || ";,.:()[]{=*+?\"<".contains(next)
            })
        {
            parser.ignore_rest("group", source.span_at(tokens.0.at));
            break;
        }
        let definition = definition(parser, &mut tokens)?;
        parser.definitions.push(definition);
    }
    Ok(header)
}

fn definition(parser: &mut Parser, tokens: &mut Tokens) -> Result<Definition> {
    let is_region = tokens.eat("@");
    let mut name = tokens.name()?;
    if is_region {
        tokens.expect(".")?;
        let region = tokens.name()?;
        name = Located {
            value: format!("@{}.{}", name.value, region.value),
            span: name.span.to(region.span),
        };
    } else if tokens.eat("::=") {
        return Ok(if tokens.eat("[") {
            Definition::Dictionary(name, dictionary(parser, tokens)?)
        } else {
            Definition::Alias {
                name,
                target: tokens
                    .name()
                    .map_err(|p| p.help("a template needs brackets: `name() ::= …`"))?,
            }
        });
    }
    let mut parameters: Vec<Parameter> = Vec::new();
    tokens.bracketed(&mut |tokens| {
        let name = tokens.name()?;
        let default =
            tokens.eat("=").then(|| default_value(parser, tokens, name.span)).transpose()?;
        parameters.retain(|known| known.name != name.value);
        parameters.push(Parameter { name: name.value, default });
        Ok(())
    })?;
    tokens.expect("::=")?;
    let text = tokens
        .template_text()?
        .ok_or_else(|| tokens.expected("a template in `\"…\"` or `<<…>>`"))?;
    parser.named(&name.value, Some(parameters), &text, name.span).map(Definition::Template)
}

fn default_value(parser: &mut Parser, tokens: &mut Tokens, span: Span) -> Result<Template> {
    if let Some(text) = tokens.string()? {
        let body = vec![Chunk::Text(text)];
        return Ok(Template { name: None, parameters: None, body, layer: parser.layer, span });
    }
    if !tokens.eat("{") {
        return Err(tokens.expected("a default in `\"…\"` or `{…}`"));
    }
    let text = tokens
        .0
        .delimited(1, "}", |next| if next == '}' { Escape::Means('}') } else { Escape::None })?;
    parser.anonymous(None, &text, span)
}

fn dictionary(parser: &mut Parser, tokens: &mut Tokens) -> Result<Dictionary> {
    let mut entries = Map::default();
    loop {
        let is_default = tokens.keyword("default");
        let span = tokens.0.source.span_at(tokens.0.at);
        let key = if is_default {
            DEFAULT_KEY.to_owned()
        } else {
            tokens
                .string()?
                .ok_or_else(|| tokens.expected("a key in quotes, or `default`"))?
                .text()
                .to_owned()
        };
        tokens.expect(":")?;
        let entry = match tokens.template_text()? {
            Some(text) => Entry::Template(parser.anonymous(None, &text, span)?),
            None if tokens.keyword("key") => Entry::Key,
            None => Entry::Nothing,
        };
        entries.set(&key, span, entry);
        if is_default || !tokens.eat(",") {
            return tokens.expect("]").map(|()| Dictionary { entries, layer: parser.layer });
        }
    }
}

pub(crate) fn parse_interface(source: &Source) -> Result<Vec<Signature>> {
    let mut tokens = Tokens(Cursor::new(source));
    if !tokens.keyword("interface") {
        return Err(tokens.expected("`interface`"));
    }
    tokens.name()?;
    tokens.expect(";")?;
    let mut signatures = Vec::new();
    while !tokens.is_at_end() {
        let is_optional = tokens.keyword("optional");
        let name = tokens.name()?.value;
        let mut parameters = Vec::new();
        tokens.bracketed(&mut |tokens| tokens.name().map(|name| parameters.push(name.value)))?;
        tokens.expect(";")?;
        signatures.push(Signature { name, parameters, is_optional });
    }
    Ok(signatures)
}
