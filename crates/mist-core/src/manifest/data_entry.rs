//! Reads and validates one item of a `data` list in the manifest.

use crate::data::{DataEntry, Delimiter, DuplicateKeys, Format, FormatOptions, MergedCells};
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::input::{Encoding, Exclusions, is_glob};
use mist_base::span::{Located, Span};
use mist_base::value::{Setting, read_keys};

/// All the keys of a `data` entry. Those that every format takes come first.
pub(super) const KEYS: [&str; 23] = [
    "path",
    "exclude",
    "command",
    "inputs",
    "as",
    "format",
    "encoding",
    "invalid-bytes",
    "content",
    "sheet",
    "delimiter",
    "columns",
    "comment",
    "trailing-comments",
    "skip",
    "trim",
    "quotes",
    "numbers",
    "merged",
    "duplicate-keys",
    "mixed",
    "prefixes",
    "constants",
];
/// How many keys at the start of `KEYS` apply to every format.
const COMMON_KEY_COUNT: usize = 8;

/// Reads one item of `data`, and appends it to `entries` if it is valid.
pub(crate) fn add(
    item: Setting,
    entries: &mut Vec<DataEntry>,
    problems: &mut Problems,
) -> Result<()> {
    if let Some(entry) = read(item, problems)? {
        entries.push(entry);
    }
    Ok(())
}

/// Reads one item of `data`, which is a path or a table. Returns `None` if some of its keys have
/// errors, which are added to `problems`.
fn read(item: Setting, problems: &mut Problems) -> Result<Option<DataEntry>> {
    let mut entry = DataEntry {
        path: Located { value: String::new(), span: Span::NONE },
        exclude: Exclusions::default(),
        command: None,
        name: None,
        format: None,
        content: None,
        encoding: Encoding::Detect,
        options: FormatOptions::default(),
        format_keys: Vec::new(),
    };
    let Some(table) = item.value.as_table() else {
        item.string().map_err(|_| item.expected("a list of paths, or of tables with a `path`"))?;
        return Ok(Some(DataEntry { path: item.non_empty_string()?, ..entry }));
    };
    let problems_before = problems.all().len();
    read_keys(table, &KEYS, problems, &mut |setting, _| set(&mut entry, setting));
    if problems.all().len() > problems_before {
        return Ok(None);
    }
    for given in table.entries().filter(|given| KEYS[COMMON_KEY_COUNT..].contains(&&**given.key)) {
        entry.format_keys.push(Located { value: given.key.to_string(), span: given.key_span });
    }
    if let Some(given) =
        table.get("invalid-bytes").filter(|value| value.as_str() == Some("replace"))
    {
        if !matches!(entry.encoding, Encoding::Detect | Encoding::Utf8) {
            let message = "`invalid-bytes` is for UTF-8, and this entry has another `encoding`";
            return Err(Problem::new(message, given.span));
        }
        entry.encoding = Encoding::LossyUtf8;
    }
    let entry_error =
        |what: &str| Err(Problem::new(format!("this entry of `data` {what}"), item.value.span));
    match (table.get("command"), &entry.command) {
        (Some(given), Some(command)) => {
            if table.get("path").is_some() {
                return entry_error("has both a `path` and a `command`");
            }
            if entry.name.is_none() {
                return entry_error("needs `as`, to name what its `command` prints");
            }
            if entry.format.is_none_or(Format::lists_files) {
                return entry_error("needs the `format` of what its `command` prints");
            }
            entry.path = Located { value: command.name(), span: given.span };
        }
        (None, Some(_)) => return entry_error("has `inputs`, but no `command`"),
        _ if entry.path.value.is_empty() => return entry_error("has no `path`"),
        _ => {}
    }
    let has_glob = entry.command.is_none() && is_glob(&entry.path.value);
    if let Some(given) = table.get("exclude").filter(|_| !has_glob) {
        return Err(Problem::new("`exclude` needs a `path` that is a glob", given.span));
    }
    if entry.format.is_some_and(Format::lists_files) && entry.name.is_none() {
        return entry_error("needs `as`, to name its list of files");
    }
    if entry.options.trailing_comments && entry.options.comments().is_empty() {
        return entry_error("has `trailing-comments`, but no `comment` to say what starts one");
    }
    Ok(Some(entry))
}

