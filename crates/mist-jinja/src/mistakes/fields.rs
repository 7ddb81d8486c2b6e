//! Finds the field of the data that a value is in, and what other records have in that field.
//!
//! Values carry only their spans, so the answers come from walking the data. Each walk happens at
//! most once, and only when a check first needs it.

use super::messages::FieldName;
use mist_base::diagnostic::closest_match;
use mist_base::span::Span;
use mist_base::value::{Map, Table, Value, ValueKind, canonical_number};
use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

/// The field that stands for the data as a whole.
const ROOT: FieldId = 0;
/// The name of the field that stands for every value of a table of records, as in a schema.
const WILDCARD: &str = "*";
/// The keys that every XML element starts with.
const XML_KEYS: [&str; 4] = ["tag", "attr", "text", "children"];
/// Records with more different keys than this are lookup tables, in which a missing key is normal.
const MAX_FIELDS_OF_RECORD: usize = 1000;

/// An index into [`FieldIndex::fields`].
pub(super) type FieldId = usize;

/// All values of the data that one dotted path leads to, walking across lists.
#[derive(Default)]
pub(super) struct Field {
    pub name: Arc<str>,
    parent: FieldId,
    children: Map<FieldId>,
    /// Whether the path crosses a list or a table of records, and so can lead to several values.
    is_repeated: bool,
    pub is_declared: bool,
    /// The span of the first list in this field.
    pub list: Option<Span>,
    /// Whether a value is neither a boolean, a word for one, nor empty. It is known once
    /// [`Suspects::FalseWords`] have been looked up.
    pub has_non_boolean: bool,
    /// Whether a child has `has_non_boolean`.
    pub has_non_boolean_child: bool,
    /// The `list` of the first child that has one, if most children do.
    pub usual_list_of_children: Option<Span>,
    /// For each name that was tested and that no record has, the child with a similar name.
    similar_children: Map<Option<FieldId>>,
}

/// The values that one kind of check asks about. Only these are indexed for it.
#[derive(Clone, Copy)]
pub(super) enum Suspects {
    NumericStrings,
    FalseWords,
    StringsAmongLists,
    Numbers,
}

/// A suspect value, and a field that holds it.
struct Occurrence {
    value: Value,
    field: FieldId,
}

impl Occurrence {
    fn key(&self) -> (u32, u32, &str) {
        let is_string = matches!(self.value.kind, ValueKind::String(..));
        let text = self.value.scalar_text().filter(|_| is_string).unwrap_or_default();
        (self.value.span.file, self.value.span.start, text)
    }
}

/// The fields of one group's data.
pub(super) struct FieldIndex {
    data: Value,
    fields: Vec<Field>,
    /// The field of each table, sorted by [`table_address`].
    tables: Vec<(usize, FieldId)>,
    /// For each kind of [`Suspects`], their occurrences, sorted by key.
    occurrences: [Option<Vec<Occurrence>>; 4],
}

/// A value that a walk has reached.
#[derive(Clone, Copy)]
struct Visit<'d> {
    value: &'d Value,
    field: FieldId,
    is_list_item: bool,
}

