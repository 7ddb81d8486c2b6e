//! The Markdown that hover and completion show.

use gen_lsp_types::{MarkupContent, MarkupKind};
use mist_jinja::glossary::BuiltinDoc;

/// A built-in's description, followed by its examples as an indented code block.
pub(super) fn builtin_documentation(doc: &BuiltinDoc) -> String {
    let examples =
        doc.examples.iter().map(|example| format!("\n    {}  →  {}", example.code, example.result));
    format!("{}\n{}", doc.description, examples.collect::<String>())
}

/// Wraps `markdown` for the protocol. A client that cannot render Markdown gets plain text, with
/// the backticks removed outside code blocks.
pub(super) fn markup_content(markdown: String, supports_markdown: bool) -> MarkupContent {
    if supports_markdown {
        return MarkupContent { kind: MarkupKind::Markdown, value: markdown };
    }
    let to_plain_text =
        |line: &str| if line.starts_with("    ") { line.to_owned() } else { line.replace('`', "") };
    MarkupContent {
        kind: MarkupKind::PlainText,
        value: markdown.lines().map(to_plain_text).collect::<Vec<_>>().join("\n"),
    }
}
