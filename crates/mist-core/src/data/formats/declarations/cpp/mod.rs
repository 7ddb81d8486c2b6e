//! The format `cpp`: the public declarations of a C or C++ header, parsed with `tree-sitter-cpp`.
//!
//! No preprocessor runs. Instead, `#if` branches and macros that would confuse the parser are
//! replaced by spaces first.

mod comments;
mod conditionals;
mod declarator;
mod macros;
mod tokens;
mod words;

use super::{Class, Enum, Field, Members, Parameter, Variant, collapse_whitespace, warn_left_out};
use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, MemoryCost};
use comments::DocComments;
use declarator::{Declarator, ParsedCode};
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::Located;
use mist_base::value::Value;
use std::collections::HashSet;
use tokens::Token;
use tree_sitter::{Node, Parser};

const MEMORY_COST: MemoryCost = MemoryCost {
    max_per_byte: 512,
    per_byte: 48,
    punctuation: &[(b',', 400), (b';', 500), (b'(', 3500), (b'{', 1000), (b'+', 400), (b'.', 400)],
    strip: memory_estimate::strip_code,
};

const SYNTAX_ERROR_REASON: &str = "it cannot be parsed, perhaps because of a macro";

/// Whether the declarations of a class section or a namespace can be used from outside it.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Public,
    Hidden,
}

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = &input.read_source(&MEMORY_COST, session)?;
    let text = source.text();
    let selected = conditionals::select(tokens::tokenize(text), source, session)?;
    let tokens = macros::strip(&selected, source, session)?;
    let code = keep_only_tokens(text, &tokens);
    let mut parser = Parser::new();
    let tree = parser
        .set_language(&tree_sitter_cpp::LANGUAGE.into())
        .ok()
        .and_then(|()| parser.parse(&code, None));
    let tree =
        tree.ok_or_else(|| Problem::new("the C++ parser cannot be started", source.span_at(0)))?;
    let comments = DocComments::new(text, &code, &selected);
    let mut collector = CppCollector {
        code: ParsedCode { source, text: &code, tokens: &tokens },
        comments,
        signatures: HashSet::new(),
        depth: 0,
        session,
    };
    let mut members = Members::default();
    collector.declaration_list(
        tree.root_node(),
        &Scope { path: String::new(), class: None },
        Access::Public,
        &mut members,
    )?;
    Ok(members.to_file_value(source, collector.session))
}

/// Replaces everything in `text` except `tokens` and newlines with spaces, so that all offsets and
/// line numbers stay the same.
fn keep_only_tokens(text: &str, tokens: &[Token]) -> String {
    let mut code: Vec<u8> =
        text.bytes().map(|byte| if byte == b'\n' { byte } else { b' ' }).collect();
    for token in tokens.iter() {
        code[token.range()].copy_from_slice(token.text.as_bytes());
    }
    String::from_utf8_lossy(&code).into_owned()
}

/// The namespace or class whose declarations are being read.
struct Scope {
    /// The enclosing namespaces and classes, joined by `::`. This tells a redeclared function from
    /// one with the same name in another namespace.
    path: String,
    /// The name of the enclosing class, which is also the name of its constructors.
    class: Option<String>,
}

/// Walks the syntax tree of a header, and collects its public declarations.
struct CppCollector<'a, 't> {
    code: ParsedCode<'a, 't>,
    comments: DocComments<'a>,
    /// The signatures of the free functions seen so far, so that a redeclaration is listed once.
    signatures: HashSet<String>,
    depth: usize,
    session: &'a mut Session,
}

impl CppCollector<'_, '_> {
    /// Warns that `node` could not be parsed, and so is missing from the data.
    fn warn_skipped(&mut self, node: Node) {
        warn_left_out(SYNTAX_ERROR_REASON, self.code.span(node), self.session);
    }

