//! Names and types, which C writes inside each other.

use super::Reader;
use super::tokens::spell;
use crate::data::formats::declarations::{Function, Parameter, Text};
use mist_base::span::Located;
use std::ops::Range;
use tree_sitter::Node;

/// What a declarator such as `*name[3]` or `name(int)` declares.
#[derive(Default)]
pub(crate) struct Declarator<'n> {
    pub name: Option<Node<'n>>,
    /// What is applied to the name first. It tells a function from a pointer to one.
    pub innermost: Option<Node<'n>>,
    /// Without its initial value.
    pub range: Range<usize>,
}

impl<'n> Declarator<'n> {
    pub(crate) fn of(mut node: Node<'n>) -> Self {
        if node.kind() == "init_declarator" {
            node = node.child_by_field_name("declarator").unwrap_or(node);
        }
        let mut found = Declarator { range: node.byte_range(), ..Declarator::default() };
        while node.kind().ends_with("_declarator") {
            if !node.kind().contains("parenthesized") {
                found.innermost = Some(node);
            }
            let is_inner = |child: &Node| {
                child.kind().ends_with("_declarator") || child.kind().ends_with("identifier")
            };
            let unlabelled = || {
                node.named_children(&mut node.walk())
                    .find(is_inner)
                    .filter(|_| !node.kind().contains("array"))
            };
            match node.child_by_field_name("declarator").or_else(unlabelled) {
                Some(inner) => node = inner,
                None => return found,
            }
        }
        Declarator { name: Some(node), ..found }
    }

    pub(crate) fn function(&self) -> Option<Node<'n>> {
        self.innermost.filter(|node| node.kind() == "function_declarator")
    }
}

impl<'t> Reader<'_, 't> {
    fn words(&self, range: Range<usize>) -> impl Iterator<Item = (usize, &'t str)> {
        let first = self.tokens.partition_point(|token| token.start < range.start);
        self.tokens[first..]
            .iter()
            .take_while(move |token| token.start < range.end)
            .map(|token| (token.start, token.text))
    }

    pub(crate) fn spelled(&self, node: Node) -> Text {
        let words: Vec<&str> = self.words(node.byte_range()).map(|(_, word)| word).collect();
        Located { value: spell(&words), span: self.span(node) }
    }

    /// The words of the type that `declaration` gives to `declarator`, leaving out `omitted`.
    fn type_words(
        &self,
        declaration: Node,
        declarator: &Declarator,
        omitted: Range<usize>,
    ) -> Vec<&'t str> {
        let kind = declaration.child_by_field_name("type");
        let mut words = Vec::new();
        for child in declaration.children(&mut declaration.walk()) {
            // A type that is defined on the spot is spelled without its body.
            let end = child
                .child_by_field_name("body")
                .map_or(child.end_byte(), |body| body.start_byte());
            if Some(child) == kind || matches!(&self.code[child.byte_range()], "const" | "volatile")
            {
                words.extend(self.words(child.start_byte()..end).map(|(_, word)| word));
            }
        }
        words.extend(
            self.words(declarator.range.clone())
                .filter(|(start, _)| !omitted.contains(start))
                .map(|(_, word)| word),
        );
        words
    }

    /// The name and the type of a field or a parameter.
    pub(crate) fn variable(&self, declaration: Node, declarator: &Declarator) -> Parameter {
        let words = self.type_words(
            declaration,
            declarator,
            declarator.name.map_or(0..0, |name| name.byte_range()),
        );
        let kind = Located { value: spell(&words), span: self.span(declaration) };
        let name = declarator
            .name
            .map_or(Located { value: String::new(), span: kind.span }, |name| self.spelled(name));
        Parameter { name, kind, is_mutable: is_mutable(&words) }
    }

    pub(crate) fn function(
        &self,
        declaration: Node,
        declarator: &Declarator,
        function: Node,
        help: String,
    ) -> Function {
        let list = function.child_by_field_name("parameters").unwrap_or(function);
        let mut parameters = Vec::new();
        for node in list.children(&mut list.walk()) {
            if node.kind().ends_with("parameter_declaration") {
                parameters.push(self.variable(
                    node,
                    &node.child_by_field_name("declarator").map(Declarator::of).unwrap_or_default(),
                ));
            } else if node.kind() == "..." {
                let kind = self.spelled(node);
                parameters.push(Parameter {
                    name: Located { value: String::new(), span: kind.span },
                    kind,
                    is_mutable: false,
                });
            }
        }
        parameters.retain(|parameter| parameter.kind.value != "void");
        let trailing = function
            .children(&mut function.walk())
            .find(|child| child.kind() == "trailing_return_type");
        let result = trailing
            .and_then(|arrow| arrow.named_child(0))
            .map(|kind| self.spelled(kind))
            .unwrap_or_else(|| Located {
                value: spell(&self.type_words(declaration, declarator, function.byte_range())),
                span: self.span(declaration),
            });
        let name = self.spelled(declarator.name.unwrap_or(function));
        Function {
            name,
            help,
            is_void: ["void", ""].contains(&result.value.as_str()),
            result,
            parameters,
        }
    }
}

/// Whether the type is a pointer, an array or a reference, to something that is not `const`.
fn is_mutable(words: &[&str]) -> bool {
    let mut angles = 0;
    let is_outside = |word: &&str| {
        angles += i32::from(*word == "<") - i32::from(*word == ">");
        angles == 0
    };
    let outside: Vec<&str> = words.iter().copied().filter(is_outside).collect();
    let is_function = outside.windows(2).any(|pair| pair == [")", "("]);
    let outermost = outside
        .iter()
        .position(|word| *word == "[")
        .or(outside.iter().rposition(|word| ["*", "&"].contains(word)));
    outermost.is_some_and(|end| {
        let mut target = outside[..end].iter().rev().take_while(|word| **word != "*");
        !is_function
            && !outside[..=end].ends_with(&["&", "&"])
            && !target.any(|word| *word == "const")
    })
}
