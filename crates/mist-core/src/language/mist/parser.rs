//! Parses a MiST template into its syntax tree.

use super::syntax::{
    Condition, LoopStep, Node, Placeholder, PlaceholderStep, SymbolId, TemplateSet, USE_LET_HELP,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, SourceBuilder, Span};

/// The built-in steps, which can follow a colon in a placeholder just as filters can.
pub(super) const STEP_NAMES: [&str; 6] = ["join", "each", "entries", "indent", "count", "index"];

/// Parses one template, and interns the names that it mentions in `templates`.
pub(crate) fn parse(
    source: &Source,
    markers: &[String; 2],
    templates: &mut TemplateSet,
    context: &mut RenderContext,
) -> Result<Vec<Node>> {
    let [begin_marker, end_marker] = markers;
    let mut parser = Parser { source, begin_marker, end_marker, offset: 0, templates, context };
    match parser.parse_nodes(0)? {
        (nodes, None) => Ok(nodes),
        (_, Some((word, span))) => Err(Problem::new(format!("this `{word}` has no `if`"), span)),
    }
}

struct Parser<'a, 'c> {
    source: &'a Source,
    begin_marker: &'a str,
    end_marker: &'a str,
    offset: usize,
    templates: &'a mut TemplateSet,
    context: &'a mut RenderContext<'c>,
}

/// The trimmed text between a begin and an end marker, and the tag's span including the markers.
type Tag<'a> = (&'a str, Span);

