//! One call of a built-in: binds its arguments to the parameters, and checks and converts them.

use crate::mistakes::MistakeChecker;
use crate::runtime::{Runtime, describe, runtime_error, value_error};
use crate::value::memory::MemoryCharge;
use crate::value::{FailedLookup, JinjaKind, JinjaTable, JinjaValue};
use mist_base::diagnostic::{Problem, Result, truncate_for_message};
use mist_base::span::Span;
use regex_lite::Regex;
use std::rc::Rc;

/// The value that a built-in returns, or its error.
pub(super) type BuiltinResult = Result<JinjaValue>;

/// Whether a name is used as a filter, test, function or method.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CallRole {
    Filter,
    Test,
    Function,
    /// A method. The name of its first parameter says which type has it: `text`, `list` or `table`.
    Method,
}

/// The evaluated arguments of a call. For a filter, test or method, the first is the value that it
/// is applied to.
#[derive(Clone, Default)]
pub(crate) struct CallArguments {
    pub positional: Vec<JinjaValue>,
    /// The named arguments. Each name is a string value.
    pub named: Vec<(JinjaValue, JinjaValue)>,
}

impl CallArguments {
    pub(crate) fn is_empty(&self) -> bool {
        self.positional.is_empty() && self.named.is_empty()
    }

    /// Adds a named argument, replacing an earlier one of the same name.
    pub(crate) fn add_named(&mut self, name: JinjaValue, value: JinjaValue) {
        match self.named.iter_mut().find(|(known, _)| known.str_or_empty() == name.str_or_empty()) {
            Some(known) => known.1 = value,
            None => self.named.push((name, value)),
        }
    }
}

/// The services of the evaluator that built-ins use. It is a trait so that the built-ins do not
/// depend on the evaluator.
pub(crate) trait CallHost {
    /// Returns the id that [`invoke`](Self::invoke) takes for the filter or test `name`, or fails
    /// if there is none.
    fn resolve(&mut self, role: CallRole, name: &str) -> Result<usize>;
    fn exists(&mut self, role: CallRole, name: &str) -> bool;
    fn is_builtin_function(&self, name: &str) -> bool;
    fn invoke(&mut self, callable_id: usize, args: CallArguments, at: Span) -> BuiltinResult;
    /// Returns an empty list for the arguments of [`invoke`](Self::invoke), without allocating if
    /// it can.
    fn empty_arguments(&mut self) -> Vec<JinjaValue>;
    /// Evaluates the source text `expression` for each of `items`, with the item as the variable
    /// `it`.
    fn evaluate_each(
        &mut self,
        expression: &str,
        items: &[JinjaValue],
        at: Span,
    ) -> Result<Vec<JinjaValue>>;
    fn mistakes(&self) -> MistakeChecker<'_>;
    /// Returns the cache of compiled regular expressions, each with its pattern.
    fn regex_cache(&mut self) -> &mut Vec<(String, Rc<Regex>)>;
    /// Returns a table of the variables that are visible at the call.
    fn visible_variables(&self) -> JinjaValue;
}

/// A call in progress, from which a built-in reads its arguments by index.
pub(crate) struct BuiltinCall<'a> {
    pub name: &'a str,
    /// The arguments: one for each parameter, undefined if it was omitted, and then any remaining
    /// positional ones.
    pub arguments: Vec<JinjaValue>,
    /// The named arguments that match no parameter.
    pub named: Vec<(JinjaValue, JinjaValue)>,
    pub runtime: &'a Runtime,
    pub host: &'a mut dyn CallHost,
    pub at: Span,
    /// The memory of the temporary lists that the built-in holds until it returns.
    pub temporaries: MemoryCharge,
}

