//! Edits by hand: text that is about to go, and that neither mist wrote nor git has.

use super::changes::{Care, Write};
use super::draft::Draft;
use super::replaced::Replaced;
use super::{Mode, git, ledger, with_lf};
use crate::diagnostic::{Diagnostic, DiagnosticKind, Location};
use crate::evaluate::{Evaluation, Settings, evaluate};
use crate::language::Tracing;
use crate::source::{absolute, display_name, real_path};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Further edits in a folder share one warning.
const MOST_WARNINGS: usize = 20;
const NEARBY_LINES: usize = 20;

/// Adds a warning for each edit, and, unless nothing is written, a copy of its file.
pub(crate) fn keep(drafts: &mut [Draft], evaluation: &Evaluation) {
    let mut paths: Vec<PathBuf> = Vec::new();
    for draft in drafts.iter() {
        for replaced in &draft.replaced {
            paths.push(draft.changes.folder.join(&replaced.name));
        }
    }
    if paths.is_empty() {
        return;
    }
    let mut committed = git::committed(&real_path(&evaluation.manifest), &paths).into_iter();
    let mut tracer = Tracer { settings: &evaluation.settings, groups: Vec::new() };
    for draft in drafts {
        let mut copies = None;
        let mut edited = HashSet::new();
        for replaced in std::mem::take(&mut draft.replaced) {
            let versions = committed.next().unwrap_or_default();
            let versions: Vec<String> =
                versions.iter().filter_map(|version| replaced.part_of(version)).collect();
            if is_from_git(&with_lf(replaced.text()), &versions) {
                continue;
            }
            let is_first = edited.insert(replaced.name.clone());
            let shown = |name: &str| shown(&draft.changes.folder.join(name));
            let part = if replaced.region.is_some() { "a region of " } else { "" };
            let mut message =
                format!("{part}`{}` seems to have been edited by hand", shown(&replaced.name));
            let mut copy = None;
            if draft.mode != Mode::Check {
                let folder: &String =
                    copies.get_or_insert_with(|| draft.memory.folder_for_copies());
                let name = format!("{folder}/{}", replaced.name);
                message = if edited.len() > MOST_WARNINGS {
                    format!(
                        "more files seem to have been edited, and are kept in `{}`",
                        shown(folder)
                    )
                } else {
                    format!("{message}, and is kept as `{}`", shown(&name))
                };
                copy = Some(name);
            }
            if edited.len() <= MOST_WARNINGS + 1 {
                let mut warning =
                    Diagnostic::error(DiagnosticKind::Output, message, None).into_warning();
                if let Some(place) = tracer.place_of_edit(&replaced, &versions) {
                    warning = warning.with_note(
                        "the first edit belongs in this template, or in its data",
                        place,
                    );
                }
                draft.diagnostics.push(warning);
            }
            if let Some(name) = copy.filter(|_| is_first) {
                draft.changes.first.insert(
                    0,
                    Write { name: name.into(), bytes: replaced.bytes.into(), care: Care::Flush },
                );
            }
        }
    }
}

/// From the current folder, if it lies inside.
fn shown(path: &Path) -> String {
    let here = real_path(&absolute(Path::new("")));
    display_name(path.strip_prefix(here).unwrap_or(path)).trim_start_matches("//?/").to_owned()
}

/// During a merge, git makes a file of the lines of both sides.
fn is_from_git(text: &str, versions: &[String]) -> bool {
    if versions.iter().any(|version| version == text) && !text.contains('\u{fffd}') {
        return true;
    }
    if versions.len() < 2 {
        return false;
    }
    let mut known = HashSet::from([""]);
    for version in versions {
        known.extend(version.lines());
    }
    let sides = ledger::sides(text).unwrap_or_else(|| [text.to_owned(), String::new()]);
    sides.concat().lines().all(|line| known.contains(line))
}

/// Evaluates groups again with tracing, each at most once.
struct Tracer<'a> {
    settings: &'a Settings,
    groups: Vec<Evaluation>,
}

impl Tracer<'_> {
    fn place_of_edit(&mut self, replaced: &Replaced, committed: &[String]) -> Option<Location> {
        let (group, output) = replaced.successor?;
        let known = self.groups.iter().position(|known| known.settings.groups[0] == group.name);
        if known.is_none() {
            let groups = vec![group.name.clone()];
            let settings =
                Settings { groups, tracing: Tracing::On, progress: None, ..self.settings.clone() };
            self.groups.push(evaluate(&settings, Vec::new()));
        }
        let traced = &self.groups[known.unwrap_or(self.groups.len() - 1)];
        let output =
            traced.groups.first()?.outputs.iter().find(|again| again.name == output.name)?;
        let offset = first_edit(&with_lf(replaced.text()), &output.text, committed.first());
        let start = offset.min(output.text.len().checked_sub(1)?);
        // Indentation and headers are put down to the manifest, which is not where an edit belongs.
        let line_end = output.text.as_bytes()[start..].iter().position(|&byte| byte == b'\n');
        let origins = output.origins(start..start + line_end.unwrap_or(0) + 1);
        let origin = origins.iter().find(|origin| origin.is_literal() || origin.data().is_some());
        origin.or(origins.first())?.template().cloned()
    }
}

/// The offset in `new` that matches the first edit in `old`. The inputs may have changed too, so
/// that is the first line that neither `new` nor git has, or else the first that differs.
fn first_edit(old: &str, new: &str, committed: Option<&String>) -> usize {
    let old_lines: Vec<&str> = old.lines().collect();
    let new_lines: Vec<&str> = new.lines().collect();
    let mut known = HashSet::new();
    known.extend(new.lines());
    known.extend(committed.map_or("", String::as_str).lines());
    let same = old_lines.iter().zip(&new_lines).take_while(|(a, b)| a == b).count();
    let edit = old_lines.iter().position(|line| !known.contains(line)).unwrap_or(same);
    // Lines above it may have come or gone, so count from the nearest one that `new` has.
    let nearest = |line: usize| {
        let twins = (0..new_lines.len()).filter(|&other| new_lines[other] == old_lines[line]);
        Some(twins.min_by_key(|other| other.abs_diff(line))? + edit - line)
    };
    let line = (edit.saturating_sub(NEARBY_LINES)..edit).rev().find_map(nearest).unwrap_or(edit);
    let Some(found) = new_lines.get(line) else { return new.len() };
    let edited = old_lines.get(edit).copied().unwrap_or_default();
    let column = found.bytes().zip(edited.bytes()).take_while(|(a, b)| a == b).count();
    found.as_ptr() as usize - new.as_ptr() as usize + column
}