/// Validates and stores one key of a `data` entry.
fn set(entry: &mut DataEntry, setting: Setting) -> Result<()> {
    let options = &mut entry.options;
    match setting.key {
        "path" => entry.path = setting.non_empty_string()?,
        "exclude" => entry.exclude = Exclusions::new(&setting.non_empty_strings()?)?,
        "command" => entry.command.get_or_insert_default().words = setting.command_line()?,
        "inputs" => entry.command.get_or_insert_default().inputs = setting.non_empty_strings()?,
        "as" => entry.name = Some(setting.non_empty_string()?.value),
        "format" => entry.format = Some(Format::named(&setting.non_empty_string()?)?),
        "encoding" => entry.encoding = Encoding::from_label(&setting.non_empty_string()?)?,
        "content" => entry.content = Some(content(setting)?),
        "sheet" => options.sheet = Some(setting.non_empty_string()?),
        "delimiter" => options.delimiter = Some(delimiter(setting)?),
        "columns" => options.columns = Some(columns(setting)?),
        "comment" => options.comments = Some(comments(setting)?),
        "trailing-comments" => options.trailing_comments = setting.boolean()?,
        "skip" => options.skip = Some(skip(setting)?),
        "trim" => options.trim = Some(setting.boolean()?),
        "quotes" => options.quotes = Some(setting.boolean()?),
        "numbers" => options.numbers = setting.non_empty_strings()?,
        "merged" => {
            options.merged = Some(
                [MergedCells::Fill, MergedCells::First]
                    [setting.choice_index(&["fill", "first"])?],
            )
        }
        "duplicate-keys" => {
            options.duplicate_keys = [DuplicateKeys::Rejected, DuplicateKeys::LastWins]
                [setting.choice_index(&["error", "last"])?]
        }
        "mixed" => options.mixed = setting.boolean()?,
        "prefixes" => options.prefixes = setting.boolean()?,
        "constants" => options.constants = setting.boolean()?,
        // `read` applies this key afterwards, because it depends on `encoding`, which may come
        // later.
        "invalid-bytes" => _ = setting.choice_index(&["error", "replace"])?,
        _ => return Err(setting.unhandled()),
    }
    Ok(())
}

fn content(setting: Setting) -> Result<&'static Format> {
    let format = Format::named(&setting.non_empty_string()?)?;
    if format.lists_files() { Err(setting.expected("the format of one file")) } else { Ok(format) }
}

fn delimiter(setting: Setting) -> Result<Delimiter> {
    let text = setting.string()?.value;
    match text.parse() {
        Ok('\n' | '\r' | '"') => {
            Err(setting.expected("a character other than a quote or a newline"))
        }
        Ok(character) => Ok(Delimiter::Character(character)),
        Err(_) if text == "whitespace" => Ok(Delimiter::Whitespace),
        Err(_) if text == r"\t" => {
            Err(setting.expected("one character").help(r#"a tab is "\t", in double quotes"#))
        }
        Err(_) => Err(setting.expected(r#"one character or "whitespace""#)),
    }
}

fn columns(setting: Setting) -> Result<Vec<Located<String>>> {
    let names = setting.non_empty_strings()?;
    let Some((last, others)) = names.split_last() else {
        return Err(Problem::new("`columns` must have at least one name", setting.value.span));
    };
    if let Some(early) = others.iter().find(|name| name.value.ends_with("...")) {
        return Err(Problem::new("only the last of `columns` can end in `...`", early.span));
    }
    if last.value == "..." {
        return Err(Problem::new("a name must come before `...`", last.span));
    }
    Ok(names)
}

fn comments(setting: Setting) -> Result<Vec<String>> {
    let mut prefixes = Vec::new();
    for prefix in setting.non_empty_strings()? {
        if prefix.value.starts_with(char::is_whitespace) || prefix.value.contains(['\n', '\r']) {
            return Err(Problem::new(
                "a `comment` prefix cannot start with whitespace or contain a newline",
                prefix.span,
            ));
        }
        prefixes.push(prefix.value);
    }
    Ok(prefixes)
}

fn skip(setting: Setting) -> Result<usize> {
    let count = setting.value.as_digits().and_then(|digits| digits.parse().ok());
    count.ok_or_else(|| setting.expected("a number of lines"))
}
