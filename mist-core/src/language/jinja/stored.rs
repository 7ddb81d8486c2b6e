//! The result of a `let`, as data for any language.

use super::data::original;
use super::filters::describe;
use super::session::Session;
use crate::diagnostic::{Limit, Problem, Span};
use crate::value::{Table, Value as Data};
use minijinja::value::ValueKind;
use minijinja::{Error, ErrorKind, Value};

pub(crate) struct Store<'a> {
    pub session: &'a Session,
    /// What is left. Each value takes one, as a list may be lazy and endless.
    pub fuel: u64,
}

impl Store<'_> {
    /// `around` is the place of what has none of its own.
    pub(crate) fn store(
        &mut self,
        value: &Value,
        around: Span,
        depth: usize,
    ) -> Result<Data, Error> {
        self.spend(1)?;
        if let Some(data) = original(value) {
            return Ok(data.clone());
        }
        self.session.limits.nest(depth, Span::NONE)?;
        let span = match self.session.place(value) {
            Some(place) if !place.is_guess => place.span,
            _ => around,
        };
        Ok(match value.kind() {
            ValueKind::Undefined | ValueKind::None => Data::null(span),
            ValueKind::Bool => Data::bool(value.is_true(), span),
            ValueKind::Number => Data::number(&value.to_string().to_lowercase(), span),
            ValueKind::String => {
                let text = value.to_str().unwrap_or_default();
                if text.len() > self.session.limits.get(Limit::OutputBytes) {
                    let what = "this text is too large";
                    return Err(self
                        .session
                        .limits
                        .exceeded(Limit::OutputBytes, what, Span::NONE)
                        .into());
                }
                Data::shared_text(text, span)
            }
            ValueKind::Seq if is_group(value) => self.group(value, span, depth)?,
            ValueKind::Seq | ValueKind::Iterable => self.list(value, span, depth)?,
            ValueKind::Map => self.table(value, span, depth)?,
            _ => return Err(refusal(format!("{} cannot be stored", describe(value)))),
        })
    }

    pub(crate) fn spend(&mut self, fuel: u64) -> Result<(), Error> {
        self.fuel = self.fuel.checked_sub(fuel).ok_or(ErrorKind::OutOfFuel)?;
        Ok(())
    }

    fn list(&mut self, value: &Value, span: Span, depth: usize) -> Result<Data, Error> {
        let mut items = Vec::new();
        for item in value.try_iter()?.checked() {
            items.push(self.store(&item?, span, depth + 1)?);
        }
        Ok(Data::list(items, span))
    }

    /// A group stands where its first record does.
    fn group(&mut self, value: &Value, around: Span, depth: usize) -> Result<Data, Error> {
        let list = self.list(&value.get_attr("list")?, around, depth + 1)?;
        let span = list.as_list().and_then(<[Data]>::first).map_or(around, |first| first.span);
        let mut table = Table::with_capacity(2);
        table.set("grouper", span, self.store(&value.get_attr("grouper")?, span, depth + 1)?);
        table.set("list", span, list);
        Ok(Data::table(table, span))
    }

    fn table(&mut self, value: &Value, span: Span, depth: usize) -> Result<Data, Error> {
        let mut table = Table::default();
        for key in value.try_iter()? {
            let stored = self.store(&key, span, depth + 1)?;
            let Some(name) = stored.scalar() else {
                return Err(refusal(format!("{} cannot be the key of a table", describe(&key))));
            };
            if table.get(name).is_some() {
                return Err(refusal(format!("two keys of this table are both `{name}` as text")));
            }
            let field = self.store(&value.get_item(&key)?, span, depth + 1)?;
            table.set(name, stored.span, field);
        }
        Ok(Data::table(table, span))
    }
}

/// What `groupby` gives is a pair whose items have names too.
fn is_group(value: &Value) -> bool {
    value.len() == Some(2) && value.get_attr("list").is_ok_and(|list| !list.is_undefined())
}

fn refusal(message: String) -> Error {
    Problem::new(message, Span::NONE).into()
}
