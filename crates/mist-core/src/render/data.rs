//! Merges a group's data from the package, the manifest, data files, the environment and the
//! caller.

use super::checked_top_level::{CheckedTopLevel, top_level_templates};
use crate::cargo::{Features, Package};
use crate::data::{self, DataCaches, DataEntry, LoadedFiles, SchemaJob, apply_schemas};
use crate::language::{self, LetCache};
use crate::manifest::{GroupSettings, Manifest};
use crate::record::BuildRecord;
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem, Result};
use mist_base::input::{Session, SessionEffects};
use mist_base::language::{LetJob, RenderContext, UndefinedPolicy};
use mist_base::span::{Located, Span};
use mist_base::value::{Table, Value, apply_definition};
use std::sync::{Arc, OnceLock};

/// The name under which templates see the enabled Cargo features.
pub(crate) const FEATURES_KEY: &str = "cargo_features";

/// The data that all groups of a manifest share, and the caches for loading each group's own data.
pub(crate) struct SharedData<'a> {
    manifest: &'a Manifest,
    /// The `package` table and the manifest's top-level `values`. All other data overrides them.
    base: Value,
    /// The base data merged with the manifest's top-level `data` files, and a record of what was
    /// read for it. The first group that needs these files loads them.
    top_level: OnceLock<(Value, LoadedFiles, SessionEffects)>,
    /// The result of the top-level schemas, once something has needed it.
    checked_top_level: OnceLock<CheckedTopLevel>,
    /// The enabled Cargo features, if the manifest is in a package.
    features: Option<Value>,
    caller_values: &'a CallerValues,
    /// The build that is being replayed. Its values and variables go to the `build-only` groups
    /// alone, so that the other groups have the same data as in `generate`.
    pub record: Option<BuildRecord>,
    caches: DataCaches,
    /// The results of the top-level `let`, if there are several groups to share them.
    let_cache: Option<LetCache>,
}

/// The values from `build.rs` or the command line, which override all other data.
#[derive(Clone, Default)]
pub struct CallerValues {
    /// The table of values that a `Builder` or `Renderer` was given.
    pub values: Option<Value>,
    /// The `-D` definitions of the command line, which [`CallerValues::define`] has validated.
    definitions: Vec<String>,
}

impl CallerValues {
    pub fn new(values: Option<Value>) -> CallerValues {
        CallerValues { values, definitions: Vec::new() }
    }

    /// Adds a definition from a command line, such as `a.b[0]=text`.
    pub fn define(&mut self, definition: &str) -> std::result::Result<(), Diagnostic> {
        apply_definition(&mut Value::null(Span::NONE), definition).map_err(|reason| {
            let message = format!("cannot use the definition `{definition}`: {reason}");
            Problem::new(message, Span::NONE)
                .or_kind(DiagnosticKind::Data)
                .help("write it as `key=value`, `table.key=value` or `list[0]=value`")
                .without_location()
        })?;
        self.definitions.push(definition.to_owned());
        Ok(())
    }
}

impl<'a> SharedData<'a> {
    pub(crate) fn new(
        manifest: &'a Manifest,
        package: Option<&Package>,
        features: &Features,
        caller_values: &'a CallerValues,
        caches: DataCaches,
    ) -> Self {
        let mut base = Value::table(Table::default(), Span::NONE);
        if let Some(package) = package {
            base.merge(&package.data.clone().nested_under("package"));
        }
        if let Some(values) = &manifest.values {
            base.merge(values);
        }
        SharedData {
            manifest,
            base,
            top_level: OnceLock::new(),
            checked_top_level: OnceLock::new(),
            features: package.map(|_| features.value()),
            caller_values,
            record: None,
            caches,
            let_cache: (manifest.groups.len() > 1 && !manifest.lets.is_empty())
                .then(|| LetCache::new(manifest.lets.len(), manifest.limits)),
        }
    }

    pub(super) fn top_level_entries(&self) -> &[DataEntry] {
        &self.manifest.data
    }

