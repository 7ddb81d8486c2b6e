//! What follows `is`.

use super::call::Call;
use super::{Builtin, Outcome, Role, test, with_role};
use crate::syntax::{Operator, Relation};
use crate::value::{Flavour, Kind, Value};

const ANY: &[&str] = &["value?"];
const TWO: &[&str] = &["value?", "other?"];

pub(super) const BUILTINS: &[Builtin] = &[
    test(
        "defined",
        ANY,
        "Tests whether a variable, attribute or item exists. One whose value is null does.",
        &[("none is defined", "true"), ("missing is defined", "false")],
        |call| Ok(Value::bool(is_defined(call))),
    ),
    test(
        "undefined",
        ANY,
        "Tests whether a variable, attribute or item does not exist. One whose value is null does \
         exist.",
        &[("missing is undefined", "true"), ("none is undefined", "false")],
        |call| Ok(Value::bool(!is_defined(call))),
    ),
    test(
        "none",
        ANY,
        "Tests whether a value is null, which a template writes as `none`.",
        &[("none is none", "true"), ("0 is none", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Null)),
    ),
    test(
        "boolean",
        ANY,
        "Tests whether a value is `true` or `false`.",
        &[("false is boolean", "true"), ("1 is boolean", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Bool(_))),
    ),
    test(
        "true",
        ANY,
        "Tests whether a value is the boolean `true`, and not just one that `if` treats as true.",
        &[("true is true", "true"), ("false is true", "false"), ("1 is true", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Bool(true))),
    ),
    test(
        "false",
        ANY,
        "Tests whether a value is the boolean `false`, and not just one that `if` treats as \
         false.",
        &[("false is false", "true"), ("true is false", "false"), ("0 is false", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Bool(false))),
    ),
    test(
        "number",
        ANY,
        "Tests whether a value is an integer, a float or a boolean. A string of digits is not a \
         number.",
        &[("1.5 is number", "true"), (r#""1" is number"#, "false")],
        is_number,
    ),
    test(
        "integer int",
        ANY,
        "Tests whether a value is an integer.",
        &[("1 is integer", "true"), ("1.0 is integer", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Int(_) | Kind::Wide(_))),
    ),
    test(
        "float",
        ANY,
        "Tests whether a value is a float.",
        &[("1.0 is float", "true"), ("1 is float", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Float(..))),
    ),
    test(
        "string",
        ANY,
        "Tests whether a value is a string.",
        &[(r#""1" is string"#, "true"), ("1 is string", "false")],
        |call| is(call, |kind| matches!(kind, Kind::Text(_))),
    ),
    test(
        "sequence",
        ANY,
        "Tests whether a value is a list or a tuple. In the dialect `jinja2`, strings and tables \
         pass too.",
        &[("[1] is sequence", "true"), (r#""ab" is sequence"#, "false")],
        is_sequence,
    ),
    test(
        "mapping",
        ANY,
        "Tests whether a value is a table.",
        &[(r#"{"a": 1} is mapping"#, "true"), ("[1] is mapping", "false")],
        is_mapping,
    ),
    test(
        "iterable",
        ANY,
        "Tests whether a `for` loop can iterate over a value, as it can over a list, a table or a \
         string.",
        &[(r#""ab" is iterable"#, "true"), ("12 is iterable", "false")],
        is_iterable,
    ),
    test(
        "callable",
        ANY,
        "Tests whether a value can be called, as a macro can.",
        &[
            ("{% macro f() %}{% endmacro %}{{ f is callable }}", "true"),
            (r#""f" is callable"#, "false"),
        ],
        is_callable,
    ),
    test(
        "safe escaped",
        ANY,
        "Tests whether a value is a string that is marked as safe HTML, as the filters `safe` and \
         `escape` mark it.",
        &[(r#"("<b>" | escape) is safe"#, "true"), (r#""<b>" is safe"#, "false")],
        |call| Ok(Value::bool(call.arguments[0].is_safe())),
    ),
    test(
        "odd",
        ANY,
        "Tests whether a value is an odd number.",
        &[("-3 is odd", "true"), ("4 is odd", "false")],
        |call| leaves(call, &Value::int(2), 1),
    ),
    test(
        "even",
        ANY,
        "Tests whether a value is an even number.",
        &[("4 is even", "true"), ("3 is even", "false")],
        |call| leaves(call, &Value::int(2), 0),
    ),
    test(
        "divisibleby",
        &["value?", "num"],
        "Tests whether a number is a multiple of `num`.",
        &[("9 is divisibleby(3)", "true"), ("10 is divisibleby(3)", "false")],
        |call| leaves(call, &call.arguments[1], 0),
    ),
    test(
        "eq equalto ==",
        TWO,
        "Tests whether `value == other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("2 is eq(2)", "true"),
            (r#"[1, 2, 3] | select("eq", 2)"#, "[2]"),
            ("1 is eq(2)", "false"),
        ],
        |call| relate(call, Relation::Equal),
    ),
    test(
        "ne !=",
        TWO,
        "Tests whether `value != other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("1 is ne(2)", "true"),
            ("2 is ne(2)", "false"),
            (r#"[1, 2, 3] | select("ne", 2)"#, "[1, 3]"),
        ],
        |call| relate(call, Relation::Unequal),
    ),
    test(
        "lt lessthan <",
        TWO,
        "Tests whether `value < other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("1 is lt(2)", "true"),
            ("2 is lt(2)", "false"),
            (r#"[1, 2, 3] | select("lt", 2)"#, "[1]"),
        ],
        |call| relate(call, Relation::Less),
    ),
    test(
        "le <=",
        TWO,
        "Tests whether `value <= other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("2 is le(2)", "true"),
            ("3 is le(2)", "false"),
            (r#"[1, 2, 3] | select("le", 2)"#, "[1, 2]"),
        ],
        |call| relate(call, Relation::AtMost),
    ),
    test(
        "gt greaterthan >",
        TWO,
        "Tests whether `value > other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("3 is gt(2)", "true"),
            ("2 is gt(2)", "false"),
            (r#"[1, 2, 3] | select("gt", 2)"#, "[3]"),
        ],
        |call| relate(call, Relation::Greater),
    ),
    test(
        "ge >=",
        TWO,
        "Tests whether `value >= other`. As a test, the comparison can be passed by name to \
         filters such as `select`.",
        &[
            ("2 is ge(2)", "true"),
            ("1 is ge(2)", "false"),
            (r#"[1, 2, 3] | select("ge", 2)"#, "[2, 3]"),
        ],
        |call| relate(call, Relation::AtLeast),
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
        TWO,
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
        |call| exists(call, Role::Filter),
    ),
    test(
        "test",
        &["name"],
        "Tests whether a string is the name of a test.",
        &[(r#""odd" is test"#, "true"), (r#""snake" is test"#, "false")],
        |call| exists(call, Role::Test),
    ),
];

fn is(call: &Call, has_kind: fn(&Kind) -> bool) -> Outcome {
    Ok(Value::bool(has_kind(&call.arguments[0].kind)))
}

/// A built-in function is an undefined value that remembers its name.
fn is_function(value: &Value) -> bool {
    let Kind::Undefined(Some(miss)) = &value.kind else { return false };
    miss.name()
        .is_some_and(|name| with_role(Role::Function).iter().any(|builtin| builtin.has_name(name)))
}

fn is_defined(call: &Call) -> bool {
    let value = &call.arguments[0];
    let is_jinja2s = || {
        let Kind::Undefined(Some(miss)) = &value.kind else { return false };
        is_function(value) && !matches!(miss.name(), Some("debug" | "warn" | "fail"))
    };
    !value.is_undefined() || call.is_jinja2() && is_jinja2s()
}

fn is_callable(call: &mut Call) -> Outcome {
    Ok(Value::bool(match &call.arguments[0].kind {
        Kind::Object(object) => object.is_callable(),
        Kind::Undefined(_) => call.is_jinja2(),
        _ => false,
    }))
}

fn is_number(call: &mut Call) -> Outcome {
    Ok(Value::bool(call.arguments[0].as_number().is_some()))
}

fn is_mapping(call: &mut Call) -> Outcome {
    let flavour = call.arguments[0].as_table().map(|table| table.flavour());
    let is_object = matches!(flavour, Some(Flavour::Namespace | Flavour::Module));
    Ok(Value::bool(flavour.is_some() && !(is_object && call.is_jinja2())))
}

fn is_sequence(call: &mut Call) -> Outcome {
    if call.is_jinja2() {
        return is_iterable(call);
    }
    is(call, |kind| matches!(kind, Kind::List(_)))
}

fn is_iterable(call: &mut Call) -> Outcome {
    match call.arguments[0].kind {
        Kind::Null => Ok(Value::bool(!call.is_jinja2())),
        Kind::Table(_) => is_mapping(call),
        _ => is(call, |kind| matches!(kind, Kind::Text(_) | Kind::List(_) | Kind::Undefined(_))),
    }
}

/// Whether the value leaves `rest` when it is divided `by` that.
fn leaves(call: &Call, by: &Value, rest: i64) -> Outcome {
    let value = &call.arguments[0];
    if value.as_number().is_some() && by.as_number().is_some() && (by.is_true() || call.is_jinja2())
    {
        let found = call.run.operate(Operator::Remainder, value.clone(), by, call.at)?;
        return Ok(Value::bool(found.as_index() == Some(rest)));
    }
    if call.is_jinja2() {
        return Err(call.expected("numbers", if value.as_number().is_none() { value } else { by }));
    }
    if call.run.spelled_number(value).is_some() && !call.run.has_warned(call.at) {
        call.run.warn_of_text(&format!("text is never `{}`", call.name), value, call.at);
    }
    Ok(Value::bool(false))
}

fn relate(call: &Call, relation: Relation) -> Outcome {
    let [value, other] = &call.arguments[..] else { return Ok(Value::ABSENT) };
    if other.is_absent() {
        return Err(call.problem("needs a value to compare with"));
    }
    if call.is_jinja2() {
        call.run.check_defined(value)?;
        call.run.check_defined(other)?;
    }
    call.run.relate(relation, value, other, call.at).map(Value::bool)
}

fn is_in(call: &mut Call) -> Outcome {
    let whole = &call.arguments[1];
    if !call.is_jinja2() && whole.is_scalar() && whole.as_str().is_none() {
        return Ok(Value::bool(false));
    }
    relate(call, Relation::In)
}

fn is_same(call: &mut Call) -> Outcome {
    let [a, b] = &call.arguments[..] else { return Ok(Value::ABSENT) };
    Ok(Value::bool(match (&a.kind, &b.kind) {
        (Kind::List(a), Kind::List(b)) => a.identity().is_some() && a.identity() == b.identity(),
        (Kind::Table(a), Kind::Table(b)) => a.identity() == b.identity(),
        (x, y) => {
            std::mem::discriminant(x) == std::mem::discriminant(y) && call.run.equal(a, b, 0)?
        }
    }))
}

fn exists(call: &mut Call, role: Role) -> Outcome {
    let name = call.arguments[0].clone();
    Ok(Value::bool(call.host.has(role, name.str())))
}