impl FieldIndex {
    /// Finds the fields of `data`. `declared` has the dotted paths that a schema declares.
    pub(super) fn new(data: &Value, declared: &[String]) -> FieldIndex {
        let mut fields = vec![Field::default()];
        let mut tables = Vec::new();
        walk(data, &mut fields, |_| false, &mut |fields, visit| match &visit.value.kind {
            ValueKind::List(_) => {
                fields[visit.field].list.get_or_insert(visit.value.span);
            }
            ValueKind::Table(table) => {
                let entry = (table_address(table), visit.field);
                if tables.last() != Some(&entry) {
                    tables.push(entry);
                }
            }
            _ => {}
        });
        tables.sort_by_key(|(address, _)| *address);
        // A parent comes before its children, so one pass hands `is_repeated` down.
        for id in 1..fields.len() {
            let field = &fields[id];
            let is_repeated = fields[field.parent].is_repeated
                || field.list.is_some()
                || *field.name == *WILDCARD;
            let children = field.children.entries();
            let lists: Vec<Span> =
                children.iter().filter_map(|child| fields[child.value].list).collect();
            let usual_list = (2 * lists.len() > children.len()).then(|| lists[0]);
            fields[id].is_repeated = is_repeated;
            fields[id].usual_list_of_children = usual_list;
        }
        let mut index =
            FieldIndex { data: data.clone(), fields, tables, occurrences: Default::default() };
        for path in declared {
            // If the path leads nowhere, `let` may have moved its records, so the name must do.
            if !index.declare(ROOT, path) {
                for field in &mut index.fields {
                    field.is_declared |= ends_with_name(path, &field.name);
                }
            }
        }
        index
    }

    /// Marks the fields that `path` leads to from `parent`, and returns whether there are any.
    fn declare(&mut self, parent: FieldId, path: &str) -> bool {
        let first = path.split('.').next().unwrap_or(path);
        let mut is_found = false;
        for position in 0..self.fields[parent].children.len() {
            let child = self.fields[parent].children.entries()[position].value;
            let name = &*self.fields[child].name;
            let step = if name == WILDCARD || first == WILDCARD { first } else { name };
            let Some(rest) = path.strip_prefix(step) else { continue };
            if rest.is_empty() {
                self.fields[child].is_declared = true;
                is_found = true;
            } else if let Some(rest) = rest.strip_prefix('.') {
                is_found |= self.declare(child, rest);
            }
        }
        is_found
    }

    pub(super) fn field(&self, id: FieldId) -> &Field {
        &self.fields[id]
    }

    /// Returns the table that has the field, if that is a single table below the top of the data.
    /// Its keys may be the names of entries rather than of fields.
    pub(super) fn single_table_of(&self, id: FieldId) -> Option<&Field> {
        let parent = self.fields[id].parent;
        Some(&self.fields[parent]).filter(|table| parent != ROOT && !table.is_repeated)
    }

    /// Returns how a schema names the field, or `None` at the top of the data, which has no schema.
    pub(super) fn name_of(&self, id: FieldId) -> Option<FieldName> {
        let Field { name, parent, .. } = &self.fields[id];
        (*parent != ROOT)
            .then(|| FieldName { records: self.path_of(*parent), name: name.to_string() })
    }

    pub(super) fn path_of(&self, mut id: FieldId) -> String {
        let mut names = Vec::new();
        while id != ROOT {
            names.push(&*self.fields[id].name);
            id = self.fields[id].parent;
        }
        names.reverse();
        names.join(".")
    }

    /// Returns the fields that hold the suspect at `span`, whose content is `text` if it is a
    /// string. There are several if `let` has copied it.
    pub(super) fn fields_of(&mut self, suspects: Suspects, span: Span, text: &str) -> Vec<FieldId> {
        let FieldIndex { data, fields, occurrences, .. } = self;
        let occurrences = occurrences[suspects as usize]
            .get_or_insert_with(|| find_occurrences(data, fields, suspects));
        let key = (span.file, span.start, text);
        let first = occurrences.partition_point(|occurrence| occurrence.key() < key);
        let equal = occurrences[first..].iter().take_while(|occurrence| occurrence.key() == key);
        equal.map(|occurrence| occurrence.field).collect()
    }