impl<'a> Parser<'a, '_> {
    /// Parses nodes up to the end of the template, or up to an `else` or `endif` tag, which is
    /// returned too.
    fn parse_nodes(&mut self, depth: usize) -> Result<(Vec<Node>, Option<Tag<'a>>)> {
        let mut nodes = Vec::new();
        while let Some((inside, span)) = self.next_tag(&mut nodes)? {
            let after_if = inside.strip_prefix("if");
            if matches!(inside, "else" | "endif") {
                return Ok((nodes, Some((inside, span))));
            } else if let Some(condition) =
                after_if.filter(|rest| rest.is_empty() || starts_with_whitespace(rest))
            {
                nodes.push(self.parse_if(condition.trim_ascii(), span, depth + 1)?);
            } else if !inside.starts_with('#') {
                nodes.push(Node::Print(self.parse_placeholder(inside, span)?));
            }
        }
        Ok((nodes, None))
    }

    /// Returns the next tag, and adds the literal text before it to `nodes`.
    fn next_tag(&mut self, nodes: &mut Vec<Node>) -> Result<Option<Tag<'a>>> {
        let text = self.source.text();
        let (begin, end) = (self.begin_marker, self.end_marker);
        let opening =
            text[self.offset..].find(begin).map_or(text.len(), |found| self.offset + found);
        if let Some(stray) = text[self.offset..opening].find(end) {
            let span = self.source.span(self.offset + stray, self.offset + stray + end.len());
            return Err(Problem::new(format!("this `{end}` has no `{begin}` before it"), span)
                .help("to print it as text, choose other `markers` for the group"));
        }
        if opening > self.offset {
            nodes.push(Node::Text(self.source.slice(self.offset..opening)));
        }
        if opening == text.len() {
            self.offset = opening;
            return Ok(None);
        }
        let start = opening + begin.len();
        let unclosed = || {
            let message = format!("this `{begin}` is not closed by `{end}`");
            Problem::new(message, self.source.span(opening, start))
        };
        let inside =
            &text[start..find_end_marker(self.source, start, end)?.ok_or_else(unclosed)?];
        let is_comment = inside.trim_ascii_start().starts_with('#');
        // A second begin marker inside a tag means that an end marker is missing, unless it may be
        // part of a comment, a step's argument or a quoted name.
        let second_begin = inside.find(begin);
        if !is_comment && second_begin.is_some_and(|found| !inside[..found].contains(['(', '"'])) {
            return Err(unclosed());
        }
        self.offset = start + inside.len() + end.len();
        Ok(Some((inside.trim_ascii(), self.source.span(opening, self.offset))))
    }

    fn parse_if(&mut self, condition: &str, span: Span, depth: usize) -> Result<Node> {
        self.context.limits().check_nesting(depth, span)?;
        let condition = Box::new(self.parse_condition(condition, span)?);
        let (then, mut closing) = self.parse_nodes(depth)?;
        let mut otherwise = Vec::new();
        if let Some(("else", _)) = closing {
            (otherwise, closing) = self.parse_nodes(depth)?;
        }
        match closing {
            Some(("endif", _)) => Ok(Node::If { condition, then, otherwise }),
            Some((_, second)) => Err(Problem::new("this `if` already has an `else`", second)),
            None => Err(Problem::new("this `if` has no `endif`", span)
                .help(format!("close it with `{}endif{}`", self.begin_marker, self.end_marker))),
        }
    }

    fn parse_condition(&mut self, text: &str, span: Span) -> Result<Condition> {
        if find_unquoted(text, b':').is_some() {
            return Err(Problem::new("a condition cannot have `join` or other steps", span)
                .help("`if concat(name)` tests whether any value is not empty"));
        }
        let negated = text.strip_prefix("not").filter(|rest| starts_with_whitespace(rest));
        let operand = negated.map_or(text, str::trim_ascii_start);
        let mut as_single_name = None;
        if negated.is_some() && text.chars().all(is_name_character) {
            as_single_name = Some(self.new_placeholder(text, span, Vec::new())?);
        }
        let call = operand.strip_prefix("concat").map(str::trim_ascii_start);
        let (name, steps) = match call.and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')')) {
            Some(name) => (name.trim_ascii(), vec![PlaceholderStep::AnyTrue]),
            None => (operand, Vec::new()),
        };
        if find_unquoted(name, b'=')
            .or(find_unquoted(name, b'<'))
            .or(find_unquoted(name, b'>'))
            .is_some()
        {
            return Err(Problem::new("a condition is one name, and cannot compare", span)
                .help(USE_LET_HELP));
        }
        Ok(Condition {
            operand: self.new_placeholder(name, span, steps)?,
            is_negated: negated.is_some(),
            as_single_name,
            has_unquoted_spaces: find_unquoted(name, b' ').is_some(),
        })
    }

    fn new_placeholder(
        &mut self,
        name: &str,
        span: Span,
        steps: Vec<PlaceholderStep>,
    ) -> Result<Placeholder> {
        let id = self.templates.placeholder_count;
        let symbol = self.parse_name(name, span)?;
        self.templates.placeholder_count += 1;
        Ok(Placeholder { id, span, symbol, loop_step: None, steps })
    }

    /// Parses and interns a dotted name, whose parts may be in double quotes.
    fn parse_name(&mut self, text: &str, span: Span) -> Result<SymbolId> {
        let name = text.trim_ascii();
        if name.is_empty() {
            return Err(Problem::new("a name is missing here", span));
        }
        if !name.contains('"') {
            return self.check_unquoted_name(name).map(|()| self.templates.intern(name));
        }
        let mut parts = Vec::new();
        let mut rest = Some(name);
        while let Some(text) = rest {
            let dot = find_unquoted(text, b'.');
            let part = &text[..dot.unwrap_or(text.len())];
            if part.starts_with('"') {
                parts.push(unquote(part, self.source)?);
            } else {
                self.check_unquoted_name(part)?;
                parts.push(part.to_owned());
            }
            rest = dot.map(|dot| &text[dot + 1..]);
        }
        Ok(self.templates.intern_parts(&parts.iter().map(String::as_str).collect::<Vec<_>>()))
    }

    fn check_unquoted_name(&self, name: &str) -> Result<()> {
        let Some((offset, character)) = name.char_indices().find(|&(_, c)| !is_name_character(c))
        else {
            return Ok(());
        };
        let span = self.source.span_of(&name[offset..offset + character.len_utf8()]);
        Err(Problem::new(format!("a name cannot contain {character:?}"), span).help(
            "names use letters, digits, `_`, `-`, `.` and spaces, and a step follows a colon; \
             any other part goes in quotes, as in `rows.\"Size (bytes)\"`",
        ))
    }

    /// Parses the text inside a placeholder: a name, and then any number of `: step`.
    fn parse_placeholder(&mut self, inside: &'a str, span: Span) -> Result<Placeholder> {
        let (name, mut rest) = inside.split_at(find_unquoted(inside, b':').unwrap_or(inside.len()));
        let mut placeholder = self.new_placeholder(name, span, Vec::new())?;
        while let Some(after_colon) = rest.strip_prefix(':') {
            let (word, tail) =
                after_colon.split_at(after_colon.find([':', '(']).unwrap_or(after_colon.len()));
            let word = word.trim_ascii();
            if word == "join" {
                placeholder.steps.push(self.parse_join(word, tail)?);
                return Ok(placeholder);
            }
            let parenthesized = tail.strip_prefix('(').and_then(|open| {
                let takes_name = matches!(word, "each" | "entries");
                let end = if takes_name { find_unquoted(open, b')') } else { open.find(')') }?;
                Some((&open[..end], &open[end + 1..]))
            });
            rest = parenthesized.map_or(tail, |(_, after)| after.trim_ascii_start());
            self.add_step(word, parenthesized.map(|(argument, _)| argument), &mut placeholder)?;
        }
        match rest {
            "" => Ok(placeholder),
            _ => Err(Problem::new(
                "expected `:` or the end of the placeholder",
                self.source.span_of(rest),
            )),
        }
    }

    /// Checks the step or filter named `word` and its argument, and adds it to `placeholder`.
    fn add_step(
        &mut self,
        word: &str,
        argument: Option<&str>,
        placeholder: &mut Placeholder,
    ) -> Result<()> {
        let span = self.source.span_of(word);
        let error = |message: &str| Err(Problem::new(message, span));
        let step = match (word, argument) {
            ("", _) => return error("a step is missing after the colon"),
            ("each" | "entries", Some(name)) => {
                if placeholder.loop_step.is_some() || !placeholder.steps.is_empty() {
                    return error(&format!("`{word}` must be the first step"));
                }
                let collection = self.parse_name(name, span)?;
                placeholder.loop_step =
                    Some(LoopStep { collection, is_entries: word == "entries" });
                return Ok(());
            }
            ("entries", None) if !self.context.filters.is_custom(word) => {
                return error("`entries` needs a table, as in `entries(ports)`");
            }
            ("each", None) => return error("`each` needs a list, as in `each(items)`"),
            ("indent", width) => match width.map(|width| width.trim_ascii().parse()) {
                Some(Ok(width)) => PlaceholderStep::Indent(width),
                _ => return error("`indent` needs a number of spaces, as in `indent(4)`"),
            },
            ("count", None) => PlaceholderStep::Count,
            ("index", None) => PlaceholderStep::Index,
            ("count" | "index", Some(_)) => return error(&format!("`{word}` takes no argument")),
            _ => {
                let filters = self.context.filters;
                if !filters.names().contains(&word) {
                    let problem = Problem::new(format!("unknown filter `{word}`"), span);
                    return Err(mist_base::filter::suggest_filter(
                        problem,
                        word,
                        &[&STEP_NAMES[..], &filters.names()].concat(),
                    ));
                }
                let arguments = argument.map_or(Vec::new(), |argument| vec![argument.to_owned()]);
                PlaceholderStep::Filter(filters.with_arguments(word, arguments, span)?)
            }
        };
        placeholder.steps.push(step);
        Ok(())
    }

    /// Parses the `(separator)` after `join`. The separator extends to the placeholder's last `)`,
    /// so it may contain parentheses and colons.
    fn parse_join(&mut self, word: &str, tail: &str) -> Result<PlaceholderStep> {
        let span = self.source.span_of(word);
        let Some(separator) = tail.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
            return Err(Problem::new(
                "`join` must be the last step, with a separator in parentheses",
                span,
            )
            .help("write it as in `name : upper : join(, )`"));
        };
        // In `join(, ) : indent(4)`, the `indent` is part of the separator, which is rarely meant.
        let around_colon = separator
            .rsplit_once(':')
            .map(|(before, after)| (before.trim_end(), after.trim_start()));
        if around_colon
            .is_some_and(|(before, after)| before.ends_with(')') && after.starts_with("indent("))
        {
            let problem = Problem::new("this `indent` is part of the separator", span);
            self.context.warn(problem.help("`join` must be the last step"));
        }
        let mut offset = self.source.offset_of(separator);
        let text = self.source.text();
        let end = offset + separator.len();
        let mut builder = SourceBuilder::new(self.source, offset);
        while let Some(backslash) = text[offset..end].find('\\').map(|found| offset + found) {
            builder.copy(offset..backslash);
            let (replacement, length) = match text.as_bytes()[backslash + 1] {
                b'n' => ("\n", 2),
                b'r' => ("\r", 2),
                b't' => ("\t", 2),
                b'\\' => ("\\", 2),
                _ => ("\\", 1),
            };
            builder.replace(backslash, replacement);
            offset = backslash + length;
        }
        builder.copy(offset..end);
        Ok(PlaceholderStep::Join(builder.finish()))
    }
}

