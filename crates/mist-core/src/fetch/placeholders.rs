//! Replaces `{{ name }}` in a `[fetch]` table with a scalar of the manifest's top-level `[values]`.

use mist_base::diagnostic::{Problem, Result};
use mist_base::span::Span;
use mist_base::value::{Table, Value};

/// Returns a copy of the fetch `table` in which no string and no key of `rename` has a placeholder.
pub(super) fn expand_table(table: &Table, values: Option<&Value>) -> Result<Table> {
    let mut expanded = Table::default();
    for entry in table.entries() {
        let key = expand_string(entry.key, entry.key_span, values)?;
        if expanded.get(&key).is_some() {
            return Err(Problem::new(format!("`{key}` is given twice"), entry.key_span));
        }
        expanded.set(&key, entry.key_span, expand_value(entry.value, values)?);
    }
    Ok(expanded)
}

fn expand_value(value: &Value, values: Option<&Value>) -> Result<Value> {
    Ok(if let Some(text) = value.as_str() {
        Value::string(&expand_string(text, value.span, values)?, value.span)
    } else if let Some(items) = value.as_list() {
        let items = items.iter().map(|item| expand_value(item, values));
        Value::list(items.collect::<Result<_>>()?, value.span)
    } else if let Some(table) = value.as_table() {
        Value::table(expand_table(table, values)?, value.span)
    } else {
        value.clone()
    })
}

fn expand_string(mut text: &str, span: Span, values: Option<&Value>) -> Result<String> {
    let mut expanded = String::new();
    while let Some((before, rest)) = text.split_once("{{") {
        let (name, after) =
            rest.split_once("}}").ok_or_else(|| Problem::new("this `{{` has no `}}`", span))?;
        expanded.extend([before, scalar(name.trim(), span, values)?]);
        text = after;
    }
    Ok(expanded + text)
}

/// Looks up `name`, which may be a path such as `unicode.version`.
fn scalar<'a>(name: &str, span: Span, values: Option<&'a Value>) -> Result<&'a str> {
    let found = values.and_then(|values| {
        values.get(name).or_else(|| name.split('.').try_fold(values, |table, key| table.get(key)))
    });
    let Some(value) = found else {
        let problem = Problem::new(format!("the top-level [values] has no `{name}`"), span);
        return Err(match values.map(Value::keys).filter(|keys| !keys.is_empty()) {
            Some(keys) => problem.suggest(name, &keys),
            None => problem.help("in a fetch, `{{ name }}` stands for a value of that table"),
        });
    };
    value.scalar_text().ok_or_else(|| {
        let found = value.describe_type();
        Problem::new(format!("`{name}` is {found}, not a string, a number or a boolean"), span)
            .note("it is defined here", value.span)
    })
}
