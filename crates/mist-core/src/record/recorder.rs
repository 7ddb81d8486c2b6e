//! Collects a record while a build script evaluates its groups.

use super::encoding::{call_key, encode, hash_value};
use mist_base::filter::FilterRegistry;
use mist_base::span::{Located, Span};
use mist_base::value::Value;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Collects the environment variables and the calls of each `build-only` group.
#[derive(Default)]
pub struct Recorder {
    groups: Mutex<BTreeMap<String, Arc<GroupRecorder>>>,
}

struct GroupRecorder {
    /// The table of the variables that the group's `env` names.
    env: Value,
    /// The results of the calls, by the key of the call.
    calls: Mutex<BTreeMap<String, Vec<RepeatedResult>>>,
}

/// A result that `count` consecutive calls with the same arguments gave.
struct RepeatedResult {
    /// A table with the key `value` or `error`.
    result: Value,
    hash: String,
    count: usize,
}

impl Recorder {
    /// Starts the record of `group`, whose `env` is `variables`. Returns a registry that calls the
    /// closures of `filters` and records their results.
    pub(crate) fn start_group(
        &self,
        group: &str,
        variables: &[Located<String>],
        filters: &FilterRegistry,
    ) -> FilterRegistry {
        let mut env = Value::empty_table(Span::NONE);
        for Located { value: name, .. } in variables {
            env.set(
                name,
                std::env::var(name).map_or(Value::null(Span::NONE), |text| string(&text)),
            );
        }
        let recorder = Arc::new(GroupRecorder { env, calls: Mutex::default() });
        lock(&self.groups).insert(group.to_owned(), recorder.clone());

        let mut recording = FilterRegistry::default();
        for name in filters.custom_names() {
            let Some(filter) = filters.find(name) else { continue };
            let (recorder, own_name) = (recorder.clone(), name.to_owned());
            let record_filter = move |text: &str| {
                let result =
                    filter.apply(text, Span::NONE).map_err(|error| error.message().to_owned())?;
                let key = call_key("filter", &own_name, &[string(text)]);
                recorder.add(key, string(&result).nested_under("value"));
                Ok(result)
            };
            recording.add_fallible(name, Arc::new(record_filter));
        }
        for name in filters.function_names() {
            let Some(function) = filters.function(name).cloned() else { continue };
            let (recorder, own_name) = (recorder.clone(), name.to_owned());
            let record_function = move |arguments: Vec<Value>| {
                let key = call_key("function", &own_name, &arguments);
                let result = function(arguments);
                let recorded = match &result {
                    Ok(value) => value.clone().nested_under("value"),
                    Err((message, _)) => string(message).nested_under("error"),
                };
                recorder.add(key, recorded);
                result
            };
            recording.add_function(name, Arc::new(record_function));
        }
        recording
    }

    /// Returns the content of the record's file, or `None` if no `build-only` group was evaluated.
    pub(crate) fn finish(
        &self,
        values: Option<&Value>,
        filters: &FilterRegistry,
    ) -> Option<String> {
        let mut groups = Value::empty_table(Span::NONE);
        for (name, group) in lock(&self.groups).iter() {
            groups.set(name, group.to_value());
        }
        if groups.is_empty() {
            return None;
        }
        let list =
            |names: Vec<&str>| Value::list(names.into_iter().map(string).collect(), Span::NONE);
        let mut record = groups.nested_under("groups");
        record.set("values", values.cloned().unwrap_or(Value::null(Span::NONE)));
        record.set("filters", list(filters.custom_names()));
        record.set("functions", list(filters.function_names()));
        Some(encode(&record))
    }
}

impl GroupRecorder {
    fn add(&self, key: String, result: Value) {
        let hash = hash_value(&result);
        let mut calls = lock(&self.calls);
        let results = calls.entry(key).or_default();
        match results.last_mut() {
            Some(last) if last.hash == hash => last.count += 1,
            _ => results.push(RepeatedResult { result, hash, count: 1 }),
        }
    }

    fn to_value(&self) -> Value {
        let with_count = |repeated: &RepeatedResult| {
            let mut result = repeated.result.clone();
            result.set("count", Value::number(&repeated.count.to_string(), Span::NONE));
            result
        };
        let mut calls = Value::empty_table(Span::NONE);
        for (key, results) in lock(&self.calls).iter() {
            calls.set(key, Value::list(results.iter().map(with_count).collect(), Span::NONE));
        }
        let mut group = calls.nested_under("calls");
        group.set("env", self.env.clone());
        group
    }
}

fn string(text: &str) -> Value {
    Value::string(text, Span::NONE)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
