//! Applies the manifest's top-level schemas once, and lets the groups share the result.

use crate::data::{SchemaJob, Schemas, apply_schemas};
use crate::manifest::Manifest;
use mist_base::diagnostic::DiagnosticKind;
use mist_base::input::{Session, SessionEffects};
use mist_base::language::{RenderContext, Templates, Tracing};
use mist_base::span::{Located, Span};
use mist_base::value::Value;

/// The top-level data after its schemas, with a record of what was read and reported for it.
pub(super) struct CheckedTopLevel {
    /// The data before its schemas, if a group may add to it. Otherwise it is converted in place,
    /// which saves a copy of each record.
    unconverted: Option<Value>,
    converted: Value,
    loading: SessionEffects,
    checking: SessionEffects,
    pub has_error: bool,
}

/// Returns the settings for the top-level `checks`, which belong to no group.
pub(crate) fn top_level_templates(manifest: &Manifest) -> Templates {
    let templates = Templates::new(Located { value: String::new(), span: Span::NONE });
    Templates { prelude: manifest.prelude.clone(), ..templates }
}

impl CheckedTopLevel {
    /// Applies the top-level schemas to `data`, which was read in the session `loading`. `caller`
    /// is the context of whoever needs the result first, and is left as it is.
    pub(super) fn new(
        manifest: &Manifest,
        mut data: Value,
        loading: Session,
        caller: &RenderContext,
    ) -> CheckedTopLevel {
        let unconverted = manifest.has_group_data().then(|| data.clone());
        let mut context = RenderContext::new(loading.fork(), caller.filters, Tracing::Off);
        context.vfs().source_map = caller.session.vfs.source_map.clone();
        context.vfs().source_map.extend(&loading.vfs.source_map);
        // A file that could not be read would only show up again, as data that is missing.
        if !loading.problems.has_error() {
            context.session.memory_bytes = loading.memory_bytes;
            let templates = &top_level_templates(manifest);
            let job = SchemaJob { schemas: &manifest.schemas, templates, is_applied: false };
            apply_schemas(&[job], &mut data, &mut context);
            context.set_default_kind(DiagnosticKind::Manifest);
            context.session.memory_bytes -= loading.memory_bytes;
        }
        CheckedTopLevel {
            unconverted,
            converted: data,
            has_error: context.session.problems.has_error(),
            loading: SessionEffects::from_session(loading),
            checking: SessionEffects::from_session(context.session),
        }
    }

    /// Returns the converted data if it is all the data that any group has.
    pub(super) fn complete_data(&self) -> Option<Value> {
        self.unconverted.is_none().then(|| self.converted.clone())
    }

    /// Puts the converted values into a group's merged `data`, unless the group has changed
    /// something that `schemas` depend on. Returns whether it did so.
    pub(super) fn reuse_in(&self, data: &mut Value, schemas: &Schemas) -> bool {
        let Some(unconverted) = &self.unconverted else { return false };
        let is_unchanged = |name: &str, value: &Value| {
            unconverted.get(name).is_some_and(|original| original.is_clone_of(value))
        };
        if data.entries().any(|e| !is_unchanged(e.key, e.value) && schemas.depends_on(e.key)) {
            return false;
        }
        for entry in self.converted.entries().filter(|entry| schemas.converts(entry.key)) {
            data.set(entry.key, entry.value.clone());
        }
        true
    }

    /// Adds the files, problems and memory of loading the data to `session`.
    pub(super) fn replay_loading(&self, session: &mut Session) {
        replay(&self.loading, session);
    }

    /// Adds the files, problems and memory of applying the schemas to `session`.
    pub(super) fn replay_checking(&self, session: &mut Session) {
        replay(&self.checking, session);
    }
}

fn replay(effects: &SessionEffects, session: &mut Session) {
    effects.replay(session, Span::NONE);
    session.memory_bytes = session.memory_bytes.saturating_add(effects.memory_bytes);
}
