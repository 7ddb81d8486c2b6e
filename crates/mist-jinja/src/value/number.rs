//! Numbers: whole ones from −2¹²⁷ to 2¹²⁸ − 1, and fractions.

use std::cmp::Ordering;
use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Whole {
    pub is_negative: bool,
    pub size: u128,
}

#[derive(Clone, Copy)]
pub(crate) enum Number {
    Whole(Whole),
    Fraction(f64),
}

impl From<i64> for Whole {
    fn from(number: i64) -> Whole {
        Whole { is_negative: number < 0, size: u128::from(number.unsigned_abs()) }
    }
}

/// Every operation gives `None` for a result out of range.
impl Whole {
    pub(crate) fn new(is_negative: bool, size: u128) -> Option<Whole> {
        let is_negative = is_negative && size > 0;
        (!is_negative || size <= 1 << 127).then_some(Whole { is_negative, size })
    }

    pub(crate) fn unsigned(size: u128) -> Whole {
        Whole { is_negative: false, size }
    }

    /// Drops what is after the point.
    pub(crate) fn truncated(fraction: f64) -> Option<Whole> {
        let fits = fraction.abs() < u128::MAX as f64;
        Whole::new(fraction < 0.0, fits.then_some(fraction.abs() as u128)?)
    }

    pub(crate) fn small(self) -> Option<i64> {
        let size = i128::from(u64::try_from(self.size).ok()?);
        i64::try_from(if self.is_negative { -size } else { size }).ok()
    }

    pub(crate) fn fraction(self) -> f64 {
        if self.is_negative { -(self.size as f64) } else { self.size as f64 }
    }

    pub(crate) fn plus(self, other: Whole) -> Option<Whole> {
        if self.is_negative == other.is_negative {
            return Whole::new(self.is_negative, self.size.checked_add(other.size)?);
        }
        let larger = if self.size >= other.size { self } else { other };
        Whole::new(larger.is_negative, self.size.abs_diff(other.size))
    }

    pub(crate) fn minus(self, other: Whole) -> Option<Whole> {
        self.plus(Whole { is_negative: !other.is_negative, size: other.size })
    }

    pub(crate) fn times(self, other: Whole) -> Option<Whole> {
        Whole::new(self.is_negative != other.is_negative, self.size.checked_mul(other.size)?)
    }

    /// Rounds down, as Python does.
    pub(crate) fn quotient(self, by: Whole) -> Option<Whole> {
        let is_negative = self.is_negative != by.is_negative;
        let size = self.size.checked_div(by.size)?;
        Whole::new(is_negative, size + u128::from(is_negative && self.size % by.size != 0))
    }

    /// It has the sign of `by`.
    pub(crate) fn remainder(self, by: Whole) -> Option<Whole> {
        let rest = self.size.checked_rem(by.size)?;
        let wraps = rest != 0 && self.is_negative != by.is_negative;
        Whole::new(by.is_negative, if wraps { by.size - rest } else { rest })
    }

    pub(crate) fn power(self, exponent: u128) -> Option<Whole> {
        let is_negative = self.is_negative && exponent % 2 == 1;
        let exponent = if self.size <= 1 { exponent.min(1) } else { exponent };
        Whole::new(is_negative, self.size.checked_pow(exponent.try_into().ok()?)?)
    }

    pub(crate) fn order(self, other: Whole) -> Ordering {
        match (self.is_negative, other.is_negative) {
            (false, false) => self.size.cmp(&other.size),
            (true, true) => other.size.cmp(&self.size),
            (mine, theirs) => theirs.cmp(&mine),
        }
    }
}

impl fmt::Display for Whole {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_negative { "-" } else { "" }, self.size)
    }
}

impl Number {
    pub(crate) fn fraction(self) -> f64 {
        match self {
            Number::Whole(whole) => whole.fraction(),
            Number::Fraction(fraction) => fraction,
        }
    }

    pub(crate) fn exactly_whole(self) -> Option<Whole> {
        match self {
            Number::Whole(whole) => Some(whole),
            Number::Fraction(fraction) if fraction.fract() == 0.0 => Whole::truncated(fraction),
            Number::Fraction(_) => None,
        }
    }

    /// Exact, also between a whole number and a fraction. NaN has no order.
    pub(crate) fn order(self, other: Number) -> Option<Ordering> {
        let roughly = self.fraction().partial_cmp(&other.fraction())?;
        Some(roughly.then_with(|| match (self.exactly_whole(), other.exactly_whole()) {
            (Some(mine), Some(theirs)) => mine.order(theirs),
            (mine, theirs) => theirs.is_some().cmp(&mine.is_some()),
        }))
    }
}
