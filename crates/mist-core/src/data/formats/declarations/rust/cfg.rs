//! Parses `#[cfg]` conditions, and decides whether several of them can hold in the same build.

use proc_macro2::{TokenStream, TokenTree};
use syn::Attribute;

/// A condition with more distinct options than this is assumed to be satisfiable, because the check
/// tries every combination.
const MAX_OPTIONS: usize = 10;
/// The `cfg` keys that have exactly one value on any compilation target.
const SINGLE_VALUED_KEYS: [&str; 6] = [
    "target_arch",
    "target_endian",
    "target_env",
    "target_os",
    "target_pointer_width",
    "target_vendor",
];

/// The condition of a `#[cfg(…)]` attribute.
#[derive(Clone)]
pub(crate) enum Cfg {
    /// A single configuration option, such as `unix` or `feature = "std"`.
    Option {
        key: String,
        value: String,
    },
    All(Vec<Cfg>),
    Any(Vec<Cfg>),
    Not(Box<Cfg>),
}

impl Cfg {
    pub(crate) const ALWAYS: Cfg = Cfg::All(Vec::new());

    /// Returns this condition combined with those of the `#[cfg]` attributes among `attributes`.
    pub(crate) fn with(&self, attributes: &[Attribute]) -> Cfg {
        let mut all = vec![self.clone()];
        for list in attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok()) {
            if list.path.is_ident("cfg") {
                all.append(&mut parse_list(list.tokens.clone()));
            }
        }
        if all.len() == 1 { all.remove(0) } else { Cfg::All(all) }
    }

    /// Returns whether the condition holds in at least one non-test build.
    pub(crate) fn is_possible(&self) -> bool {
        let mut options = Vec::new();
        self.collect_options(&mut options);
        if options.len() > MAX_OPTIONS {
            return true;
        }
        (0..1u32 << options.len()).any(|bits| {
            let chosen = (0..options.len()).filter(|bit| bits >> bit & 1 == 1);
            let chosen: Vec<_> = chosen.map(|bit| options[bit]).collect();
            is_valid_build(&chosen) && self.holds(&chosen)
        })
    }

    /// Adds the distinct options that the condition mentions to `options`.
    fn collect_options<'a>(&'a self, options: &mut Vec<(&'a str, &'a str)>) {
        match self {
            Cfg::Option { key, value } => {
                if options.len() <= MAX_OPTIONS && !options.contains(&(key, value)) {
                    options.push((key, value));
                }
            }
            Cfg::All(parts) | Cfg::Any(parts) => {
                for part in parts {
                    part.collect_options(options);
                }
            }
            Cfg::Not(inner) => inner.collect_options(options),
        }
    }

    /// Evaluates the condition for a build in which exactly the `chosen` options are set.
    fn holds(&self, chosen: &[(&str, &str)]) -> bool {
        match self {
            Cfg::Option { key, value } => chosen.contains(&(key, value)),
            Cfg::All(parts) => parts.iter().all(|part| part.holds(chosen)),
            Cfg::Any(parts) => parts.iter().any(|part| part.holds(chosen)),
            Cfg::Not(inner) => !inner.holds(chosen),
        }
    }
}

/// Returns whether a real non-test build can have all the `chosen` options set at once.
fn is_valid_build(chosen: &[(&str, &str)]) -> bool {
    let is_single = |key: &&str| chosen.iter().filter(|option| option.0 == *key).count() < 2;
    let is_unix_on_windows =
        chosen.contains(&("unix", "")) && chosen.contains(&("target_os", "windows"));
    !chosen.contains(&("test", ""))
        && !is_unix_on_windows
        && SINGLE_VALUED_KEYS.iter().all(is_single)
}

fn parse_list(stream: TokenStream) -> Vec<Cfg> {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let is_comma =
        |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ',');
    tokens.split(is_comma).filter(|part| !part.is_empty()).map(parse).collect()
}

fn parse(tokens: &[TokenTree]) -> Cfg {
    let key = tokens[0].to_string();
    let value = tokens.get(2).map_or(String::new(), |value| value.to_string().replace('"', ""));
    let option =
        |key: &str, value: &str| Cfg::Option { key: key.to_owned(), value: value.to_owned() };
    match (key.as_str(), tokens.get(1)) {
        ("all", Some(TokenTree::Group(group))) => Cfg::All(parse_list(group.stream())),
        ("any", Some(TokenTree::Group(group))) => Cfg::Any(parse_list(group.stream())),
        ("not", Some(TokenTree::Group(group))) => {
            Cfg::Not(Box::new(Cfg::All(parse_list(group.stream()))))
        }
        ("true", None) => Cfg::ALWAYS,
        ("false", None) => Cfg::Any(Vec::new()),
        ("windows", None) => option("target_os", "windows"),
        ("target_family", _) if value == "windows" => option("target_os", "windows"),
        ("target_family", _) if value == "unix" => option("unix", ""),
        (_, Some(TokenTree::Group(group))) => option(&key, &group.to_string()),
        _ => option(&key, &value),
    }
}

pub(super) fn attributes_of(item: &syn::Item) -> &[Attribute] {
    match item {
        syn::Item::Const(item) => &item.attrs,
        syn::Item::Static(item) => &item.attrs,
        syn::Item::Enum(item) => &item.attrs,
        syn::Item::Fn(item) => &item.attrs,
        syn::Item::ForeignMod(item) => &item.attrs,
        syn::Item::Impl(item) => &item.attrs,
        syn::Item::Macro(item) => &item.attrs,
        syn::Item::Mod(item) => &item.attrs,
        syn::Item::Struct(item) => &item.attrs,
        syn::Item::Type(item) => &item.attrs,
        syn::Item::Union(item) => &item.attrs,
        syn::Item::Use(item) => &item.attrs,
        _ => &[],
    }
}