    /// If `record` is one of several, none of which has `name`, returns their field and its child
    /// with a similar name.
    pub(super) fn similar_field(
        &mut self,
        record: &Arc<Table>,
        name: &str,
    ) -> Option<(FieldId, FieldId)> {
        let address = table_address(record);
        let position = self.tables.partition_point(|(known, _)| *known < address);
        let (_, id) = *self.tables.get(position).filter(|(known, _)| *known == address)?;
        let Field { children, similar_children, is_repeated, .. } = &mut self.fields[id];
        if !*is_repeated
            || children.len() > MAX_FIELDS_OF_RECORD
            || children.index_of(name).is_some()
        {
            return None;
        }
        let similar = similar_children.get_or_insert_with(name, Span::NONE, || {
            let names = children.keys();
            let similar = closest_match(name, names.strip_prefix(&XML_KEYS).unwrap_or(&names))?;
            children.get(similar).copied()
        });
        Some((id, (*similar)?))
    }

    /// Returns the span of the first key that names the field.
    pub(super) fn key_span(&self, id: FieldId) -> Span {
        let siblings = &self.fields[self.fields[id].parent].children;
        siblings.index_of(&self.fields[id].name).map_or(Span::NONE, |index| siblings.key(index).1)
    }
}

/// Whether the last step of the dotted `path` is `name`.
pub(super) fn ends_with_name(path: &str, name: &str) -> bool {
    path.strip_suffix(name).is_some_and(|records| records.ends_with('.'))
}

/// Whether `text` is `false`, `no` or `off`, in any letter case. Every string in a condition comes
/// here, and slice patterns cost no calls in an unoptimised build.
pub(super) fn is_false_word(text: &str) -> bool {
    let mut bytes = text.as_bytes();
    while let [b' ', rest @ ..] | [rest @ .., b' '] = bytes {
        bytes = rest;
    }
    matches!(
        bytes,
        [b'f' | b'F', b'a' | b'A', b'l' | b'L', b's' | b'S', b'e' | b'E']
            | [b'n' | b'N', b'o' | b'O']
            | [b'o' | b'O', b'f' | b'F', b'f' | b'F']
    )
}

/// Whether `text` spells a number. Most other strings are ruled out by their first byte.
pub(super) fn is_numeric(text: &str) -> bool {
    !matches!(text.as_bytes(), [] | [b'A'..=b'z', ..]) && canonical_number(text).is_some()
}

/// Whether a field of booleans could hold `value`. The items of a list are judged on their own.
fn fits_boolean_field(value: &Value) -> bool {
    let Some(text) = value.scalar_text() else { return !value.is_table() };
    is_false_word(text)
        || ["", "true", "yes", "on"].iter().any(|word| text.trim().eq_ignore_ascii_case(word))
}

fn find_occurrences(data: &Value, fields: &mut Vec<Field>, suspects: Suspects) -> Vec<Occurrence> {
    let reads_column: fn(&Field) -> bool = match suspects {
        Suspects::StringsAmongLists => |field| field.list.is_some(),
        Suspects::FalseWords | Suspects::NumericStrings | Suspects::Numbers => |_| true,
    };
    let mut occurrences = Vec::new();
    walk(data, fields, reads_column, &mut |fields, Visit { value, field, is_list_item }| {
        let parent = fields[field].parent;
        if matches!(suspects, Suspects::FalseWords)
            && !fields[field].has_non_boolean
            && !fits_boolean_field(value)
        {
            fields[field].has_non_boolean = true;
            fields[parent].has_non_boolean_child = true;
        }
        let is_suspect = match (suspects, &value.kind) {
            (Suspects::NumericStrings, ValueKind::String(buffer, range)) => {
                is_numeric(range.slice(buffer))
            }
            (Suspects::FalseWords, ValueKind::String(buffer, range)) => {
                is_false_word(range.slice(buffer))
            }
            (Suspects::StringsAmongLists, ValueKind::String(..)) => {
                !is_list_item
                    && fields[field].list.or(fields[parent].usual_list_of_children).is_some()
            }
            (Suspects::Numbers, ValueKind::Number(..)) => true,
            _ => false,
        };
        if is_suspect {
            occurrences.push(Occurrence { value: value.clone(), field });
        }
    });
    occurrences.sort_by(|a, b| a.key().cmp(&b.key()));
    occurrences.dedup_by(|a, b| a.field == b.field && a.key() == b.key());
    occurrences
}

