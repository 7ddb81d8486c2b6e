//! The shape of the source: stages import only earlier ones, and no files import each other.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const STAGES: [&str; 9] = [
    "diagnostic",
    "source",
    "value",
    "data",
    "language",
    "fetch",
    "manifest",
    "evaluate",
    "output",
];

/// From a crate's root.
type Module = Vec<String>;

/// What each file or folder imports of the others in its folder.
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// The paths that start at `tokens`, with the braces of a `use` multiplied out.
fn paths_at(tokens: &[TokenTree]) -> Vec<Vec<String>> {
    match tokens {
        [TokenTree::Ident(name), TokenTree::Punct(a), TokenTree::Punct(b), rest @ ..]
            if a.as_char() == ':' && b.as_char() == ':' =>
        {
            paths_at(rest).into_iter().map(|rest| [vec![name.to_string()], rest].concat()).collect()
        }
        [TokenTree::Ident(name), ..] => vec![vec![name.to_string()]],
        [TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            let inner: Vec<TokenTree> = group.stream().into_iter().collect();
            inner.split(|token| token.to_string() == ",").flat_map(paths_at).collect()
        }
        _ => Vec::new(),
    }
}

fn collect_paths(stream: TokenStream, paths: &mut Vec<Vec<String>>) {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    for (position, token) in tokens.iter().enumerate() {
        let follows_colon = position > 0 && tokens[position - 1].to_string() == ":";
        match token {
            TokenTree::Ident(word) if word == "tests" => return,
            TokenTree::Ident(word) if word == "use" => {
                paths.extend(paths_at(&tokens[position + 1..]))
            }
            TokenTree::Ident(word) if (word == "crate" || word == "super") && !follows_colon => {
                paths.extend(paths_at(&tokens[position..]));
            }
            TokenTree::Group(group) => collect_paths(group.stream(), paths),
            _ => {}
        }
    }
}

struct Crate {
    /// The paths that each module's file names.
    modules: BTreeMap<Module, Vec<Vec<String>>>,
}

impl Crate {
    fn read(folder: &str) -> Crate {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        let mut modules = BTreeMap::new();
        let mut pending = vec![PathBuf::new()];
        while let Some(path) = pending.pop() {
            if let Ok(entries) = fs::read_dir(root.join(&path)) {
                pending.extend(entries.map(|entry| path.join(entry.unwrap().file_name())));
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let parts = path.with_extension("");
                let mut module: Module =
                    parts.iter().map(|part| part.to_str().unwrap().into()).collect();
                module.retain(|part| !["mod", "lib", "main"].contains(&part.as_str()));
                let text = fs::read_to_string(root.join(&path)).unwrap();
                collect_paths(text.parse().unwrap(), modules.entry(module).or_default());
            }
        }
        Crate { modules }
    }

    /// The module that defines what `path` names in `from`.
    fn resolve(&self, from: &Module, path: &[String]) -> Module {
        let Some((first, rest)) = path.split_first() else { return from.clone() };
        let child = [from.clone(), vec![first.clone()]].concat();
        match first.as_str() {
            "crate" => self.resolve(&Vec::new(), rest),
            "super" => self.resolve(&from[..from.len() - 1].to_vec(), rest),
            _ if self.modules.contains_key(&child) => self.resolve(&child, rest),
            _ => {
                let is_child = |name: &String| {
                    self.modules.contains_key(&[from.clone(), vec![name.clone()]].concat())
                };
                let exported = self.modules[from]
                    .iter()
                    .find(|path| path.last() == Some(first) && is_child(&path[0]));
                exported.map_or(from.clone(), |path| self.resolve(from, path))
            }
        }
    }

    /// What a folder's own `mod.rs` defines is there for all its files, and does not count.
    fn imports(&self) -> Imports {
        let mut imports = Imports::new();
        for (module, paths) in &self.modules {
            for path in paths {
                let target = self.resolve(module, path);
                if let Some(fork) = module.iter().zip(&target).position(|(a, b)| a != b) {
                    imports
                        .entry(module[..=fork].to_vec())
                        .or_default()
                        .insert(target[..=fork].to_vec());
                }
            }
        }
        imports
    }
}

fn find_cycle(imports: &Imports, trail: &mut Vec<Module>) -> bool {
    for next in imports.get(&trail[trail.len() - 1]).into_iter().flatten() {
        if *next == trail[0] {
            return true;
        }
        if !trail.contains(next) {
            trail.push(next.clone());
            if find_cycle(imports, trail) {
                return true;
            }
            trail.pop();
        }
    }
    false
}

#[test]
fn each_imports_only_those_before_it() {
    let position = |module: &Module| STAGES.iter().position(|stage| *stage == module[0]).unwrap();
    let mut imports = Crate::read("mist-core/src").imports();
    imports.retain(|module, _| module.len() == 1);
    assert_eq!(imports.len(), STAGES.len() - 1, "all but the first import something");
    for (stage, imported) in &imports {
        for other in imported {
            assert!(position(other) < position(stage), "{stage:?} imports {other:?}");
        }
    }
}

#[test]
fn no_files_import_each_other() {
    let mut cycles = Vec::new();
    for folder in ["src", "mist-core/src", "cargo-mist/src"] {
        let imports = Crate::read(folder).imports();
        assert!(!imports.is_empty());
        for start in imports.keys() {
            let mut trail = vec![start.clone()];
            if find_cycle(&imports, &mut trail) {
                let names: Vec<String> = trail.iter().map(|module| module.join("::")).collect();
                cycles.push(format!("{folder}: {}", names.join(" -> ")));
            }
        }
    }
    assert!(cycles.is_empty(), "{cycles:#?}");
}
