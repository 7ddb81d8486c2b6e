//! The lexer. It splits a template into literal text and tags, applies whitespace control, and
//! splits each tag into tokens.

use super::line_comments::ends_in_line_comment;
use mist_base::diagnostic::Problem;
use mist_base::span::{Source, SourceBuilder};
use std::ops::Range;

pub(crate) const DEFAULT_MARKERS: [&str; 6] = ["{%", "%}", "{{", "}}", "{#", "#}"];

/// A group's options for the syntax of tags and for whitespace control.
#[derive(Clone)]
pub(crate) struct SyntaxOptions {
    /// The opening and closing markers of statements, expressions and comments, in that order.
    pub markers: [String; 6],
    pub line_statement_prefix: Option<String>,
    pub line_comment_prefix: Option<String>,
    pub trim_blocks: bool,
    pub lstrip_blocks: bool,
    pub keep_trailing_newline: bool,
    pub auto_indent: bool,
    pub is_jinja2: bool,
}

impl Default for SyntaxOptions {
    fn default() -> SyntaxOptions {
        SyntaxOptions {
            markers: DEFAULT_MARKERS.map(str::to_owned),
            line_statement_prefix: None,
            line_comment_prefix: None,
            trim_blocks: true,
            lstrip_blocks: true,
            keep_trailing_newline: true,
            auto_indent: false,
            is_jinja2: false,
        }
    }
}

impl SyntaxOptions {
    /// In the dialect `jinja2`, converts every line ending to `\n`, as Jinja2 does before it reads
    /// a template.
    pub(super) fn normalize_newlines(&self, source: &Source) -> Source {
        let text = source.text();
        if !self.is_jinja2 || !text.contains('\r') {
            return source.clone();
        }
        let mut builder = SourceBuilder::new(source, 0);
        let mut copied = 0;
        for (offset, _) in text.match_indices('\r') {
            builder.copy(copied..offset);
            copied = offset + 1;
            if !text[copied..].starts_with('\n') {
                builder.replace(offset, "\n");
            }
        }
        builder.copy(copied..text.len());
        builder.finish()
    }
}

/// A run of literal text or a tag, with its byte range in the template.
pub(crate) enum Segment {
    Text(Range<usize>),
    Print(Range<usize>, Vec<Token>),
    Statement(Range<usize>, Vec<Token>),
    /// Follows a tag after which `trim-blocks` has removed a newline that may have ended a comment
    /// or an indented block. The range is the tag's.
    TrimmedNewline(Range<usize>),
}

/// The kind of tag that an opening marker or a line prefix starts.
#[derive(Clone, Copy, PartialEq)]
enum TagKind {
    Statement,
    Print,
    Comment,
    LineStatement,
    LineComment,
}

/// A template that has been split into literal text and tags.
pub(crate) struct SplitTemplate {
    pub segments: Vec<Segment>,
    pub problems: Vec<Problem>,
    /// For each `raw` and `endraw` tag, the offsets of the tag and of its content. These tags are
    /// not segments, and only an editor needs them.
    pub raw_tags: Vec<(usize, usize)>,
}

/// A function that reads the tokens of one tag, given the text and the offset of the tag's content.
type TagLexer<'a> = &'a dyn Fn(&str, usize, Terminator) -> Vec<Token>;

/// Splits a template into literal text and tags. Comments are dropped, and so is the whitespace
/// that tags remove.
pub(super) fn split_template(source: &Source, syntax: &SyntaxOptions) -> SplitTemplate {
    split_template_with(source, syntax, &|text, start, terminator| {
        lex_tag(text, start, terminator, &[])
    })
}

