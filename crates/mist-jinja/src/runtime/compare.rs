//! Compares values: equality, order, `in`, and the keys under which tables find equal values.

use super::show::describe;
use super::{Runtime, value_error};
use crate::value::{JinjaKind, JinjaList, JinjaTable, JinjaValue, ViewKind};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::cmp::Ordering;
use std::rc::Rc;

/// Comparing this many bytes costs one fuel.
const COMPARED_BYTES_PER_FUEL: usize = 1024;

/// Returns the rank of a value's type. In mist's dialect, values of different types are ordered by
/// it.
fn type_rank(value: &JinjaValue) -> u8 {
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
                a.as_str() == b.as_str()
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
        self.limits.nest(depth, Span::NONE)?;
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
                return Ok(a.as_str().as_bytes().cmp(b.as_str().as_bytes()));
            }
            _ => {}
        }
        if let (Some(a), Some(b)) = (a.as_number(), b.as_number()) {
            return Ok(a.compare(b).unwrap_or(a.to_f64().is_nan().cmp(&b.to_f64().is_nan())));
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
        let culprit = if a.span.is_none() || b.as_str().is_some() { b } else { a };
        value_error(format!("{} and {} cannot be compared", describe(a), describe(b)), culprit)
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

    /// The positions of `keys`, so that none is `later` than the next. Equal keys keep their
    /// order. This is a merge sort, as the standard one cannot stop at an error.
    pub(crate) fn sorted_indexes(
        &self,
        keys: &[JinjaValue],
        later: Ordering,
    ) -> Result<Vec<usize>> {
        let count = keys.len();
        let mut from: Vec<usize> = (0..count).collect();
        let mut to = from.clone();
        let mut width = 1;
        while width < count {
            self.spend(count / 4)?;
            let mut start = 0;
            while start < count {
                let end = count.min(start + 2 * width);
                let (left, right) = from[start..end].split_at(width.min(end - start));
                self.merge(keys, later, [left, right], &mut to[start..end])?;
                start = end;
            }
            std::mem::swap(&mut from, &mut to);
            width *= 2;
        }
        Ok(from)
    }

    fn merge(
        &self,
        keys: &[JinjaValue],
        later: Ordering,
        [mut left, mut right]: [&[usize]; 2],
        merged: &mut [usize],
    ) -> Result<()> {
        let is_sorted = match (left, right) {
            ([.., last], [first, ..]) => self.compare(&keys[*last], &keys[*first], 0)? != later,
            _ => true,
        };
        let mut filled = 0;
        while let ([a, more_left @ ..], [b, more_right @ ..], false) = (left, right, is_sorted) {
            if self.compare(&keys[*a], &keys[*b], 0)? as i8 == later as i8 {
                merged[filled] = *b;
                right = more_right;
            } else {
                merged[filled] = *a;
                left = more_left;
            }
            filled += 1;
        }
        merged[filled..filled + left.len()].copy_from_slice(left);
        merged[filled + left.len()..].copy_from_slice(right);
        Ok(())
    }
}
