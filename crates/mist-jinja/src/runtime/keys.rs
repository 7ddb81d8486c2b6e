//! Any value as the key of a table.

use super::Run;
use super::show::scalar_text;
use crate::value::{Flavour, Key, Kind, Number, Value};
use mist_base::diagnostic::Result;
use std::borrow::Cow;
use std::fmt::Write;
use std::rc::Rc;

impl Run {
    pub(crate) fn key<'v>(&self, value: &'v Value, flavour: Flavour) -> Result<Key<'v>> {
        if let Kind::Text(text) = &value.kind {
            if text.len() > 64 {
                self.spend_on_search(text.len())?;
            }
            return Ok(Key::Text(Cow::Borrowed(text.as_str())));
        }
        let is_spelled = match flavour {
            Flavour::Data => value.is_number(),
            Flavour::Index => !value.is_undefined(),
            Flavour::Plain | Flavour::Namespace | Flavour::Module => false,
        };
        if let Some(text) = is_spelled.then(|| scalar_text(value)).flatten() {
            return Ok(Key::Text(text));
        }
        if let Some(number) = value.as_index() {
            return Ok(Key::Whole(number));
        }
        let mut form = String::new();
        self.write_form(value, 0, &mut form)?;
        Ok(Key::Other(form))
    }

    /// Writes what is the same for two values just if they are equal.
    fn write_form(&self, value: &Value, depth: usize, form: &mut String) -> Result<()> {
        self.spend(1)?;
        let _ = match (&value.kind, value.as_number().and_then(Number::exactly_whole)) {
            (_, Some(whole)) => write!(form, "{whole},"),
            (Kind::Float(fraction, _), _) => write!(form, "{fraction:?},"),
            (Kind::Text(text), _) => {
                self.spend_on_text(text.len())?;
                write!(form, "{}'{}", text.len(), text.as_str())
            }
            (Kind::List(list), _) => {
                self.descend(depth)?;
                form.push(if list.is_tuple() { '(' } else { '[' });
                for item in self.items(value)? {
                    self.write_form(&item, depth + 1, form)?;
                }
                form.write_char(']')
            }
            (Kind::Table(table), _) => {
                self.descend(depth)?;
                let mut entries = Vec::new();
                for (key, value) in table.to_vec() {
                    let mut entry = String::new();
                    self.write_form(&key, depth + 1, &mut entry)?;
                    self.write_form(&value, depth + 1, &mut entry)?;
                    entries.push(entry);
                }
                entries.sort();
                write!(form, "{{{}}}", entries.concat())
            }
            (Kind::Object(object), _) => write!(form, "{:p},", Rc::as_ptr(object).cast::<()>()),
            (Kind::Null, _) => form.write_char('_'),
            _ => form.write_char('?'),
        };
        Ok(())
    }
}
