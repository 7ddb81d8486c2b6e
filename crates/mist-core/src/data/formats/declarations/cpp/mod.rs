//! Declarations from a C or C++ header, through `tree-sitter-cpp`.

mod comments;
mod conditionals;
mod declarator;
mod macros;
mod tokens;
mod words;

use super::{Class, Entry, Enum, Field, Members, Parameter, not_understood, on_one_line};
use crate::data::input::DataFile;
use crate::data::memory_estimate::{self, Weight};
use comments::Comments;
use declarator::Declarator;
use mist_base::diagnostic::{Problem, Result};
use mist_base::input::Session;
use mist_base::span::{Located, Source, Span};
use mist_base::value::Value;
use std::collections::HashSet;
use tokens::Token;
use tree_sitter::{Node, Parser};

const WEIGHT: Weight = Weight {
    densest: 512,
    a_byte: 48,
    signs: &[(b',', 400), (b';', 500), (b'(', 3500), (b'{', 1000), (b'+', 400), (b'.', 400)],
    skeleton: memory_estimate::code,
};

const UNKNOWN: &str = "it cannot be understood, perhaps because of a macro";

/// Whether declarations can be named from outside.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Public,
    Hidden,
}

pub(crate) fn read(input: &DataFile, session: &mut Session) -> Result<Value> {
    let source = &input.text(&WEIGHT, session)?;
    let text = source.text();
    let selected = conditionals::select(tokens::tokens(text), source, session)?;
    let tokens = macros::strip(&selected, source, session)?;
    let code = with_only(text, &tokens);
    let mut parser = Parser::new();
    let tree = parser
        .set_language(&tree_sitter_cpp::LANGUAGE.into())
        .ok()
        .and_then(|()| parser.parse(&code, None));
    let tree =
        tree.ok_or_else(|| Problem::new("the C++ parser cannot be started", source.at(0)))?;
    let comments = Comments::new(text, &code, &selected);
    let mut reader = Reader {
        source,
        code: &code,
        tokens: &tokens,
        comments,
        signatures: HashSet::new(),
        depth: 0,
        session,
    };
    let mut members = Members::default();
    reader.list(
        tree.root_node(),
        &Scope { path: String::new(), class: None },
        Access::Public,
        &mut members,
    )?;
    Ok(members.to_file(source, reader.session))
}

/// `text` with all else blanked out, so that every offset and line stays as it is.
fn with_only(text: &str, tokens: &[Token]) -> String {
    let mut code: Vec<u8> =
        text.bytes().map(|byte| if byte == b'\n' { byte } else { b' ' }).collect();
    for token in tokens.iter() {
        code[token.range()].copy_from_slice(token.text.as_bytes());
    }
    String::from_utf8_lossy(&code).into_owned()
}

struct Scope {
    /// The namespaces and classes around, for telling a redeclaration from a namesake.
    path: String,
    /// The name that a constructor has here.
    class: Option<String>,
}

struct Reader<'a, 't> {
    source: &'a Source,
    code: &'a str,
    tokens: &'a [Token<'t>],
    comments: Comments<'a>,
    signatures: HashSet<String>,
    depth: usize,
    session: &'a mut Session,
}

impl Reader<'_, '_> {
    fn span(&self, node: Node) -> Span {
        self.source.span(node.start_byte(), node.end_byte())
    }

    fn skip(&mut self, node: Node) {
        not_understood(UNKNOWN, self.span(node), self.session);
    }