    /// Returns the data that every group starts with and the files that it holds, and records its
    /// inputs and errors in `session`.
    fn load_top_level(&self, session: &mut Session) -> (Value, LoadedFiles) {
        let Some(first) = self.manifest.data.first() else {
            return (self.base.clone(), LoadedFiles::default());
        };
        let (data, loaded, shared_read) = self.top_level.get_or_init(|| {
            let mut session = session.fork();
            let (data, loaded) = self.read_top_level(&self.caches, &mut session);
            (data, loaded, SessionEffects::from_session(session))
        });
        shared_read.replay(session, first.path.span);
        // No check is needed: loading has already reported it if the data exceeds the memory limit.
        session.memory_bytes += shared_read.memory_bytes;
        (data.clone(), loaded.clone())
    }

    /// Merges the manifest's top-level `data` files into the base data.
    fn read_top_level(&self, caches: &DataCaches, session: &mut Session) -> (Value, LoadedFiles) {
        let (mut data, mut loaded) = (self.base.clone(), LoadedFiles::default());
        data::merge_files(&self.manifest.data, &mut data, &mut loaded, caches, session);
        (data, loaded)
    }

    /// Merges a group's data from all its sources. Errors are reported to `session`.
    pub(crate) fn load_group_data(&self, group: &GroupSettings, session: &mut Session) -> Value {
        let (mut data, mut loaded) = self.load_top_level(session);
        if session.is_within_memory_limit() {
            data::merge_files(&group.data, &mut data, &mut loaded, &self.caches, session);
        }
        if let Some(values) = &group.values {
            data.merge(values);
        }
        let record = self.record.as_ref().filter(|_| group.build_only);
        if !group.env.is_empty() {
            data.merge(&read_variables(group, record, session).nested_under("env"));
        }
        self.with_overrides(
            data,
            record.map_or(self.caller_values.values.as_ref(), BuildRecord::values),
        )
    }

    /// Returns the data of one `entry` alone. Errors are reported to `session`.
    #[cfg(feature = "tool")]
    pub(crate) fn load_entry(&self, entry: &DataEntry, session: &mut Session) -> Value {
        let (mut data, mut loaded) = (Value::empty_table(Span::NONE), LoadedFiles::default());
        let entries = std::slice::from_ref(entry);
        data::merge_files(entries, &mut data, &mut loaded, &self.caches, session);
        data
    }

    /// Merges the data that overrides all other into `data`: the caller's `values` and definitions.
    fn with_overrides(&self, mut data: Value, values: Option<&Value>) -> Value {
        if let Some(values) = values {
            replace_dotted_keys(&mut data, values, "");
            data.merge(values);
        }
        for definition in &self.caller_values.definitions {
            // `CallerValues::define` has already rejected the malformed definitions.
            let _ = apply_definition(&mut data, definition);
        }
        if let Some(features) = self.features.as_ref().filter(|_| data.get(FEATURES_KEY).is_none())
        {
            data.merge(&features.clone().nested_under(FEATURES_KEY));
        }
        data
    }

    /// Merges a group's data and applies its schemas. Errors are reported to `context`.
    pub(crate) fn load_checked_data(
        &self,
        group: &GroupSettings,
        context: &mut RenderContext,
    ) -> Value {
        let schemas = &self.manifest.schemas;
        let top_level = (!schemas.is_empty()).then(|| self.check_top_level(context));
        let earlier_problems = context.session.problems.all().len();
        let (mut data, shared) = match top_level.zip(top_level.and_then(|top| top.complete_data()))
        {
            Some((top_level, data)) => {
                top_level.replay_loading(&mut context.session);
                (data, Some(top_level))
            }
            None => {
                let mut data = self.load_group_data(group, &mut context.session);
                let shared = top_level.filter(|top_level| top_level.reuse_in(&mut data, schemas));
                (data, shared)
            }
        };
        let has_failed =
            context.session.problems.all()[earlier_problems..].iter().any(Problem::is_error);
        if has_failed || (schemas.is_empty() && group.schemas.is_empty()) {
            return data;
        }
        // An editor still wants the values of the templates, which an error would keep from
        // running.
        let kept_problems = context.session.is_lenient.then(|| context.session.problems.take());
        // The group's own `checks` must know which records the top-level schemas find invalid.
        let shared = shared.filter(|shared| !shared.has_error || group.schemas.is_empty());
        if let Some(shared) = shared {
            shared.replay_checking(&mut context.session);
        }
        let templates = &top_level_templates(self.manifest);
        let jobs = [
            SchemaJob { schemas, templates, is_applied: shared.is_some() },
            SchemaJob { schemas: &group.schemas, templates: &group.templates, is_applied: false },
        ];
        apply_schemas(&jobs, &mut data, context);
        if let Some(problems) = kept_problems {
            context.session.problems.take();
            context.session.problems.extend(problems);
        }
        data
    }

