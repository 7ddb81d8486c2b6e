//! The format `rust`: the public declarations of a Rust file, parsed with `syn`.

mod cfg;
mod constants;
mod tokens;
mod type_index;
mod visibility;

use super::{
    Class, Enum, Field, Function, Members, Parameter, SourceText, Variant, collapse_whitespace,
    help_text, warn_left_out,
};
use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, MemoryCost};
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
use tokens::{OPERATORS_PER_LEVEL, format_type, prune, span_of};
use type_index::{InlineModule, TypeIndex, TypeTarget, segments};
use visibility::{ModuleExports, is_public};

const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 512,
    per_byte: 48,
    punctuation: &[
        (b',', 600),
        (b';', 200),
        (b':', 800),
        (b'(', 800),
        (b'{', 3000),
        (b'+', 600),
        (b'.', 600),
    ],
    strip: memory_estimate::strip_code,
};

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = &input.read_source(&MEMORY_COST, session)?;
    // `syn` recurses for every operator, so it needs a larger stack than the nesting limit implies.
    let mut stack_limits = session.limits;
    stack_limits.0[Limit::CallDepth as usize] =
        stack_limits.get(Limit::Nesting) * OPERATORS_PER_LEVEL;
    // Parsing on a separate thread also frees the thread-local copy of the text that `proc_macro2`
    // keeps.
    stack_limits.with_large_stack(|| {
        let text = source.text();
        // Turn a shebang line into a comment of the same length, so that offsets stay the same.
        let text = match text.strip_prefix("#!").filter(|rest| !rest.trim_start().starts_with('['))
        {
            Some(_) => format!("//{}", &text[2..]),
            None => text.to_owned(),
        };
        let stream = text.parse().map_err(|error: proc_macro2::LexError| {
            Problem::new(
                "a bracket, quote or comment here is unclosed or unmatched",
                span_of(source, error.span()),
            )
        })?;
        let file: syn::File =
            syn::parse2(prune(stream, 0, source, &session.limits)?).map_err(|error| {
                let span = span_of(source, error.span());
                Problem::new(
                    error.to_string(),
                    if span.end == 0 { source.span_at(text.trim_end().len()) } else { span },
                )
            })?;
        let mut collector = RustCollector {
            source,
            session,
            members: Members::default(),
            types: TypeIndex::default(),
            impls: Vec::new(),
            constants: input.options.constants.then(Vec::new),
        };
        collector.items(
            &file.items,
            &InlineModule { path: Vec::new(), cfg: Cfg::ALWAYS },
            ModuleExports::all(),
        );
        collector.attach_methods();
        let mut file = collector.members.to_file_value(source, collector.session);
        if let Some(constants) = collector.constants {
            file.set("constant", Value::list(constants, source.span_at(0)));
        }
        Ok(file)
    })
}

/// Walks the syntax tree of a Rust file, and collects its public declarations.
struct RustCollector<'a> {
    source: &'a Source,
    session: &'a mut Session,
    members: Members,
    types: TypeIndex,
    /// The inherent `impl` blocks, each with its module's path and its own `cfg` condition. They
    /// are resolved last, because a block may come before its type.
    impls: Vec<(InlineModule, &'a ItemImpl)>,
    /// The `const` and `static` items, or `None` unless the entry sets `constants = true`.
    constants: Option<Vec<Value>>,
}

/// Returns whether an item with these `attributes` can be compiled in some non-test build.
fn is_built(cfg: &Cfg, attributes: &[Attribute]) -> bool {
    cfg.with(attributes).is_possible()
}

impl<'a> RustCollector<'a> {
    fn span(&self, node: &dyn ToTokens) -> Span {
        span_of(self.source, node.span())
    }

    fn name(&self, name: &Ident) -> SourceText {
        Located { value: name.unraw().to_string(), span: self.span(name) }
    }

    /// Returns the source text of `node` with normalised spacing.
    fn source_text(&self, node: &dyn ToTokens) -> SourceText {
        Located { value: format_type(node.to_token_stream()), span: self.span(node) }
    }

    /// Warns that `node` is missing from the data.
    fn warn_skipped(&mut self, reason: &str, node: &dyn ToTokens) {
        warn_left_out(reason, self.span(node), self.session);
    }

