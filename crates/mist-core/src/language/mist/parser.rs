//! From a MiST template's text to its syntax tree.

use super::syntax::{Condition, NameId, Node, Placeholder, Repeat, Step, TemplateSet};
use mist_base::diagnostic::{Problem, Result};
use mist_base::language::RenderContext;
use mist_base::span::{Source, SourceBuilder, Span};

pub(super) const STEPS: [&str; 6] = ["join", "each", "entries", "indent", "count", "index"];

pub(crate) fn parse(
    source: &Source,
    markers: &[String; 2],
    group: &mut TemplateSet,
    context: &mut RenderContext,
) -> Result<Vec<Node>> {
    let [begin, end] = markers;
    let mut parser = Parser { source, begin, end, at: 0, group, context };
    match parser.sequence(0)? {
        (nodes, None) => Ok(nodes),
        (_, Some((word, span))) => Err(Problem::new(format!("this `{word}` has no `if`"), span)),
    }
}

struct Parser<'a, 'c> {
    source: &'a Source,
    begin: &'a str,
    end: &'a str,
    at: usize,
    group: &'a mut TemplateSet,
    context: &'a mut RenderContext<'c>,
}

/// What is between two markers, trimmed, and the span of the whole.
type Tag<'a> = (&'a str, Span);

impl<'a> Parser<'a, '_> {
    /// Reads up to an `else` or `endif`, which it returns, or to the end.
    fn sequence(&mut self, depth: usize) -> Result<(Vec<Node>, Option<Tag<'a>>)> {
        let mut nodes = Vec::new();
        while let Some((inside, span)) = self.next_tag(&mut nodes)? {
            let after_if = inside.strip_prefix("if");
            if matches!(inside, "else" | "endif") {
                return Ok((nodes, Some((inside, span))));
            } else if let Some(condition) =
                after_if.filter(|rest| rest.is_empty() || starts_blank(rest))
            {
                nodes.push(self.conditional(condition.trim_ascii(), span, depth + 1)?);
            } else if !inside.starts_with('#') {
                nodes.push(Node::Print(self.chain(inside, span)?));
            }
        }
        Ok((nodes, None))
    }

    /// Adds the text before the next tag to `nodes`.
    fn next_tag(&mut self, nodes: &mut Vec<Node>) -> Result<Option<Tag<'a>>> {
        let text = self.source.text();
        let opening = text[self.at..].find(self.begin).map_or(text.len(), |found| self.at + found);
        if let Some(stray) = text[self.at..opening].find(self.end) {
            let span = self.source.span(self.at + stray, self.at + stray + self.end.len());
            return Err(Problem::new(
                format!("this `{}` has no `{}` before it", self.end, self.begin),
                span,
            )
            .help("to print it as text, choose other `markers` for the group"));
        }
        if opening > self.at {
            nodes.push(Node::Text(self.source.slice(self.at..opening)));
        }
        if opening == text.len() {
            self.at = opening;
            return Ok(None);
        }
        let start = opening + self.begin.len();
        let unclosed = || {
            let message = format!("this `{}` is not closed by `{}`", self.begin, self.end);
            Problem::new(message, self.source.span(opening, start))
        };
        let inside = &text[start..tag_end(self.source, start, self.end)?.ok_or_else(unclosed)?];
        let is_comment = inside.trim_ascii_start().starts_with('#');
        let reopened = inside.find(self.begin);
        if !is_comment && reopened.is_some_and(|found| !inside[..found].contains(['(', '"'])) {
            return Err(unclosed());
        }
        self.at = start + inside.len() + self.end.len();
        Ok(Some((inside.trim_ascii(), self.source.span(opening, self.at))))
    }

    fn conditional(&mut self, condition: &str, span: Span, depth: usize) -> Result<Node> {
        self.context.limits().check_nesting(depth, span)?;
        let condition = Box::new(self.condition(condition, span)?);
        let (then, mut closing) = self.sequence(depth)?;
        let mut otherwise = Vec::new();
        if let Some(("else", _)) = closing {
            (otherwise, closing) = self.sequence(depth)?;
        }
        match closing {
            Some(("endif", _)) => Ok(Node::If { condition, then, otherwise }),
            Some((_, second)) => Err(Problem::new("this `if` already has an `else`", second)),
            None => Err(Problem::new("this `if` has no `endif`", span)
                .help(format!("close it with `{}endif{}`", self.begin, self.end))),
        }
    }

    fn condition(&mut self, text: &str, span: Span) -> Result<Condition> {
        if find_unquoted(text, b':').is_some() {
            return Err(Problem::new("a condition cannot have `join` or other steps", span)
                .help("`if concat(name)` tests whether any value is not empty"));
        }
        let negated = text.strip_prefix("not").filter(|rest| starts_blank(rest));
        let tested = negated.map_or(text, str::trim_ascii_start);
        let mut namesake = None;
        if negated.is_some() && text.chars().all(is_legal) {
            namesake = Some(self.placeholder(text, span, Vec::new())?);
        }
        let call = tested.strip_prefix("concat").map(str::trim_ascii_start);
        let (name, steps) = match call.and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')')) {
            Some(name) => (name.trim_ascii(), vec![Step::Any]),
            None => (tested, Vec::new()),
        };
        if find_unquoted(name, b'=')
            .or(find_unquoted(name, b'<'))
            .or(find_unquoted(name, b'>'))
            .is_some()
        {
            return Err(Problem::new("a condition is one name, and cannot compare", span)
                .help(super::COMPUTE_WITH_LET));
        }
        Ok(Condition {
            tested: self.placeholder(name, span, steps)?,
            is_negated: negated.is_some(),
            namesake,
            is_spaced: find_unquoted(name, b' ').is_some(),
        })
    }

    fn placeholder(&mut self, name: &str, span: Span, steps: Vec<Step>) -> Result<Placeholder> {
        let id = self.group.placeholders;
        let name = self.name(name, span)?;
        self.group.placeholders += 1;
        Ok(Placeholder { id, span, name, each: None, steps })
    }

    fn name(&mut self, text: &str, span: Span) -> Result<NameId> {
        let name = text.trim_ascii();
        if name.is_empty() {
            return Err(Problem::new("a name is missing here", span));
        }
        if !name.contains('"') {
            return self.check_plain(name).map(|()| self.group.intern(name));
        }
        let mut parts = Vec::new();
        let mut rest = Some(name);
        while let Some(text) = rest {
            let dot = find_unquoted(text, b'.');
            let part = &text[..dot.unwrap_or(text.len())];
            if part.starts_with('"') {
                parts.push(unquote(part, self.source)?);
            } else {
                self.check_plain(part)?;
                parts.push(part.to_owned());
            }
            rest = dot.map(|dot| &text[dot + 1..]);
        }
        Ok(self.group.intern_parts(&parts.iter().map(String::as_str).collect::<Vec<_>>()))
    }

    fn check_plain(&self, name: &str) -> Result<()> {
        let Some((offset, character)) = name.char_indices().find(|&(_, c)| !is_legal(c)) else {
            return Ok(());
        };
        let at = self.source.span_of(&name[offset..offset + character.len_utf8()]);
        Err(Problem::new(format!("a name cannot hold {character:?}"), at).help(
            "names use letters, digits, `_`, `-`, `.` and spaces, and a step follows a colon; \
             any other part goes in quotes, as in `rows.\"Size (bytes)\"`",
        ))
    }

    fn chain(&mut self, inside: &'a str, span: Span) -> Result<Placeholder> {
        let (name, mut rest) = inside.split_at(find_unquoted(inside, b':').unwrap_or(inside.len()));
        let mut placeholder = self.placeholder(name, span, Vec::new())?;
        while let Some(after_colon) = rest.strip_prefix(':') {
            let (word, tail) =
                after_colon.split_at(after_colon.find([':', '(']).unwrap_or(after_colon.len()));
            let word = word.trim_ascii();
            if word == "join" {
                placeholder.steps.push(self.join(word, tail)?);
                return Ok(placeholder);
            }
            let bracketed = tail.strip_prefix('(').and_then(|open| {
                let holds_name = matches!(word, "each" | "entries");
                let end = if holds_name { find_unquoted(open, b')') } else { open.find(')') }?;
                Some((&open[..end], &open[end + 1..]))
            });
            rest = bracketed.map_or(tail, |(_, after)| after.trim_ascii_start());
            self.step(word, bracketed.map(|(argument, _)| argument), &mut placeholder)?;
        }
        match rest {
            "" => Ok(placeholder),
            _ => Err(Problem::new(
                "expected `:` or the end of the placeholder",
                self.source.span_of(rest),
            )),
        }
    }

    fn step(
        &mut self,
        word: &str,
        argument: Option<&str>,
        placeholder: &mut Placeholder,
    ) -> Result<()> {
        let span = self.source.span_of(word);
        let misuse = |message: &str| Err(Problem::new(message, span));
        let step = match (word, argument) {
            ("", _) => return misuse("a step is missing after the colon"),
            ("each" | "entries", Some(name)) => {
                if placeholder.each.is_some() || !placeholder.steps.is_empty() {
                    return misuse(&format!("`{word}` must be the first step"));
                }
                let over = self.name(name, span)?;
                placeholder.each = Some(Repeat { over, by_entries: word == "entries" });
                return Ok(());
            }
            ("entries", None) if !self.context.filters.is_custom(word) => {
                return misuse("`entries` needs a table, as in `entries(ports)`");
            }
            ("each", None) => return misuse("`each` needs a list, as in `each(items)`"),
            ("indent", width) => match width.map(|width| width.trim_ascii().parse()) {
                Some(Ok(width)) => Step::Indent(width),
                _ => return misuse("`indent` needs a number of spaces, as in `indent(4)`"),
            },
            ("count", None) => Step::Count,
            ("index", None) => Step::Index,
            ("count" | "index", Some(_)) => return misuse(&format!("`{word}` takes no argument")),
            _ => {
                let filters = self.context.filters;
                if !filters.names().contains(&word) {
                    let problem = Problem::new(format!("unknown filter `{word}`"), span);
                    return Err(problem.suggest(word, &[&STEPS[..], &filters.names()].concat()));
                }
                let arguments = argument.map_or(Vec::new(), |argument| vec![argument.to_owned()]);
                Step::Filter(filters.with_arguments(word, arguments, span)?)
            }
        };
        placeholder.steps.push(step);
        Ok(())
    }

    /// The separator runs to the placeholder's last `)`, so it may hold brackets and colons.
    fn join(&mut self, word: &str, tail: &str) -> Result<Step> {
        let span = self.source.span_of(word);
        let Some(separator) = tail.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) else {
            return Err(Problem::new(
                "`join` must be the last step, with a separator in brackets",
                span,
            )
            .help("write it as in `name : upper : join(, )`"));
        };
        let swallowed = separator
            .rsplit_once(':')
            .map(|(before, after)| (before.trim_end(), after.trim_start()));
        if swallowed
            .is_some_and(|(before, after)| before.ends_with(')') && after.starts_with("indent("))
        {
            let problem = Problem::new("this `indent` is part of the separator", span);
            self.context.warn(problem.help("`join` must be the last step"));
        }
        let mut at = self.source.offset_of(separator);
        let text = self.source.text();
        let end = at + separator.len();
        let mut builder = SourceBuilder::new(self.source, at);
        while let Some(escape) = text[at..end].find('\\').map(|found| at + found) {
            builder.copy(at..escape);
            let (meaning, length) = match text.as_bytes()[escape + 1] {
                b'n' => ("\n", 2),
                b'r' => ("\r", 2),
                b't' => ("\t", 2),
                b'\\' => ("\\", 2),
                _ => ("\\", 1),
            };
            builder.replace(escape, meaning);
            at = escape + length;
        }
        builder.copy(at..end);
        Ok(Step::Join(builder.finish()))
    }
}

