//! Where a group's templates mention one name. An editor finds references and renames from this.

use crate::diagnostic::Problem;
use crate::span::{SourceMap, Span};

/// The mentions of one name in a group's templates, including those in code that never runs.
#[derive(Default)]
pub struct Mentions {
    /// The variables and macros of that name. A template that is included twice has its own twice.
    pub variables: Vec<VariableMentions>,
    /// The mentions that may mean a key of the data, such as a column.
    pub keys: Vec<KeyMention>,
    /// Why other mentions may have been missed, such as a syntax error.
    pub gap: Option<Problem>,
}

/// A variable or a macro that a template defines.
pub struct VariableMentions {
    pub definitions: Vec<Span>,
    pub uses: Vec<Span>,
    /// Whether it is another name for an imported variable, as `b` is in `import a as b`.
    pub is_alias: bool,
}

/// An expression that may read the name as a key of a table.
pub struct KeyMention {
    /// The span of the name, or of the expression that computes a key.
    pub span: Span,
    /// Whether the key is computed, as in `row[column]`, and so may be any name.
    pub is_computed: bool,
    /// The span under which a run records the tables that the expression has read from.
    pub lookup: Option<Span>,
    /// What is known of those tables if the expression has not run.
    pub owner: KeyOwner,
}

/// The table that an expression reads a key from, as far as the template's text tells.
#[derive(Clone)]
pub enum KeyOwner {
    Unknown,
    /// Any table that a run has recorded under these spans, such as the bindings of a variable.
    Recorded(Vec<Span>),
    /// The first of these dotted paths of the data that has the key, or no table if none has it.
    /// The empty path is the top of the data.
    Visible(Vec<String>),
    /// The first of these dotted paths that has the key, or an unknown table if none has it.
    Path(Vec<String>),
}

/// Appends `key` to a dotted `path` of the data, which is empty at the top.
pub fn join_data_path(path: &str, key: &str) -> String {
    if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") }
}

/// Returns the span of each occurrence of `name` as a whole word in the text of `span`.
pub fn word_spans(source_map: &SourceMap, span: Span, name: &str) -> Vec<Span> {
    let Some(file) = source_map.source(span.file) else { return Vec::new() };
    let text = file.text_at(span).unwrap_or_default();
    let continues_word = |character: char| character.is_alphanumeric() || "_-".contains(character);
    let is_whole_word = |offset: usize| {
        !text[..offset].ends_with(continues_word)
            && !text[offset + name.len()..].starts_with(continues_word)
    };
    let words = text.match_indices(name).filter(|&(offset, _)| is_whole_word(offset));
    words.map(|(_, word)| file.span_of(word)).collect()
}

/// Returns a mention for each part of the dotted `path` that is `name`. The path starts at any of
/// the data paths `bases`, and `span` ends with its text.
pub fn mentions_in_path(
    path: &str,
    span: Span,
    bases: &[&str],
    name: &str,
    source_map: &SourceMap,
) -> Vec<KeyMention> {
    let parts: Vec<&str> = path.split('.').collect();
    let indexes = (0..parts.len()).rev().filter(|&index| parts[index] == name);
    let mention = |(index, span): (usize, Span)| {
        let owner = |base: &&str| {
            parts[..index].iter().fold(base.to_string(), |path, part| join_data_path(&path, part))
        };
        let owner = KeyOwner::Path(bases.iter().map(owner).collect());
        KeyMention { span, is_computed: false, lookup: None, owner }
    };
    indexes.zip(word_spans(source_map, span, name).into_iter().rev()).map(mention).collect()
}
