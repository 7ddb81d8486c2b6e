//! One call of a built-in: its arguments by position, checked and converted.

use super::{Builtin, Outcome, Role};
use crate::runtime::{Run, describe, refusal, refusal_of};
use crate::value::{Kind, Miss, Table, Value};
use mist_base::diagnostic::{Problem, Result, shortened};
use mist_base::span::Span;
use regex_lite::Regex;
use std::rc::Rc;

/// The arguments of a call. For a filter, a test or a method, the first is the value.
#[derive(Clone, Default)]
pub(crate) struct Given {
    pub plain: Vec<Value>,
    /// The names are text.
    pub named: Vec<(Value, Value)>,
}

impl Given {
    pub(crate) fn is_empty(&self) -> bool {
        self.plain.is_empty() && self.named.is_empty()
    }

    /// Of two with one name, the later wins.
    pub(crate) fn add_named(&mut self, name: Value, value: Value) {
        match self.named.iter_mut().find(|(known, _)| known.str() == name.str()) {
            Some(known) => known.1 = value,
            None => self.named.push((name, value)),
        }
    }
}

/// What a built-in needs of the evaluator.
pub(crate) trait Host {
    /// The number by which `invoke` knows a filter or a test.
    fn find(&mut self, role: Role, name: &str) -> Result<usize>;
    fn has(&mut self, role: Role, name: &str) -> bool;
    fn invoke(&mut self, meaning: usize, given: Given, at: Span) -> Outcome;
    /// The value of `expression` for each of `items`, which it calls `it`.
    fn evaluate_each(&mut self, expression: &str, items: &[Value], at: Span) -> Result<Vec<Value>>;
    /// The patterns that have been compiled, with their spellings.
    fn patterns(&mut self) -> &mut Vec<(String, Rc<Regex>)>;
    /// A table of the names that the call can see.
    fn visible(&self) -> Value;
}

pub(crate) struct Call<'a> {
    pub name: &'a str,
    /// One for each parameter, absent where it was left out, and then the rest.
    pub arguments: Vec<Value>,
    /// Those that are for no parameter.
    pub named: Vec<(Value, Value)>,
    pub run: &'a Run,
    pub host: &'a mut dyn Host,
    pub at: Span,
}

