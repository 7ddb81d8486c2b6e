//! Finds the region of a hand-written file that a group with `into` fills: the lines between the
//! markers `mist:begin` and `mist:end`.

use mist_base::diagnostic::{Problem, Result};
use mist_base::input::markers::{self, MarkerError};
use mist_base::input::{
    Encoding, RegionFile, Session, is_same_file, normalise_text, real_path, relative_display_path,
};
use mist_base::language::Sink;
use mist_base::span::{Located, SourceMap, Span};
use std::path::{Path, PathBuf};

/// The part of a file that a group with `into` fills.
#[derive(Debug)]
pub struct Region {
    pub(crate) path: PathBuf,
    /// The file's path relative to the manifest's directory, with `/`.
    pub(crate) name: String,
    /// The group's `encoding`, in which the text is written if the file is not Unicode.
    pub(crate) encoding: Encoding,
    first_line: usize,
    line_count: usize,
    /// The indentation of the begin marker, which each generated line gets too.
    pub(crate) indent: String,
    /// The file's text before the region and after it, including the markers.
    pub(crate) surrounding_text: [String; 2],
}

impl Region {
    /// The absolute path of the file that contains the region.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's path relative to the manifest's directory, with `/` on every system.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The numbers of the lines between the markers when the file was read, counted from 1.
    pub fn lines(&self) -> std::ops::Range<usize> {
        self.first_line..self.first_line + self.line_count
    }

    /// Reads the file that `into` names, and finds the region of `group` in it.
    pub(crate) fn find(
        into: &Located<String>,
        group: &str,
        encoding: Encoding,
        manifest: &Path,
        session: &mut Session,
    ) -> Result<Region> {
        let declared_path = Path::new(&into.value);
        let manifest_dir = manifest.parent().unwrap_or(manifest);
        let resolved = real_path(&manifest_dir.join(declared_path));
        let error = |reason: &str| Problem::new(format!("`{}` {reason}", into.value), into.span);
        if !resolved.starts_with(real_path(manifest_dir)) {
            return Err(error("is outside the manifest's directory"));
        }
        if is_same_file(&resolved, manifest) {
            return Err(error("is the manifest itself"));
        }
        if session.vfs.file_type(declared_path).is_none() {
            return Err(error("does not exist").help(format!(
                "create it with the lines `mist:begin {group}` and `mist:end {group}`, as comments"
            )));
        }
        let file = RegionFile::decode(&session.read_bytes(declared_path, into.span)?);
        if file.is_broken_utf16() {
            return Err(error("is not valid UTF-16").help("save it again, as UTF-8 or UTF-16"));
        }
        let name = relative_display_path(&resolved, &real_path(manifest_dir));
        let found = markers::find_region(&file.text, group);
        let found = found.map_err(|marker_error| {
            marker_problem(&marker_error, &file, &name, &mut session.vfs.source_map)
        })?;
        let end_marker_line = file.text[found.body.end..].lines().next().unwrap_or_default();
        if name.ends_with(".rs") && is_list_element(code_before_end_marker(end_marker_line)) {
            let start = found.body.end + end_marker_line.len() - end_marker_line.trim_start().len();
            let marker_error = MarkerError {
                message: String::new(),
                range: start..found.body.end + end_marker_line.len(),
            };
            let span =
                marker_problem(&marker_error, &file, &name, &mut session.vfs.source_map).span();
            return Err(moved_marker_problem(
                "this end marker is on the same line as a list element, which would then be \
                 generated twice",
                span,
            ));
        }
        let line_end = &found.line_ending[found.line_ending.len() - 1..];
        let before = normalise_text(file.text[..found.body.start].to_owned());
        let after = normalise_text(file.text[found.body.end..].to_owned());
        Ok(Region {
            path: manifest_dir.join(&name).components().collect(),
            encoding,
            first_line: file.text[..found.body.start].matches(line_end).count() + 1,
            line_count: file.text[found.body.clone()].matches(line_end).count(),
            surrounding_text: [before, after],
            indent: found.indent.to_owned(),
            name,
        })
    }

    /// Indents `body` like the begin marker, and ends it with a newline. Fails if it contains a
    /// marker.
    pub(crate) fn indent_text(&self, body: &Sink, span: Span) -> Result<Sink> {
        if let Some(marker) = markers::find_all(body.text()).first() {
            let line = body.text()[..marker.keyword.start].matches('\n').count() + 1;
            let message = format!(
                "line {line} of the generated text contains a region marker, which would break \
                 the region"
            );
            return Err(Problem::new(message, span));
        }
        let mut sink = body.fork();
        let mut start = 0;
        for line in body.text().split_inclusive('\n') {
            if !matches!(line, "\n" | "\r\n") {
                sink.write_value(&self.indent, span, Span::NONE)?;
            }
            sink.copy_from(body, start..start + line.len(), span)?;
            start += line.len();
        }
        if start > 0 && !body.text().ends_with('\n') {
            sink.write_value("\n", span, Span::NONE)?;
        }
        Ok(sink)
    }
}

/// Turns an error about the markers of `file` into a problem that points into that file, which is
/// added to `source_map` as `name`.
pub(crate) fn marker_problem(
    marker_error: &MarkerError,
    file: &RegionFile,
    name: &str,
    source_map: &mut SourceMap,
) -> Problem {
    let displayed = |text: &str| normalise_text(text.to_owned()).replace('\r', "\n");
    let start = displayed(&file.text[..marker_error.range.start]).len();
    let source = source_map.add(name.to_owned(), displayed(&file.text));
    Problem::new(&marker_error.message, source.span(start, start + marker_error.range.len()))
}

/// Returns the code that precedes the end marker's comment on `line`.
pub(super) fn code_before_end_marker(line: &str) -> &str {
    let before = &line[..line.find("mist:end").unwrap_or(0)];
    let comment = before.rfind("//").max(before.rfind("/*")).unwrap_or(0);
    before[..comment].trim_end_matches('/').trim()
}

/// Whether `code` looks like an element of a list: it ends with a comma, and closes no bracket that
/// it did not open.
fn is_list_element(code: &str) -> bool {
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

/// Returns the length of the Rust string or character literal at the start of `code`, if any.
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

/// Makes the error for an end marker that shares its line with generated code.
///
/// rustfmt moves a comment that follows a list's last element onto that element's line. The element
/// is then outside the region, and would count as hand-written.
pub(super) fn moved_marker_problem(message: &str, span: Span) -> Problem {
    Problem::new(message, span).help(
        "give the marker a line of its own, and write `#[rustfmt::skip]` before the item that \
         holds the list",
    )
}
