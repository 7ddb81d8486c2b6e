//! What `generate` would report, in the protocol's form.

use super::documents::{Documents, Locator};
use super::projects::{Manifest, Snapshot};
use super::{fix, transport, uri};
use gen_lsp_types::{
    Code, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Message,
    PublishDiagnosticsParams, Range, Uri,
};
use mist_base::diagnostic::DiagnosticExt;
use mist_base::input::{Inputs, real_path};
use mist_core::project::Evaluation;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

/// An editor is of no use with more, and a runaway's chain has a thousand links.
const MOST_DIAGNOSTICS: usize = 1000;
const MOST_RELATED: usize = 20;

/// By real paths, each with the URI that it has while it is not open.
pub(super) type ByFile = HashMap<PathBuf, (Uri, Vec<Diagnostic>)>;

/// One evaluation of a manifest.
#[derive(Default)]
pub(super) struct Verdict {
    pub by_file: ByFile,
    pub inputs: Inputs,
    /// Of all that it read or looked for.
    real_paths: HashSet<PathBuf>,
}

impl Verdict {
    pub(super) fn of(evaluation: &Evaluation, manifest: &Manifest, snapshot: &Snapshot) -> Verdict {
        let inputs = evaluation.inputs();
        let paths = [inputs.files(), inputs.absent()].concat();
        let mut verdict = Verdict {
            by_file: HashMap::new(),
            real_paths: paths.iter().map(|path| real_path(path)).collect(),
            inputs,
        };
        // The manifest has been deleted, and is watched for its return.
        if !snapshot.documents.exists(&manifest.path) {
            return verdict;
        }
        let mut locator = Locator::new(&snapshot.documents);
        for found in evaluation.diagnostics().iter().take(MOST_DIAGNOSTICS) {
            let (uri, mut diagnostic) = convert(found, &manifest.path, &mut locator);
            diagnostic.related_information.take_if(|_| !snapshot.client.has_related_information);
            let path = real_path(&uri::to_path(&uri.0).unwrap_or_default());
            verdict.by_file.entry(path).or_insert((uri, Vec::new())).1.push(diagnostic);
        }
        verdict
    }

    pub(super) fn depends_on(&self, path: &Path) -> bool {
        self.real_paths.contains(&real_path(path))
    }
}

fn convert(
    found: &mist_build::Diagnostic,
    manifest: &Path,
    locator: &mut Locator,
) -> (Uri, Diagnostic) {
    let mut message = found.message().to_owned();
    let location = found.location().and_then(|place| locator.locate(manifest, place));
    if let (Some(place), None) = (found.location(), &location) {
        message = format!("{place}: {message}");
    }
    if let Some(help) = found.help() {
        message += &format!("\nhelp: {help}");
    }
    let Location { uri, range } = location.unwrap_or_else(|| match locator.file(manifest) {
        Some(file) => file.location(file.text.line(0)),
        None => Location { uri: uri::of(manifest), range: Range::default() },
    });
    let notes = found.notes().iter().map(|note| (Some(note.location()), note.message().to_owned()));
    let calls = found
        .chain()
        .iter()
        .map(|call| (call.location(), format!("in `{}`, called here", call.template())));
    let mut related = Vec::new();
    for (place, message) in notes.chain(calls).take(MOST_RELATED) {
        if let Some(location) = place.and_then(|place| locator.locate(manifest, place)) {
            related.push(DiagnosticRelatedInformation { location, message });
        }
    }
    let diagnostic = Diagnostic {
        range,
        severity: Some(if found.is_error() {
            DiagnosticSeverity::Error
        } else {
            DiagnosticSeverity::Warning
        }),
        code: Some(Code::String(found.kind().name().to_owned())),
        source: Some("mist".to_owned()),
        message: Message::String(message),
        data: found.suggestion().map(fix::diagnostic_data),
        related_information: (!related.is_empty()).then_some(related),
        ..Diagnostic::default()
    };
    (uri, diagnostic)
}

/// Tells the editor the diagnostics of all `verdicts`, in place of those in `published`.
pub(super) fn publish<'a>(
    verdicts: impl Iterator<Item = &'a Verdict>,
    documents: &Documents,
    published: &mut ByFile,
) {
    let mut all = ByFile::new();
    // Several groups, or manifests, may find the same fault in a file that they share.
    for (path, (uri, diagnostics)) in verdicts.flat_map(|verdict| &verdict.by_file) {
        let (_, known) = all
            .entry(path.clone())
            .or_insert((documents.uri_of(path).unwrap_or(uri).clone(), Vec::new()));
        for new in diagnostics {
            if !known.iter().any(|old| old.range == new.range && old.message == new.message) {
                known.push(new.clone());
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
    // An editor may take two spellings for one file, so the old one is cleared first.
    for (path, (uri, _)) in published.iter() {
        if all.get(path).is_none_or(|(now, _)| now != uri) {
            send(uri, &[]);
        }
    }
    for (uri, diagnostics) in all.values() {
        send(uri, diagnostics);
    }
    *published = all;
}
