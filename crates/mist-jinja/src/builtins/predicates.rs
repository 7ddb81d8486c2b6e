//! Jinja's general tests, which follow `is`.

use super::call::{BuiltinCall, BuiltinResult, CallRole};
use super::definition::{Builtin, test};
use crate::syntax::{ComparisonOperator, Operator};
use crate::value::{JinjaKind, JinjaList, JinjaValue, ListShape, TableKind};

const VALUE_PARAMETER: &[&str] = &["value?"];
const COMPARISON_PARAMETERS: &[&str] = &["value?", "other?"];

pub(super) const BUILTINS: &[Builtin] = &[
    test(
        "defined",
        VALUE_PARAMETER,
        "Tests whether a variable, attribute or item exists. One whose value is null does.",
        &[("none is defined", "true"), ("missing is defined", "false")],
        |call| Ok(JinjaValue::bool(is_defined(call))),
    ),
    test(
        "undefined",
        VALUE_PARAMETER,
        "Tests whether a variable, attribute or item does not exist. One whose value is null does \
         exist.",
        &[("missing is undefined", "true"), ("none is undefined", "false")],
        |call| Ok(JinjaValue::bool(!is_defined(call))),
    ),
    test(
        "none",
        VALUE_PARAMETER,
        "Tests whether a value is null, which a template writes as `none`.",
        &[("none is none", "true"), ("0 is none", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::Null)),
    ),
    test(
        "boolean",
        VALUE_PARAMETER,
        "Tests whether a value is `true` or `false`.",
        &[("false is boolean", "true"), ("1 is boolean", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::Bool(_))),
    ),
    test(
        "true",
        VALUE_PARAMETER,
        "Tests whether a value is the boolean `true`, and not just one that `if` treats as true.",
        &[("true is true", "true"), ("false is true", "false"), ("1 is true", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::Bool(true))),
    ),
    test(
        "false",
        VALUE_PARAMETER,
        "Tests whether a value is the boolean `false`, and not just one that `if` treats as \
         false.",
        &[("false is false", "true"), ("true is false", "false"), ("0 is false", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::Bool(false))),
    ),
    test(
        "number",
        VALUE_PARAMETER,
        "Tests whether a value is an integer, a float or a boolean. A string of digits is not a \
         number.",
        &[("1.5 is number", "true"), (r#""1" is number"#, "false")],
        is_number,
    ),
    test(
        "integer int",
        VALUE_PARAMETER,
        "Tests whether a value is an integer.",
        &[("1 is integer", "true"), ("1.0 is integer", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::Int(_) | JinjaKind::BigInt(_))),
    ),
    test(
        "float",
        VALUE_PARAMETER,
        "Tests whether a value is a float.",
        &[("1.0 is float", "true"), ("1 is float", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::Float(..))),
    ),
    test(
        "string",
        VALUE_PARAMETER,
        "Tests whether a value is a string.",
        &[(r#""1" is string"#, "true"), ("1 is string", "false")],
        |call| matches_kind(call, |kind| matches!(kind, JinjaKind::String(_))),
    ),
    test(
        "sequence",
        VALUE_PARAMETER,
        "Tests whether a value is a list or a tuple. In the dialect `jinja2`, strings and tables \
         pass too.",
        &[("[1] is sequence", "true"), (r#""ab" is sequence"#, "false")],
        is_sequence,
    ),
    test(
        "mapping",
        VALUE_PARAMETER,
        "Tests whether a value is a table.",
        &[(r#"{"a": 1} is mapping"#, "true"), ("[1] is mapping", "false")],
        is_mapping,
    ),
    test(
        "iterable",
        VALUE_PARAMETER,
        "Tests whether a `for` loop can iterate over a value, as it can over a list, a table or a \
         string.",
        &[(r#""ab" is iterable"#, "true"), ("12 is iterable", "false")],
        is_iterable,
    ),
    test(
        "callable",
        VALUE_PARAMETER,
        "Tests whether a value can be called, as a macro can.",
        &[
            ("{% macro f() %}{% endmacro %}{{ f is callable }}", "true"),
            (r#""f" is callable"#, "false"),
        ],
        is_callable,
    ),
    test(
        "safe escaped",
        VALUE_PARAMETER,
        "Tests whether a value is a string that is marked as safe HTML, as the filters `safe` and \
         `escape` mark it.",
        &[(r#"("<b>" | escape) is safe"#, "true"), (r#""<b>" is safe"#, "false")],
        |call| Ok(JinjaValue::bool(call.arguments[0].is_safe())),
    ),
    test(
        "odd",
        VALUE_PARAMETER,
        "Tests whether a value is an odd number.",
        &[("-3 is odd", "true"), ("4 is odd", "false")],
        |call| has_remainder(call, &JinjaValue::int(2), 1),
    ),
    test(
        "even",
        VALUE_PARAMETER,
        "Tests whether a value is an even number.",
        &[("4 is even", "true"), ("3 is even", "false")],
        |call| has_remainder(call, &JinjaValue::int(2), 0),
    ),
    test(
        "divisibleby",
        &["value?", "num"],
        "Tests whether a number is a multiple of `num`.",
        &[("9 is divisibleby(3)", "true"), ("10 is divisibleby(3)", "false")],
        |call| has_remainder(call, &call.arguments[1], 0),
    ),
    test(
        "eq equalto ==",
        COMPARISON_PARAMETERS,
        "Tests whether `value == other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("2 is eq(2)", "true"),
            (r#"[1, 2, 3] | select("eq", 2)"#, "[2]"),
            ("1 is eq(2)", "false"),
        ],
        |call| comparison_test(call, ComparisonOperator::Equal),
    ),
    test(
        "ne !=",
        COMPARISON_PARAMETERS,
        "Tests whether `value != other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("1 is ne(2)", "true"),
            ("2 is ne(2)", "false"),
            (r#"[1, 2, 3] | select("ne", 2)"#, "[1, 3]"),
        ],
        |call| comparison_test(call, ComparisonOperator::NotEqual),
    ),
    test(
        "lt lessthan <",
        COMPARISON_PARAMETERS,
        "Tests whether `value < other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("1 is lt(2)", "true"),
            ("2 is lt(2)", "false"),
            (r#"[1, 2, 3] | select("lt", 2)"#, "[1]"),
        ],
        |call| comparison_test(call, ComparisonOperator::Less),
    ),
    test(
        "le <=",
        COMPARISON_PARAMETERS,
        "Tests whether `value <= other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("2 is le(2)", "true"),
            ("3 is le(2)", "false"),
            (r#"[1, 2, 3] | select("le", 2)"#, "[1, 2]"),
        ],
        |call| comparison_test(call, ComparisonOperator::LessOrEqual),
    ),
    test(
        "gt greaterthan >",
        COMPARISON_PARAMETERS,
        "Tests whether `value > other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("3 is gt(2)", "true"),
            ("2 is gt(2)", "false"),
            (r#"[1, 2, 3] | select("gt", 2)"#, "[3]"),
        ],
        |call| comparison_test(call, ComparisonOperator::Greater),
    ),
    test(
        "ge >=",
        COMPARISON_PARAMETERS,
        "Tests whether `value >= other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("2 is ge(2)", "true"),
            ("1 is ge(2)", "false"),
            (r#"[1, 2, 3] | select("ge", 2)"#, "[2, 3]"),
        ],
        |call| comparison_test(call, ComparisonOperator::GreaterOrEqual),
    ),
    test(
        "in",
        &["value?", "seq"],
        "Tests whether a value is an item of the list, a key of the table, or a substring of the \
         string `seq`.",
        &[("2 is in([1, 2])", "true"), (r#"1 is in({"a": 1})"#, "false")],
        is_in,
    ),
    test(
        "sameas",
        COMPARISON_PARAMETERS,
        "Tests whether two values are the very same list or table, like Rust's `ptr::eq`, or are \
         equal scalars of the same type.",
        &[
            ("{% set xs = [1] %}{{ xs is sameas(xs) }}", "true"),
            ("[1] is sameas([1])", "false"),
            ("1 is sameas(1.0)", "false"),
        ],
        is_same,
    ),
    test(
        "filter",
        &["name"],
        "Tests whether a string is the name of a filter.",
        &[(r#""snake" is filter"#, "true"), (r#""odd" is filter"#, "false")],
        |call| callable_exists(call, CallRole::Filter),
    ),
    test(
        "test",
        &["name"],
        "Tests whether a string is the name of a test.",
        &[(r#""odd" is test"#, "true"), (r#""snake" is test"#, "false")],
        |call| callable_exists(call, CallRole::Test),
    ),
];

fn matches_kind(call: &BuiltinCall, has_kind: fn(&JinjaKind) -> bool) -> BuiltinResult {
    Ok(JinjaValue::bool(has_kind(&call.arguments[0].kind)))
}

/// In Jinja2's dialect, its global functions such as `range`, and Python's methods such as
/// `table.keys`, count as defined. Each evaluates to an undefined value that remembers the name.
fn is_defined(call: &BuiltinCall) -> bool {
    let JinjaKind::Undefined(lookup) = &call.arguments[0].kind else { return true };
    let Some(lookup) = lookup.as_ref().filter(|_| call.is_jinja2()) else { return false };
    if let Some(name) = lookup.variable_name() {
        return call.host.is_builtin_function(name)
            && !matches!(name, "debug" | "warn" | "error" | "fail");
    }
    let name = match &lookup.key {
        Some(key) => key.as_str(),
        None => lookup.access.as_ref().map(|access| &*access.word),
    };
    let methods = lookup.container.as_ref().map_or(&[][..], python_methods);
    name.is_some_and(|name| methods.contains(&name))
}

/// Returns the names of the methods that `value` has in Python.
fn python_methods(value: &JinjaValue) -> &'static [&'static str] {
    match &value.kind {
        JinjaKind::Table(table) => match table.kind() {
            TableKind::Namespace | TableKind::Module => &[],
            TableKind::Plain | TableKind::Data | TableKind::Index => &[
                "clear",
                "copy",
                "fromkeys",
                "get",
                "items",
                "keys",
                "pop",
                "popitem",
                "setdefault",
                "update",
                "values",
            ],
        },
        JinjaKind::List(list) if list.viewed_table().is_some() => &[],
        JinjaKind::List(list @ (JinjaList::Owned(..) | JinjaList::Data(..)))
            if list.shape() == ListShape::List =>
        {
            &[
                "append", "clear", "copy", "count", "extend", "index", "insert", "pop", "remove",
                "reverse", "sort",
            ]
        }
        JinjaKind::List(_) => &["count", "index"],
        JinjaKind::String(_) => &PYTHON_STRING_METHODS,
        _ => &[],
    }
}

#[rustfmt::skip]
const PYTHON_STRING_METHODS: [&str; 47] = [
    "capitalize", "casefold", "center", "count", "encode", "endswith", "expandtabs", "find",
    "format", "format_map", "index", "isalnum", "isalpha", "isascii", "isdecimal", "isdigit",
    "isidentifier", "islower", "isnumeric", "isprintable", "isspace", "istitle", "isupper", "join",
    "ljust", "lower", "lstrip", "maketrans", "partition", "removeprefix", "removesuffix", "replace",
    "rfind", "rindex", "rjust", "rpartition", "rsplit", "rstrip", "split", "splitlines",
    "startswith", "strip", "swapcase", "title", "translate", "upper", "zfill",
];

fn is_callable(call: &mut BuiltinCall) -> BuiltinResult {
    Ok(JinjaValue::bool(match &call.arguments[0].kind {
        JinjaKind::Object(object) => object.is_callable(),
        JinjaKind::Undefined(_) => call.is_jinja2(),
        _ => false,
    }))
}

fn is_number(call: &mut BuiltinCall) -> BuiltinResult {
    Ok(JinjaValue::bool(call.arguments[0].as_number().is_some()))
}

fn is_mapping(call: &mut BuiltinCall) -> BuiltinResult {
    let kind = call.arguments[0].as_table().map(|table| table.kind());
    let is_object = matches!(kind, Some(TableKind::Namespace | TableKind::Module));
    Ok(JinjaValue::bool(kind.is_some() && !(is_object && call.is_jinja2())))
}

fn is_sequence(call: &mut BuiltinCall) -> BuiltinResult {
    if call.is_jinja2() {
        return is_iterable(call);
    }
    matches_kind(call, |kind| matches!(kind, JinjaKind::List(_)))
}

fn is_iterable(call: &mut BuiltinCall) -> BuiltinResult {
    match call.arguments[0].kind {
        JinjaKind::Null => Ok(JinjaValue::bool(!call.is_jinja2())),
        JinjaKind::Table(_) => is_mapping(call),
        _ => matches_kind(call, |kind| {
            matches!(kind, JinjaKind::String(_) | JinjaKind::List(_) | JinjaKind::Undefined(_))
        }),
    }
}

/// Tests whether dividing the call's value by `divisor` leaves `remainder`.
fn has_remainder(call: &BuiltinCall, divisor: &JinjaValue, remainder: i64) -> BuiltinResult {
    let value = &call.arguments[0];
    if value.as_number().is_some()
        && divisor.as_number().is_some()
        && (divisor.is_truthy() || call.is_jinja2())
    {
        let found =
            call.runtime.apply_operator(Operator::Remainder, value.clone(), divisor, call.at)?;
        return Ok(JinjaValue::bool(found.as_index() == Some(remainder)));
    }
    if call.is_jinja2() {
        return Err(
            call.type_error("numbers", if value.as_number().is_none() { value } else { divisor })
        );
    }
    if call.runtime.parse_numeric_string(value).is_some() && !call.runtime.has_warned(call.at) {
        call.runtime.warn_of_numeric_string(
            &format!("a string is never `{}`", call.name),
            value,
            call.at,
        );
    }
    Ok(JinjaValue::bool(false))
}

fn comparison_test(call: &BuiltinCall, operator: ComparisonOperator) -> BuiltinResult {
    let [value, other] = &call.arguments[..] else { return Ok(JinjaValue::OMITTED) };
    if other.is_omitted() {
        return Err(call.error("needs a value to compare with"));
    }
    if call.is_jinja2() {
        call.runtime.check_defined(value)?;
        call.runtime.check_defined(other)?;
    }
    call.runtime.apply_comparison(operator, value, other, call.at).map(JinjaValue::bool)
}

fn is_in(call: &mut BuiltinCall) -> BuiltinResult {
    let haystack = &call.arguments[1];
    if !call.is_jinja2() && haystack.is_scalar() && haystack.as_str().is_none() {
        return Ok(JinjaValue::bool(false));
    }
    comparison_test(call, ComparisonOperator::In)
}

fn is_same(call: &mut BuiltinCall) -> BuiltinResult {
    let [a, b] = &call.arguments[..] else { return Ok(JinjaValue::OMITTED) };
    Ok(JinjaValue::bool(match (&a.kind, &b.kind) {
        (JinjaKind::List(a), JinjaKind::List(b)) => {
            a.identity().is_some() && a.identity() == b.identity()
        }
        (JinjaKind::Table(a), JinjaKind::Table(b)) => a.identity() == b.identity(),
        (x, y) => {
            std::mem::discriminant(x) == std::mem::discriminant(y) && call.runtime.equal(a, b, 0)?
        }
    }))
}

fn callable_exists(call: &mut BuiltinCall, role: CallRole) -> BuiltinResult {
    let name = call.arguments[0].clone();
    Ok(JinjaValue::bool(call.host.exists(role, name.str_or_empty())))
}