/// Splits a template, and reads the tokens of each tag with `lex`.
pub(crate) fn split_template_with(
    source: &Source,
    syntax: &SyntaxOptions,
    lex: TagLexer,
) -> SplitTemplate {
    let mut text = source.text();
    if !syntax.keep_trailing_newline {
        text = text.strip_suffix('\n').unwrap_or(text);
        text = text.strip_suffix('\r').unwrap_or(text);
    }
    let mut splitter = TemplateSplitter {
        source,
        text,
        syntax,
        lex,
        raw_tags: Vec::new(),
        offset: 0,
        segments: Vec::new(),
        problems: Vec::new(),
    };
    let mut opening_markers = vec![
        (syntax.markers[0].as_str(), TagKind::Statement),
        (syntax.markers[2].as_str(), TagKind::Print),
        (syntax.markers[4].as_str(), TagKind::Comment),
    ];
    if let Some(prefix) = &syntax.line_statement_prefix {
        opening_markers.push((prefix, TagKind::LineStatement));
    }
    if let Some(prefix) = &syntax.line_comment_prefix {
        opening_markers.push((prefix, TagKind::LineComment));
    }
    let mut starts_marker = [false; 256];
    for (marker, _) in &opening_markers {
        starts_marker[usize::from(marker.as_bytes()[0])] = true;
    }
    let bytes = text.as_bytes();
    let mut start = 0;
    while start < bytes.len() {
        if starts_marker[bytes[start] as usize] {
            if let Some((length, tag_kind)) = splitter.opening_marker_at(start, &opening_markers) {
                splitter.read_tag(start, start + length, tag_kind);
                start = splitter.offset;
                continue;
            }
        }
        start += 1;
    }
    splitter.push_text_up_to(text.len());
    let TemplateSplitter { segments, problems, raw_tags, .. } = splitter;
    SplitTemplate { segments, problems, raw_tags }
}

/// The state of splitting one template into segments.
struct TemplateSplitter<'a> {
    source: &'a Source,
    text: &'a str,
    syntax: &'a SyntaxOptions,
    lex: TagLexer<'a>,
    raw_tags: Vec<(usize, usize)>,
    /// The offset of the first byte that is not yet part of a segment.
    offset: usize,
    segments: Vec<Segment>,
    problems: Vec<Problem>,
}

