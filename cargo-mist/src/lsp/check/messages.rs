//! Turns a compiler message of `cargo mist check` into a diagnostic at the template, and finds its
//! place again in a template or a preview that has changed since.

use crate::check::{DATA_LABEL, TEMPLATE_LABEL, with_macro_calls};
use crate::lsp::client::ClientConfig;
use crate::lsp::diagnostics::{DiagnosticsByFile, MAX_RELATED_LOCATIONS};
use crate::lsp::documents::{FileCache, OpenDocuments, TextFile};
use crate::lsp::text::{IndexedText, PositionEncoding};
use cargo_metadata::diagnostic::{self as rustc, DiagnosticLevel, DiagnosticSpan};
use gen_lsp_types::{
    Code, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Message, Range,
    Uri,
};
use mist_base::input::real_path;
use serde::Deserialize;
use serde_json::Value;
use similar::{DiffOp, DiffTag, TextDiff};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// How long a template's saved text is compared with its current one, before a coarse answer must do.
const DIFF_TIMEOUT: Duration = Duration::from_millis(20);

/// An error or a warning of the compiler about generated code.
pub(crate) struct CompilerDiagnostic {
    /// The real path of the `Cargo.toml` of the package that was compiled.
    pub package: PathBuf,
    /// The real path of the template, with its URI and the text that was checked.
    template: PathBuf,
    template_uri: Uri,
    template_text: Arc<str>,
    diagnostic: Diagnostic,
    /// The real path of the directory of the manifest that generated the code.
    manifest_dir: PathBuf,
    /// The span that the compiler has marked, followed by the macro calls that it comes from.
    generated_spans: Vec<DiagnosticSpan>,
}

impl CompilerDiagnostic {
    /// Converts one JSON message of the check. Returns `None` unless it is about generated code.
    pub(super) fn new(
        json: &Value,
        package: PathBuf,
        saved_files: &mut FileCache,
        client: &ClientConfig,
    ) -> Option<CompilerDiagnostic> {
        let manifest_dir = real_path(&package.with_file_name(json["mist"]["folder"].as_str()?));
        let message = rustc::Diagnostic::deserialize(&json["message"]).ok()?;
        let has_label = |span: &DiagnosticSpan, label| span.label.as_deref() == Some(label);
        let mut primary_spans = message.spans.iter().filter(|span| span.is_primary);
        let generated = primary_spans.clone().next()?;
        let at_template = primary_spans.find(|span| has_label(span, TEMPLATE_LABEL))?;
        let template = saved_files.get(Path::new(&at_template.file_name))?;
        let location = span_location(at_template, &template);

        let mut related = Vec::new();
        for label in [DATA_LABEL, TEMPLATE_LABEL] {
            for span in message.spans.iter().filter(|span| has_label(span, label)) {
                let Some(file) = saved_files.get(Path::new(&span.file_name)) else { continue };
                let note = DiagnosticRelatedInformation {
                    location: span_location(span, &file),
                    message: label.to_owned(),
                };
                if note.location != location && related.len() < MAX_RELATED_LOCATIONS {
                    related.push(note);
                }
            }
        }
        let is_error = matches!(message.level, DiagnosticLevel::Error | DiagnosticLevel::Ice);
        let diagnostic = Diagnostic {
            range: location.range,
            severity: Some(if is_error {
                DiagnosticSeverity::Error
            } else {
                DiagnosticSeverity::Warning
            }),
            code: message.code.as_ref().map(|code| Code::String(code.code.clone())),
            source: Some("rustc".to_owned()),
            message: Message::String(full_text(&message, generated, &json["mist"]["data"])),
            related_information: Some(related)
                .filter(|related| client.supports_related_information && !related.is_empty()),
            ..Diagnostic::default()
        };
        Some(CompilerDiagnostic {
            package,
            template: real_path(Path::new(&at_template.file_name)),
            template_uri: location.uri,
            template_text: template.text.content.clone(),
            diagnostic,
            manifest_dir,
            generated_spans: with_macro_calls(generated).cloned().collect(),
        })
    }
}

fn span_location(span: &DiagnosticSpan, file: &TextFile) -> Location {
    let start = file.text.offset_of_line_and_column(span.line_start, span.column_start);
    file.location(start..file.text.offset_of_line_and_column(span.line_end, span.column_end))
}

