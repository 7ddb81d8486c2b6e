//! The shape of the source: a crate's stages import only earlier ones, and no modules import each
//! other. What a `mod.rs` or `lib.rs` defines counts as a module beside the files of its directory.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

/// The top-level modules of each crate, in the order of `docs/architecture.md`.
const STAGES: [(&str, &[&str]); 3] = [
    (
        "crates/mist-base/src",
        &[
            "span",
            "diagnostic",
            "limits",
            "input",
            "value",
            "filter",
            "timings",
            "language",
            "build_script",
        ],
    ),
    (
        "crates/mist-jinja/src",
        &["value", "syntax", "runtime", "mistakes", "builtins", "evaluate", "mentions"],
    ),
    (
        "crates/mist-core/src",
        &[
            "data",
            "language",
            "cargo",
            "fetch",
            "manifest",
            "record",
            "render",
            "postprocess",
            "write",
            "project",
            "ide",
        ],
    ),
];

/// Stands for the items that a `mod.rs` or `lib.rs` itself defines.
const OWN_ITEMS: &str = "mod.rs";

/// From a crate's root.
type Module = Vec<String>;

/// What each file or directory imports of the others in its directory.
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

/// The paths that a file names.
#[derive(Default)]
struct Paths {
    /// Those of `pub use`, which pass an item on and do not depend on it.
    exported: Vec<Vec<String>>,
    used: Vec<Vec<String>>,
}

fn collect_paths(stream: TokenStream, paths: &mut Paths) {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let is = |index: usize, text: &str| tokens.get(index).is_some_and(|t| t.to_string() == text);
    let mut index = 0;
    while let Some(token) = tokens.get(index) {
        let previous = index.wrapping_sub(1);
        match token {
            TokenTree::Ident(word) if word == "tests" && is(previous, "mod") => return,
            TokenTree::Ident(word) if word == "use" => {
                let is_export = is(previous, "pub") || is(index.wrapping_sub(2), "pub");
                let list = if is_export { &mut paths.exported } else { &mut paths.used };
                list.extend(paths_at(&tokens[index + 1..]));
                index += tokens[index..].iter().position(|t| t.to_string() == ";").unwrap_or(0);
            }
            TokenTree::Ident(_)
                if is(index + 1, ":")
                    && is(index + 2, ":")
                    && !(is(previous, ":") && is(index.wrapping_sub(2), ":")) =>
            {
                paths.used.extend(paths_at(&tokens[index..]));
            }
            TokenTree::Group(group) => collect_paths(group.stream(), paths),
            _ => {}
        }
        index += 1;
    }
}

struct Crate {
    modules: BTreeMap<Module, Paths>,
}

impl Crate {
    fn read(directory: &str) -> Crate {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(directory);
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
                let paths = &self.modules[from];
                let exported = paths.exported.iter().chain(&paths.used).find(|path| {
                    path.len() > 1 && path.last() == Some(first) && self.is_local(from, path)
                });
                exported.map_or(from.clone(), |path| self.resolve(from, path))
            }
        }
    }

    /// Whether `path`, as `from` writes it, starts in this crate.
    fn is_local(&self, from: &Module, path: &[String]) -> bool {
        let child = [from.clone(), vec![path[0].clone()]].concat();
        path[0] == "crate" || path[0] == "super" || self.modules.contains_key(&child)
    }

    fn imports(&self) -> Imports {
        let own_items = |module: &Module| [module.clone(), vec![OWN_ITEMS.to_owned()]].concat();
        let mut imports = Imports::new();
        for (module, paths) in &self.modules {
            for path in paths.used.iter().filter(|path| self.is_local(module, path)) {
                let target = own_items(&self.resolve(module, path));
                let module = own_items(module);
                if let Some(fork) = module.iter().zip(&target).position(|(a, b)| a != b) {
                    let imported = imports.entry(module[..=fork].to_vec()).or_default();
                    imported.insert(target[..=fork].to_vec());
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
fn each_stage_imports_only_those_before_it() {
    for (directory, stages) in STAGES {
        let index = |module: &Module| stages.iter().position(|stage| *module == [*stage]);
        let imports = Crate::read(directory).imports();
        assert_eq!(imports.keys().filter_map(index).max(), Some(stages.len() - 1));
        for (stage, imported) in &imports {
            for other in imported {
                let is_in_order = index(stage).zip(index(other)).is_none_or(|(a, b)| b < a);
                assert!(is_in_order, "{directory}: {stage:?} imports {other:?}");
            }
        }
    }
}

#[test]
fn no_modules_import_each_other() {
    let mut cycles = Vec::new();
    for directory in
        STAGES.map(|(directory, _)| directory).into_iter().chain(["src", "cargo-mist/src"])
    {
        let imports = Crate::read(directory).imports();
        assert!(!imports.is_empty());
        for start in imports.keys() {
            let mut trail = vec![start.clone()];
            if find_cycle(&imports, &mut trail) {
                let names: Vec<String> = trail.iter().map(|module| module.join("::")).collect();
                cycles.push(format!("{directory}: {}", names.join(" -> ")));
            }
        }
    }
    assert!(cycles.is_empty(), "{cycles:#?}");
}
