//! What follows a value: attributes, items, slices, calls, filters and tests.

use super::Machine;
use super::turns::Loop;
use crate::builtins::{Host, Role};
use crate::syntax::{Argument, Expression, Link, Step};
use crate::value::{Kind, Miss, Value};
use mist_base::diagnostic::Result;

impl Machine<'_> {
    pub(super) fn follow(&mut self, mut value: Value, mut links: &[Link]) -> Result<Value> {
        while let [link, rest @ ..] = links {
            #[cfg(feature = "tool")]
            if self.run.is_watching && *link.site.word == *mist_base::language::PROBE {
                return self.probe(value, link);
            }
            let outcome = match &link.step {
                Step::Attribute => self.attribute(value, link),
                Step::Filter(arguments) => self.apply(Role::Filter, value, arguments, link),
                _ => self.rarer_link(value, link),
            };
            value = match outcome {
                Ok(value) => value,
                Err(problem) => return Err(problem.or_at(link.span)),
            };
            #[cfg(feature = "tool")]
            if self.run.is_watching {
                self.run.record(link.site.at, &value);
            }
            links = rest;
        }
        Ok(value)
    }

    fn rarer_link(&mut self, value: Value, link: &Link) -> Result<Value> {
        self.run.spend(1)?;
        match &link.step {
            Step::Attribute => self.attribute(value, link),
            Step::Filter(arguments) => self.apply(Role::Filter, value, arguments, link),
            Step::Item(key) => self.item(value, key, link),
            Step::Slice(bounds) => {
                let mut numbers = [Value::NULL, Value::NULL, Value::NULL];
                for (number, bound) in numbers.iter_mut().zip(&**bounds) {
                    if let Some(bound) = bound {
                        *number = self.expression(bound)?;
                    }
                }
                self.run.slice(&value, &numbers)
            }
            Step::Call(arguments) => {
                let given = self.given(None, arguments)?;
                self.call_value(&value, given, link.span)
            }
            Step::Method(arguments) => self.method(value, arguments, link),
            Step::Test { arguments, is_negated } => {
                let verdict = self.apply(Role::Test, value, arguments, link)?;
                Ok(Value::bool(verdict.is_true() != *is_negated).at(verdict.place))
            }
        }
    }

    fn attribute(&mut self, value: Value, link: &Link) -> Result<Value> {
        self.run.spend(1)?;
        let name = &*link.site.word;
        let found = match &value.kind {
            Kind::Table(table) => table.field(name),
            _ => self.attribute_of_other(&value, name)?,
        };
        Ok(match found {
            Some(found) => found,
            None => missed(link, None, value),
        })
    }

    fn attribute_of_other(&mut self, value: &Value, name: &str) -> Result<Option<Value>> {
        if value.is_undefined() {
            return Err(self.run.undefined(value));
        }
        if let Some(state) = value.as_object::<Loop>() {
            self.test_ahead_for(state, name)?;
        }
        Ok(self.run.attribute(value, name))
    }

    fn item(&mut self, value: Value, key: &Expression, link: &Link) -> Result<Value> {
        let key = self.expression(key)?;
        let found = match &value.kind {
            Kind::Undefined(_) | Kind::Object(_) => self.attribute_of_other(&value, key.str())?,
            _ => self.run.item(&value, &key)?,
        };
        Ok(match found {
            Some(found) => found.or_at(key.place),
            None if matches!(key.kind, Kind::Undefined(Some(_))) => key,
            None => missed(link, Some(key), value),
        })
    }

    fn apply(
        &mut self,
        role: Role,
        value: Value,
        arguments: &[Argument],
        link: &Link,
    ) -> Result<Value> {
        let meaning = self.meaning_of(role, &link.site, &link.meaning)?;
        #[cfg(feature = "tool")]
        if self.run.is_watching {
            self.watch_meaning(meaning, link.site.at)?;
        }
        let given = self.given(Some(value), arguments)?;
        Ok(explained(self.invoke(meaning, given, link.span)?, link))
    }
}

fn missed(link: &Link, key: Option<Value>, record: Value) -> Value {
    Value::missed(Miss { site: Some(link.site.clone()), key, record: Some(record) })
}

/// A built-in that finds nothing does not know where it was called.
pub(super) fn explained(value: Value, link: &Link) -> Value {
    match &value.kind {
        Kind::Undefined(Some(miss)) if miss.site.is_none() => {
            let site = Some(link.site.clone());
            Value::missed(Miss { site, key: miss.key.clone(), record: miss.record.clone() })
        }
        _ => value,
    }
}
