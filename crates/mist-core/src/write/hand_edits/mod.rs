//! Edits by hand: text that is about to go, and that neither mist wrote nor git has.

mod git;
mod history;
pub(super) mod legacy_history;

pub(crate) use history::History;

use super::generated_list;
use super::report::HandEdit;
use super::request::WriteMode;
use super::util::{shown, with_lf};
use crate::postprocess::{GroupOutputs, Output};
use git::{Checkout, Committed};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{RegionFile, markers};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Further edits in a folder share one warning.
const MOST_WARNINGS: usize = 20;

/// Finds the hand edits among the texts that a run replaces in `directory`. Adds a warning for
/// each to `warnings` and, unless nothing is written, a copy of its file to `history`.
pub(crate) fn keep(
    directory: &Path,
    all: &[Replaced],
    history: &mut History,
    mode: WriteMode,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<HandEdit>, Diagnostic> {
    let mut edits = Vec::new();
    let mut edited_files = HashSet::new();
    // The regions of one file follow each other, and share a copy.
    let mut copy = None;
    for (replaced, committed) in all.iter().zip(committed(directory, all)) {
        let versions: Vec<String> =
            committed.versions.iter().filter_map(|version| replaced.part_of(version)).collect();
        let merged = committed.merged.as_ref().and_then(|file| replaced.part_of(file));
        let text = with_lf(replaced.text());
        if is_from_git(&text, &versions, merged) {
            continue;
        }
        if edited_files.insert(replaced.name.clone()) {
            let keep = || history.keep(&replaced.name, replaced.bytes.clone());
            copy = (mode != WriteMode::Check).then(keep).transpose()?;
        }
        let part = if replaced.region.is_some() { "a region of " } else { "" };
        let path = shown(&directory.join(&replaced.name));
        let mut message = format!("{part}`{path}` seems to have been edited by hand");
        match &copy {
            _ if edited_files.len() > MOST_WARNINGS + 1 => continue,
            Some(_) if edited_files.len() > MOST_WARNINGS => {
                let copies = shown(&history.folder_for_copies()?);
                message =
                    format!("more files seem to have been edited, and are kept in `{copies}`");
            }
            Some(copy) => message += &format!(", and is kept as `{}`", shown(copy)),
            None => {}
        }
        if let Some((group, output)) = replaced.successor {
            edits.push(HandEdit {
                warning: warnings.len(),
                group: group.name.clone(),
                output: output.name.clone(),
                edited_text: text.into_owned(),
                committed_text: versions.into_iter().next(),
            });
        }
        warnings.push(Diagnostic::error(DiagnosticKind::Output, message, None).into_warning());
    }
    Ok(edits)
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

pub(crate) struct Replaced<'a> {
    /// The file's, inside its site.
    pub name: String,
    /// The whole file.
    pub bytes: Vec<u8>,
    /// The text of the region, if only that is replaced.
    pub region: Option<String>,
    pub successor: Option<(&'a GroupOutputs, &'a Output)>,
}

impl<'a> Replaced<'a> {
    pub(crate) fn file(
        name: &str,
        bytes: Vec<u8>,
        successor: Option<(&'a GroupOutputs, &'a Output)>,
    ) -> Self {
        Replaced { name: name.to_owned(), bytes, region: None, successor }
    }

    pub(crate) fn region(
        name: &str,
        bytes: Vec<u8>,
        text: String,
        group: &'a GroupOutputs,
    ) -> Self {
        let successor = group.outputs.first().map(|output| (group, output));
        Replaced { name: name.to_owned(), bytes, region: Some(text), successor }
    }

    pub(crate) fn region_key(file: &str, group: &str) -> String {
        format!("{file}\t{}", group.escape_debug())
    }

    /// In the memory.
    pub(crate) fn key(&self) -> String {
        match (&self.region, self.successor) {
            (Some(_), Some((group, _))) => Replaced::region_key(&self.name, &group.name),
            _ => self.name.clone(),
        }
    }

    pub(crate) fn text(&self) -> &[u8] {
        self.region.as_ref().map_or(&self.bytes, String::as_bytes)
    }

    /// The same part of another version of the file.
    pub(crate) fn part_of(&self, version: &[u8]) -> Option<String> {
        let (Some(_), Some((group, _))) = (&self.region, self.successor) else {
            return Some(with_lf(version).into_owned());
        };
        let host = RegionFile::decode(version);
        Some(host.text[markers::find(&host.text, &group.name).ok()?.inside].replace("\r\n", "\n"))
    }
}
