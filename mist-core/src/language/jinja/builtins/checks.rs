//! What follows `is`.

use super::call::Call;
use super::{Outcome, Role, Row, rows, test};
use crate::language::jinja::syntax::{Operator, Relation};
use crate::language::jinja::value::{Flavour, Kind, Value};

const ANY: &[&str] = &["value?"];
const TWO: &[&str] = &["value?", "other?"];

pub(super) const ROWS: &[Row] = &[
    test("defined", ANY, "It is not missing", |call| Ok(Value::bool(is_defined(call)))),
    test("undefined", ANY, "It is missing", |call| Ok(Value::bool(!is_defined(call)))),
    test("none", ANY, "It is null", |call| is(call, |kind| matches!(kind, Kind::Null))),
    test("boolean", ANY, "It is `true` or `false`", |call| {
        is(call, |kind| matches!(kind, Kind::Bool(_)))
    }),
    test("true", ANY, "It is `true` itself", |call| {
        is(call, |kind| matches!(kind, Kind::Bool(true)))
    }),
    test("false", ANY, "It is `false` itself", |call| {
        is(call, |kind| matches!(kind, Kind::Bool(false)))
    }),
    test("number", ANY, "It is a number or a boolean, and not text that spells one", is_number),
    test("integer int", ANY, "It is a whole number", |call| {
        is(call, |kind| matches!(kind, Kind::Int(_) | Kind::Wide(_)))
    }),
    test("float", ANY, "It is a fraction", |call| is(call, |kind| matches!(kind, Kind::Float(..)))),
    test("string", ANY, "It is text", |call| is(call, |kind| matches!(kind, Kind::Text(_)))),
    test("sequence", ANY, "It is a list or a tuple", is_sequence),
    test("mapping", ANY, "It is a table", is_mapping),
    test("iterable", ANY, "A loop can go through it", is_iterable),
    test("callable", ANY, "It can be called", is_callable),
    test("safe escaped", ANY, "It is text that is safe", |call| {
        Ok(Value::bool(call.arguments[0].is_safe()))
    }),
    test("odd", ANY, "It is an odd number", |call| leaves(call, &Value::int(2), 1)),
    test("even", ANY, "It is an even number", |call| leaves(call, &Value::int(2), 0)),
    test("divisibleby", &["value?", "num"], "It is a multiple of that", |call| {
        leaves(call, &call.arguments[1], 0)
    }),
    test("eq equalto ==", TWO, "As the operator", |call| relate(call, Relation::Equal)),
    test("ne !=", TWO, "As the operator", |call| relate(call, Relation::Unequal)),
    test("lt lessthan <", TWO, "As the operator", |call| relate(call, Relation::Less)),
    test("le <=", TWO, "As the operator", |call| relate(call, Relation::AtMost)),
    test("gt greaterthan >", TWO, "As the operator", |call| relate(call, Relation::Greater)),
    test("ge >=", TWO, "As the operator", |call| relate(call, Relation::AtLeast)),
    test("in", &["value?", "seq"], "As the operator", is_in),
    test(
        "sameas",
        TWO,
        "It is that very list or table, or an equal scalar of the same kind",
        is_same,
    ),
    test("filter", &["name"], "There is a filter of that name", |call| exists(call, Role::Filter)),
    test("test", &["name"], "There is a test of that name", |call| exists(call, Role::Test)),
];

fn is(call: &Call, has_kind: fn(&Kind) -> bool) -> Outcome {
    Ok(Value::bool(has_kind(&call.arguments[0].kind)))
}

/// A built-in function is an undefined value that remembers its name.
fn is_function(value: &Value) -> bool {
    let Kind::Undefined(Some(miss)) = &value.kind else { return false };
    miss.name().is_some_and(|name| rows(Role::Function).iter().any(|row| row.has_name(name)))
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
