//! The words of Jinja, with what the manual says of each, for an editor.

use super::builtins::{Role, rows};
use super::syntax::DEFAULT_MARKERS;
use crate::language::filter::MEANINGS;

pub const MARKERS: [&str; 6] = DEFAULT_MARKERS;

#[derive(Clone, Copy)]
pub enum Use {
    Filter,
    Test,
    Function,
    Method,
}

pub struct Word {
    pub name: &'static str,
    pub signature: String,
    /// In Markdown.
    pub meaning: &'static str,
}

/// A method may be there more than once, for several kinds of value.
pub fn words(used_as: Use) -> Vec<Word> {
    let role = match used_as {
        Use::Filter => Role::Filter,
        Use::Test => Role::Test,
        Use::Function => Role::Function,
        Use::Method => Role::Method,
    };
    let mut words = Vec::new();
    for row in rows(role) {
        for name in row.names() {
            words.push(Word { name, signature: row.signature(name), meaning: row.meaning });
        }
    }
    for (name, meaning) in MEANINGS.into_iter().filter(|_| role == Role::Filter) {
        if !words.iter().any(|word| word.name == name) {
            let arguments = if name == "comment" { "(prefix)" } else { "" };
            words.push(Word { name, signature: format!("text | {name}{arguments}"), meaning });
        }
    }
    words
}

#[test]
fn every_shared_filter_has_a_meaning() {
    let filters = crate::language::filter::Filters::default();
    assert_eq!(filters.names(), MEANINGS.map(|(name, _)| name));
}