fn starts_with_whitespace(text: &str) -> bool {
    text.starts_with(|character: char| character.is_ascii_whitespace())
}

fn is_name_character(character: char) -> bool {
    "-. ".contains(character) || unicode_ident::is_xid_continue(character)
}

/// Returns the length of the double-quoted string at the start of `text`, including both quotes.
fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut offset = 1;
    loop {
        match text.get(offset)? {
            b'"' => return Some(offset + 1),
            b'\\' => offset += 2,
            _ => offset += 1,
        }
    }
}

fn unclosed_quote_error(source: &Source, offset: usize) -> Problem {
    Problem::new("this quote is not closed", source.span_at(offset))
}

/// Returns the offset of the end marker that closes the tag whose text begins at `start`. An end
/// marker inside a quoted part of a name does not close the tag.
fn find_end_marker(source: &Source, start: usize, end_marker: &str) -> Result<Option<usize>> {
    let text = source.text();
    let next_marker = |from: usize| text[from..].find(end_marker).map(|found| from + found);
    let Some(first) = next_marker(start) else { return Ok(None) };
    let inside = &text[start..first];
    if !inside.contains('"') || inside.trim_ascii_start().starts_with('#') {
        return Ok(Some(first));
    }
    let mut offset = start;
    while let rest @ [byte, ..] = &text.as_bytes()[offset..] {
        if rest.starts_with(end_marker.as_bytes()) {
            return Ok(Some(offset));
        }
        if *byte == b':' {
            let step = text[offset + 1..].trim_ascii_start();
            // Only `each` and `entries` take a name. In any other step, a quote is ordinary text.
            if !step.starts_with("each") && !step.starts_with("entries") {
                return Ok(next_marker(offset));
            }
        }
        offset += match byte {
            b'"' => quoted_length(rest).ok_or_else(|| unclosed_quote_error(source, offset))?,
            _ => 1,
        };
    }
    Ok(None)
}

