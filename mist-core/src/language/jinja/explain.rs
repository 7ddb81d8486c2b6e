//! MiniJinja's errors in mist's form.

use super::library::Scanned;
use super::notes::{Miss, Notes};
use super::scan::{Tag, TokenKind};
use super::session::{Fault, Session};
use super::{help, nesting};
use crate::diagnostic::{DiagnosticKind, Frame, Limit, Limits, Problem, Span, nearest};
use crate::source::Session as Sources;
use minijinja::{Error, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

/// A detail that quotes a value is cut here.
const MOST_CHARACTERS: usize = 200;

/// Where in a template an error is.
pub(crate) struct Site {
    scanned: Arc<Scanned>,
    range: Range<usize>,
}

impl Site {
    fn of(error: &Error, session: &Session) -> Option<Site> {
        let scanned = session.state().library.get(error.name()?)?;
        let text = scanned.source.text();
        let range = error.range().map(|range| scanned.guards.original(range));
        let range = range.filter(|range| range.end <= text.len()).or_else(|| {
            let start: usize =
                text.split_inclusive('\n').take(error.line()? - 1).map(str::len).sum();
            let end = text[start..].find('\n').map_or(text.len(), |length| start + length);
            let tag =
                scanned.tags.iter().find(|tag| tag.range.end > start && tag.range.start < end);
            Some(tag.map_or(start..end, |tag| tag.range.clone()))
        })?;
        Some(Site { scanned, range })
    }

    fn span(&self) -> Span {
        self.scanned.source.span(self.range.start, self.range.end)
    }

    fn tag(&self) -> Option<&Tag> {
        self.scanned.tags.iter().rfind(|tag| tag.range.start <= self.range.start)
    }

    /// The text of the tag that the error is in.
    pub(crate) fn tag_text(&self) -> &str {
        self.tag().map_or("", |tag| &self.scanned.source.text()[tag.range.clone()])
    }

    /// The place of `word` in the tag, within the error's own range if it is there.
    fn word(&self, word: &str) -> Option<Span> {
        let source = &self.scanned.source;
        let mut found = self.tag()?.tokens.iter().filter(|token| token.of(source.text()) == word);
        let within = found.clone().find(|token| self.range.contains(&token.range.start));
        let token = within.or(found.next())?;
        Some(source.span(token.range.start, token.range.end))
    }

    /// The error for a block that is left open, or closed by the wrong word.
    fn unclosed_block(&self, detail: &str) -> Option<Problem> {
        let source = &self.scanned.source;
        let offset = match detail {
            "unexpected end of input, expected end of block" => source.text().len(),
            _ if detail.starts_with("unknown statement end") => self.range.start,
            _ => return None,
        };
        let open = nesting::open_block(&self.scanned, offset)?;
        let at = source.span(open.range.start, open.range.end);
        let word = open.keyword(source.text());
        Some(match detail.strip_prefix("unknown statement ") {
            None => Problem::new(format!("this `{word}` has no `end{word}`"), at),
            Some(found) => Problem::new(format!("expected `end{word}`, not `{found}`"), Span::NONE)
                .note(format!("this `{word}` is still open"), at),
        })
    }

    /// The words of the template that are no field's and no filter's name.
    fn names(&self) -> Vec<&str> {
        let text = self.scanned.source.text();
        let mut names = Vec::new();
        for tag in self.scanned.tags.iter().filter(|tag| tag.is_block) {
            for pair in tag.tokens.windows(2) {
                let follows_name = matches!(
                    pair[0].of(text),
                    "for" | "set" | "as" | "with" | "macro" | "import" | "(" | ","
                );
                if follows_name && pair[1].kind == TokenKind::Word {
                    names.push(pair[1].of(text));
                }
            }
        }
        names
    }
}

/// The place of `word`, if the template has it only once.
pub(crate) fn place_of_only_call(scanned: &Scanned, word: &str) -> Option<Span> {
    let text = scanned.source.text();
    let tokens = scanned.tags.iter().flat_map(|tag| &tag.tokens);
    let mut found = tokens.filter(|token| token.of(text).contains(word));
    let only = found.next().filter(|token| token.of(text) == word && found.next().is_none())?;
    Some(scanned.source.span(only.range.start, only.range.end))
}

fn inner(error: &Error) -> Option<&Error> {
    let is_link = matches!(error.kind(), ErrorKind::BadInclude | ErrorKind::EvalBlock);
    std::error::Error::source(error).filter(|_| is_link)?.downcast_ref()
}

/// The error itself, without the includes that it has passed through.
pub(crate) fn cause(mut error: &Error) -> &Error {
    while let Some(deeper) = inner(error) {
        error = deeper;
    }
    error
}

pub(crate) fn explain(error: &Error, session: &Session, sources: &mut Sources) -> Problem {
    let mut chain = Vec::new();
    let mut link = error;
    while let Some(deeper) = inner(link) {
        let at = Site::of(link, session).map_or(Span::NONE, |site| site.span());
        chain.insert(0, Frame { template: deeper.name().unwrap_or_default().into(), at });
        link = deeper;
    }
    let site = Site::of(link, session);
    let at = site.as_ref().map_or(Span::NONE, Site::span);
    let mut problem = match link.kind() {
        ErrorKind::TemplateNotFound => session.state().library.missing(at, sources),
        _ => describe(link, site.as_ref(), session).or_at(at),
    };
    if let Some(name) = link.name().filter(|_| chain.is_empty()) {
        chain = session.state().library.chain(name);
    }
    for frame in chain {
        problem = problem.within(&frame.template, frame.at);
    }
    problem
}

/// The problem has a place only where a better one than the site's is known.
pub(crate) fn describe(error: &Error, site: Option<&Site>, session: &Session) -> Problem {
    let notes = &session.state().run.notes;
    if let Some(problem) = Fault::within(error) {
        return match notes.culprit {
            Some(place) if !problem.has_notes() => {
                problem.clone().note("the value is here", place.span)
            }
            _ => problem.clone(),
        };
    }
    let detail = error.detail().unwrap_or_default();
    if let Some(problem) = exceeded(error.kind(), detail, &session.limits) {
        return problem;
    }
    if let Some(problem) = site.and_then(|site| site.unclosed_block(detail)) {
        return problem;
    }
    if error.kind() == ErrorKind::UndefinedError || detail.contains("` is undefined") {
        return undefined(detail, site, notes);
    }
    let mut message = match (error.kind(), detail) {
        (kind, "") => kind.to_string(),
        (ErrorKind::InvalidOperation | ErrorKind::SyntaxError, _) => detail.to_owned(),
        (kind, _) => format!("{kind}: {detail}"),
    };
    if let Some(why) = std::error::Error::source(error) {
        message = format!("{message}: {why}");
    }
    let advice = help::advise(error.kind(), detail, site, session);
    let at = advice.word.and_then(|word| site?.word(word)).unwrap_or(Span::NONE);
    let mut problem = Problem::new(advice.message.unwrap_or(shortened(&message)), at);
    if let Some(help) = advice.help {
        problem = problem.help(help);
    }
    match (notes.culprit, notes.likely_place("")) {
        (Some(place), _) => problem.note("the value is here", place.span),
        (None, Some(place)) if error.kind() == ErrorKind::InvalidOperation => {
            problem.note("this is the data that was read last", place.span)
        }
        _ => problem,
    }
}

pub(crate) fn shortened(text: &str) -> String {
    match text.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

fn exceeded(kind: ErrorKind, detail: &str, limits: &Limits) -> Option<Problem> {
    let over = |limit, what| limits.exceeded(limit, what, Span::NONE);
    Some(match kind {
        ErrorKind::OutOfFuel => over(Limit::Steps, "this takes too many evaluation steps"),
        ErrorKind::WriteFailure => over(Limit::OutputBytes, "the output is too large"),
        _ if detail.starts_with("recursion limit") => {
            over(Limit::CallDepth, "template calls go too deep").help(
                "whatever the limit, Jinja stops at about 80 nested macros or 50 nested includes",
            )
        }
        _ if detail.contains("maximum recursion") => {
            over(Limit::Nesting, "this is nested too deeply")
                .help("whatever the limit, Jinja stops at 150 levels or fewer")
        }
        _ if detail.starts_with("repeated") && detail.ends_with("too large") => {
            Problem::new("this repeat passes the limit on the size of a value", Span::NONE)
                .or_kind(DiagnosticKind::Limit)
        }
        _ => return None,
    })
}

fn undefined(detail: &str, site: Option<&Site>, notes: &Notes) -> Problem {
    let spelled = detail.split_once("` is undefined").and_then(|(start, _)| start.rsplit_once('`'));
    let spelled = spelled.map(|(_, expression)| expression);
    let last_part = spelled.and_then(|name| name.rsplit('.').next());
    let miss = match last_part {
        Some(part) if !part.ends_with(']') => notes.misses.iter().find(|miss| miss.key == part),
        _ => notes.misses.last().filter(|miss| !miss.is_top),
    };
    let key = miss.map(|miss| miss.key.as_str()).or(last_part);
    let message = match spelled.or(key) {
        Some(name) => format!("`{}` is undefined", shortened(name)),
        None => "this value is undefined".to_owned(),
    };
    let at = key.and_then(|key| site?.word(key)).unwrap_or(Span::NONE);
    let mut problem = Problem::new(message, at)
        .or_kind(DiagnosticKind::Undefined)
        .help("if it may be missing, test it with `is defined`, or give it a `default(…)`");
    let Some(Miss { key, record, is_top }) = miss else { return problem };
    let mut known = record.keys();
    if *is_top {
        known.extend(site.map(Site::names).unwrap_or_default());
    } else {
        let what = if record.as_list().is_some() { "list" } else { "record" };
        problem = problem.note(format!("this {what} has no `{}`", shortened(key)), record.span);
    }
    let guess = nearest(key, &known).map(|near| format!("did you mean `{near}`?"));
    if known.starts_with(&["tag", "attr", "text", "children"]) {
        let cure =
            format!("where an element may have no such children, write `{key} | default([])`");
        return problem
            .help(guess.map_or(cure.clone(), |guess| format!("{guess} Otherwise, {cure}")));
    }
    match guess {
        Some(guess) => problem.help(guess),
        None => problem,
    }
}
