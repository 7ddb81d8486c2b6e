//! The first pass: converts the fields of the records that a path leads to, and fills in defaults.

use super::convert_value::Converter;
use super::definition::{Field, Schema};
use super::field_type::ValueType;
use super::select::{are_rows_of_one_file, columns_of, is_xml_element, step_into};
use mist_base::value::{Columns, DataPath, Table, Value, ValueKind};
use std::collections::HashMap;
use std::sync::Arc;

/// The memory of one field in a record that stores its own keys.
const FIELD_BYTES: usize = 64;

/// Converts the records at `path` in `data`. Returns whether all their fields had valid types, in
/// which case the second pass need not look at the types again.
pub(super) fn convert_records(
    schema: &Schema,
    path: &DataPath,
    data: &mut Value,
    converter: &mut Converter,
) -> bool {
    let mut conversion = RecordConversion { schema, path, converter, is_valid: true };
    if !schema.fields.is_empty() {
        conversion.visit(data, 0);
    }
    conversion.is_valid
}

struct RecordConversion<'a, 's> {
    schema: &'a Schema,
    path: &'a DataPath,
    converter: &'a mut Converter<'s>,
    is_valid: bool,
}

impl RecordConversion<'_, '_> {
    /// Converts the records below `value`, which `depth` steps of the path lead to.
    fn visit(&mut self, value: &mut Value, depth: usize) {
        let is_end = depth == self.path.depth();
        match &value.kind {
            ValueKind::List(_) => {
                for items in value.make_list().chunk_by_mut(are_rows_of_one_file) {
                    match columns_of(&items[0]).filter(|_| is_end) {
                        Some(columns) => self.convert_rows(Columns::clone(columns), items),
                        None => items.iter_mut().for_each(|item| self.visit(item, depth)),
                    }
                }
            }
            ValueKind::Table(_) if is_end => self.convert_record(value),
            ValueKind::Table(table) => {
                let Some((indexes, next)) = step_into(self.path, depth, table) else { return };
                let is_element = is_xml_element(table);
                for index in indexes {
                    let Some(inner) = value.as_table().map(|table| table.value(index)) else {
                        continue;
                    };
                    if inner.scalar_text().is_some() {
                        continue;
                    }
                    let before = is_element.then(|| inner.clone());
                    let table = value.make_table();
                    self.visit(table.value_mut(index), next);
                    if let Some(before) = before {
                        share_converted_children(table, index, &before);
                    }
                }
            }
            _ => {}
        }
    }

    fn convert(&mut self, field: &Field, value: &Value) -> Option<Value> {
        self.converter.field(field, value, &mut |_| self.is_valid = false)
    }

    /// Converts a record that stores its own fields. It is only copied if one of them changes.
    fn convert_record(&mut self, record: &mut Value) {
        for field in self.schema.fields() {
            let Some(table) = record.as_table() else { return };
            if let Some(index) = table.index_of(&field.name) {
                if let Some(converted) = self.convert(field, table.value(index)) {
                    *record.make_table().value_mut(index) = converted;
                }
            } else if let Some(default) = &field.default {
                if self.converter.reserve(FIELD_BYTES) {
                    record.make_table().push(field.name.clone(), field.span, default.clone());
                }
            } else if field.is_required() {
                self.is_valid = false;
            }
        }
    }

    /// Converts the rows of a CSV file or sheet a column at a time, so that they stay stored by
    /// column. `columns` is a copy of theirs.
    fn convert_rows(&mut self, mut columns: Columns, rows: &mut [Value]) {
        let mut is_changed = false;
        for field in self.schema.fields() {
            if let Some(index) = columns.index_of(&field.name) {
                let takes_strings =
                    matches!(field.value_type(), ValueType::Any | ValueType::String);
                if takes_strings && columns.has_only_non_empty_strings(index) {
                    continue;
                }
                let mut cells = columns.copy_cells(index);
                for cell in &mut cells {
                    if let Some(converted) = self.convert(field, cell) {
                        *cell = converted;
                    }
                }
                columns.set(&field.name, field.span, cells);
                is_changed = true;
            } else if let Some(default) = &field.default {
                if self.converter.reserve(columns.row_count() * size_of::<Value>()) {
                    columns.set(
                        &field.name,
                        field.span,
                        vec![default.clone(); columns.row_count()],
                    );
                    is_changed = true;
                }
            } else if field.is_required() {
                self.is_valid = false;
            }
        }
        if is_changed {
            let columns = Arc::new(columns);
            for row in rows {
                if let Table::Row(own_columns, _) = row.make_table() {
                    *own_columns = columns.clone();
                }
            }
        }
    }
}

/// Puts the converted children of an XML element into its other lists too, since it holds each
/// child both under its tag and in `children`. The list at `index` was `before` until converted.
fn share_converted_children(element: &mut Table, index: usize, before: &Value) {
    let address = |child: &Value| child.as_table().map(std::ptr::from_ref);
    let (Some(before), Some(after)) = (before.as_list(), element.value(index).as_list()) else {
        return;
    };
    let converted: HashMap<_, Value> = std::iter::zip(before, after)
        .filter(|(old, new)| address(old) != address(new))
        .map(|(old, new)| (address(old), new.clone()))
        .collect();
    for other in 0..element.len() {
        let children = element.value(other).as_list().unwrap_or_default();
        if children.iter().any(|child| converted.contains_key(&address(child))) {
            for child in element.value_mut(other).make_list() {
                if let Some(new) = converted.get(&address(child)) {
                    *child = new.clone();
                }
            }
        }
    }
}
