//! Which `pub` items of an inline module can be seen from outside the file.

use std::collections::{HashMap, HashSet};
use syn::{Ident, Item, UseTree, Visibility};

pub(crate) fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

/// What `pub use` lines name within a module.
#[derive(Clone, Default)]
pub(crate) struct Exposure {
    everything: bool,
    names: HashSet<String>,
    inner: HashMap<String, Exposure>,
}

impl Exposure {
    pub(crate) fn public() -> Exposure {
        Exposure { everything: true, ..Exposure::default() }
    }

    pub(crate) fn shows(&self, name: &Ident) -> bool {
        self.everything || self.names.contains(&name.to_string())
    }

    /// Adds what those of the module's `pub use` lines name that can be seen themselves.
    pub(crate) fn add_uses(&mut self, items: &[Item]) {
        let outside = Exposure {
            everything: self.everything,
            names: self.names.clone(),
            inner: HashMap::new(),
        };
        for item in items {
            if let Item::Use(line) = item
                && is_public(&line.vis)
            {
                self.add(&line.tree, &outside);
            }
        }
    }

    fn add(&mut self, tree: &UseTree, outside: &Exposure) {
        match tree {
            UseTree::Path(path) if path.ident == "self" || path.ident == "crate" => {
                self.add(&path.tree, outside)
            }
            UseTree::Path(path) => {
                self.inner.entry(path.ident.to_string()).or_default().add(&path.tree, outside)
            }
            UseTree::Name(name) if outside.shows(&name.ident) => {
                _ = self.names.insert(name.ident.to_string())
            }
            UseTree::Rename(name) if outside.shows(&name.rename) => {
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

    pub(crate) fn of_module(&self, name: &Ident, visibility: &Visibility) -> Exposure {
        let mut inside = self.inner.get(&name.to_string()).cloned().unwrap_or_default();
        inside.everything |=
            inside.names.contains("self") || (is_public(visibility) && self.shows(name));
        inside
    }
}
