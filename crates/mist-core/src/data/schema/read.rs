//! Reads a `schema` table of the manifest, and reports the mistakes that show without any data.

use super::constraints::{check_constraints, for_each_item, has_constraints};
use super::convert_value::Converter;
use super::definition::{Bound, Field, Schema, Schemas, WILDCARD};
use super::field_type::{FieldType, ValueType};
use super::messages::{Subject, mismatch_error, must, quote};
use super::number::Number;
use mist_base::diagnostic::{Problem, Problems, Result, closest_match, quoted_list};
use mist_base::filter::quote::toml_key;
use mist_base::span::{Located, Source, SourceMap};
use mist_base::value::{
    DataPath, Map, Setting, TableEntry, Value, read_keys, without_misplaced_keys,
};
use mist_jinja::WholeStringPattern;
use std::cmp::Ordering;

const SCHEMA_KEYS: [&str; 5] = ["fields", "key", "also", "deny-unknown-fields", "checks"];
const FIELD_KEYS: [&str; 9] =
    ["type", "default", "min", "max", "pattern", "one-of", "unique", "references", "separator"];
const NAME_THE_DATA_HELP: &str =
    "a schema starts with [schema.PATH], where PATH is the name of its data";

/// Turns a string of the manifest into a source whose errors point into the manifest.
type ReadSource = fn(Setting, &mut SourceMap) -> Result<Source>;

/// Reads the key `schema`. If any schema has a mistake, that goes to `problems` and no schema is
/// returned, because the rest would blame the data for it.
pub(crate) fn read_schemas(
    setting: Setting,
    read_source: ReadSource,
    source_map: &mut SourceMap,
    problems: &mut Problems,
) -> Result<Schemas> {
    let mut mistakes = Problems::default();
    let mut schemas = Vec::new();
    for entry in setting.table()?.entries() {
        match read_schema(entry, read_source, source_map, &mut mistakes) {
            Ok(schema) => schemas.push(schema),
            Err(problem) => mistakes.push(problem),
        }
    }
    if mistakes.has_error() {
        schemas.clear();
    }
    problems.extend(mistakes.take());
    Ok(Schemas(schemas))
}

fn read_schema(
    entry: TableEntry,
    read_source: ReadSource,
    source_map: &mut SourceMap,
    problems: &mut Problems,
) -> Result<Schema> {
    let name = Located { value: entry.key.to_string(), span: entry.key_span };
    let table = Setting { key: entry.key, value: entry.value }
        .table()
        .map_err(|problem| problem.help(NAME_THE_DATA_HELP))?;
    let mut schema = Schema { paths: vec![read_path(name)?], ..Schema::default() };
    let table = without_misplaced_keys(table, problems, |key, value| {
        misplaced_key_help(entry.key, key, value)
    });
    read_keys(&table, &SCHEMA_KEYS, problems, &mut |setting, problems| {
        match setting.key {
            "fields" => {
                for entry in setting.table()?.entries() {
                    match read_field(entry, source_map, problems) {
                        Ok(field) => _ = schema.fields.push(entry.key.clone(), field.span, field),
                        Err(problem) => problems.push(problem),
                    }
                }
            }
            "key" => schema.key = read_key(setting)?,
            "also" => {
                for path in setting.non_empty_strings()? {
                    if schema.paths.iter().all(|known| *known.value.name != path.value) {
                        schema.paths.push(read_path(path)?);
                    }
                }
            }
            "deny-unknown-fields" => {
                schema.deny_unknown_fields = setting.boolean()?.then_some(setting.value.span);
            }
            "checks" => {
                for check in setting.items() {
                    check.string().map_err(|_| check.expected("an expression in quotes"))?;
                    schema.checks.push(read_source(check, source_map)?);
                }
            }
            _ => return Err(setting.unhandled()),
        }
        Ok(())
    });
    Ok(schema)
}

