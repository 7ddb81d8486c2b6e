//! String formatting, with `%` as in `"%04x"` and with braces as in `"{:#06x}"`. Both are parsed to
//! the same [`FormatSpec`].

use super::errors::{runtime_error, value_error};
use super::print::{describe, python_float_repr};
use super::state::Runtime;
use super::string_builder::StringBuilder;
use crate::value::{Integer, JinjaKind, JinjaValue, Number, StringForm};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::span::Span;

/// The maximum precision of a format. Rust's own formatting panics above 65,535.
const MAX_PRECISION: usize = 10_000;

/// How to format one value: the parsed form of `%-8s` or `{:#06x}`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct FormatSpec {
    pub fill: Option<char>,
    /// The alignment: `<`, `>`, `^`, or `=` for padding between the sign and the digits.
    pub align: Option<char>,
    /// The prefix of a number that is not negative: `+`, a space or nothing.
    pub sign: &'static str,
    /// Whether the flag `#` is set, which adds a prefix such as `0x` or forces a decimal point.
    pub is_alternate: bool,
    /// Whether the flag `0` is set, which pads with zeros.
    pub is_zero_padded: bool,
    pub width: usize,
    pub separator: Option<char>,
    pub precision: Option<usize>,
    /// The minimum number of digits of an integer.
    pub min_digits: usize,
    /// The letter that selects the notation, such as `x`, `f` or `s`.
    pub conversion: Option<char>,
}

impl FormatSpec {
    fn type_error(&self, wanted: &str, value: &JinjaValue) -> Problem {
        let conversion = self.conversion.unwrap_or('s');
        let message = format!("the format `{conversion}` needs {wanted}, not {}", describe(value));
        let problem = value_error(message, value);
        if value.as_str().is_some() { problem.help("read it with `| number`") } else { problem }
    }

    fn float_digits(&self, magnitude: f64) -> String {
        let precision = self.precision.unwrap_or(6);
        let mut digits = match self.conversion.map(|conversion| conversion.to_ascii_lowercase()) {
            _ if !magnitude.is_finite() => python_float_repr(magnitude),
            Some('f' | '%') => format!("{magnitude:.precision$}"),
            Some('e') => scientific_notation(magnitude, precision),
            None if self.precision.is_none() => python_float_repr(magnitude),
            _ => self.general_notation(magnitude, precision.max(1)),
        };
        if self.is_alternate && magnitude.is_finite() && !digits.contains('.') {
            digits.insert(digits.find('e').unwrap_or(digits.len()), '.');
        }
        if self.conversion == Some('%') {
            digits.push('%');
        }
        digits
    }

    /// Formats a float with `precision` significant digits, in fixed or scientific notation as its
    /// magnitude suits, like `%g`.
    fn general_notation(&self, magnitude: f64, precision: usize) -> String {
        let mut digits = scientific_notation(magnitude, precision - 1);
        let exponent = digits.split_once('e').and_then(|parts| parts.1.parse().ok()).unwrap_or(0);
        let limit = precision as i64 - i64::from(self.conversion.is_none());
        if (-4..limit).contains(&exponent) {
            digits = format!("{magnitude:.*}", (precision as i64 - 1 - exponent) as usize);
        }
        let (mut head, tail) = digits.split_at(digits.find('e').unwrap_or(digits.len()));
        if head.contains('.') && !self.is_alternate {
            head = head.trim_end_matches('0').trim_end_matches('.');
        }
        let needs_point = self.conversion.is_none() && tail.is_empty() && !head.contains('.');
        format!("{head}{}", if needs_point { ".0" } else { tail })
    }

    /// Returns the radix prefix and the digits of an integer's magnitude.
    fn integer_digits(&self, integer: Integer) -> (&'static str, String) {
        let magnitude = integer.magnitude;
        let (prefix, digits) = match self.conversion {
            Some('b') => ("0b", format!("{magnitude:b}")),
            Some('o') => ("0o", format!("{magnitude:o}")),
            Some('x' | 'X') => ("0x", format!("{magnitude:x}")),
            _ => ("", magnitude.to_string()),
        };
        (if self.is_alternate { prefix } else { "" }, digits)
    }
}