/// Returns the offset of the first `needle` byte in `text` that is outside double quotes.
fn find_unquoted(text: &str, needle: u8) -> Option<usize> {
    let mut offset = 0;
    while let rest @ [byte, ..] = &text.as_bytes()[offset..] {
        offset += match *byte {
            found if found == needle => return Some(offset),
            b'"' => quoted_length(rest)?,
            _ => 1,
        };
    }
    None
}

/// Removes the quotes and escapes from a quoted part of a name. `part` must be a slice of `source`.
fn unquote(part: &str, source: &Source) -> Result<String> {
    let start = source.offset_of(part);
    let length =
        quoted_length(part.as_bytes()).ok_or_else(|| unclosed_quote_error(source, start))?;
    if length < part.len() {
        let span = source.span_of(&part[length..]);
        return Err(Problem::new("a dot or the name's end must follow a quoted part", span));
    }
    let mut text = String::new();
    let mut rest = &part[1..length - 1];
    while let Some((before, after)) = rest.split_once('\\') {
        if !after.starts_with(['"', '\\']) {
            let span = source.span_at(source.offset_of(after) - 1);
            return Err(Problem::new(r#"the escapes in a name are `\"` and `\\`"#, span));
        }
        text.extend([before, &after[..1]]);
        rest = &after[1..];
    }
    Ok(text + rest)
}
