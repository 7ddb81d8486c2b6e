//! Schemas and their fields, as the manifest declares them.

use super::field_type::{FieldType, ValueType};
use super::number::Number;
use mist_base::span::{Located, Source, Span};
use mist_base::value::{DataPath, Map, Value};
use mist_jinja::WholeStringPattern;
use std::borrow::Cow;
use std::sync::Arc;

/// The step of a path that stands for every value of a table.
pub(super) const WILDCARD: &str = "*";

/// The schemas of one `schema` table, in the order written.
#[derive(Default)]
pub(crate) struct Schemas(pub(super) Vec<Schema>);

/// The rules for the records that some paths lead to.
#[derive(Default)]
pub(super) struct Schema {
    /// The path that names the schema, followed by those of `also`.
    pub paths: Vec<Located<DataPath>>,
    pub fields: Map<Field>,
    pub key: Vec<Located<DataPath>>,
    /// The span of the value if the schema sets `deny-unknown-fields = true`.
    pub deny_unknown_fields: Option<Span>,
    pub checks: Vec<Source>,
}

/// One entry of a schema's `fields`. Most members are named after their key.
pub(super) struct Field {
    pub name: Arc<str>,
    /// The span of the field's name in the manifest.
    pub span: Span,
    pub field_type: FieldType,
    /// The default, already converted to the field's type.
    pub default: Option<Value>,
    pub min: Option<Bound>,
    pub max: Option<Bound>,
    pub pattern: Option<WholeStringPattern>,
    /// The allowed values by their [`Field::comparison_text`], each as a message shows it.
    pub one_of: Option<Map<String>>,
    pub is_unique: bool,
    pub references: Vec<Located<DataPath>>,
    pub separator: Option<String>,
}

/// A field's `min` or `max`.
pub(super) struct Bound {
    pub number: Number,
    pub text: Located<String>,
}

impl Schemas {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether these schemas describe records under the top-level `name` of the data.
    pub(crate) fn converts(&self, name: &str) -> bool {
        self.0.iter().flat_map(|schema| &schema.paths).any(|path| can_enter(&path.value, name))
    }

    /// Whether the result of applying these schemas may depend on the top-level `name` of the data.
    pub(crate) fn depends_on(&self, name: &str) -> bool {
        let reads = |schema: &Schema| {
            let mut references = schema.fields().flat_map(|field| &field.references);
            references.any(|path| can_enter(&path.value, name))
                || schema.checks.iter().any(|check| check.text().contains(name))
        };
        self.converts(name) || self.0.iter().any(reads)
    }
}

/// Whether `path` can start with the key `name`, which may itself contain dots.
fn can_enter(path: &DataPath, name: &str) -> bool {
    path.key(0, 1) == WILDCARD
        || path.name.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

impl Schema {
    pub(super) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.fields.entries().iter().map(|entry| &entry.value)
    }

    /// Returns each field with its dotted path from the top of the data, once for each of `paths`.
    pub(super) fn fields_by_path(&self) -> impl Iterator<Item = (String, &Field)> {
        self.paths.iter().flat_map(|path| {
            self.fields().map(|field| (format!("{}.{}", path.value.name, field.name), field))
        })
    }
}

impl Field {
    /// Creates a required field that takes any value.
    pub(super) fn new(name: Arc<str>, span: Span) -> Field {
        Field {
            name,
            span,
            field_type: FieldType::ANY,
            default: None,
            min: None,
            max: None,
            pattern: None,
            one_of: None,
            is_unique: false,
            references: Vec::new(),
            separator: None,
        }
    }

    pub(super) fn value_type(&self) -> &ValueType {
        &self.field_type.value
    }

    pub(super) fn is_required(&self) -> bool {
        !self.field_type.is_optional && self.default.is_none()
    }

    /// Whether `value` was filled in from `default`, as opposed to merely being equal to it.
    pub(super) fn is_default(&self, value: &Value) -> bool {
        self.default.as_ref().is_some_and(|default| default.is_clone_of(value))
    }

    /// Returns the text by which `value` is compared with others, or `None` for a list or a table.
    /// That is the text that it prints as, except that `0.50` and `0.5` are the same float.
    pub(super) fn comparison_text<'v>(&self, value: &'v Value) -> Option<Cow<'v, str>> {
        value.scalar_text().map(|text| self.normalise(text))
    }

    /// Does the work of [`Field::comparison_text`] for a value's text, or for a table's key.
    pub(super) fn normalise<'v>(&self, text: &'v str) -> Cow<'v, str> {
        let is_float = matches!(self.value_type().innermost(), ValueType::F32 | ValueType::F64);
        match is_float.then(|| text.parse::<f64>()) {
            // Adding zero turns -0 into 0.
            Some(Ok(float)) => Cow::Owned(format!("{:?}", float + 0.0)),
            _ => Cow::Borrowed(text),
        }
    }
}
