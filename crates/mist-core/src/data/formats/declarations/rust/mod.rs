//! Declarations from Rust, through `syn`.

mod cfg;
mod constants;
mod tokens;
mod type_index;
mod visibility;

use super::{
    Class, Entry, Enum, Field, Function, Members, Parameter, Text, help_text, not_understood,
    on_one_line,
};
use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, Weight};
use cfg::{Cfg, attributes_of};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::limits::Limit;
use mist_base::span::{Located, Source, Span};
use mist_base::value::Value;
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    Attribute, Expr, FnArg, ForeignItem, Ident, ImplItem, Item, ItemImpl, Lit, Pat, ReturnType,
    Type, UseTree,
};
use tokens::{OPERATORS_A_LEVEL, prune, span_of, spell};
use type_index::{Meaning, Module, Types, segments};
use visibility::{Exposure, is_public};

const WEIGHT: Weight = Weight {
    densest: 512,
    a_byte: 48,
    signs: &[
        (b',', 600),
        (b';', 200),
        (b':', 800),
        (b'(', 800),
        (b'{', 3000),
        (b'+', 600),
        (b'.', 600),
    ],
    skeleton: memory_estimate::code,
};

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = &input.text(&WEIGHT, session)?;
    let mut roomy = session.limits;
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
            syn::parse2(prune(stream, 0, source, &session.limits)?).map_err(|error| {
                let span = span_of(source, error.span());
                Problem::new(
                    error.to_string(),
                    if span.end == 0 { source.at(text.trim_end().len()) } else { span },
                )
            })?;
        let mut reader = Reader {
            source,
            session,
            members: Members::default(),
            types: Types::default(),
            impls: Vec::new(),
            constants: input.options.constants.then(Vec::new),
        };
        reader.items(
            &file.items,
            &Module { path: Vec::new(), cfg: Cfg::ALWAYS },
            Exposure::public(),
        );
        reader.attach_methods();
        let mut file = reader.members.to_file(source, reader.session);
        if let Some(constants) = reader.constants {
            file.set("constant", Value::list(constants, source.at(0)));
        }
        Ok(file)
    })
}

struct Reader<'a> {
    source: &'a Source,
    session: &'a mut Session,
    members: Members,
    types: Types,
    /// Each with its module's path and its own condition.
    impls: Vec<(Module, &'a ItemImpl)>,
    /// If they are asked for.
    constants: Option<Vec<Value>>,
}

/// Whether an item is in any build but one of tests.
fn is_built(cfg: &Cfg, attributes: &[Attribute]) -> bool {
    cfg.with(attributes).is_possible()
}

impl<'a> Reader<'a> {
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
        not_understood(why, self.span(node), self.session);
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

    fn items(&mut self, items: &'a [Item], module: &Module, mut exposure: Exposure) {
        exposure.add_uses(items);
        for item in items {
            let cfg = module.cfg.with(attributes_of(item));
            if cfg.is_possible() {
                self.item(item, module, cfg, &exposure);
            }
        }
    }

    fn item(&mut self, item: &'a Item, module: &Module, cfg: Cfg, exposure: &Exposure) {
        let shows = |visibility, name| is_public(visibility) && exposure.shows(name);
        match item {
            Item::Enum(found) => {
                if shows(&found.vis, &found.ident) {
                    self.enumeration(found, &cfg);
                }
                self.types.add(&found.ident, module, cfg, Meaning::Other);
            }
            Item::Struct(found) if shows(&found.vis, &found.ident) => {
                let class = Meaning::Class(self.members.classes.len());
                self.structure(found, &cfg);
                self.types.add(&found.ident, module, cfg, class);
            }
            Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Union(syn::ItemUnion { ident, .. }) => {
                self.types.add(ident, module, cfg, Meaning::Other);
            }
            Item::Type(alias) => {
                if let Type::Path(target) = &*alias.ty {
                    self.types.add(
                        &alias.ident,
                        module,
                        cfg,
                        Meaning::Alias(segments(&target.path)),
                    );
                }
            }
            Item::Use(line) => self.renames(&line.tree, &mut Vec::new(), module, &cfg),
            Item::Fn(found) if shows(&found.vis, &found.sig.ident) => {
                let function = self.function(&found.sig, &found.attrs);
                self.members.functions.push(function);
            }
            Item::Const(syn::ItemConst { attrs, vis, ident, ty, expr, .. })
            | Item::Static(syn::ItemStatic { attrs, vis, ident, ty, expr, .. })
                if self.constants.is_some() && shows(vis, ident) =>
            {
                let help = self.help(attrs);
                let record = constants::record(
                    &self.name(ident),
                    &self.spelled(ty),
                    &help,
                    expr,
                    self.source,
                );
                self.constants.get_or_insert_default().push(record);
            }
            Item::ForeignMod(block) => self.foreign_items(&block.items, &cfg, exposure),
            Item::Impl(block) if block.trait_.is_none() => {
                self.impls.push((Module { path: module.path.clone(), cfg }, block));
            }
            Item::Mod(syn::ItemMod { content: Some((_, inner)), vis, ident, .. }) => {
                let path = [&module.path[..], &[ident.to_string()]].concat();
                self.items(inner, &Module { path, cfg }, exposure.of_module(ident, vis));
            }
            Item::Macro(found) if found.ident.is_none() => self.skip(MACRO, &found.mac.path),
            Item::Verbatim(unknown) => self.skip(UNKNOWN, unknown),
            _ => {}
        }
    }

