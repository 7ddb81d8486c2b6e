//! Compares values: equality, order, `in`, and the keys under which tables find equal values.

use super::errors::value_error;
use super::print::{describe, scalar_to_string};
use super::state::Runtime;
use super::string_builder::StringBuilder;
use crate::syntax::ComparisonOperator;
use crate::value::{
    JinjaKind, JinjaList, JinjaTable, JinjaValue, Number, TableKey, TableKind, ViewKind,
};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::canonical_number;
use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt::Write;
use std::rc::Rc;

/// Comparing this many bytes costs one fuel.
pub(super) const COMPARED_BYTES_PER_FUEL: usize = 1024;

const NUMERIC_STRING_HELP: &str = "read it with `| number`, or list its column in the table's `numbers`. \
    A number in a template has no quotes";
/// A string longer than this is not tried as a number.
const MAX_NUMBER_BYTES: usize = 400;

impl Runtime {
    /// Returns whether two values are equal. `depth` is the number of lists and tables around them.
    pub(crate) fn equal(&self, a: &JinjaValue, b: &JinjaValue, depth: usize) -> Result<bool> {
        Ok(match (&a.kind, &b.kind) {
            (JinjaKind::Int(a), JinjaKind::Int(b)) => *a == *b,
            (JinjaKind::String(a), JinjaKind::String(b)) if a.len() != b.len() => false,
            (JinjaKind::String(a), JinjaKind::String(b)) => {
                if a.len() >= COMPARED_BYTES_PER_FUEL {
                    self.spend(a.len() / COMPARED_BYTES_PER_FUEL)?;
                }
                a.as_bytes() == b.as_bytes()
            }
            (JinjaKind::List(a), JinjaKind::List(b)) => self.equal_lists(a, b, depth)?,
            (JinjaKind::Table(a), JinjaKind::Table(b)) => self.equal_tables(a, b, depth)?,
            (JinjaKind::Object(a), JinjaKind::Object(b)) => Rc::ptr_eq(a, b),
            (JinjaKind::Null, JinjaKind::Null)
            | (JinjaKind::Undefined(_), JinjaKind::Undefined(_)) => true,
            _ => match (a.as_number(), b.as_number()) {
                (Some(a), Some(b)) => a.compare(b) == Some(Ordering::Equal),
                _ => false,
            },
        })
    }

    fn equal_lists(&self, a: &JinjaList, b: &JinjaList, depth: usize) -> Result<bool> {
        if a.is_tuple() != b.is_tuple() || a.len() != b.len() {
            return Ok(false);
        }
        if a.identity().is_some() && a.identity() == b.identity() {
            return Ok(true);
        }
        self.limits.check_nesting(depth, Span::NONE)?;
        let mut index = 0;
        while let (Some(a), Some(b)) = (a.get(index), b.get(index)) {
            self.spend(usize::from(index % 4 == 1 || depth > 0))?;
            if !self.equal(&a, &b, depth + 1)? {
                return Ok(false);
            }
            index += 1;
        }
        Ok(true)
    }

