//! Tells an editor where schemas mention the names of the data.

use super::definition::{Schema, Schemas, WILDCARD};
use mist_base::language::{KeyMention, mentions_in_path};
use mist_base::span::{Source, SourceMap, Span};

/// The declaration of one field in a schema.
pub(crate) struct DeclaredField<'a> {
    /// The span of the field's name.
    pub span: Span,
    /// The paths of the records that have the field, in which `*` stands for any key.
    pub record_paths: Vec<&'a str>,
    /// The field's type, as the manifest spells it.
    pub type_name: String,
}

impl Schema {
    fn record_paths(&self) -> Vec<&str> {
        self.paths.iter().map(|path| &*path.value.name).collect()
    }
}

impl Schemas {
    /// Returns the fields that are called `name`.
    pub(crate) fn fields_named(&self, name: &str) -> Vec<DeclaredField<'_>> {
        let mut declared = Vec::new();
        for schema in &self.0 {
            let Some(field) = schema.fields.get(name) else { continue };
            let optional = if field.field_type.is_optional { "?" } else { "" };
            declared.push(DeclaredField {
                span: field.span,
                record_paths: schema.record_paths(),
                type_name: format!("{}{optional}", field.value_type()),
            });
        }
        declared
    }

    /// Returns the mentions of `name` in the paths of the schemas, and in their `key`, `also` and
    /// `references`.
    pub(crate) fn mentions(&self, name: &str, source_map: &SourceMap) -> Vec<KeyMention> {
        let mut mentions = Vec::new();
        for schema in &self.0 {
            let references = schema.fields().flat_map(|field| &field.references);
            let from_top = schema.paths.iter().chain(references).map(|path| (path, vec![""]));
            let from_record = schema.key.iter().map(|path| (path, schema.record_paths()));
            for (path, bases) in from_top.chain(from_record) {
                let found = mentions_in_path(&path.value.name, path.span, &bases, name, source_map);
                mentions.extend(found);
            }
        }
        mentions
    }

    /// Returns each check, once for each path of the records that it is evaluated for.
    pub(crate) fn checks(&self) -> Vec<(&Source, &str)> {
        let mut checks = Vec::new();
        for schema in &self.0 {
            for path in schema.record_paths() {
                checks.extend(schema.checks.iter().map(|check| (check, path)));
            }
        }
        checks
    }
}

/// Whether the dotted `path` of the data is one that a schema's `pattern` describes.
pub(crate) fn matches_schema_path(pattern: &str, path: &str) -> bool {
    let is_match = |(step, key): (&str, &str)| step == key || (step == WILDCARD && !key.is_empty());
    pattern.split('.').count() == path.split('.').count()
        && pattern.split('.').zip(path.split('.')).all(is_match)
}
