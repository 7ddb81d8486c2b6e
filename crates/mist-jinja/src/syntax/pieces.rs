//! A template as texts and tags, without its comments and the white space that tags take away.

use super::tokens::{self, Closer, Token, TokenKind};
use mist_base::diagnostic::Problem;
use mist_base::span::{Source, SourceBuilder};
use std::ops::Range;

pub(crate) const DEFAULT_MARKERS: [&str; 6] = ["{%", "%}", "{{", "}}", "{#", "#}"];

/// How a group writes its tags.
#[derive(Clone)]
pub(crate) struct Layout {
    pub markers: [String; 6],
    pub line_statement: Option<String>,
    pub line_comment: Option<String>,
    pub trims_blocks: bool,
    pub strips_before_blocks: bool,
    pub keeps_final_newline: bool,
    pub is_jinja2: bool,
}

impl Default for Layout {
    fn default() -> Layout {
        Layout {
            markers: DEFAULT_MARKERS.map(str::to_owned),
            line_statement: None,
            line_comment: None,
            trims_blocks: true,
            strips_before_blocks: true,
            keeps_final_newline: true,
            is_jinja2: false,
        }
    }
}

impl Layout {
    /// Jinja2 makes every line end `\n` before it reads a template.
    pub(super) fn prepare(&self, source: &Source) -> Source {
        let text = source.text();
        if !self.is_jinja2 || !text.contains('\r') {
            return source.clone();
        }
        let mut builder = SourceBuilder::new(source, 0);
        let mut copied = 0;
        for (position, _) in text.match_indices('\r') {
            builder.copy(copied..position);
            copied = position + 1;
            if !text[copied..].starts_with('\n') {
                builder.replace(position, "\n");
            }
        }
        builder.copy(copied..text.len());
        builder.finish()
    }
}

pub(crate) enum Piece {
    Text(Range<usize>),
    Print(Range<usize>, Vec<Token>),
    Statement(Range<usize>, Vec<Token>),
}

#[derive(Clone, Copy, PartialEq)]
enum Opener {
    Statement,
    Print,
    Comment,
    LineStatement,
    LineComment,
}

/// A template that has been split into literal text and tags.
pub(crate) struct SplitTemplate {
    pub pieces: Vec<Piece>,
    pub problems: Vec<Problem>,
    /// For each `raw` and `endraw` tag, where the tag starts and where its content does. These
    /// tags are not pieces, and only an editor needs them.
    pub raw_tags: Vec<(usize, usize)>,
}

/// A function that reads the tokens of one tag, given the text and the offset of the tag's content.
type TagLexer<'a> = &'a dyn Fn(&str, usize, Closer) -> Vec<Token>;

pub(super) fn split(source: &Source, layout: &Layout) -> SplitTemplate {
    split_with(source, layout, &|text, start, closer| tokens::read(text, start, closer, &[]))
}

/// Splits a template, and reads the tokens of each tag with `lex`.
pub(crate) fn split_with(source: &Source, layout: &Layout, lex: TagLexer) -> SplitTemplate {
    let mut text = source.text();
    if !layout.keeps_final_newline {
        text = text.strip_suffix('\n').unwrap_or(text);
        text = text.strip_suffix('\r').unwrap_or(text);
    }
    let mut splitter = Splitter {
        source,
        text,
        layout,
        lex,
        raw_tags: Vec::new(),
        position: 0,
        pieces: Vec::new(),
        problems: Vec::new(),
    };
    let mut openers = vec![
        (layout.markers[0].as_str(), Opener::Statement),
        (layout.markers[2].as_str(), Opener::Print),
        (layout.markers[4].as_str(), Opener::Comment),
    ];
    if let Some(prefix) = &layout.line_statement {
        openers.push((prefix, Opener::LineStatement));
    }
    if let Some(prefix) = &layout.line_comment {
        openers.push((prefix, Opener::LineComment));
    }
    let mut starts_opener = [false; 256];
    for (marker, _) in &openers {
        starts_opener[usize::from(marker.as_bytes()[0])] = true;
    }
    let bytes = text.as_bytes();
    let mut start = 0;
    while start < bytes.len() {
        if starts_opener[bytes[start] as usize] {
            if let Some((length, opener)) = splitter.opener_at(start, &openers) {
                splitter.tag(start, start + length, opener);
                start = splitter.position;
                continue;
            }
        }
        start += 1;
    }
    splitter.text_up_to(text.len());
    let Splitter { pieces, problems, raw_tags, .. } = splitter;
    SplitTemplate { pieces, problems, raw_tags }
}

struct Splitter<'a> {
    source: &'a Source,
    text: &'a str,
    layout: &'a Layout,
    lex: TagLexer<'a>,
    raw_tags: Vec<(usize, usize)>,
    /// Where the text starts that is in no piece yet.
    position: usize,
    pieces: Vec<Piece>,
    problems: Vec<Problem>,
}