impl TemplateSplitter<'_> {
    /// Returns the length and the kind of the opening marker at `start`. The longest match wins, as
    /// one marker may be a prefix of another.
    fn opening_marker_at(
        &self,
        start: usize,
        opening_markers: &[(&str, TagKind)],
    ) -> Option<(usize, TagKind)> {
        let mut found = None;
        for &(marker, tag_kind) in opening_markers {
            let matches = self.text[start..].starts_with(marker)
                && (tag_kind != TagKind::LineStatement
                    || self.is_line_start(self.whitespace_start(start)));
            if matches && found.is_none_or(|(length, _)| marker.len() > length) {
                found = Some((marker.len(), tag_kind));
            }
        }
        found
    }

    /// Returns the start of the whitespace that precedes `offset` on its line.
    fn whitespace_start(&self, offset: usize) -> usize {
        let is_inline_whitespace =
            |character: char| character.is_whitespace() && !matches!(character, '\n' | '\r');
        self.text[..offset].trim_end_matches(is_inline_whitespace).len()
    }

    fn is_line_start(&self, offset: usize) -> bool {
        offset == 0 || self.text[..offset].ends_with(['\n', '\r'])
    }

    fn push_text_up_to(&mut self, end: usize) {
        if end > self.offset {
            self.segments.push(Segment::Text(self.offset..end));
        }
    }

    /// Adds the literal text before a tag, without the whitespace that the tag removes. Returns the
    /// offset after the opening marker and its `-` or `+`.
    fn open_tag(&mut self, start: usize, inside: usize, tag_kind: TagKind) -> usize {
        let whitespace_start = self.whitespace_start(start);
        let strips = self.syntax.lstrip_blocks && tag_kind != TagKind::Print;
        let (end, after) = match (tag_kind, self.text.as_bytes().get(inside)) {
            (TagKind::LineStatement | TagKind::LineComment, _) => (whitespace_start, inside),
            (_, Some(b'-')) => (self.text[..start].trim_end().len(), inside + 1),
            (_, Some(b'+')) => (start, inside + 1),
            _ if strips && self.is_line_start(whitespace_start) => (whitespace_start, inside),
            _ => (start, inside),
        };
        self.push_text_up_to(end);
        after
    }

    /// Moves past a closing marker that ends at `end`, and past the whitespace that it removes.
    /// `control` is the `-` or `+` before the marker.
    fn close_tag(&mut self, control: Option<u8>, end: usize, closed_kind: TagKind) {
        let mut rest = &self.text[end..];
        match control {
            Some(b'-') => rest = rest.trim_start(),
            Some(b'+') => {}
            _ if self.syntax.trim_blocks
                && matches!(closed_kind, TagKind::Statement | TagKind::Comment) =>
            {
                rest = rest.strip_prefix('\r').unwrap_or(rest);
                rest = rest.strip_prefix('\n').unwrap_or(rest);
            }
            _ => {}
        }
        self.offset = self.text.len() - rest.len();
    }

    fn read_tag(&mut self, start: usize, inside: usize, tag_kind: TagKind) {
        let syntax = self.syntax;
        let inside = self.open_tag(start, inside, tag_kind);
        let terminator = match tag_kind {
            TagKind::Comment => return self.skip_comment(start, inside),
            TagKind::LineComment => {
                let length = self.text[inside..].find('\n');
                self.offset = length.map_or(self.text.len(), |length| inside + length);
                return;
            }
            TagKind::LineStatement => Terminator::EndOfLine,
            TagKind::Print => Terminator::Marker(&syntax.markers[3]),
            TagKind::Statement => match self.match_lone_keyword(inside, "raw") {
                Some((control, end)) => {
                    self.raw_tags.push((start, inside));
                    return self.read_raw_block(start, control, end);
                }
                None => Terminator::Marker(&syntax.markers[1]),
            },
        };
        let tokens = (self.lex)(self.text, inside, terminator);
        let last = tokens[tokens.len() - 1];
        let control = match terminator {
            Terminator::Marker(marker) if last.end - last.start > marker.len() => {
                Some(self.text.as_bytes()[last.start])
            }
            _ => None,
        };
        self.close_tag(control, last.end, tag_kind);
        let end = if tag_kind == TagKind::LineStatement { last.start } else { last.end };
        let end = if last.kind == TokenKind::Unterminated { inside } else { end };
        self.segments.push(match tag_kind {
            TagKind::Print => Segment::Print(start..end, tokens),
            _ => Segment::Statement(start..end, tokens),
        });
        if tag_kind == TagKind::Statement && control.is_none() {
            self.mark_trimmed_newline(start..end);
        }
    }

    /// Adds a [`Segment::TrimmedNewline`] if the `tag` that was just closed calls for one.
    fn mark_trimmed_newline(&mut self, tag: Range<usize>) {
        if self.offset == tag.end || !self.text[..self.offset].ends_with('\n') {
            return;
        }
        let ends_filter = matches!(self.segments.last(), Some(Segment::Statement(range, tokens))
            if *range == tag && self.token_text(tokens[0]) == "endfilter");
        if ends_filter || self.may_print_comment(tag.end) {
            self.segments.push(Segment::TrimmedNewline(tag));
        }
    }

    /// Whether the template's line that ends at `end` may start a line comment in the output. A
    /// comment before a block that stays open does not count: the block continues it on purpose.
    fn may_print_comment(&self, mut end: usize) -> bool {
        let mut pieces = Vec::new();
        let mut closed_blocks = 0;
        for segment in self.segments.iter().rev() {
            let (Segment::Text(range)
            | Segment::Print(range, _)
            | Segment::Statement(range, _)
            | Segment::TrimmedNewline(range)) = segment;
            if self.text[range.end..end].contains('\n') {
                break;
            }
            end = range.start;
            let source = &self.text[range.clone()];
            match segment {
                Segment::Text(_) => {
                    pieces.extend(source.rsplit('\n').next());
                    if source.contains('\n') {
                        break;
                    }
                }
                // The filter `rust_doc` prints a comment, and so may a macro with such a name.
                Segment::Print(..)
                    if ["doc", "comment", "//"].iter().any(|hint| source.contains(hint)) =>
                {
                    pieces.push(" // ");
                }
                Segment::Print(..) => pieces.push("value"),
                Segment::Statement(_, tokens) => match self.token_text(tokens[0]) {
                    keyword if keyword.starts_with("end") => closed_blocks += 1,
                    "set" if tokens.iter().any(|token| self.token_text(*token) == "=") => {}
                    "break" | "continue" | "do" | "extends" | "from" | "import" | "include"
                    | "print" | "return" => {}
                    _ if closed_blocks == 0 => break,
                    "elif" | "else" => {}
                    _ => closed_blocks -= 1,
                },
                Segment::TrimmedNewline(_) => break,
            }
        }
        pieces.reverse();
        ends_in_line_comment(&pieces.concat())
    }

    fn token_text(&self, token: Token) -> &str {
        &self.text[token.start..token.end]
    }

    fn skip_comment(&mut self, start: usize, inside: usize) {
        let marker = &self.syntax.markers[5];
        let at = self.source.span(start, inside);
        let is_shell = self.text[..start].ends_with('$') && self.text[start..].starts_with("{#");
        let shell_help = "for a shell's `${#name}`, write `{% raw %}${#name}{% endraw %}`";
        let Some(length) = self.text[inside..].find(marker.as_str()) else {
            let problem = Problem::new(format!("this comment has no `{marker}`"), at);
            self.problems.push(if is_shell { problem.help(shell_help) } else { problem });
            self.offset = self.text.len();
            return;
        };
        let content = &self.text[inside..inside + length];
        let is_name = |character: char| !character.is_whitespace();
        if is_shell && content.starts_with(is_name) && content.contains('}') {
            let problem = Problem::new("`${#` opens a comment, which swallows text", at);
            let end = self.source.span(inside + length, inside + length + marker.len());
            self.problems.push(problem.note("it ends here", end).help(shell_help).into_warning());
        }
        let end = inside + length + marker.len();
        self.close_tag(content.bytes().next_back(), end, TagKind::Comment);
        if !content.ends_with('-') {
            self.mark_trimmed_newline(start..end);
        }
    }

    /// Matches a statement tag whose content from `inside` on is only `word`. Returns the `-` or
    /// `+` of its closing marker, and the end of that marker.
    fn match_lone_keyword(&self, inside: usize, word: &str) -> Option<(Option<u8>, usize)> {
        let marker = self.syntax.markers[1].as_str();
        let rest = self.text[inside..].trim_start().strip_prefix(word)?.trim_start();
        let after_control =
            rest.strip_prefix(['-', '+']).and_then(|rest| rest.strip_prefix(marker));
        let after = after_control.or(rest.strip_prefix(marker))?;
        Some((after_control.and(rest.bytes().next()), self.text.len() - after.len()))
    }

    fn read_raw_block(&mut self, start: usize, control: Option<u8>, end: usize) {
        let syntax = self.syntax;
        // Jinja2 keeps the newline after `raw`, as it does after `{{ }}`.
        self.close_tag(
            control,
            end,
            if syntax.is_jinja2 { TagKind::Print } else { TagKind::Statement },
        );
        let marker = syntax.markers[0].as_str();
        let mut from = self.offset;
        while let Some(length) = self.text[from..].find(marker) {
            let inside = from + length + marker.len();
            let has_control = self.text[inside..].starts_with(['-', '+']);
            if let Some((control, end)) =
                self.match_lone_keyword(inside + usize::from(has_control), "endraw")
            {
                let inside = self.open_tag(from + length, inside, TagKind::Statement);
                self.raw_tags.push((from + length, inside));
                self.close_tag(control, end, TagKind::Statement);
                if control.is_none() {
                    self.mark_trimmed_newline(from + length..end);
                }
                return;
            }
            from += length + marker.chars().next().map_or(1, char::len_utf8);
        }
        let at = self.source.span(start, end);
        self.problems.push(Problem::new("this `raw` has no `endraw`", at));
        self.offset = self.text.len();
    }
}

