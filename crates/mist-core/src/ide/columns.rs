//! Sorts the keys of one name in a group's data into columns. A column is the same key in all the
//! records of a list, and a single key outside any list is a column too.

use crate::data::{DeclaredField, matches_schema_path};
use mist_base::language::{RecordedTable, join_data_path};
use mist_base::span::{SourceMap, Span};
use mist_base::value::{Table, Value, ValueKind};
use std::collections::HashMap;

/// How many values of the data are searched. Shared values can make the data look endless.
const MAX_SEARCHED_VALUES: usize = 20_000_000;

/// Identifies a column. It is an index into [`Columns::paths`].
pub(super) type ColumnId = usize;

/// The tables at one dotted path of the data.
struct TablesAtPath {
    path: String,
    /// The spans of the keys that have the name, and of the schemas' fields that declare it.
    keys: Vec<Span>,
    /// The spans of the tables that lack the name.
    lacking: Vec<Span>,
    /// Another entry of the same column, or this one. Following these leads to the column's ID.
    merged_into: ColumnId,
}

/// The columns of one name in a group's data.
pub(super) struct Columns<'a> {
    name: &'a str,
    paths: Vec<TablesAtPath>,
    index_by_path: HashMap<String, usize>,
    index_by_table: HashMap<(String, RecordedTable), usize>,
    searched_count: usize,
}

impl<'a> Columns<'a> {
    pub(super) fn new(name: &'a str) -> Columns<'a> {
        Columns {
            name,
            paths: Vec::new(),
            index_by_path: HashMap::new(),
            index_by_table: HashMap::new(),
            searched_count: 0,
        }
    }

    /// Whether the data was too large to be searched to its end.
    pub(super) fn is_incomplete(&self) -> bool {
        self.searched_count > MAX_SEARCHED_VALUES
    }

    /// Adds the tables in `value`, which is at the dotted `path`.
    pub(super) fn search(&mut self, value: &Value, path: &str) {
        self.searched_count += 1;
        match &value.kind {
            _ if self.is_incomplete() => {}
            ValueKind::List(items) => items.iter().for_each(|item| self.search(item, path)),
            ValueKind::Table(table) => {
                let index = self.index_of(path);
                match table.index_of(self.name) {
                    Some(position) => self.paths[index].keys.push(table.key(position).1),
                    None => self.paths[index].lacking.push(value.span),
                }
                for entry in table.entries().filter(|entry| entry.value.scalar_text().is_none()) {
                    if !is_mixed_xml_children(table, entry.key) {
                        self.search(entry.value, &join_data_path(path, entry.key));
                    }
                }
            }
            _ => {}
        }
    }

    /// Adds a key that the manifest defines for the tables at `path`.
    pub(super) fn add_key(&mut self, path: &str, span: Span) {
        let index = self.index_of(path);
        self.paths[index].keys.push(span);
    }

    /// Adds a schema's field as a key of all the records that the schema describes.
    pub(super) fn add_field(&mut self, field: &DeclaredField) {
        for pattern in &field.record_paths {
            self.index_of(pattern);
            let described = |tables: &&mut TablesAtPath| matches_schema_path(pattern, &tables.path);
            self.paths.iter_mut().filter(described).for_each(|tables| tables.keys.push(field.span));
        }
    }

    fn index_of(&mut self, path: &str) -> usize {
        if let Some(&index) = self.index_by_path.get(path) {
            return index;
        }
        let index = self.paths.len();
        let (keys, lacking) = (Vec::new(), Vec::new());
        self.paths.push(TablesAtPath { path: path.to_owned(), keys, lacking, merged_into: index });
        self.index_by_path.insert(path.to_owned(), index);
        index
    }

    /// Ends the search. Paths that share a key become one column, as a list and a filtered copy of
    /// it do.
    pub(super) fn finish(&mut self, source_map: &SourceMap) {
        for index in 0..self.paths.len() {
            let tables = &mut self.paths[index];
            tables.keys.sort_by_key(|span| (span.file, span.start, span.end));
            tables.keys.dedup();
            let lacking = if tables.keys.is_empty() { &[][..] } else { &tables.lacking };
            let members: Vec<RecordedTable> = (tables.keys.iter().copied())
                .map(RecordedTable::WithKey)
                .chain(lacking.iter().copied().map(RecordedTable::WithoutKey))
                .collect();
            for member in members.into_iter().filter(|member| !member.span().is_none()) {
                let first =
                    *self.index_by_table.entry(identity(member, source_map)).or_insert(index);
                if matches!(member, RecordedTable::WithKey(_)) {
                    let (own, other) = (self.column_of(index), self.column_of(first));
                    self.paths[own.max(other)].merged_into = own.min(other);
                }
            }
        }
    }

    fn column_of(&self, mut index: usize) -> ColumnId {
        while self.paths[index].merged_into != index {
            index = self.paths[index].merged_into;
        }
        index
    }

    /// The column of the tables at the dotted `path`, if they have the name.
    pub(super) fn at_path(&self, path: &str) -> Option<ColumnId> {
        let has_keys = |index: &usize| !self.paths[*index].keys.is_empty();
        let described = || {
            let mut with_keys = (0..self.paths.len()).filter(has_keys);
            with_keys.find(|&index| matches_schema_path(path, &self.paths[index].path))
        };
        let exact = self.index_by_path.get(path).copied().filter(has_keys);
        exact.or_else(described).map(|index| self.column_of(index))
    }

    /// The column that `table` has the name of, or is a record of.
    pub(super) fn of_table(
        &self,
        table: RecordedTable,
        source_map: &SourceMap,
    ) -> Option<ColumnId> {
        self.index_by_table.get(&identity(table, source_map)).map(|&index| self.column_of(index))
    }

    /// Returns the dotted paths of the tables that have the name.
    pub(super) fn paths_with_key(&self) -> impl Iterator<Item = &str> {
        self.paths.iter().filter(|tables| !tables.keys.is_empty()).map(|tables| &*tables.path)
    }

    /// Returns the spans of all keys, each with its column.
    pub(super) fn keys(&self) -> impl Iterator<Item = (ColumnId, Span)> {
        self.paths.iter().enumerate().flat_map(|(index, tables)| {
            let column = self.column_of(index);
            tables.keys.iter().map(move |&span| (column, span))
        })
    }
}

/// Identifies `table` by its file's name, because a file that is read twice gets two IDs.
fn identity(table: RecordedTable, source_map: &SourceMap) -> (String, RecordedTable) {
    let span = table.span();
    let within_file = Span { file: 0, ..span };
    let table = match table {
        RecordedTable::WithKey(_) => RecordedTable::WithKey(within_file),
        RecordedTable::WithoutKey(_) => RecordedTable::WithoutKey(within_file),
    };
    (source_map.name(span.file).to_owned(), table)
}

/// Whether `key` lists the child elements of an XML element regardless of their tags. They are
/// searched under their tags instead, where each tag is a list of its own.
fn is_mixed_xml_children(table: &Table, key: &str) -> bool {
    matches!(key, "children" | "parts") && table.get("tag").is_some() && table.get("attr").is_some()
}