impl StringBuilder<'_> {
    /// Appends `value`, formatted as `spec` says. `at` is the span of the format, for a warning.
    pub(super) fn push_formatted(
        &mut self,
        spec: &FormatSpec,
        value: &JinjaValue,
        at: Span,
    ) -> Result<()> {
        self.runtime.check_defined(value)?;
        self.runtime.spend(2)?;
        if spec.width > 1024 {
            self.grow(spec.width)?;
        }
        let is_bare = *spec == FormatSpec::default();
        let is_number = value.is_number()
            || matches!(value.kind, JinjaKind::Bool(_)) && self.runtime.rules.is_jinja2 && !is_bare;
        match (spec.conversion, value.as_number()) {
            (None, Some(number)) if is_number => {
                if spec.precision.is_none() {
                    self.runtime.warn_of_lost_digits(value, at);
                }
                self.push_number(spec, number, value)
            }
            (None | Some('s'), _) => {
                self.runtime.warn_of_lost_digits(value, at);
                match value.kind {
                    JinjaKind::Float(number, _) => {
                        let text =
                            JinjaValue::string(python_float_repr(number)).with_span(value.span);
                        self.push_padded(spec, &text)
                    }
                    _ => self.push_padded(spec, &self.runtime.to_printed(value)?),
                }
            }
            (Some('r' | 'a'), _) => {
                let mut code = StringBuilder::new(self.runtime);
                code.push_repr(value, None, 0)?;
                self.push_padded(spec, &code.finish())
            }
            (Some('c'), _) => {
                let code = value.as_index().and_then(|code| char::from_u32(code.try_into().ok()?));
                let character = code.or_else(|| value.as_str()?.parse().ok());
                let character = character.ok_or_else(|| spec.type_error("a character", value))?;
                let spec = FormatSpec { align: spec.align.or(Some('>')), precision: None, ..*spec };
                self.push_padded(&spec, &JinjaValue::string(character.into()).with_span(value.span))
            }
            (_, Some(number)) => self.push_number(spec, number, value),
            (_, None) if value.is_undefined() => Err(self.runtime.undefined_error(value)),
            (_, None) => Err(spec.type_error("a number", value)),
        }
    }

    fn push_padded(&mut self, spec: &FormatSpec, value: &JinjaValue) -> Result<()> {
        let JinjaKind::String(text) = &value.kind else { return Ok(()) };
        let all = self.runtime.char_count(text)?;
        let kept = spec.precision.map_or(all, |precision| precision.min(all));
        let end = self.runtime.char_offset(text, all, kept)?;
        let fill = spec.fill.unwrap_or(if spec.is_zero_padded { '0' } else { ' ' }).to_string();
        let missing = spec.width.saturating_sub(kept);
        let before = match spec.align {
            Some('>' | '=') => missing,
            Some('^') => missing / 2,
            _ => 0,
        };
        self.push_repeated(&fill, before, Span::NONE)?;
        self.push_substring(value, 0..end)?;
        self.push_repeated(&fill, missing - before, Span::NONE)
    }

    fn push_number(&mut self, spec: &FormatSpec, number: Number, value: &JinjaValue) -> Result<()> {
        if spec.precision.is_some_and(|precision| precision > MAX_PRECISION) {
            return Err(runtime_error(format!("the limit for a precision is {MAX_PRECISION}")));
        }
        let is_integer_conversion = matches!(spec.conversion, Some('d' | 'b' | 'o' | 'x' | 'X'));
        let (is_negative, (prefix, mut digits)) = match number {
            Number::Integer(integer)
                if is_integer_conversion || matches!(spec.conversion, None | Some('n')) =>
            {
                (integer.is_negative, spec.integer_digits(integer))
            }
            Number::Float(_) if is_integer_conversion => {
                return Err(spec.type_error("an integer", value));
            }
            _ => {
                let float =
                    number.to_f64() * if spec.conversion == Some('%') { 100.0 } else { 1.0 };
                let is_negative = float.is_sign_negative() && !float.is_nan();
                (is_negative, ("", spec.float_digits(float.abs())))
            }
        };
        if digits.len() < spec.min_digits {
            digits.insert_str(0, &"0".repeat(spec.min_digits - digits.len()));
        }
        let mut head = if is_negative { "-" } else { spec.sign }.to_owned() + prefix;
        let fill = spec.fill.unwrap_or(if spec.is_zero_padded { '0' } else { ' ' });
        let align = spec.align.unwrap_or(if spec.is_zero_padded { '=' } else { '>' });
        if let Some(separator) = spec.separator {
            let group = if is_integer_conversion && spec.conversion != Some('d') { 4 } else { 3 };
            let width = if (fill, align) == ('0', '=') { spec.width } else { 0 };
            digits = group_digits(&digits, separator, group, width.saturating_sub(head.len()));
        }
        if spec.conversion.is_some_and(|conversion| conversion.is_ascii_uppercase()) {
            head.make_ascii_uppercase();
            digits.make_ascii_uppercase();
        }
        let missing = spec.width.saturating_sub(head.len() + digits.len());
        let (before, between) = match align {
            '<' => (0, 0),
            '^' => (missing / 2, 0),
            '=' => (0, missing),
            _ => (missing, 0),
        };
        let mut buffer = [0; 4];
        let fill = fill.encode_utf8(&mut buffer);
        if before > 0 {
            self.push_repeated(fill, before, value.span)?;
        }
        if between > 0 {
            digits.insert_str(0, &fill.repeat(between));
        }
        digits.insert_str(0, &head);
        self.push_with_span(&digits, value.span)?;
        match missing - before - between {
            0 => Ok(()),
            after => self.push_repeated(fill, after, value.span),
        }
    }
}

