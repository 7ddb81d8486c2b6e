//! Any value as the key of a table.

use super::Runtime;
use super::show::scalar_to_string;
use crate::value::{JinjaKind, JinjaValue, Number, TableKey, TableKind};
use mist_base::diagnostic::Result;
use std::borrow::Cow;
use std::fmt::Write;
use std::rc::Rc;

impl Runtime {
    /// Normalizes `value` for use as a key in a table of this `kind`.
    pub(crate) fn table_key<'v>(
        &self,
        value: &'v JinjaValue,
        kind: TableKind,
    ) -> Result<TableKey<'v>> {
        if let JinjaKind::String(text) = &value.kind {
            if text.len() > 64 {
                self.spend_on_search(text.len())?;
            }
            return Ok(TableKey::String(Cow::Borrowed(text.as_str())));
        }
        let is_stringified = match kind {
            TableKind::Data => value.is_number(),
            TableKind::Index => !value.is_undefined(),
            TableKind::Plain | TableKind::Namespace | TableKind::Module => false,
        };
        if let Some(text) = is_stringified.then(|| scalar_to_string(value)).flatten() {
            return Ok(TableKey::String(text));
        }
        if let Some(number) = value.as_index() {
            return Ok(TableKey::Integer(number));
        }
        let mut form = String::new();
        self.write_canonical_form(value, 0, &mut form)?;
        Ok(TableKey::Canonical(form))
    }

    /// Appends a text that is the same for two values exactly if they are equal.
    fn write_canonical_form(
        &self,
        value: &JinjaValue,
        depth: usize,
        form: &mut String,
    ) -> Result<()> {
        self.spend(1)?;
        let _ = match (&value.kind, value.as_number().and_then(Number::to_exact_integer)) {
            (_, Some(integer)) => write!(form, "{integer},"),
            (JinjaKind::Float(float, _), _) => write!(form, "{float:?},"),
            (JinjaKind::String(text), _) => {
                self.spend_on_bytes(text.len())?;
                write!(form, "{}'{}", text.len(), text.as_str())
            }
            (JinjaKind::List(list), _) => {
                self.descend(depth)?;
                form.push(if list.is_tuple() { '(' } else { '[' });
                for item in self.items(value)? {
                    self.write_canonical_form(&item, depth + 1, form)?;
                }
                form.write_char(']')
            }
            (JinjaKind::Table(table), _) => {
                self.descend(depth)?;
                let mut entries = Vec::new();
                for (key, value) in table.to_vec() {
                    let mut entry = String::new();
                    self.write_canonical_form(&key, depth + 1, &mut entry)?;
                    self.write_canonical_form(&value, depth + 1, &mut entry)?;
                    entries.push(entry);
                }
                entries.sort();
                write!(form, "{{{}}}", entries.concat())
            }
            (JinjaKind::Object(object), _) => {
                write!(form, "{:p},", Rc::as_ptr(object).cast::<()>())
            }
            (JinjaKind::Null, _) => form.write_char('_'),
            _ => form.write_char('?'),
        };
        Ok(())
    }
}
