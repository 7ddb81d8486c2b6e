//! Parses StringTemplate group files (`.stg`) and interface files (`.sti`).

use super::GroupParser;
use super::cursor::{Cursor, EscapeAction};
use crate::language::stringtemplate::syntax::{
    Chunk, DEFAULT_KEY, Dictionary, DictionaryValue, GroupHeader, GroupItem, Parameter, Template,
    TemplateSignature,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::{Located, Source, Span};
use mist_base::value::Map;

/// Reads the tokens of a group or interface file, and skips whitespace and comments between them.
#[derive(Clone, Copy)]
struct GroupFileLexer<'s> {
    cursor: Cursor<'s>,
}

impl<'s> GroupFileLexer<'s> {
    fn new(source: &'s Source) -> Self {
        GroupFileLexer { cursor: Cursor::new(source) }
    }

    fn skip_whitespace_and_comments(&mut self) {
        loop {
            self.cursor.eat_while(|byte| byte.is_ascii_whitespace());
            let rest = self.cursor.rest();
            self.cursor.offset += match (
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
        self.skip_whitespace_and_comments();
        self.cursor.eat(token)
    }

    fn expected(&self, what: &str) -> Problem {
        if self.cursor.rest().starts_with("/*") {
            Problem::new("this comment is never closed by `*/`", self.cursor.current_span())
        } else {
            self.cursor.expected(what)
        }
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn is_at_end(&mut self) -> bool {
        self.skip_whitespace_and_comments();
        self.cursor.rest().is_empty()
    }

    fn expect_name(&mut self) -> Result<Located<String>> {
        self.skip_whitespace_and_comments();
        let name = self.cursor.eat_identifier(b'-').ok_or_else(|| self.expected("a name"))?;
        Ok(Located { value: name.to_owned(), span: self.cursor.source.span_of(name) })
    }

    fn eat_keyword(&mut self, word: &str) -> bool {
        self.skip_whitespace_and_comments();
        let mut ahead = self.cursor;
        ahead.eat_identifier(b'-') == Some(word) && self.cursor.eat(word)
    }

    /// Consumes a string in double quotes. Only `\"` is unescaped; later passes handle the rest.
    fn eat_string(&mut self) -> Result<Option<Source>> {
        let escape = |next| {
            if next == '"' { EscapeAction::ReplaceWith('"') } else { EscapeAction::KeepBoth }
        };
        self.eat("\"").then(|| self.cursor.eat_delimited(1, "\"", escape)).transpose()
    }

    /// Consumes a template body in `"…"` or `<<…>>`. The latter loses a newline at each end.
    fn eat_template_body(&mut self) -> Result<Option<Source>> {
        if !self.eat("<<") {
            return self.eat_string();
        }
        let opening_length = 2 + usize::from(self.cursor.eat("\n"));
        let text = self.cursor.eat_delimited(opening_length, ">>", |next| {
            if next == '>' { EscapeAction::ReplaceWith('>') } else { EscapeAction::NotAnEscape }
        })?;
        Ok(Some(text.without_final_newline()))
    }

    /// Consumes a comma-separated list in parentheses, and calls `parse_item` for each item.
    fn expect_list(&mut self, parse_item: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.expect("(")?;
        if self.eat(")") {
            return Ok(());
        }
        loop {
            parse_item(self)?;
            if !self.eat(",") {
                return self.expect(")");
            }
        }
    }
}

/// Returns whether `source` starts with a group header, such as `group Name;`.
pub(crate) fn is_group_file(source: &Source) -> bool {
    parse_header(&mut GroupFileLexer::new(source)).is_ok()
}

/// Parses a group file. Its definitions are added to the parser's items, and its header is
/// returned.
pub(crate) fn parse_group(parser: &mut GroupParser, source: &Source) -> Result<GroupHeader> {
    let mut lexer = GroupFileLexer::new(source);
    let header = parse_header(&mut lexer)?;
    while !lexer.is_at_end() {
        let mut ahead = lexer;
        let is_definition =
            ahead.eat("@") || ahead.expect_name().is_ok() && (ahead.eat("(") || ahead.eat(":"));
        // StringTemplate 3.2.1 stops at any valid token that cannot start a definition.
        if !is_definition
            && lexer.cursor.rest().starts_with(|next: char| {
                next.is_ascii_alphabetic() || ";,.:()[]{=*+?\"<".contains(next)
            })
        {
            parser.warn_rest_ignored("group", lexer.cursor.current_span());
            break;
        }
        let definition = parse_definition(parser, &mut lexer)?;
        parser.items.push(definition);
    }
    Ok(header)
}

fn parse_header(lexer: &mut GroupFileLexer) -> Result<GroupHeader> {
    if !lexer.eat_keyword("group") {
        return Err(lexer.expected("`group`").help("a group file starts with `group Name;`"));
    }
    let mut header = GroupHeader { name: lexer.expect_name()?.value, ..GroupHeader::default() };
    header.supergroup = lexer.eat(":").then(|| lexer.expect_name()).transpose()?;
    let mut has_more = lexer.eat_keyword("implements");
    while has_more {
        header.interfaces.push(lexer.expect_name()?);
        has_more = lexer.eat(",");
    }
    lexer.expect(";").map(|()| header)
}

/// Parses the definition of a template, a region, an alias or a map.
fn parse_definition(parser: &mut GroupParser, lexer: &mut GroupFileLexer) -> Result<GroupItem> {
    let is_region = lexer.eat("@");
    let mut name = lexer.expect_name()?;
    if is_region {
        lexer.expect(".")?;
        let region = lexer.expect_name()?;
        name = Located {
            value: format!("@{}.{}", name.value, region.value),
            span: name.span.to(region.span),
        };
    } else if lexer.eat("::=") {
        return Ok(if lexer.eat("[") {
            GroupItem::Dictionary(name, parse_dictionary(parser, lexer)?)
        } else {
            let help = "a template needs parentheses: `name() ::= …`";
            GroupItem::Alias {
                name,
                target: lexer.expect_name().map_err(|problem| problem.help(help))?,
            }
        });
    }
    let mut parameters: Vec<Parameter> = Vec::new();
    lexer.expect_list(&mut |lexer| {
        let name = lexer.expect_name()?;
        let default =
            lexer.eat("=").then(|| parse_default_value(parser, lexer, name.span)).transpose()?;
        parameters.retain(|known| known.name != name.value);
        parameters.push(Parameter { name: name.value, default });
        Ok(())
    })?;
    lexer.expect("::=")?;
    let body = lexer
        .eat_template_body()?
        .ok_or_else(|| lexer.expected("a template in `\"…\"` or `<<…>>`"))?;
    parser
        .parse_named_template(&name.value, Some(parameters), &body, name.span)
        .map(GroupItem::Template)
}

/// Parses the default value of a formal argument: literal text in `"…"`, or a template in `{…}`.
fn parse_default_value(
    parser: &mut GroupParser,
    lexer: &mut GroupFileLexer,
    span: Span,
) -> Result<Template> {
    if let Some(text) = lexer.eat_string()? {
        let body = vec![Chunk::Text(text)];
        return Ok(Template { name: None, parameters: None, body, group: parser.group, span });
    }
    if !lexer.eat("{") {
        return Err(lexer.expected("a default in `\"…\"` or `{…}`"));
    }
    let body = lexer.cursor.eat_delimited(1, "}", |next| {
        if next == '}' { EscapeAction::ReplaceWith('}') } else { EscapeAction::NotAnEscape }
    })?;
    parser.parse_template(None, &body, span)
}

/// Parses the entries of a map and its closing `]`. A `default` entry must be the last one.
fn parse_dictionary(parser: &mut GroupParser, lexer: &mut GroupFileLexer) -> Result<Dictionary> {
    let mut entries = Map::default();
    loop {
        let is_default = lexer.eat_keyword("default");
        let span = lexer.cursor.current_span();
        let key = if is_default {
            DEFAULT_KEY.to_owned()
        } else {
            lexer
                .eat_string()?
                .ok_or_else(|| lexer.expected("a key in quotes, or `default`"))?
                .text()
                .to_owned()
        };
        lexer.expect(":")?;
        let value = match lexer.eat_template_body()? {
            Some(body) => DictionaryValue::Template(parser.parse_template(None, &body, span)?),
            None if lexer.eat_keyword("key") => DictionaryValue::Key,
            None => DictionaryValue::Null,
        };
        entries.set(&key, span, value);
        if is_default || !lexer.eat(",") {
            return lexer.expect("]").map(|()| Dictionary { entries, group: parser.group });
        }
    }
}

pub(crate) fn parse_interface(source: &Source) -> Result<Vec<TemplateSignature>> {
    let mut lexer = GroupFileLexer::new(source);
    if !lexer.eat_keyword("interface") {
        return Err(lexer.expected("`interface`"));
    }
    lexer.expect_name()?;
    lexer.expect(";")?;
    let mut signatures = Vec::new();
    while !lexer.is_at_end() {
        let is_optional = lexer.eat_keyword("optional");
        let name = lexer.expect_name()?.value;
        let mut parameters = Vec::new();
        lexer.expect_list(&mut |lexer| {
            lexer.expect_name().map(|name| parameters.push(name.value))
        })?;
        lexer.expect(";")?;
        signatures.push(TemplateSignature { name, parameters, is_optional });
    }
    Ok(signatures)
}