/// Returns the compiler's `message` with its label and its notes. A spreadsheet's cell cannot be
/// related information, so the text names it if the `data` of the message is one.
fn full_text(message: &rustc::Diagnostic, primary: &DiagnosticSpan, data: &Value) -> String {
    let mut lines = vec![message.message.clone()];
    lines.extend(primary.label.clone().filter(|label| !label.is_empty()));
    for child in &message.children {
        let level = if child.level == DiagnosticLevel::Help { "help" } else { "note" };
        let replacement = child.spans.iter().find_map(|span| span.suggested_replacement.as_deref());
        let replacement = replacement.map(str::trim).filter(|text| !text.is_empty());
        let suggestion = replacement.map_or(String::new(), |text| format!(": `{text}`"));
        lines.push(format!("{level}: {}{suggestion}", child.message));
    }
    if let (Some(file), Some(sheet)) = (data["file"].as_str(), data["sheet"].as_str()) {
        lines.push(format!("note: {DATA_LABEL}: {file}, sheet `{sheet}`, row {}", data["line"]));
    }
    lines.join("\n")
}

/// Returns `diagnostics` by template. Each has moved with the lines that the user has added or
/// removed above it since the check.
pub(crate) fn in_templates<'a>(
    diagnostics: impl Iterator<Item = &'a CompilerDiagnostic>,
    documents: &OpenDocuments,
) -> DiagnosticsByFile {
    let mut by_file = DiagnosticsByFile::new();
    let mut changes: HashMap<*const str, Vec<DiffOp>> = HashMap::new();
    for found in diagnostics {
        let saved = &found.template_text;
        let line_changes = changes.entry(Arc::as_ptr(saved)).or_insert_with(|| {
            let Some(current) = documents.text_of(&found.template) else { return Vec::new() };
            TextDiff::configure().timeout(DIFF_TIMEOUT).diff_lines(&**saved, current).ops().to_vec()
        });
        let mut diagnostic = found.diagnostic.clone();
        for position in [&mut diagnostic.range.start, &mut diagnostic.range.end] {
            position.line = moved_line(position.line as usize, line_changes) as u32;
        }
        let uri = found.template_uri.clone();
        by_file.entry(found.template.clone()).or_insert((uri, Vec::new())).1.push(diagnostic);
    }
    by_file
}

/// Returns where the zero-based `line` is after `changes`. A line that was changed or removed stays
/// within the lines that have replaced it.
fn moved_line(line: usize, changes: &[DiffOp]) -> usize {
    let before = changes.iter().map(DiffOp::as_tag_tuple).rfind(|(_, old, _)| old.start <= line);
    match before {
        None => line,
        Some((DiffTag::Equal, old, new)) => new.start + (line - old.start),
        Some((_, old, new)) => {
            (new.start + (line - old.start)).min(new.end.saturating_sub(1)).max(new.start)
        }
    }
}

/// Returns those `diagnostics` that are about the output `name` of `manifest`, at their lines in
/// its preview `text`. The preview follows unsaved edits, so a line is recognised by its text.
pub(crate) fn in_preview<'a>(
    diagnostics: impl Iterator<Item = &'a CompilerDiagnostic>,
    manifest: &Path,
    name: &str,
    text: &str,
    encoding: PositionEncoding,
) -> Vec<Diagnostic> {
    let manifest_dir = real_path(&manifest.with_file_name(""));
    let marked: Vec<(&CompilerDiagnostic, &DiagnosticSpan)> = diagnostics
        .filter(|found| found.manifest_dir == manifest_dir)
        .filter_map(|found| {
            let mut spans = found.generated_spans.iter();
            Some((found, spans.find(|span| Path::new(&span.file_name).ends_with(name))?))
        })
        .collect();
    if marked.is_empty() {
        return Vec::new();
    }
    let first_line = |span: &'a DiagnosticSpan| span.text.first().map_or("", |line| &line.text);
    let mut numbers: HashMap<&str, Vec<usize>> =
        marked.iter().map(|(_, span)| (first_line(span), Vec::new())).collect();
    for (number, line) in (1..).zip(text.lines()) {
        numbers.get_mut(line).into_iter().for_each(|numbers| numbers.push(number));
    }
    let text = IndexedText::new(text.into(), encoding);
    let mut in_preview = Vec::new();
    for (found, span) in marked {
        let line = match numbers[first_line(span)][..] {
            [only] => only,
            ref several if several.contains(&span.line_start) => span.line_start,
            _ => continue,
        };
        let end_line = line + (span.line_end - span.line_start);
        let start = text.position(text.offset_of_line_and_column(line, span.column_start));
        let end = text.position(text.offset_of_line_and_column(end_line, span.column_end));
        let diagnostic = Diagnostic { range: Range { start, end }, ..found.diagnostic.clone() };
        if !in_preview.contains(&diagnostic) {
            in_preview.push(diagnostic);
        }
    }
    in_preview
}
