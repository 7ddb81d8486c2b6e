//! The Markdown that hover and completion show.

use gen_lsp_types::{MarkupContent, MarkupKind};
use mist_jinja::glossary::BuiltinDoc;

/// A built-in's description, and its examples as an indented code block.
pub(super) fn builtin_documentation(doc: &BuiltinDoc) -> String {
    let examples =
        doc.examples.iter().map(|example| format!("\n    {}  →  {}", example.code, example.result));
    format!("{}\n{}", doc.description, examples.collect::<String>())
}

/// `markdown` as it is for a client that renders it, and otherwise as plain text.
pub(super) fn for_client(markdown: String, reads_markdown: bool) -> MarkupContent {
    if reads_markdown {
        return MarkupContent { kind: MarkupKind::Markdown, value: markdown };
    }
    let plain =
        |line: &str| if line.starts_with("    ") { line.to_owned() } else { line.replace('`', "") };
    MarkupContent {
        kind: MarkupKind::PlainText,
        value: markdown.lines().map(plain).collect::<Vec<_>>().join("\n"),
    }
}