    /// Applies the top-level schemas unless a group has done so, and adds their inputs and problems
    /// to `session`.
    pub(crate) fn report_top_level(&self, context: &RenderContext, session: &mut Session) {
        let top_level = self.check_top_level(context);
        top_level.replay_loading(session);
        top_level.replay_checking(session);
    }

    fn check_top_level(&self, context: &RenderContext) -> &CheckedTopLevel {
        self.checked_top_level.get_or_init(|| {
            let mut session = context.session.fork();
            let is_cache_kept = Arc::strong_count(&self.caches.parsed) > 1;
            let data = if is_cache_kept || self.manifest.has_group_data() {
                self.load_top_level(&mut session).0
            } else {
                // Nothing else will ask for these files. If no cache holds on to their values, the
                // schemas can convert those in place.
                let caches =
                    DataCaches { parsed: Arc::default(), commands: self.caches.commands.clone() };
                self.read_top_level(&caches, &mut session).0
            };
            let data = self.with_overrides(data, self.caller_values.values.as_ref());
            CheckedTopLevel::new(self.manifest, data, session, context)
        })
    }

    /// Evaluates the manifest's top-level `let` entries and then the group's, and adds them to
    /// `data`.
    pub(crate) fn evaluate_lets(
        &self,
        group: &GroupSettings,
        undefined_policy: UndefinedPolicy,
        data: &mut Value,
        context: &mut RenderContext,
    ) -> Result<()> {
        let entries: Vec<_> = self.manifest.lets.iter().chain(&group.lets).collect();
        let job = LetJob { entries: &entries, templates: &group.templates, undefined_policy };
        language::evaluate_lets(&job, self.let_cache.as_ref(), data, context)
    }
}

/// Reads the environment variables that a group's `env` names. Those in `record` are as the build
/// had them.
fn read_variables(
    group: &GroupSettings,
    record: Option<&BuildRecord>,
    session: &mut Session,
) -> Value {
    let mut variables = Table::default();
    for Located { value: name, span } in &group.env {
        if let Some(value) = record.and_then(|record| record.variable(&group.name().value, name)) {
            variables.set(name, *span, Value { span: *span, ..value.clone() });
            continue;
        }
        match session.env_var(name, *span) {
            Ok(Some(value)) => variables.set(name, *span, Value::string(&value, *span)),
            Ok(None) => {
                if session.environment.is_only_set_in_builds(name) {
                    let problem = Problem::new(
                        format!("`{name}` is not set, as Cargo sets it only for build scripts"),
                        *span,
                    );
                    session
                        .warn(problem.help(
                            "set it for this command, or give the group `build-only = true`",
                        ));
                }
                variables.set(name, *span, Value::null(*span));
            }
            Err(problem) => session.report(problem),
        }
    }
    Value::table(variables, Span::NONE)
}

/// Applies nested `overrides` to the keys of `data` that contain dots. A lookup of `a.b` tries the
/// literal key `"a.b"` before the table `a`, so that key would otherwise hide the override.
fn replace_dotted_keys(data: &mut Value, overrides: &Value, prefix: &str) {
    for entry in overrides.entries() {
        let key = format!("{prefix}{}", entry.key);
        if !prefix.is_empty() && data.get(&key).is_some() {
            data.merge(&entry.value.clone().nested_under(&key));
        }
        replace_dotted_keys(data, entry.value, &(key + "."));
    }
}
