//! Indexes the types that a Rust file defines, to find the struct that an `impl` block is for.

use super::cfg::Cfg;
use std::collections::HashMap;
use syn::ext::IdentExt;

/// How many type aliases are followed in a row, because aliases may form a cycle.
const MAX_ALIAS_DEPTH: usize = 8;
/// The most definitions of one name whose `cfg` conditions are compared with each other. With more,
/// each condition is only compared with that of the `impl` block, to bound the work.
const MAX_COMPARED_DEFINITIONS: usize = 8;

/// The path of an inline module within the file, and the `cfg` condition under which it is built.
#[derive(Clone)]
pub(crate) struct InlineModule {
    pub path: Vec<String>,
    pub cfg: Cfg,
}

/// What a type's name refers to.
pub(crate) enum TypeTarget {
    /// A public struct, by its index in `Members::classes`.
    Class(usize),
    /// A type alias or a renamed import, with the path of its target as written.
    Alias(Vec<String>),
    /// A private struct, an enum or a union. The data has no methods for these.
    Other,
}

/// One definition of a type's name. A name can have several, under different `cfg` conditions.
struct TypeDefinition {
    cfg: Cfg,
    target: TypeTarget,
}

/// A struct that an `impl` block is for, and the `cfg` condition under which it is.
pub(crate) struct ImplTarget {
    pub class: usize,
    pub cfg: Cfg,
}

/// The definitions of all types in a file, by name and then by module path.
#[derive(Default)]
pub(crate) struct TypeIndex(HashMap<String, HashMap<Vec<String>, Vec<TypeDefinition>>>);

pub(crate) fn segments(path: &syn::Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.unraw().to_string()).collect()
}

impl TypeIndex {
    pub(crate) fn add(
        &mut self,
        name: &syn::Ident,
        module: &InlineModule,
        cfg: Cfg,
        target: TypeTarget,
    ) {
        let by_module = self.0.entry(name.unraw().to_string()).or_default();
        by_module.entry(module.path.clone()).or_default().push(TypeDefinition { cfg, target });
    }

    /// Returns the structs that the path `written` can refer to in `module` when `cfg` holds, or
    /// `None` if the type is defined in another file. `aliases` counts the aliases followed so far.
    pub(crate) fn resolve(
        &self,
        written: &[String],
        module: &[String],
        cfg: &Cfg,
        aliases: usize,
    ) -> Option<Vec<ImplTarget>> {
        let mut path = module.to_vec();
        for segment in written {
            match segment.as_str() {
                "crate" => path.clear(),
                "super" => _ = path.pop(),
                "self" => {}
                _ => path.push(segment.clone()),
            }
        }
        let by_module = self.0.get(&path.pop()?)?;
        // Imports are not tracked, so fall back on the module that shares the longest prefix.
        let closeness = |defining_module: &[String]| {
            let common = defining_module.iter().zip(&path).take_while(|(a, b)| a == b).count();
            (common, usize::MAX - defining_module.len())
        };
        let nearest = || {
            by_module
                .iter()
                .max_by_key(|(defining_module, _)| (closeness(defining_module), *defining_module))
        };
        let (defining_module, definitions) = by_module.get_key_value(&path).or_else(nearest)?;
        let mut targets = Vec::new();
        for (index, definition) in definitions.iter().enumerate() {
            let cfg = Cfg::All(vec![cfg.clone(), exclusive_cfg(index, definitions)]);
            match &definition.target {
                _ if !cfg.is_possible() => {}
                TypeTarget::Class(class) => targets.push(ImplTarget { class: *class, cfg }),
                TypeTarget::Alias(other)
                    if aliases < MAX_ALIAS_DEPTH
                        && definitions.len() <= MAX_COMPARED_DEFINITIONS =>
                {
                    targets.append(&mut self.resolve(
                        other,
                        defining_module,
                        &cfg,
                        aliases + definitions.len(),
                    )?);
                }
                TypeTarget::Alias(_) => return None,
                TypeTarget::Other => {}
            }
        }
        Some(targets)
    }
}

/// Returns the condition under which only the definition at `index` is built. A build with two
/// definitions of one name would not compile.
fn exclusive_cfg(index: usize, definitions: &[TypeDefinition]) -> Cfg {
    let own = definitions[index].cfg.clone();
    if definitions.len() > MAX_COMPARED_DEFINITIONS {
        return own;
    }
    let others = definitions.iter().enumerate().filter(|(other, _)| *other != index);
    let others = Cfg::Any(others.map(|(_, definition)| definition.cfg.clone()).collect());
    let alone = Cfg::All(vec![own.clone(), Cfg::Not(Box::new(others))]);
    if alone.is_possible() { alone } else { own }
}
