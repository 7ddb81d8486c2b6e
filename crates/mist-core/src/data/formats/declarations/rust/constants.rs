//! Converts the public `const` and `static` items of a Rust file to data, with literals as values.

use super::tokens::span_of;
use crate::data::formats::declarations::{RecordBuilder, SourceText};
use mist_base::span::{Source, Span};
use mist_base::value::Value;
use syn::spanned::Spanned;
use syn::{Expr, Lit, UnOp};

/// Builds the record for one constant. Its `value` is null unless the expression is all literals.
pub(super) fn record(
    name: &SourceText,
    ty: &SourceText,
    help: &str,
    expression: &Expr,
    source: &Source,
) -> Value {
    let span = span_of(source, expression.span());
    let written = &source.text()[expression.span().byte_range()];
    RecordBuilder::named(name)
        .located("type", ty)
        .string("help", help)
        .with("text", Value::string_from_source(source, written, span))
        .with("value", value(expression, source).unwrap_or(Value::null(span)))
        .finish()
}

/// Converts a literal, or an array or tuple of literals. Returns `None` for any other expression.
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
        Lit::Char(character) => Value::string(&character.value().to_string(), span),
        Lit::Byte(found) => byte(found.value()),
        Lit::ByteStr(bytes) => Value::list(bytes.value().into_iter().map(byte).collect(), span),
        Lit::Bool(flag) => Value::bool(flag.value, span),
        Lit::Int(integer) if integer.suffix().starts_with('f') => {
            Value::number(&format!("{}.0", integer.base10_digits()), span)
        }
        Lit::Int(integer) => Value::number(integer.base10_digits(), span),
        Lit::Float(number) if number.base10_digits().ends_with('.') => {
            Value::number(&format!("{}0", number.base10_digits()), span)
        }
        Lit::Float(number) => Value::number(number.base10_digits(), span),
        _ => return None,
    })
}