impl BuiltinCall<'_> {
    /// Moves named arguments to the indexes of their parameters, and fails on missing, surplus or
    /// undefined arguments.
    pub(super) fn bind_parameters(&mut self, parameters: &[&str]) -> Result<()> {
        let mut fixed = parameters;
        let mut takes_named = false;
        let mut takes_rest = false;
        while let [earlier @ .., last] = fixed {
            match last.as_bytes() {
                [.., b'='] => takes_named = true,
                [.., 0x80..=0xff] => takes_rest = true,
                _ => break,
            }
            fixed = earlier;
        }
        let given_count = self.arguments.len();
        if given_count > fixed.len() && !takes_rest {
            return Err(self.arguments_error("has too many arguments", parameters));
        }
        while self.arguments.len() < fixed.len() {
            self.arguments.push(JinjaValue::OMITTED);
        }
        let mut by_name = 0u32;
        if !self.named.is_empty() {
            for (key, value) in std::mem::take(&mut self.named) {
                match fixed.iter().position(|name| name.trim_end_matches('?') == key.str_or_empty())
                {
                    Some(index) if index >= given_count => {
                        by_name |= 1 << index;
                        self.arguments[index] = value;
                    }
                    _ if takes_named => self.named.push((key, value)),
                    _ => {
                        let what = format!(
                            "cannot take `{}` here",
                            truncate_for_message(key.str_or_empty())
                        );
                        return Err(self.arguments_error(&what, parameters));
                    }
                }
            }
        }
        let arguments = self.arguments.as_slice();
        let mut index = 0;
        while index < fixed.len() {
            let is_optional = matches!(fixed[index].as_bytes(), [.., b'?']);
            if !is_optional && matches!(arguments[index].kind, JinjaKind::Undefined(_)) {
                if index >= given_count && by_name & (1 << index) == 0 {
                    return Err(
                        self.arguments_error(&format!("needs `{}`", fixed[index]), parameters)
                    );
                }
                self.runtime.check_defined(&arguments[index])?;
            }
            index += 1;
        }
        Ok(())
    }

    fn arguments_error(&self, what: &str, parameters: &[&str]) -> Problem {
        let names = parameters.join(", ").replace('?', "");
        self.error(what).help(format!("it takes these, in order: {names}"))
    }

    /// Builds an error whose message is the built-in's name followed by `what`.
    pub(super) fn error(&self, what: &str) -> Problem {
        runtime_error(format!("`{}` {what}", self.name))
    }

    /// Builds the error for an argument `found` that is not `what` the built-in needs.
    pub(super) fn type_error(&self, what: &str, found: &JinjaValue) -> Problem {
        if let JinjaKind::Undefined(Some(_)) = found.kind {
            return self.runtime.undefined_error(found);
        }
        value_error(format!("`{}` needs {what}, not {}", self.name, describe(found)), found)
    }

    pub(super) fn warn(&self, problem: Problem, data: Span) {
        self.runtime.warn(problem.or_span(self.at), data);
    }

    pub(super) fn is_jinja2(&self) -> bool {
        self.runtime.rules.is_jinja2
    }

    /// Returns the argument at `index`, unless it is omitted, undefined or null.
    pub(super) fn optional(&self, index: usize) -> Option<&JinjaValue> {
        Some(&self.arguments[index]).filter(|value| !value.is_null_or_undefined())
    }

    pub(super) fn flag(&self, index: usize) -> bool {
        self.arguments[index].is_truthy()
    }

    /// Returns the argument at `index`, which must be a scalar, as the string that it prints as.
    pub(super) fn string(&self, index: usize) -> BuiltinResult {
        self.scalar_as_string(&self.arguments[index])
    }

    pub(super) fn scalar_as_string(&self, value: &JinjaValue) -> BuiltinResult {
        match &value.kind {
            JinjaKind::String(_) => Ok(value.clone()),
            JinjaKind::Undefined(_) => Ok(JinjaValue::from_str("")),
            _ if value.is_scalar() => {
                self.runtime.warn_of_lost_digits(value, self.at);
                self.runtime.to_printed(value)
            }
            _ => value.module_text().cloned().ok_or_else(|| self.type_error("a string", value)),
        }
    }

    /// Returns the argument at `index`, of any type, as the string that it prints as.
    pub(super) fn printed(&self, index: usize) -> BuiltinResult {
        let value = &self.arguments[index];
        if value.is_scalar() {
            self.scalar_as_string(value)
        } else {
            self.runtime.to_printed(value)
        }
    }

    /// Returns the argument at `index`, which must be a string already.
    pub(super) fn str(&self, index: usize) -> Result<&str> {
        let value = &self.arguments[index];
        value.as_str().ok_or_else(|| self.type_error("a string", value))
    }

    pub(super) fn index(&self, index: usize) -> Result<i64> {
        let value = &self.arguments[index];
        value.as_index().ok_or_else(|| self.type_error("an integer", value))
    }

    pub(super) fn index_or(&self, index: usize, default: i64) -> Result<i64> {
        if self.optional(index).is_some() { self.index(index) } else { Ok(default) }
    }

    /// Returns the argument at `index` as a width or a count, or `default` if it is omitted. A
    /// negative number counts as 0.
    pub(super) fn count_or(&self, index: usize, default: i64) -> Result<usize> {
        Ok(usize::try_from(self.index_or(index, default)?.max(0)).unwrap_or(usize::MAX))
    }

    /// Returns the argument at `index` as a maximum number of repetitions. A negative or omitted
    /// one sets no limit.
    pub(super) fn max_count(&self, index: usize) -> Result<usize> {
        Ok(usize::try_from(self.index_or(index, -1)?).unwrap_or(usize::MAX))
    }

    /// Counts temporary lists of `count` values in all against the memory limit, until the call
    /// ends.
    pub(super) fn reserve_items(&self, count: usize) -> Result<()> {
        self.runtime.reserve_items(&self.temporaries, count)
    }

    /// Returns the items that a loop over the argument at `index` would iterate. It reserves memory
    /// for them, and for a result of the same length.
    pub(super) fn items(&self, index: usize) -> Result<Vec<JinjaValue>> {
        let value = &self.arguments[index];
        // `list` is how a template says that it means the characters of a string.
        if matches!(value.kind, JinjaKind::String(_)) && self.name != "list" {
            self.host.mistakes().check_iterated(value, self.at);
        }
        let items = self.runtime.items(value)?;
        self.reserve_items(2 * items.len())?;
        Ok(items)
    }

    /// Returns the items of the argument at `index`, which must be a list.
    pub(super) fn list(&self, index: usize) -> Result<Vec<JinjaValue>> {
        let value = &self.arguments[index];
        if value.as_list().is_none() && !value.is_undefined() {
            return Err(self.type_error("a list", value));
        }
        self.items(index)
    }

    pub(super) fn table(&self, index: usize) -> Result<&JinjaTable> {
        let value = &self.arguments[index];
        value.as_table().ok_or_else(|| self.type_error("a table", value))
    }

    /// Looks up the attribute `path` in `record`. If it is missing, returns an undefined value that
    /// records the failed lookup.
    pub(super) fn attribute(&self, record: &JinjaValue, path: &JinjaValue) -> BuiltinResult {
        if let Some(found) = self.runtime.follow_path(record, path)? {
            return Ok(found);
        }
        self.runtime.spend(1)?;
        let key = path.as_str().and(Some(path.clone()));
        let record = Some(record.clone()).filter(|record| !record.is_undefined());
        Ok(JinjaValue::undefined(FailedLookup::new(None, key, record)))
    }

    /// Warns if none of `records` has the attribute `path`, but one has a key with a similar name.
    pub(super) fn warn_of_misspelled_attribute(
        &self,
        records: &[JinjaValue],
        path: &JinjaValue,
    ) -> Result<()> {
        let Some(dotted_path) = path.as_str() else { return Ok(()) };
        for record in records {
            if self.runtime.follow_path(record, path)?.is_some() {
                return Ok(());
            }
        }
        self.runtime.check_memory(2 * size_of_val(records))?;
        let mut reached = records.to_vec();
        for part in dotted_path.split('.') {
            let mut next = Vec::new();
            for value in &reached {
                next.extend(self.runtime.follow_path_segment(value, part)?);
            }
            if next.is_empty() {
                let near = self.runtime.similar_key(part, &reached);
                if let Some(near) = near.filter(|_| !self.host.mistakes().is_declared_name(part)) {
                    let what = format!(
                        "does not find `{}` in any record",
                        truncate_for_message(dotted_path)
                    );
                    self.warn(self.error(&what).did_you_mean(part, &near), Span::NONE);
                }
                return self.runtime.spend(reached.len().min(100));
            }
            reached = next;
        }
        Ok(())
    }

    /// Builds the error for a record that lacks the attribute `path`.
    pub(super) fn missing_attribute_error(
        &self,
        record: &JinjaValue,
        path: &JinjaValue,
    ) -> Problem {
        let name = truncate_for_message(&self.runtime.scalar_to_string(path).unwrap_or_default());
        let problem = self.error(&format!("needs `{name}` in every record"));
        let problem = problem.note("this one lacks it", record.span);
        match self.runtime.similar_key(&name, std::slice::from_ref(record)) {
            Some(near) => problem.did_you_mean(&name, &near),
            None => {
                problem.help(format!("leave the others out with `selectattr('{name}', 'defined')`"))
            }
        }
    }
}
