//! The types that a file names, for finding those that an `impl` block is for.

use super::cfg::Cfg;
use std::collections::HashMap;
use syn::ext::IdentExt;

/// Aliases may lead in a circle.
const MOST_ALIASES: usize = 8;
/// Beyond so many twins, each is only compared with the block.
const MOST_TWINS: usize = 8;

#[derive(Clone)]
pub(crate) struct Module {
    pub path: Vec<String>,
    pub cfg: Cfg,
}

pub(crate) enum Meaning {
    /// A position among the classes.
    Class(usize),
    /// An alias or a renamed import, with the path that it stands for as written.
    Alias(Vec<String>),
    /// Private, or of a kind whose methods the model has no place for.
    Other,
}

struct Definition {
    cfg: Cfg,
    meaning: Meaning,
}

/// A class, and the condition under which a block is for it.
pub(crate) struct Target {
    pub class: usize,
    pub cfg: Cfg,
}

/// By name, then by module.
#[derive(Default)]
pub(crate) struct Types(HashMap<String, HashMap<Vec<String>, Vec<Definition>>>);

pub(crate) fn segments(path: &syn::Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.unraw().to_string()).collect()
}

impl Types {
    pub(crate) fn add(&mut self, name: &syn::Ident, module: &Module, cfg: Cfg, meaning: Meaning) {
        let homes = self.0.entry(name.unraw().to_string()).or_default();
        homes.entry(module.path.clone()).or_default().push(Definition { cfg, meaning });
    }

    /// The classes that `written` means in `module` where `cfg` holds, or `None` if it is a
    /// type of another file.
    pub(crate) fn resolve(
        &self,
        written: &[String],
        module: &[String],
        cfg: &Cfg,
        aliases: usize,
    ) -> Option<Vec<Target>> {
        let mut path = module.to_vec();
        for segment in written {
            match segment.as_str() {
                "crate" => path.clear(),
                "super" => _ = path.pop(),
                "self" => {}
                _ => path.push(segment.clone()),
            }
        }
        let homes = self.0.get(&path.pop()?)?;
        let fit = |home: &[String]| {
            let common = home.iter().zip(&path).take_while(|(a, b)| a == b).count();
            (common, usize::MAX - home.len())
        };
        let nearest = || homes.iter().max_by_key(|(home, _)| (fit(home), *home));
        let (home, twins) = homes.get_key_value(&path).or_else(nearest)?;
        let mut targets = Vec::new();
        for (position, twin) in twins.iter().enumerate() {
            let cfg = Cfg::All(vec![cfg.clone(), without_twins(position, twins)]);
            match &twin.meaning {
                _ if !cfg.is_possible() => {}
                Meaning::Class(class) => targets.push(Target { class: *class, cfg }),
                Meaning::Alias(other) if aliases < MOST_ALIASES && twins.len() <= MOST_TWINS => {
                    targets.append(&mut self.resolve(other, home, &cfg, aliases + twins.len())?);
                }
                Meaning::Alias(_) => return None,
                Meaning::Other => {}
            }
        }
        Some(targets)
    }
}

/// The condition of one twin. No build that compiles has another with it.
fn without_twins(position: usize, twins: &[Definition]) -> Cfg {
    let own = twins[position].cfg.clone();
    if twins.len() > MOST_TWINS {
        return own;
    }
    let others = twins.iter().enumerate().filter(|(other, _)| *other != position);
    let others = Cfg::Any(others.map(|(_, twin)| twin.cfg.clone()).collect());
    let alone = Cfg::All(vec![own.clone(), Cfg::Not(Box::new(others))]);
    if alone.is_possible() { alone } else { own }
}
