//! A group's data, merged from all its sources.

use crate::cargo::{Features, Package};
use crate::data::{self, DataCaches};
use crate::language;
use crate::manifest::{GroupSettings, Manifest};
use mist_base::diagnostic::{Diagnostic, DiagnosticKind, Problem, Result};
use mist_base::input::{Session, SharedRead};
use mist_base::language::{Context, LetJob, UndefinedPolicy};
use mist_base::span::{Located, Span};
use mist_base::value::{Table, Value, define};
use std::sync::OnceLock;

/// The name under which templates see the Cargo features that are on.
const FEATURES: &str = "cargo_features";

/// The data that all groups of a manifest have, and the means to load each group's own.
pub(crate) struct SharedData<'a> {
    manifest: &'a Manifest,
    /// `package` and the top-level `values`, which all other data overrides.
    base: Value,
    /// `base` with the top-level `data`. The first group that needs it loads it.
    top_level: OnceLock<(Value, SharedRead)>,
    features: Option<Value>,
    caller_values: &'a CallerValues,
    caches: DataCaches,
}

/// The values from `build.rs` or the command line, which override all other data.
#[derive(Clone, Default)]
pub struct CallerValues {
    pub values: Option<Value>,
    /// Those of `-D`, which [`CallerValues::define`] has checked.
    definitions: Vec<String>,
}

impl CallerValues {
    pub fn new(values: Option<Value>) -> CallerValues {
        CallerValues { values, definitions: Vec::new() }
    }

    /// Adds a definition from a command line, such as `a.b[0]=text`.
    pub fn define(&mut self, definition: &str) -> std::result::Result<(), Diagnostic> {
        define(&mut Value::null(Span::NONE), definition).map_err(|why| {
            let message = format!("cannot use the definition `{definition}`: {why}");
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
            base.merge(&package.data.clone().under("package"));
        }
        if let Some(values) = &manifest.values {
            base.merge(values);
        }
        SharedData {
            manifest,
            base,
            top_level: OnceLock::new(),
            features: package.map(|_| features.value()),
            caller_values,
            caches,
        }
    }

    fn top_level(&self, session: &mut Session) -> Value {
        let Some(first) = self.manifest.data.first() else { return self.base.clone() };
        let (data, read) = self.top_level.get_or_init(|| {
            let mut session = session.fresh();
            let mut data = self.base.clone();
            data::merge_files(&self.manifest.data, &mut data, &self.caches, &mut session);
            (data, SharedRead::of(session))
        });
        read.add_to(session, first.path.span);
        // If this passes the memory limit, `read` holds the error already.
        session.memory_bytes += read.memory_bytes;
        data.clone()
    }

    /// Merges a group's data from all its sources. Errors are reported to `session`.
    pub(crate) fn gather(&self, group: &GroupSettings, session: &mut Session) -> Value {
        let mut data = self.top_level(session);
        if session.has_memory() {
            data::merge_files(&group.data, &mut data, &self.caches, session);
        }
        if let Some(values) = &group.values {
            data.merge(values);
        }
        if !group.env.is_empty() {
            data.merge(&variables(&group.env, session).under("env"));
        }
        if let Some(values) = &self.caller_values.values {
            replace_dotted_keys(&mut data, values, "");
            data.merge(values);
        }
        for definition in &self.caller_values.definitions {
            let _ = define(&mut data, definition);
        }
        if let Some(features) = self.features.as_ref().filter(|_| data.get(FEATURES).is_none()) {
            data.merge(&features.clone().under(FEATURES));
        }
        data
    }

    /// Adds the results of the top-level `let`, and then of the group's, to `data`.
    pub(crate) fn evaluate_lets(
        &self,
        group: &GroupSettings,
        undefined_policy: UndefinedPolicy,
        data: &mut Value,
        context: &mut Context,
    ) -> Result<()> {
        let entries: Vec<_> = self.manifest.lets.iter().chain(&group.lets).collect();
        let job = LetJob { entries: &entries, templates: &group.templates, undefined_policy };
        language::evaluate_lets(&job, data, context)
    }
}

/// Reads the environment variables that a group's `env` names.
fn variables(names: &[Located<String>], session: &mut Session) -> Value {
    let mut variables = Table::default();
    for Located { value: name, span } in names {
        match session.variable(name, *span) {
            Ok(Some(text)) => variables.set(name, *span, Value::string(&text, *span)),
            Ok(None) => {
                if session.environment.is_only_set_in_builds(name) {
                    let problem =
                        Problem::new(format!("`{name}` is not set, as only a build has it"), *span);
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

/// A key with dots, `a.b`, is tried before a table `a` among the given values.
fn replace_dotted_keys(data: &mut Value, later: &Value, prefix: &str) {
    for entry in later.entries() {
        let key = format!("{prefix}{}", entry.key);
        if !prefix.is_empty() && data.get(&key).is_some() {
            data.merge(&entry.value.clone().under(&key));
        }
        replace_dotted_keys(data, entry.value, &(key + "."));
    }
}
