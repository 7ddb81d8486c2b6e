//! Separates the name from the type in C declarations, where the type surrounds the name.

use super::tokens::{Token, format_type};
use crate::data::formats::declarations::{Function, Parameter, SourceText};
use mist_base::span::{Located, Source, Span};
use std::ops::Range;
use tree_sitter::Node;

/// A C declarator such as `*name[3]` or `name(int)`: the part of a declaration after its base type.
#[derive(Default)]
pub(crate) struct Declarator<'n> {
    pub name: Option<Node<'n>>,
    /// The pointer, array or function declarator nearest to the name. It tells a function from a
    /// function pointer.
    pub innermost: Option<Node<'n>>,
    /// The declarator's byte range, not including an initialiser.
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

    /// Returns the function declarator, if this declares a function rather than a variable.
    pub(crate) fn function(&self) -> Option<Node<'n>> {
        self.innermost.filter(|node| node.kind() == "function_declarator")
    }
}

/// The code that tree-sitter has parsed, from which the names and types of its nodes are read.
pub(super) struct ParsedCode<'a, 't> {
    pub source: &'a Source,
    /// The header's text, with everything except `tokens` replaced by spaces.
    pub text: &'a str,
    pub tokens: &'a [Token<'t>],
}

impl<'t> ParsedCode<'_, 't> {
    pub(crate) fn span(&self, node: Node) -> Span {
        self.source.span(node.start_byte(), node.end_byte())
    }

    /// Iterates over the tokens that start within `range`, as offset and text.
    fn words(&self, range: Range<usize>) -> impl Iterator<Item = (usize, &'t str)> {
        let first = self.tokens.partition_point(|token| token.start < range.start);
        self.tokens[first..]
            .iter()
            .take_while(move |token| token.start < range.end)
            .map(|token| (token.start, token.text))
    }

    /// Returns the source text of `node` with normalised spacing.
    pub(crate) fn source_text(&self, node: Node) -> SourceText {
        let words: Vec<&str> = self.words(node.byte_range()).map(|(_, word)| word).collect();
        Located { value: format_type(&words), span: self.span(node) }
    }

    /// Returns the tokens of the type that `declaration` gives to `declarator`, leaving out those
    /// in the byte range `omitted`.
    fn type_words(
        &self,
        declaration: Node,
        declarator: &Declarator,
        omitted: Range<usize>,
    ) -> Vec<&'t str> {
        let ty = declaration.child_by_field_name("type");
        let mut words = Vec::new();
        for child in declaration.children(&mut declaration.walk()) {
            // For a type that is defined inline, leave out its body.
            let end = child
                .child_by_field_name("body")
                .map_or(child.end_byte(), |body| body.start_byte());
            if Some(child) == ty || matches!(&self.text[child.byte_range()], "const" | "volatile") {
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

    /// Returns the name and the type of a field or a parameter.
    pub(crate) fn variable(&self, declaration: Node, declarator: &Declarator) -> Parameter {
        let words = self.type_words(
            declaration,
            declarator,
            declarator.name.map_or(0..0, |name| name.byte_range()),
        );
        let ty = Located { value: format_type(&words), span: self.span(declaration) };
        let name = declarator
            .name
            .map_or(Located { value: String::new(), span: ty.span }, |name| self.source_text(name));
        Parameter { name, ty, is_mutable: is_mutable(&words) }
    }

    /// Returns the name, parameters and return type of the function declarator `function`.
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
                let ty = self.source_text(node);
                parameters.push(Parameter {
                    name: Located { value: String::new(), span: ty.span },
                    ty,
                    is_mutable: false,
                });
            }
        }
        parameters.retain(|parameter| parameter.ty.value != "void");
        let trailing = function
            .children(&mut function.walk())
            .find(|child| child.kind() == "trailing_return_type");
        let result = trailing
            .and_then(|arrow| arrow.named_child(0))
            .map(|ty| self.source_text(ty))
            .unwrap_or_else(|| Located {
                value: format_type(&self.type_words(
                    declaration,
                    declarator,
                    function.byte_range(),
                )),
                span: self.span(declaration),
            });
        let name = self.source_text(declarator.name.unwrap_or(function));
        Function {
            name,
            help,
            is_void: ["void", ""].contains(&result.value.as_str()),
            result,
            parameters,
        }
    }
}

/// Returns whether the type written as `words` is a pointer, an array or an lvalue reference to
/// something that is not `const`.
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
