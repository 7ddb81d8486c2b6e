//! Formats such as `"%04x"`, for the filter `format` and the operator `%`.

use super::builder::StringBuilder;
use super::field::{FormatSpec, take_count, take_one_of};
use super::{Runtime, runtime_error};
use crate::value::{Integer, JinjaKind, JinjaValue, StringForm};
use mist_base::diagnostic::{Result, shortened};
use mist_base::span::Span;

/// The arguments of a `%` format, and how its fields have used them so far.
struct PercentArguments<'a> {
    values: &'a [JinjaValue],
    next_index: usize,
    has_keys: bool,
}

impl PercentArguments<'_> {
    fn next_value(&mut self) -> Result<JinjaValue> {
        let value = self.values.get(self.next_index).cloned();
        self.next_index += 1;
        let count = self.values.len();
        value.ok_or_else(|| {
            runtime_error(format!("this format needs more values than the {count} given"))
        })
    }

    /// Parses a width or a precision. For `*` it takes the next argument.
    fn width_or_precision(&mut self, rest: &mut &str) -> Result<Option<i64>> {
        if take_one_of(rest, b"*").is_none() {
            return Ok(take_count(rest).map(|count| count.try_into().unwrap_or(i64::MAX)));
        }
        let count = self.next_value()?.as_index();
        count.map(Some).ok_or_else(|| runtime_error("`*` in a format needs an integer"))
    }
}

impl Runtime {
    pub(super) fn percent_operator(
        &self,
        format: &JinjaValue,
        right: &JinjaValue,
        at: Span,
    ) -> Result<JinjaValue> {
        let values = match right.as_list() {
            Some(list) if list.is_tuple() => self.items(right)?,
            _ => vec![right.clone()],
        };
        let (text, unused) = self.format_percent(format, &values, at)?;
        let may_be_unused =
            !right.is_scalar() && !right.as_list().is_some_and(|list| list.is_tuple());
        if unused > 0 && !may_be_unused {
            let problem = runtime_error("this format has fewer fields than there are values");
            return Err(match self.parse_numeric_string(format) {
                Some(_) => problem.help("for a remainder, read the string with `| number`"),
                None => problem,
            }
            .note("the format is here", format.span));
        }
        Ok(text)
    }

    /// Fills the fields of a format such as `"%04x"`, for the filter `format` and the operator `%`.
    /// Returns the string and the number of unused values.
    pub(crate) fn format_percent(
        &self,
        format: &JinjaValue,
        values: &[JinjaValue],
        at: Span,
    ) -> Result<(JinjaValue, usize)> {
        let format_string = format.str_or_empty();
        self.spend_on_bytes(format_string.len())?;
        let mut arguments = PercentArguments { values, next_index: 0, has_keys: false };
        let mut builder = StringBuilder::new(self);
        let mut rest = format_string;
        loop {
            let start = format_string.len() - rest.len();
            let length = rest.bytes().position(|byte| byte == b'%').unwrap_or(rest.len());
            builder.push_substring(format, start..start + length)?;
            if length == rest.len() {
                break;
            }
            rest = &rest[length + 1..];
            if take_one_of(&mut rest, b"%").is_some() {
                builder.push_with_span("%", format.span)?;
                continue;
            }
            let (spec, mut value) = self.percent_field(&mut rest, &mut arguments)?;
            if format.is_safe() && !value.is_number() && spec.conversion == Some('s') {
                value = self.escape_html(&value)?;
            }
            builder.push_formatted(&spec, &value, at)?;
        }
        let unused = if arguments.has_keys { 0 } else { values.len() - arguments.next_index };
        let form = if format.is_safe() { StringForm::Safe } else { StringForm::Plain };
        Ok((builder.finish().with_form(form), unused))
    }

    /// Parses the field after a `%`, and returns its spec and its value.
    fn percent_field(
        &self,
        rest: &mut &str,
        arguments: &mut PercentArguments,
    ) -> Result<(FormatSpec, JinjaValue)> {
        let mut named = None;
        if let Some((key, after)) = rest.strip_prefix('(').and_then(|key| key.split_once(')')) {
            *rest = after;
            arguments.has_keys = true;
            let found = arguments.values.first().and_then(|table| self.attribute(table, key));
            let missing_error =
                || runtime_error(format!("this format has no value for `{}`", shortened(key)));
            named = Some(found.ok_or_else(missing_error)?);
        }
        let mut spec = FormatSpec::default();
        while let Some(flag) = take_one_of(rest, b"#0- +") {
            match flag {
                '#' => spec.is_alternate = true,
                '0' => spec.is_zero_padded = true,
                '-' => spec.align = Some('<'),
                '+' => spec.sign = "+",
                _ if spec.sign.is_empty() => spec.sign = " ",
                _ => {}
            }
        }
        let width = arguments.width_or_precision(rest)?.unwrap_or(0);
        spec.width = width.unsigned_abs() as usize;
        if width < 0 {
            spec.align = Some('<');
        }
        if take_one_of(rest, b".").is_some() {
            let precision =
                arguments.width_or_precision(rest)?.or(self.rules.is_jinja2.then_some(0));
            spec.precision = precision.map(|precision| precision.max(0) as usize);
        }
        take_one_of(rest, b"hlL");
        let Some(conversion) = take_one_of(rest, b"diuoxXeEfFgGcrsa") else {
            let problem = runtime_error("a `%` in this format does not start a valid field");
            return Err(
                problem.help("write a field such as `%s` or `%04x`, or `%%` for a literal `%`")
            );
        };
        let value = match named {
            Some(value) => value,
            None => arguments.next_value()?,
        };
        Ok(self.adjust_percent_spec(spec, conversion, value))
    }

    /// Adjusts a spec and its value for the ways in which `%` formats differ from those in braces.
    fn adjust_percent_spec(
        &self,
        mut spec: FormatSpec,
        conversion: char,
        mut value: JinjaValue,
    ) -> (FormatSpec, JinjaValue) {
        let is_jinja2 = self.rules.is_jinja2;
        spec.conversion = Some(if matches!(conversion, 'i' | 'u') { 'd' } else { conversion });
        spec.is_zero_padded &= spec.align.is_none();
        match (spec.conversion, &value.kind) {
            // In mist's dialect, `%s` formats an integer as a number, so it can be padded with
            // zeros.
            (Some('s'), JinjaKind::Int(_) | JinjaKind::BigInt(_)) if !is_jinja2 => {
                spec.conversion = None;
                spec.sign = "";
            }
            (Some('s' | 'r' | 'a' | 'c'), _) => {
                spec.is_zero_padded = false;
                spec.align = spec.align.or(Some('>'));
            }
            (Some('d'), JinjaKind::Float(number, _)) => {
                value = Integer::truncated(*number)
                    .map_or(value.clone(), JinjaValue::integer)
                    .with_span(value.span);
            }
            _ => {}
        }
        if is_jinja2 && matches!(spec.conversion, Some('d' | 'o' | 'x' | 'X')) {
            spec.min_digits = spec.precision.unwrap_or(0);
        }
        (spec, value)
    }
}
