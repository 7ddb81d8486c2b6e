//! Converts the errors and warnings that `generate` would report, and publishes them to the editor.

use super::documents::{FileCache, OpenDocuments};
use super::snapshot::{InputPaths, KnownManifest, Snapshot};
use super::{transport, uri};
use crate::workspace::enclosing_cargo_manifest;
use gen_lsp_types::{
    Code, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Message,
    PublishDiagnosticsParams, Range, Uri,
};
use mist_base::diagnostic::{DiagnosticExt, Suggestion};
use mist_base::input::{Inputs, InputsExt, real_path};
use mist_core::ide::unknown_callables;
use mist_core::project::{Evaluation, Project, skipped_inputs};
use serde_json::json;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// How many diagnostics are published for one manifest. More would only slow the editor down.
const MAX_DIAGNOSTICS: usize = 1000;
/// How many notes and calls are attached to one diagnostic. The call chain of an endless recursion
/// can have a thousand entries.
pub(super) const MAX_RELATED_LOCATIONS: usize = 20;

/// The URI and the diagnostics of each file that has any, keyed by the file's real path.
pub(super) type DiagnosticsByFile = HashMap<PathBuf, (Uri, Vec<Diagnostic>)>;

/// The diagnostics from one analysis of a manifest, and the inputs on which they depend.
#[derive(Default)]
pub(super) struct ManifestDiagnostics {
    pub by_file: DiagnosticsByFile,
    pub has_error: bool,
    pub inputs: Inputs,
    pub input_paths: Arc<InputPaths>,
    /// The real path of the `Cargo.toml` of each package that the outputs go to.
    pub packages: BTreeSet<PathBuf>,
}

impl ManifestDiagnostics {
    pub(super) fn new(
        project: &Project,
        evaluation: &Evaluation,
        manifest: &KnownManifest,
        snapshot: &Snapshot,
    ) -> ManifestDiagnostics {
        let inputs = evaluation.inputs();
        let real_paths = |paths: Vec<PathBuf>| paths.iter().map(|path| real_path(path)).collect();
        let input_paths = InputPaths {
            read: real_paths(inputs.files()),
            missing: real_paths(inputs.missing_paths()),
            skipped: skipped_inputs(evaluation).clone(),
        };
        let mut result = ManifestDiagnostics {
            by_file: HashMap::new(),
            has_error: evaluation.failed(),
            input_paths: Arc::new(input_paths),
            packages: destination_packages(evaluation, &manifest.path),
            inputs,
        };
        // A deleted manifest gets no diagnostics. It remains an input, so its return is noticed.
        if !snapshot.documents.exists(&manifest.path) {
            return result;
        }
        let mut files = FileCache::new(&snapshot.documents);
        let mut diagnostics = evaluation.diagnostics();
        for unknown in unknown_callables(project) {
            // The run has reported the one that it reached as an error.
            if diagnostics.iter().all(|known| known.location() != unknown.location()) {
                diagnostics.push(unknown);
            }
        }
        for diagnostic in diagnostics.iter().take(MAX_DIAGNOSTICS) {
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
        self.input_paths.contains(path)
    }
}

/// Returns the `Cargo.toml` of the package of `manifest`, and of each package that holds committed
/// code of it.
fn destination_packages(evaluation: &Evaluation, manifest: &Path) -> BTreeSet<PathBuf> {
    let groups = evaluation.groups().iter();
    let directories =
        groups.clone().filter_map(|group| group.out_dir()).chain(evaluation.out_dir());
    let regions = groups.filter_map(|group| Some(group.region()?.path().to_owned()));
    // The search for a package starts in the directory of the file that it is given.
    let mut files: Vec<PathBuf> =
        directories.map(|dir| dir.join("output")).chain(regions).collect();
    files.extend(evaluation.package_root().map(|_| manifest.to_owned()));
    files.iter().filter_map(|file| enclosing_cargo_manifest(&real_path(file))).collect()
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

/// Sends the editor the diagnostics of all `sources`, and clears the files that no longer have
/// any. `published` holds what was sent last time, and is updated.
pub(super) fn publish<'a>(
    sources: impl Iterator<Item = &'a DiagnosticsByFile>,
    documents: &OpenDocuments,
    published: &mut DiagnosticsByFile,
) {
    let mut current = DiagnosticsByFile::new();
    for (path, (uri, diagnostics)) in sources.flatten() {
        let uri = documents.uri_of(path).unwrap_or(uri).clone();
        let (_, merged) = current.entry(path.clone()).or_insert((uri, Vec::new()));
        // Groups that share a file may report the same error, and the compiler reports a template's
        // mistake for each row. It is shown once, with all that it relates to.
        for new in diagnostics {
            match merged.iter_mut().find(|old| old.range == new.range && old.message == new.message)
            {
                Some(old) => add_related_information(old, new),
                None => merged.push(new.clone()),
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

fn add_related_information(diagnostic: &mut Diagnostic, from: &Diagnostic) {
    for note in from.related_information.iter().flatten() {
        let notes = diagnostic.related_information.get_or_insert_default();
        if notes.len() < MAX_RELATED_LOCATIONS && !notes.contains(note) {
            notes.push(note.clone());
        }
    }
}
