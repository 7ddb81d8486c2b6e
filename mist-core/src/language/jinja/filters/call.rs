//! One call of a filter or function: its arguments by position, checked and converted.

use super::{AS_GIVEN, Callback};
use crate::diagnostic::{Limit, Problem, Span};
use crate::language::jinja::explain::shortened;
use crate::language::jinja::session::{Session, Warning};
use minijinja::value::ValueKind;
use minijinja::{Error, State, Value};
use std::borrow::Cow;
use std::sync::Arc;

pub(crate) type Outcome<T = Value> = Result<T, Error>;

pub(crate) struct Call<'a, 'template, 'env> {
    pub name: &'a str,
    /// One for each parameter, undefined where it was left out.
    pub arguments: Vec<Value>,
    pub state: &'a mut State<'template, 'env>,
    pub session: &'a Arc<Session>,
    built_in: &'a Value,
}

pub(crate) fn run(
    callback: &Callback,
    arguments: Vec<Value>,
    state: &mut State,
    session: &Arc<Session>,
) -> Outcome {
    let mut call =
        Call { name: &callback.name, arguments, state, session, built_in: &callback.built_in };
    if callback.parameters != AS_GIVEN {
        call.bind(&callback.parameters)?;
    }
    if !session.is_noting() {
        return (callback.function)(&mut call);
    }
    let arguments = call.arguments.clone();
    with_place(&arguments, session, &mut || (callback.function)(&mut call))
}

/// Puts what `work` makes, or its failure, down to the first scalar of `inputs` that has a place.
pub(crate) fn with_place(
    inputs: &[Value],
    session: &Session,
    work: &mut dyn FnMut() -> Outcome,
) -> Outcome {
    let scalars = inputs.iter().take_while(|input| input.as_object().is_none());
    let place = scalars.filter_map(|input| session.place(input)).next();
    let outcome = work();
    let Some(place) = place else { return outcome };
    let notes = &mut session.state().run.notes;
    if outcome.is_err() {
        notes.culprit.get_or_insert(place);
    }
    outcome.map(|result| notes.derived(result, place))
}

impl Call<'_, '_, '_> {
    fn bind(&mut self, parameters: &[&str]) -> Outcome<()> {
        let has_named = self.arguments.last().is_some_and(|last| last.is_kwargs());
        let named = if has_named { self.arguments.pop() } else { None };
        let mut given = self.arguments.len();
        let is_open = parameters.last().is_some_and(|last| last.ends_with('…'));
        let fixed = parameters.len() - usize::from(is_open);
        if given > fixed && !is_open {
            return Err(self.misuse("has too many arguments", parameters));
        }
        if given < fixed {
            self.arguments.resize(fixed, Value::UNDEFINED);
        }
        if let Some(named) = named {
            for key in named.try_iter()? {
                let is_it = |name: &&str| key.as_str() == Some(name.trim_end_matches('?'));
                let position = parameters[..fixed].iter().position(is_it);
                let Some(position) = position.filter(|&at| self.arguments[at].is_undefined())
                else {
                    return Err(self.misuse(&format!("cannot take `{key}` here"), parameters));
                };
                self.arguments[position] = named.get_item(&key)?;
                given = given.max(position + 1);
            }
        }
        for (position, argument) in self.arguments.iter().enumerate() {
            let parameter = parameters[position.min(parameters.len() - 1)];
            if argument.is_undefined() && !parameter.ends_with('?') {
                if position >= given {
                    return Err(self.misuse(&format!("needs `{parameter}`"), parameters));
                }
                self.check_defined(argument)?;
            }
        }
        Ok(())
    }

    fn misuse(&self, what: &str, parameters: &[&str]) -> Error {
        let names: Vec<&str> = parameters.iter().map(|name| name.trim_end_matches('?')).collect();
        self.problem(what).help(format!("it takes these, in order: {}", names.join(", "))).into()
    }

    /// Fails on an undefined value, unless the group allows them.
    pub(crate) fn check_defined(&self, value: &Value) -> Outcome<()> {
        if value.is_undefined() {
            minijinja::filters::string(self.state, value)?;
        }
        Ok(())
    }

    /// `what` follows the name of the filter.
    pub(crate) fn problem(&self, what: &str) -> Problem {
        Problem::new(format!("`{}` {what}", self.name), Span::NONE)
    }

    pub(crate) fn expected(&self, what: &str, found: &Value) -> Error {
        let problem = self.problem(&format!("needs {what}, not {}", describe(found)));
        problem.note("the value is here", self.session.span(found)).into()
    }

    pub(crate) fn text(&self, position: usize) -> Outcome<Cow<'_, str>> {
        self.text_of(&self.arguments[position])
    }

    pub(crate) fn text_of<'v>(&self, value: &'v Value) -> Outcome<Cow<'v, str>> {
        scalar_text(value).ok_or_else(|| self.expected("text", value))
    }

    pub(crate) fn list(&self, position: usize) -> Outcome<Vec<Value>> {
        self.items_of(&self.arguments[position])
    }

    pub(crate) fn items_of(&self, value: &Value) -> Outcome<Vec<Value>> {
        if !is_list(value) && !value.is_undefined() {
            return Err(self.expected("a list", value));
        }
        let mut items = Vec::new();
        for item in value.try_iter()?.checked() {
            self.state.consume_fuel(1)?;
            items.push(item?);
        }
        Ok(items)
    }

    /// Fails if a text of so many bytes would be larger than an output may be.
    pub(crate) fn check_room(&self, bytes: usize) -> Outcome<()> {
        check_room(bytes, self.session)
    }

    pub(crate) fn built_in(&mut self) -> Outcome {
        self.built_in.call(self.state, &self.arguments)
    }

    pub(crate) fn warn(&self, problem: Problem, data: Span) -> Outcome<()> {
        let template = self.state.name().to_owned();
        self.session.warn(Warning { problem, data, template, word: self.name.to_owned() })
    }
}

