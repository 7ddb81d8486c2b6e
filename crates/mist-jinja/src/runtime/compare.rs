//! Equality and order.

use super::show::describe;
use super::{Run, refusal_of};
use crate::value::{Kind, List, Part, Table, Value};
use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use std::cmp::Ordering;
use std::rc::Rc;

/// Comparing so many bytes takes one fuel.
const BYTES_A_FUEL: usize = 1024;

/// Values of different kinds are in this order.
fn rank(value: &Value) -> u8 {
    match &value.kind {
        Kind::Undefined(_) => 0,
        Kind::Null => 1,
        Kind::Bool(_) | Kind::Int(_) | Kind::Wide(_) | Kind::Float(..) => 2,
        Kind::Text(_) => 3,
        Kind::List(list) if list.is_tuple() => 5,
        Kind::List(_) => 4,
        Kind::Table(_) => 6,
        Kind::Object(_) => 7,
    }
}

impl Run {
    /// `depth` is that of the lists around them.
    pub(crate) fn equal(&self, a: &Value, b: &Value, depth: usize) -> Result<bool> {
        Ok(match (&a.kind, &b.kind) {
            (Kind::Int(a), Kind::Int(b)) => *a == *b,
            (Kind::Text(a), Kind::Text(b)) if a.len() != b.len() => false,
            (Kind::Text(a), Kind::Text(b)) => {
                if a.len() >= BYTES_A_FUEL {
                    self.spend(a.len() / BYTES_A_FUEL)?;
                }
                a.as_str() == b.as_str()
            }
            (Kind::List(a), Kind::List(b)) => self.equal_lists(a, b, depth)?,
            (Kind::Table(a), Kind::Table(b)) => self.equal_tables(a, b, depth)?,
            (Kind::Object(a), Kind::Object(b)) => Rc::ptr_eq(a, b),
            (Kind::Null, Kind::Null) | (Kind::Undefined(_), Kind::Undefined(_)) => true,
            _ => match (a.as_number(), b.as_number()) {
                (Some(a), Some(b)) => a.order(b) == Some(Ordering::Equal),
                _ => false,
            },
        })
    }

    fn equal_lists(&self, a: &List, b: &List, depth: usize) -> Result<bool> {
        if a.is_tuple() != b.is_tuple() || a.len() != b.len() {
            return Ok(false);
        }
        if a.identity().is_some() && a.identity() == b.identity() {
            return Ok(true);
        }
        self.limits.nest(depth, Span::NONE)?;
        let mut position = 0;
        while let (Some(a), Some(b)) = (a.get(position), b.get(position)) {
            self.spend(usize::from(position % 4 == 1 || depth > 0))?;
            if !self.equal(&a, &b, depth + 1)? {
                return Ok(false);
            }
            position += 1;
        }
        Ok(true)
    }

    fn equal_tables(&self, a: &Table, b: &Table, depth: usize) -> Result<bool> {
        if a.len() != b.len() || a.identity() == b.identity() {
            return Ok(a.len() == b.len());
        }
        self.descend(depth)?;
        let mut position = 0;
        while let Some((key, value)) = a.entry(position) {
            self.spend(1)?;
            match b.get(&self.key(&key, b.flavour())?) {
                Some(other) if self.equal(&value, &other, depth + 1)? => position += 1,
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Any two values have an order, but for Jinja2 only two of a kind that has one.
    pub(crate) fn order(&self, a: &Value, b: &Value, depth: usize) -> Result<Ordering> {
        match (&a.kind, &b.kind) {
            (Kind::Int(a), Kind::Int(b)) => return Ok(a.cmp(b)),
            (Kind::Text(a), Kind::Text(b)) => {
                if a.len() >= BYTES_A_FUEL {
                    self.spend(a.len().min(b.len()) / BYTES_A_FUEL)?;
                }
                return Ok(a.as_str().as_bytes().cmp(b.as_str().as_bytes()));
            }
            _ => {}
        }
        if let (Some(a), Some(b)) = (a.as_number(), b.as_number()) {
            return Ok(a.order(b).unwrap_or(a.fraction().is_nan().cmp(&b.fraction().is_nan())));
        }
        if self.rules.is_jinja2 && (rank(a) != rank(b) || a.as_list().is_none()) {
            return Err(self.unordered(a, b));
        }
        match (&a.kind, &b.kind) {
            _ if rank(a) != rank(b) => Ok(rank(a).cmp(&rank(b))),
            (Kind::List(a), Kind::List(b)) => self.order_lists(a, b, depth),
            (Kind::Table(_), Kind::Table(_)) if self.equal(a, b, depth)? => Ok(Ordering::Equal),
            (Kind::Table(a), Kind::Table(b)) => {
                let a = List::of_table(a, Part::Pairs);
                let b = List::of_table(b, Part::Pairs);
                self.order_lists(&a, &b, depth)
            }
            _ => Ok(Ordering::Equal),
        }
    }

    pub(super) fn unordered(&self, a: &Value, b: &Value) -> Problem {
        if let Some(missing) = [a, b].into_iter().find(|value| value.is_undefined()) {
            return self.undefined(missing);
        }
        let culprit = if a.place.is_none() || b.as_str().is_some() { b } else { a };
        refusal_of(format!("{} and {} have no order", describe(a), describe(b)), culprit)
    }

    fn order_lists(&self, a: &List, b: &List, depth: usize) -> Result<Ordering> {
        self.descend(depth)?;
        let mut position = 0;
        while let (Some(a), Some(b)) = (a.get(position), b.get(position)) {
            self.spend(position % 2)?;
            position += 1;
            // Python asks for an order only of the first items that differ.
            if self.rules.is_jinja2 && self.equal(&a, &b, depth + 1)? {
                continue;
            }
            let order = self.order(&a, &b, depth + 1)?;
            if order != Ordering::Equal {
                return Ok(order);
            }
        }
        Ok(a.len().cmp(&b.len()))
    }

    /// The positions of `keys`, so that none is `later` than the next. Equal keys keep their
    /// order. This is a merge sort, as the standard one cannot stop at an error.
    pub(crate) fn sorted_positions(&self, keys: &[Value], later: Ordering) -> Result<Vec<usize>> {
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
        keys: &[Value],
        later: Ordering,
        [mut left, mut right]: [&[usize]; 2],
        merged: &mut [usize],
    ) -> Result<()> {
        let is_sorted = match (left, right) {
            ([.., last], [first, ..]) => self.order(&keys[*last], &keys[*first], 0)? != later,
            _ => true,
        };
        let mut filled = 0;
        while let ([a, more_left @ ..], [b, more_right @ ..], false) = (left, right, is_sorted) {
            if self.order(&keys[*a], &keys[*b], 0)? as i8 == later as i8 {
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
