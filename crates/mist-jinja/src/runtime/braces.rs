//! Formats such as `"{:#06x}"`, for the method `format`.

use super::builder::StringBuilder;
use super::field::{FormatSpec, take_count, take_one_of};
use super::{Runtime, runtime_error};
use crate::value::{JinjaValue, StringForm};
use mist_base::diagnostic::{Problem, Result, shortened};
use mist_base::span::Span;

/// The arguments of a call of `str.format`, and how its fields have used them so far.
struct BraceArguments<'a> {
    positional: &'a [JinjaValue],
    named: &'a [(JinjaValue, JinjaValue)],
    /// The index of the argument that the next `{}` takes.
    next_index: usize,
    has_explicit_index: bool,
    at: Span,
}

fn malformed_braces_error(what: &str) -> Problem {
    runtime_error(format!("this format has {what}")).help("for a literal brace, write two")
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
        let missing_error =
            || runtime_error(format!("this format has no value for `{{{}}}`", shortened(inside)));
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
        let invalid_error =
            || runtime_error(format!("cannot read the format `{{{}}}`", shortened(inside)));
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
