//! Edits by hand: text that is about to go, and that neither mist wrote nor git has.

use super::draft::Draft;
use super::git::{Checkout, Committed};
use super::replaced::Replaced;
use super::{Mode, ledger, shown, with_lf};
use crate::diagnostic::{Diagnostic, DiagnosticKind, Location};
use crate::evaluate::{Evaluation, Settings, evaluate};
use crate::language::Tracing;

use std::collections::{HashMap, HashSet};
use std::path::Path;

/// Further edits in a folder share one warning.
const MOST_WARNINGS: usize = 20;
const NEARBY_LINES: usize = 20;

/// Adds a warning for each edit, and, unless nothing is written, a copy of its file.
pub(crate) fn keep(drafts: &mut [Draft], evaluation: &Evaluation) -> Result<(), Diagnostic> {
    let mut tracer = Tracer { settings: &evaluation.settings, groups: Vec::new() };
    for draft in drafts.iter_mut().filter(|draft| !draft.replaced.is_empty()) {
        let folder = draft.changes.folder.clone();
        let mut edited = HashSet::new();
        // The regions of one file come together, and share a copy.
        let mut copy = None;
        let all = std::mem::take(&mut draft.replaced);
        let committed = committed(&folder, &all);
        for (replaced, committed) in all.into_iter().zip(committed) {
            let versions: Vec<String> =
                committed.versions.iter().filter_map(|version| replaced.part_of(version)).collect();
            let merged = committed.merged.and_then(|version| replaced.part_of(&version));
            if is_from_git(&with_lf(replaced.text()), &versions, merged) {
                continue;
            }
            if edited.insert(replaced.name.clone()) {
                let keep = || draft.memory.keep(&replaced.name, replaced.bytes.clone());
                copy = (draft.mode != Mode::Check).then(keep).transpose()?;
            }
            let part = if replaced.region.is_some() { "a region of " } else { "" };
            let mut message = format!(
                "{part}`{}` seems to have been edited by hand",
                shown(&folder.join(&replaced.name))
            );
            match &copy {
                _ if edited.len() > MOST_WARNINGS + 1 => continue,
                Some(_) if edited.len() > MOST_WARNINGS => {
                    let copies = shown(&draft.memory.folder_for_copies()?);
                    message =
                        format!("more files seem to have been edited, and are kept in `{copies}`");
                }
                Some(copy) => message += &format!(", and is kept as `{}`", shown(copy)),
                None => {}
            }
            let mut warning =
                Diagnostic::error(DiagnosticKind::Output, message, None).into_warning();
            if let Some(place) = tracer.place_of_edit(&replaced, &versions) {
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
    let mut paths = Vec::new();
    for replaced in all {
        paths.push(folder.join(&replaced.name));
    }
    let top = |path: &Path| {
        path.ancestors().skip(1).find(|top| top.join(".git").exists()).map(Path::to_owned)
    };
    let mut committed = Vec::new();
    for run in paths.chunk_by(|a, b| a.parent() == b.parent() || top(a) == top(b)) {
        match run[0].parent().and_then(Checkout::around) {
            Some(checkout) => committed.extend(checkout.committed(run)),
            None => committed.resize(committed.len() + run.len(), Committed::default()),
        }
    }
    committed
}

/// During a merge, git or the user makes a file of the lines of both sides.
fn is_from_git(text: &str, versions: &[String], merged: Option<String>) -> bool {
    if versions.iter().chain(&merged).any(|version| version == text) && !text.contains('\u{fffd}') {
        return true;
    }
    if versions.len() < 2 {
        return false;
    }
    for side in ledger::sides(text).unwrap_or_else(|| [text.to_owned(), String::new()]) {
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
