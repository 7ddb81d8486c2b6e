//! Tracks which variables a name can mean at each point of a walk over a template.

use crate::syntax::Scope;
use mist_base::span::Span;
use std::collections::HashMap;
use std::rc::Rc;

/// An index into [`Variables::all`].
pub(super) type VariableId = usize;

/// A variable or a macro of a template.
#[derive(Default)]
pub(super) struct VariableInfo {
    pub name: Rc<str>,
    pub definitions: Vec<Span>,
    pub uses: Vec<Span>,
    /// The parameters, if it is a macro.
    pub parameters: Vec<VariableId>,
    /// The variables of the templates that are imported under its name.
    pub modules: Vec<Bindings>,
    /// Where a run records its values, if it has no definition, as for `it` in `sort_by`.
    pub recorded_at: Option<Span>,
    /// The imported variables that it is another name for.
    pub alias_of: Vec<VariableId>,
}

/// Whether a variable has a value at some point of the template. While it has none, its name means
/// a variable of an outer scope, or the data.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Assigned {
    No,
    Maybe,
    Yes,
}

/// What a name means in one scope. It is several variables if included templates set it too.
#[derive(Clone)]
pub(super) struct Binding {
    pub variables: Vec<VariableId>,
    pub assigned: Assigned,
}

pub(super) type Bindings = HashMap<Rc<str>, Binding>;

/// One level of the scopes around the current statement.
#[derive(Default)]
pub(super) struct OpenScope {
    scope: Rc<Scope>,
    bindings: Bindings,
    /// Whether it is the body of a macro, which may run after any later assignment around it.
    is_macro: bool,
}

/// All variables that a walk has met, and the scopes that are open.
#[derive(Default)]
pub(super) struct Variables {
    pub all: Vec<VariableInfo>,
    /// The open scopes, innermost last.
    pub scopes: Vec<OpenScope>,
}

impl Variables {
    /// Opens `scope`, and creates its variables, which have no values yet.
    pub(super) fn open(&mut self, scope: &Rc<Scope>, is_macro: bool) {
        let mut bindings = Bindings::new();
        for name in &scope.names {
            let binding = Binding { variables: vec![self.all.len()], assigned: Assigned::No };
            bindings.insert(name.clone(), binding);
            self.all.push(VariableInfo { name: name.clone(), ..VariableInfo::default() });
        }
        self.scopes.push(OpenScope { scope: scope.clone(), bindings, is_macro });
    }

    pub(super) fn close(&mut self) -> Bindings {
        self.scopes.pop().unwrap_or_default().bindings
    }

    /// The bindings of the innermost scope.
    pub(super) fn innermost(&mut self) -> &mut Bindings {
        if self.scopes.is_empty() {
            self.scopes.push(OpenScope::default());
        }
        let last = self.scopes.len() - 1;
        &mut self.scopes[last].bindings
    }

    /// The name of the variable that has this `slot` in the innermost scope.
    pub(super) fn name_of_slot(&self, slot: usize) -> Rc<str> {
        self.scopes.last().and_then(|open| open.scope.names.get(slot).cloned()).unwrap_or_default()
    }

    /// Assigns to `name` in the innermost scope, and returns its variables. `definition` is `None`
    /// for a variable that Jinja itself sets, such as `loop`.
    pub(super) fn assign(&mut self, name: &str, definition: Option<Span>) -> Vec<VariableId> {
        let Some(binding) = self.innermost().get_mut(name) else { return Vec::new() };
        binding.assigned = Assigned::Yes;
        let variables = binding.variables.clone();
        for &id in &variables {
            self.all[id].definitions.extend(definition);
        }
        variables
    }

    /// Returns the variables that `name` can mean here, and whether one of them surely has a value.
    pub(super) fn resolve(&self, name: &str) -> (Vec<VariableId>, bool) {
        let mut found = Vec::new();
        let mut is_in_macro = false;
        for scope in self.scopes.iter().rev() {
            if let Some(binding) = scope.bindings.get(name) {
                if binding.assigned != Assigned::No || is_in_macro {
                    found.extend(&binding.variables);
                }
                if binding.assigned == Assigned::Yes {
                    return (found, true);
                }
            }
            is_in_macro |= scope.is_macro;
        }
        (found, false)
    }

    pub(super) fn add_use(&mut self, variables: &[VariableId], span: Span) {
        for &id in variables {
            self.all[id].uses.push(span);
        }
    }

    /// Merges the bindings at the end of another branch of an `if` into the innermost scope.
    pub(super) fn join_branch(&mut self, other: Bindings) {
        for (name, binding) in self.innermost() {
            if other.get(name).map_or(Assigned::No, |other| other.assigned) != binding.assigned {
                binding.assigned = Assigned::Maybe;
            }
        }
        self.adopt(other, Assigned::Maybe);
    }

    /// Adds the assigned variables of `others` to the innermost scope, as an `include` does. None
    /// counts as more surely assigned than `at_most`.
    pub(super) fn adopt(&mut self, others: Bindings, at_most: Assigned) {
        for (name, other) in others.into_iter().filter(|(_, other)| other.assigned != Assigned::No)
        {
            let unassigned = Binding { variables: Vec::new(), assigned: Assigned::No };
            let binding = self.innermost().entry(name).or_insert(unassigned);
            binding.variables.extend(other.variables);
            binding.variables.sort_unstable();
            binding.variables.dedup();
            if binding.assigned != Assigned::Yes {
                binding.assigned =
                    if other.assigned == Assigned::Yes { at_most } else { other.assigned };
            }
        }
    }
}
