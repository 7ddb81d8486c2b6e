//! What the name of a filter, a test, a function or a method stands for. Each is looked up once.

use crate::builtins::{Builtin, Role, with_role};
use crate::runtime::refusal;
use crate::syntax::Template;
use mist_base::diagnostic::{Problem, nearest, shortened};
use mist_base::filter::{Filter, Filters, Function};
use std::rc::Rc;

/// Jinja2 has these filters and functions, and mist does not.
const LEFT_OUT: [&str; 6] = ["random", "lipsum", "urlize", "urlencode", "striptags", "xmlattr"];

pub(super) struct Meaning {
    pub role: Role,
    pub name: String,
    /// Where the prelude may have a macro of this name, which then wins.
    pub prelude_slot: Option<usize>,
    pub native: Native,
}

/// What is written in Rust.
pub(super) enum Native {
    Nothing,
    Builtin(&'static Builtin),
    /// One for each kind of value that has the method.
    Methods(Vec<&'static Builtin>),
    Shared(Filter),
    Function(Function),
}

#[derive(Default)]
pub(super) struct Meanings(Vec<Rc<Meaning>>);

impl Meanings {
    pub(super) fn get(&self, number: usize) -> Rc<Meaning> {
        self.0.as_slice()[number].clone()
    }

    /// The number of what `name` means, if anything.
    pub(super) fn find(
        &mut self,
        role: Role,
        name: &str,
        filters: &Filters,
        prelude: Option<&Template>,
    ) -> Option<usize> {
        if let Some(known) =
            self.0.iter().position(|known| known.role == role && known.name == name)
        {
            return Some(known);
        }
        let prelude = prelude.filter(|_| role != Role::Method);
        let prelude_slot = prelude.and_then(|prelude| prelude.body.scope.slot(name));
        let native = native(role, name, filters);
        if prelude_slot.is_none() && matches!(native, Native::Nothing) {
            return None;
        }
        self.0.push(Rc::new(Meaning { role, name: name.to_owned(), prelude_slot, native }));
        Some(self.0.len() - 1)
    }
}

fn native(role: Role, name: &str, filters: &Filters) -> Native {
    let mut builtins = with_role(role);
    builtins.retain(|builtin| builtin.has_name(name));
    let shared = filters.find(name).filter(|_| role == Role::Filter);
    match (shared, filters.function(name), builtins.first()) {
        _ if role == Role::Method && builtins.is_empty() => Native::Nothing,
        _ if role == Role::Method => Native::Methods(builtins),
        (Some(shared), ..) if filters.is_custom(name) => Native::Shared(shared),
        (_, Some(function), _) => Native::Function(function.clone()),
        (_, _, Some(builtin)) => Native::Builtin(builtin),
        (Some(shared), ..) => Native::Shared(shared),
        _ => Native::Nothing,
    }
}

/// All that Rust gives for `role`.
pub(crate) fn native_names(role: Role, filters: &Filters) -> Vec<&str> {
    let mut names = if role == Role::Filter { filters.names() } else { Vec::new() };
    if role != Role::Method {
        names.append(&mut filters.function_names());
    }
    for builtin in with_role(role) {
        for name in builtin.names() {
            if !names.contains(&name) {
                names.push(name);
            }
        }
    }
    names
}

/// `own` are the names that templates have given.
pub(super) fn unknown(role: Role, name: &str, filters: &Filters, own: &[Rc<str>]) -> Problem {
    let what = match role {
        Role::Filter => "filter",
        Role::Test => "test",
        Role::Function => "function or macro",
        Role::Method => "method",
    };
    let problem = refusal(format!("unknown {what} `{}`", shortened(name)));
    if LEFT_OUT.contains(&name) {
        return problem
            .help("mist lacks this one of Jinja2's; a macro of the `prelude` can stand for it");
    }
    if role == Role::Function && name == "caller" {
        return problem.help("only a macro that a `call` block calls has a `caller`");
    }
    let mut known = native_names(role, filters);
    known.extend(own.iter().map(|name| &**name));
    known.retain(|known| *known != name);
    match nearest(name, &known) {
        Some(near) => problem.did_you_mean(name, near),
        None if role != Role::Filter && native_names(Role::Filter, filters).contains(&name) => {
            problem.help(format!("there is a filter of that name: `value | {name}`"))
        }
        None => problem,
    }
}
