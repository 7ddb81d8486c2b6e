//! The definition of a built-in: its names, parameters, documentation and implementation.

use super::call::{BuiltinCall, BuiltinResult, CallRole};
use crate::value::JinjaValue;

/// A built-in filter, test, function or method.
pub(crate) struct Builtin {
    pub role: CallRole,
    /// The built-in's name and its aliases, separated by spaces.
    names: &'static str,
    /// The names of the parameters. The suffix `?` marks one that may be omitted or undefined, `…`
    /// one that takes the remaining positional arguments, and `=` one that takes the remaining
    /// named arguments.
    pub(super) parameters: &'static [&'static str],
    /// The description in Markdown. It must make sense without that of any other built-in.
    pub description: &'static str,
    /// Pairs of code and its result, in the form that `glossary::Example` describes.
    /// `tests/builtins.rs` runs them all.
    pub examples: &'static [(&'static str, &'static str)],
    function: fn(&mut BuiltinCall) -> BuiltinResult,
}

macro_rules! constructors {
    ($($constructor:ident: $role:ident),*) => {$(
        pub(super) const fn $constructor(
            names: &'static str,
            parameters: &'static [&'static str],
            description: &'static str,
            examples: &'static [(&'static str, &'static str)],
            function: fn(&mut BuiltinCall) -> BuiltinResult,
        ) -> Builtin {
            Builtin { role: CallRole::$role, names, parameters, description, examples, function }
        }
    )*};
}
constructors!(filter: Filter, test: Test, function: Function, method: Method);

impl Builtin {
    /// Binds the arguments of `call` to the built-in's parameters, and runs the built-in.
    pub(crate) fn invoke(&self, call: &mut BuiltinCall) -> BuiltinResult {
        call.bind_parameters(self.parameters)?;
        (self.function)(call)
    }

    pub(crate) fn names(&self) -> std::str::Split<'static, char> {
        self.names.split(' ')
    }

    pub(crate) fn has_name(&self, name: &str) -> bool {
        self.names.len() >= name.len() && self.names().any(|own| own == name)
    }

    /// Returns the built-in's signature for the manual, under the name or alias `name`.
    pub(crate) fn signature(&self, name: &str) -> String {
        let subject = self.parameters[0].trim_end_matches('?');
        let rest = self.parameters[1..].join(", ");
        let arguments = if rest.is_empty() { String::new() } else { format!("({rest})") };
        match self.role {
            CallRole::Filter => format!("{subject} | {name}{arguments}"),
            CallRole::Test => format!("{subject} is {name}{arguments}"),
            CallRole::Method => format!("{subject}.{name}({rest})"),
            CallRole::Function => format!("{name}({})", self.parameters.join(", ")),
        }
    }

    /// Whether this method belongs to the type of `value`.
    pub(crate) fn is_method_of(&self, value: &JinjaValue) -> bool {
        match self.parameters[0].as_bytes() {
            b"text" => value.as_str().is_some(),
            b"list" => value.as_list().is_some(),
            _ => value.as_table().is_some(),
        }
    }
}