/// The arguments of a call of `str.format`, and how its fields have used them so far.
struct BraceArguments<'a> {
    positional: &'a [JinjaValue],
    named: &'a [(JinjaValue, JinjaValue)],
    /// The index of the argument that the next `{}` takes.
    next_index: usize,
    has_explicit_index: bool,
    at: Span,
}

impl BraceArguments<'_> {
    fn find(&mut self, name: &str) -> Result<Option<JinjaValue>> {
        let index = if name.is_empty() {
            self.next_index += 1;
            self.next_index - 1
        } else if let Ok(number) = name.parse() {
            self.has_explicit_index = true;
            number
        } else {
            let found = self.named.iter().find(|(key, _)| key.as_str() == Some(name));
            return Ok(found.map(|(_, value)| value.clone()));
        };
        if self.has_explicit_index && self.next_index > 0 {
            return Err(runtime_error("this format mixes numbered and unnumbered fields"));
        }
        Ok(self.positional.get(index).cloned())
    }
}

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
    /// Fills the fields of a format such as `"{:#06x}"`, for the method `format`.
    pub(crate) fn format_braces(
        &self,
        format: &JinjaValue,
        values: &[JinjaValue],
        named: &[(JinjaValue, JinjaValue)],
        at: Span,
    ) -> Result<JinjaValue> {
        self.fill_braces(
            format,
            &mut BraceArguments {
                positional: values,
                named,
                next_index: 0,
                has_explicit_index: false,
                at,
            },
            0,
        )
    }

    /// Fills the fields of `format`. The spec of a field may itself have fields, as in
    /// `{:{width}}`, which are filled at a `depth` of 1.
    fn fill_braces(
        &self,
        format: &JinjaValue,
        arguments: &mut BraceArguments,
        depth: usize,
    ) -> Result<JinjaValue> {
        let format_string = format.str_or_empty();
        self.spend_on_bytes(format_string.len())?;
        let bytes = format_string.as_bytes();
        let mut builder = StringBuilder::new(self);
        let mut copied = 0;
        while let Some(length) = bytes[copied..].iter().position(|byte| matches!(byte, b'{' | b'}'))
        {
            let brace = copied + length;
            let is_doubled = bytes.get(brace + 1) == Some(&bytes[brace]);
            builder.push_substring(format, copied..brace + usize::from(is_doubled))?;
            copied = brace + 2;
            if is_doubled {
                continue;
            }
            let end = closing_brace(bytes, brace).filter(|_| depth < 2);
            let end = end.ok_or_else(|| malformed_braces_error("an unmatched brace"))?;
            let (spec, mut value) =
                self.brace_field(&format_string[brace + 1..end], arguments, depth)?;
            if format.is_safe() && self.rules.is_jinja2 && !value.is_number() {
                value = self.escape_html(&value)?;
            }
            builder.push_formatted(&spec, &value, arguments.at)?;
            copied = end + 1;
        }
        builder.push_substring(format, copied..format_string.len())?;
        let is_safe = format.is_safe() && self.rules.is_jinja2;
        Ok(builder.finish().with_form(if is_safe { StringForm::Safe } else { StringForm::Plain }))
    }

    /// Parses the text between the braces of one field, and returns its spec and its value.
    fn brace_field(
        &self,
        inside: &str,
        arguments: &mut BraceArguments,
        depth: usize,
    ) -> Result<(FormatSpec, JinjaValue)> {
        let (name, mut rest) =
            inside.split_at(inside.find([':', '!', '.', '[']).unwrap_or(inside.len()));
        let missing_error = || {
            runtime_error(format!(
                "this format has no value for `{{{}}}`",
                truncate_for_message(inside)
            ))
        };
        let mut value = arguments.find(name)?.ok_or_else(missing_error)?;
        while let Some(opener) = take_one_of(&mut rest, b".[") {
            let (part, after) = match opener {
                '[' => rest
                    .split_once(']')
                    .ok_or_else(|| malformed_braces_error("a `[` without `]`"))?,
                _ => rest.split_at(rest.find([':', '!', '.', '[']).unwrap_or(rest.len())),
            };
            value = self.follow_path_segment(&value, part)?.ok_or_else(missing_error)?;
            rest = after;
        }
        if take_one_of(&mut rest, b"!").is_some() {
            let conversion = take_one_of(&mut rest, b"sra")
                .ok_or_else(|| malformed_braces_error("an unknown `!`"))?;
            let mut converted = StringBuilder::new(self);
            converted.push_formatted(
                &FormatSpec { conversion: Some(conversion), ..FormatSpec::default() },
                &value,
                arguments.at,
            )?;
            value = converted.finish();
        }
        let invalid_error = || {
            runtime_error(format!("cannot read the format `{{{}}}`", truncate_for_message(inside)))
        };
        let spec_text =
            rest.strip_prefix(':').or(rest.is_empty().then_some("")).ok_or_else(invalid_error)?;
        let spec = if spec_text.contains('{') {
            parse_brace_spec(
                self.fill_braces(&JinjaValue::from_str(spec_text), arguments, depth + 1)?
                    .str_or_empty(),
            )
        } else {
            parse_brace_spec(spec_text)
        };
        let mut spec = spec.ok_or_else(invalid_error)?;
        // In mist's dialect, the flag `0` overrides the alignment of a number and has no effect on
        // a string.
        if spec.is_zero_padded && !self.rules.is_jinja2 {
            if value.is_number()
                || value.as_number().is_some()
                    && spec.conversion.is_some_and(|conversion| conversion != 's')
            {
                (spec.fill, spec.align) = (None, None);
            } else {
                spec.is_zero_padded = false;
            }
        }
        Ok((spec, value))
    }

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
            let missing_error = || {
                runtime_error(format!(
                    "this format has no value for `{}`",
                    truncate_for_message(key)
                ))
            };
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

