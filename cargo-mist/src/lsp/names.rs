//! Finds what the name at the cursor refers to, with all its definitions and uses in the workspace.
//!
//! `mist-core` answers for one group at a time. This module joins those answers, since groups and
//! manifests can share a template or a data file.

use super::documents::{Cursor, FileCache, location_path};
use super::snapshot::{KnownManifest, Snapshot};
use gen_lsp_types::{Location, Range};
use mist_base::input::real_path;
use mist_core::ide::{Doubt, ItemKind, NamedItem, find_named_items};
use mist_core::project::{Caller, Project};
use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

/// The characters that end a name which is not an identifier, such as a column's `unit price`.
const DELIMITERS: &str = "\"'\n\r\t,;|.=:<>$()[]{}";

/// A name in a file. It is ordered by the file's real path, and then by the position.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Occurrence {
    pub path: PathBuf,
    /// The name's bytes in the file. It is empty if the file is not text, as a spreadsheet is not.
    pub start: usize,
    pub end: usize,
}

impl Occurrence {
    pub(crate) fn location(&self, files: &mut FileCache) -> Option<Location> {
        Some(
            files.get(&self.path).filter(|_| self.start < self.end)?.location(self.start..self.end),
        )
    }
}

/// What one group calls by the name, with its locations resolved.
pub(crate) struct GroupItem {
    /// The index of the group's manifest in the snapshot.
    pub manifest: usize,
    pub item: NamedItem,
    pub definitions: Vec<Occurrence>,
    pub uses: Vec<Occurrence>,
}

impl GroupItem {
    pub(crate) fn is_variable(&self) -> bool {
        matches!(self.item.kind, ItemKind::Variable | ItemKind::Alias)
    }

    fn occurrences(&self) -> impl Iterator<Item = &Occurrence> {
        self.definitions.iter().chain(&self.uses)
    }

    /// The occurrences that make another item the same as this one. Two variables that one use can
    /// mean must have the same name, but two columns that one macro reads are still two columns.
    fn identifying_occurrences(&self) -> impl Iterator<Item = &Occurrence> {
        self.definitions.iter().chain(self.uses.iter().filter(|_| self.is_variable()))
    }
}

/// The variable, macro, `let` or column at a cursor.
pub(crate) struct ResolvedName {
    pub name: String,
    /// The range of the name at the cursor.
    pub range: Range,
    /// It, as each group that has it sees it.
    pub items: Vec<GroupItem>,
    /// A use that means something else of the same name too.
    pub ambiguous_use: Option<Occurrence>,
}

impl ResolvedName {
    /// Resolves the name at the cursor in all groups that may read the cursor's document.
    pub(crate) fn at(cursor: &Cursor, snapshot: &Snapshot) -> Option<ResolvedName> {
        ResolvedName::at_if(cursor, snapshot, |_| true)
    }

    /// Does what [`at`](Self::at) does, but only for a name that `is_wanted` accepts.
    pub(crate) fn at_if(
        cursor: &Cursor,
        snapshot: &Snapshot,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Option<ResolvedName> {
        let is_input = snapshot.manifests.iter().any(|manifest| manifest.may_read(&cursor.path));
        let words =
            [is_identifier_character, is_undelimited].map(|is_part| cursor.word_span(is_part));
        let mut names: Vec<&str> =
            words.into_iter().map(|word| cursor.text()[word].trim()).collect();
        names.dedup();
        names.retain(|name| is_input && !name.is_empty() && is_wanted(name));
        names.into_iter().find_map(|name| ResolvedName::named(name, cursor, snapshot))
    }

    fn named(name: &str, cursor: &Cursor, snapshot: &Snapshot) -> Option<ResolvedName> {
        let mut others = find_items(name, snapshot);
        let path = real_path(&cursor.path);
        let is_at_cursor = |found: &&Occurrence| {
            (found.start..=found.end).contains(&cursor.offset)
                && found.start < found.end
                && found.path == path
        };
        let at_cursor = others.iter().flat_map(GroupItem::occurrences).find(is_at_cursor)?.clone();
        let mut items: Vec<GroupItem> =
            others.extract_if(.., |item| item.occurrences().any(|own| *own == at_cursor)).collect();
        // If the cursor's own occurrence means several things, any two of them differ.
        let mut same = vec![items.remove(0)];
        let mut identifying = BTreeSet::new();
        let mut visited = 0;
        while visited < same.len() {
            identifying.extend(
                same[visited..].iter().flat_map(GroupItem::identifying_occurrences).cloned(),
            );
            visited = same.len();
            let is_variable = same[0].is_variable();
            let is_same = |other: &mut GroupItem| {
                other.is_variable() == is_variable
                    && other.identifying_occurrences().any(|own| identifying.contains(own))
            };
            same.extend(items.extract_if(.., is_same).chain(others.extract_if(.., is_same)));
        }
        let own: BTreeSet<&Occurrence> = same.iter().flat_map(GroupItem::occurrences).collect();
        let is_own = |other: &&Occurrence| own.contains(other);
        let ambiguous_use =
            items.iter().chain(&others).flat_map(GroupItem::occurrences).find(is_own).cloned();
        same.append(&mut items);
        let range = cursor.file.text.range(at_cursor.start..at_cursor.end);
        Some(ResolvedName { name: name.to_owned(), range, items: same, ambiguous_use })
    }

    pub(crate) fn definitions(&self) -> BTreeSet<&Occurrence> {
        self.items.iter().flat_map(|item| &item.definitions).collect()
    }

    /// The definitions and the uses.
    pub(crate) fn occurrences(&self) -> BTreeSet<&Occurrence> {
        self.items.iter().flat_map(GroupItem::occurrences).collect()
    }

    /// Why the occurrences may not be all there are.
    pub(crate) fn doubt(&self) -> Option<&Doubt> {
        self.items.iter().find_map(|found| found.item.doubt.as_ref())
    }
}

fn is_identifier_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn is_undelimited(character: char) -> bool {
    !DELIMITERS.contains(character)
}

/// Loads `manifest` so that as many groups as possible run: those that need a feature, and those
/// that only a build script evaluates.
pub(crate) fn project_with_all_groups(manifest: &KnownManifest, snapshot: &Snapshot) -> Project {
    let mut project = snapshot.project(manifest).unformatted();
    project.options.selection.features.all = true;
    project.options.selection.caller = Caller::Builder;
    project
}

/// Returns all that is called `name` in any group of any manifest.
fn find_items(name: &str, snapshot: &Snapshot) -> Vec<GroupItem> {
    let mut files = FileCache::new(&snapshot.documents);
    let mut items = Vec::new();
    for (index, manifest) in snapshot.manifests.iter().enumerate() {
        let mut real_paths: HashMap<String, PathBuf> = HashMap::new();
        let mut resolve = |location: &mist_build::Location| {
            let path = real_paths
                .entry(location.path().to_owned())
                .or_insert_with(|| real_path(&location_path(&manifest.path, location)));
            let file = files.get(path).filter(|_| location.sheet().is_none());
            let offset = |line, column| {
                file.as_ref().map_or(0, |file| file.text.offset_of_line_and_column(line, column))
            };
            let start = offset(location.line(), location.column());
            Occurrence {
                path: path.clone(),
                start,
                end: offset(location.end_line(), location.end_column()),
            }
        };
        for item in find_named_items(&project_with_all_groups(manifest, snapshot), name) {
            let definitions = item.definitions.iter().map(&mut resolve).collect();
            let uses = item.uses.iter().map(&mut resolve).collect();
            items.push(GroupItem { manifest: index, item, definitions, uses });
        }
    }
    items
}
