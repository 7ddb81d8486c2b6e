//! One item of a group's `data`.

use crate::data::{DataEntry, Delimiter, DuplicateKeys, Format, FormatOptions, MergedCells};
use mist_base::diagnostic::{Problem, Problems, Result};
use mist_base::input::Encoding;
use mist_base::span::{Located, Span};
use mist_base::value::{Setting, read_keys};

/// Those that every format takes come first.
const KEYS: [&str; 22] = [
    "path",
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
const COMMON_KEYS: usize = 7;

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

/// `None` if there are errors in its keys, which go to `problems`.
fn read(item: Setting, problems: &mut Problems) -> Result<Option<DataEntry>> {
    let mut entry = DataEntry {
        path: Located { value: String::new(), span: Span::NONE },
        command: None,
        name: None,
        format: None,
        content: None,
        encoding: Encoding::Detect,
        options: FormatOptions::default(),
        keys: Vec::new(),
    };
    let Some(table) = item.value.as_table() else {
        item.string().map_err(|_| item.expected("a list of paths, or of tables with a `path`"))?;
        return Ok(Some(DataEntry { path: item.name()?, ..entry }));
    };
    let known = problems.all().len();
    read_keys(table, &KEYS, problems, &mut |field, _| set(&mut entry, field));
    if problems.all().len() > known {
        return Ok(None);
    }
    for given in table.entries().filter(|given| KEYS[COMMON_KEYS..].contains(&&**given.key)) {
        entry.keys.push(Located { value: given.key.to_string(), span: given.key_span });
    }
    if let Some(given) = table.get("invalid-bytes").filter(|how| how.as_str() == Some("replace")) {
        if !matches!(entry.encoding, Encoding::Detect | Encoding::Utf8) {
            let message = "`invalid-bytes` is for UTF-8, and this entry has another `encoding`";
            return Err(Problem::new(message, given.span));
        }
        entry.encoding = Encoding::LossyUtf8;
    }
    let lacks =
        |what: &str| Err(Problem::new(format!("this entry of `data` {what}"), item.value.span));
    match (table.get("command"), &entry.command) {
        (Some(given), Some(command)) => {
            if table.get("path").is_some() {
                return lacks("has both a `path` and a `command`");
            }
            if entry.name.is_none() {
                return lacks("needs `as`, to name what its `command` prints");
            }
            if entry.format.is_none_or(Format::lists_files) {
                return lacks("needs the `format` of what its `command` prints");
            }
            entry.path = Located { value: command.name(), span: given.span };
        }
        (None, Some(_)) => return lacks("has `inputs`, but no `command`"),
        _ if entry.path.value.is_empty() => return lacks("has no `path`"),
        _ => {}
    }
    if entry.format.is_some_and(Format::lists_files) && entry.name.is_none() {
        return lacks("needs `as`, to name its list of files");
    }
    if entry.options.trailing_comments && entry.options.comments().is_empty() {
        return lacks("has `trailing-comments`, but no `comment` to say what starts one");
    }
    Ok(Some(entry))
}

fn set(entry: &mut DataEntry, field: Setting) -> Result<()> {
    let options = &mut entry.options;
    match field.key {
        "path" => entry.path = field.name()?,
        "command" => entry.command.get_or_insert_default().words = field.program()?,
        "inputs" => entry.command.get_or_insert_default().inputs = field.names()?,
        "as" => entry.name = Some(field.name()?.value),
        "format" => entry.format = Some(Format::named(&field.name()?)?),
        "encoding" => entry.encoding = Encoding::from_label(&field.name()?)?,
        "content" => entry.content = Some(content(field)?),
        "sheet" => options.sheet = Some(field.name()?),
        "delimiter" => options.delimiter = Some(delimiter(field)?),
        "columns" => options.columns = Some(columns(field)?),
        "comment" => options.comments = Some(comments(field)?),
        "trailing-comments" => options.trailing_comments = field.flag()?,
        "skip" => options.skip = Some(skip(field)?),
        "trim" => options.trim = Some(field.flag()?),
        "quotes" => options.quotes = Some(field.flag()?),
        "numbers" => options.numbers = field.names()?,
        "merged" => {
            options.merged =
                Some([MergedCells::Fill, MergedCells::First][field.choice(&["fill", "first"])?])
        }
        "duplicate-keys" => {
            options.duplicate_keys = [DuplicateKeys::Refused, DuplicateKeys::LastWins]
                [field.choice(&["error", "last"])?]
        }
        "mixed" => options.mixed = field.flag()?,
        "prefixes" => options.prefixes = field.flag()?,
        "constants" => options.constants = field.flag()?,
        // It depends on `encoding`, which may follow.
        "invalid-bytes" => _ = field.choice(&["error", "replace"])?,
        _ => return Err(field.unhandled()),
    }
    Ok(())
}

fn content(field: Setting) -> Result<&'static Format> {
    let format = Format::named(&field.name()?)?;
    if format.lists_files() { Err(field.expected("the format of one file")) } else { Ok(format) }
}

fn delimiter(field: Setting) -> Result<Delimiter> {
    let text = field.string()?.value;
    match text.parse() {
        Ok('\n' | '\r' | '"') => {
            Err(field.expected("a character other than a quote or a line's end"))
        }
        Ok(character) => Ok(Delimiter::Character(character)),
        Err(_) if text == "whitespace" => Ok(Delimiter::Whitespace),
        Err(_) if text == r"\t" => {
            Err(field.expected("one character").help(r#"a tab is "\t", in double quotes"#))
        }
        Err(_) => Err(field.expected(r#"one character or "whitespace""#)),
    }
}

fn columns(field: Setting) -> Result<Vec<Located<String>>> {
    let names = field.names()?;
    let Some((last, others)) = names.split_last() else {
        return Err(Problem::new("`columns` must have a name", field.value.span));
    };
    if let Some(early) = others.iter().find(|name| name.value.ends_with("...")) {
        return Err(Problem::new("only the last of `columns` can end in `...`", early.span));
    }
    if last.value == "..." {
        return Err(Problem::new("a name must stand before `...`", last.span));
    }
    Ok(names)
}

fn comments(field: Setting) -> Result<Vec<String>> {
    let mut marks = Vec::new();
    for mark in field.names()? {
        if mark.value.starts_with(char::is_whitespace) || mark.value.contains(['\n', '\r']) {
            return Err(Problem::new(
                "a comment cannot start with a blank, or span lines",
                mark.span,
            ));
        }
        marks.push(mark.value);
    }
    Ok(marks)
}

fn skip(field: Setting) -> Result<usize> {
    let count = field.value.as_digits().and_then(|digits| digits.parse().ok());
    count.ok_or_else(|| field.expected("a number of lines"))
}
