//! Making and changing text.

use super::call::Call;
use super::{Builtin, Outcome, filter, method};
use crate::runtime::{Builder, Escape};
use crate::value::{Entries, Flavour, Form, Value};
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
        percent,
    ),
    method(
        "format",
        &["text", "value…", "name="],
        "Fills the fields in braces of a string, such as `{}`, `{0:>8}`, `{:#06x}`, `{:_}` and \
         `{name}`, with the arguments, as Python's `str.format` does.",
        &[(r#""{} = {n:#06x}".format("a", n=255)"#, r#""a = 0x00ff""#)],
        braces,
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
        |call| strip(call, Ends::Both),
    ),
    method(
        "strip",
        &["text", "chars?"],
        "Returns the string without whitespace, or any of the characters in `chars`, at either \
         end.",
        &[(r#"" a b ".strip()"#, r#""a b""#), (r#""_-a_b-".strip("-_")"#, r#""a_b""#)],
        |call| strip(call, Ends::Both),
    ),
    method(
        "lstrip",
        &["text", "chars?"],
        "Returns the string without whitespace, or any of the characters in `chars`, at its \
         start.",
        &[(r#"" a ".lstrip()"#, r#""a ""#), (r#""0070".lstrip("0")"#, r#""70""#)],
        |call| strip(call, Ends::Start),
    ),
    method(
        "rstrip",
        &["text", "chars?"],
        "Returns the string without whitespace, or any of the characters in `chars`, at its end.",
        &[(r#"" a ".rstrip()"#, r#"" a""#), (r#""0700".rstrip("0")"#, r#""07""#)],
        |call| strip(call, Ends::End),
    ),
    method(
        "removeprefix",
        &["text", "prefix"],
        "Returns the string with `prefix` removed once from its start, or unchanged if it does \
         not start with it.",
        &[(r#""__a_".removeprefix("_")"#, r#""_a_""#), (r#""a_".removeprefix("_")"#, r#""a_""#)],
        |call| without(call, |text, part| text.strip_prefix(part)),
    ),
    method(
        "removesuffix",
        &["text", "suffix"],
        "Returns the string with `suffix` removed once from its end, or unchanged if it does not \
         end with it.",
        &[(r#""_a__".removesuffix("_")"#, r#""_a_""#), (r#""_a".removesuffix("_")"#, r#""_a""#)],
        |call| without(call, |text, part| text.strip_suffix(part)),
    ),
    method(
        "upper",
        &["text"],
        "Returns the string in uppercase.",
        &[(r#""Café".upper()"#, r#""CAFÉ""#)],
        |call| recased(call, str::to_uppercase),
    ),
    method(
        "lower",
        &["text"],
        "Returns the string in lowercase.",
        &[(r#""CAFÉ".lower()"#, r#""café""#)],
        |call| recased(call, str::to_lowercase),
    ),
    method(
        "swapcase",
        &["text"],
        "Returns the string with uppercase letters in lowercase, and lowercase letters in \
         uppercase.",
        &[(r#""Hello".swapcase()"#, r#""hELLO""#)],
        |call| recased(call, swap_case),
    ),
    filter(
        "capitalize",
        &["text"],
        "Converts the first character of a string to uppercase, and all others to lowercase.",
        &[(r#""hello WORLD" | capitalize"#, r#""Hello world""#)],
        |call| recased(call, capitalize),
    ),
    method(
        "capitalize",
        &["text"],
        "Returns the string with its first character in uppercase, and all others in lowercase.",
        &[(r#""hello WORLD".capitalize()"#, r#""Hello world""#)],
        |call| recased(call, capitalize),
    ),
    filter(
        "title",
        &["text"],
        "Converts the first character of each word to uppercase, and all others to lowercase. A \
         word starts after whitespace, a hyphen or an opening bracket.",
        &[(r#""read-only FILE" | title"#, r#""Read-Only File""#)],
        |call| recased(call, title),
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
        |call| call.run.escaped(&call.printed(0)?.in_form(Form::Plain)),
    ),
    filter(
        "safe",
        &["value"],
        "Marks a string as safe HTML, which `autoescape` and the filter `escape` leave unchanged.",
        &[(r#""<b>" | safe | escape"#, r#""<b>""#)],
        |call| Ok(call.printed(0)?.in_form(Form::Safe)),
    ),
];

/// One of the filters that all languages have, or one of the builder's.
pub(crate) fn shared_filter(call: &mut Call, filter: &Filter) -> Outcome {
    let parameters = filter.parameters();
    let mut arguments = Vec::new();
    if parameters.is_empty() {
        call.bind(&["text"])?;
    } else {
        call.bind(&[&["text"], parameters].concat())?;
        for position in 1..call.arguments.len() {
            arguments.push(call.text(position)?.str().to_owned());
        }
    }
    let is_jinja2s = call.is_jinja2() && matches!(call.name, "upper" | "lower");
    let text = if is_jinja2s { call.printed(0)? } else { call.text(0)? };
    let lines = if arguments.is_empty() { 0 } else { text.str().lines().count() };
    call.run.reserve(arguments.concat().len().saturating_mul(lines))?;
    call.run.spend_on_text(text.str().len())?;
    let filtered =
        call.run.respelled(&text, filter.apply_with(text.str(), &arguments, Span::NONE)?)?;
    Ok(if is_jinja2s { as_safe_as(&text, filtered) } else { filtered })
}

pub(super) fn as_safe_as(original: &Value, result: Value) -> Value {
    result.in_form(if original.is_safe() { Form::Safe } else { Form::Plain })
}

fn percent(call: &mut Call) -> Outcome {
    let format = call.printed(0)?;
    let mut values = call.arguments.split_off(1);
    if !call.named.is_empty() {
        let table = Entries::new(Flavour::Plain);
        for (name, value) in &call.named {
            table.set_field(name, value.clone());
        }
        values.push(Value::table(table));
    }
    let (text, unused) = call.run.percent(&format, &values, call.at)?;
    if unused > 0 && call.is_jinja2() && call.named.is_empty() {
        return Err(call.problem("has more values than fields"));
    }
    Ok(text)
}

fn braces(call: &mut Call) -> Outcome {
    call.run.braces(&call.arguments[0], &call.arguments[1..], &call.named, call.at)
}

fn replace(call: &mut Call) -> Outcome {
    let mut text = call.printed(0)?;
    let old = call.printed(1)?;
    let mut new = call.printed(2)?;
    let is_safe = call.run.escape.get() == Escape::Html
        && [&text, &old, &new].iter().any(|part| part.is_safe());
    if is_safe {
        text = call.run.escaped(&text)?;
        new = call.run.escaped(&new)?;
    }
    call.run.spend_on_search(text.str().len())?;
    let mut builder = Builder::new(call.run);
    let mut copied = 0;
    for (start, found) in text.str().match_indices(old.str()).take(call.limit(3)?) {
        call.run.spend(usize::from(start % 4 == 0))?;
        builder.push_part(&text, copied..start)?;
        builder.push_or_at(&new, text.place)?;
        copied = start + found.len();
    }
    if builder.len() == 0 && copied == 0 {
        return Ok(text.in_form(if is_safe { Form::Safe } else { Form::Plain }));
    }
    builder.push_part(&text, copied..text.str().len())?;
    Ok(builder.finish().in_form(if is_safe { Form::Safe } else { Form::Plain }))
}

#[derive(PartialEq)]
enum Ends {
    Start,
    End,
    Both,
}

fn strip(call: &Call, ends: Ends) -> Outcome {
    let at_start = ends != Ends::End;
    let at_end = ends != Ends::Start;
    let text = call.printed(0)?;
    let unwanted = call.optional(1).map(|_| call.printed(1)).transpose()?;
    let mut rest = text.str();
    if let Some(unwanted) = &unwanted {
        let is_unwanted = |character| unwanted.str().contains(character);
        rest = if at_start { rest.trim_start_matches(is_unwanted) } else { rest };
        rest = if at_end { rest.trim_end_matches(is_unwanted) } else { rest };
    } else {
        rest = if at_start { rest.trim_start() } else { rest };
        rest = if at_end { rest.trim_end() } else { rest };
    }
    call.run.spend_on_text(text.str().len() - rest.len())?;
    Ok(as_safe_as(&text, call.run.part_at(&text, rest)))
}

fn without(call: &Call, strip: for<'t> fn(&'t str, &str) -> Option<&'t str>) -> Outcome {
    let text = &call.arguments[0];
    Ok(call.run.part_at(text, strip(text.str(), call.str(1)?).unwrap_or(text.str())))
}

fn recased(call: &Call, change: fn(&str) -> String) -> Outcome {
    let text = call.printed(0)?;
    let changed = call.run.respelled(&text, change(text.str()))?;
    let keeps_safety = call.is_jinja2() || call.name == "capitalize";
    Ok(if keeps_safety { as_safe_as(&text, changed) } else { changed })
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

/// The first letter, and the rest.
fn split_first(text: &str) -> (&str, &str) {
    text.split_at(text.chars().next().map_or(0, char::len_utf8))
}

/// A letter that stands for two gets one capital: `ß` becomes `Ss`, and `ǆ` becomes `ǅ`.
fn capitalize(text: &str) -> String {
    let (first, rest) = split_first(text);
    let capitals = match first.to_uppercase().as_str() {
        "Ǆ" => "ǅ".to_owned(),
        "Ǉ" => "ǈ".to_owned(),
        "Ǌ" => "ǋ".to_owned(),
        "Ǳ" => "ǲ".to_owned(),
        other => other.to_owned(),
    };
    let (capital, second) = split_first(&capitals);
    format!("{capital}{}{}", second.to_lowercase(), rest.to_lowercase())
}

fn title(text: &str) -> String {
    let mut titled = String::new();
    for word in text.split_inclusive(|sign: char| sign.is_whitespace() || "-({[<".contains(sign)) {
        let (first, rest) = split_first(word);
        titled += &first.to_uppercase();
        titled += &rest.to_lowercase();
    }
    titled
}

fn title_method(call: &mut Call) -> Outcome {
    recased(call, if call.is_jinja2() { python_title } else { title })
}

/// Here a word starts after anything that is no letter.
pub(super) fn python_title(text: &str) -> String {
    let mut titled = String::new();
    for word in text.split_inclusive(|sign: char| !sign.is_lowercase() && !sign.is_uppercase()) {
        titled += &capitalize(word);
    }
    titled
}

fn escape(call: &mut Call) -> Outcome {
    let value = &call.arguments[0];
    if call.is_jinja2() {
        call.run.check_defined(value)?;
    }
    call.run.escaped(&call.printed(0)?)
}