/// Identifies a table. All rows of a tabular file count as one, as they have the same keys.
fn table_address(table: &Arc<Table>) -> usize {
    match &**table {
        Table::Row(columns, _) => Arc::as_ptr(columns) as usize,
        Table::Owned(_) => Arc::as_ptr(table) as usize,
    }
}

/// Returns the child `name` of `parent`, and adds it if it is new.
fn child_field(fields: &mut Vec<Field>, parent: FieldId, name: &Arc<str>, key: Span) -> FieldId {
    if let Some(known) = fields[parent].children.get(name) {
        return *known;
    }
    let id = fields.len();
    fields[parent].children.push(name.clone(), key, id);
    fields.push(Field { name: name.clone(), parent, ..Field::default() });
    id
}

/// Calls `visit` with each value of `data`, and adds their fields to `fields`.
///
/// The walk is breadth-first, and enters a shared list or table only by its shortest path: XML and
/// `let` can share values so often that following every path would never end. A tabular file's
/// columns become values only on first use, so its cells are visited only if `reads_column` says
/// so.
fn walk<'d>(
    data: &'d Value,
    fields: &mut Vec<Field>,
    reads_column: fn(&Field) -> bool,
    visit: &mut dyn FnMut(&mut [Field], Visit<'d>),
) {
    let wildcard: Arc<str> = WILDCARD.into();
    let mut entered = HashSet::new();
    let mut queue = VecDeque::from([(data, ROOT)]);
    // The file and field of the last row, and the index and field of each column that is read.
    let mut last_rows = None;
    let mut columns = Vec::new();
    while let Some((container, parent)) = queue.pop_front() {
        let (address, owners) = match &container.kind {
            ValueKind::List(items) => (Arc::as_ptr(items) as usize, Arc::strong_count(items)),
            ValueKind::Table(table) => (Arc::as_ptr(table) as usize, Arc::strong_count(table)),
            _ => continue,
        };
        if owners > 1 && !entered.insert(address) {
            continue;
        }
        let mut reach = |fields: &mut [Field], value: &'d Value, field, is_list_item| {
            visit(fields, Visit { value, field, is_list_item });
            if let ValueKind::List(_) | ValueKind::Table(_) = value.kind {
                queue.push_back((value, field));
            }
        };
        let ValueKind::Table(table) = &container.kind else {
            for item in container.as_list().unwrap_or_default() {
                reach(fields, item, parent, true);
            }
            continue;
        };
        let Table::Owned(map) = &**table else {
            let rows = Some((table_address(table), parent));
            if std::mem::replace(&mut last_rows, rows) != rows {
                columns.clear();
                for index in 0..table.len() {
                    let (name, key_span) = table.key(index);
                    let field = child_field(fields, parent, name, key_span);
                    columns.extend(reads_column(&fields[field]).then_some((index, field)));
                }
            }
            for &(index, field) in &columns {
                reach(fields, table.value(index), field, false);
            }
            continue;
        };
        let entries = map.entries();
        let holds_records = parent != ROOT
            && entries.len() > 1
            && entries.iter().all(|entry| entry.value.is_table());
        // An XML element has its children both in `children` and under their tags, by which a
        // schema names them. So `children` comes last.
        let mut xml_children = None;
        for (index, entry) in entries.iter().enumerate() {
            let name = if holds_records { &wildcard } else { &entry.key };
            let field = child_field(fields, parent, name, entry.key_span);
            if index == XML_KEYS.len() - 1 && *entry.key == *XML_KEYS[index] {
                xml_children = Some((&entry.value, field));
            } else {
                reach(fields, &entry.value, field, false);
            }
        }
        if let Some((children, field)) = xml_children {
            reach(fields, children, field, false);
        }
    }
}
