//! Edits by hand: text that is about to go, and that neither mist wrote nor git has.

mod git;
mod history;
pub(super) mod legacy_history;
mod locate;
mod replaced;
mod store;

pub(crate) use history::History;
pub(crate) use replaced::Replaced;

use super::plan::Draft;
use super::{WriteMode, generated_list, shown, with_lf};
use crate::project::Evaluation;
use git::{Checkout, Committed};
use locate::Tracer;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Further edits in a folder share one warning.
const MOST_WARNINGS: usize = 20;

/// Adds a warning for each edit, and, unless nothing is written, a copy of its file.
pub(crate) fn keep(drafts: &mut [Draft], evaluation: &Evaluation) -> Result<(), Diagnostic> {
    let mut tracer = Tracer::new(&evaluation.settings);
    for draft in drafts.iter_mut().filter(|draft| !draft.replaced.is_empty()) {
        let folder = draft.changes.directory.clone();
        let mut edited = HashSet::new();
        // The regions of one file come together, and share a copy.
        let mut copy = None;
        let all = std::mem::take(&mut draft.replaced);
        let committed = committed(&folder, &all);
        for (position, replaced) in all.iter().enumerate() {
            let versions: Vec<String> = committed[position]
                .versions
                .iter()
                .filter_map(|version| replaced.part_of(version))
                .collect();
            let merged =
                committed[position].merged.as_ref().and_then(|file| replaced.part_of(file));
            if is_from_git(&with_lf(replaced.text()), &versions, merged) {
                continue;
            }
            if edited.insert(replaced.name.clone()) {
                let keep = || draft.history.keep(&replaced.name, replaced.bytes.clone());
                copy = (draft.mode != WriteMode::Check).then(keep).transpose()?;
            }
            let part = if replaced.region.is_some() { "a region of " } else { "" };
            let mut message = format!(
                "{part}`{}` seems to have been edited by hand",
                shown(&folder.join(&replaced.name))
            );
            match &copy {
                _ if edited.len() > MOST_WARNINGS + 1 => continue,
                Some(_) if edited.len() > MOST_WARNINGS => {
                    let copies = shown(&draft.history.folder_for_copies()?);
                    message =
                        format!("more files seem to have been edited, and are kept in `{copies}`");
                }
                Some(copy) => message += &format!(", and is kept as `{}`", shown(copy)),
                None => {}
            }
            let mut warning =
                Diagnostic::error(DiagnosticKind::Output, message, None).into_warning();
            if let Some(place) = tracer.place_of_edit(replaced, &versions) {
                warning = warning
                    .with_note("the first edit belongs in this template, or in its data", place);
            }
            draft.diagnostics.push(warning);
        }
    }
    Ok(())
}

/// What git has of each. An output folder may hold a submodule, so each asks its own checkout.
fn committed(folder: &Path, all: &[Replaced]) -> Vec<Committed> {
    let paths: Vec<_> = all.iter().map(|replaced| folder.join(&replaced.name)).collect();
    let checkout_of = |path: &Path| path.parent().and_then(Checkout::around);
    let mut committed = Vec::new();
    for run in paths.chunk_by(|a, b| a.parent() == b.parent() || checkout_of(a) == checkout_of(b)) {
        match checkout_of(&run[0]) {
            Some(checkout) => committed.append(&mut checkout.committed(run)),
            None => committed.append(&mut Committed::nothing_for(run)),
        }
    }
    committed
}

/// During a merge, git or the user makes a file of the lines of both sides.
fn is_from_git(text: &str, versions: &[String], merged: Option<String>) -> bool {
    let is_known =
        versions.iter().any(|version| version == text) || merged.as_deref() == Some(text);
    if is_known && !text.contains('\u{fffd}') {
        return true;
    }
    if versions.len() < 2 {
        return false;
    }
    for side in generated_list::sides(text).unwrap_or_else(|| [text.to_owned(), String::new()]) {
        let mut supply: HashMap<&str, usize> = HashMap::new();
        for version in versions {
            for line in version.lines() {
                supply.insert(line, supply.get(line).unwrap_or(&0) + 1);
            }
        }
        for line in side.lines() {
            match supply.get(line) {
                Some(&count @ 1..) => _ = supply.insert(line, count - 1),
                _ if line.is_empty() => {}
                _ => return false,
            }
        }
    }
    true
}
