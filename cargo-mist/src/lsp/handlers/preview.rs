//! The live preview: sends the editor an output's text after each change, and handles
//! `mist/outputs`, `mist/previewRanges` and `mist/previewSources`. See `docs/preview.md`.
//!
//! The text comes from the same evaluation as the diagnostics. The group is traced once
//! afterwards, so that typing does not wait for tracing, and moving the cursor needs no evaluation.

use crate::lsp::documents::{Cursor, FileCache};
use crate::lsp::preview::{OpenPreview, PreviewLinks};
use crate::lsp::snapshot::{KnownManifest, Snapshot};
use crate::lsp::{transport, uri};
use gen_lsp_types::{Position, Range};
use mist_base::input::real_path;
use mist_core::postprocess::Output;
use mist_core::project::{Evaluation, Group, SkipReason, skip_reason};
use serde_json::{Value, json};
use std::path::Path;
use std::sync::Arc;

/// A longer preview is truncated, because the editor receives the whole text at each keystroke and
/// would become slow.
const MAX_PREVIEW_BYTES: usize = 5 << 20;
/// How many outputs of one group `mist/outputs` lists.
const MAX_LISTED_OUTPUTS: usize = 5000;

/// Finds the output that `preview` shows. The error tells the user why it was not generated.
fn find_output<'e>(
    preview: &OpenPreview,
    evaluation: &'e Evaluation,
) -> Result<&'e Output, String> {
    let name = &preview.output_name;
    let group = evaluation.groups().iter().find(|group| group.name() == preview.group);
    let output =
        group.and_then(|group| group.outputs().iter().find(|output| output.name() == name));
    output.ok_or_else(|| {
        why_no_output(group, evaluation)
            .unwrap_or_else(|| format!("`{name}` is no longer generated"))
    })
}

/// Explains in one line why `group` generated nothing: it was skipped, or it has an error. Without
/// a group, the first error of the whole evaluation is used. Returns `None` if nothing went wrong.
fn why_no_output(group: Option<&Group>, evaluation: &Evaluation) -> Option<String> {
    if let Some(group) = group.filter(|group| group.is_skipped()) {
        let reason = match skip_reason(group) {
            Some(SkipReason::Code) => "runs a program, which needs a trusted workspace".to_owned(),
            Some(SkipReason::NoRecord(error)) => format!("{error}; {}", error.help()),
            _ => crate::job::describe_skip(group)?,
        };
        return Some(format!("the group `{}` {reason}", group.name()));
    }
    let diagnostics = group.map_or_else(
        || evaluation.diagnostics(),
        |group| mist_core::project::group_diagnostics(group).to_vec(),
    );
    let error = diagnostics.into_iter().find(|diagnostic| diagnostic.is_error())?;
    let location = error.location().map_or(String::new(), |location| format!("{location:#}: "));
    let help = error.help().map_or(String::new(), |help| format!("; {help}"));
    Some(location + error.message().lines().next().unwrap_or_default() + &help)
}

/// Sends a `mist/preview` notification for each open preview of `manifest`. It carries the new
/// text if that has changed, or the error because of which the editor must keep the old text.
pub(crate) fn send_updates(evaluation: &Evaluation, manifest: &KnownManifest, snapshot: &Snapshot) {
    for preview in &manifest.previews {
        // The lock is held from the cancellation check until the notification is sent, so that an
        // outdated analysis cannot overwrite the text from a newer one.
        let mut state = preview.lock_state();
        if snapshot.cancel.is_cancelled() {
            return;
        }
        let mut params = json!({"id": preview.id});
        match find_output(preview, evaluation).map(Output::text) {
            Ok(full_text) => {
                let text = truncate(full_text);
                if state.text.as_deref() != Some(text) {
                    params["text"] = text.into();
                    state.text = Some(text.to_owned());
                }
                let is_truncated = text.len() < full_text.len();
                if is_truncated {
                    params["notice"] = format!(
                        "only the first {} of {} MB are shown, without links to their sources",
                        text.len().div_ceil(1 << 20),
                        full_text.len() >> 20
                    )
                    .into();
                }
                state.are_links_pending = !is_truncated;
                state.links = None;
            }
            Err(reason) => {
                params["error"] = reason.into();
                state.are_links_pending = false;
            }
        }
        transport::notify("mist/preview", params);
    }
}

