//! What a completion can offer.

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Field,
    Template,
    Filter,
    Keyword,
    Key,
}

pub(super) struct Offer {
    pub label: String,
    pub kind: Kind,
    pub detail: String,
}

impl Offer {
    pub(super) fn all<S: AsRef<str>>(
        labels: impl IntoIterator<Item = S>,
        kind: Kind,
    ) -> Vec<Offer> {
        labels
            .into_iter()
            .map(|label| Offer { label: label.as_ref().to_owned(), kind, detail: String::new() })
            .collect()
    }
}

/// Each replaces the text from `start` to the cursor.
pub(super) struct Offers {
    pub start: usize,
    pub items: Vec<Offer>,
}
