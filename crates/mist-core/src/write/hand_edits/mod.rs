//! Detects hand edits, and keeps copies of them. A hand edit is a text that a run is about to
//! replace or remove, that mist did not write, and that git does not have.

mod git;
mod history;
pub(super) mod legacy_history;

pub(crate) use history::History;

use super::generated_list;
use super::report::HandEdit;
use super::request::WriteMode;
use super::util::{path_for_message, with_lf};
use crate::postprocess::{GroupOutputs, Output};
use git::{Checkout, GitVersions};
use mist_base::diagnostic::{Diagnostic, DiagnosticExt, DiagnosticKind};
use mist_base::input::{RegionFile, markers};
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// How many edited files in one directory get a warning of their own. The rest share one.
const MAX_WARNINGS: usize = 20;

/// Finds the hand edits among the texts that a run replaces in `directory`. Adds a warning for
/// each to `warnings` and, unless nothing is written, a copy of its file to `history`.
pub(crate) fn find_and_keep(
    directory: &Path,
    replaced_texts: &[ReplacedText],
    history: &mut History,
    mode: WriteMode,
    may_run_git: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<HandEdit>, Diagnostic> {
    let mut edits = Vec::new();
    let mut edited_files = HashSet::new();
    // The regions of one file are consecutive in the list, and share one copy of the file.
    let mut copy = None;
    let all_committed = git_versions(directory, replaced_texts, may_run_git);
    for (replaced, committed) in replaced_texts.iter().zip(all_committed) {
        let versions: Vec<String> = committed
            .versions
            .iter()
            .filter_map(|version| replaced.extract_from(version))
            .collect();
        let merged = committed.merged.as_ref().and_then(|file| replaced.extract_from(file));
        let text = with_lf(replaced.text());
        if is_from_git(&text, &versions, merged) {
            continue;
        }
        if edited_files.insert(replaced.name.clone()) {
            let keep_copy = || history.keep_copy(&replaced.name, replaced.bytes.clone());
            copy = (mode != WriteMode::Check).then(keep_copy).transpose()?;
        }
        let part = if replaced.region_text.is_some() { "a region of " } else { "" };
        let path = path_for_message(&directory.join(&replaced.name));
        let mut message = format!("{part}`{path}` seems to have been edited by hand");
        match &copy {
            _ if edited_files.len() > MAX_WARNINGS + 1 => continue,
            Some(_) if edited_files.len() > MAX_WARNINGS => {
                let copies = path_for_message(&history.copies_directory()?);
                message =
                    format!("more files seem to have been edited, and are kept in `{copies}`");
            }
            Some(copy) => message += &format!(", and is kept as `{}`", path_for_message(copy)),
            None => {}
        }
        if let Some((group, output)) = replaced.replacement {
            edits.push(HandEdit {
                warning_index: warnings.len(),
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

/// Returns git's versions of each replaced file. An output directory may contain a submodule, so
/// each file is looked up in its own checkout.
fn git_versions(
    directory: &Path,
    replaced_texts: &[ReplacedText],
    may_run_git: bool,
) -> Vec<GitVersions> {
    let paths: Vec<_> =
        replaced_texts.iter().map(|replaced| directory.join(&replaced.name)).collect();
    let checkout_of = |path: &Path| path.parent().and_then(Checkout::containing);
    let mut committed = Vec::new();
    for paths_in_checkout in
        paths.chunk_by(|a, b| a.parent() == b.parent() || checkout_of(a) == checkout_of(b))
    {
        match checkout_of(&paths_in_checkout[0]).filter(|_| may_run_git) {
            Some(checkout) => committed.append(&mut checkout.read_versions(paths_in_checkout)),
            None => committed.append(&mut GitVersions::none_for(paths_in_checkout)),
        }
    }
    committed
}

/// Whether git can restore `text`: it equals one of the committed `versions` or git's `merged`
/// result. During a merge, any mix of the lines of both sides counts too.
fn is_from_git(text: &str, versions: &[String], merged: Option<String>) -> bool {
    // Invalid UTF-8 is decoded lossily, so texts with U+FFFD may be equal although their bytes
    // differ.
    let is_known =
        versions.iter().any(|version| version == text) || merged.as_deref() == Some(text);
    if is_known && !text.contains('\u{fffd}') {
        return true;
    }
    if versions.len() < 2 {
        return false;
    }
    for side in generated_list::merge_conflict_sides(text)
        .unwrap_or_else(|| [text.to_owned(), String::new()])
    {
        let mut available_lines: HashMap<&str, usize> = HashMap::new();
        for version in versions {
            for line in version.lines() {
                available_lines.insert(line, available_lines.get(line).unwrap_or(&0) + 1);
            }
        }
        for line in side.lines() {
            match available_lines.get(line) {
                Some(&count @ 1..) => _ = available_lines.insert(line, count - 1),
                _ if line.is_empty() => {}
                _ => return false,
            }
        }
    }
    true
}

/// The text of a file or a region that a run is about to replace or remove.
pub(crate) struct ReplacedText<'a> {
    /// The file's path relative to its output directory.
    pub name: String,
    /// The current content of the whole file.
    pub bytes: Vec<u8>,
    /// The current text of the region, if only a region of the file is replaced.
    pub region_text: Option<String>,
    /// The output that replaces the text, and its group. It is `None` if the file is removed.
    pub replacement: Option<(&'a GroupOutputs, &'a Output)>,
}

impl<'a> ReplacedText<'a> {
    pub(crate) fn file(
        name: &str,
        bytes: Vec<u8>,
        replacement: Option<(&'a GroupOutputs, &'a Output)>,
    ) -> Self {
        ReplacedText { name: name.to_owned(), bytes, region_text: None, replacement }
    }

    pub(crate) fn region(
        name: &str,
        bytes: Vec<u8>,
        text: String,
        group: &'a GroupOutputs,
    ) -> Self {
        let replacement = group.outputs.first().map(|output| (group, output));
        ReplacedText { name: name.to_owned(), bytes, region_text: Some(text), replacement }
    }

    /// Returns the key under which the history records the region of `group` in `file`.
    pub(crate) fn region_key(file: &str, group: &str) -> String {
        format!("{file}\t{}", group.escape_debug())
    }

    /// Returns the key under which the history records this file or region.
    pub(crate) fn key(&self) -> String {
        match (&self.region_text, self.replacement) {
            (Some(_), Some((group, _))) => ReplacedText::region_key(&self.name, &group.name),
            _ => self.name.clone(),
        }
    }

    pub(crate) fn text(&self) -> &[u8] {
        self.region_text.as_ref().map_or(&self.bytes, String::as_bytes)
    }

    /// Returns the corresponding text in another `version` of the file, with LF line endings: the
    /// same region, or else the whole file.
    pub(crate) fn extract_from(&self, version: &[u8]) -> Option<String> {
        let (Some(_), Some((group, _))) = (&self.region_text, self.replacement) else {
            return Some(with_lf(version).into_owned());
        };
        let file = RegionFile::decode(version);
        Some(
            file.text[markers::find_region(&file.text, &group.name).ok()?.body]
                .replace("\r\n", "\n"),
        )
    }
}