/// Cuts `text` down to the size limit of a preview, at the end of a line if possible.
fn truncate(text: &str) -> &str {
    if text.len() <= MAX_PREVIEW_BYTES {
        return text;
    }
    let prefix = &text[..text.floor_char_boundary(MAX_PREVIEW_BYTES)];
    &prefix[..prefix.rfind('\n').map_or(prefix.len(), |newline| newline + 1)]
}

/// Traces the group of each preview that [`send_updates`] has just updated, stores the links
/// between its text and its sources, and wakes up the requests that are waiting for them.
pub(crate) fn update_links(manifest: &KnownManifest, snapshot: &Snapshot) {
    let previews = manifest.previews.iter();
    for preview in previews.filter(|preview| preview.lock_state().are_links_pending) {
        let evaluation =
            snapshot.project(manifest).only_group(&preview.group).unformatted().traced().evaluate();
        let text = preview.lock_state().text.clone().unwrap_or_default();
        let links = find_output(preview, &evaluation).ok().map(|output| {
            PreviewLinks::new(
                output.found_as(&text),
                &manifest.path,
                snapshot.documents.encoding,
                &snapshot.cancel,
            )
        });
        let mut state = preview.lock_state();
        if !snapshot.cancel.is_cancelled() {
            state.links = links.map(Arc::new);
            state.are_links_pending = false;
            preview.links_ready.notify_all();
        }
    }
}

/// Handles `mist/outputs`: lists the outputs of the groups that read the file at `path`, and the
/// reasons why other groups that may read it generated nothing.
pub(super) fn list_outputs(path: &Path, snapshot: &Snapshot) -> Value {
    let path = real_path(path);
    let mut outputs = Vec::new();
    let mut reasons = Vec::new();
    for manifest in &snapshot.manifests {
        let evaluation = snapshot.project(manifest).unformatted().evaluate();
        let manifest_path = real_path(&manifest.path);
        // A manifest that failed to load has no groups. Its error concerns every file below it.
        if evaluation.groups().is_empty() && path.starts_with(manifest_path.with_file_name("")) {
            reasons.extend(why_no_output(None, &evaluation));
        }
        for group in evaluation.groups() {
            let reads_file = path == manifest_path
                || group.inputs().files().iter().any(|input| real_path(input) == path);
            if reads_file || group.is_skipped() {
                reasons.extend(why_no_output(Some(group), &evaluation));
            }
            if reads_file {
                outputs.extend(group.outputs().iter().take(MAX_LISTED_OUTPUTS).map(|output| {
                    let manifest = uri::from_path(&manifest.path);
                    json!({"manifest": manifest, "group": group.name(), "name": output.name()})
                }));
            }
        }
    }
    json!({"outputs": outputs, "reasons": reasons})
}

/// The links of the open preview `id`. This blocks while the preview is still being traced.
fn preview_links(id: &str, snapshot: &Snapshot) -> Option<Arc<PreviewLinks>> {
    let mut previews = snapshot.manifests.iter().flat_map(|manifest| &manifest.previews);
    previews.find(|preview| preview.id == id)?.wait_for_links(&snapshot.cancel)
}

/// Handles `mist/previewRanges`: the ranges of the preview `id` that were generated by the template
/// text or the record at the cursor.
pub(super) fn ranges(
    id: &str,
    cursor: &Cursor,
    near_line: u32,
    snapshot: &Snapshot,
) -> Option<Vec<Range>> {
    let (line, column) = cursor.file.text.line_and_column(cursor.offset);
    let links = preview_links(id, snapshot)?;
    Some(links.ranges_generated_by(&real_path(&cursor.path), line, column, near_line))
}

/// Handles `mist/previewSources`: the template text and the data that generated the text at
/// `position` in the preview `id`.
pub(super) fn sources(id: &str, position: Position, snapshot: &Snapshot) -> Option<Value> {
    preview_links(id, snapshot)?.sources_at(position, &mut FileCache::new(&snapshot.documents))
}