fn scientific_notation(magnitude: f64, precision: usize) -> String {
    let plain = format!("{magnitude:.precision$e}");
    let Some((digits, exponent)) = plain.split_once('e') else { return plain };
    format!("{digits}e{:+03}", exponent.parse().unwrap_or(0))
}

/// Inserts `separator` between groups of the leading digits, and adds leading zeros until the
/// result is `width` long.
fn group_digits(digits: &str, separator: char, group: usize, width: usize) -> String {
    let is_digit = |digit: char| digit.is_digit(if group == 4 { 16 } else { 10 });
    let (head, tail) =
        digits.split_at(digits.find(|digit| !is_digit(digit)).unwrap_or(digits.len()));
    let mut remaining = head.chars().rev();
    let mut reversed = String::new();
    let mut count = 0;
    while count < head.len() || !head.is_empty() && reversed.len() + tail.len() < width {
        if count > 0 && count % group == 0 {
            reversed.push(separator);
        }
        reversed.push(remaining.next().unwrap_or('0'));
        count += 1;
    }
    reversed.chars().rev().chain(tail.chars()).collect()
}

/// Consumes the digits at the start of `rest`, and returns their value.
pub(super) fn take_count(rest: &mut &str) -> Option<usize> {
    let length =
        rest.as_bytes().iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(rest.len());
    let (digits, after) = rest.split_at(length);
    *rest = after;
    (length > 0).then(|| digits.parse().unwrap_or(usize::MAX))
}

/// Consumes and returns the first character of `rest`, if it is one of `wanted`.
pub(super) fn take_one_of(rest: &mut &str, wanted: &[u8]) -> Option<char> {
    let first = *rest.as_bytes().first().filter(|first| wanted.contains(first))?;
    *rest = &rest[1..];
    Some(char::from(first))
}

fn malformed_braces_error(what: &str) -> Problem {
    runtime_error(format!("this format has {what}")).help("for a literal brace, write two")
}

/// Returns the offset of the `}` that closes the brace at `start`.
fn closing_brace(bytes: &[u8], start: usize) -> Option<usize> {
    let mut open: usize = 0;
    for (index, byte) in bytes.iter().enumerate().skip(start) {
        open = (open + usize::from(*byte == b'{')).checked_sub(usize::from(*byte == b'}'))?;
        if open == 0 {
            return Some(index);
        }
    }
    None
}

/// Parses the part of a field after its colon, such as `#06x`.
fn parse_brace_spec(mut rest: &str) -> Option<FormatSpec> {
    let mut spec = FormatSpec::default();
    let mut characters = rest.chars();
    if let (Some(fill), Some('<' | '>' | '^' | '=')) = (characters.next(), characters.next()) {
        spec.fill = Some(fill);
        rest = &rest[fill.len_utf8()..];
    }
    spec.align = take_one_of(&mut rest, b"<>^=");
    spec.sign = match take_one_of(&mut rest, b"+- ") {
        Some('+') => "+",
        Some(' ') => " ",
        _ => "",
    };
    spec.is_alternate = take_one_of(&mut rest, b"#").is_some();
    spec.is_zero_padded = take_one_of(&mut rest, b"0").is_some();
    spec.width = take_count(&mut rest).unwrap_or(0);
    spec.separator = take_one_of(&mut rest, b",_");
    if take_one_of(&mut rest, b".").is_some() {
        spec.precision = Some(take_count(&mut rest)?);
    }
    spec.conversion = take_one_of(&mut rest, b"bcdeEfFgGnosxX%");
    rest.is_empty().then_some(spec)
}
