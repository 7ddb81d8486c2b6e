//! Works out which `pub` items of an inline module are reachable from outside the file.

use std::collections::{HashMap, HashSet};
use syn::{Ident, Item, UseTree, Visibility};

pub(crate) fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

/// The names in one module that are reachable from outside the file, because the module is public
/// or because `pub use` re-exports them.
#[derive(Clone, Default)]
pub(crate) struct ModuleExports {
    /// Whether every `pub` item of the module is reachable.
    everything: bool,
    /// The items that are re-exported by name.
    names: HashSet<String>,
    /// The re-exports from each child module.
    submodules: HashMap<String, ModuleExports>,
}

impl ModuleExports {
    /// Returns the exports of a module whose `pub` items are all reachable, such as the file
    /// itself.
    pub(crate) fn all() -> ModuleExports {
        ModuleExports { everything: true, ..ModuleExports::default() }
    }

    pub(crate) fn includes(&self, name: &Ident) -> bool {
        self.everything || self.names.contains(&name.to_string())
    }

    /// Adds the targets of the `pub use` declarations among `items`, if those are reachable
    /// themselves.
    pub(crate) fn add_uses(&mut self, items: &[Item]) {
        let outside = ModuleExports {
            everything: self.everything,
            names: self.names.clone(),
            submodules: HashMap::new(),
        };
        for item in items {
            if let Item::Use(use_item) = item
                && is_public(&use_item.vis)
            {
                self.add(&use_item.tree, &outside);
            }
        }
    }

    /// Adds the targets of one `use` tree. `outside` is what the module with that `use` exports.
    fn add(&mut self, tree: &UseTree, outside: &ModuleExports) {
        match tree {
            UseTree::Path(path) if path.ident == "self" || path.ident == "crate" => {
                self.add(&path.tree, outside)
            }
            UseTree::Path(path) => {
                self.submodules.entry(path.ident.to_string()).or_default().add(&path.tree, outside)
            }
            UseTree::Name(name) if outside.includes(&name.ident) => {
                _ = self.names.insert(name.ident.to_string())
            }
            UseTree::Rename(name) if outside.includes(&name.rename) => {
                _ = self.names.insert(name.ident.to_string())
            }
            UseTree::Glob(_) => {
                self.everything |= outside.everything;
                self.names.extend(outside.names.iter().cloned());
            }
            UseTree::Group(group) => {
                for item in &group.items {
                    self.add(item, outside);
                }
            }
            UseTree::Name(_) | UseTree::Rename(_) => {}
        }
    }

    /// Returns the exports of the child module `name`.
    pub(crate) fn of_module(&self, name: &Ident, visibility: &Visibility) -> ModuleExports {
        let mut inside = self.submodules.get(&name.to_string()).cloned().unwrap_or_default();
        inside.everything |=
            inside.names.contains("self") || (is_public(visibility) && self.includes(name));
        inside
    }
}
