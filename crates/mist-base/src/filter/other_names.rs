//! Suggests a filter for the name that it has in Rust or in another template language.

use crate::diagnostic::{Problem, closest_match};

/// The names that users try, followed by the filters that they may mean. A name is written as
/// [`simplify`] leaves it. The first filter that the language has is suggested.
const OTHER_NAMES: [(&[&str], &[&str]); 23] = [
    (&["uppercamel", "capitalcamel", "studly", "classify"], &["pascal"]),
    (&["lowercamel", "mixed", "camelize"], &["camel"]),
    (
        &["screaming", "screamingsnake", "shoutysnake", "uppersnake", "constant", "const"],
        &["shouty"],
    ),
    (&["underscore"], &["snake"]),
    (&["dash", "dasherize", "slug", "slugify"], &["kebab"]),
    (&["up", "asciiupper"], &["upper"]),
    (&["down", "asciilower"], &["lower"]),
    (&["len", "length", "size"], &["length", "count"]),
    (&["strip"], &["trim"]),
    (&["quote", "quoted", "repr", "literal"], &["rust_str"]),
    (&["ident", "identifier"], &["rust_ident"]),
    (&["doc", "doccomment"], &["rust_doc"]),
    (&["jsonencode", "tojson"], &["tojson", "json"]),
    (&["escape", "e", "escapehtml"], &["html"]),
    (&["str"], &["string"]),
    (&["parse", "num"], &["number"]),
    (&["integer"], &["int"]),
    (&["sorted"], &["sort"]),
    (&["sortbykey"], &["sort_by"]),
    (&["rev", "reversed"], &["reverse"]),
    (&["dedup", "uniq"], &["unique"]),
    (&["filter", "where"], &["selectattr"]),
    (&["unwrapor", "or"], &["default"]),
];

/// Returns the one of the `known` filters that the unknown `name` most likely means.
pub fn closest_filter<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let simple = simplify(name);
    let is_known = |filter: &&str| known.iter().copied().find(|known| known == filter);
    let listed = OTHER_NAMES.iter().find(|(names, _)| names.contains(&simple.as_str()));
    (known.iter().copied().find(|known| known.replace('_', "") == simple))
        .or_else(|| listed?.1.iter().find_map(is_known))
        .or_else(|| closest_match(name, known))
}

/// Sets the help for the unknown filter `name`: the one that it likely means, or all `known` ones.
pub fn suggest_filter(problem: Problem, name: &str, known: &[&str]) -> Problem {
    match closest_filter(name, known) {
        Some(filter) => problem.did_you_mean(name, filter),
        None => problem.suggest(name, known),
    }
}

/// Removes what varies between the spellings of one name, so that `to_snake_case`, `snakecase` and
/// `SnakeCase` all become `snake`.
fn simplify(name: &str) -> String {
    let lower = name.to_lowercase();
    let stem = lower.strip_prefix("to_").or(lower.strip_prefix("as_")).unwrap_or(&lower);
    let joined = stem.replace(['_', '-'], "");
    joined.strip_suffix("case").unwrap_or(&joined).to_owned()
}
