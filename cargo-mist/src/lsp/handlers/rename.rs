//! Handles `textDocument/prepareRename` and `textDocument/rename`.
//!
//! A rename is exact, or it is refused. Besides trusting the search for the name, this tries the
//! edits out in memory: the new name must have the same occurrences, and no output may change.

use crate::lsp::documents::{Cursor, FileCache};
use crate::lsp::names::{Occurrence, ResolvedName, project_with_all_groups};
use crate::lsp::snapshot::Snapshot;
use crate::lsp::template::jinja::{is_identifier, is_keyword};
use gen_lsp_types::{Range, TextEdit, WorkspaceEdit};
use mist_base::input::real_path;
use mist_core::fetch::STAMP_FILE;
use mist_core::project::{Evaluation, Group, group_diagnostics};
use mist_core::write::Listing;
use std::collections::{BTreeSet, HashMap};

/// Why a name cannot be renamed, for the user.
type Refusal = String;

/// The range of the name at the cursor, or `None` if mist knows no name there.
pub(super) fn prepare(cursor: &Cursor, snapshot: &Snapshot) -> Result<Option<Range>, Refusal> {
    let Some(resolved) = ResolvedName::at(cursor, snapshot) else { return Ok(None) };
    check_occurrences(&resolved, snapshot).map_err(|reason| refusal(&resolved, &reason))?;
    Ok(Some(resolved.range))
}

/// The edits that rename the name at the cursor, or `None` if mist knows no name there.
pub(super) fn rename(
    cursor: &Cursor,
    new_name: &str,
    snapshot: &Snapshot,
) -> Result<Option<WorkspaceEdit>, Refusal> {
    let Some(resolved) = ResolvedName::at(cursor, snapshot) else { return Ok(None) };
    check_new_name(new_name)
        .and_then(|()| check_occurrences(&resolved, snapshot))
        .and_then(|()| try_out(&resolved, new_name, snapshot))
        .map_err(|reason| refusal(&resolved, &reason))?;
    let mut files = FileCache::new(&snapshot.documents);
    let mut changes: HashMap<_, Vec<TextEdit>> = HashMap::new();
    for location in resolved.occurrences().into_iter().filter_map(|at| at.location(&mut files)) {
        let edit = TextEdit { range: location.range, new_text: new_name.to_owned() };
        changes.entry(location.uri).or_default().push(edit);
    }
    Ok(Some(WorkspaceEdit { changes: Some(changes), ..WorkspaceEdit::default() }))
}

fn refusal(resolved: &ResolvedName, reason: &str) -> Refusal {
    format!("cannot rename `{}`: {reason}", resolved.name)
}

fn check_new_name(name: &str) -> Result<(), String> {
    if is_identifier(name) && !is_keyword(name) {
        return Ok(());
    }
    Err(format!("`{name}` is not a name that a template can write; use letters, digits and `_`"))
}

/// Checks that the occurrences are all there are, mean nothing else, and can be edited.
fn check_occurrences(resolved: &ResolvedName, snapshot: &Snapshot) -> Result<(), String> {
    let mut files = FileCache::new(&snapshot.documents);
    if let Some(doubt) = resolved.doubt() {
        let location = doubt.location.as_ref().map_or(String::new(), |at| format!(" ({at:#})"));
        return Err(format!("{}{location}", doubt.reason));
    }
    let file_name = |at: &Occurrence| at.path.file_name().unwrap_or_default().display().to_string();
    if let Some(at) = &resolved.ambiguous_use {
        let line = at.location(&mut files).map_or(0, |location| location.range.start.line) + 1;
        return Err(format!(
            "the same code also reads another `{}` ({}:{line})",
            resolved.name,
            file_name(at)
        ));
    }
    let mut checked_path = None;
    for at in resolved.occurrences() {
        let file = files.get(&at.path);
        if file.is_none_or(|file| file.text.content.get(at.start..at.end) != Some(&resolved.name)) {
            return Err(format!("it is in `{}`, which cannot be edited as text", file_name(at)));
        }
        if checked_path.replace(&at.path) == Some(&at.path) {
            continue;
        }
        if at.path.ancestors().any(|directory| directory.join(STAMP_FILE).is_file()) {
            return Err(format!("it is in `{}`, which is downloaded", file_name(at)));
        }
        if Listing::of(&at.path).is_some() {
            return Err(format!("it is in `{}`, which is generated", file_name(at)));
        }
    }
    Ok(())
}

