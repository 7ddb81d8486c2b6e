//! Converts the errors and warnings that `generate` would report, and publishes them to the editor.

use super::documents::{FileCache, OpenDocuments};
use super::snapshot::{KnownManifest, Snapshot};
use super::{transport, uri};
use gen_lsp_types::{
    Code, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Message,
    PublishDiagnosticsParams, Range, Uri,
};
use mist_base::diagnostic::{DiagnosticExt, Suggestion};
use mist_base::input::{Inputs, InputsExt, real_path};
use mist_core::project::Evaluation;
use serde_json::json;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// How many diagnostics are published for one manifest. More would only slow the editor down.
const MAX_DIAGNOSTICS: usize = 1000;
/// How many notes and calls are attached to one diagnostic. The call chain of an endless recursion
/// can have a thousand entries.
const MAX_RELATED_LOCATIONS: usize = 20;

/// The URI and the diagnostics of each file that has any, keyed by the file's real path.
pub(super) type DiagnosticsByFile = HashMap<PathBuf, (Uri, Vec<Diagnostic>)>;

/// The diagnostics from one analysis of a manifest, and the inputs on which they depend.
#[derive(Default)]
pub(super) struct ManifestDiagnostics {
    by_file: DiagnosticsByFile,
    pub inputs: Inputs,
    /// The real paths of all files that the analysis read, or looked for and did not find.
    input_paths: HashSet<PathBuf>,
}

impl ManifestDiagnostics {
    pub(super) fn new(
        evaluation: &Evaluation,
        manifest: &KnownManifest,
        snapshot: &Snapshot,
    ) -> ManifestDiagnostics {
        let inputs = evaluation.inputs();
        let paths = [inputs.files(), inputs.missing_paths()].concat();
        let mut result = ManifestDiagnostics {
            by_file: HashMap::new(),
            input_paths: paths.iter().map(|path| real_path(path)).collect(),
            inputs,
        };
        // A deleted manifest gets no diagnostics. It remains an input, so its return is noticed.
        if !snapshot.documents.exists(&manifest.path) {
            return result;
        }
        let mut files = FileCache::new(&snapshot.documents);
        for diagnostic in evaluation.diagnostics().iter().take(MAX_DIAGNOSTICS) {
            let (uri, mut diagnostic) = to_lsp_diagnostic(diagnostic, &manifest.path, &mut files);
            if !snapshot.client.supports_related_information {
                diagnostic.related_information = None;
            }
            let path = real_path(&uri::to_path(&uri.0).unwrap_or_default());
            result.by_file.entry(path).or_insert((uri, Vec::new())).1.push(diagnostic);
        }
        result
    }

    /// Whether a change to the file at `path` could change these diagnostics.
    pub(super) fn depends_on(&self, path: &Path) -> bool {
        self.input_paths.contains(&real_path(path))
    }
}

/// Converts a diagnostic to the protocol's form, and returns it with the URI of its file. One that
/// has no location in a text file is shown on the first line of the manifest.
fn to_lsp_diagnostic(
    diagnostic: &mist_build::Diagnostic,
    manifest: &Path,
    files: &mut FileCache,
) -> (Uri, Diagnostic) {
    let mut message = diagnostic.message().to_owned();
    let lsp_location =
        diagnostic.location().and_then(|location| files.lsp_location(manifest, location));
    if let (Some(location), None) = (diagnostic.location(), &lsp_location) {
        message = format!("{location:#}: {message}");
    }
    if let Some(help) = diagnostic.help() {
        message += &format!("\nhelp: {help}");
    }
    let Location { uri, range } = lsp_location.unwrap_or_else(|| match files.get(manifest) {
        Some(file) => file.location(file.text.line_span(0)),
        None => Location { uri: uri::from_path(manifest), range: Range::default() },
    });
    let notes =
        diagnostic.notes().iter().map(|note| (Some(note.location()), note.message().to_owned()));
    let calls = diagnostic
        .chain()
        .iter()
        .map(|call| (call.location(), format!("in `{}`, called here", call.template())));
    let mut related = Vec::new();
    for (location, note) in notes.chain(calls).take(MAX_RELATED_LOCATIONS) {
        let Some(location) = location else { continue };
        match files.lsp_location(manifest, location) {
            Some(location) => {
                related.push(DiagnosticRelatedInformation { location, message: note })
            }
            // An editor cannot open a spreadsheet or a command's output.
            None => message += &format!("\nnote: {location:#}: {note}"),
        }
    }
    let converted = Diagnostic {
        range,
        severity: Some(if diagnostic.is_error() {
            DiagnosticSeverity::Error
        } else {
            DiagnosticSeverity::Warning
        }),
        code: Some(Code::String(diagnostic.kind().name().to_owned())),
        source: Some("mist".to_owned()),
        message: Message::String(message),
        data: diagnostic.suggestion().map(suggestion_to_json),
        related_information: (!related.is_empty()).then_some(related),
        ..Diagnostic::default()
    };
    (uri, converted)
}

/// Encodes a "did you mean" suggestion for the `data` field of a published diagnostic, from which
/// the code action handler builds its quick fix.
fn suggestion_to_json(suggestion: &Suggestion) -> serde_json::Value {
    json!({"written": suggestion.written, "replacement": suggestion.replacement})
}

/// Sends the editor the diagnostics of all `manifests`, and clears the files that no longer have
/// any. `published` holds what was sent last time, and is updated.
pub(super) fn publish<'a>(
    manifests: impl Iterator<Item = &'a ManifestDiagnostics>,
    documents: &OpenDocuments,
    published: &mut DiagnosticsByFile,
) {
    let mut current = DiagnosticsByFile::new();
    for (path, (uri, diagnostics)) in manifests.flat_map(|manifest| &manifest.by_file) {
        let uri = documents.uri_of(path).unwrap_or(uri).clone();
        let (_, merged) = current.entry(path.clone()).or_insert((uri, Vec::new()));
        // Groups or manifests that share a file may report the same error, which is shown once.
        for new in diagnostics {
            if !merged.iter().any(|old| old.range == new.range && old.message == new.message) {
                merged.push(new.clone());
            }
        }
    }
    let send = |uri: &Uri, diagnostics: &[Diagnostic]| {
        let params = PublishDiagnosticsParams {
            uri: uri.clone(),
            version: None,
            diagnostics: diagnostics.to_vec(),
        };
        transport::notify("textDocument/publishDiagnostics", params);
    };
    // Clear old URIs before sending new diagnostics. If a file's URI has changed and the editor
    // treats both URIs as the same file, clearing afterwards would erase the new diagnostics.
    for (path, (old_uri, _)) in published.iter() {
        if current.get(path).is_none_or(|(new_uri, _)| new_uri != old_uri) {
            send(old_uri, &[]);
        }
    }
    for (uri, diagnostics) in current.values() {
        send(uri, diagnostics);
    }
    *published = current;
}
