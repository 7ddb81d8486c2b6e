//! Numbers: integers from −2¹²⁷ to 2¹²⁸ − 1, and floats.

use std::cmp::Ordering;
use std::fmt;

/// An integer as a sign and a magnitude, so that it covers both `i128` and `u128`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Integer {
    pub is_negative: bool,
    pub magnitude: u128,
}

/// An integer or a float, as an operand of arithmetic.
#[derive(Clone, Copy)]
pub(crate) enum Number {
    Integer(Integer),
    Float(f64),
}

impl From<i64> for Integer {
    fn from(number: i64) -> Integer {
        Integer { is_negative: number < 0, magnitude: u128::from(number.unsigned_abs()) }
    }
}

/// The arithmetic methods return `None` for a result out of range.
impl Integer {
    pub(crate) fn new(is_negative: bool, magnitude: u128) -> Option<Integer> {
        let is_negative = is_negative && magnitude > 0;
        (!is_negative || magnitude <= 1 << 127).then_some(Integer { is_negative, magnitude })
    }

    pub(crate) fn unsigned(magnitude: u128) -> Integer {
        Integer { is_negative: false, magnitude }
    }

    /// Converts a float to an integer by rounding toward zero.
    pub(crate) fn truncated(float: f64) -> Option<Integer> {
        let fits = float.abs() < u128::MAX as f64;
        Integer::new(float < 0.0, fits.then_some(float.abs() as u128)?)
    }

    pub(crate) fn to_i64(self) -> Option<i64> {
        let magnitude = i128::from(u64::try_from(self.magnitude).ok()?);
        i64::try_from(if self.is_negative { -magnitude } else { magnitude }).ok()
    }

    pub(crate) fn to_f64(self) -> f64 {
        if self.is_negative { -(self.magnitude as f64) } else { self.magnitude as f64 }
    }

    pub(crate) fn checked_add(self, other: Integer) -> Option<Integer> {
        if self.is_negative == other.is_negative {
            return Integer::new(self.is_negative, self.magnitude.checked_add(other.magnitude)?);
        }
        let larger = if self.magnitude >= other.magnitude { self } else { other };
        Integer::new(larger.is_negative, self.magnitude.abs_diff(other.magnitude))
    }

    pub(crate) fn checked_sub(self, other: Integer) -> Option<Integer> {
        self.checked_add(Integer { is_negative: !other.is_negative, magnitude: other.magnitude })
    }

    pub(crate) fn checked_mul(self, other: Integer) -> Option<Integer> {
        Integer::new(
            self.is_negative != other.is_negative,
            self.magnitude.checked_mul(other.magnitude)?,
        )
    }

    /// Divides and rounds toward negative infinity, as Python's `//` does.
    pub(crate) fn checked_div_floor(self, divisor: Integer) -> Option<Integer> {
        let is_negative = self.is_negative != divisor.is_negative;
        let magnitude = self.magnitude.checked_div(divisor.magnitude)?;
        Integer::new(
            is_negative,
            magnitude + u128::from(is_negative && self.magnitude % divisor.magnitude != 0),
        )
    }

    /// Returns the remainder with the sign of `divisor`, as Python's `%` does.
    pub(crate) fn checked_rem_floor(self, divisor: Integer) -> Option<Integer> {
        let rest = self.magnitude.checked_rem(divisor.magnitude)?;
        let wraps = rest != 0 && self.is_negative != divisor.is_negative;
        Integer::new(divisor.is_negative, if wraps { divisor.magnitude - rest } else { rest })
    }

    pub(crate) fn checked_pow(self, exponent: u128) -> Option<Integer> {
        let is_negative = self.is_negative && exponent % 2 == 1;
        let exponent = if self.magnitude <= 1 { exponent.min(1) } else { exponent };
        Integer::new(is_negative, self.magnitude.checked_pow(exponent.try_into().ok()?)?)
    }

    pub(crate) fn compare(self, other: Integer) -> Ordering {
        match (self.is_negative, other.is_negative) {
            (false, false) => self.magnitude.cmp(&other.magnitude),
            (true, true) => other.magnitude.cmp(&self.magnitude),
            (mine, theirs) => theirs.cmp(&mine),
        }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_negative { "-" } else { "" }, self.magnitude)
    }
}

impl Number {
    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Number::Integer(integer) => integer.to_f64(),
            Number::Float(float) => float,
        }
    }

    /// Returns the number as an integer, if that loses nothing.
    pub(crate) fn to_exact_integer(self) -> Option<Integer> {
        match self {
            Number::Integer(integer) => Some(integer),
            Number::Float(float) if float.fract() == 0.0 => Integer::truncated(float),
            Number::Float(_) => None,
        }
    }

    /// Compares two numbers in a total order, in which NaN is greater than any other number.
    pub(crate) fn total_cmp(self, other: Number) -> Ordering {
        if let (Number::Integer(a), Number::Integer(b)) = (self, other) {
            return a.compare(b);
        }
        self.compare(other).unwrap_or_else(|| self.to_f64().is_nan().cmp(&other.to_f64().is_nan()))
    }

    /// Compares two numbers exactly, even a large integer with a float. Returns `None` if either is
    /// NaN.
    pub(crate) fn compare(self, other: Number) -> Option<Ordering> {
        let approximate = self.to_f64().partial_cmp(&other.to_f64())?;
        Some(approximate.then_with(|| match (self.to_exact_integer(), other.to_exact_integer()) {
            (Some(mine), Some(theirs)) => mine.compare(theirs),
            (mine, theirs) => theirs.is_some().cmp(&mine.is_some()),
        }))
    }
}
