//! Filters and methods that format, trim and escape strings, replace parts of them, and change
//! their case.

use super::call::{BuiltinCall, BuiltinResult};
use super::definition::{Builtin, filter, method};
use crate::runtime::{AutoEscape, StringBuilder};
use crate::value::{JinjaValue, OwnedTable, StringForm, TableKind};
use mist_base::filter::Filter;
use mist_base::span::Span;

pub(super) const BUILTINS: &[Builtin] = &[
    filter(
        "string",
        &["value"],
        "Converts a value to the string that printing it would give.",
        &[("12 | string", r#""12""#)],
        |call| call.printed(0),
    ),
    filter(
        "format",
        &["text", "value…", "name="],
        "Fills the printf-style fields of a string, such as `%s`, `%-8s`, `%04x`, `%.2f` and \
         `%(name)s`, with the arguments, as the operator `%` does.",
        &[
            (r#""%s = 0x%04x" | format("a", 255)"#, r#""a = 0x00ff""#),
            (r#""%(n).2f" | format(n=1.5)"#, r#""1.50""#),
        ],
        format_filter,
    ),
    method(
        "format",
        &["text", "value…", "name="],
        "Fills the fields in braces of a string, such as `{}`, `{0:>8}`, `{:#06x}`, `{:_}` and \
         `{name}`, with the arguments, as Python's `str.format` does.",
        &[(r#""{} = {n:#06x}".format("a", n=255)"#, r#""a = 0x00ff""#)],
        format_method,
    ),
    filter(
        "replace",
        &["text", "old", "new", "count?"],
        "Replaces every occurrence of `old` in a string with `new`, or only the first `count` \
         occurrences.",
        &[
            (r#""a-b-c" | replace("-", "_")"#, r#""a_b_c""#),
            (r#""a-b-c" | replace("-", "_", 1)"#, r#""a_b-c""#),
        ],
        replace,
    ),
    method(
        "replace",
        &["text", "old", "new", "count?"],
        "Returns the string with every occurrence of `old` replaced by `new`, or only the first \
         `count` occurrences.",
        &[
            (r#""a-b-c".replace("-", "_")"#, r#""a_b_c""#),
            (r#""a-b-c".replace("-", "_", 1)"#, r#""a_b-c""#),
        ],
        replace,
    ),
    filter(
        "trim",
        &["text", "chars?"],
        "Removes whitespace, or any of the characters in `chars`, from both ends of a string.",
        &[(r#"" a b\n" | trim"#, r#""a b""#), (r#""_-a_b-" | trim("-_")"#, r#""a_b""#)],
        |call| strip(call, StripSide::Both),
    ),
    method(
        "strip",
        &["text", "chars?"],
        "Returns the string without whitespace, or any of the characters in `chars`, at either \
         end.",
        &[(r#"" a b ".strip()"#, r#""a b""#), (r#""_-a_b-".strip("-_")"#, r#""a_b""#)],
        |call| strip(call, StripSide::Both),
    ),
    method(
        "lstrip",
        &["text", "chars?"],
        "Returns the string without whitespace, or any of the characters in `chars`, at its \
         start.",
        &[(r#"" a ".lstrip()"#, r#""a ""#), (r#""0070".lstrip("0")"#, r#""70""#)],
        |call| strip(call, StripSide::Start),
    ),
    method(
        "rstrip",
        &["text", "chars?"],
        "Returns the string without whitespace, or any of the characters in `chars`, at its end.",
        &[(r#"" a ".rstrip()"#, r#"" a""#), (r#""0700".rstrip("0")"#, r#""07""#)],
        |call| strip(call, StripSide::End),
    ),
    method(
        "removeprefix",
        &["text", "prefix"],
        "Returns the string with `prefix` removed once from its start, or unchanged if it does \
         not start with it.",
        &[(r#""__a_".removeprefix("_")"#, r#""_a_""#), (r#""a_".removeprefix("_")"#, r#""a_""#)],
        |call| remove_affix(call, |text, part| text.strip_prefix(part)),
    ),
    method(
        "removesuffix",
        &["text", "suffix"],
        "Returns the string with `suffix` removed once from its end, or unchanged if it does not \
         end with it.",
        &[(r#""_a__".removesuffix("_")"#, r#""_a_""#), (r#""_a".removesuffix("_")"#, r#""_a""#)],
        |call| remove_affix(call, |text, part| text.strip_suffix(part)),
    ),
    method(
        "upper",
        &["text"],
        "Returns the string in uppercase.",
        &[(r#""Café".upper()"#, r#""CAFÉ""#)],
        |call| change_case(call, str::to_uppercase),
    ),
    method(
        "lower",
        &["text"],
        "Returns the string in lowercase.",
        &[(r#""CAFÉ".lower()"#, r#""café""#)],
        |call| change_case(call, str::to_lowercase),
    ),
    method(
        "swapcase",
        &["text"],
        "Returns the string with uppercase letters in lowercase, and lowercase letters in \
         uppercase.",
        &[(r#""Hello".swapcase()"#, r#""hELLO""#)],
        |call| change_case(call, swap_case),
    ),
    filter(
        "capitalize",
        &["text"],
        "Converts the first character of a string to uppercase, and all others to lowercase.",
        &[(r#""hello WORLD" | capitalize"#, r#""Hello world""#)],
        |call| change_case(call, capitalize),
    ),
    method(
        "capitalize",
        &["text"],
        "Returns the string with its first character in uppercase, and all others in lowercase.",
        &[(r#""hello WORLD".capitalize()"#, r#""Hello world""#)],
        |call| change_case(call, capitalize),
    ),
    filter(
        "title",
        &["text"],
        "Converts the first character of each word to uppercase, and all others to lowercase. A \
         word starts after whitespace, a hyphen or an opening bracket.",
        &[(r#""read-only FILE" | title"#, r#""Read-Only File""#)],
        |call| change_case(call, title),
    ),
    method(
        "title",
        &["text"],
        "Returns the string with the first character of each word in uppercase, and all others in \
         lowercase.",
        &[(r#""read-only FILE".title()"#, r#""Read-Only File""#)],
        title_method,
    ),
    filter(
        "escape e",
        &["value?"],
        "Replaces the characters that are special in HTML with entities, and marks the result as \
         safe. A string that is already marked as safe is left unchanged.",
        &[(r#""a < b" | escape"#, r#""a &lt; b""#), (r#""<b>" | safe | escape"#, r#""<b>""#)],
        escape,
    ),
    filter(
        "forceescape",
        &["value"],
        "Replaces the characters that are special in HTML with entities, even in a string that is \
         marked as safe.",
        &[(r#""<b>" | safe | forceescape"#, r#""&lt;b&gt;""#)],
        |call| call.runtime.escape_html(&call.printed(0)?.with_form(StringForm::Plain)),
    ),
    filter(
        "safe",
        &["value"],
        "Marks a string as safe HTML, which `autoescape` and the filter `escape` leave unchanged.",
        &[(r#""<b>" | safe | escape"#, r#""<b>""#)],
        |call| Ok(call.printed(0)?.with_form(StringForm::Safe)),
    ),
];

/// Calls a filter that all languages share, or a custom filter of the `Builder`.
pub(crate) fn call_shared_filter(call: &mut BuiltinCall, filter: &Filter) -> BuiltinResult {
    let parameters = filter.parameters();
    let mut arguments = Vec::new();
    if parameters.is_empty() {
        call.bind_parameters(&["text"])?;
    } else {
        call.bind_parameters(&[&["text"], parameters].concat())?;
        for index in 1..call.arguments.len() {
            arguments.push(call.string(index)?.str_or_empty().to_owned());
        }
    }
    let is_jinja2_builtin = call.is_jinja2() && matches!(call.name, "upper" | "lower");
    let text = if is_jinja2_builtin { call.printed(0)? } else { call.string(0)? };
    let lines = if arguments.is_empty() { 0 } else { text.str_or_empty().lines().count() };
    call.runtime.check_memory(arguments.concat().len().saturating_mul(lines))?;
    call.runtime.spend_on_bytes(text.str_or_empty().len())?;
    let filtered = call.runtime.new_string_with_marks_of(
        &text,
        filter.apply_with(text.str_or_empty(), &arguments, Span::NONE)?,
    )?;
    Ok(if is_jinja2_builtin { with_safety_of(&text, filtered) } else { filtered })
}

/// Marks `result` as safe HTML exactly if `original` is.
pub(super) fn with_safety_of(original: &JinjaValue, result: JinjaValue) -> JinjaValue {
    result.with_form(if original.is_safe() { StringForm::Safe } else { StringForm::Plain })
}

fn format_filter(call: &mut BuiltinCall) -> BuiltinResult {
    let format = call.printed(0)?;
    let mut values = call.arguments.split_off(1);
    if !call.named.is_empty() {
        let table = OwnedTable::new(TableKind::Plain);
        for (name, value) in &call.named {
            table.set_field(name, value.clone());
        }
        values.push(JinjaValue::table(table));
    }
    let (text, unused) = call.runtime.format_percent(&format, &values, call.at)?;
    if unused > 0 && call.is_jinja2() && call.named.is_empty() {
        return Err(call.error("has more values than fields"));
    }
    Ok(text)
}

fn format_method(call: &mut BuiltinCall) -> BuiltinResult {
    call.runtime.format_braces(&call.arguments[0], &call.arguments[1..], &call.named, call.at)
}

fn replace(call: &mut BuiltinCall) -> BuiltinResult {
    let mut text = call.printed(0)?;
    let old = call.printed(1)?;
    let mut new = call.printed(2)?;
    let is_safe = call.runtime.auto_escape.get() == AutoEscape::Html
        && [&text, &old, &new].iter().any(|part| part.is_safe());
    if is_safe {
        text = call.runtime.escape_html(&text)?;
        new = call.runtime.escape_html(&new)?;
    }
    call.runtime.spend_on_substring_search(text.str_or_empty().len())?;
    let mut builder = StringBuilder::new(call.runtime);
    let mut copied = 0;
    for (start, found) in
        text.str_or_empty().match_indices(old.str_or_empty()).take(call.max_count(3)?)
    {
        call.runtime.spend(usize::from(start % 4 == 0))?;
        builder.push_substring(&text, copied..start)?;
        builder.push_string_or_span(&new, text.span)?;
        copied = start + found.len();
    }
    if builder.len() == 0 && copied == 0 {
        return Ok(text.with_form(if is_safe { StringForm::Safe } else { StringForm::Plain }));
    }
    builder.push_substring(&text, copied..text.str_or_empty().len())?;
    Ok(builder.finish().with_form(if is_safe { StringForm::Safe } else { StringForm::Plain }))
}

#[derive(PartialEq)]
enum StripSide {
    Start,
    End,
    Both,
}

fn strip(call: &BuiltinCall, ends: StripSide) -> BuiltinResult {
    let at_start = ends != StripSide::End;
    let at_end = ends != StripSide::Start;
    let text = call.printed(0)?;
    let unwanted = call.optional(1).map(|_| call.printed(1)).transpose()?;
    let mut rest = text.str_or_empty();
    if let Some(unwanted) = &unwanted {
        let is_unwanted = |character| unwanted.str_or_empty().contains(character);
        rest = if at_start { rest.trim_start_matches(is_unwanted) } else { rest };
        rest = if at_end { rest.trim_end_matches(is_unwanted) } else { rest };
    } else {
        rest = if at_start { rest.trim_start() } else { rest };
        rest = if at_end { rest.trim_end() } else { rest };
    }
    call.runtime.spend_on_bytes(text.str_or_empty().len() - rest.len())?;
    Ok(with_safety_of(&text, call.runtime.substring_of_slice(&text, rest)))
}

fn remove_affix(
    call: &BuiltinCall,
    strip: for<'t> fn(&'t str, &str) -> Option<&'t str>,
) -> BuiltinResult {
    let text = &call.arguments[0];
    Ok(call.runtime.substring_of_slice(
        text,
        strip(text.str_or_empty(), call.str(1)?).unwrap_or(text.str_or_empty()),
    ))
}

fn change_case(call: &BuiltinCall, change: fn(&str) -> String) -> BuiltinResult {
    let text = call.printed(0)?;
    let changed = call.runtime.new_string_with_marks_of(&text, change(text.str_or_empty()))?;
    let keeps_safety = call.is_jinja2() || call.name == "capitalize";
    Ok(if keeps_safety { with_safety_of(&text, changed) } else { changed })
}

fn swap_case(text: &str) -> String {
    let mut swapped = String::new();
    for character in text.chars() {
        if character.is_uppercase() {
            swapped += &character.to_lowercase().to_string();
        } else {
            swapped += &character.to_uppercase().to_string();
        }
    }
    swapped
}

/// Splits `text` after its first character.
fn split_first_char(text: &str) -> (&str, &str) {
    text.split_at(text.chars().next().map_or(0, char::len_utf8))
}

/// Uppercases the first character and lowercases the rest. A character that stands for two letters
/// gets one capital: `ß` becomes `Ss`, and `ǆ` becomes `ǅ`.
fn capitalize(text: &str) -> String {
    let (first, rest) = split_first_char(text);
    let capitals = match first.to_uppercase().as_str() {
        "Ǆ" => "ǅ".to_owned(),
        "Ǉ" => "ǈ".to_owned(),
        "Ǌ" => "ǋ".to_owned(),
        "Ǳ" => "ǲ".to_owned(),
        other => other.to_owned(),
    };
    let (capital, second) = split_first_char(&capitals);
    format!("{capital}{}{}", second.to_lowercase(), rest.to_lowercase())
}

fn title(text: &str) -> String {
    let mut titled = String::new();
    for word in text
        .split_inclusive(|character: char| character.is_whitespace() || "-({[<".contains(character))
    {
        let (first, rest) = split_first_char(word);
        titled += &first.to_uppercase();
        titled += &rest.to_lowercase();
    }
    titled
}

fn title_method(call: &mut BuiltinCall) -> BuiltinResult {
    change_case(call, if call.is_jinja2() { python_title } else { title })
}

/// Converts to title case as Python's `str.title` does, where a word starts after any character
/// that is not a letter.
pub(super) fn python_title(text: &str) -> String {
    let mut titled = String::new();
    for word in text
        .split_inclusive(|character: char| !character.is_lowercase() && !character.is_uppercase())
    {
        titled += &capitalize(word);
    }
    titled
}

fn escape(call: &mut BuiltinCall) -> BuiltinResult {
    let value = &call.arguments[0];
    if call.is_jinja2() {
        call.runtime.check_defined(value)?;
    }
    call.runtime.escape_html(&call.printed(0)?)
}
