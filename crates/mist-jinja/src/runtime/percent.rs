//! Formats such as `"%04x"`, for the filter `format` and the operator `%`.

use super::builder::Builder;
use super::field::{Field, take_count, take_one_of};
use super::{Run, refusal};
use crate::value::{Form, Kind, Value, Whole};
use mist_base::diagnostic::{Result, shortened};
use mist_base::span::Span;

/// The values of a format, and how many of them it has taken.
struct Supply<'a> {
    values: &'a [Value],
    taken: usize,
    has_keys: bool,
}

impl Supply<'_> {
    fn next(&mut self) -> Result<Value> {
        let value = self.values.get(self.taken).cloned();
        self.taken += 1;
        let count = self.values.len();
        value.ok_or_else(|| refusal(format!("this format needs more values than {count}")))
    }

    /// A width or a precision, which `*` takes from the values.
    fn count(&mut self, rest: &mut &str) -> Result<Option<i64>> {
        if take_one_of(rest, b"*").is_none() {
            return Ok(take_count(rest).map(|count| count.try_into().unwrap_or(i64::MAX)));
        }
        let count = self.next()?.as_index();
        count.map(Some).ok_or_else(|| refusal("`*` in a format needs a whole number"))
    }
}

impl Run {
    pub(super) fn percent_operator(
        &self,
        format: &Value,
        right: &Value,
        at: Span,
    ) -> Result<Value> {
        let values = match right.as_list() {
            Some(list) if list.is_tuple() => self.items(right)?,
            _ => vec![right.clone()],
        };
        let (text, unused) = self.percent(format, &values, at)?;
        let may_stay = !right.is_scalar() && !right.as_list().is_some_and(|list| list.is_tuple());
        if unused > 0 && !may_stay {
            let problem = refusal("this format has fewer fields than there are values");
            return Err(match self.spelled_number(format) {
                Some(_) => problem.help("for a remainder, read the text with `| number`"),
                None => problem,
            }
            .note("the format is here", format.place));
        }
        Ok(text)
    }

    /// The text, and how many values it has left unused.
    pub(crate) fn percent(
        &self,
        format: &Value,
        values: &[Value],
        at: Span,
    ) -> Result<(Value, usize)> {
        let whole = format.str();
        self.spend_on_text(whole.len())?;
        let mut supply = Supply { values, taken: 0, has_keys: false };
        let mut builder = Builder::new(self);
        let mut rest = whole;
        loop {
            let start = whole.len() - rest.len();
            let length = rest.bytes().position(|byte| byte == b'%').unwrap_or(rest.len());
            builder.push_part(format, start..start + length)?;
            if length == rest.len() {
                break;
            }
            rest = &rest[length + 1..];
            if take_one_of(&mut rest, b"%").is_some() {
                builder.push_at("%", format.place)?;
                continue;
            }
            let (field, mut value) = self.percent_field(&mut rest, &mut supply)?;
            if format.is_safe() && !value.is_number() && field.kind == Some('s') {
                value = self.escaped(&value)?;
            }
            builder.push_field(&field, &value, at)?;
        }
        let unused = if supply.has_keys { 0 } else { values.len() - supply.taken };
        let form = if format.is_safe() { Form::Safe } else { Form::Plain };
        Ok((builder.finish().in_form(form), unused))
    }

    /// Reads what follows a `%`, and takes its value.
    fn percent_field(&self, rest: &mut &str, supply: &mut Supply) -> Result<(Field, Value)> {
        let mut named = None;
        if let Some((key, after)) = rest.strip_prefix('(').and_then(|key| key.split_once(')')) {
            *rest = after;
            supply.has_keys = true;
            let found = supply.values.first().and_then(|table| self.attribute(table, key));
            let lacking = || refusal(format!("this format has no value for `{}`", shortened(key)));
            named = Some(found.ok_or_else(lacking)?);
        }
        let mut field = Field::default();
        while let Some(flag) = take_one_of(rest, b"#0- +") {
            match flag {
                '#' => field.is_alternate = true,
                '0' => field.has_zeros = true,
                '-' => field.align = Some('<'),
                '+' => field.sign = "+",
                _ if field.sign.is_empty() => field.sign = " ",
                _ => {}
            }
        }
        let width = supply.count(rest)?.unwrap_or(0);
        field.width = width.unsigned_abs() as usize;
        if width < 0 {
            field.align = Some('<');
        }
        if take_one_of(rest, b".").is_some() {
            let precision = supply.count(rest)?.or(self.rules.is_jinja2.then_some(0));
            field.precision = precision.map(|precision| precision.max(0) as usize);
        }
        take_one_of(rest, b"hlL");
        let Some(kind) = take_one_of(rest, b"diuoxXeEfFgGcrsa") else {
            let problem = refusal("a `%` in this format starts no field");
            return Err(
                problem.help("a field is such as `%s` or `%04x`, and `%%` is the sign itself")
            );
        };
        let value = match named {
            Some(value) => value,
            None => supply.next()?,
        };
        Ok(self.settled(field, kind, value))
    }

    /// Applies what `%` does otherwise than braces.
    fn settled(&self, mut field: Field, kind: char, mut value: Value) -> (Field, Value) {
        let is_jinja2 = self.rules.is_jinja2;
        field.kind = Some(if matches!(kind, 'i' | 'u') { 'd' } else { kind });
        field.has_zeros &= field.align.is_none();
        match (field.kind, &value.kind) {
            // Outside the dialect a whole number stays one, and can have zeros.
            (Some('s'), Kind::Int(_) | Kind::Wide(_)) if !is_jinja2 => {
                field.kind = None;
                field.sign = "";
            }
            (Some('s' | 'r' | 'a' | 'c'), _) => {
                field.has_zeros = false;
                field.align = field.align.or(Some('>'));
            }
            (Some('d'), Kind::Float(number, _)) => {
                value =
                    Whole::truncated(*number).map_or(value.clone(), Value::whole).at(value.place);
            }
            _ => {}
        }
        if is_jinja2 && matches!(field.kind, Some('d' | 'o' | 'x' | 'X')) {
            field.least_digits = field.precision.unwrap_or(0);
        }
        (field, value)
    }
}
