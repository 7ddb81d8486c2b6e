//! Reads a record, and answers a group's calls from it.

use super::encoding::{DecodeError, call_key, decode};
use mist_base::filter::FilterRegistry;
use mist_base::span::Span;
use mist_base::value::Value;
use std::collections::HashMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// The message for a call that a record lacks. It follows the name of the filter or function.
const NOT_RECORDED: &str = "is defined in build.rs, and the last build did not call it with these \
                            arguments; run `cargo check` to record the calls that the templates make";

/// Why there is no record to replay. It is displayed as a phrase that follows a group's name.
#[derive(Clone, Debug, PartialEq)]
pub enum RecordError {
    Missing,
    Unreadable { path: PathBuf, reason: String },
    OtherVersion(u32),
}

impl RecordError {
    /// What the user can do to get a record.
    pub fn help(&self) -> &'static str {
        match self {
            RecordError::Missing => {
                "run `cargo check`, which records what build.rs gives the group"
            }
            RecordError::Unreadable { .. } => "run `cargo check`, which writes the record again",
            RecordError::OtherVersion(_) => {
                "use the same release of cargo-mist and mist-build, and run `cargo check`"
            }
        }
    }
}

impl fmt::Display for RecordError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("is build-only, and ")?;
        match self {
            RecordError::Missing => f.write_str("no build has recorded it"),
            RecordError::Unreadable { path, reason } => {
                write!(f, "its record `{}` {reason}", path.display())
            }
            RecordError::OtherVersion(version) => {
                write!(f, "its record has the unknown format version {version}")
            }
        }
    }
}

/// What one run of a build script gave the `build-only` groups of a manifest.
#[derive(Clone)]
pub(crate) struct BuildRecord(Value);

impl BuildRecord {
    pub(crate) fn read(path: &Path) -> Result<BuildRecord, RecordError> {
        let unreadable = |reason| RecordError::Unreadable { path: path.to_owned(), reason };
        let bytes =
            std::fs::read(path).map_err(|error| unreadable(format!("cannot be read: {error}")))?;
        decode(&bytes).map(BuildRecord).map_err(|error| match error {
            DecodeError::Damaged => unreadable("is damaged".to_owned()),
            DecodeError::OtherVersion(version) => RecordError::OtherVersion(version),
        })
    }

    /// The table of the builder's values, if it had any.
    pub(crate) fn values(&self) -> Option<&Value> {
        self.0.get("values").filter(|values| values.is_table())
    }

    /// The value that the environment variable `name` had for `group`. It is null if it was not
    /// set.
    pub(crate) fn variable(&self, group: &str, name: &str) -> Option<&Value> {
        self.0.get("groups")?.get(group)?.get("env")?.get(name)
    }

    /// Whether some call gave different results for the same arguments.
    pub(crate) fn depends_on_order(&self) -> bool {
        let groups = self.0.get("groups").into_iter().flat_map(Value::entries);
        let mut calls =
            groups.filter_map(|group| group.value.get("calls")).flat_map(Value::entries);
        calls.any(|call| call.value.as_list().is_some_and(|results| results.len() > 1))
    }

    /// Returns the builder's filters and functions, for one evaluation of `group`.
    pub(crate) fn filters(&self, group: &str) -> FilterRegistry {
        let calls = self.0.get("groups").and_then(|groups| groups.get(group)?.get("calls"));
        let replay = Arc::new(GroupReplay { calls: calls.cloned(), positions: Mutex::default() });
        let mut filters = FilterRegistry::default();
        for name in self.names("filters") {
            let (replay, own_name) = (replay.clone(), name.to_owned());
            let replay_filter = move |text: &str| {
                let key = call_key("filter", &own_name, &[Value::string(text, Span::NONE)]);
                let result = replay.answer(key).map_err(|why| format!("`{own_name}` {why}"))?;
                Ok(result.as_str().unwrap_or_default().to_owned())
            };
            filters.add_fallible(name, Arc::new(replay_filter));
        }
        for name in self.names("functions") {
            let (replay, own_name) = (replay.clone(), name.to_owned());
            let replay_function = move |arguments: Vec<Value>| {
                let first = arguments.first().map_or(Span::NONE, |argument| argument.span);
                replay
                    .answer(call_key("function", &own_name, &arguments))
                    .map_err(|why| (why, first))
            };
            filters.add_function(name, Arc::new(replay_function));
        }
        filters
    }

    fn names(&self, key: &str) -> impl Iterator<Item = &str> {
        self.0.get(key).and_then(Value::as_list).into_iter().flatten().filter_map(Value::as_str)
    }
}

/// The recorded calls of one group, and how far an evaluation has got in each.
struct GroupReplay {
    calls: Option<Value>,
    positions: Mutex<HashMap<String, Position>>,
}

/// The index of a call's current result, and how many times that result has been given.
#[derive(Default)]
struct Position {
    index: usize,
    used: usize,
}

impl GroupReplay {
    /// Returns the next result of the call `key`. The last result is repeated for ever.
    fn answer(&self, key: String) -> Result<Value, String> {
        let results = self.calls.as_ref().and_then(|calls| calls.get(&key)?.as_list());
        let results = results.unwrap_or_default();
        let mut positions = self.positions.lock().unwrap_or_else(PoisonError::into_inner);
        let position = positions.entry(key).or_default();
        let result = results.get(position.index).ok_or(NOT_RECORDED)?;
        position.used += 1;
        let count = result.get("count").and_then(|count| count.as_digits()?.parse().ok());
        if count == Some(position.used) && position.index + 1 < results.len() {
            *position = Position { index: position.index + 1, used: 0 };
        }
        let error = || result.get("error").and_then(Value::as_str).unwrap_or(NOT_RECORDED);
        result.get("value").cloned().ok_or_else(|| error().to_owned())
    }
}
