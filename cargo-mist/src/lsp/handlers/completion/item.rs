//! What a completion can offer.

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Field,
    Template,
    Filter,
    Keyword,
    Key,
    File,
}

pub(super) struct Offer {
    pub label: String,
    pub kind: Kind,
    pub detail: String,
    /// In Markdown.
    pub documentation: Option<String>,
    /// Where the label would not be valid: the start of what is replaced, and the text for it.
    pub rewrite: Option<(usize, String)>,
}

/// Whether it can follow a dot in Jinja.
pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_numeric())
        && name.chars().all(|next| next.is_alphanumeric() || next == '_')
}

impl Offer {
    pub(super) fn new(label: String, kind: Kind, detail: String) -> Offer {
        Offer { label, kind, detail, documentation: None, rewrite: None }
    }

    pub(super) fn all<S: AsRef<str>>(
        labels: impl IntoIterator<Item = S>,
        kind: Kind,
    ) -> Vec<Offer> {
        labels
            .into_iter()
            .map(|label| Offer::new(label.as_ref().to_owned(), kind, String::new()))
            .collect()
    }
}

/// Each replaces the text from `start` to the cursor.
pub(super) struct Offers {
    pub start: usize,
    pub items: Vec<Offer>,
}