fn starts_blank(text: &str) -> bool {
    text.starts_with(|character: char| character.is_ascii_whitespace())
}

fn is_legal(character: char) -> bool {
    "-. ".contains(character) || unicode_ident::is_xid_continue(character)
}

/// The length of the quoted part at the start of `text`, with both quotes.
fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match text.get(at)? {
            b'"' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

fn not_closed(source: &Source, quote: usize) -> Problem {
    Problem::new("this quote is not closed", source.span_at(quote))
}

/// The offset of the marker `end` that closes the tag whose inside begins at `start`.
pub(crate) fn tag_end(source: &Source, start: usize, end: &str) -> Result<Option<usize>> {
    let text = source.text();
    let next_marker = |from: usize| text[from..].find(end).map(|found| from + found);
    let Some(first) = next_marker(start) else { return Ok(None) };
    let inside = &text[start..first];
    if !inside.contains('"') || inside.trim_ascii_start().starts_with('#') {
        return Ok(Some(first));
    }
    let mut at = start;
    while let rest @ [byte, ..] = &text.as_bytes()[at..] {
        if rest.starts_with(end.as_bytes()) {
            return Ok(Some(at));
        }
        if *byte == b':' {
            let step = text[at + 1..].trim_ascii_start();
            // Only these steps hold a name; in any other, a quote is text.
            if !step.starts_with("each") && !step.starts_with("entries") {
                return Ok(next_marker(at));
            }
        }
        at += match byte {
            b'"' => quoted_length(rest).ok_or_else(|| not_closed(source, at))?,
            _ => 1,
        };
    }
    Ok(None)
}

/// The offset of the first `wanted` outside quotes.
pub(crate) fn find_unquoted(text: &str, wanted: u8) -> Option<usize> {
    let mut at = 0;
    while let rest @ [byte, ..] = &text.as_bytes()[at..] {
        at += match *byte {
            found if found == wanted => return Some(at),
            b'"' => quoted_length(rest)?,
            _ => 1,
        };
    }
    None
}

/// What `part`, a slice of `source` that starts with a quote, stands for.
pub(crate) fn unquote(part: &str, source: &Source) -> Result<String> {
    let start = source.offset_of(part);
    let length = quoted_length(part.as_bytes()).ok_or_else(|| not_closed(source, start))?;
    if length < part.len() {
        let at = source.span_of(&part[length..]);
        return Err(Problem::new("a dot or the name's end must follow a quoted part", at));
    }
    let mut text = String::new();
    let mut rest = &part[1..length - 1];
    while let Some((before, after)) = rest.split_once('\\') {
        if !after.starts_with(['"', '\\']) {
            let at = source.span_at(source.offset_of(after) - 1);
            return Err(Problem::new(r#"the escapes in a name are `\"` and `\\`"#, at));
        }
        text.extend([before, &after[..1]]);
        rest = &after[1..];
    }
    Ok(text + rest)
}
