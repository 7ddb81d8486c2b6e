//! Declarations from Rust, through `syn`.

mod tokens;

use super::{
    Class, Entry, Enum, Field, Function, Members, Parameter, Text, help_text, not_understood,
    on_one_line,
};
use crate::context::Context;
use crate::diagnostic::{Problem, Result};
use crate::limits::Limit;
use crate::source::{Located, Source, Span};
use crate::value::{Map, Value};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    Attribute, Expr, FnArg, ForeignItem, Ident, ImplItem, Item, ItemImpl, Lit, Pat, ReturnType,
    Type, Visibility,
};
use tokens::{OPERATORS_A_LEVEL, prune, span_of, spell};

pub fn parse(source: &Source, context: &mut Context) -> Result<Value> {
    let mut roomy = context.limits();
    roomy.0[Limit::CallDepth as usize] = roomy.get(Limit::Nesting) * OPERATORS_A_LEVEL;
    // A thread of its own also frees the copy of the text that `proc_macro2` keeps for each thread.
    roomy.with_stack(|| {
        let text = source.text();
        let text = match text.strip_prefix("#!").filter(|rest| !rest.trim_start().starts_with('['))
        {
            Some(_) => format!("//{}", &text[2..]),
            None => text.to_owned(),
        };
        let stream = text.parse().map_err(|error: proc_macro2::LexError| {
            Problem::new(
                "a bracket, quote or comment here is not closed, or closes nothing",
                span_of(source, error.span()),
            )
        })?;
        let file: syn::File =
            syn::parse2(prune(stream, 0, source, &context.limits())?).map_err(|error| {
                let span = span_of(source, error.span());
                Problem::new(
                    error.to_string(),
                    if span.end == 0 { source.at(text.trim_end().len()) } else { span },
                )
            })?;
        let mut reader = Reader {
            source,
            context,
            members: Members::default(),
            classes: Map::default(),
            impls: Vec::new(),
        };
        reader.items(&file.items, &[], &Exposure::Public);
        reader.attach_methods();
        Ok(reader.members.to_file(source, reader.context))
    })
}

/// Which `pub` items of a module can be seen from outside.
enum Exposure {
    Public,
    /// The words of the `pub use` lines that name the module.
    Through(Vec<String>),
}