/// Explains an unknown `key` of the schema `name` that is not a typo, but a field without `fields.`,
/// a path without quotes, or a key of another table.
fn misplaced_key_help(name: &str, key: &str, value: &Value) -> Option<String> {
    let is_field = match value.as_str() {
        Some(text) => FieldType::parse(&Located { value: text.into(), span: value.span }).is_ok(),
        None => value.keys().iter().any(|key| FIELD_KEYS.contains(key)),
    };
    let is_typo = || closest_match(key, &SCHEMA_KEYS).is_some();
    if SCHEMA_KEYS.contains(&key) {
        None
    } else if is_field && name == "fields" {
        Some(NAME_THE_DATA_HELP.to_owned())
    } else if is_field && !(value.is_table() && is_typo()) {
        Some(format!("to declare a field, write `fields.{}`", toml_key(key)))
    } else if value.is_table() && !is_typo() {
        Some(format!("a path with dots goes in quotes, as in [schema.\"{name}.{key}\"]"))
    } else if !is_typo() {
        Some(format!(
            "a schema has the keys {}; a key of the group or of the top level must come before \
                 the schema's [table]",
            quoted_list(&SCHEMA_KEYS)
        ))
    } else {
        None
    }
}

fn read_path(Located { value: path, span }: Located<String>) -> Result<Located<DataPath>> {
    if path.split('.').any(str::is_empty) {
        return Err(Problem::new(format!("the path {} has an empty part", quote(&path)), span));
    }
    Ok(Located { value: DataPath::new(&path), span })
}

/// Reads a path, or a list of at least one.
fn read_paths(setting: Setting) -> Result<Vec<Located<DataPath>>> {
    non_empty_items(setting)?.into_iter().map(|item| read_path(item.non_empty_string()?)).collect()
}

fn non_empty_items(setting: Setting) -> Result<Vec<Setting>> {
    let items = setting.items();
    if items.is_empty() {
        return Err(Problem::new(
            format!("`{}` must not be empty", setting.key),
            setting.value.span,
        ));
    }
    Ok(items)
}

fn read_key(setting: Setting) -> Result<Vec<Located<DataPath>>> {
    // A column's name can end with a dot, as `No.` does, so an empty part is no mistake here.
    let read = |item: Setting| {
        let Located { value: name, span } = item.non_empty_string()?;
        if name.split('.').any(|part| part == WILDCARD) {
            return Err(Problem::new("`key` names fields, so it cannot have a `*`", span));
        }
        Ok(Located { value: DataPath::new(&name), span })
    };
    non_empty_items(setting)?.into_iter().map(read).collect()
}

fn read_field(entry: TableEntry, source_map: &SourceMap, problems: &mut Problems) -> Result<Field> {
    let setting = Setting { key: entry.key, value: entry.value };
    let mut field = Field::new(entry.key.clone(), entry.key_span);
    let Some(table) = entry.value.as_table() else {
        let text =
            setting.string().map_err(|_| setting.expected("a type in quotes, or a table"))?;
        field.field_type = FieldType::parse(&text)?;
        return Ok(field);
    };
    if let Some(entry) =
        table.entries().find(|entry| matches!(&**entry.key, "optional" | "required" | "nullable"))
    {
        return Err(Problem::new(format!("unknown key `{}`", entry.key), entry.key_span).help(
            "a field is required unless it has a `default`, or its type ends with `?`, as in \"u8?\"",
        ));
    }
    // The type comes first, as the other keys are read according to it.
    if let Some(value) = table.get("type") {
        field.field_type = FieldType::parse(&Setting { key: "type", value }.string()?)?;
    }
    if table.get("separator").is_some() && matches!(field.value_type(), ValueType::Any) {
        field.field_type.value = ValueType::List(Box::new(FieldType::ANY));
    }
    let mut converter = Converter::new(source_map, usize::MAX);
    let earlier_problems = problems.all().len();
    read_keys(table, &FIELD_KEYS, problems, &mut |setting, problems| {
        check_suits_type(setting, &field)?;
        match setting.key {
            "type" | "default" => {}
            "min" => field.min = Some(read_bound(setting)?),
            "max" => field.max = Some(read_bound(setting)?),
            "pattern" => field.pattern = Some(WholeStringPattern::new(&setting.string()?)?),
            "one-of" => field.one_of = Some(read_choices(setting, &field, &converter, problems)?),
            "unique" => field.is_unique = setting.boolean()?,
            "references" => field.references = read_paths(setting)?,
            "separator" => field.separator = Some(setting.non_empty_string()?.value),
            _ => return Err(setting.unhandled()),
        }
        Ok(())
    });
    if let (Some(min), Some(max)) = (&field.min, &field.max) {
        if min.number.compare(max.number) == Some(Ordering::Greater) {
            let message = format!(
                "`min` is {}, which is more than the `max` of {}",
                min.text.value, max.text.value
            );
            return Err(Problem::new(message, min.text.span));
        }
    }
    if let Some(value) = table.get("default").filter(|_| problems.all().len() == earlier_problems) {
        field.default = Some(read_default(value, &field, &mut converter, problems));
    }
    Ok(field)
}