impl Splitter<'_> {
    /// The longest, as one marker may be the start of another.
    fn opener_at(&self, start: usize, openers: &[(&str, Opener)]) -> Option<(usize, Opener)> {
        let mut found = None;
        for &(marker, opener) in openers {
            let fits = self.text[start..].starts_with(marker)
                && (opener != Opener::LineStatement
                    || self.is_line_start(self.blanks_start(start)));
            if fits && found.is_none_or(|(length, _)| marker.len() > length) {
                found = Some((marker.len(), opener));
            }
        }
        found
    }

    /// Where the blanks start that stand before `offset` on its line.
    fn blanks_start(&self, offset: usize) -> usize {
        let is_blank = |sign: char| sign.is_whitespace() && !matches!(sign, '\n' | '\r');
        self.text[..offset].trim_end_matches(is_blank).len()
    }

    fn is_line_start(&self, offset: usize) -> bool {
        offset == 0 || self.text[..offset].ends_with(['\n', '\r'])
    }

    fn text_up_to(&mut self, end: usize) {
        if end > self.position {
            self.pieces.push(Piece::Text(self.position..end));
        }
    }

    /// Adds the text before a tag, and gives the offset after the tag's `-` or `+`.
    fn open(&mut self, start: usize, inside: usize, opener: Opener) -> usize {
        let blanks = self.blanks_start(start);
        let strips = self.layout.strips_before_blocks && opener != Opener::Print;
        let (end, after) = match (opener, self.text.as_bytes().get(inside)) {
            (Opener::LineStatement | Opener::LineComment, _) => (blanks, inside),
            (_, Some(b'-')) => (self.text[..start].trim_end().len(), inside + 1),
            (_, Some(b'+')) => (start, inside + 1),
            _ if strips && self.is_line_start(blanks) => (blanks, inside),
            _ => (start, inside),
        };
        self.text_up_to(end);
        after
    }

    /// Goes past a closing marker that ends at `end`, and what it takes away.
    fn close(&mut self, sign: Option<u8>, end: usize, closed: Opener) {
        let mut rest = &self.text[end..];
        match sign {
            Some(b'-') => rest = rest.trim_start(),
            Some(b'+') => {}
            _ if self.layout.trims_blocks
                && matches!(closed, Opener::Statement | Opener::Comment) =>
            {
                rest = rest.strip_prefix('\r').unwrap_or(rest);
                rest = rest.strip_prefix('\n').unwrap_or(rest);
            }
            _ => {}
        }
        self.position = self.text.len() - rest.len();
    }

    fn tag(&mut self, start: usize, inside: usize, opener: Opener) {
        let layout = self.layout;
        let inside = self.open(start, inside, opener);
        let closer = match opener {
            Opener::Comment => return self.comment(start, inside),
            Opener::LineComment => {
                let length = self.text[inside..].find('\n');
                self.position = length.map_or(self.text.len(), |length| inside + length);
                return;
            }
            Opener::LineStatement => Closer::Line,
            Opener::Print => Closer::Marker(&layout.markers[3]),
            Opener::Statement => match self.lone_word(inside, "raw") {
                Some((sign, end)) => {
                    self.raw_tags.push((start, inside));
                    return self.raw(start, sign, end);
                }
                None => Closer::Marker(&layout.markers[1]),
            },
        };
        let tokens = (self.lex)(self.text, inside, closer);
        let last = tokens[tokens.len() - 1];
        let sign = match closer {
            Closer::Marker(marker) if last.end - last.start > marker.len() => {
                Some(self.text.as_bytes()[last.start])
            }
            _ => None,
        };
        self.close(sign, last.end, opener);
        let end = if opener == Opener::LineStatement { last.start } else { last.end };
        let end = if last.kind == TokenKind::Cut { inside } else { end };
        self.pieces.push(match opener {
            Opener::Print => Piece::Print(start..end, tokens),
            _ => Piece::Statement(start..end, tokens),
        });
    }

    fn comment(&mut self, start: usize, inside: usize) {
        let marker = &self.layout.markers[5];
        let at = self.source.span(start, inside);
        let is_shell = self.text[..start].ends_with('$') && self.text[start..].starts_with("{#");
        let shell_help = "for a shell's `${#name}`, write `{% raw %}${#name}{% endraw %}`";
        let Some(length) = self.text[inside..].find(marker.as_str()) else {
            let problem = Problem::new(format!("this comment has no `{marker}`"), at);
            self.problems.push(if is_shell { problem.help(shell_help) } else { problem });
            self.position = self.text.len();
            return;
        };
        let content = &self.text[inside..inside + length];
        let is_name = |sign: char| !sign.is_whitespace();
        if is_shell && content.starts_with(is_name) && content.contains('}') {
            let problem = Problem::new("`${#` opens a comment, which swallows text", at);
            let end = self.source.span(inside + length, inside + length + marker.len());
            self.problems.push(problem.note("it ends here", end).help(shell_help).warning());
        }
        let end = inside + length + marker.len();
        self.close(content.bytes().next_back(), end, Opener::Comment);
    }

    /// The sign and the end of the closing marker, if a statement has only `word` from `inside` on.
    fn lone_word(&self, inside: usize, word: &str) -> Option<(Option<u8>, usize)> {
        let marker = self.layout.markers[1].as_str();
        let rest = self.text[inside..].trim_start().strip_prefix(word)?.trim_start();
        let signed = rest.strip_prefix(['-', '+']).and_then(|rest| rest.strip_prefix(marker));
        let after = signed.or(rest.strip_prefix(marker))?;
        Some((signed.and(rest.bytes().next()), self.text.len() - after.len()))
    }

    fn raw(&mut self, start: usize, sign: Option<u8>, end: usize) {
        let layout = self.layout;
        // Jinja2 keeps the line end after `raw`, as it does after a value.
        self.close(sign, end, if layout.is_jinja2 { Opener::Print } else { Opener::Statement });
        let marker = layout.markers[0].as_str();
        let mut from = self.position;
        while let Some(length) = self.text[from..].find(marker) {
            let inside = from + length + marker.len();
            let has_sign = self.text[inside..].starts_with(['-', '+']);
            if let Some((sign, end)) = self.lone_word(inside + usize::from(has_sign), "endraw") {
                let inside = self.open(from + length, inside, Opener::Statement);
                self.raw_tags.push((from + length, inside));
                return self.close(sign, end, Opener::Statement);
            }
            from += length + marker.chars().next().map_or(1, char::len_utf8);
        }
        let at = self.source.span(start, end);
        self.problems.push(Problem::new("this `raw` has no `endraw`", at));
        self.position = self.text.len();
    }
}
