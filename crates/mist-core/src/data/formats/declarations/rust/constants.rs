//! The public `const` and `static` items of a Rust file, with their literals as data.

use super::tokens::span_of;
use crate::data::formats::declarations::{Record, Text};
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use syn::spanned::Spanned;
use syn::{Expr, Lit, UnOp};

pub(super) fn record(
    name: &Text,
    kind: &Text,
    help: &str,
    expression: &Expr,
    source: &Source,
) -> Value {
    let span = span_of(source, expression.span());
    let written = &source.text()[expression.span().byte_range()];
    Record::named(name)
        .located("type", kind)
        .text("help", help)
        .with("text", Value::string_in(source, written, span))
        .with("value", value(expression, source).unwrap_or(Value::null(span)))
        .finish()
}

/// `None` if any part is no literal.
fn value(expression: &Expr, source: &Source) -> Option<Value> {
    let items = |items: &mut dyn Iterator<Item = &Expr>, brackets| {
        let items: Option<Vec<Value>> = items.map(|item| value(item, source)).collect();
        Some(Value::list(items?, span_of(source, brackets)))
    };
    match expression {
        Expr::Lit(found) => literal(&found.lit, span_of(source, found.lit.span())),
        Expr::Array(array) => items(&mut array.elems.iter(), array.bracket_token.span.join()),
        Expr::Tuple(tuple) => items(&mut tuple.elems.iter(), tuple.paren_token.span.join()),
        Expr::Reference(reference) => value(&reference.expr, source),
        Expr::Paren(inner) => value(&inner.expr, source),
        Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => {
            let operand = value(expr, source)?;
            let digits = operand.as_digits()?;
            let negated = match digits.strip_prefix('-') {
                Some(positive) => positive.to_owned(),
                None if digits == "0" => digits.to_owned(),
                None => format!("-{digits}"),
            };
            Some(Value::number(&negated, span_of(source, expression.span())))
        }
        _ => None,
    }
}

fn literal(literal: &Lit, span: Span) -> Option<Value> {
    let byte = |byte: u8| Value::number(&byte.to_string(), span);
    Some(match literal {
        Lit::Str(text) => Value::string(&text.value(), span),
        Lit::CStr(text) => Value::string(text.value().to_str().ok()?, span),
        Lit::Char(letter) => Value::string(&letter.value().to_string(), span),
        Lit::Byte(found) => byte(found.value()),
        Lit::ByteStr(bytes) => Value::list(bytes.value().into_iter().map(byte).collect(), span),
        Lit::Bool(flag) => Value::bool(flag.value, span),
        Lit::Int(whole) if whole.suffix().starts_with('f') => {
            Value::number(&format!("{}.0", whole.base10_digits()), span)
        }
        Lit::Int(whole) => Value::number(whole.base10_digits(), span),
        Lit::Float(number) if number.base10_digits().ends_with('.') => {
            Value::number(&format!("{}0", number.base10_digits()), span)
        }
        Lit::Float(number) => Value::number(number.base10_digits(), span),
        _ => return None,
    })
}