pub(crate) fn check_room(bytes: usize, session: &Session) -> Outcome<()> {
    if bytes > session.limits.get(Limit::OutputBytes) {
        let what = "this text is too large";
        return Err(session.limits.exceeded(Limit::OutputBytes, what, Span::NONE).into());
    }
    Ok(())
}

pub(crate) fn is_list(value: &Value) -> bool {
    matches!(value.kind(), ValueKind::Seq | ValueKind::Iterable)
}

/// A scalar as it prints.
pub(crate) fn scalar_text(value: &Value) -> Option<Cow<'_, str>> {
    Some(match value.kind() {
        ValueKind::String => value.as_str()?.into(),
        ValueKind::Number => value.to_string().into(),
        ValueKind::Bool => if value.is_true() { "true" } else { "false" }.into(),
        ValueKind::None | ValueKind::Undefined => "".into(),
        _ => return None,
    })
}

/// For a message: a scalar itself, and only the kind of anything larger.
pub(crate) fn describe(value: &Value) -> String {
    match value.kind() {
        ValueKind::String => {
            format!("the text {:?}", shortened(value.as_str().unwrap_or_default()))
        }
        ValueKind::Number => format!("the number {value}"),
        ValueKind::Bool => "a boolean".to_owned(),
        ValueKind::None => "null".to_owned(),
        ValueKind::Undefined => "an undefined value".to_owned(),
        ValueKind::Seq | ValueKind::Iterable => "a list".to_owned(),
        ValueKind::Map => "a table".to_owned(),
        _ => "an object".to_owned(),
    }
}

/// What `path` leads to in `item`: names and indexes between dots, or a lone index, or none.
pub(crate) fn attribute(item: &Value, path: &Value) -> Value {
    let Some(path) = path.as_str() else {
        return if path.is_none() { item.clone() } else { item.get_item(path).unwrap_or_default() };
    };
    let whole = item.get_attr(path).unwrap_or_default();
    if !whole.is_undefined() {
        return whole;
    }
    path.split('.').fold(item.clone(), |value, part| part_of(&value, part))
}

pub(crate) fn part_of(value: &Value, part: &str) -> Value {
    match part.parse() {
        Ok(index) => value.get_item_by_index(index),
        Err(_) => value.get_attr(part),
    }
    .unwrap_or_default()
}