    /// Returns the text of the doc comments among `attributes`.
    fn help(&mut self, attributes: &[Attribute]) -> String {
        let mut comments = Vec::new();
        for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("doc")) {
            match attribute.meta.require_name_value().map(|pair| &pair.value) {
                Ok(Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. })) => {
                    comments.push(text.value())
                }
                Ok(computed) => self
                    .warn_skipped("documentation that a macro generates cannot be read", computed),
                Err(_) => {}
            }
        }
        help_text(&comments.iter().map(String::as_str).collect::<Vec<_>>())
    }

    fn items(&mut self, items: &'a [Item], module: &InlineModule, mut exports: ModuleExports) {
        exports.add_uses(items);
        for item in items {
            let cfg = module.cfg.with(attributes_of(item));
            if cfg.is_possible() {
                self.item(item, module, cfg, &exports);
            }
        }
    }

    fn item(&mut self, item: &'a Item, module: &InlineModule, cfg: Cfg, exports: &ModuleExports) {
        let is_exported = |visibility, name| is_public(visibility) && exports.includes(name);
        match item {
            Item::Enum(found) => {
                if is_exported(&found.vis, &found.ident) {
                    self.add_enum(found, &cfg);
                }
                self.types.add(&found.ident, module, cfg, TypeTarget::Other);
            }
            Item::Struct(found) if is_exported(&found.vis, &found.ident) => {
                let class = TypeTarget::Class(self.members.classes.len());
                self.add_struct(found, &cfg);
                self.types.add(&found.ident, module, cfg, class);
            }
            Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Union(syn::ItemUnion { ident, .. }) => {
                self.types.add(ident, module, cfg, TypeTarget::Other);
            }
            Item::Type(alias) => {
                if let Type::Path(target) = &*alias.ty {
                    self.types.add(
                        &alias.ident,
                        module,
                        cfg,
                        TypeTarget::Alias(segments(&target.path)),
                    );
                }
            }
            Item::Use(use_item) => self.add_renames(&use_item.tree, &mut Vec::new(), module, &cfg),
            Item::Fn(found) if is_exported(&found.vis, &found.sig.ident) => {
                let function = self.function(&found.sig, &found.attrs);
                self.members.functions.push(function);
            }
            Item::Const(syn::ItemConst { attrs, vis, ident, ty, expr, .. })
            | Item::Static(syn::ItemStatic { attrs, vis, ident, ty, expr, .. })
                if self.constants.is_some() && is_exported(vis, ident) =>
            {
                let help = self.help(attrs);
                let record = constants::record(
                    &self.name(ident),
                    &self.source_text(ty),
                    &help,
                    expr,
                    self.source,
                );
                self.constants.get_or_insert_default().push(record);
            }
            Item::ForeignMod(block) => self.foreign_items(&block.items, &cfg, exports),
            Item::Impl(block) if block.trait_.is_none() => {
                self.impls.push((InlineModule { path: module.path.clone(), cfg }, block));
            }
            Item::Mod(syn::ItemMod { content: Some((_, inner)), vis, ident, .. }) => {
                let path = [&module.path[..], &[ident.to_string()]].concat();
                self.items(inner, &InlineModule { path, cfg }, exports.of_module(ident, vis));
            }
            Item::Macro(found) if found.ident.is_none() => {
                self.warn_skipped(MACRO_REASON, &found.mac.path)
            }
            Item::Verbatim(unknown) => self.warn_skipped(UNKNOWN_SYNTAX_REASON, unknown),
            _ => {}
        }
    }

    fn foreign_items(&mut self, items: &[ForeignItem], cfg: &Cfg, exports: &ModuleExports) {
        for item in items {
            match item {
                ForeignItem::Fn(found)
                    if is_public(&found.vis)
                        && exports.includes(&found.sig.ident)
                        && is_built(cfg, &found.attrs) =>
                {
                    let function = self.function(&found.sig, &found.attrs);
                    self.members.functions.push(function);
                }
                ForeignItem::Macro(found) => self.warn_skipped(MACRO_REASON, &found.mac.path),
                ForeignItem::Verbatim(unknown) => self.warn_skipped(UNKNOWN_SYNTAX_REASON, unknown),
                _ => {}
            }
        }
    }

    /// Records each `use path as name` in `tree` as an alias, so that `impl name` can be resolved.
    fn add_renames(
        &mut self,
        tree: &UseTree,
        path: &mut Vec<String>,
        module: &InlineModule,
        cfg: &Cfg,
    ) {
        match tree {
            UseTree::Path(step) => {
                path.push(step.ident.unraw().to_string());
                self.add_renames(&step.tree, path, module, cfg);
                path.pop();
            }
            UseTree::Rename(name) => {
                let target = [&path[..], &[name.ident.unraw().to_string()]].concat();
                self.types.add(&name.rename, module, cfg.clone(), TypeTarget::Alias(target));
            }
            UseTree::Group(group) => {
                for item in &group.items {
                    self.add_renames(item, path, module, cfg);
                }
            }
            UseTree::Name(_) | UseTree::Glob(_) => {}
        }
    }

    fn add_enum(&mut self, found: &syn::ItemEnum, cfg: &Cfg) {
        let mut variants = Vec::new();
        for variant in found.variants.iter().filter(|variant| is_built(cfg, &variant.attrs)) {
            let written = variant
                .discriminant
                .as_ref()
                .map(|(_, value)| &self.source.text()[value.span().byte_range()]);
            let name = self.name(&variant.ident);
            let value = collapse_whitespace(written.unwrap_or_default());
            variants.push(Variant {
                name,
                help: self.help(&variant.attrs),
                value,
                fields: self.fields(&variant.fields, cfg, |_| true),
            });
        }
        let name = self.name(&found.ident);
        let help = self.help(&found.attrs);
        self.members.enums.push(Enum { name, help, variants });
    }

    fn add_struct(&mut self, found: &syn::ItemStruct, cfg: &Cfg) {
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
        is_included: fn(&syn::Field) -> bool,
    ) -> Vec<Field> {
        let built = fields.iter().filter(|field| is_built(cfg, &field.attrs));
        let included = built.enumerate().filter(|(_, field)| is_included(field));
        let convert = |(index, field): (usize, &syn::Field)| {
            let ty = self.source_text(&field.ty);
            let name = field
                .ident
                .as_ref()
                .map_or(Located { value: index.to_string(), span: ty.span }, |name| {
                    self.name(name)
                });
            Field { name, help: self.help(&field.attrs), ty }
        };
        included.map(convert).collect()
    }

    fn function(&mut self, signature: &syn::Signature, attributes: &[Attribute]) -> Function {
        let mut parameters = Vec::new();
        for input in &signature.inputs {
            let FnArg::Typed(typed) = input else { continue };
            let name = if let Pat::Ident(binding) = &*typed.pat {
                self.name(&binding.ident)
            } else {
                self.source_text(&typed.pat)
            };
            let is_mutable = match &*typed.ty {
                Type::Reference(reference) => reference.mutability.is_some(),
                Type::Ptr(pointer) => matches!(pointer.mutability, syn::PointerMutability::Mut(_)),
                _ => false,
            };
            parameters.push(Parameter { name, ty: self.source_text(&typed.ty), is_mutable });
        }
        if let Some(ty) =
            signature.variadic.as_ref().map(|variadic| self.source_text(&variadic.dots))
        {
            parameters.push(Parameter {
                name: Located { value: String::new(), span: ty.span },
                ty,
                is_mutable: false,
            });
        }
        let name = self.name(&signature.ident);
        let result = match &signature.output {
            ReturnType::Type(_, ty) => self.source_text(ty),
            ReturnType::Default => Located { value: String::new(), span: name.span },
        };
        let is_void = ["", "()", "!"].contains(&result.value.as_str());
        Function { name, help: self.help(attributes), result, is_void, parameters }
    }

    /// Adds the public methods of each `impl` block to the structs that it is for.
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
                    let may_be_public = |item: &ImplItem| match item {
                        ImplItem::Fn(found) => {
                            is_public(&found.vis) && is_built(&module.cfg, &found.attrs)
                        }
                        other => matches!(other, ImplItem::Macro(_)),
                    };
                    if block.items.iter().any(may_be_public) {
                        self.warn_skipped(
                            "these methods are for a type that another file defines",
                            written,
                        );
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
                ImplItem::Macro(found) => self.warn_skipped(MACRO_REASON, &found.mac.path),
                ImplItem::Verbatim(unknown) => self.warn_skipped(UNKNOWN_SYNTAX_REASON, unknown),
                _ => {}
            }
        }
    }
}

const MACRO_REASON: &str = "macros are not expanded, so what this one declares is unknown";
const UNKNOWN_SYNTAX_REASON: &str = "its syntax is not supported";
