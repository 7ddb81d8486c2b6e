//! Finds the argument that names a key of a table, as in `row["code"]` or `sort(attribute="code")`.
//! An editor needs it to find the uses of a column.

use super::{CallRole, builtins_with_role};
use crate::syntax::{Argument, Expression, Postfix, PostfixKind};

/// What a built-in does with an argument that names a key.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum KeyArgumentKind {
    /// It looks the key up in the value before the operator.
    Key,
    /// It follows dotted paths, separated by commas, in each item of the list before the operator.
    AttributeOfItems,
    /// It evaluates the argument as an expression, with each item of that list as `it`.
    ExpressionOfItems,
}

/// Returns the argument of `postfix` that names a key, if it has one.
pub(crate) fn key_argument(postfix: &Postfix) -> Option<(&Expression, KeyArgumentKind)> {
    let (role, arguments) = match &postfix.kind {
        PostfixKind::Item(key) => return Some((key, KeyArgumentKind::Key)),
        PostfixKind::Method(arguments) => (CallRole::Method, arguments),
        PostfixKind::Filter(arguments) => (CallRole::Filter, arguments),
        _ => return None,
    };
    let named = |wanted: &str| {
        arguments.iter().find_map(|argument| match argument {
            Argument::Named(name, _, value) if name.as_str() == Some(wanted) => Some(value),
            _ => None,
        })
    };
    let mut builtins = builtins_with_role(role);
    builtins.retain(|builtin| builtin.has_name(&postfix.access.word));
    // The first parameter is the value before the operator.
    let parameters =
        builtins.iter().flat_map(|builtin| builtin.parameters.iter().skip(1).enumerate());
    for (index, parameter) in parameters {
        let parameter = parameter.trim_end_matches('?');
        let kind = match parameter {
            "key" | "name" => KeyArgumentKind::Key,
            "attribute" => KeyArgumentKind::AttributeOfItems,
            "expression" => KeyArgumentKind::ExpressionOfItems,
            _ => continue,
        };
        return match arguments.get(index) {
            Some(Argument::Positional(value)) => Some((value, kind)),
            _ => Some((named(parameter)?, kind)),
        };
    }
    // `map` takes `attribute=` among any other named arguments.
    let attribute = named("attribute").filter(|_| !builtins.is_empty())?;
    Some((attribute, KeyArgumentKind::AttributeOfItems))
}