    fn equal_tables(&self, a: &JinjaTable, b: &JinjaTable, depth: usize) -> Result<bool> {
        if a.len() != b.len() || a.identity() == b.identity() {
            return Ok(a.len() == b.len());
        }
        self.descend(depth)?;
        let mut index = 0;
        while let Some((key, value)) = a.entry(index) {
            self.spend(1)?;
            match b.get(&self.table_key(&key, b.kind())?) {
                Some(other) if self.equal(&value, &other, depth + 1)? => index += 1,
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Orders two values. In mist's dialect any two have an order; in the dialect `jinja2` only two
    /// numbers, strings, lists or tuples have one.
    pub(crate) fn compare(&self, a: &JinjaValue, b: &JinjaValue, depth: usize) -> Result<Ordering> {
        match (&a.kind, &b.kind) {
            (JinjaKind::Int(a), JinjaKind::Int(b)) => return Ok(a.cmp(b)),
            (JinjaKind::String(a), JinjaKind::String(b)) => {
                if a.len() >= COMPARED_BYTES_PER_FUEL {
                    self.spend(a.len().min(b.len()) / COMPARED_BYTES_PER_FUEL)?;
                }
                return Ok(a.as_bytes().cmp(b.as_bytes()));
            }
            _ => {}
        }
        if let (Some(a), Some(b)) = (a.as_number(), b.as_number()) {
            return Ok(a.total_cmp(b));
        }
        if self.rules.is_jinja2 && (type_rank(a) != type_rank(b) || a.as_list().is_none()) {
            return Err(self.incomparable_error(a, b));
        }
        match (&a.kind, &b.kind) {
            _ if type_rank(a) != type_rank(b) => Ok(type_rank(a).cmp(&type_rank(b))),
            (JinjaKind::List(a), JinjaKind::List(b)) => self.compare_lists(a, b, depth),
            (JinjaKind::Table(_), JinjaKind::Table(_)) if self.equal(a, b, depth)? => {
                Ok(Ordering::Equal)
            }
            (JinjaKind::Table(a), JinjaKind::Table(b)) => {
                let a = JinjaList::view_of_table(a, ViewKind::Pairs);
                let b = JinjaList::view_of_table(b, ViewKind::Pairs);
                self.compare_lists(&a, &b, depth)
            }
            _ => Ok(Ordering::Equal),
        }
    }

    pub(super) fn incomparable_error(&self, a: &JinjaValue, b: &JinjaValue) -> Problem {
        if let Some(missing) = [a, b].into_iter().find(|value| value.is_undefined()) {
            return self.undefined_error(missing);
        }
        let offender = if a.span.is_none() || b.as_str().is_some() { b } else { a };
        value_error(format!("{} and {} cannot be compared", describe(a), describe(b)), offender)
    }

    fn compare_lists(&self, a: &JinjaList, b: &JinjaList, depth: usize) -> Result<Ordering> {
        self.descend(depth)?;
        let mut index = 0;
        while let (Some(a), Some(b)) = (a.get(index), b.get(index)) {
            self.spend(index % 2)?;
            index += 1;
            // Python orders only the first items that differ, so equal items need not be
            // comparable.
            if self.rules.is_jinja2 && self.equal(&a, &b, depth + 1)? {
                continue;
            }
            let order = self.compare(&a, &b, depth + 1)?;
            if order != Ordering::Equal {
                return Ok(order);
            }
        }
        Ok(a.len().cmp(&b.len()))
    }

    /// If `value` is a string that holds a number, such as `"42"`, returns that number.
    pub(crate) fn parse_numeric_string(&self, value: &JinjaValue) -> Option<JinjaValue> {
        let text = value.as_str().filter(|text| text.len() <= MAX_NUMBER_BYTES)?;
        if let Ok(small) = text.parse() {
            return Some(JinjaValue::int(small));
        }
        Some(JinjaValue::from_digits(&canonical_number(text)?)).filter(JinjaValue::is_number)
    }

    /// Warns that `text` is a string although it looks like a number, with help on converting it.
    pub(crate) fn warn_of_numeric_string(&self, message: &str, text: &JinjaValue, at: Span) {
        let problem = Problem::new(message, at).help(NUMERIC_STRING_HELP);
        self.warn_once(problem.note(format!("this is {}", describe(text)), text.span));
    }

    /// Evaluates a comparison operator, or `in` or `not in`. `at` is the span for a warning.
    pub(crate) fn apply_comparison(
        &self,
        operator: ComparisonOperator,
        a: &JinjaValue,
        b: &JinjaValue,
        at: Span,
    ) -> Result<bool> {
        let order = match (operator, &a.kind, &b.kind) {
            (ComparisonOperator::In, ..) => return self.contains(b, a, at),
            (ComparisonOperator::NotIn, ..) => return Ok(!self.contains(b, a, at)?),
            (_, JinjaKind::Int(a), JinjaKind::Int(b)) => a.cmp(b),
            (ComparisonOperator::Equal, ..) => return self.equal_or_warn(a, b, at),
            (ComparisonOperator::NotEqual, ..) => return Ok(!self.equal_or_warn(a, b, at)?),
            _ if self.rules.is_jinja2 && [a, b].iter().any(|value| is_nan(value)) => {
                return self.compare(a, b, 0).map(|_| false);
            }
            _ => self.compare_or_warn(a, b, at)?,
        };
        Ok(match operator {
            ComparisonOperator::Less => matches!(order, Ordering::Less),
            ComparisonOperator::LessOrEqual => !matches!(order, Ordering::Greater),
            ComparisonOperator::Greater => matches!(order, Ordering::Greater),
            ComparisonOperator::GreaterOrEqual => !matches!(order, Ordering::Less),
            ComparisonOperator::NotEqual => !matches!(order, Ordering::Equal),
            _ => matches!(order, Ordering::Equal),
        })
    }

    fn equal_or_warn(&self, a: &JinjaValue, b: &JinjaValue, at: Span) -> Result<bool> {
        match (&a.kind, &b.kind) {
            (JinjaKind::Bool(_), JinjaKind::String(_)) => self.warn_of_boolean_word(a, b, at),
            (JinjaKind::String(_), JinjaKind::Bool(_)) => self.warn_of_boolean_word(b, a, at),
            _ => {}
        }
        let Some((text, number)) = string_and_number(a, b) else { return self.equal(a, b, 0) };
        if self.should_warn_of_equal_number(text, number, at)? {
            self.warn_of_numeric_string("a string is never equal to a number", text, at);
        }
        Ok(false)
    }

    /// Warns if a `boolean` from a data file is compared with the very `word` that the file has for
    /// it, as in `row.signed == "yes"` after a schema has made that field a `bool`.
    #[cold]
    fn warn_of_boolean_word(&self, boolean: &JinjaValue, word: &JinjaValue, at: Span) {
        let span = boolean.span;
        let file = self.session.borrow().vfs.source_map.source(span.file);
        let written = file.as_ref().and_then(|file| file.text_at(span));
        if span.file != at.file && written == word.as_str() {
            let problem = Problem::new("a boolean is never equal to a string", at)
                .help("use the boolean itself as the condition, with `not` if need be");
            self.warn_once(problem.note("this is read as a boolean", span));
        }
    }

    /// Whether the string `text` would equal `number` if it were parsed, and no warning has been
    /// reported at `at` yet.
    fn should_warn_of_equal_number(
        &self,
        text: &JinjaValue,
        number: &JinjaValue,
        at: Span,
    ) -> Result<bool> {
        match self.parse_numeric_string(text) {
            Some(parsed) => Ok(self.equal(&parsed, number, 0)? && !self.has_warned(at)),
            None => Ok(false),
        }
    }

    /// Orders two values for `<` and the like. In mist's dialect, a numeric string is compared with
    /// a number as a number, with a warning.
    fn compare_or_warn(&self, a: &JinjaValue, b: &JinjaValue, at: Span) -> Result<Ordering> {
        let Some((text, number)) = string_and_number(a, b) else { return self.compare(a, b, 0) };
        let Some(parsed) = self.parse_numeric_string(text).filter(|_| !self.rules.is_jinja2) else {
            return Err(self.incomparable_error(a, b).help(NUMERIC_STRING_HELP));
        };
        if !self.has_warned(at) {
            self.warn_of_numeric_string(
                "a string is compared with a number, so it is read as a number",
                text,
                at,
            );
        }
        let order = self.compare(&parsed, number, 0)?;
        Ok(if a.is_number() { order.reverse() } else { order })
    }

    fn contains(&self, haystack: &JinjaValue, part: &JinjaValue, at: Span) -> Result<bool> {
        match &haystack.kind {
            JinjaKind::List(list) => self.list_contains(list, part, at),
            JinjaKind::Table(table) => {
                Ok(table.get(&self.table_key(part, table.kind())?).is_some())
            }
            JinjaKind::String(text) if part.as_str().is_some() || !self.rules.is_jinja2 => {
                if let Some(part) = part.as_str() {
                    // A search that succeeds stops halfway on average.
                    let is_found = text.as_str().contains(part);
                    self.spend_on_substring_search(text.len() / (1 + usize::from(is_found)))?;
                    return Ok(is_found);
                }
                self.spend_on_substring_search(text.len())?;
                let mut printed = StringBuilder::new(self);
                printed.push_concatenated(part)?;
                Ok(text.as_str().contains(&printed.into_parts().0))
            }
            JinjaKind::String(_) => Err(value_error(
                format!("`in` can search a string only for a string, not for {}", describe(part)),
                part,
            )),
            JinjaKind::Undefined(_) => self.check_defined(haystack).map(|()| false),
            _ => Err(value_error(format!("`in` cannot search {}", describe(haystack)), haystack)),
        }
    }

    fn list_contains(&self, list: &JinjaList, wanted: &JinjaValue, at: Span) -> Result<bool> {
        if let Some((table, ViewKind::Keys)) = list.viewed_table() {
            // The lookup is exact, because a number finds a string key of the data but is not equal
            // to it.
            return Ok(table.get(&self.table_key(wanted, TableKind::Plain)?).is_some());
        }
        if let (JinjaList::Range { start, step, length, .. }, JinjaKind::Int(number)) =
            (list, &wanted.kind)
        {
            let distance = i128::from(*number) - i128::from(*start);
            let step = i128::from(*step);
            return Ok(distance % step == 0 && (0..*length as i128).contains(&(distance / step)));
        }
        let mut numeric_string = None;
        let mut index = if let JinjaKind::String(text) = &wanted.kind {
            list.count_leading_other_strings(text)
        } else {
            0
        };
        while let Some(item) = list.get(index) {
            if let Some((text, number)) = string_and_number(wanted, &item) {
                if numeric_string.is_none() && self.should_warn_of_equal_number(text, number, at)? {
                    numeric_string = Some(text.clone());
                }
            } else if self.equal(wanted, &item, 0)? {
                return self.spend(index / 8).map(|()| true);
            }
            index += 1;
        }
        if let Some(text) = numeric_string {
            self.warn_of_numeric_string("a string is never equal to a number", &text, at);
        }
        self.spend(index / 8).map(|()| false)
    }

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
        self.canonical_form(value).map(TableKey::Canonical)
    }

    /// Returns a text that is the same for two values exactly if they are equal.
    pub(super) fn canonical_form(&self, value: &JinjaValue) -> Result<String> {
        let mut form = String::new();
        self.write_canonical_form(value, 0, &mut form)?;
        Ok(form)
    }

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
                if form.len() + text.len() > form.capacity() {
                    self.check_memory(2 * (form.len() + text.len()))?;
                }
                write!(form, "{}'{}", text.len(), text.as_str())
            }
            (JinjaKind::List(list), _) => {
                self.descend(depth)?;
                self.check_memory(2 * form.len())?;
                self.spend(list.len() / 4)?;
                form.push(if list.is_tuple() { '(' } else { '[' });
                for item in (0..).map_while(|index| list.get(index)) {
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

/// Returns the rank of a value's type. In mist's dialect, values of different types are ordered by
/// it.
pub(super) fn type_rank(value: &JinjaValue) -> u8 {
    match &value.kind {
        JinjaKind::Undefined(_) => 0,
        JinjaKind::Null => 1,
        JinjaKind::Bool(_) | JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..) => 2,
        JinjaKind::String(_) => 3,
        JinjaKind::List(list) if list.is_tuple() => 5,
        JinjaKind::List(_) => 4,
        JinjaKind::Table(_) => 6,
        JinjaKind::Object(_) => 7,
    }
}

fn is_nan(value: &JinjaValue) -> bool {
    matches!(value.kind, JinjaKind::Float(number, _) if number.is_nan())
}

/// If one value is a string and the other a number, returns them in that order.
fn string_and_number<'v>(
    a: &'v JinjaValue,
    b: &'v JinjaValue,
) -> Option<(&'v JinjaValue, &'v JinjaValue)> {
    match (&a.kind, &b.kind) {
        (JinjaKind::String(_), JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..)) => {
            Some((a, b))
        }
        (JinjaKind::Int(_) | JinjaKind::BigInt(_) | JinjaKind::Float(..), JinjaKind::String(_)) => {
            Some((b, a))
        }
        _ => None,
    }
}
