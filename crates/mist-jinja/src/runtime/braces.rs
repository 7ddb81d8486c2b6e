//! Formats such as `"{:#06x}"`, for the method `format`.

use super::builder::Builder;
use super::field::{Field, take_count, take_one_of};
use super::{Run, refusal};
use crate::value::{Form, Value};
use mist_base::diagnostic::{Problem, Result, shortened};
use mist_base::span::Span;

/// The arguments of a format.
struct Supply<'a> {
    values: &'a [Value],
    named: &'a [(Value, Value)],
    /// How many fields without a number there have been.
    taken: usize,
    has_numbers: bool,
    at: Span,
}

fn malformed(what: &str) -> Problem {
    refusal(format!("this format has {what}")).help("for a brace itself, write two")
}

impl Run {
    pub(crate) fn braces(
        &self,
        format: &Value,
        values: &[Value],
        named: &[(Value, Value)],
        at: Span,
    ) -> Result<Value> {
        self.fill(format, &mut Supply { values, named, taken: 0, has_numbers: false, at }, 0)
    }

    /// A field's own format may have fields, which is a `depth` of 1.
    fn fill(&self, format: &Value, supply: &mut Supply, depth: usize) -> Result<Value> {
        let whole = format.str();
        self.spend_on_text(whole.len())?;
        let bytes = whole.as_bytes();
        let mut builder = Builder::new(self);
        let mut copied = 0;
        while let Some(length) = bytes[copied..].iter().position(|byte| matches!(byte, b'{' | b'}'))
        {
            let brace = copied + length;
            let is_doubled = bytes.get(brace + 1) == Some(&bytes[brace]);
            builder.push_part(format, copied..brace + usize::from(is_doubled))?;
            copied = brace + 2;
            if is_doubled {
                continue;
            }
            let end = field_end(bytes, brace).filter(|_| depth < 2);
            let end = end.ok_or_else(|| malformed("a brace without its partner"))?;
            let (field, mut value) = self.brace_field(&whole[brace + 1..end], supply, depth)?;
            if format.is_safe() && self.rules.is_jinja2 && !value.is_number() {
                value = self.escaped(&value)?;
            }
            builder.push_field(&field, &value, supply.at)?;
            copied = end + 1;
        }
        builder.push_part(format, copied..whole.len())?;
        let is_safe = format.is_safe() && self.rules.is_jinja2;
        Ok(builder.finish().in_form(if is_safe { Form::Safe } else { Form::Plain }))
    }

    fn brace_field(
        &self,
        inside: &str,
        supply: &mut Supply,
        depth: usize,
    ) -> Result<(Field, Value)> {
        let (name, mut rest) =
            inside.split_at(inside.find([':', '!', '.', '[']).unwrap_or(inside.len()));
        let lacking =
            || refusal(format!("this format has no value for `{{{}}}`", shortened(inside)));
        let mut value = supply.find(name)?.ok_or_else(lacking)?;
        while let Some(opener) = take_one_of(&mut rest, b".[") {
            let (part, after) = match opener {
                '[' => rest.split_once(']').ok_or_else(|| malformed("a `[` without `]`"))?,
                _ => rest.split_at(rest.find([':', '!', '.', '[']).unwrap_or(rest.len())),
            };
            value = self.step(&value, part)?.ok_or_else(lacking)?;
            rest = after;
        }
        if take_one_of(&mut rest, b"!").is_some() {
            let kind = take_one_of(&mut rest, b"sra").ok_or_else(|| malformed("an unknown `!`"))?;
            let mut converted = Builder::new(self);
            converted.push_field(
                &Field { kind: Some(kind), ..Field::default() },
                &value,
                supply.at,
            )?;
            value = converted.finish();
        }
        let unreadable = || refusal(format!("cannot read the format `{{{}}}`", shortened(inside)));
        let spelled =
            rest.strip_prefix(':').or(rest.is_empty().then_some("")).ok_or_else(unreadable)?;
        let field = if spelled.contains('{') {
            read_field(self.fill(&Value::text(spelled), supply, depth + 1)?.str())
        } else {
            read_field(spelled)
        };
        let mut field = field.ok_or_else(unreadable)?;
        // Outside the dialect, the flag `0` overrules the alignment of a number, and is nothing to text.
        if field.has_zeros && !self.rules.is_jinja2 {
            if value.is_number()
                || value.as_number().is_some() && field.kind.is_some_and(|kind| kind != 's')
            {
                (field.fill, field.align) = (None, None);
            } else {
                field.has_zeros = false;
            }
        }
        Ok((field, value))
    }
}

impl Supply<'_> {
    fn find(&mut self, name: &str) -> Result<Option<Value>> {
        let position = if name.is_empty() {
            self.taken += 1;
            self.taken - 1
        } else if let Ok(number) = name.parse() {
            self.has_numbers = true;
            number
        } else {
            let found = self.named.iter().find(|(key, _)| key.as_str() == Some(name));
            return Ok(found.map(|(_, value)| value.clone()));
        };
        if self.has_numbers && self.taken > 0 {
            return Err(refusal("this format has fields with numbers and fields without"));
        }
        Ok(self.values.get(position).cloned())
    }
}

/// The position of the `}` that closes the brace at `start`.
fn field_end(bytes: &[u8], start: usize) -> Option<usize> {
    let mut open: usize = 0;
    for (position, byte) in bytes.iter().enumerate().skip(start) {
        open = (open + usize::from(*byte == b'{')).checked_sub(usize::from(*byte == b'}'))?;
        if open == 0 {
            return Some(position);
        }
    }
    None
}

/// Reads what follows the colon.
fn read_field(mut rest: &str) -> Option<Field> {
    let mut field = Field::default();
    let mut characters = rest.chars();
    if let (Some(fill), Some('<' | '>' | '^' | '=')) = (characters.next(), characters.next()) {
        field.fill = Some(fill);
        rest = &rest[fill.len_utf8()..];
    }
    field.align = take_one_of(&mut rest, b"<>^=");
    field.sign = match take_one_of(&mut rest, b"+- ") {
        Some('+') => "+",
        Some(' ') => " ",
        _ => "",
    };
    field.is_alternate = take_one_of(&mut rest, b"#").is_some();
    field.has_zeros = take_one_of(&mut rest, b"0").is_some();
    field.width = take_count(&mut rest).unwrap_or(0);
    field.separator = take_one_of(&mut rest, b",_");
    if take_one_of(&mut rest, b".").is_some() {
        field.precision = Some(take_count(&mut rest)?);
    }
    field.kind = take_one_of(&mut rest, b"bcdeEfFgGnosxX%");
    rest.is_empty().then_some(field)
}
