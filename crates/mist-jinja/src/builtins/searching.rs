//! What a text holds. Positions count characters.

use super::call::Call;
use super::text::python_title;
use super::{Builtin, Outcome, method, test};
use crate::value::Value;
use mist_base::diagnostic::Result;

pub(super) const BUILTINS: &[Builtin] = &[
    method(
        "startswith",
        &["text", "prefix", "start?", "end?"],
        "Returns whether the string starts with `prefix`, or with any of a list of prefixes. \
         `start` and `end` limit the test to that range of characters.",
        &[(r#""main.rs".startswith("main")"#, "true"), (r#""main.rs".startswith(".rs")"#, "false")],
        |call| has_edge(call, |text, part| text.starts_with(part)),
    ),
    method(
        "endswith",
        &["text", "suffix", "start?", "end?"],
        "Returns whether the string ends with `suffix`, or with any of a list of suffixes. \
         `start` and `end` limit the test to that range of characters.",
        &[
            (r#""main.rs".endswith([".c", ".rs"])"#, "true"),
            (r#""main.rs".endswith("main")"#, "false"),
        ],
        |call| has_edge(call, |text, part| text.ends_with(part)),
    ),
    test(
        "startingwith",
        &["text", "prefix"],
        "Tests whether a string starts with `prefix`.",
        &[
            (r#""main.rs" is startingwith("main")"#, "true"),
            (r#""main.rs" is startingwith(".rs")"#, "false"),
        ],
        |call| Ok(Value::bool(call.printed(0)?.str().starts_with(call.printed(1)?.str()))),
    ),
    test(
        "endingwith",
        &["text", "suffix"],
        "Tests whether a string ends with `suffix`.",
        &[
            (r#""main.rs" is endingwith(".rs")"#, "true"),
            (r#""main.rs" is endingwith("main")"#, "false"),
        ],
        |call| Ok(Value::bool(call.printed(0)?.str().ends_with(call.printed(1)?.str()))),
    ),
    method(
        "find",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the first occurrence of `part` in the string, or -1 \
         if there is none. `start` and `end` limit the search to that range.",
        &[(r#""é.b.c".find(".")"#, "1"), (r#""abc".find(".")"#, "-1")],
        find,
    ),
    method(
        "rfind",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the last occurrence of `part` in the string, or -1 \
         if there is none. `start` and `end` limit the search to that range.",
        &[(r#""é.b.c".rfind(".")"#, "3"), (r#""abc".rfind(".")"#, "-1")],
        find,
    ),
    method(
        "index",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the first occurrence of `part` in the string. It is \
         an error if there is none. `start` and `end` limit the search to that range.",
        &[(r#""a.b.c".index(".")"#, "1"), (r#""a.b.c".index(".", 2)"#, "3")],
        find,
    ),
    method(
        "rindex",
        &["text", "part", "start?", "end?"],
        "Returns the index, in characters, of the last occurrence of `part` in the string. It is \
         an error if there is none. `start` and `end` limit the search to that range.",
        &[(r#""a.b.c".rindex(".")"#, "3")],
        find,
    ),
    method(
        "count",
        &["text", "part", "start?", "end?"],
        "Counts the occurrences of `part` in the string that do not overlap. `start` and `end` \
         limit the search to that range of characters.",
        &[(r#""banana".count("a")"#, "3"), (r#""banana".count("ana")"#, "1")],
        count,
    ),
    method(
        "isalpha",
        &["text"],
        "Returns whether the string is not empty and has only letters.",
        &[(r#""café".isalpha()"#, "true"), (r#""u8".isalpha()"#, "false")],
        |call| is_all(call, char::is_alphabetic),
    ),
    method(
        "isdigit isnumeric isdecimal",
        &["text"],
        "Returns whether the string is not empty and has only numeric characters, as \
         `char::is_numeric` defines them.",
        &[
            (r#""042".isdigit()"#, "true"),
            (r#""4f".isdigit()"#, "false"),
            (r#""".isdigit()"#, "false"),
        ],
        |call| is_all(call, char::is_numeric),
    ),
    method(
        "isalnum",
        &["text"],
        "Returns whether the string is not empty and has only letters and numeric characters.",
        &[(r#""u8".isalnum()"#, "true"), (r#""u_8".isalnum()"#, "false")],
        |call| is_all(call, char::is_alphanumeric),
    ),
    method(
        "isspace",
        &["text"],
        "Returns whether the string is not empty and has only whitespace.",
        &[(r#"" \t\n".isspace()"#, "true"), (r#"" a".isspace()"#, "false")],
        |call| is_all(call, char::is_whitespace),
    ),
    method(
        "isascii",
        &["text"],
        "Returns whether the string has only ASCII characters. An empty string does.",
        &[(r#""cafe!".isascii()"#, "true"), (r#""café".isascii()"#, "false")],
        |call| Ok(Value::bool(searched(call)?.is_ascii())),
    ),
    method(
        "isidentifier",
        &["text"],
        "Returns whether the string has the form of a Unicode identifier: a letter or an \
         underscore, and then letters, digits and underscores. Keywords count as identifiers.",
        &[
            (r#""_x1".isidentifier()"#, "true"),
            (r#""1x".isidentifier()"#, "false"),
            (r#""a-b".isidentifier()"#, "false"),
        ],
        is_identifier,
    ),
    method(
        "islower",
        &["text"],
        "Returns whether the string has a lowercase letter and no uppercase letter.",
        &[(r#""u8".islower()"#, "true"), (r#""Vec".islower()"#, "false")],
        |call| has_one_case(call, char::is_lowercase, char::is_uppercase),
    ),
    method(
        "isupper",
        &["text"],
        "Returns whether the string has an uppercase letter and no lowercase letter.",
        &[(r#""MAX_2".isupper()"#, "true"), (r#""Max".isupper()"#, "false")],
        |call| has_one_case(call, char::is_uppercase, char::is_lowercase),
    ),
    method(
        "istitle",
        &["text"],
        "Returns whether the string has a word, and each word is one uppercase letter followed \
         only by lowercase letters.",
        &[(r#""Hello World".istitle()"#, "true"), (r#""Hello world".istitle()"#, "false")],
        is_title,
    ),
    test(
        "lower",
        &["text?"],
        "Tests whether a string has a lowercase letter and no uppercase letter.",
        &[(r#""u8" is lower"#, "true"), (r#""Vec" is lower"#, "false")],
        |call| has_one_case(call, char::is_lowercase, char::is_uppercase),
    ),
    test(
        "upper",
        &["text?"],
        "Tests whether a string has an uppercase letter and no lowercase letter.",
        &[(r#""MAX_2" is upper"#, "true"), (r#""Max" is upper"#, "false")],
        |call| has_one_case(call, char::is_uppercase, char::is_lowercase),
    ),
];

/// The text, once the fuel for going through it is paid.
fn searched<'c>(call: &'c Call) -> Result<&'c str> {
    call.run.spend_on_search(call.arguments[0].str().len())?;
    call.str(0)
}

/// The part of the text from `start` to `end`.
fn bounded(call: &Call) -> Outcome {
    let bound = |position: usize| call.optional(position).cloned().unwrap_or(Value::NULL);
    if call.optional(2).or(call.optional(3)).is_none() {
        return Ok(call.arguments[0].clone());
    }
    call.run.slice(&call.arguments[0], &[bound(2), bound(3), Value::NULL])
}

fn has_edge(call: &Call, has: fn(&str, &str) -> bool) -> Outcome {
    let text = bounded(call)?;
    if call.arguments[1].as_list().is_none() {
        return Ok(Value::bool(has(text.str(), call.str(1)?)));
    }
    for part in call.items(1)? {
        if has(text.str(), part.as_str().ok_or_else(|| call.expected("text", &part))?) {
            return Ok(Value::bool(true));
        }
    }
    Ok(Value::bool(false))
}

fn find(call: &mut Call) -> Outcome {
    let whole = searched(call)?;
    let window = bounded(call)?;
    let part = call.str(1)?;
    let found =
        if call.name.starts_with('r') { window.str().rfind(part) } else { window.str().find(part) };
    let skipped = window.str().as_ptr() as usize - whole.as_ptr() as usize;
    match found {
        Some(offset) => Ok(Value::count(whole[..skipped + offset].chars().count())),
        None if call.name.ends_with("find") => Ok(Value::int(-1)),
        None => Err(call.expected("a part of the text", &call.arguments[1])),
    }
}

fn count(call: &mut Call) -> Outcome {
    let text = bounded(call)?;
    call.run.spend_on_text(text.str().len())?;
    Ok(Value::count(text.str().matches(call.str(1)?).count()))
}

fn is_all(call: &Call, is_wanted: fn(char) -> bool) -> Outcome {
    let text = searched(call)?;
    Ok(Value::bool(!text.is_empty() && text.chars().all(is_wanted)))
}

fn is_identifier(call: &mut Call) -> Outcome {
    let text = searched(call)?;
    let starts_well = text.starts_with(|first| first == '_' || unicode_ident::is_xid_start(first));
    Ok(Value::bool(starts_well && text.chars().all(unicode_ident::is_xid_continue)))
}

fn has_one_case(call: &Call, is_wanted: fn(char) -> bool, is_other: fn(char) -> bool) -> Outcome {
    let text = call.printed(0)?;
    call.run.spend_on_text(text.str().len())?;
    Ok(Value::bool(text.str().contains(is_wanted) && !text.str().contains(is_other)))
}

fn is_title(call: &mut Call) -> Outcome {
    let text = searched(call)?;
    call.run.spend_on_text(text.len())?;
    Ok(Value::bool(text.contains(char::is_uppercase) && python_title(text) == text))
}