    /// Collects the declarations directly inside `list`, which is a file, a namespace or a class
    /// body.
    fn declaration_list(
        &mut self,
        list: Node,
        scope: &Scope,
        mut access: Access,
        members: &mut Members,
    ) -> Result<()> {
        self.depth += 1;
        self.session.limits.check_nesting(self.depth, self.code.span(list))?;
        if list.is_error() {
            self.warn_skipped(list);
        }
        for node in list.children(&mut list.walk()) {
            match node.kind() {
                "access_specifier" => {
                    let is_public = self.code.text[node.byte_range()].starts_with("public");
                    access = if is_public { Access::Public } else { Access::Hidden };
                }
                "}" if node.is_missing() => {
                    warn_left_out("this `{` is never closed", self.code.span(list), self.session)
                }
                _ if access == Access::Hidden || !node.is_named() => {}
                // Inside a syntax error, only the complete declarations are still usable.
                kind if list.is_error()
                    && !kind.ends_with("declaration")
                    && !kind.ends_with("_definition")
                    && !kind.ends_with("_specifier") => {}
                _ => self.item(node, node, scope, members)?,
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// Collects one declaration. `outer` is `node` together with any `template <…>` or `extern "C"`
    /// before it, and is where its doc comment is looked for.
    fn item(
        &mut self,
        node: Node,
        outer: Node,
        scope: &Scope,
        members: &mut Members,
    ) -> Result<()> {
        self.session.limits.check_stack(self.code.span(node))?;
        let name = node.child_by_field_name("name");
        let body = node.child_by_field_name("body");
        match (node.kind(), body) {
            ("ERROR" | "declaration_list", _) => {
                self.declaration_list(node, scope, Access::Public, members)?
            }
            ("namespace_definition", Some(body)) => {
                // Nothing in an unnamed namespace is public.
                let path = format!(
                    "{}::{}",
                    scope.path,
                    name.map_or("", |name| &self.code.text[name.byte_range()])
                );
                let access = if name.is_some() { Access::Public } else { Access::Hidden };
                self.declaration_list(body, &Scope { path, class: None }, access, members)?;
            }
            ("linkage_specification", Some(body)) => self.item(body, outer, scope, members)?,
            ("template_declaration", _) => match node.named_children(&mut node.walk()).last() {
                Some(inner) if inner.kind() != "template_parameter_list" => {
                    self.item(inner, outer, scope, members)?
                }
                _ => self.warn_skipped(node),
            },
            ("class_specifier" | "struct_specifier" | "union_specifier" | "enum_specifier", _) => {
                self.definition(node, None, outer, scope, members)?;
            }
            (
                "declaration" | "field_declaration" | "function_definition" | "type_definition",
                _,
            ) => {
                self.declaration(node, outer, scope, members)?;
            }
            ("expression_statement", _) if node.named_child_count() == 0 => {}
            (
                "using_declaration"
                | "alias_declaration"
                | "friend_declaration"
                | "static_assert_declaration"
                | "namespace_alias_definition"
                | "concept_definition"
                | "template_instantiation",
                _,
            ) if !node.has_error() => {}
            _ => self.warn_skipped(node),
        }
        Ok(())
    }

    /// Collects the variables and functions that `node` declares, and any type that it defines
    /// inline.
    fn declaration(
        &mut self,
        node: Node,
        outer: Node,
        scope: &Scope,
        members: &mut Members,
    ) -> Result<()> {
        let type_node = node.child_by_field_name("type");
        let is_typedef = node.kind() == "type_definition";
        let declarators: Vec<Declarator> = node
            .children_by_field_name("declarator", &mut node.walk())
            .map(Declarator::of)
            .collect();
        let defined = type_node.filter(|node| node.child_by_field_name("body").is_some());
        let bodies =
            [defined, node.child_by_field_name("body"), node.child_by_field_name("default_value")];
        if let Some(defined) = defined {
            let alias = declarators
                .iter()
                .find(|declarator| is_typedef && declarator.innermost.is_none())
                .and_then(|d| d.name);
            match defined.child_by_field_name("body") {
                // The members of an unnamed struct or union belong to the class around it.
                Some(body)
                    if declarators.is_empty()
                        && scope.class.is_some()
                        && is_unnamed_class(defined) =>
                {
                    self.declaration_list(body, scope, Access::Public, members)?
                }
                _ => self.definition(defined, alias, outer, scope, members)?,
            }
        }
        let is_broken = |child: Node| {
            child.has_error()
                && !bodies.contains(&Some(child))
                && child.kind() != "field_initializer_list"
        };
        if node.children(&mut node.walk()).any(is_broken) {
            self.warn_skipped(node);
            return Ok(());
        }
        for declarator in declarators.iter().filter(|_| !is_typedef) {
            self.member(node, declarator, outer, scope, members);
        }
        Ok(())
    }

    /// Collects the field, function or constructor that one `declarator` of `node` declares.
    fn member(
        &mut self,
        node: Node,
        declarator: &Declarator,
        outer: Node,
        scope: &Scope,
        members: &mut Members,
    ) {
        let has_child = |wanted: &str| {
            node.children(&mut node.walk()).any(|child| {
                self.code.text[child.byte_range()].replace(' ', "").trim_end_matches(';') == wanted
            })
        };
        let name_kind = declarator.name.map_or("", |name| name.kind());
        // Skip out-of-class definitions, destructors, conversion operators and deleted functions.
        if ["qualified_identifier", "destructor_name", "operator_cast"].contains(&name_kind)
            || has_child("=delete")
        {
            return;
        }
        let help = self.comments.help(outer.byte_range());
        let Some(function) = declarator.function() else {
            if scope.class.is_some() && !has_child("static") {
                let Parameter { name, ty, .. } = self.code.variable(node, declarator);
                members.fields.extend((!name.value.is_empty()).then_some(Field { name, help, ty }));
            }
            return;
        };
        let has_type = node.child_by_field_name("type").is_some();
        let found = self.code.function(node, declarator, function, help);
        let types: Vec<&str> =
            found.parameters.iter().map(|parameter| parameter.ty.value.as_str()).collect();
        // A function cannot return a function, so in `NAME(a)(b)` the name comes from a macro.
        let has_macro_name =
            function.parent().is_some_and(|parent| parent.kind() == "function_declarator");
        if has_macro_name || !has_type && scope.class.as_ref() != Some(&found.name.value) {
            self.warn_skipped(node);
        } else if !has_type {
            members.constructors.push(found);
        } else if scope.class.is_some()
            || self.signatures.insert(format!("{}::{}{types:?}", scope.path, found.name.value))
        {
            members.functions.push(found);
        }
    }

    /// Collects the class or enum `node`, if it has a body. `alias` is the name that a `typedef`
    /// gives it.
    fn definition(
        &mut self,
        node: Node,
        alias: Option<Node>,
        outer: Node,
        scope: &Scope,
        members: &mut Members,
    ) -> Result<()> {
        let (Some(body), tag) =
            (node.child_by_field_name("body"), node.child_by_field_name("name"))
        else {
            return Ok(());
        };
        let name = alias
            .or(tag)
            .map_or(Located { value: String::new(), span: self.code.span(node) }, |name| {
                self.code.source_text(name)
            });
        let help = self.comments.help(outer.byte_range());
        if let Some(broken) =
            node.children(&mut node.walk()).find(|child| child.has_error() && *child != body)
        {
            self.warn_skipped(broken);
        }
        if node.kind() == "enum_specifier" {
            let variants = body
                .named_children(&mut body.walk())
                .filter_map(|enumerator| self.variant(enumerator))
                .collect();
            members.enums.push(Enum { name, help, variants });
            return Ok(());
        }
        let clause =
            node.children(&mut node.walk()).find(|child| child.kind() == "base_class_clause");
        let bases: Vec<Node> =
            clause.map_or(Vec::new(), |clause| clause.named_children(&mut clause.walk()).collect());
        let bases = bases
            .into_iter()
            .filter(|base| base.kind() != "access_specifier")
            .map(|base| self.code.source_text(base).value)
            .collect();
        let tag = tag.map_or("", |tag| &self.code.text[tag.byte_range()]);
        let class = tag
            .split('<')
            .next()
            .and_then(|plain| plain.rsplit("::").next())
            .map(|plain| plain.trim().to_owned());
        let mut inside = Members::default();
        let access = if node.kind() == "class_specifier" { Access::Hidden } else { Access::Public };
        let inner = Scope { path: format!("{}::{tag}", scope.path), class };
        self.declaration_list(body, &inner, access, &mut inside)?;
        members.classes.push(Class { name, help, bases, members: inside });
        Ok(())
    }

    /// Converts one enumerator, or warns and returns `None` if it could not be parsed.
    fn variant(&mut self, node: Node) -> Option<Variant> {
        let Some(name) = node.child_by_field_name("name").filter(|_| !node.has_error()) else {
            self.warn_skipped(node);
            return None;
        };
        let name = self.code.source_text(name);
        let value = node
            .child_by_field_name("value")
            .map_or("", |value| &self.code.text[value.byte_range()]);
        Some(Variant {
            name,
            help: self.comments.help(node.byte_range()),
            value: collapse_whitespace(value),
            fields: Vec::new(),
        })
    }
}

fn is_unnamed_class(node: Node) -> bool {
    node.kind() != "enum_specifier" && node.child_by_field_name("name").is_none()
}