struct Reader<'a, 'c> {
    source: &'a Source,
    context: &'a mut Context<'c>,
    members: Members,
    /// By name: each struct's module, and its position among the classes if it is public.
    classes: Map<Vec<(Vec<String>, Option<usize>)>>,
    impls: Vec<(Vec<String>, &'a ItemImpl)>,
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

impl<'a> Reader<'a, '_> {
    fn span(&self, node: &dyn ToTokens) -> Span {
        span_of(self.source, node.span())
    }

    fn name(&self, name: &Ident) -> Text {
        Located { value: name.unraw().to_string(), span: self.span(name) }
    }

    fn spelled(&self, node: &dyn ToTokens) -> Text {
        Located { value: spell(node.to_token_stream()), span: self.span(node) }
    }

    fn skip(&mut self, why: &str, node: &dyn ToTokens) {
        not_understood(why, self.span(node), self.context);
    }

    fn help(&mut self, attributes: &[Attribute]) -> String {
        let mut comments = Vec::new();
        for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("doc")) {
            match attribute.meta.require_name_value().map(|pair| &pair.value) {
                Ok(Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. })) => {
                    comments.push(text.value())
                }
                Ok(computed) => {
                    self.skip("documentation that a macro makes cannot be read", computed)
                }
                Err(_) => {}
            }
        }
        help_text(&comments.iter().map(String::as_str).collect::<Vec<_>>())
    }

    fn items(&mut self, items: &'a [Item], module: &[String], exposure: &Exposure) {
        let shows = |visibility: &Visibility, name: &Ident, attributes: &[Attribute]| {
            let is_reachable = match exposure {
                Exposure::Public => true,
                Exposure::Through(words) => words.iter().any(|word| word == "*" || name == word),
            };
            is_public(visibility) && is_reachable && !is_for_tests(attributes)
        };
        for item in items {
            match item {
                Item::Enum(found) if shows(&found.vis, &found.ident, &found.attrs) => {
                    self.enumeration(found)
                }
                Item::Struct(found) => {
                    self.structure(found, module, shows(&found.vis, &found.ident, &found.attrs))
                }
                Item::Fn(found) if shows(&found.vis, &found.sig.ident, &found.attrs) => {
                    let function = self.function(&found.sig, &found.attrs);
                    self.members.functions.push(function);
                }
                Item::ForeignMod(block) => {
                    for item in &block.items {
                        match item {
                            ForeignItem::Fn(found)
                                if shows(&found.vis, &found.sig.ident, &found.attrs) =>
                            {
                                let function = self.function(&found.sig, &found.attrs);
                                self.members.functions.push(function);
                            }
                            ForeignItem::Macro(found) => self.skip(MACRO, &found.mac.path),
                            ForeignItem::Verbatim(unknown) => self.skip(UNKNOWN, unknown),
                            _ => {}
                        }
                    }
                }
                Item::Impl(block) if block.trait_.is_none() && !is_for_tests(&block.attrs) => {
                    self.impls.push((module.to_vec(), block))
                }
                Item::Mod(syn::ItemMod {
                    content: Some((_, inner)), vis, ident, attrs, ..
                }) if !is_for_tests(attrs) => {
                    let inside = if shows(vis, ident, attrs) {
                        Exposure::Public
                    } else {
                        exposure_of(ident, items, exposure)
                    };
                    self.items(inner, &[module, &[ident.to_string()]].concat(), &inside);
                }
                Item::Macro(found) if found.ident.is_none() && !is_for_tests(&found.attrs) => {
                    self.skip(MACRO, &found.mac.path)
                }
                Item::Verbatim(unknown) => self.skip(UNKNOWN, unknown),
                _ => {}
            }
        }
    }

    fn enumeration(&mut self, found: &syn::ItemEnum) {
        let mut entries = Vec::new();
        for variant in &found.variants {
            let written = variant
                .discriminant
                .as_ref()
                .map(|(_, value)| &self.source.text()[value.span().byte_range()]);
            let (name, value) =
                (self.name(&variant.ident), on_one_line(written.unwrap_or_default()));
            entries.push(Entry {
                name,
                help: self.help(&variant.attrs),
                value,
                fields: self.fields(&variant.fields, true),
            });
        }
        let (name, help) = (self.name(&found.ident), self.help(&found.attrs));
        self.members.enums.push(Enum { name, help, entries });
    }

    fn structure(&mut self, found: &syn::ItemStruct, module: &[String], is_shown: bool) {
        let name = self.name(&found.ident);
        let position = self.classes.position(&name.value);
        let position = position.unwrap_or_else(|| {
            self.classes.push(name.value.as_str().into(), name.span, Vec::new())
        });
        self.classes
            .value_at(position)
            .push((module.to_vec(), is_shown.then_some(self.members.classes.len())));
        if is_shown {
            let (help, members) = (
                self.help(&found.attrs),
                Members { fields: self.fields(&found.fields, false), ..Members::default() },
            );
            self.members.classes.push(Class { name, help, bases: Vec::new(), members });
        }
    }

    fn fields(&mut self, fields: &syn::Fields, are_public: bool) -> Vec<Field> {
        let shown =
            fields.iter().enumerate().filter(|(_, field)| are_public || is_public(&field.vis));
        let convert = |(position, field): (usize, &syn::Field)| {
            let kind = self.spelled(&field.ty);
            let name = field
                .ident
                .as_ref()
                .map_or(Located { value: position.to_string(), span: kind.span }, |name| {
                    self.name(name)
                });
            Field { name, help: self.help(&field.attrs), kind }
        };
        shown.map(convert).collect()
    }

    fn function(&mut self, signature: &syn::Signature, attributes: &[Attribute]) -> Function {
        let mut parameters = Vec::new();
        for input in &signature.inputs {
            let FnArg::Typed(typed) = input else { continue };
            let name = if let Pat::Ident(binding) = &*typed.pat {
                self.name(&binding.ident)
            } else {
                self.spelled(&typed.pat)
            };
            let is_mutable = match &*typed.ty {
                Type::Reference(reference) => reference.mutability.is_some(),
                Type::Ptr(pointer) => matches!(pointer.mutability, syn::PointerMutability::Mut(_)),
                _ => false,
            };
            parameters.push(Parameter { name, kind: self.spelled(&typed.ty), is_mutable });
        }
        if let Some(kind) = signature.variadic.as_ref().map(|variadic| self.spelled(&variadic.dots))
        {
            parameters.push(Parameter {
                name: Located { value: String::new(), span: kind.span },
                kind,
                is_mutable: false,
            });
        }
        let name = self.name(&signature.ident);
        let result = match &signature.output {
            ReturnType::Type(_, kind) => self.spelled(kind),
            ReturnType::Default => Located { value: String::new(), span: name.span },
        };
        let is_void = ["", "()", "!"].contains(&result.value.as_str());
        Function { name, help: self.help(attributes), result, is_void, parameters }
    }

    /// The class that a block in `module` is for: the struct of that name whose module fits best.
    fn class_of(&self, block: &ItemImpl, module: &[String]) -> Option<usize> {
        let Type::Path(target) = &*block.self_ty else { return None };
        let mut path = module.to_vec();
        for segment in &target.path.segments {
            match segment.ident.unraw().to_string() {
                word if word == "crate" => path.clear(),
                word if word == "super" => _ = path.pop(),
                word if word == "self" => {}
                word => path.push(word),
            }
        }
        let name = path.pop()?;
        let fit = |home: &[String]| {
            (
                home == path,
                home.iter().zip(&path).take_while(|(a, b)| a == b).count(),
                usize::MAX - home.len(),
            )
        };
        self.classes.get(&name)?.iter().max_by_key(|(home, _)| fit(home))?.1
    }

    fn attach_methods(&mut self) {
        for (module, block) in std::mem::take(&mut self.impls) {
            let Some(class) = self.class_of(block, &module) else { continue };
            for item in &block.items {
                match item {
                    ImplItem::Fn(found) if is_public(&found.vis) && !is_for_tests(&found.attrs) => {
                        let method = self.function(&found.sig, &found.attrs);
                        self.members.classes[class].members.functions.push(method);
                    }
                    ImplItem::Macro(found) => self.skip(MACRO, &found.mac.path),
                    ImplItem::Verbatim(unknown) => self.skip(UNKNOWN, unknown),
                    _ => {}
                }
            }
        }
    }
}

const MACRO: &str = "what a macro declares cannot be seen";
const UNKNOWN: &str = "its syntax is not known";

/// What `pub use` lines among `siblings` show of the private module `name`.
fn exposure_of(name: &Ident, siblings: &[Item], outer: &Exposure) -> Exposure {
    let mut words = Vec::new();
    for item in siblings {
        if let (Item::Use(found), Exposure::Public) = (item, outer)
            && is_public(&found.vis)
        {
            let line = found.tree.to_token_stream().to_string();
            let used: Vec<&str> = line.split([' ', ':', ',', '{', '}']).collect();
            words
                .extend(used.iter().skip_while(|word| name != word).map(|word| (*word).to_owned()));
        }
    }
    Exposure::Through(words)
}
