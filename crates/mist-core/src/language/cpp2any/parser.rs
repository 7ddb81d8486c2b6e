//! Parses a C++2Any template into its syntax tree.

use super::syntax::{ConditionalForm, Node, Section, SectionLayout, Variable};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, Span};

const SECTION_OPEN: &str = "{{{";
const SECTION_CLOSE: &str = "}}}";
const SPACE_OR_TAB: [char; 2] = [' ', '\t'];

pub(crate) fn parse(source: &Source, context: &RenderContext) -> Result<Vec<Node>> {
    let mut parser =
        Parser { source, text: source.text(), offset: 0, depth: 0, comment_lines: 0, context };
    let nodes = parser.parse_nodes(SECTION_CLOSE)?;
    if parser.rest().is_empty() {
        return Ok(nodes);
    }
    Err(Problem::new(
        "this `}}}` closes no section",
        source.span(parser.offset, parser.offset + SECTION_CLOSE.len()),
    )
    .help("to print three braces, write `}}$}`"))
}

struct Parser<'a> {
    source: &'a Source,
    text: &'a str,
    offset: usize,
    depth: usize,
    /// How many lines so far held only a comment. Such lines do not make a section multiline.
    comment_lines: usize,
    context: &'a RenderContext<'a>,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn eat(&mut self, token: &str) -> bool {
        let found = self.rest().starts_with(token);
        self.offset += if found { token.len() } else { 0 };
        found
    }

    fn skip(&mut self, characters: &[char]) {
        self.offset = self.text.len() - self.rest().trim_start_matches(characters).len();
    }

    fn eat_name(&mut self) -> &'a str {
        let rest = self.rest();
        let length =
            rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    /// Increments the nesting depth and checks its limit. The caller decrements the depth again.
    fn enter_nested(&mut self, span: Span) -> Result<()> {
        self.depth += 1;
        self.context.limits().check_nesting(self.depth, span)
    }

    /// Returns the offset at which the line of `offset` starts, if the line has only spaces and
    /// tabs before `offset`.
    fn indentation_start(&self, offset: usize) -> Option<usize> {
        let before = self.text[..offset].trim_end_matches(SPACE_OR_TAB);
        (before.is_empty() || before.ends_with('\n')).then_some(before.len())
    }

    /// Skips to the next line if the rest of this line has only whitespace or a comment. Returns
    /// whether the line was skipped.
    fn eat_line_end(&mut self) -> bool {
        let rest = self.rest().trim_start_matches(SPACE_OR_TAB);
        let is_line_end = rest.is_empty() || rest.starts_with('\n') || rest.starts_with("$/");
        if is_line_end {
            self.offset = rest
                .find('\n')
                .map_or(self.text.len(), |end| self.source.offset_of(rest) + end + 1);
        }
        is_line_end
    }

    /// Removes the indentation `line_start..offset` from the end of the last text node, because
    /// the line that it belongs to is not printed.
    fn drop_indentation(&self, nodes: &mut [Node], line_start: usize, offset: usize) {
        if let Some(Node::Text(text)) = nodes.last_mut() {
            *text = text.slice(0..text.text().len().saturating_sub(offset - line_start));
        }
    }

    /// Parses nodes up to the end of the template or up to `closing`, which is not consumed.
    fn parse_nodes(&mut self, closing: &str) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        let closing_start = closing.chars().next().unwrap_or('}');
        loop {
            let start = self.offset;
            // In a run of more than three opening braces, the last three open the section.
            let opens_section =
                |rest: &str| rest.starts_with(SECTION_OPEN) && !rest[1..].starts_with(SECTION_OPEN);
            let candidates = self
                .rest()
                .match_indices(['$', '{', closing_start])
                .map(|(offset, _)| start + offset);
            let is_syntax = |&offset: &usize| {
                self.text[offset..].starts_with('$')
                    || self.text[offset..].starts_with(closing)
                    || opens_section(&self.text[offset..])
            };
            self.offset = candidates.into_iter().find(is_syntax).unwrap_or(self.text.len());
            if self.offset > start {
                nodes.push(Node::Text(self.source.slice(start..self.offset)));
            }
            if self.rest().starts_with("$/") {
                self.skip_comment(&mut nodes);
            } else if self.rest().starts_with('$') {
                nodes.push(self.parse_expansion()?);
            } else if self.rest().starts_with(SECTION_OPEN) {
                let section = self.parse_section(&mut nodes)?;
                nodes.push(Node::Section(section));
            } else {
                return Ok(nodes);
            }
        }
    }

    /// Skips a `$/` comment. A comment that is alone on its line removes the whole line.
    fn skip_comment(&mut self, nodes: &mut [Node]) {
        match self.indentation_start(self.offset) {
            Some(line_start) => {
                self.drop_indentation(nodes, line_start, self.offset);
                self.comment_lines += usize::from(self.eat_line_end());
            }
            None => self.offset += self.rest().find('\n').unwrap_or(self.rest().len()),
        }
    }

    /// Parses nodes up to and including `closing`. If `closing` is missing, the error points at
    /// `opening`.
    fn parse_enclosed(&mut self, closing: &str, opening: Span) -> Result<Vec<Node>> {
        let nodes = self.parse_nodes(closing)?;
        if self.eat(closing) {
            Ok(nodes)
        } else {
            Err(Problem::new(format!("this is never closed by `{closing}`"), opening))
        }
    }

    /// Parses a variable expansion, or one of the built-in expansions `$$`, `$}` and `$,`.
    fn parse_expansion(&mut self) -> Result<Node> {
        let start = self.offset;
        self.offset += 1;
        if self.eat("$") || self.eat("}") {
            return Ok(Node::Text(self.source.slice(start + 1..self.offset)));
        } else if self.eat(",") {
            return Ok(Node::Comma(self.source.slice(start + 1..self.offset)));
        }
        let brackets = [("{", "}"), ("(", ")")].into_iter().find(|(opening, _)| self.eat(opening));
        let literal_name = self.eat_name().to_owned();
        let span = self.source.span(start, self.offset);
        let mut variable = Variable {
            literal_name,
            computed_suffix: Vec::new(),
            filters: Vec::new(),
            conditional: None,
            span,
        };
        if let Some((_, closing)) = brackets {
            self.enter_nested(span)?;
            self.parse_variable_tail(&mut variable, closing)?;
            self.depth -= 1;
        }
        if variable.literal_name.is_empty() && variable.computed_suffix.is_empty() {
            return Err(Problem::new("a variable's name must follow `$`", span)
                .help("to print a dollar sign, write `$$`"));
        }
        Ok(Node::Variable(Variable { span: self.source.span(start, self.offset), ..variable }))
    }

    /// Parses what follows the literal name in `${…}` or `$(…)`: the computed part of the name,
    /// the filters, the conditional form and the closing bracket.
    fn parse_variable_tail(&mut self, variable: &mut Variable, closing: &str) -> Result<()> {
        while self.rest().starts_with('$') {
            variable.computed_suffix.push(self.parse_expansion()?);
            let start = self.offset;
            let name = self.eat_name();
            variable.computed_suffix.push(Node::Text(self.source.slice(start..start + name.len())));
        }
        while self.eat("|") {
            let name = self.eat_name();
            variable.filters.push(self.context.filters.get(name, self.source.span_of(name))?);
        }
        let forms = [
            ("+", ConditionalForm::IfSet),
            ("-", ConditionalForm::Default),
            ("!", ConditionalForm::IfUnset),
        ];
        match forms.into_iter().find(|(operator, _)| self.eat(operator)) {
            Some((_, form)) => {
                variable.conditional = Some((form, self.parse_enclosed(closing, variable.span)?))
            }
            None if self.eat(closing) => {}
            None => {
                return Err(Problem::new(
                    format!("expected `{closing}`, `+`, `-`, `!` or `|`"),
                    self.source.span_at(self.offset),
                ));
            }
        }
        Ok(())
    }

    /// Parses a section. A block section removes its header's indentation from `preceding`, the
    /// nodes before it.
    fn parse_section(&mut self, preceding: &mut [Node]) -> Result<Section> {
        let start = self.offset;
        let mut section = self.parse_section_header()?;
        // The section is a block if its header is alone on its line.
        let block_start = self.indentation_start(start).filter(|_| self.eat_line_end());
        let body_start = self.offset;
        let comment_lines_before = self.comment_lines;
        match block_start {
            Some(line_start) => self.drop_indentation(preceding, line_start, start),
            None => self.skip(&[' ', '\t', '\n']),
        }
        section.body = self.parse_enclosed(SECTION_CLOSE, section.span)?;
        self.depth -= 1;
        if block_start.is_none() {
            return Ok(section);
        }
        let closing = self.offset - SECTION_CLOSE.len();
        let Some(line_start) = self.indentation_start(closing).filter(|_| self.eat_line_end())
        else {
            return Err(Problem::new(
                "a block's `}}}` must stand alone on its line",
                self.source.span(closing, self.offset),
            )
            .help("for an inline section, start its body on the line of its `{{{`"));
        };
        self.drop_indentation(&mut section.body, line_start, closing);
        let comment_lines = self.comment_lines - comment_lines_before;
        let is_multiline =
            self.text[body_start..line_start].matches('\n').nth(comment_lines + 1).is_some();
        Ok(Section { layout: SectionLayout::Block { is_multiline }, ..section })
    }

    /// Parses a section's `{{{`, name, quantifier and parameters, and increments the nesting
    /// depth. The section that is returned has no body yet.
    fn parse_section_header(&mut self) -> Result<Section> {
        let start = self.offset;
        self.offset += SECTION_OPEN.len();
        self.skip(&SPACE_OR_TAB);
        let name = self.eat_name().to_owned();
        let span = self.source.span(start, self.offset);
        if name.is_empty() {
            return Err(Problem::new("a section's name must follow `{{{`", span));
        }
        self.enter_nested(span)?;
        let quantifier =
            ["+", "?", "!", "*"].into_iter().find(|quantifier| self.eat(quantifier)).unwrap_or("+");
        let is_optional = "?*".contains(quantifier);
        let may_repeat = "+*".contains(quantifier);
        let mut separator = None;
        let mut alternative = None;
        loop {
            self.skip(&SPACE_OR_TAB);
            let parameter_span = self.source.span(self.offset, self.offset + 2);
            let (parameter, is_allowed, not_allowed_message) = match self.rest().as_bytes() {
                [b'{', b'+', ..] => (
                    &mut separator,
                    may_repeat,
                    "a separator needs a section that may repeat: `+` or `*`",
                ),
                [b'{', b'0', ..] => (
                    &mut alternative,
                    is_optional,
                    "an alternative needs an optional section: `?` or `*`",
                ),
                _ => break,
            };
            if !is_allowed || parameter.is_some() {
                return Err(Problem::new(
                    if is_allowed { "this parameter is given twice" } else { not_allowed_message },
                    parameter_span,
                ));
            }
            self.offset += 2;
            *parameter = Some(self.parse_enclosed("}", parameter_span)?);
        }
        // Any other `{…}` that ends the header line of a block section is a mistyped parameter.
        let braced =
            self.rest().strip_prefix('{').and_then(|inside| inside.split_once(['{', '}', '\n']));
        if braced.is_some_and(|(inside, after)| {
            self.rest()[1 + inside.len()..].starts_with('}') && after.starts_with('\n')
        }) && self.indentation_start(start).is_some()
        {
            return Err(Problem::new(
                "a section's parameters are `{+…}` and `{0…}`",
                self.source.span_at(self.offset),
            ));
        }
        let alternative = alternative.unwrap_or_default();
        Ok(Section {
            name,
            is_optional,
            may_repeat,
            separator,
            alternative,
            layout: SectionLayout::Inline,
            body: Vec::new(),
            span,
        })
    }
}
