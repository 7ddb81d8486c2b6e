//! Completion items, before they are converted to the protocol's form.

use crate::lsp::handlers::markup::builtin_documentation;
use crate::lsp::template::Samples;
use mist_jinja::glossary::BuiltinDoc;

/// What a completion item stands for, which decides its icon in the editor.
#[derive(Clone, Copy)]
pub(super) enum CompletionKind {
    /// A variable, or a field of the data.
    Field,
    /// A template or a Jinja macro.
    Template,
    /// A filter, test or function.
    Function,
    Keyword,
    ManifestKey,
    Path,
}

pub(super) struct CompletionItem {
    pub label: String,
    pub kind: CompletionKind,
    /// The short text beside the label, such as a sample value or a signature. It may be empty.
    pub detail: String,
    /// The item's documentation, in Markdown.
    pub documentation: Option<String>,
    /// The edit to make if inserting the label itself would not be valid syntax.
    pub custom_edit: Option<CompletionEdit>,
    /// Whether the item is the likeliest choice, and so comes first.
    pub is_preferred: bool,
}

/// Replaces the text from the byte offset `start` up to the cursor with `new_text`.
pub(super) struct CompletionEdit {
    pub start: usize,
    pub new_text: String,
}

/// Completion items that each replace the text from the byte offset `start` up to the cursor.
pub(super) struct Completions {
    pub start: usize,
    pub items: Vec<CompletionItem>,
}

impl CompletionItem {
    pub(super) fn new(label: String, kind: CompletionKind, detail: String) -> CompletionItem {
        CompletionItem {
            label,
            kind,
            detail,
            documentation: None,
            custom_edit: None,
            is_preferred: false,
        }
    }

    /// The completion item for a built-in, with its signature and documentation.
    pub(super) fn for_builtin(doc: &BuiltinDoc) -> CompletionItem {
        let label = doc.name.to_owned();
        CompletionItem {
            documentation: Some(builtin_documentation(doc)),
            ..CompletionItem::new(label, CompletionKind::Function, doc.signature.clone())
        }
    }

    /// One completion item for each label, without any detail.
    pub(super) fn for_labels<S: AsRef<str>>(
        labels: impl IntoIterator<Item = S>,
        kind: CompletionKind,
    ) -> Vec<CompletionItem> {
        let item = |label: S| CompletionItem::new(label.as_ref().to_owned(), kind, String::new());
        labels.into_iter().map(item).collect()
    }

    /// One completion item for each field of the tables in `samples`, showing its first value.
    pub(super) fn for_fields(samples: &Samples) -> Vec<CompletionItem> {
        let item = |(name, summary)| CompletionItem::new(name, CompletionKind::Field, summary);
        samples.field_summaries().into_iter().map(item).collect()
    }
}