    fn foreign_items(&mut self, items: &[ForeignItem], cfg: &Cfg, exposure: &Exposure) {
        for item in items {
            match item {
                ForeignItem::Fn(found)
                    if is_public(&found.vis)
                        && exposure.shows(&found.sig.ident)
                        && is_built(cfg, &found.attrs) =>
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

    /// Notes each `use path as name`.
    fn renames(&mut self, tree: &UseTree, path: &mut Vec<String>, module: &Module, cfg: &Cfg) {
        match tree {
            UseTree::Path(step) => {
                path.push(step.ident.unraw().to_string());
                self.renames(&step.tree, path, module, cfg);
                path.pop();
            }
            UseTree::Rename(name) => {
                let target = [&path[..], &[name.ident.unraw().to_string()]].concat();
                self.types.add(&name.rename, module, cfg.clone(), Meaning::Alias(target));
            }
            UseTree::Group(group) => {
                for item in &group.items {
                    self.renames(item, path, module, cfg);
                }
            }
            UseTree::Name(_) | UseTree::Glob(_) => {}
        }
    }

    fn enumeration(&mut self, found: &syn::ItemEnum, cfg: &Cfg) {
        let mut entries = Vec::new();
        for variant in found.variants.iter().filter(|variant| is_built(cfg, &variant.attrs)) {
            let written = variant
                .discriminant
                .as_ref()
                .map(|(_, value)| &self.source.text()[value.span().byte_range()]);
            let name = self.name(&variant.ident);
            let value = on_one_line(written.unwrap_or_default());
            entries.push(Entry {
                name,
                help: self.help(&variant.attrs),
                value,
                fields: self.fields(&variant.fields, cfg, |_| true),
            });
        }
        let name = self.name(&found.ident);
        let help = self.help(&found.attrs);
        self.members.enums.push(Enum { name, help, entries });
    }

    fn structure(&mut self, found: &syn::ItemStruct, cfg: &Cfg) {
        let name = self.name(&found.ident);
        let help = self.help(&found.attrs);
        let fields = self.fields(&found.fields, cfg, |field| is_public(&field.vis));
        let members = Members { fields, ..Members::default() };
        self.members.classes.push(Class { name, help, bases: Vec::new(), members });
    }

    fn fields(
        &mut self,
        fields: &syn::Fields,
        cfg: &Cfg,
        is_shown: fn(&syn::Field) -> bool,
    ) -> Vec<Field> {
        let built = fields.iter().filter(|field| is_built(cfg, &field.attrs));
        let shown = built.enumerate().filter(|(_, field)| is_shown(field));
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

    fn attach_methods(&mut self) {
        for (module, block) in std::mem::take(&mut self.impls) {
            let Type::Path(written) = &*block.self_ty else { continue };
            match self.types.resolve(&segments(&written.path), &module.path, &module.cfg, 0) {
                Some(targets) => {
                    for target in targets {
                        self.add_methods(block, target.class, &target.cfg);
                    }
                }
                None => {
                    let may_show = |item: &ImplItem| match item {
                        ImplItem::Fn(found) => {
                            is_public(&found.vis) && is_built(&module.cfg, &found.attrs)
                        }
                        other => matches!(other, ImplItem::Macro(_)),
                    };
                    if block.items.iter().any(may_show) {
                        self.skip("these methods are for a type of another file", written);
                    }
                }
            }
        }
    }

    fn add_methods(&mut self, block: &ItemImpl, class: usize, cfg: &Cfg) {
        for item in &block.items {
            match item {
                ImplItem::Fn(found) if is_public(&found.vis) && is_built(cfg, &found.attrs) => {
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

const MACRO: &str = "what a macro declares cannot be seen";
const UNKNOWN: &str = "its syntax is not known";
