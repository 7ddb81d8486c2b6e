//! Resolves the names of filters, tests, functions and methods. Each name is resolved once for a
//! group.

use crate::builtins::{Builtin, CallRole, builtins_with_role};
use crate::runtime::runtime_error;
use crate::syntax::Template;
use mist_base::diagnostic::{Problem, closest_match, truncate_for_message};
use mist_base::filter::{CustomFunction, Filter, FilterRegistry, closest_filter};
use std::rc::Rc;

/// The filters and functions that Jinja2 has and mist does not.
const UNSUPPORTED_JINJA2_BUILTINS: [&str; 6] =
    ["random", "lipsum", "urlize", "urlencode", "striptags", "xmlattr"];

/// What a name stands for when it is used as a filter, test, function or method.
pub(super) struct Callable {
    pub role: CallRole,
    pub name: String,
    /// The slot of the prelude's variable of this name. If that holds a macro, it overrides
    /// `native`.
    pub prelude_slot: Option<usize>,
    pub native: NativeCallable,
}

/// The implementation of a callable in Rust.
pub(super) enum NativeCallable {
    /// Only the prelude defines the name.
    None,
    Builtin(&'static Builtin),
    /// The built-in methods of this name, one for each type that has it.
    Methods(Vec<&'static Builtin>),
    /// A filter that all languages share.
    SharedFilter(Filter),
    CustomFilter(Filter),
    CustomFunction(CustomFunction),
}

impl NativeCallable {
    /// Whether the callable is from `build.rs`.
    pub(super) fn is_custom(&self) -> bool {
        matches!(self, NativeCallable::CustomFilter(_) | NativeCallable::CustomFunction(_))
    }
}

/// The callables that have been resolved so far. A callable's id is its index here.
#[derive(Default)]
pub(super) struct CallableCache(Vec<Rc<Callable>>);

impl CallableCache {
    pub(super) fn get(&self, id: usize) -> Rc<Callable> {
        self.0.as_slice()[id].clone()
    }

    /// Returns the id of the callable that `name` stands for in this `role`, if there is one.
    pub(super) fn find(
        &mut self,
        role: CallRole,
        name: &str,
        filters: &FilterRegistry,
        prelude: Option<&Template>,
    ) -> Option<usize> {
        if let Some(known) =
            self.0.iter().position(|known| known.role == role && known.name == name)
        {
            return Some(known);
        }
        let prelude = prelude.filter(|_| role != CallRole::Method);
        let prelude_slot = prelude.and_then(|prelude| prelude.body.scope.slot(name));
        let native = find_native(role, name, filters);
        if prelude_slot.is_none() && matches!(native, NativeCallable::None) {
            return None;
        }
        self.0.push(Rc::new(Callable { role, name: name.to_owned(), prelude_slot, native }));
        Some(self.0.len() - 1)
    }
}

fn find_native(role: CallRole, name: &str, filters: &FilterRegistry) -> NativeCallable {
    let mut builtins = builtins_with_role(role);
    builtins.retain(|builtin| builtin.has_name(name));
    let shared = filters.find(name).filter(|_| role == CallRole::Filter);
    match (shared, filters.function(name), builtins.first()) {
        _ if role == CallRole::Method && builtins.is_empty() => NativeCallable::None,
        _ if role == CallRole::Method => NativeCallable::Methods(builtins),
        (Some(shared), ..) if filters.is_custom(name) => NativeCallable::CustomFilter(shared),
        (_, Some(function), _) => NativeCallable::CustomFunction(function.clone()),
        (_, _, Some(builtin)) => NativeCallable::Builtin(builtin),
        (Some(shared), ..) => NativeCallable::SharedFilter(shared),
        _ => NativeCallable::None,
    }
}

/// Returns the names of all callables of this `role` that are implemented in Rust.
pub(crate) fn native_names(role: CallRole, filters: &FilterRegistry) -> Vec<&str> {
    let mut names = if role == CallRole::Filter { filters.names() } else { Vec::new() };
    if role != CallRole::Method {
        names.append(&mut filters.function_names());
    }
    for builtin in builtins_with_role(role) {
        for name in builtin.names() {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    names
}

/// Builds the error for an unknown callable, with a suggestion. `own` are the names that templates
/// define.
pub(crate) fn unknown_callable_error(
    role: CallRole,
    name: &str,
    filters: &FilterRegistry,
    own: &[Rc<str>],
) -> Problem {
    let what = match role {
        CallRole::Filter => "filter",
        CallRole::Test => "test",
        CallRole::Function => "function or macro",
        CallRole::Method => "method",
    };
    let problem = runtime_error(format!("unknown {what} `{}`", truncate_for_message(name)));
    if UNSUPPORTED_JINJA2_BUILTINS.contains(&name) {
        return problem
            .help("mist lacks this Jinja2 built-in; define it as a macro in the `prelude`");
    }
    if role == CallRole::Function && name == "caller" {
        return problem.help("only a macro that a `call` block calls has a `caller`");
    }
    let needless = ["iter", "into_iter", "collect", "clone", "to_owned", "as_str", "unwrap"];
    if role == CallRole::Method && needless.contains(&name) {
        return problem.help(format!("Jinja does not need Rust's `.{name}()`, so leave it out"));
    }
    let mut known = native_names(role, filters);
    known.extend(own.iter().map(|name| &**name));
    known.retain(|known| *known != name);
    let filter = closest_filter(name, &native_names(CallRole::Filter, filters));
    let near = if role == CallRole::Filter {
        closest_filter(name, &known)
    } else {
        closest_match(name, &known)
    };
    match (near, filter) {
        (Some(near), _) => problem.did_you_mean(name, near),
        (None, Some(filter)) if filter == name => {
            problem.help(format!("there is a filter of that name: `value | {name}`"))
        }
        (None, Some(filter)) if role != CallRole::Test => {
            problem.help(format!("there is a filter for that: `value | {filter}`"))
        }
        (None, _) if role == CallRole::Filter => problem.help(
            "the manual's Jinja reference lists the filters, and a macro of the `prelude` can add one",
        ),
        _ => problem,
    }
}
