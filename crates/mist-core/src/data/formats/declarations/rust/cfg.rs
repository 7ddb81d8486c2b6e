//! `#[cfg]` conditions, and whether several can hold in one build.

use proc_macro2::{TokenStream, TokenTree};
use syn::Attribute;

/// With more options than this, conditions are taken to fit.
const MOST_OPTIONS: usize = 10;
/// A target has one value for each of these.
const SINGLE_VALUED: [&str; 6] = [
    "target_arch",
    "target_endian",
    "target_env",
    "target_os",
    "target_pointer_width",
    "target_vendor",
];

#[derive(Clone)]
pub(crate) enum Cfg {
    /// Such as `unix` or `feature = "std"`.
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

    /// This condition and those among `attributes`.
    pub(crate) fn with(&self, attributes: &[Attribute]) -> Cfg {
        let mut all = vec![self.clone()];
        for list in attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok()) {
            if list.path.is_ident("cfg") {
                all.append(&mut parse_list(list.tokens.clone()));
            }
        }
        if all.len() == 1 { all.remove(0) } else { Cfg::All(all) }
    }

    /// Whether it holds in some build other than one of tests.
    pub(crate) fn is_possible(&self) -> bool {
        let mut options = Vec::new();
        self.collect(&mut options);
        if options.len() > MOST_OPTIONS {
            return true;
        }
        (0..1u32 << options.len()).any(|bits| {
            let chosen = (0..options.len()).filter(|bit| bits >> bit & 1 == 1);
            let chosen: Vec<_> = chosen.map(|bit| options[bit]).collect();
            is_a_target(&chosen) && self.holds(&chosen)
        })
    }

    fn collect<'a>(&'a self, options: &mut Vec<(&'a str, &'a str)>) {
        match self {
            Cfg::Option { key, value } => {
                if options.len() <= MOST_OPTIONS && !options.contains(&(key, value)) {
                    options.push((key, value));
                }
            }
            Cfg::All(parts) | Cfg::Any(parts) => {
                for part in parts {
                    part.collect(options);
                }
            }
            Cfg::Not(inner) => inner.collect(options),
        }
    }

    fn holds(&self, chosen: &[(&str, &str)]) -> bool {
        match self {
            Cfg::Option { key, value } => chosen.contains(&(key, value)),
            Cfg::All(parts) => parts.iter().all(|part| part.holds(chosen)),
            Cfg::Any(parts) => parts.iter().any(|part| part.holds(chosen)),
            Cfg::Not(inner) => !inner.holds(chosen),
        }
    }
}

fn is_a_target(chosen: &[(&str, &str)]) -> bool {
    let is_single = |key: &&str| chosen.iter().filter(|option| option.0 == *key).count() < 2;
    let is_unix_on_windows =
        chosen.contains(&("unix", "")) && chosen.contains(&("target_os", "windows"));
    !chosen.contains(&("test", "")) && !is_unix_on_windows && SINGLE_VALUED.iter().all(is_single)
}

fn parse_list(stream: TokenStream) -> Vec<Cfg> {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let is_comma =
        |token: &TokenTree| matches!(token, TokenTree::Punct(sign) if sign.as_char() == ',');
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
