//! A group's data, merged from all its sources.

use crate::cargo::{Features, Package};
use crate::data::{self, CommandCache, DataEntry, ParseCache};
use crate::manifest::{GroupSettings, Manifest};
use mist_base::diagnostic::Problem;
use mist_base::input::{Session, SharedRead};
use mist_base::span::{Located, Span};
use mist_base::value::{Table, Value, define};
use std::sync::{Arc, OnceLock};

const FEATURES: &str = "cargo_features";

/// The data that all groups have.
pub(crate) struct CommonData<'a> {
    /// The package and the top-level values, which a group's own data wins over.
    before: Value,
    /// The top-level `data`.
    entries: &'a [DataEntry],
    /// `before` with those, once the first group has needed them.
    shared: OnceLock<(Value, SharedRead)>,
    features: Option<Value>,
    /// `None` where no program may be run.
    printouts: Option<Arc<CommandCache>>,
    after: CallerValues,
}

/// What the caller gives, which wins over all else.
#[derive(Clone, Default)]
pub struct CallerValues {
    pub values: Option<Value>,
    /// From a command line, and known to be well formed.
    pub definitions: Vec<String>,
}

impl<'a> CommonData<'a> {
    pub(crate) fn new(
        manifest: &'a Manifest,
        package: Option<&Package>,
        features: &Features,
        printouts: Option<Arc<CommandCache>>,
        after: CallerValues,
    ) -> Self {
        let mut before = Value::table(Table::default(), Span::NONE);
        if let Some(package) = package {
            before.merge(&package.data.clone().under("package"));
        }
        if let Some(values) = &manifest.values {
            before.merge(values);
        }
        CommonData {
            before,
            entries: &manifest.data,
            shared: OnceLock::new(),
            features: package.map(|_| features.value()),
            printouts,
            after,
        }
    }

    fn shared(&self, cache: &ParseCache, session: &mut Session) -> Value {
        let Some(first) = self.entries.first() else { return self.before.clone() };
        let (data, reading) = self.shared.get_or_init(|| {
            let mut session = session.fresh();
            let mut data = self.before.clone();
            data::merge_files(
                self.entries,
                &mut data,
                cache,
                self.printouts.as_deref(),
                &mut session,
            );
            (data, SharedRead::of(session))
        });
        reading.add_to(session, first.path.span);
        // If it is too much, the reading has said so.
        session.memory_bytes += reading.memory_bytes;
        data.clone()
    }

    /// Errors are noted in `sources`.
    pub(crate) fn gather(
        &self,
        group: &GroupSettings,
        cache: &ParseCache,
        session: &mut Session,
    ) -> Value {
        let mut data = self.shared(cache, session);
        if session.has_memory() {
            data::merge_files(&group.data, &mut data, cache, self.printouts.as_deref(), session);
        }
        if let Some(values) = &group.values {
            data.merge(values);
        }
        if !group.env.is_empty() {
            data.merge(&variables(&group.env, session).under("env"));
        }
        if let Some(after) = &self.after.values {
            replace_dotted_keys(&mut data, after, "");
            data.merge(after);
        }
        for definition in &self.after.definitions {
            let _ = define(&mut data, definition);
        }
        if let Some(features) = self.features.as_ref().filter(|_| data.get(FEATURES).is_none()) {
            data.merge(&features.clone().under(FEATURES));
        }
        data
    }
}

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