    fn list(
        &mut self,
        list: Node,
        scope: &Scope,
        mut access: Access,
        members: &mut Members,
    ) -> Result<()> {
        self.depth += 1;
        self.session.limits.nest(self.depth, self.span(list))?;
        if list.is_error() {
            self.skip(list);
        }
        for node in list.children(&mut list.walk()) {
            match node.kind() {
                "access_specifier" => {
                    let is_public = self.code[node.byte_range()].starts_with("public");
                    access = if is_public { Access::Public } else { Access::Hidden };
                }
                "}" if node.is_missing() => {
                    not_understood("this `{` is never closed", self.span(list), self.session)
                }
                _ if access == Access::Hidden || !node.is_named() => {}
                // Of what the parser gave up on, whole declarations can still be used.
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

    /// `whole` is `node` with any `template <…>` or `extern "C"` before it.
    fn item(
        &mut self,
        node: Node,
        whole: Node,
        scope: &Scope,
        members: &mut Members,
    ) -> Result<()> {
        self.session.limits.check_stack(self.span(node))?;
        let name = node.child_by_field_name("name");
        let body = node.child_by_field_name("body");
        match (node.kind(), body) {
            ("ERROR" | "declaration_list", _) => self.list(node, scope, Access::Public, members)?,
            ("namespace_definition", Some(body)) => {
                // Nothing in an unnamed namespace is public.
                let path = format!(
                    "{}::{}",
                    scope.path,
                    name.map_or("", |name| &self.code[name.byte_range()])
                );
                let access = if name.is_some() { Access::Public } else { Access::Hidden };
                self.list(body, &Scope { path, class: None }, access, members)?;
            }
            ("linkage_specification", Some(body)) => self.item(body, whole, scope, members)?,
            ("template_declaration", _) => match node.named_children(&mut node.walk()).last() {
                Some(inner) if inner.kind() != "template_parameter_list" => {
                    self.item(inner, whole, scope, members)?
                }
                _ => self.skip(node),
            },
            ("class_specifier" | "struct_specifier" | "union_specifier" | "enum_specifier", _) => {
                self.definition(node, None, whole, scope, members)?;
            }
            (
                "declaration" | "field_declaration" | "function_definition" | "type_definition",
                _,
            ) => {
                self.declaration(node, whole, scope, members)?;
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
            _ => self.skip(node),
        }
        Ok(())
    }

    fn declaration(
        &mut self,
        node: Node,
        whole: Node,
        scope: &Scope,
        members: &mut Members,
    ) -> Result<()> {
        let kind = node.child_by_field_name("type");
        let is_typedef = node.kind() == "type_definition";
        let declarators: Vec<Declarator> = node
            .children_by_field_name("declarator", &mut node.walk())
            .map(Declarator::of)
            .collect();
        let defined = kind.filter(|kind| kind.child_by_field_name("body").is_some());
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
                    self.list(body, scope, Access::Public, members)?
                }
                _ => self.definition(defined, alias, whole, scope, members)?,
            }
        }
        let is_broken = |child: Node| {
            child.has_error()
                && !bodies.contains(&Some(child))
                && child.kind() != "field_initializer_list"
        };
        if node.children(&mut node.walk()).any(is_broken) {
            self.skip(node);
            return Ok(());
        }
        for declarator in declarators.iter().filter(|_| !is_typedef) {
            self.member(node, declarator, whole, scope, members);
        }
        Ok(())
    }

    fn member(
        &mut self,
        node: Node,
        declarator: &Declarator,
        whole: Node,
        scope: &Scope,
        members: &mut Members,
    ) {
        let has_child = |wanted: &str| {
            node.children(&mut node.walk()).any(|child| {
                self.code[child.byte_range()].replace(' ', "").trim_end_matches(';') == wanted
            })
        };
        let name_kind = declarator.name.map_or("", |name| name.kind());
        // These are defined elsewhere, or cannot be called by name.
        if ["qualified_identifier", "destructor_name", "operator_cast"].contains(&name_kind)
            || has_child("=delete")
        {
            return;
        }
        let help = self.comments.help(whole.byte_range());
        let Some(function) = declarator.function() else {
            if scope.class.is_some() && !has_child("static") {
                let Parameter { name, kind, .. } = self.variable(node, declarator);
                members.fields.extend((!name.value.is_empty()).then_some(Field {
                    name,
                    help,
                    kind,
                }));
            }
            return;
        };
        let has_type = node.child_by_field_name("type").is_some();
        let found = self.function(node, declarator, function, help);
        let types: Vec<&str> =
            found.parameters.iter().map(|parameter| parameter.kind.value.as_str()).collect();
        // No function returns a function, so `NAME(a)(b)` has a macro for its name.
        let is_disguised =
            function.parent().is_some_and(|outer| outer.kind() == "function_declarator");
        if is_disguised || !has_type && scope.class.as_ref() != Some(&found.name.value) {
            self.skip(node);
        } else if !has_type {
            members.constructors.push(found);
        } else if scope.class.is_some()
            || self.signatures.insert(format!("{}::{}{types:?}", scope.path, found.name.value))
        {
            members.functions.push(found);
        }
    }

    /// A class or an enum, if `node` has a body. `alias` is the name that a `typedef` gives it.
    fn definition(
        &mut self,
        node: Node,
        alias: Option<Node>,
        whole: Node,
        scope: &Scope,
        members: &mut Members,
    ) -> Result<()> {
        let (Some(body), tag) =
            (node.child_by_field_name("body"), node.child_by_field_name("name"))
        else {
            return Ok(());
        };
        let name =
            alias.or(tag).map_or(Located { value: String::new(), span: self.span(node) }, |name| {
                self.spelled(name)
            });
        let help = self.comments.help(whole.byte_range());
        if let Some(broken) =
            node.children(&mut node.walk()).find(|child| child.has_error() && *child != body)
        {
            self.skip(broken);
        }
        if node.kind() == "enum_specifier" {
            let entries = body
                .named_children(&mut body.walk())
                .filter_map(|entry| self.entry(entry))
                .collect();
            members.enums.push(Enum { name, help, entries });
            return Ok(());
        }
        let clause =
            node.children(&mut node.walk()).find(|child| child.kind() == "base_class_clause");
        let bases: Vec<Node> =
            clause.map_or(Vec::new(), |clause| clause.named_children(&mut clause.walk()).collect());
        let bases = bases
            .into_iter()
            .filter(|base| base.kind() != "access_specifier")
            .map(|base| self.spelled(base).value)
            .collect();
        let tag = tag.map_or("", |tag| &self.code[tag.byte_range()]);
        let class = tag
            .split('<')
            .next()
            .and_then(|plain| plain.rsplit("::").next())
            .map(|plain| plain.trim().to_owned());
        let mut inside = Members::default();
        let access = if node.kind() == "class_specifier" { Access::Hidden } else { Access::Public };
        let inner = Scope { path: format!("{}::{tag}", scope.path), class };
        self.list(body, &inner, access, &mut inside)?;
        members.classes.push(Class { name, help, bases, members: inside });
        Ok(())
    }

    fn entry(&mut self, node: Node) -> Option<Entry> {
        let Some(name) = node.child_by_field_name("name").filter(|_| !node.has_error()) else {
            self.skip(node);
            return None;
        };
        let name = self.spelled(name);
        let value =
            node.child_by_field_name("value").map_or("", |value| &self.code[value.byte_range()]);
        Some(Entry {
            name,
            help: self.comments.help(node.byte_range()),
            value: on_one_line(value),
            fields: Vec::new(),
        })
    }
}

fn is_unnamed_class(node: Node) -> bool {
    node.kind() != "enum_specifier" && node.child_by_field_name("name").is_none()
}
