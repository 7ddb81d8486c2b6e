//! A group's data, merged from all its sources.

use crate::data::{self, Cache};
use crate::diagnostic::{Located, Span};
use crate::manifest::GroupSettings;
use crate::source::Session;
use crate::value::{Table, Value, define};

/// The data that all groups have.
pub(crate) struct CommonData {
    /// The package and the top-level values, which a group's own data wins over.
    before: Value,
    after: Given,
}

/// What the caller gives, which wins over all else.
#[derive(Clone, Default)]
pub struct Given {
    pub values: Option<Value>,
    /// From a command line, and known to be well formed.
    pub definitions: Vec<String>,
}

impl CommonData {
    pub(crate) fn new(package: Option<&Value>, top_level: Option<&Value>, after: Given) -> Self {
        let mut before = Value::table(Table::default(), Span::NONE);
        if let Some(package) = package {
            before.merge(&package.clone().under("package"));
        }
        if let Some(values) = top_level {
            before.merge(values);
        }
        CommonData { before, after }
    }

    /// Errors are noted in `sources`.
    pub(crate) fn gather(
        &self,
        group: &GroupSettings,
        cache: &Cache,
        session: &mut Session,
    ) -> Value {
        let mut data = self.before.clone();
        data::merge_files(&group.data, &mut data, cache, session);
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
        data
    }
}

fn variables(names: &[Located<String>], session: &mut Session) -> Value {
    let mut variables = Table::default();
    for Located { value: name, span } in names {
        match session.variable(name, *span) {
            Ok(Some(text)) => variables.set(name, *span, Value::text(&text, *span)),
            Ok(None) => variables.set(name, *span, Value::null(*span)),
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