/// Applies the rename to a copy of the documents, and checks that only the name has changed.
fn try_out(resolved: &ResolvedName, new_name: &str, snapshot: &Snapshot) -> Result<(), String> {
    let (renamed, expected) = apply(resolved, new_name, snapshot);
    let manifests: BTreeSet<usize> = resolved.items.iter().map(|item| item.manifest).collect();
    let paths: BTreeSet<_> = expected.iter().map(|at| &at.path).collect();
    for (index, manifest) in snapshot.manifests.iter().enumerate() {
        if !manifests.contains(&index) && !paths.iter().any(|path| manifest.may_read(path)) {
            continue;
        }
        let before = project_with_all_groups(manifest, snapshot).evaluate();
        // A group that fails has no outputs to compare. For a variable, the search alone is exact.
        let reads_key = |group: &&Group| {
            let mut keys = resolved.items.iter().filter(|found| !found.is_variable());
            keys.any(|found| found.manifest == index && found.item.group == group.name())
        };
        let mut errors = before.groups().iter().filter(reads_key).flat_map(group_diagnostics);
        if let Some(error) = errors.find(|diagnostic| diagnostic.is_error()) {
            return Err(format!("there is an error: {}", describe(error)));
        }
        compare(&before, &project_with_all_groups(manifest, &renamed).evaluate())?;
    }
    let cursor = expected.first().and_then(|first| {
        let file = FileCache::new(&renamed.documents).get(&first.path)?;
        Some(Cursor { path: first.path.clone(), file, offset: first.start })
    });
    let after = cursor.and_then(|cursor| ResolvedName::at(&cursor, &renamed));
    let is_same = after.is_some_and(|after| {
        after.ambiguous_use.is_none() && after.occurrences().into_iter().eq(&expected)
    });
    if is_same { Ok(()) } else { Err(format!("`{new_name}` already means something else there")) }
}

/// Returns a snapshot in which the name is renamed, and its occurrences there.
fn apply(
    resolved: &ResolvedName,
    new_name: &str,
    snapshot: &Snapshot,
) -> (Snapshot, Vec<Occurrence>) {
    let mut files = FileCache::new(&snapshot.documents);
    let mut renamed = snapshot.clone();
    // The analyses share the caches of parsed data, which must not lose the real files to these.
    renamed.manifests.iter_mut().for_each(|manifest| manifest.detach_parsed_data());
    let mut moved = Vec::new();
    let occurrences = Vec::from_iter(resolved.occurrences());
    for in_file in occurrences.chunk_by(|a, b| a.path == b.path) {
        let path = &in_file[0].path;
        let Some(file) = files.get(path) else { continue };
        let mut text = String::new();
        let mut copied = 0;
        for at in in_file {
            text += &file.text.content[copied..at.start];
            let (start, end) = (text.len(), text.len() + new_name.len());
            moved.push(Occurrence { path: real_path(path), start, end });
            text += new_name;
            copied = at.end;
        }
        text += &file.text.content[copied..];
        renamed.documents.open(path, file.uri.clone(), &text);
    }
    (renamed, moved)
}

/// Checks that a manifest has the same outputs `after` the rename, and no more diagnostics.
fn compare(before: &Evaluation, after: &Evaluation) -> Result<(), String> {
    let (old_diagnostics, new_diagnostics) = (before.diagnostics(), after.diagnostics());
    for is_error in [true, false] {
        let of_level = |all: &[mist_build::Diagnostic]| -> Vec<String> {
            all.iter().filter(|found| found.is_error() == is_error).map(describe).collect()
        };
        let (old, new) = (of_level(&old_diagnostics), of_level(&new_diagnostics));
        if let Some(added) = new.iter().find(|found| new.len() > old.len() && !old.contains(found))
        {
            return Err(format!("mist would then report: {added}"));
        }
    }
    for (old, new) in before.groups().iter().zip(after.groups()) {
        fn outputs(group: &Group) -> impl Iterator<Item = (&str, &str)> {
            group.outputs().iter().map(|output| (output.name(), output.text()))
        }
        if !outputs(old).eq(outputs(new)) {
            return Err(format!("the output of the group `{}` would change", old.name()));
        }
    }
    Ok(())
}

fn describe(diagnostic: &mist_build::Diagnostic) -> String {
    let location = diagnostic.location().map_or(String::new(), |at| format!(" ({at:#})"));
    format!("{}{location}", diagnostic.message())
}
