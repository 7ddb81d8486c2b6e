//! A group's text as the region of a hand-written file.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::markers::{self, MarkerError};
use mist_base::input::{
    Encoding, RegionFile, Session, is_same_file, normalise, real_path, relative_name,
};
use mist_base::language::Sink;
use mist_base::span::{Located, SourceMap, Span};
use std::path::{Path, PathBuf};

/// The part of a file that a group with `into` fills.
#[derive(Debug)]
pub struct Region {
    pub(crate) path: PathBuf,
    /// From the manifest's folder.
    pub(crate) name: String,
    pub(crate) encoding: Encoding,
    first_line: usize,
    lines: usize,
    pub(crate) indent: String,
    /// The file's text before those lines and after them.
    pub(crate) around: [String; 2],
}

impl Region {
    /// The file, by an absolute path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's path inside the manifest's folder, with `/`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The lines between the markers when the file was read, counted from 1.
    pub fn lines(&self) -> std::ops::Range<usize> {
        self.first_line..self.first_line + self.lines
    }

    pub(crate) fn find(
        into: &Located<String>,
        group: &str,
        encoding: Encoding,
        manifest: &Path,
        session: &mut Session,
    ) -> Result<Region> {
        let written = Path::new(&into.value);
        let folder = manifest.parent().unwrap_or(manifest);
        let real = real_path(&folder.join(written));
        let refuse = |why: &str| Problem::new(format!("`{}` {why}", into.value), into.span);
        if !real.starts_with(real_path(folder)) {
            return Err(refuse("is outside the manifest's folder"));
        }
        if is_same_file(&real, manifest) {
            return Err(refuse("is the manifest itself"));
        }
        if session.vfs.probe(written).is_none() {
            return Err(refuse("does not exist").help(format!(
                "create it with the lines `mist:begin {group}` and `mist:end {group}`, as comments"
            )));
        }
        let host = RegionFile::decode(&session.read_bytes(written, into.span)?);
        if host.is_broken_utf16() {
            return Err(refuse("is not valid UTF-16").help("save it again, as UTF-8 or UTF-16"));
        }
        let name = relative_name(&real, &real_path(folder));
        let found = markers::find(&host.text, group);
        let found =
            found.map_err(|fault| problem(&fault, &host, &name, &mut session.vfs.source_map))?;
        let last_line = host.text[found.inside.end..].lines().next().unwrap_or_default();
        if name.ends_with(".rs") && is_element(code_before(last_line)) {
            let start = found.inside.end + last_line.len() - last_line.trim_start().len();
            let fault = MarkerError {
                message: String::new(),
                at: start..found.inside.end + last_line.len(),
            };
            let at = problem(&fault, &host, &name, &mut session.vfs.source_map).span();
            return Err(moved_marker_problem(
                "this end marker is behind an element of a list, which would then be generated twice",
                at,
            ));
        }
        let line_end = &found.line_end[found.line_end.len() - 1..];
        let before = normalise(host.text[..found.inside.start].to_owned());
        let after = normalise(host.text[found.inside.end..].to_owned());
        Ok(Region {
            path: folder.join(&name).components().collect(),
            encoding,
            first_line: host.text[..found.inside.start].matches(line_end).count() + 1,
            lines: host.text[found.inside.clone()].matches(line_end).count(),
            around: [before, after],
            indent: found.indent.to_owned(),
            name,
        })
    }

    /// `body` indented as the first marker is, and with a final newline.
    pub(crate) fn fit(&self, body: &Sink, at: Span) -> Result<Sink> {
        if let Some(marker) = markers::all(body.text()).first() {
            let line = body.text()[..marker.word.start].matches('\n').count() + 1;
            let message = format!(
                "line {line} of the generated text holds a marker, which would break the region"
            );
            return Err(Problem::new(message, at));
        }
        let mut sink = body.fresh();
        let mut start = 0;
        for line in body.text().split_inclusive('\n') {
            if !matches!(line, "\n" | "\r\n") {
                sink.value(&self.indent, at, Span::NONE)?;
            }
            sink.copy(body, start..start + line.len(), at)?;
            start += line.len();
        }
        if start > 0 && !body.text().ends_with('\n') {
            sink.value("\n", at, Span::NONE)?;
        }
        Ok(sink)
    }
}

/// `name` is the file's, which is added to `files`.
pub(crate) fn problem(
    fault: &MarkerError,
    host: &RegionFile,
    name: &str,
    files: &mut SourceMap,
) -> Problem {
    let shown = |text: &str| normalise(text.to_owned()).replace('\r', "\n");
    let start = shown(&host.text[..fault.at.start]).len();
    let source = files.add(name.to_owned(), shown(&host.text));
    Problem::new(&fault.message, source.span(start, start + fault.at.len()))
}

/// The code before the end marker on `line`.
pub(super) fn code_before(line: &str) -> &str {
    let before = &line[..line.find("mist:end").unwrap_or(0)];
    let comment = before.rfind("//").max(before.rfind("/*")).unwrap_or(0);
    before[..comment].trim_end_matches('/').trim()
}

/// Whether `code` ends with a comma, and closes no bracket that it did not open.
fn is_element(code: &str) -> bool {
    let mut depth = 0_usize;
    let mut rest = code;
    while let Some(first) = rest.chars().next() {
        match first {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' if depth == 0 => return false,
            ')' | ']' | '}' => depth -= 1,
            _ => {}
        }
        rest = &rest[literal_length(rest).unwrap_or(first.len_utf8())..];
    }
    code.ends_with(',')
}

/// Of the text or the character that `code` starts with.
fn literal_length(code: &str) -> Option<usize> {
    if let Some(raw) = code.strip_prefix('r') {
        let body = raw.trim_start_matches('#');
        let closing = format!("\"{}", &raw[..raw.len() - body.len()]);
        let body = body.strip_prefix('"')?;
        return Some(code.len() - body.len() + body.find(&closing)? + closing.len());
    }
    let quote = code.chars().next().filter(|first| matches!(first, '"' | '\''))?;
    let mut after = code[1..].chars();
    let is_lifetime = quote == '\'' && after.next() != Some('\\') && after.next() != Some('\'');
    if is_lifetime {
        return None;
    }
    let mut characters = code.char_indices().skip(1);
    while let Some((offset, character)) = characters.next() {
        match character {
            '\\' => _ = characters.next(),
            _ if character == quote => return Some(offset + 1),
            _ => {}
        }
    }
    None
}

pub(super) fn moved_marker_problem(message: &str, at: Span) -> Problem {
    Problem::new(message, at).help("give the marker a line of its own, and write `#[rustfmt::skip]` before the item that holds the list")
}