/// Fails if the key `setting` means nothing for the type of `field`.
fn check_suits_type(setting: Setting, field: &Field) -> Result<()> {
    use ValueType::{Any, Char, F32, F64, Integer, List, String, Table};
    let declared = field.value_type();
    let needed = match (setting.key, declared.innermost()) {
        ("min" | "max", Any | Integer(_) | F32 | F64) | ("pattern", Any | String | Char) => None,
        ("min" | "max", _) => Some("numbers"),
        ("pattern", _) => Some("strings"),
        ("one-of" | "unique" | "references", Table) => Some("single values"),
        ("separator", _) if !matches!(declared, List(_)) => Some("lists"),
        _ => None,
    };
    let Some(needed) = needed else { return Ok(()) };
    let message = format!(
        "`{}` is for {needed}, but the type of `{}` is `{declared}`",
        setting.key, field.name
    );
    let problem = Problem::new(message, setting.value.span);
    Err(match (setting.key, declared.innermost()) {
        ("separator", _) => problem.help(format!("for a list, write the type as `[{declared}]`")),
        ("min" | "max", String) => {
            problem.help("to limit the length, use a `pattern` such as `.{1,8}`")
        }
        _ => problem,
    })
}

fn read_bound(setting: Setting) -> Result<Bound> {
    let number = Number::of(setting.value).filter(|number| number.compare(*number).is_some());
    match (number, setting.value.as_digits()) {
        (Some(number), Some(digits)) => Ok(Bound {
            number,
            text: Located { value: digits.to_owned(), span: setting.value.span },
        }),
        _ => Err(setting.expected("a number")),
    }
}

/// Reads `one-of`, and converts its values as those of the data are converted.
fn read_choices(
    setting: Setting,
    field: &Field,
    converter: &Converter,
    problems: &mut Problems,
) -> Result<Map<String>> {
    let subject = Subject::Choice(&field.name);
    let mut choices = Map::default();
    for Setting { value, .. } in non_empty_items(setting)? {
        if value.scalar_text().is_none() {
            return Err(must(subject, "be a single value", value));
        }
        let converted = converter.value(field.value_type().innermost(), value, &mut |mismatch| {
            problems.push(mismatch_error(subject, &mismatch));
        });
        let text = converted.as_ref().unwrap_or(value).scalar_text().unwrap_or_default();
        choices.set(&field.normalise(text), value.span, text.to_owned());
    }
    Ok(choices)
}

/// Converts a field's default, and reports it if the field would reject it.
fn read_default(
    value: &Value,
    field: &Field,
    converter: &mut Converter,
    problems: &mut Problems,
) -> Value {
    let subject = Subject::Default(&field.name);
    let mut has_valid_type = true;
    let converted = converter.present_value(field, value, &mut |mismatch| {
        has_valid_type = false;
        problems.push(mismatch_error(subject, &mismatch));
    });
    let default = converted.unwrap_or_else(|| value.clone());
    if has_valid_type && has_constraints(field) {
        for_each_item(&default, subject, &|_| false, &mut |item, subject| {
            check_constraints(field, item, subject, &mut |_, build| problems.push(build()));
        });
    }
    default
}