impl Call<'_> {
    pub(crate) fn perform(&mut self, builtin: &Builtin) -> Outcome {
        self.bind(builtin.parameters)?;
        (builtin.function)(self)
    }

    pub(super) fn bind(&mut self, parameters: &[&str]) -> Result<()> {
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
        let given = self.arguments.len();
        if given > fixed.len() && !takes_rest {
            return Err(self.misuse("has too many arguments", parameters));
        }
        while self.arguments.len() < fixed.len() {
            self.arguments.push(Value::ABSENT);
        }
        let mut by_name = 0u32;
        if !self.named.is_empty() {
            for (key, value) in std::mem::take(&mut self.named) {
                match fixed.iter().position(|name| name.trim_end_matches('?') == key.str()) {
                    Some(position) if position >= given => {
                        by_name |= 1 << position;
                        self.arguments[position] = value;
                    }
                    _ if takes_named => self.named.push((key, value)),
                    _ => {
                        let what = format!("cannot take `{}` here", shortened(key.str()));
                        return Err(self.misuse(&what, parameters));
                    }
                }
            }
        }
        let arguments = self.arguments.as_slice();
        let mut position = 0;
        while position < fixed.len() {
            let is_optional = matches!(fixed[position].as_bytes(), [.., b'?']);
            if !is_optional && matches!(arguments[position].kind, Kind::Undefined(_)) {
                if position >= given && by_name & (1 << position) == 0 {
                    return Err(self.misuse(&format!("needs `{}`", fixed[position]), parameters));
                }
                self.run.check_defined(&arguments[position])?;
            }
            position += 1;
        }
        Ok(())
    }

    fn misuse(&self, what: &str, parameters: &[&str]) -> Problem {
        let names = parameters.join(", ").replace('?', "");
        self.problem(what).help(format!("it takes these, in order: {names}"))
    }

    /// `what` follows the name of the built-in.
    pub(super) fn problem(&self, what: &str) -> Problem {
        refusal(format!("`{}` {what}", self.name))
    }

    pub(super) fn expected(&self, what: &str, found: &Value) -> Problem {
        if let Kind::Undefined(Some(_)) = found.kind {
            return self.run.undefined(found);
        }
        refusal_of(format!("`{}` needs {what}, not {}", self.name, describe(found)), found)
    }

    pub(super) fn warn(&self, problem: Problem, data: Span) {
        self.run.warn(problem.or_at(self.at), data);
    }

    pub(super) fn is_jinja2(&self) -> bool {
        self.run.rules.is_jinja2
    }

    /// The argument at `position`, unless it was left out or is null.
    pub(super) fn optional(&self, position: usize) -> Option<&Value> {
        Some(&self.arguments[position]).filter(|value| !value.is_nothing())
    }

    pub(super) fn flag(&self, position: usize) -> bool {
        self.arguments[position].is_true()
    }

    /// A scalar, as the text that it prints as.
    pub(super) fn text(&self, position: usize) -> Outcome {
        self.text_of(&self.arguments[position])
    }

    pub(super) fn text_of(&self, value: &Value) -> Outcome {
        match &value.kind {
            Kind::Text(_) => Ok(value.clone()),
            Kind::Undefined(_) => Ok(Value::text("")),
            _ if value.is_scalar() => {
                self.run.check_digits(value, self.at);
                self.run.printed(value)
            }
            _ => Err(self.expected("text", value)),
        }
    }

    /// Any value, as the text that it prints as.
    pub(super) fn printed(&self, position: usize) -> Outcome {
        let value = &self.arguments[position];
        if value.is_scalar() { self.text_of(value) } else { self.run.printed(value) }
    }

    /// An argument that must be text already.
    pub(super) fn str(&self, position: usize) -> Result<&str> {
        let value = &self.arguments[position];
        value.as_str().ok_or_else(|| self.expected("text", value))
    }

    pub(super) fn index(&self, position: usize) -> Result<i64> {
        let value = &self.arguments[position];
        value.as_index().ok_or_else(|| self.expected("a whole number", value))
    }

    pub(super) fn index_or(&self, position: usize, default: i64) -> Result<i64> {
        if self.optional(position).is_some() { self.index(position) } else { Ok(default) }
    }

    /// A width or a count, for which less than nothing is nothing.
    pub(super) fn count_or(&self, position: usize, default: i64) -> Result<usize> {
        Ok(usize::try_from(self.index_or(position, default)?.max(0)).unwrap_or(usize::MAX))
    }

    /// How often to do something, where a negative number sets no limit.
    pub(super) fn limit(&self, position: usize) -> Result<usize> {
        Ok(usize::try_from(self.index_or(position, -1)?).unwrap_or(usize::MAX))
    }

    /// What a loop over the argument would go through.
    pub(super) fn items(&self, position: usize) -> Result<Vec<Value>> {
        self.run.items(&self.arguments[position])
    }

    /// The items of an argument that must be a list.
    pub(super) fn list(&self, position: usize) -> Result<Vec<Value>> {
        let value = &self.arguments[position];
        if value.as_list().is_none() && !value.is_undefined() {
            return Err(self.expected("a list", value));
        }
        self.run.items(value)
    }

    pub(super) fn table(&self, position: usize) -> Result<&Table> {
        let value = &self.arguments[position];
        value.as_table().ok_or_else(|| self.expected("a table", value))
    }

    /// What `path` leads to in `record`, or an undefined value that says so.
    pub(super) fn attribute(&self, record: &Value, path: &Value) -> Outcome {
        Ok(self.run.follow(record, path)?.unwrap_or_else(|| {
            let key = path.as_str().and(Some(path.clone()));
            let record = Some(record.clone()).filter(|record| !record.is_undefined());
            Value::missed(Miss { site: None, key, record })
        }))
    }

    /// Warns of an attribute that no record has, where one has a near name.
    pub(super) fn check_attribute(&self, records: &[Value], path: &Value) -> Result<()> {
        let Some(spelled) = path.as_str() else { return Ok(()) };
        for record in records {
            if self.run.follow(record, path)?.is_some() {
                return Ok(());
            }
        }
        let mut reached = records.to_vec();
        for part in spelled.split('.') {
            let mut next = Vec::new();
            for value in &reached {
                next.extend(self.run.step(value, part)?);
            }
            if next.is_empty() {
                if let Some(near) = self.run.near_key(part, &reached) {
                    let what = format!("finds `{}` in no record", shortened(spelled));
                    self.warn(self.problem(&what).did_you_mean(part, &near), Span::NONE);
                }
                return self.run.spend(reached.len().min(100));
            }
            reached = next;
        }
        Ok(())
    }

    /// The error for a record in which `path` leads nowhere.
    pub(super) fn lacking(&self, record: &Value, path: &Value) -> Problem {
        let name = shortened(&self.run.scalar_text(path).unwrap_or_default());
        let problem = self.problem(&format!("needs `{name}` in every record"));
        let problem = problem.note("this one lacks it", record.place);
        match self.run.near_key(&name, std::slice::from_ref(record)) {
            Some(near) => problem.did_you_mean(&name, &near),
            None => {
                problem.help(format!("leave the others out with `selectattr('{name}', 'defined')`"))
            }
        }
    }
}
