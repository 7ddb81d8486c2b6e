//! An output as the unsaved buffers give it, sent to the editor after each change.
//!
//! The text comes from the evaluation that gives the diagnostics. Only then is the group traced,
//! so that typing does not wait for that, and moving the cursor needs no evaluation.

use super::documents::{Cursor, Locator};
use super::projects::{Manifest, Snapshot};
use super::subscription::{Links, Preview};
use super::{transport, uri};
use gen_lsp_types::{Position, Range};
use mist_base::input::real_path;
use mist_core::postprocess::Output;
use mist_core::project::{Evaluation, Group, Skip, skip_of};
use serde_json::{Value, json};
use std::path::Path;
use std::sync::Arc;

/// An editor grows slow with more, if it gets all of it at each key.
const MOST_BYTES: usize = 5 << 20;
const MOST_OUTPUTS: usize = 5000;
/// The error says why there is none.
fn output_of<'e>(preview: &Preview, evaluation: &'e Evaluation) -> Result<&'e Output, String> {
    let group = evaluation.groups().iter().find(|group| group.name() == preview.group);
    let output =
        group.and_then(|group| group.outputs().iter().find(|output| output.name() == preview.name));
    output.ok_or_else(|| {
        why_none(group, evaluation)
            .unwrap_or_else(|| format!("`{}` is no longer generated", preview.name))
    })
}

fn why_none(group: Option<&Group>, evaluation: &Evaluation) -> Option<String> {
    if let Some(group) = group.filter(|group| group.is_skipped()) {
        let why = match skip_of(group) {
            Some(Skip::Code) => "runs a program, which needs a trusted workspace".to_owned(),
            _ => crate::job::why_skipped(group)?,
        };
        return Some(format!("the group `{}` {why}", group.name()));
    }
    let all = group.map_or_else(
        || evaluation.diagnostics(),
        |group| mist_core::project::diagnostics_of(group).to_vec(),
    );
    let error = all.into_iter().find(|diagnostic| diagnostic.is_error())?;
    let place = error.location().map_or(String::new(), |place| format!("{place}: "));
    let help = error.help().map_or(String::new(), |help| format!("; {help}"));
    Some(place + error.message().lines().next().unwrap_or_default() + &help)
}

/// Sends each preview of `manifest` its new text, or the reason why it keeps the old one.
pub(super) fn show(evaluation: &Evaluation, manifest: &Manifest, snapshot: &Snapshot) {
    for preview in &manifest.previews {
        // Under the lock, no older round can overtake a newer one.
        let mut state = preview.state();
        if snapshot.cancel.is_cancelled() {
            return;
        }
        let mut message = json!({"id": preview.id});
        match output_of(preview, evaluation).map(Output::text) {
            Ok(whole) => {
                let text = shortened(whole);
                if state.text.as_deref() != Some(text) {
                    message["text"] = text.into();
                    state.text = Some(text.to_owned());
                }
                if text.len() < whole.len() {
                    message["notice"] = format!(
                        "only the first {} of {} MB are shown, without links",
                        text.len().div_ceil(1 << 20),
                        whole.len() >> 20
                    )
                    .into();
                }
                state.is_linking = text.len() == whole.len();
                state.links = None;
            }
            Err(why) => {
                message["error"] = why.into();
                state.is_linking = false;
            }
        }
        transport::notify("mist/preview", message);
    }
}

fn shortened(text: &str) -> &str {
    if text.len() <= MOST_BYTES {
        return text;
    }
    let most = &text[..text.floor_char_boundary(MOST_BYTES)];
    &most[..most.rfind('\n').map_or(most.len(), |end| end + 1)]
}

pub(super) fn link(manifest: &Manifest, snapshot: &Snapshot) {
    for preview in manifest.previews.iter().filter(|preview| preview.state().is_linking) {
        let evaluation =
            snapshot.project(manifest).only_group(&preview.group).unformatted().traced().evaluate();
        let text = preview.state().text.clone().unwrap_or_default();
        let links = output_of(preview, &evaluation).ok().map(|output| {
            Links::new(
                output.found_as(&text),
                &manifest.path,
                snapshot.documents.units,
                &snapshot.cancel,
            )
        });
        let mut state = preview.state();
        if !snapshot.cancel.is_cancelled() {
            state.links = links.map(Arc::new);
            state.is_linking = false;
            preview.linked.notify_all();
        }
    }
}

/// The outputs of the groups that read `file`, and why others that read it have none.
pub(super) fn outputs(file: &Path, snapshot: &Snapshot) -> Value {
    let file = real_path(file);
    let mut outputs = Vec::new();
    let mut reasons = Vec::new();
    for manifest in &snapshot.manifests {
        let evaluation = snapshot.project(manifest).unformatted().evaluate();
        let is_manifest = real_path(&manifest.path) == file;
        if evaluation.groups().is_empty()
            && file.starts_with(real_path(&manifest.path).with_file_name(""))
        {
            reasons.extend(why_none(None, &evaluation));
        }
        for group in evaluation.groups() {
            let reads_it =
                is_manifest || group.inputs().files().iter().any(|input| real_path(input) == file);
            if reads_it || group.is_skipped() {
                reasons.extend(why_none(Some(group), &evaluation));
            }
            for output in group.outputs().iter().filter(|_| reads_it).take(MOST_OUTPUTS) {
                outputs.push(json!({"manifest": uri::of(&manifest.path), "group": group.name(), "name": output.name()}));
            }
        }
    }
    json!({"outputs": outputs, "reasons": reasons})
}

fn links_of(id: &str, snapshot: &Snapshot) -> Option<Arc<Links>> {
    snapshot
        .manifests
        .iter()
        .flat_map(|manifest| &manifest.previews)
        .find(|preview| preview.id == id)?
        .links(&snapshot.cancel)
}

/// What the template or the row at the cursor has made in the preview `id`.
pub(super) fn ranges(
    id: &str,
    cursor: &Cursor,
    near_line: u32,
    snapshot: &Snapshot,
) -> Option<Vec<Range>> {
    let (line, column) = cursor.file.text.line_and_column(cursor.offset);
    Some(links_of(id, snapshot)?.made_by(&real_path(&cursor.path), line, column, near_line))
}

/// The template text and the data that made what is at `position` in the preview `id`.
pub(super) fn sources(id: &str, position: Position, snapshot: &Snapshot) -> Option<Value> {
    links_of(id, snapshot)?.sources(position, &mut Locator::new(&snapshot.documents))
}