/// The lexical class of a token within a tag.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum TokenKind {
    Word,
    Number,
    String,
    UnclosedString,
    Punctuation,
    /// The end of the tag, such as its closing marker.
    End,
    /// The end of a tag that lacks its closing marker.
    Unterminated,
}

#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

/// What ends the tokens of a tag.
#[derive(Clone, Copy)]
pub(crate) enum Terminator<'a> {
    Marker(&'a str),
    EndOfLine,
    EndOfText,
}

pub(super) fn lex_expression(text: &str) -> Vec<Token> {
    lex_tag(text, 0, Terminator::EndOfText, &[])
}

/// Lexes the tokens of one tag, from byte `start` on. The last token is always `End` or
/// `Unterminated`. Lexing also stops, with `Unterminated`, before any of `stops` that is outside a
/// string.
pub(crate) fn lex_tag(
    text: &str,
    mut start: usize,
    terminator: Terminator,
    stops: &[&str],
) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let mut brackets = Vec::new();
    loop {
        let rest = &text[start..];
        if let Some(length) = terminator_length(rest, terminator, brackets.last().copied()) {
            tokens.push(Token { kind: TokenKind::End, start, end: start + length });
            return tokens;
        }
        if stops.iter().any(|stop| rest.starts_with(stop)) {
            tokens.push(Token { kind: TokenKind::Unterminated, start, end: start });
            return tokens;
        }
        let Some(first) = rest.chars().next() else {
            let is_unterminated = matches!(terminator, Terminator::Marker(_));
            let kind = if is_unterminated { TokenKind::Unterminated } else { TokenKind::End };
            tokens.push(Token { kind, start, end: start });
            return tokens;
        };
        if first.is_whitespace() {
            start += first.len_utf8();
            continue;
        }
        let follows_dot = tokens.last().is_some_and(|last| &text[last.start..last.end] == ".");
        let (kind, length) = match first {
            '"' | '\'' => lex_string(rest),
            // In `rows.0.1` the digits are two indexes, not a float.
            '0'..='9' if follows_dot => (TokenKind::Number, word_length(rest)),
            '0'..='9' => (TokenKind::Number, number_length(rest)),
            _ if first == '_' || unicode_ident::is_xid_start(first) => {
                (TokenKind::Word, word_length(rest))
            }
            _ if matches!(rest.get(..2), Some("//" | "**" | "==" | "!=" | "<=" | ">=")) => {
                (TokenKind::Punctuation, 2)
            }
            _ => (TokenKind::Punctuation, first.len_utf8()),
        };
        match first {
            '(' | '[' | '{' => brackets.push(first),
            ')' | ']' | '}' => drop(brackets.pop()),
            _ => {}
        }
        tokens.push(Token { kind, start, end: start + length });
        start += length;
    }
}

