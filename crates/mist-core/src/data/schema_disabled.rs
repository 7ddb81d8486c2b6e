//! Takes the place of `schema/` without the feature `jinja`. A schema is then an error, but only
//! when it would be applied, so that a build can skip the group that has one.

use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::language::{RenderContext, Templates};
use mist_base::span::{Source, SourceMap, Span};
use mist_base::value::{Setting, Value};

/// The span of the first schema in a `schema` table.
#[derive(Default)]
pub(crate) struct Schemas(Option<Span>);

impl Schemas {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub(crate) fn converts(&self, _name: &str) -> bool {
        false
    }

    pub(crate) fn depends_on(&self, _name: &str) -> bool {
        false
    }
}

#[expect(dead_code)]
pub(crate) struct SchemaJob<'a> {
    pub schemas: &'a Schemas,
    pub templates: &'a Templates,
    pub is_applied: bool,
}

pub(crate) fn read_schemas(
    setting: Setting,
    _: fn(Setting, &mut SourceMap) -> Result<Source>,
    _: &mut SourceMap,
    _: &mut Problems,
) -> Result<Schemas> {
    Ok(Schemas(setting.table()?.entries().next().map(|entry| entry.key_span)))
}

pub(crate) fn apply_schemas(jobs: &[SchemaJob], _: &mut Value, context: &mut RenderContext) {
    if let Some(span) = jobs.iter().filter(|job| !job.is_applied).find_map(|job| job.schemas.0) {
        context.report(Problem::feature_off("`schema`", "jinja", span));
    }
}
