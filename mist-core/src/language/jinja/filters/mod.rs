//! The filters, functions and methods that mist adds to MiniJinja's or puts in their place.

mod bits;
mod bounds;
mod call;
mod expressions;
mod habits;
mod lists;
mod methods;
mod patterns;
mod printing;
mod report;
mod rust;
mod text;

pub(crate) use bounds::BOUNDED;
pub(crate) use call::describe;
pub(crate) use expressions::{MEASURED, evaluate};

use super::session::Session;
use crate::language::filter::Filters;
use call::{Call, Outcome};
use minijinja::value::{Rest, ValueOrKwargs};
use minijinja::{Environment, State, Value, filters};
use std::sync::Arc;

/// For help with a mistyped name.
const MINIJINJAS: &str = "abs attr batch bool chain count default dictsort escape first items last \
    length lines list max min reject reverse round safe select slice sum zip";

type Function = fn(&mut Call) -> Outcome;

/// A name, the parameters, and what it does. A parameter that ends in `?` may be left out or
/// undefined, one that ends in `…` takes the rest, and `*` takes the arguments as they come.
type Row = (&'static str, &'static [&'static str], Function);

const AS_GIVEN: &[&str] = &["*"];

static FILTERS: &[Row] = &[
    ("rust", &["value"], rust::expression),
    ("rust_option", &["value?"], rust::option),
    ("rust_tuple", &["list"], rust::tuple),
    ("rust_char", &["text"], rust::character),
    ("rust_bytes", &["text"], rust::byte_string),
    ("number", &["text"], text::number),
    ("bytes", &["text"], text::bytes),
    ("ord", &["text"], text::code_point),
    ("chr", &["number"], text::character),
    ("bitand", &["a", "b"], |call| bits::combine(call, |a, b| Some(a & b))),
    ("bitor", &["a", "b"], |call| bits::combine(call, |a, b| Some(a | b))),
    ("bitxor", &["a", "b"], |call| bits::combine(call, |a, b| Some(a ^ b))),
    ("shl", &["a", "b"], |call| bits::combine(call, bits::shift_left)),
    ("shr", &["a", "b"], |call| bits::combine(call, bits::shift_right)),
    ("regex_replace", &["text", "pattern", "with"], patterns::replace),
    ("regex_search", &["text", "pattern"], patterns::search),
    ("regex_findall", &["text", "pattern"], patterns::find_all),
    ("regex_split", &["text", "pattern"], patterns::split),
    ("apply", &["list", "expression"], expressions::apply),
    ("sort_by", &["list", "expression"], expressions::sort_by),
    ("group_each", &["list", "attribute"], lists::group_each),
    ("entries", &["table"], lists::entries),
    ("flatten", &["list"], lists::flatten),
    ("to_table", &["pairs"], lists::to_table),
    ("index_by", &["list", "attribute"], lists::index_by),
    ("distinct", &["list", "attribute", "filter…"], lists::distinct),
    ("join", &["list", "d?", "attribute?"], printing::join),
    ("string", &["value"], printing::string),
    ("format", AS_GIVEN, printing::format),
];

static FUNCTIONS: &[Row] = &[
    ("range", &["start", "stop?", "step?"], lists::range),
    ("fail", &["message", "at?"], report::fail),
    ("warn", &["message", "at?"], report::warn),
];

/// What a callback does besides its function. All callbacks are one type, and so compile once.
#[derive(Clone)]
struct Callback {
    name: Arc<str>,
    parameters: Vec<&'static str>,
    function: Function,
    /// MiniJinja's filter of this name, for a function that wraps it.
    built_in: Value,
}

pub(crate) fn install(environment: &mut Environment<'static>, session: &Arc<Session>) {
    let callback = |name: &str, parameters: &[&'static str], function, built_in| {
        let parameters = parameters.to_vec();
        let callback = Callback { name: name.into(), parameters, function, built_in };
        let session = session.clone();
        move |state: &mut State, arguments: Rest<ValueOrKwargs>| {
            call::run(&callback, arguments.into_values(), state, &session)
        }
    };
    let own = |name: &str, parameters: &[&'static str], function| {
        callback(name, parameters, function, Value::UNDEFINED)
    };
    for &(name, parameters, function) in FILTERS {
        environment.add_filter(name, own(name, parameters, function));
    }
    for &(name, parameters, function) in FUNCTIONS {
        environment.add_function(name, own(name, parameters, function));
    }
    for (name, function, built_in) in wrapped() {
        environment.add_filter(name, callback(name, AS_GIVEN, function, built_in));
    }
    for name in session.filters.names() {
        if name != "trim" || session.filters.is_custom(name) {
            let parameters = [&["text"], session.filters.parameters(name)].concat();
            environment.add_filter(name.to_owned(), own(name, &parameters, text::shared));
        }
    }
    environment.add_filter(
        expressions::MEASURE,
        own(expressions::MEASURE, AS_GIVEN, expressions::measure),
    );
    environment.add_filter(BOUNDED, own(BOUNDED, AS_GIVEN, bounds::bounded));
    environment.add_test("matching", own("matching", &["text", "pattern"], patterns::is_matching));
    let calling = session.clone();
    environment.set_unknown_method_callback(move |state, value, method, arguments| {
        methods::call(value, method, arguments, state, &calling)
    });
    let printing = session.clone();
    environment.set_formatter(move |output, state, value| {
        printing::print(value, output, state, &printing)
    });
}

/// MiniJinja's filters that need a warning or a bound, and those whose results keep a place.
fn wrapped() -> [(&'static str, Function, Value); 16] {
    let plain: Function = |call| call.built_in();
    [
        ("map", habits::map, Value::from_function(filters::map)),
        ("sort", habits::sort, Value::from_function(filters::sort)),
        ("groupby", habits::groupby, Value::from_function(filters::groupby)),
        ("unique", habits::unique, Value::from_function(filters::unique)),
        ("selectattr", habits::select, Value::from_function(filters::selectattr)),
        ("rejectattr", habits::select, Value::from_function(filters::rejectattr)),
        ("int", plain, Value::from_function(filters::int)),
        ("float", plain, Value::from_function(filters::float)),
        ("trim", plain, Value::from_function(filters::trim)),
        ("title", plain, Value::from_function(filters::title)),
        ("capitalize", plain, Value::from_function(filters::capitalize)),
        ("replace", plain, Value::from_function(filters::replace)),
        ("tojson", printing::serialize, Value::from_function(filters::tojson)),
        ("pprint", printing::serialize, Value::from_function(filters::pprint)),
        ("indent", printing::indent, Value::from_function(filters::indent)),
        ("split", plain, Value::from_function(filters::split)),
    ]
}

pub(crate) fn names(shared: &Filters) -> Vec<&str> {
    let mut names = shared.names();
    for (name, ..) in FILTERS {
        names.push(name);
    }
    for (name, ..) in wrapped() {
        names.push(name);
    }
    names.extend(MINIJINJAS.split(' '));
    names
}