/// If `rest` starts with the tag's terminator, returns the length of that, including a `-` or `+`
/// before it.
pub(crate) fn terminator_length(
    rest: &str,
    terminator: Terminator,
    open_bracket: Option<char>,
) -> Option<usize> {
    match terminator {
        Terminator::Marker(marker) => {
            // Inside brackets, what looks like a closing marker is punctuation, as in
            // `{1: {2: 3}}`. If it cannot be punctuation there, a bracket was left open and the tag
            // ends.
            if open_bracket.is_some_and(|bracket| bracket == '{' || !marker.contains('}')) {
                return None;
            }
            let has_control = rest.starts_with(['-', '+']) && rest[1..].starts_with(marker);
            (has_control || rest.starts_with(marker))
                .then_some(marker.len() + usize::from(has_control))
        }
        // As in Jinja2, a line statement also consumes the empty lines after it.
        Terminator::EndOfLine if open_bracket.is_none() && rest.starts_with('\n') => {
            let whitespace = &rest[..rest.len() - rest.trim_start().len()];
            let last = whitespace.rfind('\n').filter(|_| whitespace.len() < rest.len());
            Some(last.map_or(whitespace.len(), |last| last + 1))
        }
        Terminator::EndOfLine | Terminator::EndOfText => None,
    }
}

fn lex_string(rest: &str) -> (TokenKind, usize) {
    let bytes = rest.as_bytes();
    let mut offset = 1;
    while offset < bytes.len() {
        if bytes[offset] == bytes[0] {
            return (TokenKind::String, offset + 1);
        }
        offset += if bytes[offset] == b'\\' { 2 } else { 1 };
    }
    (TokenKind::UnclosedString, rest.len())
}

fn word_length(rest: &str) -> usize {
    rest.find(|character| !unicode_ident::is_xid_continue(character)).unwrap_or(rest.len())
}

fn number_length(rest: &str) -> usize {
    let bytes = rest.as_bytes();
    let run_from = |mut offset: usize, is_part: fn(&u8) -> bool| {
        while bytes.get(offset).is_some_and(|byte| is_part(byte) || *byte == b'_') {
            offset += 1;
        }
        offset
    };
    match bytes {
        [b'0', b'x' | b'X', ..] => return run_from(2, u8::is_ascii_hexdigit),
        [b'0', b'o' | b'O' | b'b' | b'B', ..] => return run_from(2, u8::is_ascii_digit),
        _ => {}
    }
    let exponent_from = |offset: usize| match &bytes[offset..] {
        [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => {
            run_from(offset + 2, u8::is_ascii_digit)
        }
        _ => offset,
    };
    let integer_end = run_from(0, u8::is_ascii_digit);
    match &bytes[integer_end..] {
        // A word after the point is an attribute, as in `1.real`.
        [b'.', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..]
            if exponent_from(integer_end + 1) == integer_end + 1 =>
        {
            integer_end
        }
        [b'.', ..] => exponent_from(run_from(integer_end + 1, u8::is_ascii_digit)),
        _ => exponent_from(integer_end),
    }
}
